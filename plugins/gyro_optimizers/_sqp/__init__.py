"""Trust-region sequential quadratic programming (SQP): the local method of both optimizers.

It needs no derivatives from the solver, and it follows both limits and kinks.

    trust_region.py          the iteration: propose a step, try it, correct it, update the radius
    local_model.py           the tangent planes and the curvature round the best point
    kinks.py                 finding where an output is the greatest of several smooth pieces
    finite_differences.py    the gradients of the objective, the limits and the residuals
    quadratic_programme.py   the subproblem of one step, turned into a least-distance problem
    active_set.py            the solver of that least-distance problem

The equations are in docs/theory/optimizers.md.
"""

from gyro_optimizers._sqp.trust_region import TrustRegionSqp

__all__ = ["TrustRegionSqp"]
