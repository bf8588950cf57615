"""Curved sections of wall, each with its exact slope. Lengths are in metres, angles in radians."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_waveguide.geometry.wall import Section

# Curves are objects, not closures, so that a section can be sent to another process.


@attrs.frozen
class _Polynomial:
    """A polynomial in z − origin, the constant term first."""

    origin: float
    coefficients: tuple[float, ...]

    def __call__(self, z: Array) -> Array:
        return np.asarray(np.polyval(self.coefficients[::-1], z - self.origin), dtype=float)


@attrs.frozen
class _RaisedCosine:
    """R = start_radius + rise · (1 − cos(wavenumber · (z − start))) / 2."""

    start: float
    wavenumber: float
    start_radius: float
    rise: float

    def radius(self, z: Array) -> Array:
        return self.start_radius + self.rise * np.sin(self.wavenumber * (z - self.start) / 2) ** 2

    def slope(self, z: Array) -> Array:
        return self.rise * self.wavenumber / 2 * np.sin(self.wavenumber * (z - self.start))


@attrs.frozen
class _Arc:
    """A circular arc. The sine of its angle to the axis is linear in z."""

    start: float
    start_radius: float
    start_angle: float
    curvature: float

    def _sine_of_angle(self, z: Array) -> Array:
        return math.sin(self.start_angle) + self.curvature * (z - self.start)

    def radius(self, z: Array) -> Array:
        # The chord's slope is that of the mean angle; this keeps its digits on a very flat arc.
        mean_angle = (self.start_angle + np.arcsin(self._sine_of_angle(z))) / 2
        return self.start_radius + (z - self.start) * np.tan(mean_angle)

    def slope(self, z: Array) -> Array:
        return np.tan(np.arcsin(self._sine_of_angle(z)))


def polynomial_section(start: float, end: float, coefficients: Sequence[float]) -> Section:
    """Return the section whose radius has these coefficients of 1, z − start, (z − start)², ..."""
    curve = _Polynomial(start, tuple(coefficients))
    derivative = tuple(power * value for power, value in enumerate(coefficients))[1:]
    return Section(
        start=start,
        end=end,
        start_radius=coefficients[0],
        end_radius=sum(value * (end - start) ** power for power, value in enumerate(coefficients)),
        curve=curve,
        curve_slope=_Polynomial(start, derivative),
    )


def raised_cosine_section(
    start: float, end: float, start_radius: float, end_radius: float
) -> Section:
    """Return half a period of a cosine, level at both ends."""
    curve = _RaisedCosine(start, math.pi / (end - start), start_radius, end_radius - start_radius)
    return Section(
        start=start,
        end=end,
        start_radius=start_radius,
        end_radius=end_radius,
        curve=curve.radius,
        curve_slope=curve.slope,
    )


def arc_section(
    start: float, start_radius: float, start_angle: float, end_angle: float, arc_radius: float
) -> Section:
    """Return the circular arc that turns from one angle with the axis to another."""
    curvature = math.copysign(1 / arc_radius, end_angle - start_angle)
    length = (math.sin(end_angle) - math.sin(start_angle)) / curvature
    curve = _Arc(start, start_radius, start_angle, curvature)
    return Section(
        start=start,
        end=start + length,
        start_radius=start_radius,
        end_radius=start_radius + length * math.tan((start_angle + end_angle) / 2),
        curve=curve.radius,
        curve_slope=curve.slope,
    )
