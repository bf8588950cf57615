"""The overlaps of the modes of two circular guides on one axis, for mode matching.

They come from Green's identity and Lommel's integral, and share no code with the coupled modes,
so that each method checks the other. The equation is in docs/theory/guide.md.
"""

import functools

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray
from gyro_waveguide.coupled import AzimuthalOrder

# Two Bessel arguments nearer than this are taken as equal, where Lommel's integral is 0/0.
_COINCIDENT = 1e-5


@attrs.frozen(kw_only=True, eq=False)
class Potentials:
    """The scalar potentials `norm` Jm(χ r/a) exp(−jmφ) of some modes, whose gradients have norm 1.

    `value` and `derivative` are Jm(χ) and J'm(χ), of which one is zero.
    """

    m: int
    is_te: BoolArray
    chi: Array
    value: Array
    derivative: Array
    norm: Array


@functools.lru_cache(maxsize=64)
def potentials(order: AzimuthalOrder, count: int) -> Potentials:
    """Return the potentials of an order's first modes."""
    from scipy import special

    m, modes = order.m, order.lowest(count)
    is_te = np.array([mode.family == "TE" for mode in modes])
    chi = np.array([mode.root for mode in modes])
    value, derivative = special.jv(m, chi) * is_te, special.jvp(m, chi) * ~is_te
    norm = 1 / (np.sqrt(np.pi) * (np.sqrt(chi**2 - m**2) * value + chi * derivative))
    return Potentials(m=m, is_te=is_te, chi=chi, value=value, derivative=derivative, norm=norm)


def overlaps(small: Potentials, large: Potentials, ratio: float) -> Array:
    """Return ∫ e(large) · e(small)* dS as (large, small), for small radius over large.

    This is Eq. (G31), transposed. χ is a zero of the small guide, t is a zero of the large one
    times `ratio`, and `lommel` is Λ.
    """
    from scipy import special

    m, chi, t = small.m, small.chi, (large.chi * ratio)[:, None]
    # The large guide's potentials at the small guide's wall.
    value = special.jv(m, t)
    derivative = m / t * value - special.jv(m + 1, t)
    gap = chi**2 - t**2
    coincide = np.nonzero(np.abs(chi - t) < _COINCIDENT)
    gap[coincide] = 1.0
    lommel = (t * derivative * small.value - value * (chi * small.derivative)) / gap
    if len(coincide[0]):
        middle = (t[coincide[0], 0] + chi[coincide[1]]) / 2
        value_term = (1 - (m / middle) ** 2) * special.jv(m, middle) ** 2
        lommel[coincide] = (special.jvp(m, middle) ** 2 + value_term) / 2
    large_te = large.is_te[:, None]
    # Between families only the rim counts, and there a TM potential of the small guide vanishes.
    integral = np.where(
        large_te == small.is_te, np.where(large_te, chi**2, t**2) * lommel, m * value * small.value
    )
    return 2 * np.pi * large.norm[:, None] * small.norm * integral
