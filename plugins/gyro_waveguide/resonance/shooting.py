"""Compiled integration of f'' = (V(z) − λ) f along a wall, with V = (χ/R)² and λ = k².

The steps are those of the constant perturbation method (Ixaru 1984), to sixth order: exact where
V is constant, and corrected for V's Legendre moments. So the cells depend on the wall, not on λ.

A row of `cells` holds the columns named below. `ends` is (V at the input, V at the output, whether
the wave propagates at the input, and at the output); fixing the last two fixes the branch of k_z.
"""

import math

import numpy as np

from gyro.numerics import Array, kernel

Ends = tuple[float, float, bool, bool]
Moments = tuple[float, float, float, float]
Etas = tuple[complex, complex, complex, complex, complex]  # Ixaru's ξ and η₀ to η₃
Matrix = tuple[complex, complex, complex, complex]

START, WIDTH, MEAN, MOMENT_1, MOMENT_2, MOMENT_3, PANEL = range(7)
MAX_CELLS = 200_000
_LANES = 8  # cells whose matrices are worked out side by side

GAUSS, WEIGHTS = np.polynomial.legendre.leggauss(4)
_PROJECTION = (np.polynomial.legendre.legvander(GAUSS, 3) * (np.arange(4) + 0.5)).T * WEIGHTS
_ETA_TERMS = 13
# Taylor coefficients of Ixaru's functions η₂ and η₃, the highest power first.
_ETA_SERIES = np.array(
    [
        [2**m * math.perm(q + m, m) / math.factorial(2 * q + 2 * m + 1) for m in (2, 3)]
        for q in reversed(range(_ETA_TERMS))
    ]
)


@kernel(inline=True)
def modulus(value: complex) -> float:
    """Return `abs`, without its slow guard for values beyond 1e±150."""
    return math.sqrt(value.real * value.real + value.imag * value.imag)


@kernel(inline=True)
def square_root(value: complex) -> complex:
    """Return `cmath.sqrt`, for the values that `modulus` takes."""
    larger = math.sqrt((modulus(value) + abs(value.real)) / 2)
    smaller = abs(value.imag) / (2 * larger + 1e-300)
    real, imag = (larger, smaller) if value.real >= 0 else (smaller, larger)
    return complex(real, math.copysign(imag, value.imag))


@kernel(inline=True)
def times(factor: float, value: complex) -> complex:
    """Multiply in two operations; numba would first make the factor complex."""
    return complex(factor * value.real, factor * value.imag)


@kernel(inline=True)
def _reciprocal(value: complex) -> complex:
    return times(1 / (value.real * value.real + value.imag * value.imag), value.conjugate())


@kernel(inline=True)
def _eta_series(column: int, z: complex) -> complex:
    """Sum a series by its remainder after division by (x − z)(x − z*), which is real."""
    twice, norm = 2 * z.real, z.real * z.real + z.imag * z.imag
    linear, constant = _ETA_SERIES[0, column], _ETA_SERIES[1, column]
    for term in range(2, _ETA_TERMS):
        linear, constant = constant + twice * linear, _ETA_SERIES[term, column] - norm * linear
    return complex(linear * z.real + constant, linear * z.imag)


@kernel(inline=True)
def radius_in(table: Array, panel: int, z: float) -> tuple[float, float]:
    """Return the radius and its slope."""
    half = (table[panel, 1] - table[panel, 0]) / 2
    t = (z - table[panel, 0]) / half - 1
    radius = slope = 0.0
    for column in range(table.shape[1] - 1, 1, -1):
        slope = slope * t + radius
        radius = radius * t + table[panel, column]
    return radius, slope / half


@kernel(inline=True)
def moments_of(table: Array, panel: int, root: float, start: float, width: float) -> Moments:
    """Return the mean of V over a cell, and its next three Legendre moments times width²."""
    mean = first = second = third = 0.0
    for node in range(4):
        radius = radius_in(table, panel, start + width * (1 + GAUSS[node]) / 2)[0]
        value = (root / radius) ** 2
        mean += _PROJECTION[0, node] * value
        first += _PROJECTION[1, node] * value
        second += _PROJECTION[2, node] * value
        third += _PROJECTION[3, node] * value
    return mean, first * width**2, second * width**2, third * width**2


