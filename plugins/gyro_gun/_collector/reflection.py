"""Which electrons a depressed collector turns back.

Each electron keeps its p⊥²/B along the beam's field line. It is reflected if, on some plane, the
retarding potential on the beam is more than the energy of its motion along the field.
"""

import math

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray, kernel, run_in_threads
from gyro_gun._collector.layout import Layout
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE

_PLANES = 60  # between the gap and the wall, where the field and the wall are smooth
_POTENTIAL_STEPS = 1000  # up to the beam's voltage
_THINNEST_BEAM = 1e-3  # as a share of the wall's radius; a mere line would pass no current at all
_ROUNDING = 1e-9


@attrs.frozen(eq=False)
class Reflection:
    """For each sample of the spent beam, the highest depression in V that it passes, and its share.

    The limit is negative for an electron that is turned back with no depression at all.
    """

    limits: Array
    shares: Array

    @classmethod
    def of(cls, layout: Layout, space_charge: bool) -> "Reflection":
        """Find the limits, Eq. (E19)."""
        # Contiguous, so that one compilation of the kernel serves every spent beam.
        energy, p_perp, shares = map(np.ascontiguousarray, layout.electrons)
        path = layout.path()
        z = np.linspace(layout.gap[1], max(layout.gap[1], path[-1]), _PLANES)
        radius, wall, compression = layout.field_line(z)
        limits = _axial_energy(energy, p_perp**2 * compression[:, None])
        if space_charge:
            step = layout.beam.voltage / _POTENTIAL_STEPS
            potentials = step * np.arange(min(energy.max() / step, 10 * _POTENTIAL_STEPS) + 1)
            density = np.empty((_PLANES, len(potentials)))

            def on_plane(i: int) -> None:
                _line_density(potentials, energy, p_perp**2 * compression[i], shares, density[i])

            run_in_threads(on_plane, range(_PLANES))
            # A beam that encircles the axis has its charge on its orbits, not at their centres.
            orbits = layout.larmor_radius(float(shares @ p_perp)) / np.sqrt(compression)
            charge_radius = np.clip(np.maximum(radius, orbits), _THINNEST_BEAM * wall, wall)
            logarithm = np.log(wall / charge_radius)[:, None]
            own = VACUUM_IMPEDANCE * layout.beam.current / (2 * math.pi) * logarithm * density
            # The beam settles at the least potential X that goes with the wall's voltage. So an
            # electron passes for as long as some X within its energy does.
            reachable = np.maximum.accumulate(potentials - own, axis=1)
            # At its very limit an electron has stopped, and its charge is not in the density.
            index = np.clip(np.ceil(limits / step - _ROUNDING) - 1, 0, len(potentials) - 1).astype(
                int
            )
            limits = np.minimum(limits, np.take_along_axis(reachable, index, axis=1))
        # A field that rises before the gap mirrors some electrons whatever the depression.
        before_gap = _axial_energy(energy, p_perp**2 * layout.field_line(path)[2].max())
        return cls(np.where(before_gap < 0, before_gap, limits.min(axis=0)), shares)

    def passes(self, depression: float) -> BoolArray:
        """Return whether each sample reaches the collector."""
        return self.limits >= depression

    def reflected_share(self, depression: float) -> float:
        return float(self.shares[~self.passes(depression)].sum())

    def best_depression(self, max_reflected: float) -> float:
        """Return the highest depression that reflects no more than this share; or 0, if none."""
        order = np.argsort(self.limits)
        too_many = np.cumsum(self.shares[order]) > max_reflected + _ROUNDING
        return max(float(self.limits[order][too_many.argmax()]), 0.0)


def _axial_energy(energy: Array, p_perp_squared: Array) -> Array:
    """Return the retarding potential, in V, that just stops an electron of this p⊥."""
    return energy - ELECTRON_REST_VOLTAGE * (np.sqrt(1 + p_perp_squared) - 1)


@kernel(reorder=True)
def _line_density(
    potentials: Array, energy: Array, p_perp_squared: Array, shares: Array, density: Array
) -> None:
    """Fill `density` with Σ share × γ/pz over the electrons that pass each potential, Eq. (E18)."""
    for k in range(len(potentials)):
        total = 0.0
        for i in range(len(energy)):
            gamma = 1 + max(energy[i] - potentials[k], 0.0) / ELECTRON_REST_VOLTAGE
            pz_squared = gamma * gamma - 1 - p_perp_squared[i]
            total += shares[i] * gamma / math.sqrt(pz_squared) if pz_squared > 0 else 0.0
        density[k] = total
