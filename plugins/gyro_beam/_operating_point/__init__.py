"""What follows from a steady state: powers, the spent beam, warnings and plots."""

from gyro_beam._operating_point.figures import figures_of
from gyro_beam._operating_point.operating_point import OperatingPoint

__all__ = ["OperatingPoint", "figures_of"]
