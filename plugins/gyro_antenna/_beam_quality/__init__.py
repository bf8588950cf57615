"""Measurements of the beam that a mirror's current radiates.

- `measuring_plane`: the plane in which the beam is measured.
- `spot`: the peak, half-power widths, polarisation purity and Gaussian content in that plane.
- `gaussian_fit`: the astigmatic Gaussian beam that overlaps a field best.
- `brightest_point`: the maximum of the intensity in the plane of symmetry.
- `newton`: the local maximiser that those last two use.
- `round_window`: the power, the Gaussian contents and the moments of a beam on a disc.
- `hand_over`: the beam as a later stage takes it.
- `field_plane`: a rectangle on which a spec asks for the field itself.
"""

from gyro_antenna._beam_quality.brightest_point import find_brightest_point
from gyro_antenna._beam_quality.field_plane import FieldPlane
from gyro_antenna._beam_quality.gaussian_fit import best_general_gaussian_overlap
from gyro_antenna._beam_quality.hand_over import free_beam
from gyro_antenna._beam_quality.measuring_plane import MeasuringPlane
from gyro_antenna._beam_quality.round_window import RoundWindow, WindowBeam
from gyro_antenna._beam_quality.spot import Spot, measure_spot

__all__ = [
    "FieldPlane",
    "MeasuringPlane",
    "RoundWindow",
    "Spot",
    "WindowBeam",
    "best_general_gaussian_overlap",
    "find_brightest_point",
    "free_beam",
    "measure_spot",
]
