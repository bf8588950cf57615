"""Stepped variables, whose allowed values form a lattice in the unit cube.

A small lattice is enumerated. On a larger one, each local search ends with a search among the
neighbouring designs. The constants here are empirical.
"""

import itertools
import math

import numpy as np

import gyro
from gyro.numerics import Array, IntArray
from gyro_optimizers._sqp import TrustRegionSqp
from gyro_optimizers._trials import Search, Trial, UnitCube, best_of, by_rank, distance, ranks

# The most designs in one batch of an enumeration.
_BATCH_SIZE = 8192
# A design's neighbours include all its diagonals only up to this many, which is four variables.
_MAX_FULL_NEIGHBOURHOOD = 3**4
# The SQP's trust radius for the continuous variables: at first, and at most after a lattice move.
_FIRST_RADIUS = 0.02
_MAX_RADIUS = 0.1


def lattice_size(cube: UnitCube) -> float:
    """Return how many designs there are: infinitely many if a variable is continuous."""
    return math.inf if cube.continuous.any() else math.prod(cube.levels.tolist())


def enumerate_optima(problem: gyro.Problem, cube: UnitCube) -> Array:
    """Evaluate every design. Return the local optima, best first.

    A local optimum is better than all its neighbours, the diagonal ones included.
    """
    shape = tuple(cube.levels[cube.stepped].tolist()) or (1,)
    count = math.prod(shape)

    def points_at(indices: IntArray) -> Array:
        points = np.zeros((len(indices), cube.dimension))
        points[:, cube.stepped] = np.column_stack(np.unravel_index(indices, shape))
        return cube.snap(points * cube.lattice_step)

    problem.expect(count)
    batches = np.array_split(np.arange(count), math.ceil(count / _BATCH_SIZE))
    excess, value = np.hstack([ranks(problem.evaluate(points_at(rows))) for rows in batches])
    best_first = np.lexsort((value, excess))
    place = np.argsort(best_first).reshape(shape)  # 0 for the best design, 1 for the next, ...
    is_optimum = (place == _neighbourhood_minimum(place)).ravel() & np.isfinite(value)
    is_optimum[best_first[0]] = True  # even if every design failed
    optima = best_first[is_optimum[best_first]]
    # Optima that tie exactly are parts of one plateau, which is listed once.
    current, previous = optima[1:], optima[:-1]
    differs = (value[current] != value[previous]) | (excess[current] != excess[previous])
    return points_at(optima[np.append(True, differs)][: problem.keep])


def _neighbourhood_minimum(table: IntArray) -> IntArray:
    """Return the least entry within one step of each entry, along any or all axes."""
    for axis in range(table.ndim):
        source = np.moveaxis(table, axis, 0)
        least = source.copy()
        np.minimum(least[1:], source[:-1], out=least[1:])
        np.minimum(least[:-1], source[1:], out=least[:-1])
        table = np.moveaxis(least, 0, axis)
    return table


def search_lattice(cube: UnitCube, start: Trial, patience: int) -> Search[Trial]:
    """Search best-first from `start`, until `patience` new designs in a row are no better.

    A narrow valley crosses the lattice at a slant, so its best design may be many steps from one
    that is better than all its neighbours. Trying the neighbours of the runners-up too follows
    the valley there. The `frontier` holds the designs whose neighbours are still to be tried.
    """
    moves = _neighbour_moves(cube, patience)
    best, seen, frontier = start, {start.point.tobytes()}, [start]
    since_improvement = 0
    while frontier and since_improvement <= patience:
        # The batches grow as the search goes on without improvement.
        centres = _pop_best(frontier, best, 1 + since_improvement // (4 * len(moves)))
        trials = yield np.concatenate([centre.point + moves for centre in centres])
        new = {key: trial for trial in trials if (key := trial.point.tobytes()) not in seen}
        seen.update(new)
        frontier += [trial for trial in new.values() if not trial.failed]
        found = best_of(best, *trials)
        since_improvement = since_improvement + max(len(new), 1) if found is best else 0
        best = found
    return best


def _pop_best(frontier: list[Trial], best: Trial, count: int) -> list[Trial]:
    """Remove and return the `count` best trials, and up to as many near misses.

    A near miss has a lower value than `best`, but exceeds a limit.
    """
    frontier.sort(key=by_rank)
    near_misses = (i for i in range(count, len(frontier)) if frontier[i].value < best.value)
    indices = [*range(min(count, len(frontier))), *itertools.islice(near_misses, count)]
    return [frontier.pop(index) for index in reversed(indices)]


def _neighbour_moves(cube: UnitCube, max_moves: int) -> Array:
    """Return single steps of all variables at once, of two, or of one, as `max_moves` allows."""
    axes = np.diag(cube.lattice_step)[cube.stepped]
    if 3 ** len(axes) <= min(max_moves, _MAX_FULL_NEIGHBOURHOOD):
        return np.array(list(itertools.product((-1, 0, 1), repeat=len(axes)))) @ axes
    single = np.vstack([axes, -axes])
    if 2 * len(axes) ** 2 > max_moves:
        return single
    return np.vstack([single, [a + b for a, b in itertools.combinations(single, 2)]])


def search_mixed(sqp: TrustRegionSqp, start: Trial) -> Search[Trial]:
    """Move each stepped variable in turn, and optimise the continuous ones again after each move.

    A move that improves the design is repeated with twice the stride. The search ends when no
    single step of any stepped variable improves it.
    """
    cube = sqp.cube
    axes = np.diag(cube.lattice_step)[cube.stepped]
    moves = np.vstack([axes, -axes])
    iterations = 10 + 5 * cube.dimension  # half a local search's, since each run starts close by
    best, _ = yield from sqp.run(start, _FIRST_RADIUS, iterations)
    visited = {best.point[cube.stepped].tobytes()}
    turn, failed_moves, stride = 0, 0, 1
    while failed_moves < len(moves):
        point = cube.snap(best.point + stride * moves[turn % len(moves)])
        found = best
        if (key := point[cube.stepped].tobytes()) not in visited:
            visited.add(key)
            (found,) = yield point[None]
            radius = min(2 * distance(point, best.point), _MAX_RADIUS)
            found, _ = yield from sqp.run(found, radius, iterations)
        if found.rank < best.rank:
            best, failed_moves, stride = found, 0, 2 * stride
        elif stride > 1:
            stride = 1
        else:
            turn, failed_moves = turn + 1, failed_moves + 1
    return best
