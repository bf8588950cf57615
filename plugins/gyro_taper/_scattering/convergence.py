"""Error control: solve at ever finer levels, until the estimated error is within the tolerance.

Errors are absolute, in shares of the incident power. The equations are those of
docs/theory/guide.md.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

import attrs
import numpy as np

from gyro.numerics import ComplexArray, Converged, converge
from gyro_taper._scattering.power_ratios import purity
from gyro_taper._scattering.problem import ScatteringProblem
from gyro_waveguide.coupled import ScatteredWaves

Answer = TypeVar("Answer")

# The ratio of one level's change to the one before is taken as the first of these until it is
# known, and never as more than the second (both empirical).
_ASSUMED_RATIO, _MAX_RATIO = 0.56, 2 / 3


@attrs.frozen(eq=False)
class _Estimate(Generic[Answer]):
    """The best answer at a level, and how far it lies from that of the level before."""

    answer: Answer
    change: float


def refine(
    problem: ScatteringProblem,
    solve: Callable[[int], Answer],
    extrapolate: Callable[[Sequence[float], Sequence[Answer]], Answer],
    distance: Callable[[Answer, Answer], float],
    is_affordable: Callable[[int], bool],
) -> Converged[Answer]:
    """Raise the level until the error is within the tolerance, or the next is not affordable.

    `solve` gives the answer at a level, and `extrapolate` the weighted sum of several.
    """

    def estimates() -> Iterator[_Estimate[Answer]]:
        answers = [solve(0)]
        best = answers[0]
        yield _Estimate(best, 0.0)
        for level in range(1, problem.method.last_level + 1):
            if level > problem.first_level and not is_affordable(level):
                return
            answers.append(solve(level))
            weights, previous = problem.extrapolation_weights(level), best
            used = answers[-len(weights) :]
            best = extrapolate(weights, used) if len(used) > 1 else used[0]
            yield _Estimate(best, distance(best, previous))

    finest = converge(
        estimates(), _remaining_error, problem.tolerance, min_level=problem.first_level
    )
    return Converged(finest.answer.answer, finest.level, finest.error)


def _remaining_error(finer: _Estimate[Answer], coarser: _Estimate[Answer]) -> float:
    """Return the finer answer's estimated error, by Eq. (G36).

    Where the changes shrink by less than half, those still to come add up to more than the last.
    And two levels can agree by chance, so the change before counts too.
    """
    ratio = min(finer.change / coarser.change, _MAX_RATIO) if coarser.change else _ASSUMED_RATIO
    return max(finer.change * max(1, ratio / (1 - ratio)), coarser.change / 4)


def converge_centre(problem: ScatteringProblem) -> Converged[ScatteredWaves]:
    """Return the waves at the centre frequency."""
    main = problem.main_output_index(problem.k)

    def distance(new: ScatteredWaves, old: ScatteredWaves) -> float:
        return max(
            _share_change(new.reflected, old.reflected),
            _share_change(new.transmitted, old.transmitted),
            float(np.abs(new.absorbed - old.absorbed).max(initial=0)),
            float(abs(purity(new.transmitted, main) - purity(old.transmitted, main))),
        )

    return refine(
        problem,
        lambda level: problem.waves(level, problem.k),
        extrapolate_waves,
        distance,
        lambda level: problem.cost(level) <= problem.level_budget,
    )


def _share_change(new: ComplexArray, old: ComplexArray) -> float:
    """Return the most that a mode's share, or the sum of the shares, has changed."""
    changes = np.abs(new) ** 2 - np.abs(old) ** 2
    return float(max(np.abs(changes).max(initial=0), abs(changes.sum())))


def extrapolate_waves(weights: Sequence[float], levels: Sequence[ScatteredWaves]) -> ScatteredWaves:
    """Return the weighted sum of several levels' waves.

    The powers are summed, so that they still add up to the incident power. The phases are those of
    the summed amplitudes.
    """
    amplitudes = np.array([np.concatenate([each.reflected, each.transmitted]) for each in levels])
    powers = np.tensordot(weights, np.abs(amplitudes) ** 2, 1)
    # A tiny power may come out negative. It becomes 0, and the others keep the total.
    clipped = np.maximum(powers, 0)
    clipped *= np.maximum(powers.sum(axis=0), 0) / np.maximum(clipped.sum(axis=0), 1e-300)
    leaving = np.sqrt(clipped) * np.exp(1j * np.angle(np.tensordot(weights, amplitudes, 1)))
    reflected, transmitted = np.split(leaving, [len(levels[0].reflected)])
    absorbed = np.tensordot(weights, [each.absorbed for each in levels], 1)
    return ScatteredWaves(reflected, transmitted, np.maximum(absorbed, 0))
