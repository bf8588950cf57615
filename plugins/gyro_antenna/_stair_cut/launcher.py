"""The cut guide as a source: its currents, near field and far field (docs/theory/antenna.md).

The currents are those of the undisturbed TE0,n mode, carrying one watt. Equivalent electric and
magnetic currents on the aperture, the disc where the whole pipe ends, stand for the guide behind
it. The mode's wall current flows on the visor. Both radiate in free space. All is in SI units.
"""

import functools
import math

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_antenna._radiation import (
    ELECTRIC,
    MAGNETIC,
    CurrentElements,
    SymmetricCurrent,
    X,
    Y,
    Z,
    fields_by_axial_convolution,
    gauss_rule,
    positive_gauss_rule,
)
from gyro_antenna._stair_cut.design_rules import CutGuide
from gyro_waveguide.constants import VACUUM_IMPEDANCE

# The node counts in this file grow with the phase that each integrand turns through, plus a margin.
# Their coefficients are empirical: tests/antenna/test_field_sums.py holds them to denser sums.


def _radial_unit(azimuth: Array) -> Array:
    return np.cos(azimuth)[:, None] * X + np.sin(azimuth)[:, None] * Y


def _azimuthal_unit(azimuth: Array) -> Array:
    return np.cos(azimuth)[:, None] * Y - np.sin(azimuth)[:, None] * X


def _highest_harmonic(kr: Array | float) -> Array:
    """Return the order above which the azimuthal harmonics of exp(j kr cos φ) are negligible."""
    return kr + 3 * np.cbrt(kr) + 3


