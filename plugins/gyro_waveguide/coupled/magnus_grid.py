"""The grid of the Magnus sweep: a component chain cut into segments, and its walls into cells.

Cells are spread so that each holds about the same phase or decay. Lengths are in metres.
"""

import functools
import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from gyro.numerics import Array, IntArray
from gyro_waveguide.coupled.chain_samples import ChainSamples
from gyro_waveguide.coupled.magnus_kernel import MAX_EXPONENT_NORM
from gyro_waveguide.coupled.segments import (
    AbruptStep,
    MagnusCells,
    Segment,
    TwoPortExit,
    TwoPortSegment,
    UniformGuide,
)
from gyro_waveguide.coupled.truncation import NestedBasis
from gyro_waveguide.geometry import PlacedTwoPort, mean_root

# The two Gauss–Legendre points of a cell, as fractions of its length.
_GAUSS_POINTS = 0.5 + np.array([-1, 1]) / math.sqrt(12)
# Short sections must be refined too, or two grids would agree for want of a change. So a cone and
# a curve have at least this many cells, over `max_phase` (empirical).
_MIN_CONE_CELLS, _MIN_CURVE_CELLS = 2.7, 8


@attrs.frozen(kw_only=True, eq=False)
class MagnusGrid:
    """A choice of modes and cells, for wavenumbers up to the samples' `max_k`.

    At each sample `kept` modes are kept, and the highest Bessel root, a Ritz vector's included,
    is about `highest_roots`. In one cell a wave's phase advances by at most `max_phase` radians,
    and a mode decays by at most `max_decay` nepers.
    """

    samples: ChainSamples
    kept: IntArray
    highest_roots: Array
    max_phase: float
    max_decay: float

    def _rates(self, cutoff: Array, slope: Array) -> tuple[Array, Array]:
        """Return bounds, in 1/m, on a mode's decay and on the slope's coupling of the modes."""
        return np.sqrt(np.maximum(cutoff**2 - self.samples.max_k**2, 0)), np.abs(slope) * cutoff

    @functools.cached_property
    def _cells_per_metre(self) -> Array:
        """At each sample."""
        samples = self.samples
        decay, coupling = self._rates(self.highest_roots / samples.radius, samples.slope)
        density = np.maximum(
            samples.max_k / self.max_phase, np.hypot(decay, 2 * coupling) / self.max_decay
        )
        return density * samples.is_coupling_wall[samples.component]

    @functools.cached_property
    def _cells_before(self) -> Array:
        """The number of cells between the input and each sample, not rounded."""
        return self.samples.cumulative_integral(self._cells_per_metre)

    @functools.cached_property
    def _cell_counts(self) -> IntArray:
        """The whole number of cells in each component."""
        samples = self.samples
        needed = self._cells_before[samples.last] - self._cells_before[samples.first]
        # A very short cone, as in a long table of points, is spared the minimum.
        least = np.minimum(_MIN_CONE_CELLS / self.max_phase, 3 * needed)
        least[samples.is_curved] = _MIN_CURVE_CELLS / self.max_phase
        counts = np.maximum(np.ceil(np.maximum(needed, least)), 1).astype(np.int64)
        return counts * samples.is_coupling_wall

    @functools.cached_property
    def cost(self) -> float:
        """An estimate of the CPU seconds of one sweep. Its coefficients are empirical."""
        samples, n = self.samples, self.kept.astype(float)
        first, last = samples.first, samples.last
        per_cell = 4e-6 + 4e-8 * n**2 + 3e-9 * n**3
        spent = samples.cumulative_integral(self._cells_per_metre * per_cell)
        extra_cells = self._cell_counts - (self._cells_before[last] - self._cells_before[first])
        per_wall = spent[last] - spent[first] + extra_cells * per_cell[first]
        # Loss makes each exponential complex, but a straight section needs only one.
        is_straight = samples.component_maxima(np.abs(samples.slope)) == 0
        is_straight &= ~samples.is_graded
        walls = per_wall @ np.where(samples.is_lossy & ~is_straight, 3.5, 1)
        size = np.maximum(n[first], n[last])
        linear_solves = np.where(samples.is_step, 2, ~samples.is_coupling_wall)
        others = linear_solves @ (1.5e-4 + 1e-7 * size**2 + 8e-10 * size**3)
        return 7e-4 + float(walls + others)

    def segments(self, nested: NestedBasis) -> Iterator[Segment]:
        """Yield the segments, from the input to the output. Neighbouring walls make one."""
        is_wall = self.samples.is_coupling_wall.tolist()
        for are_walls, indices in itertools.groupby(range(len(is_wall)), is_wall.__getitem__):
            if are_walls:
                yield self._magnus_cells(np.array(list(indices)), nested)
            else:
                for index in indices:
                    yield from self._closed_form_segments(index)

    def _closed_form_segments(self, index: int) -> Iterator[Segment]:
        """Yield the segments of a component that needs no cells."""
        component, first = self.samples.chain[index], self.samples.first[index]
        start, radius = component.start, component.start_radius
        kept_at_input, kept_at_output = self.kept[first : first + 2].tolist()
        kept = max(kept_at_input, kept_at_output)
        if isinstance(component, PlacedTwoPort):
            yield TwoPortSegment(start=start, radius=radius, kept=kept, two_port=component)
            yield TwoPortExit(start=component.end, radius=radius, kept=kept)
        elif component.length:
            yield UniformGuide(start=start, radius=radius, kept=kept, length=component.length)
        else:
            yield AbruptStep(
                start=start,
                radius=radius,
                end_radius=component.end_radius,
                kept_at_input=kept_at_input,
                kept=kept_at_output,
            )

    def _cell_edges(self, walls: IntArray) -> tuple[IntArray, Array, Array]:
        """Return the component, the start and the end of each cell of some neighbouring walls."""
        samples, counts, cells_before = self.samples, self._cell_counts, self._cells_before
        component = np.repeat(walls, counts[walls])
        place_in_wall = np.arange(len(component)) - np.searchsorted(component, component)
        low, high = cells_before[samples.first[component]], cells_before[samples.last[component]]
        cell_number = low + (high - low) * place_in_wall / counts[component]
        starts = np.interp(cell_number, cells_before, samples.z)
        starts = np.where(place_in_wall == 0, samples.starts[component], starts)
        return component, starts, np.append(starts[1:], samples.chain[walls[-1]].end)

    def _kept_in_cells(self, component: IntArray, middles: Array) -> IntArray:
        """Return for each cell the larger number of modes of the two samples round its middle."""
        samples = self.samples
        after = np.searchsorted(samples.z, middles)
        after = np.clip(after, samples.first[component] + 1, samples.last[component])
        return np.maximum(self.kept[after - 1], self.kept[after])

    def _magnus_cells(self, walls: IntArray, nested: NestedBasis) -> MagnusCells:
        samples = self.samples
        component, starts, ends = self._cell_edges(walls)
        lengths = ends - starts
        points = starts[:, None] + lengths[:, None] * _GAUSS_POINTS
        radii, slopes = (
            values.reshape(-1, 2)
            for values in samples.shape_at(np.repeat(component, 2), points.ravel())
        )
        kept = self._kept_in_cells(component, (starts + ends) / 2)
        steepest = np.abs(slopes).max(axis=1)
        distinct, which = np.unique(kept, return_inverse=True)
        highest = np.array([nested.truncation(n).basis.roots.max() for n in distinct.tolist()])
        decay, coupling = self._rates(highest[which] / radii.min(axis=1), steepest)
        exponent_norms = lengths * np.hypot(np.maximum(samples.max_k, decay), coupling)
        squarings = np.ceil(np.log2(np.maximum(exponent_norms / MAX_EXPONENT_NORM, 1)))
        # Equal cells of a straight section share one exponential, so only the first is stored.
        is_repeat = (steepest[1:] == 0) & (np.diff(component) == 0) & (np.diff(kept) == 0)
        is_repeat &= (np.abs(np.diff(lengths)) <= 1e-8 * lengths[1:]) & (steepest[:-1] == 0)
        is_repeat &= ~samples.is_graded[component[1:]]
        stored = np.flatnonzero(np.append(True, ~is_repeat))
        repeats = np.diff(stored, append=len(component))
        first, of_cell = samples.chain[walls[0]], component[stored]
        resistivities = (samples.resistivity_at(of_cell, z[stored]) for z in (starts, ends))
        return MagnusCells(
            start=first.start,
            radius=first.start_radius,
            kept=int(kept[-1]),
            lengths=np.add.reduceat(lengths, stored) / repeats,
            radii=radii[stored],
            slopes=slopes[stored],
            growths=(lengths * np.hypot(decay, coupling))[stored],
            kept_in_cell=kept[stored],
            squarings=squarings[stored].astype(np.int64),
            repeats=repeats.astype(np.int64, copy=False),
            root_resistivities=_root_resistivities(*resistivities),
            roughnesses=samples.roughnesses[of_cell],
        )


def _root_resistivities(at_starts: Array, at_ends: Array) -> Array:
    """Return √(1/σ) at the cells' Gauss points, from 1/σ at their edges, with the exact mean."""
    roots = np.sqrt(at_starts[:, None] + (at_ends - at_starts)[:, None] * _GAUSS_POINTS)
    return np.asarray(roots + (mean_root(at_starts, at_ends) - roots.mean(axis=1))[:, None])
