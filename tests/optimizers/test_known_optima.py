"""Problems whose optima are published or follow in closed form."""

import itertools

import numpy as np
import pytest


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(axis=0)


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def rosen_suzuki(x):
    a, b, c, d = x
    return a * a + b * b + 2 * c * c + d * d - 5 * a - 5 * b - 21 * c + 7 * d


def rosen_suzuki_limits(x):
    a, b, c, d = x
    return [
        a * a + b * b + c * c + d * d + a - b + c - d - 8,
        a * a + 2 * b * b + c * c + 2 * d * d - a - d - 10,
        2 * a * a + b * b + c * c + 2 * a - b - d - 5,
    ]


# name: objective, bounds, limits, least value. The least values of Rosen-Suzuki and of the crescent
# are published figures; the others are closed forms.
STANDARD = {
    "rosenbrock": (rosenbrock, [(-2, 2)] * 4, None, 0),
    "rastrigin": (
        lambda x: (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=0),
        [(-4, 5.12)] * 2,
        None,
        0,
    ),
    "rosen-suzuki": (rosen_suzuki, [(-3, 3)] * 4, rosen_suzuki_limits, -44),
    "rosen-suzuki as a minimax": (
        lambda x: rosen_suzuki(x) + 10 * np.max([0 * x[0], *rosen_suzuki_limits(x)], axis=0),
        [(-3, 3)] * 4,
        None,
        -44,
    ),
    "rosen-suzuki with one kinked limit": (
        rosen_suzuki,
        [(-3, 3)] * 4,
        lambda x: [np.max(rosen_suzuki_limits(x), axis=0)],
        -44,
    ),
    "a crescent in 0.007 % of the box": (
        lambda x: (x[0] - 10) ** 3 + (x[1] - 20) ** 3,
        [(13, 100), (0, 100)],
        lambda x: [
            100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2,
            (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81,
        ],
        -6961.81388,
    ),
    "a thin shell": (
        lambda x: x.sum(axis=0),
        [(-2, 2)] * 3,
        lambda x: [(x**2).sum(axis=0) - 1, 0.99999 - (x**2).sum(axis=0)],
        -(3**0.5),
    ),
    "a limit that does not apply": (
        rosenbrock,
        [(-2, 2)] * 2,
        lambda x: [np.full_like(x[0], -np.inf)],
        0,
    ),
    "a narrow cone": (
        lambda x: np.hypot(30 * (x[0] - 0.3) + 1 / x[1], 1 / x[1] - 5),
        [(0, 1), (0.08, 1)],
        None,
        0,
    ),
}


@pytest.mark.parametrize("name", STANDARD)
def test_standard_problems(landscape, method, name):
    value, bounds, limits, least = STANDARD[name]
    problem = landscape(value, bounds, limits=limits)
    problem.solve(method(starts=None if len(bounds) == 2 else 6))
    assert problem.excess == 0
    assert problem.best == pytest.approx(least, rel=2e-6, abs=2e-5)
    assert not problem.warnings


def test_one_search_follows_a_shallow_curved_kink(landscape, method):
    # The floor of the kink is a parabola, and falls a thousand times more gently than its sides.
    problem = landscape(
        lambda x: 10 * abs(x[1] - x[0] ** 2) + 0.01 * (x[0] - 0.2) ** 2, [(0, 1)] * 2
    )
    np.testing.assert_allclose(problem.solve(method(samples=1)), [[0.2, 0.04]], atol=2e-3)
    assert not problem.warnings


def test_a_badly_scaled_sum_of_squares_takes_few_evaluations(landscape, method):
    problem = landscape(
        None, [(-2, 2)] * 2, residuals=lambda x: [1e3 * (x[1] - x[0] ** 2), 1 - x[0]], start=0.2
    )
    np.testing.assert_allclose(problem.solve(method(samples=1)), [[1, 1]], atol=1e-5)
    assert len(problem.evaluated) < 300


def test_each_optimum_is_returned_once(landscape, method):
    optima = landscape(himmelblau, [(-5, 5)] * 2).solve(method())
    known = [(-3.779310, -3.283186), (-2.805118, 3.131312), (3, 2), (3.584428, -1.848126)]
    np.testing.assert_allclose(sorted(map(tuple, optima)), known, atol=1e-4)


def test_a_flat_valley_is_one_optimum(landscape, method):
    optima = landscape(lambda x: (x[0] + x[1] - 1) ** 2, [(0, 1)] * 2).solve(method())
    assert optima.sum(axis=1) == pytest.approx([1], abs=1e-5)


def test_a_limit_between_two_optima_keeps_them_apart(landscape, method):
    problem = landscape(lambda x: (x[0] - 0.1) ** 2, [(-1, 1)], limits=lambda x: [0.25 - x[0] ** 2])
    np.testing.assert_allclose(problem.solve(method()), [[0.5], [-0.5]], atol=1e-6)


def test_with_nothing_feasible_the_total_excess_is_least(landscape, method):
    problem = landscape(
        lambda x: x[1],
        [(-3, 3)] * 2,
        limits=lambda x: [(x[0] - side) ** 2 + x[1] ** 2 - 1 for side in (-2, 2)],
    )
    np.testing.assert_allclose(problem.solve(method()), [[0, 0]], atol=1e-4)
    assert problem.excess == pytest.approx(6)


def test_an_optimum_on_the_edge_of_failure(landscape, method):
    problem = landscape(
        lambda x: np.where(x[0] + 2 * x[1] < 1, np.inf, x[0] ** 2 + x[1] ** 2), [(0, 1)] * 2
    )
    problem.solve(method())
    assert problem.best == pytest.approx(0.2, abs=1e-4)


def test_a_staircase_is_climbed(landscape, method):
    problem = landscape(
        lambda x: -np.floor(200.5 * np.exp(-([[30], [100], [300]] * (x - 0.3) ** 2).sum(axis=0))),
        [(0, 1)] * 3,
        cost=0.01,
    )
    problem.solve(method())
    assert problem.best == -200


@pytest.mark.parametrize("seed", range(3))
def test_a_slow_noisy_peak_beside_a_cliff_in_a_mostly_flat_box(landscape, method, seed):
    widths = np.geomspace(1, 30, 8)[:, None]

    def efficiency(x):
        smooth = 0.5 * np.exp(-(widths * (x - 0.58) ** 2).sum(axis=0))
        oscillates = (smooth > 0.15) & (x.sum(axis=0) < 4.48)
        return smooth * oscillates * (1 + 1e-4 * np.sin(1e9 * x.sum(axis=0)))

    problem = landscape(lambda x: -efficiency(x), [(0, 1)] * 8, start=0.5, cost=0.8)
    problem.solve(method(), seed)
    on_the_edge = 0.5 * np.exp(-(0.16**2) / (1 / widths).sum())
    assert -problem.best > 0.97 * on_the_edge


def slanted_valley(x):
    return 300 * (x[1] - 0.37 * x[0] - 0.21) ** 2 + 0.01 * (x[0] - 0.6) ** 2


@pytest.mark.parametrize("keys", [{}, {"starts": 5}], ids=["enumerated", "searched"])
def test_the_best_of_a_lattice(landscape, method, keys):
    problem = landscape(
        slanted_valley, [(0, 1)] * 2, limits=lambda x: [x[0] - 0.55], levels=[101, 101]
    )
    problem.solve(method(**keys))
    every = np.array(list(itertools.product(np.linspace(0, 1, 101), repeat=2)))
    assert (problem.excess, problem.best) == pytest.approx(min(problem.ranks(every)))
    assert (len(problem.evaluated) == len(every)) == (not keys)


def test_enumeration_returns_each_optimum_once(landscape, method):
    problem = landscape(himmelblau, [(-5, 5), (-5, 5), (0, 0)], levels=[101, 101, 1])
    optima = problem.solve(method())
    known = [(-3.8, -3.3, 0), (-2.8, 3.1, 0), (3, 2, 0), (3.6, -1.9, 0)]
    np.testing.assert_allclose(sorted(map(tuple, optima)), known, atol=1e-9)


def test_continuous_variables_follow_a_stepped_one(landscape, method):
    problem = landscape(slanted_valley, [(0, 1)] * 2, levels=[41, 0])
    np.testing.assert_allclose(problem.solve(method())[0], [0.6, 0.432], atol=1e-5)
