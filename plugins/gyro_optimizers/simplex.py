"""The `simplex` optimizer: the shared multistart SQP, with Nelder and Mead's simplex (1965).

Only the simplex is here. The global search is in `_multistart`, and the SQP, which does most of
the converging, in `_sqp`. The equations are in docs/theory/optimizers.md.
"""

from typing import ClassVar, NamedTuple

import attrs
import numpy as np

import gyro
from gyro.numerics import Array
from gyro_optimizers._multistart import LARGEST_DIRECT_SIZE, MultistartOptimizer
from gyro_optimizers._trials import Search, Trial, UnitCube

__all__ = ["Simplex"]

# The SQP takes its turn after this many iterations for each vertex. Empirical.
_ITERATIONS_PER_VERTEX = 3


class _Vertex(NamedTuple):
    """A vertex keeps its exact `position`, since its trial's point is rounded to the lattice."""

    trial: Trial
    position: Array


@attrs.frozen(kw_only=True)
class Simplex(MultistartOptimizer):
    """A global search: multistart trust-region SQP, alternating with the Nelder-Mead simplex.

    It samples the whole range, runs a local search from each of the best distinct designs, and
    merges equal optima. In a local search, sequential quadratic programming (SQP) does most of the
    converging, along limits and kinks too. A few simplex iterations between its runs make progress
    where the objective is noisy or flat. All but the simplex is shared with `pattern-search`.
    """

    type_name: ClassVar[str] = "simplex"

    def _direct_search(
        self, cube: UnitCube, start: Trial, size: float, random: np.random.Generator
    ) -> Search[tuple[Trial, float]]:
        edges = np.maximum(size, cube.lattice_step) * random.choice((-1.0, 1.0), cube.dimension)
        leaves_cube = np.abs(start.point + edges - 0.5) > 0.5
        edges[leaves_cube] *= -1
        corners = np.clip(start.point + np.diag(edges)[cube.free], 0, 1)
        vertices = [_Vertex(start, start.point), *map(_Vertex, (yield corners), corners)]
        for _ in range(_ITERATIONS_PER_VERTEX * len(vertices)):
            vertices.sort(key=_rank)
            vertices = yield from _iterate(vertices)
        best = min(vertices, key=_rank)
        positions = np.array([vertex.position for vertex in vertices])
        extent = float(np.abs(positions - best.position).max())
        largest = size / 2 if best.trial is start else 2 * size
        return best.trial, min(extent, largest, LARGEST_DIRECT_SIZE)


def _rank(vertex: _Vertex) -> tuple[float, float]:
    return vertex.trial.rank


def _iterate(vertices: list[_Vertex]) -> Search[list[_Vertex]]:
    """Reflect, expand, contract or shrink a simplex whose vertices come best first."""
    *kept, worst = vertices
    best, second_worst = kept[0], kept[-1]
    centroid = sum(vertex.position for vertex in kept) / len(kept)
    away_from_worst = centroid - worst.position
    # Gao and Han (2012): smaller moves keep a simplex in many variables from flattening.
    inverse_dimension = 1 / max(len(kept), 2)

    def vertex_at(coefficient: float) -> Search[_Vertex]:
        position = centroid + coefficient * away_from_worst  # Eq. (O8)
        position = np.minimum(np.maximum(position, 0.0), 1.0)
        (trial,) = yield position[None]
        return _Vertex(trial, position)

    reflected = yield from vertex_at(1.0)
    if _rank(reflected) < _rank(best):
        expanded = yield from vertex_at(1 + 2 * inverse_dimension)
        return [*kept, min(reflected, expanded, key=_rank)]
    if _rank(reflected) < _rank(second_worst):
        return [*kept, reflected]
    side = 1 if _rank(reflected) < _rank(worst) else -1  # an outside or an inside contraction
    contracted = yield from vertex_at(side * (0.75 - inverse_dimension / 2))
    if _rank(contracted) < min(_rank(reflected), _rank(worst)):
        return [*kept, contracted]
    others = np.array([vertex.position for vertex in vertices[1:]])
    shrunk = best.position + (1 - inverse_dimension) * (others - best.position)  # Eq. (O9)
    return [best, *map(_Vertex, (yield shrunk), shrunk)]


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [Simplex]
