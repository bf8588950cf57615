"""Compiled counting and locating of the roots of D(λ), the residual of the radiation condition.

The argument principle counts the roots in a rectangle of the complex plane of λ = k², in 1/m², and
the secant method converges on each. A shot is one integration along the wall's `cells`, which gives
D at one λ. The equations are those of docs/theory/cavity.md.
"""

import cmath
import math

import numpy as np

from gyro.numerics import Array, ComplexArray, kernel
from gyro_waveguide.resonance.cells import MEAN, WIDTH
from gyro_waveguide.resonance.complex_math import TINY, modulus, square_root
from gyro_waveguide.resonance.constant_perturbation import (
    EndGuides,
    make_workspace,
    output_wavenumber,
    shoot,
)

# The step control along a contour; all empirical. A step is accepted if ln D lands near its linear
# extrapolation. That error must stay well under π, or a whole turn of the phase could be missed.
_MAX_PREDICTION_ERROR = 0.7
_MAX_PREDICTED_CHANGE = 4  # of ln D in one step
_STEP_SHRINK, _MAX_STEP_GROWTH, _STEP_SAFETY = 0.45, 1.6, 0.65
_MAX_CONTOUR_SHOTS = 20_000

# A box holds about one root for each π by which ∫ k_z dz grows across it. The value is empirical.
_PHASE_PER_BOX = 2.6 * math.pi

_MAX_SECANT_STEPS = 40
_MAX_EXPONENT = 200.0  # keeps exp from overflowing

Box = tuple[float, float, float, float]  # left and right in Re λ, then bottom and top in Im λ


@kernel()
def _log_residual(cells: Array, workspace: Array, ends: EndGuides, eigenvalue: complex) -> complex:
    """Return ln D(λ). D itself can overflow behind a long cut-off section."""
    f, df_dz, log_scale = shoot(cells, workspace, ends, eigenvalue)
    k_z = output_wavenumber(ends, eigenvalue)
    residual = df_dz + 1j * k_z * f  # Eq. (C4)
    norm = residual.real**2 + residual.imag**2 + TINY
    return complex(log_scale + math.log(norm) / 2, math.atan2(residual.imag, residual.real))


@kernel()
def _wrap_phase(change: complex) -> complex:
    """Return a change of a logarithm with its imaginary part brought within ±π."""
    return complex(change.real, change.imag - 2 * math.pi * np.rint(change.imag / (2 * math.pi)))


@kernel()
def count_roots(cells: Array, ends: EndGuides, box: Box) -> tuple[int, complex, complex, int]:
    """Integrate d ln D anticlockwise round a box, for s₀, s₁ and s₂ of Eq. (C9).

    Return the number of roots (−1 if the integration fails), their sum, the sum of their squares,
    and the number of shots taken. The sums are rough, and take the box's left end as the origin.
    """
    left, right, bottom, top = box
    width, low, high = right - left, 1j * bottom, 1j * top
    workspace = make_workspace(cells)
    corners = (low, width + low, width + high, high, low)
    log_d = _log_residual(cells, workspace, ends, left + low)
    step = 1e-5 * min(width, top - bottom)
    log_d_next = _log_residual(cells, workspace, ends, left + low + step)
    derivative = _wrap_phase(log_d_next - log_d) / step  # d ln D / dλ
    step, shots = width / 4, 2
    integral_0 = integral_1 = integral_2 = 0j  # of 1, λ and λ² times d ln D
    for edge in range(4):
        point, remaining = corners[edge], abs(corners[edge + 1] - corners[edge])
        direction = (corners[edge + 1] - point) / remaining
        while remaining > 0:
            step = min(step, _MAX_PREDICTED_CHANGE / (modulus(derivative) + TINY))
            length = remaining / math.ceil(min(remaining / step, 1e15))  # ends on the corner
            move = direction * length
            log_d_next = _log_residual(cells, workspace, ends, left + point + move)
            prediction_error = _wrap_phase(log_d_next - log_d - derivative * move)
            shots += 1
            if shots > _MAX_CONTOUR_SHOTS or not math.isfinite(log_d_next.real):
                return -1, 0j, 0j, shots
            above_round_off = length > 1e-14 * right
            if modulus(prediction_error) > _MAX_PREDICTION_ERROR and above_round_off:
                step = length * _STEP_SHRINK
                continue
            change = derivative * move + prediction_error  # of ln D, with its phase unwrapped
            middle = point + move / 2
            integral_0 += change
            integral_1 += change * middle
            integral_2 += change * (middle * middle + move * move / 12)  # the step's mean of λ²
            point, remaining = point + move, remaining - length
            log_d, derivative = log_d_next, change / move
            # The prediction error grows as the square of the step.
            growth = _STEP_SAFETY / math.sqrt(modulus(prediction_error + 1e-9))
            step = max(length, min(step, 2 * length)) * min(_MAX_STEP_GROWTH, growth)
    two_pi_j = 2j * math.pi
    return round((integral_0 / two_pi_j).real), integral_1 / two_pi_j, integral_2 / two_pi_j, shots


