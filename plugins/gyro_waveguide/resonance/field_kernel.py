"""The axial profile f(z) of a resonance whose eigenvalue λ = k² is known: values, peak, integrals.

The profile is stored as `nodes`: f and df/dz, in 1/m, at the edges of the cells. Inside a cell it
comes from one partial step of the constant perturbation method (docs/theory/cavity.md).
"""

import math

import numpy as np

from gyro.numerics import Array, ComplexArray, IntArray, kernel
from gyro_waveguide.resonance.cells import (
    GAUSS_POINTS,
    GAUSS_WEIGHTS,
    MEAN,
    PANEL,
    START,
    WIDTH,
    legendre_moments,
)
from gyro_waveguide.resonance.complex_math import modulus, times
from gyro_waveguide.resonance.constant_perturbation import (
    EndGuides,
    cell_matrix,
    input_wavenumber,
    output_wavenumber,
    transfer_matrix,
)
from gyro_waveguide.resonance.panels import radius_and_slope

F, DF_DZ = range(2)  # the columns of `nodes`
NORM, H_PHI_LOSS, H_Z_LOSS = range(3)  # the columns of `loss_integrals`
_FROM_INPUT, _FROM_OUTPUT = range(2)

# The largest |k_z| Δz, in radians, between samples. Maxima of |f| are about π apart.
_PEAK_SEARCH_PHASE = 0.7
_QUADRATURE_PHASE = 1.0  # for one four-point Gauss rule


@kernel()
def node_fields(cells: Array, ends: EndGuides, eigenvalue: complex) -> ComplexArray:
    """Return (f, df/dz) at the cells' edges, at an arbitrary scale.

    Shooting is unstable in the direction in which the field decays. So one shot is made from each
    end, and the two are joined at the node where their product is largest.
    """
    count = len(cells)
    # Each shot is stored with a size of 1 at every node, beside the log of its true size.
    shots, log_sizes = np.empty((2, count + 1, 2), np.complex128), np.empty((2, count + 1))
    for side in (_FROM_INPUT, _FROM_OUTPUT):
        backward = side == _FROM_OUTPUT
        k_z = (
            output_wavenumber(ends, eigenvalue) if backward else input_wavenumber(ends, eigenvalue)
        )
        # With s the distance along the shot, both ends have the condition of Eq. (C3).
        f, df_ds = 1 + 0j, 1j * k_z
        log_size = 0.0
        for crossed in range(count + 1):
            node = count - crossed if backward else crossed
            size = modulus(f) + modulus(df_ds) * cells[min(node, count - 1), WIDTH]
            f, df_ds = times(1 / size, f), times(1 / size, df_ds)
            log_size += math.log(size)
            shots[side, node, F], shots[side, node, DF_DZ] = f, -df_ds if backward else df_ds
            log_sizes[side, node] = log_size
            if crossed < count:
                t11, t12, t21, t22 = cell_matrix(cells, node - 1 if backward else node, eigenvalue)
                if backward:  # reversing a cell swaps the diagonal of its matrix
                    t11, t22 = t22, t11
                f, df_ds = t11 * f + t12 * df_ds, t21 * f + t22 * df_ds
    joint, largest = 0, -math.inf
    for node in range(count + 1):
        log_product = log_sizes[_FROM_INPUT, node] + log_sizes[_FROM_OUTPUT, node]
        if log_product > largest:
            joint, largest = node, log_product
    # Match f, unless the joint is near one of its zeros.
    matched = F if abs(shots[_FROM_OUTPUT, joint, F]) > 0.1 else DF_DZ
    ratio = shots[_FROM_INPUT, joint, matched] / shots[_FROM_OUTPUT, joint, matched]
    nodes = shots[_FROM_INPUT]
    for node in range(count + 1):
        side = _FROM_OUTPUT if node > joint else _FROM_INPUT
        size = math.exp(log_sizes[side, node] - log_sizes[side, joint])
        scale = size * (ratio if side == _FROM_OUTPUT else 1 + 0j)
        nodes[node, F] = scale * shots[side, node, F]
        nodes[node, DF_DZ] = scale * shots[side, node, DF_DZ]
    return nodes


@kernel(inline=True)
def field_in_cell(
    cells: Array,
    panel_table: Array,
    chi: float,
    eigenvalue: complex,
    nodes: ComplexArray,
    cell: int,
    offset: float,
) -> tuple[complex, complex]:
    """Return (f, df/dz) at a distance `offset` from the start of a cell."""
    width = max(offset, 1e-30)  # the matrix divides by it
    moments = legendre_moments(panel_table, int(cells[cell, PANEL]), chi, cells[cell, START], width)
    t11, t12, t21, t22 = transfer_matrix(width, moments, eigenvalue)
    f, df_dz = nodes[cell, F], nodes[cell, DF_DZ]
    return t11 * f + t12 * df_dz, t21 * f + t22 * df_dz


@kernel()
def fields_at(
    cells: Array,
    panel_table: Array,
    chi: float,
    eigenvalue: complex,
    nodes: ComplexArray,
    cell_of_point: IntArray,
    z: Array,
) -> ComplexArray:
    """Return f and df/dz as two rows, at points `z` inside the cells."""
    values = np.empty((2, len(z)), np.complex128)
    for point in range(len(z)):
        cell = cell_of_point[point]
        values[F, point], values[DF_DZ, point] = field_in_cell(
            cells, panel_table, chi, eigenvalue, nodes, cell, z[point] - cells[cell, START]
        )
    return values


