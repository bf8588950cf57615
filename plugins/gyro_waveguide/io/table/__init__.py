"""Tables along z, as spreadsheets, CAD programs, scripts and Fortran codes save them.

In the order in which a file passes through them:

lines      text to lines of cells
workbook   the sheets of an .xlsx file to lines of cells
headings   what a heading says: a quantity, a unit, and how clearly
columns    which line is the header, and which two columns to read
rows       which lines are rows, and which are titles, footers or damage
numbers    cells to SI values
reader     the spec's options, and the account of what was read

What has no likely reading is refused. Where a likely one is taken, it is reported as a guess.
"""

from gyro_waveguide.io.table.lines import MAX_ROWS
from gyro_waveguide.io.table.reader import Table, TableOptions, read_table

__all__ = ["MAX_ROWS", "Table", "TableOptions", "read_table"]
