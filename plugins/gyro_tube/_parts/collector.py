"""The depressed collector, its swept coil, and the body's wall on the way to it. Units are SI.

The beam lands where the field has fallen so far that its field line meets the wall. That is the
*landing field*. The coil supplies a swept share of it, which moves the landing along the wall.
"""

import math

import attrs
import numpy as np

from gyro_tube._parts.magnet import Magnet
from gyro_tube._specs import comment, mm, point_rows, rounded

# The swept landing is about three radii long, so the load goes as power/radius². This radius for
# one megawatt gives about 400 W/cm².
_MEGAWATT_RADIUS = 0.13
# In the gap the beam is at least this many times as wide as in the cavity, so that nine tenths of
# its gyration has turned into motion along the field, which alone can be recovered.
_WIDENING_IN_GAP = 3
# The beam's outer radius over the collector's: at the gap's two ends, where the coil starts, and,
# without the coil's field, where coil and wall end.
GAP_START, _GAP_END, _COIL_START, _COIL_END, _WALL_END = 0.48, 0.55, 0.6, 3.2, 3.6
# The coil's field and its swing, over the landing field. Their sum stays under 1, or the beam
# would fly on to the coil's end.
_COIL_FIELD, _COIL_SWING = 0.5, 0.3
_COIL_OVER_WALL = 1.35  # room for the water jacket
_BODY_OVER_BEAM = 1.6


def least_collector_radius(power: float, beam_edge: float) -> float:
    by_load = _MEGAWATT_RADIUS * math.sqrt(power / 1e6)
    return rounded(max(by_load, _WIDENING_IN_GAP * beam_edge / GAP_START), 3)


@attrs.frozen(kw_only=True)
class Collector:
    """A pipe of this `radius`, for a beam whose orbits reach to `beam_edge` in the cavity.

    `guide` is the wall (z, r) from the cavity's end, as far as it guides the wave.
    """

    radius: float
    beam_edge: float
    guide: tuple[tuple[float, float], ...]

    def _z_where(self, magnet: Magnet, filling: float) -> float:
        """Return the z at which the beam's edge is this share of the collector's radius."""
        return magnet.centre + magnet.distance_to_widening(filling * self.radius / self.beam_edge)

    def with_coil(self, magnet: Magnet) -> Magnet:
        landing_field = magnet.field * (self.beam_edge / self.radius) ** 2
        return magnet.with_collector_coil(
            self._z_where(magnet, _COIL_START),
            self._z_where(magnet, _COIL_END),
            _COIL_OVER_WALL * self.radius,
            _COIL_FIELD * landing_field,
            _COIL_SWING * landing_field,
        )

    def stage(self, magnet: Magnet) -> str:
        points, (guide_end, guide_radius) = list(self.guide), self.guide[-1]
        if guide_radius < self.radius:
            full_width = self._z_where(magnet, 1 / _BODY_OVER_BEAM)
            z = np.linspace(guide_end, full_width, 5)[1:]
            radii = _BODY_OVER_BEAM * self.beam_edge * magnet.widening(z[:-1])
            points += zip(z, [*np.maximum(radii, guide_radius), self.radius], strict=True)
        points.append((self._z_where(magnet, _WALL_END), self.radius))
        gap = ", ".join(mm(self._z_where(magnet, filling)) for filling in (GAP_START, _GAP_END))
        why = comment(
            "The wall is in the cavity's z. It follows the guide first, so that `body_current` "
            "shows any strike on the way. The insulating gap lies where the beam is half as wide "
            "as the collector, and gyro finds the best depression across it."
        )
        return f"""\
{why}
  collector:
    geometry:
      type: wall-profile
      points:
{point_rows(points, indent=8)}
    solver:
      type: collector
      spent_beam: ${{beam.spent_beam}}
      magnetic_field: ${{parameters.magnet}}
      gap: [{gap}]"""
