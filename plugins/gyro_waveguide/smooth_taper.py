"""The geometry `smooth-taper`: raised cosines or a clamped cubic spline, in metres."""

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

import gyro
from gyro.kinds import Choice, ListOf, Quantity
from gyro_waveguide.geometry import RADIUS, Section, Wall, polynomial_section
from gyro_waveguide.geometry.curves import raised_cosine_section
from gyro_waveguide.geometry.wall import MAX_LENGTH


@attrs.frozen(kw_only=True)
class SmoothTaper(Wall):
    """A smooth curve through evenly spaced radii, level at both ends, starting at z = 0."""

    type_name: ClassVar[str] = "smooth-taper"

    length: float = gyro.key(Quantity("m", at_least=1e-6, at_most=MAX_LENGTH), "Along the axis.")
    radii: tuple[float, ...] = gyro.key(
        ListOf(RADIUS, at_least=2, at_most=2000), "Evenly spaced from the input to the output."
    )
    shape: str = gyro.key(
        Choice("raised-cosine", "spline"),
        "Half a cosine between each pair of radii, or one cubic spline through them all.",
        default="raised-cosine",
    )

    def __attrs_post_init__(self) -> None:
        self.check_outline()

    def outline(self) -> Iterator[Section]:
        z = np.linspace(0, self.length, len(self.radii)).tolist()
        slopes = self._spline_slopes() if self.shape == "spline" else None
        for i in range(len(z) - 1):
            start, end = z[i], z[i + 1]
            start_radius, end_radius = self.radii[i], self.radii[i + 1]
            if slopes is None:
                yield raised_cosine_section(start, end, start_radius, end_radius)
                continue
            # The cubic with the given radius and slope at both ends.
            length = end - start
            chord_slope = (end_radius - start_radius) / length
            quadratic = (3 * chord_slope - 2 * slopes[i] - slopes[i + 1]) / length
            cubic = (slopes[i] + slopes[i + 1] - 2 * chord_slope) / length**2
            section = polynomial_section(start, end, (start_radius, slopes[i], quadratic, cubic))
            yield attrs.evolve(section, end_radius=end_radius)  # without the cubic's round-off

    def _spline_slopes(self) -> list[float]:
        """Return the slope s at each radius r that keeps the curvature continuous.

        For knots h apart, s[i−1] + 4 s[i] + s[i+1] = 3 (r[i+1] − r[i−1]) / h, and s is 0 at the
        ends. scipy's CubicSpline solves the same system, but its import outlasts most solves.
        """
        from scipy.linalg import solve_banded

        radii, intervals = np.array(self.radii), len(self.radii) - 1
        if intervals == 1:
            return [0.0, 0.0]
        diagonals = np.repeat([[1.0], [4.0], [1.0]], intervals - 1, axis=1)
        right_side = 3 * (radii[2:] - radii[:-2]) * intervals / self.length
        return [0.0, *solve_banded((1, 1), diagonals, right_side).tolist(), 0.0]


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [SmoothTaper]
