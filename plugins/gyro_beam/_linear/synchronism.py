"""The band of frequencies in which a beam can drive a mode, from the cyclotron resonance condition.

A backward wave is its own feedback, so it counts at any axial wavenumber. A forward wave needs the
reflections that it meets near cutoff, so it counts only up to a largest axial wavenumber. Units
are SI, with velocities in c. The equations are in docs/theory/small-signal.md.
"""

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, IntArray
from gyro_beam._linear.guided_beam import GuidedBeam

# The gain is taken to reach this far from exact synchronism, in radians of phase slip along the
# working mode: twice as far as the first zero of a uniform field's spectrum.
_GAIN_WIDTH = 4 * math.pi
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
            mode_length=mode_length,
            half_waves=half_waves,
        )

    def highest_k(self, harmonic: ArrayLike) -> Array:
        """Return the k of the most Doppler-shifted forward wave that counts, Eq. (S21)."""
        doppler_shift = self.fastest * self.half_waves * math.pi / self.mode_length
        return np.asarray(harmonic) * self.highest_cyclotron + doppler_shift

    def bands(self, harmonic: IntArray, roots: Array, radius_range: tuple[float, float]) -> Array:
        """Return the lowest and the highest k for these harmonics and zeros, as (modes, 2).

        Where the beam cannot drive a mode, the first is not below the second.
        """
        narrowest, widest = radius_range
        lowest_cutoff, highest_cutoff = roots / widest, roots / narrowest
        gain_width = self.fastest * _GAIN_WIDTH / self.mode_length
        lowest_harmonic = harmonic * self.lowest_cyclotron
        below = np.maximum(lowest_harmonic - gain_width, _LEAST_SHARE_OF_HARMONIC * lowest_harmonic)
        above = harmonic * self.highest_cyclotron + gain_width
        low = _backward_wave(lowest_cutoff, below, self.fastest)
        highest_backward = _backward_wave(highest_cutoff, above, self.slowest)
        highest_forward = np.hypot(highest_cutoff, self.half_waves * math.pi / self.mode_length)
        high = np.minimum(np.maximum(highest_backward, highest_forward), self.highest_k(harmonic))
        return np.column_stack([low, high])


def _backward_wave(cutoff: Array, resonance: Array, beta_z: float) -> Array:
    """Return the k of the backward wave in step with s b/γ = `resonance`, Eq. (S21).

    A mode whose cutoff is above the resonance has none, and its cutoff is returned.
    """
    radical = np.sqrt(np.maximum(resonance**2 - (1 - beta_z**2) * cutoff**2, 0))
    return np.where(cutoff < resonance, (resonance - beta_z * radical) / (1 - beta_z**2), cutoff)
