"""One local search: a direct search and the SQP take turns, at a falling size of move.

The SQP converges quickly where the outputs have gradients, and follows limits and kinks. The
direct search (the simplex, or the pattern search) needs no gradients, so it makes progress where
the outputs are noisy or flat. Sizes are lengths in the unit cube. The constants are empirical.
"""

from collections.abc import Callable

import numpy as np

from gyro_optimizers._multistart.effort import Effort
from gyro_optimizers._multistart.lattice import search_lattice, search_mixed
from gyro_optimizers._sqp import TrustRegionSqp
from gyro_optimizers._trials import Search, Trial, UnitCube, distance

# direct_search(cube, start, size, random) returns its best trial, and the size to go on with.
DirectSearch = Callable[[UnitCube, Trial, float, np.random.Generator], Search[tuple[Trial, float]]]

# No direct search goes on with larger moves than this.
LARGEST_DIRECT_SIZE = 0.25

# The most turns that each of the two methods takes.
_MAX_TURNS = 60
# Moves that count as none, in units of the tolerance: by the direct search after the SQP has
# converged, by both methods in one turn, and by one run of the final refinement.
_CONFIRMING_MOVE = 10
_STALLED_MOVE = 30
_REFINED_MOVE = 100
# The size of move, and the trust radius, with which to look round a point that is nearly optimal.
_FINE_SIZE = 1e-3
_MAX_REFINEMENTS = 4


def local_search(
    direct_search: DirectSearch,
    cube: UnitCube,
    limit_count: int,
    effort: Effort,
    start: Trial,
    size: float,
    random: np.random.Generator,
) -> Search[Trial]:
    """Return the local optimum that `start` leads to, beginning with moves of `size`."""
    tolerance = effort.tolerance
    sqp = TrustRegionSqp(cube, limit_count, cube.free, tolerance, effort.difference_ratio)
    smallest_size = (
        tolerance if cube.continuous.any() else cube.lattice_step[cube.stepped].min() / 2
    )
    best, sqp_converged, stalled_at = start, False, None
    for _ in range(_MAX_TURNS):
        before = best
        best, direct_size = yield from direct_search(cube, best, size, random)
        if sqp_converged and distance(best.point, before.point) <= _CONFIRMING_MOVE * tolerance:
            break
        if best is not stalled_at:
            best, sqp_converged = yield from sqp.run(best, size, _sqp_iterations(cube))
            # Gauss-Newton fails on large residuals and on the worst of several sums of squares.
            # So a run that did not converge is followed by one with the other kind of curvature.
            sqp = sqp._replace(use_gauss_newton=sqp_converged or not sqp.use_gauss_newton)
        moved = distance(best.point, before.point)
        if moved <= _STALLED_MOVE * tolerance:
            if direct_size <= smallest_size:
                break
            stalled_at = best
        if sqp_converged:
            # The direct search has only to confirm the optimum, so it looks closer.
            size = min(direct_size, size / 8)
        else:
            size = max(direct_size, min(size, moved / 4))
        size = max(size, smallest_size, min(moved / 4, _FINE_SIZE))
    if not cube.stepped.any():
        return best
    if cube.continuous.any():
        return (yield from search_mixed(sqp._replace(free=cube.continuous), best))
    patience = min(effort.per_start, effort.budget // 30)
    return (yield from search_lattice(cube, best, patience))


def refine_optimum(sqp: TrustRegionSqp, start: Trial) -> Search[Trial]:
    """Restart the SQP until the point stops moving, since a run's old gradients can mislead it."""
    best = start
    for _ in range(_MAX_REFINEMENTS):
        before = best
        best, _ = yield from sqp.run(best, _FINE_SIZE, _sqp_iterations(sqp.cube))
        if distance(best.point, before.point) <= _REFINED_MOVE * sqp.tolerance:
            break
    return best


def _sqp_iterations(cube: UnitCube) -> int:
    """Return the most iterations for one run of the SQP: BFGS needs more in more variables."""
    return 20 + 10 * cube.dimension
