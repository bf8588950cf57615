"""Shooting along a wall by the constant perturbation method (Ixaru 1984), to sixth order.

It integrates f'' = (k_c²(z) − λ) f, Eq. (C1) of docs/theory/cavity.md, in SI units. The
`eigenvalue` λ is the square of the complex vacuum wavenumber k. Each cell's transfer matrix is
exact for a constant k_c², and is corrected for its variation, so a cell may span many wavelengths.
"""

import math

import numpy as np

from gyro.numerics import Array, kernel
from gyro_waveguide.resonance.cells import MEAN, MOMENT_1, MOMENT_2, MOMENT_3, WIDTH, Moments
from gyro_waveguide.resonance.complex_math import reciprocal, square_root, times

Etas = tuple[complex, complex, complex, complex, complex]  # ξ and η₀ to η₃ of Eq. (C7)
Matrix = tuple[complex, complex, complex, complex]  # T₁₁, T₁₂, T₂₁ and T₂₂ of Eq. (C8)

# The upward recurrence of Eq. (C7) divides by Z, and loses its digits where Z is small. There a
# Taylor series takes over, with enough terms to reach the limit.
_SERIES_LIMIT = 20.0  # of |Z|
_SERIES_TERMS = 13
# The coefficients of η₂ and η₃ as two columns, the highest power of Z first.
_SERIES = np.array(
    [
        [2**n * math.perm(power + n, n) / math.factorial(2 * power + 2 * n + 1) for n in (2, 3)]
        for power in reversed(range(_SERIES_TERMS))
    ]
)
_RESCALE_ABOVE = 1e30  # keeps a field that grows through a long cut-off section from overflowing

# `shoot` computes the matrices of _LANES cells at a time with vector instructions. A row of its
# workspace holds one run of _LANES numbers for each quantity; these are where the runs start.
_LANES = 8
_WIDTH, _V0, _V1, _V2, _V3 = range(0, 5 * _LANES, _LANES)
_T11, _T12, _T21, _T22 = range(5 * _LANES, 13 * _LANES, 2 * _LANES)  # real parts, then imaginary
_ROW_LENGTH = 13 * _LANES

# The straight guides beyond the wall's ends: k_c² at the input and at the output, then whether the
# wave propagates in each. The flags choose the branch of k_z in Eq. (C2); a search holds them
# fixed, so that the residual is analytic in λ. Named tuples would add a tenth to a search's time.
EndGuides = tuple[float, float, bool, bool]


@kernel(inline=True)
def end_wavenumber(eigenvalue: complex, cutoff_squared: float, propagates: bool) -> complex:
    """Return k_z of the wave that travels or decays away from the cavity, Eq. (C2)."""
    if propagates:
        return square_root(eigenvalue - cutoff_squared)
    return -1j * square_root(cutoff_squared - eigenvalue)


@kernel(inline=True)
def input_wavenumber(ends: EndGuides, eigenvalue: complex) -> complex:
    """Return k_z in the guide beyond the input."""
    cutoff_squared, _, propagates, _ = ends
    return end_wavenumber(eigenvalue, cutoff_squared, propagates)


@kernel(inline=True)
def output_wavenumber(ends: EndGuides, eigenvalue: complex) -> complex:
    """Return k_z in the guide beyond the output."""
    _, cutoff_squared, _, propagates = ends
    return end_wavenumber(eigenvalue, cutoff_squared, propagates)


@kernel(inline=True)
def _in_series_range(argument: complex) -> bool:
    return argument.real * argument.real + argument.imag * argument.imag < _SERIES_LIMIT**2


@kernel(inline=True)
def _sum_series(column: int, argument: complex) -> complex:
    """Sum a column of `_SERIES` at a complex Z, in real arithmetic.

    The polynomial is divided by the real quadratic (x − Z)(x − Z*). That is zero at Z, so the
    linear remainder has the same value there.
    """
    twice_real = 2 * argument.real
    norm = argument.real * argument.real + argument.imag * argument.imag
    linear, constant = _SERIES[0, column], _SERIES[1, column]
    for term in range(2, _SERIES_TERMS):
        linear, constant = constant + twice_real * linear, _SERIES[term, column] - norm * linear
    return complex(linear * argument.real + constant, linear * argument.imag)


@kernel(inline=True)
def _etas_from_series(argument: complex) -> Etas:
    """Return the functions of Eq. (C7) at a small Z, by running its recurrence downward."""
    eta2, eta3 = _sum_series(0, argument), _sum_series(1, argument)
    eta1 = argument * eta3 + times(5.0, eta2)
    eta0 = argument * eta2 + times(3.0, eta1)
    xi = argument * eta1 + eta0
    return xi, eta0, eta1, eta2, eta3


@kernel(inline=True)
def _etas_from_exponentials(argument: complex) -> Etas:
    """Return the functions of Eq. (C7) at a large Z."""
    exponent, inverse = square_root(argument), reciprocal(argument)
    growth = math.exp(exponent.real)
    phasor = complex(math.cos(exponent.imag), math.sin(exponent.imag))
    growing, decaying = times(growth / 2, phasor), times(0.5 / growth, phasor.conjugate())
    xi = growing + decaying  # cosh √Z
    eta0 = (growing - decaying) * (exponent * inverse)  # sinh √Z / √Z
    eta1 = (xi - eta0) * inverse
    eta2 = (eta0 - times(3.0, eta1)) * inverse
    eta3 = (eta1 - times(5.0, eta2)) * inverse
    return xi, eta0, eta1, eta2, eta3


