"""The transverse electric fields of a circular guide's modes (docs/theory/guide.md).

A mode is e = (F r̂ − j G φ̂) exp(−jmφ), with ∫ (F² + G²) 2πr dr = 1 over the guide. With time
as exp(+jωt), its pattern rotates toward +φ. F and G are real, in 1/m.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array
from gyro_waveguide.modes import Family, Mode


def normalisation(family: Family, m: int, roots: ArrayLike) -> Array:
    """Return N of Eq. (G2) for each Bessel zero χ.

    It is 1/(√π √(χ² − m²) Jm(χ)) for TE, and 1/(√π χ J'm(χ)) for TM. N keeps the sign of the Bessel
    function, which fixes the phase of every mode.
    """
    from scipy import special

    chi = np.asarray(roots, dtype=float)
    if family == "TE":
        return 1 / (math.sqrt(math.pi) * np.sqrt(chi**2 - m**2) * special.jv(m, chi))
    return 1 / (math.sqrt(math.pi) * chi * special.jvp(m, chi))


def transverse_field(mode: Mode, radius: ArrayLike, r: ArrayLike) -> tuple[Array, Array]:
    """Return (F, G) of Eq. (G1) at distances `r` from the axis. `radius` and `r` broadcast."""
    from scipy import special

    cutoff = mode.root / np.asarray(radius, dtype=float)
    argument = cutoff * np.asarray(r, dtype=float)
    # The recurrences give m Jm(x)/x and J'm(x) with no division, so the axis is no special case.
    j_below, j_above = special.jv(mode.m - 1, argument), special.jv(mode.m + 1, argument)
    scale = normalisation(mode.family, mode.m, mode.root) * cutoff / 2
    m_j_over_r, dj_dr = scale * (j_below + j_above), scale * (j_below - j_above)
    return (m_j_over_r, dj_dr) if mode.family == "TE" else (dj_dr, m_j_over_r)
