"""The mirrors' surfaces, in metres (docs/theory/antenna.md).

Each is a cylinder: a plane curve, its cross-section, extruded along a straight axis. "Across" a
mirror means along that curve, and "along" it means along that axis.
"""

import abc
import functools
import math
from typing import ClassVar

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_antenna._radiation import X, Y, Z, gauss_rule, positive_gauss_rule

# Points of the polygon that stands for the cross-section in `distance`. The distance only sets
# search steps and masks points near the metal, so it need not be exact.
_POLYGON_POINTS = 33


@attrs.frozen(kw_only=True, eq=False)
class CylindricalMirror(abc.ABC):
    """A cylinder, symmetric about y = 0, that covers the range `span` along its `axis`, Y or Z."""

    name: ClassVar[str]
    axis: ClassVar[Array]

    span: tuple[float, float]

    @abc.abstractmethod
    def cross_section(self, t: Array) -> tuple[Array, Array]:
        """Return the curve's points and normals, for a parameter t from -1 to 1, edge to edge.

        The normals point to the illuminated side. Their length is the arc length per unit of t.
        """

    def outline(self, count: int = 129) -> Array:
        """Return points of the cross-section, from edge to edge."""
        return self.cross_section(np.linspace(-1, 1, count))[0]

    def grid(self, across: int, along: int) -> Array:
        """Return points that cover the surface, of shape (across, along, 3)."""
        return self.outline(across)[:, None] + np.linspace(*self.span, along)[:, None] * self.axis

    @functools.cached_property
    def extent(self) -> tuple[float, float]:
        """The arc length of the cross-section, and the length along the axis."""
        arc = np.linalg.norm(np.diff(self.outline(), axis=0), axis=1).sum()
        return float(arc), self.span[1] - self.span[0]

    def _project(self, points: Array) -> ComplexArray:
        """Project points along the axis onto the cross-section's plane, as complex numbers."""
        return points[:, 0] + 1j * points[:, 2 if self.axis is Y else 1]

    @functools.cached_property
    def _chords(self) -> tuple[ComplexArray, ComplexArray, Array]:
        """The start, unit direction and length of each chord of the projected cross-section."""
        corners = self._project(self.outline(_POLYGON_POINTS))
        chords = corners[1:] - corners[:-1]
        return corners[:-1], chords / np.abs(chords), np.abs(chords)

    def distance(self, points: Array) -> Array:
        """Return the distance from points of shape (n, 3) to the nearest part of the surface."""
        starts, directions, lengths = self._chords
        # In each chord's own frame, in which it runs along the real axis from 0 to its length.
        local = (self._project(points)[:, None] - starts) * directions.conj()
        from_curve = abs(local - np.minimum(np.maximum(local.real, 0), lengths)).min(axis=1)
        along, (low, high) = points[:, 1 if self.axis is Y else 2], self.span
        return np.hypot(from_curve, along - np.minimum(np.maximum(along, low), high))

    def positive_y_nodes(self, across: int, along: int) -> tuple[Array, Array]:
        """Return the Gauss nodes with y > 0, and their vector areas n dS, as (across, along, 3).

        The counts given are those of the whole mirror.
        """
        if self.axis is Y:
            t, dt = gauss_rule(across, -1, 1)
            s, ds = positive_gauss_rule(along, self.span[1])
        else:
            t, dt = positive_gauss_rule(across, 1)
            s, ds = gauss_rule(along, *self.span)
        points, normals = self.cross_section(t)
        vector_areas = normals[:, None] * np.outer(dt, ds)[..., None]
        return points[:, None] + s[:, None] * self.axis, vector_areas


@attrs.frozen(kw_only=True, eq=False)
class AxialMirror(CylindricalMirror):
    """A cylinder along z, with a focal line on the guide's axis.

    Its vertex is at x = -`vertex_distance`, and its two straight edges at x = `edge_x`.
    """

    axis: ClassVar[Array] = Z

    vertex_distance: float
    edge_x: float


@attrs.frozen(kw_only=True, eq=False)
class EllipticMirror(AxialMirror):
    """The elliptic cylinder with focal lines at x = 0 and x = `focal_separation`."""

    name: ClassVar[str] = "ellipse"

    focal_separation: float

    def cross_section(self, t: Array) -> tuple[Array, Array]:
        vertex = self.vertex_distance
        semi_major = vertex + self.focal_separation / 2
        semi_minor = math.sqrt(vertex * (vertex + self.focal_separation))
        edge_angle = math.acos(1 - (vertex + self.edge_x) / semi_major)
        cos, sin = np.cos(edge_angle * t)[:, None], np.sin(edge_angle * t)[:, None]
        points = (semi_major * (1 - cos) - vertex) * X + semi_minor * sin * Y  # Eq. (A8)
        return points, edge_angle * (semi_minor * cos * X - semi_major * sin * Y)


@attrs.frozen(kw_only=True, eq=False)
class CollimatingMirror(AxialMirror):
    """Vlasov's parabolic cylinder: an ellipse whose second focal line is at infinity."""

    name: ClassVar[str] = "Vlasov mirror"

    def cross_section(self, t: Array) -> tuple[Array, Array]:
        focal_length = self.vertex_distance
        edge_y = 2 * math.sqrt(focal_length * (focal_length + self.edge_x))
        y = edge_y * t[:, None]
        points = (y**2 / (4 * focal_length) - focal_length) * X + y * Y  # Eq. (A9)
        return points, edge_y * (X - y / (2 * focal_length) * Y)


@attrs.frozen(kw_only=True, eq=False)
class FocusingMirror(CylindricalMirror):
    """A parabolic cylinder along y, which sends rays along `incident_direction` to `focus`.

    The parabola's axis of symmetry runs through the focus in that direction. The mirror is
    `width` wide across the incident beam, and its middle lies `offset` from that axis.
    """

    name: ClassVar[str] = "parabola"
    axis: ClassVar[Array] = Y

    focus: Array
    incident_direction: Array
    focal_length: float
    offset: float
    width: float

    def cross_section(self, t: Array) -> tuple[Array, Array]:
        along_beam = self.incident_direction
        across_beam = along_beam[2] * X - along_beam[0] * Z
        # Eq. (A14), Wada's (29).
        off_axis = self.offset + self.width / 2 * t[:, None]
        past_focus = self.focal_length - off_axis**2 / (4 * self.focal_length)
        points = self.focus + off_axis * across_beam + past_focus * along_beam
        normals = -(along_beam + off_axis / (2 * self.focal_length) * across_beam)
        return points, self.width / 2 * normals
