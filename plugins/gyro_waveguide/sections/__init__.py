"""The cross-section of a guide: the cutoffs and the fields of its modes."""

from gyro_waveguide.sections.mode_fields import normalisation, transverse_field

__all__ = ["normalisation", "transverse_field"]
