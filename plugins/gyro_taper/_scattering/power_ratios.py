"""The figures of merit of the waves that leave a guide: Eq. (G39) of docs/theory/guide.md."""

import math

import numpy as np

from gyro.numerics import Array, ComplexArray


def purity(transmitted: ComplexArray, main: int | None) -> Array:
    """Return the share of the power in mode number `main`, for amplitudes shaped (..., modes).

    This is Eq. (G39). It is 0 where nothing passes, or if the main mode is cut off (None).
    """
    if main is None:
        return np.zeros(transmitted.shape[:-1])
    magnitudes = np.abs(transmitted)
    # Scaled first, because the squares of waves that tunnel far would underflow.
    powers = (magnitudes / np.maximum(magnitudes.max(axis=-1, keepdims=True), 1e-300)) ** 2
    return powers[..., main] / np.maximum(powers.sum(axis=-1), 1e-300)


def vswr(reflected: float) -> float | None:
    """Return the VSWR for a reflected share, or None if all of the power returns."""
    gamma = math.sqrt(reflected)
    return (1 + gamma) / (1 - gamma) if gamma < 1 - 1e-7 else None


def vtwr(transmitted: ComplexArray) -> float | None:
    """Return the voltage travelling-wave ratio of the two strongest waves, or None if equal.

    It is the maximum of their beat along the guide over its minimum.
    """
    second, first = np.sort(np.append([0, 0], np.abs(transmitted)))[-2:].tolist()
    return (first + second) / (first - second) if first - second > 1e-9 * first else None
