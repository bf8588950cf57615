"""Pieces of the drawings of a body of revolution."""

from collections.abc import Iterable

import attrs
import numpy as np

from gyro.figures import Axis, Curve, Plot
from gyro.numerics import Array
from gyro_electrons import Coils
from gyro_gun._fields.elements import Elements, sample

Z_AXIS, R_AXIS = Axis("z", "m"), Axis("r", "m")


def coil_curves(magnet: Coils, start: float, end: float) -> list[Curve]:
    """Return the sections of the windings that reach between two z."""
    near = [c for c in magnet.coils if start < c.z + c.length / 2 and c.z - c.length / 2 < end]
    return [Curve("coils", coil.corners[:, 0], coil.corners[:, 1], "fill") for coil in near]


def cut_along_axis(name: str, title: str, curves: Iterable[Curve], caption: str = "") -> Plot:
    """Return a drawing to scale, with each curve on both sides of the axis."""
    upper = list(curves)
    lower = [attrs.evolve(curve, y=-np.asarray(curve.y)) for curve in upper]
    return Plot(
        name=name,
        title=title,
        x=Z_AXIS,
        y=R_AXIS,
        curves=upper + lower,
        to_scale=True,
        caption=caption,
    )


def on_grid(elements: Elements, values: Array, z: Array, r: Array) -> Array:
    """Return the function of these nodal values as (r, z), for a map; NaN outside the vacuum."""
    points = np.column_stack([np.repeat(z, len(r)), np.tile(r, len(z))])
    return sample(elements, values[:, None], points)[0].reshape(len(z), len(r)).T
