"""File formats.

table, table_cells   read a table of lengths from a CSV or text file
dxf                  write a drawing for CAD programs
touchstone_file      write S-matrices for RF programs
"""

from gyro_waveguide.io.dxf import polylines_dxf
from gyro_waveguide.io.touchstone_file import touchstone

__all__ = ["polylines_dxf", "touchstone"]