@kernel(inline=True)
def _interval_count(cells: Array, cell: int, eigenvalue: complex, max_phase: float) -> int:
    """Return into how many intervals to cut a cell, for none to span more than `max_phase`."""
    k_z_size = math.sqrt(modulus(eigenvalue - cells[cell, MEAN]))
    return 1 + int(cells[cell, WIDTH] * k_z_size / max_phase)


@kernel(inline=True)
def _gradient(f: complex, df_dz: complex) -> float:
    """Return half of d|f|²/dz."""
    return (f.conjugate() * df_dz).real


@kernel()
def _find_peak(
    cells: Array, panel_table: Array, chi: float, eigenvalue: complex, nodes: ComplexArray
) -> tuple[float, complex]:
    """Return z and f at the highest local maximum of |f| inside the wall; f is 0 if it has none."""
    peak_z, peak_f = 0.0, 0j
    for cell in range(len(cells)):
        intervals = _interval_count(cells, cell, eigenvalue, _PEAK_SEARCH_PHASE)
        step = cells[cell, WIDTH] / intervals
        gradient = _gradient(nodes[cell, F], nodes[cell, DF_DZ])
        for interval in range(1, intervals + 1):
            left, right = (interval - 1) * step, interval * step
            f, df_dz = nodes[cell + 1, F], nodes[cell + 1, DF_DZ]
            if interval < intervals:
                f, df_dz = field_in_cell(cells, panel_table, chi, eigenvalue, nodes, cell, right)
            left_gradient, gradient = gradient, _gradient(f, df_dz)
            if not left_gradient > 0 >= gradient:
                continue
            right_gradient = gradient
            for _ in range(4):  # regula falsi for the zero of the gradient
                offset = left + (right - left) * left_gradient / (left_gradient - right_gradient)
                f, df_dz = field_in_cell(cells, panel_table, chi, eigenvalue, nodes, cell, offset)
                inner_gradient = _gradient(f, df_dz)
                if inner_gradient > 0:
                    left, left_gradient = offset, inner_gradient
                else:
                    right, right_gradient = offset, inner_gradient
            if abs(f) > abs(peak_f):
                peak_z, peak_f = cells[cell, START] + offset, f
    return peak_z, peak_f


@kernel()
def peaks_inside(
    cells: Array, panel_table: Array, chi: float, ends: EndGuides, eigenvalue: complex
) -> bool:
    """Return whether a root's field is larger somewhere inside the wall than at both its ends."""
    nodes = node_fields(cells, ends, eigenvalue)
    _, peak_f = _find_peak(cells, panel_table, chi, eigenvalue, nodes)
    return abs(peak_f) > max(abs(nodes[0, F]), abs(nodes[-1, F]))


@kernel()
def normalised_profile(
    cells: Array, panel_table: Array, chi: float, ends: EndGuides, eigenvalue: complex
) -> tuple[float, ComplexArray]:
    """Return z at the field's peak (NaN if it has none), and the nodes scaled to f = 1 there."""
    nodes = node_fields(cells, ends, eigenvalue)
    peak_z, peak_f = _find_peak(cells, panel_table, chi, eigenvalue, nodes)
    if peak_f == 0:
        return math.nan, nodes
    scale = 1 / peak_f
    for node in range(len(nodes)):
        nodes[node, F], nodes[node, DF_DZ] = scale * nodes[node, F], scale * nodes[node, DF_DZ]
    return peak_z, nodes


@kernel()
def loss_integrals(
    cells: Array, panel_table: Array, chi: float, eigenvalue: complex, nodes: ComplexArray
) -> ComplexArray:
    """Return the three integrals of Eq. (C12) over each panel, by Gauss quadrature.

    They are ∫ f² dz, ∫ f'² s/R dz and ∫ f² (s/R)³ dz, where s = √(1 + R'²) is the slant factor.
    """
    integrals = np.zeros((len(panel_table), 3), np.complex128)
    for cell in range(len(cells)):
        panel = int(cells[cell, PANEL])
        intervals = _interval_count(cells, cell, eigenvalue, _QUADRATURE_PHASE)
        step = cells[cell, WIDTH] / intervals
        for sample in range(4 * intervals):
            interval, point = sample // 4, sample % 4
            offset = step * (interval + (1 + GAUSS_POINTS[point]) / 2)
            weight = step * GAUSS_WEIGHTS[point] / 2
            f, df_dz = field_in_cell(cells, panel_table, chi, eigenvalue, nodes, cell, offset)
            radius, wall_slope = radius_and_slope(panel_table, panel, cells[cell, START] + offset)
            slant_over_radius = math.hypot(1.0, wall_slope) / radius
            integrals[panel, NORM] += weight * f * f
            integrals[panel, H_PHI_LOSS] += weight * df_dz * df_dz * slant_over_radius
            integrals[panel, H_Z_LOSS] += weight * f * f * slant_over_radius**3
    return integrals
