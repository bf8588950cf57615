"""Error control: solve in ever more detail, until the answer stops moving."""

import math
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import attrs
import numpy as np

from gyro.numerics import ComplexArray
from gyro_taper.model import Waves
from gyro_taper.problem import Problem, purity

Answer = TypeVar("Answer")


@attrs.frozen(eq=False)
class Converged(Generic[Answer]):
    """The best answer, the level that gave it, and an estimate of its error."""

    answer: Answer
    level: int
    error: float


def converge(
    problem: Problem,
    solve: Callable[[int], Answer],
    combine: Callable[[Sequence[float], Sequence[Answer]], Answer],
    distance: Callable[[Answer, Answer], float],
    affordable: Callable[[int], bool],
) -> Converged[Answer]:
    """Raise the level until the error is within the tolerance, or the next is not affordable."""
    answers = [solve(0)]
    best, changes, error = Converged(answers[0], 0, math.inf), [0.0], math.inf
    for level in range(1, problem.method.last_level + 1):
        if level > problem.first_level and (error <= problem.tolerance or not affordable(level)):
            break
        answers.append(solve(level))
        weights = problem.weights(level)
        answer = combine(weights, answers[-len(weights) :]) if len(weights) > 1 else answers[-1]
        changes.append(distance(answer, best.answer))
        error = _remaining_error(changes[-2], changes[-1])
        best = Converged(answer, level, error)
    return best


def _remaining_error(previous: float, change: float) -> float:
    # Two levels can agree by chance, so the change before counts too. And where the changes
    # shrink by less than half, those still to come add up to more than the last.
    ratio = min(change / previous, 2 / 3) if previous else 0.56
    return max(change * max(1, ratio / (1 - ratio)), previous / 4)


def extrapolate(weights: Sequence[float], amplitudes: Sequence[ComplexArray]) -> ComplexArray:
    """Combine the powers of several levels, so that they still add up, and then the phases."""
    stacked = np.array(amplitudes)
    powers = np.tensordot(weights, np.abs(stacked) ** 2, 1)
    clipped = np.maximum(powers, 0)
    clipped *= np.maximum(powers.sum(axis=0), 0) / np.maximum(clipped.sum(axis=0), 1e-300)
    return np.sqrt(clipped) * np.exp(1j * np.angle(np.tensordot(weights, stacked, 1)))


def combine_waves(weights: Sequence[float], levels: Sequence[Waves]) -> Waves:
    """Return the extrapolation of several levels' waves."""
    leaving = [np.concatenate([waves.reflected, waves.transmitted]) for waves in levels]
    reflected, transmitted = np.split(extrapolate(weights, leaving), [len(levels[0].reflected)])
    absorbed = np.tensordot(weights, [waves.absorbed for waves in levels], 1)
    return Waves(reflected, transmitted, np.maximum(absorbed, 0))


def _share_change(new: ComplexArray, old: ComplexArray) -> float:
    """Return the most that a mode's share, or the sum of the shares, has moved."""
    moves = np.abs(new) ** 2 - np.abs(old) ** 2
    return float(max(np.abs(moves).max(initial=0), abs(moves.sum())))


def converge_centre(problem: Problem) -> Converged[Waves]:
    """Return the waves at the centre frequency."""
    main = problem.main_output(problem.k)

    def distance(new: Waves, old: Waves) -> float:
        return max(
            _share_change(new.reflected, old.reflected),
            _share_change(new.transmitted, old.transmitted),
            float(np.abs(new.absorbed - old.absorbed).max(initial=0)),
            float(abs(purity(new.transmitted, main) - purity(old.transmitted, main))),
        )

    return converge(
        problem,
        lambda level: problem.waves(level, problem.k),
        combine_waves,
        distance,
        lambda level: problem.cost(level) <= problem.allowance,
    )
