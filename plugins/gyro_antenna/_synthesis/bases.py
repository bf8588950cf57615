"""The functions of one coordinate from which corrections to a surface are built."""

from collections.abc import Callable

import numpy as np

from gyro.numerics import Array

# The functions, or their derivatives of a given order, at points: (points, functions).
Basis = Callable[[Array, int], Array]


def spline_basis(low: float, high: float, intervals: int) -> Basis:
    """Return the cubic B-splines on even knots. Only the first is not 0 at `low`, and only the
    first two have a slope there."""
    from scipy.interpolate import BSpline

    knots = np.pad(np.linspace(low, high, intervals + 1), 3, mode="edge")
    return BSpline(knots, np.eye(intervals + 3), 3)


def quadratic_basis(low: float, high: float) -> Basis:
    """Return three functions that span the quadratics."""
    from scipy.interpolate import BSpline

    return BSpline([low] * 3 + [high] * 3, np.eye(3), 2)
