"""The surface impedance of a good conductor, for fields as exp(+jωt) (docs/theory/guide.md)."""

import math

from gyro_waveguide.constants import VACUUM_IMPEDANCE, VACUUM_PERMEABILITY
from gyro_waveguide.geometry.wall import Section


def surface_impedance(section: Section, frequency: float) -> complex:
    """Return ζ of Eq. (G3) at a frequency in Hz: the surface impedance over that of vacuum.

    It is 0 for a perfect conductor. Roughness Δ raises it by Hammerstad's factor,
    1 + (2/π) atan(1.4 (Δ/δ)²), for skin depth δ.
    """
    if section.conductivity is None:
        return 0j
    skin_depth = 1 / math.sqrt(math.pi * frequency * VACUUM_PERMEABILITY * section.conductivity)
    roughness_factor = 1 + 2 / math.pi * math.atan(1.4 * (section.roughness / skin_depth) ** 2)
    return (1 + 1j) * roughness_factor / (section.conductivity * skin_depth * VACUUM_IMPEDANCE)
