"""The beam that an antenna hands on, as plane waves and as a pattern of heat.

Flat layers treat a plane wave by its polarisation and its angle to the axis alone, so the beam's
spectrum is summed round the axis (docs/theory/window.md). Lengths are in metres.
"""

import functools
import math

import attrs
import numpy as np

from gyro.numerics import Array, IntArray
from gyro_waveguide import FreeBeam
from gyro_window._rf.batch_arrays import abs_squared, ordered_sum
from gyro_window._rf.excitation import QUADRATURE_NODES, BeamSpectrum
from gyro_window._rf.transmission_line import WAVENUMBER_PER_HERTZ, PlaneWaves

# The spectrum has at least this many steps from the axis to grazing incidence.
_MIN_SPECTRUM_STEPS = 48
# Waves with a larger sin²θ are left out: a TM wave's power for a given field is singular at 1.
_MAX_SINE_SQUARED = 0.98
# The intensity is averaged on rings this many to a step of the grid, at so many azimuths.
_RINGS_PER_STEP, _AZIMUTHS = 4, 96


@attrs.frozen(eq=False)
class BeamPattern:
    """What a window needs of a free beam's field."""

    beam: FreeBeam
    _rules: dict[int, tuple[Array, Array]] = attrs.field(factory=dict, init=False)

    @functools.cached_property
    def _spectrum(self) -> tuple[Array, Array, float]:
        """Each squared transverse wavenumber, |E|² of its TE and TM waves, and their variance."""
        from scipy import fft

        (step, field), k = self.beam.samples, self.beam.wavenumber
        # Padding to twice the size resolves the power spectrum.
        least = max(2 * max(field.shape), _MIN_SPECTRUM_STEPS * 2 * math.pi / (k * step))
        size = fft.next_fast_len(math.ceil(least))
        spacing, spectrum = 2 * math.pi / (size * step), fft.fft2(field, (size, size), axes=(0, 1))
        i, j = np.meshgrid(*[np.rint(size * fft.fftfreq(size)).astype(int)] * 2, indexing="ij")
        kept = (i * i + j * j) * spacing**2 < _MAX_SINE_SQUARED * k**2
        i, j, (first, second) = i[kept], j[kept], spectrum[kept].T
        rings, ring_of = np.unique(i * i + j * j, return_inverse=True)
        power, azimuth = abs_squared(first) + abs_squared(second), np.arctan2(j, i)
        tm = abs_squared(first * np.cos(azimuth) + second * np.sin(azimuth))  # Eq. (W31)
        by_ring = [np.bincount(ring_of, part) for part in (np.maximum(power - tm, 0), tm)]
        variance = np.trace(np.cov([i, j], aweights=power, ddof=0)) * spacing**2
        return rings * spacing**2, np.array(by_ring) / power.sum(), float(variance)

    @property
    def equivalent_waist(self) -> float:
        """The waist of the Gaussian beam that spreads as fast, and so has as fine a pattern."""
        return math.sqrt(2 / self._spectrum[2])

    def rule(self, count: int) -> tuple[Array, Array]:
        """Return the squared wavenumbers and weights of `count` TE waves, then as many TM."""
        if count not in self._rules:
            squares, weights, _ = self._spectrum
            nodes, shares = np.hstack([_gauss_rule(squares, each, count) for each in weights])
            self._rules[count] = nodes[:, None], shares[:, None]
        return self._rules[count]

    @functools.cached_property
    def rings(self) -> tuple[Array, Array, float]:
        """Radii, the mean W/m² round each for one watt, and the peak over the largest mean."""
        from scipy import integrate, ndimage

        step, field = self.beam.samples
        middle = (np.array(field.shape[:2]) - 1) / 2
        radii = np.arange(0, math.hypot(*middle) + 2, 1 / _RINGS_PER_STEP)
        points = np.outer(radii, np.exp(2j * math.pi * np.arange(_AZIMUTHS) / _AZIMUTHS))
        places = middle[:, None, None] + [points.real, points.imag]
        intensity = ndimage.map_coordinates(
            abs_squared(field).sum(axis=2), places, mode="grid-constant"
        )
        radii, mean = step * radii, np.maximum(intensity.mean(axis=1), 0)
        power = integrate.simpson(2 * math.pi * radii * mean, x=radii)
        return radii, mean / power, float(intensity.max() / mean.max())


def _gauss_rule(points: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """Return the Gauss rule of `count` nodes for a sum with these weights, by Lanczos's method."""
    from scipy.linalg import eigh_tridiagonal

    total, diagonal, beside = weights.sum(), np.zeros(count), np.zeros(count)
    previous, vector = np.zeros_like(weights), np.sqrt(weights / max(total, 1e-300))
    for index in range(count):
        following = points * vector - beside[index - 1] * previous
        diagonal[index] = vector @ following
        following -= diagonal[index] * vector
        beside[index] = np.linalg.norm(following)
        previous, vector = vector, following / max(beside[index], 1e-300)
    nodes, vectors = eigh_tridiagonal(diagonal, beside[:-1])
    return np.maximum(nodes, 0), total * vectors[0] ** 2


# A sweep or a search of the window takes the same beam many times.
_pattern_of = functools.lru_cache(maxsize=4)(BeamPattern)


@attrs.frozen(eq=False)
class ArrivingBeam(BeamSpectrum):
    """A beam of any shape, the same in each row and at each frequency.

    Its `waist` is the equivalent one, which only sets the resolution.
    """

    pattern: BeamPattern = attrs.field(kw_only=True)

    @classmethod
    def of(cls, beam: FreeBeam) -> "ArrivingBeam":
        pattern = _pattern_of(beam)
        return cls(np.array([pattern.equivalent_waist]), np.zeros(1), pattern=pattern)

    def plane_waves(self, rows: IntArray | slice, frequency: Array) -> PlaneWaves:
        """Return the rule's TE waves and then its TM waves: Eq. (W31)."""
        count = QUADRATURE_NODES[self.level]
        squares, weights = self.pattern.rule(count)
        # Far below the beam's own frequency, the widest waves are held just short of grazing.
        sine_squared = np.minimum(
            squares / (WAVENUMBER_PER_HERTZ * frequency) ** 2, _MAX_SINE_SQUARED
        )
        is_tm, cosine = np.arange(2 * count)[:, None] >= count, np.sqrt(1 - sine_squared)
        power = weights * np.where(is_tm, 1 / cosine, cosine)
        return PlaneWaves(sine_squared, is_tm, power / ordered_sum(power))

    def intensity(self, rows: IntArray, frequency: Array, radii: Array) -> Array:
        from scipy.interpolate import CubicSpline

        rings, mean, _ = self.pattern.rings
        return CubicSpline(rings, mean)(np.minimum(radii, rings[-1]))

    def clipped_share(self, frequency: Array, radius: Array) -> Array:
        from scipy.integrate import cumulative_simpson

        rings, mean, _ = self.pattern.rings
        inside = cumulative_simpson(2 * math.pi * rings * mean, x=rings, initial=0)
        return 1 - np.interp(radius, rings, inside / inside[-1])
