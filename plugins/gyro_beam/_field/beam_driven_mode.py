"""A mode that exists only under a beam, such as a backward wave or an oscillation in a taper.

It has no cold resonance from which to start the nonlinear iteration. The field that the linear
theory finds at its threshold takes that place. See docs/theory/beam.md.
"""

import functools
import math

import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._field.circuit import Circuit
from gyro_beam._field.field_state import FieldState
from gyro_beam._linear import LinearThreshold
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER, VACUUM_IMPEDANCE
from gyro_waveguide.sections import hollow_equivalent


class BeamDrivenMode(Circuit):
    """A `circuit` at the frequency of a single-mode linear `threshold`, with its field there.

    `field` holds the working mode's V and I at the points `z`, with V = 1 at its peak.
    """

    def __init__(
        self, circuit: Circuit, threshold: LinearThreshold, z: Array, field: ComplexArray
    ) -> None:
        super().__init__(
            circuit.wall,
            circuit.mode,
            threshold.k,
            coupled=circuit.basis.size > 1,
            resolution=circuit.resolution,
            output_end=circuit.output_end,
        )
        self.reflection = circuit.reflection
        self.linear_start_current = threshold.current
        self._circuit, self._threshold, self._z, self._field = circuit, threshold, z, field

    def single_mode(self) -> "BeamDrivenMode":
        """Return the same wave with the working mode alone, and no load."""
        circuit = Circuit(
            self.wall, self.mode, self.centre, coupled=False, output_end=self.output_end
        )
        circuit.peak = self.peak
        return BeamDrivenMode(circuit, self._threshold, self._z, self._field)

    def linear_state(self, level: int) -> FieldState:
        """Return the linear theory's threshold on this level's grid, with no other mode."""
        grid, modes, working = self.equations(level).grid, self.basis.size, self.working_index
        profile: ComplexArray = np.zeros((grid.z.size, 2 * modes), complex)
        profile[:, [working, modes + working]] = grid.resample(self._z, self._field)
        return FieldState(k=self.centre, profile=profile, current=self.linear_start_current)

    @functools.cached_property
    def peak(self) -> tuple[float, float]:
        """That of the circuit, so that the voltage depression is the linear theory's."""
        return self._circuit.peak

    # The search for rivals and the march in time take these four as their scales.

    @property
    def frequency(self) -> float:
        """The frequency at the threshold, in Hz."""
        return self.centre * HERTZ_PER_WAVENUMBER

    @functools.cached_property
    def q_total(self) -> float:
        """ω times the energy of the threshold's field, over the power that it loses."""
        equations, profile = self.equations(0), self.linear_state(0).profile
        voltage_integral = np.trapezoid(abs(profile[:, self.working_index]) ** 2, equations.grid.z)
        power_lost = equations.power_lost(self.centre, profile)
        return float(self.centre * voltage_integral / (2 * VACUUM_IMPEDANCE * power_lost))

    @functools.cached_property
    def sine_length(self) -> float:
        """The length L of the sine profile that has the same ∫|V|⁴ dz as the field, 3L/8."""
        return 8 / 3 * float(np.trapezoid(abs(self._field[:, 0]) ** 4, self._z))

    @property
    def half_waves(self) -> int:
        """About how many half-wavelengths the field has along that length."""
        radius = float(hollow_equivalent(self.wall, self.mode).radius_at(self.peak[0]))
        beta = math.sqrt(max(self.centre**2 - (self.mode.root / radius) ** 2, 0))
        return max(round(beta * self.sine_length / math.pi), 1)
