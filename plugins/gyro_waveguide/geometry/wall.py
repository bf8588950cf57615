"""A wall: any geometry that gives a radius R(z), in metres.

A subclass of `Wall` lists its smooth `Section`s. This module checks that they join up, and gives
every solver the same view of them.
"""

import abc
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

import gyro
from gyro.figures import Curve, Figure, Sketch
from gyro.kinds import Quantity, Record
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_waveguide.geometry.arc_fitting import fitted_arcs
from gyro_waveguide.geometry.conductivity import CONDUCTIVITY, ConductivityTable, Rows
from gyro_waveguide.geometry.drawing import insert_exports, wall_exports, wall_figures, wall_shapes
from gyro_waveguide.geometry.insert import Insert

# In metres. These lie far outside any real guide, and catch a wrong unit.
MIN_RADIUS, MAX_RADIUS, MAX_LENGTH = 1e-6, 10.0, 1000.0
# The kinds of a wall's spec keys.
RADIUS = Quantity("m", at_least=MIN_RADIUS, at_most=MAX_RADIUS)
LENGTH = Quantity("m", at_least=0, at_most=MAX_LENGTH)
ANGLE = Quantity("rad", above=-math.radians(89), below=math.radians(89))

_CHECK_POINTS = np.linspace(0, 1, 129)  # where along a curve its radius is checked
_DIFFERENCE_STEP = 1e-6  # as a share of a section's length
_MAX_GAP = 1e-7  # between sections, as a share of the radius: room for round-off only
_PLOT_TOLERANCE = 1e-5  # as a share of the radius: too little to see in a plot
_MAX_CHORD_HALVINGS = 12
_NO_CORNER = 1e-9  # rad; round-off between two lines that are one


@attrs.frozen(kw_only=True, eq=False)
class Section:
    """A smooth stretch of wall, in metres. Corners and steps lie only between sections.

    It is a straight cone unless `curve` gives the radius for an array of z. `curve_slope` may
    give its derivative; otherwise that is found by differences. A section of no length is an
    abrupt step. The wall fills in `conductivity` and `roughness`. Where the loss varies,
    `conductivity` is that at the start, and the resistivity runs linearly to 1/`end_conductivity`.
    """

    start: float
    end: float
    start_radius: float
    end_radius: float
    curve: Callable[[Array], Array] | None = None
    curve_slope: Callable[[Array], Array] | None = None
    conductivity: float | None = None
    roughness: float = 0.0
    end_conductivity: float | None = None

    @property
    def length(self) -> float:
        return self.end - self.start

    def radius(self, z: ArrayLike) -> Array:
        """Return the radius at points of a section that has a length."""
        z = np.asarray(z, dtype=float)
        if self.curve is not None:
            return self.curve(z)
        return self.start_radius + (z - self.start) * self.slope(z)

    def slope(self, z: ArrayLike) -> Array:
        """Return dr/dz at points of a section that has a length."""
        z = np.asarray(z, dtype=float)
        if self.curve is None:
            return np.full_like(z, (self.end_radius - self.start_radius) / self.length)
        if self.curve_slope is not None:
            return self.curve_slope(z)
        low = np.maximum(z - _DIFFERENCE_STEP * self.length, self.start)
        high = np.minimum(z + _DIFFERENCE_STEP * self.length, self.end)
        return (self.curve(high) - self.curve(low)) / (high - low)

    @property
    def end_resistivities(self) -> tuple[float, float]:
        """1/σ in Ω m at the start and at the end; 0 for a perfect conductor."""
        if self.conductivity is None:
            return 0.0, 0.0
        return 1 / self.conductivity, 1 / (self.end_conductivity or self.conductivity)

    def resistivity(self, z: ArrayLike) -> Array:
        """Return 1/σ in Ω m at points of a section that has a length."""
        return np.interp(np.asarray(z, float), (self.start, self.end), self.end_resistivities)

    def between(self, start: float, end: float) -> "Section":
        """Return the part between two z of a section that has a length."""
        if (start, end) == (self.start, self.end):
            return self
        first, last = self.radius(np.array([start, end])).tolist()
        part = attrs.evolve(
            self,
            start=start,
            end=end,
            start_radius=self.start_radius if start == self.start else first,
            end_radius=self.end_radius if end == self.end else last,
        )
        if self.end_conductivity is None:
            return part
        first, last = (1 / self.resistivity([start, end])).tolist()
        return attrs.evolve(part, conductivity=first, end_conductivity=last)


