"""The test of kedr's steady state against its rivals."""

import attrs
import numpy as np
from pytest import approx
from support.start_ups import marched, said
from support.tubes import HARD_140, MEGAWATT, SECOND_HARMONIC, TWO_WAVE

import gyro
from gyro.units import favouring, format_quantity, parse_unit
from gyro_waveguide import CircularModes

SOFT = HARD_140.with_keys(magnetic_field=5.46)
ONE_MODE = MEGAWATT.with_keys(coupling="single-mode")


def test_without_rivals_the_result_says_that_none_was_tested():
    solution = SOFT.solve()
    (note,) = said(solution, "Rival modes were not tested")
    assert isinstance(note, gyro.Note)
    assert solution.metrics["stable"] is solution.metrics["rival_growth_rate"] is None
    assert not said(SOFT.with_keys(rivals=[]).solve(), "not tested")


def test_sidebands_grow_as_a_pair_where_each_alone_decays():
    """The rates are from another program for the same equations, with its scatter."""
    listed = ["TE21,6", "TE23,6", "TE20,6", "TE24,6", {"mode": "TE19,7", "rotation": "counter"}]
    solution = ONE_MODE.with_keys(rivals=listed).solve()
    metrics = solution.metrics
    rates = [1e-9 * row["growth_rate"] for row in metrics["rivals"]]
    assert (metrics["stable"], metrics["fastest_rival"]) == (False, "TE20,6")
    assert rates[0] == rates[1] == approx(0.025, abs=0.08)
    assert rates[2] == rates[3] == 1e-9 * metrics["rival_growth_rate"] == approx(0.30, abs=0.11)
    assert rates[4] == approx(-0.42, abs=0.1)
    assert "TE20,6 grows" in solution.verdict and isinstance(solution.warnings[0], gyro.Alarm)
    with favouring({parse_unit("Hz").dimension: "GHz"}):
        assert format_quantity(metrics["rival_growth_rate"], "1/s", digits=1) == "0.3 /ns"
    pair = sum(row["frequency"] for row in metrics["rivals"][:2])
    assert pair == approx(2 * metrics["frequency"], abs=15e6)
    alone = ONE_MODE.with_keys(rivals=["TE21,6"]).solve().metrics
    assert alone["stable"] and 1e-9 * alone["rival_growth_rate"] == approx(-0.17, abs=0.06)


def test_a_rival_that_the_beam_does_not_drive_decays_at_its_cold_rate():
    """The closed form is ω/2Q. TE8,1 has next to no field at a beam so near the axis."""
    tube = SOFT.with_beam(radius=0.63e-3, current=6)
    cold = marched(attrs.evolve(tube, modes=CircularModes(content="TE8,1")))
    metrics = tube.with_keys(rivals=["TE8,1"]).solve().metrics
    assert metrics["rival_growth_rate"] == approx(-0.5 / cold.decay_time, rel=0.02)


def test_a_rival_far_from_any_resonance_is_not_taken_for_marginal():
    """It falls to the level of rounding errors in a few steps, and would stay there."""
    metrics = SOFT.with_keys(rivals=[{"mode": "TE8,1", "frequency": 121e9}]).solve().metrics
    assert metrics["rival_growth_rate"] < -1e8


def test_the_growth_rate_is_smooth_along_a_sweep_of_the_field():
    fields = np.linspace(5.44, 5.46, 7)
    tubes = [HARD_140.with_keys(magnetic_field=field, rivals=["TE2,3"]) for field in fields]
    rates = np.array([tube.solve().metrics["rival_growth_rate"] for tube in tubes])
    roughness = np.std(rates - np.polyval(np.polyfit(fields - 5.45, rates, 2), fields - 5.45))
    assert roughness < 0.003 / marched(SOFT).decay_time  # a tenth of a doubtful rate


def test_auto_finds_the_backward_wave_with_which_the_start_up_of_that_tube_ends():
    metrics = SECOND_HARMONIC.with_beam(current=3).with_keys(rivals="auto").solve().metrics
    assert (metrics["stable"], metrics["fastest_rival"]) == (False, "TE1,1")


def test_a_state_that_modulates_itself_is_not_stable():
    tube = HARD_140.with_wall(lengths=[8e-3, 24e-3, 8e-3], angles=["3 deg", "0 deg", "3 deg"])
    solution = tube.with_beam(current=3).with_keys(magnetic_field=5.6, rivals=[]).solve()
    assert solution.metrics["stable"] is False and solution.metrics["modulation"] > 0.3


def test_a_state_of_two_radial_modes_is_not_vouched_for():
    solution = TWO_WAVE.with_keys(rivals=[]).solve()
    assert isinstance(said(solution, "tested under one radial mode")[0], gyro.Alarm)


def test_a_tube_that_does_not_oscillate_is_not_stable():
    metrics = SOFT.with_beam(current=0.1).with_keys(rivals="auto").solve().metrics
    assert (metrics["oscillates"], metrics["stable"]) == (False, False)
