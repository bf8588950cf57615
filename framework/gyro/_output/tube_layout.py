"""Puts the sketches of a chain's stages together as one tube. A point is z + ir, in metres."""

import cmath
import re
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

from gyro._solution import Export
from gyro._study.runner import Run
from gyro._study.solving import Solved
from gyro.dxf import polylines_dxf
from gyro.figures import Shape, Sketch
from gyro.numerics import Array, ComplexArray

KINDS = ("envelope", "wall", "wave", "metal", "beam", "coil", "dielectric", "mirror")
_AREAS = ("wave", "metal", "beam", "coil", "dielectric")
_CHORD_ANGLE = 0.1  # rad; chords that turn by less look like an arc


def checked_rows(shape: Shape) -> Array:
    """Return a shape's points, closed if it is an area; ValueError if it cannot be drawn."""
    rows = np.asarray(shape.points, dtype=float)
    if shape.kind not in KINDS:
        raise ValueError(f"a shape has the unknown kind '{shape.kind}'")
    if rows.shape[1:] not in ((2,), (3,)) or len(rows) < 2 or not np.isfinite(rows).all():
        raise ValueError("a shape needs two or more finite rows of (z, r) or of (z, r, turn)")
    if shape.kind in _AREAS and (rows[0, :2] != rows[-1, :2]).any():
        return np.vstack([rows, rows[:1]])
    return rows


def checked_sketch(sketch: Sketch) -> Sketch:
    """Return a sketch whose points are arrays and whose ends are floats, or raise an error."""
    shapes = [attrs.evolve(shape, points=checked_rows(shape)) for shape in sketch.shapes]
    if sketch.outlet is not None:
        z, r, angle = map(float, sketch.outlet)
        sketch = attrs.evolve(sketch, outlet=(z, r, angle))
    return Sketch(shapes, None if sketch.inlet is None else float(sketch.inlet), sketch.outlet)


@attrs.frozen(eq=False)
class PlacedShape:
    """A shape in its place in the tube. Its own z runs from `origin` along `direction`."""

    stage: str
    shape: Shape
    origin: complex
    direction: complex

    def rows(self, side: int = 1) -> Array:
        """Return the rows of the shape itself, or for `side` = −1 those of its mirror image."""
        rows = np.array(self.shape.points)
        rows[:, 1:] *= side
        points = self.origin + self.direction * (rows[:, 0] + 1j * rows[:, 1])
        return np.column_stack([points.real, points.imag, rows[:, 2:]])

    def lines(self) -> list[ComplexArray]:
        """Return the points of the shape and of any mirror image, with chords for the arcs."""
        return [_chords(self.rows(side)) for side in (1, -1)[: 1 + self.shape.mirrored]]


def _chords(rows: Array) -> ComplexArray:
    points = rows[:, 0] + 1j * rows[:, 1]
    if rows.shape[1] == 2:
        return points
    pieces = [points[:1]]
    for start, end, turn in zip(points, points[1:], rows[:, 2], strict=False):
        turns = np.linspace(0, turn, 2 + int(abs(turn) / _CHORD_ANGLE))[1:]
        shares = np.expm1(1j * turns) / np.expm1(1j * turn) if turn else np.ones(1)
        pieces.append(start + (end - start) * shares)
    return np.concatenate(pieces)


