"""Which mode starts first, from the linear and the nonlinear theory together."""

from gyro_beam._competition.axial_choice import (
    AxialModes,
    distance_warnings,
    earlier_start_warnings,
)
from gyro_beam._competition.competition import SPARE_HALF_WAVES, Competition

__all__ = [
    "SPARE_HALF_WAVES",
    "AxialModes",
    "Competition",
    "distance_warnings",
    "earlier_start_warnings",
]
