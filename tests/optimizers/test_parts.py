"""The direct searches without the SQP, and the least-distance solver against scipy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from gyro_optimizers._sqp import TrustRegionSqp
from gyro_optimizers._sqp.active_set import shortest_vector


def test_the_direct_search_converges_without_the_sqp(landscape, method, monkeypatch):
    def stay_at_start(self, start, radius, iterations):
        yield start.point[None]
        return start, False

    monkeypatch.setattr(TrustRegionSqp, "run", stay_at_start)
    problem = landscape(
        lambda x: 5 * (x[0] - x[1]) ** 2 + (x[0] + x[1] - 0.6) ** 2 + (x[2] - 0.7) ** 2,
        [(0, 1)] * 3,
    )
    np.testing.assert_allclose(problem.solve(method(samples=1)), [[0.3, 0.3, 0.7]], atol=1e-4)


@settings(max_examples=200)
@given(st.integers(0, 2**32 - 1), st.integers(1, 8), st.integers(1, 20))
def test_the_shortest_vector_is_optimal_or_there_is_none(seed, size, count):
    random = np.random.default_rng(seed)
    # Drawing with replacement makes some rows parallel.
    rows = random.normal(size=(count, size))[random.integers(count, size=count)]
    bounds = random.normal(size=count)
    solution = shortest_vector(rows, bounds)
    assert (solution is not None) == linprog(
        np.zeros(size), rows, bounds, bounds=(None, None)
    ).success
    if solution is not None:
        vector, multipliers = solution
        # The Karush-Kuhn-Tucker conditions, which prove a convex programme's optimum.
        slack = bounds - rows @ vector
        assert min(slack.min(), multipliers.min()) > -1e-7
        assert vector == pytest.approx(-multipliers @ rows, abs=1e-6)
        assert slack[multipliers > 0] == pytest.approx(0, abs=1e-7)
