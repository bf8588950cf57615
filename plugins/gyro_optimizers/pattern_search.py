"""The `pattern-search` optimizer: the shared multistart SQP, with a generalised pattern search.

Only the pattern search is here. The global search is in `_multistart`, and the SQP, which does
most of the converging, in `_sqp`. The equations are in docs/theory/optimizers.md.
"""

from typing import ClassVar

import attrs
import numpy as np

import gyro
from gyro.numerics import Array
from gyro_optimizers._multistart import LARGEST_DIRECT_SIZE, MultistartOptimizer
from gyro_optimizers._trials import Search, Trial, UnitCube, best_of

__all__ = ["PatternSearch"]

# The SQP takes its turn after this many polls, or this many that find nothing better. Empirical.
_MAX_POLLS = 4
_MAX_FAILED_POLLS = 2


@attrs.frozen(kw_only=True)
class PatternSearch(MultistartOptimizer):
    """A global search: multistart trust-region SQP, alternating with a pattern search.

    It samples the whole range, runs a local search from each of the best distinct designs, and
    merges equal optima. In a local search, sequential quadratic programming (SQP) does most of the
    converging, along limits and kinks too. Between its runs, a few polls of the designs round the
    best one, with Hooke and Jeeves's pattern moves, make progress where the objective is noisy or
    flat. All but the polling is shared with `simplex`.
    """

    type_name: ClassVar[str] = "pattern-search"

    def _direct_search(
        self, cube: UnitCube, start: Trial, size: float, random: np.random.Generator
    ) -> Search[tuple[Trial, float]]:
        axes = np.eye(cube.dimension)[cube.free]
        best, directions, failed_polls = start, axes, 0
        for _ in range(_MAX_POLLS):
            moves = directions * np.maximum(size, cube.lattice_step)
            polled = yield best.point + np.concatenate([moves, -moves])  # Eq. (O10)
            found = best_of(best, *polled)
            if found is not best:
                extrapolated = yield _pattern_moves(start, best, found, polled)
                best = best_of(found, *extrapolated)
                continue
            size, failed_polls = size / 2, failed_polls + 1
            if failed_polls == _MAX_FAILED_POLLS:
                break
            directions = _random_directions(axes, random)
        return best, size if failed_polls else min(2 * size, LARGEST_DIRECT_SIZE)


def _pattern_moves(start: Trial, centre: Trial, found: Trial, polled: list[Trial]) -> Array:
    """Return two points that extrapolate a successful poll round `centre`, Eq. (O11).

    One makes all the poll's improving moves at once. The other repeats the whole move from
    `start` to `found`, the poll's best point.
    """
    forward, backward = polled[: len(polled) // 2], polled[len(polled) // 2 :]
    best_on_each_line = [best_of(centre, *pair) for pair in zip(forward, backward, strict=True)]
    combined = centre.point + sum(trial.point - centre.point for trial in best_on_each_line)
    return np.array([combined, 2 * found.point - start.point])


def _random_directions(axes: Array, random: np.random.Generator) -> Array:
    """Return orthogonal directions at a random angle, by a Householder reflection of the axes."""
    normal = random.standard_normal(len(axes))
    return axes - 2 * np.outer(normal, normal @ axes) / (normal @ normal)  # Eq. (O12)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [PatternSearch]
