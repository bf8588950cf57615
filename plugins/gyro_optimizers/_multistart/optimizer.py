"""The base class of both optimizers: their keys, and the choice to enumerate or to search."""

import abc

import attrs
import numpy as np

import gyro
from gyro.kinds import Integer
from gyro.numerics import Array
from gyro_optimizers._multistart.effort import plan_effort
from gyro_optimizers._multistart.global_search import GlobalSearch
from gyro_optimizers._multistart.lattice import enumerate_optima, lattice_size
from gyro_optimizers._trials import Search, Trial, UnitCube


@attrs.frozen(kw_only=True)
class MultistartOptimizer(gyro.Optimizer):
    """A multistart trust-region SQP. A subclass adds the direct search that alternates with it."""

    samples: int | None = gyro.key(
        Integer(at_least=1, at_most=200_000),
        "How many designs to screen before the local searches; the first is the spec's own, so 1"
        " gives a purely local search. By default it follows from the solver's cost.",
        default=None,
    )
    starts: int | None = gyro.key(
        Integer(at_least=1, at_most=1000),
        "How many local searches to run. By default it follows from the solver's cost.",
        default=None,
    )
    max_evaluations: int | None = gyro.key(
        Integer(at_least=1, at_most=2_000_000),
        "The most designs that the search may solve. By default it follows from the solver's cost.",
        default=None,
    )

    @abc.abstractmethod
    def _direct_search(
        self, cube: UnitCube, start: Trial, size: float, random: np.random.Generator
    ) -> Search[tuple[Trial, float]]:
        """Run a few iterations of a derivative-free search from `start`, with moves of `size`.

        Return the best trial, and the size of move with which to go on.
        """

    def search(self, problem: gyro.Problem, random: np.random.Generator) -> Array:
        cube = UnitCube(problem.levels)
        effort = plan_effort(
            int(cube.free.sum()), problem.cost, self.samples, self.starts, self.max_evaluations
        )
        sized_by_user = self.samples is not None or self.starts is not None
        if lattice_size(cube) <= (1 if sized_by_user else effort.max_enumerated):
            return enumerate_optima(problem, cube)
        search = GlobalSearch(problem, cube, effort, self._direct_search, random)
        return search.run(single_round=sized_by_user)
