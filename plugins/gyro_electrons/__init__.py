"""The electron beam and the magnetic field that guides it, for any solver that has a beam."""

from gyro_electrons._beam import (
    MAX_TRANSVERSE_SHARE,
    PITCH_FACTOR,
    VOLTAGE,
    ElectronBeam,
    VelocityClasses,
)
from gyro_electrons._magnetic_field import (
    CYCLOTRON_WAVENUMBER_PER_TESLA,
    FLUX_DENSITY,
    MAGNETIC_FIELD,
    FieldSpec,
    Magnet,
)

__all__ = [
    "CYCLOTRON_WAVENUMBER_PER_TESLA",
    "FLUX_DENSITY",
    "MAGNETIC_FIELD",
    "MAX_TRANSVERSE_SHARE",
    "PITCH_FACTOR",
    "VOLTAGE",
    "ElectronBeam",
    "FieldSpec",
    "Magnet",
    "VelocityClasses",
]
