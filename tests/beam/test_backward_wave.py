"""Backward-wave states of kedr, which need no cold resonance.

The outside figures are for the 33 GHz oscillator that comes with K. R. Chu's self-consistent
program: at 5 A from that program, and at 0.5 and 2 A from shooting with full Lorentz orbits.
"""

import math

import attrs
import pytest
from numpy.polynomial import Polynomial
from pytest import approx
from scipy import constants
from support.lorentz import lorentz_efficiency
from support.start_ups import said, start_up
from support.tubes import BACKWARD_33, HARD_140, PLAIN_PIPE

import gyro
from gyro_beam._field import NotConverged
from gyro_beam.start_current import StartCurrent
from gyro_waveguide import CircularModes

AUTO = {"output_end": "collector", "axial_index": "auto"}
SECOND_HARMONIC = attrs.evolve(PLAIN_PIPE, modes=CircularModes(content="TE2,1")).with_keys(
    harmonic=2, magnetic_field=1.27
)


@pytest.mark.parametrize(
    ("current", "gigahertz", "power", "modulates"),
    [(0.5, 33.38192, 4755, False), (2, 33.4579, 41880, True), (5, 33.5013, 109.7e3, True)],
)
def test_the_outside_figures(current, gigahertz, power, modulates):
    solution = BACKWARD_33.with_beam(current=current).solve()
    metrics = solution.metrics
    assert metrics["frequency"] == approx(gigahertz * 1e9, abs=2e6)
    assert metrics["output_power"] == approx(power, rel=0.01)
    assert metrics.keys() == BACKWARD_33.solver.metrics.keys()
    assert (metrics["axial_index"], metrics["q_total"]) == (None, None)
    assert (metrics["second_start_current"] < current) == modulates
    assert bool(said(solution, "may modulate itself")) == modulates
    assert not said(solution, "first point")


@pytest.mark.parametrize(
    "tube", [BACKWARD_33.with_beam(current=2), PLAIN_PIPE], ids=["Chu", "pipe"]
)
def test_auto_falls_back_on_the_same_state_and_counts_it_as_a_leak(tube):
    toward_gun, solution = tube.solve().metrics, tube.with_keys(**AUTO).solve()
    assert solution.metrics["leak_power"] == approx(toward_gun["output_power"], rel=0.01)
    assert solution.metrics["frequency"] == approx(toward_gun["frequency"], abs=1e6)
    assert said(solution, "With output_end: gun it is the output")


VARIANTS = {
    "second harmonic": SECOND_HARMONIC.with_beam(current=8),
    "tapered field, coupled modes": BACKWARD_33.with_beam(current=1).with_keys(
        magnetic_field=[(0, 1.42), (0.1454, 1.5)], coupling="multi-mode"
    ),
    "cut off at the collector's end": PLAIN_PIPE.with_wall(radii=[2.8e-3, 2.55e-3], lengths=[0.08])
    .with_keys(magnetic_field=1.5)
    .with_beam(current=3),
    "lossy wall": PLAIN_PIPE.with_wall(conductivity=1e4).with_beam(current=4),
}


@pytest.mark.parametrize("tube", VARIANTS.values(), ids=VARIANTS)
def test_the_field_loses_the_power_that_full_orbits_give_up(tube):
    solution = tube.solve()
    field, metrics = solution.fields.field, solution.metrics
    equations = field.interaction.equations
    efficiency = lorentz_efficiency(
        tube.wall, tube.solver, equations.basis.modes, field.k, equations.grid.z, field.y
    )
    lost = metrics["output_power"] + metrics["leak_power"] + metrics["ohmic_power"]
    assert efficiency > 0.03
    assert lost / tube.solver.beam.power == approx(efficiency, abs=2e-3)
    assert metrics["output_power"] > 5 * metrics["leak_power"]


def test_a_state_of_low_efficiency_keeps_the_power_balance():
    metrics = BACKWARD_33.with_keys(magnetic_field=1.28).solve().metrics
    assert 0 < metrics["electronic_efficiency"] < 0.03
    assert abs(metrics["power_balance"]) < 4e-4


def test_the_power_rises_from_zero_at_the_start_current():
    below = PLAIN_PIPE.with_beam(current=0.25).solve()
    assert (below.metrics["oscillates"], below.output) == (False, None)
    assert said(below, "hard excitation")
    start = below.metrics["start_current"]
    once, twice = (
        PLAIN_PIPE.with_beam(current=start * ratio).solve().metrics["output_power"]
        for ratio in (1.03, 1.06)
    )
    assert twice / once == approx(2, rel=0.05)


