"""The two Bessel functions through which a mode acts on a gyrating electron.

By Graf's addition theorem, the part of a mode of order m that turns with the electron at the
cyclotron harmonic s is J_{m∓s}(κR) J_s(κρ). κ is the mode's cutoff wavenumber, R the radius of the
guiding centre, and ρ the Larmor radius. κR can be large, so the first factor comes from scipy.
κρ is about sβ⊥, so a short power series gives the second. See docs/theory/beam.md.
"""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, kernel

# The spacing of the table of J. Chosen so that cubic interpolation is good to about 1e-9.
_TABLE_STEP = 1 / 32
# Terms of the power series where it is summed once for a node, not at every step of an orbit.
_FULL_SERIES_TERMS = 7


def guiding_centre_order(m: int, harmonic: int, rotation: str) -> int:
    """Return m − s for a co-rotating mode and m + s for a counter-rotating one."""
    return m - harmonic if rotation == "co" else m + harmonic


def guiding_centre_factor(order: ArrayLike, kappa_r: ArrayLike) -> Array:
    """Return J_{m∓s}(κR), given the order m ∓ s, to full precision."""
    from scipy import special

    return special.jv(order, kappa_r)


def interpolated_guiding_centre_factor(order: int, kappa_r: Array) -> Array:
    """Return J_{m∓s}(κR) by cubic Hermite interpolation, at a tenth of the cost."""
    index, t = np.divmod(kappa_r / _TABLE_STEP, 1)
    left = index.astype(int)
    # Lengths that are powers of two let similar designs share one cached table.
    values, slopes = _table(order, 1 << int(left.max() + 2).bit_length())
    start, rise, before, after = values[left], np.diff(values)[left], slopes[left], slopes[left + 1]
    return start + t * (rise + (1 - t) * ((1 - t) * (before - rise) - t * (after - rise)))


@functools.lru_cache(maxsize=256)
def _table(order: int, points: int) -> tuple[Array, Array]:
    """Return J at evenly spaced arguments, and its derivative times their spacing."""
    from scipy import special

    x = _TABLE_STEP * np.arange(points)
    return special.jv(order, x), _TABLE_STEP * special.jvp(order, x)


@kernel(inline=True)
def _term_ratio(harmonic: int, q: int, half_xi: float) -> float:
    """Return term q + 1 over term q of J_s(ξ) = Σ (−1)^q (ξ/2)^(s+2q) / (q! (s+q)!)."""
    return -half_xi * half_xi / ((q + 1) * (q + 1 + harmonic))


@kernel(inline=True)
def larmor_factor(harmonic: int, xi: float) -> tuple[float, float]:
    """Return J_s(ξ) and J_s'(ξ) at ξ = κρ, which must not be much above s."""
    term = 1.0
    for i in range(harmonic):
        term *= xi / (2 * i + 2)
    value = xi_times_slope = 0.0
    for q in range(_FULL_SERIES_TERMS):
        value += term
        xi_times_slope += term * (harmonic + 2 * q)
        term *= _term_ratio(harmonic, q, xi / 2)
    return value, xi_times_slope / xi


@kernel(reorder=True)
def larmor_series(coupling: Array, cutoff: Array, cyclotron: Array, s: int, terms: int) -> Array:
    """Return g[cell, q, mode], such that c J_s(ξ)/ξ = p⊥^(s−1) Σ g p⊥^2q with ξ = κ p⊥/b.

    This is Eq. (B13). `coupling` is c and `cutoff` is κ, as (cells, modes). `cyclotron` is b.
    """
    cells, modes = coupling.shape
    series = np.empty((cells, terms, modes))
    leading = 0.5 / math.gamma(s + 1)
    for cell in range(cells):
        for mode in range(modes):
            half_xi_per_p = cutoff[cell, mode] / (2 * cyclotron[cell])
            term = leading * coupling[cell, mode] * half_xi_per_p ** (s - 1)
            for q in range(terms):
                series[cell, q, mode] = term
                term *= _term_ratio(s, q, half_xi_per_p)
    return series
