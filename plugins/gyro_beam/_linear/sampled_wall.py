"""A wall's radius and loss, averaged over equal cells, for the field equations of any TE mode.

The wall is integrated once, finely. A cell's mean is then a difference of two integrals, so the
cells need not end at the wall's corners, and one sampling serves every mode and every grid. Units
are SI. The equations are in docs/theory/small-signal.md.
"""

import functools
import math
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from gyro.numerics import Array, ComplexArray
from gyro_beam._linear.coaxial_table import SEARCH_INTERVALS, tabulate
from gyro_waveguide import Mode, Wall
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import Basis, wall_terms
from gyro_waveguide.geometry import cell_impedances
from gyro_waveguide.sections import CoaxialPoints, coaxial_mode

# The steps of the midpoint rule along the whole wall; chosen to be finer than the usual grids.
_INTEGRATION_STEPS = 4096
# A mode trapped by a perfect wall starts at no current, on the edge of any search. This relative
# surface impedance, under a thousandth of copper's, moves its threshold inside.
_LEAST_IMPEDANCE = 1e-8


class WallGrid(NamedTuple):
    """Evenly spaced nodes with the wall's radius there, and the means over the cells between.

    The loss terms are those of Eq. (S13) without the mode's factors w² and u², and without their
    powers of k: L_P/(w² √k), and L_B k^1.5/u² times its divisor.
    """

    z: Array
    radius: Array
    inverse_radius_squared: Array
    series_loss: ComplexArray
    shunt_loss: ComplexArray


@attrs.frozen(kw_only=True, eq=False)
class SampledWall:
    """A wall, and the integrals from its first point to each `z` of the three means of WallGrid.

    Those are of the outer wall alone; `coaxial` adds an insert. Loss is scaled from that at `k`.
    """

    wall: Wall
    k: float
    z: Array
    integrals: ComplexArray

    @classmethod
    def of(cls, wall: Wall, mode: Mode, k: float) -> "SampledWall":
        """Integrate a wall, with the loss that the coupled-mode equations give this mode at k."""
        basis, length = Basis.single(mode), wall.sections[-1].end - wall.sections[0].start
        edges, increments = [np.array([wall.sections[0].start])], [np.zeros((3, 1))]
        for section in (section for section in wall.sections if section.length > 0):
            steps = math.ceil(_INTEGRATION_STEPS * section.length / length)
            z = np.linspace(section.start, section.end, steps + 1)
            middles = (z[1:] + z[:-1]) / 2
            radius = section.radius(middles)
            zeta = cell_impedances(section, k * HERTZ_PER_WAVENUMBER, z)
            zeta[zeta == 0] = _LEAST_IMPEDANCE
            series_loss, _, shunt_loss = wall_terms(basis, k, radius, section.slope(middles), zeta)
            # The divisor depends on the mode and on k, so it is left to the field equations.
            shunt_loss *= 1 + series_loss * basis.self_field / k
            integrands = np.array([radius**-2, series_loss * k**-0.5, shunt_loss * k**1.5])
            edges.append(z[1:])
            increments.append(integrands * np.diff(z))
        return cls(
            wall=wall,
            k=k,
            z=np.concatenate(edges),
            integrals=np.hstack(increments).cumsum(axis=1, dtype=np.complex128),
        )

    @property
    def length(self) -> float:
        return float(self.z[-1] - self.z[0])

    @functools.cached_property
    def radius(self) -> Array:
        return self.wall.radius_at(self.z)

    @functools.cached_property
    def radius_range(self) -> tuple[float, float]:
        """The narrowest and the widest radius."""
        return float(self.radius.min()), float(self.radius.max())

    @functools.cached_property
    def _grids(self) -> dict[int, WallGrid]:
        return {}

    def grid(self, cells: int) -> WallGrid:
        """Return the wall on this many equal cells."""
        if cells not in self._grids:
            z = np.linspace(self.z[0], self.z[-1], cells + 1)
            at_nodes = np.array([np.interp(z, self.z, row) for row in self.integrals], complex)
            inverse_radius_squared, series_loss, shunt_loss = np.diff(at_nodes / (z[1] - z[0]))
            self._grids[cells] = WallGrid(
                z, self.wall.radius_at(z), inverse_radius_squared.real, series_loss, shunt_loss
            )
        return self._grids[cells]

    def coaxial(self, m: int, n: int, intervals: int = SEARCH_INTERVALS) -> NDArray[np.void]:
        """Return the COAXIAL table of TEm,n, on this many equal intervals."""
        if intervals not in self._coaxial:
            self._coaxial[intervals] = CoaxialPoints.of(self.wall, self.grid(intervals).z), {}
        points, tables = self._coaxial[intervals]
        if (m, n) not in tables:
            followed = coaxial_mode(self.wall, Mode("TE", m, n))
            tables[m, n] = tabulate(followed, points, self.k, _LEAST_IMPEDANCE)
        return tables[m, n]

    @functools.cached_property
    def _coaxial(self) -> dict[int, tuple[CoaxialPoints, dict[tuple[int, int], NDArray[np.void]]]]:
        return {}
