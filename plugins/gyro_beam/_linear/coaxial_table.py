"""What an insert does to a TE mode along the wall, as a table for the small-signal kernel.

A search meets thousands of modes, each on its own grid, so each is tabulated once at evenly spaced
points, between which the kernel interpolates. Units are SI. The equations are in
docs/theory/coaxial.md.
"""

import numpy as np
from numpy.typing import NDArray

from gyro.numerics import kernel
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.sections import CoaxialMode, CoaxialPoints

COAXIAL = np.dtype(
    [
        ("root", float),  # χ
        ("j_weight", float),  # N A
        ("y_weight", float),  # N B
        ("series_loss", complex),  # L_P/√k, of both conductors
        ("shunt_loss", complex),  # L_B k^1.5
    ]
)
# The search's table has this many intervals. A threshold is refined with one for each cell.
SEARCH_INTERVALS = 48
# The table of a hollow wall, as (modes, points).
HOLLOW = np.empty((1, 0), COAXIAL)


def tabulate(
    mode: CoaxialMode, points: CoaxialPoints, k: float, least_impedance: float
) -> NDArray[np.void]:
    """Return a mode's COAXIAL at the points, with the loss of Eq. (X7) scaled from that at k."""
    sections, table = mode.on(points), np.empty(points.z.size, COAXIAL)
    zeta_w, zeta_u = (each.sum(axis=0) for each in sections.losses(k * HERTZ_PER_WAVENUMBER))
    if not zeta_u.any():  # perfect conductors get a trace of loss, as a hollow wall does
        zeta_u = least_impedance * 2 * sections.cutoff**2 / points.wall_radius
    table["root"] = sections.root
    table["j_weight"], table["y_weight"] = sections.bessel_weights
    table["series_loss"], table["shunt_loss"] = -1j * zeta_w / k**0.5, -1j * zeta_u / k**0.5
    return table


@kernel(inline=True)
def between_points(points: int, share_of_wall: float) -> tuple[int, float]:
    """Return the point before a place on the wall, and the weight of the point after it."""
    position = share_of_wall * (points - 1)
    before = min(int(position), points - 2)
    return before, position - before
