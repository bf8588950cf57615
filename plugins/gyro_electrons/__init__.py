"""The electron beam and the magnetic field that guides it, for any solver that has a beam.

`_beam.py` holds the beam: its momenta, its velocity spread and its space charge.
`_spent_beam.py` holds the sample of electrons that leaves a cavity, and
`_travelling_beam.py` follows its edge through the later walls.
`_magnetic_field.py` holds the static field on the axis, and `_coils.py` a magnet's windings.
Their equations are in docs/theory/small-signal.md and docs/theory/gun.md.
The names in `__all__` are public to outside plugins too.
"""

from gyro_electrons._beam import PITCH_FACTOR, VOLTAGE, ElectronBeam, VelocityClasses
from gyro_electrons._coils import Coil, Coils
from gyro_electrons._magnetic_field import (
    CYCLOTRON_WAVENUMBER_PER_TESLA,
    FLUX_DENSITY,
    MAGNETIC_FIELD,
    FieldSpec,
    Magnet,
)
from gyro_electrons._spent_beam import SpentBeam
from gyro_electrons._travelling_beam import TravellingBeam

__all__ = [
    "CYCLOTRON_WAVENUMBER_PER_TESLA",
    "FLUX_DENSITY",
    "MAGNETIC_FIELD",
    "PITCH_FACTOR",
    "VOLTAGE",
    "Coil",
    "Coils",
    "ElectronBeam",
    "FieldSpec",
    "Magnet",
    "SpentBeam",
    "TravellingBeam",
    "VelocityClasses",
]
