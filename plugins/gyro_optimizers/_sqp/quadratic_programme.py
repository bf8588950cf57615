"""The quadratic programme of one SQP step, solved as a least-distance problem.

A change of variables makes the curvature the identity, and one more variable stands for the
highest of the objective's planes. See docs/theory/optimizers.md.
"""

from typing import NamedTuple

import numpy as np

from gyro.numerics import Array
from gyro_optimizers._sqp.active_set import shortest_vector

# ε of Eq. (O24): the curvature given to the height t of the highest plane, which makes the
# programme strictly convex. Empirical; it shortens a Newton step by the factor 1 / (1 + ε).
_HEIGHT_CURVATURE = 0.04
# The least curvature in any direction, in units of the objective's gradient over the trust radius.
# Chosen to be negligible, and yet to keep the change of variables finite.
_MIN_CURVATURE = 1e-6


class Planes(NamedTuple):
    """Linear functions of the move, one to a row: `heights + gradients @ move`."""

    heights: Array
    gradients: Array


class MoveBounds(NamedTuple):
    """The least and greatest move of each variable: the trust region, cut to the unit cube."""

    low: Array
    high: Array

    @property
    def radius(self) -> float:
        return float(max(*self.high.tolist(), -min(self.low.tolist())))


def solve_quadratic_programme(
    objective: Planes, curvature: Array, limits: Planes, bounds: MoveBounds
) -> tuple[Array, Array] | None:
    """Minimise the highest plane of `objective` plus move·curvature·move / 2, within `bounds`.

    No plane of `limits` may rise above 0. Return the move and the Lagrange multiplier of each
    plane, those of `objective` first; or None if no move meets the limits. If the objective is
    flat, return the shortest move that meets them.
    """
    size, radius, plane_count = len(bounds.low), bounds.radius, len(objective.heights)
    steepness = float(np.abs(objective.gradients[0]).max())
    if steepness == 0:
        objective = Planes(np.zeros(plane_count), np.zeros((plane_count, size)))
        steepness, curvature = 1.0, np.eye(size) / radius

    # Eq. (O23). In the variables z, with move = to_move @ z, the curvature is `unit` times the
    # identity, and the Newton step of the first plane has length 1.
    eigenvalues, eigenvectors = np.linalg.eigh(curvature * (radius / steepness))
    to_move = eigenvectors * (radius / np.sqrt(np.maximum(eigenvalues, _MIN_CURVATURE)))
    gradient = objective.gradients[0] @ to_move / (steepness * radius)
    newton_length = float(gradient @ gradient) ** 0.5 or 1.0
    to_move *= newton_length
    unit = steepness * radius * newton_length**2

    # Eq. (O24). The unknowns are z and w = √ε (t + 1/ε). The rows are the objective's planes, the
    # limits' planes, the upper bounds and the lower bounds, each divided by its own scale.
    limit_scales = np.abs(limits.gradients).sum(axis=1) * radius
    scales = np.concatenate([[unit] * plane_count, limit_scales, [radius] * (2 * size)])
    rows = np.zeros((len(scales), size + 1))
    rows[:, :-1] = np.concatenate(
        [objective.gradients @ to_move, limits.gradients @ to_move, to_move, -to_move]
    )
    rows /= scales[:, None]
    rows[:plane_count, -1] = -(_HEIGHT_CURVATURE**-0.5)
    below_highest = objective.heights.max() - objective.heights
    right_sides = np.concatenate([below_highest, -limits.heights, bounds.high, -bounds.low])
    right_sides /= scales
    right_sides[:plane_count] -= 1 / _HEIGHT_CURVATURE

    solution = shortest_vector(rows, right_sides)
    if solution is None:
        return None
    z_and_w, multipliers = solution
    move = np.minimum(np.maximum(to_move @ z_and_w[:-1], bounds.low), bounds.high)
    return move, (multipliers * (unit / scales))[: -2 * size]  # without those of the bounds
