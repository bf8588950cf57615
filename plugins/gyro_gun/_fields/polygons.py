"""Plane geometry of outlines. Points are rows (z, r); a polygon's last corner joins its first."""

import math

import numpy as np

from gyro.numerics import Array, BoolArray, kernel

_SHORTEST_PIECE = 1e-6  # m; where a line is cut, a shorter piece would make slivers in a mesh


def arc_lengths(line: Array) -> Array:
    """Return the distance along a line from its first point to each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])


def points_along(line: Array, distances: Array) -> Array:
    """Return the points at these distances along a line."""
    lengths = arc_lengths(line)
    return np.column_stack([np.interp(distances, lengths, column) for column in line.T])


def line_up_to(line: Array, z: float) -> Array:
    """Return the part before z of a line along which z never falls. It must reach that z."""
    count = np.searchsorted(line[:, 0], z - _SHORTEST_PIECE)
    radius = np.interp(z, *line[count - 1 : count + 1].T)
    return np.vstack([line[:count], (z, radius)])


def line_from(line: Array, z: float) -> Array:
    """Return the part after z of such a line."""
    return line_up_to(line[::-1] * [-1, 1], -z)[::-1] * [-1, 1]


def first_crossing(polygon: Array) -> Array | None:
    """Return a point at which two sides that are not neighbours cross or touch, if there is one."""
    starts = polygon[:, 0] + 1j * polygon[:, 1]
    sides = np.roll(starts, -1) - starts
    for i in range(len(starts) - 2):
        others = slice(i + 2, len(starts) - (i == 0))
        offsets = starts[others] - starts[i]
        with np.errstate(all="ignore"):  # parallel sides give inf or NaN, and count as apart
            determinant = (sides[i].conjugate() * sides[others]).imag
            determinant[abs(determinant) < 1e-12 * abs(sides[i] * sides[others])] = 0
            along_this = (offsets.conjugate() * sides[others]).imag / determinant
            along_other = (offsets.conjugate() * sides[i]).imag / determinant
        meets = (abs(along_this - 0.5) <= 0.5) & (abs(along_other - 0.5) <= 0.5)
        if meets.any():
            point = starts[i] + along_this[meets][0] * sides[i]
            return np.array([point.real, point.imag])
    return None


def contains(polygon: Array, points: Array) -> BoolArray:
    """Return whether each point is inside: whether an odd number of sides pass above it."""
    order = np.argsort(points[:, 0])  # the points under one side are then one slice
    z, r = points[order].T
    odd = np.zeros(len(points), dtype=bool)
    for (z1, r1), (z2, r2) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if z1 != z2:
            span = slice(*np.searchsorted(z, sorted((z1, z2))))
            odd[span] ^= r[span] < r1 + (z[span] - z1) * (r2 - r1) / (z2 - z1)
    inside = np.empty_like(odd)
    inside[order] = odd
    return inside


@kernel()
def lower_to_cone(
    values: Array, z: Array, r: Array, line: Array, margins: Array, base: float, slope: float
) -> None:
    """Lower each of `values` to base + slope × (its point's distance from `line`, less a margin).

    There is one margin for each piece of the line. Within it the distance counts as 0.
    """
    for j in range(len(line) - 1):
        z0, r0, margin = line[j, 0], line[j, 1], margins[j]
        dz, dr = line[j + 1, 0] - z0, line[j + 1, 1] - r0
        inverse_square = 1 / (dz * dz + dr * dr)
        for i in range(len(values)):
            along = min(max(((z[i] - z0) * dz + (r[i] - r0) * dr) * inverse_square, 0.0), 1.0)
            distance = math.sqrt((z[i] - z0 - along * dz) ** 2 + (r[i] - r0 - along * dr) ** 2)
            values[i] = min(values[i], base + slope * max(distance - margin, 0.0))
