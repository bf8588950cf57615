"""The grid of the box scheme: equal cells within each section of a wall, in metres.

A source of the field, such as an electron beam, is integrated on the same cells.
"""

import functools
import math

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import Section, Wall, cell_impedances
from gyro_waveguide.modes import Mode
from gyro_waveguide.sections import CoaxialPoints, CrossSections, coaxial_mode

# Past this slope cells shrink in proportion, so that each one changes the radius as little.
_GENTLE_SLOPE = math.tan(math.radians(5))
# A curve's steepest slope is sought at this many points.
_SLOPE_SAMPLES = 65


def stretches(wall: Wall) -> list[Section]:
    """Return the sections that have a length, which is all but the abrupt steps."""
    return [section for section in wall.sections if section.length > 0]


def steepest_slope(section: Section) -> float:
    """Return the largest |da/dz| of a section."""
    samples = 1 if section.curve is None else _SLOPE_SAMPLES
    return float(np.abs(section.slope(np.linspace(section.start, section.end, samples))).max())


def cell_counts(wall: Wall, step: float) -> list[int]:
    """Return how many cells each section needs, if none is longer than `step`."""
    return [
        math.ceil(section.length / step * max(1, steepest_slope(section) / _GENTLE_SLOPE) - 1e-9)
        or 1
        for section in stretches(wall)
    ]


@attrs.frozen(kw_only=True, eq=False)
class BoxGrid:
    """The nodes `z` of a wall's cells, with one on every corner.

    `radius` and `slope` are at the middle of each cell, and the relative surface `impedance` ζ
    is its mean. `end_radii` are the wall's at its input and its output. `coaxial_wall` is the
    wall, if it has an insert.
    """

    z: Array
    radius: Array
    slope: Array
    impedance: ComplexArray
    end_radii: Array
    coaxial_wall: Wall | None = None

    @classmethod
    def on(cls, wall: Wall, step: float, k: float) -> "BoxGrid":
        """Cut a wall without abrupt steps into cells no longer than `step`.

        The surface impedance is that at the wavenumber `k`, in rad/m.
        """
        frequency = k * HERTZ_PER_WAVENUMBER
        z, radius, slope, impedance = [np.array([wall.sections[0].start])], [], [], []
        for section, count in zip(stretches(wall), cell_counts(wall, step), strict=True):
            nodes = np.linspace(section.start, section.end, count + 1)
            middles = (nodes[1:] + nodes[:-1]) / 2
            z.append(nodes[1:])
            radius.append(section.radius(middles))
            slope.append(section.slope(middles))
            impedance.append(cell_impedances(section, frequency, nodes))
        return cls(
            z=np.concatenate(z),
            radius=np.concatenate(radius),
            slope=np.concatenate(slope),
            impedance=np.concatenate(impedance),
            end_radii=np.array([wall.input_radius, wall.output_radius]),
            coaxial_wall=None if wall.insert is None else wall,
        )

    def cross_sections(self, mode: Mode) -> CrossSections:
        """Return a mode at the middles of the cells of a coaxial wall."""
        assert self.coaxial_wall is not None
        if mode not in self._cross_sections:
            points = CoaxialPoints.of(self.coaxial_wall, self.middles)
            self._cross_sections[mode] = coaxial_mode(self.coaxial_wall, mode).on(points)
        return self._cross_sections[mode]

    @functools.cached_property
    def _cross_sections(self) -> dict[Mode, CrossSections]:
        return {}

    @property
    def lengths(self) -> Array:
        return np.diff(self.z)

    @property
    def middles(self) -> Array:
        return (self.z[1:] + self.z[:-1]) / 2

    def resample(self, z: Array, y: ComplexArray) -> ComplexArray:
        """Interpolate a field, given as rows at the points `z`, onto the nodes."""
        left = np.clip(np.searchsorted(z, self.z, side="right") - 1, 0, z.size - 2)
        fraction = np.clip((self.z - z[left]) / (z[left + 1] - z[left]), 0, 1)[:, None]
        return (1 - fraction) * y[left] + fraction * y[left + 1]