@kernel()
def secant(
    cells: Array,
    ends: EndGuides,
    guess: complex,
    max_step: float,
    tolerance: float,
    known_roots: ComplexArray,
) -> tuple[complex, float]:
    """Return a root of D near `guess`, and the size of the last step, which estimates its error.

    The `known_roots` are divided out of D (deflation), so none is found twice.
    """
    workspace = make_workspace(cells)
    previous, point = guess + 1e-3 * max_step, guess
    log_d_previous, last_step = _log_residual(cells, workspace, ends, previous), math.inf
    for _ in range(_MAX_SECANT_STEPS):
        log_d = _log_residual(cells, workspace, ends, point)
        log_ratio = log_d_previous - log_d
        # D(previous) / D(point)
        ratio = cmath.exp(complex(min(log_ratio.real, _MAX_EXPONENT), log_ratio.imag))
        for root in known_roots:
            ratio *= (point - root) / (previous - root + TINY)
        if ratio == 1:
            break
        move = (point - previous) / (ratio - 1)
        if abs(move) > max_step:
            move *= max_step / abs(move)
        previous, point, log_d_previous = point, point + move, log_d
        # A huge D at the previous point also gives a short step, so two in a row must be short.
        if abs(move) <= tolerance and last_step <= 1e4 * tolerance:
            return point, abs(move)
        last_step = abs(move)
    return point, last_step


@kernel()
def locate_roots(
    cells: Array, ends: EndGuides, box: Box, count: int, root_sum: complex, square_sum: complex
) -> ComplexArray:
    """Return the roots that `count_roots` counted, starting each search from the sums it gave.

    Return fewer if a search leaves the box or does not converge.
    """
    left, right, bottom, top = box
    size = max(right - left, top - bottom)
    roots = np.empty(count, np.complex128)
    for found in range(count):
        missing = count - found
        mean = root_sum / missing
        variance = square_sum / missing - mean * mean
        # One root is at the mean, and two are at mean ± √variance. Of more, aim at the outermost.
        guess = left + mean - cmath.sqrt(variance * min(missing - 1, 1.5))
        root, error = secant(cells, ends, guess, size / 8, 1e-8 * size, roots[:found])
        inside = left <= root.real < right and bottom <= root.imag < top
        if not (inside and error <= 1e-5 * size):
            return roots[:found]
        roots[found], offset = root, root - left
        root_sum, square_sum = root_sum - offset, square_sum - offset * offset
    return roots


@kernel()
def damping_bound(lowest: float, highest: float, ends: EndGuides, wall_length: float) -> float:
    """Return the largest Im λ of a root whose field peaks inside the wall, Eq. (C11).

    `lowest` is the least k_c² along the wall, and `highest` the largest Re λ in question.
    """
    input_cutoff_squared, output_cutoff_squared, input_propagates, output_propagates = ends
    # The least that ∫|f|² dz can be, if f is 1 at its peak.
    least_energy = min(math.pi / (4 * math.sqrt(highest - lowest)), wall_length / 4)
    bound = highest  # a Q of about 1
    for _ in range(5):  # k_z depends on Im λ in turn; each pass tightens the bound
        flux = 0.0
        if input_propagates:
            flux += square_root(complex(highest - input_cutoff_squared, bound)).real
        if output_propagates:
            flux += square_root(complex(highest - output_cutoff_squared, bound)).real
        bound = min(bound, flux / least_energy)
    return bound


@kernel()
def next_box(
    cells: Array,
    left: float,
    lowest: float,
    highest: float,
    at_input: float,
    at_output: float,
    wall_length: float,
) -> tuple[Box, EndGuides, float]:
    """Return the box that starts at Re λ = `left`, its end guides, and the width that it aims at.

    The search runs from `lowest` to `highest`. `at_input` and `at_output` are the end guides' k_c².
    """
    width = _width_for_phase(cells, left, highest, _PHASE_PER_BOX)
    right = min(left + width, highest)
    # k_z changes its branch at an end guide's cutoff, so no box may straddle one.
    for cutoff_squared in (at_input, at_output):
        if cutoff_squared > left:
            right = min(right, cutoff_squared)
    ends = (at_input, at_output, left >= at_input, left >= at_output)
    # Sharp resonances lie almost on the real axis, so the contour keeps clear of it.
    margin = (right - left) / 2
    top = max(margin, damping_bound(lowest, right, ends, wall_length))
    return (left, right, -margin, top), ends, width


@kernel()
def _axial_phase(cells: Array, eigenvalue: float) -> float:
    """Return ∫ k_z dz over the stretches where the wave propagates."""
    phase = 0.0
    for cell in range(len(cells)):
        phase += cells[cell, WIDTH] * math.sqrt(max(eigenvalue - cells[cell, MEAN], 0.0))
    return phase


@kernel()
def _width_for_phase(cells: Array, left: float, max_width: float, phase_gain: float) -> float:
    """Return the rise of λ from `left` over which ∫ k_z dz grows by `phase_gain`, within 5 %."""
    target = _axial_phase(cells, left) + phase_gain
    low, high = min(1e-12 * left, max_width), max_width
    while high > 1.05 * low:  # bisection on a logarithmic scale
        middle = math.sqrt(low * high)
        if _axial_phase(cells, left + middle) > target:
            high = middle
        else:
            low = middle
    return high
