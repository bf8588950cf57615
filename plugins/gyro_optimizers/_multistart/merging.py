"""Deciding which optima are distinct: two are the same if no ridge lies between them.

A ridge is a point on the line between two optima that is clearly worse than both. See
docs/theory/optimizers.md. The constants here are empirical.
"""

import numpy as np

from gyro_optimizers._trials import Evaluator, Trial, best_of

# The line between two optima is evaluated at these fractions of its length.
_FRACTIONS = np.array([0.5, 0.2, 0.8])[:, None]
# Each optimum is compared with this many of its nearest neighbours.
_NEIGHBOURS = 3
# Values differ if they are apart by this share of the way from the best value to a typical one.
_RELATIVE_RESOLUTION = 1e-3
# Total excesses differ if they are this far apart. An excess is already relative to its limit.
_EXCESS_RESOLUTION = 1e-3


def value_resolution(best: Trial, samples: list[Trial]) -> float:
    """Return the least difference in value that tells optima apart, on the objective's scale."""
    values = sorted(trial.value for trial in samples if not trial.failed)
    if not values:
        return 0.0
    lower_quartile = values[len(values) // 4]
    return _RELATIVE_RESOLUTION * abs(lower_quartile - best.value)  # Eq. (O7)


def merge_optima(optima: list[Trial], resolution: float, evaluate: Evaluator) -> list[Trial]:
    """Group the `optima`, which come best first, and return the best of each group."""
    pairs = _neighbouring_pairs(optima)[: evaluate.remaining // len(_FRACTIONS)]
    if not pairs:
        return optima
    lines = [optima[a].point + _FRACTIONS * (optima[b].point - optima[a].point) for a, b in pairs]
    probes = evaluate(np.concatenate(lines))
    # A group is known by the index of its best optimum.
    group_of = list(range(len(optima)))
    for index, (better, worse) in enumerate(pairs):
        between = probes[index * len(_FRACTIONS) : (index + 1) * len(_FRACTIONS)]
        if not all(_no_worse(probe, optima[worse], resolution) for probe in between):
            continue
        kept, absorbed = sorted((group_of[better], group_of[worse]))
        # A point on a saddle runs down to two optima, and must not join their groups.
        if absorbed == worse or _no_worse(optima[worse], optima[absorbed], resolution):
            group_of = [kept if group == absorbed else group for group in group_of]
    distinct = [optima[group] for group in sorted(set(group_of))]
    # A probe may by chance be the best point of the whole search.
    distinct[0] = best_of(distinct[0], *probes)
    return distinct


def _neighbouring_pairs(optima: list[Trial]) -> list[tuple[int, int]]:
    """Return (better, worse) indices: each optimum with its nearest, and its nearest better one."""
    points = np.array([optimum.point for optimum in optima])
    pairs = set()
    for index, point in enumerate(points):
        nearest_first = np.argsort(((points - point) ** 2).sum(axis=1)).tolist()
        others = [other for other in nearest_first if other != index]
        better = [other for other in others if other < index]
        for other in others[:_NEIGHBOURS] + better[:1]:
            pairs.add((min(index, other), max(index, other)))
    return sorted(pairs, key=lambda pair: pair[::-1])


def _no_worse(trial: Trial, other: Trial, resolution: float) -> bool:
    """Return whether `trial` is as good as `other`, to within the resolutions."""
    if trial.failed or trial.total_excess > other.total_excess + _EXCESS_RESOLUTION:
        return False
    return not other.feasible or trial.value <= other.value + resolution
