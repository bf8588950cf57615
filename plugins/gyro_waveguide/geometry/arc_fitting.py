"""Circular arcs that follow a smooth curve r(z), for a drawing or a lathe.

A curve that is itself an arc stays one. Any other becomes biarcs: pairs of arcs that are tangent to
each other, and to the curve at both ends. Points are complex here, z + j r, in metres.
"""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, ComplexArray

ARC_TOLERANCE = 1e-7  # m; a tenth of what the best lathes hold
_NEGLIGIBLE = ARC_TOLERANCE / 10
# The rest of the tolerance is for what lies between the samples, and for arcs drawn as lines.
_SAMPLED_TOLERANCE = 0.8 * ARC_TOLERANCE
# Where a stretch is tested. Uneven (Chebyshev) steps keep a ripple from hiding between them.
_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2
_SHORTEST = ARC_TOLERANCE / 2  # m along z; halving ends here, at a jump in a user's curve


class _Arc(NamedTuple):
    start: complex
    end: complex
    turn: float  # rad, positive to the left

    def distance(self, points: ComplexArray) -> Array:
        """Return how far points that are near the arc's circle lie from it."""
        chord = self.end - self.start
        curvature = 2 * math.sin(self.turn / 2) / abs(chord)
        # The real axis is now the tangent at the start.
        local = (points - self.start) * cmath.exp(1j * (self.turn / 2 - cmath.phase(chord)))
        return abs(local.imag - curvature * abs(local) ** 2 / 2)

    @property
    def sagitta(self) -> float:
        return abs(self.end - self.start) / 2 * math.tan(abs(self.turn) / 4)


def fitted_arcs(
    radius: Callable[[Array], Array], slope: Callable[[Array], Array], start: float, end: float
) -> list[tuple[float, float, float]]:
    """Return the z and r at which each arc starts, and the angle through which it turns."""

    def sampled(low: float, high: float) -> ComplexArray:
        z = np.minimum(low + (high - low) * _SAMPLES, high)
        return z + 1j * radius(z)

    def biarcs(low: float, high: float) -> list[_Arc]:
        points = sampled(low, high)
        first, second = _biarc(points[0], points[-1], *np.arctan(slope(np.array([low, high]))))
        before_joint = points.real < first.end.real
        distances = np.where(before_joint, first.distance(points), second.distance(points))
        if distances.max() <= _SAMPLED_TOLERANCE:
            # CAD programs refuse the huge radius of an arc that is all but straight.
            return [a if a.sagitta > _NEGLIGIBLE else a._replace(turn=0.0) for a in (first, second)]
        if high - low < _SHORTEST:
            return [_Arc(points[0], points[-1], 0.0)]
        return biarcs(low, (low + high) / 2) + biarcs((low + high) / 2, high)

    points = sampled(start, end)
    first, middle, last = points[[0, len(points) // 2, -1]]
    line = _Arc(first, last, 0.0)
    if line.distance(points).max() <= _NEGLIGIBLE:
        arcs = [line]
    else:
        arc = _Arc(first, last, 2 * cmath.phase((last - middle) / (middle - first)))
        arcs = [arc] if arc.distance(points).max() <= _NEGLIGIBLE else biarcs(start, end)
    return [(arc.start.real, arc.start.imag, arc.turn) for arc in arcs]


def _biarc(start: complex, end: complex, start_angle: float, end_angle: float) -> tuple[_Arc, _Arc]:
    """Return the two tangent arcs of equal chords that have these end points and directions."""
    chord = end - start
    tilt = (start_angle - end_angle) / 4  # of each arc's chord, against the whole chord
    joint = start + chord / 2 * (1 + 1j * math.tan(tilt))
    direction = cmath.phase(chord)
    return (
        _Arc(start, joint, 2 * (direction + tilt - start_angle)),
        _Arc(joint, end, 2 * (end_angle - direction + tilt)),
    )
