"""Finds the thresholds of one mode family in a band of k, from the lowest current upward.

The plane of k and current is sampled row by row, each row at one current. Round a rectangle of
samples that holds a zero of the determinant D, the phase of D winds by 2π. Newton's method then
locates the zero, and finer grids refine it. No cold resonance is needed as a starting point, so
backward waves and the oscillations of an output taper are found too.

Units are SI. The equations are in docs/theory/small-signal.md. The constants below are empirical
unless their comment says otherwise.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, ComplexArray, converge
from gyro_beam._linear.determinant import Determinant
from gyro_beam._linear.guided_beam import GuidedBeam
from gyro_beam._tube import ModeFamily
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER

# The lowest and the highest k, in rad/m. A band whose ends are not in that order is empty.
Band = tuple[float, float]

# The cold-profile estimate is taken to exceed a true threshold by at most this factor. Since it
# ignores the phase of the beam's loading, the factor is seldom over 1.3.
_ESTIMATE_MARGIN = 2.5

# The samples of k. Neighbours differ by at most this much in guide and transit phase, in rad.
_MAX_PHASE_STEP = 0.9
_FIRST_SAMPLES = 9
_MAX_BISECTIONS = 30
_GUIDE_PHASE_CELLS = 32
# Where the phase of D jumps by more than this between samples, the interval is subdivided. It is
# half of the π at which the direction of a jump becomes ambiguous.
_MAX_PHASE_JUMP = math.pi / 2
_SUBDIVISIONS = 6
_MAX_SUBDIVISION_ROUNDS = 12
_MAX_SAMPLES = 50_000
# The current of one row over that of the row before.
_CURRENT_RATIO = 1.6

# Newton's method. The steps are relative. The tolerance and the longest step in k are in units of
# βz/(the wall's length), the change of k that moves the transit phase by a radian.
_NEWTON_ITERATIONS = 30
_NEWTON_TOLERANCE = 1e-3
_DIFFERENCE_STEP_K = 1e-9
_DIFFERENCE_STEP_CURRENT = 1e-4
_MAX_CURRENT_STEP = 0.7

# The refinement of a threshold: the relative error of the current, and the limits on the work.
_TOLERANCE = 0.002
_MAX_CLASSES = 191
_MAX_GRID_REFINEMENTS = 6


@attrs.frozen(kw_only=True)
class LinearThreshold:
    """A beam current at which a wave of vacuum wavenumber k neither grows nor decays.

    `error` estimates the relative error of the current. It is infinite until refinement converges.
    """

    family: ModeFamily
    k: float
    current: float
    error: float = math.inf

    @property
    def frequency(self) -> float:
        return self.k * HERTZ_PER_WAVENUMBER


@attrs.frozen(kw_only=True, eq=False)
class ThresholdSearch:
    """The search of one mode family, for k from `k_low` to `k_high`, on a coarse grid along z.

    One search serves several beams. `least_axial_velocity` is the least βz of any of them, and
    `classes` is the number of velocity classes that sample their spread.
    """

    determinant: Determinant
    k_low: float
    k_high: float
    least_axial_velocity: float
    classes: int

    def lower_bound(self, beam: GuidedBeam, band: Band, max_current: float, classes: int) -> float:
        """Return a current below which the family does not start, by the cold-profile estimate.

        Depression detunes the beam, so each interval of current takes its own estimate, up to the
        interval that holds `max_current`.
        """
        k, log_cold = self._cold_samples_in(band)
        if not k.size:
            return math.inf
        start, interval = 0.0, 2 * self._current_per_radian(beam)
        while start <= max_current:
            middle = start + interval / 2
            loading = self.determinant.beam_loading(k, log_cold, beam, middle, classes)
            bound = 1 / (_ESTIMATE_MARGIN * float(loading.max()) + 1e-30)  # Eq. (S17)
            if bound < start + interval:
                return max(start, bound)
            start += interval
        return start

    def thresholds(
        self, beam: GuidedBeam, band: Band, lower_bound: float, max_current: float
    ) -> Iterator[LinearThreshold]:
        """Yield the unrefined thresholds up to `max_current`, by rising current.

        The first row is at no current, so `lower_bound` only places the second.
        """
        k, log_cold = self._cold_samples_in(band)
        max_current = min(max_current, beam.limiting_current)
        max_step = self._current_per_radian(beam)
        lower, upper = 0.0, min(_ESTIMATE_MARGIN * lower_bound, max_step, max_current)
        lower_row = log_cold - 1j * self._guide_phase(k)
        found: list[LinearThreshold] = []
        while k.size and lower < max_current:
            rows = np.vstack([lower_row, self._rows(beam, (upper,), k)])
            k, rows = _resolve_phase(k, rows, functools.partial(self._rows, beam, (lower, upper)))
            zeros = self._zeros_between(beam, k, rows, lower, upper)
            for zero in sorted(zeros, key=lambda threshold: threshold.current):
                if not any(_coincide(zero, other) for other in found):
                    found.append(zero)
                    yield zero
            lower, lower_row = upper, rows[1]
            upper = min(_CURRENT_RATIO * upper, upper + max_step, max_current)

    def refine(self, beam: GuidedBeam, rough: LinearThreshold) -> LinearThreshold:
        """Add velocity classes, and then halve the cells, until the current has converged."""
        threshold, classes, class_error = rough, self.classes, 0.0
        if beam.electrons.velocity_spread:
            counts = [classes]
            while counts[-1] < _MAX_CLASSES:
                counts.append(min(2 * counts[-1] + 1, _MAX_CLASSES))
            more_classes = [(self.determinant, count) for count in counts[1:]]
            answers, class_error = _converge_zero(beam, rough, more_classes, _relative_change)
            if class_error <= _TOLERANCE:
                answers.pop()  # it only confirmed that the cheaper sample before it is enough
            elif len(answers) < len(counts):
                return answers[-1]  # Newton's method lost the zero
            threshold, classes = answers[-1], counts[len(answers) - 1]

        finer_grids = ((determinant, classes) for determinant in self._finer_determinants())
        answers, grid_error = _converge_zero(beam, threshold, finer_grids, _richardson_error)
        if grid_error > _TOLERANCE:
            return answers[-1]
        coarse, fine = answers[-2:]
        return attrs.evolve(  # Eq. (S20)
            fine,
            k=fine.k + (fine.k - coarse.k) / 3,
            current=fine.current + (fine.current - coarse.current) / 3,
            error=class_error + grid_error,
        )

    def _finer_determinants(self) -> Iterator[Determinant]:
        determinant = self.determinant
        for _ in range(_MAX_GRID_REFINEMENTS):
            determinant = determinant.refined()
            yield determinant

    @functools.cached_property
    def _cutoffs(self) -> Array:
        grid = self.determinant.wall.grid(_GUIDE_PHASE_CELLS)
        return self.determinant.root * np.sqrt(grid.inverse_radius_squared)

    def _guide_phase(self, k: Array) -> Array:
        """Return ∫ Re β dz, which is most of the change of D's phase with k.

        The rows have it taken out. That changes no winding, and lets fewer samples resolve them.
        """
        beta = np.sqrt(np.maximum(k[:, None] ** 2 - self._cutoffs**2, 0))
        return beta.mean(axis=1) * self.determinant.wall.length

    def _rows(self, beam: GuidedBeam, currents: tuple[float, ...], k: Array) -> ComplexArray:
        """Return ln D less the guide's phase, as (currents, k)."""
        rows = [self.determinant.log_hot(k, beam, current, self.classes) for current in currents]
        return np.array(rows) - 1j * self._guide_phase(k)

    @functools.cached_property
    def _cold_samples(self) -> tuple[Array, ComplexArray]:
        """Values of k that resolve the guide and transit phases and each resonance, and ln D."""
        half_transit_per_k = 0.5 * self.determinant.wall.length / self.least_axial_velocity
        k = np.linspace(self.k_low, self.k_high, _FIRST_SAMPLES)
        for _ in range(_MAX_BISECTIONS):
            too_wide = np.diff(self._guide_phase(k) + half_transit_per_k * k) > _MAX_PHASE_STEP
            if not too_wide.any():
                break
            k = np.sort(np.concatenate([k, _subdivide(k, too_wide, 2)]))

        def cold_row(k: Array) -> ComplexArray:
            return (self.determinant.log_cold(k) - 1j * self._guide_phase(k))[None]

        k, rows = _resolve_phase(k, cold_row(k), cold_row)
        return k, rows[0] + 1j * self._guide_phase(k)

    def _cold_samples_in(self, band: Band) -> tuple[Array, ComplexArray]:
        """Return the samples that cover a band, with one beyond each of its ends."""
        k, log_cold = self._cold_samples
        if band[0] >= band[1]:
            return k[:0], log_cold[:0]
        first, last = np.searchsorted(k, band)
        covering = slice(max(first - 1, 0), last + 1)
        return k[covering], log_cold[covering]

    def _current_per_radian(self, beam: GuidedBeam) -> float:
        """Return the current whose depression shifts the transit phase by a radian."""
        if beam.radius_ratio is None:
            return math.inf
        wall, harmonic = self.determinant.wall, self.determinant.family.harmonic
        at_limit = beam.resonant_wavenumber(wall.z[:1], harmonic, beam.limiting_current)
        detuning = float((at_limit - beam.resonant_wavenumber(wall.z[:1], harmonic, 0))[0])
        return beam.limiting_current * self.least_axial_velocity / (detuning * wall.length)

    def _zeros_between(
        self, beam: GuidedBeam, k: Array, rows: ComplexArray, lower: float, upper: float
    ) -> Iterator[LinearThreshold]:
        """Yield a threshold for each rectangle between two rows round which the phase winds."""
        along_lower, along_upper = _wrap(np.diff(rows.imag))
        upward = _wrap(rows[1].imag - rows[0].imag)
        winding = along_lower + upward[1:] - along_upper - upward[:-1]  # Eq. (S18)
        for left in np.flatnonzero(abs(winding) > math.pi):
            centre = LinearThreshold(
                family=self.determinant.family,
                k=float(k[left : left + 2].mean()),
                current=(lower + upper) / 2,
            )
            zero = _newton(self.determinant, beam, centre, self.classes)
            if zero and lower / _CURRENT_RATIO <= zero.current <= upper * _CURRENT_RATIO:
                yield zero
            else:
                yield centre  # Newton's method strayed, but the winding proves that a zero is near


