"""A wall from straight and circular pieces, dimensioned as on a drawing."""

import math
from collections.abc import Sequence

import attrs

import gyro
from gyro.kinds import Quantity
from gyro.units import format_quantity
from gyro_waveguide.geometry.curves import arc_section
from gyro_waveguide.geometry.wall import ANGLE, LENGTH, MAX_LENGTH, RADIUS, Section

_SHAPES = (
    {"length"},
    {"length", "angle"},
    {"length", "radius"},
    {"angle", "radius"},
    {"arc_radius", "angle"},
    {"arc_radius", "length", "radius"},
)


@attrs.frozen(kw_only=True)
class ProfilePiece:
    """A straight line or a circular arc that starts where the piece before it ends.

    A line takes two of `length`, `angle` and `radius`; `length` alone goes on with a level wall.
    `arc_radius` with `angle` is an arc that leaves the wall tangentially and turns to that angle.
    `arc_radius` with `length` and `radius` is an arc to that point.
    """

    length: float | None = gyro.key(LENGTH, "Along the axis. 0 makes a step.", default=None)
    radius: float | None = gyro.key(RADIUS, "The wall's radius at the piece's end.", default=None)
    angle: float | None = gyro.key(
        ANGLE, "To the axis, at the piece's end. Positive widens toward the output.", default=None
    )
    arc_radius: float | None = gyro.key(
        Quantity("m", at_least=-MAX_LENGTH, at_most=MAX_LENGTH),
        "Of an arc. An arc to a point curves away from the axis if this is positive, else toward.",
        default=None,
    )
    fillet: float = gyro.key(
        LENGTH,
        "The radius of a tangent arc that rounds the corner between this line and the next. "
        "The lines' dimensions run to the sharp corner.",
        default=0.0,
    )

    def __attrs_post_init__(self) -> None:
        names = ("length", "radius", "angle", "arc_radius")
        if {name for name in names if getattr(self, name) is not None} not in _SHAPES:
            raise gyro.InputError(
                "give a straight piece two of length, angle and radius; give an arc its "
                "arc_radius, with either an angle or a length and a radius"
            )
        if self.arc_radius is not None and abs(self.arc_radius) < 1e-9:
            raise gyro.InputError("must not be 0; leave it out for a straight piece", "arc_radius")


def _line(piece: ProfilePiece, z: float, radius: float, heading: float) -> Section:
    length, end_radius = piece.length, piece.radius
    if length is None:
        assert end_radius is not None and piece.angle is not None
        length = (end_radius - radius) / math.tan(piece.angle) if piece.angle else -1.0
        if length < 0:
            raise gyro.InputError(
                f"this angle does not lead from a radius of {format_quantity(radius, 'm')} to "
                f"{format_quantity(end_radius, 'm')}; a positive angle widens, a negative one "
                "narrows, and a level piece needs a length"
            )
    if end_radius is None:
        if piece.angle is None and abs(heading) > 1e-9:
            raise gyro.InputError(
                "a length alone could mean a level piece, or more of the slope before it; add "
                f"`angle: 0 deg` or `angle: {format_quantity(heading, 'rad')}`"
            )
        end_radius = radius + length * math.tan(piece.angle or 0.0)
    return Section(start=z, end=z + length, start_radius=radius, end_radius=end_radius)


def _arc(piece: ProfilePiece, z: float, radius: float, heading: float) -> Section:
    assert piece.arc_radius is not None
    if piece.angle is not None:
        return arc_section(z, radius, heading, piece.angle, abs(piece.arc_radius))
    assert piece.length is not None and piece.radius is not None
    rise = piece.radius - radius
    sine = math.hypot(piece.length, rise) / (2 * piece.arc_radius)
    chord_angle = math.atan2(rise, piece.length)
    if abs(sine) >= 1 or not ANGLE.holds(abs(chord_angle) + math.asin(abs(sine))):
        raise gyro.InputError(
            "an arc of this radius cannot reach that point without standing upright; make "
            "arc_radius larger, or the piece longer"
        )
    turn = math.asin(sine)
    return arc_section(z, radius, chord_angle - turn, chord_angle + turn, abs(piece.arc_radius))


def _end_angle(section: Section, heading: float) -> float:
    """Return the wall's angle after a section. A step leaves it level."""
    if section.length > 0:
        return math.atan(float(section.slope(section.end)))
    return heading if section.start_radius == section.end_radius else 0.0


def _filleted(before: Section, after: Section | None, fillet: float) -> list[Section]:
    """Return two lines cut back, with the tangent arc between them."""
    if after is None or any(s.curve is not None or s.length == 0 for s in (before, after)):
        raise gyro.InputError(
            "a fillet joins this straight piece to a straight one after it, and neither may be a "
            "step; remove it, or give the step a short length"
        )
    first, second = _end_angle(before, 0.0), _end_angle(after, 0.0)
    reach = fillet * math.tan(abs(second - first) / 2)
    back, ahead = reach * math.cos(first), reach * math.cos(second)
    room = min(before.length / math.cos(first), after.length / math.cos(second))
    if reach > room * (1 + 1e-9):
        raise gyro.InputError(
            "the fillet runs past the end of a piece beside it; make it at most "
            f"{format_quantity(fillet * room / reach, 'm')}"
        )
    start = max(before.end - back, before.start)
    arc = arc_section(start, before.end_radius - reach * math.sin(first), first, second, fillet)
    end = min(after.start + ahead, after.end)
    return [
        _between(before.start, before.start_radius, arc.start, arc.start_radius),
        arc,
        _between(end, arc.end_radius, after.end, after.end_radius),
    ]


def _between(start: float, start_radius: float, end: float, end_radius: float) -> Section:
    """Return a line. One that a fillet has used up must not survive as a step of round-off."""
    if end - start < 1e-9 * start_radius:
        end, end_radius = start, start_radius
    return Section(start=start, end=end, start_radius=start_radius, end_radius=end_radius)


def sections_of(radius: float, pieces: Sequence[ProfilePiece]) -> list[Section]:
    """Return the wall that starts level at z = 0 with this radius."""
    sharp: list[Section] = []
    rounded: list[Section] = []
    z = heading = 0.0
    try:
        for index, piece in enumerate(pieces):
            path = f"pieces[{index}]"
            sharp.append((_line if piece.arc_radius is None else _arc)(piece, z, radius, heading))
            z, radius, heading = sharp[-1].end, sharp[-1].end_radius, _end_angle(sharp[-1], heading)
        rounded.append(sharp[0])
        for index, (piece, after) in enumerate(zip(pieces, [*sharp[1:], None], strict=True)):
            path = f"pieces[{index}].fillet"
            if piece.fillet:
                rounded += _filleted(rounded.pop(), after, piece.fillet)
            elif after is not None:
                rounded.append(after)
    except gyro.InputError as error:
        raise gyro.InputError(str(error), path) from None
    return rounded
