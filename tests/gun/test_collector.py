"""The collector: sums and closed forms, a separate solver's figures, and Cartesian orbits."""

import functools
import io
import math

import ezdxf
import numpy as np
import pytest
from pytest import approx
from scipy.constants import c, e, epsilon_0, m_e
from support.guns import COLLECTOR_COIL, COLLECTOR_WALL, SPENT_BEAM, magnet_110ghz, solve_collector
from support.lorentz_static import cartesian_orbit

import gyro
from gyro_electrons import Coils, SpentBeam
from gyro_gun._collector import Layout, Reflection, collector_drawing, landing
from gyro_waveguide.wall_profile import WallProfile

REST_VOLTAGE = m_e * c**2 / e
five_energies = functools.cache(solve_collector)


@pytest.fixture
def few_rays(monkeypatch):
    monkeypatch.setattr(landing, "_LEVELS", ((256, 20, 8), (512, 24, 8)))


def test_the_powers_of_five_energies_are_sums():
    solution = five_energies()
    metrics = solution.metrics
    # Closed forms. The 30.3 kV electrons turn back only through their transverse energy.
    assert metrics["reflected_current"] == approx(2)
    assert metrics["recovered_power"] == approx(38 * 30e3)
    assert metrics["wall_power"] == approx(40 * (0.45 * 10e3 + 0.35 * 30e3 + 0.15 * 70e3))
    assert metrics["total_efficiency"] == approx(1.6 / (3.84 - 1.14))
    assert sum(solution.power_sinks.values()) == approx(metrics["spent_power"], rel=1e-12)
    assert "is reflected" in solution.warnings[0]
    assert "upper bound" in solution.warnings[-1]


def test_the_drawing_cuts_the_wall_at_the_gap_and_keeps_its_arcs():
    bend = {"arc_radius": 1.0, "angle": math.asin(0.6)}
    wall = WallProfile(radius=0.02, pieces=[{"length": 0.1, "angle": 0}, bend])
    beam, magnet = SpentBeam(**SPENT_BEAM), Coils(**magnet_110ghz())
    layout = Layout(wall=wall, gap=(0.2, 0.3), magnet=magnet, beam=beam, thickness=0)
    drawing = ezdxf.read(io.StringIO(collector_drawing(layout).content.decode()))
    arcs = [arc.dxf for arc in drawing.query("ARC")]
    assert [arc.layer for arc in arcs] == ["body", "gap", "collector"]
    for arc, sine in zip(arcs, (0.1, 0.2, 0.6), strict=True):  # closed form
        assert (arc.radius, *arc.center.vec2) == approx((1000, 100, 1020))
        assert arc.end_angle == approx(270 + math.degrees(math.asin(sine)))


def test_the_strike_is_that_of_a_separate_solver():
    metrics = five_energies().metrics  # outside figures
    assert metrics["best_depression_voltage"] == approx(26940, abs=10)
    assert metrics["strike_range"] == approx([1.069, 1.151], abs=2e-3)
    assert metrics["peak_wall_load"] == approx(18.9e6, rel=0.04)


def test_the_load_adds_up_to_the_walls_power():
    points, load = five_energies().fields.load
    areas = 2 * math.pi * points[1:, 1] * np.hypot(*np.diff(points, axis=0).T)
    assert load[1:] @ areas == approx(five_energies().metrics["wall_power"], rel=1e-3)


def test_a_cartesian_orbit_lands_at_the_same_place():
    answer = five_energies().fields
    ((tracer, starts),) = answer.launches
    ray = 7777
    z, *_ = cartesian_orbit(
        tracer, answer.potentials, starts[ray], lambda z, r: r - 0.13, rtol=1e-6
    )
    assert z[-1] == approx(answer.ends[ray, 0], abs=1e-3)


def test_the_adiabatic_stretch_agrees_with_orbits_from_the_cavity(monkeypatch):
    monkeypatch.setattr(landing, "_LEVELS", ((2048, 24, 13),))
    monkeypatch.setattr(landing, "_FIELD_SHARE", 2.0)
    traced = solve_collector().metrics["strike_range"]
    assert traced == approx(five_energies().metrics["strike_range"], abs=2e-3)


def test_a_sweep_spreads_the_same_power():
    swept = solve_collector(magnetic_field=magnet_110ghz(6.54, COLLECTOR_COIL | {"swing": 4.5}))
    steady = five_energies().metrics
    assert swept.metrics["wall_power"] == approx(steady["wall_power"])
    assert swept.metrics["peak_wall_load"] < steady["peak_wall_load"] / 2
    assert np.ptp(swept.metrics["strike_range"]) > 4 * np.ptp(steady["strike_range"])


