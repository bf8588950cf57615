"""The 60 GHz window, by both optimizers and by scipy's differential evolution, over ten seeds.

All three search the same problem through gyro, so only the method differs. gyro's two share
one multistart SQP; differential evolution is the independent method.
"""

import time

import attrs
import numpy as np
from harness import SPECS, claim, finish, show
from scipy.optimize import NonlinearConstraint, differential_evolution

import gyro
from gyro_optimizers.pattern_search import PatternSearch
from gyro_optimizers.simplex import Simplex

SEEDS = range(10)
GOAL = 1.048
# The CPU seconds and the evaluations of each search since the last clearing.
searches: list[tuple[float, int]] = []


class Counted(gyro.Problem):
    """A problem that counts its points."""

    def __init__(self, problem):
        self.problem, self.points = problem, 0
        self.levels, self.start = problem.levels, problem.start
        self.cost, self.keep = problem.cost, problem.keep

    def evaluate(self, points):
        self.points += len(points)
        return self.problem.evaluate(points)


def evolve(problem, random):
    """Run differential evolution, a generation to a batch, solving each point once."""
    known = {}

    def scores(columns):
        points = np.clip(np.reshape(columns, (len(problem.start), -1)).T, 0, 1)
        new = [point for point in points if point.tobytes() not in known]
        if new:
            found = problem.evaluate(np.array(new))
            rows = np.column_stack([found.value, found.excess])
            known.update(zip((point.tobytes() for point in new), rows, strict=True))
        return np.array([known[point.tobytes()] for point in points]).T

    return differential_evolution(
        lambda columns: scores(columns)[0] if np.size(columns) else np.empty(0),
        [(0, 1)] * len(problem.start),
        constraints=NonlinearConstraint(lambda columns: scores(columns)[1:], -np.inf, 0),
        tol=1e-3,
        seed=random,
        polish=False,
        vectorized=True,
        updating="deferred",
    ).x[None]


def metered(search):
    """Return an optimizer that runs `search` and records what it used."""

    @attrs.frozen(kw_only=True)
    class Metered(gyro.Optimizer):
        type_name = "metered"

        def search(self, problem, random):
            counted, start = Counted(problem), time.process_time()
            optima = search(counted, random)
            searches.append((time.process_time() - start, counted.points))
            return optima

    return Metered


def compare(name, search, has_targets=True):
    searches.clear()
    changes = {"optimizer.type": metered(search)}
    results = [
        gyro.run(SPECS / "window_60ghz.yaml", set=changes | {"optimizer.seed": seed}, workers=1)
        for seed in SEEDS
    ]
    vswr = [result.metrics["vswr_max"] if result.feasible else np.inf for result in results]
    seconds, evaluations = np.median(searches, axis=0)
    reached = f"{name}: seeds of {len(SEEDS)} with VSWR at most {GOAL}, inside every limit"
    if has_targets:
        claim(reached, sum(each <= GOAL for each in vswr), at_least=len(SEEDS))
    else:
        show(reached, sum(each <= GOAL for each in vswr))
    show(f"{name}: worst seed's VSWR, less 1", max(vswr) - 1)
    show(f"{name}: evaluations, median", evaluations)
    show(f"{name}: CPU time of the search, median", seconds, "s")


if __name__ == "__main__":
    compare("simplex", Simplex().search)
    compare("pattern-search", PatternSearch().search)
    compare("differential evolution", evolve, has_targets=False)
    finish()
