"""The cross-section of a guide: which modes it carries, and their transverse fields.

mode_fields   the fields of a circular guide's modes
listing       the table that `gyro modes` prints

A stretch of wall along z is something else: `gyro_waveguide.Section`.
"""

from gyro_waveguide.sections.mode_fields import normalisation, transverse_field

__all__ = ["normalisation", "transverse_field"]