@pytest.mark.parametrize("energy", [50e3, 96e3])  # the second is a point of the potentials' grid
def test_one_energy_in_a_pipe_is_reflected_at_the_limiting_current(energy):
    current, ratio = 20.0, 2.0
    beam = SPENT_BEAM | {"current": current, "z": 0, "radius": 0.01, "electrons": [[energy, 0, 1]]}
    layout = Layout(
        wall=WallProfile(points=[[0, 0.01 * ratio], [0.1, 0.01 * ratio]]),
        gap=(0.04, 0.05),
        magnet=Coils(coils=[{"z": 0, "length": 10, "radii": [0.2, 0.21], "current": 1e7}]),
        beam=SpentBeam(**beam),
        thickness=0.0,
    )
    # Closed form: a ring beam's limit is 2πε0 c U0 (γ^(2/3) − 1)^(3/2)/ln(a/R), γ being the wall's.
    scale = 2 * math.pi * epsilon_0 * c * REST_VOLTAGE / math.log(ratio)
    gamma = (1 + (current / scale) ** (2 / 3)) ** 1.5
    best = Reflection.of(layout, space_charge=True).best_depression(0)
    assert best == approx(energy - REST_VOLTAGE * (gamma - 1), abs=10)


@pytest.mark.parametrize(
    ("points", "metric", "words"),
    [
        ([[0.0798, 0.021], [0.38, 0.03], [0.56, 0.076], [1.7, 0.13]], "body_current", "the body"),
        ([*COLLECTOR_WALL[:-1], [0.9, 0.13]], "escaped_current", "escapes"),
    ],
)
def test_a_beam_that_misses_the_collector_recovers_nothing(points, metric, words, few_rays):
    solution = solve_collector(points, depression_voltage=20e3)
    assert solution.metrics[metric] == approx(40)
    assert solution.metrics["recovered_power"] == 0
    assert sum(solution.power_sinks.values()) == approx(solution.metrics["spent_power"])
    assert any(words in text for text in solution.warnings if isinstance(text, gyro.Alarm))


def test_without_a_depression_the_best_is_taken(few_rays):
    solution = solve_collector(depression_voltage=None, max_reflected=0.02, tolerance=1)
    metrics = solution.metrics
    assert 27e3 < metrics["depression_voltage"] == metrics["best_depression_voltage"] < 30.3e3
    assert metrics["reflected_current"] == approx(0.8, abs=0.04)


def test_a_beam_that_is_just_stopped_leaves_no_heat(few_rays):
    beam = SPENT_BEAM | {"output_power": 0, "electrons": [[96e3, 0, 1]]}
    metrics = solve_collector(spent_beam=beam, depression_voltage=None).metrics
    assert (metrics["total_efficiency"], metrics["peak_wall_load"]) == (0, 0)


def test_an_efficiency_over_one_is_an_error(few_rays):
    with pytest.raises(gyro.SolverError, match="more than the supplies give"):
        solve_collector(spent_beam=SPENT_BEAM | {"output_power": 3e6})


@pytest.mark.parametrize(("field", "is_other"), [(4.4, False), (3.5, True)])
def test_coils_of_another_magnet_raise_an_alarm(field, is_other, few_rays):
    warnings = solve_collector(spent_beam=SPENT_BEAM | {"magnetic_field": field}).warnings
    assert any("one magnet" in text for text in warnings) == is_other


def test_a_depression_that_reflects_everything_is_an_error():
    with pytest.raises(gyro.SolverError, match=r"Lower depression_voltage to 26\.9 kV"):
        solve_collector(depression_voltage=200e3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gap": [0.56, 0.5]}, "two rising z"),
        ({"gap": [0.5, 2]}, "two rising z"),
        ({"thickness": 0.03}, "Widen the wall"),
        ({"spent_beam": SPENT_BEAM | {"voltage": 40e3}}, "more than the voltage times"),
        ({"magnetic_field": magnet_110ghz(1, COLLECTOR_COIL | {"radii": [0.12, 0.2]})}, "vacuum"),
        ({"magnetic_field": {"coils": [COLLECTOR_COIL | {"current": 0}]}}, "the whole magnet"),
    ],
)
def test_bad_input_is_refused(keys, message):
    with pytest.raises(gyro.InputError, match=message):
        solve_collector(**keys)
