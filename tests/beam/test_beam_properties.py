"""Laws that every tube obeys: the conservation of energy, and scaling with size and frequency."""

import math

import attrs
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support.threshold_tubes import Tube, cavity

from gyro_beam._operating_point.steady_field import SteadyField
from gyro_beam._steady import Interaction
from gyro_beam._tube.formulas import coupling_peaks
from gyro_beam.kedr import Kedr
from gyro_beam.start_current import StartCurrent
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA, ElectronBeam
from gyro_waveguide import Mode

K = 2000.0  # the cutoff wavenumber of every tube before it is scaled: 95 GHz
scales = st.floats(-1.5, 2.5).map(math.exp)  # from 430 down to 8 GHz


@st.composite
def tubes(draw, loads=True):
    """Return a tube whose beam lies on the mode's peak, in a field a little below resonance."""
    mode = Mode.parse(draw(st.sampled_from(["TE0,2", "TE0,3", "TE4,2", "TE6,2"])))
    harmonic, rotation = draw(st.sampled_from([(1, "co"), (1, "counter"), (2, "co")]))
    order = mode.m + (harmonic if rotation == "counter" else -harmonic)
    beam = {
        "voltage": draw(st.floats(20e3, 80e3)),
        "current": draw(st.floats(1, 3)) * harmonic**2,
        "pitch_factor": draw(st.floats(1.2, 1.6)),
        "radius": coupling_peaks(order, 1)[0] / K,
        "velocity_spread": draw(st.sampled_from([0, 0.03])),
    }
    electrons = ElectronBeam(**beam)
    beta_perp = electrons.momenta()[0] / electrons.gamma()
    detuning = draw(st.floats(0.15, 0.3)) * beta_perp**2 / 2
    field = (1 - detuning) * K * electrons.gamma() / (harmonic * CYCLOTRON_WAVENUMBER_PER_TESLA)
    keys = {
        "magnetic_field": [(0, field * draw(st.floats(0.995, 1))), (0.03, field)],
        "harmonic": harmonic,
        "rotation": rotation,
        "coupling": draw(st.sampled_from(["single-mode", "multi-mode"])),
        "voltage_depression": draw(st.booleans()),
    }
    if loads and draw(st.booleans()):
        keys["load"] = {"reflected": 0.02, "phase": draw(st.floats(-3, 3)), "delay": 0.5e-9}
    lengths, angles = [12, draw(st.floats(20, 26)), 12], [1.5, draw(st.floats(2, 4))]
    return Tube(cavity(1e3 * mode.root / K, lengths, angles), str(mode), beam, keys)


def scaled(tube, scale):
    """Return the similar tube: lengths and times go up, the field and the conductivity down."""
    wall = attrs.evolve(
        tube.wall,
        radii=[scale * radius for radius in tube.wall.radii],
        lengths=[scale * length for length in tube.wall.lengths],
        conductivity=tube.wall.conductivity / scale,
    )
    keys = {"magnetic_field": [(scale * z, b / scale) for z, b in tube.keys["magnetic_field"]]}
    if load := tube.keys.get("load"):
        keys["load"] = load | {"delay": scale * load["delay"]}
    return attrs.evolve(tube, wall=wall).changed({"radius": scale * tube.beam["radius"]}, **keys)


def running(tube):
    """Return the tube at twice its start current, where it must oscillate."""
    start = tube.changed({"current": 1e-3}).solve(Kedr, tolerance=0.2).metrics["start_current"]
    return tube.changed({"current": 2 * start}, tolerance=0.2)


@settings(max_examples=12)
@given(tubes())
def test_the_field_gets_what_the_electrons_lose(tube):
    tube = running(tube)
    solution, beam_power = tube.solve(Kedr), tube.beam["voltage"] * tube.beam["current"]
    metrics = solution.metrics
    assert 0 < metrics["efficiency"] < metrics["electronic_efficiency"] < 1
    in_field = metrics["output_power"] + metrics["leak_power"] + metrics["ohmic_power"]
    assert in_field == approx(beam_power - solution.outputs["spent_beam"].power, rel=1e-3)
    assert solution.output.power + sum(solution.power_sinks.values()) == approx(beam_power, 1e-3)


@settings(max_examples=6)
@given(tubes(), scales)
def test_a_similar_tube_gives_the_same_power_at_a_scaled_frequency(tube, scale):
    tube = running(tube)
    small, large = tube.solve(Kedr).metrics, scaled(tube, scale).solve(Kedr).metrics
    for name in ("output_power", "ohmic_power", "start_current", "limiting_current", "q_total"):
        assert large[name] == approx(small[name], rel=1e-3)
    assert large["frequency"] * scale == approx(small["frequency"], rel=1e-6)
    assert large["peak_wall_load"] * scale**2 == approx(small["peak_wall_load"], rel=1e-3)


@settings(max_examples=4)
@given(tubes(loads=False), scales)
def test_a_similar_tube_has_the_same_start_currents(tube, scale):
    tube = tube.changed(rows=1, points=2, max_harmonic=tube.keys["harmonic"])
    small, large = tube.solve(StartCurrent).metrics, scaled(tube, scale).solve(StartCurrent).metrics
    assert small["start_current"] > 0
    for name in ("start_current", "margin"):
        assert large[name] == approx(small[name], rel=2e-3)
    assert large["frequency"] * scale == approx(small["frequency"], rel=1e-6)


@settings(max_examples=8)
@given(tubes())
def test_at_the_start_current_a_weak_field_gets_just_what_it_loses(tube):
    point = tube.changed({"current": 1e-3}).solve(Kedr).fields
    state = point.threshold.state
    at_start = tube.changed({"current": state.current}).solver(Kedr)
    interaction = Interaction(
        inputs=at_start,
        cavity=point.interaction.cavity,
        grid_level=point.threshold.grid_level,
        electron_level=1,
    )
    # An amplitude at which the field takes 1e-5 of the beam's power: weak, yet above rounding.
    lost_at_one_volt = interaction.equations.power_lost(state.k.real, state.profile)
    y = state.profile * math.sqrt(1e-5 * interaction.inputs.beam.power / lost_at_one_volt)
    field = SteadyField(interaction, state.k.real, y)
    assert field.electronic_efficiency(field.spent) == approx(1e-5, rel=0.01)
