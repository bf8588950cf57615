"""Walls and windows together, and the search of a band."""

import numpy as np
import pytest
from scipy import optimize
from support.tapers import cones, largest_difference, scattering, solve

import gyro
from gyro_taper._scattering import band, purity
from gyro_taper._scattering.rational import fit_rational
from gyro_taper.line import Line
from gyro_taper.output_line import OutputLine
from gyro_waveguide import Wall
from gyro_window.stack import DielectricStack
from gyro_window.transfer_matrix import TransferMatrix

UPTAPER = cones([7, 16, 16], [70, 30])


def stack(*layers, **keys):
    names = ("thickness", "permittivity", "loss_tangent")
    return DielectricStack(layers=[dict(zip(names, row, strict=True)) for row in layers], **keys)


@pytest.mark.parametrize("method", ["solymar", "mode-matching"])
def test_a_detuned_disk_behind_an_uptaper(method):
    line = Line(parts=[UPTAPER, stack((2.3e-3, 9.6, 6.8e-4))])
    solution = solve(line, "TE0,2", 60, OutputLine, power=2e5, method=method)
    metrics = solution.metrics
    assert [metrics[name] for name in ("transmitted", "reflected", "mode_purity")] == pytest.approx(
        [0.65752, 0.33554, 0.90042], abs=1e-4
    )
    assert metrics["vswr_center"] == pytest.approx(3.7535, abs=1e-3)
    assert metrics["absorbed_power"] == pytest.approx([1388.8], abs=1)
    assert sum(solution.power_sinks.values()) + solution.output.power == pytest.approx(2e5)


@pytest.mark.parametrize("method", ["solymar", "mode-matching"])
def test_two_windows_between_walls_of_different_metals(method):
    parts = [
        cones([7, 16, 16], [70, 30], conductivity=5.8e7),
        stack((2.3e-3, 9.6, 7e-4)),
        cones([16, 16], [12], conductivity=1e7),
        stack((1.3e-3, 3.8, 1e-3), (1e-3, 9.6, 2e-3), symmetric=True),
        cones([16, 10], [40]),
    ]
    metrics = solve(Line(parts=parts), "TE0,2", 60, OutputLine, power=1, method=method).metrics
    # From 24 modes stepped through walls and layers alike with scipy.linalg.expm. A layer's loss
    # was the fall in the power flux across it.
    assert [metrics[name] for name in ("transmitted", "reflected", "mode_purity")] == pytest.approx(
        [0.18921, 0.79434, 0.88846], abs=1e-4
    )
    absorbed = [9.5541e-3, 1.1723e-3, 2.9381e-3, 0.7821e-3]
    assert metrics["absorbed_power"] == pytest.approx(absorbed, rel=5e-4)


def test_a_window_in_a_straight_guide_is_the_window_alone():
    window = stack((2e-3, 9.6, 1e-3), (1.5e-3, 1.75, 5e-3), (1e-3, 3.8, 0), radius=0.016)
    keys = {"bandwidth": 3e9, "power": 1e5}
    alone = solve(window, "TM1,2", 60, TransferMatrix, **keys).metrics
    for geometry in (window, Line(parts=[cones([16, 16], [25]), window])):
        found = solve(geometry, "TM1,2", 60, OutputLine, **keys).metrics
        for name in ("transmitted", "vswr_center", "vswr_max", "absorbed_power"):
            assert found[name] == pytest.approx(alone[name], rel=1e-5)


def test_evanescent_modes_carry_power_into_windows_that_touch_a_step_and_a_cone():
    first, second = stack((1e-3, 3.8, 0.02)), stack((0.6e-3, 5.7, 0.01), (1e-3, 2, 0.03))
    line = Line(parts=[cones([5, 7], [0]), first, cones([7, 9], [8]), second])
    solutions = [
        solve(line, "TE1,1", 35, OutputLine, power=1, method=method, tolerance=3e-4)
        for method in ("solymar", "mode-matching")
    ]
    assert largest_difference(*solutions) < 6e-4
    for metrics in (solution.metrics for solution in solutions):
        total = metrics["transmitted"] + metrics["reflected"] + sum(metrics["absorbed_power"])
        assert (total, len(metrics["absorbed_power"])) == (pytest.approx(1, abs=1e-7), 3)
    _, s = scattering(line, "TE1,1", 35, OutputLine, level=0)
    assert s == pytest.approx(s.T, abs=1e-7)


