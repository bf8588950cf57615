"""Ramps among rivals. Unless a test says otherwise, its figures are from another program that
solves the same equations, and the bounds are that program's scatter over seeds and steps."""

import pytest
from pytest import approx
from support.start_ups import marched, said, start_up
from support.tubes import HARD_140, MEGAWATT, SECOND_HARMONIC

import gyro
from gyro_beam._transient import Ramp, RivalSearch, rivals
from gyro_beam._transient.sampling import Rings
from gyro_beam._tube import ModeFamily
from gyro_waveguide import Mode
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER

LONG = HARD_140.with_wall(lengths=[8e-3, 24e-3, 8e-3], angles=["3 deg", "0 deg", "3 deg"])
CONTESTED = SECOND_HARMONIC.with_beam(current=3)
CONTESTED_RAMP = [(0, 18), (800, 25), (1200, 25)]


def counter(*names):
    return [{"mode": name, "rotation": "counter"} for name in names]


def test_a_mode_rides_into_hard_excitation_and_restarts_only_far_lower():
    ramp = [(0, 58), (60, 58), (300, 70), (540, 58), (700, 58)]
    metrics = start_up(HARD_140, ramp, pitch_ramp="diode").solve().metrics
    rising, falling = metrics["sequence"]
    assert rising["end_voltage"] == approx(68.6e3, abs=500)
    assert rising["peak_power"] == approx(103.8e3, rel=0.025)
    assert falling["start_voltage"] == approx(62.1e3, abs=1400)
    assert metrics["output_power"] == approx(55.53e3, rel=0.015)
    assert metrics["frequency"] == approx(139.8548e9, abs=6e6)
    assert metrics["power_balance"] == approx(0, abs=0.01)


def test_an_echo_acts_on_a_mode_that_passes_three_rivals():
    metrics = (
        start_up(
            HARD_140,
            [(0, 48), (200, 65), (300, 65)],
            pitch_ramp="diode",
            rivals=["TE2,3", *counter("TE2,3"), "TE5,2"],
            load={"reflected": "4 %", "phase": "270 deg", "delay": "2 ns"},
        )
        .solve()
        .metrics
    )
    assert metrics["final_mode"] == "TE0,3" and metrics["mode_purity"] > 0.995
    assert [row["mode"] for row in metrics["families"]] == ["TE0,3", "TE2,3", "TE2,3", "TE5,2"]
    assert metrics["output_power"] == approx(101.76e3, rel=0.012)
    assert metrics["electronic_efficiency"] == approx(0.4264, rel=0.012)
    assert metrics["frequency"] == approx(139.8358e9, abs=5e6)


def test_a_long_cavity_modulates_itself_and_the_step_is_halved_until_that_is_resolved():
    tube = LONG.with_beam(current=3).with_keys(magnetic_field=5.6)
    solution = start_up(tube, 120, tolerance=1e-4).solve()
    metrics, first_step = solution.metrics, marched(tube).default_time_step
    assert metrics["time_step"] <= first_step / 2 and metrics["error_estimate"] <= 1e-4
    assert metrics["output_power"] == approx(3640, rel=0.12)
    assert metrics["modulation"] == approx(0.59, abs=0.08)
    assert metrics["modulation_frequency"] == approx(361e6, abs=15e6)
    assert "modulated" in solution.verdict


def assert_is_lost_to_the_backward_wave(solution):
    metrics = solution.metrics
    assert (metrics["reached"], metrics["final_mode"]) == (False, "TE2,1")
    assert metrics["frequency"] == approx(13.2176e9, abs=4e6)
    assert metrics["output_power"] == approx(2345, rel=0.04)
    assert solution.verdict.startswith("The tube misses TE0,2 s=2: it ends in TE2,1 at 13.2")
    assert isinstance(said(solution, "is not reached")[0], gyro.Alarm)


def test_a_second_harmonic_tube_loses_to_a_listed_backward_wave():
    listed = [{"mode": "TE2,1", "frequency": 13.2e9}, {"mode": "TE2,2", "harmonic": 2}]
    solution = start_up(CONTESTED, CONTESTED_RAMP, pitch_ramp="diode", rivals=listed).solve()
    assert_is_lost_to_the_backward_wave(solution)
    assert solution.metrics["sequence"][-1]["start_voltage"] == approx(22.1e3, abs=500)


def test_auto_finds_that_backward_wave_by_itself():
    solution = start_up(CONTESTED.with_beam(current=2), 150, rivals="auto").solve()
    assert (solution.metrics["final_mode"], solution.metrics["reached"]) == ("TE2,1", False)
    assert solution.metrics["frequency"] == approx(13.2e9, abs=0.05e9)
    assert not said(solution, "lacks modes")


