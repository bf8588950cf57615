"""A wall with no corners."""

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

import gyro
from gyro.kinds import Choice, ListOf, Quantity
from gyro_waveguide.geometry import (
    MAX_LENGTH,
    RADIUS,
    Section,
    Wall,
    polynomial_section,
    raised_cosine_section,
)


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
            start, end, first, last = z[i], z[i + 1], self.radii[i], self.radii[i + 1]
            if slopes is None:
                yield raised_cosine_section(start, end, first, last)
                continue
            step, chord = end - start, (last - first) / (end - start)
            square = (3 * chord - 2 * slopes[i] - slopes[i + 1]) / step
            cube = (slopes[i] + slopes[i + 1] - 2 * chord) / step**2
            section = polynomial_section(start, end, (first, slopes[i], square, cube))
            yield attrs.evolve(section, end_radius=last)

    def _spline_slopes(self) -> list[float]:
        """Return the slope at each radius that keeps the curvature continuous."""
        radii, inner = np.array(self.radii), len(self.radii) - 2
        system = 4 * np.eye(inner) + np.eye(inner, k=1) + np.eye(inner, k=-1)
        rises = 3 * (radii[2:] - radii[:-2]) * (inner + 1) / self.length
        return [0.0, *np.linalg.solve(system, rises).tolist(), 0.0]


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [SmoothTaper]
