"""The coils' field as a bicubic spline of g = ψ/r², Eq. (E3).

The flux ψ and both components of B come from this one spline. So the field has no divergence, and
the canonical angular momentum of an orbit in it is exactly constant.
"""

import functools
import math
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, kernel
from gyro_electrons import Coil, Coils
from gyro_gun._fields.polygons import arc_lengths, contains, points_along

Four = tuple[float, float, float, float]
_CELLS_PER_CLEARANCE = 4  # at least, between the vacuum and the nearest winding
_MAX_HALVINGS = 2  # of the spacing, for a winding close to the vacuum
# The table's extent is rounded up to this many cells, so that similar shapes share one table.
_BLOCK = 4
_MAX_CELLS_ALONG = 1500  # 7.5 m at the gun's spacing; a longer tube gets wider cells
_OUTLINE_SAMPLES = 2000
_BISECTIONS = 40  # these find a field line to 1e-12 of the wall's radius


class FluxTable(NamedTuple):
    """B-spline coefficients of g, in T, on a square grid that starts at z = `start`, r = 0."""

    coefficients: Array
    start: float
    spacing: float

    def field(self, z: ArrayLike, r: ArrayLike) -> tuple[Array, Array, Array]:
        """Return ψ in T m², and Bz and Br in T."""
        z, r = np.broadcast_arrays(np.asarray(z, dtype=float), np.asarray(r, dtype=float))
        values = np.empty((3, z.size))
        _sample(self, z.flatten(), r.flatten(), values)
        g, by_z, by_r = values.reshape(3, *z.shape)
        return g * r**2, 2 * g + r * by_r, -r * by_z

    def strength(self, z: ArrayLike, r: ArrayLike) -> Array:
        """Return |B|, in T."""
        return np.hypot(*self.field(z, r)[1:])

    def field_line(self, flux: ArrayLike, z: ArrayLike, wall: ArrayLike) -> Array:
        """Return the radius at which ψ is `flux`; or `wall`, if the line lies outside that."""
        shape = np.broadcast_shapes(np.shape(flux), np.shape(z), np.shape(wall))
        radius = np.broadcast_to(np.asarray(wall, dtype=float), shape).flatten()
        flux, z = (np.broadcast_to(np.asarray(x, dtype=float), shape).flatten() for x in (flux, z))
        _bisect_field_line(self, flux, z, radius)
        return radius.reshape(shape)


@kernel(inline=True)
def _cubic_basis(t: float) -> tuple[Four, Four]:
    """Return the four cubic B-splines at the share t of a cell, and their derivatives."""
    s = 1 - t
    sixth, two_thirds = 1 / 6, 2 / 3
    return (
        (sixth * s**3, two_thirds - t * t * (1 - t / 2), two_thirds - s * s * (1 - s / 2),
         sixth * t**3),
        (-s * s / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t / 2),
    )  # fmt: skip


@kernel(inline=True)
def reduced_flux(table: FluxTable, z: float, r: float) -> tuple[float, float, float]:
    """Return g, ∂g/∂z and ∂g/∂r."""
    per_length = 1 / table.spacing
    x, y = (z - table.start) * per_length, r * per_length
    i = min(max(int(x), 0), table.coefficients.shape[0] - 4)
    j = min(max(int(y), 0), table.coefficients.shape[1] - 4)
    along, along_slopes = _cubic_basis(x - i)
    across, across_slopes = _cubic_basis(y - j)
    g = by_z = by_r = 0.0
    for m in range(4):
        value = slope = 0.0
        for n in range(4):
            coefficient = table.coefficients[np.uint64(i + m), np.uint64(j + n)]
            value += coefficient * across[n]
            slope += coefficient * across_slopes[n]
        g += value * along[m]
        by_z += value * along_slopes[m]
        by_r += slope * along[m]
    return g, by_z * per_length, by_r * per_length


