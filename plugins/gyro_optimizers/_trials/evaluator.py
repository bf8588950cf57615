"""Evaluation of points by the problem, and their ranks. See docs/theory/optimizers.md."""

import numpy as np

import gyro
from gyro.numerics import Array
from gyro_optimizers._trials.cube import UnitCube
from gyro_optimizers._trials.trial import Trial


class Evaluator:
    """Evaluates points inside the cube, each at most once, and never more than `budget` of them.

    `limit_count`, the problem's number of limits, is known after the first evaluation.
    """

    def __init__(self, problem: gyro.Problem, cube: UnitCube, budget: int) -> None:
        self._problem = problem
        self._cube = cube
        self._cache: dict[bytes, Trial] = {}
        self.budget = budget
        self.limit_count = 0

    @property
    def remaining(self) -> int:
        """The number of evaluations left in the budget."""
        return self.budget - len(self._cache)

    def __call__(self, points: Array) -> list[Trial]:
        """Return a trial for each point; if the budget runs out, for the leading ones only."""
        points = self._cube.snap(points)
        keys = [point.tobytes() for point in points]
        new_rows = {key: row for row, key in enumerate(keys) if key not in self._cache}
        affordable = list(new_rows.values())[: self.remaining]
        if affordable:
            self._cache.update(zip(new_rows, self._evaluate(points[affordable]), strict=False))
        if len(affordable) < len(new_rows):
            first_unevaluated = list(new_rows)[len(affordable)]
            keys = keys[: keys.index(first_unevaluated)]
        return [self._cache[key] for key in keys]

    def _evaluate(self, points: Array) -> list[Trial]:
        scores = self._problem.evaluate(points.copy())
        self.limit_count = scores.excess.shape[1]
        # A limit that does not apply has an excess of -inf. A negative constant says the same,
        # and has a gradient.
        outputs = [scores.value[:, None], np.where(scores.excess == -np.inf, -1.0, scores.excess)]
        if scores.residuals is not None:
            outputs.append(scores.residuals)
        total_excess, value = ranks(scores)
        rank_of_each = zip(total_excess.tolist(), value.tolist(), strict=True)
        return list(map(Trial, rank_of_each, points, np.hstack(outputs)))


def ranks(scores: gyro.Scores) -> tuple[Array, Array]:
    """Return each point's total excess and value, both infinite where it failed."""
    total_excess = np.maximum(scores.excess, 0.0).sum(axis=1)  # Eq. (O1)
    failed = ~np.isfinite(scores.value) | np.isnan(total_excess)
    return np.where(failed, np.inf, total_excess), np.where(failed, np.inf, scores.value)
