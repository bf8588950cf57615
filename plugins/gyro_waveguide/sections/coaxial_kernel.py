"""The roots and the radial functions of a coaxial guide's TE modes, compiled.

A search for rivals follows the roots of thousands of modes along the wall, each step from the one
before. scipy's Bessel functions cannot be called from such a loop, so J and Y come from their
recurrences here. A `shape` is (b/a, d/a, F): the insert's radius and its slots' depth over the
wall's radius, and the share of its circumference that is slot. The equations are those of
docs/theory/coaxial.md.
"""

import math

import numpy as np

from gyro.numerics import Array, kernel

# The columns of `radial_functions`: A, B, Z_m(χ), and √S, from which Z_m and Z_m' at b follow.
A, B, AT_WALL, AT_INSERT = range(4)

# Beyond this |Y|, the field at that radius is nothing beside round-off: the guide is hollow there.
_HUGE = 1e100
_MAX_NEWTON_STEP = 0.5  # in χ, whose roots lie about π apart
_MAX_ITERATIONS = 100
_LAST_STEP = 1e-9  # a Newton step so short leaves an error near round-off
# The steps in χ of a search by sign. Only slots bring two roots nearer than the first of them.
_SMOOTH_SCAN_STEP, _SLOTTED_SCAN_STEP = 1.0, 0.05


@kernel()
def bessel_functions(m: int, x: float) -> tuple[float, float, float, float]:
    """Return J_m, J_m', Y_m and Y_m' at x > 0. Where Y_m is huge, they are 0, 0, −_HUGE and _HUGE.

    J comes from Miller's downward recurrence, whose terms also sum to Y_0 and Y_1 by Neumann's
    series. Y_m follows by upward recurrence. See Abramowitz and Stegun, 9.1.46, 9.1.88 and 9.12.
    """
    two_over_x = 2 / x
    # From this far above the turning point, the arbitrary start has died away to round-off.
    top = 2 * int((max(m, x) + 8 * x ** (1 / 3) + 14) / 2)
    even, odd = 1e-200, 0.0  # J_n and J_{n+1}, at an arbitrary scale
    j = j_above = norm = y0_sum = y1_sum = 0.0
    for n in range(top, 0, -2):
        half = n // 2
        weight = (1 - 2 * (half % 2)) / (half * (half + 1))
        norm += 2 * even
        y0_sum += weight * (half + 1) * even
        y1_sum += weight * (n + 1) * odd
        if n == m:
            j, j_above = even, odd
        odd = n * two_over_x * even - odd
        if n - 1 == m:
            j, j_above = odd, even
        even = (n - 1) * two_over_x * odd - even
        if abs(even) > 1e250:  # J_m is then too small, and Y_m too large, to matter
            return 0.0, 0.0, -_HUGE, _HUGE
    if m == 0:
        j, j_above = even, odd
    norm += even
    logarithm = math.log(x / 2) + np.euler_gamma
    y = 2 / math.pi * (logarithm * even - 2 * y0_sum) / norm
    y_above = 2 / math.pi * ((logarithm - 1) * odd - even / x - y1_sum) / norm
    for n in range(1, m + 1):
        y, y_above = y_above, n * two_over_x * y_above - y
        if y < -_HUGE:
            return 0.0, 0.0, -_HUGE, _HUGE
    j, j_above = j / norm, j_above / norm
    return j, m / x * j - j_above, y, m / x * y - y_above


@kernel()
def _insert_condition(m: int, chi: float, shape: Array) -> tuple[float, float, float, float]:
    """Return A and B of Eq. (X2), √S of Eq. (X4), and the rate at which (A, B) turns with χ."""
    ratio, depth, slot_share = shape[0], shape[1], shape[2]
    x = chi * ratio
    j, dj, y, dy = bessel_functions(m, x)
    if y == -_HUGE:
        return 1.0, 0.0, 0.0, 0.0
    cosine, sine = math.cos(chi * depth), slot_share * math.sin(chi * depth)
    a, b = cosine * dy + sine * y, -(cosine * dj + sine * j)
    size, wronskian = math.hypot(a, b), 2 / (math.pi * x)
    by_radius = sine**2 - sine * cosine / x + cosine**2 * (1 - (m / x) ** 2)
    turning = wronskian * (ratio * by_radius - slot_share * depth) / size**2
    return a / size, b / size, wronskian / size, turning


@kernel()
def _residual(m: int, chi: float, shape: Array) -> tuple[float, float, float]:
    """Return the sine and the cosine of θ in Eq. (X3), times one positive factor, and dθ/dχ."""
    a, b, _, turning = _insert_condition(m, chi, shape)
    _, dj, _, dy = bessel_functions(m, chi)
    at_wall = 2 / (math.pi * chi) * (1 - (m / chi) ** 2) / (dj**2 + dy**2)
    return a * dj + b * dy, a * dy - b * dj, at_wall - turning


