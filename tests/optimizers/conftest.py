import numpy as np
import pytest

import gyro
from gyro_optimizers.pattern_search import PatternSearch
from gyro_optimizers.simplex import Simplex


class Landscape(gyro.Problem):
    """A test problem, from functions of x[variable, point]. It records the points evaluated."""

    def __init__(
        self, value, bounds, *, limits=None, residuals=None, levels=None, start=0.9, cost=1e-5
    ):
        self.value, self.limits, self.residuals = value, limits, residuals
        self.low, self.high = np.array(bounds, dtype=float).T
        self.levels = np.array(levels or [0] * len(bounds))
        self.start = np.full(len(bounds), start, dtype=float)
        self.cost, self.keep = cost, 10
        self.batches, self.warnings, self.expected = [], [], []

    def score(self, points):
        x = (self.low + points * (self.high - self.low)).T
        residuals = np.column_stack(self.residuals(x)) if self.residuals else None
        value = self.value(x) if residuals is None else (residuals**2).sum(axis=1)
        excess = np.column_stack(self.limits(x)) if self.limits else np.empty((len(points), 0))
        excess = np.where(np.isinf(value)[:, None], np.inf, excess)
        return gyro.Scores(value=value, excess=excess, residuals=residuals)

    def evaluate(self, points):
        self.batches.append(points.copy())
        return self.score(points)

    def expect(self, evaluations):
        self.expected.append(evaluations)

    def warn(self, message):
        self.warnings.append(message)

    @property
    def evaluated(self):
        return np.vstack(self.batches)

    def ranks(self, points):
        scores = self.score(points)
        return list(zip(np.maximum(scores.excess, 0).sum(axis=1), scores.value, strict=True))

    def solve(self, optimizer, seed=0):
        """Search, keep the best rank as `excess` and `best`, and return the optima, best first."""
        self.found = optimizer.search(self, np.random.default_rng(seed))
        ranks = self.ranks(self.found)
        self.excess, self.best = min(ranks)
        order = sorted(range(len(ranks)), key=ranks.__getitem__)
        return self.low + self.found[order] * (self.high - self.low)


@pytest.fixture(scope="session")
def landscape():
    return Landscape


@pytest.fixture(scope="session", params=[Simplex, PatternSearch], ids=lambda cls: cls.type_name)
def method(request):
    return request.param
