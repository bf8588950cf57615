"""The field of one mirror on a map, from the fewest nodes that give it (docs/theory/antenna.md).

The solve's nodes are enough inside the beam, and the full sampling is enough everywhere. A map
needs something between, and the cost of the full sampling is many times that of the solve.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_antenna._mirrors import IlluminatedMirror, illuminate
from gyro_antenna._radiation import SymmetricCurrent, intensity
from gyro_antenna._stair_cut import SolvedAntenna, full_sampling, launcher_fields

# Each level has this many times the nodes along both sides.
_GROWTH = 1.35
# Two levels are compared at one point in so many. It is a prime that divides no map's side, so
# that these points are scattered over the rows and columns.
_PROBE_STRIDE = 23
# The error allowed, as a share of the map's peak: half of one step of its colours.
_TOLERANCE = 2e-3
# The most pairs of mirror node and point, for a level's current or for its map: some seconds.
_MAX_PAIRS = 5e9

# Returns E_y of a current at some points.
Field = Callable[[SymmetricCurrent, Array], ComplexArray]


@attrs.define
class MapCurrents:
    """One mirror's currents, on the solve's nodes and on ever more. `index` counts from 0."""

    solved: SolvedAntenna
    index: int
    _levels: list[IlluminatedMirror] = attrs.field(init=False)

    @_levels.default
    def _of_the_solve(self) -> list[IlluminatedMirror]:
        return [self.solved.beam.mirrors[self.index]]

    def intensity(self, field: Field, points: Array) -> tuple[Array, bool]:
        """Return the intensity on a grid, NaN next to the mirror, and whether it has converged."""
        is_near = self._levels[0].is_near(points)
        probes = points[~is_near][::_PROBE_STRIDE]
        level, coarse = 0, intensity(field(self._levels[0].current, probes))
        while not (converged := self._nodes(level) == self._nodes(level + 1)):
            if self._pairs(level + 1, is_near.size) > _MAX_PAIRS:
                break
            fine = intensity(field(self._level(level + 1).current, probes))
            if converged := bool((abs(fine - coarse) <= _TOLERANCE * fine.max(initial=0)).all()):
                break
            level, coarse = level + 1, fine
        values = intensity(field(self._levels[level].current, points))
        return np.where(is_near, np.nan, values), converged

    def _nodes(self, level: int) -> tuple[int, int]:
        """Return the nodes across and along, which grow no further than the full sampling's."""
        own = self.solved.beam.sampling.mirror_nodes[self.index]
        full = full_sampling(self.solved.design).mirror_nodes[self.index]
        across, along = (
            max(count, min(math.ceil(count * _GROWTH**level), most))
            for count, most in zip(own, full, strict=True)
        )
        return across, along

    def _pairs(self, level: int, point_count: int) -> float:
        sources = math.prod(self.solved.beam.sampling.mirror_nodes[0])
        return math.prod(self._nodes(level)) * (point_count + sources / 2)

    def _level(self, level: int) -> IlluminatedMirror:
        # A mirror stands in the beam of the one before, for which the solve's nodes are enough.
        if level == len(self._levels):
            beam, mirror = self.solved.beam, self._levels[0]
            incident = launcher_fields(self.solved.launcher, beam.sampling)
            incident = beam.mirrors[self.index - 1].current.fields if self.index else incident
            nodes = self._nodes(level)
            self._levels.append(illuminate(mirror.surface, nodes, incident, mirror.wavelength))
        return self._levels[level]
