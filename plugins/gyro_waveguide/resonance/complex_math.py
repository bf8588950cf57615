"""Complex arithmetic for the kernels, without the slow guards of numba's own.

These functions square their argument, so they hold for magnitudes from 1e-150 to 1e150.
"""

import math

from gyro.numerics import kernel

TINY = 1e-300  # added to a divisor, or under a logarithm, that may be exactly 0


@kernel(inline=True)
def modulus(value: complex) -> float:
    """Return `abs(value)`."""
    return math.sqrt(value.real * value.real + value.imag * value.imag)


@kernel(inline=True)
def square_root(value: complex) -> complex:
    """Return the principal root, as `cmath.sqrt` does."""
    larger = math.sqrt((modulus(value) + abs(value.real)) / 2)
    smaller = abs(value.imag) / (2 * larger + TINY)
    real, imag = (larger, smaller) if value.real >= 0 else (smaller, larger)
    return complex(real, math.copysign(imag, value.imag))


@kernel(inline=True)
def times(factor: float, value: complex) -> complex:
    """Return `factor * value` in two multiplications; numba would first make the factor complex."""
    return complex(factor * value.real, factor * value.imag)


@kernel(inline=True)
def reciprocal(value: complex) -> complex:
    """Return `1 / value`."""
    return times(1 / (value.real * value.real + value.imag * value.imag), value.conjugate())
