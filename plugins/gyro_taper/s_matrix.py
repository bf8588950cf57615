"""The S-matrix of all the propagating modes, and its Touchstone file."""

from collections.abc import Iterator

import attrs
import numpy as np
from scipy.linalg import block_diag

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_taper.convergence import combine_waves
from gyro_taper.problem import WAVENUMBER_PER_HZ, Problem
from gyro_waveguide.geometry import mirrored
from gyro_waveguide.io import touchstone

# The file's frequencies are as many as these limits allow.
_MOST_FREQUENCIES, _MOST_ENTRIES, _MOST_SECONDS = 201, 400_000, 3.0


def _from_input(problem: Problem, level: int, k: float) -> tuple[ComplexArray, ComplexArray]:
    """Return S11 and S21."""
    weights = problem.weights(level)
    levels = [problem.models(level - back) for back in reversed(range(len(weights)))]
    blocks = []
    for models in zip(*levels, strict=True):
        unit = np.eye(models[0].count(k, problem.input_radius), dtype=complex)
        blocks.append(combine_waves(weights, [model.respond(k, unit) for model in models]))
    return block_diag(*(b.reflected for b in blocks)), block_diag(*(b.transmitted for b in blocks))


def s_matrices(problem: Problem, level: int, ks: Array) -> tuple[list[str], ComplexArray]:
    """Return the ports' names, and S as (k, port, port). A mode's entries are 0 below cutoff."""
    reverse = attrs.evolve(problem, route=mirrored(problem.route))

    def ports(k: float) -> list[str]:
        ends = (("input", problem.input_radius), ("output", problem.output_radius))
        return [f"{end} {mode}" for end, radius in ends for mode in problem.modes(k, radius)]

    numbers = {name: number for number, name in enumerate(ports(ks.max()))}
    matrices = np.zeros((len(ks), len(numbers), len(numbers)), complex)
    for matrix, k in zip(matrices, ks.tolist(), strict=True):
        (s11, s21), (s22, s12) = _from_input(problem, level, k), _from_input(reverse, level, k)
        present = [numbers[name] for name in ports(k)]
        matrix[np.ix_(present, present)] = np.block([[s11, s12], [s21, s22]])
    return list(numbers), matrices


def s_matrix_export(problem: Problem, level: int) -> Iterator[gyro.Export]:
    """Return the Touchstone file of the incident modes' orders, over the band if there is one."""
    low, high = problem.band
    size = sum(len(problem.modes(high, r)) for r in (problem.input_radius, problem.output_radius))
    count = min(_MOST_FREQUENCIES, _MOST_ENTRIES / size**2, _MOST_SECONDS / 2 / problem.cost(level))
    # An odd number, so that the centre is one of them.
    half = max(int(count - 1) // 2, 1) if high > low else 0
    ks = problem.k + (high - problem.k) * np.arange(-half, half + 1) / max(half, 1)
    names, matrices = s_matrices(problem, level, ks)
    description = (
        "The S-matrix of the propagating modes at both ends, with the modes and steps that the "
        "incident wave needed."
    )
    yield touchstone("s_matrix", np.round(ks / WAVENUMBER_PER_HZ, 3), matrices, names, description)
