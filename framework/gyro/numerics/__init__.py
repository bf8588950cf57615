"""Numerical tools that any plugin may use. Importing them loads neither numba nor scipy."""

from gyro.numerics._arrays import Array, BoolArray, ComplexArray, IntArray
from gyro.numerics._convergence import Converged, converge
from gyro.numerics._kernels import kernel
from gyro.numerics._peaks import parabola_peak
from gyro.numerics._phases import cos_sin
from gyro.numerics._threads import run_in_threads, usable_threads

__all__ = [
    "Array",
    "BoolArray",
    "ComplexArray",
    "Converged",
    "IntArray",
    "converge",
    "cos_sin",
    "kernel",
    "parabola_peak",
    "run_in_threads",
    "usable_threads",
]
