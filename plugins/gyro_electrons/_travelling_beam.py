"""The spent beam on its way through the guides that follow a cavity.

It travels with the wave, so that each later stage can say whether the beam strikes its metal.
"""

import itertools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import gyro
from gyro.numerics import Array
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
        if hasattr(geometry, "metal_profiles"):
            return self._past_antenna(geometry.metal_profiles()), None
        wall = geometry.provide(Wall) if geometry is not None else None
        parts = wall.sections if wall else getattr(geometry, "chain", [geometry])
        sections = list(itertools.takewhile(lambda part: isinstance(part, Section), parts))
        length = sections[-1].end - sections[0].start if sections else 0.0
        if sections and (depth := self._first_strike(*_profile(sections, length))) is not None:
            cure = "Unless this wall is the collector, widen or shorten it."
            return [self._alarm("this wall", "its start", depth, cure)], None
        if len(sections) == len(parts):
            return [], attrs.evolve(self, z=self.z + length)
        text = (
            f"The electron beam is followed only along walls, here to z = {_mm(self.z + length)}. "
            "It is taken to be parted from the wave there, on its way to the collector."
        )
        return [gyro.Note(text)], None

    def _past_antenna(self, parts: Mapping[str, tuple[Array, Array]]) -> list[str]:
        """Return an alarm for the first of an antenna's parts that the beam strikes, if any."""
        depths = {name: self._first_strike(*profile) for name, profile in parts.items()}
        strikes = [(depth, name) for name, depth in depths.items() if depth is not None]
        if not strikes:
            return []
        depth, name = min(strikes)
        cure = "Shorten the walls before it, move it from the axis, or keep the field up further."
        return [self._alarm(name, "the antenna's start", depth, cure)]

    def _alarm(self, part: str, start: str, depth: float, cure: str) -> str:
        return gyro.Alarm(
            f"The electron beam strikes {part} {_mm(depth)} from {start}, at z = "
            f"{_mm(self.z + depth)} of the cavity's axis, where the falling magnetic field has "
            f"widened it. {cure}"
        )

    def _first_strike(self, depths: Array, radii: Array) -> float | None:
        """Return how far from `z` the beam's edge first meets metal at these depths and radii."""
        magnet = Magnet.of(self.field, self.scale, self.shift)
        spare_flux = magnet.flux(self.z + depths, radii) - self.edge_flux
        if spare_flux.min() > 0:
            return None
        first = int((spare_flux <= 0).argmax())
        bracket = [first, max(first - 1, 0)]
        return float(np.interp(0, spare_flux[bracket], depths[bracket]))


def _profile(sections: list[Section], length: float) -> tuple[Array, Array]:
    """Return distances from these sections' start, and the wall's radius at each."""
    depths, radii = [], []
    for section in sections:
        count = 2 + int(_POINTS * section.length / length) if length else 2
        z = np.linspace(section.start, section.end, count)
        ends = [section.start_radius, section.end_radius]
        depths.append(z - sections[0].start)
        radii.append(section.radius(z) if section.length else np.array(ends))
    return np.concatenate(depths), np.concatenate(radii)
