"""Locates zeros of the determinant by Newton's method, and refines them on ever finer grids.

Units are SI. The equations are in docs/theory/small-signal.md. The constants below are empirical.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import attrs
import numpy as np

from gyro.numerics import Array, IntArray, converge
from gyro_beam._linear.determinant import Determinant
from gyro_beam._tube import ModeFamily
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER

# Newton's method. The steps are relative. The tolerance and the longest step in k are in units of
# `k_per_radian`.
_NEWTON_ITERATIONS = 30
_NEWTON_TOLERANCE = 1e-3
_DIFFERENCE_STEP_K = 1e-9
_DIFFERENCE_STEP_CURRENT = 1e-4
_MAX_CURRENT_STEP = 0.7
# Two zeros are one if they agree to this, in relative current and in radians of transit phase.
_SAME_ZERO = 0.01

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


def k_per_radian(determinant: Determinant) -> float:
    """Return the change of k that moves the electrons' transit phase by a radian."""
    return determinant.beam.electrons.axial_velocity() / determinant.wall.length


def are_same(determinant: Determinant, one: LinearThreshold, other: LinearThreshold) -> bool:
    """Return whether two thresholds of a family are one zero, found twice."""
    same_k = abs(one.k - other.k) < _SAME_ZERO * k_per_radian(determinant)
    return same_k and abs(one.current / other.current - 1) < _SAME_ZERO


def newton(
    determinant: Determinant, index: IntArray, k: Array, current: Array, tolerance: float
) -> tuple[Array, Array]:
    """Return the k and the current of the zero near each guess, by damped Newton steps.

    They end after a step that is shorter than `tolerance`. The current is NaN where none is.
    """
    k, current, radian = k.copy(), current.copy(), k_per_radian(determinant)
    moving = np.arange(k.size)
    for _ in range(_NEWTON_ITERATIONS):
        if not moving.size:
            break
        # Each guess, a step up in k, and a step down in current.
        log_d = determinant.log_hot(
            index[moving].repeat(3),
            np.outer(k[moving], [1, 1 + _DIFFERENCE_STEP_K, 1]).ravel(),
            np.outer(current[moving], [1, 1, 1 - _DIFFERENCE_STEP_CURRENT]).ravel(),
        )
        with np.errstate(all="ignore"):  # a singular step is a lost zero
            # The derivatives of ln D by k and by ln I_b.
            by_k = np.expm1(log_d[1::3] - log_d[::3]) / (_DIFFERENCE_STEP_K * k[moving])
            by_current = -np.expm1(log_d[2::3] - log_d[::3]) / _DIFFERENCE_STEP_CURRENT
            # The real and the imaginary part of Eq. (S19), by Cramer's rule.
            jacobian = (by_k.conjugate() * by_current).imag
            k_change, relative_change = -by_current.imag / jacobian, by_k.imag / jacobian
            radians = abs(k_change) / radian
            damping = np.maximum(np.maximum(abs(relative_change) / _MAX_CURRENT_STEP, radians), 1)
            k[moving] += k_change / damping
            current[moving] *= 1 + relative_change / damping
        in_range = (current[moving] <= determinant.beam.limiting_current) & (k[moving] > 0)
        current[moving[~in_range]] = np.nan
        moving = moving[in_range & (np.maximum(abs(relative_change), radians) >= tolerance)]
    current[moving] = np.nan
    return k, current


def refine(determinant: Determinant, rough: LinearThreshold) -> LinearThreshold:
    """Add velocity classes, and then halve the cells, until the current has converged.

    `determinant` is that of the threshold's family alone.
    """
    cells, classes = determinant.families[["cells", "classes"]][0].tolist()
    threshold, class_error = zero_near(determinant, rough) or rough, 0.0
    if determinant.beam.electrons.velocity_spread:
        counts = [classes]
        while counts[-1] < _MAX_CLASSES:
            counts.append(min(2 * counts[-1] + 1, _MAX_CLASSES))
        more_classes = (determinant.with_resolution(cells, count) for count in counts[1:])
        answers, class_error = _converge_zero(threshold, more_classes, _relative_change)
        if class_error <= _TOLERANCE:
            answers.pop()  # it only confirmed that the cheaper sample before it is enough
        elif len(answers) < len(counts):
            return answers[-1]  # Newton's method lost the zero
        threshold, classes = answers[-1], counts[len(answers) - 1]

    levels = range(1, _MAX_GRID_REFINEMENTS + 1)
    finer_grids = (determinant.with_resolution(cells * 2**level, classes) for level in levels)
    answers, grid_error = _converge_zero(threshold, finer_grids, _richardson_error)
    if grid_error > _TOLERANCE:
        return answers[-1]
    coarse, fine = answers[-2:]
    return attrs.evolve(  # Eq. (S20)
        fine,
        k=fine.k + (fine.k - coarse.k) / 3,
        current=fine.current + (fine.current - coarse.current) / 3,
        error=class_error + grid_error,
    )


def zero_near(
    determinant: Determinant, guess: LinearThreshold, tolerance: float = _NEWTON_TOLERANCE
) -> LinearThreshold | None:
    """Return the zero of a determinant's one family that lies near a guess, if there is one."""
    start = np.zeros(1, np.int64), np.array([guess.k]), np.array([guess.current])
    (k,), (current,) = newton(determinant, *start, tolerance)
    return None if math.isnan(current) else attrs.evolve(guess, k=float(k), current=float(current))


def _relative_change(finer: LinearThreshold, coarser: LinearThreshold) -> float:
    return abs(finer.current / coarser.current - 1)


def _richardson_error(finer: LinearThreshold, coarser: LinearThreshold) -> float:
    """The scheme is of second order, so a third of the last change is still to come."""
    return abs(finer.current - coarser.current) / 3 / finer.current


def _converge_zero(
    start: LinearThreshold,
    resolutions: Iterable[Determinant],
    error_of: Callable[[LinearThreshold, LinearThreshold], float],
) -> tuple[list[LinearThreshold], float]:
    """Follow a zero through ever finer resolutions.

    Return `start` and each answer after it, and the error of the last. The answers end early if
    they agree, or if Newton's method loses the zero.
    """
    answers = [start]

    def solve_each() -> Iterator[LinearThreshold]:
        yield start
        for determinant in resolutions:
            if (finer := zero_near(determinant, answers[-1])) is None:
                return
            answers.append(finer)
            yield finer

    return answers, converge(solve_each(), error_of, _TOLERANCE).error
