"""Graded triangles that fill an outline.

The points are those of the outline and the centres of a quadtree's leaves. Delaunay's rule joins
them. The triangles outside the outline are kept and marked: the whole mesh is then convex, so that
a walk from any triangle finds any point.
"""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, BoolArray, IntArray
from gyro.units import format_quantity
from gyro_gun._fields.polygons import contains, lower_to_cone

# A cell is halved while it is over this times the wanted size, which gives the nearest size.
_SPLIT_RATIO = math.sqrt(2)
# Centres nearer to the outline than this share of their cell would make slivers.
_OUTLINE_CLEARANCE = 0.7
# The four centres of a square lie on one circle. This shift, as a share of a cell, breaks the tie.
_SHIFT = 1e-3
_MAX_REPAIRS = 12  # each halves the pieces of the outline that are not yet edges
# Each point brings four unknowns. Chosen so that a solve stays under about 500 MB.
MAX_POINTS = 48_000


@attrs.frozen(eq=False)
class Refinement:
    """Triangles of `size` within `margin` of a `line`, which grow by `growth` per distance."""

    line: Array
    size: float
    growth: float
    margin: Array | float = 0.0

    def limit(self, sizes: Array, points: Array) -> Array:
        """Lower `sizes` in place to what this refinement allows at the points, and return them."""
        margins = np.full(len(self.line) - 1, self.margin)
        z, r = np.array(points.T, order="C")
        lower_to_cone(sizes, z, r, np.array(self.line, order="C"), margins, self.size, self.growth)
        return sizes


@attrs.frozen(kw_only=True, eq=False)
class Mesh:
    """Triangles, in order of z. `neighbours[t, k]` lies opposite corner k, or is −1.

    The first `len(places)` points run round the outline. A place is the index of the side that the
    point is on, plus its share of the way along that side.
    """

    points: Array
    triangles: IntArray
    neighbours: IntArray
    inside: BoolArray
    places: Array

    @property
    def outline(self) -> Array:
        return self.points[: len(self.places)]


def triangulate(
    polygon: Array, refinements: Sequence[Refinement], unit: float, largest: float
) -> Mesh:
    """Fill a polygon with triangles whose sizes are `unit` times a power of 2, up to `largest`."""
    from scipy.spatial import Delaunay

    def size_at(points: Array) -> Array:
        sizes = np.full(len(points), largest)
        for refinement in refinements:
            refinement.limit(sizes, points)
        return sizes

    places = _divide_outline(polygon, size_at)
    centres = _leaf_centres(polygon, size_at, unit * 2.0 ** round(math.log2(largest / unit)))
    low, high = polygon.min(axis=0), polygon.max(axis=0)
    frame = (low + high) / 2 + (high - low).max() * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    for _ in range(_MAX_REPAIRS):
        points = np.concatenate([_on_outline(polygon, places), centres, frame])
        delaunay = Delaunay(points)
        missing = _missing_edges(delaunay.simplices, len(places))
        if not missing.any():
            break
        places = np.sort(np.append(places, _middles(places, len(polygon))[missing]))
    else:
        z, r = (format_quantity(x, "m") for x in points[missing.argmax()])
        raise gyro.SolverError(
            f"the outline cannot be meshed near z = {z}, r = {r}, where it has a very thin or "
            "sharp feature. Widen or round it"
        )
    centroids = points[delaunay.simplices].mean(axis=1)
    order = np.argsort(centroids[:, 0])  # an electron then reads neighbouring memory
    new_index = np.append(np.argsort(order), -1)
    return Mesh(
        points=points,
        triangles=delaunay.simplices[order].astype(np.int64),
        neighbours=new_index[delaunay.neighbors[order]],
        inside=contains(polygon, centroids[order]),
        places=places,
    )


def _on_outline(polygon: Array, places: Array) -> Array:
    closed = np.vstack([polygon, polygon[:1]])
    return np.column_stack([np.interp(places, np.arange(len(closed)), x) for x in closed.T])


def _middles(places: Array, corner_count: int) -> Array:
    return (places + np.append(places[1:], corner_count)) / 2


def _divide_outline(polygon: Array, size_at: Callable[[Array], Array]) -> Array:
    """Return the places of points round the outline, halving each piece that is too long."""
    places = np.arange(len(polygon), dtype=float)
    while True:
        points, middles = _on_outline(polygon, places), _middles(places, len(polygon))
        lengths = np.hypot(*(np.roll(points, -1, axis=0) - points).T)
        long = lengths > _SPLIT_RATIO * size_at(_on_outline(polygon, middles))
        if not long.any():
            return places
        places = np.sort(np.append(places, middles[long]))
        _check_count(len(places))


def _leaf_centres(polygon: Array, size_at: Callable[[Array], Array], cell: float) -> Array:
    """Return the centres of the quadtree's leaves that lie well inside the polygon."""
    outline = Refinement(np.vstack([polygon, polygon[:1]]), 0.0, 1.0)
    # The cells are fixed in space, so that a small change of shape changes few of them.
    low, high = np.floor(polygon.min(axis=0) / cell), np.ceil(polygon.max(axis=0) / cell)
    _check_count(np.prod(high - low) / 10)  # a slender outline fills about a tenth of its box
    centres = (np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T + 0.5) * cell
    quarters = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4
    leaves = []
    while len(centres):
        distance = outline.limit(np.full(len(centres), np.inf), centres)
        inside = contains(polygon, centres)
        split = (cell > _SPLIT_RATIO * size_at(centres)) & (inside | (distance < cell))
        kept = centres[~split & inside & (distance > _OUTLINE_CLEARANCE * cell)]
        scramble = (kept / cell) @ [[12.9898, 39.3468], [78.233, 11.135]]  # any odd numbers do
        leaves.append(kept + _SHIFT * cell * np.sin(scramble**2))
        centres = (centres[split, None] + cell * quarters).reshape(-1, 2)
        cell /= 2
        _check_count(sum(map(len, leaves)) + len(centres) / 2)
    centres = np.concatenate(leaves)
    return centres[np.argsort(centres[:, 0])]


class MeshTooLargeError(gyro.SolverError):
    """The mesh would pass the limit on its size."""


def _check_count(points: float) -> None:
    if points > MAX_POINTS:
        raise MeshTooLargeError(
            f"the mesh would need over {MAX_POINTS} points, because the beam or a gap is very "
            "narrow beside the length of the tube. Check the units of the dimensions"
        )


def _missing_edges(triangles: IntArray, count: int) -> BoolArray:
    """Return whether the piece from each of the first `count` points to the next is no edge."""
    one, other = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    missing = np.ones(count, dtype=bool)
    for start, end in ((one, other), (other, one)):
        missing[start[(start < count) & (end == (start + 1) % count)]] = False
    return missing
