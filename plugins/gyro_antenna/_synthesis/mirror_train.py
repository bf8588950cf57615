"""The two fields whose product is the overlap γ: Eq. (L21) of docs/theory/launcher.md.

One comes forward from the cut. The other is the wanted beam, sent back from the window through
the same sums. By reciprocity they give the same γ on every mirror, and at the cut.
"""

import math

import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_antenna._helical import CylindricalWaves, MirrorLine, mirror_counts, window_counts
from gyro_antenna._mirrors import ShapedMirror, Surface, midpoint_nodes
from gyro_antenna._radiation import ELECTRIC, MAGNETIC, CurrentElements, Y
from gyro_waveguide.constants import VACUUM_IMPEDANCE


class MirrorTrain:
    """The mirrors, with ηH of the forward field and E of the returning one at their nodes.

    Each field is computed when it is first needed, and kept until a change makes it stale.
    """

    def __init__(self, line: MirrorLine, waves: CylindricalWaves, scale: float) -> None:
        self._waves, self._k = waves, waves.wavenumber
        self.surfaces: list[Surface] = list(line.mirrors)
        self.counts = [mirror_counts(m, 2 * math.pi / self._k, scale) for m in self.surfaces]
        self._nodes = list(map(midpoint_nodes, self.surfaces, self.counts))
        points, areas = line.window.nodes(window_counts(line, self._k, scale))
        wanted = areas * line.window.wanted_field(points, areas) / math.sqrt(2 * VACUUM_IMPEDANCE)
        self._wanted = CurrentElements.pack(self._k, points, np.outer(wanted, Y).astype(complex))
        self._forward: dict[int, ComplexArray] = {}
        self._returning: dict[int, ComplexArray] = {}

    def feed(self, leaving: ComplexArray) -> None:
        """Illuminate the first mirror with these waves from the cut."""
        self._forward = {0: self._waves.fields(leaving, self._nodes[0][0])[..., MAGNETIC, :]}

    def _magnetic_field(self, source: int, moments: ComplexArray, observer: int) -> ComplexArray:
        points = self._nodes[source][0].reshape(-1, 3)
        current = CurrentElements.pack(self._k, points, moments.reshape(-1, 3))
        return current.fields(self._nodes[observer][0])[..., MAGNETIC, :]

    def _forward_moments(self, index: int) -> ComplexArray:
        if index not in self._forward:
            before = self._forward_moments(index - 1)
            self._forward[index] = self._magnetic_field(index - 1, before, index)
        return 2 * np.cross(self._nodes[index][1], self._forward[index])

    def _returning_field(self, index: int) -> ComplexArray:
        if index not in self._returning:
            if index == len(self.surfaces) - 1:
                field = self._wanted.fields(self._nodes[index][0])[..., ELECTRIC, :]
            else:
                field = self._magnetic_field(index + 1, self._returning_moments(index + 1), index)
            self._returning[index] = field
        return self._returning[index]

    def _returning_moments(self, index: int) -> ComplexArray:
        return 2 * np.cross(self._returning_field(index), self._nodes[index][1])

    def terms(self, index: int) -> ComplexArray:
        """Return each node's part of γ on a mirror, as (p, q)."""
        return (self._forward_moments(index) * self._returning_field(index)).sum(axis=-1)

    def target(self) -> ComplexArray:
        """Return G, with which γ = Σ G B for any waves B that leave the cut."""
        return self._waves.response(self._returning_moments(0), self._nodes[0][0])

    def replace(self, index: int, mirror: ShapedMirror) -> None:
        """Put a slightly different mirror in the place of one."""
        before: Array = self._nodes[index][0]
        self.surfaces[index], self._nodes[index] = (
            mirror,
            midpoint_nodes(mirror, self.counts[index]),
        )
        # Both fields reach the moved metal sooner, and are otherwise the same.
        rise = (self._nodes[index][0] - before) @ mirror.normal
        advance = np.exp(1j * self._k * mirror.cos_incidence * rise)[..., None]
        self._forward = {i: field for i, field in self._forward.items() if i <= index}
        self._returning = {i: field for i, field in self._returning.items() if i >= index}
        for fields in (self._forward, self._returning):
            if index in fields:
                fields[index] = fields[index] * advance
