"""The generalised telegraphist equations of a guide whose radius a varies along z.

For y = (V, I), y' = G y reads

    V' = −j P I + (a'/a) C V        I' = −j B V − (a'/a) Cᵀ I

They are Solymar's (1959) coupled-wave equations before the split into forward and backward
waves. Unlike those, they have no singularity at cutoff.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.coupled.basis import Basis


class SystemTerms(NamedTuple):
    """G unassembled.

    `series` and `shunt` are the diagonals of P and B, as (..., n). The rest are (..., 1): the
    three `wall_terms`, and a'/a.
    """

    series: ComplexArray
    shunt: ComplexArray
    series_w: ComplexArray
    shunt_w: ComplexArray
    shunt_u: ComplexArray
    flare: Array


def loss_terms(
    k: complex, radius: Array, slope: Array, zeta: ArrayLike, self_field: ArrayLike
) -> tuple[ComplexArray, ComplexArray]:
    """Return the wall loss's weights of w wᵀ in P and of u uᵀ in B."""
    secant_squared = 1 + slope**2
    series = -2j * np.asarray(zeta) * np.sqrt(secant_squared) / radius
    # The divisor, nearly 1, keeps the loss from drifting as modes are added.
    divisor = 1 + series * self_field / k
    return series, series * secant_squared / (divisor * (k * radius) ** 2)


def wall_terms(
    basis: Basis, k: complex, radius: Array, slope: Array, zeta: ArrayLike
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Return the weights of w wᵀ in P, of w wᵀ in B and of u uᵀ in B: wall loss and the tails."""
    series_loss, shunt_loss = loss_terms(k, radius, slope, zeta, basis.self_field)
    te_tail = slope**2 * basis.te_tail / (k * radius**2)
    return series_loss, slope**2 * complex(k) * basis.tm_tail, shunt_loss - te_tail


def system_terms(
    basis: Basis, k: complex, radius: ArrayLike, slope: ArrayLike, zeta: ArrayLike = 0.0
) -> SystemTerms:
    """Return the parts of G, for arrays of radius, slope and relative surface impedance."""
    a, slope, zeta = _as_columns(radius, slope, zeta)
    beta_squared_over_k = k - (basis.roots / a) ** 2 / k
    return SystemTerms(
        np.where(basis.is_te, k, beta_squared_over_k),
        np.where(basis.is_te, beta_squared_over_k, k),
        *wall_terms(basis, k, a, slope, zeta),
        slope / a,
    )


def system_matrix(
    basis: Basis, k: complex, radius: ArrayLike, slope: ArrayLike, zeta: ArrayLike = 0.0
) -> ComplexArray:
    """Return G as (..., 2n, 2n)."""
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
