"""The checks of objectives and optimizers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gyro._errors import InputError
from gyro._interfaces import Objective, Optimizer, Problem, Scores
from gyro.numerics import Array
from gyro.testing._declarations import check_declarations
from gyro.testing._rules import checking, require

_MOST_EVALUATIONS = 2_000_000


def check_objective(objective: Objective, metrics: Mapping[str, ArrayLike]) -> None:
    """Check an objective on a few designs: for each metric that it uses, a list of values."""
    with checking(objective):
        check_declarations(objective, Objective)
        names = objective.uses()
        require(not isinstance(names, str), "must return a list of names from uses(), not one")
        names = list(names)
        require(names, "uses no metric")
        if missing := [name for name in names if np.size(metrics.get(name, ())) < 2]:
            raise InputError(f"give two or more values for each of {', '.join(missing)}")
        _check_scores(objective, {name: np.array(metrics[name], dtype=float) for name in names})


def _check_scores(objective: Objective, columns: Mapping[str, Array]) -> None:
    size = len(next(iter(columns.values())))

    def score(rows: slice) -> Array:
        given = {name: column[rows].copy() for name, column in columns.items()}
        scores = np.asarray(objective.score(given), dtype=float)
        unchanged = all(np.array_equal(given[name], columns[name][rows]) for name in columns)
        require(unchanged, "changes the metrics that it is given")
        return scores

    scores = score(slice(None))
    require(scores.shape == (size,), f"returns scores of shape {scores.shape} for {size} designs")
    require((scores > -np.inf).all(), "returns NaN or -inf as a score")
    require(np.array_equal(scores, score(slice(None))), "gives two scores for one design")
    alone = np.concatenate([score(slice(row, row + 1)) for row in range(size)])
    require(np.allclose(scores, alone, 1e-9, 0), "lets other designs change a design's score")
    if (terms := objective.residuals(columns)) is not None:
        require(
            np.shape(terms)[:-1] == (size,) and np.allclose((terms**2).sum(1), scores, 1e-9, 0),
            "must return residuals of shape (designs, terms), whose squares sum to the score",
        )


class _Bowl(Problem):
    """A sum of squares. An `awkward` one has a limit, and a region where every point fails."""

    cost, keep = 1.0, 2

    def __init__(self, levels: list[int], awkward: bool = False, solvable: float = 0.9) -> None:
        self.levels = np.array(levels, dtype=np.int64)
        self.start = np.full(len(levels), 0.75)
        self.awkward, self.solvable = awkward, solvable
        self.asked: list[Array] = []
        self.count = 0

    def checked(self, points: Any, verb: str) -> Array:
        points = np.array(points, dtype=float)
        require(
            points.ndim == 2 and points.shape[1] == len(self.levels),
            f"{verb} points of shape {points.shape}, not (points, {len(self.levels)})",
        )
        require((abs(points - 0.5) <= 0.5 + 1e-12).all(), f"{verb} a point outside the unit cube")
        return points

    def evaluate(self, points: Array) -> Scores:
        self.asked.append(self.checked(points, "evaluates"))
        self.count += len(points)
        require(len(points), "evaluates an empty set of points")
        require(self.count <= _MOST_EVALUATIONS, "does not end its search")
        return self.scores(self.asked[-1])

    def scores(self, points: Array) -> Scores:
        steps = np.maximum(self.levels - 1, 1)
        points = np.where(self.levels > 0, np.rint(points * steps) / steps, points)
        failed = (points[:, :1] > self.solvable) & self.awkward
        residuals = np.where(failed, np.inf, points - 0.2)
        excess = np.where(failed, np.inf, 0.4 - points[:, :1])[:, : int(self.awkward)]
        value = (residuals**2).sum(axis=1)
        return Scores(value=value, excess=excess, residuals=None if self.awkward else residuals)


def _search(optimizer: Optimizer, problem: _Bowl) -> Array:
    found = optimizer.search(problem, np.random.default_rng(1))
    return problem.checked(found, "returns") if len(found) else np.empty((0, len(problem.levels)))


def check_optimizer(optimizer: Optimizer) -> None:
    """Run an optimizer on small problems: it must stay in bounds, be repeatable, and improve."""
    with checking(optimizer):
        check_declarations(optimizer, Optimizer)
        for levels, awkward in (([0], False), ([0, 0], False), ([0, 5], True)):
            problem, replay = _Bowl(levels, awkward), _Bowl(levels, awkward)
            found = _search(optimizer, problem)
            same = np.array_equal(found, _search(optimizer, replay))
            require(
                same
                and len(problem.asked) == len(replay.asked)
                and all(map(np.array_equal, problem.asked, replay.asked)),
                "searches in two ways from one seed; take all chance from `random`",
            )
            scores, start = problem.scores(found), problem.scores(problem.start[None])
            require(
                ((scores.value < start.value) & (scores.excess <= 0).all(axis=1)).any(),
                "returns no design that beats the start" + " and keeps to the limit" * awkward,
            )
        _search(optimizer, _Bowl([0], awkward=True, solvable=-1))
