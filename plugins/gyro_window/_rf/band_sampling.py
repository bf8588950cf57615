"""An adaptive grid in frequency that resolves every ripple and resonance of a window's VSWR.

The first grid is even, with a step set by the stack's electrical length. A step is then divided
wherever a resonance or a cutoff is near (docs/theory/window.md). The samples of all bands lie end
to end in flat arrays, so that each band gets just the grid that it needs. Frequencies are in hertz.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray, IntArray
from gyro_window._rf.response import (
    DERIVATIVE,
    PROPAGATING_DERIVATIVE,
    REFLECTED,
    VARIATION_RATE,
    WindowResponse,
)

# The first grid: radians of electrical length per step, which gives about 20 samples to a ripple,
# and the fewest steps in a band. Both are empirical.
PHASE_STEP = 0.15
_MIN_STEPS = 12
# A step is divided if it times the variation rate at either end is over this. That leaves 2.5
# steps to the nearest resonance.
_MAX_STEP_TIMES_RATE = 0.4
_DIVISION_POINTS = np.array([0.25, 0.5, 0.75])
# As a fraction of the frequency. It ends the division at a cutoff, where the rate has no bound.
_FINEST_STEP = 1e-11

# The half-width of a central difference, as a fraction of the frequency: at first, and at least.
_DIFFERENCE_STEP = 1e-6
_FINEST_DIFFERENCE_STEP = 1e-13
# The relative error of a difference is about (half-width times variation rate)². Where that
# product is over the first number, the difference is repeated with the product at the second.
_MAX_DIFFERENCE_TIMES_RATE = 1e-3
_RETRY_DIFFERENCE_TIMES_RATE = 1e-4
_DIFFERENCE_RETRIES = 3

# Limits on one band, chosen to keep it to some seconds of work: the phase change in radians, and
# samples times layers times waves.
_MAX_PHASE_CHANGE = 20_000.0
_MAX_WORK = 20_000_000
# Bands are sampled in blocks of about this many steps, which fit in a few megabytes.
_BLOCK_STEPS = 100_000

# The first axis of `BandSamples.values`. The mismatch R/(1 − R) rises with the VSWR, but is smooth
# where R touches 0 and keeps its precision where R nears 1.
MISMATCH = 0
VSWR_SLOPE = 1  # |dVSWR/df|
REFLECTED_SLOPE = 2  # dR/df, with its sign
_RATE = 3  # the variation rate


def _max_samples(response: WindowResponse) -> int:
    """Return the most samples for one band. The work outside the layers counts as two of them."""
    return _MAX_WORK // ((len(response.layers.order) + 2) * response.excitation.wave_count)


def max_phase_change(response: WindowResponse) -> float:
    """Return the largest phase change across a band that leaves room to divide every step once."""
    return min(_MAX_PHASE_CHANGE, PHASE_STEP * _max_samples(response) / 4)


@attrs.frozen(eq=False)
class Bands:
    """Ranges of frequency. Each has its row of the batch, and the steps of its first grid."""

    response: WindowResponse
    rows: IntArray
    low: Array
    high: Array
    steps: IntArray

    @classmethod
    def from_phase_change(
        cls, response: WindowResponse, rows: IntArray, low: Array, high: Array, phase_change: Array
    ) -> "Bands":
        steps = np.maximum(np.ceil(phase_change / PHASE_STEP), _MIN_STEPS).astype(np.intp)
        return cls(response, rows, low, high, steps)

    def blocks(self) -> Iterator[tuple[slice, "Bands"]]:
        """Yield groups of bands that are small enough to sample at once, each after its slice."""
        ends = np.cumsum(self.steps)
        start = 0
        while start < len(ends):
            part = slice(start, int(np.searchsorted(ends, ends[start] + _BLOCK_STEPS)))
            arrays = (self.rows[part], self.low[part], self.high[part], self.steps[part])
            yield part, Bands(self.response, *arrays)
            start = part.stop

    def evaluate(self, band: IntArray, frequency: Array) -> Array:
        """Return the quantities of `BandSamples.values`, for each band index and frequency."""
        rows, band_start, step = self.rows[band], self.low[band], _DIFFERENCE_STEP * frequency
        found = self.response.reflection_and_derivatives(rows, frequency, step, band_start)
        for _ in range(_DIFFERENCE_RETRIES):
            retry = np.flatnonzero(found[VARIATION_RATE] * step > _MAX_DIFFERENCE_TIMES_RATE)
            if not retry.size:
                break
            step[retry] = np.maximum(
                _RETRY_DIFFERENCE_TIMES_RATE / found[VARIATION_RATE, retry],
                _FINEST_DIFFERENCE_STEP * frequency[retry],
            )
            found[:, retry] = self.response.reflection_and_derivatives(
                rows[retry], frequency[retry], step[retry], band_start[retry]
            )
        # Eq. (W19). The two tiny numbers only prevent a division by zero, at R = 1 and at R = 0.
        reflected = np.minimum(found[REFLECTED], 1 - 1e-15)
        modulus = np.sqrt(reflected)
        denominator = modulus * (1 - modulus) * (1 - modulus) + 1e-300
        vswr_slope = np.abs(found[PROPAGATING_DERIVATIVE]) / denominator
        mismatch = reflected / (1 - reflected)
        return np.array([mismatch, vswr_slope, found[DERIVATIVE], found[VARIATION_RATE]])


@attrs.frozen(eq=False)
class BandSamples:
    """The samples of several bands, in order of band and then of frequency."""

    bands: Bands
    # For each sample: the index of its band, its frequency, and its values as (4, samples).
    band: IntArray
    frequency: Array
    values: Array
    # For each band: its first and last sample, and whether it needed more than the most allowed.
    first: IntArray
    last: IntArray
    unresolved: BoolArray


def sample_bands(bands: Bands) -> BandSamples:
    """Sample each band finely enough to show every ripple and resonance."""
    counts = bands.steps + 1
    band = np.repeat(np.arange(len(counts)), counts)
    first = np.cumsum(counts) - counts
    fraction = (np.arange(len(band)) - first[band]) / bands.steps[band]
    frequency = bands.low[band] + (bands.high - bands.low)[band] * fraction
    values = bands.evaluate(band, frequency)
    unresolved, max_samples = np.zeros(len(counts), bool), _max_samples(bands.response)
    while True:
        # The samples at the start of the steps that are too long.
        step = frequency[1:] - frequency[:-1]
        coarse = np.flatnonzero(
            (step * np.maximum(values[_RATE, 1:], values[_RATE, :-1]) > _MAX_STEP_TIMES_RATE)
            & (band[1:] == band[:-1])
            & (step > _FINEST_STEP * frequency[1:])
        )
        counts += len(_DIVISION_POINTS) * np.bincount(band[coarse], minlength=len(counts))
        if counts.max() > max_samples:
            unresolved = counts > max_samples
            coarse = coarse[~unresolved[band[coarse]]]
        if not coarse.size:
            break
        # Divide those steps. The stable sort puts each new sample after the one that it follows.
        added = (frequency[coarse, None] + step[coarse, None] * _DIVISION_POINTS).ravel()
        follows = np.repeat(coarse, len(_DIVISION_POINTS))
        order = np.argsort(np.concatenate([np.arange(len(band)), follows]), kind="stable")
        values = np.concatenate([values, bands.evaluate(band[follows], added)], axis=1)[:, order]
        frequency = np.concatenate([frequency, added])[order]
        band = np.concatenate([band, band[follows]])[order]
    starts = np.searchsorted(band, np.arange(len(counts) + 1))
    return BandSamples(bands, band, frequency, values, starts[:-1], starts[1:] - 1, unresolved)
