"""The generalised telegraphist equations of a guide whose radius a varies along z.

For the modes' voltages and currents y = (V, I), y' = G y reads

    V' = −j P I + (a'/a) C V        I' = −j B V − (a'/a) Cᵀ I

They are Solymar's (1959) coupled-wave equations before the split into forward and backward
waves. Unlike those, they have no singularity at cutoff. G, P and B are in 1/m.

Every integrator takes the coefficients of P and B from this module. `system_matrix` assembles G
plainly. The compiled loops never form G, for speed, and tests hold each of them to
`system_matrix`. The equations are those of docs/theory/guide.md.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.coupled.basis import Basis


def line_constants(is_te: Any, k: Any, beta_squared_over_k: Any) -> tuple[Any, Any]:
    """Return a mode's diagonal entries of P and of B, Eq. (G9).

    The body is plain arithmetic, so that it serves arrays and compiled loops alike.
    """
    is_tm = 1 - is_te
    return is_te * k + is_tm * beta_squared_over_k, is_te * beta_squared_over_k + is_tm * k


def correction_weights(k: Any, inverse_k_a_squared: Any, slope_squared: Any) -> tuple[Any, Any]:
    """Return the weights in B of the truncation corrections T_E and T_M, Eq. (G12).

    The second argument is 1/(k a²). This too serves arrays and compiled loops alike.
    """
    return -slope_squared * inverse_k_a_squared, slope_squared * k


def loss_weights(
    k: complex, radius: Array, slope: Array, zeta: ArrayLike, self_field: ArrayLike
) -> tuple[ComplexArray, ComplexArray]:
    """Return the wall loss's weights of w wᵀ in P and of u uᵀ in B, Eq. (G11).

    `zeta` is the surface impedance over that of vacuum, and `self_field` is the basis's.
    """
    secant_squared = 1 + slope**2
    series = -2j * np.asarray(zeta) * np.sqrt(secant_squared) / radius
    # The divisor D, nearly 1, keeps the loss from drifting as modes are added.
    divisor = 1 + series * self_field / k
    return series, series * secant_squared / (divisor * (k * radius) ** 2)


def wall_terms(
    basis: Basis, k: complex, radius: Array, slope: Array, zeta: ArrayLike
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Return the weights of w wᵀ in P, of w wᵀ in B and of u uᵀ in B.

    They hold the wall loss, and the truncation correction in its rank-one form, Eq. (G13).
    """
    series_loss, shunt_loss = loss_weights(k, radius, slope, zeta, basis.self_field)
    te_weight, tm_weight = correction_weights(complex(k), 1 / (k * radius**2), slope**2)
    return (
        series_loss,
        tm_weight * basis.omitted_tm_sum,
        shunt_loss + te_weight * basis.omitted_te_sum,
    )


class SystemTerms(NamedTuple):
    """The parts of G, unassembled.

    P = diag(series) + series_w w wᵀ, and B = diag(shunt) + shunt_w w wᵀ + shunt_u u uᵀ. `flare`
    is a'/a. The two diagonals are shaped (..., modes), and the rest (..., 1).
    """

    series: ComplexArray
    shunt: ComplexArray
    series_w: ComplexArray
    shunt_w: ComplexArray
    shunt_u: ComplexArray
    flare: Array


def system_terms(
    basis: Basis, k: complex, radius: ArrayLike, slope: ArrayLike, zeta: ArrayLike = 0.0
) -> SystemTerms:
    """Return the parts of G, for arrays of radius, slope and relative surface impedance."""
    a, slope, zeta = _as_columns(radius, slope, zeta)
    return SystemTerms(
        *line_constants(basis.is_te, k, k - (basis.roots / a) ** 2 / k),
        *wall_terms(basis, k, a, slope, zeta),
        slope / a,
    )


def system_matrix(
    basis: Basis, k: complex, radius: ArrayLike, slope: ArrayLike, zeta: ArrayLike = 0.0
) -> ComplexArray:
    """Return G of Eq. (G8) as (..., 2n, 2n), for n modes."""
    terms = system_terms(basis, k, radius, slope, zeta)
    series = _diagonal(terms.series) + _rank_one(terms.series_w, basis.w)
    shunt = _diagonal(terms.shunt) + _rank_one(terms.shunt_w, basis.w)
    shunt += _rank_one(terms.shunt_u, basis.u)
    coupling = terms.flare[..., None] * basis.coupling
    return np.block([[coupling, -1j * series], [-1j * shunt, -coupling.swapaxes(-1, -2)]])


def _as_columns(radius: ArrayLike, slope: ArrayLike, zeta: ArrayLike) -> tuple[Array, ...]:
    return tuple(array[..., None] for array in np.broadcast_arrays(radius, slope, zeta))


def _diagonal(entries: ArrayLike) -> ComplexArray:
    entries = np.asarray(entries, dtype=complex)
    return entries[..., None] * np.eye(entries.shape[-1])


def _rank_one(weight: ArrayLike, vector: Array) -> ComplexArray:
    return np.asarray(weight)[..., None] * np.outer(vector, vector)
