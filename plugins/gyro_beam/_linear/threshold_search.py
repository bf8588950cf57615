"""Every threshold of one family in a band, from the lowest current upward.

The plane of k and current is covered row by row. Round a cell that holds a threshold, the phase
of the determinant turns once. No threshold needs a cold resonance to start from, so the scan also
finds those of the output taper and of backward waves.
"""

import functools
import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, ComplexArray
from gyro_beam._linear.small_signal import Determinant, Drive
from gyro_beam._tube import Family
from gyro_waveguide.constants import SPEED_OF_LIGHT

Band = tuple[float, float]

# The shortlist takes the cold-profile estimate to be too high by at most this factor. As
# `Determinant.response` ignores the phase of the beam's load, it is seldom over 1.3.
GENEROSITY = 2.5
TOLERANCE = 0.002
_ROW_RATIO = 1.6
_PHASE_STEP = 0.9
_LARGEST_JUMP = math.pi / 2
_MOST_CLASSES = 191
_REFINEMENTS = 6
# A threshold on the scan's coarse grid may be this much above the converged one.
SCAN_SLACK = 1.25


@attrs.frozen(kw_only=True)
class LinearThreshold:
    """A current at which a wave of wavenumber k neither grows nor decays.

    `error` estimates the relative error of the current.
    """

    family: Family
    k: float
    current: float
    error: float = math.inf

    @property
    def frequency(self) -> float:
        return self.k * SPEED_OF_LIGHT / (2 * math.pi)


def _wrapped(angle: Array) -> Array:
    return (angle + math.pi) % (2 * math.pi) - math.pi


def _between(k: Array, coarse: ArrayLike, parts: int) -> Array:
    """Return the points that cut each marked interval into equal parts."""
    fractions = np.arange(1, parts) / parts
    marked = np.flatnonzero(coarse)
    return (k[marked, None] + np.outer(np.diff(k)[marked], fractions)).ravel()


def _resolve(
    k: Array, rows: ComplexArray, evaluate: Callable[[Array], ComplexArray]
) -> tuple[Array, ComplexArray]:
    """Add wavenumbers until the phase of each row of ln D moves little from one to the next."""
    for _ in range(12):
        coarse = (abs(_wrapped(np.diff(rows.imag))) > _LARGEST_JUMP).any(axis=0)
        if not coarse.any() or k.size > 50_000:
            break
        added = _between(k, coarse, 6)
        order = np.argsort(merged := np.concatenate([k, added]))
        k, rows = merged[order], np.hstack([rows, evaluate(added)])[:, order]
    return k, rows


