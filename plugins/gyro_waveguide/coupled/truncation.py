"""Nested bases of any size, cut from one large basis.

On a slope the omitted modes form a thin layer at the wall, and their amplitudes fall as powers
of 1/χ. So a rung keeps the first modes and, in place of all the others, two blends of each family
that follow the leading powers. By Rayleigh–Ritz a blend acts as one more evanescent mode. On a
smooth wall this cuts the error a hundredfold or more.
"""

import functools
import math

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.modes import Family, bessel_roots

_POWERS: dict[Family, tuple[int, ...]] = {"TE": (3, 5), "TM": (2, 4)}
# The highest blend's root is about this many times the last kept mode's.
BLEND_REACH = 2.4
# Larger rungs are too big to keep, and cheap beside their use.
_MOST_CACHED = 120


@attrs.frozen(eq=False)
class Rung:
    """A basis whose last modes may be blends: the columns of `blends`, over the parent's modes.

    For all that it leaves out, B gains the two `tails`, with the weights −a'²/(k a²) and k a'².
    They are whole matrices: tails of rank one leave an error of order a'⁴/n on a steep wall.
    """

    basis: Basis
    blends: Array
    tails: Array

    @functools.cached_property
    def tables(self) -> tuple[Array, Array]:
        """The vectors and the matrices that the compiled steps read."""
        basis, (te, tm) = self.basis, self.tails
        c, w, u = basis.coupling, basis.w, basis.u
        return (
            np.array([basis.is_te, basis.roots**2, w, u, c @ w, u @ c, te @ w, tm @ w]),
            np.array([c, c.T, te, tm, te @ c + c.T @ te, tm @ c + c.T @ tm]),
        )


@attrs.frozen
class Ladder:
    """The rungs of a parent basis, which must be in order of cutoff unless it is used whole."""

    parent: Basis
    blended: bool = False

    def rung(self, size: int) -> Rung:
        """Return the first `size` modes, and the blends if the ladder has them."""
        return (_rung if size <= _MOST_CACHED else _last_large_rung)(self, size)

    def rotation(self, small: int, large: int) -> Array:
        """Return an orthogonal matrix on the larger rung's modes from `small` on.

        Its first columns are the smaller rung's blends, which lie within the larger rung.
        """
        return _rotation(self, small, large)


def _make_rung(ladder: Ladder, size: int) -> Rung:
    parent = ladder.parent
    blends = _blends(parent, size) if ladder.blended else np.zeros((parent.size, 0))

    def project(rows: Array) -> Array:
        return np.concatenate([rows[..., :size], rows @ blends], axis=-1)

    def mean(values: Array) -> Array:
        return np.concatenate([values[:size], values @ blends**2])

    driven = project(parent.coupling)
    basis = attrs.evolve(
        parent,
        modes=parent.modes[: driven.shape[1]],
        is_te=mean(parent.is_te.astype(float)) > 0.5,
        roots=np.sqrt(mean(parent.roots**2)),
        w=project(parent.w),
        u=project(parent.u),
        coupling=np.ascontiguousarray(project(driven.T).T),
    )
    tails = np.array([project(project(tail).T) for tail in _tails(parent)])
    # To these add what the parent's other modes answer, less what the blends now do themselves.
    for sign, source, rows in ((1, parent, driven[size:]), (-1, basis, basis.coupling[size:])):
        for tail, weights in zip(
            tails, (source.is_te.astype(float), ~source.is_te / source.roots**2), strict=True
        ):
            tail += sign * rows.T @ (weights[size:, None] * rows)
    return Rung(basis, blends, tails)


_rung = functools.lru_cache(maxsize=256)(_make_rung)
_last_large_rung = functools.lru_cache(maxsize=2)(_make_rung)


def _blends(parent: Basis, size: int) -> Array:
    columns = []
    for family in _POWERS:
        weights = parent.u / parent.roots if family == "TE" else parent.w
        rest = size + np.flatnonzero(parent.is_te[size:] == (family == "TE"))
        if len(rest):
            roots = parent.roots[rest, None]
            shapes = np.linalg.qr(weights[rest, None] * (roots[0] / roots) ** _POWERS[family])[0]
            block = np.zeros((parent.size, shapes.shape[1]))
            block[rest] = shapes @ np.linalg.eigh(shapes.T @ (roots**2 * shapes))[1]
            columns.append(block)
    return np.hstack(columns)


@functools.lru_cache(maxsize=512)
def _rotation(ladder: Ladder, small: int, large: int) -> Array:
    blends = ladder.rung(small).blends
    inside = np.concatenate([blends[small:large], ladder.rung(large).blends.T @ blends])
    rotation = np.linalg.qr(inside, mode="complete")[0]
    rotation[:, : inside.shape[1]] = inside
    return rotation


@functools.lru_cache(maxsize=8)
def _tails(basis: Basis) -> tuple[Array, Array]:
    if basis.te_tail == basis.tm_tail == 0:  # a single mode, uncoupled on purpose
        return np.zeros((1, 1)), np.zeros((1, 1))
    return _tail(basis, "TE", basis.u, basis.te_tail), _tail(basis, "TM", basis.w, basis.tm_tail)


def _tail(basis: Basis, family: Family, weights: Array, rank_one: float) -> Array:
    """Return Σ C_ip C_iq over one family's omitted modes i; for TM, each term over χ_i²."""
    m, own = basis.m, basis.is_te == (family == "TE")
    if not weights.any():
        return np.zeros((basis.size, basis.size))
    kept = int(own.sum())
    omitted = bessel_roots(family, m, 2 * kept + m // 2 + 30)[kept:, None]
    squares, m_squared = np.where(own, basis.roots**2, 0.0), m**2 * (family == "TE")
    factors = 2 * np.sqrt(omitted**2 - m_squared) / (omitted**2 - squares)
    # Beyond even these modes, the terms are 4/χ² (1 + (χ_p² + χ_q² − m²)/χ²).
    second_order = 4 / (3 * math.pi * (omitted[-1, 0] + math.pi / 2) ** 3)
    beyond = rank_one - np.sum(4 / omitted**2)
    beyond += second_order * (squares[:, None] + squares - m_squared)
    return np.outer(weights, weights) * (factors.T @ factors + beyond)
