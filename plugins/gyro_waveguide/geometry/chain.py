"""Component chains: the wall sections and two-ports that a wave meets, in order along z.

A chain is any sequence of components, each starting where the one before ends. A wall's sections
are one. Lengths are in metres. The equation cited is in docs/theory/guide.md.
"""

import itertools
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry.two_port import Scattering, TwoPort
from gyro_waveguide.geometry.wall import Section
from gyro_waveguide.modes import Mode


@attrs.frozen(kw_only=True, eq=False)
class PlacedTwoPort:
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

    def scatter(self, modes: Sequence[Mode], k: float) -> Scattering:
        """Return the part's scattering of these modes, at the wavenumber k in rad/m."""
        return self.part.scatter(modes, k * HERTZ_PER_WAVENUMBER, self.start_radius)

    def absorbed(
        self, modes: Sequence[Mode], k: float, from_input: ComplexArray, from_output: ComplexArray
    ) -> Array:
        """Return the power absorbed, as (layers, waves), by Eq. (G23).

        The amplitudes that enter by the two faces are each shaped (modes, waves).
        """
        entering = np.stack([from_input, from_output], axis=1)
        absorption = self.scatter(modes, k).absorption
        # Over mode m, wave c, layer l, and faces i and j.
        return np.einsum("mic,lmij,mjc->lc", entering.conj(), absorption, entering).real


Component: TypeAlias = Section | PlacedTwoPort


@attrs.frozen(eq=False)
class _ReversedTwoPort:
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


def shifted(section: Section, offset: float) -> Section:
    """Return a section shifted along z by `offset`."""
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


def mirrored(chain: Sequence[Component]) -> list[Component]:
    """Return the chain that a wave from the output meets: z becomes −z."""
    return [_mirrored_component(component) for component in reversed(chain)]


def _mirrored_component(component: Component) -> Component:
    if isinstance(component, PlacedTwoPort):
        return attrs.evolve(component, part=_ReversedTwoPort(component.part), start=-component.end)
    curve, slope = component.curve, component.curve_slope
    return attrs.evolve(
        component,
        start=-component.end,
        end=-component.start,
        start_radius=component.end_radius,
        end_radius=component.start_radius,
        curve=curve and (lambda z: curve(-z)),
        curve_slope=slope and (lambda z: -slope(-z)),
        conductivity=component.end_conductivity or component.conductivity,
        end_conductivity=component.end_conductivity and component.conductivity,
    )


def split_at(sections: Sequence[Section], plane: float) -> tuple[list[Section], list[Section]]:
    """Return the sections before a plane and those after it. A step on the plane lies before."""
    before = [section for section in sections if section.end <= plane]
    after = list(sections[len(before) :])
    if after and after[0].start < plane:
        before.append(after[0].between(after[0].start, plane))
        after[0] = after[0].between(plane, after[0].end)
    return before, after


def staircase(section: Section, edges: Array) -> list[Section]:
    """Return a section as straight guides between the z of `edges`, joined by abrupt steps.

    Each guide has the section's radius at its middle.
    """
    middle_radii = section.radius((edges[:-1] + edges[1:]) / 2)
    radii = [section.start_radius, *np.repeat(middle_radii, 2).tolist(), section.end_radius]
    straight = attrs.evolve(section, curve=None, curve_slope=None)
    return [
        attrs.evolve(straight.between(start, end), start_radius=first, end_radius=last)
        for (start, first), (end, last) in itertools.pairwise(
            zip(np.repeat(edges, 2).tolist(), radii, strict=True)
        )
        if end > start or first != last
    ]
