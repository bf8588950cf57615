"""The greatest VSWR, and the greatest |dVSWR/df| in 1/Hz, over a band.

`band_sampling` gives a grid that resolves every ripple. Each local maximum on it that could be
the greatest is then refined: a finer grid is laid round it, and a quartic fitted to the best five
samples, until the quartic fits (docs/theory/window.md).
"""

import numpy as np

from gyro.numerics import Array, BoolArray, IntArray
from gyro_window._rf.band_sampling import (
    MISMATCH,
    REFLECTED_SLOPE,
    VSWR_SLOPE,
    Bands,
    BandSamples,
    sample_bands,
)
from gyro_window._rf.response import vswr

# On a grid that resolves the ripples, a peak whose sample is under this fraction of some level
# does not reach that level. Empirical.
_CANDIDATE_FRACTION = 0.6
# Each refinement samples a peak's bracket at these fractions, and keeps two of the eight steps.
_REFINEMENT_GRID = np.linspace(0.0, 1.0, 9)
_MAX_REFINEMENTS = 10
# A peak has converged when the quartic's highest term is under this fraction of its height. The
# absolute tolerance ends the refinement of a quantity that is zero but for rounding.
_PEAK_TOLERANCE = 2e-5
_ABSOLUTE_TOLERANCE = 1e-24
_NEWTON_STEPS = 2


def band_maxima(bands: Bands) -> tuple[Array, Array, BoolArray]:
    """Return each band's greatest VSWR and |dVSWR/df|, and whether it is unresolved."""
    quantities = (MISMATCH, VSWR_SLOPE)
    maxima, unresolved = np.empty((2, len(bands.rows))), np.empty(len(bands.rows), bool)
    for part, block in bands.blocks():
        samples = sample_bands(block)
        greatest = np.maximum.reduceat(samples.values[: len(quantities)], samples.first, axis=1)
        by_quantity = [peak_candidates(samples, which, greatest[which]) for which in quantities]
        # The peaks of both quantities are refined together, to halve the number of calls.
        quantity = np.repeat(quantities, [len(found) for found in by_quantity])
        candidates = np.concatenate(by_quantity)
        _, heights = refine_peaks(samples, candidates, quantity)
        np.maximum.at(greatest, (quantity, samples.band[candidates]), heights)
        maxima[:, part], unresolved[part] = greatest, samples.unresolved
    reflected = maxima[MISMATCH] / (1 + maxima[MISMATCH])
    return vswr(reflected), maxima[VSWR_SLOPE], unresolved


def peak_candidates(samples: BandSamples, quantity: int, level: Array) -> IntArray:
    """Return the samples beside which a quantity may peak at its band's `level` or above."""
    value, band = samples.values[quantity], samples.band
    above_previous, not_below_next = np.empty((2, len(value)), bool)
    above_previous[1:] = value[1:] > value[:-1]
    not_below_next[:-1] = ~above_previous[1:]
    above_previous[samples.first] = not_below_next[samples.last] = True
    is_candidate = above_previous & not_below_next
    if quantity == MISMATCH:
        # Here the derivative is known. It rules out an edge of the band that is itself the peak,
        # and its changes of sign show peaks that the values alone do not.
        rising = samples.values[REFLECTED_SLOPE] > 0
        is_candidate[samples.first] &= rising[samples.first]
        is_candidate[samples.last] &= ~rising[samples.last]
        is_candidate[:-1] |= rising[:-1] & ~rising[1:] & ~is_candidate[1:] & (band[:-1] == band[1:])
    high_enough = value >= (_CANDIDATE_FRACTION * level)[band]
    return np.flatnonzero(is_candidate & high_enough & ~samples.unresolved[band])


def refine_peaks(
    samples: BandSamples, candidates: IntArray, quantity: IntArray
) -> tuple[Array, Array]:
    """Return the frequency and the height of the peak of each `quantity` beside each candidate."""
    band, last_point = samples.band[candidates], len(_REFINEMENT_GRID) - 1
    low = samples.frequency[np.maximum(candidates - 1, samples.first[band])]
    high = samples.frequency[np.minimum(candidates + 1, samples.last[band])]
    frequency, height = np.empty((2, len(candidates)))
    active = np.arange(len(candidates))
    for _ in range(_MAX_REFINEMENTS):
        if not active.size:
            break
        grid = low[:, None] + (high - low)[:, None] * _REFINEMENT_GRID
        values = samples.bands.evaluate(np.repeat(band[active], grid.shape[1]), grid.ravel())
        values = values.reshape(-1, *grid.shape)[quantity[active], np.arange(len(active))]
        best = values.argmax(axis=1)
        position, height[active], error = _quartic_peak(values, best)
        frequency[active] = low + (high - low) * (position / last_point)
        again = np.flatnonzero(error > _PEAK_TOLERANCE * height[active] + _ABSOLUTE_TOLERANCE)
        low = grid[again, np.maximum(best[again] - 1, 0)]
        high = grid[again, np.minimum(best[again] + 1, last_point)]
        active = active[again]
    return frequency, height


def _quartic_peak(values: Array, best: IntArray) -> tuple[Array, Array, Array]:
    """Return the position, the value and an error estimate of each peak, from a quartic.

    `values` is (peaks, evenly spaced samples), and `best` is the greatest sample of each peak. The
    position is in steps from the first sample. The error estimate is the quartic's highest term.
    """
    peak, middle = np.arange(len(best)), np.minimum(np.maximum(best, 2), values.shape[1] - 3)
    # c0 + c1 x + c2 x² + c3 x³ + c4 x⁴ passes through the five samples at x = −2 ... 2.
    far_left, left, c0, right, far_right = values[peak, middle + np.arange(-2, 3)[:, None]]
    even, odd = (right + left) / 2 - c0, (right - left) / 2
    c4 = ((far_right + far_left) / 2 - c0 - 4 * even) / 12
    c3 = ((far_right - far_left) / 2 - 2 * odd) / 6
    c1, c2 = odd - c3, even - c4

    # Newton's method on the slope, within a step of the best sample, and only towards a maximum.
    x = (best - middle).astype(float)
    x_min, x_max = np.maximum(x - 1, -2), np.minimum(x + 1, 2)
    for _ in range(_NEWTON_STEPS):
        slope = c1 + x * (2 * c2 + x * (3 * c3 + x * 4 * c4))
        curvature = 2 * c2 + x * (6 * c3 + x * 12 * c4)
        x = x - slope / np.where(curvature < 0, curvature, -np.inf)
        x = np.minimum(np.maximum(x, x_min), x_max)

    # Where the quartic fits badly, as at a kink, it could overshoot: keep the best sample there.
    sampled, error = values[peak, best], np.abs(c4)
    gain = c0 + x * (c1 + x * (c2 + x * (c3 + x * c4))) - sampled
    fits = (gain > 0) & (error <= _PEAK_TOLERANCE * sampled)
    return np.where(fits, middle + x, best), sampled + gain * fits, error
