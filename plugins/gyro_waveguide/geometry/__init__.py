"""Walls, two-ports and chains of them, and the surface impedance of their metal."""

from gyro_waveguide.geometry.chain import Piece, Placed, cut, mirrored, moved, staircase
from gyro_waveguide.geometry.curves import polynomial_section, raised_cosine_section
from gyro_waveguide.geometry.pieces import ProfilePiece, sections_of
from gyro_waveguide.geometry.surface import surface_impedance
from gyro_waveguide.geometry.two_port import Scattering, TwoPort
from gyro_waveguide.geometry.wall import (
    ANGLE,
    LENGTH,
    MAX_LENGTH,
    RADIUS,
    Section,
    Wall,
    straight_sections,
)

__all__ = [
    "ANGLE",
    "LENGTH",
    "MAX_LENGTH",
    "RADIUS",
    "Piece",
    "Placed",
    "ProfilePiece",
    "Scattering",
    "Section",
    "TwoPort",
    "Wall",
    "cut",
    "mirrored",
    "moved",
    "polynomial_section",
    "raised_cosine_section",
    "sections_of",
    "staircase",
    "straight_sections",
    "surface_impedance",
]
