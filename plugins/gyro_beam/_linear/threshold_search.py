"""Finds the thresholds of many mode families at once, from the lowest current upward.

A cheap estimate bounds each family's start current from below, which rules most of them out. For
the others, the plane of k and current is sampled row by row, each row at one current. Round a
rectangle of samples that holds a zero of the determinant D, the phase of D winds by 2π. No cold
resonance is needed as a starting point, so backward waves and the oscillations of an output taper
are found too. The estimate is of first order in the current, so it rules out no family whose gain
is high.

Units are SI. The equations are in docs/theory/small-signal.md. The constants below are empirical
unless their comment says otherwise.
"""

import collections
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, BoolArray, ComplexArray, IntArray
from gyro_beam._linear.determinant import Determinant, wrap
from gyro_beam._linear.families import family_of, least_beta
from gyro_beam._linear.zeros import LinearThreshold, are_same, newton

# The cold-profile estimate is taken to exceed a true threshold by at most this factor. Since it
# ignores the phase of the beam's loading, the factor is seldom over 1.3.
_ESTIMATE_MARGIN = 2.5

# The samples of k. Neighbours differ by at most this much in guide and transit phase, in rad.
_MAX_PHASE_STEP = 0.9
_FIRST_SAMPLES = 5
# Where the phase of D jumps by more than this between samples, the interval is subdivided. It is
# half of the π at which the direction of a jump becomes ambiguous.
_MAX_PHASE_JUMP = math.pi / 2
_SUBDIVISIONS = 6
_MAX_SUBDIVISION_ROUNDS = 12
_MAX_SAMPLES_OF_FAMILY = 50_000
# An edge between two rows is halved up to this many times, where the gain is high.
_MAX_HALVINGS = 6
# The steps along each such edge, where a winding is in doubt.
_STEPS_OF_RECOUNT = 32
# The current of one row over that of the row before.
CURRENT_RATIO = 1.6

# A zero is first sought at this many places across its rectangle, by interpolation.
_PLACES_ACROSS = 33
# Newton's last step. It leaves an error of about its square, far under the coarse grid's own.
_ROUGH_TOLERANCE = 0.03


class _Samples(NamedTuple):
    """Points in order of family and then of k. `values` has a row for each quantity."""

    family: IntArray
    k: Array
    values: ComplexArray

    def of(self, chosen: BoolArray) -> "_Samples":
        """Return the samples of the chosen families."""
        kept = np.flatnonzero(chosen[self.family])
        return _Samples(self.family[kept], self.k[kept], self.values[:, kept])

    @property
    def is_interval(self) -> BoolArray:
        """Whether each sample and the next are of one family."""
        return self.family[1:] == self.family[:-1]


