"""The kedr solver as a user meets it.

The figures for known tubes come from a separate implementation of the same equations.
"""

import attrs
import numpy as np
import pytest
from pytest import approx
from support.tubes import (
    BISTABLE,
    HARD_140,
    MEGAWATT,
    RISING_FIELD,
    SECOND_HARMONIC,
    TUNABLE,
    TWO_WAVE,
)

import gyro
from gyro_beam._field import iteration
from gyro_beam._steady import threshold
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.linear_taper import LinearTaper

DEPRESSED = MEGAWATT.with_keys(magnetic_field=4.41, coupling="single-mode", voltage_depression=True)


def warns_of(solution, words):
    return any(words in warning for warning in solution.warnings)


@pytest.mark.parametrize(
    ("tube", "gigahertz", "power", "electronic", "ohmic", "load", "start", "within"),
    [
        (SECOND_HARMONIC, 27.9294, 6018, 0.1738, 498.8, 1.056e5, 1.024, 0.01),
        (HARD_140, 139.8080, 96110, 0.3929, 6042, 3.075e7, 4.457, 0.01),
        (RISING_FIELD, 93.5956, 55950, 0.2936, 2736, 5.854e6, 2.1, 0.01),
        (MEGAWATT, 110.0348, 1.676e6, 0.445, 32210, 1.274e7, None, 0.01),
        (DEPRESSED, 110.0336, 1.645e6, 0.4366, 31830, 1.28e7, None, 0.01),
        (TWO_WAVE, 109.8573, 3.546e6, 0.1697, None, None, 134.1, 0.02),
    ],
    ids=["second harmonic", "hard", "rising field", "megawatt", "depressed", "two waves"],
)
def test_known_tubes(tube, gigahertz, power, electronic, ohmic, load, start, within):
    solution = tube.solve()
    expected = {
        "output_power": power,
        "efficiency": power / tube.solver.beam.power,
        "electronic_efficiency": electronic,
        "ohmic_power": ohmic,
        "peak_wall_load": load,
        "start_current": start,
    }
    expected = {name: value for name, value in expected.items() if value is not None}
    assert {name: solution.metrics[name] for name in expected} == approx(expected, rel=within)
    assert solution.metrics["frequency"] == approx(gigahertz * 1e9, rel=2e-5)
    assert abs(solution.metrics["power_balance"]) < 1e-4
    assert solution.metrics.keys() == tube.solver.metrics.keys()
    total = solution.output.power + sum(solution.power_sinks.values())
    assert total == approx(tube.solver.beam.power, rel=1e-4)


@pytest.mark.parametrize(
    ("tube", "shares"),
    [
        (MEGAWATT, {"TE22,6": (0.9920, 0.001), "TE22,5": (0.0056, 0.0005)}),
        (RISING_FIELD, {"TE6,2": (0.9943, 0.001), "TE6,1": (0.0040, 0.0005)}),
        (TWO_WAVE, {"TE22,5": (0.659, 0.01), "TE22,4": (0.154, 0.01), "TE22,3": (0.0825, 0.005)}),
    ],
)
def test_the_output_wave_holds_the_converted_modes(tube, shares):
    solution = tube.solve()
    for name, (share, within) in shares.items():
        assert solution.metrics["output_modes"][name] == approx(share, abs=within)
        wave = solution.output.modes.amplitudes[Mode.parse(name)]
        assert abs(wave) ** 2 == approx(solution.metrics["output_modes"][name])


def test_soft_hard_and_no_oscillation_are_told_apart():
    soft, hard, none = (HARD_140.with_beam(current=current).solve() for current in (6, 4, 1))
    assert (soft.metrics["oscillates"], warns_of(soft, "hard")) == (True, False)
    assert (hard.metrics["oscillates"], warns_of(hard, "hard")) == (True, True)
    assert (none.metrics["oscillates"], warns_of(none, "hard")) == (False, False)
    assert none.metrics["start_current"] == approx(soft.metrics["start_current"], rel=1e-6)


def test_the_published_field_gives_no_oscillation():
    solution = MEGAWATT.with_keys(magnetic_field=4.2735, coupling="single-mode").solve()
    metrics = solution.metrics
    assert metrics["oscillates"] is False
    assert metrics["output_power"] == metrics["efficiency"] == metrics["peak_wall_load"] == 0
    assert metrics["frequency"] is metrics["output_modes"] is solution.output is None
    assert metrics["start_current"] == approx(190, rel=0.03)
    assert solution.power_sinks["spent beam"] == MEGAWATT.solver.beam.power


