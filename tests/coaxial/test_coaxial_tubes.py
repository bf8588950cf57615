"""A beam in a wall with an insert: the steady state, the march in time and the space charge."""

import attrs
import numpy as np
import pytest
from pytest import approx
from scipy import constants
from scipy.linalg import solve_banded
from support.coaxial import SLOTTED_170_GHZ, SMALL, by_quadrature
from support.guns import DIODE_DRIVE, solve_gun
from support.start_ups import marched, said, start_up
from support.tubes import Tube

import gyro
from gyro_beam._transient.rivals import neighbours, partner, thresholds_at
from gyro_beam.kedr import Kedr
from gyro_gun.adiabatic_gun import AdiabaticGun
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.linear_taper import LinearTaper

TWO_MEGAWATTS = Tube(
    Kedr(
        beam={"voltage": 90e3, "current": 75, "pitch_factor": 1.3, "radius": 10e-3},
        magnetic_field=6.86,
        voltage_depression=True,
    ),
    SLOTTED_170_GHZ,
    CircularModes(content="TE34,19"),
)


@pytest.fixture(scope="module")
def steady():
    return SMALL.solve()


def test_the_170_ghz_tube_gives_the_figures_of_a_separate_solver():
    found = TWO_MEGAWATTS.solve().metrics
    assert found["frequency"] == approx(170.0350e9, abs=1e6)
    outside = {"output_power": 2.0979e6, "ohmic_power": 30451, "peak_wall_load": 1.0788e7}
    assert {name: found[name] for name in outside} == approx(outside, rel=0.005)
    assert found["start_current"] == approx(59.562, rel=0.01)


@pytest.mark.parametrize(
    "tube", [SMALL, SMALL.with_keys(rotation="counter").with_beam(radius=3.9e-3, current=14)]
)
def test_a_vanishing_insert_leaves_the_hollow_tube(tube):
    tube = tube.with_keys(coupling="single-mode", magnetic_field=5.19)
    tubes = [tube.with_wall(insert=insert) for insert in (None, {"radius": 1e-5})]
    hollow, coaxial = (each.solve().metrics for each in tubes)
    assert hollow["oscillates"] and hollow["insert_power"] is hollow["peak_insert_load"] is None
    for name in ("output_power", "ohmic_power", "peak_wall_load", "start_current", "q_total"):
        assert coaxial[name] == approx(hollow[name], rel=1e-4)
    assert coaxial["frequency"] == approx(hollow["frequency"], rel=1e-8)
    assert coaxial["insert_power"] < 1e-9 * coaxial["ohmic_power"]
    hollow, coaxial = (start_up(each, 25).solve().metrics for each in tubes)
    assert hollow["oscillates"]
    for name in ("output_power", "ohmic_power"):
        assert coaxial[name] == approx(hollow[name], rel=1e-3)


def test_each_conductors_load_is_that_of_a_direct_integration(steady):
    field, wall = steady.fields.field, SMALL.wall
    nodes, z = field.interaction.equations.grid.z, np.linspace(0, 32e-3, 129)
    voltage, current = (np.interp(z, nodes, abs(column) ** 2) for column in field.y.T)
    *_, u, w = zip(*(by_quadrature(wall, 8, point, 24.75, 0.4) for point in z), strict=True)
    resistance = np.sqrt(np.pi * field.frequency * constants.mu_0 / np.array([5.8e7, 2e7]))
    squared_field = np.transpose(u) * voltage / field.k**2 + np.transpose(w) * current
    per_length = resistance[:, None] * squared_field / (2 * (constants.mu_0 * constants.c) ** 2)
    on_wall, on_insert = np.trapezoid(per_length, z)
    loads = per_length / (2 * np.pi * np.array([wall.radius_at(z), wall.insert.radius_at(z)]))
    expected = {
        "ohmic_power": on_wall + on_insert,
        "insert_power": on_insert,
        "peak_wall_load": loads[0].max(),
        "peak_insert_load": loads[1].max(),
    }
    assert {name: steady.metrics[name] for name in expected} == approx(expected, rel=2e-3)
    assert abs(steady.metrics["power_balance"]) < 1e-4
    total = sum(steady.power_sinks.values()) + steady.metrics["output_power"]
    assert total == approx(SMALL.solver.beam.power, rel=1e-4)
    assert steady.power_sinks["insert"] == steady.metrics["insert_power"]


