"""Plots of a solved tube: the field, the beam along z, and the growth rate against amplitude."""

from collections.abc import Iterator

import attrs
import numpy as np

from gyro.figures import Axis, Bars, Curve, Figure, Mark, Plot
from gyro.numerics import ComplexArray
from gyro.units import SHARE
from gyro_beam._competition import BackwardWaves
from gyro_beam._operating_point.operating_point import OperatingPoint
from gyro_beam._operating_point.steady_field import SteadyField
from gyro_beam._orbits import Electrons
from gyro_beam._steady import (
    Branch,
    CircuitInteraction,
    Interaction,
    Oscillation,
    growth_curve,
    max_amplitude,
)
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE

_Z = Axis("z", "m")
_MODES_SHOWN = 6
_LEAST_POWER_SHOWN = 1e-6  # of the output power
_POINTS_ALONG_Z = 160
_ORBITS_SHOWN = 24
_ENERGY_BINS = 40


def figures_of(point: OperatingPoint) -> Iterator[Figure]:
    """Yield the figures. Without an oscillation, they show the cold mode or the threshold."""
    if field := point.field:
        yield _mode_amplitudes(point.interaction, field.y, "Amplitude of each wave")
        yield from field_figures(field)
    elif (profile := point.profile) is not None:
        when = "at the start current" if point.backward_waves else "without the beam"
        yield _mode_amplitudes(point.interaction, profile, f"Amplitude of each wave, {when}")
    if isinstance(point.interaction, Interaction):
        yield from _growth_against_amplitude(point.interaction, point.oscillation)
    elif point.field and point.oscillation.branch and point.backward_waves:
        yield _backward_power(point.field)
        yield from _against_current(point.oscillation.branch, point.backward_waves)


def field_figures(field: SteadyField) -> Iterator[Figure]:
    """Yield what any steady field does to the beam and the wall, and its modes at the output."""
    yield from _along_the_beam(field)
    yield _wall_load(field)
    yield _spent_energies(field)
    if np.count_nonzero(field.mode_powers(field.output_end)) > 1:
        yield _output_modes(field)


def _mode_amplitudes(interaction: CircuitInteraction, y: ComplexArray, title: str) -> Plot:
    basis, z = interaction.equations.basis, interaction.equations.grid.z
    sizes = np.abs(y[:, : basis.size]) / np.abs(y[:, : basis.size]).max()
    strongest = np.argsort(-sizes.max(axis=0), kind="stable")[:_MODES_SHOWN]
    several = basis.size > 1
    return Plot(
        name="wave_amplitudes",
        title=title,
        x=_Z,
        y=Axis("|V| over its peak", log=several, limits=(1e-4, 1.5) if several else None),
        curves=[Curve(str(basis.modes[i]), z, sizes[:, i]) for i in strongest],
        caption="V is the amplitude of a mode's transverse electric field.",
    )


def _along_the_beam(field: SteadyField) -> Iterator[Plot]:
    """Yield the efficiency, the bunching and some electrons' energies, against z."""
    interaction = field.interaction
    inputs, z = interaction.inputs, interaction.equations.grid.z
    nodes = np.unique(np.linspace(0, z.size - 1, _POINTS_ALONG_Z).round().astype(int)).tolist()
    z, at_nodes = z[nodes], interaction.path.trace(field.entering, field.k, field.y, nodes)
    yield Plot(
        name="efficiency_along_z",
        title="Electronic efficiency along the wall",
        x=_Z,
        y=Axis("Share of the beam's power given up", SHARE),
        curves=[Curve("Efficiency", z, [field.electronic_efficiency(each) for each in at_nodes])],
        compare=True,
    )
    bunching = [
        abs(electrons.weights @ np.exp(1j * inputs.harmonic * np.angle(electrons.transverse)))
        for electrons in at_nodes
    ]
    yield Plot(
        name="bunching",
        title="Bunching of the electrons in phase",
        x=_Z,
        y=Axis("|⟨exp(jθ)⟩|", limits=(0, 1)),
        curves=[Curve("Bunching", z, bunching)],
        caption="0 for electrons spread evenly round their orbits, and 1 for one tight bunch.",
    )
    depression = inputs.beam.voltage - (field.entering.gamma[0] - 1) * ELECTRON_REST_VOLTAGE
    nominal_class = attrs.evolve(inputs.beam, velocity_spread=0.0).classes(1, depression)
    few = Electrons.entering(nominal_class, _ORBITS_SHOWN, inputs.harmonic)
    gammas = np.array([each.gamma for each in interaction.path.trace(few, field.k, field.y, nodes)])
    energies = (gammas[:, :_ORBITS_SHOWN].T - 1) * ELECTRON_REST_VOLTAGE
    yield Plot(
        name="electron_energies",
        title="Energy of electrons that enter at different phases",
        x=_Z,
        y=Axis("Kinetic energy per charge", "V"),
        curves=[Curve("Electrons", z, energy, "thin") for energy in energies],
    )