def test_soft_excitation_sets_in_at_the_start_current():
    tube = HARD_140.with_keys(magnetic_field=5.56)
    start = tube.solve().metrics["start_current"]
    below, *above = (tube.with_beam(current=x * start).solve().metrics for x in (0.98, 1.02, 1.04))
    assert not below["oscillates"]
    assert above[1]["output_power"] == approx(2 * above[0]["output_power"], rel=0.2)


def test_a_narrow_window_of_hard_excitation_is_not_stepped_over():
    # Just short of the edge, the search must have seen the growth rate all but reach zero.
    low, high = 1.0, 4.0
    for _ in range(7):
        middle = (low + high) / 2
        solution = HARD_140.with_beam(current=middle).with_keys(tolerance=0.2).solve()
        low, high = (low, middle) if solution.metrics["oscillates"] else (middle, high)
    assert warns_of(HARD_140.with_beam(current=low).solve(), "edge of oscillation")


def test_a_search_for_the_start_current_may_touch_the_limiting_current():
    tube = HARD_140.with_keys(voltage_depression=True, tolerance=0.2).with_beam(current=1)
    starts = [tube.with_keys(magnetic_field=b).solve().metrics for b in np.linspace(4.9, 5.35, 10)]
    found = [m for m in starts if m["start_current"]]
    assert 0 < len(found) < len(starts)
    assert all(m["start_current"] < m["limiting_current"] for m in found)


def test_a_depressed_beam_has_the_limiting_current_of_its_own_transverse_momentum():
    # By hand: 5166 V of depression leave p⊥ = 0.5063, and at 96 kV that gives βz = 0.3311.
    assert DEPRESSED.solve().metrics["limiting_current"] == approx(113.25, rel=1e-3)


def test_the_start_current_is_followed_past_a_meeting_of_two_axial_modes():
    solution = DEPRESSED.with_keys(magnetic_field=4.4).solve()
    below = [DEPRESSED.with_keys(magnetic_field=b).solve().metrics for b in (4.39, 4.395)]
    continued = 2 * below[1]["start_current"] - below[0]["start_current"]
    assert solution.metrics["start_current"] == approx(continued, rel=0.01)
    assert warns_of(solution, "excitation is hard")


def test_an_oscillation_without_a_start_current_may_be_hard(monkeypatch):
    def stall(*_):
        raise iteration.NotConverged

    monkeypatch.setattr(threshold, "begin_current_ramp", stall)
    solution = HARD_140.solve()
    assert solution.metrics["start_current"] is None
    assert warns_of(solution, "may be hard")


def test_a_stall_is_an_error_and_not_an_absence_of_oscillation(monkeypatch):
    solve = iteration.FieldSolver.solve

    def stall_in_strong_fields(self, source, guess, *args, **kwargs):
        if guess.amplitude > 1e3:
            raise iteration.NotConverged
        return solve(self, source, guess, *args, **kwargs)

    monkeypatch.setattr(iteration.FieldSolver, "solve", stall_in_strong_fields)
    with pytest.raises(gyro.SolverError, match="stalled"):
        HARD_140.solve()


@pytest.mark.parametrize("tube", [HARD_140, RISING_FIELD.with_beam(velocity_spread=0.05)])
def test_the_error_is_within_the_tolerance(tube):
    exact = tube.with_keys(resolution=4, tolerance=0.2).solve().metrics
    for tolerance in (0.01, 0.003):
        found = tube.with_keys(tolerance=tolerance).solve().metrics
        for name in ("output_power", "start_current"):
            assert found[name] == approx(exact[name], rel=tolerance)


