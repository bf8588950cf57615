"""Gauss-Legendre quadrature, for the integrals over the launcher, the mirrors and planes."""

import functools

from gyro.numerics import Array


@functools.lru_cache(maxsize=512)
def _standard_rule(count: int) -> tuple[Array, Array]:
    from scipy import special

    return special.roots_legendre(count)


def gauss_rule(count: int, low: float, high: float) -> tuple[Array, Array]:
    """Return the nodes and weights of the rule with `count` nodes from `low` to `high`."""
    nodes, weights = _standard_rule(count)
    half_width = (high - low) / 2
    return low + half_width * (nodes + 1), half_width * weights


def positive_gauss_rule(count: int, half_width: float) -> tuple[Array, Array]:
    """Return the positive nodes, and their weights, of the rule from -half_width to half_width.

    They give half the integral of an even function. `count` is that of the whole rule, and is
    rounded up to an even number so that no node lies at 0.
    """
    half_count = (count + 1) // 2
    nodes, weights = gauss_rule(2 * half_count, -half_width, half_width)
    return nodes[half_count:], weights[half_count:]