def test_the_march_in_time_ends_in_the_steady_state(steady):
    final = start_up(SMALL, 60).solve().metrics
    assert final["reached"]
    for name in ("output_power", "ohmic_power", "electronic_efficiency"):
        assert final[name] == approx(steady.metrics[name], rel=0.01)
    assert final["frequency"] == approx(steady.metrics["frequency"], abs=5e6)


def test_the_depression_is_that_of_poissons_equation():
    wall, beam, z = SLOTTED_170_GHZ, TWO_MEGAWATTS.solver.beam, 0.03
    a, b = 29.55e-3, float(wall.insert.radius_at(z))
    depression = beam.depression(TWO_MEGAWATTS.solver.radius_ratio(wall, z, a))
    # Finite volumes between two earthed conductors, with the beam's charge on the middle node.
    r = np.append(np.linspace(b, beam.radius, 1001), np.linspace(beam.radius, a, 1001)[1:])
    links = np.pi * constants.epsilon_0 * (r[1:] + r[:-1]) / np.diff(r)
    charge = np.zeros(r.size - 2)
    charge[999] = beam.current / (constants.c * beam.axial_velocity(depression))
    potential = solve_banded((1, 1), [-links[:-1], links[1:] + links[:-1], -links[1:]], charge)
    assert depression == approx(potential[999], rel=1e-6)


def test_the_insert_raises_the_limiting_current_by_the_closed_form(steady):
    hollow = SMALL.with_wall(insert=None).with_keys(coupling="single-mode").solve().metrics
    b = SMALL.wall.insert.radius_at(steady.fields.interaction.cavity.resonance.peak_z)
    gain = np.log(9e-3 / b) / np.log(SMALL.solver.beam.radius / b)
    assert steady.metrics["limiting_current"] == approx(gain * hollow["limiting_current"])


def test_a_guns_beam_is_told_the_pipe_with_the_inserts_depression():
    def warnings(pipe):
        drive = DIODE_DRIVE | {"cavity_radius": pipe}
        beam = solve_gun(drive=drive, solver=AdiabaticGun).outputs["beam"]
        wall = LinearTaper(
            radii=[19.2e-3, 19.8e-3, 19.8e-3, 20.9e-3],
            lengths=[8e-3, 20e-3, 20e-3],
            insert={"radius": 6e-3},
        )
        solver = Kedr(beam=beam, magnetic_field=beam.field, voltage_depression=True)
        return said(Tube(solver, wall, CircularModes(content="TE22,6")).solve(), "cavity_radius")

    (warning,) = warnings(19.8e-3)
    assert warnings(1e-3 * float(warning.split()[-2])) == []


def test_sidebands_are_paired_by_their_coaxial_roots():
    # So thick an insert puts these roots several of their spacings from the hollow guide's.
    tube = TWO_MEGAWATTS.with_wall(insert={"radius": 15e-3}).with_beam(radius=16e-3)
    tube = marched(tube)
    below, above = neighbours(tube, tube.working, 1)
    assert tube.root(above.family.mode) > Mode("TE", 35, 21).root
    assert partner(tube, tube.working, below) == above


def test_auto_seeks_the_rivals_in_the_coaxial_spectrum(steady):
    # The hollow cavity's TE8,5 lies 0.9 GHz lower, and would start first.
    assert not said(steady, "starts first")
    (thresholds,) = thresholds_at(marched(SMALL), [70e3], 10)
    for mode in ("TE8,5", "TE7,5"):
        tube = attrs.evolve(SMALL.with_keys(axial_index="auto"), modes=CircularModes(content=mode))
        linear = min(each.current for each in thresholds if str(each.family) == mode)
        assert linear == approx(tube.solve().metrics["start_current"], rel=0.05)


def test_a_mode_with_two_names_must_be_called_by_the_nearer():
    tube = attrs.evolve(TWO_MEGAWATTS, modes=CircularModes(content="TE22,23"))
    with pytest.raises(gyro.InputError, match="call the mode TE22,24"):
        tube.solve()
