"""File formats.

table                read a wall or a magnetic field from a text table or an .xlsx file
dxf                  write a drawing for CAD programs
touchstone_file      write S-matrices for RF programs
"""

from gyro_waveguide.io.dxf import polylines_dxf
from gyro_waveguide.io.table import Table, TableOptions, read_table
from gyro_waveguide.io.touchstone_file import touchstone

__all__ = ["Table", "TableOptions", "polylines_dxf", "read_table", "touchstone"]