@pytest.mark.parametrize(
    "tubes",
    [
        [HARD_140.with_keys(magnetic_field=b) for b in np.linspace(5.37, 5.57, 21)],
        [HARD_140.with_keys(magnetic_field=b) for b in (5.45, 5.42, 5.4, 5.39, 5.38, 5.6, 5.41)],
        [HARD_140.with_beam(current=current) for current in np.linspace(5, 1.5, 8)],
        [RISING_FIELD.with_keys(magnetic_field_shift=z) for z in np.linspace(-3e-3, 3e-3, 4)],
        [HARD_140.with_wall(radius=radius) for radius in (3.48e-3, 3.49e-3)],
        [DEPRESSED.with_keys(magnetic_field=b) for b in np.linspace(4.385, 4.41, 6)],
        [BISTABLE.with_beam(current=current) for current in (47, 46, 44.5, 43)],
    ],
    ids=[
        "rising field",
        "uneven field",
        "falling current",
        "shifted field",
        "another wall",
        "two axial modes swap thresholds",
        "a weak state appears",
    ],
)
def test_a_warm_start_gives_the_same_answer_as_a_full_search(tubes):
    solution = tubes[0].solve()
    for tube in tubes[1:]:
        solution = tube.solver.solve_near(tube.wall, tube.modes, solution)
        alone = tube.solve()
        for name in ("oscillates", "output_power", "start_current"):
            assert solution.metrics[name] == approx(alone.metrics[name], rel=5e-4)
        assert len(solution.metrics["stable_states"]) == len(alone.metrics["stable_states"])
        from_noise = alone.metrics["power_from_noise"]
        assert solution.metrics["power_from_noise"] == (from_noise and approx(from_noise, rel=5e-3))


def test_scaling_and_shifting_a_field_is_the_same_as_rewriting_it():
    moved = RISING_FIELD.with_keys(magnetic_field_scale=1.002, magnetic_field_shift=2e-3)
    rows = [(z + 2e-3, 1.002 * field) for z, field in RISING_FIELD.solver.magnetic_field]
    rewritten = RISING_FIELD.with_keys(magnetic_field=rows)
    power = moved.solve().metrics["output_power"]
    assert power == approx(rewritten.solve().metrics["output_power"], rel=1e-6)
    assert power != approx(RISING_FIELD.solve().metrics["output_power"], rel=1e-3)


def test_auto_climbs_the_axial_modes_as_the_field_rises():
    frequencies = []
    for index, field in enumerate((9.63, 9.69, 9.735, 9.785), 1):
        tube = TUNABLE.with_keys(magnetic_field=field, tolerance=0.05)
        metrics = tube.with_keys(axial_index="auto").solve().metrics
        assert metrics["axial_index"] == index
        rival = tube.with_keys(axial_index=index + 1).with_beam(current=1e-4).solve()
        assert metrics["start_current"] < (rival.metrics["start_current"] or np.inf)
        frequencies.append(metrics["frequency"])
    assert frequencies == sorted(frequencies)


def test_auto_finds_a_wave_that_has_no_cold_resonance(monkeypatch):
    tube = MEGAWATT.with_keys(magnetic_field=4.46, coupling="single-mode").with_beam(
        velocity_spread=0
    )
    first, third = tube.solve().metrics, tube.with_keys(axial_index="auto").solve().metrics
    # Hide the higher ones, as a taper can. The linear theory must then lead to the same wave.
    monkeypatch.setattr("gyro_beam._competition.axial_choice._MAX_AUTO_INDEX", 1)
    chosen = tube.with_keys(axial_index="auto").solve().metrics
    assert (third["axial_index"], chosen["axial_index"]) == (3, None)
    assert chosen["start_current"] == approx(third["start_current"], rel=1e-3)
    assert chosen["start_current"] < 0.8 * first["start_current"]
    assert chosen["frequency"] > first["frequency"] + 0.3e9
    assert abs(chosen["power_balance"]) < 1e-3


def test_frequency_chooses_between_the_resonances_of_two_sections():
    weak = TWO_WAVE.with_beam(current=40)
    found = [weak.with_keys(frequency=f).solve().metrics for f in (109.7e9, 110.2e9)]
    assert [metrics["q_total"] for metrics in found] == approx([208, 79], rel=0.02)
    assert not any(metrics["oscillates"] for metrics in found)


def test_a_resonance_that_two_radial_modes_share_is_not_overlooked():
    tube = TWO_WAVE.with_keys(magnetic_field=4.58).with_beam(current=100)
    lower, chosen = tube.solve(), tube.with_keys(frequency=None, axial_index="auto").solve()
    assert not lower.metrics["oscillates"]
    assert warns_of(lower, "starts first, at about 73 A")
    assert chosen.metrics["oscillates"]
    assert chosen.metrics["start_current"] == approx(74, rel=0.02)


def test_a_mixture_from_an_earlier_stage_gives_its_main_mode():
    fed = CircularModes.from_amplitudes({Mode.parse("TE0,3"): 1, Mode.parse("TE0,2"): 0.05j}, 4e-3)
    solution = attrs.evolve(HARD_140, modes=fed).with_keys(frequency=139.8e9).solve()
    assert solution.metrics["output_power"] == HARD_140.solve().metrics["output_power"]


