"""The reflection of one mode back into itself at the input of a chain, as a cavity's load."""

import functools
from collections.abc import Sequence

import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro.units import format_quantity
from gyro_taper._methods import CoupledModes
from gyro_taper._scattering import ScatteringProblem, refine
from gyro_taper._solver import limits
from gyro_waveguide import Mode
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import Component

# The error in the complex coefficient that is sought, and the most that is accepted where steps
# or a sharp resonance use up the time. The second moves a cavity's Q by about 0.2 %.
_TOLERANCE, _MAX_ERROR = 1e-4, 1e-3


def self_reflection(chain: Sequence[Component], mode: Mode, frequencies: Array) -> ComplexArray:
    """Return the mode's diagonal entry of S11 at each frequency in Hz, in the same shape."""
    frequencies = np.asarray(frequencies, float)
    if not frequencies.size:
        return np.zeros(frequencies.shape, complex)
    mode.require_propagating(chain[0].start_radius, frequencies.min())
    limits.check_extent(chain, frequencies.max())
    # One problem serves every frequency, so that each level's modes and cells are built once.
    highest = float(frequencies.max()) / HERTZ_PER_WAVENUMBER
    problem = ScatteringProblem(
        method=CoupledModes,
        chain=chain,
        k=highest,
        band=(highest, highest),
        incident={mode: 1},
        main=mode,
        tolerance=_TOLERANCE,
    )
    limits.check_effort(problem, with_reflection=True)
    values = [_converged(problem, frequency) for frequency in frequencies.ravel().tolist()]
    return np.reshape(values, frequencies.shape)


def _converged(problem: ScatteringProblem, frequency: float) -> complex:
    best = refine(
        problem,
        solve=functools.partial(_at_level, problem, frequency / HERTZ_PER_WAVENUMBER),
        extrapolate=lambda weights, values: complex(np.dot(weights, values)),
        distance=lambda new, old: abs(new - old),
        is_affordable=lambda level: problem.cost(level) <= problem.reduced_budget,
    )
    if not best.error <= _MAX_ERROR:
        raise gyro.SolverError(
            f"the line's reflection of {problem.main} at {format_quantity(frequency, 'Hz')} is "
            f"known only to {best.error:.0e}, and {_MAX_ERROR:g} is needed. Abrupt steps and the "
            "resonances of trapped modes converge slowly; replace a step by a cone"
        )
    return best.answer


def _at_level(problem: ScatteringProblem, k: float, level: int) -> complex:
    index = problem.modes(k, problem.input_radius).index(problem.main)
    return complex(problem.waves(level, k).reflected[index])
