"""A wall as polynomials, so that compiled code can follow any curve."""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_waveguide.geometry import Section

_TERMS = 10
_NODES = -np.cos(np.linspace(0, np.pi, _TERMS))
_PROBES = np.linspace(-1, 1, 41)
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))
_AT_PROBES = np.vander(_PROBES, _TERMS, increasing=True)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Panels:
    """A stretch of wall between two endless straight guides.

    Each row of `table` is a panel: its first z, its last z, and its radius as coefficients of
    1, t, t², ..., where t runs from −1 to 1. `sections` holds each row's section. `widest` and
    `narrowest` are radii of the stretch, without the two guides.
    """

    table: Array
    sections: tuple[Section, ...]
    input_radius: float
    output_radius: float
    widest: float
    narrowest: float
    length: float


def _fit(section: Section, start: float, end: float, depth: int = 0) -> Iterator[list[float]]:
    middle, half = (start + end) / 2, (end - start) / 2
    radii = section.radius(np.clip(middle + half * np.append(_NODES, _PROBES), start, end))
    coefficients = _FIT @ radii[:_TERMS]
    if depth < 12 and abs(_AT_PROBES @ coefficients - radii[_TERMS:]).max() > 1e-11 * radii[0]:
        yield from _fit(section, start, middle, depth + 1)
        yield from _fit(section, middle, end, depth + 1)
    else:
        yield [start, end, *coefficients]


def _is_pipe(section: Section) -> bool:
    radii = [section.start_radius, section.end_radius]
    if section.curve is not None and section.length > 0:
        radii.extend(section.radius(np.linspace(section.start, section.end, 8)))
    return max(radii) - min(radii) <= 1e-10 * radii[0]


@functools.lru_cache(maxsize=8)
def panels_of(sections: tuple[Section, ...], trim: bool = True) -> Panels | None:
    """Return a wall's panels, or None if it is nothing but pipes and one step.

    `trim` leaves out straight pipes at the two ends, which are part of the endless guides.
    """
    first, last = 0, len(sections)
    while trim and first < last and _is_pipe(sections[first]):
        first += 1
    while trim and first < last and _is_pipe(sections[last - 1]):
        last -= 1
    rows: list[list[float]] = []
    owners: list[Section] = []
    radii: list[float] = []
    for section in sections[first:last]:
        if section.length <= 1e-12 * section.start_radius:
            continue
        low, high = section.start_radius, section.end_radius
        radii += (low, high)
        if section.curve is None:
            fitted = [[section.start, section.end, (low + high) / 2, (high - low) / 2]]
        else:
            fitted = list(_fit(section, section.start, section.end))
            inner = _AT_PROBES[1:-1] @ np.array(fitted)[:, 2:].T
            radii += (float(inner.min()), float(inner.max()))
        rows += fitted
        owners += [section] * len(fitted)
    if not rows:
        return None
    columns = max(map(len, rows))
    return Panels(
        table=np.array([row + [0.0] * (columns - len(row)) for row in rows]),
        length=float(rows[-1][1] - rows[0][0]),
        sections=tuple(owners),
        input_radius=sections[0].start_radius,
        output_radius=sections[-1].end_radius,
        widest=max(radii),
        narrowest=min(radii),
    )
