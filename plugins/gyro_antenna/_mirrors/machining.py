"""A mirror's shape as straight chords and flat facets, close enough to machine it from."""

import struct

import numpy as np

import gyro
from gyro.numerics import Array
from gyro_antenna._mirrors.surfaces import Mirror

# The most that a chord may depart from the true curve, in metres.
_MAX_SAGITTA = 1e-6
_MILLIMETRES_PER_METRE = 1e3
# One triangle of a binary STL file.
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def fine_outline(mirror: Mirror) -> Array:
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


def surface_stl(mirror: Mirror) -> bytes:
    """Return the reflecting surface as binary STL in millimetres, facing the illuminated side."""
    grid = _MILLIMETRES_PER_METRE * mirror.grid(len(fine_outline(mirror)), 2)
    # Each chord, extruded along the mirror's axis, is a rectangle a b c d of two triangles.
    a, b, c, d = grid[:-1, 0], grid[1:, 0], grid[1:, 1], grid[:-1, 1]
    corners = np.concatenate([np.stack([a, b, c], axis=1), np.stack([a, c, d], axis=1)])
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    _, (middle_normal,) = mirror.cross_section(np.zeros(1))
    if normals[len(a) // 2] @ middle_normal < 0:
        corners, normals = corners[:, ::-1], -normals
    facets = np.zeros(len(corners), _FACET)
    facets["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    facets["corners"] = corners
    header = f"gyro {mirror.name}, mm".encode().ljust(80)
    return header + struct.pack("<I", len(facets)) + facets.tobytes()
