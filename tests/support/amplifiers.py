"""Travelling-wave amplifiers for the tests, and the dispersion relation of an endless pipe."""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy import constants
from scipy.special import jnp_zeros, jv, jvp

from gyro_waveguide.linear_taper import LinearTaper
from support.threshold_tubes import Tube

COPPER = 5.814e7
REST_VOLTAGE = constants.m_e * constants.c**2 / constants.e


def beam(voltage, current, pitch_factor, radius, **others):
    return dict(
        voltage=voltage, current=current, pitch_factor=pitch_factor, radius=radius, **others
    )


def pipe(radius, length, conductivity=None):
    return LinearTaper(radii=[radius, radius], lengths=[length], conductivity=conductivity)


def circuit(radii_mm, lengths_mm, conductivity):
    """Return a straight section between two tapers and two wider ends."""
    (end, middle), (straight, taper, length) = np.multiply(radii_mm, 1e-3), lengths_mm
    return LinearTaper(
        radii=[end, end, middle, middle, end, end],
        lengths=np.multiply([straight, taper, length, taper, straight], 1e-3),
        conductivity=conductivity,
    )


def loss(start_mm, end_mm, conductivity):
    """Return a lossy section that begins abruptly, and fades to copper in the 20 mm after it."""
    rows = [(start_mm, COPPER), (start_mm, conductivity), (end_mm, conductivity)]
    return [[1e-3 * z, sigma] for z, sigma in (*rows, (end_mm + 20, COPPER))]


def _keys(frequency, power, field):
    return {
        "frequency": frequency,
        "power": power,
        "magnetic_field": field,
        "coupling": "single-mode",
    }


KA_BAND = Tube(
    circuit((2.76, 2.654), (10, 12.7, 240), loss(22.7, 202.7, 1615)),
    "TE1,1",
    beam(100e3, 3.5, 0.85, 0.9e-3, velocity_spread=0.07),
    _keys(34.5e9, 0.02, 1.27),
)
UNLOADED = Tube(
    circuit((2.76, 2.654), (10, 12.7, 120), COPPER),
    "TE1,1",
    beam(100e3, 5, 0.85, 0.9e-3),
    _keys(34.5e9, 1, 1.27),
)
# The example of a public program of K. R. Chu's theory, at 2 A.
OUTSIDE = Tube(
    circuit((3.175, 2.659), (20, 22.7, 174.6), loss(42.7, 120, 3876)),
    "TE1,1",
    beam(99.45e3, 2, 0.85, 0.93065e-3),
    _keys(35e9, 20, 1.2687),
)
# A short and stable tube, which is quick to solve.
SHORT = Tube(
    pipe(2.654e-3, 0.11, loss(0, 60, 2000)),
    "TE1,1",
    beam(100e3, 2, 1, 0.9e-3),
    _keys(35e9, 10, 1.27) | {"max_harmonic": 1},
)


def growth_rate(radius, m, s, electrons, field, frequency):
    """Return the fastest growth of a TE_m,1 wave in a perfect pipe, in dB/m.

    This is the kinetic dispersion relation of Chu and Lin (1988) for a cold beam, which is a
    quartic in the axial wavenumber. It shares nothing with gyro's equations of motion.
    """
    gamma = 1 + electrons["voltage"] / REST_VOLTAGE
    beta_z = math.sqrt((1 - gamma**-2) / (1 + electrons["pitch_factor"] ** 2))
    beta_perp, root = electrons["pitch_factor"] * beta_z, jnp_zeros(m, 1)[0]
    k, cutoff = 2 * math.pi * frequency / constants.c, root / radius
    cyclotron = field * constants.c / (REST_VOLTAGE * gamma)
    x, y, n = cutoff * electrons["radius"], cutoff * beta_perp / cyclotron, s - m

    h = (jv(n, x) * jvp(s, y)) ** 2
    drift = jv(n, x) * jvp(n, x) / x + jvp(n, x) ** 2 + jv(n, x) * jvp(n, x, 2)
    t = 2 * h + y * jvp(s, y) * (2 * jv(n, x) ** 2 * jvp(s, y, 2) - jv(s, y) * drift)
    u = -y * jvp(s, y) / 2
    u *= sum(jv(s + side, y) * (jv(n + side, x) ** 2 - jv(n, x) ** 2) for side in (-1, 1))
    alfven_current = 4 * math.pi * constants.epsilon_0 * constants.c * REST_VOLTAGE
    norm = (radius * jv(m, root)) ** 2 * (1 - (m / root) ** 2)
    strength = 4 * electrons["current"] / (alfven_current * gamma * beta_z * norm)

    kz = Polynomial([0, 1])
    doppler = k - kz * beta_z
    detuning = doppler - s * cyclotron
    bunching = beta_perp**2 * (k**2 - kz**2) * h - (doppler * t - cutoff * beta_perp * u) * detuning
    quartic = (k**2 - kz**2 - cutoff**2) * detuning**2 + strength * bunching
    return 20 / math.log(10) * quartic.roots().imag.max()
