"""A gun in its magnet: the fields at the emitter, the design formulas, and the rays at birth.

The formulas treat one electron, from the emitter's middle, in a coaxial gap. Momenta are in units
of m_e c, and all else is in SI units.
"""

import functools
import math
import statistics

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA, Coils
from gyro_gun._electrodes import MagnetronInjectionGun
from gyro_gun._fields import FluxTable, tabulate
from gyro_gun._orbits import GOLDEN_RATIO, Rays
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, SPEED_OF_LIGHT, VACUUM_IMPEDANCE

_TABLE_SPACING = 5e-3  # m; this gives the examples' B to better than 2e-5
ABOVE_SURFACE = 1e-9  # m; a point this far from an electrode is surely in the vacuum
# (4ε0/9) √(2e/m_e), the constant of Child's law, in A/V^1.5
_CHILD_CONSTANT = 4 / (9 * VACUUM_IMPEDANCE) * math.sqrt(2 / ELECTRON_REST_VOLTAGE)


@attrs.frozen(kw_only=True, eq=False)
class Emission:
    """A gun with its magnet, voltages and emitted current."""

    gun: MagnetronInjectionGun
    magnet: Coils
    voltage: float
    anode_voltage: float
    current: float
    emitter_spread: float
    cavity_radius: float | None

    @functools.cached_property
    def table(self) -> FluxTable:
        """The magnet's field, turned toward +z: its sense only sets that of the gyration."""
        sense = np.sign(self.magnet.axial_field(0.0))
        currents = [sense * coil.current for coil in self.magnet.coils]
        return tabulate(self.magnet, self.gun.vacuum, _TABLE_SPACING, currents)

    @functools.cached_property
    def cavity_field(self) -> float:
        """B0, on the axis at z = 0."""
        return abs(float(self.magnet.axial_field(0.0)))

    @functools.cached_property
    def cathode_field(self) -> float:
        """B_c, at the emitter's middle."""
        return float(self.table.strength(*self.gun.emitter.middle))

    @functools.cached_property
    def injection_angle(self) -> float:
        """δ, between the emitter and the field line through its middle."""
        _, axial, radial = self.table.field(*self.gun.emitter.middle)
        return self.gun.emitter.angle - math.atan2(-radial, axial)

    @property
    def current_density(self) -> float:
        return self.current / (2 * math.pi * self.gun.emitter.radius * self.gun.emitter.width)

    @property
    def _coaxial_gap(self) -> tuple[float, float]:
        """The inner radius r′ and the logarithm x of the equivalent coaxial gap."""
        inner = self.gun.emitter.radius / math.cos(self.gun.emitter.angle)
        return inner, math.log1p(self.gun.gap / inner)

    @property
    def electric_field(self) -> float:
        """E_c, on the emitter, Eq. (E4)."""
        inner, logarithm = self._coaxial_gap
        return self.anode_voltage / (inner * logarithm)

    @property
    def drift_velocity(self) -> float:
        """β_d, the E × B drift over c, which is also the p⊥ of the cycloid, Eq. (E5)."""
        across = self.electric_field * abs(math.cos(self.injection_angle))
        return across / (SPEED_OF_LIGHT * self.cathode_field)

    @property
    def larmor_radius(self) -> float:
        """ρ_c, at the cathode. The cycloid rises to twice this."""
        return self.drift_velocity / (CYCLOTRON_WAVENUMBER_PER_TESLA * self.cathode_field)

    @property
    def langmuir_ratio(self) -> float:
        """The current density over the space-charge limit of the coaxial gap, Eq. (E6)."""
        inner, x = self._coaxial_gap
        beta = x - 2 * x**2 / 5 + 11 * x**3 / 120 - 47 * x**4 / 3300
        limit = _CHILD_CONSTANT * self.anode_voltage**1.5 / (inner * (inner + self.gun.gap))
        return self.current_density * beta**2 / limit

    def emitter_points(self, count: int) -> Array:
        """Return the middles of `count` equal strips of the emitter, just above its surface."""
        rear, front = self.gun.emitting_strip
        points = rear + np.outer((np.arange(count) + 0.5) / count, front - rear)
        return points + ABOVE_SURFACE * self.gun.emitter.normal

    def rays(self, count: int) -> Rays:
        """Return an even number of rays at birth, Eq. (E7)."""
        gaussian, pairs = statistics.NormalDist(), np.arange(count // 2)
        quantiles = np.array([gaussian.inv_cdf(0.5 + (k + 0.5) / count) for k in pairs])
        dealt = quantiles[np.argsort(np.argsort((pairs + 0.5) * GOLDEN_RATIO % 1))]
        # Neighbours get opposite signs, and the pairs alternate, so that no trend along the
        # emitter is tied to the sign.
        deviations = np.outer(dealt * (-1.0) ** pairs, [1, -1]).ravel()
        deviations /= np.sqrt(np.mean(deviations**2))
        points = self.emitter_points(count)
        p_theta = self.emitter_spread * self.drift_velocity * deviations
        starts = np.column_stack([points, np.zeros((count, 2)), p_theta])
        return Rays(starts, self.current * points[:, 1] / points[:, 1].sum())