def _wrap(angle: Array) -> Array:
    """Return the equal angle between −π and π."""
    return (angle + math.pi) % (2 * math.pi) - math.pi


def _subdivide(k: Array, marked: ArrayLike, parts: int) -> Array:
    """Return the points that cut each marked interval of k into equal parts."""
    fractions = np.arange(1, parts) / parts
    intervals = np.flatnonzero(marked)
    return (k[intervals, None] + np.outer(np.diff(k)[intervals], fractions)).ravel()


def _resolve_phase(
    k: Array, rows: ComplexArray, rows_at: Callable[[Array], ComplexArray]
) -> tuple[Array, ComplexArray]:
    """Add samples of k until no row of ln D jumps in phase from one sample to the next."""
    for _ in range(_MAX_SUBDIVISION_ROUNDS):
        jumps = (abs(_wrap(np.diff(rows.imag))) > _MAX_PHASE_JUMP).any(axis=0)
        if not jumps.any() or k.size > _MAX_SAMPLES:
            break
        added = _subdivide(k, jumps, _SUBDIVISIONS)
        order = np.argsort(merged := np.concatenate([k, added]))
        k, rows = merged[order], np.hstack([rows, rows_at(added)])[:, order]
    return k, rows


def _coincide(one: LinearThreshold, other: LinearThreshold) -> bool:
    """Return whether Newton's method has led to the same zero twice."""
    same_k = math.isclose(one.k, other.k, rel_tol=1e-7)
    return same_k and math.isclose(one.current, other.current, rel_tol=_NEWTON_TOLERANCE)


