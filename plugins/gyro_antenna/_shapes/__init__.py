"""Shapes that no formula gives: a height over a grid, and the file that holds it.

- `height_table`: the table, and the bicubic spline through it.
- `table_file`: the table as CSV, written and read back.
"""

from gyro_antenna._shapes.height_table import HeightTable, greatest_curvature
from gyro_antenna._shapes.table_file import as_written, read_table, table_csv, table_reading

__all__ = [
    "HeightTable",
    "as_written",
    "greatest_curvature",
    "read_table",
    "table_csv",
    "table_reading",
]
