"""Screening: sampling the whole unit cube, and choosing where the local searches start.

Samples come from a space-filling sequence, from Gaussian scatter round good designs, and from
differential evolution. See docs/theory/optimizers.md. The constants here are empirical.
"""

import numpy as np

from gyro.numerics import Array, IntArray
from gyro_optimizers._trials import Trial, UnitCube, by_rank

# The share of the first samples that lie round the spec's design falls as samples get plentiful.
_SAMPLES_PER_VARIABLE = (20, 200)
_SHARE_NEAR_START = (0.6, 0.1)
# The range of the standard deviations with which samples are scattered round a design.
_MIN_SCATTER, _MAX_SCATTER = 0.02, 0.25
# Samples overhang the cube by this much, so that some land on its faces, as optima often do.
_OVERHANG = 0.02
# A Kronecker sequence fills the cube evenly only in few variables, and with enough points.
_KRONECKER_MAX_DIMENSION = 6
_KRONECKER_MIN_SAMPLES_PER_VARIABLE = 30
# Differential evolution: the size of its population, and the range of its differential weight.
_MIN_POPULATION, _MAX_POPULATION = 8, 60
_MIN_WEIGHT, _MAX_WEIGHT = 0.2, 0.8
# Starts are chosen among the best samples only, since the choice costs their number squared.
_CANDIDATES_PER_START = 12
_MAX_CANDIDATES = 2500


def first_samples(cube: UnitCube, start: Array, count: int, random: np.random.Generator) -> Array:
    """Return the start, points round it at many distances, and points spread over the cube.

    When samples are few, most go near the start: much of the cube may hold no working design, as
    where a tube does not oscillate.
    """
    near_share = np.interp(count / cube.dimension, _SAMPLES_PER_VARIABLE, _SHARE_NEAR_START)
    near_count = int(near_share * (count - 1))
    near = _scatter(np.tile(start, (near_count, 1)), random)
    return np.vstack([start, near, _fill_cube(cube, count - 1 - near_count, random)])