def _relative_change(finer: LinearThreshold, coarser: LinearThreshold) -> float:
    return abs(finer.current / coarser.current - 1)


def _richardson_error(finer: LinearThreshold, coarser: LinearThreshold) -> float:
    """The scheme is of second order, so a third of the last change is still to come."""
    return abs(finer.current - coarser.current) / 3 / finer.current


def _converge_zero(
    beam: GuidedBeam,
    start: LinearThreshold,
    resolutions: Iterable[tuple[Determinant, int]],
    error_of: Callable[[LinearThreshold, LinearThreshold], float],
) -> tuple[list[LinearThreshold], float]:
    """Follow a zero through ever finer resolutions, each a grid and a number of classes.

    Return `start` and each answer after it, and the error of the last. The answers end early if
    they agree, or if Newton's method loses the zero.
    """
    answers = [start]

    def solve_each() -> Iterator[LinearThreshold]:
        yield start
        for determinant, classes in resolutions:
            if (finer := _newton(determinant, beam, answers[-1], classes)) is None:
                return
            answers.append(finer)
            yield finer

    return answers, converge(solve_each(), error_of, _TOLERANCE).error


def _newton(
    determinant: Determinant, beam: GuidedBeam, guess: LinearThreshold, classes: int
) -> LinearThreshold | None:
    """Return the zero of D near a guess, by damped Newton steps; None if they do not converge."""
    k, current = guess.k, guess.current
    k_step = _DIFFERENCE_STEP_K * k
    k_per_radian = beam.electrons.axial_velocity() / determinant.wall.length
    for _ in range(_NEWTON_ITERATIONS):
        log_d, at_higher_k = determinant.log_hot(np.array([k, k + k_step]), beam, current, classes)
        lower_current = current * (1 - _DIFFERENCE_STEP_CURRENT)
        at_lower_current = determinant.log_hot(np.array([k]), beam, lower_current, classes)[0]
        # The derivatives of ln D by k and by ln I_b.
        by_k = np.expm1(at_higher_k - log_d) / k_step
        by_current = -np.expm1(at_lower_current - log_d) / _DIFFERENCE_STEP_CURRENT
        # The real and the imaginary part of Eq. (S19), by Cramer's rule.
        jacobian = (by_k.conjugate() * by_current).imag
        if not abs(jacobian) > 0:
            return None
        k_change, relative_change = -by_current.imag / jacobian, by_k.imag / jacobian
        damping = max(1.0, abs(relative_change) / _MAX_CURRENT_STEP, abs(k_change) / k_per_radian)
        k, current = k + k_change / damping, current * (1 + relative_change / damping)
        if current > beam.limiting_current or not k > 0:
            return None
        if max(abs(relative_change), abs(k_change) / k_per_radian) < _NEWTON_TOLERANCE:
            return attrs.evolve(guess, k=float(k), current=float(current))
    return None
