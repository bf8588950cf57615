"""The electrons' gyro-averaged orbits in a given field, and the current that they carry.

- `electrons`: the sample of electrons that stands for the beam.
- `bessel`: the Bessel functions that couple a mode to an orbit, also for the linear theory.
- `orbit_field_kernel`: from the modes' amplitudes to the field on an orbit, and back to a source.
- `orbit_kernel`: the equations of motion, and their Runge–Kutta integration.
- `beam_path`: joins these into one pass of the beam through a field.
- `thick_beam`: several such passes side by side, for a beam of some thickness.
"""

from gyro_beam._orbits.beam_path import BeamPath
from gyro_beam._orbits.bessel import (
    guiding_centre_factor,
    guiding_centre_order,
    larmor_factor,
    larmor_series,
)
from gyro_beam._orbits.electrons import Electrons
from gyro_beam._orbits.orbit_kernel import E_T, SERIES_TERMS
from gyro_beam._orbits.thick_beam import ThickBeamPath

__all__ = [
    "E_T",
    "SERIES_TERMS",
    "BeamPath",
    "Electrons",
    "ThickBeamPath",
    "guiding_centre_factor",
    "guiding_centre_order",
    "larmor_factor",
    "larmor_series",
]
