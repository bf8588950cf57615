"""Surface currents as sets of dipole elements, and their fields (docs/theory/antenna.md).

An element's moment is ηJ dS for an electric current J, or M dS for a magnetic one, in V m. Points
are in metres, and the wavenumber k in rad/m. The fields come from a direct sum over all elements.
"""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray, run_in_threads
from gyro_antenna._radiation.field_kernel import (
    BLOCK_ROWS,
    ELECTRIC,
    MOMENT_ROWS,
    POSITION_ROWS,
    add_aperture_fields,
    add_fields,
)
from gyro_waveguide.constants import VACUUM_IMPEDANCE

# The most elements in a block: few enough to stay in the processor's first-level cache.
_BLOCK_ELEMENTS = 384
# A block is padded to a multiple of this, the elements in one pass of the vectorised loop.
_VECTOR_ELEMENTS = 16
# The size of one thread's task: a few milliseconds of work, in pairs of element and observer.
_TASK_PAIRS = 1_000_000
_MIN_TASK_POINTS = 8

_REFLECT_Y = np.array([1.0, -1.0, 1.0])
_Kernel = Callable[[Array, Array, ComplexArray], None]


def intensity(field: ComplexArray) -> Array:
    """Return the intensity in W/m² of a field component with a peak amplitude in V/m."""
    return (field.real**2 + field.imag**2) / (2 * VACUUM_IMPEDANCE)  # Eq. (A33)


@attrs.frozen(eq=False)
class CurrentElements:
    """Current elements anywhere in space, in the array layout and units of `field_kernel`."""

    wavenumber: float
    blocks: Array

    @classmethod
    def pack(cls, wavenumber: float, points: Array, moments: ComplexArray) -> "CurrentElements":
        """Split points and moments, each of shape (elements, 3), into blocks of equal size."""
        count = len(points)
        block_count = math.ceil(count / _BLOCK_ELEMENTS)
        block_size = _VECTOR_ELEMENTS * math.ceil(count / (block_count * _VECTOR_ELEMENTS))
        rows = np.zeros((BLOCK_ROWS, block_count * block_size))
        rows[POSITION_ROWS, :count] = points.T
        # The padding has no moment, and lies where the first element does.
        rows[POSITION_ROWS, count:] = rows[POSITION_ROWS, :1]
        rows[POSITION_ROWS] *= wavenumber
        rows[MOMENT_ROWS, :count] = np.ascontiguousarray(moments, complex).view(float).T
        rows[MOMENT_ROWS] *= wavenumber**2 / (4 * math.pi)
        blocks = rows.reshape(BLOCK_ROWS, block_count, block_size).swapaxes(0, 1)
        return cls(wavenumber, np.ascontiguousarray(blocks))

    def fields(self, points: Array, threads: int | None = None) -> ComplexArray:
        """Return E and ηH at points of shape (..., 3). The thread count does not change a bit."""
        return self._sum(add_fields, points, (2, 3), threads)

    def aperture_fields(self, points: Array, admittance: float) -> ComplexArray:
        """Return E_y, ηH_x and ηH_z, taking the moments as an aperture's magnetic current.

        The moments must be real and normal to z. `admittance` is η|H|/|E| for the transverse
        fields of the wave that crosses the aperture toward +z, and sets the electric current.
        """
        add = functools.partial(add_aperture_fields, admittance=admittance)
        return self._sum(add, points, (3,), None)

    def _sum(
        self, add: _Kernel, points: Array, shape_per_point: tuple[int, ...], threads: int | None
    ) -> ComplexArray:
        """Run a kernel on all the points, sharing them among threads if there are enough."""
        scaled = np.ascontiguousarray(self.wavenumber * points).reshape(-1, 3)
        fields = np.zeros((len(scaled), *shape_per_point), complex)
        per_task = max(_MIN_TASK_POINTS, _TASK_PAIRS * BLOCK_ROWS // self.blocks.size)
        if len(scaled) <= per_task:
            add(self.blocks, scaled, fields)
        else:
            tasks = [slice(start, start + per_task) for start in range(0, len(scaled), per_task)]
            run_in_threads(
                lambda task: add(self.blocks, scaled[task], fields[task]), tasks, threads
            )
        return fields.reshape(points.shape[:-1] + shape_per_point)


@attrs.frozen(eq=False)
class SymmetricCurrent:
    """An electric current with J_y even in y, and J_x and J_z odd, given by its half y > 0."""

    wavenumber: float
    points: Array
    moments: ComplexArray

    @functools.cached_property
    def _positive_half(self) -> CurrentElements:
        return CurrentElements.pack(self.wavenumber, self.points, self.moments)

    @functools.cached_property
    def _both_halves(self) -> CurrentElements:
        points = np.concatenate([self.points, self.points * _REFLECT_Y])
        moments = np.concatenate([self.moments, self.moments * -_REFLECT_Y])  # Eq. (A22)
        return CurrentElements.pack(self.wavenumber, points, moments)

    def fields(self, points: Array) -> ComplexArray:
        """Return E and ηH at points of shape (..., 3)."""
        return self._both_halves.fields(points)

    def e_y(self, points: Array) -> ComplexArray:
        """Return E_y, the beam's main polarisation, at points of shape (..., 3)."""
        return self.fields(points)[..., ELECTRIC, 1]

    def e_y_in_symmetry_plane(self, points: Array) -> ComplexArray:
        """Return E_y at points with y = 0, at half the cost: both halves contribute equally."""
        return 2 * self._positive_half.fields(points)[..., ELECTRIC, 1]
