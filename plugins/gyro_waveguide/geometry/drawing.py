"""A wall's plot for the report, and its CSV and DXF files for the workshop."""

import numpy as np

import gyro
from gyro.figures import Axis, Curve, Figure, Plot
from gyro.numerics import Array


def wall_figures(profile: Curve) -> list[Figure]:
    """Return the plot of the wall's radius along z."""
    return [
        Plot(
            name="wall_profile",
            title="Wall",
            x=Axis("z", "m"),
            y=Axis("Radius", "m"),
            curves=[profile],
            compare=True,
            caption="The radius is not to the scale of z.",
        )
    ]


def wall_exports(points: Array, lines_and_arcs: Array) -> list[gyro.Export]:
    """Return a wall's points as a CSV file, which `wall-profile` reads, and its DXF drawing."""
    # Slow to import, and only a results folder needs it.
    from gyro_waveguide.io import polylines_dxf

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
            polylines_dxf({"wall": [lines_and_arcs], "axis": [axis]}),
            "The wall and its axis in millimetres, to revolve in a CAD program: lines and arcs, "
            "within 0.1 um of any other curve.",
        ),
    ]
