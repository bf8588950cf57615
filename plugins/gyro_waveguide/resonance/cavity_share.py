"""Whether a root is a higher axial mode of the cavity, or belongs to the output taper.

A decaying resonance grows along its outgoing wave, so behind a long taper a mode of low Q does not
peak inside the wall. Neither do the taper's own roots, which lie among these modes. They differ in
where their standing wave is: Eqs. (C16) to (C18) of docs/theory/cavity.md.
"""

import math
from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, parabola_peak
from gyro_waveguide.resonance.axial_mode import Resonance
from gyro_waveguide.resonance.panels import Z_END, Z_START

# The cavity reaches as far as k_c² falls by this many times its lowest mode's k_z²; empirical.
_CAVITY_DEPTH = 6.0
# Limits on |S − 1|, chosen so that random walls keep their modes' indices as the taper lengthens.
_MODE_DISTANCE = 0.9  # the most for a mode of the cavity, as a part of 1 − S₀
_TAPER_DISTANCE = 0.6  # the least for a root that is plainly the taper's
_LEAST_TAPER_SHARE = 0.05  # a wall with less has no taper to tell the cavity from
_SAMPLE_PHASE = 0.3  # the largest |k_z| Δz between samples, in radians


class CavityShare(NamedTuple):
    """The share S of a root's standing wave that lies in the cavity, and where it peaks there.

    `spread_out` is S₀, the share of a standing wave that reaches to the wall's end.
    """

    share: complex
    spread_out: float
    peak_z: float

    @property
    def is_of_cavity(self) -> bool:
        """Whether the root is plainly a mode of the cavity."""
        taper_share = 1 - self.spread_out
        return (
            taper_share > _LEAST_TAPER_SHARE
            and abs(self.share - 1) < _MODE_DISTANCE * taper_share
            and not math.isnan(self.peak_z)
        )

    @property
    def is_of_taper(self) -> bool:
        """Whether the root is plainly not."""
        return self.share.real < 0.5 and abs(self.share - 1) > _TAPER_DISTANCE


def cutoff_squared_at_peak(resonance: Resonance) -> float:
    """Return k_c² where a resonance's field is largest."""
    return (resonance.mode.root / float(resonance._wall.radius_at(resonance.peak_z))) ** 2


def cavity_share(root: Resonance, lowest: Resonance) -> CavityShare:
    """Return a root's share in the cavity that holds the same wall's `lowest` mode."""
    wall, panels, chi = root._wall, root._panels, root.mode.root
    cavity_cutoff_squared = cutoff_squared_at_peak(lowest)
    depth = _CAVITY_DEPTH * abs(lowest._eigenvalue - cavity_cutoff_squared)

    def weight_at(radii: Array) -> Array:
        fall = np.maximum(cavity_cutoff_squared - (chi / radii) ** 2, 0)
        return np.exp(-((fall / depth) ** 2))  # Eq. (C16)

    largest_k_z = math.sqrt(abs(root._eigenvalue - (chi / panels.max_radius) ** 2))
    samples = 50 + int(panels.length * largest_k_z / _SAMPLE_PHASE)
    z = np.linspace(panels.table[0, Z_START], panels.table[-1, Z_END], samples)
    radii = wall.radius_at(z)
    weight, density = weight_at(radii), root.field(z) ** 2
    # Eq. (C17). Its integrals run on through the guides beyond the two ends.
    outside = (1 - weight) * density
    beyond = (1 - weight_at(np.array(root._end_radii))) @ root._norms[-2:]
    share = 1 - ((outside[1:] + outside[:-1]) @ np.diff(z) / 2 + beyond) / root._norms.sum()
    # Eq. (C18). The offset keeps it finite at the turning points of a root that does not decay.
    delay = ((root._eigenvalue + 1e-3j * depth - (chi / radii) ** 2) ** -0.5).real
    within = weight * abs(density)
    top, peak_z = int(within.argmax()), math.nan
    if 0 < top < samples - 1:
        peak_z, _ = parabola_peak(z[top - 1 : top + 2], within[top - 1 : top + 2])
    return CavityShare(complex(share), float(weight @ delay / delay.sum()), float(peak_z))
