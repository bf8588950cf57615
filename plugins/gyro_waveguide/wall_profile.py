"""The geometry `wall-profile`: a wall of any shape, from points, a file or a drawing's pieces."""

import itertools
import pathlib
from collections.abc import Callable, Sequence
from typing import ClassVar

import attrs

import gyro
from gyro.kinds import Choice, File, ListOf, Parsed, Quantity, Record, Row
from gyro.units import format_quantity, unit_scale
from gyro_waveguide.geometry import RADIUS, Section, Wall, straight_sections
from gyro_waveguide.geometry.pieces import ProfilePiece, sections_of_pieces
from gyro_waveguide.geometry.wall import MAX_LENGTH
from gyro_waveguide.io.table import MAX_POINTS, read_points

_POSITION = Quantity("m", at_least=-MAX_LENGTH, at_most=MAX_LENGTH)
# The shape comes from one of three source keys. Each of these keys applies to only some of them.
_APPLIES_TO = {"unit": ("file",), "measure": ("file", "points"), "radius": ("pieces",)}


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
        for name, allowed in _APPLIES_TO.items():
            if getattr(self, name) is not None and sources[0] not in allowed:
                raise gyro.InputError(f"goes only with {' or '.join(allowed)}; remove it", name)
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
            return sections_of_pieces(self.radius, self.pieces)
        if self.file:
            rows, name = read_points(self.file, self.unit, self.measure), self.file.name
            return _join_points(
                [(row.z, row.radius) for row in rows],
                lambda i, message: gyro.InputError(f"{name}:{rows[i].line}: {message}", "file"),
            )
        to_radius = 0.5 if self.measure == "diameter" else 1.0
        return _join_points(
            [(z, to_radius * size) for z, size in self.points or ()],
            lambda i, message: gyro.InputError(message, f"points[{i}]"),
        )


def _join_points(
    points: Sequence[tuple[float, float]], error_at: Callable[[int, str], gyro.InputError]
) -> list[Section]:
    """Return the lines between points (z, r), which may be listed from either end.

    `error_at(index, message)` makes an error that names where the user wrote that point.
    """
    for index, (z, radius) in enumerate(points):
        if not (RADIUS.holds(radius) and _POSITION.holds(z)):
            raise error_at(
                index,
                f"z = {format_quantity(z, 'm')}, r = {format_quantity(radius, 'm')} cannot be a "
                "point of a wall, whose radius is from 1 um to 10 m; check the value and its unit",
            )
    z_steps = [after[0] - before[0] for before, after in itertools.pairwise(points)]
    if len(z_steps) > 1 and not any(z_steps):
        raise error_at(0, "z is the same at every point; name the column along the axis z")
    descending = sum(z_step < 0 for z_step in z_steps) > sum(z_step > 0 for z_step in z_steps)
    for index, z_step in enumerate(z_steps):
        if z_step > 0 if descending else z_step < 0:
            before, after = (format_quantity(points[i][0], "m") for i in (index, index + 1))
            raise error_at(
                index + 1,
                f"z turns back, from {before} to {after}; list the points in order of z, z first "
                "and then the radius",
            )
    return straight_sections(*zip(*(reversed(points) if descending else points), strict=True))


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [WallProfile]
