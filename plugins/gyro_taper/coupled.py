"""Solymar's coupled modes, with a basis that follows the wall."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_taper.model import Model, Station, Waves, absorbed_in_layers
from gyro_waveguide.coupled import (
    BLEND_REACH,
    Basis,
    Insert,
    Ladder,
    Layout,
    Link,
    Load,
    Survey,
    Sweep,
    split_waves,
    sweep,
)

# From one level to the next the evanescent modes and the cells multiply by these. Each cuts its
# own error to well under half, so the change between two levels bounds the finer one's.
_MODE_GROWTH, _CELL_GROWTH = 1.5, 1.25
_MOST_MODES = 1000


class CoupledModel(Model):
    """The telegraphist equations, swept from the output to the input."""

    name: ClassVar[str] = "solymar"
    first_level: ClassVar[int] = 1
    last_level: ClassVar[int] = 9
    budget: ClassVar[float] = 30.0

    def _highest_roots(self, survey: Survey) -> Array:
        """Return the Bessel root up to which modes are kept, at each sample."""
        growth, radius = _MODE_GROWTH**self.level, survey.radius
        lowest_root = self.order.roots(1)[0]
        propagating = np.maximum(self.k * radius, lowest_root)
        # A corner stirs the modes on both of its sides.
        slope = np.minimum(np.abs(survey.slope), 1)
        slope[:-1] = np.maximum(slope[:-1], slope[1:])
        slope[1:] = np.maximum(slope[1:], slope[:-1])
        steepness = 1 + survey.largest(slope)[survey.owner]
        highest = propagating + growth * steepness * (0.04 * propagating + 2 * math.pi)
        if survey.nearest_step is None:
            return highest
        # A step's edge needs many more, up to the same cutoff on both sides. They die out fast.
        distance, step_radius = survey.nearest_step
        cutoff = np.maximum(self.k, lowest_root / step_radius)
        cutoff += growth * (0.3 * cutoff + 10 * math.pi / step_radius)
        reach = np.hypot(self.k, (3 + self.level) / np.maximum(distance, 1e-12))
        return np.maximum(highest, radius * np.minimum(cutoff, reach))

    @functools.cached_property
    def _layout(self) -> Layout | None:
        survey, kinds = self.survey, len(self.order.families)
        highest = self._highest_roots(survey)
        enough = int((highest.max() - self.order.m) / math.pi) + 2
        if enough * kinds > 2 * _MOST_MODES:
            return None
        roots = self.order.roots(enough)
        counts = np.searchsorted(roots, highest)
        if counts.max() * kinds > _MOST_MODES:
            return None
        reach = BLEND_REACH if survey.slope.any() else 1
        return Layout(
            survey=survey,
            k=self.k,
            sizes=counts * kinds,
            # The other family's roots lie about π/2 higher.
            top_roots=(roots[counts - 1] + (kinds - 1) * math.pi / 2) * reach,
            max_turn=2.8 / _CELL_GROWTH**self.level,
            max_decay=5.5 / 1.1**self.level,
        )

    @property
    def cost(self) -> float:
        return self._layout.cost if self._layout else math.inf

    @functools.cached_property
    def _ladder(self) -> Ladder:
        assert self._layout
        m, families = self.order.m, self.order.families
        count = int(self._layout.sizes.max()) // len(families)
        blended = bool(self.survey.slope.any())
        # The modes behind the blends grow with the level too, so that their error is seen.
        behind = min(max(64 * 1.5**self.level, 4 * count + m), _MOST_MODES / len(families))
        wanted = max(behind * blended, count + 8)
        # Rounded up, so that similar walls share one cached basis.
        parent = Basis.by_cutoff(m, families, 32 * math.ceil(wanted / 32))
        return Ladder(parent, blended)

    @functools.cached_property
    def _links(self) -> list[Link]:
        assert self._layout
        return list(self._layout.links(self._ladder))

    def _waves(
        self, load: Load, weights: ComplexArray | None, k: float, radius: float
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return the forward and backward waves of a load's columns, or of their weighted sums."""
        root = np.sqrt(load.basis(self._ladder).impedance(k, radius))
        return split_waves(load.field if weights is None else load.field @ weights, root)

    def _drive(
        self, links: Sequence[Link], k: float, incident: ComplexArray, keep: Callable[[int], bool]
    ) -> tuple[Sweep, list[ComplexArray]]:
        swept = sweep(self._ladder, links, self.survey.route[-1].end_radius, k, keep=keep)
        forward, _ = self._waves(swept.loads[0], None, k, links[0].radius)
        fed = np.zeros((len(forward), incident.shape[1]), complex)
        fed[: len(incident)] = incident
        return swept, swept.weights(np.linalg.solve(forward, fed).astype(complex))

    def respond(self, k: float, incident: ComplexArray) -> Waves:
        links = self._links
        inserts = {i: link for i, link in enumerate(links) if isinstance(link, Insert)}
        swept, weights = self._drive(links, k, incident, lambda i: i in inserts or i - 1 in inserts)
        fields = dict(zip(swept.planes, zip(swept.loads, weights, strict=True), strict=True))
        absorbed = [np.zeros((0, incident.shape[1]))]
        for plane, insert in inserts.items():
            first, _ = self._waves(*fields[plane], k, insert.radius)
            _, second = self._waves(*fields[plane + 1], k, insert.radius)
            scattering = insert.scatter(self._ladder.parent.first(insert.size), k)
            absorbed.append(absorbed_in_layers(scattering.absorption, first, second))
        return Waves(
            self._waves(*fields[0], k, links[0].radius)[1][: len(incident)],
            weights[-1][: self.count(k, self.survey.route[-1].end_radius)],
            np.concatenate(absorbed),
        )

    def trace(self, k: float, incident: ComplexArray) -> list[Station]:
        assert self._layout
        spacing, last = self.station_spacing(int(self._layout.sizes.max())), self.survey.route[-1]
        links = [piece for link in self._links for piece in link.split(spacing)]
        places = [*((link.start, link.radius) for link in links), (last.end, last.end_radius)]
        bins = [math.floor(z / spacing + 0.5) for z, _ in places]
        swept, weights = self._drive(links, k, incident[:, None], lambda i: bins[i] != bins[i - 1])
        stations = []
        for plane, load, weight in zip(swept.planes, swept.loads, weights, strict=True):
            z, radius = places[plane]
            forward, backward = self._waves(load, weight, k, radius)
            count = self.count(k, radius)
            stations.append(Station(z, radius, forward[:count, 0], backward[:count, 0]))
        return stations
