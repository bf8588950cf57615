"""A wall's plot for the report, and its CSV and DXF files for the workshop."""

import math

import numpy as np

import gyro
from gyro.figures import Axis, Curve, Figure, Plot, Shape
from gyro.numerics import Array
from gyro_waveguide.geometry.insert import Insert, Slots


def _insert_lines(insert: Insert | None, start: float, end: float) -> dict[str, Array]:
    """Return the points (z, r) of an insert's surface, and of the floors of any slots."""
    if insert is None:
        return {}
    tops = insert.profile(start, end)
    floors = {"slot floors": tops - (0, insert.slots.depth)} if insert.slots else {}
    return {"insert": tops, **floors}


def wall_figures(profile: Curve, insert: Insert | None) -> list[Figure]:
    """Return the plot of the wall's radius along z, and of its insert's."""
    z = np.asarray(profile.x)
    inner = [
        Curve(name, points[:, 0], points[:, 1], "line" if name == "insert" else "dashed")
        for name, points in _insert_lines(insert, z[0], z[-1]).items()
    ]
    return [
        Plot(
            name="wall_profile",
            title="Wall",
            x=Axis("z", "m"),
            y=Axis("Radius", "m"),
            curves=[profile, *inner],
            compare=True,
            caption="The radius is not to the scale of z.",
        )
    ]


def wall_shapes(lines_and_arcs: Array, insert: Insert | None, label: str) -> list[Shape]:
    """Return a wall, the wave that fills it, and any insert, for the drawing of the whole tube."""
    start, end = lines_and_arcs[[0, -1], 0]
    inside = np.vstack([lines_and_arcs, [(end, 0, 0), (start, 0, 0)]])
    shapes = [Shape("wall", lines_and_arcs, label), Shape("wave", inside)]
    if insert is not None:
        rod = np.vstack([insert.profile(start, end), [(end, 0), (start, 0)]])
        shapes.append(Shape("metal", np.pad(rod, [(0, 0), (0, 1)]), "insert"))
    return shapes


def _csv(points: Array) -> bytes:
    rows = "".join(f"{1e3 * z:.9f},{1e3 * radius:.9f}\n" for z, radius in points)
    return f"z (mm),r (mm)\n{rows}".encode()


def wall_exports(points: Array, lines_and_arcs: Array, insert: Insert | None) -> list[gyro.Export]:
    """Return a wall's points as a CSV file, which `wall-profile` reads, and its DXF drawing."""
    # Slow to import, and only a results folder needs it.
    from gyro_waveguide.io import polylines_dxf

    inner = _insert_lines(insert, points[0, 0], points[-1, 0])
    # A third column of zeros makes each piece a line of its own.
    layers = {name.replace(" ", "_"): [np.pad(p, [(0, 0), (0, 1)])] for name, p in inner.items()}
    axis = np.array([[points[0, 0], 0.0], [points[-1, 0], 0.0]])
    return [
        gyro.Export(
            "wall.csv",
            _csv(points),
            "The wall's points; straight lines between them follow it within 0.01 um.",
        ),
        gyro.Export(
            "wall.dxf",
            polylines_dxf({"wall": [lines_and_arcs], **layers, "axis": [axis]}),
            "The wall and its axis in millimetres, to revolve in a CAD program: lines and arcs, "
            "within 0.1 um of any other curve.",
        ),
    ]


def insert_exports(insert: Insert, start: float, end: float) -> list[gyro.Export]:
    """Return an insert's profile as a CSV file and, if it has slots, its first cross-section."""
    from gyro_waveguide.io import polylines_dxf

    points = insert.profile(start, end)
    exports = [gyro.Export("insert.csv", _csv(points), "The insert's corners, on any ridges.")]
    if insert.slots is not None:
        drawing = polylines_dxf({"insert": [_slotted_outline(insert.slots, points[0, 1])]})
        description = "The insert's cross-section at the wall's first point, in millimetres."
        exports.append(gyro.Export("insert_section.dxf", drawing, description))
    return exports


def _slotted_outline(slots: Slots, radius: float) -> Array:
    """Return rows of (x, y, turn) round a slotted rod: each slot, then the next ridge's arc."""
    half_angle = math.asin(min(slots.width / (2 * radius), 1.0))
    mouth, floor, side = radius * math.cos(half_angle), radius - slots.depth, 0.5j * slots.width
    slot = np.array([mouth - side, floor - side, floor + side, mouth + side])
    corners = np.outer(np.exp(1j * math.tau * np.arange(slots.count) / slots.count), slot).ravel()
    turns = np.tile([0, 0, 0, math.tau / slots.count - 2 * half_angle], slots.count)
    rows = np.column_stack([corners.real, corners.imag, turns])
    return np.vstack([rows, rows[:1]])
