"""Compiled fields, peaks and integrals of a resonance, in the terms of `shooting`."""

import math

import numpy as np
from numpy.typing import NDArray

from gyro.numerics import Array, ComplexArray, kernel
from gyro_waveguide.resonance.shooting import (
    GAUSS,
    MEAN,
    PANEL,
    START,
    WEIGHTS,
    WIDTH,
    Ends,
    across,
    end_wavenumber,
    modulus,
    moments_of,
    radius_in,
    times,
    transfer,
)


@kernel()
def node_fields(cells: Array, ends: Ends, eigenvalue: complex) -> ComplexArray:
    """Return a resonance's (f, f') at the cells' edges.

    A shot goes wrong where the field dies away ahead of it, so one is made from each end, and
    they are joined where both are large.
    """
    count = len(cells)
    shots, logs = np.empty((2, count + 1, 2), np.complex128), np.empty((2, count + 1))
    for side in range(2):
        field = 1 + 0j
        cutoff, propagates = (ends[1], ends[3]) if side else (ends[0], ends[2])
        slope = 1j * end_wavenumber(eigenvalue, cutoff, propagates)
        log_size = 0.0
        for done in range(count + 1):
            node = count - done if side else done
            size = modulus(field) + modulus(slope) * cells[min(node, count - 1), WIDTH]
            field, slope = times(1 / size, field), times(1 / size, slope)
            log_size += math.log(size)
            shots[side, node, 0], shots[side, node, 1] = field, -slope if side else slope
            logs[side, node] = log_size
            if done < count:
                a, b, c, d = across(cells, node - side, eigenvalue)
                a, d = (d, a) if side else (a, d)
                field, slope = a * field + b * slope, c * field + d * slope
    joint = 0
    for node in range(count + 1):
        if logs[0, node] + logs[1, node] > logs[0, joint] + logs[1, joint]:
            joint = node
    part = 0 if abs(shots[1, joint, 0]) > 0.1 else 1
    match = shots[0, joint, part] / shots[1, joint, part]
    nodes = shots[0]
    for node in range(count + 1):
        side = int(node > joint)
        scale = math.exp(logs[side, node] - logs[side, joint]) * (match if side else 1 + 0j)
        nodes[node, 0], nodes[node, 1] = scale * shots[side, node, 0], scale * shots[side, node, 1]
    return nodes


@kernel(inline=True)
def _within(
    cells: Array,
    table: Array,
    root: float,
    eigenvalue: complex,
    nodes: ComplexArray,
    i: int,
    offset: float,
) -> tuple[complex, complex]:
    """Return (f, f') at an offset into a cell."""
    width = max(offset, 1e-30)
    moments = moments_of(table, int(cells[i, PANEL]), root, cells[i, START], width)
    a, b, c, d = transfer(width, moments, eigenvalue)
    return a * nodes[i, 0] + b * nodes[i, 1], c * nodes[i, 0] + d * nodes[i, 1]


@kernel()
def fields_at(
    cells: Array,
    table: Array,
    root: float,
    eigenvalue: complex,
    nodes: ComplexArray,
    owners: NDArray[np.intp],
    z: Array,
) -> ComplexArray:
    """Return (f, f') as two rows, at points that lie in the cells `owners`."""
    result = np.empty((2, len(z)), np.complex128)
    for point in range(len(z)):
        i = owners[point]
        offset = z[point] - cells[i, START]
        result[0, point], result[1, point] = _within(
            cells, table, root, eigenvalue, nodes, i, offset
        )
    return result


@kernel(inline=True)
def _pieces(cells: Array, i: int, eigenvalue: complex, phase: float) -> int:
    """Return into how many pieces a cell must be cut for none to span more than `phase`."""
    return 1 + int(cells[i, WIDTH] * math.sqrt(modulus(eigenvalue - cells[i, MEAN])) / phase)


@kernel()
def find_peak(
    cells: Array, table: Array, root: float, eigenvalue: complex, nodes: ComplexArray
) -> tuple[float, complex]:
    """Return z and f at the highest maximum of |f| inside the wall; f is 0 if there is none."""
    best_z, best = 0.0, 0j
    for i in range(len(cells)):
        pieces = _pieces(cells, i, eigenvalue, 0.7)
        step = cells[i, WIDTH] / pieces
        rise = (nodes[i, 0].conjugate() * nodes[i, 1]).real
        for piece in range(1, pieces + 1):
            field, slope = nodes[i + 1, 0], nodes[i + 1, 1]
            if piece < pieces:
                field, slope = _within(cells, table, root, eigenvalue, nodes, i, piece * step)
            low, high = (piece - 1) * step, piece * step
            low_rise, rise = rise, (field.conjugate() * slope).real
            if not low_rise > 0 >= rise:
                continue
            high_rise = rise
            for _ in range(4):  # regula falsi on the slope of |f|²
                offset = low + (high - low) * low_rise / (low_rise - high_rise)
                field, slope = _within(cells, table, root, eigenvalue, nodes, i, offset)
                middle_rise = (field.conjugate() * slope).real
                if middle_rise > 0:
                    low, low_rise = offset, middle_rise
                else:
                    high, high_rise = offset, middle_rise
            if abs(field) > abs(best):
                best_z, best = cells[i, START] + offset, field
    return best_z, best


@kernel()
def peaks_inside(cells: Array, table: Array, root: float, ends: Ends, eigenvalue: complex) -> bool:
    """Return whether a resonance's field is larger somewhere in the wall than at both its ends."""
    nodes = node_fields(cells, ends, eigenvalue)
    peak = find_peak(cells, table, root, eigenvalue, nodes)[1]
    return abs(peak) > max(abs(nodes[0, 0]), abs(nodes[-1, 0]))


@kernel()
def peaked_fields(
    cells: Array, table: Array, root: float, ends: Ends, eigenvalue: complex
) -> tuple[float, ComplexArray]:
    """Return z at the peak, or NaN if there is none, and `node_fields` scaled to 1 there."""
    nodes = node_fields(cells, ends, eigenvalue)
    peak_z, peak = find_peak(cells, table, root, eigenvalue, nodes)
    if peak == 0:
        return math.nan, nodes
    scale = 1 / peak
    for node in range(len(nodes)):
        nodes[node, 0], nodes[node, 1] = scale * nodes[node, 0], scale * nodes[node, 1]
    return peak_z, nodes


@kernel()
def panel_integrals(
    cells: Array, table: Array, root: float, eigenvalue: complex, nodes: ComplexArray
) -> ComplexArray:
    """Return ∫ f², ∫ q f'²/R and ∫ q³ f²/R³ over each panel, where q² = 1 + R'²."""
    sums = np.zeros((len(table), 3), np.complex128)
    for i in range(len(cells)):
        panel, pieces = int(cells[i, PANEL]), _pieces(cells, i, eigenvalue, 1.0)
        step = cells[i, WIDTH] / pieces
        for point in range(4 * pieces):
            offset = step * (point // 4 + (1 + GAUSS[point % 4]) / 2)
            field, slope = _within(cells, table, root, eigenvalue, nodes, i, offset)
            radius, wall_slope = radius_in(table, panel, cells[i, START] + offset)
            weight, slant = step * WEIGHTS[point % 4] / 2, math.hypot(1.0, wall_slope) / radius
            sums[panel, 0] += weight * field * field
            sums[panel, 1] += weight * slope * slope * slant
            sums[panel, 2] += weight * field * field * slant**3
    return sums
