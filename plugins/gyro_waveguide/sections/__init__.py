"""The cross-section of a guide: which modes it carries, and their transverse fields.

mode_fields      the fields of a circular guide's modes
coaxial          a TE mode along a wall with an insert: its cutoff, field and loss
coaxial_kernel   compiled: the roots and radial functions of a coaxial guide
listing          the table that `gyro modes` prints

A stretch of wall along z is something else: `gyro_waveguide.Section`.
"""

from gyro_waveguide.sections.coaxial import (
    CoaxialMode,
    CoaxialPoints,
    CrossSections,
    coaxial_mode,
    hollow_equivalent,
    insert_warnings,
    usual_name,
)
from gyro_waveguide.sections.mode_fields import normalisation, transverse_field

__all__ = [
    "CoaxialMode",
    "CoaxialPoints",
    "CrossSections",
    "coaxial_mode",
    "hollow_equivalent",
    "insert_warnings",
    "normalisation",
    "transverse_field",
    "usual_name",
]
