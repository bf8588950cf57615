"""How a start-up runs: repeatably, on threads, after a kill, and on bad input."""

import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support.start_ups import said, start_up
from support.tubes import HARD_140, TUNABLE

import gyro
from gyro._context import RunContext, running_in

SOFT = HARD_140.with_keys(magnetic_field=5.46)


def test_one_seed_gives_the_same_bits_on_one_thread_and_on_two(monkeypatch):
    def output(threads, seed):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", threads)
        solution = start_up(SOFT, 12, rivals=["TE2,3"], seed=seed).solve()
        return solution.fields.history.output_power

    assert np.array_equal(output(1, seed=3), output(2, seed=3))
    assert not np.array_equal(output(1, seed=3), output(1, seed=4))


def test_a_run_of_two_marches_shows_progress_and_resumes_to_the_same_bits(tmp_path, monkeypatch):
    monkeypatch.setattr("gyro._context.CHECKPOINT_SECONDS", 0)
    load = {"reflected": 0.01, "delay": 1e-9}
    tube = start_up(SOFT, [(0, 62), (10, 65), (20, 65)], resolution=2, load=load)
    shown = []

    def solve(stem, stop=None):
        def progress(label, done, total):
            shown.append((label[:7], done, total))
            if (label[:7], done) == stop:
                raise KeyboardInterrupt

        shown.clear()
        with running_in(RunContext(progress, stem)):
            return tube.solve()

    unbroken = solve(None)
    second = [(done, total) for label, done, total in shown if label == "March 2"]
    assert len(second) > 3 and second == sorted(second) and second[-1][0] < second[-1][1]
    for stop in [("March 1", 256), ("March 2", 384)]:
        with pytest.raises(KeyboardInterrupt):
            solve(tmp_path / "solve", stop)
    resumed = solve(tmp_path / "solve")
    assert next(step for step in shown if step[0].startswith("March"))[:2] == ("March 2", 384)
    assert resumed.metrics == unbroken.metrics
    assert np.array_equal(resumed.fields.history.outgoing, unbroken.fields.history.outgoing)


@settings(max_examples=8, phases=[Phase.generate])
@given(
    field=st.floats(5.3, 5.8),
    current=st.floats(0.01, 12),
    spread=st.sampled_from([0, 0.02, 0.15]),
    first_voltage=st.floats(30, 70),
    reflected=st.floats(0, 0.5),
    seed=st.integers(0, 99),
)
def test_any_start_up_gives_finite_figures_and_no_more_power_than_the_beams(
    field, current, spread, first_voltage, reflected, seed
):
    tube = SOFT.with_keys(magnetic_field=field).with_beam(current=current, velocity_spread=spread)
    ramp = [(0, first_voltage), (10, 65), (25, 65)]
    solution = start_up(tube, ramp, load={"reflected": reflected}, seed=seed).solve()
    metrics = solution.metrics
    assert all(math.isfinite(v) for v in metrics.values() if isinstance(v, float))
    assert 0 <= metrics["efficiency"] < 1
    assert abs(metrics["power_balance"] or 0) < 0.03 or said(solution, "energy account")


@pytest.mark.parametrize(
    ("ramp", "keys", "words"),
    [
        ([(1, 60), (50, 65)], {}, r"voltage_ramp\[0\].*begin at 0 s"),
        ([(0, 60), (50, 65), (50, 66)], {}, r"voltage_ramp\[2\].*rise from each row"),
        ([(0, 0), (50, 65)], {}, "full current cannot flow"),
        ([(0, 60), (1, 65)], {}, "a ramp of 1 ns ends before any mode can start"),
        ([(0, 60), (1e9, 65)], {"rivals": "auto"}, "a ramp of 1 s takes .* Shorten it"),
        ([(0, 60), (50, 110)], {"pitch_ramp": "diode"}, "almost no axial velocity"),
        (20, {"rivals": ["TM1,2"]}, r"rivals\[0\].*only TE"),
        (20, {"rivals": ["TE0,3"]}, "is the working mode"),
        (20, {"rivals": ["TE2,3", "TE2,3"]}, r"rivals\[1\].*listed already"),
        (20, {"rivals": [{"mode": "TE0,3", "frequency": 139.85e9}]}, "is the working mode"),
        (20, {"rivals": [{"mode": "TE2,3", "frequency": 137.0}]}, "cut off all along"),
        (20, {"rivals": [{"mode": "TE2,3", "frequency": 137e12}]}, "cells along z"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_its_cure(ramp, keys, words):
    with pytest.raises(gyro.InputError, match=words):
        start_up(SOFT, ramp, **keys).solve()


def test_a_beam_that_its_own_charge_or_the_field_turns_back_is_refused():
    with pytest.raises(gyro.InputError, match="own charge turns it back"):
        start_up(SOFT.with_keys(voltage_depression=True), [(0, 2), (50, 65)]).solve()
    mirror = SOFT.with_keys(magnetic_field=[(0.03, 5.46), (0.036, 5.46 * 1.43)])
    with pytest.raises(gyro.InputError, match="reflects the beam"):
        start_up(mirror, 20).solve()


@pytest.mark.parametrize("noise", [1e6, 0])
def test_a_tube_under_its_start_current_never_oscillates(noise):
    solution = start_up(SOFT.with_beam(current=0.3), 20, noise=noise, rivals="auto").solve()
    metrics = solution.metrics
    assert solution.verdict == "No mode oscillates at the end of the ramp."
    assert metrics["final_mode"] is metrics["frequency"] is metrics["modulation"] is None
    assert metrics["sequence"] == [] and metrics["efficiency"] < 1e-3 and solution.output is None
    assert not said(solution, "growing") and not said(solution, "starts from")


def test_a_mode_that_has_had_no_noise_to_grow_from_is_warned_of():
    solution = start_up(SOFT, 20, noise=0).solve()
    assert not solution.metrics["oscillates"]
    assert isinstance(said(solution, "TE0,3 starts from")[0], gyro.Alarm)


def test_a_run_that_ends_too_soon_is_warned_of():
    assert said(start_up(SOFT.with_beam(current=8), 18, noise=1e-17).solve(), "still growing")
    assert said(start_up(SOFT, [(0, 60), (40, 65)]).solve(), "voltage still changes")
    assert said(start_up(SOFT, 50).solve(), "weak instability")


def test_a_jump_of_the_voltage_within_one_step_is_followed():
    jump = [(0, 62), (25, 62), (25.01, 65), (50, 65)]
    metrics = start_up(SOFT, jump, rivals="auto").solve().metrics
    assert metrics["oscillates"] and abs(metrics["power_balance"]) < 0.01


def test_the_default_noise_does_not_pass_for_an_oscillation_of_a_weak_beam():
    """This tube starts from 7.2 mA."""
    weak = TUNABLE.with_beam(current=0.005)
    assert not start_up(weak, 100).solve().metrics["oscillates"]
    assert said(start_up(weak, 100, noise=1e6).solve(), "may pass for an oscillation")
