"""The passband: the unbroken range round the centre in which the VSWR stays under a limit.

Two searches go outwards from each centre, over intervals that double in width. Each interval is
sampled as a band is, so that a narrow peak over the limit is not missed. The first crossing is
then narrowed by repeated subdivision (docs/theory/window.md). Frequencies are in hertz.
"""

import numpy as np

from gyro.numerics import Array, IntArray
from gyro_window._rf.band_maxima import peak_candidates, refine_peaks
from gyro_window._rf.band_sampling import (
    MISMATCH,
    Bands,
    BandSamples,
    max_phase_change,
    sample_bands,
)
from gyro_window._rf.response import WindowResponse

# A search goes no further than this factor from the centre.
MAX_FREQUENCY_RATIO = 10.0
# The first interval is the narrower of this fraction of the centre frequency, and this phase change
# in radians, which is about one ripple. They affect only the time taken.
_FIRST_RELATIVE_WIDTH = 0.04
_FIRST_PHASE_CHANGE = 3.0
# Ten divisions into eight narrow a bracket to a part in 10⁹.
_DIVISION_GRID = np.linspace(0.0, 1.0, 9)
_DIVISIONS = 10


def passband_edges(
    response: WindowResponse, rows: IntArray, centre: Array, vswr_limit: Array
) -> Array:
    """Return the lower and upper edge as (rows, 2), or NaN for an edge that is not found.

    The VSWR at each `centre` must be within its limit.
    """
    # From here on, an array has one entry for each search: all the downward ones, then the upward.
    modulus = (vswr_limit - 1) / (vswr_limit + 1)
    reflected_limit = np.tile(modulus * modulus, 2)  # Eq. (W20)
    rows, start = np.tile(rows, 2), np.tile(centre, 2)
    direction = np.repeat([-1.0, 1.0], len(centre))
    end = np.concatenate([centre / MAX_FREQUENCY_RATIO, centre * MAX_FREQUENCY_RATIO])
    # Measured over 1 % of the frequency. It is kept above zero, since it is a divisor.
    phase_per_hertz = response.phase_change(rows, start, start * 1.01) / (0.01 * start) + 1e-300
    affordable = max_phase_change(response) / phase_per_hertz
    end = start + direction * np.minimum(np.abs(end - start), affordable)
    width = np.minimum(_FIRST_RELATIVE_WIDTH * start, _FIRST_PHASE_CHANGE / phase_per_hertz)

    inside, outside = np.full((2, len(rows)), np.nan)
    active = np.arange(len(rows))
    while active.size:
        remaining = np.abs(end[active] - start[active])
        stop = start[active] + direction[active] * np.minimum(width[active], remaining)
        low, high = np.minimum(start[active], stop), np.maximum(start[active], stop)
        phase_change = response.phase_change(rows[active], low, high)
        intervals = Bands.from_phase_change(response, rows[active], low, high, phase_change)
        for part, block in intervals.blocks():
            searches, samples = active[part], sample_bands(block)
            inside[searches], outside[searches] = _bracket_first_crossing(
                samples, direction[searches], reflected_limit[searches]
            )
            remaining[part][samples.unresolved] = 0  # such a search ends, with no edge
        start[active] = stop
        active = active[np.isnan(outside[active]) & (width[active] < remaining)]
        width = 2 * width
    found = np.flatnonzero(~np.isnan(outside))
    inside[found] = _narrow_bracket(
        response, rows[found], inside[found], outside[found], reflected_limit[found]
    )
    return inside.reshape(2, -1).T


def _bracket_first_crossing(
    samples: BandSamples, direction: Array, reflected_limit: Array
) -> tuple[Array, Array]:
    """Return the frequencies just before and just after each band first passes its limit.

    `direction` is +1 for a search upwards and −1 for one downwards. NaN means no crossing.
    """
    limit = reflected_limit / (1 - reflected_limit)  # as a mismatch
    # A peak may pass the limit between two samples that are under it, so add those peaks.
    candidates = peak_candidates(samples, MISMATCH, limit)
    candidates = candidates[samples.values[MISMATCH, candidates] <= limit[samples.band[candidates]]]
    peaks, heights = refine_peaks(samples, candidates, np.full(len(candidates), MISMATCH))
    band = np.concatenate([samples.band, samples.band[candidates]])
    over_limit = np.concatenate([samples.values[MISMATCH], heights]) > limit[band]

    # With the direction as its sign, the frequency grows along either kind of search.
    signed_frequency = np.concatenate([samples.frequency, peaks]) * direction[band]
    outside = np.full(len(direction), np.inf)
    np.minimum.at(outside, band[over_limit], signed_frequency[over_limit])
    before = signed_frequency < outside[band]
    inside = np.where(direction > 0, samples.bands.low, -samples.bands.high)
    np.maximum.at(inside, band[before], signed_frequency[before])
    sign_if_found = np.where(np.isfinite(outside) & ~samples.unresolved, direction, np.nan)
    return inside * sign_if_found, outside * sign_if_found


def _narrow_bracket(
    response: WindowResponse, rows: IntArray, inside: Array, outside: Array, reflected_limit: Array
) -> Array:
    """Return the last frequency under the limit, on the way from `inside` to `outside`."""
    search, inner_points = np.arange(len(rows)), len(_DIVISION_GRID) - 2
    for _ in range(_DIVISIONS):
        grid = inside[:, None] + (outside - inside)[:, None] * _DIVISION_GRID
        reflected = response.reflected(np.repeat(rows, inner_points), grid[:, 1:-1].ravel())
        under_limit = reflected.reshape(-1, inner_points) <= reflected_limit[:, None]
        last_under = np.logical_and.accumulate(under_limit, axis=1).sum(axis=1)
        inside, outside = grid[search, last_under], grid[search, last_under + 1]
    return inside
