"""Circular waveguide: its modes, its walls, and the field engine that the solvers share.

The names here are public, and light to import.
"""

from gyro_waveguide.geometry import (
    Scattering,
    Section,
    TwoPort,
    Wall,
    straight_sections,
    surface_impedance,
)
from gyro_waveguide.modes import CircularModes, Mode, mode_name

__all__ = [
    "CircularModes",
    "Mode",
    "Scattering",
    "Section",
    "TwoPort",
    "Wall",
    "mode_name",
    "straight_sections",
    "surface_impedance",
]
