"""The amplifier's gain, against a dispersion relation, outside figures and the power balance."""

import math

import attrs
import numpy as np
import pytest
from pytest import approx
from support.amplifiers import KA_BAND, OUTSIDE, SHORT, beam, growth_rate, loss, pipe
from support.threshold_tubes import Tube

from gyro_beam._amplifier import GainCurve
from gyro_beam._amplifier.driven_circuit import DrivenCircuit
from gyro_beam._amplifier.small_signal import SmallSignal
from gyro_beam.amplifier import Amplifier
from gyro_taper.solymar import Solymar


def coarsest(tube):
    """Return the beam in its circuit, for solves that need no search for thresholds."""
    solver = tube.solver(Amplifier)
    return solver._coarsest(tube.wall, tube.modes.main, solver.frequency)


@pytest.fixture(scope="module")
def ka_band():
    return KA_BAND.solve(Amplifier, bandwidth=3e9)


@pytest.fixture(scope="module")
def short():
    return SHORT.solve(Amplifier).metrics


@pytest.mark.parametrize(
    ("radius", "m", "s", "electrons", "field", "frequency", "outside"),
    [
        (2.654e-3, 1, 1, beam(100e3, 1, 1, 0.9289e-3), 1.27, 34e9, 76.0),
        (2.654e-3, 1, 1, beam(100e3, 1, 1, 0.9289e-3), 1.27, 35e9, 181.4),
        (2.654e-3, 1, 1, beam(100e3, 1, 1, 0.9289e-3), 1.27, 37e9, 136.1),
        (2.01e-3, 0, 1, beam(100e3, 1, 1, 0.95e-3), 3.56, 97e9, None),
        (4.4e-3, 2, 2, beam(100e3, 3, 1, 0.5e-3), 0.645, 35.5e9, None),
    ],
)
def test_a_long_pipe_grows_as_the_dispersion_relation_says(
    radius, m, s, electrons, field, frequency, outside
):
    rate = growth_rate(radius, m, s, electrons, field, frequency)
    assert rate > 50
    assert outside is None or rate == approx(outside, abs=0.05)  # by a separate program
    keys = {"frequency": frequency, "power": 1, "magnetic_field": field, "harmonic": s}
    tube = Tube(pipe(radius, 0.12), f"TE{m},1", electrons, keys | {"coupling": "single-mode"})
    fine = attrs.evolve(coarsest(tube), grid_level=5, small_signal=True)
    circuit = DrivenCircuit(fine, fine.cavity.centre)
    voltage = circuit.solve(1e-6, circuit.cold, 1e-6)[:, 0]
    # The field is a sum of four waves, whose factors from sample to sample Prony's method finds.
    stride = voltage.size // 40
    rows = np.lib.stride_tricks.sliding_window_view(voltage[::stride], 5)
    recurrence = np.linalg.lstsq(rows[:, :4], -rows[:, 4])[0]
    factor = abs(np.roots([1, *recurrence[::-1]])).max()
    step = stride * 0.12 / (voltage.size - 1)
    assert 20 * math.log10(factor) / step == approx(rate, rel=1e-3)


def test_the_ka_band_tube_has_the_figures_of_a_separate_solver(ka_band):
    metrics = ka_band.metrics
    assert metrics["stable"]
    assert metrics["start_current"] == approx(7.791, rel=0.01)
    assert metrics["rival_start_current"] == approx(5.821, rel=0.01)
    assert metrics["stability_margin"] == approx(5.821 / 3.5, rel=0.01)
    assert metrics["cold_loss"] == approx(58.2, abs=0.1)
    assert metrics["small_signal_gain"] == approx(64.43, abs=0.1)
    assert metrics["gain"] == approx(62.50, abs=0.1)
    assert metrics["ohmic_power"] == approx(891.6, rel=0.02)
    assert metrics["saturated_power"] == approx(63.6e3, rel=0.02)
    assert metrics["saturated_gain"] == approx(57.1, abs=0.4)
    assert metrics["gain_band"] == approx([33.49e9, 34.79e9], abs=20e6)
    assert metrics["power_balance"] == approx(0, abs=5e-4)
    assert ka_band.warnings == []


def test_the_edges_of_the_band_are_3_db_under_its_peak(ka_band):
    band = ka_band.fields.amplification.band
    low, high, peak = (
        SmallSignal.of(coarsest(KA_BAND.changed(frequency=frequency)), 0.05).gain
        for frequency in (*ka_band.metrics["gain_band"], band.frequencies[band.gains.argmax()])
    )
    assert [low, high] == approx([peak - 3] * 2, abs=0.15)


def test_the_band_has_its_outermost_edges_and_its_width_leaves_out_a_dip():
    curve = GainCurve(np.arange(5.0), np.array([4, 10, 4, 10, 9.0]))
    assert curve.edges == [0.5, None]
    assert curve.width == 1 + 1.5