@kernel()
def _sample(table: FluxTable, z: Array, r: Array, values: Array) -> None:
    for i in range(len(z)):
        values[0, i], values[1, i], values[2, i] = reduced_flux(table, z[i], r[i])


@kernel()
def _bisect_field_line(table: FluxTable, flux: Array, z: Array, radius: Array) -> None:
    for i in range(len(z)):
        low = 0.0
        for _ in range(_BISECTIONS):
            middle = (low + radius[i]) / 2
            if reduced_flux(table, z[i], middle)[0] * middle**2 < flux[i]:
                low = middle
            else:
                radius[i] = middle


def winding_clearance(magnet: Coils, polygon: Array) -> float:
    """Return the least distance from the vacuum inside `polygon` to a winding; refuse one in it."""
    closed = np.vstack([polygon, polygon[:1]])
    evenly = points_along(closed, np.linspace(0, arc_lengths(closed)[-1], _OUTLINE_SAMPLES))
    z, r = np.vstack([polygon, evenly]).T
    distances = [float(coil.distance(z, r).min()) for coil in magnet.coils]
    for index, coil in enumerate(magnet.coils):
        if distances[index] == 0 or contains(polygon, coil.corners).any():
            raise coil.in_vacuum(index)
    return min(distances)


def tabulate(magnet: Coils, polygon: Array, spacing: float, currents: ArrayLike) -> FluxTable:
    """Return the field over the vacuum inside `polygon`, with these `currents` in the coils.

    `spacing` is that of the grid, in m. It is made finer if a winding is near.
    """
    clearance = winding_clearance(magnet, polygon)
    for _ in range(_MAX_HALVINGS):
        if _CELLS_PER_CLEARANCE * spacing > clearance:
            spacing /= 2
    while np.ptp(polygon, axis=0).max() > _MAX_CELLS_ALONG * spacing:
        spacing *= 2
    block = _BLOCK * spacing
    first = _BLOCK * (math.ceil(polygon[:, 0].min() / block) - 1)
    last, top = (_BLOCK * (math.floor(x / block) + 1) for x in polygon.max(axis=0))
    coefficients = np.zeros((last - first + 3, top + 3))
    for coil, current in zip(magnet.coils, np.asarray(currents), strict=True):
        if current:
            winding = attrs.evolve(coil, current=1.0, swing=0.0)
            coefficients += current * _per_ampere(winding, spacing, first, last, top)
    return FluxTable(coefficients, first * spacing, spacing)


@functools.lru_cache(maxsize=64)
def _per_ampere(coil: Coil, spacing: float, first: int, last: int, top: int) -> Array:
    """Return one coil's coefficients. A sweep of the currents or a search of shapes reuses them."""
    z, r = spacing * np.mgrid[first : last + 1, : top + 1]
    g = coil.reduced_flux_per_ampere(z.ravel(), r.ravel(), _CELLS_PER_CLEARANCE * spacing)
    along = _spline_coefficients(g.reshape(z.shape), even=False)
    return np.ascontiguousarray(_spline_coefficients(along.T, even=True).T)


def _spline_coefficients(values: Array, *, even: bool) -> Array:
    """Return the coefficients of the splines through each column of `values`.

    The ends are not-a-knot, or the first is a plane of symmetry if the spline is `even`.
    """
    from scipy.linalg import solve_banded

    count = len(values) + 2
    bands = np.zeros((9, count))  # entry (i, j) of the matrix is at [4 + i − j, j]
    bands[5, :-2], bands[4, 1:-1], bands[3, 2:] = 1 / 6, 4 / 6, 1 / 6
    fourth_difference, k = [1, -4, 6, -4, 1], np.arange(5)
    bands[4 - k, k] = [1, 0, -1, 0, 0] if even else fourth_difference
    bands[4 + k, count - 1 - k] = fourth_difference
    return solve_banded((4, 4), bands, np.pad(values, ((1, 1), (0, 0))))
