"""A wall's radius R(z) as piecewise polynomials, in metres.

A section's curve is a Python function, which compiled code cannot call. So each curve is
interpolated at Chebyshev points, and halved until every part (a panel) fits to near round-off.
A cone is one panel of degree 1.
"""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from gyro.numerics import Array, kernel
from gyro_waveguide.geometry import Section

# The columns of `Panels.table`. From COEFFICIENTS on, they multiply 1, t, t², ..., where t runs
# from −1 to 1 over the panel.
Z_START, Z_END, COEFFICIENTS = range(3)

_TERMS = 10
_FIT_TOLERANCE = 1e-11  # of the radius: far under the 1e-8 to which a frequency is converged
_MAX_HALVINGS = 12  # ends the halving at a corner inside a curve, which no polynomial fits
_PIPE_TOLERANCE = 1e-10  # a radius that varies by less than this share of itself is constant
_STEP_LENGTH = 1e-12  # a section shorter than this share of its radius is an abrupt step

_CHEBYSHEV_POINTS = -np.cos(np.linspace(0, np.pi, _TERMS))
_TEST_POINTS = np.linspace(-1, 1, 41)
_RADII_TO_COEFFICIENTS = np.linalg.inv(np.vander(_CHEBYSHEV_POINTS, increasing=True))
_COEFFICIENTS_TO_TEST_RADII = np.vander(_TEST_POINTS, _TERMS, increasing=True)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Panels:
    """A stretch of wall between two semi-infinite straight guides.

    `table` has a row for each panel, and `sections` holds the section that each row came from.
    `input_radius` and `output_radius` are those of the two guides. `max_radius`, `min_radius` and
    `length` are those of the stretch between them.
    """

    table: Array
    sections: tuple[Section, ...]
    input_radius: float
    output_radius: float
    max_radius: float
    min_radius: float
    length: float


@kernel(inline=True)
def radius_and_slope(panel_table: Array, panel: int, z: float) -> tuple[float, float]:
    """Return R and dR/dz at a point of one panel, by Horner's rule."""
    half_length = (panel_table[panel, Z_END] - panel_table[panel, Z_START]) / 2
    t = (z - panel_table[panel, Z_START]) / half_length - 1
    radius = dradius_dt = 0.0
    for column in range(panel_table.shape[1] - 1, COEFFICIENTS - 1, -1):
        dradius_dt = dradius_dt * t + radius
        radius = radius * t + panel_table[panel, column]
    return radius, dradius_dt / half_length


def _fit_curve(
    section: Section, start: float, end: float, halvings: int = 0
) -> Iterator[list[float]]:
    """Yield the table's rows for the part of a curved section from `start` to `end`."""
    middle, half_length = (start + end) / 2, (end - start) / 2
    z = middle + half_length * np.append(_CHEBYSHEV_POINTS, _TEST_POINTS)
    radii = section.radius(np.clip(z, start, end))
    coefficients = _RADII_TO_COEFFICIENTS @ radii[:_TERMS]
    error = abs(_COEFFICIENTS_TO_TEST_RADII @ coefficients - radii[_TERMS:]).max()
    if halvings < _MAX_HALVINGS and error > _FIT_TOLERANCE * radii[0]:
        yield from _fit_curve(section, start, middle, halvings + 1)
        yield from _fit_curve(section, middle, end, halvings + 1)
    else:
        yield [start, end, *coefficients]


def _is_pipe(section: Section) -> bool:
    radii = [section.start_radius, section.end_radius]
    if section.curve is not None and section.length > 0:
        radii.extend(section.radius(np.linspace(section.start, section.end, 8)))
    return max(radii) - min(radii) <= _PIPE_TOLERANCE * radii[0]


@functools.lru_cache(maxsize=8)
def panels_of(sections: tuple[Section, ...], keep_end_pipes: bool = False) -> Panels | None:
    """Return a wall's panels, or None if no section with a length remains.

    Straight pipes at the two ends count as part of the guides beyond, unless `keep_end_pipes`.
    """
    first, last = 0, len(sections)
    while not keep_end_pipes and first < last and _is_pipe(sections[first]):
        first += 1
    while not keep_end_pipes and first < last and _is_pipe(sections[last - 1]):
        last -= 1
    rows: list[list[float]] = []
    row_sections: list[Section] = []
    radii: list[float] = []
    for section in sections[first:last]:
        if section.length <= _STEP_LENGTH * section.start_radius:
            continue
        at_start, at_end = section.start_radius, section.end_radius
        radii += (at_start, at_end)
        if section.curve is None:
            mean_radius, half_rise = (at_start + at_end) / 2, (at_end - at_start) / 2
            fitted = [[section.start, section.end, mean_radius, half_rise]]
        else:
            fitted = list(_fit_curve(section, section.start, section.end))
            inner_radii = _COEFFICIENTS_TO_TEST_RADII[1:-1] @ np.array(fitted)[:, COEFFICIENTS:].T
            radii += (float(inner_radii.min()), float(inner_radii.max()))
        rows += fitted
        row_sections += [section] * len(fitted)
    if not rows:
        return None
    columns = max(map(len, rows))
    return Panels(
        table=np.array([row + [0.0] * (columns - len(row)) for row in rows]),
        length=float(rows[-1][Z_END] - rows[0][Z_START]),
        sections=tuple(row_sections),
        input_radius=sections[0].start_radius,
        output_radius=sections[-1].end_radius,
        max_radius=max(radii),
        min_radius=min(radii),
    )
