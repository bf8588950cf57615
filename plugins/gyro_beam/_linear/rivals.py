"""Finds the mode families that start first in a wall, or all that start under some current.

Units are SI. The method is described in docs/theory/small-signal.md. The constants below are
empirical unless their comment says otherwise.
"""

import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_beam._linear.coefficients import Records
from gyro_beam._linear.determinant import Determinant
from gyro_beam._linear.families import (
    LEAST_CELLS,
    cells_for,
    families_at_beam,
    least_beta,
    named_families,
    planned,
)
from gyro_beam._linear.guided_beam import GuidedBeam
from gyro_beam._linear.sampled_wall import SampledWall
from gyro_beam._linear.synchronism import Synchronism
from gyro_beam._linear.threshold_search import CURRENT_RATIO, ThresholdSearch
from gyro_beam._linear.zeros import LinearThreshold, refine
from gyro_beam._tube import ModeFamily

# Returns true for a threshold that is to be left out, such as the working mode's own.
ThresholdFilter = Callable[[LinearThreshold], bool]

# The limit on families × cells × beams. A megawatt tube's plot takes a fortieth of this.
_MAX_WORK = 2e9
_MAX_RIVAL_ROOT = 450.0
# A threshold on the coarse grid may be this many times the converged one.
_COARSE_GRID_MARGIN = 1.25
# A threshold's field is given on this many times the cells of the search.
_PROFILE_REFINEMENT = 4
_CURRENT = operator.attrgetter("current")
_OUTER_RADIUS = operator.attrgetter("electrons.outer_radius")


