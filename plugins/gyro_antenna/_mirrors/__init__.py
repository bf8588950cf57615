"""Mirrors of perfect, thin metal.

- `surfaces`: the elliptic and parabolic cylinders, with their normals and quadrature nodes.
- `general_surfaces`: the quasi-parabola and freely shaped mirrors, which have no symmetry.
- `induced_current`: the physical-optics current on a mirror, and the power that falls on it.
- `machining`: a mirror's cross-section and surface, finely enough divided to make it from.
"""

from gyro_antenna._mirrors.general_surfaces import (
    PROFILE_POINTS,
    Height,
    Paraboloid,
    QuasiParabolicMirror,
    ShapedMirror,
    Surface,
    axial_profile,
    midpoint_nodes,
    midpoints,
)
from gyro_antenna._mirrors.induced_current import IlluminatedMirror, illuminate, induced_current
from gyro_antenna._mirrors.machining import fine_grid, fine_outline, grid_stl, surface_stl
from gyro_antenna._mirrors.surfaces import (
    AxialMirror,
    CollimatingMirror,
    CylindricalMirror,
    EllipticMirror,
    FocusingMirror,
)

__all__ = [
    "PROFILE_POINTS",
    "AxialMirror",
    "CollimatingMirror",
    "CylindricalMirror",
    "EllipticMirror",
    "FocusingMirror",
    "Height",
    "IlluminatedMirror",
    "Paraboloid",
    "QuasiParabolicMirror",
    "ShapedMirror",
    "Surface",
    "axial_profile",
    "fine_grid",
    "fine_outline",
    "grid_stl",
    "illuminate",
    "induced_current",
    "midpoint_nodes",
    "midpoints",
    "surface_stl",
]
