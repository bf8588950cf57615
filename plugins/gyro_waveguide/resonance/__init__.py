"""The resonances of one TE mode in a wall, by scalar shooting."""

from gyro_waveguide.resonance import root_search, shooting
from gyro_waveguide.resonance.finder import (
    Resonance,
    check_cavity,
    check_cavity_mode,
    find_resonances,
    missing_resonance,
    resonances,
)
from gyro_waveguide.resonance.panels import Panels, panels_of

__all__ = [
    "Panels",
    "Resonance",
    "check_cavity",
    "check_cavity_mode",
    "find_resonances",
    "missing_resonance",
    "panels_of",
    "resonances",
    "root_search",
    "shooting",
]
