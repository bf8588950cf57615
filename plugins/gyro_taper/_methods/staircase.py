"""Mode matching: the wall as a staircase of straight guides, the treads, joined by abrupt steps.

The modes are matched at each step, and the S-matrices are cascaded from the output to the input.
Lengths are in metres and k in rad/m. The equations are those of docs/theory/guide.md.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray, IntArray
from gyro_taper._methods.cascade import Cascade
from gyro_taper._methods.discretisation import Discretisation, WavesAlong
from gyro_taper._methods.overlaps import overlaps, potentials
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import ChainSamples, ScatteredWaves
from gyro_waveguide.geometry import Component, PlacedTwoPort, Section, cell_impedances

# The modes and the treads at each level are in proportion to these.
_SCALES = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
# A step's error is uneven from level to level, and extrapolation magnifies that. From this level
# on it outweighs the rest, so every other level is used, which magnifies it less.
_FIRST_ALTERNATING_LEVEL = 6
# The radians of phase in a tread at scale 1. Treads near half a wavelength would act as a grating.
_TREAD_PHASE = 2.6
# The evanescent modes of each family at level 0, on a wall without and with steps (empirical).
_SPARE_MODES, _SPARE_MODES_AT_STEPS = 3, 6
# The relative error of the wall loss is about this times the slope squared (empirical).
_LOSS_ERROR = 0.2
_MAX_MODES = 1000


@attrs.frozen
class _Tread:
    """A straight guide that stands for part of a component, whose wall has this slope.

    A tread of no length has no component. It only fixes the modes at a face.
    """

    start: float
    length: float
    radius: float
    mode_count: int
    component: Component | None = None
    slope: float = 0.0


class Staircase(Discretisation):
    """Treads joined by the overlaps of their modes."""

    name: ClassVar[str] = "mode-matching"
    first_level: ClassVar[int] = 2
    last_level: ClassVar[int] = len(_SCALES) - 1
    budget: ClassVar[float] = 30.0

    @classmethod
    def extrapolation_weights(cls, samples: ChainSamples, level: int) -> Sequence[float]:
        # On a slope the error falls as 1/modes and 1/treads². Eq. (G35) takes both to zero.
        if not samples.slope.any():
            return (1.0,)
        stride = 2 if level >= _FIRST_ALTERNATING_LEVEL and samples.is_step.any() else 1
        spanned = _SCALES[max(level - 2 * stride, 0) : level + 1]
        used = spanned[::stride]
        return [
            math.prod(s / (s - other) for other in used if other != s) if s in used else 0.0
            for s in spanned
        ]

    @classmethod
    def warnings(cls, samples: ChainSamples, wall_loss: float, tolerance: float) -> Sequence[str]:
        error = wall_loss * min(_LOSS_ERROR * float(np.abs(samples.slope).max()) ** 2, 1)
        if error <= tolerance:
            return ()
        return [
            f"A staircase only approximates the loss of a sloping wall, so wall_loss may be off "
            f"by about {error:.0e}. solymar follows the slope itself."
        ]

    @functools.cached_property
    def cost(self) -> float:
        if self._mode_counts.max() > _MAX_MODES:
            return math.inf
        # The coefficients are empirical. A straight lossy guide costs about 15 treads.
        n, counts = self._mode_counts[self.samples.first].astype(float), self._tread_counts
        treads = np.where(self.samples.is_lossy & (counts == 1), 15, counts)
        return float(treads @ (1e-4 + 8e-8 * n**2 + 6e-10 * n**3))

    def scatter(self, k: float, incident: ComplexArray) -> ScatteredWaves:
        treads = self._treads
        two_ports = {
            i: tread.component
            for i, tread in enumerate(treads)
            if isinstance(tread.component, PlacedTwoPort)
        }
        forward, backward = self._solve(k, incident, lambda i: i in two_ports or i - 1 in two_ports)
        absorbed: list[Array] = [np.zeros((0, incident.shape[1]))]
        for i, two_port in two_ports.items():
            modes = self.order.lowest(treads[i].mode_count)
            absorbed.append(two_port.absorbed(modes, k, forward[i], backward[i + 1]))
        return ScatteredWaves(
            backward[0][: len(incident)],
            forward[len(treads) - 1][: self.propagating_count(k, treads[-1].radius)],
            np.concatenate(absorbed),
        )

    def waves_along(self, k: float, incident: ComplexArray) -> WavesAlong:
        treads, spacing = self._treads, self.plane_spacing(int(self._mode_counts.max()))
        bins = [math.floor(tread.start / spacing) for tread in treads]
        forward, backward = self._solve(k, incident[:, None], lambda i: bins[i] != bins[i - 1])
        z, radii = np.array([(treads[i].start, treads[i].radius) for i in forward]).T
        waves = np.zeros((2, len(z), self.propagating_count(k, radii.max())), complex)
        for row, i in enumerate(forward):
            count = self.propagating_count(k, radii[row])
            waves[:, row, :count] = forward[i][:count, 0], backward[i][:count, 0]
        return z, radii, waves[0], waves[1]

    @functools.cached_property
    def _tread_counts(self) -> IntArray:
        """The number of treads in each component. A steeper wall gets shorter ones."""
        samples = self.samples
        distance = samples.cumulative_integral(1 + 2 * np.abs(samples.slope))
        phases = samples.max_k * (distance[samples.last] - distance[samples.first])
        least = np.where(samples.is_curved, 4, 1)
        counts = np.maximum(np.ceil(phases / _TREAD_PHASE), least) * _SCALES[self.level]
        is_sloping = samples.component_maxima(np.abs(samples.slope)) > 0
        return np.where(is_sloping | samples.is_graded, counts, 1).astype(np.int64)

    @functools.cached_property
    def _mode_counts(self) -> IntArray:
        """The number of modes at each sample. It changes only at the wall's own steps.

        It is in proportion to the widest radius between them, as the field at a step's edge needs.
        """
        samples, m, families = self.samples, self.order.m, len(self.order.families)
        follows_step = np.zeros(len(samples.z), bool)
        follows_step[samples.last[samples.is_step]] = True
        widest = np.maximum.reduceat(samples.radius, np.append(0, np.flatnonzero(follows_step)))
        spare = _SPARE_MODES_AT_STEPS if follows_step.any() else _SPARE_MODES
        if not samples.slope.any():  # on a slope the extrapolation removes this error
            spare = max(spare, int(samples.modes_for_loss.max()))
        # The nth root is about π (n + m/2), and the error is a series in its inverse. So it is
        # n + m/2 that is scaled from level to level.
        needed = [
            max(self.propagating_count(samples.max_k, radius) // families, 1) + spare + m // 2
            for radius in (widest.min(), widest.max())
        ]
        per_metre = max(needed[0] / widest.min(), needed[1] / widest.max())
        at_scale_1 = math.ceil(per_metre * widest.max() / 2 - 1e-9) * widest / widest.max()
        if samples.slope.any():
            # Extrapolation would magnify rounding that differs from level to level.
            at_scale_1 = np.ceil(at_scale_1 - 1e-9)
        counts = np.rint(at_scale_1 * _SCALES[self.level]).astype(np.int64) - m // 2
        return counts[np.cumsum(follows_step)] * families

    @functools.cached_property
    def _treads(self) -> list[_Tread]:
        chain = self.samples.chain
        return [
            _Tread(chain[0].start, 0.0, chain[0].start_radius, int(self._mode_counts[0])),
            *(tread for index in range(len(chain)) for tread in self._treads_of(index)),
            _Tread(chain[-1].end, 0.0, chain[-1].end_radius, int(self._mode_counts[-1])),
        ]

    def _treads_of(self, index: int) -> Iterator[_Tread]:
        samples, component = self.samples, self.samples.chain[index]
        start, mode_count = component.start, int(self._mode_counts[samples.first[index]])
        if isinstance(component, PlacedTwoPort):
            yield _Tread(start, component.length, component.start_radius, mode_count, component)
            yield _Tread(component.end, 0.0, component.end_radius, mode_count)
        elif component.length == 0:
            count_after = int(self._mode_counts[samples.last[index]])
            yield _Tread(start, 0.0, component.start_radius, mode_count)
            yield _Tread(start, 0.0, component.end_radius, count_after)
        else:
            count = int(self._tread_counts[index])
            length = component.length / count
            middles = start + length * (np.arange(count) + 0.5)
            shapes = zip(middles, component.radius(middles), component.slope(middles), strict=True)
            for middle, radius, slope in shapes:
                yield _Tread(middle - length / 2, length, radius, mode_count, component, slope)

    def _solve(
        self, k: float, incident: ComplexArray, store: Callable[[int], bool]
    ) -> tuple[dict[int, ComplexArray], dict[int, ComplexArray]]:
        """Return the forward and the backward waves at the start of some treads, by their numbers.

        These are the first tread, those for which `store` is true, and the last, in that order.
        """
        treads = self._treads
        cascade = Cascade.matched(treads[-1].mode_count)
        stored = {len(treads) - 1: cascade}
        for i in reversed(range(len(treads) - 1)):
            cascade = self._add_step(cascade, treads[i], treads[i + 1], k)
            cascade = self._add_tread(cascade, treads[i], k)
            if i == 0 or store(i):
                stored[i] = cascade
                cascade = cascade._replace(transmission=np.eye(treads[i].mode_count, dtype=complex))
        arriving = np.pad(incident, ((0, treads[0].mode_count - len(incident)), (0, 0)))
        forward, backward = {}, {}
        for i, cascade in reversed(stored.items()):
            forward[i], backward[i] = arriving, cascade.reflection @ arriving
            arriving = cascade.transmission @ arriving
        return forward, backward

    def _propagation(self, tread: _Tread, k: float) -> tuple[ComplexArray, ComplexArray]:
        """Return each mode's β and √Z."""
        modes = potentials(self.order, tread.mode_count)
        beta_squared = k**2 - (modes.chi / tread.radius) ** 2
        # Waves do not exist at cutoff itself, so a mode there is moved slightly off it.
        magnitude = np.maximum(np.sqrt(np.abs(beta_squared)), 1e-7 * k)
        beta = np.where(beta_squared > 0, magnitude, -1j * magnitude)
        return beta, np.sqrt(np.where(modes.is_te, k / beta, beta / k))

    def _add_step(self, cascade: Cascade, before: _Tread, after: _Tread, k: float) -> Cascade:
        if before.radius == after.radius and before.mode_count == after.mode_count:
            return cascade
        small, large = (before, after) if before.radius <= after.radius else (after, before)
        small_modes, large_modes = (potentials(self.order, t.mode_count) for t in (small, large))
        (_, small_sqrt_z), (_, large_sqrt_z) = (self._propagation(t, k) for t in (small, large))
        # K of Eq. (G32).
        coupling = overlaps(small_modes, large_modes, small.radius / large.radius) * (
            small_sqrt_z / large_sqrt_z[:, None]
        )
        if small is before:
            return cascade.with_step_up(coupling)
        return cascade.with_step_down(coupling)

    def _add_tread(self, cascade: Cascade, tread: _Tread, k: float) -> Cascade:
        component = tread.component
        if component is None:
            return cascade
        if isinstance(component, PlacedTwoPort):
            s = component.scatter(self.order.lowest(tread.mode_count), k)
            return cascade.with_two_port(np.diag(s.s11), np.diag(s.s21), np.diag(s.s22))
        if component.conductivity is None:
            beta, _ = self._propagation(tread, k)
            return cascade.with_guide(np.exp(-1j * beta * tread.length))
        if tread.slope or component.end_conductivity:
            return self._add_lossy_tread(cascade, tread, component, k)
        # A straight lossy guide of any length is a short one, doubled again and again.
        highest_cutoff = potentials(self.order, tread.mode_count).chi[-1] / tread.radius
        doublings = max(math.ceil(math.log2(4 * highest_cutoff * tread.length)), 0)
        short = attrs.evolve(tread, length=tread.length / 2**doublings)
        guide = self._add_lossy_tread(Cascade.matched(tread.mode_count), short, component, k)
        for _ in range(doublings):
            guide = guide.with_two_port(guide.reflection, guide.transmission, guide.reflection)
        return cascade.with_two_port(guide.reflection, guide.transmission, guide.reflection)

    def _add_lossy_tread(self, cascade: Cascade, tread: _Tread, wall: Section, k: float) -> Cascade:
        """Add a tread whose wall's impedance is lumped at its middle, by Eq. (G34).

        All modes share the two wall currents, so each current is one element that couples them.
        """
        modes = potentials(self.order, tread.mode_count)
        beta, sqrt_z = self._propagation(tread, k)
        a, secant = tread.radius, math.hypot(1, tread.slope)
        edges = np.array([tread.start, tread.start + tread.length])
        (zeta,) = cell_impedances(wall, k * HERTZ_PER_WAVENUMBER, edges)
        zeta_area = zeta * 2 * math.pi * a * tread.length * secant
        # The magnetic field at the wall: round it for unit I, and along it for unit V.
        azimuthal = modes.norm * (modes.m * modes.value + modes.chi * modes.derivative) / a
        axial = modes.norm * modes.value * modes.chi**2 * secant / (k * a**2)
        # The current's own field at the wall is no part of what drives it. A row of lumped
        # elements makes more of that field than a sheet would, by δ coth δ.
        delta = modes.chi * tread.length / (2 * a)
        self_field = np.sum((axial / modes.chi) ** 2 * delta / np.tanh(delta))
        if modes.m == 0:  # the uniform Hz, which no mode carries
            self_field += (secant / (k * a**2)) ** 2 / math.pi
        divisor = 1 - 1j * (2 * math.pi * zeta * k * a**3 * self_field / secant)
        half_guide = np.exp(-0.5j * beta * tread.length)
        # The series element is split round the shunt one, so that the tread is symmetric.
        return (
            cascade.with_guide(half_guide)
            .with_lumped_element(zeta_area / 2, azimuthal / sqrt_z, series=True)
            .with_lumped_element(zeta_area / divisor, axial * sqrt_z, series=False)
            .with_lumped_element(zeta_area / 2, azimuthal / sqrt_z, series=True)
            .with_guide(half_guide)
        )
