"""The self-consistent field of a circuit that is fed with the working mode at its input.

The frequency is real and given, so M is factored once, and the field is the fixed point of one pass
of the beam. Powers are in W. A profile is the field y = (V, I), as (nodes, 2 × modes), over the
square root of the drive. The equations are those of docs/theory/amplifier.md.
"""

import functools
import math

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._field import AndersonMixer, FieldState, IterationHistory, NotConverged
from gyro_beam._operating_point import INPUT, OUTPUT, SteadyField
from gyro_beam._steady import CircuitInteraction
from gyro_waveguide.constants import VACUUM_IMPEDANCE
from gyro_waveguide.coupled import BoxFactors

# These limits are empirical. The iteration gives up after this many passes of the beam,
_MAX_PASSES = 200
# or after this many that did not lower the error. From the cold field it rises for some 15.
_MAX_PASSES_WITHOUT_PROGRESS = 50
# The scale of the error falls no lower than this share of the field's peak, for rounding's sake.
_LEAST_SCALE = 1e-2
_LEAST_RATIO = 1e-300  # of two powers, so that a wave which is cut off has a finite loss


def decibels(power_ratio: float) -> float:
    return 10 * math.log10(max(power_ratio, _LEAST_RATIO))


def _envelope(profile: ComplexArray) -> Array:
    """Return E of Eq. (D4) as a column: the size against which each node's error is measured."""
    size = np.linalg.norm(profile, axis=1, keepdims=True)
    return np.minimum(np.maximum.accumulate(size), max(size[OUTPUT, 0], _LEAST_SCALE * size.max()))


@attrs.frozen(eq=False, slots=False)
class DrivenCircuit:
    """A beam in a circuit, at one resolution, with a drive of wavenumber `k` = ω/c."""

    interaction: CircuitInteraction
    k: float

    @functools.cached_property
    def _factors(self) -> BoxFactors:
        return self.interaction.equations.factor(self.k)

    @functools.cached_property
    def _incident(self) -> ComplexArray:
        """The V and I of a forward wave of 1 W at the input, Eq. (D1)."""
        equations, working = self.interaction.equations, self.interaction.cavity.working_index
        impedance = equations.basis.impedance(self.k, equations.end_radii[INPUT])[working].real
        wave = np.zeros((2, equations.basis.size), complex)
        wave[:, working] = np.sqrt(2 * VACUUM_IMPEDANCE * np.array([impedance, 1 / impedance]))
        return wave.ravel()

    @functools.cached_property
    def cold(self) -> ComplexArray:
        """The profile without a beam: M⁻¹ d, with the d of Eq. (D2)."""
        equations = self.interaction.equations
        p, q = equations.end_conditions(self.k)
        voltage, current = self._incident.reshape(2, -1)
        drive = np.zeros((equations.grid.z.size, self._incident.size), complex)
        drive[-1, : voltage.size] = p[INPUT] * voltage + q[INPUT] * current
        return self._factors.solve(drive)

    def solve(
        self,
        drive: float,
        guess: ComplexArray,
        tolerance: float,
        history: IterationHistory | None = None,
        like: ComplexArray | None = None,
    ) -> ComplexArray:
        """Return the profile under a drive, by Eq. (D3), or raise NotConverged.

        The nodes are weighed by the envelope of `like`, or else of the guess. Solves that share it
        can share a `history`, which is updated in place.
        """
        history = history or IterationHistory()
        scale = _envelope(guess if like is None else like)
        mixer, point = AndersonMixer(history.differences), (guess / scale).view(float).ravel()
        amplitude, current = math.sqrt(drive), self.interaction.inputs.beam.current
        least_error, best_pass = math.inf, 0
        with np.errstate(all="ignore"):  # a diverging iteration is caught by its error below
            for count in range(_MAX_PASSES):
                profile = scale * point.view(complex).reshape(guess.shape)
                state = FieldState(k=self.k, profile=profile, amplitude=amplitude, current=current)
                change = self.cold + self._factors.solve(self.interaction.source(state)) - profile
                update = (change / scale).view(float).ravel()
                error = np.linalg.norm(change / _envelope(profile)) / math.sqrt(len(profile))
                if not math.isfinite(error) or count - best_pass > _MAX_PASSES_WITHOUT_PROGRESS:
                    break
                if error < tolerance:
                    mixer.record(point, update)
                    history.differences = mixer.differences
                    return profile + change
                if error < least_error:
                    least_error, best_pass = float(error), count
                point = mixer.next_point(point, update)
        raise NotConverged

    def resampled(self, other: "DrivenCircuit", profile: ComplexArray) -> ComplexArray:
        """Return a profile of the `other` circuit's grid, interpolated onto this one's."""
        return self.interaction.equations.grid.resample(other.interaction.equations.grid.z, profile)

    def field(self, drive: float, profile: ComplexArray) -> SteadyField:
        return SteadyField(self.interaction, self.k, math.sqrt(drive) * profile)

    def power_gain(self, profile: ComplexArray) -> float:
        """Return the output power of all modes over the drive."""
        return self.field(1.0, profile).output_power

    def returned_share(self, profile: ComplexArray) -> float:
        """Return the power that leaves by the input, over the drive, Eq. (D5)."""
        return abs(float(self.interaction.equations.flux(profile[INPUT] - self._incident).sum()))
