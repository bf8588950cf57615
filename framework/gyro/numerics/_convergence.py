"""Error control: repeat a solve at finer resolutions until successive answers agree."""

import math
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

import attrs

Answer = TypeVar("Answer")


@attrs.frozen(eq=False)
class Converged(Generic[Answer]):
    """The finest answer, the number of refinements that led to it, and its estimated error."""

    answer: Answer
    level: int
    error: float


def converge(
    answers: Iterable[Answer],
    error_of: Callable[[Answer, Answer], float],
    tolerance: float,
    *,
    min_level: int = 1,
) -> Converged[Answer]:
    """Take ever finer `answers` until `error_of(finer, coarser)` is within `tolerance`.

    `answers` is usually a generator, so that a level is solved only if it is needed. It yields at
    least one answer, and ends where a finer one would cost too much. The error may then still be
    above the tolerance, which the caller must report; it is infinite if there was only one answer.
    Agreement before `min_level` refinements does not end the loop.
    """
    remaining = iter(answers)
    best = Converged(next(remaining), 0, math.inf)
    for level, finer in enumerate(remaining, start=1):
        best = Converged(finer, level, error_of(finer, best.answer))
        if level >= min_level and best.error <= tolerance:
            break
    return best
