"""The physical-optics current J = 2 n × H on a mirror (docs/theory/antenna.md)."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray, ComplexArray
from gyro_antenna._mirrors.surfaces import CylindricalMirror
from gyro_antenna._radiation import ELECTRIC, MAGNETIC, SymmetricCurrent
from gyro_waveguide.constants import VACUUM_IMPEDANCE


@attrs.frozen(eq=False)
class IlluminatedMirror:
    """A mirror with its induced current, which radiates the reflected beam.

    `incident_power` is in watts. The launcher radiates one watt, so it is also the share of the
    launched power that falls on the mirror.
    """

    surface: CylindricalMirror
    wavelength: float
    current: SymmetricCurrent
    incident_power: float

    def is_near(self, grid: Array) -> BoolArray:
        """Return which points of a grid (rows, columns, 3) lie within a wavelength of the metal.

        There the sum over discrete elements does not give the field of the smooth current.
        """
        return np.array([self.surface.distance(row) for row in grid]) < self.wavelength


def induced_current(vector_areas: Array, fields: ComplexArray) -> tuple[ComplexArray, Array]:
    """Return the moment ηJ dS that the incident `fields` induce on each element, and its watts."""
    moments = 2 * np.cross(vector_areas, fields[..., MAGNETIC, :])  # Eq. (A31)
    # Eq. (A32), using -(E × H*)·n = E·(n × H*).
    powers = (fields[..., ELECTRIC, :] * moments.conj()).real.sum(axis=-1) / (4 * VACUUM_IMPEDANCE)
    return moments, powers


def illuminate(
    surface: CylindricalMirror,
    node_counts: tuple[int, int],
    incident_fields: Callable[[Array], ComplexArray],
    wavelength: float,
) -> IlluminatedMirror:
    """Return the current that a wave induces, on this many nodes across and along the mirror.

    `incident_fields` returns E and ηH at points of shape (across, along, 3). The wave must have
    the symmetry of `SymmetricCurrent`, since only the half y > 0 is computed.
    """
    points, vector_areas = surface.positive_y_nodes(*node_counts)
    moments, powers = induced_current(vector_areas, incident_fields(points))
    wavenumber = 2 * math.pi / wavelength
    current = SymmetricCurrent(wavenumber, points.reshape(-1, 3), moments.reshape(-1, 3))
    return IlluminatedMirror(surface, wavelength, current, 2 * float(powers.sum()))
