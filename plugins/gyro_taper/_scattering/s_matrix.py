"""The S-matrix of all the propagating modes, and its Touchstone file.

S22 and S12 are S11 and S21 of the mirrored chain. Wavenumbers are in rad/m.
"""

from collections.abc import Iterator

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_taper._scattering.convergence import extrapolate_waves
from gyro_taper._scattering.problem import ScatteringProblem
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import mirrored
from gyro_waveguide.io import touchstone

# The file has as many frequencies as these limits on its size and on its CPU time allow.
_MAX_FREQUENCIES, _MAX_ENTRIES, _MAX_SECONDS = 201, 400_000, 3.0


def _s11_and_s21(
    problem: ScatteringProblem, level: int, k: float
) -> tuple[ComplexArray, ComplexArray]:
    """Return the two matrices, each with a diagonal block for each azimuthal order."""
    from scipy.linalg import block_diag

    weights = problem.extrapolation_weights(level)
    levels = [problem.discretisations(level - back) for back in reversed(range(len(weights)))]
    blocks = []
    for one_order in zip(*levels, strict=True):
        unit = np.eye(one_order[0].propagating_count(k, problem.input_radius), dtype=complex)
        blocks.append(extrapolate_waves(weights, [each.scatter(k, unit) for each in one_order]))
    return block_diag(*(b.reflected for b in blocks)), block_diag(*(b.transmitted for b in blocks))


def s_matrices(
    problem: ScatteringProblem, level: int, wavenumbers: Array
) -> tuple[list[str], ComplexArray]:
    """Return the ports' names, and S as (k, port, port). A mode's entries are 0 below cutoff."""
    reverse = attrs.evolve(problem, chain=mirrored(problem.chain))

    def ports(k: float) -> list[str]:
        ends = (("input", problem.input_radius), ("output", problem.output_radius))
        return [f"{end} {mode}" for end, radius in ends for mode in problem.modes(k, radius)]

    numbers = {name: number for number, name in enumerate(ports(wavenumbers.max()))}
    matrices = np.zeros((len(wavenumbers), len(numbers), len(numbers)), complex)
    for matrix, k in zip(matrices, wavenumbers.tolist(), strict=True):
        s11, s21 = _s11_and_s21(problem, level, k)
        s22, s12 = _s11_and_s21(reverse, level, k)
        present = [numbers[name] for name in ports(k)]
        matrix[np.ix_(present, present)] = np.block([[s11, s12], [s21, s22]])
    return list(numbers), matrices


def s_matrix_export(problem: ScatteringProblem, level: int) -> Iterator[gyro.Export]:
    """Return the Touchstone file of the incident modes' orders, over the band if there is one."""
    low, high = problem.band
    ports = sum(len(problem.modes(high, r)) for r in (problem.input_radius, problem.output_radius))
    count = min(_MAX_FREQUENCIES, _MAX_ENTRIES / ports**2, _MAX_SECONDS / 2 / problem.cost(level))
    # An odd number, so that the centre is one of them.
    half = max(int(count - 1) // 2, 1) if high > low else 0
    wavenumbers = problem.k + (high - problem.k) * np.arange(-half, half + 1) / max(half, 1)
    names, matrices = s_matrices(problem, level, wavenumbers)
    description = (
        "The S-matrix of the propagating modes at both ends, with the modes and steps that the "
        "incident wave needed."
    )
    yield touchstone(
        "s_matrix", np.round(wavenumbers * HERTZ_PER_WAVENUMBER, 3), matrices, names, description
    )
