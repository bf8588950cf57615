"""The modes' fields on the orbits, and the current that the orbits give back."""

from typing import Any

import numpy as np

from gyro.numerics import ComplexArray, kernel
from gyro_beam._orbits.orbit_kernel import COMPONENTS, E_R, E_T, E_Z, H_R, H_T, H_Z, TERMS


@kernel(reorder=True)
def field_on_orbits(link: Any, k: float, y: ComplexArray, scale: float) -> ComplexArray:
    """Return each cell's mean field as polynomials in p⊥², summed over the modes."""
    series, axial, te_count, s = link
    n = series.shape[2]
    out = np.empty((series.shape[0], COMPONENTS, TERMS), np.complex128)
    half = scale / 2
    for i in range(series.shape[0]):
        for q in range(TERMS):
            te_v = te_i = te_z = tm_v = tm_i = tm_z = 0j
            for j in range(n):
                v = series[i, q, j] * (y[i, j] + y[i + 1, j])
                current = series[i, q, j] * (y[i, n + j] + y[i + 1, n + j])
                if j < te_count:
                    te_v, te_i, te_z = te_v + v, te_i + current, te_z + axial[i, j] * v
                else:
                    tm_v, tm_i, tm_z = tm_v + v, tm_i + current, tm_z + axial[i, j] * current
            plain, derived = half * s, half * (s + 2 * q)
            out[i, E_R, q] = plain * te_v + derived * tm_v
            out[i, E_T, q] = -1j * (derived * te_v + plain * tm_v)
            out[i, E_Z, q] = 1j * (half / k) * tm_z
            out[i, H_R, q] = 1j * (derived * te_i + plain * tm_i)
            out[i, H_T, q] = plain * te_i + derived * tm_i
            out[i, H_Z, q] = -(half / k) * te_z
    return out


@kernel(reorder=True)
def beam_source(link: Any, k: float, currents: ComplexArray, scale: complex) -> ComplexArray:
    """Project the electrons' currents on the modes; `scale` is 2j η0 times the beam current."""
    series, axial, te_count, s = link
    n = series.shape[2]
    source = np.zeros((series.shape[0] + 1, 2 * n), np.complex128)
    for i in range(series.shape[0]):
        for q in range(TERMS):
            across, along = scale * currents[i, 0, q], (scale / k) * currents[i, 1, q]
            for j in range(te_count):
                source[i, n + j] += (s + 2 * q) * series[i, q, j] * across
            for j in range(te_count, n):
                source[i, n + j] += s * series[i, q, j] * across
                source[i, j] -= axial[i, j] * series[i, q, j] * along
    return source
