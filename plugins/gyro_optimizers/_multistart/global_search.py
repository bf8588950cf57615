"""The main loop of the multistart: rounds of screening and local searches, each twice the last.

When another round is unlikely to find anything better, the best optimum is refined and equal
optima are merged. See docs/theory/optimizers.md. The constants here are empirical.
"""

import numpy as np

import gyro
from gyro.numerics import Array
from gyro_optimizers._multistart.batching import RunningSearch, run_in_batches
from gyro_optimizers._multistart.effort import Effort, Round
from gyro_optimizers._multistart.lattice import search_lattice
from gyro_optimizers._multistart.local_search import DirectSearch, local_search, refine_optimum
from gyro_optimizers._multistart.merging import merge_optima, value_resolution
from gyro_optimizers._multistart.screening import (
    choose_starts,
    evolve_samples,
    first_samples,
    later_samples,
    sample_spacing,
)
from gyro_optimizers._sqp import TrustRegionSqp
from gyro_optimizers._trials import Evaluator, Trial, UnitCube, best_of

# The search is over once this many local searches have reached the best value,
_CONFIRMATIONS = 3
# and at most these shares of them ended where no other did: at a feasible optimum, and at any.
_MAX_FEASIBLE_SINGLETON_SHARE = 0.1
_MAX_SINGLETON_SHARE = 0.3
# An infeasible optimum confirms the best one if its total excess is within this factor.
_SAME_EXCESS_FACTOR = 1.001
# The search gives up after this many rounds in which no sample was worth starting from.
_MAX_ROUNDS_WITHOUT_STARTS = 3
# A later round samples variants of this many of the best optima.
_PARENT_OPTIMA = 8
# The generations of differential evolution in one round.
_GENERATIONS = 10
# A local search begins with moves of half the samples' spacing, held between these sizes.
_MIN_FIRST_SIZE, _MAX_FIRST_SIZE = 0.01, 0.1
# If every variable is stepped, this many of the best optima are refined; otherwise only the best.
_REFINED_ON_LATTICE = 3


