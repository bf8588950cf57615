"""Electrons in static, axisymmetric fields, and the charge and current that they leave.

orbit_kernel    the equations of motion and their integration
tracing         many rays at once, on threads
"""

from gyro_gun._orbits.orbit_kernel import ARRIVED, MIRRORED, STRUCK
from gyro_gun._orbits.tracing import (
    GOLDEN_RATIO,
    Orbit,
    Rays,
    Traced,
    Tracer,
    drawn_orbits,
    electrostatic,
)

__all__ = [
    "ARRIVED",
    "GOLDEN_RATIO",
    "MIRRORED",
    "STRUCK",
    "Orbit",
    "Rays",
    "Traced",
    "Tracer",
    "drawn_orbits",
    "electrostatic",
]