def later_samples(cube: UnitCube, parents: Array, count: int, random: np.random.Generator) -> Array:
    """Return variants of `parents`, points round the best parent, and points spread over the cube.

    A variant has one or two variables drawn anew. Resonant parts repeat along each variable (a
    disk half a wave thicker matches again), so one optimum points to others.
    """
    variants = _draw_favouring_first(parents, count // 4, random)
    # Redraw one variable in all of the variants, then a second in half of them.
    for redrawn in (len(variants), len(variants) // 2):
        rows = np.arange(redrawn)
        variants[rows, random.integers(cube.dimension, size=redrawn)] = random.random(redrawn)
    near = _scatter(np.tile(parents[0], (count // 10, 1)), random)
    return np.vstack([variants, near, _fill_cube(cube, count - len(variants) - len(near), random)])


def evolve_samples(
    trials: list[Trial], count: int, spacing: float, random: np.random.Generator
) -> Array:
    """Return one generation of differential evolution (Storn and Price, 1997).

    Each new point is a good sample, moved by part of the difference between two others. Such
    differences tend to lie along the valleys.
    """
    size = min(max(count // 3, _MIN_POPULATION), _MAX_POPULATION)
    members = choose_starts(trials, size, spacing, None) or trials[:1]
    population = np.array([trial.point for trial in members])
    parents = _draw_favouring_first(population, count, random)
    if len(population) < 4:  # too few for their differences to vary
        return _scatter(parents, random)
    first, second = population[random.integers(len(population), size=(2, count))]
    weight = random.uniform(_MIN_WEIGHT, _MAX_WEIGHT, (count, 1))
    return parents + weight * (first - second)  # Eq. (O5)


def _draw_favouring_first(points: Array, count: int, random: np.random.Generator) -> Array:
    """Draw from `points`, which come best first. Half the draws fall in the first quarter."""
    return points[(len(points) * random.random(count) ** 2).astype(int)]


def _scatter(points: Array, random: np.random.Generator) -> Array:
    """Add Gaussian noise that grows from row to row, and reflect the points at the bounds."""
    deviations = np.geomspace(_MIN_SCATTER, _MAX_SCATTER, len(points))[:, None]
    return 1 - np.abs(1 - np.abs(points + deviations * random.standard_normal(points.shape)))


def _fill_cube(cube: UnitCube, count: int, random: np.random.Generator) -> Array:
    """Return points spread evenly over the cube, some of them on its faces."""
    points = _space_filling_points(count, cube.dimension, random)
    return cube.snap_uniform((1 + 2 * _OVERHANG) * points - _OVERHANG)


def _space_filling_points(count: int, dimension: int, random: np.random.Generator) -> Array:
    """Return a randomly shifted Kronecker sequence, or for sparse points a Latin hypercube."""
    too_few = count < _KRONECKER_MIN_SAMPLES_PER_VARIABLE * dimension
    if too_few or dimension > _KRONECKER_MAX_DIMENSION:
        strata = random.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
        return (strata + random.random((count, dimension))) / max(count, 1)
    # The generalised golden ratio, the root of x^(dimension + 1) = x + 1, by fixed-point iteration.
    golden_ratio = 2.0
    for _ in range(40):
        golden_ratio = (1 + golden_ratio) ** (1 / (dimension + 1))
    strides = golden_ratio ** -np.arange(1.0, dimension + 1)
    return (random.random(dimension) + np.arange(count)[:, None] * strides) % 1  # Eq. (O4)


def sample_spacing(samples: int, dimension: int) -> float:
    """Return the typical distance between neighbouring samples."""
    return float(samples ** (-1 / max(dimension, 1)))


def choose_starts(
    trials: list[Trial], count: int, spacing: float, spec_design: Trial | None
) -> list[Trial]:
    """Return up to `count` good samples, preferring those with no better sample nearby.

    If `count` is three or more, the spec's own design comes first, unless it failed or lies on a
    plateau.
    """
    candidates = _usable_trials(trials)
    if not candidates:
        return []
    excess, value = np.array([trial.rank for trial in candidates]).T
    points = np.array([trial.point for trial in candidates])
    orders = [np.arange(len(candidates))]
    if excess.any():
        # A narrow feasible region holds no sample. It is found from good points just outside, so
        # a second order gives the excess and the value equal weight.
        orders.append(np.argsort(_places(excess) + _places(value), kind="stable"))
    # In few variables a sample has few neighbours, and one gap in them would make it look like a
    # local minimum. So the neighbourhood is wider there.
    radius = spacing * (1 + 2 / points.shape[1] ** 2)
    considered = min(_CANDIDATES_PER_START * count, _MAX_CANDIDATES)
    orders = [_local_minima_first(points, order[:considered], radius) for order in orders]
    interleaved = dict.fromkeys(np.column_stack(orders).ravel().tolist())
    chosen = [candidates[index] for index in interleaved]
    if spec_design is not None and count > 2 and any(trial is spec_design for trial in candidates):
        chosen = [spec_design, *(trial for trial in chosen if trial is not spec_design)]
    return chosen[:count]


def _usable_trials(trials: list[Trial]) -> list[Trial]:
    """Return the trials best first, without repeats, failures, or a plateau at the worst rank.

    Three equal ranks make a plateau, such as the designs that do not oscillate.
    """
    unique = {id(trial): trial for trial in trials if not trial.failed}
    ranked = sorted(unique.values(), key=by_rank)
    if len(ranked) > 2 and ranked[-1].rank == ranked[-3].rank:
        return [trial for trial in ranked if trial.rank < ranked[-1].rank]
    return ranked


def _places(values: Array) -> IntArray:
    """Return how many values lie below each."""
    return np.searchsorted(np.sort(values), values)


def _local_minima_first(points: Array, order: IntArray, radius: float) -> IntArray:
    """Reorder `order`, which lists points best first.

    Those with no better point within `radius` come first, still best first. The rest follow by
    falling distance to their nearest better point.
    """
    points = points[order]
    squared_norms = (points**2).sum(axis=1)
    squared_distance_to_better = np.array(
        [
            (squared_norms[:row] - 2 * points[:row] @ points[row]).min(initial=np.inf)
            + squared_norms[row]
            for row in range(len(points))
        ]
    )
    return order[np.argsort(-np.minimum(squared_distance_to_better, radius**2), kind="stable")]
