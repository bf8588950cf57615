"""The range of an axis, its ticks, and where a value lies on it."""

import math
from collections.abc import Iterable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NARROWEST = 1e-10  # as a share of the values: a range that is narrower is round-off
_FAR_OUTSIDE = 1000  # lengths of the axis; browsers draw no coordinates that are much larger


def finite(values: ArrayLike) -> Array:
    """Return an array with NaN in place of all that cannot be drawn."""
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array, np.nan)


@attrs.frozen
class Scale:
    """An axis from `low` to `high`. With `whole`, it has ticks at whole numbers only."""

    low: float
    high: float
    log: bool = False
    whole: bool = False

    @classmethod
    def covering(cls, data: Iterable[ArrayLike], log: bool = False, margin: float = 0) -> "Scale":
        """Return a scale that holds the data. It is linear if none of them is positive."""
        values = np.concatenate([[], *(finite(each).ravel() for each in data)])
        log = log and bool((values > 0).any())
        values = np.log10(values[values > 0]) if log else values[~np.isnan(values)]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        spare = margin * (high - low)
        if high - low <= _NARROWEST * abs(high):
            spare = 0.5 if log or not high else 0.05 * abs(high)
        low, high = low - spare, high + spare
        if log:
            return cls(10 ** max(low, -300), 10 ** min(high, 300), log=True)
        return cls(
            low,
            high,
            whole=high - low >= 1
            and len(np.unique(values)) > 2
            and bool((values == values.round()).all()),
        )

    def share(self, values: ArrayLike) -> Array:
        """Return where values lie, from 0 at `low` to 1 at `high`."""
        values, low, high = finite(values), self.low, self.high
        if self.log:
            values = np.log10(np.maximum(values, 1e-300))
            low, high = math.log10(low), math.log10(high)
        return np.clip((values - low) / (high - low), -_FAR_OUTSIDE, _FAR_OUTSIDE)

    def even_values(self, count: int) -> Array:
        """Return the values at the middles of `count` equal parts of the axis."""
        space = np.geomspace if self.log else np.linspace
        return space(self.low, self.high, 2 * count + 1)[1::2]

    def ticks(self, most: int) -> dict[float, str]:
        """Return up to about `most` round values, with their labels."""
        low, high = sorted((self.low, self.high))
        if self.log and high > 12 * low:  # a shorter range may hold only two of 1, 2, 5, 10
            return _log_ticks(low, high, most)
        least = max((high - low) / most, float(self.whole))
        power = math.floor(math.log10(least))
        step = next(n * 10.0**power for n in (1, 2, 5, 10) if n * 10.0**power >= least)
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if not 1e-4 <= max(-low, high) < 1e7:
            return {n * step: f"{n * step:.12g}" for n in counts}
        decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
        return {n * step: f"{n * step:.{decimals}f}".replace("-", "−") for n in counts}


def _log_ticks(low: float, high: float, most: int) -> dict[float, str]:
    decades = math.log10(high / low)
    every = math.ceil(decades / most)
    digits = (1, 2, 5) if decades < 2.5 else (1,)
    plain = low > 9e-5 and high < 2e6
    return {
        value: f"{value:.7g}" if plain else f"{digit}×" * (digit > 1) + f"10{raised}"
        for power in range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
        for raised in [str(power).translate(_RAISED)]
        for digit in digits
        if power % every == 0 and 0.999 * low <= (value := digit * 10.0**power) <= 1.001 * high
    }
