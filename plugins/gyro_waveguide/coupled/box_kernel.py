"""The compiled loops of the box scheme: applying its matrix, factoring it, and solving with it.

A field is y = (V, I) at each node, as (cells + 1, 2n) for n modes. Cell i obeys Eq. (G27) of
docs/theory/guide.md,

    y[i+1] − y[i] − h G (y[i] + y[i+1])/2 = source[i]

and the last row of a source or residual holds the conditions at the input and the output.

A cell's `terms` are the `SystemTerms` of G times h/2, side by side: n diagonal entries of P, n of
B, and then four numbers, whose places are named below.
"""

import numpy as np

from gyro.numerics import Array, ComplexArray, kernel

# The places of the last four `terms`, counted from 2n.
SERIES_W, SHUNT_W, SHUNT_U, FLARE = range(4)
# The rows of `ends`: the factors of b in the conditions at the input and at the output, and b/a
# at the output. They are p − q, p + q and (q − p)/(q + p), with p and q of Eq. (G15).
_INPUT_FACTOR, _OUTPUT_FACTOR, _OUTPUT_REFLECTION = range(3)
# Smaller products are faster as plain loops than as calls to BLAS (empirical).
_SMALLEST_FOR_BLAS = 6


@kernel(reorder=True)
def apply_cells(
    polynomials: ComplexArray,
    powers: ComplexArray,
    coupling: Array,
    w: Array,
    u: Array,
    y: ComplexArray,
    out: ComplexArray,
) -> None:
    """Add h G (y[i] + y[i+1])/2 to out[i]. Cell i's terms are Σ powers[p] × polynomials[i, p].

    G of Eq. (G8) is applied part by part, and never formed.
    """
    n = w.size
    terms = np.empty(2 * n + 4, np.complex128)
    y_sum = np.empty(2 * n, np.complex128)
    for i in range(polynomials.shape[0]):
        for j in range(terms.size):
            terms[j] = (
                powers[0] * polynomials[i, 0, j]
                + powers[1] * polynomials[i, 1, j]
                + powers[2] * polynomials[i, 2, j]
            )
        w_dot_current = w_dot_voltage = u_dot_voltage = 0j
        for j in range(n):
            y_sum[j], y_sum[n + j] = y[i, j] + y[i + 1, j], y[i, n + j] + y[i + 1, n + j]
            w_dot_current += w[j] * y_sum[n + j]
            w_dot_voltage += w[j] * y_sum[j]
            u_dot_voltage += u[j] * y_sum[j]
        series_w = w_dot_current * terms[2 * n + SERIES_W]
        shunt_w = w_dot_voltage * terms[2 * n + SHUNT_W]
        shunt_u = u_dot_voltage * terms[2 * n + SHUNT_U]
        for j in range(n):  # −j P I, and −j B V
            out[i, j] -= 1j * (terms[j] * y_sum[n + j] + w[j] * series_w)
            out[i, n + j] -= 1j * (terms[n + j] * y_sum[j] + w[j] * shunt_w + u[j] * shunt_u)
        flare = terms[2 * n + FLARE]
        if flare == 0:
            continue
        for j in range(n):  # (a'/a) C V, and −(a'/a) Cᵀ I, in real arithmetic since C is real
            c_v_real = c_v_imag = ct_i_real = ct_i_imag = 0.0
            for p in range(n):
                c_v_real += coupling[j, p] * y_sum[p].real
                c_v_imag += coupling[j, p] * y_sum[p].imag
                ct_i_real += coupling[p, j] * y_sum[n + p].real
                ct_i_imag += coupling[p, j] * y_sum[n + p].imag
            out[i, j] += flare * complex(c_v_real, c_v_imag)
            out[i, n + j] -= flare * complex(ct_i_real, ct_i_imag)