def straight_sections(z: Iterable[float], radii: Iterable[float]) -> list[Section]:
    """Return the cones and steps that join the points (z[i], radii[i])."""
    return [
        Section(start=start, end=end, start_radius=start_radius, end_radius=end_radius)
        for (start, start_radius), (end, end_radius) in itertools.pairwise(
            zip(z, radii, strict=True)
        )
    ]


def _cuts(section: Section, planes: Iterable[float]) -> Iterator[tuple[float, float]]:
    """Return the start and the end of each part into which a table's rows cut a section."""
    # A row that misses a corner, or another row, by round-off must not leave a sliver.
    least, edges = _MAX_GAP * section.start_radius, [section.start]
    for z in planes:
        if edges[-1] + least < z < section.end - least:
            edges.append(z)
    return itertools.pairwise([*edges, section.end])


def _cut_at_rows(section: Section, table: ConductivityTable, roughness: float) -> Iterator[Section]:
    """Yield a section in parts that end on the table's rows, each with its metal filled in."""
    for start, end in _cuts(section, table.z):
        at_start, at_end = table.at_ends(start, end)
        yield attrs.evolve(
            section.between(start, end),
            conductivity=at_start,
            end_conductivity=None if at_end == at_start else at_end,
            roughness=roughness,
        )


def _mm(length: float) -> str:
    return format_quantity(length, "m", "mm", digits=7)


def _check_radius(z: float, radius: float) -> None:
    if radius <= 0:
        raise gyro.InputError(
            f"the wall's radius comes to {_mm(radius)} at z = {_mm(z)}, so it reaches the axis and "
            "closes the guide; make it narrow less steeply, or over a shorter length"
        )
    if not MIN_RADIUS <= radius <= MAX_RADIUS:
        raise gyro.InputError(
            f"the wall's radius comes to {_mm(radius)} at z = {_mm(z)}; change the dimensions so "
            "that it stays between 1 um and 10 m"
        )


def _check_section(section: Section) -> None:
    if not 0 <= section.length <= MAX_LENGTH:
        raise gyro.InputError(
            f"a section of the wall runs from z = {_mm(section.start)} to {_mm(section.end)}; z "
            f"must rise along the wall, by at most {MAX_LENGTH:g} m"
        )
    _check_radius(section.start, section.start_radius)
    _check_radius(section.end, section.end_radius)
    if section.curve is None or section.length == 0:
        return
    z = np.minimum(section.start + section.length * _CHECK_POINTS, section.end)
    with np.errstate(all="ignore"):
        radii = section.radius(z)
    for extreme in (radii.argmin(), radii.argmax()):  # either finds a NaN first
        _check_radius(z[extreme], radii[extreme])
    for end, stated in ((0, section.start_radius), (-1, section.end_radius)):
        if not math.isclose(radii[end], stated, rel_tol=1e-6):
            raise gyro.InputError(
                f"at z = {_mm(z[end])} the wall's curve has a radius of {_mm(radii[end])}, but its "
                f"section states {_mm(stated)}; make them agree"
            )


def _check_outline(outline: Sequence[Section]) -> None:
    for section in outline:
        _check_section(section)
    for before, after in itertools.pairwise(outline):
        gap = math.hypot(after.start - before.end, after.start_radius - before.end_radius)
        if gap > _MAX_GAP * before.end_radius:
            raise gyro.InputError(
                f"the wall has a gap: a section ends at z = {_mm(before.end)}, r = "
                f"{_mm(before.end_radius)}, and the next starts at z = {_mm(after.start)}, r = "
                f"{_mm(after.start_radius)}. Join them; a step is a section of no length"
            )


