"""The steps (cells) of the constant perturbation method, in SI units (docs/theory/cavity.md).

Each cell lies within one panel of the wall. It holds the Legendre expansion of the squared cutoff
wavenumber k_c² = (χ/R)² over its width, which does not depend on frequency. So one table of cells
serves every trial eigenvalue λ = k² of a search.
"""

import math

import numpy as np

import gyro
from gyro.numerics import Array, kernel
from gyro_waveguide.resonance.panels import Z_END, Z_START, Panels, radius_and_slope

# The columns of a table of cells. MEAN and the three MOMENTs are V₀ to V₃ of Eq. (C6).
START, WIDTH, MEAN, MOMENT_1, MOMENT_2, MOMENT_3, PANEL = range(7)
_COLUMNS = 7
Moments = tuple[float, float, float, float]

MAX_CELLS = 200_000
_USUAL_CELLS = 250  # beyond one for each panel; room for MAX_CELLS is taken only if needed

# The limits on one cell, all empirical. They decide only how far a root has to be refined.
_MAX_MOMENT_1, _MAX_MOMENT_2, _MAX_MOMENT_3 = 0.6, 0.02, 0.003
_MAX_LOG_RADIUS_RATIO = 0.25
_MAX_DECAY = 8  # nepers, of an evanescent wave
_MAX_PHASE = 200  # radians, of a propagating wave

GAUSS_POINTS, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
# Row n, applied to a function's values at the Gauss points, gives its Legendre coefficient n.
_TO_LEGENDRE = (
    np.polynomial.legendre.legvander(GAUSS_POINTS, 3) * (np.arange(4) + 0.5)
).T * GAUSS_WEIGHTS


@kernel(inline=True)
def legendre_moments(
    panel_table: Array, panel: int, chi: float, start: float, width: float
) -> Moments:
    """Return V₀ to V₃ of Eq. (C6) for one cell, by four-point Gauss quadrature."""
    v0 = v1 = v2 = v3 = 0.0
    for point in range(4):
        z = start + width * (1 + GAUSS_POINTS[point]) / 2
        radius, _ = radius_and_slope(panel_table, panel, z)
        cutoff_squared = (chi / radius) ** 2
        v0 += _TO_LEGENDRE[0, point] * cutoff_squared
        v1 += _TO_LEGENDRE[1, point] * cutoff_squared
        v2 += _TO_LEGENDRE[2, point] * cutoff_squared
        v3 += _TO_LEGENDRE[3, point] * cutoff_squared
    return v0, v1 * width**2, v2 * width**2, v3 * width**2


@kernel(inline=True)
def _write_cell(
    cells: Array, cell: int, panel_table: Array, panel: int, chi: float, start: float, width: float
) -> None:
    cells[cell, START], cells[cell, WIDTH], cells[cell, PANEL] = start, width, panel
    moments = legendre_moments(panel_table, panel, chi, start, width)
    for order in range(4):
        cells[cell, MEAN + order] = moments[order]


@kernel()
def _fill_cells(cells: Array, panel_table: Array, chi: float, lowest: float, highest: float) -> int:
    """Write the widest cells within the limits. Return their number, or −1 if they do not fit."""
    count = 0
    for panel in range(len(panel_table)):
        # What is left of the panel is divided into `remaining` equal cells, and the first is tried.
        start, remaining = panel_table[panel, Z_START], 1
        while remaining > 0:
            if count == len(cells) or remaining > 1e12:
                return -1
            width = (panel_table[panel, Z_END] - start) / remaining
            _write_cell(cells, count, panel_table, panel, chi, start, width)
            start_radius, _ = radius_and_slope(panel_table, panel, start)
            end_radius, _ = radius_and_slope(panel_table, panel, start + width)
            cutoff_squared = cells[count, MEAN]
            # The width over the widest that each limit allows. Moment n grows as width^(n + 2).
            oversize = max(
                (abs(cells[count, MOMENT_1]) / _MAX_MOMENT_1) ** (1 / 3),
                (abs(cells[count, MOMENT_2]) / _MAX_MOMENT_2) ** (1 / 4),
                (abs(cells[count, MOMENT_3]) / _MAX_MOMENT_3) ** (1 / 5),
                abs(math.log(end_radius / start_radius)) / _MAX_LOG_RADIUS_RATIO,
                width * math.sqrt(max(cutoff_squared - lowest, 0.0)) / _MAX_DECAY,
                width * math.sqrt(max(highest - cutoff_squared, 0.0)) / _MAX_PHASE,
            )
            if oversize > 1:  # try again, with a cell up to four times narrower
                remaining = math.ceil(remaining * min(oversize, 4.0))
            else:  # accept it, and let the next be up to twice as wide
                start, count = start + width, count + 1
                remaining = math.ceil((remaining - 1) * max(oversize, 0.5))
    return count


def make_cells(panels: Panels, chi: float, lowest: float, highest: float) -> Array:
    """Return cells that suit every Re λ from `lowest` to `highest`, for the Bessel zero `chi`."""
    for capacity in (len(panels.table) + _USUAL_CELLS, MAX_CELLS):
        cells = np.empty((capacity, _COLUMNS))
        count = _fill_cells(cells, panels.table, chi, lowest, highest)
        if count >= 0:
            return cells[:count]
    raise gyro.SolverError(
        f"the wall needs over {MAX_CELLS} integration steps for this mode; check its units, or "
        "give only the part round the cavity"
    )


@kernel()
def halve_cells(cells: Array, panel_table: Array, chi: float) -> Array:
    """Return the table with each cell cut in two."""
    halves = np.empty((2 * len(cells), _COLUMNS))
    for half in range(len(halves)):
        parent = half // 2
        width = cells[parent, WIDTH] / 2
        start = cells[parent, START] + half % 2 * width
        _write_cell(halves, half, panel_table, int(cells[parent, PANEL]), chi, start, width)
    return halves
