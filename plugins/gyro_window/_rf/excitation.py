"""What falls on a window, as a set of plane waves (docs/theory/window.md).

Each mode of a guide is one plane wave. A Gaussian beam is an integral over plane waves, which
Gaussian quadrature turns into a sum. Lengths are in metres and frequencies in hertz.
"""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray, ComplexArray, IntArray
from gyro_waveguide import CircularModes, Mode
from gyro_window._rf.batch_arrays import ordered_sum, select_rows
from gyro_window._rf.transmission_line import WAVENUMBER_PER_HERTZ, PlaneWaves

# The number of angles at each level of the quadrature over a beam's spectrum. The first levels are
# Gauss-Laguerre rules, which suit a narrow spectrum; the rest are Gauss-Legendre rules in θ.
QUADRATURE_NODES = (3, 6, 24, 48, 96, 192, 384)
FIRST_LEGENDRE_LEVEL = 2
# The Legendre rules end where the spectrum's power has fallen by exp(−this), or 2e-12.
_SPECTRUM_END_EXPONENT = 27.0


@attrs.frozen(eq=False)
class GuideModes:
    """A mixture of modes. `cutoff_frequency` is (modes, rows); the other arrays are (modes, 1).

    In an output line, waves enter `from_output` too, and evanescent modes reach the window. Such a
    mixture serves for the heating only.
    """

    modes: tuple[Mode, ...]
    amplitudes: tuple[complex, ...]
    share: Array
    is_tm: BoolArray
    cutoff_frequency: Array
    from_output: ComplexArray | None = None

    @classmethod
    def from_mixture(cls, mixture: CircularModes, radius: Array) -> "GuideModes":
        modes, amplitudes = zip(*mixture.amplitudes.items(), strict=True)
        return cls(
            modes,
            amplitudes,
            share=np.array([[abs(amplitude) ** 2] for amplitude in amplitudes]),
            is_tm=np.array([[mode.family == "TM"] for mode in modes]),
            cutoff_frequency=np.array([mode.cutoff_frequency(radius) for mode in modes]),
        )

    @classmethod
    def from_both_sides(
        cls, modes: Sequence[Mode], amplitudes: ComplexArray, share: Array, radius: float
    ) -> "GuideModes":
        """Return the modes of a line. `amplitudes` is (2, modes): from the input and the output."""
        return cls(
            tuple(modes),
            tuple(amplitudes[0]),
            share=share[:, None],
            is_tm=np.array([mode.family == "TM" for mode in modes])[:, None],
            cutoff_frequency=np.array([mode.cutoff_frequency(radius) for mode in modes])[:, None],
            from_output=amplitudes[1, :, None],
        )

    @property
    def wave_count(self) -> int:
        return len(self.modes)

    def subset(self, indices: list[int]) -> "GuideModes":
        """Return some of the modes. Their shares stay those of the whole mixture's power."""
        return GuideModes(
            tuple(self.modes[index] for index in indices),
            tuple(self.amplitudes[index] for index in indices),
            self.share[indices],
            self.is_tm[indices],
            self.cutoff_frequency[indices],
            None if self.from_output is None else self.from_output[indices],
        )

    def plane_waves(self, rows: IntArray | slice, frequency: Array) -> PlaneWaves:
        """Return a wave for each mode. Outside a line, one that is cut off is held at grazing."""
        sine = select_rows(self.cutoff_frequency, rows) / frequency  # Eq. (W1)
        if self.from_output is None:
            sine = np.minimum(sine, 1.0)
        return PlaneWaves(sine * sine, self.is_tm, self.share)

    def cut_off_share(self, rows: IntArray | slice, frequency: Array) -> Array:
        """Return the share of the power in the modes that are cut off at each frequency."""
        return ordered_sum(self.share * (select_rows(self.cutoff_frequency, rows) >= frequency))


@functools.cache
def _quadrature_rule(level: int) -> tuple[Array, Array]:
    """Return the nodes and the weights, as columns. Legendre nodes are mapped to (0, 1)."""
    from numpy.polynomial import laguerre, legendre

    if level < FIRST_LEGENDRE_LEVEL:
        nodes, weights = laguerre.laggauss(QUADRATURE_NODES[level])
        return nodes[:, None], weights[:, None]
    nodes, weights = legendre.leggauss(QUADRATURE_NODES[level])
    return (nodes[:, None] + 1) / 2, weights[:, None]


@attrs.frozen(eq=False)
class BeamSpectrum:
    """A Gaussian beam, with a waist and a distance from it for each row.

    `level` is the index in `QUADRATURE_NODES` of the rule that samples its angular spectrum.
    """

    waist: Array
    distance: Array
    level: int = FIRST_LEGENDRE_LEVEL

    @property
    def wave_count(self) -> int:
        return 2 * QUADRATURE_NODES[self.level]

    def plane_waves(self, rows: IntArray | slice, frequency: Array) -> PlaneWaves:
        """Return a TE wave at each angle of the rule, then a TM wave at each: Eq. (W13)."""
        nodes, weights = _quadrature_rule(self.level)
        k_waist = WAVENUMBER_PER_HERTZ * frequency * select_rows(self.waist, rows)
        exponent = 0.5 * k_waist * k_waist  # b: the power falls as exp(−b sin²θ)
        if self.level < FIRST_LEGENDRE_LEVEL:
            # In x = b sin²θ, the rule's weights hold exp(−x), and sin θ dθ = dx/(2 b cos θ).
            sine_squared = nodes / exponent
            cosine = np.sqrt(1 - sine_squared)
            tm_power = weights / cosine
        else:
            widest_angle = np.arcsin(np.sqrt(np.minimum(_SPECTRUM_END_EXPONENT / exponent, 1.0)))
            sine = np.sin(nodes * widest_angle)
            sine_squared = sine * sine
            tm_power = weights * sine * np.exp(-exponent * sine_squared)
        te_power = tm_power * (1 - sine_squared)
        power = np.concatenate([te_power, tm_power])
        is_tm = np.arange(self.wave_count)[:, None] >= len(nodes)
        return PlaneWaves(np.concatenate([sine_squared] * 2), is_tm, power / ordered_sum(power))

    def radius_at_window(self, frequency: Array) -> Array:
        """Return the radius at which the beam's field has fallen to 1/e: Eq. (W14)."""
        spread = 2 * self.distance / (WAVENUMBER_PER_HERTZ * frequency * self.waist)
        return np.sqrt(self.waist * self.waist + spread * spread)

    def intensity(self, rows: IntArray, frequency: Array, radii: Array) -> Array:
        """Return the mean W/m² of one watt on rings (rows, radii), at each row's frequency."""
        beam = BeamSpectrum(select_rows(self.waist, rows), select_rows(self.distance, rows))
        exponent = 2 / beam.radius_at_window(frequency)[:, None] ** 2
        return exponent / math.pi * np.exp(-exponent * radii**2)

    def clipped_share(self, frequency: Array, radius: Array) -> Array:
        """Return the share of the power that falls outside a radius: Eq. (W15)."""
        return np.exp(-2 * (radius / self.radius_at_window(frequency)) ** 2)

    def waist_in_wavelengths(self, frequency: Array) -> Array:
        return self.waist * frequency * (WAVENUMBER_PER_HERTZ / (2 * math.pi))


Excitation = GuideModes | BeamSpectrum
