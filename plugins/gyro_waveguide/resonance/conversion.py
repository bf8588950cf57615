"""The error of the one-mode model: how far conversion into other modes moves a resonance.

The wall's slope couples the mode to the others of its azimuthal index. Each of those is driven by
the one-mode field alone, and acts back on it, which gives the root's shift to second order in the
slope: Eqs. (C19) to (C21) of docs/theory/cavity.md. Units are SI.
"""

import cmath
import functools
import math

import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray, kernel
from gyro.units import format_quantity
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.modes import Mode, bessel_roots
from gyro_waveguide.resonance.axial_mode import Resonance
from gyro_waveguide.resonance.cells import MEAN, PANEL, START, WIDTH
from gyro_waveguide.resonance.complex_math import modulus, reciprocal, times
from gyro_waveguide.resonance.constant_perturbation import end_wavenumber
from gyro_waveguide.resonance.field_kernel import DF_DZ, F, field_in_cell
from gyro_waveguide.resonance.panels import radius_and_slope

# Coarse, but enough for the agreement with the coupled equations that benchmarks/cavity.py counts.
_ELEMENT_PHASE = 0.8  # k Δz of one finite element, in radians
_SPARE_MODES = 2  # of each family, beyond those that propagate anywhere
_LEAST_ELEMENTS = 16
_CUBIC_PHASE = 1.2  # over a cell of less |k_z| Δz, a cubic gives f to about 0.5 %

# The estimated errors that draw a warning. That of Q is a little under 5 %, so that few true errors
# of 5 % are missed. That of the frequency must pass both a part of the linewidth and a share of
# itself, which keeps the very narrow line of a closed cavity from being warned of for nothing.
_Q_ERROR, _LINEWIDTHS, _FREQUENCY_ERROR = 0.045, 0.25, 2e-5
_LARGEST_QUOTED_ERROR = 0.5  # of Q; beyond it a perturbation gives no more than the sign
_LEAST_DAMPING_CHANGE = 1e-11  # of the frequency; less is round-off

# The rows of a table of the other modes. Each is driven through the three weights of Eq. (C21).
_ROOT_SQUARED, _BY_FIELD, _BY_SLOPE, _BY_FIELD_TM = range(4)


def conversion_warnings(resonance: Resonance) -> list[str]:
    """Warn if mode conversion, which a `Resonance` leaves out, would move its Q or frequency.

    The estimate needs a hollow guide's modes. With an insert it is made only where the mode does
    not feel that, and then as if none of the other modes did.
    """
    coaxial = resonance.coaxial
    if coaxial and coaxial.is_felt.any():
        return []
    alone, converted = resonance.complex_frequency, converted_frequency(resonance)
    shift, effects = converted - alone, []
    if abs(shift.imag) > _Q_ERROR * alone.imag + _LEAST_DAMPING_CHANGE * alone.real:
        effect = "lower the diffractive Q" if shift.imag > 0 else "raise the diffractive Q"
        if abs(shift.imag) < _LARGEST_QUOTED_ERROR * alone.imag:
            effect += f" by about {100 * abs(shift.imag) / converted.imag:.0f} %"
        else:
            effect += " greatly"
        effects.append(effect)
    relative_shift = abs(shift.real) / alone.real
    if relative_shift > _FREQUENCY_ERROR and relative_shift * resonance.q_total > _LINEWIDTHS:
        size = format_quantity(abs(shift.real), "Hz", digits=2)
        effects.append(f"{'raise' if shift.real > 0 else 'lower'} the frequency by about {size}")
    if not effects:
        return []
    cure = "Make its corners gentler" if coaxial else "Use `coupling: multi-mode`"
    return [
        gyro.Alarm(
            f"One mode is not enough for this wall: coupling {resonance.mode} to other modes "
            f"would {' and '.join(effects)}. {cure}."
        )
    ]


def converted_frequency(resonance: Resonance) -> complex:
    """Estimate the `complex_frequency`, in Hz, that a resonance has with mode conversion."""
    mode, panels, eigenvalue = resonance.mode, resonance._panels, resonance._eigenvalue
    widest = max(panels.max_radius, panels.output_radius, panels.input_radius)
    others, sums = _other_modes(mode, math.ceil(math.sqrt(eigenvalue.real) * widest))
    shift = _eigenvalue_shift(
        resonance._cells, panels.table, resonance._end_radii, mode.root, eigenvalue,
        resonance._nodes, resonance.leaks, others, sums,
    )  # fmt: skip
    frequency = resonance.complex_frequency
    return cmath.sqrt(frequency**2 + shift * HERTZ_PER_WAVENUMBER**2)


@functools.lru_cache(maxsize=256)
def _other_modes(mode: Mode, ka: int) -> tuple[Array, tuple[float, float, float]]:
    """Return the table of the modes that are solved for, and w², T_E and T_M of Eq. (C20)."""
    m, chi = mode.m, mode.root
    s_squared = chi**2 - m**2
    w = m / math.sqrt(s_squared)
    # By Debye's approximation, this many zeros of each family lie below ka.
    propagating = round((math.sqrt(ka**2 - m**2) - m * math.acos(m / ka)) / math.pi)
    count = max(propagating, mode.n) + _SPARE_MODES
    te = np.delete(bessel_roots("TE", m, count), mode.n - 1) ** 2
    tm = bessel_roots("TM", m, count) ** 2 if m else np.empty(0)
    others = np.zeros((4, len(te) + len(tm)))
    others[_ROOT_SQUARED] = np.concatenate([te, tm])
    # The coupling coefficients are those of Eq. (G10) in docs/theory/guide.md.
    ratio = np.sqrt((te - m**2) / s_squared)
    others[_BY_FIELD, : len(te)] = 2 * chi**2 * ratio / (chi**2 - te)
    others[_BY_SLOPE, : len(te)] = 2 * te / ratio / (te - chi**2)
    others[_BY_FIELD_TM, len(te) :] = -2 * w
    te_sum = s_squared / 3 + (2 * m + 2 / 3) * w**2
    tm_sum = w**2 * (1 / (m + 1) - float((4 / tm).sum()))
    return others, (w**2, te_sum, tm_sum)


