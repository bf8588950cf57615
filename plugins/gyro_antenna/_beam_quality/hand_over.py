"""The beam of a mirror's current on a plane, as the `FreeBeam` that a later stage takes."""

import functools
import math
from typing import Protocol

import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_antenna._radiation import ELECTRIC, Y
from gyro_waveguide import FreeBeam

# The grid is this much finer than the steepest ray from the mirror needs, and has at least this
# many steps from its middle to its nearest side.
_OVERSAMPLING, _MIN_STEPS = 1.25, 24


class Current(Protocol):
    """The current on a mirror."""

    @property
    def wavenumber(self) -> float: ...

    def fields(self, points: Array) -> ComplexArray: ...


def free_beam(
    current: Current,
    sources: Array,
    centre: Array,
    u_axis: Array,
    half_widths: tuple[float, float],
    *,
    is_round: bool,
) -> FreeBeam:
    """Return the beam through a rectangle along `u_axis` and y, or through the disc inside it.

    `sources` are the points (n, 3) at which the current flows. Nothing is computed yet.
    """
    axes = np.array([u_axis, Y])
    return FreeBeam(
        sample=functools.partial(_sample, current, sources, centre, axes, half_widths, is_round),
        wavenumber=current.wavenumber,
    )


def _sample(
    current: Current,
    sources: Array,
    centre: Array,
    axes: Array,
    half_widths: tuple[float, float],
    is_round: bool,
) -> tuple[float, ComplexArray]:
    corners = centre + np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * half_widths @ axes
    rays = corners[:, None] - sources
    steepest = float((abs(rays @ axes.T).max(axis=2) / np.linalg.norm(rays, axis=2)).max())
    step = math.pi / (_OVERSAMPLING * steepest * current.wavenumber)
    step = min(step, min(half_widths) / _MIN_STEPS)
    u, y = (step * np.arange(-n, n + 1) for n in np.ceil(np.divide(half_widths, step)))
    field = np.zeros((len(u), len(y), 2), complex)
    # The share of each cell that lies inside the opening.
    inside = np.ones(field.shape[:2])
    if is_round:
        inside = np.clip((half_widths[0] - np.hypot(u[:, None], y)) / step + 0.5, 0, 1)
    points = (centre + u[:, None, None] * axes[0] + y[:, None] * axes[1])[inside > 0]
    field[inside > 0] = current.fields(points)[:, ELECTRIC] @ axes.T
    return step, field * np.sqrt(inside)[..., None]
