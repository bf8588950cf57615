"""A beam in its magnetic field, at whatever current a search for thresholds tries. SI units."""

import functools
import math

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_beam._linear.sampled_wall import SampledWall
from gyro_electrons import ElectronBeam, Magnet


@attrs.frozen(kw_only=True, eq=False)
class GuidedBeam:
    """The `electrons` in the field of `magnet`. Their own `current` is not used.

    `radius_ratio` is a/R, which sets the voltage depression; with None there is no depression.
    """

    electrons: ElectronBeam
    magnet: Magnet
    radius_ratio: float | None

    @functools.cached_property
    def limiting_current(self) -> float:
        """The most current that passes; infinite if depression is left out."""
        if self.radius_ratio is None:
            return math.inf
        return self.electrons.max_depressed_current(self.radius_ratio)

    def depression(self, current: float) -> float:
        """Return the depression in V. Above the limiting current it keeps its value there."""
        if self.radius_ratio is None:
            return 0.0
        return self.electrons.depression(self.radius_ratio, min(current, self.limiting_current))

    def resonant_wavenumber(self, z: Array, harmonic: int, current: float) -> Array:
        """Return s b/γ, the vacuum wavenumber of the cyclotron harmonic."""
        return harmonic * self.magnet.wavenumber(z) / self.electrons.gamma(self.depression(current))

    def gamma(self, currents: Array) -> Array:
        """Return the Lorentz factor at each current. Equal neighbours are solved for once."""
        if self.radius_ratio is None:
            return np.full(currents.size, self.electrons.gamma())
        starts = np.flatnonzero(np.diff(currents, prepend=-1.0))
        distinct, which = np.unique(currents[starts], return_inverse=True)
        gammas = np.array([self.electrons.gamma(self.depression(i)) for i in distinct.tolist()])
        return np.repeat(gammas[which], np.diff(starts, append=currents.size))

    def centre_radius(self, z: Array) -> Array:
        """Return R along a wall that begins at the first z, Eq. (S2)."""
        return self.electrons.radius / np.sqrt(self.magnet.compression(z, z[0]))

    def most_of_radius(self, wall: SampledWall) -> float:
        """Return the largest R/a along a wall, at the beam's outer edge."""
        outer = self.electrons.outer_radius / np.sqrt(self.magnet.compression(wall.z, wall.z[0]))
        return float((outer / wall.radius).max())
