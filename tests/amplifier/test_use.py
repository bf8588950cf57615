"""The amplifier's stability, its refusals and warnings, its figures, and its place in a chain."""

import attrs
import pytest
from pytest import approx
from support.amplifiers import OUTSIDE, SHORT, UNLOADED, beam, pipe
from support.guns import TRIODE, TRIODE_DRIVE

import gyro
from gyro_beam._amplifier import SelfExcitation
from gyro_beam._amplifier.driven_circuit import DrivenCircuit
from gyro_beam._field import NotConverged
from gyro_beam.amplifier import Amplifier
from gyro_electrons import Coils
from gyro_gun.adiabatic_gun import AdiabaticGun
from gyro_gun.magnetron_injection_gun import MagnetronInjectionGun
from gyro_waveguide.linear_taper import LinearTaper


def spec(wall=SHORT.wall, **keys):
    electrons = {"voltage": "100 kV", "current": "2 A", "pitch_factor": 1, "radius": "0.9 mm"}
    solver = {"type": "amplifier", "beam": electrons, "magnetic_field": "1.27 T", "max_harmonic": 1}
    drive = {"frequency": "35 GHz", "power": "10 W", "coupling": "single-mode"}
    return {"geometry": wall, "modes": "TE1,1", "solver": solver | drive | keys}


def alarms(solution):
    return " ".join(text for text in solution.warnings if isinstance(text, gyro.Alarm))


def figure_names(tube, solution):
    return [each.name for each in tube.solver(Amplifier).figures(tube.wall, tube.modes, solution)]


def test_a_tube_that_oscillates_reports_no_gain_and_hands_nothing_on():
    solution = UNLOADED.solve(Amplifier, bandwidth=1e9)
    known = {name: value for name, value in solution.metrics.items() if value is not None}
    assert known == {  # the currents and the loss are a separate solver's
        "stable": False,
        "start_current": approx(3.203, rel=0.01),
        "rival_start_current": approx(0.3086, rel=0.01),
        "nearest_rival": known["nearest_rival"],
        "stability_margin": approx(0.3086 / 5, rel=0.01),
        "cold_loss": approx(0.3116, rel=0.01),
        "output_radius": approx(2.76e-3),
    }
    assert "oscillates without drive" in alarms(solution)
    assert (solution.output, solution.outputs) == (None, {})
    assert figure_names(UNLOADED, solution) == ["thresholds", "threshold_fields"]


def test_every_rival_that_starts_is_named():
    """A TE0,1 tube has backward waves in the two modes below it."""
    tube = attrs.evolve(SHORT, wall=pipe(2.01e-3, 0.06, 5.8e7), mode="TE0,1")
    solution = tube.changed({"current": 5}).solve(Amplifier, frequency=93e9, magnetic_field=3.56)
    rivals = solution.fields.excitation.rivals
    assert {"TE1,1", "TE2,1"} <= {str(rival.family) for rival in rivals}
    assert all(rival.current < 5 and str(rival.family) in alarms(solution) for rival in rivals)


def test_the_gain_ends_at_the_start_current():
    start = UNLOADED.solve(Amplifier, max_harmonic=1).metrics["start_current"]
    under, over = (
        UNLOADED.changed({"current": share * start}).solve(Amplifier, max_harmonic=1)
        for share in (0.95, 1.01)
    )
    assert under.metrics["gain"] > 10
    assert any("of oscillating" in text for text in under.warnings)
    assert over.metrics["gain"] is None


def test_a_rival_that_starts_does_not_hide_that_the_working_mode_nearly_does():
    solution = UNLOADED.changed({"current": 3.1}).solve(Amplifier, tolerance=0.2)
    assert "TE2,1 s=2" in alarms(solution)
    assert any("of oscillating, in TE1,1" in text for text in solution.warnings)


def test_a_rival_that_starts_leaves_the_gains_with_an_alarm():
    solution = OUTSIDE.solve(Amplifier, tolerance=0.2)
    assert not solution.metrics["stable"]
    assert solution.metrics["gain"] > 30
    assert solution.metrics["rival_start_current"] == approx(1.092, rel=0.01)  # a separate solver's
    assert solution.metrics["nearest_rival"].startswith("TE2,1 s=2")
    assert "TE2,1 s=2" in alarms(solution)
    assert any("exceeds the cold loss" in text for text in solution.warnings)


def test_a_threshold_above_max_current_is_null():
    metrics = SHORT.solve(Amplifier, max_current=2).metrics
    assert (metrics["stable"], metrics["start_current"], metrics["nearest_rival"]) == (
        True,
        None,
        None,
    )
    assert metrics["stability_margin"] == 1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"solver.frequency": "33 GHz"}, "cut off below"),
        ({"solver.frequency": "35 THz"}, "Check the units"),
        ({"solver.frequency": None}, "frequency"),
        ({"solver.bandwidth": "4 GHz"}, "inside the band"),
        ({"solver.power": "20 MW"}, "mW is not MW"),
        ({"solver.power": "0 W"}, "power"),
        ({"solver.max_current": "1 A"}, "oscillate unseen"),
        ({"solver.harmonic": 2}, "at least the working harmonic"),
        ({"modes": "TE1,1,2"}, "no axial index"),
        ({"modes": "TM1,1"}, "one TE mode"),
    ],
)
def test_bad_input_is_refused(changes, words):
    with pytest.raises(gyro.InputError, match=words):
        gyro.run(spec(), set=changes, workers=1)


def test_an_insert_is_refused():
    wall = LinearTaper(radii=[2.654e-3] * 2, lengths=[0.1], insert={"radius": 0.1e-3})
    with pytest.raises(gyro.InputError, match="would ignore the insert"):
        gyro.run(spec(wall), workers=1)


