"""Compiled loops over the cells of the grid: the field's equations, and its link to the beam.

A field is y = (V, I) at each node, as (cells + 1, 2n). Cell i obeys the box scheme,

    y[i+1] − y[i] − h G (y[i] + y[i+1])/2 = source[i]

and the last row of a source or residual holds the conditions at the input and the output.
A cell's `terms` are the engine's SystemTerms times h/2, side by side: the two diagonals, then
the three rank-one weights, then a'/a.
"""

import numpy as np

from gyro.numerics import Array, ComplexArray, kernel

_SMALLEST_FOR_BLAS = 6


@kernel(reorder=True)
def apply_cells(
    series: ComplexArray,
    powers: ComplexArray,
    coupling: Array,
    w: Array,
    u: Array,
    y: ComplexArray,
    out: ComplexArray,
) -> None:
    """Add h G (y[i] + y[i+1])/2 to out[i], with the terms Σ powers[p] × series[i, p]."""
    n = w.size
    terms = np.empty(2 * n + 4, np.complex128)
    both = np.empty(2 * n, np.complex128)
    for i in range(series.shape[0]):
        for j in range(terms.size):
            terms[j] = (
                powers[0] * series[i, 0, j]
                + powers[1] * series[i, 1, j]
                + powers[2] * series[i, 2, j]
            )
        w_i = w_v = u_v = 0j
        for j in range(n):
            both[j], both[n + j] = y[i, j] + y[i + 1, j], y[i, n + j] + y[i + 1, n + j]
            w_i += w[j] * both[n + j]
            w_v += w[j] * both[j]
            u_v += u[j] * both[j]
        w_i, w_v, u_v = w_i * terms[2 * n], w_v * terms[2 * n + 1], u_v * terms[2 * n + 2]
        for j in range(n):
            out[i, j] -= 1j * (terms[j] * both[n + j] + w[j] * w_i)
            out[i, n + j] -= 1j * (terms[n + j] * both[j] + w[j] * w_v + u[j] * u_v)
        if terms[2 * n + 3] == 0:
            continue
        for j in range(n):
            v_re = v_im = i_re = i_im = 0.0
            for p in range(n):
                v_re += coupling[j, p] * both[p].real
                v_im += coupling[j, p] * both[p].imag
                i_re += coupling[p, j] * both[n + p].real
                i_im += coupling[p, j] * both[n + p].imag
            out[i, j] += terms[2 * n + 3] * complex(v_re, v_im)
            out[i, n + j] -= terms[2 * n + 3] * complex(i_re, i_im)


@kernel(reorder=True)
def _half_step(terms: ComplexArray, coupling: Array, w: Array, u: Array, out: ComplexArray) -> None:
    """Write hG/2 as it acts on the waves a = (V + I)/2 and b = (V − I)/2."""
    n = w.size
    for j in range(n):
        for p in range(n):
            series = terms[2 * n] * (w[j] * w[p])
            shunt = terms[2 * n + 1] * (w[j] * w[p]) + terms[2 * n + 2] * (u[j] * u[p])
            if j == p:
                series += terms[j]
                shunt += terms[n + j]
            odd = terms[2 * n + 3] * (0.5 * (coupling[j, p] - coupling[p, j]))
            even = terms[2 * n + 3] * (0.5 * (coupling[j, p] + coupling[p, j]))
            out[j, p] = odd - 0.5j * (series + shunt)
            out[j, n + p] = even + 0.5j * (series - shunt)
            out[n + j, p] = even - 0.5j * (series - shunt)
            out[n + j, n + p] = odd + 0.5j * (series + shunt)


@kernel(reorder=True)
def factor_cells(
    terms: ComplexArray,
    coupling: Array,
    w: Array,
    u: Array,
    reflection: ComplexArray,
    inverses: ComplexArray,
    responses: ComplexArray,
) -> None:
    """Eliminate the cells from the output back, given that b = `reflection` a at the output.

    A cell's unknowns are the waves that leave it, (a[i+1], b[i]). All that lies beyond it is
    passive, so no pivot is singular and no evanescent wave grows. `inverses[i]` gives the unknowns
    from the cell's source, and `responses[i]` gives them from a[i].
    """
    n = w.size
    step = np.empty((2 * n, 2 * n), np.complex128)
    matrix = np.empty((2 * n, 2 * n), np.complex128)
    entering = np.empty((2 * n, n), np.complex128)
    beyond = np.empty((2 * n, n), np.complex128)
    for i in range(terms.shape[0] - 1, -1, -1):
        _half_step(terms[i], coupling, w, u, step)
        for j in range(2 * n):
            for p in range(n):
                entering[j, p] = step[j, n + p] - (1.0 if j == n + p else 0.0)
        np.dot(entering, reflection, beyond)
        for j in range(2 * n):
            for p in range(n):
                entering[j, p] = step[j, p] + (1.0 if j == p else 0.0)
                matrix[j, p] = (1.0 if j == p else 0.0) - step[j, p] - beyond[j, p]
                matrix[j, n + p] = -step[j, n + p] - (1.0 if j == n + p else 0.0)
        _invert(matrix, inverses[i])
        np.dot(inverses[i], entering, responses[i])
        reflection = responses[i, n:]


@kernel(reorder=True)
def _invert(matrix: ComplexArray, out: ComplexArray) -> None:
    inverse = np.linalg.inv(matrix)
    for j in range(out.shape[0]):
        for p in range(out.shape[1]):
            out[j, p] = inverse[j, p]


@kernel(reorder=True)
def _multiply(matrix: ComplexArray, vector: ComplexArray, out: ComplexArray) -> None:
    if out.size >= _SMALLEST_FOR_BLAS:
        np.dot(matrix, vector, out)
        return
    for j in range(out.size):
        out[j] = 0
        for p in range(vector.size):
            out[j] += matrix[j, p] * vector[p]


@kernel(reorder=True)
def solve_cells(
    inverses: ComplexArray,
    responses: ComplexArray,
    ends: ComplexArray,
    input_inverse: ComplexArray,
    source: ComplexArray,
) -> ComplexArray:
    """Return the field that a source drives.

    The rows of `ends` are p − q at the input, p + q at the output, and the output's reflection.
    """
    cells, n = responses.shape[0], responses.shape[2]
    y = np.empty((cells + 1, 2 * n), np.complex128)
    driven = np.empty((cells + 1, 2 * n), np.complex128)
    work, wave = np.empty(2 * n, np.complex128), np.empty(n, np.complex128)
    for j in range(n):
        driven[cells, n + j] = source[cells, n + j] / ends[1, j]
    for i in range(cells - 1, -1, -1):
        for j in range(n):
            work[j] = 0.5 * (source[i, j] + source[i, n + j])
            work[n + j] = 0.5 * (source[i, j] - source[i, n + j]) - 2 * driven[i + 1, n + j]
        _multiply(inverses[i], work, driven[i])
        for j in range(n):
            driven[i, n + j] -= driven[i + 1, n + j]
    for j in range(n):
        work[j] = source[cells, j] - ends[0, j] * driven[0, n + j]
    _multiply(input_inverse, work[:n], wave)
    for i in range(cells):
        _multiply(responses[i], wave, work)
        for j in range(n):
            back = work[n + j] + driven[i, n + j]
            y[i, j], y[i, n + j] = wave[j] + back, wave[j] - back
            wave[j] = work[j] + driven[i, j]
    for j in range(n):
        back = ends[2, j] * wave[j] + driven[cells, n + j]
        y[cells, j], y[cells, n + j] = wave[j] + back, wave[j] - back
    return y
