"""The antenna's Cartesian coordinates. A point is an array [x, y, z] in metres."""

import numpy as np

from gyro.kinds import Quantity
from gyro.units import format_quantity

# The unit vectors. Z is the guide's axis, along the power flow.
X, Y, Z = np.eye(3)

# What a spec may give as a size, and as a coordinate.
SIZE = Quantity("m", at_least=1e-6, at_most=1000)
POSITION = Quantity("m", at_least=-1000, at_most=1000)


def length_text(length: float) -> str:
    """Format a length in metres, with its unit, for a message."""
    return format_quantity(length, "m", digits=4)