def test_a_field_that_is_out_of_step_is_told_the_right_one():
    """Closed form: B = (γ m/e)(ω − β vz)."""
    solution = SHORT.solve(Amplifier, magnetic_field=1.15)
    assert "does not amplify" in alarms(solution)
    assert "about 1.307 T" in alarms(solution)


def test_a_large_doppler_shift_is_not_taken_for_a_slip():
    tube = attrs.evolve(SHORT, beam=beam(500e3, 5, 0.4, 0.5e-3), wall=pipe(2.654e-3, 0.05, 1e4))
    keys = {"frequency": 55e9, "tolerance": 0.2}
    assert "far from the cyclotron" not in alarms(tube.solve(Amplifier, magnetic_field=1.4, **keys))
    with pytest.raises(gyro.InputError, match="T written as kG"):
        SHORT.solve(Amplifier, magnetic_field=0.127)


def test_a_sever_that_cuts_the_wave_off_is_not_taken_for_a_slip():
    radii = [2.654e-3, 2.654e-3, 2.2e-3, 2.2e-3, 2.654e-3, 2.654e-3]
    wall = attrs.evolve(SHORT.wall, radii=radii, lengths=[0.05, 0.006, 0.025, 0.006, 0.05])
    solution = attrs.evolve(SHORT, wall=wall).solve(Amplifier, tolerance=0.2)
    assert solution.metrics["cold_loss"] > 100 and solution.metrics["gain"] > 10
    assert not alarms(solution)


def test_a_band_that_does_not_reach_the_edges_has_none():
    solution = SHORT.solve(Amplifier, bandwidth=0.1e9)
    assert solution.metrics["gain_band"] == [None, None]
    assert solution.metrics["gain_bandwidth"] == approx(0.1e9)
    assert any("Widen it" in text for text in solution.warnings)


def test_a_tolerance_that_is_not_met_is_an_alarm(monkeypatch):
    monkeypatch.setattr("gyro_beam._steady.error_control._MAX_REFINEMENTS", 1)
    assert "still moved by" in alarms(SHORT.solve(Amplifier, tolerance=1e-3))


def test_a_gain_too_high_to_be_linear_is_an_error():
    tube = attrs.evolve(SHORT, wall=pipe(2.654e-3, 0.9, 2000))
    with pytest.raises(gyro.SolverError, match="120 dB"):
        tube.solve(Amplifier, max_current=2)


def test_a_stall_is_an_alarm_beyond_the_drive_and_an_error_below_it(monkeypatch):
    solve = DrivenCircuit.solve

    def stalling(circuit, drive, *others):
        if drive > 100:
            raise NotConverged
        return solve(circuit, drive, *others)

    monkeypatch.setattr(DrivenCircuit, "solve", stalling)
    solution = SHORT.solve(Amplifier)
    assert solution.metrics["saturated_power"] is None
    assert "stalled on the way to saturation" in alarms(solution)
    with pytest.raises(gyro.SolverError, match="a drive of 200 W stalled"):
        SHORT.solve(Amplifier, power=200)


def test_the_figures_show_band_saturation_and_power_without_a_bandwidth_too():
    names = figure_names(SHORT, SHORT.solve(Amplifier))
    assert names[:3] == ["gain_over_frequency", "output_over_drive", "power_along_z"]


def test_a_sweep_seeks_thresholds_again_only_if_they_can_change(monkeypatch):
    find, currents = SelfExcitation.find, []

    def counting(search, *others):
        currents.append(search.tube.beam.current)
        return find(search, *others)

    monkeypatch.setattr(SelfExcitation, "find", counting)
    first = SHORT.solve(Amplifier, tolerance=0.2)
    for tube in (SHORT.changed(frequency=35.2e9, power=1), SHORT.changed({"current": 1})):
        tube.solver(Amplifier, tolerance=0.2).solve_near(tube.wall, tube.modes, first)
    assert currents == [2, 1]


def test_one_amplifier_drives_another_and_then_a_taper():
    second = spec(frequency=None, power=None) | {"modes": "${first.output}"}
    cone = LinearTaper(radii=[2.654e-3, 4e-3], lengths=[0.04])
    taper = {"geometry": cone, "modes": "${second.output}", "solver": {"type": "solymar"}}
    stages = {"first": spec(power="10 mW"), "second": second, "taper": taper}
    result = gyro.run({"stages": stages}, workers=1)
    first, second = (result.stages[name].metrics for name in ("first", "second"))
    assert second["output_power"] == approx(first["output_power"] * 10 ** (second["gain"] / 10))
    chain = [each["power"] for each in result.data["power_budget"] if each["chain"] == "taper"]
    assert sum(chain) == approx(100e3 * 2 + first["output_power"], rel=1e-4)


def test_a_guns_beam_meets_the_wave_in_its_coils_and_the_budget_closes():
    formulas = AdiabaticGun(**TRIODE_DRIVE | {"current": 0.5})
    gun = {"geometry": MagnetronInjectionGun(**TRIODE), "solver": formulas}
    tube = spec(
        pipe(3.465e-3, 0.025, 1e4),
        beam="${gun.beam}",
        magnetic_field=Coils(**TRIODE_DRIVE["magnetic_field"]),
        frequency="141 GHz",
        tolerance=0.1,
    )
    result = gyro.run({"stages": {"gun": gun, "tube": tube | {"modes": "TE0,3"}}}, workers=1)
    metrics = result.stages["tube"].metrics
    assert abs(metrics["gain"] + metrics["cold_loss"]) > 0.2  # the beam acts on the wave
    assert metrics["power_balance"] == approx(0, abs=1e-3)
    budget = [each["power"] for each in result.data["power_budget"] if each["stage"] == "tube"]
    assert sum(budget) == approx(65e3 * 0.5 + 10, rel=1e-5)
