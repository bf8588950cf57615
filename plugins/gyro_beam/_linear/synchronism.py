"""The band of frequencies in which a beam can drive a mode, from the cyclotron resonance condition.

A backward wave is its own feedback, so it counts at any axial wavenumber. A forward wave needs the
reflections that it meets near cutoff, so it counts only up to a largest axial wavenumber, unless
its gain is high. Units are SI, with velocities in c. The equations are in
docs/theory/small-signal.md.
"""

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, IntArray
from gyro_beam._linear.coefficients import Records
from gyro_beam._linear.guided_beam import GuidedBeam

# The gain is taken to reach this far from exact synchronism, in radians of phase slip along the
# working mode: twice as far as the first zero of a uniform field's spectrum.
_GAIN_WIDTH = 4 * math.pi
# A wave of gain parameter C grows while its phase slips by under 1.9 C per length, and a backward
# wave starts at 1.5 C (Pierce's theory). A band of high gain is widened by this many times C.
_HIGH_GAIN_WIDTH = 3.0
# It also takes in the electrons within this many standard deviations of the mean βz.
_DEVIATIONS_IN_BAND = 1.0
# A mode whose cutoff is this many times that which grazes the beam's line has no high gain.
# Gyro-TWTs run within a few per cent of grazing.
_BEYOND_GRAZING = 1.1
# In a cavity so short that the gain's width reaches zero frequency, the band stops at this share
# of the cyclotron harmonic instead.
_LEAST_SHARE_OF_HARMONIC = 0.25
# Keeps pz² above this share of its first value, where the field nearly reflects the beam.
_LEAST_PZ_SQUARED = 0.01


@attrs.frozen(kw_only=True)
class Synchronism:
    """The extremes of a beam's b/γ and βz, over the wall and over the currents searched.

    `mode_length` is the length of the working mode. A forward wave counts while it has at most
    `half_waves` half-wavelengths along that length, somewhere on the wall.
    """

    lowest_cyclotron: float
    highest_cyclotron: float
    slowest: float
    fastest: float
    axial_spread: float  # the rms spread of βz, over βz
    mode_length: float
    half_waves: int

    @classmethod
    def of(
        cls, beam: GuidedBeam, z: Array, max_current: float, mode_length: float, half_waves: int
    ) -> "Synchronism":
        electrons, compression = beam.electrons, beam.magnet.compression(z, z[0])
        # pz over its first value, by Eq. (S2).
        pz_squared = 1 - electrons.pitch_factor**2 * (compression - 1)
        pz_ratio = np.sqrt(np.maximum(pz_squared, _LEAST_PZ_SQUARED))
        return cls(
            lowest_cyclotron=float(beam.resonant_wavenumber(z, 1, 0).min()),
            highest_cyclotron=float(beam.resonant_wavenumber(z, 1, max_current).max()),
            slowest=electrons.axial_velocity(beam.depression(max_current)) * float(pz_ratio.min()),
            fastest=electrons.axial_velocity() * float(pz_ratio.max()),
            # At one energy the relative spread of βz is α² times that of β⊥.
            axial_spread=electrons.velocity_spread * electrons.pitch_factor**2,
            mode_length=mode_length,
            half_waves=half_waves,
        )

    @property
    def highest_forward_beta(self) -> float:
        """The largest β at which a forward wave of low gain counts."""
        return self.half_waves * math.pi / self.mode_length

    @property
    def highest_amplified_cutoff(self) -> float:
        """The largest κ/s of a mode that the beam can amplify as a travelling wave."""
        return _BEYOND_GRAZING * self.highest_cyclotron / math.sqrt(1 - self.fastest**2)

    def highest_k(self, harmonic: ArrayLike) -> Array:
        """Return the k of the most Doppler-shifted forward wave that counts, Eq. (S21)."""
        doppler_shift = self.fastest * self.highest_forward_beta
        return np.asarray(harmonic) * self.highest_cyclotron + doppler_shift

    def bands(self, families: Records, lowest_cutoff: Array) -> Array:
        """Return the lowest and the highest k of each family, as (families, 2).

        Where the beam cannot drive a mode, the first is not below the second.
        """
        harmonic, highest_cutoff = families["harmonic"], families["highest_cutoff"]
        gain_width = self.fastest * _GAIN_WIDTH / self.mode_length
        lowest_harmonic = harmonic * self.lowest_cyclotron
        below = np.maximum(lowest_harmonic - gain_width, _LEAST_SHARE_OF_HARMONIC * lowest_harmonic)
        above = harmonic * self.highest_cyclotron + gain_width
        low = _backward_wave(lowest_cutoff, below, self.fastest)
        highest_backward = _backward_wave(highest_cutoff, above, self.slowest)
        highest_forward = np.hypot(highest_cutoff, self.highest_forward_beta)
        high = np.minimum(np.maximum(highest_backward, highest_forward), self.highest_k(harmonic))
        return np.column_stack([low, high])

    def whole_bands(self, harmonic: IntArray, lowest_cutoff: Array, gain: Array) -> Array:
        """Return the k of the backward and of the forward wave at the edges of the gain, Eq. (S21).

        `gain` is the gain parameter C, in 1/m. A mode that the beam's line passes by has no
        forward wave, and gets zero for it.
        """
        spread = 1 + _DEVIATIONS_IN_BAND * self.axial_spread
        beta_z = min(self.fastest * spread, (1 + self.fastest) / 2)
        slip = _HIGH_GAIN_WIDTH * gain
        gain_width = self.fastest * (_GAIN_WIDTH / self.mode_length + slip)
        lowest_harmonic = harmonic * self.lowest_cyclotron
        below = np.maximum(lowest_harmonic - gain_width, _LEAST_SHARE_OF_HARMONIC * lowest_harmonic)
        above = harmonic * self.highest_cyclotron + gain_width
        # The beam can hold a wave that is cut off all along the wall.
        held = np.sqrt(np.maximum(lowest_cutoff**2 - slip**2, (lowest_cutoff / 2) ** 2))
        square = above**2 - (1 - beta_z**2) * lowest_cutoff**2
        forward = (above + beta_z * np.sqrt(abs(square))) / (1 - beta_z**2)
        return np.column_stack([_backward_wave(held, below, beta_z), forward * (square > 0)])


def _backward_wave(cutoff: Array, resonance: Array, beta_z: float) -> Array:
    """Return the k of the backward wave in step with s b/γ = `resonance`, Eq. (S21).

    A mode whose cutoff is above the resonance has none, and its cutoff is returned.
    """
    radical = np.sqrt(np.maximum(resonance**2 - (1 - beta_z**2) * cutoff**2, 0))
    return np.where(cutoff < resonance, (resonance - beta_z * radical) / (1 - beta_z**2), cutoff)
