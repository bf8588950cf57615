"""A route cut into links, with as many modes at each place as a solver asks for."""

import functools
import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from gyro.numerics import Array, IntArray
from gyro_waveguide.coupled.chain_samples import PIPE, STEP, WALL, Survey
from gyro_waveguide.coupled.segments import Cells, Face, Insert, Link, Pipe, Step
from gyro_waveguide.coupled.truncation import Ladder
from gyro_waveguide.geometry import Placed, Section

_GAUSS_POINTS = 0.5 + np.array([-1, 1]) / math.sqrt(12)
# The Taylor polynomial holds for exponents up to this size; larger ones are halved first.
_MAX_EXPONENT = 3.3


@attrs.frozen(kw_only=True, eq=False)
class Layout:
    """A choice of modes and cells for wavenumbers up to `k`.

    At each sample of the survey `sizes` modes are kept, and the highest root, a blend's
    included, is about `top_roots`. In one cell a wave turns by at most `max_turn` radians, and
    decays by at most `max_decay` nepers.
    """

    survey: Survey
    k: float
    sizes: IntArray
    top_roots: Array
    max_turn: float
    max_decay: float

    def _rates(self, cutoff: Array, slope: Array) -> tuple[Array, Array]:
        """Return bounds on how fast a mode decays, and on how fast the slope mixes the modes."""
        return np.sqrt(np.maximum(cutoff**2 - self.k**2, 0)), np.abs(slope) * cutoff

    @functools.cached_property
    def _density(self) -> Array:
        """Cells per metre at each sample."""
        survey = self.survey
        decay, mixing = self._rates(self.top_roots / survey.radius, survey.slope)
        rate = np.maximum(self.k / self.max_turn, np.hypot(decay, 2 * mixing) / self.max_decay)
        return rate * (survey.kinds[survey.owner] == WALL)

    @functools.cached_property
    def _cell_counts(self) -> tuple[Array, IntArray]:
        """The running number of cells at each sample, and each piece's whole number of them."""
        survey = self.survey
        running = survey.accumulate(self._density)
        needed = running[survey.bounds[1:] - 1] - running[survey.bounds[:-1]]
        # Short sections must be refined too, or two layouts would agree for want of a change.
        least = np.minimum(2.7 / self.max_turn, 3 * needed)
        least[survey.curved] = 8 / self.max_turn
        counts = np.maximum(np.ceil(np.maximum(needed, least)), 1).astype(np.int64)
        return running, counts * (survey.kinds == WALL)

    @functools.cached_property
    def cost(self) -> float:
        """An estimate of the CPU seconds of one sweep."""
        survey, n = self.survey, self.sizes.astype(float)
        per_cell = 4e-6 + 4e-8 * n**2 + 3e-9 * n**3
        running, counts = self._cell_counts
        spent = survey.accumulate(self._density * per_cell)
        first, last = survey.bounds[:-1], survey.bounds[1:] - 1
        extra_cells = counts - (running[last] - running[first])
        walls = spent[last] - spent[first] + extra_cells * per_cell[first]
        level = survey.largest(np.abs(survey.slope)) == 0
        size = np.maximum(n[first], n[last])
        solves = np.where(survey.kinds == STEP, 2, survey.kinds != WALL)
        others = solves @ (1.5e-4 + 1e-7 * size**2 + 8e-10 * size**3)
        return 7e-4 + float(walls @ np.where(survey.lossy & ~level, 3.5, 1) + others)

    def links(self, ladder: Ladder) -> Iterator[Link]:
        """Return the links, from the input to the output."""
        survey = self.survey
        for is_wall, group in itertools.groupby(
            range(len(survey.route)), lambda index: survey.kinds[index] == WALL
        ):
            if is_wall:
                yield self._cells(np.array(list(group)), ladder)
            else:
                yield from itertools.chain.from_iterable(map(self._exact_links, group))

    def _exact_links(self, index: int) -> Iterator[Link]:
        piece, first = self.survey.route[index], self.survey.bounds[index]
        start, radius = piece.start, piece.start_radius
        near, far = self.sizes[first : first + 2].tolist()
        if isinstance(piece, Placed):
            yield Insert(start=start, radius=radius, part=piece.part, size=max(near, far))
            yield Face(start=piece.end, radius=radius, size=max(near, far))
        elif self.survey.kinds[index] == PIPE:
            yield Pipe(start=start, radius=radius, length=piece.length, size=max(near, far))
        else:
            end_radius = piece.end_radius
            yield Step(start=start, radius=radius, end_radius=end_radius, input_size=near, size=far)

    def _edges(self, pieces: IntArray) -> tuple[IntArray, Array, Array]:
        """Return the piece, the start and the end of each cell of some neighbouring pieces."""
        survey, (running, counts) = self.survey, self._cell_counts
        owner = np.repeat(pieces, counts[pieces])
        rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
        low, high = running[survey.bounds[owner]], running[survey.bounds[owner + 1] - 1]
        starts = np.interp(low + (high - low) * rank / counts[owner], running, survey.z)
        starts = np.where(rank == 0, survey.ends[owner, 0], starts)
        return owner, starts, np.append(starts[1:], survey.ends[owner[-1], 1])

    def _cells(self, pieces: IntArray, ladder: Ladder) -> Cells:
        survey = self.survey
        owner, starts, ends = self._edges(pieces)
        lengths = ends - starts
        points = starts[:, None] + lengths[:, None] * _GAUSS_POINTS
        radii, slopes = (
            values.reshape(-1, 2) for values in survey.trace(np.repeat(owner, 2), points.ravel())
        )
        sample = np.searchsorted(survey.z, (starts + ends) / 2)
        sample = np.clip(sample, survey.bounds[owner] + 1, survey.bounds[owner + 1] - 1)
        sample -= self.sizes[sample - 1] > self.sizes[sample]
        sizes, steepest = self.sizes[sample], np.abs(slopes).max(axis=1)
        distinct, which = np.unique(sizes, return_inverse=True)
        top_roots = np.array([ladder.rung(size).basis.roots.max() for size in distinct.tolist()])
        decay, mixing = self._rates(top_roots[which] / radii.min(axis=1), steepest)
        exponents = lengths * np.hypot(np.maximum(self.k, decay), mixing)
        squarings = np.ceil(np.log2(np.maximum(exponents / _MAX_EXPONENT, 1)))
        # Equal cells of a level section share one exponential.
        repeated = (steepest[1:] == 0) & (np.diff(owner) == 0) & (np.diff(sizes) == 0)
        repeated &= (np.abs(np.diff(lengths)) <= 1e-8 * lengths[1:]) & (steepest[:-1] == 0)
        kept = np.flatnonzero(np.append(True, ~repeated))
        repeats = np.diff(kept, append=len(owner))
        sections = [survey.route[index] for index in pieces]
        metals, metal = _metals([piece for piece in sections if isinstance(piece, Section)])
        return Cells(
            start=sections[0].start,
            radius=sections[0].start_radius,
            lengths=np.add.reduceat(lengths, kept) / repeats,
            radii=radii[kept],
            slopes=slopes[kept],
            growths=(lengths * np.hypot(decay, mixing))[kept],
            size=int(sizes[-1]),
            sizes=sizes[kept],
            counts=np.column_stack([squarings[kept], repeats]).astype(np.int64),
            metal=metal[owner[kept] - pieces[0]],
            metals=metals,
        )


def _metals(sections: list[Section]) -> tuple[tuple[Section, ...], IntArray]:
    """Return a section of each distinct metal, and which of them each section is made of."""
    distinct = {(section.conductivity, section.roughness): section for section in sections}
    numbers = {metal: number for number, metal in enumerate(distinct)}
    which = [numbers[section.conductivity, section.roughness] for section in sections]
    return tuple(distinct.values()), np.array(which)
