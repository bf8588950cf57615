"""Design formulas: the beam's coupling to a mode, and start currents in a fixed field profile.

These are estimates. The beam reshapes the profile, which moves a real threshold by a factor of
up to 3.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array
from gyro_electrons import ElectronBeam
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE
from gyro_waveguide.modes import bessel_roots


def beam_order(m: int, harmonic: int, rotation: str) -> int:
    """Return the order of the Bessel function that a ring of guiding centres samples."""
    return abs(m - harmonic) if rotation == "co" else m + harmonic


def coupling(m: ArrayLike, root: ArrayLike, order: ArrayLike, beam_over_wall: ArrayLike) -> Array:
    """Return J²_order(χR/a)/((χ² − m²) J²_m(χ)), a hollow beam's coupling to a TE mode."""
    from scipy import special

    m, root = np.asarray(m), np.asarray(root)
    at_beam = special.jv(order, root * np.asarray(beam_over_wall))
    return (at_beam / special.jv(m, root)) ** 2 / (root**2 - m**2)


def coupling_peaks(order: int, count: int) -> Array:
    """Return χR/a at the first peaks of the coupling, leaving out one that lies on the axis."""
    return bessel_roots("TE", order, count)


def normalized_length(beam: ElectronBeam, wavenumber: ArrayLike, length: float) -> Array:
    """Return μ = k β⊥² L/(2βz), the length in units that set the strength of the bunching."""
    transverse, axial = beam.momenta()
    return np.asarray(wavenumber) * transverse**2 * length / (2 * beam.gamma() * axial)


def easiest_slip(mu: ArrayLike, harmonic: int) -> Array:
    """Return the δL/4 at which the profile exp(−(2z/L)²) starts most easily."""
    ratio = harmonic / np.asarray(mu)
    return (ratio + np.sqrt(1 + ratio**2)) / 2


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
    """Return 1/(start current) in the profile exp(−(2z/L)²) of a mode near cutoff.

    It is negative where the beam absorbs. `slip` is δL/4, with δ = (k − s b/γ)/βz, and `q` is the
    mode's total Q.
    """
    from scipy import special

    slip, k = np.asarray(slip), np.asarray(wavenumber)
    transverse, axial = beam.momenta()
    on_orbit = special.jvp(harmonic, harmonic * transverse / beam.gamma())
    peak_spectrum = (k * on_orbit * length / 2) ** 2 * np.asarray(mode_coupling)
    loss = k * length * math.sqrt(math.pi / 8) / (2 * VACUUM_IMPEDANCE * np.asarray(q))
    shape = np.exp(-2 * slip**2) * (normalized_length(beam, k, length) * slip - harmonic)
    return peak_spectrum * shape * beam.gamma() / (2 * axial**2 * ELECTRON_REST_VOLTAGE * loss)
