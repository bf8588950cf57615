"""The plane in which a beam is measured. Lengths are in metres."""

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_antenna._mirrors import CylindricalMirror
from gyro_antenna._radiation import X, Y, Z

# The grid of points on a mirror, across and along it, on which an intersection is looked for.
_GRID_ACROSS, _GRID_ALONG = 65, 33


@attrs.frozen(kw_only=True, eq=False)
class MeasuringPlane:
    """A plane parallel to y, with coordinates (u, y) from its `centre` on the beam's central ray.

    `u_axis` lies in y = 0. The beam arrives along `beam_direction`, which need not be the plane's
    normal, and its peak is looked for within `beam_half_width` of the centre along u.
    """

    centre: Array
    u_axis: Array
    beam_direction: Array
    beam_half_width: float

    def at(self, u: Array | float, y: Array | float = 0.0) -> Array:
        """Return the points in space with these coordinates, which broadcast."""
        return self.centre + np.multiply.outer(u, self.u_axis) + np.multiply.outer(y, Y)

    def intersects(
        self, mirror: CylindricalMirror, u_range: tuple[float, float], y_half_width: float
    ) -> bool:
        """Return whether the mirror passes through this rectangle of the plane."""
        normal = self.u_axis[0] * Z - self.u_axis[2] * X
        curved_edges = mirror.grid(_GRID_ACROSS, 2) - self.centre
        if len(set(np.sign((curved_edges * normal).sum(axis=2)).flat)) == 1:
            return False  # The whole mirror lies on one side of the plane.
        grid = mirror.grid(_GRID_ACROSS, _GRID_ALONG) - self.centre
        for lines in (grid, grid.swapaxes(0, 1)):
            # Interpolate to where each segment of the grid's lines crosses the plane.
            height = (lines * normal).sum(axis=2)
            crosses = height[:-1] * height[1:] <= 0
            before, after = height[:-1][crosses], height[1:][crosses]
            fraction = (before / np.where(before == after, 1, before - after))[:, None]
            points = lines[:-1][crosses] * (1 - fraction) + lines[1:][crosses] * fraction
            u = (points * self.u_axis).sum(axis=1)
            if np.any((u_range[0] <= u) & (u <= u_range[1]) & (abs(points[:, 1]) <= y_half_width)):
                return True
        return False
