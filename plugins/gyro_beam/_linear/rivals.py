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
from gyro.units import format_quantity
from gyro_beam._linear.coefficients import Records
from gyro_beam._linear.determinant import Determinant
from gyro_beam._linear.families import (
    LEAST_CELLS,
    cells_for,
    families_at_beam,
    least_beta,
    named_families,
    narrowed_to_feedback,
    planned,
    planned_for_gain,
)
from gyro_beam._linear.guided_beam import GuidedBeam
from gyro_beam._linear.sampled_wall import SampledWall
from gyro_beam._linear.synchronism import Synchronism
from gyro_beam._linear.threshold_search import CURRENT_RATIO, ThresholdSearch
from gyro_beam._linear.zeros import LinearThreshold, are_same, refine, zero_near
from gyro_beam._tube import ModeFamily

# Returns true for a threshold that is to be left out, such as the working mode's own.
ThresholdFilter = Callable[[LinearThreshold], bool]

# The limit on families × cells × beams. A megawatt tube's plot takes a fortieth of this.
_MAX_WORK = 2e9
# The limit on samples × cells × classes in one row of the families of high gain: some minutes.
_MAX_HIGH_GAIN_WORK = 1e11
_MAX_RIVAL_ROOT = 450.0
# A threshold on the coarse grid may be this many times the converged one.
_COARSE_GRID_MARGIN = 1.25
# A threshold's field is given on this many times the cells of the search.
_PROFILE_REFINEMENT = 4
_PROFILE_TOLERANCE = 1e-9  # Newton's last step on those cells
_CURRENT = operator.attrgetter("current")
_OUTER_RADIUS = operator.attrgetter("electrons.outer_radius")


