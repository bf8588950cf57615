"""What follows from a cavity and its beam: the wave's way out, the collector and the magnet.

They are sized together, since the magnet must hold the beam off each wall. Units are SI.
"""

import math

import attrs
import numpy as np

from gyro_electrons import ElectronBeam
from gyro_tube._parts import (
    GAP_START,
    MAX_THICKNESS,
    Cavity,
    Collector,
    Launcher,
    Magnet,
    Uptaper,
    launcher_widening,
    least_collector_radius,
    least_compression,
    with_gun_coil,
)
from gyro_tube._specs import rounded
from gyro_tube._wish import LimitError, Wish
from gyro_waveguide.constants import VACUUM_PERMEABILITY

# The main coils' mean radius is at least these many emitter radii, so that the anode and the
# cryostat fit into their bore, and these many midsections, so that the field can be even.
_SIZE_OVER_EMITTER, _SIZE_OVER_MIDSECTION = 2.6, 1.6
# That radius is also at least this times B/(μ0 J), for the current density J of a NbTi winding.
_SIZE_OVER_SHEET, _WINDING_CURRENT_DENSITY = 4.1, 150e6
# Along the midsection the field may sag by this share of the resonance's width, β⊥²/2.
_SAG = 0.05
# The share of a guide's radius that the orbits may reach.
_FILLING = 0.9
_SIZE_STEP, _MOST_SIZE_STEPS = 1.04, 50


@attrs.frozen(kw_only=True)
class Layout:
    uptaper: Uptaper
    launcher: Launcher | None
    collector: Collector
    magnet: Magnet

    @classmethod
    def round_cavity(
        cls, wish: Wish, cavity: Cavity, beam: ElectronBeam, field: float, margins: "Margins"
    ) -> "Layout":
        # A spent electron may have all of its momentum in gyration.
        larmor_radius = math.hypot(*beam.momenta()) / beam.gamma() * wish.harmonic / wish.wavenumber
        edge = beam.radius + MAX_THICKNESS * wish.wavelength / 2 + larmor_radius
        radius = margins.collector * least_collector_radius(wish.power, edge)
        launched = wish.has_launcher(cavity.mode)
        uptaper = Uptaper.shortest(
            wish, cavity, launcher_widening(cavity.mode) * cavity.radius if launched else radius
        )
        guide = [(cavity.end + z, r) for z, r in uptaper.points]
        guide_end, guide_radius = guide[-1]
        launcher, fillings = None, np.full(len(guide), _FILLING)
        if launched:
            launcher = Launcher.laid_out(wish, cavity.mode, guide_radius)
            guide = [guide[0], guide[-1], (guide_end + launcher.length, guide_radius)]
            fillings = fillings[:3]
        else:
            radius, fillings[-1] = guide_radius, GAP_START
        compression = margins.compression * least_compression(beam, field, wish.wavelength)
        z, walls = np.transpose(guide)
        magnet = _smallest_magnet(cavity, beam, field, compression, z, fillings * walls / edge)
        if launcher:  # the gap lies beyond the mirrors
            width = edge * float(magnet.widening(guide_end + launcher.mirror_box_length))
            radius = rounded(max(radius, margins.collector * width / GAP_START), 3)
        collector = Collector(radius=radius, beam_edge=edge, guide=tuple(guide))
        magnet = collector.with_coil(with_gun_coil(magnet, compression))
        return cls(uptaper=uptaper, launcher=launcher, collector=collector, magnet=magnet)


@attrs.frozen(kw_only=True)
class Margins:
    """Factors on the rules' compression and collector radius, where a solver asks for more."""

    compression: float = 1.0
    collector: float = 1.0


def _smallest_magnet(
    cavity: Cavity,
    beam: ElectronBeam,
    field: float,
    compression: float,
    z: np.ndarray,
    most_widening: np.ndarray,
) -> Magnet:
    size = max(
        _SIZE_OVER_EMITTER * beam.radius * math.sqrt(compression),
        _SIZE_OVER_MIDSECTION * cavity.length,
        _SIZE_OVER_SHEET * field / (VACUUM_PERMEABILITY * _WINDING_CURRENT_DENSITY),
    )
    sag = _SAG * (beam.momenta()[0] / beam.gamma()) ** 2 / 2
    for _ in range(_MOST_SIZE_STEPS):
        magnet = Magnet.round_cavity(field, cavity.middle, size, cavity.length, sag)
        if (magnet.widening(z) <= most_widening).all():
            return magnet
        size *= _SIZE_STEP
    raise LimitError("no magnet of a sensible size holds the beam off the wall after the cavity")