@pytest.mark.parametrize("field", [1.55, 1.75, 1.95])
def test_the_frequency_follows_the_doppler_shifted_cyclotron_frequency(field):
    """A backward wave has ω = Ω − βv, but for a slip of about π over the transit."""
    tube = PLAIN_PIPE.with_keys(magnetic_field=field).with_beam(current=1.5)
    omega = math.tau * tube.solve().metrics["frequency"]
    gamma = 1 + 100e3 * constants.e / (constants.m_e * constants.c**2)
    velocity = constants.c * math.sqrt((1 - gamma**-2) / 2)
    beta = math.sqrt((omega / constants.c) ** 2 - (1.841184 / 2.654e-3) ** 2)
    cyclotron = constants.e * field / (gamma * constants.m_e)
    slip = (omega + beta * velocity - cyclotron) * 0.06 / velocity
    assert math.pi / 2 < slip < 2 * math.pi


def test_a_start_up_from_noise_ends_in_the_steady_state():
    tube = BACKWARD_33.with_beam(current=0.1)
    steady, final = tube.solve().metrics, start_up(tube, 200).solve().metrics
    assert final["leak_power"] == approx(steady["output_power"], rel=0.01)
    assert final["frequency"] == approx(steady["frequency"], abs=2e6)


@pytest.mark.parametrize(("current", "stable"), [(0.5, True), (1, False)])
def test_the_march_finds_self_modulation_above_the_second_threshold(current, stable):
    solution = BACKWARD_33.with_beam(current=current).with_keys(rivals=[]).solve()
    assert solution.metrics["stable"] is stable
    assert solution.fields.stability.power_ratio == approx(1, abs=0.02)


def test_a_state_that_lasts_above_the_second_threshold_draws_no_alarm():
    solution = PLAIN_PIPE.with_beam(current=4).with_keys(rivals=[]).solve()
    assert solution.metrics["stable"]
    (warning,) = said(solution, "A second wave")
    assert not isinstance(warning, gyro.Alarm)


def test_under_a_weak_backward_wave_a_rival_above_its_threshold_grows():
    """By the linear theory TE1,1 starts before the working mode, which needs 2.2 A."""
    metrics = SECOND_HARMONIC.with_keys(rivals="auto").with_beam(current=2.3).solve().metrics
    assert (metrics["fastest_rival"], metrics["stable"]) == ("TE1,1", False)
    assert metrics["rival_growth_rate"] > 0


def test_under_a_weak_backward_wave_a_rival_below_its_threshold_decays():
    """By the linear theory this rival starts at 5.7 A."""
    rivals = [{"mode": "TE2,1", "harmonic": 2, "frequency": 59.87e9}]
    metrics = PLAIN_PIPE.with_keys(rivals=rivals).with_beam(current=0.4).solve().metrics
    assert metrics["stable"] and metrics["rival_growth_rate"] < 0


def test_a_state_under_cutoff_heats_only_the_wall_and_says_so():
    solution = PLAIN_PIPE.with_keys(magnetic_field=1.31).solve()
    metrics = solution.metrics
    assert metrics["frequency"] < PLAIN_PIPE.modes.main.cutoff_frequency(2.654e-3)
    given_up = metrics["electronic_efficiency"] * PLAIN_PIPE.solver.beam.power
    assert metrics["ohmic_power"] == approx(given_up, rel=1e-3)
    assert said(solution, "all its power goes into the wall")


def test_the_wave_is_handed_on_from_the_guns_end_and_the_beam_from_the_other():
    tube = PLAIN_PIPE.with_wall(radii=[2.8e-3, 2.654e-3, 2.654e-3], lengths=[0.015, 0.05])
    solution = tube.with_beam(velocity_spread=0.03).with_keys(voltage_depression=True).solve()
    wave, spent = solution.output, solution.outputs["spent_beam"]
    assert wave.power == approx(solution.metrics["output_power"])
    assert wave.modes.source_radius == solution.metrics["output_radius"] == approx(2.8e-3)
    assert wave.companion is None
    assert wave.modes.rotation == "counter"  # as seen along its own direction of travel
    assert spent.z == approx(0.065)
    total = wave.power + sum(solution.power_sinks.values())
    assert total == approx(tube.solver.beam.power, rel=1e-4)


