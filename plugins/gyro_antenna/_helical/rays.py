"""The rays of a rotating TE mode in a round guide: Eq. (L1) of docs/theory/launcher.md."""

import math

import attrs

from gyro_waveguide import Mode
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER, VACUUM_IMPEDANCE


@attrs.frozen
class Rays:
    """The mode at a frequency in Hz, above its cutoff in a guide of this radius in metres."""

    mode: Mode
    frequency: float
    radius: float

    @property
    def wavenumber(self) -> float:
        return self.frequency / HERTZ_PER_WAVENUMBER

    @property
    def wavelength(self) -> float:
        return 2 * math.pi / self.wavenumber

    @property
    def beam_angle(self) -> float:
        """α, between the rays and the axis."""
        return math.asin(self.mode.root / (self.wavenumber * self.radius))

    @property
    def axial_wavenumber(self) -> float:
        """β."""
        return self.wavenumber * math.cos(self.beam_angle)

    @property
    def radial_wavenumber(self) -> float:
        """k_r, the part of the wave vector that is normal to the wall, at the wall."""
        return math.sqrt(self.mode.root**2 - self.mode.m**2) / self.radius

    @property
    def caustic_radius(self) -> float:
        return self.mode.m * self.radius / self.mode.root

    @property
    def half_bounce_angle(self) -> float:
        """ψ, half the azimuth by which a ray advances from one reflection to the next."""
        return math.acos(self.mode.m / self.mode.root)

    @property
    def bounce_length(self) -> float:
        """L_B, by which it advances along z."""
        return 2 * self.radius * math.sin(self.half_bounce_angle) / math.tan(self.beam_angle)

    @property
    def cut_length(self) -> float:
        """The pitch of the helix along which the reflections follow one another."""
        return math.pi * self.bounce_length / self.half_bounce_angle

    @property
    def wall_intensity(self) -> float:
        """|H|² on the wall of a plain guide that carries one watt, in (A/m)²."""
        m, root, cosine = self.mode.m, self.mode.root, math.cos(self.beam_angle)
        weights = (root**2 / (self.wavenumber * self.radius)) ** 2 / cosine + m**2 * cosine
        return 2 * weights / (math.pi * VACUUM_IMPEDANCE * self.radius**2 * (root**2 - m**2))
