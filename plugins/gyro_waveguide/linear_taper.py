"""The geometry `linear-taper`: a wall of straight cones, pipes and steps, in metres."""

import itertools
from typing import ClassVar

import attrs

import gyro
from gyro.kinds import ListOf
from gyro_waveguide.geometry import LENGTH, RADIUS, Section, Wall, straight_sections


@attrs.frozen(kw_only=True)
class LinearTaper(Wall):
    """Straight cones, pipes and abrupt steps in a row, starting at z = 0."""

    type_name: ClassVar[str] = "linear-taper"

    radii: tuple[float, ...] = gyro.key(
        ListOf(RADIUS, at_least=2), "At the input, at each joint and at the output."
    )
    lengths: tuple[float, ...] = gyro.key(
        ListOf(LENGTH), "Along the axis, from each radius to the next. 0 makes an abrupt step."
    )

    def __attrs_post_init__(self) -> None:
        if len(self.radii) != len(self.lengths) + 1:
            raise gyro.InputError(
                f"has {len(self.lengths)} entries for {len(self.radii)} radii; give one length "
                f"between each radius and the next, {len(self.radii) - 1} in all",
                "lengths",
            )
        self.check_outline()

    def outline(self) -> list[Section]:
        return straight_sections(itertools.accumulate(self.lengths, initial=0.0), self.radii)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [LinearTaper]