class ThresholdSearch:
    """The search of a determinant's families, on their coarse grids. It can be taken up again.

    `least_axial_velocity` is the least βz on the wall, at any current that will be searched.
    """

    def __init__(self, determinant: Determinant, least_axial_velocity: float) -> None:
        self.determinant, self._least_axial_velocity = determinant, least_axial_velocity
        self._cold = self._cold_samples()
        count = len(determinant.families)
        # A family does not start below its bound. Depression detunes the beam, so each interval of
        # current takes its own estimates: first without spread, which gives a lower bound and is
        # far cheaper, and then with it. If neither clears the interval, the rows begin.
        self.bound, self._interval_start = np.zeros(count), np.zeros(count)
        self._estimates_made = np.zeros(count, int)
        self._estimates_needed = 2 if determinant.beam.electrons.velocity_spread else 1
        # The current of each family's last row, and that row where the current is above zero.
        self._searched_to = np.zeros(count)
        self._last_rows: dict[int, _Samples] = {}
        self._found: dict[int, list[LinearThreshold]] = collections.defaultdict(list)

    def least_estimate(self) -> float:
        """Return a current near or below which the first of all families may start."""
        self._estimate(self.bound == 0, spread=False)
        return _ESTIMATE_MARGIN * float(self.bound.min())

    def advance(self, limits: Array, reach: float = 1.0) -> list[tuple[int, LinearThreshold]]:
        """Return the thresholds that are new, each after its family's index, by rising current.

        Every family that may start under its entry in `limits` is searched to `reach` times that.
        """
        while (due := (self.bound <= limits) & ~self._may_start).any():
            self._estimate(due & (self._estimates_made == 1), spread=True)
            self._estimate(due & (self._estimates_made == 0), spread=False)
        ends = np.minimum(reach * limits, self.determinant.beam.limiting_current)
        found = []
        while (due := (self.bound <= limits) & (self._searched_to < ends)).any():
            lower, step = self._searched_to, self._current_per_radian
            upper = np.where(
                lower > 0,
                np.minimum(CURRENT_RATIO * lower, lower + step),
                np.minimum(_ESTIMATE_MARGIN * self.bound, self._interval_start + step),
            )
            upper = np.where(due, np.minimum(upper, ends), lower)
            found += self._new_zeros(self._next_rows(due, lower, upper), lower, upper)
            self._searched_to = upper
        return sorted(found, key=lambda pair: pair[1].current)

    @property
    def _may_start(self) -> BoolArray:
        return self._estimates_made == self._estimates_needed

    def _estimate(self, due: BoolArray, *, spread: bool) -> None:
        """Raise these families' bounds, by the cold-profile estimate for their present interval."""
        if not due.any():
            return
        family, k, (log_cold,) = self._cold.of(due)
        start, length = self._interval_start, 2 * self._current_per_radian
        middle = (start + length / 2)[family]
        loading = self.determinant.beam_loading(family, k, log_cold, middle, spread=spread)
        largest = np.maximum.reduceat(loading, np.flatnonzero(np.diff(family, prepend=-1)))
        bound = np.zeros(due.size)
        bound[due] = 1 / (_ESTIMATE_MARGIN * largest + 1e-30)  # Eq. (S17)
        self._estimates_made[due] += 1
        inside = due & ~(bound > start + length)
        self.bound[inside] = np.fmax(self.bound, bound)[inside]
        # A bound beyond its interval clears that, and one far beyond clears the next ones too.
        while (cleared := bound > start + length).any():
            start[cleared] += length[cleared]
            self.bound[cleared], self._estimates_made[cleared] = start[cleared], 0
            bound *= self._least_bound_ratio * (start < self.determinant.beam.limiting_current)
        families = self.determinant.families
        amplified = due & families["whole_band"] & (self.bound >= families["high_gain_current"])
        self.bound[amplified] = families["high_gain_current"][amplified]
        self._estimates_made[amplified] = self._estimates_needed
        start[amplified] = np.minimum(start, self.bound)[amplified]

    @functools.cached_property
    def _least_bound_ratio(self) -> Array:
        """The least that a family's bound is taken to be, over that of the interval before.

        Near cutoff a threshold changes by e for a radian of phase slip along the mode, which
        usually fills under half of the wall. Far from cutoff it goes as a low power of β.
        """
        wall, families = self.determinant.wall, self.determinant.families
        return np.exp(-1 / np.maximum(least_beta(families) * wall.length / 8, 1))

    @functools.cached_property
    def _current_per_radian(self) -> Array:
        """For each family, the current whose depression shifts the transit phase by a radian."""
        wall, beam = self.determinant.wall, self.determinant.beam
        harmonic = self.determinant.families["harmonic"]
        if beam.radius_ratio is None:
            return np.full(harmonic.size, math.inf)
        # Up to the undepressed beam's limit, the depression is nearly in proportion to the current.
        current = beam.electrons.limiting_current(beam.radius_ratio)
        depressed = beam.resonant_wavenumber(wall.z[:1], 1, current)
        detuning = harmonic * (depressed - beam.resonant_wavenumber(wall.z[:1], 1, 0))
        return current * self._least_axial_velocity / (detuning * wall.length)

    def _cold_samples(self) -> _Samples:
        """Return values of k that resolve the guide and transit phases and each resonance; ln D."""
        determinant, families = self.determinant, self.determinant.families
        half_transit_per_k = 0.5 * determinant.wall.length / self._least_axial_velocity
        low, high = families["k_low"], families["k_high"]
        # In a pipe D has a branch point at cutoff, with zeros of opposite winding on either side.
        first = [*np.linspace(low, high, _FIRST_SAMPLES), families["lowest_cutoff"].clip(low, high)]
        samples = _subdivided(
            np.arange(len(families)).repeat(len(first)),
            np.sort(first, axis=0).T.ravel(),
            lambda family, k: (determinant.guide_phase(family, k) + half_transit_per_k * k)[None],
            lambda phases: np.ceil(np.diff(phases[0]) / _MAX_PHASE_STEP).astype(int),
        )
        family, k, rows = _subdivided(
            samples.family, samples.k, lambda *at: self._row(*at)[None], _parts_for_jumps
        )
        return _Samples(family, k, rows + 1j * self._guide_phase(family, k))

    def _row(self, family: IntArray, k: Array, currents: Array | None = None) -> ComplexArray:
        """Return ln D less the guide's phase, at each family's current.

        To take that phase out changes no winding, and lets fewer samples resolve a row.
        """
        determinant = self.determinant
        if currents is None:
            log_d = determinant.log_cold(family, k)
        else:
            log_d = determinant.log_hot(family, k, currents[family])
        return log_d - 1j * self._guide_phase(family, k)

    def _guide_phase(self, family: IntArray, k: Array) -> Array:
        """Return the guide's phase in D. That of a whole band is taken out already."""
        in_d = ~self.determinant.families["whole_band"][family]
        return in_d * self.determinant.guide_phase(family, k)

    def _next_rows(self, due: BoolArray, lower: Array, upper: Array) -> _Samples:
        """Return the rows at the lower and the upper currents, and remember the upper."""
        family, k, log_cold = self._cold.of(due & (lower == 0))
        cold_rows = log_cold - 1j * self._guide_phase(family, k)
        self._last_rows |= _by_family(_Samples(family, k, cold_rows))
        last = [self._last_rows[index] for index in np.flatnonzero(due).tolist()]
        family, k, lower_row = (np.concatenate(parts, -1) for parts in zip(*last, strict=True))
        rows = _subdivided(
            family,
            k,
            lambda family, k: np.array([self._row(family, k, each) for each in (lower, upper)]),
            _parts_for_jumps,
            known=np.vstack([lower_row, self._row(family, k, upper)]),
        )
        self._last_rows |= _by_family(rows._replace(values=rows.values[1:]))
        return rows

    def _new_zeros(
        self, rows: _Samples, lower: Array, upper: Array
    ) -> list[tuple[int, LinearThreshold]]:
        """Return a threshold for each rectangle between two rows round which the phase winds."""
        along_lower, along_upper = wrap(np.diff(rows.values.imag))
        currents = np.array([lower, upper])[:, rows.family]
        upward = self._turn_upward(rows.family, rows.k, currents, rows.values.imag)
        winding = along_lower + upward[1:] - along_upper - upward[:-1]  # Eq. (S18)
        left = np.flatnonzero((abs(winding) > math.pi) & rows.is_interval)
        family = rows.family[left]
        lower, upper = lower[family], upper[family]
        across, up = _interpolated_zeros(rows.values[:, left], rows.values[:, left + 1])
        guesses = rows.k[left] + across * np.diff(rows.k)[left], lower + up * (upper - lower)
        zeros = newton(self.determinant, family, *guesses, _ROUGH_TOLERANCE)
        stayed = (lower / CURRENT_RATIO <= zeros[1]) & (zeros[1] <= upper * CURRENT_RATIO)
        # Where Newton's method strayed, a winding still proves that a zero is near the guess. But a
        # whole turn along one edge may have gone unseen, so it is counted again in short steps.
        is_zero = stayed.copy()
        for i in np.flatnonzero(~stayed).tolist():
            steps = np.linspace(lower[i], upper[i], _STEPS_OF_RECOUNT + 1).repeat(2)
            sides = np.resize(rows.k[left[i] : left[i] + 2], steps.size)
            log_d = self.determinant.log_hot(np.full(steps.size, family[i]), sides, steps)
            up_left, up_right = wrap(np.diff(log_d.imag.reshape(-1, 2), axis=0)).sum(axis=0)
            is_zero[i] = abs((along_lower - along_upper)[left[i]] + up_right - up_left) > math.pi
        new = []
        for index, k, current in zip(
            family[is_zero].tolist(),
            *np.where(stayed, zeros, guesses)[:, is_zero].tolist(),
            strict=True,
        ):
            named = family_of(self.determinant.families[index])
            found = LinearThreshold(family=named, k=k, current=current)
            if not any(are_same(self.determinant, found, other) for other in self._found[index]):
                self._found[index].append(found)
                new.append((index, found))
        return new

    def _turn_upward(
        self, family: IntArray, k: Array, currents: Array, phases: Array, halvings: int = 0
    ) -> Array:
        """Return the turn of D's phase along edges of constant k, whose ends are as (2, edges).

        At high gain it may exceed π, so an edge along which it is large is halved.
        """
        turn = wrap(phases[1] - phases[0])
        large = (abs(turn) > _MAX_PHASE_JUMP) & self.determinant.families["whole_band"][family]
        if halvings < _MAX_HALVINGS and large.any():
            family, k, middle = family[large], k[large], currents[:, large].mean(axis=0)
            at_middle = self.determinant.log_hot(family, k, middle).imag
            halves = _halved(currents[:, large], middle), _halved(phases[:, large], at_middle)
            parts = self._turn_upward(family.repeat(2), k.repeat(2), *halves, halvings + 1)
            turn[large] = parts[::2] + parts[1::2]
        return turn


