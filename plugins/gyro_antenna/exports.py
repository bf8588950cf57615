"""Files from which the mirrors can be made, in millimetres and in the antenna's coordinates."""

import struct
from collections.abc import Iterator

import numpy as np

import gyro
from gyro_antenna.design import Design
from gyro_antenna.drawings import guide_outline, visor_section
from gyro_antenna.mirrors import Array, Mirror

_MAX_SAG = 1e-6
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def _point_count(mirror: Mirror) -> int:
    """Return enough points for straight chords to stay within a micrometre of the section."""
    for power in range(4, 14):
        fine = mirror.outline(2 ** (power + 1) + 1)
        if np.linalg.norm((fine[:-2:2] + fine[2::2]) / 2 - fine[1::2], axis=1).max() <= _MAX_SAG:
            break
    return 2**power + 1


def surface_stl(mirror: Mirror) -> bytes:
    """Return the reflecting surface as binary STL, with its facets turned to the lit side."""
    grid = 1e3 * mirror.grid(_point_count(mirror), 2)
    a, b, c, d = grid[:-1, 0], grid[1:, 0], grid[1:, 1], grid[:-1, 1]
    corners = np.concatenate([np.stack([a, b, c], axis=1), np.stack([a, c, d], axis=1)])
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    if normals[len(a) // 2] @ mirror.section(np.zeros(1))[1][0] < 0:
        corners, normals = corners[:, ::-1], -normals
    facets = np.zeros(len(corners), _FACET)
    facets["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    facets["corners"] = corners
    header = f"gyro {mirror.name}, mm".encode().ljust(80)
    return header + struct.pack("<I", len(facets)) + facets.tobytes()


def mirror_exports(design: Design) -> Iterator[gyro.Export]:
    """Return each mirror's section with the guide as a datum, and its surface."""
    from gyro_waveguide.io import polylines_dxf

    cut = design.cut
    views: list[tuple[list[int], Array]] = [
        ([0, 1], visor_section(cut)),
        ([2, 0], guide_outline(cut)),
    ]
    if not design.first:
        content = polylines_dxf({"GUIDE": [guide_outline(cut)[:, [2, 0]]]})
        yield gyro.Export("launcher.dxf", content, "The cut guide from the side: z and x, in mm")
    for mirror, (axes, guide) in zip(design.mirrors, views, strict=False):
        stem = mirror.name.lower().replace(" ", "_")
        section = mirror.outline(_point_count(mirror))
        yield gyro.Export(
            f"{stem}.dxf",
            polylines_dxf({"MIRROR": [section[:, axes]], "GUIDE": [guide[:, axes]]}),
            f"Section of the {mirror.name}: {' and '.join('xyz'[i] for i in axes)}, in mm",
        )
        yield gyro.Export(f"{stem}.stl", surface_stl(mirror), f"Face of the {mirror.name}, in mm")
