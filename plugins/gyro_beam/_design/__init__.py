"""A first sizing of a tube for a candidate mode."""

from gyro_beam._design.cathode import cathode_for
from gyro_beam._design.mode_sizing import BEST_SLIP, Requirements, Sizing

__all__ = ["BEST_SLIP", "Requirements", "Sizing", "cathode_for"]
