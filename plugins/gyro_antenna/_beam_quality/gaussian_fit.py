"""The astigmatic Gaussian beam that best overlaps a field on a plane (docs/theory/antenna.md).

The Gaussian g is given by its conjugate, g* = exp(-p·(u, u², y²)). The real parts of the three
complex parameters p set its centre and widths, and their imaginary parts its tilt and the
curvatures of its phase front. Newton's method maximises the logarithm of the overlap. A beam
that is not symmetric in y takes the same search, with the terms that are odd in y added.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_antenna._beam_quality.newton import Derivatives, local_maximum

# The power of u, and the power of y², in each of the terms (u, u², y²) and in each product of two.
_TERMS = np.array([1, 2, 0]), np.array([0, 0, 1])
_PRODUCTS = tuple(np.add.outer(powers, powers) for powers in _TERMS)

# A total weight, and the weighted mean and covariance of the terms in the Gaussian's exponent.
Moments = tuple[complex, ComplexArray, ComplexArray]

_MAX_NEWTON_STEPS = 200
# A Gaussian that holds this share of the power leaves too little for a different one to hold more,
# so no further initial guess is tried. Empirical.
_CONCLUSIVE_SHARE = 0.85


def _moments(
    weights: Array | ComplexArray, u_factors: Array | ComplexArray, y_factors: Array | ComplexArray
) -> Moments:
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
        return _log_overlap(
            _moments(weighted_field, u_powers * g_u, y_powers * g_y),
            _moments(areas, u_powers * abs(g_u) ** 2, y_powers * abs(g_y) ** 2),
        )

    return _best_of(log_overlap, guesses, float((areas * abs(field) ** 2).sum()))


def best_general_gaussian_overlap(
    field: ComplexArray, coordinates: Array, areas: Array, phase_slopes: Array, *, rotated: bool
) -> tuple[float, bool]:
    """Return what `best_gaussian_overlap` does, for a field with no symmetry on any nodes.

    `coordinates` and the slopes of the field's phase along them have shape (2, nodes). The
    Gaussian's own axes lie along the coordinates, unless it may be `rotated`.
    """
    weights = areas * abs(field) ** 2
    power = float(weights.sum())
    offsets = coordinates - (coordinates @ weights / power)[:, None]
    widths = 2 * np.sqrt(offsets**2 @ weights / power)[:, None]
    (a, b), count = offsets / widths, 5 if rotated else 4
    terms, weighted_field = np.stack([a, b, a * a, b * b, a * b][:count]), field * areas

    def moments(weights: ComplexArray | Array) -> Moments:
        total, weighted = weights.sum(), terms * weights
        mean = weighted.sum(axis=1) / total
        products = weighted.real @ terms.T + 1j * (weighted.imag @ terms.T)
        return total, mean, products / total - mean[:, None] * mean

    def log_overlap(parts: Array) -> Derivatives:
        exponent = parts[:count] @ terms
        amplitude = np.exp(exponent.min() - exponent)
        g = amplitude * np.exp(-1j * (parts[count:] @ terms))
        return _log_overlap(moments(weighted_field * g), moments(areas * amplitude**2))

    # The first guess has the field's widths, and the phase whose slopes fit the field's best.
    zero, one = np.zeros_like(a), np.ones_like(a)
    slopes = np.array([[one, zero], [zero, one], [2 * a, zero], [zero, 2 * b], [b, a]][:count])
    weighted_slopes = (slopes * weights).reshape(count, -1)
    phase = np.linalg.solve(
        weighted_slopes @ slopes.reshape(count, -1).T,
        weighted_slopes @ (phase_slopes * widths).ravel(),
    )
    is_square = np.array([0, 0, 1, 1, 0][:count])
    guesses = (is_square + 1j * (phase + bend * is_square) for bend in (0, 1, -1))
    return _best_of(log_overlap, guesses, power)


def _log_overlap(of_overlap: Moments, of_norm: Moments) -> Derivatives:
    """Return log(|∫ field g*|²/∫ |g|²), with its derivatives by Re p and then Im p."""
    (overlap, mean, covariance), (norm, norm_mean, norm_covariance) = of_overlap, of_norm
    n = len(mean)
    hessian = np.empty((2 * n, 2 * n))
    hessian[:n, :n] = 2 * covariance.real - 4 * norm_covariance.real
    hessian[:n, n:] = hessian[n:, :n] = -2 * covariance.imag
    hessian[n:, n:] = -2 * covariance.real
    gradient = 2 * np.concatenate([(norm_mean - mean).real, mean.imag])
    return math.log(abs(overlap) ** 2 / norm.real), gradient, hessian


def _best_of(
    log_overlap: Callable[[Array], Derivatives], guesses: Iterable[ComplexArray], power: float
) -> tuple[float, bool]:
    best = 0.0, False
    for guess in guesses:
        start = np.concatenate([guess.real, guess.imag])
        found = local_maximum(log_overlap, start, _MAX_NEWTON_STEPS)
        best = max(best, (math.exp(found.value), found.converged))
        if best[1] and best[0] > _CONCLUSIVE_SHARE * power:
            break
    return best