class GlobalSearch:
    """The state of one multistart search: its samples, and its local searches, best first."""

    def __init__(
        self,
        problem: gyro.Problem,
        cube: UnitCube,
        effort: Effort,
        direct_search: DirectSearch,
        random: np.random.Generator,
    ) -> None:
        self._problem = problem
        self._cube = cube
        self._effort = effort
        self._direct_search = direct_search
        self._random = random
        self._evaluate = Evaluator(problem, cube, effort.budget)
        # The rounds must leave some evaluations for the refinement and the merging that follow.
        self._merging_reserve = min(effort.budget // 40, 20 * problem.keep)
        refinement_reserve = min(effort.budget // 30, effort.per_start)
        self._reserve_after_rounds = self._merging_reserve + refinement_reserve
        self._samples: list[Trial] = []
        self._searches: list[RunningSearch] = []

    def run(self, *, single_round: bool) -> Array:
        """Return the distinct optima, best first."""
        next_round: Round | None = self._effort.first_round
        rounds = 0
        while next_round is not None:
            self._run_round(next_round)
            rounds += 1
            if single_round or self._should_stop(rounds):
                break
            available = self._evaluate.remaining - self._reserve_after_rounds
            next_round = self._effort.round_after(next_round, available)
        if not self._searches:
            return self._best_of_flat_samples()
        self._refine_best()
        best_search, *others = self._searches
        if not best_search.finished:
            self._problem.warn(
                f"The search ran out of evaluations ({self._effort.budget}) before it converged,"
                " so a better design may lie close by. Raise optimizer.max_evaluations, or run"
                " again from this design."
            )
        optima = [best_search.best, *(search.best for search in others if search.finished)]
        resolution = value_resolution(best_search.best, self._samples)
        # Merging shortens the list, so it gets more optima than the user wants to keep.
        distinct = merge_optima(optima[: 3 * self._problem.keep], resolution, self._evaluate)
        return np.array([optimum.point for optimum in distinct])

    def _run_round(self, sizes: Round) -> None:
        """Screen new samples, and run local searches from the best of them."""
        cube, effort, evaluate, random = self._cube, self._effort, self._evaluate, self._random
        round_cost = sizes.samples + sizes.offspring + sizes.starts * effort.per_start
        self._problem.expect(effort.budget - max(evaluate.remaining - round_cost, 0))
        if self._samples:
            optima = [search.best.point for search in self._searches[:_PARENT_OPTIMA]]
            parents = np.array(optima or [self._problem.start])
            samples = evaluate(later_samples(cube, parents, sizes.samples, random))
            spec_design = None
        else:
            samples = evaluate(first_samples(cube, self._problem.start, sizes.samples, random))
            spec_design = samples[0]
        self._samples += samples
        spacing = sample_spacing(sizes.samples, int(cube.free.sum()))
        if sizes.offspring >= _GENERATIONS:
            spacing /= 3  # the offspring crowd into the good regions
            per_generation = sizes.offspring // _GENERATIONS
            for _ in range(_GENERATIONS):
                samples += evaluate(evolve_samples(samples, per_generation, spacing, random))
        first_size = min(max(spacing / 2, _MIN_FIRST_SIZE), _MAX_FIRST_SIZE)
        for start in choose_starts(samples, sizes.starts, spacing, spec_design):
            search = local_search(
                self._direct_search, cube, evaluate.limit_count, effort, start, first_size, random
            )
            self._searches.append(RunningSearch(search, start))
        if self._searches:
            self._searches = run_in_batches(
                self._searches, evaluate, effort.per_start, self._reserve_after_rounds
            )

    def _should_stop(self, rounds: int) -> bool:
        """Return whether another round is unlikely to find a better optimum.

        A singleton is an optimum that only one local search reached. The singletons' share of all
        searches estimates the chance that the next search ends somewhere new (Good, 1953).
        """
        if not self._searches:
            return rounds == _MAX_ROUNDS_WITHOUT_STARTS
        best = self._searches[0].best
        resolution = value_resolution(best, self._samples)
        confirmations = singletons = feasible_singletons = 0
        for search in self._searches:
            excess, value = search.best.rank
            same_excess = excess <= _SAME_EXCESS_FACTOR * best.total_excess
            if same_excess and (excess > 0 or value <= best.value + resolution):
                confirmations += search.multiplicity
            elif search.multiplicity == 1:
                singletons += 1
                feasible_singletons += search.best.feasible
        total = sum(search.multiplicity for search in self._searches)
        return (  # Eq. (O6)
            confirmations >= _CONFIRMATIONS
            and feasible_singletons <= _MAX_FEASIBLE_SINGLETON_SHARE * total
            and singletons <= _MAX_SINGLETON_SHARE * total
        )

    def _refine_best(self) -> None:
        """Converge the best designs further than every local search could afford to."""
        cube, effort, evaluate = self._cube, self._effort, self._evaluate
        if cube.continuous.any():
            sqp = TrustRegionSqp(
                cube,
                evaluate.limit_count,
                cube.continuous,
                effort.final_tolerance,
                effort.difference_ratio,
            )
            refinements = [refine_optimum(sqp, self._searches[0].best)]
        else:
            patience = min(evaluate.remaining // 8, 20 * effort.per_start)
            refinements = [
                search_lattice(cube, search.best, patience)
                for search in self._searches[:_REFINED_ON_LATTICE]
            ]
        for search, refinement in zip(self._searches, refinements, strict=False):
            running = RunningSearch(refinement, search.best)
            run_in_batches([running], evaluate, effort.per_start, self._merging_reserve)
            search.best = running.best
        self._searches.sort(key=lambda search: search.best.rank)

    def _best_of_flat_samples(self) -> Array:
        """Return the best sample, when all that did not fail scored the same."""
        best = best_of(*self._samples)
        # A spec may ask only that its limits be met. Then feasible designs rightly score the same.
        meets_limits = best.feasible and self._evaluate.limit_count > 0
        if not best.failed and not meets_limits:
            self._problem.warn(
                "Every design that the search solved scored the same, so it had nothing to follow."
                " Check that the varied values affect the objective, or start from a design that"
                " works and narrow the ranges round it."
            )
        return best.point[None]