def test_radii_that_differ_at_a_joint_make_a_step_and_a_warning():
    inner = Line(parts=[cones([8, 9], [10])])
    joined = solve(Line(parts=[cones([6, 7], [10]), inner]).provide(Wall), "TE0,1", 35)
    assert largest_difference(joined, solve(cones([6, 7, 8, 9], [10, 0, 10]), "TE0,1", 35)) < 1e-9
    assert "from 7 mm to 8 mm at the start of parts[1].parts[0]" in joined.warnings[0]


def test_a_leading_window_takes_the_next_parts_radius_and_the_line_is_no_wall():
    line = Line(parts=[stack((1e-3, 3.8, 0)), UPTAPER])
    assert (line.chain[0].start_radius, line.chain[-1].end) == pytest.approx((0.007, 0.101))
    assert line.provide(Wall) is None


def test_a_line_refuses_what_it_cannot_hold():
    class Horn(gyro.Geometry):
        type_name = "horn"

    with pytest.raises(gyro.InputError, match=r"parts\[1\]: a horn cannot be part"):
        Line(parts=[UPTAPER, Horn()])
    with pytest.raises(gyro.InputError, match="cannot solve a horn"):
        solve(Horn(), "TE0,1", 60, OutputLine)
    with pytest.raises(gyro.InputError, match="no part of the line has a radius"):
        solve(Line(parts=[stack((1e-3, 3.8, 0))]), "TE0,1", 60, OutputLine)


# TE0,2 is trapped in the bulge, and couples weakly to the TE0,1 that passes.
BULGE = cones([5, 6.2, 6.2, 5], [40, 20, 40])


def test_the_band_search_finds_a_resonance_that_a_grid_misses():
    solution = solve(BULGE, "TE0,1", 55.5, OutputLine, bandwidth=1e9)
    problem, level = solution.fields.problem, solution.fields.band.level

    def reflected(k):
        return np.sum(np.abs(problem.waves(level, k).reflected) ** 2)

    assert max(map(reflected, np.linspace(*problem.band, 41))) < 0.1
    # A symmetric, lossless trap on a single-mode line reflects everything at its resonance.
    k, _, curve = solution.fields.band.answer.curves
    assert reflected(k[curve.argmax()]) > 0.97
    assert solution.metrics["vswr_max"] is None or solution.metrics["vswr_max"] > 1e4
    assert not solution.warnings


def test_a_band_search_that_runs_out_of_effort_says_so(monkeypatch):
    monkeypatch.setattr(band, "_SAMPLE_COUNTS", (5,))
    monkeypatch.setattr(band, "_MAX_SOLVES_PER_PANEL", 5)
    solution = solve(BULGE, "TE0,1", 55.5, OutputLine, bandwidth=1e9)
    assert any("may be worse" in warning for warning in solution.warnings)


def test_the_least_purity_across_a_cutoff_of_the_output_matches_a_direct_search():
    # TE0,3 starts to propagate at the output at 53.9 GHz.
    solution = solve(cones([7, 9], [8]), "TE0,2", 56, bandwidth=8e9)
    problem, level = solution.fields.problem, solution.fields.band.level

    def at(k):
        return purity(problem.waves(level, k).transmitted, problem.main_output_index(k))

    grid = np.linspace(*problem.band, 41)
    worst = int(np.argmin([at(k) for k in grid]))
    bounds = grid[max(worst - 1, 0)], grid[min(worst + 1, 40)]
    least = min(optimize.minimize_scalar(at, bounds=bounds).fun, at(grid[worst]))
    assert solution.metrics["mode_purity_min"] == pytest.approx(least, abs=1e-5)
    assert least < solution.metrics["mode_purity"] - 1e-3


def test_a_rational_fit_finds_a_narrow_pole_and_declines_noise():
    x, pole = np.linspace(0, 1, 25), 0.4321 + 1e-6j
    values = np.column_stack([np.exp(3j * x) + 1e-6 / (x - pole), 1e-6j / (x - pole)])
    assert np.abs(fit_rational(x, values, 1e-9).poles() - pole).min() < 1e-7
    assert fit_rational(x, np.random.default_rng(0).normal(size=(25, 2)) + 0j, 1e-6) is None
