"""Physical constants in SI (CODATA 2022), kept here because scipy.constants is slow to import."""

import math

__all__ = [
    "ELECTRON_REST_VOLTAGE",
    "HERTZ_PER_WAVENUMBER",
    "SPEED_OF_LIGHT",
    "VACUUM_IMPEDANCE",
    "VACUUM_PERMEABILITY",
]

SPEED_OF_LIGHT = 299_792_458.0  # c, in m/s
VACUUM_PERMEABILITY = 1.25663706127e-6  # μ₀, in H/m
VACUUM_IMPEDANCE = VACUUM_PERMEABILITY * SPEED_OF_LIGHT  # Z₀, in Ω
ELECTRON_REST_VOLTAGE = 510_998.95069  # mc²/e, in V
# A frequency is this times its vacuum wavenumber k, in rad/m.
HERTZ_PER_WAVENUMBER = SPEED_OF_LIGHT / (2 * math.pi)
