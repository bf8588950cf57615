"""One family marched in time, against the steady solver, the linear theory and conservation."""

from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from pytest import approx
from scipy import constants, special
from scipy.integrate import cumulative_trapezoid
from support.guns import TRIODE, TRIODE_DRIVE, solve_gun
from support.start_ups import marched, quiet_march, start_up
from support.tubes import HARD_140, RISING_FIELD, SECOND_HARMONIC

import gyro
from gyro_beam._linear import SampledWall
from gyro_beam._transient import Tube
from gyro_beam._transient.electron_kernel import LEFT_GAMMA_LOST, LEFT_WEIGHT
from gyro_beam._transient.field_kernel import ENERGY, TURN_IM, TURN_RE, WORK
from gyro_beam._transient.outcome import losses
from gyro_beam._transient.rivals import thresholds_at
from gyro_beam._transient.tube import step_error
from gyro_beam.kedr import Kedr
from gyro_gun.adiabatic_gun import AdiabaticGun
from gyro_taper.line import Line
from gyro_waveguide import Mode
from gyro_waveguide.linear_taper import LinearTaper
from gyro_window.stack import DielectricStack

SOFT = HARD_140.with_keys(magnetic_field=5.46)
TAPERED = RISING_FIELD.with_keys(coupling="single-mode")
COUNTER = TAPERED.with_beam(current=6, radius=4.4e-3).with_keys(
    magnetic_field=3.57, rotation="counter"
)
REST_VOLTAGE = constants.m_e * constants.c**2 / constants.e


def assert_marches_to_the_steady_state(tube, nanoseconds, **keys):
    """The bounds are the solvers' default tolerance, and 5 % of the unloaded linewidth."""
    steady = tube.with_keys(resolution=4, **keys).solve().metrics
    final = start_up(tube, nanoseconds, **keys).solve().metrics
    assert final["reached"] and final["modulation"] < 0.03
    assert final["output_power"] == approx(steady["output_power"], rel=0.01)
    assert final["electronic_efficiency"] == approx(steady["electronic_efficiency"], rel=0.01)
    assert final["ohmic_power"] == approx(steady["ohmic_power"], rel=0.02)
    assert final["frequency"] == approx(
        steady["frequency"], rel=0.05 / marched(tube).cavity.q_total
    )
    return final


@pytest.mark.parametrize(
    ("tube", "nanoseconds"),
    [
        (SOFT, 60),
        (SECOND_HARMONIC.with_keys(magnetic_field=0.5175), 900),
        (TAPERED, 80),
        (COUNTER, 80),
        (SOFT.with_keys(voltage_depression=True, magnetic_field=5.45), 60),
        (SOFT.with_beam(velocity_spread=0.06), 70),
    ],
    ids=["plain", "second harmonic", "tapered field", "counter", "depression", "spread"],
)
def test_one_family_ends_in_the_steady_solvers_state(tube, nanoseconds):
    assert_marches_to_the_steady_state(tube, nanoseconds)


@pytest.mark.parametrize(
    ("degrees", "delay"), [(0, 0), (180, 0), (90, 2e-11), (270, 3e-11), (90, 1.5e-9), (200, 4e-10)]
)
def test_a_load_gives_the_steady_solvers_state(degrees, delay):
    """The time step is 0.047 ns, so the delays are none, under a step, and many steps."""
    load = {"reflected": 0.04, "phase": f"{degrees} deg", "delay": delay}
    assert_marches_to_the_steady_state(SOFT.with_beam(current=6), 60, load=load)


def test_a_thick_beam_gives_the_steady_solvers_state():
    """The beam is 0.28 wavelengths thick, and lies beside the peak of its coupling."""
    thin = SOFT.with_beam(radius=1.72e-3, current=5)
    thick = thin.with_beam(thickness=0.6e-3)
    final = assert_marches_to_the_steady_state(thick, 70)
    assert abs(final["output_power"] / thin.solve().metrics["output_power"] - 1) > 0.05
    tested = thick.with_keys(rivals=[]).solve()
    assert tested.metrics["stable"]
    assert tested.fields.stability.power_ratio == approx(1, abs=0.01)


