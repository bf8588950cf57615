"""A local maximum by damped Newton steps within a trust radius (docs/theory/antenna.md).

The short steps keep the search on the peak where it starts: a beam has side lobes to jump to.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gyro.numerics import Array

# A function's value, gradient and Hessian at a point.
Derivatives = tuple[float, Array, Array]

# The search has converged once a step is this short. The value's error goes as its square.
_STEP_TOLERANCE = 1e-4


class Maximum(NamedTuple):
    """Where a search ended. It has not `converged` if it ran out of steps."""

    point: Array
    value: float
    converged: bool


def local_maximum(
    derivatives_at: Callable[[Array], Derivatives], start: Array, max_steps: int
) -> Maximum:
    """Return the maximum that is reached by going uphill from `start`.

    No step is longer than 1, so scale the variables to make that less than a peak's width.
    """
    from scipy.linalg import lapack

    point, trust_radius = start, 1.0
    value, gradient, hessian = derivatives_at(point)
    for _ in range(max_steps):
        # For so small a matrix, numpy's `eigh` spends most of its time outside LAPACK.
        eigenvalues, eigenvectors, failed = lapack.dsyev(hessian, lower=True)
        if failed:
            raise np.linalg.LinAlgError("Eigenvalues did not converge")
        # Eq. (A37). The damping keeps the step within the radius, and vanishes at the maximum.
        damping = max(eigenvalues[-1], 0) + math.hypot(*gradient) / trust_radius
        step = eigenvectors @ (gradient @ eigenvectors / np.maximum(damping - eigenvalues, 1e-300))
        if math.hypot(*step) < _STEP_TOLERANCE:
            return Maximum(point, value, converged=True)
        trial_value, trial_gradient, trial_hessian = derivatives_at(point + step)
        if trial_value > value:
            point, trust_radius = point + step, min(1.0, 2 * trust_radius)
            value, gradient, hessian = trial_value, trial_gradient, trial_hessian
        else:
            trust_radius = math.hypot(*step) / 4
    return Maximum(point, value, converged=False)
