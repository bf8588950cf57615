"""What holds for every problem, on random rugged ones with limits, steps and failures."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gyro

seeds = st.integers(0, 2**32 - 1)
levels = st.lists(st.sampled_from([0, 0, 0, 1, 2, 7, 400]), min_size=1, max_size=5)
costs = st.sampled_from([1e-5, 1e-2, 1.0])


def rugged(landscape, seed, levels, cost, scale=1.0):
    """The greater of two waves, under two wavy limits, failing where a fifth wave is high."""
    random = np.random.default_rng(seed)
    rates, phases = random.normal(0, 5, (5, len(levels), 1)), random.uniform(0, 6, (5, 1))

    def waves(x):
        return np.sin((rates * x).sum(axis=1) + phases)

    def value(x):
        return scale * np.where(waves(x)[4] > 0.6, np.inf, waves(x)[:2].max(axis=0) + x[0] ** 2)

    return landscape(
        value,
        [(0, 1)] * len(levels),
        limits=lambda x: list(waves(x)[2:4] + 0.3),
        levels=levels,
        start=random.random(len(levels)),
        cost=cost,
    )


@given(seeds, levels, costs, st.integers(1, 500))
def test_a_search_keeps_to_the_cube_the_steps_and_the_cap(
    landscape, method, seed, levels, cost, cap
):
    problem = rugged(landscape, seed, levels, cost)
    problem.solve(method(max_evaluations=cap), seed)
    points = np.vstack([problem.evaluated, problem.found])
    assert ((points >= 0) & (points <= 1)).all()
    steps = points * np.maximum(problem.levels - 1, 0)
    np.testing.assert_allclose(steps, np.rint(steps), atol=1e-9)
    assert len(np.unique(problem.evaluated, axis=0)) == len(problem.evaluated) <= cap
    assert 0 < max(problem.expected) <= cap


@given(seeds, levels, costs, st.integers(1, 500))
def test_the_best_point_seen_is_returned_and_no_failed_one(
    landscape, method, seed, levels, cost, cap
):
    problem = rugged(landscape, seed, levels, cost)
    problem.solve(method(max_evaluations=cap), seed)
    assert (problem.excess, problem.best) == min(problem.ranks(problem.evaluated))
    if np.isfinite(problem.best):
        assert np.isfinite(problem.score(problem.found).value).all()
    assert len(np.unique(problem.found, axis=0)) == len(problem.found)


@settings(max_examples=20)
@given(seeds, levels, costs, st.sampled_from([-100, -20, 0, 30, 100]))
def test_a_seed_repeats_the_search_at_any_scale(landscape, method, seed, levels, cost, power):
    # Scaling by a power of four is exact, so not one evaluated point may differ.
    plain, scaled = (rugged(landscape, seed, levels, cost, scale) for scale in (1, 4.0**power))
    for problem in (plain, scaled):
        problem.solve(method(max_evaluations=400), seed)
    np.testing.assert_array_equal(plain.evaluated, scaled.evaluated)
    np.testing.assert_array_equal(plain.found, scaled.found)


@settings(max_examples=10)
@given(st.floats(-12, 12), st.floats(-1e4, 1e4))
def test_the_optimum_ignores_scale_and_offset(landscape, method, exponent, offset):
    problem = landscape(
        lambda x: 10**exponent * (offset + x[0] + x[1]),
        [(-2, 2)] * 2,
        limits=lambda x: [x[0] ** 2 + x[1] ** 2 - 1],
    )
    optima = problem.solve(method(starts=3))
    np.testing.assert_allclose(optima, [[-(0.5**0.5)] * 2], atol=1e-3)


def test_seeds_differ(landscape, method):
    first, second = (rugged(landscape, 1, [0, 0], 1e-5) for _ in range(2))
    first.solve(method(max_evaluations=50), seed=1)
    second.solve(method(max_evaluations=50), seed=2)
    assert not np.array_equal(first.batches[0], second.batches[0])


def test_the_start_is_kept_when_nothing_else_works(landscape, method):
    problem = landscape(lambda x: np.where((x == 0.9).all(axis=0), 1.0, np.inf), [(0, 1)] * 3)
    np.testing.assert_array_equal(problem.solve(method(max_evaluations=2000)), [[0.9] * 3])


def test_running_out_of_evaluations_is_reported(landscape, method):
    for cap, warnings in ((12, 1), (None, 0)):
        problem = landscape(lambda x: ((x - 0.3) ** 2).sum(axis=0), [(0, 1)] * 3)
        problem.solve(method(max_evaluations=cap))
        assert sum("max_evaluations" in text for text in problem.warnings) == warnings


def test_an_objective_that_never_changes_is_reported(landscape, method):
    problem = landscape(lambda x: 0 * x[0], [(0, 1)] * 2)
    np.testing.assert_array_equal(problem.solve(method()), [[0.9, 0.9]])
    assert "scored the same" in problem.warnings[0]


@pytest.mark.parametrize(("cost", "seconds"), [(1e-3, 60), (0.05, 60), (1.0, 420)])
def test_effort_follows_the_cost(landscape, method, cost, seconds):
    problem = landscape(lambda x: np.sin(40 * x).sum(axis=0), [(0, 1)] * 6, cost=cost)
    problem.solve(method())
    assert len(problem.evaluated) * cost <= seconds


def test_samples_and_starts_are_obeyed(landscape, method):
    problem = landscape(lambda x: np.sin(20 * x[0]) + x[0], [(0, 1)], start=0.85)
    (local,) = problem.solve(method(samples=1))
    assert local[0] > 0.5
    problem.batches.clear()
    (best,) = problem.solve(method(samples=77, starts=1))
    assert len(problem.batches[0]) in range(74, 78)  # less any repeats on the bounds
    assert best[0] == pytest.approx((np.pi + np.arccos(1 / 20)) / 20, abs=1e-5)


@pytest.mark.parametrize("key", ["samples", "starts", "max_evaluations"])
@pytest.mark.parametrize("value", [0, 2.5, 10**9])
def test_bad_keys_are_refused(method, key, value):
    with pytest.raises(gyro.InputError, match=key):
        method(**{key: value})