@kernel(inline=True)
def _hermite(nodes: ComplexArray, cell: int, width: float, t: float) -> complex:
    """Return the cubic through f and df/dz at a cell's edges, at the part `t` of its width."""
    rise = times(t * t * (3 - 2 * t), nodes[cell + 1, F] - nodes[cell, F])
    bend = times(1 - t, nodes[cell, DF_DZ]) - times(t, nodes[cell + 1, DF_DZ])
    return nodes[cell, F] + rise + times(width * t * (1 - t), bend)


@kernel()
def _sample(
    cells: Array, panel_table: Array, chi: float, eigenvalue: complex, nodes: ComplexArray
) -> tuple[float, Array, ComplexArray]:
    """Return the width of equal elements along the wall, and R and f at their edges."""
    start, length = cells[0, START], cells[-1, START] + cells[-1, WIDTH] - cells[0, START]
    count = _LEAST_ELEMENTS + int(length * math.sqrt(eigenvalue.real) / _ELEMENT_PHASE)
    radii, field = np.empty(count + 1), np.empty(count + 1, np.complex128)
    cell = 0
    for edge in range(count + 1):
        z = start + length * edge / count
        while cell + 1 < len(cells) and cells[cell + 1, START] < z:
            cell += 1
        radii[edge], _ = radius_and_slope(panel_table, int(cells[cell, PANEL]), z)
        offset = z - cells[cell, START]
        width = cells[cell, WIDTH]
        if width**2 * modulus(eigenvalue - cells[cell, MEAN]) < _CUBIC_PHASE**2:
            field[edge] = _hermite(nodes, cell, width, offset / width)
        else:
            field[edge] = field_in_cell(cells, panel_table, chi, eigenvalue, nodes, cell, offset)[F]
    return length / count, radii, field


@kernel(inline=True)
def _end_term(eigenvalue: complex, cutoff_squared: float) -> complex:
    """Return j k_z, which lets a mode only leave or decay beyond an end."""
    return 1j * end_wavenumber(eigenvalue, cutoff_squared, eigenvalue.real > cutoff_squared)


@kernel()
def _eigenvalue_shift(
    cells: Array,
    panel_table: Array,
    end_radii: tuple[float, float],
    chi: float,
    eigenvalue: complex,
    nodes: ComplexArray,
    leaks: tuple[bool, bool],
    others: Array,
    sums: tuple[float, float, float],
) -> complex:
    """Return δλ of Eq. (C19).

    In linear elements each other mode has a symmetric tridiagonal matrix A, and adds −bᵀA⁻¹b. That
    is the sum of load²/pivot in Gaussian elimination, so the mode itself need not be found.
    """
    width, radii, field = _sample(cells, panel_table, chi, eigenvalue, nodes)
    radii[0], radii[-1] = end_radii  # a step at an end becomes a cone, as any other does
    w_squared, te_sum, tm_sum = sums
    count, k = others.shape[1], cmath.sqrt(eigenvalue)
    pivots, loads = np.empty(count, np.complex128), np.zeros(count, np.complex128)
    for other in range(count):
        pivots[other] = _end_term(eigenvalue, others[_ROOT_SQUARED, other] / radii[0] ** 2)
    total = norm = 0j
    for element in range(len(radii) - 1):
        radius = (radii[element] + radii[element + 1]) / 2
        g = (radii[element + 1] - radii[element]) / (radius * width)
        f = times(0.5, field[element] + field[element + 1])
        change = field[element + 1] - field[element]
        norm += width * f * f
        local = g * g * (te_sum - eigenvalue * radius**2 * tm_sum)  # Eq. (C20)
        total += width * local * f * f + 2 * g * w_squared * f * change
        by_field, by_slope, by_field_tm = g * f, g / 2 * change, g * width / 2 * f * k
        for other in range(count):
            beta_squared = eigenvalue - others[_ROOT_SQUARED, other] * (1 / radius**2)
            # The mean of the exact and the lumped mass matrix gives the phase to fourth order.
            diagonal = 1 / width - beta_squared * (5 / 12 * width)
            coupling = -1 / width - beta_squared * (width / 12)
            odd = others[_BY_FIELD, other] * by_field  # Eq. (C21)
            even = others[_BY_SLOPE, other] * by_slope + others[_BY_FIELD_TM, other] * by_field_tm
            inverse, load = reciprocal(pivots[other] + diagonal), loads[other] + even - odd
            total -= load * load * inverse
            pivots[other] = diagonal - coupling * coupling * inverse
            loads[other] = even + odd - coupling * load * inverse
    for other in range(count):
        last = pivots[other] + _end_term(eigenvalue, others[_ROOT_SQUARED, other] / radii[-1] ** 2)
        total -= loads[other] ** 2 * reciprocal(last)
    for end, f in ((0, field[0]), (1, field[-1])):
        k_z = end_wavenumber(eigenvalue, (chi / end_radii[end]) ** 2, leaks[end])
        norm += f * f / (2j * k_z + 1e-30)
    return total / norm
