"""The inner conductor of a coaxial wall: smooth or slotted, straight or tapered. In metres."""

import functools
import itertools
import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

import gyro
from gyro.kinds import Either, Integer, ListOf, Quantity, Record, Row
from gyro.numerics import Array
from gyro.units import format_quantity

# The limits of a wall's dimensions hold for its insert too.
_RADIUS = Quantity("m", at_least=1e-6, at_most=10.0)
_POSITION = Quantity("m", at_least=-1000.0, at_most=1000.0)


def _mm(length: float) -> str:
    return format_quantity(length, "m", "mm", digits=5)


@attrs.frozen(kw_only=True)
class Slots:
    """Equal rectangular slots that run the insert's whole length."""

    count: int = gyro.key(Integer(at_least=1, at_most=100_000), "How many lie round the insert.")
    width: float = gyro.key(Quantity("m", above=0), "Of each, the same at every depth and every z.")
    depth: float = gyro.key(Quantity("m", above=0), "From the tops of the ridges.")


@attrs.frozen(kw_only=True)
class Insert:
    """A metal rod on the axis, at the wall's potential, which runs the wall's whole length."""

    radius: float | tuple[tuple[float, float], ...] = gyro.key(
        Either(_RADIUS, ListOf(Row(_POSITION, _RADIUS), at_least=1, at_most=1000)),
        "To the tops of any ridges: one value, or rows of [z, radius] in the wall's z, joined by "
        "straight lines and constant beyond the ends.",
    )
    conductivity: float | None = gyro.key(
        Quantity("S/m", above=0), "Of its metal. Without it, the wall's.", default=None
    )
    slots: Slots | None = gyro.key(
        Record(Slots), "Lengthwise slots. Without them the insert is smooth.", default=None
    )

    def __attrs_post_init__(self) -> None:
        for row, (before, after) in enumerate(itertools.pairwise(self.corners), start=1):
            if after <= before:
                raise gyro.InputError(
                    f"z goes from {_mm(before)} to {_mm(after)}; list the rows as [z, radius] with "
                    "z rising, and make a step a short cone",
                    f"radius[{row}]",
                )

    @functools.cached_property
    def _table(self) -> Array:
        return np.array(self.radius if isinstance(self.radius, tuple) else [(0.0, self.radius)])

    @property
    def corners(self) -> list[float]:
        """The z of the table's rows."""
        return [z for z, _ in self.radius] if isinstance(self.radius, tuple) else []

    def radius_at(self, z: ArrayLike) -> Array:
        """Return b at any z."""
        return np.asarray(np.interp(np.asarray(z, dtype=float), *self._table.T))

    def profile(self, start: float, end: float) -> Array:
        """Return the corners (z, b) between two planes, and the points in those."""
        z = [start, *(corner for corner in self.corners if start < corner < end), end]
        return np.column_stack([z, self.radius_at(z)])

    def check_inside(self, z: Array, wall_radius: Array) -> None:
        """Refuse an insert that cannot be made, or that does not fit a wall with these points."""
        if self.corners[1:] and not (self.corners[0] < z.max() and self.corners[-1] > z.min()):
            raise gyro.InputError(
                f"the rows run from z = {_mm(self.corners[0])} to {_mm(self.corners[-1])}, and the "
                f"wall from {_mm(z.min())} to {_mm(z.max())}; give them in the wall's z",
                "insert.radius",
            )
        radius = self.radius_at(z)
        closest = np.argmax(radius / wall_radius)
        if radius[closest] >= wall_radius[closest]:
            raise gyro.InputError(
                f"the insert touches the wall: at z = {_mm(z[closest])} its radius is "
                f"{_mm(radius[closest])}, and the wall's is {_mm(wall_radius[closest])}. Make it "
                "thinner. If the figure given is its diameter, write it as `diameter`",
                "insert.radius",
            )
        if self.slots is None:
            return
        thinnest = radius.argmin()
        room = math.tau * (radius[thinnest] - self.slots.depth)
        if (taken := self.slots.count * self.slots.width) >= room:
            raise gyro.InputError(
                f"the slots run into each other: together they are {_mm(taken)} wide, and at z = "
                f"{_mm(z[thinnest])} the circle through their floors is {_mm(max(room, 0))} long. "
                "Make them fewer, narrower or shallower",
                "insert.slots",
            )