@kernel(reorder=True)
def half_step_matrix(
    terms: ComplexArray, coupling: Array, w: Array, u: Array, out: ComplexArray
) -> None:
    """Write H: hG/2 of Eq. (G8), as it acts on the waves a = (V + I)/2 and b = (V − I)/2."""
    n = w.size
    for j in range(n):
        for p in range(n):
            series = terms[2 * n + SERIES_W] * (w[j] * w[p])
            shunt = terms[2 * n + SHUNT_W] * (w[j] * w[p]) + terms[2 * n + SHUNT_U] * (u[j] * u[p])
            if j == p:
                series += terms[j]
                shunt += terms[n + j]
            antisymmetric = terms[2 * n + FLARE] * (0.5 * (coupling[j, p] - coupling[p, j]))
            symmetric = terms[2 * n + FLARE] * (0.5 * (coupling[j, p] + coupling[p, j]))
            out[j, p] = antisymmetric - 0.5j * (series + shunt)
            out[j, n + p] = symmetric + 0.5j * (series - shunt)
            out[n + j, p] = symmetric - 0.5j * (series - shunt)
            out[n + j, n + p] = antisymmetric + 0.5j * (series + shunt)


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
    """Eliminate the cells from the output back, by Eq. (G29), given b = `reflection` a there.

    A cell's unknowns are the waves that leave it, (a[i+1], b[i]). All that lies beyond it is
    passive, so no pivot is singular and no evanescent wave grows. `inverses[i]` gives the unknowns
    from the cell's source, and `responses[i]` gives them from a[i].
    """
    n = w.size
    half_step = np.empty((2 * n, 2 * n), np.complex128)
    pivot = np.empty((2 * n, 2 * n), np.complex128)
    entering = np.empty((2 * n, n), np.complex128)
    reflected = np.empty((2 * n, n), np.complex128)
    for i in range(terms.shape[0] - 1, -1, -1):
        half_step_matrix(terms[i], coupling, w, u, half_step)
        # b[i+1] enters with the right half of H − 1, and is the reflection of a[i+1].
        for j in range(2 * n):
            for p in range(n):
                entering[j, p] = half_step[j, n + p] - (1.0 if j == n + p else 0.0)
        np.dot(entering, reflection, reflected)
        # a[i] enters with the left half of H + 1.
        for j in range(2 * n):
            for p in range(n):
                entering[j, p] = half_step[j, p] + (1.0 if j == p else 0.0)
                pivot[j, p] = (1.0 if j == p else 0.0) - half_step[j, p] - reflected[j, p]
                pivot[j, n + p] = -half_step[j, n + p] - (1.0 if j == n + p else 0.0)
        _invert(pivot, inverses[i])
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
    """Return the field that a source drives, from the factors that `factor_cells` made."""
    cells, n = responses.shape[0], responses.shape[2]
    y = np.empty((cells + 1, 2 * n), np.complex128)
    # driven[i] is (a[i+1], b[i]) as the sources from cell i on would make them if a[i] were 0.
    driven = np.empty((cells + 1, 2 * n), np.complex128)
    work, forward = np.empty(2 * n, np.complex128), np.empty(n, np.complex128)
    for j in range(n):
        driven[cells, n + j] = source[cells, n + j] / ends[_OUTPUT_FACTOR, j]
    for i in range(cells - 1, -1, -1):
        # The driven b[i+1] enters with the right half of H − 1, which is minus that of the pivot,
        # less 2. Hence the two subtractions, which need no H.
        for j in range(n):
            work[j] = 0.5 * (source[i, j] + source[i, n + j])
            work[n + j] = 0.5 * (source[i, j] - source[i, n + j]) - 2 * driven[i + 1, n + j]
        _multiply(inverses[i], work, driven[i])
        for j in range(n):
            driven[i, n + j] -= driven[i + 1, n + j]
    # The condition at the input fixes a[0], and each a gives the next.
    for j in range(n):
        work[j] = source[cells, j] - ends[_INPUT_FACTOR, j] * driven[0, n + j]
    _multiply(input_inverse, work[:n], forward)
    for i in range(cells):
        _multiply(responses[i], forward, work)
        for j in range(n):
            backward = work[n + j] + driven[i, n + j]
            y[i, j], y[i, n + j] = forward[j] + backward, forward[j] - backward
            forward[j] = work[j] + driven[i, j]
    for j in range(n):
        backward = ends[_OUTPUT_REFLECTION, j] * forward[j] + driven[cells, n + j]
        y[cells, j], y[cells, n + j] = forward[j] + backward, forward[j] - backward
    return y
