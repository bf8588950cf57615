"""What follows from a steady field: its powers in W, its wall load, and the spent beam.

The equations are those of docs/theory/beam.md.
"""

import functools

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_beam._orbits import Electrons
from gyro_beam._steady import CircuitInteraction, StableState
from gyro_waveguide import CircularModes
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, HERTZ_PER_WAVENUMBER

# The wall's two ends, as indices of a field's nodes and of a grid's end radii.
INPUT, OUTPUT = 0, -1


@attrs.frozen(eq=False, slots=False)
class SteadyField:
    """The field y = (V, I), in volts at the nodes of the interaction's grid, at wavenumber k."""

    interaction: CircuitInteraction
    k: float
    y: ComplexArray

    @classmethod
    def of(cls, stable: StableState) -> "SteadyField":
        state = stable.state
        return cls(stable.interaction, state.k.real, state.amplitude * state.profile)

    @property
    def frequency(self) -> float:
        return self.k * HERTZ_PER_WAVENUMBER

    @property
    def output_end(self) -> int:
        """The end at which the useful power leaves: INPUT for an output toward the gun."""
        return INPUT if self.interaction.cavity.output_end == "gun" else OUTPUT

    @property
    def leak_power(self) -> float:
        """The power that leaves by the other end."""
        return float(self.mode_powers(OUTPUT if self.output_end == INPUT else INPUT).sum())

    @property
    def output_power(self) -> float:
        return sum(self.mode_powers(self.output_end).tolist())

    def output_shares(self) -> dict[str, float]:
        """Return each mode's share of the output power, by its name."""
        modes, powers = self.interaction.equations.basis.modes, self.mode_powers(self.output_end)
        return {str(modes[i]): float(powers[i] / powers.sum()) for i in np.flatnonzero(powers)}

    @property
    def ohmic_power(self) -> float:
        return float(self._losses.sum())

    @property
    def entering(self) -> Electrons:
        """The electrons at the input."""
        return self.interaction.electrons(self.interaction.inputs.beam.current)

    @functools.cached_property
    def spent(self) -> Electrons:
        """The electrons at the output."""
        spent, _ = self.interaction.path.push(self.entering, self.k, self.y)
        return spent

    def electronic_efficiency(self, electrons: Electrons) -> float:
        """Return the share of the beam's power that these electrons have given up, Eq. (B26)."""
        gamma_lost = electrons.weights @ (self.entering.gamma[0] - electrons.gamma)
        return float(gamma_lost) * ELECTRON_REST_VOLTAGE / self.interaction.inputs.beam.voltage

    @functools.cached_property
    def _losses(self) -> Array:
        """The ohmic power in each cell, in a row for the wall and one for any insert."""
        return self.interaction.equations.conductor_losses(self.k, self.y)

    @property
    def wall_load(self) -> Array:
        """The ohmic power per area of the outer wall, in each cell, Eq. (B25).

        The fields at the wall are summed in `BoxScheme.wall_loss`.
        """
        grid = self.interaction.equations.grid
        area = 2 * np.pi * grid.radius * grid.lengths * np.hypot(1, grid.slope)
        return np.asarray(self._losses[0] / area)

    @property
    def insert_load(self) -> Array | None:
        """An insert's ohmic power per area of its envelope, in each cell."""
        insert, grid = self.interaction.cavity.wall.insert, self.interaction.equations.grid
        if insert is None:
            return None
        area = 2 * np.pi * insert.radius_at(grid.middles) * grid.lengths
        return np.asarray(self._losses[1] / area)

    def ohmic_metrics(self) -> dict[str, float | None]:
        """Return the conductors' losses and their peak loads; an absent insert's are None."""
        on_insert = self.insert_load
        return {
            "ohmic_power": self.ohmic_power,
            "peak_wall_load": float(self.wall_load.max()),
            "insert_power": None if on_insert is None else float(self._losses[1].sum()),
            "peak_insert_load": None if on_insert is None else float(on_insert.max()),
        }

    def mode_powers(self, end: int) -> Array:
        """Return the power of each mode that leaves by the INPUT or the OUTPUT, Eq. (B24)."""
        equations = self.interaction.equations
        propagates = equations.basis.propagates(self.k, equations.end_radii[end])
        return np.abs(equations.flux(self.y[end])) * propagates

    def output_wave(self) -> gyro.Wave | None:
        """Return the wave at the output end, with the strongest mode's phase as zero.

        It has the phases of the outgoing waves, and the power that a load does not return. No beam
        travels with a wave that leaves toward the gun.
        """
        interaction, end = self.interaction, self.output_end
        equations, powers = interaction.equations, self.mode_powers(end)
        if not powers.any():
            return None
        voltages = self.y[end, : equations.basis.size]
        if equations.output_reflection is not None:
            voltages = voltages / (1 + equations.output_reflection(self.k))
        phases = np.angle(voltages) - np.angle(voltages[powers.argmax()])
        waves = np.sqrt(powers) * np.exp(1j * phases)
        amplitudes = {
            mode: complex(wave)
            for mode, wave in zip(equations.basis.modes, waves, strict=True)
            if wave
        }
        radius = float(equations.grid.end_radii[end])
        beam, rotation = None, interaction.inputs.rotation
        if end == OUTPUT:
            beam = interaction.inputs.beam_leaving(interaction.cavity.wall)
        elif interaction.cavity.mode.m:
            # The next stage's z runs along the wave, and so its φ runs the other way round.
            rotation = "counter" if rotation == "co" else "co"
        return gyro.Wave(
            modes=CircularModes.from_amplitudes(amplitudes, radius, rotation),
            frequency=self.frequency,
            power=float(powers.sum()),
            companion=beam,
        )
