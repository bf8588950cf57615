"""From the modes' amplitudes to the field on an orbit, and from the electrons back to the modes.

Both directions use the power series of J_s, so that the sum over the modes is taken once for each
cell and each power of p⊥², and not for each electron. The equations are those of
docs/theory/beam.md.
"""

from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, ComplexArray, kernel
from gyro_beam._orbits.orbit_kernel import (
    AXIAL,
    COMPONENTS,
    E_R,
    E_T,
    E_Z,
    H_R,
    H_T,
    H_Z,
    SERIES_TERMS,
    TRANSVERSE,
)


class OrbitCoupling(NamedTuple):
    """The coefficients of Eq. (B13), for every cell and mode. The TE modes come first."""

    series: Array  # g, as (cells, SERIES_TERMS, modes)
    axial_factor: Array  # κ²/b, as (cells, modes)
    te_count: int
    harmonic: int


@kernel(reorder=True)
def field_on_orbits(
    coupling: OrbitCoupling, k: float, y: ComplexArray, scale: float
) -> ComplexArray:
    """Return `scale` times each cell's mean field on an orbit, as polynomials in p⊥².

    The result is (cells, COMPONENTS, SERIES_TERMS). It leaves out a factor p⊥^(s−1) of the
    transverse components and p⊥^s of the axial ones.
    """
    series, axial_factor, te_count, s = coupling
    cells, _, modes = series.shape
    field = np.empty((cells, COMPONENTS, SERIES_TERMS), np.complex128)
    half = scale / 2  # turns the sum over a cell's two nodes into their mean
    for cell in range(cells):
        for q in range(SERIES_TERMS):
            te_voltage = te_current = te_axial = tm_voltage = tm_current = tm_axial = 0j
            for mode in range(modes):
                g = series[cell, q, mode]
                voltage = g * (y[cell, mode] + y[cell + 1, mode])
                current = g * (y[cell, modes + mode] + y[cell + 1, modes + mode])
                if mode < te_count:
                    te_voltage += voltage
                    te_current += current
                    te_axial += axial_factor[cell, mode] * voltage
                else:
                    tm_voltage += voltage
                    tm_current += current
                    tm_axial += axial_factor[cell, mode] * current
            # Eq. (B4): term q has the factor s in s J_s(ξ)/ξ, and s + 2q in J_s'(ξ).
            s_j_over_xi, j_prime = half * s, half * (s + 2 * q)
            # Eq. (B5)
            field[cell, E_R, q] = s_j_over_xi * te_voltage + j_prime * tm_voltage
            field[cell, E_T, q] = -1j * (j_prime * te_voltage + s_j_over_xi * tm_voltage)
            field[cell, E_Z, q] = 1j * (half / k) * tm_axial
            field[cell, H_R, q] = 1j * (j_prime * te_current + s_j_over_xi * tm_current)
            field[cell, H_T, q] = s_j_over_xi * te_current + j_prime * tm_current
            field[cell, H_Z, q] = -(half / k) * te_axial
    return field


@kernel(reorder=True)
def beam_source(
    coupling: OrbitCoupling, k: float, moments: ComplexArray, scale: complex
) -> ComplexArray:
    """Return the source S in each cell, from the moments of the beam's current. `scale` is 2jη0.

    The result has the shape of a field. Its last row belongs to the end conditions, and is zero.
    """
    series, axial_factor, te_count, s = coupling
    cells, _, modes = series.shape
    source = np.zeros((cells + 1, 2 * modes), np.complex128)
    for cell in range(cells):
        for q in range(SERIES_TERMS):
            transverse = scale * moments[cell, TRANSVERSE, q]
            axial = (scale / k) * moments[cell, AXIAL, q]
            # Eq. (B11): the transverse current drives every mode's I, and the axial one a TM's V.
            for mode in range(te_count):
                source[cell, modes + mode] += (s + 2 * q) * series[cell, q, mode] * transverse
            for mode in range(te_count, modes):
                source[cell, modes + mode] += s * series[cell, q, mode] * transverse
                source[cell, mode] -= axial_factor[cell, mode] * series[cell, q, mode] * axial
    return source
