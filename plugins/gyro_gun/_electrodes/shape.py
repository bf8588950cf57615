"""The keys that describe a gun's emitter, cathode and anode, and the corners that they give."""

import math

import attrs
import numpy as np

import gyro
from gyro.kinds import Either, ListOf, Quantity, Row
from gyro.numerics import Array
from gyro_gun._electrodes.rounding import Profile

# These limits lie far outside any real gun, and catch a wrong unit.
POSITION = Quantity("m", at_least=-10, at_most=0)
SIZE = Quantity("m", at_least=1e-6, at_most=2)
_SIZE_OR_ZERO = Quantity("m", at_least=0, at_most=2)
_SLANT = Quantity("rad", at_least=-math.radians(45), at_most=math.radians(85))
_POINTS = ListOf(
    Either(Row(POSITION, _SIZE_OR_ZERO), Row(POSITION, _SIZE_OR_ZERO, _SIZE_OR_ZERO)),
    at_least=2,
    at_most=1000,
)
# The electrodes run on this many gaps behind their rear corners, where the field is then coaxial.
_REAR_GAPS = 3


def _downstream(angle: float) -> Array:
    """Return the unit vector along a cone that narrows at this angle toward the cavity."""
    return np.array([math.cos(angle), -math.sin(angle)])


@attrs.frozen(kw_only=True)
class Emitter:
    """The emitting ring: a strip of the cathode's cone."""

    z: float = gyro.key(POSITION, "The position of its middle. The cavity's wall starts at 0.")
    radius: float = gyro.key(SIZE, "At its middle.")
    width: float = gyro.key(SIZE, "Along its slant.")
    angle: float = gyro.key(_SLANT, "Of the cone to the axis; positive if it narrows forward.")

    @property
    def middle(self) -> Array:
        return np.array([self.z, self.radius])

    @property
    def tangent(self) -> Array:
        return _downstream(self.angle)

    @property
    def normal(self) -> Array:
        """The unit vector into the vacuum."""
        return np.array([math.sin(self.angle), math.cos(self.angle)])

    @property
    def ends(self) -> Array:
        """The rear and the front edge."""
        return self.middle + self.width * np.outer([-0.5, 0.5], self.tangent)


@attrs.frozen(kw_only=True)
class CathodeDimensions:
    """A cone that carries the emitter, between a cylinder and a flat nose."""

    rear: float = gyro.key(SIZE, "Along the cone, from the emitter's middle back to the cylinder.")
    nose: float = gyro.key(SIZE, "Along the cone, from the emitter's middle on to the nose.")
    rounding: float = gyro.key(_SIZE_OR_ZERO, "The radius of both corners.")


@attrs.frozen(kw_only=True)
class AnodeDimensions:
    """A cone that faces the emitter, with a cylinder behind it."""

    gap: float = gyro.key(SIZE, "From the emitter's middle, along its normal.")
    angle: float = gyro.key(_SLANT, "Of the cone to the axis.")
    rear: float = gyro.key(SIZE, "Along the cone, from opposite the emitter back to the cylinder.")
    front: float = gyro.key(SIZE, "Along the cone, from opposite the emitter on to its end.")
    rounding: float = gyro.key(_SIZE_OR_ZERO, "The radius of the rear corner.")


@attrs.frozen(kw_only=True)
class Outline:
    """An electrode given point by point."""

    points: tuple[tuple[float, ...], ...] = gyro.key(
        _POINTS, "Rows of [z, r] or [z, r, rounding], from the rear. A cathode ends on the axis."
    )

    def profile(self, key: str) -> Profile:
        rows = np.array([(*row, 0.0)[:3] for row in self.points])
        if rows[[0, -1], 2].any():
            raise gyro.InputError("an end has no corner to round; remove its rounding", key)
        return Profile(rows[:, :2], rows[:, 2], key)


def profiles_from_dimensions(
    emitter: Emitter, cathode: CathodeDimensions, anode: AnodeDimensions
) -> tuple[Profile, Profile]:
    """Return the profiles of the cathode and the anode."""
    shoulder = emitter.middle - cathode.rear * emitter.tangent
    nose = emitter.middle + cathode.nose * emitter.tangent
    if nose[1] <= 0:
        raise gyro.InputError(
            "the cone reaches the axis before its nose; shorten it", "cathode.nose"
        )
    opposite = emitter.middle + anode.gap * emitter.normal
    anode_rear = opposite - anode.rear * _downstream(anode.angle)
    anode_front = opposite + anode.front * _downstream(anode.angle)
    rear = min(shoulder[0], anode_rear[0]) - _REAR_GAPS * anode.gap
    cathode_corners = np.array([(rear, shoulder[1]), shoulder, nose, (nose[0], 0.0)])
    anode_corners = np.array([(rear, anode_rear[1]), anode_rear, anode_front])
    return (
        Profile(cathode_corners, cathode.rounding * np.array([0, 1, 1, 0]), "cathode"),
        Profile(anode_corners, anode.rounding * np.array([0, 1, 0]), "anode"),
    )
