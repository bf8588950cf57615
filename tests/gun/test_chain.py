"""The gun and the collector in a chain of stages: the beam handed on, strikes, and the budget."""

import pickle
from pathlib import Path

import attrs
import pytest
from pytest import approx
from ruamel.yaml import YAML
from support.guns import DIODE, DIODE_DRIVE, magnet_110ghz, solve_gun, solved_diode

import gyro
from gyro_beam._competition import PlotRange
from gyro_beam.start_current import StartCurrent
from gyro_electrons import Coils, TravellingBeam
from gyro_gun.adiabatic_gun import AdiabaticGun
from gyro_taper.line import Line
from gyro_waveguide.linear_taper import LinearTaper
from gyro_window.stack import DielectricStack

# The formulas' gun and a one-mode cavity keep these chains quick.
QUICK = {
    "stages.gun.solver.type": "adiabatic-gun",
    "stages.beam.solver.coupling": "single-mode",
    "stages.beam.solver.tolerance": 0.2,
}


def run_tube(*stages, base=QUICK, **changes):
    spec = YAML(typ="safe").load(Path(__file__).with_name("published_tube.yaml"))
    spec["stages"] = {name: spec["stages"][name] for name in ("gun", "cavity", "beam", *stages)}
    return gyro.run(spec, set=base | changes, workers=1)


@pytest.fixture(scope="module")
def struck_tube():
    changes = {"stages.uptaper.geometry.length": "300 mm", "stages.collector.solver.tolerance": 1}
    return run_tube("uptaper", "collector", **changes)


def test_gun_cavity_and_collector_give_the_outside_figures():
    changes = {
        "stages.beam.solver.coupling": "single-mode",  # as for those figures
        "stages.collector.solver.tolerance": 0.5,
    }
    stages = run_tube("collector", base=changes).stages
    assert 1.40 <= stages["gun"].metrics["pitch_factor"] <= 1.414
    assert 1.39e6 <= stages["beam"].metrics["output_power"] <= 1.44e6
    assert 41.3e3 <= stages["collector"].metrics["best_depression_voltage"] <= 42.3e3
    assert 0.64 <= stages["collector"].metrics["total_efficiency"] <= 0.66


def test_the_budget_runs_from_the_supply_through_both_branches(struck_tube):
    budget = struck_tube.data["power_budget"]
    assert {entry["chain"] for entry in budget} == {"uptaper and collector"}
    assert sum(entry["power"] for entry in budget) == approx(96e3 * 40, rel=1e-3)  # closed form
    assert {"recovered by the depression", "leaves as the output wave"} < {
        e["sink"] for e in budget
    }


def test_a_long_uptaper_is_struck(struck_tube):
    # Outside figure: the beam is wider than 30 mm beyond z = 345 mm. The taper is narrower there.
    (alarm,) = [text for text in struck_tube.warnings if "strikes this wall" in text]
    assert alarm.startswith("uptaper")
    assert 325 < float(alarm.split("at z = ")[1].split()[0]) < 345


def test_the_whole_beam_is_the_same_as_its_keys(struck_tube):
    names = {"radius": "beam_radius", "thickness": "beam_thickness"}
    names |= {name: name for name in ("pitch_factor", "velocity_spread")}
    beam = {key: f"${{gun.metrics.{name}}}" for key, name in names.items()}
    by_keys = run_tube(
        **{"stages.beam.solver.beam": beam | {"voltage": "96 kV", "current": "40 A"}}
    )
    assert (
        by_keys.data["stages"]["beam"]["metrics"] == struck_tube.data["stages"]["beam"]["metrics"]
    )


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("magnetic_field", "4.44 T", "one magnet"),
        ("magnetic_field_scale", 1.01, "one magnet"),
        ("voltage_depression", False, "both stages must model it"),
    ],
)
def test_a_beam_from_another_field_or_depression_is_refused(key, value, message):
    with pytest.raises(gyro.InputError, match=message):
        run_tube(**{f"stages.beam.solver.{key}": value})


def test_the_beam_is_followed_across_walls_to_where_its_field_line_meets_one():
    magnet = Coils(**magnet_110ghz())
    edge = float(magnet.flux(0.345, 0.03))
    beam = TravellingBeam(field=magnet, scale=1.0, shift=0.0, z=0.08, edge_flux=edge)
    pipe = LinearTaper(radii=[0.03, 0.03], lengths=[0.2])
    warnings, onward = beam.through(pipe)
    assert (warnings, onward.z) == ([], approx(0.28))
    (alarm,), nothing = onward.through(pipe)
    assert "65 mm from its start, at z = 345 mm" in alarm
    assert nothing is None
    window = DielectricStack(layers=[{"thickness": 1e-3, "permittivity": 5.7}])
    assert "strikes" in onward.through(Line(parts=[pipe, window]))[0][0]
    assert isinstance(beam.through(Line(parts=[pipe, window, pipe]))[0][0], gyro.Note)


def test_in_a_ramp_the_beam_is_the_real_guns():
    beam = solved_diode().outputs["beam"]
    assert beam.at_voltage(96e3) is beam
    lower = pickle.loads(pickle.dumps(beam)).at_voltage(80e3)
    assert lower.pitch_factor == approx(1.19, abs=0.01)  # outside figure; p⊥ ∝ V would give 1.14
    assert (lower.voltage, lower.current, lower.warnings()) == (80e3, approx(40), [])


class TestTheFormulasRamp:
    """A second method for the interpolation: the same gun, solved at the very voltage."""

    def beam(self, **keys):
        return solve_gun(DIODE, DIODE_DRIVE, AdiabaticGun, **keys).outputs["beam"]

    def test_a_triodes_anode_keeps_its_share(self):
        between = self.beam(anode_voltage=90e3).at_voltage(71e3)
        direct = self.beam(voltage=71e3, anode_voltage=90e3 * 71 / 96)
        assert attrs.asdict(between.without_gun()) == approx(
            attrs.asdict(direct.without_gun()), rel=1e-4
        )

    def test_a_voltage_with_no_beam_is_named(self):
        with pytest.raises(gyro.SolverError, match=r"in the gun at 150 kV, .*mirror"):
            self.beam().at_voltage(150e3)

    def test_the_guns_alarms_come_with_the_beam(self):
        (alarm,) = self.beam(cavity_radius=None).at_voltage(20e3).warnings()
        assert "near 20 kV" in alarm
        assert "space-charge limit" in alarm


def test_start_currents_against_voltage_follow_the_gun():
    beam = solve_gun(DIODE, DIODE_DRIVE, AdiabaticGun).outputs["beam"]
    plot = PlotRange(field_range=None, voltage_range=(8e4, 1e5), pitch_ramp="constant", points=2)
    direct = solve_gun(DIODE, DIODE_DRIVE, AdiabaticGun, voltage=8e4).metrics["pitch_factor"]
    assert plot.beam_at(beam, 8e4).pitch_factor == approx(direct, rel=1e-4)
    with pytest.raises(gyro.InputError, match="narrow this range"):
        plot.beam_at(beam, 1.5e5)
    keys = {"magnetic_field": magnet_110ghz(), "voltage_range": (8e4, 1e5)}
    with pytest.raises(gyro.InputError, match="follows that gun"):
        StartCurrent(beam=beam, pitch_ramp="diode", **keys)
