"""Sheets of current, and the fields that they radiate in free space.

Fields vary as exp(+jωt). A field array has shape (..., 2, 3): E, then ηH, both in V/m. A current's
moment is ηJ dS. The antenna is symmetric about y = 0, so only the half y > 0 is stored.
"""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from gyro.numerics import run_in_threads
from gyro_antenna import kernel
from gyro_antenna.mirrors import Array, Field

# Elements in a block, which then stays in the first-level cache, and in one vector pass.
_BLOCK, _LANES = 384, 16
# Pairs of element and point in one thread's task: a few milliseconds of work.
_TASK_PAIRS = 1_000_000
_IMAGE = np.array([1.0, -1.0, 1.0])
_Kernel = Callable[[Array, Array, Field], None]


@attrs.frozen(eq=False)
class Dipoles:
    """Current elements, laid out for the compiled sum."""

    wavenumber: float
    blocks: Array

    @classmethod
    def pack(cls, wavenumber: float, points: Array, moments: Field) -> "Dipoles":
        """Take points and moments of shape (elements, 3)."""
        count = len(points)
        blocks = -(-count // _BLOCK)
        width = _LANES * -(-count // (blocks * _LANES))
        rows = np.zeros((9, blocks * width))
        rows[:3, :count] = points.T
        rows[:3, count:] = rows[:3, :1]
        rows[:3] *= wavenumber
        rows[3:, :count] = np.ascontiguousarray(moments, complex).view(float).T
        rows[3:] *= wavenumber**2 / (4 * math.pi)
        return cls(wavenumber, np.ascontiguousarray(rows.reshape(9, blocks, width).swapaxes(0, 1)))

    def fields(self, points: Array, threads: int | None = None) -> Field:
        """Return E and ηH at points of shape (..., 3). Any thread count gives the same bits."""
        return self._sum(kernel.add_fields, points, (2, 3), threads)

    def aperture_fields(self, points: Array, admittance: float) -> Field:
        """Return E_y, ηH_x and ηH_z, taking the moments as the magnetic ones of an aperture.

        They must be real and lie across z. `admittance` is η|H|/|E| of the wave toward +z.
        """
        add = functools.partial(kernel.add_aperture_fields, admittance=admittance)
        return self._sum(add, points, (3,), None)

    def _sum(
        self, add: _Kernel, points: Array, shape: tuple[int, ...], threads: int | None
    ) -> Field:
        scaled = np.ascontiguousarray(self.wavenumber * points).reshape(-1, 3)
        out = np.zeros((len(scaled), *shape), complex)
        step = max(8, _TASK_PAIRS * 9 // self.blocks.size)
        if len(scaled) <= step:
            add(self.blocks, scaled, out)
        else:
            tasks = [slice(start, start + step) for start in range(0, len(scaled), step)]
            run_in_threads(lambda task: add(self.blocks, scaled[task], out[task]), tasks, threads)
        return out.reshape(points.shape[:-1] + shape)


@attrs.frozen(eq=False)
class Sheet:
    """An electric current whose y part is even in y, given by its elements with y > 0."""

    wavenumber: float
    points: Array
    moments: Field

    @functools.cached_property
    def _upper(self) -> Dipoles:
        return Dipoles.pack(self.wavenumber, self.points, self.moments)

    @functools.cached_property
    def _whole(self) -> Dipoles:
        points = np.concatenate([self.points, self.points * _IMAGE])
        moments = np.concatenate([self.moments, self.moments * -_IMAGE])
        return Dipoles.pack(self.wavenumber, points, moments)

    def fields(self, points: Array) -> Field:
        """Return E and ηH at points of shape (..., 3)."""
        return self._whole.fields(points)

    def midplane_field(self, points: Array) -> Field:
        """Return E_y at points with y = 0, to which both halves give the same."""
        return 2 * self._upper.fields(points)[..., 0, 1]