@pytest.mark.parametrize(
    ("frequency", "gain", "power", "error"),
    [(33.6e9, 36.24, 34.6e3, 0.04), (35e9, 39.97, 31.4e3, 0.015), (36e9, 34.54, 24.5e3, 0.02)],
)
def test_the_gain_is_near_that_of_chus_program(frequency, gain, power, error):
    """That program's wall loss is of first order, and 3 % higher."""
    metrics = OUTSIDE.solve(Amplifier, frequency=frequency, max_harmonic=1).metrics
    assert metrics["small_signal_gain"] == approx(gain, abs=0.3)
    assert metrics["output_power"] == approx(power, rel=error)


@pytest.mark.parametrize(
    "tube",
    [
        SHORT,
        SHORT.changed(power=20e3),
        SHORT.changed(power=1e-18),
        SHORT.changed(coupling="multi-mode"),
        SHORT.changed(rotation="counter", power=1e3),
        SHORT.changed({"thickness": 0.3e-3}, voltage_depression=True),
        SHORT.changed(magnetic_field=[[0, 1.28], [0.11, 1.25]]),
    ],
    ids=["plain", "overdriven", "faint", "coupled", "counter", "thick", "tapered field"],
)
def test_the_field_gains_what_the_electrons_lose(tube):
    solver = tube.solver(Amplifier)
    solution = solver.solve(tube.wall, tube.modes)
    assert solution.metrics["power_balance"] == approx(0, abs=1e-3)
    sinks, spent = solution.power_sinks, solution.outputs["spent_beam"]
    assert spent.power == approx(sinks["spent beam"], rel=1e-6)
    assert sum(sinks.values()) + solution.output.power == approx(solver.input_power, rel=1e-4)


def test_a_faint_drive_has_the_small_signal_gain(short):
    metrics = SHORT.solve(Amplifier, power=1e-18).metrics
    assert metrics["gain"] == approx(short["small_signal_gain"], abs=0.05)


def test_the_saturated_power_is_the_top_of_the_output(short):
    drive = short["saturated_power"] / 10 ** (short["saturated_gain"] / 10)
    below, at, above = (
        SHORT.solve(Amplifier, power=share * drive).metrics["output_power"]
        for share in (0.7, 1, 1.4)
    )
    assert max(below, above) < at == approx(short["saturated_power"], rel=0.01)


def test_a_tube_that_saturates_under_1_percent_of_the_beams_power_is_not_overrun():
    """A lossy section, in which the beam is out of step, takes most of the saturated power."""
    wall = pipe(2.654e-3, 0.2, [*loss(0, 60, 2000), [0.11, 5.814e7], [0.12, 2000]])
    tube = attrs.evolve(SHORT, wall=wall).changed(magnetic_field=[[0.11, 1.27], [0.12, 1.1]])
    amplification = tube.solve(Amplifier, power=1e-3).fields.amplification
    saturated, transfer = amplification.saturation, amplification.transfer
    assert saturated.output < 0.01 * 100e3 * 2
    rising = [transfer.output(d) for d in saturated.drive * np.geomspace(0.1, 0.8, 5)]
    assert rising == sorted(rising)


def test_the_gains_are_within_their_tolerance_of_a_much_finer_answer(short):
    finer = SHORT.solve(Amplifier, resolution=3).metrics
    for name in ("gain", "small_signal_gain", "cold_loss"):
        assert short[name] == approx(finer[name], abs=0.086)
    assert short["saturated_power"] == approx(finer["saturated_power"], rel=0.02)
    assert short["saturated_gain"] == approx(finer["saturated_gain"], abs=0.43)


def test_without_a_beam_the_loss_and_the_reflection_are_those_of_the_taper_solver():
    tube = OUTSIDE.changed({"current": 1e-7}, coupling="multi-mode", power=1e-3)
    metrics = tube.solve(Amplifier).metrics
    passive = Solymar(frequency=35e9).solve(tube.wall, tube.modes).metrics
    assert metrics["cold_loss"] == approx(-10 * math.log10(passive["transmitted"]), rel=0.005)
    assert metrics["gain"] == approx(-metrics["cold_loss"], abs=0.02)
    assert metrics["leak_power"] / 1e-3 == approx(passive["reflected"], rel=0.05)
    assert metrics["saturated_power"] is None


def test_a_very_lossy_te01_pipe_has_the_exact_loss():
    """The root of the impedance wall's own equation gives 8.051 dB/cm."""
    keys = {"frequency": 93e9, "power": 1, "magnetic_field": 3.56, "coupling": "single-mode"}
    tube = Tube(pipe(2.01e-3, 0.1, 830.6), "TE0,1", beam(100e3, 0.01, 1, 0.95e-3), keys)
    assert tube.solve(Amplifier).metrics["cold_loss"] == approx(80.5, rel=0.005)
