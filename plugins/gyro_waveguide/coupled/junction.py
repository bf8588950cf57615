"""The abrupt step between two coaxial circular guides."""

import numpy as np
from scipy import special

from gyro.numerics import Array
from gyro_waveguide.coupled.basis import Basis

# Nearer than this to a zero, a Bessel function over the distance to it is taken as a derivative.
_NEAR_ZERO = 1e-5


def junction_matrix(small: Basis, large: Basis, ratio: float) -> Array:
    """Return X_ip = ∫ e_i(small)* · e_p(large) dS, where `ratio` is small radius over large.

    Across the step V_large = Xᵀ V_small and I_small = X I_large, whichever side is the input.
    """
    m, t = small.m, large.roots * ratio
    chi, small_te = small.roots[:, None], small.is_te[:, None]
    s = np.sqrt(chi**2 - m**2)
    norm = np.where(
        large.is_te,
        np.sqrt(large.roots**2 - m**2) * special.jv(m, large.roots),
        large.roots * special.jvp(m, large.roots),
    )
    bessel = special.jv(m, t)
    near = np.abs(t - chi) < _NEAR_ZERO
    quotient = np.where(small_te, special.jvp(m, t), bessel) / np.where(near, 1.0, t - chi)
    rows, columns = np.nonzero(near)
    middle = (small.roots[rows] + t[columns]) / 2
    quotient[rows, columns] = np.where(
        small.is_te[rows], special.jvp(m, middle, 2), special.jvp(m, middle)
    )
    same_family = np.where(small_te, -(chi**2) * t / s, t**2) * quotient / (t + chi)
    te_to_tm = np.where(small_te, m * bessel / s, 0.0)
    return 2 * np.where(small_te == large.is_te, same_family, te_to_tm) / norm
