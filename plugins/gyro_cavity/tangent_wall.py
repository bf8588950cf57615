"""The geometry `tangent-wall-cavity`: the three-section gyrotron cavity, in metres and radians."""

import itertools
import math
from collections.abc import Iterator
from typing import ClassVar

import attrs

import gyro
from gyro.kinds import ListOf
from gyro.units import format_quantity
from gyro_waveguide import Section, Wall
from gyro_waveguide.geometry import ANGLE, LENGTH, RADIUS, polynomial_section


@attrs.frozen(kw_only=True)
class TangentWallCavity(Wall):
    """An input taper, a midsection and an output taper, starting at z = 0.

    Lengths and the radius are measured to the sharp corners, whether or not they are rounded.
    """

    type_name: ClassVar[str] = "tangent-wall-cavity"

    radius: float = gyro.key(RADIUS, "At the start of the midsection.")
    lengths: tuple[float, ...] = gyro.key(
        ListOf(LENGTH, at_least=3, at_most=3), "Of the input taper, midsection and output taper."
    )
    angles: tuple[float, ...] = gyro.key(
        ListOf(ANGLE, at_least=3, at_most=3),
        "Of the three walls to the axis. A positive angle widens toward the output.",
    )
    rounding: tuple[float, ...] = gyro.key(
        ListOf(LENGTH, at_least=2, at_most=2),
        "The rounding length of a tangent parabola centred on each of the two corners.",
        default=(0.0, 0.0),
    )

    def __attrs_post_init__(self) -> None:
        roundings = (0.0, *self.rounding, 0.0)
        for index, length in enumerate(self.lengths):
            needed = (roundings[index] + roundings[index + 1]) / 2
            if needed > length * (1 + 1e-12):
                raise gyro.InputError(
                    f"the rounded corners reach {format_quantity(needed, 'm')} into "
                    f"lengths[{index}], which is only {format_quantity(length, 'm')}; shorten the "
                    "rounding, or lengthen that section",
                    "rounding",
                )
        self.check_outline()

    def outline(self) -> Iterator[Section]:
        slopes = [math.tan(angle) for angle in self.angles]
        # z and the radius at the input, at the two sharp corners and at the output.
        corners = list(itertools.accumulate(self.lengths, initial=0.0))
        radii = [self.radius - slopes[0] * self.lengths[0], self.radius]
        radii.append(self.radius + slopes[1] * self.lengths[1])
        radii.append(radii[2] + slopes[2] * self.lengths[2])
        z, radius = 0.0, radii[0]
        # Each straight is followed by the parabola round its far corner; the last has none.
        for index, rounding in enumerate((*self.rounding, 0.0)):
            corner, slope = corners[index + 1], slopes[index]
            end, end_radius = corner - rounding / 2, radii[index + 1] - slope * rounding / 2
            # A rounding may use up the whole of a straight, to within round-off.
            if end - z > 1e-12 * corner:
                yield Section(start=z, end=end, start_radius=radius, end_radius=end_radius)
                z, radius = end, end_radius
            if rounding > 1e-12 * corner:
                quadratic = (slopes[index + 1] - slope) / (2 * rounding)
                parabola = polynomial_section(z, corner + rounding / 2, (radius, slope, quadratic))
                yield parabola
                z, radius = parabola.end, parabola.end_radius


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [TangentWallCavity]
