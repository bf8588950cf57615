"""How hard to search: the budget of evaluations, and the numbers of samples and starts.

All follow from the number of variables and from the solver's estimate of its cost in CPU seconds,
never from a clock, so that a run can be repeated. See docs/theory/optimizers.md.

Every constant here is empirical. They set the cost of a search and its chance of finding the
global optimum.
"""

from typing import NamedTuple

import attrs

# What the search itself spends on each point, in CPU seconds.
_OVERHEAD_SECONDS = 5e-5
# A solver that takes longer iterates to a loose tolerance, so fine differences would be noise.
_SLOW_SOLVER_SECONDS = 0.1
# The default budget is the time of this many evaluations, held between these two times,
_WANTED_EVALUATIONS = 500
_MIN_SECONDS, _MAX_SECONDS = 45.0, 400.0
# but no more than this many times what the first round needs.
_MAX_BUDGET_IN_ROUNDS = 25
# The local searches of the first round, by the number of variables: each one multiplies the optima.
_STARTS_BY_DIMENSION = {1: 10, 2: 12, 3: 16, 4: 40}
_STARTS_IN_MANY_DIMENSIONS = 80
_MAX_STARTS_IN_LATER_ROUNDS = 300
_SAMPLES_PER_START = 70
_MAX_DEFAULT_SAMPLES = 50_000
# If every variable is stepped, the designs form a finite lattice. It is enumerated if that fits in
# the budget or in this time, up to this many designs.
_ENUMERATION_SECONDS = 20.0
_MAX_ENUMERATED = 600_000


class Round(NamedTuple):
    """The size of one round: `samples` points are screened, then `starts` local searches run.

    In between, differential evolution adds `offspring` more samples. That finds narrow valleys at
    less cost than further local searches would.
    """

    samples: int
    starts: int
    offspring: int = 0


@attrs.frozen(kw_only=True)
class Effort:
    """The sizes and tolerances of one global search.

    Attributes:
        budget: The most evaluations in all.
        first_round: The size of the first round.
        per_start: About how many evaluations one local search needs.
        max_enumerated: The most designs that a lattice may have and still be enumerated.
        tolerance: The length of move, in the unit cube, at which a local search ends.
        final_tolerance: The same, for the final refinement of the best design.
        difference_ratio: The finite-difference step, over the length of the last move.
    """

    budget: int
    first_round: Round
    per_start: int
    max_enumerated: int
    tolerance: float
    final_tolerance: float
    difference_ratio: float

    def round_after(self, last: Round, remaining: int) -> Round | None:
        """Return a round twice as large, or what `remaining` evaluations allow, if any."""
        if remaining < self.per_start:
            return None
        doubled = Round(2 * last.samples, min(2 * last.starts, _MAX_STARTS_IN_LATER_ROUNDS))
        fitted = _fit_to_budget(doubled, remaining, self.per_start)
        return fitted._replace(offspring=fitted.samples // 2)


def plan_effort(
    dimension: int,
    cost: float,
    samples: int | None,
    starts: int | None,
    max_evaluations: int | None,
) -> Effort:
    """Size a search in `dimension` variables at `cost` seconds a point, under the user's keys."""
    dimension = max(dimension, 1)
    cost = max(cost, 0.0) + _OVERHEAD_SECONDS
    is_slow = cost > _SLOW_SOLVER_SECONDS
    # A local search takes about 25 or 40 points, each with its gradient: dimension + 1 evaluations.
    per_start = (25 if is_slow else 40) * (dimension + 1)
    wanted_starts = starts or _STARTS_BY_DIMENSION.get(dimension, _STARTS_IN_MANY_DIMENSIONS)
    wanted_samples = samples or min(_SAMPLES_PER_START * wanted_starts, _MAX_DEFAULT_SAMPLES)
    needed = wanted_samples + wanted_starts * per_start
    budget = max_evaluations
    if budget is None:
        # Eq. (O3). Slow solvers get some minutes, and never less than one local search needs.
        seconds = min(max(_MIN_SECONDS, _WANTED_EVALUATIONS * cost), _MAX_SECONDS)
        affordable = max(int(seconds / cost), per_start + 10 * dimension)
        budget = min(affordable, _MAX_BUDGET_IN_ROUNDS * needed)
        # Make room for the samples and starts that the user asked for.
        budget = max(budget, 2 * (starts or 0) * per_start) + (samples or 0)
    fitted = _fit_to_budget(Round(wanted_samples, wanted_starts), budget, per_start)
    # A tight budget allows several local searches, but too few to find a narrow optimum by chance.
    # Nearly half of it then goes to differential evolution.
    is_tight = not (samples or starts) and 4 * per_start <= budget < 2 * needed
    if is_tight:
        fitted = Round(
            samples=budget // 6, starts=2 * budget // (3 * per_start), offspring=9 * budget // 20
        )
    enumerable = max_evaluations or max(budget, int(_ENUMERATION_SECONDS / cost))
    return Effort(
        budget=budget,
        first_round=Round(
            min(samples or fitted.samples, budget), starts or fitted.starts, fitted.offspring
        ),
        per_start=per_start,
        max_enumerated=min(enumerable, _MAX_ENUMERATED),
        tolerance=1e-4 if is_slow or is_tight else 1e-6,
        final_tolerance=1e-5 if is_slow else 1e-7,
        difference_ratio=2e-2 if is_slow else 1e-5,
    )


def _fit_to_budget(wanted: Round, budget: int, per_start: int) -> Round:
    """Cut a round down to a budget, of which the samples get at most a quarter.

    It keeps twice as many starts as the rest can pay for, since the best searches are served
    first and the others need not finish.
    """
    samples = max(min(wanted.samples, budget // 4), 1)
    return Round(samples, max(min(wanted.starts, 2 * (budget - samples) // per_start), 1))
