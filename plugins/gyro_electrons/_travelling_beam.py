"""The spent beam on its way through the guides that follow a cavity.

It travels with the wave, so that each later stage can say whether the beam strikes its wall.
"""

import itertools
from typing import Any

import attrs
import numpy as np

import gyro
from gyro.units import format_quantity
from gyro_electrons._magnetic_field import FieldSpec, Magnet
from gyro_waveguide import Section, Wall

_POINTS = 100  # along a wall, besides its corners; a magnet's field is smooth on this scale


def _mm(length: float) -> str:
    return format_quantity(length, "m", "mm", digits=3)


@attrs.frozen(kw_only=True)
class TravellingBeam:
    """The beam at the plane `z` of the cavity's wall, where the next part's wall starts.

    The magnet is `Magnet.of(field, scale, shift)`. `edge_flux` is ψ at the orbits' outer edge.
    It is constant, since the guiding centres follow the field lines and the Larmor radius grows as
    their radius does.
    """

    field: FieldSpec
    scale: float
    shift: float
    z: float
    edge_flux: float

    def through(self, geometry: Any) -> tuple[list[str], "TravellingBeam | None"]:
        """Return a warning if the beam does not pass this part, or else the beam at its end."""
        wall = geometry.provide(Wall) if geometry is not None else None
        parts = wall.sections if wall else getattr(geometry, "chain", [geometry])
        sections = list(itertools.takewhile(lambda part: isinstance(part, Section), parts))
        length = sections[-1].end - sections[0].start if sections else 0.0
        if sections and (depth := self._first_strike(sections, length)) is not None:
            text = (
                f"The electron beam strikes this wall {_mm(depth)} from its start, at z = "
                f"{_mm(self.z + depth)} of the cavity's axis, where the falling magnetic field has "
                "widened it. Unless this wall is the collector, widen or shorten it."
            )
            return [gyro.Alarm(text)], None
        if len(sections) == len(parts):
            return [], attrs.evolve(self, z=self.z + length)
        text = (
            f"The electron beam is followed only along walls, here to z = {_mm(self.z + length)}. "
            "It is taken to be parted from the wave there, on its way to the collector."
        )
        return [gyro.Note(text)], None

    def _first_strike(self, sections: list[Section], length: float) -> float | None:
        """Return how far from their start the beam's edge first meets these sections."""
        depths, radii = [], []
        for section in sections:
            count = 2 + int(_POINTS * section.length / length) if length else 2
            z = np.linspace(section.start, section.end, count)
            ends = [section.start_radius, section.end_radius]
            depths.append(z - sections[0].start)
            radii.append(section.radius(z) if section.length else np.array(ends))
        depth, magnet = np.concatenate(depths), Magnet.of(self.field, self.scale, self.shift)
        spare_flux = magnet.flux(self.z + depth, np.concatenate(radii)) - self.edge_flux
        if spare_flux.min() > 0:
            return None
        first = int((spare_flux <= 0).argmax())
        bracket = [first, max(first - 1, 0)]
        return float(np.interp(0, spare_flux[bracket], depth[bracket]))
