"""The launcher's wall and its cut, wound toward +φ (docs/theory/launcher.md), in metres."""

import functools
import math
from typing import NamedTuple

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray, ComplexArray
from gyro_antenna._shapes import HeightTable, greatest_curvature
from gyro_antenna.launcher import Perturbation

# The azimuth of the cut's straight edge.
EDGE_AZIMUTH = math.pi / 2
# The grid on which the relief's depth and curvature are looked for. With so many points, a ripple
# of order 8 or of 25 periods along the wall is found to 0.5 %.
_GRID_AZIMUTHS, _GRID_STATIONS = 256, 800


class SampleGrid(NamedTuple):
    """Even `phi` and `z`, and on them, as (phi, z), the `relief` δ and where the metal is."""

    phi: Array
    z: Array
    relief: Array
    is_metal: BoolArray


def helix_profile(helix: Perturbation, z: Array) -> ComplexArray:
    """Return c(z), with which a helix adds Re[c exp(j order (φ − 90°))] to the radius: Eq. (L2)."""
    inside = np.minimum(z - helix.start, helix.start + helix.length - z)
    rise = np.clip(inside / helix.ramp, 0, 1) if helix.ramp else inside >= 0
    envelope = helix.amplitude * np.sin(math.pi / 2 * rise) ** 2
    return envelope * np.exp(1j * (helix.phase - helix.twist * z))


@attrs.frozen(kw_only=True)
class LauncherWall:
    """A cone with a relief δ(φ, z), which is the sum of the helices and the table."""

    radius: float
    slope: float
    cut_start: float
    cut_length: float
    helices: tuple[Perturbation, ...]
    table: HeightTable | None

    @property
    def tip(self) -> float:
        """The z at which the last metal ends."""
        return self.cut_start + self.cut_length

    @property
    def is_dimpled(self) -> bool:
        return bool(self.helices or self.table)

    def cone(self, z: Array) -> Array:
        """Return the radius without the relief. Before z = 0 the guide is straight."""
        return self.radius + self.slope * np.maximum(z, 0)

    def relief(self, phi: Array, z: Array) -> Array:
        """Return δ, with shape (phi, z)."""
        total = np.zeros((len(phi), len(z)))
        for helix in self.helices:
            turn = np.exp(1j * helix.order * (phi - EDGE_AZIMUTH))
            total += np.outer(turn, helix_profile(helix, z)).real
        if self.table:
            total += self.table(phi, np.clip(z, 0, self.table.second[-1]))
        return total * (z >= 0)

    def edge(self, phi: Array) -> Array:
        """Return the z at which the metal ends: Eq. (L3)."""
        return self.cut_start + self.cut_length * ((phi - EDGE_AZIMUTH) / (2 * math.pi) % 1)

    @functools.cached_property
    def sample_grid(self) -> SampleGrid:
        """The wall from z = 0 to the tip."""
        phi = 2 * math.pi * np.arange(_GRID_AZIMUTHS) / _GRID_AZIMUTHS
        z = np.linspace(0, self.tip, _GRID_STATIONS)
        return SampleGrid(phi, z, self.relief(phi, z), z <= self.edge(phi)[:, None])

    @property
    def relief_depth(self) -> float:
        """The largest |δ| on the metal."""
        if not self.is_dimpled:
            return 0.0
        grid = self.sample_grid
        return float(abs(grid.relief[grid.is_metal]).max())

    def min_curvature_radius(self) -> float:
        """Return the wall's least principal radius, which a cutter's radius must stay under."""
        phi, z, relief, is_metal = self.sample_grid
        radius, dz = self.cone(z), z[1] - z[0]

        def round_wall(values: Array) -> Array:
            return (np.roll(values, -1, 0) - np.roll(values, 1, 0)) / (2 * phi[1] * radius)

        along_z = np.gradient(relief, dz, axis=1)
        hoop = round_wall(round_wall(relief)) - 1 / (radius + relief)
        curvature = greatest_curvature(hoop, round_wall(along_z), np.gradient(along_z, dz, axis=1))
        return 1 / float(curvature[is_metal].max())
