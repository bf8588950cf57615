"""The entry point of the geometry `magnetron-injection-gun`."""

import gyro
from gyro_gun._electrodes import MagnetronInjectionGun

__all__ = ["MagnetronInjectionGun"]


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [MagnetronInjectionGun]