def _wall_load(field: SteadyField) -> Plot:
    z = field.interaction.equations.grid.middles
    loads = {"Wall load": field.wall_load, "Insert load": field.insert_load}
    return Plot(
        name="wall_load",
        title="Ohmic load on the wall",
        x=_Z,
        y=Axis("Wall load", "W/m^2"),
        curves=[Curve(name, z, load) for name, load in loads.items() if load is not None],
        compare=True,
    )


def _spent_energies(field: SteadyField) -> Plot:
    spent, voltage = field.spent, field.interaction.inputs.beam.voltage
    energies = voltage + (spent.gamma - field.entering.gamma[0]) * ELECTRON_REST_VOLTAGE
    shares, edges = np.histogram(energies, _ENERGY_BINS, weights=spent.weights)
    return Plot(
        name="spent_beam",
        title="Energies of the spent beam",
        x=Axis("Kinetic energy per charge", "V"),
        y=Axis("Share of the current in each bin", SHARE),
        curves=[Curve("Spent beam", np.repeat(edges, 2), np.pad(np.repeat(shares, 2), 1), "fill")],
        marks=[Mark("Beam voltage", x=voltage)],
        caption="At the wall's potential. The slowest electrons limit a depressed collector.",
    )


def _output_modes(field: SteadyField) -> Bars:
    powers, modes = field.mode_powers(field.output_end), field.interaction.equations.basis.modes
    least = _LEAST_POWER_SHOWN * powers.sum()
    shown = [i for i in np.argsort(-powers, kind="stable") if powers[i] > least]
    return Bars(
        name="output_modes",
        title="Modes at the output",
        axis=Axis("Share of the output power", SHARE, log=True, limits=(_LEAST_POWER_SHOWN, 1)),
        labels=[str(modes[i]) for i in shown],
        values=powers[shown] / powers.sum(),
    )


def _backward_power(field: SteadyField) -> Plot:
    equations = field.interaction.equations
    return Plot(
        name="power_along_z",
        title="Net power toward the gun",
        x=_Z,
        y=Axis("Power", "W"),
        curves=[Curve("Power", equations.grid.z, -equations.flux(field.y).sum(axis=1))],
        caption="Negative where more of it flows toward the collector.",
        compare=True,
    )


def _against_current(branch: Branch, waves: BackwardWaves) -> Iterator[Plot]:
    """Yield the output power and the frequency on the way from the threshold."""
    currents = [state.current for state in branch.states]
    fields = [
        SteadyField(branch.interaction, state.k.real, state.amplitude * state.profile)
        for state in branch.states
    ]
    marks = [Mark("Start current", x=currents[0])]
    if waves.second and waves.second.current < max(currents):
        marks.append(Mark("Second threshold", x=waves.second.current))
    for name, axis, values in (
        ("power", Axis("Output power", "W"), [field.output_power for field in fields]),
        ("frequency", Axis("Frequency", "Hz"), [field.frequency for field in fields]),
    ):
        yield Plot(
            name=f"{name}_against_current",
            title=f"{axis.label} against the beam's current",
            x=Axis("Beam current", "A"),
            y=axis,
            curves=[Curve(axis.label, currents, values)],
            marks=marks,
            caption="On a coarser grid and with fewer electrons than the reported state.",
        )


def _growth_against_amplitude(finest: Interaction, oscillation: Oscillation) -> Iterator[Plot]:
    interaction = Interaction.coarsest(finest.inputs, finest.cavity)
    states = growth_curve(interaction)
    if len(states) < 2:
        return
    scale = 1 / max_amplitude(interaction)
    amplitudes = [scale * state.amplitude for state in states]
    curves = [Curve("Growth", amplitudes, [state.growth_rate for state in states])]
    if steady := [scale * each.state.amplitude for each in oscillation.stable_states]:
        curves.append(Curve("Steady state", steady, [0.0] * len(steady), "points"))
    yield Plot(
        name="excitation",
        title="Growth rate against amplitude",
        x=Axis("Amplitude, over that at which the cold mode would lose the beam's power"),
        y=Axis("Growth rate over the cold decay rate"),
        curves=curves,
        marks=[Mark("Neither grows nor decays", y=0.0)],
        caption="A curve that starts below zero and rises above it means hard excitation; one that "
        "stays below, no oscillation. From noise, the field stops at the first zero from the left.",
    )
