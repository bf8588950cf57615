"""File formats.

table                read a wall or a magnetic field from a text table or an .xlsx file
touchstone_file      write S-matrices for RF programs

`polylines_dxf`, which writes a drawing for CAD programs, is the core's.
"""

from gyro.dxf import polylines_dxf
from gyro_waveguide.io.table import Table, TableOptions, read_table
from gyro_waveguide.io.touchstone_file import touchstone

__all__ = ["Table", "TableOptions", "polylines_dxf", "read_table", "touchstone"]
