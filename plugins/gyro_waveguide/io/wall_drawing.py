"""A wall for people and for the workshop: its drawing, its table of points, and its DXF file."""

import numpy as np

import gyro
from gyro.figures import Axis, Curve, Figure, Plot
from gyro.numerics import Array
from gyro_waveguide.io.dxf import polylines_dxf

Z_AXIS = Axis("z", "m")


def wall_curve(points: Array) -> Curve:
    """Return the radius along z, finely enough for a plot."""
    z, radii = points.T
    return Curve("wall", z, radii)


def wall_figures(points: Array) -> list[Figure]:
    """Return the wall's profile."""
    return [
        Plot(
            name="wall_profile",
            title="Wall",
            x=Z_AXIS,
            y=Axis("Radius", "m"),
            curves=[wall_curve(points)],
            compare=True,
            caption="The radius is not to the scale of z.",
        )
    ]


def wall_exports(points: Array) -> list[gyro.Export]:
    """Return the wall as CSV, which `wall-profile` reads back, and as DXF."""
    rows = "".join(f"{1e3 * z:.9f},{1e3 * radius:.9f}\n" for z, radius in points)
    axis = np.array([[points[0, 0], 0.0], [points[-1, 0], 0.0]])
    return [
        gyro.Export(
            "wall.csv",
            f"z (mm),r (mm)\n{rows}".encode(),
            "The wall's points; straight lines between them follow it within 0.01 um.",
        ),
        gyro.Export(
            "wall.dxf",
            polylines_dxf({"wall": [points], "axis": [axis]}),
            "The wall and its axis in millimetres, to revolve in a CAD program.",
        ),
    ]
