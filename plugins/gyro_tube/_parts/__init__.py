"""The parts of a tube. Each file has one part's design rules, and writes its lines of the spec.

The rules and their reasons are listed in docs/whole-tube.md.
"""

from gyro_tube._parts.cavity import Cavity
from gyro_tube._parts.collector import GAP_START, Collector, least_collector_radius
from gyro_tube._parts.gun import (
    MAX_THICKNESS,
    Gun,
    least_compression,
    least_space_charge,
    with_gun_coil,
)
from gyro_tube._parts.launcher import Launcher, launcher_widening
from gyro_tube._parts.magnet import Magnet
from gyro_tube._parts.uptaper import Uptaper
from gyro_tube._parts.window import MAX_STRESS, Window

__all__ = [
    "GAP_START",
    "MAX_STRESS",
    "MAX_THICKNESS",
    "Cavity",
    "Collector",
    "Gun",
    "Launcher",
    "Magnet",
    "Uptaper",
    "Window",
    "launcher_widening",
    "least_collector_radius",
    "least_compression",
    "least_space_charge",
    "with_gun_coil",
]
