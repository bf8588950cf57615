"""The overlaps of the modes of two coaxial guides, for mode matching.

They come from Green's identity and Lommel's integral, and share no code with the coupled-mode
engine, so that each method checks the other.
"""

import functools

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from gyro.numerics import Array
from gyro_taper.model import Order


@attrs.frozen(kw_only=True, eq=False)
class Potentials:
    """The scalar potentials `norm` Jm(χ r/a) exp(−jmφ) of some modes, whose gradients have norm 1.

    `value` and `slope` are Jm(χ) and J'm(χ), of which one is zero.
    """

    m: int
    is_te: NDArray[np.bool_]
    chi: Array
    value: Array
    slope: Array
    norm: Array


@functools.lru_cache(maxsize=64)
def potentials(order: Order, size: int) -> Potentials:
    """Return the potentials of an order's first modes."""
    m, modes = order.m, order.lowest(size)
    is_te = np.array([mode.family == "TE" for mode in modes])
    chi = np.array([mode.root for mode in modes])
    value, slope = special.jv(m, chi) * is_te, special.jvp(m, chi) * ~is_te
    norm = 1 / (np.sqrt(np.pi) * (np.sqrt(chi**2 - m**2) * value + chi * slope))
    return Potentials(m=m, is_te=is_te, chi=chi, value=value, slope=slope, norm=norm)


def overlaps(small: Potentials, large: Potentials, ratio: float) -> Array:
    """Return ∫ e(large) · e(small)* dS as (large, small), for small radius over large."""
    m, x, t = small.m, small.chi, (large.chi * ratio)[:, None]
    value = special.jv(m, t)
    slope = m / t * value - special.jv(m + 1, t)
    gap = x**2 - t**2
    close = np.nonzero(np.abs(x - t) < 1e-5)
    gap[close] = 1.0
    lommel = (t * slope * small.value - value * (x * small.slope)) / gap
    if len(close[0]):
        middle = (t[close[0], 0] + x[close[1]]) / 2
        level = (1 - (m / middle) ** 2) * special.jv(m, middle) ** 2
        lommel[close] = (special.jvp(m, middle) ** 2 + level) / 2
    large_te = large.is_te[:, None]
    # Between families only the rim counts, and there a TM potential of the small guide vanishes.
    integral = np.where(
        large_te == small.is_te, np.where(large_te, x**2, t**2) * lommel, m * value * small.value
    )
    return 2 * np.pi * large.norm[:, None] * small.norm * integral
