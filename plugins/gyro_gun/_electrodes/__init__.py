"""The shape of an electron gun.

shape       the spec's keys, and the corners that they give
rounding    tangent arcs in place of corners
gun         the geometry: its checks, the vacuum that it encloses, and its drawings
"""

from gyro_gun._electrodes.gun import MagnetronInjectionGun
from gyro_gun._electrodes.rounding import Profile

__all__ = ["MagnetronInjectionGun", "Profile"]