@kernel(inline=True)
def _is_small(z: complex) -> bool:
    return z.real * z.real + z.imag * z.imag < 400


@kernel(inline=True)
def _small_etas(z: complex) -> Etas:
    eta2, eta3 = _eta_series(0, z), _eta_series(1, z)
    eta1 = z * eta3 + times(5.0, eta2)
    eta0 = z * eta2 + times(3.0, eta1)
    return z * eta1 + eta0, eta0, eta1, eta2, eta3


@kernel(inline=True)
def _large_etas(z: complex) -> Etas:
    phase, inverse = square_root(z), _reciprocal(z)
    growth, turn = math.exp(phase.real), complex(math.cos(phase.imag), math.sin(phase.imag))
    rising, falling = times(growth / 2, turn), times(0.5 / growth, turn.conjugate())
    xi, eta0 = rising + falling, (rising - falling) * (phase * inverse)
    eta1 = (xi - eta0) * inverse
    eta2 = (eta0 - times(3.0, eta1)) * inverse
    return xi, eta0, eta1, eta2, (eta1 - times(5.0, eta2)) * inverse


@kernel(inline=True)
def _matrix(width: float, moments: Moments, z: complex, etas: Etas) -> Matrix:
    _, first, second, third = moments
    xi, eta0, eta1, eta2, eta3 = etas
    square = first * first * (1 / 24)
    even = xi - times(square, eta2)
    odd = times(0.5 * (first + third), eta1) - times(2.5 * third, eta2)
    upper = eta0 - times(0.5 * second, eta2) - times(square, eta3)
    lower = (z + 0.5 * second) * eta0 - times(1.5 * second + square, eta1)
    lower -= times(7 * square, eta2)
    return even - odd, times(width, upper), times(1 / width, lower), even + odd


@kernel(inline=True)
def transfer(width: float, moments: Moments, eigenvalue: complex) -> Matrix:
    """Return, by rows, the matrix that carries (f, f') across a cell."""
    z = times(width * width, moments[0] - eigenvalue)
    return _matrix(width, moments, z, _small_etas(z) if _is_small(z) else _large_etas(z))


@kernel(inline=True)
def across(cells: Array, i: int, eigenvalue: complex) -> Matrix:
    """Return `transfer` for the cell i."""
    moments = (cells[i, MEAN], cells[i, MOMENT_1], cells[i, MOMENT_2], cells[i, MOMENT_3])
    return transfer(cells[i, WIDTH], moments, eigenvalue)


@kernel(inline=True)
def _put_cell(
    cells: Array, i: int, table: Array, panel: int, root: float, start: float, width: float
) -> None:
    cells[i, START], cells[i, WIDTH], cells[i, PANEL] = start, width, panel
    moments = moments_of(table, panel, root, start, width)
    for order in range(4):
        cells[i, MEAN + order] = moments[order]


@kernel()
def _fill_cells(cells: Array, table: Array, root: float, lowest: float, highest: float) -> int:
    """Fill in the widest cells that keep the corrections small. Return their number, or −1."""
    count = 0
    for panel in range(len(table)):
        start, pieces = table[panel, 0], 1
        while pieces > 0:
            if count == len(cells) or pieces > 1e12:
                return -1
            width = (table[panel, 1] - start) / pieces
            _put_cell(cells, count, table, panel, root, start, width)
            flare = radius_in(table, panel, start + width)[0] / radius_in(table, panel, start)[0]
            mean = cells[count, MEAN]
            excess = max(
                (abs(cells[count, MOMENT_1]) / 0.6) ** (1 / 3),
                (abs(cells[count, MOMENT_2]) / 0.02) ** (1 / 4),
                (abs(cells[count, MOMENT_3]) / 0.003) ** (1 / 5),
                abs(math.log(flare)) / 0.25,
                width * math.sqrt(max(mean - lowest, 0.0)) / 8,
                width * math.sqrt(max(highest - mean, 0.0)) / 200,
            )
            if excess > 1:
                pieces = math.ceil(pieces * min(excess, 4.0))
            else:
                start, count = start + width, count + 1
                pieces = math.ceil((pieces - 1) * max(excess, 0.5))
    return count


