"""The waves that a component chain reflects and transmits, by the Magnus sweep.

The number of modes follows the local radius, and grows with the refinement level as the cells
shrink. Amplitudes are those of Eq. (G6) in docs/theory/guide.md, scaled so that |A|² is a
propagating wave's power. Wavenumbers are in rad/m and lengths in metres.
"""

import functools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_waveguide.coupled.basis import AzimuthalOrder, Basis
from gyro_waveguide.coupled.chain_samples import ChainSamples
from gyro_waveguide.coupled.magnus_grid import MagnusGrid
from gyro_waveguide.coupled.magnus_sweep import SweptPlanes, magnus_sweep
from gyro_waveguide.coupled.outgoing_solutions import OutgoingSolutions, split_waves
from gyro_waveguide.coupled.segments import Segment, TwoPortSegment
from gyro_waveguide.coupled.truncation import RITZ_ROOT_RATIO, NestedBasis
from gyro_waveguide.modes import bessel_roots

# From one level to the next the evanescent modes and the cells multiply by these. Each cuts its
# own error to well under half, so the change between two levels bounds the finer one's.
_MODE_GROWTH, _CELL_GROWTH = 1.5, 1.25
# At level 0, the radians of phase and the nepers of decay in one cell; and the factor by which
# each level cuts the latter (all empirical).
_CELL_PHASE, _CELL_DECAY, _DECAY_REFINEMENT = 2.8, 5.5, 1.1
_MAX_MODES = 1000


@attrs.frozen(eq=False)
class ScatteredWaves:
    """The propagating waves that leave a chain, and the power absorbed in its two-ports.

    `reflected` and `transmitted` have a row for each mode that propagates at that end, in order
    of cutoff. `absorbed` has one for each layer, two-port after two-port. Each has a column for
    each incident wave.
    """

    reflected: ComplexArray
    transmitted: ComplexArray
    absorbed: Array