@kernel()
def root_near(m: int, guess: float, shape: Array) -> float:
    """Return the root χ of Eq. (X3) that is nearest in θ to a guess, or NaN if none is found.

    Newton's method on θ modulo π does not see a surface wave that hardly reaches the wall, where a
    search by sign would stop at it, or miss both it and the root.
    """
    chi, low, high = guess, 0.0, math.inf
    for _ in range(_MAX_ITERATIONS):
        sine, cosine, slope = _residual(m, chi, shape)
        excess = -math.atan(sine / cosine)
        step = -excess / max(abs(slope), abs(excess) / _MAX_NEWTON_STEP)
        if abs(step) < _LAST_STEP:
            return chi + step
        if step < 0:
            high = chi
        else:
            low = chi
        chi = chi + step if low < chi + step < high else (low + high) / 2
        if high - low < 1e-14 * chi:
            return chi
    return math.nan


@kernel()
def _first_sign_change(m: int, start: float, step: float, reach: float, shape: Array) -> float:
    """Return the first root within `reach` of `start`, in the direction of `step`, or NaN."""
    near, is_positive = start, _residual(m, start, shape)[0] > 0
    for count in range(1, math.ceil(reach / abs(step)) + 1):
        far = start + math.copysign(min(count * abs(step), reach), step)
        if far <= 0:
            break
        if (_residual(m, far, shape)[0] > 0) != is_positive:
            for _ in range(20):  # bisection, to well inside the reach of Newton's method
                middle = (near + far) / 2
                if (_residual(m, middle, shape)[0] > 0) == is_positive:
                    near = middle
                else:
                    far = middle
            return (near + far) / 2
        near = far
    return math.nan


@kernel()
def named_root(m: int, n: int, hollow_root: float, shape: Array) -> float:
    """Return χ of TEm,n: the n-th root if smooth, and the nearest to the hollow one if slotted."""
    if shape[2] > 0:
        root = root_near(m, hollow_root, shape)
        for step in (_SLOTTED_SCAN_STEP, -_SLOTTED_SCAN_STEP):
            reach = abs(root - hollow_root) - 1e-6 if root == root else 2 * math.pi
            nearer = _first_sign_change(m, hollow_root, step, reach, shape)
            root = root_near(m, nearer, shape) if nearer == nearer else root
        return root
    # No root lies under m, and the n-th lies under that of a flat gap as wide as this one.
    chi, count = max(m, 0.5), 0
    is_positive = _residual(m, chi, shape)[0] > 0
    while chi < hollow_root + (n + 1) * math.pi / (1 - shape[0]) + m / shape[0]:
        if (_residual(m, chi + _SMOOTH_SCAN_STEP, shape)[0] > 0) != is_positive:
            is_positive, count = not is_positive, count + 1
            if count == n:
                step = _SMOOTH_SCAN_STEP
                return root_near(m, _first_sign_change(m, chi, step, step, shape), shape)
        chi += _SMOOTH_SCAN_STEP
    return math.nan


@kernel()
def follow_root(m: int, root: float, start: int, shapes: Array) -> Array:
    """Return χ for each row of `shapes`, stepping both ways from its value at the row `start`."""
    roots = np.empty(len(shapes))
    roots[start] = root
    for row in range(start + 1, len(shapes)):
        roots[row] = root_near(m, roots[row - 1], shapes[row])
    for row in range(start - 1, -1, -1):
        roots[row] = root_near(m, roots[row + 1], shapes[row])
    return roots


@kernel()
def roots_near(m: int, guesses: Array, shapes: Array) -> Array:
    """Return the root nearest to each guess, each for its own row of `shapes`."""
    roots = np.empty(len(shapes))
    for row in range(len(shapes)):
        roots[row] = root_near(m, guesses[row], shapes[row])
    return roots


@kernel()
def first_crowded(m: int, roots: Array, shapes: Array, distance: float) -> int:
    """Return the first row at which a second root lies within `distance` of its own, or −1."""
    for row in range(len(shapes)):
        below = _residual(m, max(roots[row] - distance, roots[row] / 2), shapes[row])[0]
        if below * _residual(m, roots[row] + distance, shapes[row])[0] > 0:
            return row
    return -1


@kernel()
def radial_functions(m: int, roots: Array, shapes: Array) -> Array:
    """Return the columns A, B, AT_WALL and AT_INSERT, with a row for each root."""
    values = np.empty((len(roots), 4))
    for row in range(len(roots)):
        a, b, at_insert, _ = _insert_condition(m, roots[row], shapes[row])
        j, _, y, _ = bessel_functions(m, roots[row])
        values[row, A], values[row, B] = a, b
        values[row, AT_WALL], values[row, AT_INSERT] = a * j + b * y, at_insert
    return values


@kernel()
def cylinder_function(order: int, a: Array, b: Array, x: Array) -> Array:
    """Return Z = A J + B Y of Eq. (X1) at each x, for an order of either sign."""
    values, sign = np.empty(len(x)), -1 if order < 0 and order % 2 else 1
    for row in range(len(x)):
        j, _, y, _ = bessel_functions(abs(order), x[row])
        values[row] = sign * (a[row] * j + b[row] * y)
    return values