def test_a_guns_beam_is_at_each_voltage_what_that_gun_gives():
    beam = solve_gun(TRIODE, TRIODE_DRIVE, AdiabaticGun, anode_voltage=24e3, current=7).outputs[
        "beam"
    ]
    field = TRIODE_DRIVE["magnetic_field"]
    tube = HARD_140.with_keys(beam=beam, magnetic_field=field)
    lower = beam.at_voltage(57e3)
    final = start_up(tube, [(0, 54), (20, 57), (90, 57)]).solve().metrics
    steady = tube.with_keys(beam=lower).solve().metrics
    typed = tube.with_keys(beam=attrs.evolve(beam.without_gun(), voltage=57e3)).solve().metrics
    assert final["output_power"] == approx(steady["output_power"], rel=0.01)
    assert abs(typed["output_power"] / steady["output_power"] - 1) > 0.03
    with pytest.raises(gyro.InputError, match="follows that gun"):
        start_up(tube, 20, pitch_ramp="diode")


def mismatched_window():
    radius = SOFT.wall.provide(Kedr.takes_geometry).output_radius
    disk = DielectricStack(layers=[{"thickness": 0.98e-3, "permittivity": 5.67}])
    return Line(parts=[LinearTaper(radii=[radius, radius], lengths=[0.05]), disk])


def test_a_line_as_the_load_gives_the_steady_solvers_state():
    final = assert_marches_to_the_steady_state(SOFT, 70, load=mismatched_window())
    assert abs(final["frequency"] - SOFT.solve().metrics["frequency"]) > 10e6


@pytest.mark.parametrize("delay", [0, 1.5e-9])
def test_a_loaded_steady_state_stays_as_it_is_in_the_stability_test(delay):
    load = {"reflected": 0.04, "phase": "120 deg", "delay": delay}
    solution = SOFT.with_keys(load=load, rivals=[]).solve()
    assert solution.metrics["stable"] and solution.metrics["modulation"] < 0.005
    assert solution.fields.stability.power_ratio == approx(1, abs=0.01)
    assert abs(solution.metrics["frequency"] - SOFT.solve().metrics["frequency"]) > 15e6


def trace(z):
    return 0.01 * np.sin(np.pi * (z - z[0]) / np.ptp(z))[:, None] ** 2 + 0j


def marched_threshold(tube, threshold, turn=0.0):
    """Return the current at which a trace neither grows nor decays, and its frequency there.

    The carrier lies below the threshold's frequency, by `turn` radians in a time step.
    """
    step, rates, frequencies = tube.default_time_step, [], []
    for factor in (0.97, 1.03):
        beam = attrs.evolve(tube.inputs.beam, current=factor * threshold.current)
        changed = attrs.evolve(tube, inputs=attrs.evolve(tube.inputs, beam=beam))
        envelope = changed.envelope(threshold.family, threshold.k - turn / (constants.c * step))
        late = quiet_march(changed, [envelope], trace, 300, step)[1][200:, :, 0]
        rates.append(np.polyfit(np.arange(100), np.log(late[:, ENERGY]), 1)[0])
        turned = late[:, TURN_RE].sum() + 1j * late[:, TURN_IM].sum()
        frequencies.append(tube.frequency_of(envelope, turned, step))
    return threshold.current * (0.97 + 0.06 * rates[0] / (rates[0] - rates[1])), np.mean(
        frequencies
    )


def lowest_threshold(tube, name):
    (found,) = thresholds_at(tube, [tube.inputs.beam.voltage], tube.inputs.beam.current)
    return next(threshold for threshold in found if str(threshold.family) == name)


@pytest.mark.parametrize(
    ("design", "name"),
    [
        (SOFT, "TE0,3"),
        (SOFT, "TE2,3 counter"),
        (SECOND_HARMONIC, "TE0,2 s=2"),
        (SECOND_HARMONIC, "TE2,1"),  # a backward wave
    ],
)
def test_the_growth_rate_changes_sign_at_the_linear_theorys_threshold(design, name):
    tube = marched(design)
    threshold = lowest_threshold(tube, name)
    current, frequency = marched_threshold(tube, threshold)
    assert current == approx(threshold.current, rel=0.013)
    assert frequency == approx(threshold.frequency, rel=0.04 / tube.cavity.q_total, abs=1e6)


@pytest.mark.parametrize(("design", "name"), [(SOFT, "TE0,3"), (SECOND_HARMONIC, "TE0,2 s=2")])
def test_the_error_law_follows_a_threshold_away_from_the_carrier(design, name):
    tube = marched(design)
    threshold = lowest_threshold(tube, name)
    near, far = (
        [
            marched_threshold(tube, threshold, sign * turn)[0] / threshold.current - 1
            for sign in (-1, 1)
        ]
        for turn in (0.24, 0.45)
    )
    law = step_error(0.45, tube.default_time_step / tube.decay_time)
    assert near == approx([0, 0], abs=0.04)
    assert law / 2 < np.mean(far) < 1.2 * law


