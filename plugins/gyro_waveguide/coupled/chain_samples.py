"""A component chain's radius and slope, sampled along z, in metres.

From the samples a solver chooses how many modes and cells it needs at each place, and estimates
its cost, before it does any work on the field.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray, IntArray
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER, VACUUM_IMPEDANCE
from gyro_waveguide.geometry import Component, PlacedTwoPort, Section, is_very_lossy

# What a component is: a sloping or lossy wall, a straight perfect one, a step or a two-port.
_COUPLING_WALL, _UNIFORM_GUIDE, _STEP, _TWO_PORT = range(4)
# Beside a step or a two-port, the interval at each end of a wall is halved this many times.
_END_HALVINGS = 12
# Modes for each unit of |ζ| k a, which keep the attenuation's error to about 0.5 %, and the most.
_MODES_PER_LOSS, _MOST_MODES_FOR_LOSS = 50, 16


class _Extents(NamedTuple):
    """Where each component starts and ends, and its radii there."""

    start: Array
    end: Array
    start_radius: Array
    end_radius: Array


@attrs.frozen(kw_only=True, eq=False)
class ChainSamples:
    """Samples of a chain, for wavenumbers up to `max_k`. Build them with `of`.

    `z`, `radius` and `slope` have an entry for each sample, and `component` says to which of the
    chain's components it belongs. Each component has two samples or more, from its `first` to its
    `last`. So a joint is sampled from both sides.
    """

    chain: Sequence[Component]
    max_k: float
    z: Array
    radius: Array
    slope: Array
    component: IntArray
    first: IntArray
    last: IntArray
    _kinds: IntArray
    _extents: _Extents

    @classmethod
    def of(cls, chain: Sequence[Component], max_k: float) -> "ChainSamples":
        """Sample a chain, such as a wall's sections, finely enough for this wavenumber in rad/m."""
        kinds = [_kind(each) for each in chain]
        # The evanescent fields of a step die within a small part of the sections beside it.
        is_abrupt = [kind in (_STEP, _TWO_PORT) for kind in kinds]
        fractions = [
            _fractions(_interval_count(each, max_k), any(is_abrupt[max(i - 1, 0) : i + 2]))
            if kinds[i] == _COUPLING_WALL
            else _fractions(1, False)
            for i, each in enumerate(chain)
        ]
        counts = [len(each) for each in fractions]
        bounds, component = np.cumsum([0, *counts]), np.repeat(np.arange(len(chain)), counts)
        extents = _Extents(
            *np.array([(c.start, c.end, c.start_radius, c.end_radius) for c in chain]).T
        )
        z, radius, slope = _evaluate(chain, extents, component, np.concatenate(fractions))
        return cls(
            chain=chain,
            max_k=max_k,
            z=z,
            radius=radius,
            slope=slope,
            component=component,
            first=bounds[:-1],
            last=bounds[1:] - 1,
            kinds=np.array(kinds),
            extents=extents,
        )

    @functools.cached_property
    def is_coupling_wall(self) -> BoolArray:
        """Which components are sloping or lossy walls, along which the modes couple."""
        return self._kinds == _COUPLING_WALL

    @functools.cached_property
    def is_step(self) -> BoolArray:
        """Which components are abrupt steps."""
        return self._kinds == _STEP

    @functools.cached_property
    def is_curved(self) -> BoolArray:
        """Which components are curved walls."""
        return np.array([_is_curved(each) for each in self.chain])

    @functools.cached_property
    def conductivities(self) -> Array:
        """At each component's start, in S/m; infinite for a perfect wall or a two-port."""
        return np.array([getattr(each, "conductivity", None) or math.inf for each in self.chain])

    @functools.cached_property
    def _metals(self) -> Array:
        """Each component's resistivity at its start and at its end, and its roughness."""
        metals = np.zeros((len(self.chain), 3))
        for index, each in enumerate(self.chain):
            if isinstance(each, Section) and each.conductivity is not None:
                metals[index] = *each.end_resistivities, each.roughness
        return metals

    @property
    def roughnesses(self) -> Array:
        """Of each component, in metres."""
        return self._metals[:, 2]

    @property
    def is_graded(self) -> BoolArray:
        """Along which components the conductivity varies."""
        return np.asarray(self._metals[:, 0] != self._metals[:, 1])

    def resistivity_at(self, component: IntArray, z: Array) -> Array:
        """Return 1/σ in Ω m at each z, within the component given for it."""
        start, end = self._extents.start[component], self._extents.end[component]
        share = np.clip((z - start) / (end - start), 0, 1)
        return (1 - share) * self._metals[component, 0] + share * self._metals[component, 1]

    @functools.cached_property
    def modes_for_loss(self) -> Array:
        """At each sample, how many more modes of each family a very lossy wall needs.

        Its attenuation converges only as |ζ| k a/modes, and a tolerance on shares of the power
        cannot see that error behind tens of dB.
        """
        if not is_very_lossy(self.chain, self.max_k * HERTZ_PER_WAVENUMBER):
            return np.zeros(len(self.z))
        zeta = np.sqrt(self.max_k / VACUUM_IMPEDANCE * self._metals[:, :2].max(axis=1))
        needed = _MODES_PER_LOSS * zeta[self.component] * self.max_k * self.radius
        return np.minimum(np.floor(needed), _MOST_MODES_FOR_LOSS)

    @property
    def is_lossy(self) -> BoolArray:
        """Which components have wall loss."""
        return np.isfinite(self.conductivities)

    @property
    def starts(self) -> Array:
        """The z at which each component starts."""
        return self._extents.start

    @functools.cached_property
    def nearest_discontinuity(self) -> tuple[Array, Array] | None:
        """For each sample, how far the nearest step or two-port is, and its smaller radius."""
        is_abrupt = self.is_step | (self._kinds == _TWO_PORT)
        if not is_abrupt.any():
            return None
        start, end, start_radius, end_radius = (values[is_abrupt] for values in self._extents)
        faces = np.column_stack([start, end]).ravel()
        radii = np.repeat(np.minimum(start_radius, end_radius), 2)
        # Faces at one plane count as one, so that a chain and its mirror image get the same modes.
        distinct = np.flatnonzero(np.diff(faces, prepend=-np.inf) > 1e-12)
        faces, radii = faces[distinct], np.minimum.reduceat(radii, distinct)
        nearest = np.searchsorted((faces[1:] + faces[:-1]) / 2, self.z)
        return np.abs(self.z - faces[nearest]), radii[nearest]

    def component_maxima(self, values: Array) -> Array:
        """Return, for each component, the largest of the values at its samples."""
        return np.maximum.reduceat(values, self.first)

    def cumulative_integral(self, density: Array) -> Array:
        """Return the integral of a density along z, up to each sample, by the trapezoidal rule."""
        parts = np.diff(self.z) * (density[1:] + density[:-1]) / 2
        parts[self.last[:-1]] = 0
        return np.concatenate([[0], np.cumsum(parts)])

    def shape_at(self, component: IntArray, z: Array) -> tuple[Array, Array]:
        """Return the radius and the slope at rising z, each within the component given for it."""
        start, end = self._extents.start[component], self._extents.end[component]
        return _evaluate(self.chain, self._extents, component, (z - start) / (end - start))[1:]