def _halved(ends: Array, middle: Array) -> Array:
    """Return the ends of each edge's lower and upper half, as (2, 2 × edges)."""
    return np.array([[ends[0], middle], [middle, ends[1]]]).swapaxes(1, 2).reshape(2, -1)


def _by_family(samples: _Samples) -> dict[int, _Samples]:
    family, k, values = samples
    starts = np.flatnonzero(np.diff(family, prepend=-1)).tolist()
    parts = map(slice, starts, [*starts[1:], None])
    return {
        int(family[part.start]): _Samples(family[part], k[part], values[:, part]) for part in parts
    }


def _parts_for_jumps(rows: ComplexArray) -> IntArray:
    """Return the parts into which to cut each interval: one, unless a row's phase jumps there."""
    jumps = (abs(wrap(np.diff(rows.imag))) > _MAX_PHASE_JUMP).any(axis=0)
    return np.where(jumps, _SUBDIVISIONS, 1)


def _subdivided(
    family: IntArray,
    k: Array,
    values_at: Callable[[IntArray, Array], np.ndarray],
    parts_for: Callable[[np.ndarray], IntArray],
    known: ComplexArray | None = None,
) -> _Samples:
    """Cut the intervals of k into equal parts, until `parts_for` the values asks for no more."""
    samples = _Samples(family, k, values_at(family, k) if known is None else known)
    for _ in range(_MAX_SUBDIVISION_ROUNDS):
        family, k, values = samples
        parts = parts_for(values)
        cut = np.flatnonzero((parts > 1) & samples.is_interval)
        cut = cut[np.bincount(family)[family[cut]] <= _MAX_SAMPLES_OF_FAMILY]
        if not cut.size:
            break
        # Each new point's interval, and its count from 1 within that interval.
        left = cut.repeat(parts[cut] - 1)
        count = np.arange(1, left.size + 1) - np.searchsorted(left, left)
        added = k[left] + (k[left + 1] - k[left]) * count / parts[left]
        samples = _Samples(
            np.insert(family, left + 1, family[left]),
            np.insert(k, left + 1, added),
            np.insert(values, left + 1, values_at(family[left], added), axis=1),
        )
    return samples


def _interpolated_zeros(left: ComplexArray, right: ComplexArray) -> tuple[Array, Array]:
    """Return where a bilinear D vanishes in each rectangle, as shares of its width and height.

    The arguments are ln D at the lower and upper corners of either side, as (2, rectangles).
    """
    across = np.linspace(0, 1, _PLACES_ACROSS)[:, None, None]
    scale = np.maximum(left.real, right.real).max(axis=0)
    d = (1 - across) * np.exp(left - scale) + across * np.exp(right - scale)
    # At each place across, D vanishes at a complex height. The nearest to the rectangle is taken.
    height = d[:, 0] / (d[:, 0] - d[:, 1])
    inside = np.clip(height.real, 1 / _PLACES_ACROSS, 1)
    best = abs(height - inside).argmin(axis=0)
    return across.ravel()[best], inside[best, np.arange(best.size)]
