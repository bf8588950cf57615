"""A beam of some thickness, as thin rings that cross one field side by side."""

from collections.abc import Sequence

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._orbits.beam_path import BeamPath
from gyro_beam._orbits.electrons import Electrons


@attrs.frozen(eq=False)
class ThickBeamPath:
    """The paths of the `rings`, which carry these `shares` of the current. It acts as one BeamPath.

    The same sample of electrons enters each ring. Those that leave are all the rings' together.
    """

    rings: Sequence[BeamPath]
    shares: Array

    def orbit_fields(self, k: float, y: ComplexArray) -> ComplexArray:
        """Return the field on the orbits of the ring that feels it most."""
        return max((ring.orbit_fields(k, y) for ring in self.rings), key=lambda f: abs(f).sum())

    def push(
        self, electrons: Electrons, k: float, y: ComplexArray
    ) -> tuple[Electrons, ComplexArray]:
        spent, sources = zip(*(ring.push(electrons, k, y) for ring in self.rings), strict=True)
        source = np.sum([share * s for share, s in zip(self.shares, sources, strict=True)], axis=0)
        return Electrons.joined(spent, self.shares), source

    def trace(
        self, electrons: Electrons, k: float, y: ComplexArray, nodes: list[int]
    ) -> list[Electrons]:
        traces = (ring.trace(electrons, k, y, nodes) for ring in self.rings)
        return [Electrons.joined(at_node, self.shares) for at_node in zip(*traces, strict=True)]