def make_cells(table: Array, root: float, lowest: float, highest: float) -> Array | None:
    """Return cells for Re λ from `lowest` to `highest`, or None if it takes over MAX_CELLS."""
    for room in (len(table) + 250, MAX_CELLS):
        cells = np.empty((room, 7))
        count = _fill_cells(cells, table, root, lowest, highest)
        if count >= 0:
            return cells[:count]
    return None


@kernel()
def halve_cells(cells: Array, table: Array, root: float) -> Array:
    """Return twice as many cells."""
    halves = np.empty((2 * len(cells), 7))
    for i in range(len(halves)):
        width = cells[i // 2, WIDTH] / 2
        start = cells[i // 2, START] + i % 2 * width
        _put_cell(halves, i, table, int(cells[i // 2, PANEL]), root, start, width)
    return halves


@kernel(inline=True)
def end_wavenumber(eigenvalue: complex, cutoff: float, propagates: bool) -> complex:
    """Return k_z of the wave that leaves, or that decays, in a guide where V is `cutoff`."""
    return (
        square_root(eigenvalue - cutoff) if propagates else -1j * square_root(cutoff - eigenvalue)
    )


@kernel()
def lanes_of(cells: Array) -> Array:
    """Return the workspace of `shoot`, laid out so that the compiler can use vector instructions.

    A row serves _LANES cells. It holds runs of that length: the columns WIDTH to MOMENT_3, then
    room for the real and imaginary parts of the matrix.
    """
    lanes = np.ones(((len(cells) + _LANES - 1) // _LANES, 13 * _LANES))
    for i in range(len(cells)):
        for run in range(5):
            lanes[i // _LANES, run * _LANES + i % _LANES] = cells[i, WIDTH + run]
    return lanes


@kernel(inline=True)
def _fill_lanes(lanes: Array, row: int, eigenvalue: complex) -> None:
    """Fill in a row's matrices. They hold only for the cells where z is small."""
    for lane in range(_LANES):
        width, mean = lanes[row, lane], lanes[row, _LANES + lane]
        first, second = lanes[row, 2 * _LANES + lane], lanes[row, 3 * _LANES + lane]
        moments = (mean, first, second, lanes[row, 4 * _LANES + lane])
        z = times(width * width, mean - eigenvalue)
        a, b, c, d = _matrix(width, moments, z, _small_etas(z))
        lanes[row, 5 * _LANES + lane], lanes[row, 6 * _LANES + lane] = a.real, a.imag
        lanes[row, 7 * _LANES + lane], lanes[row, 8 * _LANES + lane] = b.real, b.imag
        lanes[row, 9 * _LANES + lane], lanes[row, 10 * _LANES + lane] = c.real, c.imag
        lanes[row, 11 * _LANES + lane], lanes[row, 12 * _LANES + lane] = d.real, d.imag


@kernel(inline=True)
def _entry(lanes: Array, i: int, entry: int) -> complex:
    row, column = i // _LANES, (5 + 2 * entry) * _LANES + i % _LANES
    return complex(lanes[row, column], lanes[row, column + _LANES])


@kernel()
def shoot(
    cells: Array, lanes: Array, ends: Ends, eigenvalue: complex
) -> tuple[complex, complex, float]:
    """Return f and f' at the output, and the log of a factor that they were divided by."""
    field, slope, log_scale = 1 + 0j, 1j * end_wavenumber(eigenvalue, ends[0], ends[2]), 0.0
    for row in range(len(lanes)):
        _fill_lanes(lanes, row, eigenvalue)
    for i in range(len(cells)):
        if _is_small(times(cells[i, WIDTH] * cells[i, WIDTH], cells[i, MEAN] - eigenvalue)):
            a, b = _entry(lanes, i, 0), _entry(lanes, i, 1)
            c, d = _entry(lanes, i, 2), _entry(lanes, i, 3)
        else:
            a, b, c, d = across(cells, i, eigenvalue)
        field, slope = a * field + b * slope, c * field + d * slope
        size = abs(field.real) + abs(field.imag)
        if size > 1e30:
            field, slope, log_scale = field / size, slope / size, log_scale + math.log(size)
    return field, slope, log_scale
