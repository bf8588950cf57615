"""A component chain's metal and windows, for its drawings. Lengths are in metres."""

import itertools
from collections.abc import Iterable, Sequence
from typing import ClassVar

import attrs
import numpy as np

from gyro.figures import Shape, Sketch
from gyro.numerics import Array
from gyro_waveguide import Section, Wall
from gyro_waveguide.geometry import Component, PlacedTwoPort


@attrs.frozen(kw_only=True)
class JoinedWall(Wall):
    """The metal of a line, as one wall, which runs straight through each window."""

    type_name: ClassVar[str] = "line"

    chain: tuple[Component, ...]
    warnings: tuple[str, ...] = ()

    def outline(self) -> Iterable[Section]:
        return (
            Section(start=p.start, end=p.end, start_radius=p.start_radius, end_radius=p.end_radius)
            if isinstance(p, PlacedTwoPort)
            else p
            for p in self.chain
        )


def layer_outlines(chain: Sequence[Component]) -> list[Array]:
    """Return each layer of each window as a closed polyline of (z, r)."""
    outlines = []
    for window in chain:
        if isinstance(window, PlacedTwoPort):
            faces = itertools.accumulate(window.part.thicknesses, initial=window.start)
            r = window.start_radius
            for start, end in itertools.pairwise(faces):
                outlines.append(np.array([(start, 0), (end, 0), (end, r), (start, r), (start, 0)]))
    return outlines


def chain_sketch(chain: Sequence[Component]) -> Sketch:
    """Return the chain's share of the drawing of the whole tube."""
    wall = JoinedWall(chain=tuple(chain))
    is_straight = np.ptp(wall.lines_and_arcs()[:, 1]) == 0
    metal = wall.sketch("guide" if is_straight else "taper")
    layers = [Shape("dielectric", outline, "window") for outline in layer_outlines(chain)]
    return Sketch([*metal.shapes, *layers], chain[0].start, metal.outlet)
