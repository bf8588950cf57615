"""Static, axisymmetric fields in the (z, r) half-plane.

polygons      distances, crossings and insides of outlines
mesh          graded triangles that fill an outline
elements      quadratic functions on those triangles
poisson       the finite-element equations for a potential
flux_table    the coils' field, as a spline of the flux
drawing       pieces of the figures
"""

from gyro_gun._fields.drawing import R_AXIS, Z_AXIS, coil_curves, cut_along_axis, on_grid
from gyro_gun._fields.elements import Elements, locate, sample, shape_functions
from gyro_gun._fields.flux_table import (
    FluxTable,
    reduced_flux,
    tabulate,
    winding_clearance,
)
from gyro_gun._fields.mesh import Mesh, MeshTooLargeError, Refinement, triangulate
from gyro_gun._fields.poisson import Boundary, Poisson
from gyro_gun._fields.polygons import (
    arc_lengths,
    first_crossing,
    line_from,
    line_up_to,
    points_along,
)

__all__ = [
    "R_AXIS",
    "Z_AXIS",
    "Boundary",
    "Elements",
    "FluxTable",
    "Mesh",
    "MeshTooLargeError",
    "Poisson",
    "Refinement",
    "arc_lengths",
    "coil_curves",
    "cut_along_axis",
    "first_crossing",
    "line_from",
    "line_up_to",
    "locate",
    "on_grid",
    "points_along",
    "reduced_flux",
    "sample",
    "shape_functions",
    "tabulate",
    "triangulate",
    "winding_clearance",
]
