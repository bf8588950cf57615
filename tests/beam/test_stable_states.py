"""Every stable state of a tube, and the one that grows from noise."""

import math

import numpy as np
import pytest
from pytest import approx
from support.tubes import BISTABLE, HARD_140, MEGAWATT, TUNABLE

import gyro
from gyro_beam._field import iteration
from gyro_beam._operating_point.steady_field import SteadyField
from gyro_beam._steady import (
    Interaction,
    StableState,
    amplitude_search,
    steady_state,
    weaker_states,
)


def alarms(solution):
    return " ".join(each for each in solution.warnings if isinstance(each, gyro.Alarm))


def test_noise_stops_in_the_weaker_of_two_stable_states():
    solution = BISTABLE.solve()
    metrics, point = solution.metrics, solution.fields
    strong, weak = metrics["stable_states"]
    for name in ("output_power", "efficiency", "frequency"):
        assert strong[name] == metrics[name]
    assert metrics["power_from_noise"] == weak["output_power"] < strong["output_power"] / 4
    assert metrics["start_current"] < BISTABLE.solver.beam.current
    assert "stops in a weaker stable state" in alarms(solution)

    # A second method: let the threshold's field grow until it saturates.
    grown = amplitude_search.ascend_from_threshold(point.interaction, point.threshold)
    field = SteadyField.of(StableState(point.interaction, grown.state, 0))
    assert field.output_power == approx(weak["output_power"], rel=0.05)
    # The electrons must pay for the weak state too.
    field = SteadyField.of(point.oscillation.from_noise)
    given_up = field.electronic_efficiency(field.spent) * BISTABLE.solver.beam.power
    assert field.interaction.equations.power_lost(field.k, field.y) == approx(given_up, rel=1e-3)


@pytest.mark.parametrize(("current", "dips"), [(44.9, True), (45.8, False)])
def test_a_dip_narrower_than_a_step_is_not_stepped_over(current, dips):
    tube = BISTABLE.with_beam(current=current)
    point = tube.solve().fields
    interaction = Interaction.coarsest(tube.solver, point.interaction.cavity)
    strongest = amplitude_search.search_amplitudes(interaction, point.threshold).zero.state
    # The reference is a scan in steps of 3 %, over the dip.
    state, least = strongest, math.inf
    for share in 0.97 ** np.arange(5, 48):
        state = interaction.solve(state.with_value("amplitude", share * strongest.amplitude), 2e-3)
        least = min(least, state.growth_rate)
    found = weaker_states.find_weaker_states(interaction, strongest)
    assert len(found.zeros) == (least < 0) == dips


@pytest.mark.parametrize(("current", "states", "share"), [(6, 1, 1), (4, 1, 0), (1, 0, 0)])
def test_a_soft_tube_reaches_its_state_and_a_hard_one_does_not(current, states, share):
    solution = HARD_140.with_beam(current=current).solve()
    assert len(solution.metrics["stable_states"]) == states
    assert solution.metrics["power_from_noise"] == share * solution.metrics["output_power"]
    assert ("ramp" in alarms(solution)) == (states and not share)


def test_a_hard_tube_in_which_another_axial_mode_starts_is_not_said_to_stay_quiet():
    solution = MEGAWATT.with_keys(coupling="single-mode").solve()
    assert solution.metrics["power_from_noise"] is None
    assert "excitation is hard" in alarms(solution)
    assert "Another axial mode of TE22,6 starts first" in alarms(solution)


def test_a_state_that_another_axial_mode_grows_into_is_not_called_hard():
    tube = TUNABLE.with_keys(magnetic_field=9.67, tolerance=0.05)
    solution, chosen = tube.solve(), tube.with_keys(axial_index="auto").solve()
    assert (solution.metrics["start_current"] or math.inf) > tube.solver.beam.current
    assert solution.metrics["power_from_noise"] == approx(chosen.metrics["output_power"], rel=0.02)
    assert any("axial_index: auto" in each for each in solution.warnings)
    assert not any("ramp" in each for each in solution.warnings)


def test_a_stall_among_the_weaker_states_is_told_and_noise_is_followed_upward(monkeypatch):
    def stall(_):
        raise iteration.NotConverged

    expected = BISTABLE.solve().metrics["power_from_noise"]
    monkeypatch.setattr(weaker_states, "_locate_extrema", stall)
    solution = BISTABLE.solve()
    assert any("may lack a weaker one" in each for each in solution.warnings)
    assert solution.metrics["power_from_noise"] == approx(expected, rel=0.05)

    monkeypatch.setattr(steady_state, "ascend_from_threshold", lambda *_: stall(None))
    solution = BISTABLE.solve()
    assert solution.metrics["power_from_noise"] is None
    assert "not known whether the tube reaches" in alarms(solution)
