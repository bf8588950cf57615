"""A route: the wall sections and two-ports that a wave meets, in order."""

import itertools
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_waveguide.geometry.two_port import Scattering, TwoPort
from gyro_waveguide.geometry.wall import Section
from gyro_waveguide.modes import Mode


@attrs.frozen(kw_only=True, eq=False)
class Placed:
    """A two-port at its place along z, in a guide of known radius."""

    part: TwoPort
    start: float
    start_radius: float

    @property
    def length(self) -> float:
        return sum(self.part.thicknesses)

    @property
    def end(self) -> float:
        return self.start + self.length

    @property
    def end_radius(self) -> float:
        return self.start_radius


Piece: TypeAlias = Section | Placed


@attrs.frozen(eq=False)
class _Reversed:
    """A two-port seen from its output."""

    part: TwoPort

    @property
    def radius(self) -> float | None:
        return self.part.radius

    @property
    def thicknesses(self) -> tuple[float, ...]:
        return self.part.thicknesses[::-1]

    def scatter(self, modes: Sequence[Mode], frequency: float, radius: float) -> Scattering:
        s = self.part.scatter(modes, frequency, radius)
        return Scattering(
            s11=s.s22, s21=s.s21, s22=s.s11, absorption=s.absorption[::-1, :, ::-1, ::-1]
        )


def moved(section: Section, offset: float) -> Section:
    """Return a section moved along z."""
    curve, slope = section.curve, section.curve_slope
    if offset == 0:
        return section
    return attrs.evolve(
        section,
        start=section.start + offset,
        end=section.end + offset,
        curve=curve and (lambda z: curve(np.clip(z - offset, section.start, section.end))),
        curve_slope=slope and (lambda z: slope(np.clip(z - offset, section.start, section.end))),
    )


def mirrored(route: Sequence[Piece]) -> list[Piece]:
    """Return the route that a wave from the output meets: z becomes −z."""
    return [_mirrored_piece(piece) for piece in reversed(route)]


def _mirrored_piece(piece: Piece) -> Piece:
    if isinstance(piece, Placed):
        return attrs.evolve(piece, part=_Reversed(piece.part), start=-piece.end)
    curve, slope = piece.curve, piece.curve_slope
    return attrs.evolve(
        piece,
        start=-piece.end,
        end=-piece.start,
        start_radius=piece.end_radius,
        end_radius=piece.start_radius,
        curve=curve and (lambda z: curve(-z)),
        curve_slope=slope and (lambda z: -slope(-z)),
    )


def cut(sections: Sequence[Section], plane: float) -> tuple[list[Section], list[Section]]:
    """Return the sections before a plane and those after it. A step on the plane lies before."""
    before = [section for section in sections if section.end <= plane]
    after = list(sections[len(before) :])
    if after and after[0].start < plane:
        radius = float(after[0].radius(np.array([plane]))[0])
        before.append(attrs.evolve(after[0], end=plane, end_radius=radius))
        after[0] = attrs.evolve(after[0], start=plane, start_radius=radius)
    return before, after


def staircase(section: Section, edges: Array) -> list[Section]:
    """Return level treads between the edges, each at its middle's radius, and their risers."""
    levels = section.radius((edges[:-1] + edges[1:]) / 2)
    radii = [section.start_radius, *np.repeat(levels, 2).tolist(), section.end_radius]
    level = attrs.evolve(section, curve=None, curve_slope=None)
    return [
        attrs.evolve(level, start=start, end=end, start_radius=first, end_radius=last)
        for (start, first), (end, last) in itertools.pairwise(
            zip(np.repeat(edges, 2).tolist(), radii, strict=True)
        )
        if end > start or first != last
    ]