@attrs.frozen(eq=False)
class MagnusScattering:
    """One azimuthal order in a sampled chain, discretised at a refinement `level` from 0 up.

    Building one is cheap, so that `cost` can be asked before any work is done. One level does not
    know its own error: compare it with the next.
    """

    samples: ChainSamples
    order: AzimuthalOrder
    level: int

    @property
    def cost(self) -> float:
        """An estimate of the CPU seconds of one frequency; infinite if it needs too many modes."""
        return self._grid_if_possible.cost if self._grid_if_possible else math.inf

    @property
    def mode_count(self) -> int:
        """The most modes that are kept at any plane."""
        return int(self._grid.kept.max())

    def scatter(self, k: float, incident: ComplexArray) -> ScatteredWaves:
        """Return the waves that leave, for incident amplitudes shaped (modes, waves).

        The rows of `incident` are the modes that propagate at the input, in order of cutoff. So a
        unit matrix gives S11 and S21.
        """
        segments = self._segments
        two_ports = {i: each for i, each in enumerate(segments) if isinstance(each, TwoPortSegment)}
        swept, weights = self._solve(
            segments, k, incident, store=lambda plane: plane in two_ports or plane - 1 in two_ports
        )
        fields = dict(zip(swept.planes, zip(swept.solutions, weights, strict=True), strict=True))
        absorbed = [np.zeros((0, incident.shape[1]))]
        for plane, segment in two_ports.items():
            from_input, _ = self._waves(*fields[plane], k, segment.radius)
            _, from_output = self._waves(*fields[plane + 1], k, segment.radius)
            modes = self.order.lowest(segment.kept)
            absorbed.append(segment.two_port.absorbed(modes, k, from_input, from_output))
        _, reflected = self._waves(*fields[0], k, segments[0].radius)
        transmitted = weights[-1][: self._propagating(k, self.samples.chain[-1].end_radius)]
        return ScatteredWaves(reflected[: len(incident)], transmitted, np.concatenate(absorbed))

    def waves_along(
        self, k: float, incident: ComplexArray, spacing: float
    ) -> tuple[Array, Array, ComplexArray, ComplexArray]:
        """Return z, the radius, and the forward and backward waves, about every `spacing` metres.

        `incident` is one vector of amplitudes. The waves are shaped (z, modes), with the modes in
        order of cutoff, and are 0 where a mode is cut off.
        """
        last = self.samples.chain[-1]
        segments = [part for whole in self._segments for part in whole.split(spacing)]
        places = [*((part.start, part.radius) for part in segments), (last.end, last.end_radius)]
        bins = [math.floor(z / spacing + 0.5) for z, _ in places]
        swept, weights = self._solve(
            segments, k, incident[:, None], store=lambda plane: bins[plane] != bins[plane - 1]
        )
        z, radii = np.array(places)[swept.planes].T
        waves = np.zeros((2, len(z), self._propagating(k, radii.max())), complex)
        for row, (solutions, radius) in enumerate(zip(swept.solutions, radii, strict=True)):
            forward, backward = self._waves(solutions, weights[row], k, radius)
            count = self._propagating(k, radius)
            waves[:, row, :count] = forward[:count, 0], backward[:count, 0]
        return z, radii, waves[0], waves[1]

    def _solve(
        self,
        segments: Sequence[Segment],
        k: float,
        incident: ComplexArray,
        store: Callable[[int], bool],
    ) -> tuple[SweptPlanes, list[ComplexArray]]:
        """Return a sweep, and at each of its planes the weights that the incident waves excite."""
        # The modes were chosen for `max_k`. Above it, one that propagates could be missing.
        if not 0 < k <= self.samples.max_k * (1 + 1e-9):
            raise ValueError(f"k is {k:g} rad/m; the samples allow up to {self.samples.max_k:g}")
        count = self._propagating(k, self.samples.chain[0].start_radius)
        if incident.ndim != 2 or len(incident) != count:
            raise ValueError(
                f"the incident amplitudes need {count} rows, one for each mode that propagates at "
                f"the input, and a column for each wave; their shape is {incident.shape}"
            )
        end_radius = self.samples.chain[-1].end_radius
        swept = magnus_sweep(self._nested_basis, segments, end_radius, k, store=store)
        forward, _ = self._waves(swept.solutions[0], None, k, segments[0].radius)
        # Eq. (G22). No evanescent wave arrives from the input.
        arriving = np.zeros((len(forward), incident.shape[1]), complex)
        arriving[:count] = incident
        return swept, swept.weights(np.linalg.solve(forward, arriving).astype(complex))

    def _waves(
        self, solutions: OutgoingSolutions, weights: ComplexArray | None, k: float, radius: float
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return the forward and backward waves of each solution, or of their weighted sums."""
        sqrt_impedance = np.sqrt(solutions.basis(self._nested_basis).impedance(k, radius))
        field = solutions.field if weights is None else solutions.field @ weights
        return split_waves(field, sqrt_impedance)

    def _propagating(self, k: float, radius: float) -> int:
        return len(self.order.propagating(k * radius))

    def _roots(self, count: int) -> Array:
        """Return the first Bessel roots of the family whose cutoffs are lower."""
        return bessel_roots(self.order.families[0], self.order.m, count)

    def _root_limits(self) -> Array:
        """Return the Bessel root up to which modes are kept at each sample. It is empirical."""
        samples, growth, lowest_root = self.samples, _MODE_GROWTH**self.level, self._roots(1)[0]
        propagating = np.maximum(samples.max_k * samples.radius, lowest_root)
        # A corner excites evanescent modes on both of its sides.
        slope = np.minimum(np.abs(samples.slope), 1)
        slope[:-1] = np.maximum(slope[:-1], slope[1:])
        slope[1:] = np.maximum(slope[1:], slope[:-1])
        steepness = 1 + samples.component_maxima(slope)[samples.component]
        # At level 0 that is two more modes of each family, since roots lie π apart, and 4 % more.
        limits = propagating + growth * steepness * (0.04 * propagating + 2 * math.pi)
        limits += math.pi * samples.modes_for_loss
        if samples.nearest_discontinuity is None:
            return limits
        # A step's edge needs many more, up to the same cutoff wavenumber on both of its sides.
        distance, step_radius = samples.nearest_discontinuity
        cutoff = np.maximum(samples.max_k, lowest_root / step_radius)
        cutoff += growth * (0.3 * cutoff + 10 * math.pi / step_radius)
        # Each is dropped where it has decayed by 3 + level nepers.
        undecayed = np.hypot(samples.max_k, (3 + self.level) / np.maximum(distance, 1e-12))
        return np.maximum(limits, samples.radius * np.minimum(cutoff, undecayed))

    @functools.cached_property
    def _grid_if_possible(self) -> MagnusGrid | None:
        """The grid, or None if it would need more than `_MAX_MODES`."""
        families, limits = len(self.order.families), self._root_limits()
        at_most = int((limits.max() - self.order.m) / math.pi) + 2
        if at_most * families > 2 * _MAX_MODES:
            return None
        roots = self._roots(at_most)
        per_family = np.searchsorted(roots, limits)
        if per_family.max() * families > _MAX_MODES:
            return None
        ritz_ratio = RITZ_ROOT_RATIO if self.samples.slope.any() else 1
        return MagnusGrid(
            samples=self.samples,
            kept=per_family * families,
            # The other family's roots lie about π/2 higher.
            highest_roots=(roots[per_family - 1] + (families - 1) * math.pi / 2) * ritz_ratio,
            max_phase=_CELL_PHASE / _CELL_GROWTH**self.level,
            max_decay=_CELL_DECAY / _DECAY_REFINEMENT**self.level,
        )

    @property
    def _grid(self) -> MagnusGrid:
        if self._grid_if_possible is None:
            raise gyro.SolverError(
                f"this guide needs more than {_MAX_MODES} modes at refinement level {self.level}. "
                "Check the radii and the frequency"
            )
        return self._grid_if_possible

    @functools.cached_property
    def _nested_basis(self) -> NestedBasis:
        families = len(self.order.families)
        per_family, has_ritz = self.mode_count // families, bool(self.samples.slope.any())
        # The modes that make up the Ritz vectors grow with the level too, so that the change
        # between levels shows their error.
        for_ritz = max(64 * _MODE_GROWTH**self.level, 4 * per_family + self.order.m)
        wanted = max(min(for_ritz, _MAX_MODES / families) * has_ritz, per_family + 8)
        # Rounded up, so that similar walls share one cached basis.
        return NestedBasis(Basis.by_cutoff(self.order, 32 * math.ceil(wanted / 32)), has_ritz)

    @functools.cached_property
    def _segments(self) -> list[Segment]:
        return list(self._grid.segments(self._nested_basis))
