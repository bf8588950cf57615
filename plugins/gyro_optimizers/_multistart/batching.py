"""Advancing many local searches together, so that their points are evaluated in shared batches.

A batch can be solved as one array, or on several cores. The constants here are empirical.
"""

import numpy as np

from gyro_optimizers._trials import Evaluator, Search, Trial, best_of

# Searches whose best points come this close (Euclidean, in the unit cube) are in the same basin.
_SAME_BASIN_DISTANCE = 4e-3
# The searches are ranked, and duplicates dropped, once in this many batches.
_BATCHES_PER_RANKING = 4


class RunningSearch:
    """A local search in progress.

    Attributes:
        best: The best trial that it has seen.
        requested: The points that it is waiting to have evaluated.
        evaluations: How many trials it has received.
        multiplicity: How many searches have come to this same basin, itself included.
        finished: Whether it has ended, for any reason but the end of the budget.
    """

    def __init__(self, search: Search[Trial], start: Trial) -> None:
        self._search = search
        self.best = start
        self.requested = np.empty((0, len(start.point)))
        self.evaluations = 0
        self.multiplicity = 1
        self.finished = False
        self._resume(None)

    def advance(self, trials: list[Trial]) -> None:
        """Take the trials of the requested points; there are too few if the budget ran out."""
        self.best = best_of(self.best, *trials)
        self.evaluations += len(trials)
        if len(trials) == len(self.requested):
            self._resume(trials)

    def _resume(self, trials: list[Trial] | None) -> None:
        try:
            self.requested = next(self._search) if trials is None else self._search.send(trials)
        except StopIteration:
            self.finished = True


def run_in_batches(
    searches: list[RunningSearch], evaluate: Evaluator, per_start: int, reserve: int
) -> list[RunningSearch]:
    """Advance the searches until all finish or only `reserve` evaluations are left.

    `per_start` is about how many evaluations one search needs. As the budget runs low the worst
    searches wait, so that the best can finish. Return the searches, best first, without those
    that entered the basin of a better one.
    """
    while True:
        searches = _drop_duplicates(sorted(searches, key=lambda search: search.best.rank))
        for place, search in enumerate(searches[1:], start=1):
            # A slow search that ranks low is not worth converging. The runner-up may take 14 times
            # the usual number of evaluations, and one far down the list twice.
            search.finished |= search.evaluations > per_start * (2 + 12 / place)
        # On average, a search in progress needs half of `per_start` more.
        affordable = max(2 * (evaluate.remaining - reserve) // per_start - 1, 1)
        active = [search for search in searches if not search.finished][:affordable]
        if not active or evaluate.remaining <= reserve:
            return searches
        for _ in range(_BATCHES_PER_RANKING):
            if active and evaluate.remaining > reserve:
                active = _evaluate_batch(active, evaluate)


def _evaluate_batch(searches: list[RunningSearch], evaluate: Evaluator) -> list[RunningSearch]:
    """Evaluate the requests of all the searches as one batch. Return those not yet finished."""
    trials = evaluate(np.concatenate([search.requested for search in searches]))
    first = 0
    for search in searches:
        last = first + len(search.requested)
        search.advance(trials[first:last])
        first = last
    return [search for search in searches if not search.finished]


def _drop_duplicates(searches: list[RunningSearch]) -> list[RunningSearch]:
    """Drop each search that is in the basin of an earlier one, whose multiplicity then grows."""
    points = np.array([search.best.point for search in searches])
    squared_norms = (points**2).sum(axis=1)
    squared_distances = squared_norms[:, None] + squared_norms - 2 * points @ points.T
    first_in_basin = (squared_distances < _SAME_BASIN_DISTANCE**2).argmax(axis=1).tolist()
    for index in reversed(range(len(searches))):
        if first_in_basin[index] != index:
            searches[first_in_basin[index]].multiplicity += searches[index].multiplicity
    return [search for index, search in enumerate(searches) if first_in_basin[index] == index]
