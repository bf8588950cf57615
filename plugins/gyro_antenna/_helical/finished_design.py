"""A launcher with every size stated, so that it stays the same hardware whatever it is fed."""

import math

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_antenna import launcher as keys
from gyro_antenna._helical.layout import Layout, oriented
from gyro_antenna._mirrors import ShapedMirror
from gyro_antenna._shapes import HeightTable, as_written

# The tables' grids, chosen so that their splines follow a synthesised shape to a thousandth of its
# depth: azimuths for orders up to 8, and points in a bounce length and in a helix's period.
_AZIMUTHS, _ORDERS, _POINTS_PER_BOUNCE, _POINTS_PER_PERIOD = 72, 8, 16, 12
# How far a wall's table runs past the tip, in bounce lengths, so that the cut may be moved.
PAST_TIP = 0.5
_MIN_POINTS, _MAX_POINTS = 9, 2001


def _even_points(low: float, high: float, step: float) -> Array:
    return np.linspace(
        low, high, np.clip(math.ceil((high - low) / step) + 1, _MIN_POINTS, _MAX_POINTS)
    )


def wall_table(layout: Layout, top_order: int = 0) -> HeightTable:
    """Return the wall's whole relief as one table, fine enough for orders up to `top_order` too."""
    wall, bounce = layout.wall, layout.design.bounce_length
    if wall.table and not wall.helices and not top_order:
        return wall.table
    order = max([1, top_order, *(helix.order for helix in wall.helices)])
    azimuths, step = _AZIMUTHS * math.ceil(order / _ORDERS), bounce / _POINTS_PER_BOUNCE
    if wall.table:
        azimuths = max(azimuths, len(wall.table.first))
        step = min(step, float(np.diff(wall.table.second).min()))
    for helix in wall.helices:
        step = min(step, 2 * math.pi / (_POINTS_PER_PERIOD * abs(helix.twist) or 1e-9))
    phi = 2 * math.pi * np.arange(azimuths) / azimuths
    z = _even_points(0, wall.tip + PAST_TIP * bounce, step)
    return HeightTable(first=phi, second=z, heights=wall.relief(phi, z), is_wall=True)


def mirror_table(mirror: ShapedMirror, wavelength: float) -> HeightTable:
    """Return a mirror's height as a table, with a point in each wavelength."""
    if isinstance(mirror.height, HeightTable):
        return mirror.height
    u, v = (_even_points(-width / 2, width / 2, wavelength) for width in mirror.size)
    return HeightTable(first=u, second=v, heights=mirror.height(u, v, (0, 0)), is_wall=False)


def finished_launcher(layout: Layout) -> keys.HelicalLauncher:
    """Return the geometry that gives this layout, with its mirrors as tables.

    A wall with a table gets a table alone, which then holds its helices too.
    """
    wall, line, design = layout.wall, layout.line, layout.design
    launcher = keys.HelicalLauncher(
        radius=wall.radius,
        slope=wall.slope,
        conductivity=layout.conductivity,
        cut=keys.Cut(start=wall.cut_start, length=wall.cut_length),
        perturbations=None if wall.table else wall.helices or None,
        table=as_written(oriented(wall_table(layout), layout.rotation)) if wall.table else None,
        rotation=layout.rotation,
        design_mode=design.mode,
        design_frequency=design.frequency,
        design_radius=design.radius,
    )
    if not line:
        return launcher
    first, window = line.quasi_parabola, line.window
    return attrs.evolve(
        launcher,
        quasi_parabola=keys.QuasiParabola(
            focal_length=first.focal_length,
            half_angle=first.half_angle,
            z_range=first.z_range,
            z=float(line.central_ray[1, 2]),
        ),
        mirrors=tuple(
            keys.Mirror(
                x=float(mirror.centre[0]),
                table=as_written(
                    oriented(mirror_table(mirror, design.wavelength), layout.rotation)
                ),
            )
            for mirror in line.shaped
        ),
        window=keys.Window(x=float(window.centre[0]), radius=window.radius, waist=window.waist),
    )
