"""Files and drawings: tables, DXF and Touchstone."""

from gyro_waveguide.io.dxf import polylines_dxf
from gyro_waveguide.io.table import MAX_POINTS, read_points
from gyro_waveguide.io.touchstone_file import touchstone
from gyro_waveguide.io.wall_drawing import Z_AXIS, wall_curve, wall_exports, wall_figures

__all__ = [
    "MAX_POINTS",
    "Z_AXIS",
    "polylines_dxf",
    "read_points",
    "touchstone",
    "wall_curve",
    "wall_exports",
    "wall_figures",
]