@attrs.frozen(kw_only=True, eq=False)
class CandidateModes:
    """Every mode family that some of the `beams` can drive, at currents up to `max_current`.

    The beams differ only as a gun's does with its voltage, or in the scale of their field.
    `mode_length` and `half_waves` limit the forward waves, as in `Synchronism`. With `only`, or
    with a method's `families`, all other families are left out; `without` leaves out one. A family
    whose gain is high is searched over its whole band, whatever those limits are.
    """

    wall: SampledWall
    beams: Sequence[GuidedBeam]
    max_harmonic: int
    mode_length: float
    half_waves: int
    max_current: float
    only: ModeFamily | None = None
    without: ModeFamily | None = None

    def refuse_excess_work(self) -> None:
        """Raise InputError if a search for every beam would take hours."""
        highest_k = np.array([self._highest_k(s + 1) for s in range(self.max_harmonic)])
        roots = highest_k * self.wall.radius_range[1]
        cells = cells_for(highest_k * self.wall.length)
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
        max_current = self._max_current(beam)
        if (search := self._search(beam, self._for_gain(beam, records, max_current))) is None:
            return []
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
        records = self._records(families)
        search = self._search(beam, self._planned(beam, records))
        first = self._first_of(search, count, is_excluded, [], progress)
        return self._with_high_gain(first, beam, records, count, is_excluded)

    def lowest_of_family(
        self, beam: GuidedBeam, family: ModeFamily, count: int | None
    ) -> list[LinearThreshold]:
        """Return a family's lowest `count` thresholds, or all, refined and over its whole band."""
        to_beat, records = self._max_current(beam), named_families([family], self.wall)
        search = self._search(beam, self._for_gain(beam, records, to_beat, at_any_gain=True))
        if search is None:
            return []
        lowest: list[LinearThreshold] = []
        determinant, current = search.determinant, search.least_estimate()
        while True:
            for _, rough in search.advance(np.array([min(to_beat, current)]), _COARSE_GRID_MARGIN):
                if rough.current > _COARSE_GRID_MARGIN * to_beat:
                    continue
                found = refine(determinant, rough)
                is_new = not any(are_same(determinant, found, other) for other in lowest)
                if is_new and found.current <= to_beat:
                    lowest = sorted([*lowest, found], key=_CURRENT)[:count]
                    to_beat = lowest[-1].current if len(lowest) == count else to_beat
            if not current < to_beat:
                return lowest
            current *= CURRENT_RATIO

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
            if search := self._search(beam, self._planned(beam, records[in_doubt])):
                first = self._first_of(search, 1, is_excluded, first)
                families = search.determinant.families
                # Near cutoff a threshold changes by e for a radian of phase slip along the mode.
                # Far from cutoff there are no resonances, and it goes as a low power of β.
                scale = np.maximum(1 / self.mode_length, least_beta(families) / 4)
                searched = in_doubt[families["place"]]
                bounds[searched] = search.bound
                sensitivities[searched] = families["harmonic"] / (slowest * scale)
            first = self._with_high_gain(first, beam, records, 1, is_excluded)
            yield first[0] if first else None

    def _with_high_gain(
        self,
        first: list[LinearThreshold],
        beam: GuidedBeam,
        records: Records,
        count: int,
        is_excluded: ThresholdFilter,
    ) -> list[LinearThreshold]:
        """Return the `first` thresholds again, after a search of the whole bands of high gain.

        Only the gain under the last of them matters. In a resonator that is seldom high.
        """
        to_beat = first[-1].current if len(first) == count else self._max_current(beam)
        families = self._for_gain(beam, records, to_beat)
        search = self._search(beam, families[families["whole_band"]])
        return self._first_of(search, count, is_excluded, first)

    def _first_of(
        self,
        search: ThresholdSearch | None,
        count: int,
        is_excluded: ThresholdFilter,
        known: list[LinearThreshold],
        progress: Callable[[int], object] = lambda _: None,
    ) -> list[LinearThreshold]:
        """Return the first `count` families' thresholds, of the `known` and those of a search."""
        if search is None:
            return known
        determinant = search.determinant
        lowest = {threshold.family: threshold for threshold in known}
        # What a threshold of each family must be under, to be among the first.
        to_beat = np.full(len(determinant.families), self._max_current(determinant.beam))
        if len(known) == count:
            to_beat[:] = known[-1].current
        current = search.least_estimate()
        while True:
            progress(min(len(lowest), count))
            for index, rough in search.advance(np.minimum(to_beat, current), _COARSE_GRID_MARGIN):
                if rough.current > _COARSE_GRID_MARGIN * to_beat[index]:
                    continue
                alone = attrs.evolve(determinant, families=determinant.families[[index]])
                threshold = refine(alone, rough)
                if threshold.current <= to_beat[index] and not is_excluded(threshold):
                    threshold = min(
                        lowest.get(threshold.family, threshold), threshold, key=_CURRENT
                    )
                    lowest[threshold.family], to_beat[index] = threshold, threshold.current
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
        # Behind a lossy section, the least residual of D would grow to swamp the field.
        exact = zero_near(fine, threshold, _PROFILE_TOLERANCE) or threshold
        return fine.profile(exact.k, exact.current)

    def _determinant_of(self, threshold: LinearThreshold, beam: GuidedBeam) -> Determinant:
        """Return D of a threshold's family, on the coarsest grid that resolves it."""
        records = named_families([threshold.family], self.wall)
        family = self._for_gain(beam, records, threshold.current)
        if not ((family["k_low"] <= threshold.k) & (threshold.k <= family["k_high"])).any():
            family = self._for_gain(beam, records, self._max_current(beam), at_any_gain=True)
        if not len(family):
            raise ValueError(f"this beam has no threshold of {threshold.family}")
        return Determinant.of(self.wall, beam, family)

    def _max_current(self, beam: GuidedBeam) -> float:
        return min(self.max_current, beam.limiting_current)

    def _search(self, beam: GuidedBeam, families: Records) -> ThresholdSearch | None:
        """Return the search of some planned families, if there are any."""
        if not len(families):
            return None
        determinant = Determinant.of(self.wall, beam, families)
        return ThresholdSearch(determinant, self._synchronisms[beam].slowest)

    def _planned(self, beam: GuidedBeam, records: Records) -> Records:
        return planned(records, self.wall, self._synchronisms[beam])

    def _for_gain(
        self, beam: GuidedBeam, records: Records, current: float, *, at_any_gain: bool = False
    ) -> Records:
        """Plan the families, with the whole band for those whose gain is high at this current."""
        if not len(records):
            return records
        wall, synchronism = self.wall, self._synchronisms[beam]
        reach = synchronism.highest_amplified_cutoff
        gains = Determinant.of(wall, beam, records).gain_integrals(reach)
        families = planned_for_gain(
            records, wall, synchronism, gains, current, at_any_gain=at_any_gain
        )
        wide = families[families["whole_band"]]
        samples = (wide["k_high"] - wide["k_low"]) * wall.length / synchronism.slowest
        classes = wide["classes"] if synchronism.axial_spread else 1
        if np.sum(samples * wide["cells"] * classes) > _MAX_HIGH_GAIN_WORK:
            raise gyro.InputError(
                f"at {format_quantity(current, 'A', digits=3)} the beam strongly amplifies "
                f"{len(wide)} modes, which is too many to search on a wall this long. Lower "
                "max_current or max_harmonic, or end the wall where the beam stops interacting",
                "solver",
            )
        if at_any_gain or not len(wide):
            return families
        return narrowed_to_feedback(Determinant.of(wall, beam, families), synchronism, current)

    def _records(self, families: Iterable[ModeFamily] | None) -> Records:
        if families is not None:
            return named_families(families, self.wall)
        return self._all_records if self.only is None else named_families([self.only], self.wall)

    @functools.cached_property
    def _all_records(self) -> Records:
        beam_over_wall = max(self.beams, key=_OUTER_RADIUS).most_of_radius(self.wall)
        harmonics = range(1, self.max_harmonic + 1)
        amplified = max(each.highest_amplified_cutoff for each in self._synchronisms.values())
        cutoffs = {s: max(self._highest_k(s), s * amplified) for s in harmonics}
        records = np.concatenate(
            [families_at_beam(self.wall, s, cutoffs[s], beam_over_wall) for s in harmonics]
        )
        if self.without is None:
            return records
        names = ["m", "n", "harmonic", "order"]
        return records[records[names] != named_families([self.without], self.wall)[names]]

    def _highest_k(self, harmonic: int) -> float:
        """Return the k above which no wave of low gain counts."""
        return float(max(each.highest_k(harmonic) for each in self._synchronisms.values()))

    @functools.cached_property
    def _synchronisms(self) -> dict[GuidedBeam, Synchronism]:
        z = self.wall.grid(LEAST_CELLS).z
        return {
            beam: Synchronism.of(beam, z, self.max_current, self.mode_length, self.half_waves)
            for beam in self.beams
        }
