"""The astigmatic Gaussian beam that best overlaps a field on a plane (docs/theory/antenna.md).

The Gaussian g is given by its conjugate, g* = exp(-p·(u, u², y²)). The real parts of the three
complex parameters p set its centre and widths, and their imaginary parts its tilt and the
curvatures of its phase front. Newton's method maximises the logarithm of the overlap.
"""

import math
from collections.abc import Iterable

import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_antenna._beam_quality.newton import Derivatives, local_maximum

# The power of u, and the power of y², in each of the terms (u, u², y²) and in each product of two.
_TERMS = np.array([1, 2, 0]), np.array([0, 0, 1])
_PRODUCTS = tuple(np.add.outer(powers, powers) for powers in _TERMS)

_MAX_NEWTON_STEPS = 200
# A Gaussian that holds this share of the power leaves too little for a different one to hold more,
# so no further initial guess is tried. Empirical.
_CONCLUSIVE_SHARE = 0.85


def _moments(
    weights: Array | ComplexArray, u_factors: Array | ComplexArray, y_factors: Array | ComplexArray
) -> tuple[complex, ComplexArray, ComplexArray]:
    """Return the total weight, and the weighted mean and covariance of the terms (u, u², y²).

    The weight is `weights[u, y]` times a function of u and a function of y. Row i of `u_factors`
    is the first function times u^i, and row j of `y_factors` the second times y^2j.
    """
    sums = np.einsum("iu,ju->ij", u_factors, np.einsum("uy,jy->ju", weights, y_factors))
    monomial_means = sums / sums[0, 0]
    mean = monomial_means[_TERMS]
    return sums[0, 0], mean, monomial_means[_PRODUCTS] - mean[:, None] * mean


def best_gaussian_overlap(
    field: ComplexArray, u: Array, y: Array, areas: Array, guesses: Iterable[ComplexArray]
) -> tuple[float, bool]:
    """Return the largest |∫ field g*|² / ∫ |g|² over all Gaussians g, as in Eq. (A36).

    `field` and the quadrature weights `areas` have shape (u, y). Give u and y in units of about
    the beam's widths. Each of `guesses` is an initial p. The second result says whether the search
    that found this value converged.
    """
    u_powers, y_powers = np.vander(u, 5, True).T.copy(), np.vander(y**2, 3, True).T.copy()
    weighted_field = field * areas

    def log_overlap(parts: Array) -> Derivatives:
        p = parts[:3] + 1j * parts[3:]
        exponent_u, exponent_y = p[0] * u + p[1] * u_powers[2], p[2] * y_powers[1]
        # The scale of g cancels, so each factor is scaled to a peak of 1 and cannot overflow.
        g_u = np.exp(exponent_u.real.min() - exponent_u)
        g_y = np.exp(exponent_y.real.min() - exponent_y)
        # The derivatives of a log-integral with respect to p are the cumulants of the terms.
        overlap, mean, covariance = _moments(weighted_field, u_powers * g_u, y_powers * g_y)
        norm, norm_mean, norm_covariance = _moments(
            areas, u_powers * abs(g_u) ** 2, y_powers * abs(g_y) ** 2
        )
        hessian = np.empty((6, 6))
        hessian[:3, :3] = 2 * covariance.real - 4 * norm_covariance.real
        hessian[:3, 3:] = hessian[3:, :3] = -2 * covariance.imag
        hessian[3:, 3:] = -2 * covariance.real
        gradient = 2 * np.concatenate([(norm_mean - mean).real, mean.imag])
        return math.log(abs(overlap) ** 2 / norm.real), gradient, hessian

    best, power = (0.0, False), float((areas * abs(field) ** 2).sum())
    for guess in guesses:
        start = np.concatenate([guess.real, guess.imag])
        found = local_maximum(log_overlap, start, _MAX_NEWTON_STEPS)
        best = max(best, (math.exp(found.value), found.converged))
        if best[1] and best[0] > _CONCLUSIVE_SHARE * power:
            break
    return best
