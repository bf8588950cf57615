"""The electrons' gyro-averaged orbits in a given field, and the current that they carry."""

from gyro_beam._orbits.bessel import guiding_centre_factor, guiding_centre_order, larmor_factor
from gyro_beam._orbits.electrons import BeamPath, Electrons
from gyro_beam._orbits.orbit_kernel import E_T, TERMS

__all__ = [
    "E_T",
    "TERMS",
    "BeamPath",
    "Electrons",
    "guiding_centre_factor",
    "guiding_centre_order",
    "larmor_factor",
]
