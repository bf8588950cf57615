"""Circular waveguide: the layer that the solvers share, built-in or not.

The names here are the ones that most plugins need. Each subpackage declares more in its `__all__`.

modes        the names and cutoffs of modes, and mixtures of them
free_beam    a beam in free space, which an antenna hands to a window
geometry     walls, two-ports, and the surface impedance of the metal
sections     the guide's cross-section: the transverse fields of its modes
resonance    the resonances of one TE mode in a wall
coupled      the modes of one azimuthal index, coupled by a varying radius
io           file formats
unit_slips   refusals that name a likely slip of units

`linear_taper`, `smooth_taper` and `wall_profile` are the walls that a spec can name.
"""

from gyro_waveguide.free_beam import FreeBeam
from gyro_waveguide.geometry import (
    Reflector,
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
    "FreeBeam",
    "Mode",
    "Reflector",
    "Scattering",
    "Section",
    "TwoPort",
    "Wall",
    "mode_name",
    "straight_sections",
    "surface_impedance",
]
