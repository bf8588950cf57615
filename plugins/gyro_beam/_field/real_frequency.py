"""The steady field at a real frequency, with either its amplitude or the current left free.

A travelling wave takes about as long to cross the wall as the electrons do, so the imaginary part
of k is no growth rate for it, and the iteration of `iteration.py` stalls. Here k stays real, and
the amplitude or the current takes the place of Im k as an unknown. The equations are those of
docs/theory/beam.md.
"""

import math

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._field.anderson import AndersonMixer, StepDifferences
from gyro_beam._field.field_state import FieldState, Variable
from gyro_beam._field.iteration import NotConverged, Source
from gyro_waveguide.coupled import BoxScheme

# All these limits are empirical. The iteration gives up after this many steps,
_MAX_STEPS = 80
# or after this many that did not lower the error,
_MAX_STEPS_WITHOUT_PROGRESS = 20
# or when k L has moved this far, in radians, or the logarithm of the free variable this far.
_MAX_PHASE_CHANGE = 3.0
_MAX_LOG_CHANGE = 1.5
# The step of the difference quotients in both of these: far above the rounding of a weak field.
_DIFFERENCE_STEP = 1e-4


def solve_at_real_frequency(
    equations: BoxScheme, source: Source, guess: FieldState, free: Variable, tolerance: float
) -> FieldState:
    """Return the steady state near a guess, or raise NotConverged.

    Its profile has a root mean square of 1 in V, and its phase is that of the guess.
    """
    factors, length = equations.factor(guess.k.real), float(np.ptp(equations.grid.z))
    norm = float(np.linalg.norm(guess.profile))
    probe = (guess.profile / norm).ravel()

    # A point holds the profile over its norm, and then the changes of k L and of ln(`free`).
    def state_at(point: Array) -> FieldState:
        phase_change, log_change = point[-2:]
        if not (abs(phase_change) < _MAX_PHASE_CHANGE and abs(log_change) < _MAX_LOG_CHANGE):
            raise NotConverged
        return attrs.evolve(
            guess.with_value(free, guess.value_of(free) * math.exp(log_change)),
            k=guess.k.real + float(phase_change) / length,
            profile=norm * point[:-2].view(complex).reshape(guess.profile.shape),
            growth_rate=0.0,
        )

    def correction(point: Array) -> ComplexArray:
        """Return r of Eq. (B35)."""
        state = state_at(point)
        residual = equations.residual(state.k, state.profile, source(state))
        return factors.solve(residual).ravel() / norm

    point = np.append(probe.view(float), [0.0, 0.0])
    with np.errstate(all="ignore"):  # a diverging iteration is caught by its error below
        r = correction(point)
        beside = (np.append(point[:-2], step) for step in _DIFFERENCE_STEP * np.eye(2))
        slopes = np.array([correction(each) - r for each in beside]) / _DIFFERENCE_STEP
        by_phase, by_log = slopes @ probe.conj()
        mixer, least_error, best_step = AndersonMixer(StepDifferences()), math.inf, 0
        for step in range(_MAX_STEPS):
            # The real and the imaginary part of Eq. (B36), by Cramer's rule.
            crossed = np.vdot(probe, r) * np.array([by_log, -by_phase]).conj()
            changes = crossed.imag / (by_phase.conjugate() * by_log).imag
            update = np.append((r + changes @ slopes).view(float), changes)
            error = math.sqrt(update @ update)
            if not math.isfinite(error) or step - best_step > _MAX_STEPS_WITHOUT_PROGRESS:
                break
            if error < tolerance:
                return _normalised(state_at(point + update), equations.basis.size)
            if error < least_error:
                least_error, best_step = error, step
            point = mixer.next_point(point, update)
            r = correction(point)
    raise NotConverged


def _normalised(state: FieldState, modes: int) -> FieldState:
    """Return the same field, with its size in the amplitude alone."""
    size = float(np.linalg.norm(state.profile[:, :modes])) / math.sqrt(len(state.profile))
    return attrs.evolve(state, profile=state.profile / size, amplitude=state.amplitude * size)