@pytest.mark.parametrize(
    "keys", [{"axial_index": 1}, {"frequency": 34e9}, {"load": {"reflected": 0.04}}], ids=str
)
def test_the_keys_of_a_resonance_are_refused(keys):
    with pytest.raises(gyro.InputError, match="output_end: gun") as refusal:
        PLAIN_PIPE.with_keys(**keys).solve()
    assert f"solver.{next(iter(keys))}" in str(refusal.value)


def test_a_pipe_without_the_key_is_told_of_it():
    with pytest.raises(gyro.SolverError, match=r"no resonance.*set output_end: gun"):
        PLAIN_PIPE.with_keys(output_end="collector").solve()


def test_a_field_under_cutoff_starts_nothing():
    solution = PLAIN_PIPE.with_keys(magnetic_field=1.1).solve()
    assert (solution.metrics["oscillates"], solution.metrics["start_current"]) == (False, None)
    assert said(solution, "far from the cyclotron resonance")


def test_a_cavity_that_is_cut_off_toward_the_gun_has_the_same_state_and_no_output():
    tube = HARD_140.with_beam(current=6)
    resonant, solution = tube.solve().metrics, tube.with_keys(output_end="gun").solve()
    assert solution.metrics["leak_power"] == approx(resonant["output_power"], rel=0.01)
    assert solution.metrics["start_current"] == approx(resonant["start_current"], rel=0.01)
    assert (solution.metrics["output_power"], solution.output) == (0, None)
    assert said(solution, "delete output_end")


def test_a_branch_that_turns_back_before_the_current_is_an_error():
    with pytest.raises(gyro.SolverError, match=r"followed only up to 3\.2"):
        BACKWARD_33.with_keys(magnetic_field=1.34).solve()


@pytest.mark.parametrize("field", [1.36, 1.38])
def test_the_tuning_curve_has_no_hole_where_the_branch_meets_the_cutoff(field):
    """The curve is interpolated from fields at which the branch is followed all the way."""
    known = [1.34, 1.35, 1.39, 1.4]
    solutions = [PLAIN_PIPE.with_keys(magnetic_field=each).solve() for each in [*known, field]]
    assert [bool(said(each, "taken up again")) for each in solutions] == [False] * 4 + [True]
    for name, error in (("frequency", 1e-4), ("output_power", 0.02)):
        *others, found = (each.metrics[name] for each in solutions)
        assert found == approx(Polynomial.fit(known, others, 3)(field), rel=error)


def test_an_insert_that_the_wave_feels_at_the_guns_end_is_noted():
    tube = PLAIN_PIPE.with_wall(insert={"radius": [[0, 0.7e-3], [0.06, 0.05e-3]]})
    solution = tube.with_beam(radius=1.4e-3).with_keys(magnetic_field=1.6).solve()
    assert said(solution, "still feels the insert at the wall's first point")


def test_a_state_that_stays_at_the_cutoff_is_an_error_that_says_so():
    with pytest.raises(gyro.SolverError, match="cutoff frequency of an end"):
        PLAIN_PIPE.with_keys(magnetic_field=1.38).with_beam(current=0.05).solve()


def test_a_linear_threshold_that_cannot_be_confirmed_is_an_error_unless_far_above(monkeypatch):
    def stall(*_):
        raise NotConverged

    monkeypatch.setattr("gyro_beam._steady.threshold.threshold_near", stall)
    with pytest.raises(gyro.SolverError, match="starts at 300 mA, but it could not be followed"):
        PLAIN_PIPE.with_beam(current=0.2).solve()
    solution = PLAIN_PIPE.with_beam(current=0.1).solve()
    assert (solution.metrics["oscillates"], solution.metrics["start_current"]) == (False, None)
    assert said(solution, "at about 300 mA")


@pytest.mark.parametrize(
    ("wall", "mode", "radius"),
    [
        ({}, "TE1,1", 0.9289e-3),
        ({"radii": [7e-3, 7e-3], "insert": {"radius": 3e-3}}, "TE0,1", 5e-3),
    ],
    ids=["hollow", "coaxial"],
)
def test_the_field_of_a_backward_wave_in_a_pipe_is_not_taken_for_a_slip(wall, mode, radius):
    tube = PLAIN_PIPE.with_wall(**wall).with_beam(radius=radius).with_keys(magnetic_field=2.1)
    tube = attrs.evolve(tube, modes=CircularModes(content=mode))
    search = StartCurrent(beam=tube.solver.beam, magnetic_field=2.1, max_harmonic=1)
    for solution in (tube.solve(), search.solve(tube.wall, tube.modes)):
        assert solution.metrics["start_current"] > 0
        assert not said(solution, "far from the cyclotron resonance")
