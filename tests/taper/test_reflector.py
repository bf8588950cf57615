"""A line as the load of a cavity: the reflection of one mode into itself."""

import numpy as np
import pytest
from pytest import approx
from support.tapers import cones, solve
from support.windows import stack

import gyro
from gyro_taper._solver import reflection
from gyro_taper.line import Line
from gyro_taper.output_line import OutputLine
from gyro_waveguide import Mode, Reflector
from gyro_waveguide.constants import SPEED_OF_LIGHT, VACUUM_IMPEDANCE

RADIUS, PIPE, THICKNESS, PERMITTIVITY = 0.016, 0.3, 2.3e-3, 9.6 * (1 - 1e-3j)
DISK = stack([(THICKNESS, 9.6, 1e-3)], radius=None)
TE02 = Mode.parse("TE0,2")


def closed_form(mode, frequencies):
    """Return Airy's sum for the disk, delayed by the pipe both ways; and β in the pipe."""
    k, cutoff = 2 * np.pi * frequencies / SPEED_OF_LIGHT, mode.root / RADIUS
    outside, inside = np.sqrt(k**2 - cutoff**2), np.sqrt(PERMITTIVITY * k**2 - cutoff**2)
    impedance = outside / inside if mode.family == "TE" else inside / (PERMITTIVITY * outside)
    face, echo = (impedance - 1) / (impedance + 1), np.exp(-2j * inside * THICKNESS)
    return face * (1 - echo) / (1 - face**2 * echo) * np.exp(-2j * outside * PIPE), outside


@pytest.mark.parametrize("name", ["TE0,2", "TM1,2", "TE6,2"])
def test_a_window_behind_a_pipe_reflects_as_the_closed_form(name):
    mode, frequencies = Mode.parse(name), np.linspace(62e9, 45e9, 6)
    load = Line(parts=[cones([16, 16], [300]), DISK]).provide(Reflector)
    assert load.input_radius == RADIUS
    assert load.reflection(mode, frequencies) == approx(closed_form(mode, frequencies)[0], abs=1e-8)


def test_a_lossy_pipe_weakens_the_echo_by_its_attenuation_both_ways():
    frequency, conductivity = np.array([60e9]), 1e6
    load = Line(parts=[cones([16, 16], [300], conductivity=conductivity), DISK])
    lossless, beta = closed_form(TE02, frequency)
    k = 2 * np.pi * frequency / SPEED_OF_LIGHT
    # The closed form for TE0,n. The wall's reactance adds as many radians as there are nepers.
    resistance = np.sqrt(k / (2 * VACUUM_IMPEDANCE * conductivity))
    alpha = resistance * (TE02.root / RADIUS) ** 2 / (RADIUS * k * beta)
    expected = lossless * np.exp(-2 * (1 + 1j) * alpha * PIPE)
    assert abs(expected - lossless) > 3e-3
    assert load.reflection(TE02, frequency) == approx(expected, abs=1e-4)


def test_behind_a_taper_the_reflected_power_is_that_of_mode_matching():
    line = Line(parts=[cones([7, 16, 16], [70, 30]), DISK])
    matched = solve(line, "TE0,2", 60, OutputLine, method="mode-matching").metrics
    found = line.reflection(TE02, np.array([60e9, 61e9]))[0]
    assert abs(found) ** 2 == approx(matched["reflected_modes"]["TE0,2"], abs=2e-4)


def test_a_cut_off_mode_and_an_unconverged_answer_are_errors(monkeypatch):
    line = Line(parts=[cones([7, 16], [70]), DISK])
    with pytest.raises(gyro.InputError, match="cut off"):
        line.reflection(TE02, np.array([60e9, 40e9]))
    monkeypatch.setattr(reflection, "_MAX_ERROR", 1e-12)
    with pytest.raises(gyro.SolverError, match="known only to"):
        line.reflection(TE02, np.array([60e9]))
