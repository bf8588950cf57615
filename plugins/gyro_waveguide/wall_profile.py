"""The geometry `wall-profile`: a wall of any shape, from points, a file or a drawing's pieces."""

import functools
import itertools
import pathlib
from collections.abc import Callable, Sequence
from typing import ClassVar

import attrs
import numpy as np

import gyro
from gyro.kinds import Choice, File, ListOf, Quantity, Record, Row
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_waveguide.geometry import RADIUS, Section, Wall, straight_sections
from gyro_waveguide.geometry.pieces import ProfilePiece, sections_of_pieces
from gyro_waveguide.geometry.smoothing import scatter, smoothed
from gyro_waveguide.geometry.wall import MAX_LENGTH, MAX_RADIUS
from gyro_waveguide.io.table import MAX_ROWS, Table, TableOptions, read_table

_POSITION = Quantity("m", at_least=-MAX_LENGTH, at_most=MAX_LENGTH)
# A point on the axis passes here, to be refused with its own reason.
_DISTANCE_FROM_AXIS = Quantity("m", at_least=0, at_most=MAX_RADIUS)
_ON_AXIS = 1e-12  # in metres: a CAD program's round-off for 0
# The shape comes from one of three source keys. Each of these keys applies to only some of them.
_APPLIES_TO = {
    **dict.fromkeys(attrs.fields_dict(TableOptions), ("file",)),
    "measure": ("file", "points"),
    "smoothing": ("file", "points"),
    "radius": ("pieces",),
}
# Noise draws a warning once it tilts the lines between points by this many radians rms. Chosen as
# a tenth of a cavity's usual tapers, so that the rounding of a table's last digit seldom does.
_NOISY_SLOPE = 0.005


@attrs.frozen(kw_only=True)
class WallProfile(TableOptions, Wall):
    """A wall from `points`, from a table in a `file`, or from straight and circular `pieces`.

    Straight lines join the points, and two points at one z make an abrupt step. The input is
    the end with the lower z.
    """

    type_name: ClassVar[str] = "wall-profile"

    points: tuple[tuple[float, float], ...] | None = gyro.key(
        ListOf(Row(_POSITION, _DISTANCE_FROM_AXIS), at_least=2, at_most=MAX_ROWS),
        "Pairs [z, r] in order of z.",
        default=None,
    )
    file: pathlib.Path | None = gyro.key(
        File(),
        "A text or .xlsx table of z and r. Its header may name the columns and their units.",
        default=None,
    )
    measure: str | None = gyro.key(
        Choice("radius", "diameter"),
        "What the second column of the points or the file holds. Unless a header says, radii.",
        default=None,
    )
    smoothing: float | None = gyro.key(
        Quantity("m", at_least=1e-9, at_most=MAX_RADIUS),
        "For measured points: fit straight lines to them, which keep the corners, average the "
        "noise out, and follow the rest to within this.",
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
        self.check_outline()

    def outline(self) -> list[Section]:
        if self.pieces and self.radius:
            return sections_of_pieces(self.radius, self.pieces)
        return straight_sections(*self._corners.T.tolist())

    @functools.cached_property
    def file_reading(self) -> gyro.FileReading | None:
        """How the file was read, and what was done about noise in the points."""
        if self.pieces:
            return None
        given, table = self._given_points, self._table
        name = table.name if table else "`points`"
        summary = table.reading.summary if table else f"The wall has {len(given)} points."
        guesses = list(table.reading.guesses) if table else []
        if self.smoothing:
            z, radii = given.T
            residual = float(np.sqrt(np.mean((self.radius_at(z) - radii) ** 2)))
            summary += (
                f" Smoothed to {len(self.sections)} straight sections, from which the points lie "
                f"{format_quantity(residual, 'm', digits=2)} rms."
            )
        elif (noise := scatter(given)) and noise > _NOISY_SLOPE * _spacing(given) / np.sqrt(2):
            size = format_quantity(noise, "m", digits=2)
            guesses.append(
                f"The radii in {name} scatter by about {size} from point to point, as in a "
                "measurement, and each wiggle was taken as part of the wall. That makes it steep "
                f"and slow to solve. Add `smoothing: {size}` to the geometry."
            )
        has_news = table or self.smoothing or guesses
        return gyro.FileReading(summary, guesses) if has_news else None

    @functools.cached_property
    def _table(self) -> Table | None:
        return read_table(self.file, "wall", self, self.measure) if self.file else None

    @functools.cached_property
    def _given_points(self) -> Array:
        if self._table:
            return _in_order_of_z(self._table.rows, self._table.error_at)
        to_radius = 0.5 if self.measure == "diameter" else 1.0
        return _in_order_of_z(
            [(z, to_radius * size) for z, size in self.points or ()],
            lambda i, message: gyro.InputError(message, f"points[{i}]"),
        )

    @property
    def _corners(self) -> Array:
        points = self._given_points
        return smoothed(points, self.smoothing) if self.smoothing else points


def _spacing(points: Array) -> float:
    return float(np.median(np.diff(points[:, 0])))


def _point_fault(z: float, radius: float) -> str:
    point = f"z = {format_quantity(z, 'm')}, r = {format_quantity(radius, 'm')}"
    if abs(radius) < _ON_AXIS:
        return (
            f"{point} lies on the axis, where it would close the guide. Give only the wall, open "
            "at both ends: leave out the end faces and the centre line of a closed outline"
        )
    if radius < 0:
        return (
            f"{point} cannot be a point of a wall: it lies below the axis. Give only the upper "
            "half of the outline, with r measured from the axis"
        )
    return (
        f"{point} cannot be a point of a wall, whose radius is from 1 um to 10 m; check the value "
        "and its unit"
    )


def _in_order_of_z(
    points: Sequence[tuple[float, float]], error_at: Callable[[int, str], gyro.InputError]
) -> Array:
    """Return checked points (z, r), which may be listed from either end.

    `error_at(index, message)` makes an error that names where the user wrote that point.
    """
    for index, (z, radius) in enumerate(points):
        if not (RADIUS.holds(radius) and _POSITION.holds(z)):
            raise error_at(index, _point_fault(z, radius))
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
    return np.array(points[::-1] if descending else points)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [WallProfile]