@kernel(inline=True)
def _matrix_from_etas(width: float, moments: Moments, argument: complex, etas: Etas) -> Matrix:
    """Return the transfer matrix of Eq. (C8). `argument` is its Z."""
    _, v1, v2, v3 = moments
    xi, eta0, eta1, eta2, eta3 = etas
    second_order = v1 * v1 * (1 / 24)  # W
    # The diagonal has a part that is even under reversal of the cell, and one that is odd.
    even = xi - times(second_order, eta2)
    odd = times(0.5 * (v1 + v3), eta1) - times(2.5 * v3, eta2)
    t12_over_width = eta0 - times(0.5 * v2, eta2) - times(second_order, eta3)
    t21_times_width = (argument + 0.5 * v2) * eta0 - times(1.5 * v2 + second_order, eta1)
    t21_times_width -= times(7 * second_order, eta2)
    return even - odd, times(width, t12_over_width), times(1 / width, t21_times_width), even + odd


@kernel(inline=True)
def transfer_matrix(width: float, moments: Moments, eigenvalue: complex) -> Matrix:
    """Return the matrix that carries (f, f') across an interval with these Legendre moments."""
    argument = times(width * width, moments[0] - eigenvalue)  # Z = h² (V₀ − λ)
    if _in_series_range(argument):
        etas = _etas_from_series(argument)
    else:
        etas = _etas_from_exponentials(argument)
    return _matrix_from_etas(width, moments, argument, etas)


@kernel(inline=True)
def cell_matrix(cells: Array, cell: int, eigenvalue: complex) -> Matrix:
    """Return the matrix that carries (f, f') across one cell of a table."""
    v0, v1 = cells[cell, MEAN], cells[cell, MOMENT_1]
    v2, v3 = cells[cell, MOMENT_2], cells[cell, MOMENT_3]
    return transfer_matrix(cells[cell, WIDTH], (v0, v1, v2, v3), eigenvalue)


@kernel()
def make_workspace(cells: Array) -> Array:
    """Return the workspace that `shoot` needs for these cells. It serves any number of shots."""
    workspace = np.ones(((len(cells) + _LANES - 1) // _LANES, _ROW_LENGTH))
    for cell in range(len(cells)):
        for run in range(5):  # the columns WIDTH to MOMENT_3 become the runs _WIDTH to _V3
            workspace[cell // _LANES, run * _LANES + cell % _LANES] = cells[cell, WIDTH + run]
    return workspace


@kernel(inline=True)
def _store(workspace: Array, row: int, column: int, value: complex) -> None:
    workspace[row, column], workspace[row, column + _LANES] = value.real, value.imag


@kernel(inline=True)
def _load(workspace: Array, cell: int, run_start: int) -> complex:
    row, column = cell // _LANES, run_start + cell % _LANES
    return complex(workspace[row, column], workspace[row, column + _LANES])


@kernel(inline=True)
def _store_series_matrices(workspace: Array, row: int, eigenvalue: complex) -> None:
    """Compute the matrices of one row's cells from the series, whether or not Z is in its range.

    A test of Z here would keep the compiler from vectorising the loop, so `shoot` makes it.
    """
    for lane in range(_LANES):
        width, v0 = workspace[row, _WIDTH + lane], workspace[row, _V0 + lane]
        v1, v2 = workspace[row, _V1 + lane], workspace[row, _V2 + lane]
        moments = (v0, v1, v2, workspace[row, _V3 + lane])
        argument = times(width * width, v0 - eigenvalue)
        etas = _etas_from_series(argument)
        t11, t12, t21, t22 = _matrix_from_etas(width, moments, argument, etas)
        _store(workspace, row, _T11 + lane, t11)
        _store(workspace, row, _T12 + lane, t12)
        _store(workspace, row, _T21 + lane, t21)
        _store(workspace, row, _T22 + lane, t22)


@kernel()
def shoot(
    cells: Array, workspace: Array, ends: EndGuides, eigenvalue: complex
) -> tuple[complex, complex, float]:
    """Integrate Eq. (C1) from the input to the output.

    Return f and df/dz there, both divided by exp(log_scale), and log_scale.
    """
    k_z = input_wavenumber(ends, eigenvalue)
    f, df_dz = 1 + 0j, 1j * k_z  # the radiation condition at the input, Eq. (C3)
    log_scale = 0.0
    for row in range(len(workspace)):
        _store_series_matrices(workspace, row, eigenvalue)
    for cell in range(len(cells)):
        width = cells[cell, WIDTH]
        if _in_series_range(times(width * width, cells[cell, MEAN] - eigenvalue)):
            t11, t12 = _load(workspace, cell, _T11), _load(workspace, cell, _T12)
            t21, t22 = _load(workspace, cell, _T21), _load(workspace, cell, _T22)
        else:
            t11, t12, t21, t22 = cell_matrix(cells, cell, eigenvalue)
        f, df_dz = t11 * f + t12 * df_dz, t21 * f + t22 * df_dz
        size = abs(f.real) + abs(f.imag)
        if size > _RESCALE_ABOVE:
            f, df_dz, log_scale = f / size, df_dz / size, log_scale + math.log(size)
    return f, df_dz, log_scale
