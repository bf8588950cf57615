"""The thresholds near a loaded resonance, from a scan of real frequencies.

A load with a delay can split a resonance, so that no one mode leads from zero current to the lowest
threshold. But a weak field's source is linear in the field. So at each real k, Eq. (B12) of
docs/theory/beam.md is an eigenproblem for the current, and a threshold lies where an eigenvalue
crosses the positive real axis. The tuning constants here are empirical.
"""

import contextlib
import itertools
import math

import attrs
import numpy as np

from gyro_beam._field import FieldState, FreeVariable, NotConverged
from gyro_beam._steady.growth_scan import SEARCH_TOLERANCE, GrowthZero
from gyro_beam._steady.interaction import Interaction
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER

# The scan reaches this many unloaded decay rates to either side of the unloaded resonance. A step
# is at most this many decay rates, and this many radians of the load's phase.
_HALF_WIDTH = 3.0
_STEP = 0.5
_MAX_STEPS = 200
# Arnoldi's method takes so many vectors, and gives so many of the least currents well.
_KRYLOV_VECTORS = 6
_EIGENVALUES_KEPT = 2
_MAX_CROSSINGS_TRIED = 3
# About d(growth rate)/d ln(current) at a threshold, since the growth rate rises from −1.
_SLOPE = 1.0

_Eigenpair = tuple[complex, FieldState]  # a complex current, and the field that it sustains


def _least_currents(interaction: Interaction, k: float, current: float) -> list[_Eigenpair]:
    """Return the smallest eigenvalues I_b of Eq. (B34), under the depression of `current`."""
    weak = attrs.evolve(interaction.cold, k=complex(k), current=current)
    factors, size = interaction.equations.factor(k), np.linalg.norm(weak.profile)
    vectors, images = [weak.profile / size], []
    for _ in range(_KRYLOV_VECTORS):
        source = interaction.source(attrs.evolve(weak, profile=size * vectors[-1]))
        images.append(remainder := factors.solve(source) / (size * current))
        for vector in vectors:
            remainder = remainder - np.vdot(vector, remainder) * vector
        vectors.append(remainder / np.linalg.norm(remainder))
    basis = np.array(vectors[:-1])
    projected = np.einsum("inm,jnm->ij", basis.conj(), np.array(images))
    if not np.isfinite(projected).all():
        return []  # the beam does not couple to the mode at all
    inverse_currents, mixtures = np.linalg.eig(projected)
    return [
        (
            1 / inverse_currents[i],
            attrs.evolve(weak, profile=np.tensordot(mixtures[:, i], basis, 1)),
        )
        for i in np.argsort(-np.abs(inverse_currents))[:_EIGENVALUES_KEPT]
    ]


def _crossings(before: list[_Eigenpair], after: list[_Eigenpair]) -> list[FieldState]:
    """Return a guess at each threshold between two successive k."""
    guesses = []
    for current, state in before if after else ():
        next_current, next_state = min(after, key=lambda pair: abs(pair[0] - current))
        if (current.imag > 0) != (next_current.imag > 0):
            share = current.imag / (current.imag - next_current.imag)
            guess = attrs.evolve(
                state if share < 0.5 else next_state,
                k=state.k + share * (next_state.k - state.k),
                current=(current + share * (next_current - current)).real,
            )
            guesses.append(guess)
    return guesses


def lowest_loaded_threshold(interaction: Interaction, up_to: float) -> GrowthZero | None:
    """Return the least threshold near the resonance, if it is below the current `up_to`."""
    cavity = interaction.cavity
    assert cavity.reflection is not None
    centre = cavity.unloaded.cold.k
    radians_per_decay_rate = math.tau * cavity.reflection.delay * centre.imag * HERTZ_PER_WAVENUMBER
    steps = min(math.ceil(2 * _HALF_WIDTH / _STEP * max(radians_per_decay_rate, 1)), _MAX_STEPS)
    wavenumbers = centre.real + centre.imag * np.linspace(-_HALF_WIDTH, _HALF_WIDTH, steps + 1)
    current = min(interaction.inputs.beam.current, up_to)
    with np.errstate(all="ignore"):
        spectra = (_least_currents(interaction, k, current) for k in wavenumbers)
        guesses = [guess for pair in itertools.pairwise(spectra) for guess in _crossings(*pair)]
    below = sorted((g for g in guesses if 0 < g.current < up_to), key=lambda guess: guess.current)
    for guess in below[:_MAX_CROSSINGS_TRIED]:
        with contextlib.suppress(NotConverged):
            state = interaction.solve(guess, SEARCH_TOLERANCE, free=FreeVariable("current", _SLOPE))
            if state.current < up_to:
                return GrowthZero(state, _SLOPE, isolated=True)
    return None