def test_counter_rotation_couples_as_its_bessel_function():
    from scipy.special import jv

    tube = RISING_FIELD.with_keys(magnetic_field=3.62, coupling="single-mode").with_beam(
        radius=4e-3
    )
    co, counter = (tube.with_keys(rotation=way).solve().metrics for way in ("co", "counter"))
    x = Mode.parse("TE6,2").root * 4 / 6
    ratio = counter["start_current"] / co["start_current"]
    assert ratio == approx((jv(5, x) / jv(7, x)) ** 2, rel=0.15)


@pytest.mark.parametrize(
    ("tube", "words"),
    [
        (TWO_WAVE, "limiting"),
        (HARD_140.with_keys(axial_index=2, magnetic_field=5.48), "starts first"),
        (TWO_WAVE.with_keys(coupling="single-mode").with_beam(current=40), "converts modes"),
        (HARD_140.with_keys(frequency=120e9), "nearest to"),
        (HARD_140.with_wall(lengths=[2e-3, 12e-3, 12e-3]), "first point"),
        (HARD_140.with_beam(pitch_factor=2.5, velocity_spread=0.05), "left out"),
        (HARD_140.with_keys(magnetic_field=2.0), "No start current"),
        (
            HARD_140.with_keys(magnetic_field=[(0.03, 5.405), (0.036, 7.6)], tolerance=0.2),
            "turn back",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_design_outside_the_model_is_warned_of(tube, words):
    assert warns_of(tube.solve(), words)


STEPPED = LinearTaper(radii=[3.2e-3, 3.48e-3, 3.48e-3, 4e-3], lengths=[0.01, 0.012, 0])


@pytest.mark.parametrize(
    ("tube", "error", "words"),
    [
        (attrs.evolve(HARD_140, wall=STEPPED), gyro.InputError, "abrupt step"),
        (HARD_140.with_keys(axial_index=2, frequency=140e9), gyro.InputError, "one of them"),
        (HARD_140.with_wall(lengths=[0.012, 120, 0.012]), gyro.InputError, "cells"),
        (HARD_140.with_keys(axial_index=60), gyro.SolverError, "no resonance"),
        (DEPRESSED.with_beam(current=300), gyro.SolverError, "limiting current"),
        (
            HARD_140.with_wall(angles=[0.05, 0, -0.05], conductivity=None),
            gyro.SolverError,
            "loses no power",
        ),
    ],
    ids=["step", "two choices", "too long", "no such mode", "above the limit", "no loss"],
)
def test_what_has_no_answer_is_refused_with_the_cause(tube, error, words):
    with pytest.raises(error, match=words):
        tube.solve()


def test_the_figures_agree_with_the_metrics():
    solution = RISING_FIELD.solve()
    figures = RISING_FIELD.solver.figures(RISING_FIELD.wall, RISING_FIELD.modes, solution)
    curves = {f.name: f.curves[0] for f in figures if hasattr(f, "curves")}
    assert curves["efficiency_along_z"].y[-1] == approx(solution.metrics["electronic_efficiency"])
    assert max(curves["wall_load"].y) == solution.metrics["peak_wall_load"]
    assert curves["wave_amplitudes"].label == "TE6,2"
    assert curves["bunching"].y[0] < 1e-9 < 0.3 < max(curves["bunching"].y)
    spent = curves["spent_beam"]
    mean = np.dot(spent.x, spent.y) / np.sum(spent.y)
    assert mean == approx(50e3 * (1 - solution.metrics["electronic_efficiency"]), rel=0.01)


@pytest.mark.parametrize("radius", [19.803e-3, 19.802e-3, 19.8e-3])
def test_a_root_of_the_output_cone_does_not_take_the_place_of_the_first_axial_mode(radius):
    # In two of these walls a root with a Q of 200, at 109.25 GHz, peaks 0.6 % above its end.
    # The frequency is a pin of gyro's own output.
    tube = MEGAWATT.with_wall(
        radii=[19.367e-3, 19.367e-3, radius, 39.617e-3 - radius, 20.054e-3, 20.964e-3],
        lengths=[9.976e-3, 9.976e-3, 29.404e-3, 19.953e-3, 19.953e-3],
    )
    metrics = (
        tube.with_keys(magnetic_field=4.44, coupling="single-mode", tolerance=0.1).solve().metrics
    )
    assert metrics["q_total"] > 1400
    assert metrics["frequency"] == approx(109.965e9, rel=1e-4)
