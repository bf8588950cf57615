"""Files from which a helical launcher can be made, and solved again."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

import gyro
from gyro.numerics import Array
from gyro_antenna._helical import (
    EDGE_AZIMUTH,
    LauncherWall,
    Layout,
    finished_launcher,
    oriented,
    wall_table,
)
from gyro_antenna._mirrors import Surface, fine_grid, grid_stl
from gyro_antenna._radiation import length_text
from gyro_antenna._shapes import table_csv
from gyro_antenna.launcher import HelicalLauncher
from gyro_waveguide.io import polylines_dxf


def _wall_points(wall: LauncherWall, p: Array, q: Array) -> Array:
    """Return the metal's points as (p, q, 3): p runs once round, and q from z = 0 to the cut."""
    turns = (p + 1) / 2
    phi = EDGE_AZIMUTH + 2 * math.pi * turns
    z = np.outer(wall.cut_start + wall.cut_length * turns, (q + 1) / 2)
    radius = wall.cone(z) + [wall.relief(phi[i : i + 1], z[i])[0] for i in range(len(p))]
    return np.stack([radius * np.cos(phi)[:, None], radius * np.sin(phi)[:, None], z], axis=-1)


def _mirror_points(mirror: Surface, p: Array, q: Array) -> Array:
    return mirror.patch(p, q)[0]


def _stl(
    name: str, points_at: Callable[[Array, Array], Array], normal: Array, image: list[int]
) -> tuple[Array, gyro.Export]:
    grid, error = fine_grid(points_at)
    export = gyro.Export(
        f"{name.replace(' ', '_')}.stl",
        grid_stl(name, grid * image, normal * image),
        f"Face of {name}, in mm, with facets within about {length_text(float(f'{error:.1g}'))}",
    )
    return grid * image, export


def launcher_exports(layout: Layout, power: float | None) -> Iterator[gyro.Export]:
    """Return each surface as a table and as STL, and the spec of the finished design."""
    finished, image = finished_launcher(layout), [1, layout.y_sign, 1]
    yield gyro.Export(
        "launcher.yaml",
        _spec(finished, layout, power).encode(),
        "This launcher with every size stated, for sweeps, tolerances and other modes",
    )
    if layout.wall.is_dimpled:
        content = table_csv(oriented(wall_table(layout), layout.rotation))
        yield gyro.Export("wall.csv", content, "What the relief adds to the cone's radius")
    # Half way round from the straight edge, the inside of the wall faces +y.
    yield _stl("wall", functools.partial(_wall_points, layout.wall), np.eye(3)[1], image)[1]
    for mirror in layout.line.mirrors if layout.line else ():
        normal = mirror.patch(np.zeros(1), np.zeros(1))[1][0, 0]
        grid, export = _stl(mirror.name, functools.partial(_mirror_points, mirror), normal, image)
        yield export
        if layout.line and mirror is layout.line.quasi_parabola:
            content = polylines_dxf({"MIRROR": [grid[0, :, :2]]})
            yield gyro.Export("mirror_1.dxf", content, "Section of mirror 1: x and y, in mm")
    for number, each in enumerate(finished.mirrors or (), 2):
        assert each.table
        description = f"Height of mirror {number} over its plane"
        yield gyro.Export(f"mirror_{number}.csv", table_csv(each.table), description)


def _mm(length: float | None) -> str:
    assert length is not None
    return f"{1e3 * length:.12g} mm"


def _spec(launcher: HelicalLauncher, layout: Layout, power: float | None) -> str:
    """Return a `physical-optics` spec of a finished launcher, which reads the exported tables."""
    lines = [
        "# A finished launcher. Keep its tables beside this file, under the names given here.",
        "geometry:",
        "  type: helical-launcher",
        f"  radius: {_mm(launcher.radius)}",
        f"  slope: {launcher.slope:.12g}",
        f"  cut: {{start: {_mm(layout.wall.cut_start)}, length: {_mm(layout.wall.cut_length)}}}",
        f"  rotation: {launcher.rotation}",
        f"  design_mode: {launcher.design_mode}",
        f"  design_frequency: {layout.design.frequency / 1e9:.12g} GHz",
        f"  design_radius: {_mm(launcher.design_radius)}",
    ]
    if launcher.conductivity:
        lines.append(f"  conductivity: {launcher.conductivity:.12g} S/m")
    if launcher.table:
        lines.append("  relief: wall.csv")
    if launcher.perturbations:
        lines.append("  perturbations:")
        lines += [
            f"    - {{order: {helix.order}, amplitude: {_mm(helix.amplitude)}, "
            f"twist: {math.degrees(helix.twist) / 1e3:.12g} deg/mm, "
            f"phase: {math.degrees(helix.phase):.12g} deg, start: {_mm(helix.start)}, "
            f"length: {_mm(helix.length)}, ramp: {_mm(helix.ramp)}}}"
            for helix in launcher.perturbations
        ]
    first, window = launcher.quasi_parabola, launcher.window
    if first and first.half_angle and first.z_range and window and launcher.mirrors:
        lines += [
            "  quasi_parabola:",
            f"    focal_length: {_mm(first.focal_length)}",
            f"    half_angle: {math.degrees(first.half_angle):.12g} deg",
            f"    z_range: [{', '.join(map(_mm, first.z_range))}]",
            f"    z: {_mm(first.z)}",
            "  mirrors:",
            *(
                f"    - {{x: {_mm(mirror.x)}, shape: mirror_{number}.csv}}"
                for number, mirror in enumerate(launcher.mirrors, 2)
            ),
            f"  window: {{x: {_mm(window.x)}, radius: {_mm(window.radius)}, "
            f"waist: {_mm(window.waist)}}}",
        ]
    lines += [
        f"modes: {layout.incident.mode}",
        "solver:",
        "  type: physical-optics",
        f"  frequency: {layout.incident.frequency / 1e9:.12g} GHz",
        *([f"  power: {power:.12g} W"] if power else []),
    ]
    return "\n".join([*lines, ""])