@attrs.frozen(kw_only=True, eq=False)
class CandidateModes:
    """Every mode family that some of the `beams` can drive, at currents up to `max_current`.

    The beams differ only as a gun's does with its voltage, or in the scale of their field.
    `mode_length` and `half_waves` limit the forward waves, as in `Synchronism`. With `only`, or
    with a method's `families`, all other families are left out.
    """

    wall: SampledWall
    beams: Sequence[GuidedBeam]
    max_harmonic: int
    mode_length: float
    half_waves: int
    max_current: float
    only: ModeFamily | None = None

    def refuse_excess_work(self) -> None:
        """Raise InputError if a search for every beam would take hours."""
        roots = [self._highest_root(harmonic + 1) for harmonic in range(self.max_harmonic)]
        cells = cells_for(np.array(roots) * self.wall.length / self.wall.radius_range[1])
        # About χ²/4 TE modes, both rotations counted, have a Bessel zero under χ.
        family_counts = np.square(roots) / 4
        work = np.dot(family_counts, cells) * len(self.beams)
        if work > _MAX_WORK or roots[-1] > _MAX_RIVAL_ROOT:
            raise gyro.InputError(
                f"the band holds about {family_counts.sum():.0f} modes, with Bessel zeros "
                f"up to {roots[-1]:.0f}, which is too many to search on a wall this long. Check "
                "that the magnetic field suits the mode; lower max_harmonic, max_axial_index or "
                "points; or end the wall where the beam stops interacting",
                "solver",
            )

    def all_thresholds(
        self, families: Iterable[ModeFamily] | None = None
    ) -> list[list[LinearThreshold]]:
        """Return every threshold up to `max_current`, by rising current, for each of the beams.

        They are the coarse grid's, and good to some per cent.
        """
        records = self._records(families)
        return [self._all_thresholds(beam, records) for beam in self.beams]

    def _all_thresholds(self, beam: GuidedBeam, records: Records) -> list[LinearThreshold]:
        if (search := self._search(beam, records)) is None:
            return []
        max_current = min(self.max_current, beam.limiting_current)
        found = search.advance(np.full(search.bound.size, max_current))
        return [threshold for _, threshold in found if threshold.current <= max_current]

    def first_to_start(
        self,
        beam: GuidedBeam,
        count: int,
        is_excluded: ThresholdFilter = lambda _: False,
        families: Iterable[ModeFamily] | None = None,
        progress: Callable[[int], object] = lambda _: None,
    ) -> list[LinearThreshold]:
        """Return the refined lowest threshold of each of the `count` families that start first.

        `progress` is told how many have been found so far.
        """
        search = self._search(beam, self._records(families))
        return self._first_of(search, count, is_excluded, progress) if search else []

    def first_for_each_beam(
        self, filters: Sequence[ThresholdFilter]
    ) -> Iterator[LinearThreshold | None]:
        """Yield the lowest threshold of all, for each beam and its filter.

        The beams must be the successive points of a sweep. A family's lower bound is carried from
        one point to the next, lowered by as much as the change of tuning could have lowered it.
        It is computed anew only when it no longer rules the family out.
        """
        records = self._records(None)
        # The sensitivity is the most that a bound's logarithm is taken to change per unit of b/γ.
        bounds, sensitivities = np.zeros((2, len(records)))
        slowest = min(synchronism.slowest for synchronism in self._synchronisms.values())
        tunings = [self._synchronisms[beam].lowest_cyclotron for beam in self.beams]
        steps = abs(np.diff(tunings, prepend=tunings[0]))
        first: list[LinearThreshold] = []
        for beam, is_excluded, step in zip(self.beams, filters, steps, strict=True):
            # The family that was first at the point before is likely to rule out most others.
            first = self.first_to_start(beam, 1, is_excluded, [each.family for each in first])
            bounds *= np.exp(-sensitivities * step)
            in_doubt = np.flatnonzero(bounds <= (first[0].current if first else self.max_current))
            if search := self._search(beam, records[in_doubt]):
                first = sorted([*first, *self._first_of(search, 1, is_excluded)], key=_CURRENT)[:1]
                families = search.determinant.families
                # Near cutoff a threshold changes by e for a radian of phase slip along the mode.
                # Far from cutoff there are no resonances, and it goes as a low power of β.
                scale = np.maximum(1 / self.mode_length, least_beta(families, self.wall) / 4)
                searched = in_doubt[families["place"]]
                bounds[searched] = search.bound
                sensitivities[searched] = families["harmonic"] / (slowest * scale)
            yield first[0] if first else None

    def _first_of(
        self,
        search: ThresholdSearch,
        count: int,
        is_excluded: ThresholdFilter,
        progress: Callable[[int], object] = lambda _: None,
    ) -> list[LinearThreshold]:
        determinant, beam = search.determinant, search.determinant.beam
        # What a threshold of each family must be under, to be among the first.
        to_beat = np.full(len(determinant.families), min(self.max_current, beam.limiting_current))
        lowest: dict[int, LinearThreshold] = {}
        current = search.least_estimate()
        while True:
            progress(min(len(lowest), count))
            for index, rough in search.advance(np.minimum(to_beat, current), _COARSE_GRID_MARGIN):
                if rough.current > _COARSE_GRID_MARGIN * to_beat[index]:
                    continue
                alone = attrs.evolve(determinant, families=determinant.families[[index]])
                threshold = refine(alone, rough)
                if threshold.current <= to_beat[index] and not is_excluded(threshold):
                    lowest[index], to_beat[index] = threshold, threshold.current
                    if len(lowest) >= count:
                        currents = sorted(each.current for each in lowest.values())
                        to_beat = np.minimum(to_beat, currents[count - 1])
            if not current < to_beat.max():
                return sorted(lowest.values(), key=_CURRENT)[:count]
            current *= CURRENT_RATIO

    def refine(self, threshold: LinearThreshold, beam: GuidedBeam) -> LinearThreshold:
        """Return one of this beam's thresholds with its current converged."""
        return refine(self._determinant_of(threshold, beam), threshold)

    def profile(self, threshold: LinearThreshold, beam: GuidedBeam) -> tuple[Array, ComplexArray]:
        """Return z, and a threshold's V and I there as (nodes, 2), with V = 1 at its peak."""
        coarse = self._determinant_of(threshold, beam)
        cells, classes = coarse.families[["cells", "classes"]][0].tolist()
        fine = coarse.with_resolution(_PROFILE_REFINEMENT * cells, classes)
        return fine.profile(threshold.k, threshold.current)

    def _determinant_of(self, threshold: LinearThreshold, beam: GuidedBeam) -> Determinant:
        if (determinant := self._determinant(beam, named_families([threshold.family]))) is None:
            raise ValueError(f"this beam has no threshold of {threshold.family}")
        return determinant

    def _search(self, beam: GuidedBeam, records: Records) -> ThresholdSearch | None:
        if (determinant := self._determinant(beam, records)) is None:
            return None
        return ThresholdSearch(determinant, self._synchronisms[beam].slowest)

    def _determinant(self, beam: GuidedBeam, records: Records) -> Determinant | None:
        """Return D of those families that the beam is in step with, if there are any."""
        families = planned(records, self.wall, beam, self._synchronisms[beam])
        return Determinant.of(self.wall, beam, families) if len(families) else None

    def _records(self, families: Iterable[ModeFamily] | None) -> Records:
        if families is not None:
            return named_families(families)
        return self._all_records if self.only is None else named_families([self.only])

    @functools.cached_property
    def _all_records(self) -> Records:
        beam_over_wall = max(self.beams, key=_OUTER_RADIUS).most_of_radius(self.wall)
        harmonics = range(1, self.max_harmonic + 1)
        return np.concatenate(
            [families_at_beam(s, self._highest_root(s), beam_over_wall) for s in harmonics]
        )

    def _highest_root(self, harmonic: int) -> float:
        """Return the Bessel zero above which a mode is cut off everywhere, in every band."""
        highest_k = max(each.highest_k(harmonic) for each in self._synchronisms.values())
        return float(highest_k) * self.wall.radius_range[1]

    @functools.cached_property
    def _synchronisms(self) -> dict[GuidedBeam, Synchronism]:
        z = self.wall.grid(LEAST_CELLS).z
        return {
            beam: Synchronism.of(beam, z, self.max_current, self.mode_length, self.half_waves)
            for beam in self.beams
        }
