"""Mirrors without a plane of symmetry, in metres (docs/theory/launcher.md).

Two parameters cover each, from -1 to 1: p in the plane of the central ray, and q along y.
"""

import math
from collections.abc import Callable
from typing import ClassVar, Protocol

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_antenna._radiation import Y, Z
from gyro_antenna._shapes import greatest_curvature

# A height over the grid of u and v, or its derivative of the given orders.
Height = Callable[[Array, Array, tuple[int, int]], Array]
# Points along each side, in the search for the greatest curvature: several to each spline knot.
_CURVATURE_POINTS = 241
# Points along each side of a part, when the electron beam is checked against it.
PROFILE_POINTS = 65


class Surface(Protocol):
    """What physical optics and machining need of a mirror."""

    @property
    def name(self) -> str: ...

    @property
    def size(self) -> tuple[float, float]:
        """The full widths along p and along q."""

    def patch(self, p: Array, q: Array) -> tuple[Array, Array]:
        """Return the points, and n dS/(dp dq) on the illuminated side, each as (p, q, 3)."""


@attrs.frozen(kw_only=True)
class QuasiParabolicMirror:
    """A cylinder along z that sends the rays which touch a caustic circle all toward +x."""

    name: ClassVar[str] = "mirror 1"

    focal_length: float
    caustic_radius: float
    half_angle: float
    z_range: tuple[float, float]

    @property
    def size(self) -> tuple[float, float]:
        width = 4 * self.focal_length * math.tan(self.half_angle / 2)
        return self.z_range[1] - self.z_range[0], width

    def patch(self, p: Array, q: Array) -> tuple[Array, Array]:
        # t is a ray's angle from the central one. Even steps in tan(t/2) are nearly even in y.
        edge, half_length = math.tan(self.half_angle / 2), self.size[0] / 2
        tangent = -edge * q
        t = 2 * np.arctan(tangent)
        cos, sin, caustic = np.cos(t), np.sin(t), self.caustic_radius
        ray = (2 * self.focal_length - caustic * (t + sin)) / (1 + cos)  # Eq. (L4)
        section = np.stack([-caustic * sin - ray * cos, caustic * cos - ray * sin, 0 * t], axis=1)
        z = self.z_range[0] + half_length * (p + 1)
        dt_dq = 2 * edge / (1 + tangent**2)
        normals = np.stack([np.ones_like(t), tangent, 0 * t], axis=1)
        normals *= (ray * dt_dq * half_length)[:, None]
        points = section + z[:, None, None] * Z
        return points, np.broadcast_to(normals, points.shape)


@attrs.frozen
class Paraboloid:
    """The height (u² `curvature_u` + v² `curvature_v`)/2."""

    curvature_u: float
    curvature_v: float

    def __call__(self, u: Array, v: Array, derivative: tuple[int, int] = (0, 0)) -> Array:
        along_u = (u**2 / 2, u, np.ones_like(u))[derivative[0]] * (derivative[1] == 0)
        along_v = (v**2 / 2, v, np.ones_like(v))[derivative[1]] * (derivative[0] == 0)
        return np.add.outer(self.curvature_u * along_u, self.curvature_v * along_v)


@attrs.frozen(kw_only=True, eq=False)
class ShapedMirror:
    """A rectangle of a plane parallel to y, raised toward the beam by a `height` g(u, v).

    `cos_incidence` is that of the angle between `normal` and the central ray.
    """

    name: str
    centre: Array
    normal: Array
    cos_incidence: float
    size: tuple[float, float]
    height: Height

    @property
    def u_axis(self) -> Array:
        """The direction normal to both `normal` and y, toward +z."""
        direction = np.cross(self.normal, Y)
        return direction * np.sign(direction[2])

    def patch(self, p: Array, q: Array) -> tuple[Array, Array]:
        u, v, u_axis = p * self.size[0] / 2, q * self.size[1] / 2, self.u_axis
        g, g_u, g_v = (self.height(u, v, orders)[..., None] for orders in ((0, 0), (1, 0), (0, 1)))
        # Eq. (L6)
        points = self.centre + u[:, None, None] * u_axis + v[:, None] * Y + g * self.normal
        return points, (self.normal - g_u * u_axis - g_v * Y) * math.prod(self.size) / 4

    def min_curvature_radius(self) -> float:
        """Return the least principal radius of curvature; infinite for a flat mirror."""
        u, v = (np.linspace(-width / 2, width / 2, _CURVATURE_POINTS) for width in self.size)
        second_derivatives = (self.height(u, v, orders) for orders in ((2, 0), (1, 1), (0, 2)))
        curvature = float(greatest_curvature(*second_derivatives).max())
        return 1 / curvature if curvature else math.inf


def axial_profile(points: Array) -> tuple[Array, Array]:
    """Return a surface's points (..., 3) as rising z, and their distances from the z axis."""
    x, y, z = points.reshape(-1, 3).T
    order = np.argsort(z)
    return z[order], np.hypot(x, y)[order]


def midpoints(count: int) -> Array:
    """Return the middles of equal cells from -1 to 1."""
    return (2 * np.arange(count) + 1) / count - 1


def midpoint_nodes(surface: Surface, counts: tuple[int, int]) -> tuple[Array, Array]:
    """Return the nodes of the midpoint rule and their vector areas n dS, each as (p, q, 3).

    A beam fades toward a mirror's edges, so even nodes resolve it with fewer than a Gauss rule.
    """
    points, normals = surface.patch(*map(midpoints, counts))
    return points, normals * (4 / math.prod(counts))
