"""Compiled counting and finding of the roots λ of a wall, in the terms of `shooting`."""

import cmath
import math

import numpy as np

from gyro.numerics import Array, ComplexArray, kernel
from gyro_waveguide.resonance.shooting import (
    MEAN,
    WIDTH,
    Ends,
    end_wavenumber,
    lanes_of,
    modulus,
    shoot,
    square_root,
)

Box = tuple[float, float, float, float]  # left, right, bottom and top in the plane of λ


@kernel()
def _log_mismatch(cells: Array, lanes: Array, ends: Ends, eigenvalue: complex) -> complex:
    """Return the log of f' + j k_z f at the output, which is zero at a resonance."""
    field, slope, log_scale = shoot(cells, lanes, ends, eigenvalue)
    mismatch = slope + 1j * end_wavenumber(eigenvalue, ends[1], ends[3]) * field
    size = mismatch.real**2 + mismatch.imag**2 + 1e-300
    return complex(log_scale + math.log(size) / 2, math.atan2(mismatch.imag, mismatch.real))


@kernel()
def _wrapped(change: complex) -> complex:
    return complex(change.real, change.imag - 2 * math.pi * np.rint(change.imag / (2 * math.pi)))


@kernel()
def count_roots(cells: Array, ends: Ends, box: Box) -> tuple[int, complex, complex, int]:
    """Return the number of roots in a box, their sum, their sum of squares, and the shots taken.

    The sums are rough, and measured from the box's left end on the real axis. This is the argument
    principle. Each step along an edge must change the log about as the last step's rate predicts,
    so the steps shrink near a root and no turn of the phase is skipped.
    """
    width, low, high = box[1] - box[0], 1j * box[2], 1j * box[3]
    lanes = lanes_of(cells)
    corners = (low, width + low, width + high, high, low)
    value = _log_mismatch(cells, lanes, ends, box[0] + low)
    step = 1e-5 * min(width, box[3] - box[2])
    rate = _wrapped(_log_mismatch(cells, lanes, ends, box[0] + low + step) - value) / step
    step, shots = width / 4, 2
    turns = total = squares = 0j
    for edge in range(4):
        point, left = corners[edge], abs(corners[edge + 1] - corners[edge])
        direction = (corners[edge + 1] - point) / left
        while left > 0:
            step = min(step, 3 / (modulus(rate) + 1e-300))
            length = left / math.ceil(min(left / step, 1e15))
            move = direction * length
            ahead = _log_mismatch(cells, lanes, ends, box[0] + point + move)
            surprise = _wrapped(ahead - value - rate * move)
            shots += 1
            if shots > 20_000 or not math.isfinite(ahead.real):
                return -1, 0j, 0j, shots
            if modulus(surprise) > 0.7 and length > 1e-14 * box[1]:
                step = length * 0.45
                continue
            change = rate * move + surprise
            middle = point + move / 2
            turns, total = turns + change, total + change * middle
            squares += change * (middle * middle + move * move / 12)
            point, value, rate, left = point + move, ahead, change / move, left - length
            growth = min(1.6, 0.65 / math.sqrt(modulus(surprise + 1e-9)))
            step = max(length, min(step, 2 * length)) * growth
    turn = 2j * math.pi
    return round((turns / turn).real), total / turn, squares / turn, shots


@kernel()
def secant(
    cells: Array, ends: Ends, guess: complex, reach: float, tolerance: float, known: ComplexArray
) -> tuple[complex, float]:
    """Return a root near `guess` other than those `known`, and the size of the last step.

    No step is longer than `reach`.
    """
    lanes = lanes_of(cells)
    before, point = guess + 1e-3 * reach, guess
    last_value, last_step = _log_mismatch(cells, lanes, ends, before), math.inf
    for _ in range(40):
        value = _log_mismatch(cells, lanes, ends, point)
        ratio = cmath.exp(complex(min((last_value - value).real, 200.0), (last_value - value).imag))
        for root in known:
            ratio *= (point - root) / (before - root + 1e-300)
        if ratio == 1:
            break
        move = (point - before) / (ratio - 1)
        if abs(move) > reach:
            move *= reach / abs(move)
        before, point, last_value = point, point + move, value
        # One short step can be an accident of a huge value before it.
        if abs(move) <= tolerance and last_step <= 1e4 * tolerance:
            return point, abs(move)
        last_step = abs(move)
    return point, last_step


@kernel()
def locate_roots(
    cells: Array, ends: Ends, box: Box, count: int, total: complex, squares: complex
) -> ComplexArray:
    """Return the roots that `count_roots` found in a box; fewer if a search strays or stalls."""
    left, right, bottom, top = box
    size = max(right - left, top - bottom)
    found = np.empty(count, np.complex128)
    for done in range(count):
        rest = count - done
        mean = total / rest
        guess = left + mean - cmath.sqrt((squares / rest - mean * mean) * min(rest - 1, 1.5))
        value, step = secant(cells, ends, guess, size / 8, 1e-8 * size, found[:done])
        if not (left <= value.real < right and bottom <= value.imag < top and step <= 1e-5 * size):
            return found[:done]
        found[done], offset = value, value - left
        total, squares = total - offset, squares - offset * offset
    return found


@kernel()
def damping_bound(lowest: float, right: float, ends: Ends, length: float) -> float:
    """Return the most that Im λ can be, up to Re λ = `right`, if the field peaks inside the wall.

    Im λ ∫|f|² is the flux Σ Re k_z |f|² through the ends, where |f| is below its peak; and from
    its peak |f| falls no faster than cos κz, with κ² = Re λ − `lowest`.
    """
    extent = min(math.pi / (4 * math.sqrt(right - lowest)), length / 4)
    bound = right  # a Q of about 1
    for _ in range(5):
        flux = 0.0
        for cutoff, propagates in ((ends[0], ends[2]), (ends[1], ends[3])):
            if propagates:
                flux += square_root(complex(right - cutoff, bound)).real
        bound = min(bound, flux / extent)
    return bound


@kernel()
def _phase_length(cells: Array, eigenvalue: float) -> float:
    """Return ∫ k_z dz over the stretches where the wave propagates."""
    total = 0.0
    for i in range(len(cells)):
        total += cells[i, WIDTH] * math.sqrt(max(eigenvalue - cells[i, MEAN], 0.0))
    return total


@kernel()
def phase_width(cells: Array, left: float, most: float, gain: float) -> float:
    """Return the rise of λ from `left`, up to `most`, over which ∫ k_z dz grows by `gain`."""
    target = _phase_length(cells, left) + gain
    low, high = min(1e-12 * left, most), most
    while high > 1.05 * low:
        middle = math.sqrt(low * high)
        if _phase_length(cells, left + middle) > target:
            high = middle
        else:
            low = middle
    return high
