"""The cathode of a magnetron injection gun, by adiabatic theory.

Units are SI. The equation is in docs/theory/small-signal.md.
"""

import math

import attrs

from gyro_electrons import ElectronBeam
from gyro_waveguide.constants import SPEED_OF_LIGHT


@attrs.frozen(kw_only=True)
class Cathode:
    """The emitter's mean radius, the magnetic field there, and the electric field across that."""

    radius: float
    magnetic_field: float
    electric_field: float


def cathode_for(beam: ElectronBeam, cavity_field: float, compression: float) -> Cathode:
    """Return the cathode whose beam this is, once the field has risen by `compression`.

    This is Eq. (S30). On the way B R² and p⊥²/B are conserved. An electron that starts at
    rest in crossed fields gyrates at the drift speed E/B.
    """
    magnetic_field = cavity_field / compression
    drift_speed = SPEED_OF_LIGHT * beam.momenta()[0] / math.sqrt(compression)
    return Cathode(
        radius=beam.radius * math.sqrt(compression),
        magnetic_field=magnetic_field,
        electric_field=drift_speed * magnetic_field,
    )