def test_an_envelope_may_not_take_over_the_wave_of_another():
    """At a short step the higher carrier holds the 13.2 GHz wave too, with too much gain."""
    tube = marched(CONTESTED)
    family = ModeFamily(mode=Mode("TE", 2, 1), rotation="co", harmonic=1)
    near, far = (tube.envelope(family, f / HERTZ_PER_WAVENUMBER) for f in (13.14e9, 13.72e9))
    ramp = Ramp(times=(0, 120e-9), voltages=(25e3, 25e3), noise=1e6, seed=0)
    search = RivalSearch(tube=tube, ramp=ramp, listed="auto")
    outcome = search._outcome(tube, [tube.working, near, far], tube.default_time_step / 4)
    assert outcome.history.envelopes == [tube.working, near]
    assert abs(outcome.power_balance) < 0.02


def test_an_axial_mode_that_the_step_hides_is_warned_of_under_a_list():
    """The frequency is a pin."""
    ramp = [(0, 78), (10, 78), (40, 96), (50, 96)]
    solution = start_up(MEGAWATT, ramp, pitch_ramp="diode", rivals=counter("TE18,6")).solve()
    (alarm,) = said(solution, "lacks modes that may grow")
    assert isinstance(alarm, gyro.Alarm) and "TE18,6 counter at 101.4" in alarm


def test_auto_takes_in_the_axial_modes_that_grow_under_the_first_to_run():
    """The first march has only the two lowest thresholds. The rest were found under TE2,1."""
    solution = start_up(
        CONTESTED, [(0, 21), (50, 25), (120, 25)], rivals="auto", tolerance=0.05
    ).solve()
    assert solution.metrics["final_mode"] == "TE2,1" and not said(solution, "lacks modes")
    assert solution.metrics["frequency"] == approx(13.2176e9, abs=4e6)
    assert sum(str(e.family) == "TE2,1" for e in solution.fields.history.envelopes) > 1
    names = [(row["mode"], row["rotation"]) for row in solution.metrics["families"]]
    assert names.count(("TE2,1", "co")) == 1


def test_the_verdict_tells_of_a_backward_wave_that_leaves_toward_the_gun():
    listed = [{"mode": "TE1,1", "frequency": 12.32e9}]
    solution = start_up(CONTESTED, 60, rivals=listed, tolerance=0.05).solve()
    assert solution.metrics["leak_power"] > 10 * solution.metrics["output_power"]
    assert solution.verdict.endswith("toward the gun.")


def test_twice_the_rivals_of_auto_change_nothing():
    """Both figures are gyro's own."""
    ramp, keys = [(0, 48), (80, 62), (110, 62)], {"pitch_ramp": "diode", "rivals": "auto"}
    first = start_up(HARD_140, ramp, **keys).solve().metrics
    count = 2 * first["rival_count"]
    second = start_up(HARD_140, ramp, min_rivals=count, **keys).solve()
    assert second.metrics["rival_count"] > first["rival_count"]
    assert second.metrics["rival_count"] == count or said(second, "fewer than min_rivals")
    assert first["reached"] and second.metrics["reached"]
    assert second.metrics["efficiency"] == approx(first["efficiency"], rel=0.01)


def test_ten_families_in_a_megawatt_tube():
    listed = ["TE21,6", "TE23,6", "TE20,6", "TE24,6"]
    listed += counter("TE19,7", "TE20,7", "TE21,7", "TE22,6", "TE21,6")
    ramp = [(0, 62), (30, 62), (330, 96), (580, 96)]
    solution = start_up(MEGAWATT, ramp, pitch_ramp="diode", rivals=listed).solve()
    metrics, before = solution.metrics, solution.metrics["sequence"][-2]
    assert metrics["reached"] and before["mode"] == "TE23,6"
    assert before["peak_power"] == approx(1.106e6, rel=0.03)
    assert before["end_voltage"] == approx(78.7e3, abs=1200)
    assert metrics["efficiency"] == approx(0.426, abs=0.008)
    assert metrics["frequency"] == approx(110.028e9, abs=5e6)
    assert metrics["families"][2]["output_power"] == approx(37e3, rel=0.35)
    assert metrics["families"][2]["frequency"] == approx(112.968e9, abs=15e6)
    assert metrics["power_balance"] == approx(0, abs=0.01)


@pytest.mark.parametrize("spoiler_first", [False, True])
def test_sidebands_keep_their_true_orders_beside_another_mode_of_the_same_m(spoiler_first):
    tube = marched(MEGAWATT)
    pair = rivals.neighbours(tube, tube.working, 1)
    family = ModeFamily(mode=Mode("TE", 21, 7), rotation="co", harmonic=1)
    spoiler = tube.envelope(family, 1.08 * tube.working.k)
    envelopes = [tube.working, *([spoiler, *pair] if spoiler_first else [*pair, spoiler])]
    rings = Rings(tube=tube, envelopes=envelopes, time_step=1e-10, noise=0, seed=0)
    factors = dict(zip(envelopes, rings.azimuth_factors, strict=True))
    assert factors[pair[0]] * factors[pair[1]] == approx(factors[tube.working] ** 2)
    assert factors[spoiler] @ factors[pair[0]].conj() == approx(0, abs=1e-9)