@attrs.frozen(kw_only=True)
class Wall(gyro.Geometry):
    """A metal wall that is a body of revolution. Past its ends the guide goes on straight."""

    opt_in_keys: ClassVar[tuple[str, ...]] = ("insert",)

    conductivity: float | Rows | None = gyro.key(
        CONDUCTIVITY,
        "Of the metal. Without it the wall is perfect. Rows of [z, conductivity] make it vary: the "
        "resistivity is linear between them and constant beyond, and two at one z make a jump.",
        default=None,
    )
    roughness: float = gyro.key(
        Quantity("m", at_least=0), "RMS surface roughness, which raises the loss.", default=0.0
    )
    insert: Insert | None = gyro.key(
        Record(Insert), "An inner conductor, which makes the guide coaxial.", default=None
    )

    def check_outline(self) -> None:
        """Refuse a wall that cannot be made. Call it last in `__attrs_post_init__`."""
        _ = self.sections  # the first reading checks them

    @abc.abstractmethod
    def outline(self) -> Iterable[Section]:
        """Return the sections in order of z, each starting where the one before ends."""

    @functools.cached_property
    def sections(self) -> tuple[Section, ...]:
        """The outline with the wall's metal filled in, cut at tables' rows. Solvers read this."""
        outline = tuple(self.outline())
        _check_outline(outline)
        sections = tuple(
            section
            for section in self._with_metal(outline)
            if section.length > 0 or section.start_radius != section.end_radius
        )
        if not sections:
            raise gyro.InputError("the wall has no length and no step; give it a length above 0")
        if self.roughness and self.conductivity is None:
            raise gyro.InputError(
                "a perfect conductor has no loss for roughness to raise; add a conductivity, such "
                "as 5.8e7 S/m for copper, or remove this",
                "roughness",
            )
        return sections if self.insert is None else _around(self.insert, sections)

    def _with_metal(self, outline: Sequence[Section]) -> Iterator[Section]:
        metal, roughness = self.conductivity, self.roughness
        table = ConductivityTable(metal) if isinstance(metal, tuple) else None
        if table and outline:
            table.check_meets(outline[0].start, outline[-1].end)
        for section in outline:
            if section.conductivity is not None or metal is None:
                yield section
            elif table:
                yield from _cut_at_rows(section, table, roughness)
            elif isinstance(metal, float):
                yield attrs.evolve(section, conductivity=metal, roughness=roughness)

    @property
    def input_radius(self) -> float:
        return self.sections[0].start_radius

    @property
    def output_radius(self) -> float:
        return self.sections[-1].end_radius

    def radius_at(self, z: ArrayLike) -> Array:
        """Return the radius at any z. Past an end it is that end's; at a step, the one after it."""
        z = np.asarray(z, dtype=float)
        flat = z.ravel()
        radii = np.where(flat < self.sections[0].start, self.input_radius, self.output_radius)
        # Once sorted, the points in each section are one slice.
        order = np.argsort(flat)
        edges = [section.start for section in self.sections] + [self.sections[-1].end]
        bounds = np.searchsorted(flat[order], edges)
        for index in np.flatnonzero(np.diff(bounds) > 0):
            section, points = self.sections[index], order[bounds[index] : bounds[index + 1]]
            radii[points] = section.radius(flat[points]) if section.length else section.end_radius
        return radii.reshape(z.shape)

    def polyline(self, tolerance: float = 1e-8) -> Array:
        """Return points (z, r) whose chords stay within `tolerance` metres of the wall."""
        points = [np.array([[self.sections[0].start, self.input_radius]])]
        for section in self.sections:
            if section.curve is not None and section.length > 0:
                z = _chord_ends(section, tolerance)[1:-1]
                points.append(np.column_stack([z, section.radius(z)]))
            points.append(np.array([[section.end, section.end_radius]]))
        return np.concatenate(points)

    def lines_and_arcs(self, start: float = -math.inf, end: float = math.inf) -> Array:
        """Return the wall between two planes as rows of (z, r, turn), for a drawing.

        `turn` is the angle of the circular arc that leads to the next row: positive to the left,
        and 0 for a line. Curves of other kinds become tangent arcs within 0.1 um of them. A step
        in the plane `end` is left to the part after it.
        """
        rows: list[tuple[float, float, float]] = []
        for section in self.sections:
            low, high = max(section.start, start), min(section.end, end)
            if section.length == 0 and start <= section.start < end:
                radii = [section.start_radius, section.end_radius]
            elif low < high:
                radii = section.radius([low, high]).tolist()
            else:
                continue
            del rows[-1:]  # the end of the section before, where this one starts
            if section.curve is None or section.length == 0:
                rows.append((low, radii[0], 0.0))
            else:
                rows += fitted_arcs(section.radius, section.slope, low, high)
            rows.append((high, radii[1], 0.0))
        return _with_lines_joined(np.reshape(rows, (-1, 3)))

    def profile_curve(self) -> Curve:
        """Return the radius along z, finely enough for a plot."""
        z, radii = self.polyline(_PLOT_TOLERANCE * self.input_radius).T
        return Curve("wall", z, radii)

    def sketch(self, label: str) -> Sketch:
        """Return the wall in its own z, for the drawing of the whole tube."""
        shapes = wall_shapes(self.lines_and_arcs(), self.insert, label)
        return Sketch(shapes, outlet=(self.sections[-1].end, 0.0, 0.0))

    def figures(self) -> Iterable[Figure]:
        return wall_figures(self.profile_curve(), self.insert)

    def exports(self) -> Iterable[gyro.Export]:
        points = self.polyline()
        exports = wall_exports(points, self.lines_and_arcs(), self.insert)
        if self.insert is not None:
            exports += insert_exports(self.insert, points[0, 0], points[-1, 0])
        return exports


