"""Lists the TE mode families that a beam can drive in a wall, and finds those that start first.

A large cavity has thousands of candidates. Each gets a cheap lower bound on its start current.
The full search for thresholds then runs in the order of those bounds, until they rule out the rest.

Units are SI. The method is described in docs/theory/small-signal.md. The constants below are
empirical unless their comment says otherwise.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, BoolArray
from gyro_beam._linear.determinant import Determinant
from gyro_beam._linear.guided_beam import GuidedBeam
from gyro_beam._linear.sampled_wall import SampledWall
from gyro_beam._linear.synchronism import Synchronism
from gyro_beam._linear.threshold_search import Band, LinearThreshold, ThresholdSearch
from gyro_beam._orbits import guiding_centre_factor, guiding_centre_order
from gyro_beam._tube import ModeFamily, te_modes

# Returns true for a threshold that is to be left out, such as the working mode's own.
ThresholdFilter = Callable[[LinearThreshold], bool]

# The limit on families × cells × beams. A megawatt tube's plot takes a fortieth of this.
_MAX_WORK = 2e9
_MAX_RIVAL_ROOT = 450.0
# The search's coarse grid: the most that the wave's phase, or half the electrons' phase slip,
# advances in a cell, in rad. Counts of cells are rounded up so that families share their grids.
_MAX_CELL_PHASE = 0.9
_LEAST_CELLS = 48
_CELL_MULTIPLE = 16
# The search's velocity classes: the least, the pairs added per radian of rms spread in the
# transit phase, and the most.
_LEAST_CLASSES = 7
_CLASS_PAIRS_PER_RADIAN = 0.6
_MAX_SEARCH_CLASSES = 47
# A threshold on the coarse grid may be this many times the converged one.
_COARSE_GRID_MARGIN = 1.25
# A mode whose J²(κR) is under this all along the beam lies outside the beam, and is not driven.
_LEAST_BESSEL_SQUARED = 1e-5


@attrs.frozen(kw_only=True, eq=False)
class CandidateModes:
    """Every mode family that some of the `beams` can drive, at currents up to `max_current`.

    The beams differ only in their voltage and pitch factor, or in the scale of their field.
    `mode_length` and `half_waves` limit the forward waves, as in `Synchronism`. With `only`, all
    other families are left out.
    """

    wall: SampledWall
    beams: Sequence[GuidedBeam]
    max_harmonic: int
    mode_length: float
    half_waves: int
    max_current: float
    only: ModeFamily | None = None

    @property
    def families(self) -> list[ModeFamily]:
        return list(self._searches)

    def search(self, family: ModeFamily, beam: GuidedBeam) -> tuple[ThresholdSearch, Band]:
        """Return a family's search, and the band in which this beam can drive it."""
        search, bands = self._searches[family]
        low, high = bands[self.beams.index(beam)]
        return search, (low, high)

    def refuse_excess_work(self) -> None:
        """Raise InputError if a search for every beam would take hours."""
        roots = [self._highest_root(harmonic + 1) for harmonic in range(self.max_harmonic)]
        cells = [self._cells_for(root / self.wall.radius_range[1]) for root in roots]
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

    def lowest_threshold(
        self,
        family: ModeFamily,
        beam: GuidedBeam,
        is_excluded: ThresholdFilter,
        max_current: float = math.inf,
    ) -> LinearThreshold | None:
        """Return one family's lowest threshold, refined; None if it is above `max_current`."""
        max_current = min(max_current, self.max_current, beam.limiting_current)
        search, band = self.search(family, beam)
        # Without spread the bound is lower, and far cheaper.
        bound = search.lower_bound(beam, band, max_current, classes=1)
        if bound <= max_current and beam.electrons.velocity_spread:
            bound = search.lower_bound(beam, band, max_current, search.classes)
        if bound > max_current:
            return None
        lowest = None
        for rough in search.thresholds(beam, band, bound, _COARSE_GRID_MARGIN * max_current):
            if rough.current > _COARSE_GRID_MARGIN * max_current:
                break
            threshold = search.refine(beam, rough)
            if threshold.current <= max_current and not is_excluded(threshold):
                lowest, max_current = threshold, threshold.current
        return lowest

    def all_thresholds(
        self, families: Iterable[ModeFamily] | None = None
    ) -> list[list[LinearThreshold]]:
        """Return every threshold up to `max_current`, by rising current, for each of the beams.

        They are the coarse grid's, and good to some per cent. `families` restricts the search.
        """
        chosen = self.families if families is None else [f for f in families if f in self._searches]
        return [
            sorted(
                (found for family in chosen for found in self._rough_thresholds(family, beam)),
                key=lambda threshold: threshold.current,
            )
            for beam in self.beams
        ]

    def _rough_thresholds(self, family: ModeFamily, beam: GuidedBeam) -> Iterator[LinearThreshold]:
        max_current = min(self.max_current, beam.limiting_current)
        search, band = self.search(family, beam)
        bound = search.lower_bound(beam, band, max_current, classes=1)
        if bound <= max_current and beam.electrons.velocity_spread:
            bound = search.lower_bound(beam, band, max_current, search.classes)
        if bound <= max_current:
            rough = search.thresholds(beam, band, bound, max_current)
            yield from (found for found in rough if found.current <= max_current)

    def first_to_start(
        self, beam: GuidedBeam, count: int, is_excluded: ThresholdFilter
    ) -> list[LinearThreshold]:
        """Return the lowest threshold of each of the `count` families that start first."""
        bounds = {family: self._lower_bound(family, beam) for family in self.families}
        return self._search_in_order(bounds, beam, count, is_excluded)

    def first_for_each_beam(
        self, filters: Sequence[ThresholdFilter]
    ) -> Iterator[LinearThreshold | None]:
        """Yield the lowest threshold of all, for each beam and its filter.

        The beams must be the successive points of a sweep. A family's lower bound is carried from
        one point to the next, lowered by as much as the change of tuning could have lowered it.
        It is computed anew only when it no longer rules the family out.
        """
        bounds = dict.fromkeys(self.families, 0.0)
        tunings = self._cyclotron_ranges[:, 0]
        tuning_steps = abs(np.diff(tunings, prepend=tunings[0])).tolist()
        first = None
        for beam, is_excluded, step in zip(self.beams, filters, tuning_steps, strict=True):
            # The family that was first at the point before is likely to rule out most others.
            first = first and self.lowest_threshold(first.family, beam, is_excluded)
            to_beat = first.current if first else self.max_current
            for family, bound in bounds.items():
                bounds[family] = bound * math.exp(-self._tuning_sensitivity(family, beam) * step)
                if not to_beat < bounds[family] < math.inf:
                    bounds[family] = self._lower_bound(family, beam)
            first = next(iter(self._search_in_order(bounds, beam, 1, is_excluded)), None)
            yield first

    def _search_in_order(
        self,
        bounds: dict[ModeFamily, float],
        beam: GuidedBeam,
        count: int,
        is_excluded: ThresholdFilter,
    ) -> list[LinearThreshold]:
        """Search the families by rising lower bound, until none can be among the first `count`."""
        to_beat = min(self.max_current, beam.limiting_current)
        found: list[LinearThreshold] = []
        for family in sorted(bounds, key=bounds.__getitem__):
            if bounds[family] > to_beat:
                break
            if threshold := self.lowest_threshold(family, beam, is_excluded, to_beat):
                found = sorted([*found, threshold], key=lambda each: each.current)[:count]
                to_beat = found[-1].current if len(found) == count else to_beat
        return found

    def _lower_bound(self, family: ModeFamily, beam: GuidedBeam) -> float:
        """Return the cheapest bound: one velocity class, and the first interval of current."""
        search, band = self.search(family, beam)
        return search.lower_bound(beam, band, 0.0, classes=1)

    def _tuning_sensitivity(self, family: ModeFamily, beam: GuidedBeam) -> float:
        """Return the most that the logarithm of a threshold is taken to change per unit of b/γ."""
        search, (k_low, _) = self.search(family, beam)
        highest_cutoff = search.determinant.root / self.wall.radius_range[0]
        # Near cutoff a threshold changes by e for a radian of phase slip along the mode. Far from
        # cutoff there are no resonances, and it goes as a low power of β.
        beta = math.sqrt(max(k_low**2 - highest_cutoff**2, 0))
        return family.harmonic / self._least_axial_velocity / max(1 / self.mode_length, beta / 4)

    @functools.cached_property
    def _searches(self) -> dict[ModeFamily, tuple[ThresholdSearch, Array]]:
        """Each family's search, and its band for each beam, as (beams, 2)."""
        return {
            family: (self._plan_search(family, bands), bands)
            for family, bands in self._families_and_bands()
        }

    def _families_and_bands(self) -> Iterator[tuple[ModeFamily, Array]]:
        """Yield the families that reach the beam, and that some beam is in step with."""
        if self.only is not None:
            (bands,) = self._bands(self.only.harmonic, np.array([self.only.mode.root]))
            if _is_open(bands).any():
                yield self.only, bands
            return
        for harmonic in range(1, self.max_harmonic + 1):
            spectrum = te_modes(0, self._highest_root(harmonic))
            roots, all_bands = spectrum.root.tolist(), self._bands(harmonic, spectrum.root)
            for mode, root, bands in zip(spectrum.modes(), roots, all_bands, strict=True):
                for rotation in ("co", "counter") if mode.m else ("co",):
                    order = abs(guiding_centre_order(mode.m, harmonic, rotation))
                    # J rises up to an argument equal to its order, and is never small for long
                    # beyond it.
                    argument = min(root * self._max_beam_over_wall, order)
                    reaches = guiding_centre_factor(order, argument) ** 2 > _LEAST_BESSEL_SQUARED
                    if reaches and _is_open(bands).any():
                        yield ModeFamily(mode=mode, rotation=rotation, harmonic=harmonic), bands

    def _bands(self, harmonic: int, roots: Array) -> Array:
        """Return the bands of k for modes of these Bessel zeros, as (modes, beams, 2)."""
        radius_range = self.wall.radius_range
        return np.stack([s.bands(harmonic, roots, radius_range) for s in self._synchronisms], 1)

    def _plan_search(self, family: ModeFamily, bands: Array) -> ThresholdSearch:
        """Return a search whose cells and velocity classes resolve all of a family's bands."""
        is_open = _is_open(bands)
        k_low, k_high = float(bands[is_open].min()), float(bands[is_open].max())
        highest_cutoff, lowest_cutoff = (family.mode.root / a for a in self.wall.radius_range)
        # The largest |β|, propagating or cut off, and the largest phase slip δ: that of either end
        # of a band against the opposite end of the cyclotron harmonic's range.
        max_beta = math.sqrt(max(k_high**2 - lowest_cutoff**2, highest_cutoff**2 - k_low**2))
        harmonic_ranges = family.harmonic * self._cyclotron_ranges[is_open]
        max_detuning = float(abs(bands[is_open] - harmonic_ranges[:, ::-1]).max())
        phase_rate = max(max_beta, max_detuning / self._least_axial_velocity / 2)
        # Too few classes would come back into step with each other, in a Doppler-shifted wave.
        phase_spread = self._axial_velocity_spread * phase_rate * self.wall.length
        classes = _LEAST_CLASSES + 2 * math.floor(_CLASS_PAIRS_PER_RADIAN * phase_spread)
        return ThresholdSearch(
            determinant=Determinant(
                wall=self.wall,
                family=family,
                beam_radius=self.beams[0].electrons.radius,
                magnet=self.beams[0].magnet,
                cells=self._cells_for(phase_rate),
            ),
            k_low=k_low,
            k_high=k_high,
            least_axial_velocity=self._least_axial_velocity,
            classes=min(classes, _MAX_SEARCH_CLASSES),
        )

    def _cells_for(self, phase_rate: float) -> int:
        """Return the number of cells that resolves a phase which advances at this rate in rad/m."""
        cells = max(phase_rate * self.wall.length / _MAX_CELL_PHASE, _LEAST_CELLS)
        return _CELL_MULTIPLE * math.ceil(cells / _CELL_MULTIPLE)

    def _highest_root(self, harmonic: int) -> float:
        """Return the Bessel zero above which a mode is cut off everywhere, in every band."""
        highest_k = max(synchronism.highest_k(harmonic) for synchronism in self._synchronisms)
        return highest_k * self.wall.radius_range[1]

    @functools.cached_property
    def _synchronisms(self) -> list[Synchronism]:
        z = self.wall.grid(_LEAST_CELLS).z
        return [
            Synchronism.of(beam, z, self.max_current, self.mode_length, self.half_waves)
            for beam in self.beams
        ]

    @functools.cached_property
    def _cyclotron_ranges(self) -> Array:
        """The lowest and the highest b/γ, as (beams, 2)."""
        return np.array([(s.lowest_cyclotron, s.highest_cyclotron) for s in self._synchronisms])

    @functools.cached_property
    def _least_axial_velocity(self) -> float:
        return min(synchronism.slowest for synchronism in self._synchronisms)

    @functools.cached_property
    def _axial_velocity_spread(self) -> float:
        """The largest relative spread of βz, which at one energy is α² times that of β⊥."""
        return max(b.electrons.velocity_spread * b.electrons.pitch_factor**2 for b in self.beams)

    @functools.cached_property
    def _max_beam_over_wall(self) -> float:
        """The largest R/a along the wall."""
        grid, beam = self.wall.grid(_LEAST_CELLS), self.beams[0]
        centre_radius = beam.electrons.radius / np.sqrt(beam.magnet.compression(grid.z, grid.z[0]))
        return (centre_radius / grid.radius).max()


def _is_open(bands: Array) -> BoolArray:
    """Return which of these (beams, 2) bands are not empty."""
    return bands[:, 0] < bands[:, 1]
