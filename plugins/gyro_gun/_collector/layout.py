"""A collector in its magnet: the wall, the insulating gap, and the spent beam's field line.

Momenta are in units of m_e c, and energies in volts. All else is in SI units.
"""

import functools

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA, Coils, SpentBeam
from gyro_gun._fields import Boundary, FluxTable, line_from, line_up_to, tabulate
from gyro_waveguide import Wall
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE

_TABLE_SPACING = 10e-3  # m; a collector's coils are large, and its load needs B only roughly
_CHORD_TOLERANCE = 1e-3  # of a curved wall, as a share of its first radius
_PATH_POINTS = 1000
# The gap's field falls a hundredfold over this many wall radii.
GAP_REACH = 2


def momentum(energy: ArrayLike) -> Array:
    """Return |p| for a kinetic energy in volts."""
    kinetic = np.asarray(energy) / ELECTRON_REST_VOLTAGE
    return np.sqrt(kinetic * (kinetic + 2))


@attrs.frozen(kw_only=True, eq=False)
class Layout:
    """A wall that is at the body's potential before `gap`, and depressed after it."""

    wall: Wall
    gap: tuple[float, float]
    magnet: Coils
    beam: SpentBeam
    thickness: float

    @functools.cached_property
    def contour(self) -> Array:
        """The wall's points (z, r). It runs straight back to well before the beam and the gap."""
        points = self.wall.polyline(_CHORD_TOLERANCE * self.wall.input_radius)
        clear_of_gap = self.gap[0] - GAP_REACH * float(self.wall.radius_at(self.gap[0]))
        first = min(points[0, 0], self.beam.z, clear_of_gap) - self.wall.input_radius
        return np.vstack([(first, points[0, 1]), points])

    def retarding_share(self, z: ArrayLike) -> Array:
        """Return the wall's retarding voltage, as a share of the depression."""
        return np.interp(np.asarray(z), self.gap, (0.0, 1.0))

    def parts(self, start: float) -> tuple[Array, Array, Array]:
        """Return the contour of the body from z = `start`, of the gap, and of the collector."""
        rest = line_from(self.contour, self.gap[0])
        body = line_from(line_up_to(self.contour, self.gap[0]), start)
        return body, line_up_to(rest, self.gap[1]), line_from(rest, self.gap[1])

    def boundary(self, start: float, depression: float) -> Boundary:
        """Return the vacuum from z = `start` on, with the body at 0 V."""
        wall = np.vstack(self.parts(start))
        wall = wall[np.append(True, np.hypot(*np.diff(wall, axis=0).T) > 1e-9)]
        polygon = np.vstack([wall, [(wall[-1, 0], 0.0), (start, 0.0)]])
        return Boundary(
            polygon=polygon,
            potentials=-depression * self.retarding_share(polygon[:, 0]),
            free=np.isin(np.arange(len(polygon)), [len(wall) - 1, len(wall)]),  # end plane, axis
        )

    @functools.cached_property
    def vacuum(self) -> Array:
        """A polygon round all the vacuum that the beam may enter."""
        return np.vstack([self.contour, self.contour[[-1, 0]] * [1, 0]])

    @functools.cached_property
    def _tables(self) -> tuple[FluxTable, FluxTable]:
        """The mean field, turned toward +z, and the amplitude of its sweep."""
        sense = np.sign(self.magnet.axial_field(self.beam.z))
        currents = sense * np.array([(coil.current, coil.swing) for coil in self.magnet.coils])
        mean, swing = (tabulate(self.magnet, self.vacuum, _TABLE_SPACING, c) for c in currents.T)
        return mean, swing

    def table(self, sweep: float = 0.0) -> FluxTable:
        """Return the field when each coil carries its current plus `sweep` times its swing."""
        mean, swing = self._tables
        return mean._replace(coefficients=mean.coefficients + sweep * swing.coefficients)

    @property
    def is_swept(self) -> bool:
        return any(coil.swing for coil in self.magnet.coils)

    @functools.cached_property
    def electrons(self) -> tuple[Array, Array, Array]:
        """Each sample's energy W at the body's potential, its p⊥, and its share of the current."""
        energy, pitch, share = np.array(self.beam.electrons).T
        return energy, momentum(energy) * pitch / np.hypot(1, pitch), share / share.sum()

    def larmor_radius(self, p_perp: float) -> float:
        """Return the radius of gyration at the spent beam's plane."""
        field = float(self.table().strength(self.beam.z, self.beam.radius))
        return p_perp / (CYCLOTRON_WAVENUMBER_PER_TESLA * field)

    def field_line(self, z: Array, sweep: float = 0.0) -> tuple[Array, Array, Array]:
        """Return the radius of the beam's middle, that of the wall, and B over that at its start.

        Where the beam's field line lies outside the wall, the two radii are equal.
        """
        table, wall = self.table(sweep), self.wall.radius_at(z)
        radius = table.field_line(table.field(self.beam.z, self.beam.radius)[0], z, wall)
        return (
            radius,
            wall,
            table.strength(z, radius) / table.strength(self.beam.z, self.beam.radius),
        )

    def path(self, sweep: float = 0.0) -> Array:
        """Return closely spaced z, from the spent beam to where its field line meets the wall."""
        z = np.linspace(self.beam.z, self.contour[-1, 0], _PATH_POINTS)
        radius, wall, _ = self.field_line(z, sweep)
        return z[: max(1, int(np.append(radius >= wall, True).argmax()))]
