"""Truncations of one large basis to any size, corrected for the modes that they leave out.

On a slope the omitted modes form a thin layer at the wall, and their amplitudes fall as powers
of 1/χ. So a truncation keeps the first modes and, in place of all the others, two Ritz vectors of
each family: fixed combinations of modes that follow the leading powers. Each acts as one more
evanescent mode. On a smooth wall this cuts the error a hundredfold or more. What even they leave
out is taken to follow the field quasi-statically, which gives the truncation correction.

Nothing here depends on radius or frequency. The equations are those of docs/theory/guide.md.
"""

import functools
import math

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.magnus_kernel import pack_tables
from gyro_waveguide.modes import Family, bessel_roots

# The two leading powers of 1/χ in the amplitudes of each family's high modes.
_RITZ_POWERS: dict[Family, tuple[int, ...]] = {"TE": (3, 5), "TM": (2, 4)}
# The highest Ritz vector's χ is about this many times the last kept mode's (empirical).
RITZ_ROOT_RATIO = 2.4
# Truncations to more modes take too much memory to cache, and are cheap beside their use.
_MAX_CACHED_MODES = 120


@attrs.frozen(eq=False)
class Truncation:
    """The first modes of a parent basis, followed by any Ritz vectors.

    The columns of `ritz_vectors` are their amplitudes over the parent's modes. `corrections`
    holds the matrices T_E and T_M of Eq. (G12). They are kept whole, because their rank-one form
    leaves an error of order a'⁴/n on a steep wall with n modes.
    """

    basis: Basis
    ritz_vectors: Array
    corrections: Array

    @functools.cached_property
    def kernel_tables(self) -> tuple[Array, Array]:
        """The basis and the corrections, as the compiled Magnus steps read them."""
        return pack_tables(self.basis, self.corrections)


@attrs.frozen
class NestedBasis:
    """All the truncations of a parent basis, each of which lies within the larger ones.

    The parent must be in order of cutoff, unless it is only used whole.
    """

    parent: Basis
    has_ritz_vectors: bool = False

    def truncation(self, kept: int) -> Truncation:
        """Return the truncation to the first `kept` modes."""
        return (_small_truncation if kept <= _MAX_CACHED_MODES else _large_truncation)(self, kept)

    def rotation(self, fewer: int, more: int) -> Array:
        """Return the orthogonal matrix that relates the truncations to `fewer` and `more` modes.

        It acts on the entries of the larger one from `fewer` on. Its first columns are the
        smaller one's Ritz vectors, and the others span what the smaller one lacks.
        """
        return _rotation(self, fewer, more)


def _truncate(nested: NestedBasis, kept: int) -> Truncation:
    parent = nested.parent
    ritz = _ritz_vectors(parent, kept) if nested.has_ritz_vectors else np.zeros((parent.size, 0))

    def project(rows: Array) -> Array:
        """Take the last axis from the parent's modes to the truncation's."""
        return np.concatenate([rows[..., :kept], rows @ ritz], axis=-1)

    def project_diagonal(values: Array) -> Array:
        return np.concatenate([values[:kept], values @ ritz**2])

    coupling_to_parent = project(parent.coupling)
    basis = attrs.evolve(
        parent,
        # A Ritz vector borrows the name of the mode whose place it takes. It never propagates.
        modes=parent.modes[: coupling_to_parent.shape[1]],
        is_te=project_diagonal(parent.is_te.astype(float)) > 0.5,
        roots=np.sqrt(project_diagonal(parent.roots**2)),
        w=project(parent.w),
        u=project(parent.u),
        coupling=np.ascontiguousarray(project(coupling_to_parent.T).T),
    )
    # Eq. (G12): the sum over the modes beyond the parent, plus that over the parent's modes that
    # are not kept, less the part of the latter that the Ritz vectors carry themselves.
    corrections = np.array([project(project(each).T) for each in _parent_corrections(parent)])
    corrections += _quasi_static_sums(parent, coupling_to_parent, kept)
    corrections -= _quasi_static_sums(basis, basis.coupling, kept)
    return Truncation(basis, ritz, corrections)


