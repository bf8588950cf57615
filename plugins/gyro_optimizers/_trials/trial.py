"""An evaluated point, the order of such points, and the way in which a search asks for them."""

import math
from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np

from gyro.numerics import Array

# The index of the objective in a trial's `outputs`.
OBJECTIVE = 0
# An excess that grows by this factor is a discontinuity, not a slope. Empirical.
_CLIFF_FACTOR = 1e3


class Trial(NamedTuple):
    """A point of the unit cube, with its scores.

    `rank` is (total excess over the limits, value of the objective). Tuples compare from the left,
    so the lower rank is the better: feasible points come first and failed ones last. `outputs`
    holds the objective, then the excess of each limit, then the objective's residuals, if any.
    """

    rank: tuple[float, float]
    point: Array
    outputs: Array

    @property
    def total_excess(self) -> float:
        return self.rank[0]

    @property
    def value(self) -> float:
        return self.rank[1]

    @property
    def failed(self) -> bool:
        """Whether the solver found no answer."""
        return self.rank[1] == math.inf

    @property
    def finite(self) -> bool:
        """Whether every output is finite, so that differences may be taken."""
        return bool(np.isfinite(self.outputs).all())

    @property
    def feasible(self) -> bool:
        """Whether every limit is met."""
        return self.rank[0] == 0

    def is_over_cliff_from(self, other: "Trial") -> bool:
        """Return whether this trial failed, or its excess is discontinuously above `other`'s.

        Such a cliff lies where a metric under a limit ceases to exist, for example.
        """
        return self.failed or self.total_excess > _CLIFF_FACTOR * (1 + other.total_excess)


T = TypeVar("T")
# A search is a generator that returns a T. `trials = yield points` asks for an array of shape
# (points, variables) to be evaluated, and receives one trial for each row. Since a search never
# calls the solver itself, the requests of many searches can be evaluated as one batch.
Search = Generator[Array, list[Trial], T]


def by_rank(trial: Trial) -> tuple[float, float]:
    """The sort key that puts the best trial first."""
    return trial.rank


def best_of(first: Trial, *others: Trial) -> Trial:
    """Return the best trial; of equals, the first."""
    for other in others:
        if other.rank < first.rank:
            first = other
    return first
