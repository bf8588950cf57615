"""The nonlinear steady state: a field and a beam that sustain each other."""

from gyro_beam._steady import threshold
from gyro_beam._steady.beam_mode import BeamMode
from gyro_beam._steady.cavity import Cavity
from gyro_beam._steady.interaction import Interaction, depression, first_level, radius_ratio
from gyro_beam._steady.steady_state import Oscillation, find_oscillation, growth_curve
from gyro_beam._steady.threshold import Threshold, find_threshold
from gyro_beam._steady.warm_start import WarmStart

__all__ = [
    "BeamMode",
    "Cavity",
    "Interaction",
    "Oscillation",
    "Threshold",
    "WarmStart",
    "depression",
    "find_oscillation",
    "find_threshold",
    "first_level",
    "growth_curve",
    "radius_ratio",
    "threshold",
]
