"""Array helpers for solving many designs in one call.

A *row* is one design of a batch, as in `gyro.Batch`. A *point* is a row at one frequency. Rows or
points lie along an array's last axis, which has the length 1 if the value is the same for all.

A point's answer must not depend on the other points, even in its last bit. Otherwise the path of
a search would depend on how its designs were shared among workers.
"""

from collections.abc import Iterator

import numpy as np

from gyro.numerics import Array, ComplexArray, IntArray

# The rows of a batch that holds a single design.
ONE_ROW = np.arange(1)
# Arrays of this many elements stay in the processor's cache. From 256 kB, numpy would also reuse
# temporaries and swap the factors of a complex product, which changes its last bit.
_CHUNK_ELEMENTS = 12_000


def select_rows(values: Array, rows: IntArray | slice) -> Array:
    """Return the values of these rows. A value common to all rows is left to broadcast."""
    if values.shape[-1] == 1:
        return values
    return values[..., rows] if isinstance(rows, slice) else values.take(rows, axis=-1)


def chunks(point_count: int, elements_per_point: int) -> Iterator[slice]:
    """Cut a range of points into slices whose work arrays fit in the cache."""
    size = max(1, _CHUNK_ELEMENTS // elements_per_point)
    return (slice(start, start + size) for start in range(0, point_count, size))


def ordered_sum(values: Array) -> Array:
    """Sum over the last axis but one, in order. np.sum picks its order by the number of points."""
    if values.shape[-2] == 1:
        return values[..., 0, :]
    return np.add.accumulate(values, axis=-2)[..., -1, :]


def abs_squared(values: ComplexArray) -> Array:
    """Return |values|², without taking a square root."""
    return values.real * values.real + values.imag * values.imag