def _around(insert: Insert, sections: Sequence[Section]) -> tuple[Section, ...]:
    """Return sections cut at an insert's corners, so that those lie on every grid, if it fits."""
    parts = tuple(
        section.between(start, end)
        for section in sections
        for start, end in _cuts(section, insert.corners)
    )
    z, radii = [], []
    for part in parts:
        inside = part.start + part.length * _CHECK_POINTS[1:-1] if part.curve else np.empty(0)
        z += [part.start, *inside, part.end]
        radii += [part.start_radius, *(part.radius(inside) if part.curve else ()), part.end_radius]
    insert.check_inside(np.array(z), np.array(radii))
    return parts


def _with_lines_joined(rows: Array) -> Array:
    """Return rows of (z, r, turn) without those that lie in the middle of a straight line."""
    chords, turns = np.diff(rows[:, 0] + 1j * rows[:, 1]), rows[:-1, 2]
    corners = abs(np.angle(chords[1:] * chords[:-1].conj()))
    needless = (corners < _NO_CORNER) & (turns[1:] == 0) & (turns[:-1] == 0)
    return np.delete(rows, 1 + np.flatnonzero(needless), axis=0)


def _chord_ends(section: Section, tolerance: float) -> Array:
    """Return the z of points on a curve, halving each chord that strays too far from it."""
    # Seven chords, each tested at two uneven points, keep a ripple from hiding between the samples.
    z = np.linspace(section.start, section.end, 8)
    for _ in range(_MAX_CHORD_HALVINGS):
        radii, steps = section.radius(z), np.diff(z)
        deviations = [
            abs(section.radius(z[:-1] + fraction * steps) - radii[:-1] - fraction * np.diff(radii))
            for fraction in (0.3, 0.7)
        ]
        # At these fractions a parabola strays 0.84 times as far as at the middle of its chord.
        coarse = np.maximum(*deviations) > 0.8 * tolerance
        if not coarse.any():
            break
        z = np.sort(np.concatenate([z, (z[:-1] + steps / 2)[coarse]]))
    return z
