"""The least-distance problem, to which every SQP step reduces: the shortest vector in a polytope.

It is solved by the dual active-set method of Goldfarb and Idnani (1983). That is written out here
because importing scipy.optimize takes longer than a whole window search. See
docs/theory/optimizers.md.
"""

import math

import numpy as np

from gyro.numerics import Array

# Both are chosen to lie above rounding error, for rows that the caller has scaled to order 1.
# A constraint that is violated by less than this counts as met.
_VIOLATION_TOLERANCE = 1e-10
# A normal depends on the active ones if less than this share of its square lies outside their span.
_DEPENDENCE_TOLERANCE = 1e-18


def shortest_vector(rows: Array, bounds: Array) -> tuple[Array, Array] | None:
    """Minimise |z|²/2 subject to rows @ z <= bounds, Eq. (O25).

    Return z and the Lagrange multiplier of each row, or None if no such z was found.

    From z = 0, the most violated constraint enters the active set, and z moves until it is met.
    An active constraint whose multiplier falls to zero on the way leaves the set.
    """
    # For arrays this small, `dot` takes half the time of `@`.
    size = rows.shape[1]
    vector = np.zeros(size)
    active: list[int] = []
    # Row k of these three belongs to the constraint active[k].
    normals, pseudo_inverse = np.zeros((size, size)), np.zeros((size, size))
    multipliers = np.zeros(size)
    entering: int | None = None
    entering_multiplier = 0.0
    for _ in range(20 + 10 * size):  # a guard against cycling through rounding errors
        if entering is None:
            violation = rows.dot(vector) - bounds
            for row in active:
                violation[row] = 0.0
            entering, entering_multiplier = int(violation.argmax()), 0.0
            if violation[entering] <= _VIOLATION_TOLERANCE:
                all_multipliers = np.zeros(len(rows))
                all_multipliers[active] = multipliers[: len(active)]
                return vector, all_multipliers
        # Split the entering normal into a combination of the active normals, and the rest. A move
        # along the rest keeps the active constraints met.
        normal, count = rows[entering], len(active)
        dual_direction = pseudo_inverse.dot(normal)
        direction = normal - dual_direction.dot(normals)
        square = float(direction.dot(direction))
        # The full step meets the entering constraint. The partial step zeroes a multiplier.
        full_step = math.inf
        if count < size and square > _DEPENDENCE_TOLERANCE * float(normal.dot(normal)):
            full_step = float(normal.dot(vector) - bounds[entering]) / square
        partial_step, leaving = _ratio_test(multipliers, dual_direction)
        step = min(full_step, partial_step)
        if step == math.inf:  # the constraints contradict each other
            return None
        vector -= step * direction
        multipliers -= step * dual_direction
        entering_multiplier += step
        # Either way the pseudo-inverse gets a rank-one update.
        if full_step <= partial_step:
            direction /= square
            pseudo_inverse -= dual_direction[:, None] * direction
            normals[count], pseudo_inverse[count] = normal, direction
            multipliers[count] = entering_multiplier
            active.append(entering)
            entering = None
        else:
            removed = pseudo_inverse[leaving].copy()
            shares = pseudo_inverse.dot(removed) / removed.dot(removed)
            pseudo_inverse -= shares[:, None] * removed
            for table in (normals, pseudo_inverse, multipliers):
                table[leaving] = table[count - 1]
                table[count - 1] = 0.0
            active[leaving] = active[-1]
            active.pop()
    return None


def _ratio_test(multipliers: Array, rates: Array) -> tuple[float, int]:
    """Return the least step that zeroes one of `multipliers - step * rates`, and its index."""
    step, first = math.inf, -1
    pairs = zip(multipliers.tolist(), rates.tolist(), strict=True)
    for index, (multiplier, rate) in enumerate(pairs):
        if rate > 0 and multiplier < step * rate:
            step, first = max(multiplier, 0.0) / rate, index
    return step, first