@attrs.define
class _Assembly:
    """Stages that hang together. `outlets` holds where each one's wave leaves, and which way."""

    parts: list[tuple[Any, list[PlacedShape]]] = attrs.field(factory=list)
    outlets: dict[str, tuple[complex, complex]] = attrs.field(factory=dict)
    taken: set[tuple[complex, complex]] = attrs.field(factory=set)

    def add(self, stage: str, geometry: Any, sketch: Sketch, wave_from: str | None) -> None:
        origin, direction = 0j, 1 + 0j
        if sketch.inlet is not None and self.parts:
            # Its place is not known unless it takes a wave; of two that take one, the first counts.
            outlet = self.outlets.get(wave_from or "")
            if outlet is None or outlet in self.taken:
                return
            self.taken.add(outlet)
            origin, direction = outlet[0] - outlet[1] * sketch.inlet, outlet[1]
        if sketch.outlet:
            z, r, angle = sketch.outlet
            self.outlets[stage] = (
                origin + direction * (z + 1j * r),
                direction * cmath.rect(1, angle),
            )
        shapes = [PlacedShape(stage, shape, origin, direction) for shape in sketch.shapes]
        # Several solvers may look at one part. The fullest of their sketches is drawn.
        for other, drawn in self.parts if sketch.inlet is None else ():
            if other == geometry:
                drawn[:] = shapes if len(shapes) > len(drawn) else drawn
                return
        self.parts.append((geometry, shapes))


@attrs.frozen(eq=False)
class Tube:
    """The shapes of a whole tube, in the order of its stages."""

    shapes: list[PlacedShape]

    @classmethod
    def of(cls, run: Run, sketch_of: Callable[[Solved], Sketch | None]) -> "Tube | None":
        """Return the longest chain at its first operating point; None if it has a single part."""
        graph, assemblies = run.spec.graph, []
        for stages in _linked_stages(run):
            assembly = _Assembly()
            for stage in filter(stages.__contains__, map(str, run.scopes)):
                index = graph.cells_of(stage)[0]
                answer = run.answers[index]
                if isinstance(answer, Solved) and (sketch := sketch_of(answer)):
                    assembly.add(stage, answer.design.geometry, sketch, _wave_from(run, index))
            assemblies.append(assembly.parts)
        parts = max(assemblies, key=len, default=[])
        shapes = _distinct(shape for _, shapes in parts for shape in shapes)
        return cls(shapes) if len(parts) > 1 and shapes else None

    def export(self) -> Export:
        """Return the hardware as a DXF file, with a layer for each label."""
        layers: dict[str, list[Array]] = {}
        for each in self.shapes:
            if each.shape.kind not in ("wave", "beam"):
                name = re.sub(r"[^a-z0-9]+", "_", (each.shape.label or each.stage).lower())
                is_off_axis = each.shape.mirrored and (each.origin.imag or each.direction.imag)
                layers.setdefault(name, []).extend(map(each.rows, (1, -1) if is_off_axis else (1,)))
        z = np.concatenate([each.rows()[:, 0] for each in self.shapes])
        layers["axis"] = [np.array([[z.min(), 0], [z.max(), 0]])]
        description = (
            "The whole tube's profile in millimetres, with a layer for each part. Round parts are "
            "drawn on one side of the axis, to revolve; mirrors are cut in the beam's plane."
        )
        return Export("tube.dxf", polylines_dxf(layers), description)


def _linked_stages(run: Run) -> list[set[str]]:
    """Return the groups of two or more stages that use each other's results."""
    groups: list[set[str]] = []
    for index, checked in enumerate(run.spec.graph.checked):
        if feeders := run.spec.graph.feeders(index):
            group = {str(checked.cell.stage), *feeders}
            apart = [other for other in groups if not other & group]
            groups = [*apart, group.union(*(other for other in groups if other & group))]
    return groups


def _wave_from(run: Run, index: int) -> str | None:
    """Return the stage whose wave a cell takes."""
    own = run.answers[index]
    for stage, feeder in run.spec.graph.feeders(index).items():
        earlier = run.answers[feeder]
        wave = earlier.solution.output if isinstance(earlier, Solved) else None
        if wave and isinstance(own, Solved) and wave.modes is own.design.modes:
            return stage
    return None


def _distinct(shapes: Iterable[PlacedShape]) -> list[PlacedShape]:
    """Drop the repeats, such as those of a magnet that several stages share."""
    found: dict[tuple[str, bytes], PlacedShape] = {}
    for each in shapes:
        found.setdefault((each.shape.kind, each.rows().tobytes()), each)
    return list(found.values())
