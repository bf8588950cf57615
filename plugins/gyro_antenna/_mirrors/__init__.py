"""Mirrors of perfect, thin metal.

- `surfaces`: the elliptic and parabolic cylinders, with their normals and quadrature nodes.
- `induced_current`: the physical-optics current on a mirror, and the power that falls on it.
- `machining`: a mirror's cross-section and surface, finely enough divided to make it from.
"""

from gyro_antenna._mirrors.induced_current import IlluminatedMirror, illuminate
from gyro_antenna._mirrors.machining import fine_outline, surface_stl
from gyro_antenna._mirrors.surfaces import (
    AxialMirror,
    CollimatingMirror,
    EllipticMirror,
    FocusingMirror,
    Mirror,
)

__all__ = [
    "AxialMirror",
    "CollimatingMirror",
    "EllipticMirror",
    "FocusingMirror",
    "IlluminatedMirror",
    "Mirror",
    "fine_outline",
    "illuminate",
    "surface_stl",
]