def test_a_backward_wave_far_above_cutoff_keeps_its_threshold_off_its_carrier():
    """Its gain is a small difference of two forces. With 1/k_f for 1/k this would be 10 % off."""
    tube = marched(SECOND_HARMONIC)
    threshold = lowest_threshold(tube, "TE1,1")
    current, _ = marched_threshold(tube, threshold, 0.12)
    assert current == approx(threshold.current, rel=0.03)


def test_the_field_holds_what_the_electrons_lose_while_a_mode_grows():
    """The energy of the electrons that have left is counted apart from the field's own account."""
    tube = marched(SOFT.with_beam(current=8))
    step = tube.default_time_step
    _, records, left = quiet_march(tube, [tube.working], lambda z: 1e3 * trace(z), 700, step)
    taken = cumulative_trapezoid(losses(records)[:, 0], dx=step, initial=0) + records[:, ENERGY, 0]
    work = cumulative_trapezoid(records[:, WORK, 0], dx=step, initial=0)
    growing = int(np.argmax(records[:, ENERGY, 0] > 0.7 * records[-1, ENERGY, 0]))
    assert records[growing, ENERGY, 0] > 0.3 * taken[growing]
    assert taken[growing] == approx(work[growing], rel=0.003)
    # An electron's loss counts when it leaves, which is some steps after it has done its work.
    lost = step * 8 * REST_VOLTAGE * np.cumsum(left[:, LEFT_GAMMA_LOST])
    delay = (work[-1] - lost[-1]) / (work[-1] - work[-2])
    assert 0 < delay < 10
    assert lost[-1] - lost[-101] == approx(taken[-1] - taken[-101], rel=0.002)


def test_a_straight_guide_has_the_transverse_efficiency_of_the_normalised_equations():
    """Normalised length 15, detuning 0.6 and current 0.01, with V(0) = 0, at 1 kV.

    0.762 is from another program for the same equations. Airila et al. (2001) give 0.75, which is
    quoted from memory.
    """
    mode, radius, pitch, gamma = Mode("TE", 0, 1), 0.01, 1.5, 1 + 1e3 / REST_VOLTAGE
    k, beta_z = mode.root / radius, np.sqrt((1 - gamma**-2) / (1 + pitch**2))
    beta_perp = pitch * beta_z
    length = 15 * 2 * beta_z / (beta_perp**2 * k)
    coupling = (special.j1(1.841) / (mode.root * special.j0(mode.root))) ** 2
    alfven = 4 * np.pi * constants.epsilon_0 * constants.c * REST_VOLTAGE
    current = 0.01 * alfven * gamma * beta_perp**6 / (16 * beta_z * coupling)
    field = gamma * k * (1 - 0.6 * beta_perp**2 / 2) * REST_VOLTAGE / constants.c
    beam = {"voltage": 1e3, "current": current, "pitch_factor": pitch, "radius": 1.841 / k}
    # A short cone cuts the wave off. The wall has no cold resonance, so the cavity is a stand-in.
    wall = LinearTaper(radii=[radius / 2, radius, radius], lengths=[0.002, length])
    wall = wall.provide(Kedr.takes_geometry)
    cavity = SimpleNamespace(
        wall=wall,
        sampled_wall=SampledWall.of(wall, mode, k),
        frequency=np.hypot(k, np.pi / length) * constants.c / (2 * np.pi),
        q_total=1e5,
        mode=mode,
        peak=(length / 2, radius),
    )
    # The open end is exact only at the carrier, so the first march moves that to the frequency.
    for steps in (400, 1600):
        tube = Tube(inputs=Kedr(beam=beam, magnetic_field=field), cavity=cavity)
        step = tube.default_time_step
        _, records, left = quiet_march(tube, [tube.working], lambda z: 5000 * trace(z), steps, step)
        turn = np.angle(records[-1, TURN_RE, 0] + 1j * records[-1, TURN_IM, 0])
        cavity.frequency += turn / (2 * np.pi * step)
        lost = left[-500:, LEFT_GAMMA_LOST].sum() / left[-500:, LEFT_WEIGHT].sum()
    assert lost / (gamma * beta_perp**2 / 2) == approx(0.762, abs=0.008)
