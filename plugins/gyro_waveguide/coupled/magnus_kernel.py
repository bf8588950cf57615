"""The compiled loop of the sweep: fourth-order Magnus steps of the telegraphist equations.

In the variables (V, −jI) the system matrix is G = [[gC, P], [−B, −gCᵀ]], with g = a'/a. It is real
where there is no loss and k is real, so the loop is compiled for real and for complex arithmetic.
The equations are those of docs/theory/guide.md.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyro.numerics import Array, ComplexArray, IntArray, kernel
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.telegraphist import correction_weights, line_constants

RealOrComplex = NDArray[Any]

# A truncation is the set of modes kept. These are the rows of its `vectors`, and the layers
# of its `matrices`: see `pack_tables`. C is the coupling matrix and CT its transpose, and w and u
# weigh the wall's loss. TE and TM are the matrices T_E and T_M, which correct for the modes left
# out. Two names together are a product, and _TE_C_SUM is T_E C + Cᵀ T_E.
_IS_TE, _ROOT_SQUARED, _W, _U, _C_W, _CT_U, _TE_W, _TM_W = range(8)
_C, _CT, _TE, _TM, _TE_C_SUM, _TM_C_SUM = range(6)
# The `terms` at a Gauss point: 1/(k a²), a'/a, a'², and the two `loss_weights`.
_INVERSE_K_A_SQUARED, _FLARE, _SLOPE_SQUARED, SERIES_LOSS, SHUNT_LOSS = range(5)

# The solutions may grow apart by this many nepers before they are made independent again. That
# costs under six of the sixteen digits.
_MAX_GROWTH = 13.0
# The Taylor polynomial is used for exponents up to this norm; larger ones are halved first.
MAX_EXPONENT_NORM = 3.3
# The Taylor polynomial of exp(A), of degree 18, in five products (Bader, Blanes and Casas, 2019).
# Each row combines 1, A, A², A³ and A⁶ into one of five matrices B1 to B5.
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

_line_constants = kernel(inline=True)(line_constants)
_correction_weights = kernel(inline=True)(correction_weights)


def pack_tables(basis: Basis, corrections: Array) -> tuple[Array, Array]:
    """Return the `vectors` and `matrices` of a truncation: all that is the same in every cell."""
    c, w, u, (t_e, t_m) = basis.coupling, basis.w, basis.u, corrections
    return (
        np.array([basis.is_te, basis.roots**2, w, u, c @ w, u @ c, t_e @ w, t_m @ w]),
        np.array([c, c.T, t_e, t_m, t_e @ c + c.T @ t_e, t_m @ c + c.T @ t_m]),
    )


def lossless_terms(k: complex, radii: Array, slopes: Array) -> RealOrComplex:
    """Return the `terms` of a perfect wall as (cells, 2 Gauss points, 5), with the type of k."""
    terms = np.zeros((*radii.shape, 5), type(k))
    terms[..., _INVERSE_K_A_SQUARED] = 1 / (k * radii**2)
    terms[..., _FLARE], terms[..., _SLOPE_SQUARED] = slopes / radii, slopes**2
    return terms


@kernel()
def _matrix_exponential(work: RealOrComplex, squarings: int) -> RealOrComplex:
    """Return exp(A) to the power 2^squarings, for A in work[0]. All of `work` is overwritten.

    With A9 = B1 B5 + B4, the polynomial is B2 + (B3 + A9) A9.
    """
    a, a2, a3, a6, spare, product = work[0], work[1], work[2], work[3], work[4], work[5]
    np.dot(a, a, a2)
    np.dot(a2, a, a3)
    np.dot(a3, a3, a6)
    # B1 to B5 take the memory of the powers, so each has a second name, as a flat array.
    c, size = _TAYLOR, len(a)
    b1, b2, b3, b4, b5 = a.ravel(), a2.ravel(), a3.ravel(), a6.ravel(), spare.ravel()
    for i in range(size * size):
        x1, x2, x3, x6 = b1[i], b2[i], b3[i], b4[i]  # entries of A, A², A³ and A⁶
        b1[i] = c[0, 1] * x1 + c[0, 2] * x2 + c[0, 3] * x3
        b2[i] = c[1, 1] * x1 + c[1, 2] * x2 + c[1, 3] * x3 + c[1, 4] * x6
        b3[i] = c[2, 1] * x1 + c[2, 2] * x2 + c[2, 3] * x3 + c[2, 4] * x6
        b4[i] = c[3, 1] * x1 + c[3, 2] * x2 + c[3, 3] * x3 + c[3, 4] * x6
        b5[i] = c[4, 2] * x2 + c[4, 3] * x3 + c[4, 4] * x6
    np.dot(a, spare, product)  # B1 B5
    for i in range(size):  # the multiples of 1 in B3 and B4
        a3[i, i] += c[2, 0]
        a6[i, i] += c[3, 0]
    flat_product = product.ravel()
    for i in range(size * size):
        b4[i] += flat_product[i]  # A9
        b3[i] += b4[i]
    np.dot(a3, a6, product)  # (B3 + A9) A9
    for i in range(size * size):
        flat_product[i] += b2[i]
    for _ in range(squarings):
        np.dot(product, product, spare)
        product, spare = spare, product
    return product


@kernel()
def magnus_exponent(
    omega: RealOrComplex,
    vectors: Array,
    matrices: Array,
    k: Any,
    terms: RealOrComplex,
    c_sum: float,
    c_comm: float,
    scratch: RealOrComplex,
) -> None:
    """Fill `omega` with Ω = c_sum (G1 + G2) + c_comm (G2 G1 − G1 G2), which is Eq. (G16).

    `c_sum` and `c_comm` are plain numbers, the coefficients of the sum and of the commutator.
    G1 and G2 are Eq. (G8) at the two Gauss points. Multiplying them would take O(n³), so the
    commutator is written out. With ΔP = g2 P1 − g1 P2 and ΔB = g2 B1 − g1 B2, its blocks are

        upper left:  P1 B2 − P2 B1        upper right:  C ΔP + ΔP Cᵀ
        lower left:  ΔB C + Cᵀ ΔB         lower right:  minus the upper left, transposed

    P = diag(p) + series_loss w wᵀ, and B = diag(b) + shunt_loss u uᵀ + te T_E + tm T_M. So each
    block is a sum of fixed matrices times diagonals, and of outer products, and takes O(n²).
    `scratch`, shaped (11, n), holds those diagonals and factors.
    """
    n = len(omega) // 2
    is_te, root_squared, w, u = vectors[_IS_TE], vectors[_ROOT_SQUARED], vectors[_W], vectors[_U]
    c_w, ct_u, t_e_w, t_m_w = vectors[_C_W], vectors[_CT_U], vectors[_TE_W], vectors[_TM_W]
    inverse_ka2_1, inverse_ka2_2 = terms[0, _INVERSE_K_A_SQUARED], terms[1, _INVERSE_K_A_SQUARED]
    g1, g2 = terms[0, _FLARE], terms[1, _FLARE]
    series_loss1, series_loss2 = terms[0, SERIES_LOSS], terms[1, SERIES_LOSS]
    shunt_loss1, shunt_loss2 = terms[0, SHUNT_LOSS], terms[1, SHUNT_LOSS]
    te1, tm1 = _correction_weights(k, inverse_ka2_1, terms[0, _SLOPE_SQUARED])
    te2, tm2 = _correction_weights(k, inverse_ka2_2, terms[1, _SLOPE_SQUARED])
    w_dot_u = 0.0
    for i in range(n):
        w_dot_u += w[i] * u[i]

    # The diagonals of ΔP and ΔB, and those that multiply T_E and T_M in the upper left block.
    delta_p, delta_b, left_te, left_tm = scratch[0], scratch[1], scratch[2], scratch[3]
    # Wall loss: the vectors whose outer products with u or w go into each block.
    left_u, left_w, series_w, shunt_u = scratch[4], scratch[5], scratch[6], scratch[7]
    left_diagonal, series_diagonal, shunt_diagonal = scratch[8], scratch[9], scratch[10]
    for i in range(n):
        p1, b1 = _line_constants(is_te[i], k, k - root_squared[i] * inverse_ka2_1)
        p2, b2 = _line_constants(is_te[i], k, k - root_squared[i] * inverse_ka2_2)
        delta_p[i], delta_b[i] = c_comm * (g2 * p1 - g1 * p2), c_comm * (g2 * b1 - g1 * b2)
        left_te[i], left_tm[i] = c_comm * (p1 * te2 - p2 * te1), c_comm * (p1 * tm2 - p2 * tm1)
        left_u[i] = c_comm * (
            u[i] * (shunt_loss2 * p1 - shunt_loss1 * p2)
            + w[i] * (series_loss1 * shunt_loss2 - series_loss2 * shunt_loss1) * w_dot_u
        )
        left_w[i] = c_comm * series_loss1 * (b2 * w[i] + te2 * t_e_w[i] + tm2 * t_m_w[i])
        left_w[i] -= c_comm * series_loss2 * (b1 * w[i] + te1 * t_e_w[i] + tm1 * t_m_w[i])
        series_w[i] = (
            c_comm * (g2 * series_loss1 - g1 * series_loss2) * c_w[i]
            + 0.5 * c_sum * (series_loss1 + series_loss2) * w[i]
        )
        shunt_u[i] = (
            c_comm * (g2 * shunt_loss1 - g1 * shunt_loss2) * ct_u[i]
            - 0.5 * c_sum * (shunt_loss1 + shunt_loss2) * u[i]
        )
        left_diagonal[i] = c_comm * (p1 * b2 - p2 * b1)
        series_diagonal[i], shunt_diagonal[i] = c_sum * (p1 + p2), -c_sum * (b1 + b2)

    g_sum, te_sum, tm_sum = c_sum * (g1 + g2), -c_sum * (te1 + te2), -c_sum * (tm1 + tm2)
    delta_te, delta_tm = c_comm * (g2 * te1 - g1 * te2), c_comm * (g2 * tm1 - g1 * tm2)
    c, ct, t_e, t_m = matrices[_C], matrices[_CT], matrices[_TE], matrices[_TM]
    t_e_c_sum, t_m_c_sum = matrices[_TE_C_SUM], matrices[_TM_C_SUM]
    lossy = series_loss1 != 0
    for i in range(n):
        for j in range(n):
            # Entry (i, j) of the upper left, the upper right and the lower left block.
            left = g_sum * c[i, j] + left_te[i] * t_e[i, j] + left_tm[i] * t_m[i, j]
            series = c[i, j] * delta_p[j] + delta_p[i] * ct[i, j]
            shunt = (
                delta_b[i] * c[i, j]
                + ct[i, j] * delta_b[j]
                + te_sum * t_e[i, j]
                + tm_sum * t_m[i, j]
            )
            shunt += delta_te * t_e_c_sum[i, j] + delta_tm * t_m_c_sum[i, j]
            if lossy:
                left += left_u[i] * u[j] + w[i] * left_w[j]
                series += series_w[i] * w[j] + w[i] * series_w[j]
                shunt += shunt_u[i] * u[j] + u[i] * shunt_u[j]
            if i == j:
                left += left_diagonal[i]
                series += series_diagonal[i]
                shunt += shunt_diagonal[i]
            omega[i, j], omega[i, n + j] = left, series
            omega[n + i, j], omega[n + j, n + i] = shunt, -left


@kernel()
def renormalise(
    field: ComplexArray, transfer: ComplexArray, size: int, current_unit: complex
) -> tuple[ComplexArray, ComplexArray]:
    """Recombine the solutions so that V + I = 1, Eq. (G17), and keep the first `size` modes.

    The columns of `field` are (V, I/current_unit). The modes dropped have V = 0 at this plane, as
    the truncation correction assumes of every mode left out. V + I is never singular, because the
    guide beyond the plane is passive.
    """
    n = field.shape[1]
    v_plus_i = field[:n].copy()  # V alone, in the rows of the modes that are dropped
    for i in range(size):
        for j in range(n):
            v_plus_i[i, j] += current_unit * field[n + i, j]
    weights = np.linalg.inv(v_plus_i)[:, :size].copy()
    recombined = np.empty((2 * size, size), np.complex128)
    np.dot(field[:size], weights, recombined[:size])
    for i in range(size):
        for j in range(size):
            recombined[size + i, j] = ((i == j) - recombined[i, j]) * current_unit.conjugate()
    return recombined, np.dot(transfer, weights)


@kernel()
def _scale_currents(field: ComplexArray, factor: complex) -> None:
    for i in range(len(field) // 2, len(field)):
        for j in range(field.shape[1]):
            field[i, j] *= factor


@kernel()
def magnus_steps(
    field: ComplexArray,
    transfer: ComplexArray,
    vectors: Array,
    matrices: Array,
    k: Any,
    terms: RealOrComplex,
    lengths: Array,
    growths: Array,
    squarings: IntArray,
    repeats: IntArray,
) -> tuple[ComplexArray, ComplexArray]:
    """Carry the solutions' `field` and `transfer` from the last cell's end to the first's start.

    The last four arguments have an entry for each cell, as `MagnusCells` describes them.
    """
    n = field.shape[1]
    work, scratch = np.empty((6, 2 * n, 2 * n), terms.dtype), np.empty((11, n), terms.dtype)
    field, spare, grown = field.copy(), np.empty_like(field), 0.0
    _scale_currents(field, -1j)
    for cell in range(len(lengths) - 1, -1, -1):
        # Eq. (G16), with Ω divided by 2^squarings.
        h = lengths[cell]
        c_sum = -0.5 * h / (1 << squarings[cell])
        c_comm = c_sum * h / math.sqrt(12)
        magnus_exponent(work[0], vectors, matrices, k, terms[cell], c_sum, c_comm, scratch)
        exp_omega = _matrix_exponential(work, squarings[cell])
        for _ in range(repeats[cell]):
            if grown + growths[cell] > _MAX_GROWTH:
                field, transfer = renormalise(field, transfer, n, 1j)
                grown = 0.0
            # A real exponential acts on the real and imaginary parts as separate columns.
            np.dot(exp_omega, field.view(terms.dtype), spare.view(terms.dtype))
            field, spare = spare, field
            grown += growths[cell]
    _scale_currents(field, 1j)
    return renormalise(field, transfer, n, 1 + 0j)
