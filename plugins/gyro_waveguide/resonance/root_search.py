"""Every root λ = k² that can be a resonance of a wall, in order, with no starting guess.

At a maximum of |f|, Re λ is above the local V = (χ/R)², and the outgoing flux bounds Im λ. That
region is cut into boxes. The argument principle counts the roots in each, and all are found.
"""

import cmath
import math
from collections.abc import Iterator

import attrs
import numpy as np

import gyro
from gyro.numerics import Array
from gyro_waveguide.resonance import root_kernel, shooting
from gyro_waveguide.resonance.panels import Panels
from gyro_waveguide.resonance.root_kernel import Box
from gyro_waveguide.resonance.shooting import Ends

_PHASE_PER_BOX = 2.6 * math.pi  # a box holds about one root for each π
_MAX_CELL_STEPS = 1e8
_SEARCHED_WAVELENGTHS = 1000
_NONE_KNOWN = np.empty(0, complex)


def search_range(panels: Panels, root: float) -> tuple[float, float]:
    """Return the range of Re λ in which the wall can trap a wave.

    Above it, k_z differs by under a quarter along the wall, which then reflects too little. A
    nearly closed end would put that out of reach, so the range also stops once it is far above
    the lowest cutoff and the wall is very many wavelengths long.
    """
    radii = (panels.widest, panels.narrowest, panels.input_radius, panels.output_radius)
    least, most = (root / max(radii)) ** 2, (root / min(radii)) ** 2
    lowest = (root / panels.widest) ** 2
    reach = max(100 * lowest, (2 * math.pi * _SEARCHED_WAVELENGTHS / panels.length) ** 2)
    return lowest, min(most + 2 * (most - least), reach)


def cells_for(panels: Panels, root: float, lowest: float, highest: float) -> Array:
    """Return the integration cells for a range of Re λ."""
    cells = shooting.make_cells(panels.table, root, lowest, highest)
    if cells is None:
        raise gyro.SolverError(
            f"the wall needs over {shooting.MAX_CELLS} integration steps for this mode; check its "
            "units, or give only the part round the cavity"
        )
    return cells


@attrs.define(on_setattr=attrs.setters.NO_OP)
class RootSearch:
    """One pass upward through the roots of a wall, for the Bessel root `root`."""

    panels: Panels
    root: float
    cells: Array
    _shots: int = 0

    def roots(self, lowest: float, highest: float) -> Iterator[tuple[complex, Ends, float]]:
        """Yield each root by rising frequency, with its branch and the scale of its neighbours."""
        at_input = (self.root / self.panels.input_radius) ** 2
        at_output = (self.root / self.panels.output_radius) ** 2
        left = lowest
        waiting: list[tuple[float, complex, Ends, float]] = []
        while left < highest:
            width = root_kernel.phase_width(self.cells, left, highest, _PHASE_PER_BOX)
            # The end conditions jump at an end's cutoff, so no box may straddle one.
            right = min([x for x in (left + width, at_input, at_output, highest) if x > left])
            ends = (at_input, at_output, left >= at_input, left >= at_output)
            if right - left > 1e-13 * right:
                margin = (right - left) / 2
                top = max(
                    margin, root_kernel.damping_bound(lowest, right, ends, self.panels.length)
                )
                for value in self._roots_in((left, right, -margin, top), ends):
                    waiting.append((cmath.sqrt(value).real ** 2, value, ends, width))
                waiting.sort(key=lambda entry: entry[0])
            # (Re k)² exceeds Re k², so a damped root may belong after some of the next box.
            while waiting and (waiting[0][0] <= right or right == highest):
                yield waiting.pop(0)[1:]
            left = right

    def _roots_in(self, box: Box, ends: Ends) -> list[complex]:
        left, right, bottom, top = box
        count, total, squares, shots = root_kernel.count_roots(self.cells, ends, box)
        self._shots += shots + 10 * abs(count)
        if count < 0 or self._shots * (len(self.cells) + 20) > _MAX_CELL_STEPS:
            raise gyro.SolverError(
                "the wall is too long or too intricate for its resonances to be counted; give "
                "only the part round the cavity, with fewer points"
            )
        size = max(right - left, top - bottom)
        if size < 1e-11 * right:  # roots that coincide to within round-off
            return [complex(left + right, bottom + top) / 2] * count
        found = root_kernel.locate_roots(self.cells, ends, box, count, total, squares)
        if len(found) < count:
            return [root for half in _halves(box) for root in self._roots_in(half, ends)]
        return list(found.tolist())


def _halves(box: Box) -> tuple[Box, Box]:
    left, right, bottom, top = box
    if right - left > top - bottom:
        cut = (left + right) / 2
        return (left, cut, bottom, top), (cut, right, bottom, top)
    # Off centre, because the real axis, where sharp resonances lie, often halves a box.
    cut = bottom + 0.57 * (top - bottom)
    return (left, right, bottom, cut), (left, right, cut, top)


def polish(
    panels: Panels, root: float, cells: Array, ends: Ends, eigenvalue: complex, scale: float
) -> tuple[complex, Array]:
    """Halve the cells until a root moves by under 1e-8 in frequency and 1e-4 in Q.

    Return the root and its cells. Each halving cuts the error about 64-fold.
    """
    while len(cells) <= 4 * shooting.MAX_CELLS:
        cells = shooting.halve_cells(cells, panels.table, root)
        size, before = abs(eigenvalue), eigenvalue
        eigenvalue, _ = root_kernel.secant(
            cells, ends, before, 1e-3 * min(scale, size), 1e-14 * size, _NONE_KNOWN
        )
        moved = eigenvalue - before
        if (
            abs(moved.real) <= 2e-8 * size
            and abs(moved.imag) <= 1e-4 * abs(before.imag) + 1e-13 * size
        ):
            return eigenvalue, cells
    raise gyro.SolverError(
        "a resonance does not settle as the integration steps shrink; check that the wall's curve "
        "is smooth"
    )
