"""A beam in its magnetic field, at whatever current a search for thresholds tries. SI units."""

import functools
import math

import attrs

from gyro.numerics import Array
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
        return self.electrons.limiting_current(self.radius_ratio)

    def depression(self, current: float) -> float:
        """Return the depression in V. Above the limiting current it keeps its value there."""
        if self.radius_ratio is None:
            return 0.0
        return self.electrons.depression(self.radius_ratio, min(current, self.limiting_current))

    def resonant_wavenumber(self, z: Array, harmonic: int, current: float) -> Array:
        """Return s b/γ, the vacuum wavenumber of the cyclotron harmonic."""
        return harmonic * self.magnet.wavenumber(z) / self.electrons.gamma(self.depression(current))
