"""Mode matching: the wall as a staircase of straight treads."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray, IntArray
from gyro_taper.cascade import Beyond
from gyro_taper.model import Model, Station, Waves, absorbed_in_layers
from gyro_waveguide import Scattering, Section, surface_impedance
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.coupled import STEP, Survey
from gyro_waveguide.geometry import Piece, Placed

if TYPE_CHECKING:
    from gyro_taper.overlap import Potentials

# The modes and the treads at each level are in proportion to these.
_SCALES = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
# A step's error is uneven from level to level, and extrapolation magnifies that. From this level
# on it outweighs the rest, so every other level is used, which magnifies it less.
_WIDE_LEVEL = 6
# Radians of a tread at scale 1. Treads near half a wavelength would act as a grating.
_TREAD_PHASE = 2.6
_MOST_MODES = 1000


@attrs.frozen
class _Tread:
    """A straight stretch with `size` modes, which stands for part of a piece of this slope."""

    start: float
    length: float
    radius: float
    size: int
    piece: Piece | None = None
    slope: float = 0.0


class StaircaseModel(Model):
    """Treads joined by the overlaps of their modes."""

    name: ClassVar[str] = "mode-matching"
    first_level: ClassVar[int] = 2
    last_level: ClassVar[int] = len(_SCALES) - 1
    budget: ClassVar[float] = 30.0

    @classmethod
    def weights(cls, survey: Survey, level: int) -> Sequence[float]:
        # On a slope the error falls as 1/modes and 1/treads²: extrapolate both to zero.
        if not survey.slope.any():
            return (1.0,)
        stride = 2 if level >= _WIDE_LEVEL and STEP in survey.kinds else 1
        spanned = _SCALES[max(level - 2 * stride, 0) : level + 1]
        used = spanned[::stride]
        return [
            math.prod(s / (s - other) for other in used if other != s) if s in used else 0.0
            for s in spanned
        ]

    @classmethod
    def caveats(cls, survey: Survey, wall_loss: float, tolerance: float) -> Sequence[str]:
        doubt = wall_loss * min(0.2 * float(np.abs(survey.slope).max()) ** 2, 1)
        if doubt <= tolerance:
            return ()
        return [
            f"A staircase only approximates the loss of a sloping wall, so wall_loss may be off "
            f"by about {doubt:.0e}. solymar follows the slope itself."
        ]

    @functools.cached_property
    def _tread_counts(self) -> IntArray:
        survey = self.survey
        arc = survey.accumulate(1 + 2 * np.abs(survey.slope))
        phases = self.k * (arc[survey.bounds[1:] - 1] - arc[survey.bounds[:-1]])
        least = np.where(survey.curved, 4, 1)
        counts = np.maximum(np.ceil(phases / _TREAD_PHASE), least) * _SCALES[self.level]
        return np.where(survey.largest(np.abs(survey.slope)) > 0, counts, 1).astype(np.int64)

    @functools.cached_property
    def _sizes(self) -> IntArray:
        """The number of modes at each sample: one number from a step to the next.

        It is in proportion to the widest radius there, as the field at a step's edge needs.
        """
        survey, m = self.survey, self.order.m
        is_far_side = np.zeros(len(survey.z), bool)
        is_far_side[survey.bounds[1:][survey.kinds == STEP] - 1] = True
        firsts = np.append(0, np.flatnonzero(is_far_side))
        widest = np.maximum.reduceat(survey.radius, firsts)
        # The nth root is about π (n + m/2), and the error is a series in its inverse.
        spare = 3 if len(firsts) == 1 else 6
        needed = [
            max(self.count(self.k, radius) // len(self.order.families), 1) + spare + m // 2
            for radius in (widest.min(), widest.max())
        ]
        per_metre = max(needed[0] / widest.min(), needed[1] / widest.max())
        at_scale_1 = math.ceil(per_metre * widest.max() / 2 - 1e-9) * widest / widest.max()
        if survey.slope.any():
            # Extrapolation would magnify rounding that differs from level to level.
            at_scale_1 = np.ceil(at_scale_1 - 1e-9)
        counts = np.rint(at_scale_1 * _SCALES[self.level]).astype(np.int64) - m // 2
        return counts[np.cumsum(is_far_side)] * len(self.order.families)

    @functools.cached_property
    def cost(self) -> float:
        n = self._sizes[self.survey.bounds[:-1]].astype(float)
        if self._sizes.max() > _MOST_MODES:
            return math.inf
        treads = np.where(self.survey.lossy & (self._tread_counts == 1), 15, self._tread_counts)
        return float(treads @ (1e-4 + 8e-8 * n**2 + 6e-10 * n**3))

    @functools.cached_property
    def _treads(self) -> list[_Tread]:
        first, last = self.survey.route[0], self.survey.route[-1]
        return [
            _Tread(first.start, 0.0, first.start_radius, int(self._sizes[0])),
            *(tread for index in range(len(self.survey.route)) for tread in self._cut(index)),
            _Tread(last.end, 0.0, last.end_radius, int(self._sizes[-1])),
        ]

    def _cut(self, index: int) -> Iterator[_Tread]:
        piece, count = self.survey.route[index], int(self._tread_counts[index])
        near, far = (int(self._sizes[i]) for i in self.survey.bounds[index : index + 2] - [0, 1])
        if isinstance(piece, Placed):
            yield _Tread(piece.start, piece.length, piece.start_radius, near, piece)
            yield _Tread(piece.end, 0.0, piece.end_radius, near)
        elif piece.length == 0:
            yield _Tread(piece.start, 0.0, piece.start_radius, near)
            yield _Tread(piece.start, 0.0, piece.end_radius, far)
        else:
            h = piece.length / count
            middles = piece.start + h * (np.arange(count) + 0.5)
            shapes = zip(middles, piece.radius(middles), piece.slope(middles), strict=True)
            for middle, radius, slope in shapes:
                yield _Tread(middle - h / 2, h, radius, near, piece, slope)

    def _potentials(self, tread: _Tread) -> "Potentials":
        from gyro_taper.overlap import potentials

        return potentials(self.order, tread.size)

    def _wavenumbers(self, tread: _Tread, k: float) -> tuple[ComplexArray, ComplexArray]:
        """Return each mode's β, and the root of its impedance."""
        modes = self._potentials(tread)
        square = k**2 - (modes.chi / tread.radius) ** 2
        # Waves do not exist at cutoff itself, so a mode there is nudged off it.
        size = np.maximum(np.sqrt(np.abs(square)), 1e-7 * k)
        beta = np.where(square > 0, size, -1j * size)
        return beta, np.sqrt(np.where(modes.is_te, k / beta, beta / k))

    def _join(self, beyond: Beyond, near: _Tread, far: _Tread, k: float) -> Beyond:
        from gyro_taper.overlap import overlaps

        if near.radius == far.radius and near.size == far.size:
            return beyond
        small, large = (near, far) if near.radius <= far.radius else (far, near)
        ratio = small.radius / large.radius
        coupling = overlaps(self._potentials(small), self._potentials(large), ratio) * (
            self._wavenumbers(small, k)[1] / self._wavenumbers(large, k)[1][:, None]
        )
        return (
            beyond.after_widening(coupling) if small is near else beyond.after_narrowing(coupling)
        )

    def _scatter(self, window: Placed, size: int, k: float) -> Scattering:
        frequency = k * SPEED_OF_LIGHT / (2 * math.pi)
        return window.part.scatter(self.order.lowest(size), frequency, window.start_radius)

    def _along(self, beyond: Beyond, tread: _Tread, k: float) -> Beyond:
        piece = tread.piece
        if piece is None:
            return beyond
        if isinstance(piece, Placed):
            s = self._scatter(piece, tread.size, k)
            return beyond.after_two_port(np.diag(s.s11), np.diag(s.s21), np.diag(s.s22))
        if piece.conductivity is None:
            return beyond.delayed(np.exp(-1j * self._wavenumbers(tread, k)[0] * tread.length))
        if tread.slope:
            return self._along_metal(beyond, tread, piece, k)
        # A level guide of any length is a short one, doubled again and again.
        cutoff = self._potentials(tread).chi[-1] / tread.radius
        doublings = max(math.ceil(math.log2(4 * cutoff * tread.length)), 0)
        short = attrs.evolve(tread, length=tread.length / 2**doublings)
        guide = self._along_metal(Beyond.matched(tread.size), short, piece, k)
        for _ in range(doublings):
            guide = guide.after_two_port(guide.reflection, guide.transmission, guide.reflection)
        return beyond.after_two_port(guide.reflection, guide.transmission, guide.reflection)

    def _along_metal(self, beyond: Beyond, tread: _Tread, metal: Section, k: float) -> Beyond:
        """Cross a tread whose wall's impedance is lumped at its middle.

        All modes share the two wall currents, so each is one element that couples them.
        """
        modes, (beta, root) = self._potentials(tread), self._wavenumbers(tread, k)
        a, secant = tread.radius, math.hypot(1, tread.slope)
        zeta = surface_impedance(metal, k * SPEED_OF_LIGHT / (2 * math.pi))
        band = zeta * 2 * math.pi * a * tread.length * secant
        around = modes.norm * (modes.m * modes.value + modes.chi * modes.slope) / a
        axial = modes.norm * modes.value * modes.chi**2 * secant / (k * a**2)
        # The current's own field at the wall is no part of what drives it. A row of lumped
        # elements makes more of that field than a sheet would.
        decay = modes.chi * tread.length / (2 * a)
        own = np.sum((axial / modes.chi) ** 2 * decay / np.tanh(decay))
        own_field = 2 * math.pi * zeta * k * a**3 * own / secant
        half = np.exp(-0.5j * beta * tread.length)
        beyond = beyond.delayed(half).after_element(band / 2, around / root, 1)
        beyond = beyond.after_element(band / (1 - 1j * own_field), axial * root, -1)
        return beyond.after_element(band / 2, around / root, 1).delayed(half)

    def _drive(
        self, k: float, incident: ComplexArray, keep: Callable[[int], bool]
    ) -> dict[int, tuple[ComplexArray, ComplexArray]]:
        """Return the forward and backward waves at the start of both end treads and those kept."""
        treads = self._treads
        beyond = Beyond.matched(treads[-1].size)
        kept = {len(treads) - 1: beyond}
        for i in reversed(range(len(treads) - 1)):
            beyond = self._along(self._join(beyond, treads[i], treads[i + 1], k), treads[i], k)
            if i == 0 or keep(i):
                kept[i] = beyond
                beyond = beyond._replace(transmission=np.eye(treads[i].size, dtype=complex))
        forward = np.pad(incident, ((0, treads[0].size - len(incident)), (0, 0)))
        waves = {}
        for i, beyond in reversed(kept.items()):
            waves[i] = forward, beyond.reflection @ forward
            forward = beyond.transmission @ forward
        return waves

    def respond(self, k: float, incident: ComplexArray) -> Waves:
        treads = self._treads
        windows = {i: t.piece for i, t in enumerate(treads) if isinstance(t.piece, Placed)}
        waves = self._drive(k, incident, lambda i: i in windows or i - 1 in windows)
        absorbed: list[Array] = [np.zeros((0, incident.shape[1]))]
        for i, window in windows.items():
            absorption = self._scatter(window, treads[i].size, k).absorption
            absorbed.append(absorbed_in_layers(absorption, waves[i][0], waves[i + 1][1]))
        return Waves(
            waves[0][1][: len(incident)],
            waves[len(treads) - 1][0][: self.count(k, treads[-1].radius)],
            np.concatenate(absorbed),
        )

    def trace(self, k: float, incident: ComplexArray) -> list[Station]:
        treads, spacing = self._treads, self.station_spacing(int(self._sizes.max()))
        bins = [math.floor(tread.start / spacing) for tread in treads]
        stations = []
        waves = self._drive(k, incident[:, None], lambda i: bins[i] != bins[i - 1])
        for i, (forward, backward) in waves.items():
            z, radius = treads[i].start, treads[i].radius
            count = self.count(k, radius)
            stations.append(Station(z, radius, forward[:count, 0], backward[:count, 0]))
        return stations
