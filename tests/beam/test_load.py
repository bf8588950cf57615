"""A reflecting load: against closed forms, and against the same reflector built into the wall."""

import cmath
import math
import re

import attrs
import numpy as np
import pytest
from pytest import approx
from support.tubes import HARD_140, RISING_FIELD, TUNABLE, Tube

import gyro
from gyro_beam._tube import LOAD, load_reflection
from gyro_beam.kedr import Kedr
from gyro_cavity.cold_cavity import ColdCavity
from gyro_taper.line import Line
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.linear_taper import LinearTaper
from gyro_window.stack import DielectricStack

SOFT = HARD_140.with_keys(magnetic_field=5.45)
TE03 = Mode("TE", 0, 3)


def loaded(tube, reflected, degrees=0, nanoseconds=0):
    load = {"reflected": reflected, "phase": math.radians(degrees), "delay": 1e-9 * nanoseconds}
    return tube.with_keys(load=load)


def wall(radii_mm, lengths_mm):
    return LinearTaper(radii=1e-3 * np.array(radii_mm), lengths=1e-3 * np.array(lengths_mm))


def test_a_delay_turns_the_phase_back_and_favours_a_decaying_field():
    load = LOAD.convert({"reflected": "4 %", "phase": "90 deg", "delay": "1 ns"})
    reflection = load_reflection(load, TE03, 140.25e9, 140e9)
    assert (reflection.coefficient, reflection.delay) == approx((0.2, 1e-9))
    assert reflection.at(140e9) == approx(0.2j)
    # What returns left a delay ago, when a field that decays at 1/ns was e times as strong.
    assert reflection.at(140.25e9 + 1e9j / cmath.tau) == approx(0.2 * cmath.e)


def test_a_loaded_tube_has_the_figures_of_a_separate_implementation():
    solution = loaded(SOFT, 0.04, 90, 1.5).solve()
    expected = {"output_power": 79190, "ohmic_power": 4872, "q_total": 1206, "start_current": 1.858}
    assert {name: solution.metrics[name] for name in expected} == approx(expected, rel=0.01)
    assert solution.metrics["frequency"] == approx(139.8205e9, abs=2e6)
    assert all(isinstance(each, gyro.Note) for each in solution.warnings)


# A TE0,1 tube at 24.4 GHz, in whose output no other mode of that order propagates.
CAVITY = [6.3, 7.5, 7.5, 9], [30, 75, 30]
TE01 = Tube(
    Kedr(
        beam={"voltage": 25e3, "current": 0.8, "pitch_factor": 1.4, "radius": 3.6e-3},
        # The field falls in the output cone, which takes the beam out of step with all beyond it.
        magnetic_field=[(0.11, 0.893), (0.135, 0.5)],
    ),
    wall(*CAVITY),
    CircularModes(content="TE0,1"),
)


def test_a_weak_reflection_moves_the_decay_rate_by_twice_its_size():
    # Behind an iris that reflects nearly all, 1/Q goes as (1 − |Γ|²)/|1 − Γ exp(jφ)|².
    iris = wall([6.3, 7.5, 7.5, 7.1, 7.1, 9], [30, 75, 6, 6, 30])
    tube = attrs.evolve(TE01, wall=iris).with_keys(coupling="single-mode", tolerance=0.2)
    tube = tube.with_beam(current=1e-6)
    matched = tube.solve().metrics["q_total"]
    rates = [matched / loaded(tube, 0.01, 60 * i).solve().metrics["q_total"] for i in range(6)]
    mean, first, second = np.fft.rfft(rates)[:3] / 6
    assert (mean, abs(first), abs(second)) == approx((1, 0.1, 0.01), abs=1e-3)