def _kind(component: Component) -> int:
    if isinstance(component, PlacedTwoPort):
        return _TWO_PORT
    if component.length == 0:
        return _STEP
    is_straight = component.curve is None and component.start_radius == component.end_radius
    return _UNIFORM_GUIDE if is_straight and component.conductivity is None else _COUPLING_WALL


def _is_curved(component: Component) -> bool:
    return isinstance(component, Section) and component.curve is not None and component.length > 0


def _interval_count(component: Component, k: float) -> int:
    """Return one interval for each radian of a curve, and fewer on a cone, which hides nothing."""
    if _is_curved(component):
        return min(max(math.ceil(k * component.length), 12), 4096)
    return min(math.ceil(k * component.length / 4), 32) or 1


@functools.lru_cache(maxsize=256)
def _fractions(intervals: int, crowd_ends: bool) -> Array:
    """Return the samples of one component, as fractions of its length."""
    even = np.linspace(0, 1, intervals + 1)
    if not crowd_ends:
        return even
    near_end = 0.5 ** np.arange(1, _END_HALVINGS + 1) / intervals
    return np.sort(np.concatenate([even, near_end, 1 - near_end]))


def _evaluate(
    chain: Sequence[Component], extents: _Extents, component: IntArray, fractions: Array
) -> tuple[Array, Array, Array]:
    """Return z, the radius and the slope at fractions of the components' lengths."""
    start, end, start_radius, end_radius = (values[component] for values in extents)
    length, rise = end - start, end_radius - start_radius
    # All the cones at once, and then each curve.
    z = np.minimum(start + fractions * length, end)
    radius = start_radius + fractions * rise
    slope = rise / np.where(length > 0, length, np.inf)
    bounds = np.searchsorted(component, np.arange(len(chain) + 1)).tolist()
    for each, low, high in zip(chain, bounds, bounds[1:], strict=False):
        if high > low and isinstance(each, Section) and _is_curved(each):
            radius[low:high], slope[low:high] = each.radius(z[low:high]), each.slope(z[low:high])
    return z, radius, slope
