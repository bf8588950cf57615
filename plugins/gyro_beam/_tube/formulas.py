"""Design formulas: the beam's coupling to a TE mode, and start currents in a Gaussian profile.

The profile exp(−(2z/L)²) is held fixed, so these are estimates: a real beam reshapes it, which
moves a threshold by a factor of up to 3. Units are SI, with momenta in m_e c. The equations are in
docs/theory/small-signal.md.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array
from gyro_beam._orbits import guiding_centre_factor
from gyro_electrons import ElectronBeam
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE
from gyro_waveguide.modes import bessel_roots

# ∫ exp(−(2z/L)²)² dz over L, for the stored energy and the wall loss of the profile.
GAUSSIAN_SQUARE_INTEGRAL = math.sqrt(math.pi / 8)
# (C L)³ at the start of a backward-wave oscillator without reflections or space charge, where C
# is the gain per length of its three-wave theory, Eq. (S31).
_BACKWARD_WAVE_START = 7.68


def coupling(m: ArrayLike, root: ArrayLike, order: ArrayLike, beam_over_wall: ArrayLike) -> Array:
    """Return G, a hollow beam's coupling to a TE mode, Eq. (S22).

    `root` is χ, `order` is m ∓ s, and `beam_over_wall` is R/a.
    """
    from scipy import special

    m, root = np.asarray(m), np.asarray(root)
    at_beam = guiding_centre_factor(order, root * np.asarray(beam_over_wall))
    return (at_beam / special.jv(m, root)) ** 2 / (root**2 - m**2)


def coupling_peaks(order: int, count: int) -> Array:
    """Return χR/a at the first `count` peaks of G, leaving out a peak on the axis."""
    return bessel_roots("TE", abs(order), count)


def normalized_length(beam: ElectronBeam, wavenumber: ArrayLike, length: float) -> Array:
    """Return μ = k β⊥² L/(2βz), which sets the strength of the bunching, Eq. (S23)."""
    p_perp, pz = beam.momenta()
    return np.asarray(wavenumber) * p_perp**2 * length / (2 * beam.gamma() * pz)


def easiest_slip(mu: ArrayLike, harmonic: int) -> Array:
    """Return the phase slip x = δL/4 at which the start current is least, Eq. (S25)."""
    s_over_mu = harmonic / np.asarray(mu)
    return (s_over_mu + np.sqrt(1 + s_over_mu**2)) / 2


def gaussian_growth(
    beam: ElectronBeam,
    slip: ArrayLike,
    *,
    wavenumber: ArrayLike,
    harmonic: int,
    length: float,
    q: ArrayLike,
    mode_coupling: ArrayLike,
) -> Array:
    """Return 1/(start current), in 1/A, of a mode near cutoff, Eq. (S24).

    It is negative where the beam absorbs. `slip` is x = δL/4, `q` is the mode's total Q, and
    `mode_coupling` is G.
    """
    from scipy import special

    slip, k = np.asarray(slip), np.asarray(wavenumber)
    p_perp, pz = beam.momenta()
    bessel_slope = special.jvp(harmonic, harmonic * p_perp / beam.gamma())  # J_s'(s β⊥)
    # Both are for a peak V of 1: |∫ V t dz|², and the power that the mode loses.
    coupling_integral = (k * bessel_slope * length / 2) ** 2 * np.asarray(mode_coupling)
    power_lost = k * length * GAUSSIAN_SQUARE_INTEGRAL / (2 * VACUUM_IMPEDANCE * np.asarray(q))
    gain_curve = np.exp(-2 * slip**2) * (normalized_length(beam, k, length) * slip - harmonic)
    gain = coupling_integral * gain_curve * beam.gamma()
    return gain / (2 * pz**2 * ELECTRON_REST_VOLTAGE * power_lost)


def backward_wave_growth(
    beam: ElectronBeam,
    *,
    cutoff: Array,
    axial_wavenumber: Array,
    harmonic: int,
    length: Array,
    mode_coupling: Array,
) -> Array:
    """Return 1/(start current), in 1/A, of a backward wave in step with the beam, Eq. (S31).

    The guide is straight, and neither of its ends reflects. `mode_coupling` is G.
    """
    from scipy import special

    p_perp, pz = beam.momenta()
    k = np.hypot(cutoff, axial_wavenumber)
    b = (k * beam.gamma() + axial_wavenumber * pz) / harmonic
    t_squared = (cutoff * special.jvp(harmonic, cutoff * p_perp / b)) ** 2 * mode_coupling / math.pi
    bunching = (cutoff * p_perp) ** 2 * t_squared / (ELECTRON_REST_VOLTAGE * pz**3)
    gain_cubed = VACUUM_IMPEDANCE * bunching / (2 * axial_wavenumber)  # C³ per ampere
    # At one energy the relative spread of βz is α² times that of β⊥.
    phase_spread = beam.velocity_spread * beam.pitch_factor**2 * axial_wavenumber * length
    return gain_cubed * length**3 / (_BACKWARD_WAVE_START * (1 + phase_spread**2 / 6))
