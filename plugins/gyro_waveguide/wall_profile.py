"""A wall of any shape."""

import itertools
import pathlib
from collections.abc import Callable, Sequence
from typing import ClassVar

import attrs

import gyro
from gyro.kinds import Choice, File, ListOf, Parsed, Quantity, Record, Row
from gyro.units import format_quantity, unit_scale
from gyro_waveguide.geometry import (
    MAX_LENGTH,
    RADIUS,
    ProfilePiece,
    Section,
    Wall,
    sections_of,
    straight_sections,
)
from gyro_waveguide.io import MAX_POINTS, read_points

__all__ = ["ProfilePiece", "WallProfile"]

_POSITION = Quantity("m", at_least=-MAX_LENGTH, at_most=MAX_LENGTH)
# Each key that adds to a source of the shape, and the sources that it goes with.
_COMPANIONS = {"unit": ("file",), "measure": ("file", "points"), "radius": ("pieces",)}


@attrs.frozen(kw_only=True)
class WallProfile(Wall):
    """A wall from `points`, from a table in a `file`, or from straight and circular `pieces`.

    Straight lines join the points, and two points at one z make an abrupt step. The input is
    the end with the lower z.
    """

    type_name: ClassVar[str] = "wall-profile"

    points: tuple[tuple[float, float], ...] | None = gyro.key(
        ListOf(Row(_POSITION, RADIUS), at_least=2, at_most=MAX_POINTS),
        "Pairs [z, r] in order of z.",
        default=None,
    )
    file: pathlib.Path | None = gyro.key(
        File(),
        "A CSV, TSV or text table of z and r. Its header may name the columns and their units.",
        default=None,
    )
    unit: str | None = gyro.key(
        Parsed(str, str, "a unit of length"), "Of the file, if it names none.", default=None
    )
    measure: str | None = gyro.key(
        Choice("radius", "diameter"),
        "What the second column of the points or the file holds. Unless a header says, radii.",
        default=None,
    )
    radius: float | None = gyro.key(RADIUS, "Where the pieces start, at z = 0.", default=None)
    pieces: tuple[ProfilePiece, ...] | None = gyro.key(
        ListOf(Record(ProfilePiece), at_most=10_000),
        "Straight lines and circular arcs, from the input to the output.",
        default=None,
    )

    def __attrs_post_init__(self) -> None:
        sources = [name for name in ("points", "file", "pieces") if getattr(self, name)]
        if len(sources) != 1:
            given = f", not {' and '.join(sources)}" if sources else ""
            raise gyro.InputError(f"give one of points, file and pieces{given}")
        for name, companions in _COMPANIONS.items():
            if getattr(self, name) is not None and sources[0] not in companions:
                raise gyro.InputError(f"goes only with {' or '.join(companions)}; remove it", name)
        if self.pieces and self.radius is None:
            raise gyro.InputError("add the radius at which the pieces start", "radius")
        if self.unit is not None:
            try:
                unit_scale(self.unit, "m")
            except gyro.InputError as error:
                raise gyro.InputError(str(error), "unit") from None
        self.check_outline()

    def outline(self) -> list[Section]:
        if self.pieces and self.radius:
            return sections_of(self.radius, self.pieces)
        if self.file:
            rows, name = read_points(self.file, self.unit, self.measure), self.file.name
            return _joined(
                [(row.z, row.radius) for row in rows],
                lambda i, message: gyro.InputError(f"{name}:{rows[i].line}: {message}", "file"),
            )
        share = 0.5 if self.measure == "diameter" else 1.0
        return _joined(
            [(z, share * size) for z, size in self.points or ()],
            lambda i, message: gyro.InputError(message, f"points[{i}]"),
        )


def _joined(
    points: Sequence[tuple[float, float]], refusal: Callable[[int, str], gyro.InputError]
) -> list[Section]:
    """Return the lines between points, which may be listed from either end."""
    for index, (z, radius) in enumerate(points):
        if not (RADIUS.holds(radius) and _POSITION.holds(z)):
            raise refusal(
                index,
                f"z = {format_quantity(z, 'm')}, r = {format_quantity(radius, 'm')} cannot be a "
                "point of a wall, whose radius is from 1 um to 10 m; check the value and its unit",
            )
    moves = [after[0] - before[0] for before, after in itertools.pairwise(points)]
    if len(moves) > 1 and not any(moves):
        raise refusal(0, "z is the same at every point; name the column along the axis z")
    falling = sum(move < 0 for move in moves) > sum(move > 0 for move in moves)
    for index, move in enumerate(moves):
        if move > 0 if falling else move < 0:
            before, after = (format_quantity(points[i][0], "m") for i in (index, index + 1))
            raise refusal(
                index + 1,
                f"z turns back, from {before} to {after}; list the points in order of z, z first "
                "and then the radius",
            )
    return straight_sections(*zip(*(reversed(points) if falling else points), strict=True))


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [WallProfile]
