"""The transverse fields of circular modes.

A mode is e = (F r̂ − j G φ̂) exp(−jmφ), with ∫ (F² + G²) 2πr dr = 1 over the guide.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array
from gyro_waveguide.modes import Family, Mode


def normalisation(family: Family, m: int, roots: ArrayLike) -> Array:
    """Return N for each Bessel root: 1/(√π √(x² − m²) Jm(x)) for TE, 1/(√π y J'm(y)) for TM.

    N keeps the sign of the Bessel function, which fixes the phase of every mode.
    """
    from scipy import special

    x = np.asarray(roots, dtype=float)
    if family == "TE":
        return 1 / (math.sqrt(math.pi) * np.sqrt(x**2 - m**2) * special.jv(m, x))
    return 1 / (math.sqrt(math.pi) * x * special.jvp(m, x))


def transverse_field(mode: Mode, radius: ArrayLike, r: ArrayLike) -> tuple[Array, Array]:
    """Return (F, G) in 1/m at distances `r` from the axis of a guide. The arguments broadcast."""
    from scipy import special

    cutoff = mode.root / np.asarray(radius, dtype=float)
    argument = cutoff * np.asarray(r, dtype=float)
    # The recurrences give m Jm(x)/x and J'm(x) with no division, so the axis is no special case.
    below, above = special.jv(mode.m - 1, argument), special.jv(mode.m + 1, argument)
    scale = normalisation(mode.family, mode.m, mode.root) * cutoff / 2
    quotient, derivative = scale * (below + above), scale * (below - above)
    return (quotient, derivative) if mode.family == "TE" else (derivative, quotient)