@pytest.mark.parametrize("pipe", [37, 45])
def test_a_line_acts_as_the_same_iris_built_into_the_wall(pipe):
    radii, lengths = [9, 9, 7.7, 9, 9], [pipe, 12, 12, 10]
    whole = attrs.evolve(TE01, wall=wall(CAVITY[0] + radii[1:], CAVITY[1] + lengths))
    solution = TE01.with_keys(load=Line(parts=[wall(radii, lengths)])).solve()
    found, matched = solution.metrics, TE01.solve().metrics
    # The longer wall has lower resonances, between the cavity and the iris.
    built_in = (
        whole.with_keys(frequency=solution.fields.interaction.cavity.frequency).solve().metrics
    )
    cold_cavity = ColdCavity(coupling="multi-mode", axial_index=built_in["axial_index"])
    cold = cold_cavity.solve(whole.wall, whole.modes).metrics
    assert abs(matched["q_total"] / cold["q_diffractive"] - 1) > 0.1
    assert found["q_total"] == approx(cold["q_diffractive"], rel=0.005)
    for name in ("output_power", "start_current"):
        assert found[name] == approx(built_in[name], rel=0.015)
    assert found["frequency"] == approx(built_in["frequency"], rel=2e-5)
    assert all(isinstance(each, gyro.Note) for each in solution.warnings)


def window_line(radius, distance, thickness):
    disk = DielectricStack(layers=[{"thickness": thickness, "permittivity": 5.67}])
    return Line(parts=[LinearTaper(radii=[radius, radius], lengths=[distance]), disk])


@pytest.mark.parametrize("thickness", [1.0e-3, 0.924e-3], ids=["mismatched", "matched"])
def test_a_windows_reflection_and_delay_are_those_of_airys_sum(thickness):
    radius, distance, centre = 6e-3, 0.3, 140e9

    def beta(frequency, permittivity=1):
        k = math.tau * frequency / SPEED_OF_LIGHT
        return cmath.sqrt(permittivity * k**2 - (TE03.root / radius) ** 2)

    def exact(frequency):
        outside, inside = beta(frequency), beta(frequency, 5.67)
        face, echo = (outside - inside) / (outside + inside), cmath.exp(-2j * inside * thickness)
        return face * (1 - echo) / (1 - face**2 * echo) * cmath.exp(-2j * outside * distance)

    reflection = load_reflection(window_line(radius, distance, thickness), TE03, centre, centre)
    group_delay = 2 * distance * math.tau * centre / (SPEED_OF_LIGHT**2 * beta(centre).real)
    assert reflection.delay == approx(group_delay, rel=0.05)
    for offset in (0, 17e6, -230e6, 40e6 + 50e6j):
        assert reflection.at(centre + offset) == approx(exact(centre + offset), abs=1e-3)


def test_the_power_budget_closes_with_coupled_modes_and_a_load():
    tube = loaded(RISING_FIELD, 0.09, 200, 0.5)
    solution = tube.solve()
    metrics = solution.metrics
    assert abs(metrics["power_balance"]) < 1e-4
    assert solution.output.power == approx(metrics["output_power"])
    assert solution.output.power + sum(solution.power_sinks.values()) == approx(200e3, rel=1e-4)

    # Split the field at the output into its two waves: only the working mode returns.
    field = solution.fields.field
    basis, mode = field.interaction.equations.basis, tube.modes.main
    voltage, current = field.y[-1].reshape(2, -1)
    impedance = basis.impedance(field.k, tube.wall.output_radius)
    outgoing, returning = voltage + impedance * current, voltage - impedance * current
    working, other = basis.index(mode), basis.index(Mode("TE", 6, 1))
    assert abs(returning / outgoing)[[working, other]] == approx([0.3, 0], abs=1e-4)
    waves = solution.output.modes.amplitudes
    phase = cmath.phase(waves[Mode("TE", 6, 1)] / waves[mode])
    assert phase == approx(cmath.phase(outgoing[other] / outgoing[working]), abs=1e-3)


def test_the_start_current_is_found_where_the_load_splits_the_resonance():
    # At this phase no mode can be followed from zero current up to the threshold.
    tube = loaded(SOFT, 0.04, 0, 1.5)
    metrics = tube.solve().metrics
    below, above = (
        tube.with_beam(current=share * metrics["start_current"]).solve().metrics
        for share in (0.97, 1.03)
    )
    assert below["power_from_noise"] == 0 < above["power_from_noise"]
    chosen = tube.with_keys(axial_index="auto").solve().metrics
    assert chosen["output_power"] == approx(metrics["output_power"], rel=1e-3)


def test_a_weak_and_distant_load_changes_little_but_the_q():
    solution, matched = loaded(SOFT, 1e-4, 0, 50).solve(), SOFT.solve().metrics
    for name in ("output_power", "start_current"):
        assert solution.metrics[name] == approx(matched[name], rel=0.04)
    assert all(isinstance(each, gyro.Note) for each in solution.warnings)
    assert solution.metrics["q_total"] > 5 * matched["q_total"]
    assert "q_total is that of a resonance of the line" in solution.warnings[0]


