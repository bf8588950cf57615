"""The gain at vanishing drive: at one frequency, refined to a tolerance, and over a band.

Gains are in dB, and frequencies in Hz. The equations are those of docs/theory/amplifier.md.
"""

import contextlib
import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro.units import format_quantity
from gyro_beam._amplifier.driven_circuit import DrivenCircuit, decibels
from gyro_beam._field import NotConverged
from gyro_beam._steady import CircuitInteraction, refinements
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER

BAND_EDGE = 3.0  # dB under the largest gain
# A drive of this share of the beam's power is far above rounding, and linear up to this gain.
_VANISHING_DRIVE, _MAX_GAIN = 1e-16, 120
_ITERATION_TOLERANCE = 1e-4
# The rest are empirical. A band is first sampled every so many radians of the feedback loop's
# phase, with no fewer and no more samples than these.
_PHASE_STEP = 1.5
_SAMPLE_COUNTS = (17, 1000)
# Samples are added, in at most so many rounds, round any that lies this many dB off the line
# through its neighbours, and within so many dB of the largest gain. Straight lines between them
# then err by about a quarter of that kink.
_HALVINGS, _MAX_KINK, _RELEVANT_DEPTH = 5, 0.2, 6.0
# The peak and the edges are corrected in at most so many rounds. A correction serves within this
# share of the first step, and one over this many dB calls for a finer scan.
_CORRECTION_ROUNDS, _CORRECTION_REACH, _MAX_CORRECTION = 4, 0.5, 1.0


def _linear_profile(circuit: DrivenCircuit, guess: ComplexArray) -> ComplexArray:
    drive = _VANISHING_DRIVE * circuit.interaction.inputs.beam.power
    with contextlib.suppress(NotConverged):
        profile = circuit.solve(drive, guess, _ITERATION_TOLERANCE)
        if decibels(circuit.power_gain(profile)) < _MAX_GAIN:
            return profile
    frequency = format_quantity(circuit.k * HERTZ_PER_WAVENUMBER, "Hz")
    raise gyro.SolverError(
        f"no small-signal gain was found at {frequency}. The tube is close to oscillating, or its "
        f"gain is over the limit of {_MAX_GAIN} dB: lower the current, shorten the wall, or add "
        "loss"
    )


@attrs.frozen(kw_only=True, eq=False)
class SmallSignal:
    """The `gain` on the finest grid, its `error` in dB, and the `profile` on the coarsest grid."""

    gain: float
    error: float
    profile: ComplexArray

    @classmethod
    def of(cls, coarsest: CircuitInteraction, tolerance: float) -> "SmallSignal":
        """Refine until the gain at the circuit's centre moves by under `tolerance` dB."""
        circuit = DrivenCircuit(attrs.evolve(coarsest, small_signal=True), coarsest.cavity.centre)
        profile = first = _linear_profile(circuit, circuit.cold)
        gain, error = decibels(circuit.power_gain(profile)), math.inf
        for _, interaction in refinements(circuit.interaction):
            coarse, circuit = circuit, DrivenCircuit(interaction, circuit.k)
            profile = _linear_profile(circuit, circuit.resampled(coarse, profile))
            coarse_gain, gain = gain, decibels(circuit.power_gain(profile))
            if (error := abs(gain - coarse_gain)) < tolerance:  # Eq. (D8)
                break
        return cls(gain=gain, error=error, profile=first)


def cold_loss(coarsest: CircuitInteraction, tolerance: float) -> float:
    """Return the loss without a beam, refined until it moves by under `tolerance` dB."""
    loss = math.inf
    for interaction in (coarsest, *(fine for _, fine in refinements(coarsest))):
        circuit = DrivenCircuit(interaction, coarsest.cavity.centre)
        coarser, loss = loss, -decibels(circuit.power_gain(circuit.cold))
        if abs(loss - coarser) < tolerance:
            break
    return loss