@attrs.frozen(kw_only=True, eq=False)
class ThresholdSearch:
    """The search of one family, for k from `low` to `high`.

    `speed` is the least axial velocity, over c, of the beams that it will be asked about, and
    `classes` is how many velocity classes stand for their spread.
    """

    determinant: Determinant
    low: float
    high: float
    speed: float
    classes: int

    @functools.cached_property
    def _cutoffs(self) -> Array:
        return self.determinant.family.mode.root * np.sqrt(
            self.determinant.wall.grid(32)[2][0].real
        )

    def _guide_phase(self, k: Array) -> Array:
        """Return ∫ Re β dz, by which the phase of D mainly turns with k."""
        beta = np.sqrt(np.maximum(k[:, None] ** 2 - self._cutoffs**2, 0))
        return beta.mean(axis=1) * self.determinant.wall.length

    @functools.cached_property
    def _cold(self) -> tuple[Array, ComplexArray]:
        """Return wavenumbers that resolve the guide, the transit and each resonance, and ln D."""
        transit = 0.5 * self.determinant.wall.length / self.speed
        k = np.linspace(self.low, self.high, 9)
        for _ in range(30):
            coarse = np.diff(self._guide_phase(k) + transit * k) > _PHASE_STEP
            if not coarse.any():
                break
            k = np.sort(np.concatenate([k, _between(k, coarse, 2)]))

        def cold(k: Array) -> ComplexArray:
            return (self.determinant.cold(k) - 1j * self._guide_phase(k))[None]

        k, rows = _resolve(k, cold(k), cold)
        return k, rows[0] + 1j * self._guide_phase(k)

    def _within(self, band: Band) -> tuple[Array, ComplexArray]:
        k, cold = self._cold
        if band[0] >= band[1]:
            return k[:0], cold[:0]
        first, last = np.searchsorted(k, band)
        return k[max(first - 1, 0) : last + 1], cold[max(first - 1, 0) : last + 1]

    def _current_per_radian(self, drive: Drive) -> float:
        """Return the current whose depression shifts the electrons' phase by a radian in all."""
        if drive.radius_ratio is None:
            return math.inf
        z, harmonic = self.determinant.wall.z[:1], self.determinant.family.harmonic
        shift = drive.resonance(z, harmonic, drive.most_current) - drive.resonance(z, harmonic, 0)
        return drive.most_current * self.speed / (float(shift[0]) * self.determinant.wall.length)

    def floor(self, drive: Drive, band: Band, ceiling: float, classes: int) -> float:
        """Return a current below which the family does not start, by the cold-profile estimate.

        Depression retunes the beam, so it takes an estimate for each stretch of current, up to
        the stretch that holds `ceiling`.
        """
        k, cold = self._within(band)
        if not k.size:
            return math.inf
        start, stride = 0.0, 2 * self._current_per_radian(drive)
        while start <= ceiling:
            response = self.determinant.response(k, cold, drive, start + stride / 2, classes)
            estimate = 1 / (GENEROSITY * float(response.max()) + 1e-30)
            if estimate < start + stride:
                return max(start, estimate)
            start += stride
        return start

    def thresholds(
        self, drive: Drive, band: Band, floor: float, ceiling: float
    ) -> Iterator[LinearThreshold]:
        """Yield the thresholds up to `ceiling`, by rising current, on the scan's coarse grid."""
        k, cold = self._within(band)
        ceiling, stride = min(ceiling, drive.most_current), self._current_per_radian(drive)
        lower, upper = 0.0, min(GENEROSITY * floor, stride, ceiling)
        last = cold - 1j * self._guide_phase(k)
        found: list[LinearThreshold] = []
        while k.size and lower < ceiling:

            def rows(k: Array, currents: tuple[float, ...] = (lower, upper)) -> ComplexArray:
                logs = [self.determinant.hot(k, drive, i, self.classes) for i in currents]
                return np.array(logs) - 1j * self._guide_phase(k)

            k, logs = _resolve(k, np.vstack([last, rows(k, (upper,))]), rows)
            for root in sorted(self._roots(drive, k, logs, lower, upper), key=lambda t: t.current):
                if not any(_same(root, other) for other in found):
                    found.append(root)
                    yield root
            lower, upper, last = upper, min(_ROW_RATIO * upper, upper + stride, ceiling), logs[1]

    def _roots(
        self, drive: Drive, k: Array, logs: ComplexArray, lower: float, upper: float
    ) -> Iterator[LinearThreshold]:
        """Yield a threshold for each cell between two rows round which the phase turns."""
        along, across = _wrapped(np.diff(logs.imag)), _wrapped(logs[1].imag - logs[0].imag)
        turns = along[0] + across[1:] - along[1] - across[:-1]
        for cell in np.flatnonzero(abs(turns) > math.pi):
            middle = LinearThreshold(
                family=self.determinant.family,
                k=float(k[cell : cell + 2].mean()),
                current=(lower + upper) / 2,
            )
            root = _newton(self.determinant, drive, middle, self.classes)
            # The winding proves that a zero is near, even where Newton's method strays.
            near = root is not None and lower / _ROW_RATIO <= root.current <= upper * _ROW_RATIO
            yield root if root is not None and near else middle

    def converge(self, drive: Drive, rough: LinearThreshold) -> LinearThreshold:
        """Add velocity classes, then halve the cells, until the current settles."""
        best, classes, determinant = rough, self.classes, self.determinant
        class_error = math.inf if drive.beam.velocity_spread else 0.0
        while class_error > TOLERANCE and classes < _MOST_CLASSES:
            more = min(2 * classes + 1, _MOST_CLASSES)
            if (better := _newton(determinant, drive, best, more)) is None:
                return best
            class_error = abs(better.current / best.current - 1)
            if class_error > TOLERANCE:
                best, classes = better, more
        for _ in range(_REFINEMENTS):
            determinant = determinant.refined()
            if (better := _newton(determinant, drive, best, classes)) is None:
                return best
            # The scheme is of second order, so a third of the last change is still to come.
            rest = (better.current - best.current) / 3
            if abs(rest) < TOLERANCE * better.current:
                return attrs.evolve(
                    better,
                    k=better.k + (better.k - best.k) / 3,
                    current=better.current + rest,
                    error=class_error + abs(rest) / better.current,
                )
            best = better
        return best


def _same(one: LinearThreshold, other: LinearThreshold) -> bool:
    return math.isclose(one.k, other.k, rel_tol=1e-7) and math.isclose(
        one.current, other.current, rel_tol=1e-3
    )


def _newton(
    determinant: Determinant, drive: Drive, guess: LinearThreshold, classes: int
) -> LinearThreshold | None:
    """Return the zero of D near a guess, or None if the steps do not settle."""
    k, current = guess.k, guess.current
    k_step, k_reach = 1e-9 * k, drive.beam.axial_velocity() / determinant.wall.length
    for _ in range(30):
        here, beside = determinant.hot(np.array([k, k + k_step]), drive, current, classes)
        below = determinant.hot(np.array([k]), drive, current * (1 - 1e-4), classes)[0]
        by_k, by_current = np.expm1(beside - here) / k_step, -np.expm1(below - here) / 1e-4
        # Solve 1 + by_k Δk + by_current ΔI/I = 0 for real steps.
        area = (by_k.conjugate() * by_current).imag
        if not abs(area) > 0:
            return None
        k_change, change = -by_current.imag / area, by_k.imag / area
        damping = max(1.0, abs(change) / 0.7, abs(k_change) / k_reach)
        k, current = k + k_change / damping, current * (1 + change / damping)
        if current > drive.most_current or not k > 0:
            return None
        if abs(change) < 1e-3 and abs(k_change) < 1e-3 * k_reach:
            return attrs.evolve(guess, k=float(k), current=float(current))
    return None