@pytest.mark.parametrize(
    "tubes",
    [
        [loaded(SOFT, 0.04, degrees, 1.5) for degrees in (80, 90, 100, 180)],
        [SOFT, loaded(SOFT, 1e-3), loaded(SOFT, 2e-3), SOFT],
        [loaded(SOFT, 0.04, 180, 1).with_keys(magnetic_field=b) for b in (5.45, 5.452, 5.454)],
    ],
    ids=["phase", "size", "field under one load"],
)
def test_a_warm_start_stays_right_under_a_load(tubes):
    solution = tubes[0].solve()
    for tube in tubes[1:]:
        solution, alone = tube.solver.solve_near(tube.wall, tube.modes, solution), tube.solve()
        for name in ("output_power", "start_current", "q_total"):
            assert solution.metrics[name] == approx(alone.metrics[name], rel=5e-4)


def test_auto_weighs_the_axial_modes_with_the_load():
    tube = loaded(TUNABLE.with_keys(magnetic_field=9.69, tolerance=0.05), 0.09, 120)
    chosen = tube.with_keys(axial_index="auto").solve().metrics
    starts = [tube.with_keys(axial_index=i).solve().metrics["start_current"] for i in (2, 3)]
    assert chosen["start_current"] == approx(min(filter(None, starts)), rel=1e-3)
    matched = tube.with_keys(load=None, axial_index="auto").solve().metrics
    assert chosen["start_current"] != approx(matched["start_current"], rel=0.1)


@pytest.mark.parametrize(
    ("tube", "words"),
    [
        (loaded(SOFT, 0.04, 90, 5), "several states .* start-up solver"),
        (
            loaded(SOFT.with_keys(axial_index=2, magnetic_field=5.48), 0.01),
            "may start first, at about .* without the load",
        ),
        (SOFT.with_keys(load=window_line(6e-3, 0.05, 1e-3)), "the load begins at 6 mm"),
    ],
    ids=["strong and distant", "another axial mode", "a step"],
)
def test_what_a_load_leaves_in_doubt_is_an_alarm(tube, words):
    assert any(re.search(words, w) for w in tube.solve().warnings if isinstance(w, gyro.Alarm))


@pytest.mark.parametrize(
    ("tube", "words"),
    [
        (SOFT.with_keys(load=wall([4, 5], [20])), "is no load by itself"),
        (SOFT.with_keys(load=window_line(2e-3, 0.05, 1e-3)), "cut off"),
        (loaded(SOFT.with_wall(angles=[0.05, 0, -0.05]), 0.04), "no wave of it reaches"),
    ],
    ids=["no line", "narrow line", "closed output"],
)
def test_a_load_that_no_wave_can_enter_is_refused(tube, words):
    with pytest.raises(gyro.InputError, match=f"solver.load: .*{words}"):
        tube.solve()


def test_a_spec_sweeps_the_window_of_its_load(write_spec):
    spec = write_spec("""
geometry:
  type: linear-taper
  radii: [3.06 mm, 3.48 mm, 3.48 mm, 4.1 mm]
  lengths: [12 mm, 12 mm, 12 mm]
modes: TE0,3
solver:
  type: kedr
  beam: {voltage: 65 kV, current: 4 A, pitch_factor: 1.5, radius: 1.82 mm}
  magnetic_field: 5.45 T
  coupling: single-mode
  load:
    type: line
    parts:
      - {type: linear-taper, radii: [4.1 mm, 4.1 mm], lengths: [50 mm]}
      - {type: dielectric-stack, layers: [{thickness: 1 mm, permittivity: 5.67}]}
sweep:
  solver.load.parts[1].layers[0].thickness: [0.96 mm, 1.1 mm]
""")
    found = [row["metrics"]["q_total"] for row in gyro.run(spec, workers=1).data["sweep"]]
    tube = attrs.evolve(SOFT, wall=wall([3.06, 3.48, 3.48, 4.1], [12, 12, 12]))
    thick = tube.with_keys(load=window_line(4.1e-3, 0.05, 1.1e-3)).solve()
    assert found[1] == approx(thick.metrics["q_total"], rel=1e-6)
    assert found[1] != approx(found[0], rel=0.1)
