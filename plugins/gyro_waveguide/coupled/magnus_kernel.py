"""The compiled inner loop: fourth-order Magnus steps of the telegraphist equations.

In the variables (V, −jI), G = [[gC, P], [−B, −gCᵀ]] with g = a'/a, which is real without loss,
so each function is compiled for real and for complex arithmetic.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyro.numerics import Array, ComplexArray, IntArray, kernel

Matrix = NDArray[Any]

# Columns may grow apart by this many nepers before they are made independent again.
_MAX_GROWTH = 13.0
# The Taylor polynomial of degree 18 in five products (Bader, Blanes and Casas, 2019).
# Each row combines 1, A, A², A³ and A⁶.
_TAYLOR = np.array(
    [
        [0.0, -0.10036558103014462, -0.00802924648241157, -0.00089213849804573, 0.0],
        [0.0, 0.3978497494996451, 1.3678377846041172, 0.49828962252538267, -6.378981945947233e-4],
        [
            -10.967639605296206,
            1.680158138789062,
            0.05717798464788655,
            -0.0069821012248805206,
            3.349750170860705e-5,
        ],
        [
            -0.09043168323908106,
            -0.06764045190713819,
            0.06759613017704597,
            0.029555257042931552,
            -1.391802575160607e-5,
        ],
        [0.0, 0.0, -0.09233646193671186, -0.016936493900208172, -1.400867981820361e-5],
    ]
)


@kernel()
def _exponential(work: Matrix, squarings: int) -> Matrix:
    """Return exp(A) to the power 2^squarings, for A in work[0]. The rest is scratch space."""
    a, a2, a3, a6, spare, product = work[0], work[1], work[2], work[3], work[4], work[5]
    np.dot(a, a, a2)
    np.dot(a2, a, a3)
    np.dot(a3, a3, a6)
    c, size = _TAYLOR, len(a)
    f0, f1, f2, f3, f4 = a.ravel(), a2.ravel(), a3.ravel(), a6.ravel(), spare.ravel()
    for i in range(size * size):
        x1, x2, x3, x6 = f0[i], f1[i], f2[i], f3[i]
        f0[i] = c[0, 1] * x1 + c[0, 2] * x2 + c[0, 3] * x3
        f1[i] = c[1, 1] * x1 + c[1, 2] * x2 + c[1, 3] * x3 + c[1, 4] * x6
        f2[i] = c[2, 1] * x1 + c[2, 2] * x2 + c[2, 3] * x3 + c[2, 4] * x6
        f3[i] = c[3, 1] * x1 + c[3, 2] * x2 + c[3, 3] * x3 + c[3, 4] * x6
        f4[i] = c[4, 2] * x2 + c[4, 3] * x3 + c[4, 4] * x6
    np.dot(a, spare, product)
    for i in range(size):
        a3[i, i] += c[2, 0]
        a6[i, i] += c[3, 0]
    f5 = product.ravel()
    for i in range(size * size):
        f3[i] += f5[i]
        f2[i] += f3[i]
    np.dot(a3, a6, product)
    for i in range(size * size):
        f5[i] += f1[i]
    for _ in range(squarings):
        np.dot(product, product, spare)
        product, spare = spare, product
    return product


@kernel()
def _exponent(
    omega: Matrix,
    modes: Array,
    matrices: Array,
    k: Any,
    terms: Matrix,
    mean: float,
    twist: float,
    vectors: Matrix,
) -> None:
    """Fill omega with mean (G1 + G2) + twist (G2 G1 − G1 G2), in O(n²).

    P = diag(p) + pw w wᵀ and B = diag(b) + bu u uᵀ + e tail_e + m tail_m. So each block is a sum
    of fixed matrices times diagonals, and of outer products, whose factors go in `vectors`.
    """
    n = len(omega) // 2
    te, root2, w, u, c_w, u_c = modes[0], modes[1], modes[2], modes[3], modes[4], modes[5]
    r1, g1, tilt1, pw1, bu1 = terms[0, 0], terms[0, 1], terms[0, 2], terms[0, 3], terms[0, 4]
    r2, g2, tilt2, pw2, bu2 = terms[1, 0], terms[1, 1], terms[1, 2], terms[1, 3], terms[1, 4]
    e1, m1, e2, m2 = -tilt1 * r1, tilt1 * k, -tilt2 * r2, tilt2 * k
    wu = 0.0
    for i in range(n):
        wu += w[i] * u[i]
    p, b, e, m = vectors[0], vectors[1], vectors[2], vectors[3]
    y, z, r, t, diagonals = vectors[4], vectors[5], vectors[6], vectors[7], vectors[8:]
    for i in range(n):
        d1, d2 = k - root2[i] * r1, k - root2[i] * r2
        p1, p2, b1, b2 = (k, k, d1, d2) if te[i] else (d1, d2, k, k)
        p[i], b[i] = twist * (g2 * p1 - g1 * p2), twist * (g2 * b1 - g1 * b2)
        e[i], m[i] = twist * (p1 * e2 - p2 * e1), twist * (p1 * m2 - p2 * m1)
        y[i] = twist * (u[i] * (bu2 * p1 - bu1 * p2) + w[i] * (pw1 * bu2 - pw2 * bu1) * wu)
        z[i] = twist * pw1 * (b2 * w[i] + e2 * modes[6, i] + m2 * modes[7, i])
        z[i] -= twist * pw2 * (b1 * w[i] + e1 * modes[6, i] + m1 * modes[7, i])
        r[i] = twist * (g2 * pw1 - g1 * pw2) * c_w[i] + 0.5 * mean * (pw1 + pw2) * w[i]
        t[i] = twist * (g2 * bu1 - g1 * bu2) * u_c[i] - 0.5 * mean * (bu1 + bu2) * u[i]
        diagonals[0, i] = twist * (p1 * b2 - p2 * b1)
        diagonals[1, i], diagonals[2, i] = mean * (p1 + p2), -mean * (b1 + b2)
    g, e_mean, m_mean = mean * (g1 + g2), -mean * (e1 + e2), -mean * (m1 + m2)
    e_twist, m_twist = twist * (g2 * e1 - g1 * e2), twist * (g2 * m1 - g1 * m2)
    c, tail_e, tail_m, turn_e, turn_m = (
        matrices[0],
        matrices[2],
        matrices[3],
        matrices[4],
        matrices[5],
    )
    ct, lossy = matrices[1], pw1 != 0
    for i in range(n):
        for j in range(n):
            corner = g * c[i, j] + e[i] * tail_e[i, j] + m[i] * tail_m[i, j]
            series = c[i, j] * p[j] + p[i] * ct[i, j]
            shunt = b[i] * c[i, j] + ct[i, j] * b[j] + e_mean * tail_e[i, j] + m_mean * tail_m[i, j]
            shunt += e_twist * turn_e[i, j] + m_twist * turn_m[i, j]
            if lossy:
                corner += y[i] * u[j] + w[i] * z[j]
                series += r[i] * w[j] + w[i] * r[j]
                shunt += t[i] * u[j] + u[i] * t[j]
            if i == j:
                corner += diagonals[0, i]
                series += diagonals[1, i]
                shunt += diagonals[2, i]
            omega[i, j], omega[i, n + j] = corner, series
            omega[n + i, j], omega[n + j, n + i] = shunt, -corner


@kernel()
def rebase(
    field: ComplexArray, transfer: ComplexArray, size: int, unit: complex
) -> tuple[ComplexArray, ComplexArray]:
    """Recombine the columns (V, I/unit) so that V + I = 1, and keep the first `size` modes.

    The modes dropped have V = 0 at this plane, as the tails assume of every mode left out. For a
    passive load V + I is never singular.
    """
    n = field.shape[1]
    sums = field[:n].copy()
    for i in range(size):
        for j in range(n):
            sums[i, j] += unit * field[n + i, j]
    columns = np.linalg.inv(sums)[:, :size].copy()
    rebased = np.empty((2 * size, size), np.complex128)
    np.dot(field[:size], columns, rebased[:size])
    for i in range(size):
        for j in range(size):
            rebased[size + i, j] = ((i == j) - rebased[i, j]) * unit.conjugate()
    return rebased, np.dot(transfer, columns)


@kernel()
def _turn_currents(field: ComplexArray, factor: complex) -> None:
    for i in range(len(field) // 2, len(field)):
        for j in range(field.shape[1]):
            field[i, j] *= factor


@kernel()
def cross_cells(
    field: ComplexArray,
    transfer: ComplexArray,
    modes: Array,
    matrices: Array,
    k: Any,
    terms: Matrix,
    lengths: Array,
    growths: Array,
    counts: IntArray,
) -> tuple[ComplexArray, ComplexArray]:
    """Carry columns (V, I) from the last cell's end to the first cell's start.

    `transfer` is recombined with the columns. `modes` and `matrices` are a rung's tables. At
    each Gauss point `terms[cell, point]` holds 1/(k a²), a'/a, a'² and the two loss terms.
    `counts[cell]` holds the squarings that its exponential needs, and how often it repeats.
    """
    n = field.shape[1]
    work, vectors = np.empty((6, 2 * n, 2 * n), terms.dtype), np.empty((11, n), terms.dtype)
    field, spare, grown = field.copy(), np.empty_like(field), 0.0
    _turn_currents(field, -1j)
    for cell in range(len(lengths) - 1, -1, -1):
        h, squarings = lengths[cell], counts[cell, 0]
        mean = -0.5 * h / (1 << squarings)
        _exponent(work[0], modes, matrices, k, terms[cell], mean, mean * h / math.sqrt(12), vectors)
        step = _exponential(work, squarings)
        for _ in range(counts[cell, 1]):
            if grown + growths[cell] > _MAX_GROWTH:
                field, transfer = rebase(field, transfer, n, 1j)
                grown = 0.0
            np.dot(step, field.view(terms.dtype), spare.view(terms.dtype))
            field, spare = spare, field
            grown += growths[cell]
    _turn_currents(field, 1j)
    return rebase(field, transfer, n, 1 + 0j)