_small_truncation = functools.lru_cache(maxsize=256)(_truncate)
_large_truncation = functools.lru_cache(maxsize=2)(_truncate)


def _quasi_static_sums(basis: Basis, coupling: Array, first: int) -> Array:
    """Return the parts of T_E and T_M that come from a basis's modes from `first` on."""
    rows, is_te, roots = coupling[first:], basis.is_te[first:, None], basis.roots[first:, None]
    return np.array([rows.T @ (weights * rows) for weights in (is_te, ~is_te / roots**2)])


def _ritz_vectors(parent: Basis, kept: int) -> Array:
    """Return the Ritz vectors of Eq. (G14), as orthonormal columns over the parent's modes."""
    columns = []
    for family, powers in _RITZ_POWERS.items():
        weights = parent.u / parent.roots if family == "TE" else parent.w
        omitted = kept + np.flatnonzero(parent.is_te[kept:] == (family == "TE"))
        if len(omitted):
            roots = parent.roots[omitted, None]
            trial = np.linalg.qr(weights[omitted, None] * (roots[0] / roots) ** powers)[0]
            block = np.zeros((parent.size, trial.shape[1]))
            # With χ² diagonal, each vector has a cutoff of its own, as a mode does.
            block[omitted] = trial @ np.linalg.eigh(trial.T @ (roots**2 * trial))[1]
            columns.append(block)
    return np.hstack(columns)


@functools.lru_cache(maxsize=512)
def _rotation(nested: NestedBasis, fewer: int, more: int) -> Array:
    smaller, larger = (nested.truncation(kept).ritz_vectors for kept in (fewer, more))
    within_larger = np.concatenate([smaller[fewer:more], larger.T @ smaller])
    rotation = np.linalg.qr(within_larger, mode="complete")[0]
    # QR completes the columns, but may have changed their signs.
    rotation[:, : within_larger.shape[1]] = within_larger
    return rotation


@functools.lru_cache(maxsize=8)
def _parent_corrections(basis: Basis) -> tuple[Array, Array]:
    """Return T_E and T_M for all the modes beyond a basis."""
    if basis.omitted_te_sum == basis.omitted_tm_sum == 0:  # `Basis.single`, uncoupled on purpose
        return np.zeros((1, 1)), np.zeros((1, 1))
    return (
        _family_correction(basis, "TE", basis.u, basis.omitted_te_sum),
        _family_correction(basis, "TM", basis.w, basis.omitted_tm_sum),
    )


def _family_correction(basis: Basis, family: Family, weights: Array, omitted_sum: float) -> Array:
    """Return Σ C_ip C_iq over one family's omitted modes i; for TM, each term over χ_i²."""
    m, in_family = basis.m, basis.is_te == (family == "TE")
    if not weights.any():
        return np.zeros((basis.size, basis.size))
    # The next modes are summed term by term. C_ip, over χ_i for TM, is −weights_p × factors_ip.
    kept = int(in_family.sum())
    next_roots = bessel_roots(family, m, 2 * kept + m // 2 + 30)[kept:, None]
    roots_squared, m_squared = np.where(in_family, basis.roots**2, 0.0), m**2 * (family == "TE")
    factors = 2 * np.sqrt(next_roots**2 - m_squared) / (next_roots**2 - roots_squared)
    # Beyond them a term is 4/χ² (1 + (χ_p² + χ_q² − m²)/χ²). Σ 4/χ² is known, and Σ 4/χ⁴ is taken
    # as an integral over roots that lie π apart.
    fourth_power_sum = 4 / (3 * math.pi * (next_roots[-1, 0] + math.pi / 2) ** 3)
    remainder = omitted_sum - np.sum(4 / next_roots**2)
    remainder += fourth_power_sum * (roots_squared[:, None] + roots_squared - m_squared)
    return np.outer(weights, weights) * (factors.T @ factors + remainder)
