"""A route sampled along z, from which a solver chooses its modes and its steps."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from gyro.numerics import Array, IntArray
from gyro_waveguide.geometry import Piece, Placed, Section

# What a piece is: a sloping or lossy wall, a straight perfect one, a step or a two-port.
WALL, PIPE, STEP, INSERT = range(4)


def _kind(piece: Piece) -> int:
    if isinstance(piece, Placed):
        return INSERT
    if piece.length == 0:
        return STEP
    return PIPE if _is_level(piece) and piece.conductivity is None else WALL


def _is_level(section: Section) -> bool:
    return section.curve is None and section.start_radius == section.end_radius


def _is_curved(piece: Piece) -> bool:
    return isinstance(piece, Section) and piece.curve is not None and piece.length > 0


@functools.lru_cache(maxsize=256)
def _fractions(intervals: int, crowd_ends: bool) -> Array:
    even = np.linspace(0, 1, intervals + 1)
    if not crowd_ends:
        return even
    near = 0.5 ** np.arange(1, 13) / intervals
    return np.sort(np.concatenate([even, near, 1 - near]))


@attrs.frozen(kw_only=True, eq=False)
class Survey:
    """Samples of a route. Each piece has two or more, at `bounds[piece]:bounds[piece + 1]`.

    The columns of `ends` are each piece's start, end, start radius and end radius.
    """

    route: Sequence[Piece]
    kinds: IntArray
    ends: Array
    bounds: IntArray
    owner: IntArray
    z: Array
    radius: Array
    slope: Array

    @classmethod
    def of(cls, route: Sequence[Piece], k: float) -> "Survey":
        """Sample a route finely enough for waves of this wavenumber."""
        kinds = [_kind(piece) for piece in route]
        # The fields of a step die within a small part of the sections beside it.
        beside_step = [max(kinds[max(i - 1, 0) : i + 2]) >= STEP for i in range(len(kinds))]
        fractions = [
            _fractions(_intervals(piece, k), crowd) if kind == WALL else _fractions(1, False)
            for piece, kind, crowd in zip(route, kinds, beside_step, strict=True)
        ]
        counts = [len(piece_fractions) for piece_fractions in fractions]
        ends = np.array([(p.start, p.end, p.start_radius, p.end_radius) for p in route])
        owner = np.repeat(np.arange(len(route)), counts)
        z, radius, slope = _trace(route, ends, owner, np.concatenate(fractions))
        return cls(
            route=route,
            kinds=np.array(kinds),
            ends=ends,
            bounds=np.cumsum([0, *counts]),
            owner=owner,
            z=z,
            radius=radius,
            slope=slope,
        )

    @functools.cached_property
    def nearest_step(self) -> tuple[Array, Array] | None:
        """For each sample, how far the nearest step or two-port is, and its smaller radius."""
        steps = self.ends[self.kinds >= STEP]
        if not len(steps):
            return None
        faces, radii = steps[:, :2].ravel(), np.repeat(steps[:, 2:].min(axis=1), 2)
        # Faces at one plane count as one, so that a route and its mirror image get the same modes.
        firsts = np.flatnonzero(np.diff(faces, prepend=-np.inf) > 1e-12)
        faces, radii = faces[firsts], np.minimum.reduceat(radii, firsts)
        nearest = np.searchsorted((faces[1:] + faces[:-1]) / 2, self.z)
        return np.abs(self.z - faces[nearest]), radii[nearest]

    @functools.cached_property
    def curved(self) -> NDArray[np.bool_]:
        """Which pieces are curved walls."""
        return np.array([_is_curved(piece) for piece in self.route])

    @functools.cached_property
    def conductivities(self) -> Array:
        """Of each piece; infinite for a perfect wall or a two-port."""
        return np.array([getattr(piece, "conductivity", None) or math.inf for piece in self.route])

    @property
    def lossy(self) -> NDArray[np.bool_]:
        """Which pieces have wall loss."""
        return np.isfinite(self.conductivities)

    def largest(self, values: Array) -> Array:
        """Return each piece's largest of the values at the samples."""
        return np.maximum.reduceat(values, self.bounds[:-1])

    def accumulate(self, density: Array) -> Array:
        """Return the integral of a density along z, up to each sample."""
        parts = np.diff(self.z) * (density[1:] + density[:-1]) / 2
        parts[self.bounds[1:-1] - 1] = 0
        return np.concatenate([[0], np.cumsum(parts)])

    def trace(self, owner: IntArray, z: Array) -> tuple[Array, Array]:
        """Return the radius and the slope at points of the pieces `owner`, in rising order."""
        start, end = self.ends[owner, 0], self.ends[owner, 1]
        return _trace(self.route, self.ends, owner, (z - start) / (end - start))[1:]


def _intervals(piece: Piece, k: float) -> int:
    if _is_curved(piece):
        return min(max(math.ceil(k * piece.length), 12), 4096)
    return min(math.ceil(k * piece.length / 4), 32) or 1


def _trace(
    route: Sequence[Piece], ends: Array, owner: IntArray, fractions: Array
) -> tuple[Array, Array, Array]:
    start, end, first, last = ends[owner].T
    length = end - start
    z = np.minimum(start + fractions * length, end)
    radius = first + fractions * (last - first)
    slope = (last - first) / np.where(length > 0, length, np.inf)
    bounds = np.searchsorted(owner, np.arange(len(route) + 1)).tolist()
    for piece, low, high in zip(route, bounds, bounds[1:], strict=False):
        if high > low and isinstance(piece, Section) and _is_curved(piece):
            radius[low:high], slope[low:high] = piece.radius(z[low:high]), piece.slope(z[low:high])
    return z, radius, slope
