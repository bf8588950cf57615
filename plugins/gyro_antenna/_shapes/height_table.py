"""A smooth surface, given by its height on a rectangular grid."""

import math
from typing import Any

import attrs
import numpy as np

from gyro.numerics import Array


def _array_field() -> Any:
    return attrs.field(eq=attrs.cmp_using(eq=np.array_equal), hash=False)


@attrs.frozen(kw_only=True)
class HeightTable:
    """`heights[i, j]` in metres at `first[i]`, `second[j]`, joined by a bicubic spline.

    On a mirror the coordinates are u and v. On a wall they are the azimuth, whose values lie
    within one turn, and z.
    """

    first: Array = _array_field()
    second: Array = _array_field()
    heights: Array = _array_field()
    is_wall: bool

    def __call__(self, first: Array, second: Array, derivative: tuple[int, int] = (0, 0)) -> Array:
        """Return the height, or its derivative of these orders, with shape (first, second)."""
        from scipy.interpolate import CubicSpline

        if self.is_wall:
            turn = np.append(self.first, self.first[0] + 2 * math.pi)
            along_first = CubicSpline(
                turn, np.vstack([self.heights, self.heights[0]]), 0, "periodic"
            )
        else:
            along_first = CubicSpline(self.first, self.heights)
        rows = along_first(first, derivative[0])
        return CubicSpline(self.second, rows, axis=1)(second, derivative[1])

    def mirror_image(self) -> "HeightTable":
        """Return the table of the surface's image in the plane y = 0."""
        if not self.is_wall:
            return attrs.evolve(self, second=-self.second[::-1], heights=self.heights[:, ::-1])
        azimuths = -self.first % (2 * math.pi)
        order = np.argsort(azimuths)
        return attrs.evolve(self, first=azimuths[order], heights=self.heights[order])


def greatest_curvature(g_uu: Array, g_uv: Array, g_vv: Array) -> Array:
    """Return the larger magnitude of the two principal curvatures, from a height's derivatives.

    The slope is left out. That can only overstate the curvature.
    """
    return abs(g_uu + g_vv) / 2 + np.hypot((g_uu - g_vv) / 2, g_uv)
