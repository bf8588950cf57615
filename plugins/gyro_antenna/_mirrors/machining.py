"""A mirror's shape as straight chords and flat facets, close enough to machine it from."""

import math
import struct
from collections.abc import Callable

import numpy as np

import gyro
from gyro.numerics import Array
from gyro_antenna._mirrors.surfaces import CylindricalMirror

# The most that a chord may depart from the true curve, in metres.
_MAX_SAGITTA = 1e-6
# The cells along each side of the grid on which a surface's bending is measured, and of a mesh.
_SURVEY_CELLS, _MAX_CELLS = 128, 600
_MILLIMETRES_PER_METRE = 1e3
# One triangle of a binary STL file.
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def fine_outline(mirror: CylindricalMirror) -> Array:
    """Return the cross-section, in metres, with chords within a micrometre of the curve."""
    for chords in (2**exponent for exponent in range(4, 18)):
        halved = mirror.outline(2 * chords + 1)
        chord_middles, arc_middles = (halved[:-2:2] + halved[2::2]) / 2, halved[1::2]
        if np.linalg.norm(chord_middles - arc_middles, axis=1).max() <= _MAX_SAGITTA:
            return mirror.outline(chords + 1)
    raise gyro.SolverError(
        f"the {mirror.name} is too large or too sharply bent to draw within 1 µm with {chords} "
        "chords. Check the units of its sizes"
    )


def fine_grid(points_at: Callable[[Array, Array], Array]) -> tuple[Array, float]:
    """Return a surface's points on a grid, and how far flat facets between them depart from it.

    `points_at` takes two parameters from -1 to 1. The departure is within a micrometre, unless
    that would take too many facets.
    """
    survey = points_at(*[np.linspace(-1, 1, _SURVEY_CELLS + 1)] * 2)
    along_p, along_q = np.gradient(survey, axis=(0, 1), edge_order=2)
    normal = np.cross(along_p, along_q)
    normal /= np.maximum(np.linalg.norm(normal, axis=-1, keepdims=True), 1e-300)
    # A chord's sagitta is an eighth of the second difference.
    pp, pq, qq = (
        abs((np.gradient(slope, axis=axis) * normal).sum(axis=-1))[2:-2, 2:-2].max() / 8
        for slope, axis in ((along_p, 0), (along_p, 1), (along_q, 1))
    )
    p, q = (
        min(math.ceil(_SURVEY_CELLS * math.sqrt(2 * (bend + pq) / _MAX_SAGITTA)) + 1, _MAX_CELLS)
        for bend in (pp, qq)
    )
    departure = _SURVEY_CELLS**2 * (pp / p**2 + 2 * pq / (p * q) + qq / q**2)
    return points_at(np.linspace(-1, 1, p + 1), np.linspace(-1, 1, q + 1)), max(
        departure, _MAX_SAGITTA
    )


def surface_stl(mirror: CylindricalMirror) -> bytes:
    """Return a cylinder's face as binary STL in millimetres, facing the illuminated side."""
    _, (middle_normal,) = mirror.cross_section(np.zeros(1))
    return grid_stl(mirror.name, mirror.grid(len(fine_outline(mirror)), 2), middle_normal)


def grid_stl(name: str, points: Array, middle_normal: Array) -> bytes:
    """Return a grid of points (rows, columns, 3) as binary STL in millimetres.

    The facets face the side to which `middle_normal` points at the grid's middle.
    """
    grid = _MILLIMETRES_PER_METRE * points
    # Each cell of the grid is a quadrangle a b c d of two triangles.
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    corners = np.stack([np.stack([a, b, c], axis=2), np.stack([a, c, d], axis=2)])
    normals = np.cross(
        corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]
    )
    if normals[0, a.shape[0] // 2, a.shape[1] // 2] @ middle_normal < 0:
        corners, normals = corners[..., ::-1, :], -normals
    facets = np.zeros(normals.shape[:-1], _FACET)
    facets["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=-1, keepdims=True), 1e-300)
    facets["corners"] = corners
    header = f"gyro {name}, mm".encode().ljust(80)
    return header + struct.pack("<I", facets.size) + facets.tobytes()