@attrs.frozen(eq=False, slots=False)
class GainCurve:
    """The small-signal gain at closely spaced frequencies, and the `error` of its band, in dB."""

    frequencies: Array
    gains: Array
    error: float = 0.0

    @property
    def edge_gain(self) -> float:
        return float(self.gains.max()) - BAND_EDGE

    @functools.cached_property
    def crossings(self) -> list[float]:
        """The ends of each stretch in which the gain is over `edge_gain`, rising."""
        f, excess = self.frequencies, self.gains - self.edge_gain
        inside = excess > 0
        i = np.flatnonzero(inside[1:] != inside[:-1])
        found = f[i] + (f[i + 1] - f[i]) * excess[i] / (excess[i] - excess[i + 1])
        return np.concatenate([f[:1][inside[:1]], found, f[-1:][inside[-1:]]]).tolist()

    @property
    def edges(self) -> list[float | None]:
        """The outermost crossings; None for one that lies beyond the frequencies."""
        return [None if self.gains[i] > self.edge_gain else self.crossings[i] for i in (0, -1)]

    @property
    def width(self) -> float:
        """The summed width of those stretches."""
        return sum(self.crossings[1::2]) - sum(self.crossings[::2])


def gain_curve(
    coarsest_at: Callable[[float], CircuitInteraction], low: float, high: float, tolerance: float
) -> GainCurve:
    """Return the gain from `low` to `high`. `coarsest_at` sets the tube up at a frequency.

    The band is scanned on one coarse grid. The scan's error varies slowly with frequency, so it is
    found at the peak and the edges, where the gain is refined, and taken off between them.
    """
    refined = functools.cache(lambda frequency: SmallSignal.of(coarsest_at(frequency), tolerance))
    scanned = attrs.evolve(coarsest_at((low + high) / 2), small_signal=True)
    frequencies = _first_frequencies(scanned, low, high)
    reach = _CORRECTION_REACH * (high - low) / (frequencies.size - 1)
    for interaction in (scanned, *(fine for _, fine in refinements(scanned))):
        curve = coarse = _scan(interaction, frequencies)
        corrections: dict[float, float] = {}
        for _ in range(_CORRECTION_ROUNDS):
            peak = float(curve.frequencies[curve.gains.argmax()])
            for frequency in (peak, curve.crossings[0], curve.crossings[-1]):
                if all(abs(frequency - known) > reach for known in corrections):
                    rough = float(np.interp(frequency, coarse.frequencies, coarse.gains))
                    corrections[frequency] = refined(frequency).gain - rough
            at, sizes = np.array(sorted(corrections.items())).T
            curve = GainCurve(
                coarse.frequencies,
                coarse.gains + np.interp(coarse.frequencies, at, sizes),
                max(refined(frequency).error for frequency in corrections),
            )
        if abs(sizes).max() < _MAX_CORRECTION:
            return curve
    return attrs.evolve(curve, error=max(curve.error, float(abs(sizes).max())))


def _first_frequencies(interaction: CircuitInteraction, low: float, high: float) -> Array:
    """Return frequencies at even steps of the feedback loop's phase, Eq. (D7)."""
    equations, cavity = interaction.equations, interaction.cavity
    k = np.linspace(low, high, _SAMPLE_COUNTS[1]) / HERTZ_PER_WAVENUMBER
    cutoffs_squared, lengths = (
        (cavity.mode.root / equations.grid.radius) ** 2,
        equations.grid.lengths,
    )
    phase = k * lengths.sum() / interaction.inputs.beam.axial_velocity()
    phase += [np.sqrt(np.maximum(each**2 - cutoffs_squared, 0)) @ lengths for each in k]
    count = int(np.clip(np.ptp(phase) / _PHASE_STEP, *_SAMPLE_COUNTS))
    return np.interp(np.linspace(phase[0], phase[-1], count), phase, k) * HERTZ_PER_WAVENUMBER


def _scan(interaction: CircuitInteraction, first: Array) -> GainCurve:
    """Return the gain on one grid, with more samples wherever it ripples sharply."""
    sampled: dict[float, float] = {}
    new = first
    for _ in range(_HALVINGS + 1):
        for frequency in new.tolist():
            circuit = DrivenCircuit(interaction, frequency / HERTZ_PER_WAVENUMBER)
            profile = _linear_profile(circuit, circuit.cold)
            sampled[frequency] = decibels(circuit.power_gain(profile))
        f, gain = np.array(sorted(sampled.items())).T
        kink = abs(np.diff(np.diff(gain) / np.diff(f))) / (1 / np.diff(f)[1:] + 1 / np.diff(f)[:-1])
        sharp = (kink > _MAX_KINK) & (gain[1:-1] > gain.max() - _RELEVANT_DEPTH)
        new = ((f[1:] + f[:-1]) / 2)[np.append(sharp, False) | np.append(False, sharp)]
    return GainCurve(f, gain)