@attrs.frozen(eq=False)
class Launcher:
    """The currents on a cut guide, and what they radiate."""

    guide: CutGuide

    @functools.cached_property
    def _mode_amplitude(self) -> float:
        """E0 in E_φ = E0 J1(χ r/a), for one watt: Eq. (A25)."""
        from scipy import special

        guide = self.guide
        wave_impedance = VACUUM_IMPEDANCE / math.cos(guide.beam_angle)
        j0_at_wall = special.j0(guide.bessel_root)
        return math.sqrt(2 * wave_impedance / math.pi) / (guide.radius * abs(j0_at_wall))

    @functools.cached_property
    def _wall_current(self) -> complex:
        """ηJ_φ where the visor starts: the K of Eq. (A27)."""
        from scipy import special

        j0_at_wall = special.j0(self.guide.bessel_root)
        return 1j * math.sin(self.guide.beam_angle) * self._mode_amplitude * j0_at_wall

    def aperture_far_field(self, polar: Array) -> Array:
        """Return r E_φ of the aperture alone, with the phase taken at its centre: Eq. (A28)."""
        from scipy import special

        guide, chi = self.guide, self.guide.bessel_root
        ka = guide.wavenumber * guide.radius
        ka_sin = ka * np.sin(polar)
        # At the rays' own angle the quotient is 0/0, and takes its limit.
        at_beam_angle = np.abs(ka_sin - chi) < 1e-7
        quotient = special.j1(ka_sin) / np.where(at_beam_angle, 1, chi**2 - ka_sin**2)
        quotient[at_beam_angle] = -special.j0(chi) / (2 * chi)
        scale = self._mode_amplitude * ka * guide.radius / 2 * chi * special.j0(chi)
        return scale * (np.cos(polar) + math.cos(guide.beam_angle)) * quotient

    def radiant_intensity(self, polar: Array, min_azimuths: int = 0) -> Array:
        """Return the unscaled currents' watts per steradian, with shape (polar, azimuth).

        The azimuths are even in number, and evenly spaced round the circle from +x.
        """
        guide, k = self.guide, self.guide.wavenumber
        length, radius = guide.illuminated_length, guide.radius
        count = 2 * math.ceil(max(min_azimuths / 2, float(_highest_harmonic(k * radius)) + 4))
        azimuth = 2 * math.pi * np.arange(count) / count

        # Eq. (A29). The integral round the visor is a circular convolution with a function that is
        # 1 on a half circle, and is taken by FFT.
        half_circle_spectrum = math.pi * np.sinc(np.fft.fftfreq(count, 1 / count) / 2)
        phase = np.exp(1j * k * radius * np.outer(np.sin(polar), np.cos(azimuth)))
        integrands = np.stack([np.cos(azimuth), np.sin(azimuth)])[:, None] * phase
        cos_integral, sin_integral = np.fft.ifft(np.fft.fft(integrands) * half_circle_spectrum)
        xi = k * length * (np.cos(polar) - math.cos(guide.beam_angle)) / 2
        z_integral = length * np.exp(1j * xi) * np.sinc(xi / math.pi)
        visor = (-1j * k / (4 * math.pi) * self._wall_current * radius * z_integral)[:, None]

        e_phi = self.aperture_far_field(polar)[:, None] + visor * cos_integral
        e_theta = visor * np.cos(polar)[:, None] * sin_integral
        return (np.abs(e_phi) ** 2 + np.abs(e_theta) ** 2) / (2 * VACUUM_IMPEDANCE)

    @functools.cached_property
    def radiated_power(self) -> float:
        """The watts that the unscaled currents radiate, a few per cent off 1: Eq. (A30)."""
        guide = self.guide
        count = math.ceil(guide.wavenumber * (0.8 * guide.illuminated_length + 1.6 * guide.radius))
        polar, weights = gauss_rule(count + 16, 0, math.pi)
        azimuthal_mean = self.radiant_intensity(polar).mean(axis=1)
        return float(2 * math.pi * (azimuthal_mean * np.sin(polar) * weights).sum())

    def fields(self, lines: Array, z: Array, node_factor: float) -> ComplexArray:
        """Return E and ηH, scaled to one watt radiated, with shape (lines, z, 2, 3).

        The observers lie at each `z` on lines parallel to the axis, given by their points
        [x, y, 0]. `node_factor` multiplies the numbers of nodes on the launcher; 1 just resolves
        its currents as seen from any direction.
        """
        guide = self.guide
        # Near the metal the integrand varies over the gap, and not over a wavelength.
        gap = max(np.linalg.norm(lines, axis=1).min() - guide.radius, guide.wavelength / 8)
        node_factor *= max(1, math.sqrt(guide.wavelength / gap))
        aperture = self._aperture_fields(lines, z, node_factor)
        visor = self._visor_fields(lines, z, node_factor)
        return (aperture + visor) / math.sqrt(self.radiated_power)

    def _visor_fields(self, lines: Array, z: Array, node_factor: float) -> ComplexArray:
        """Return the fields of Eq. (A27): one half ring of current, times a wave along z."""
        guide, k = self.guide, self.guide.wavenumber
        length, radius = guide.illuminated_length, guide.radius
        azimuth_count = math.ceil(node_factor * (0.8 * k * radius + 8))
        azimuth, d_azimuth = positive_gauss_rule(azimuth_count, math.pi / 2)
        moments = self._wall_current * radius * d_azimuth[:, None] * _azimuthal_unit(azimuth)
        half_ring = SymmetricCurrent(k, radius * _radial_unit(azimuth), moments)
        from_aperture, dz = gauss_rule(math.ceil(k * length * node_factor) + 8, 0, length)
        wave = np.exp(-1j * k * math.cos(guide.beam_angle) * from_aperture)
        amplitudes = np.asarray(dz * wave, complex)
        step = guide.wavelength / (3 * node_factor)
        source_z = guide.aperture_z + from_aperture
        return fields_by_axial_convolution(half_ring, source_z, amplitudes, lines, z, step)

    def _aperture_fields(self, lines: Array, z: Array, node_factor: float) -> ComplexArray:
        """Return the fields of the aperture, which are E_φ, H_r and H_z at every azimuth.

        So they are computed at azimuth 0, where they are E_y, H_x and H_z and each half of the
        disc contributes the same, and are then rotated to each line's azimuth.
        """
        points = np.linalg.norm(lines, axis=1)[:, None, None] * X + z[:, None] * Z
        admittance = math.cos(self.guide.beam_angle)
        whole_disc = 2 * self._half_aperture(node_factor).aperture_fields(points, admittance)
        e_phi, h_r, h_z = whole_disc.transpose(2, 0, 1)
        azimuth = np.arctan2(lines[:, 1], lines[:, 0])
        cos, sin = np.cos(azimuth)[:, None], np.sin(azimuth)[:, None]
        fields = np.zeros((len(lines), len(z), 2, 3), complex)
        fields[..., ELECTRIC, 0], fields[..., ELECTRIC, 1] = -sin * e_phi, cos * e_phi
        fields[..., MAGNETIC, 0], fields[..., MAGNETIC, 1] = cos * h_r, sin * h_r
        fields[..., MAGNETIC, 2] = h_z
        return fields

    def _half_aperture(self, node_factor: float) -> CurrentElements:
        """Return the magnetic current M of Eq. (A26), on the half y > 0 of the aperture.

        The nodes lie on rings at Gauss radii, evenly spaced round each ring.
        """
        from scipy import special

        guide, k, chi = self.guide, self.guide.wavenumber, self.guide.bessel_root
        ring_count = math.ceil(node_factor * ((k * guide.radius + chi) / 4 + 5))
        r, dr = gauss_rule(ring_count, 0, guide.radius)
        per_ring = np.ceil(node_factor * (_highest_harmonic(k * r) + 2) / 2).astype(int)
        ring_starts = per_ring.cumsum() - per_ring
        index_in_ring = np.arange(per_ring.sum()) - np.repeat(ring_starts, per_ring)
        radial = _radial_unit((index_in_ring + 0.5) * math.pi / np.repeat(per_ring, per_ring))
        e_phi = self._mode_amplitude * special.j1(chi * r / guide.radius)
        moment_sizes = np.repeat(e_phi * r * dr * math.pi / per_ring, per_ring)[:, None] + 0j
        points = np.repeat(r, per_ring)[:, None] * radial + guide.aperture_z * Z
        return CurrentElements.pack(k, points, moment_sizes * radial)
