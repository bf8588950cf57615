"""The `pieces` of a `wall-profile`: lines, arcs and fillets, dimensioned as on a drawing.

Each piece is turned into a section that starts where the last one ends, and then the corners are
filleted. Lengths are in metres. Angles are to the axis, in radians.
"""

import math
from collections.abc import Sequence

import attrs

import gyro
from gyro.kinds import Quantity
from gyro.units import format_quantity
from gyro_waveguide.geometry.curves import arc_section
from gyro_waveguide.geometry.wall import ANGLE, LENGTH, MAX_LENGTH, RADIUS, Section

# The sets of keys that define a piece: four for a line, two for an arc.
_KEY_SETS = (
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
        if {name for name in names if getattr(self, name) is not None} not in _KEY_SETS:
            raise gyro.InputError(
                "give a straight piece two of length, angle and radius; give an arc its "
                "arc_radius, with either an angle or a length and a radius"
            )
        if self.arc_radius is not None and abs(self.arc_radius) < 1e-9:
            raise gyro.InputError("must not be 0; leave it out for a straight piece", "arc_radius")


def _line(piece: ProfilePiece, z: float, radius: float, wall_angle: float) -> Section:
    """Return a straight piece's section. The wall before it ends at `z`, `radius`, `wall_angle`."""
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
        if piece.angle is None and abs(wall_angle) > 1e-9:
            raise gyro.InputError(
                "a length alone could mean a level piece, or more of the slope before it; add "
                f"`angle: 0 deg` or `angle: {format_quantity(wall_angle, 'rad')}`"
            )
        end_radius = radius + length * math.tan(piece.angle or 0.0)
    return Section(start=z, end=z + length, start_radius=radius, end_radius=end_radius)


def _arc(piece: ProfilePiece, z: float, radius: float, wall_angle: float) -> Section:
    """Return an arc's section, with the same arguments as `_line`."""
    assert piece.arc_radius is not None
    if piece.angle is not None:
        return arc_section(z, radius, wall_angle, piece.angle, abs(piece.arc_radius))
    assert piece.length is not None and piece.radius is not None
    rise = piece.radius - radius
    # The arc's tangents at its two ends lie `half_turn` to either side of its chord.
    sine = math.hypot(piece.length, rise) / (2 * piece.arc_radius)
    chord_angle = math.atan2(rise, piece.length)
    if abs(sine) >= 1 or not ANGLE.holds(abs(chord_angle) + math.asin(abs(sine))):
        raise gyro.InputError(
            "an arc of this radius cannot reach that point without standing upright; make "
            "arc_radius larger, or the piece longer"
        )
    half_turn = math.asin(sine)
    start_angle, end_angle = chord_angle - half_turn, chord_angle + half_turn
    return arc_section(z, radius, start_angle, end_angle, abs(piece.arc_radius))


def _end_angle(section: Section, wall_angle: float) -> float:
    """Return the wall's angle after a section. A step leaves it level."""
    if section.length > 0:
        return math.atan(float(section.slope(section.end)))
    return wall_angle if section.start_radius == section.end_radius else 0.0


def _filleted(before: Section, after: Section | None, fillet: float) -> list[Section]:
    """Return two lines cut back, with the tangent arc between them."""
    if after is None or any(s.curve is not None or s.length == 0 for s in (before, after)):
        raise gyro.InputError(
            "a fillet joins this straight piece to a straight one after it, and neither may be a "
            "step; remove it, or give the step a short length"
        )
    angle_before, angle_after = _end_angle(before, 0.0), _end_angle(after, 0.0)
    # Along each line, from the sharp corner to where the arc touches it.
    tangent_length = fillet * math.tan(abs(angle_after - angle_before) / 2)
    shorter_line = min(before.length / math.cos(angle_before), after.length / math.cos(angle_after))
    if tangent_length > shorter_line * (1 + 1e-9):
        raise gyro.InputError(
            "the fillet runs past the end of a piece beside it; make it at most "
            f"{format_quantity(fillet * shorter_line / tangent_length, 'm')}"
        )
    start = max(before.end - tangent_length * math.cos(angle_before), before.start)
    start_radius = before.end_radius - tangent_length * math.sin(angle_before)
    arc = arc_section(start, start_radius, angle_before, angle_after, fillet)
    end = min(after.start + tangent_length * math.cos(angle_after), after.end)
    return [
        _shortened_line(before.start, before.start_radius, arc.start, arc.start_radius),
        arc,
        _shortened_line(end, arc.end_radius, after.end, after.end_radius),
    ]


def _shortened_line(start: float, start_radius: float, end: float, end_radius: float) -> Section:
    """Return a line. One that a fillet has used up must not survive as a step of round-off."""
    if end - start < 1e-9 * start_radius:
        end, end_radius = start, start_radius
    return Section(start=start, end=end, start_radius=start_radius, end_radius=end_radius)


def sections_of_pieces(radius: float, pieces: Sequence[ProfilePiece]) -> list[Section]:
    """Return the wall that starts level at z = 0 with this radius."""
    sharp: list[Section] = []
    rounded: list[Section] = []
    z = wall_angle = 0.0
    try:
        for index, piece in enumerate(pieces):
            path = f"pieces[{index}]"
            make_section = _line if piece.arc_radius is None else _arc
            section = make_section(piece, z, radius, wall_angle)
            sharp.append(section)
            z, radius, wall_angle = section.end, section.end_radius, _end_angle(section, wall_angle)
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
