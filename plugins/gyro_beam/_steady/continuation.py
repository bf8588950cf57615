"""Continuation of a known zero of the growth rate: onto a finer grid, or to a sweep's next design.

Either takes a few steps of the iteration, in place of a full search. The checks here see to it that
a full search would have found the same zero. See docs/theory/beam.md. The tuning constants here
are empirical.

The reference is the zero that the sweep's last full search found. A dip is a fall of the growth
rate below its highest value so far, as a scan approaches the zero.
"""

import contextlib
import itertools
import math
from collections.abc import Hashable

import attrs
import numpy as np

from gyro_beam._field import FieldState, FreeVariable, IterationHistory, NotConverged, Variable
from gyro_beam._steady.growth_scan import (
    CLEAR_GROWTH_RATE,
    FINAL_TOLERANCE,
    SEARCH_TOLERANCE,
    GrowthScan,
    GrowthZero,
    has_slope_of_sign,
)
from gyro_beam._steady.interaction import Interaction
from gyro_beam._steady.warm_start import ReferenceZero, as_state, as_vector

# An isolated zero that moves less than this on a finer grid, in its logarithm, is the same zero.
_MAX_LOG_CHANGE_ON_REFINING = 0.03
# How far a zero may move from the reference before another full search is due: in the logarithm
# of its variable, in Re k over the cold decay rate, and in its profile.
_MAX_LOG_CHANGE = {"amplitude": 0.1, "current": 0.5}
_MAX_K_SHIFT = 1.0
_MAX_PROFILE_DISTANCE = 0.2
# Below this growth rate, a dip along the scan is no sign of another zero nearby.
_STRONGLY_DAMPED = -0.5
# Where two axial modes meet on the way up in current they swap thresholds, and nothing shows at
# the threshold itself. Well before they meet, the growth rate dips on the way. So a start current
# is continued only over a small change of the design vector, which adds few radians to the
# electrons' transit angle. The change allowed falls to zero as the dip deepens to _MAX_DIP.
_MAX_DESIGN_CHANGE = 0.003
_MAX_TRANSIT_ANGLE_CHANGE = 2.0
_MAX_DIP = 0.25
# Stability is tested at this share of the amplitude. Only the rough size of the growth rate counts.
_WEAKER_AMPLITUDE = 0.92
_STABILITY_TOLERANCE = 0.01
_STABILITY_RELATIVE_TOLERANCE = 0.3


def _log_distance(state: FieldState, other: FieldState, variable: Variable) -> float:
    return abs(math.log(state.value_of(variable) / other.value_of(variable)))


def _solve_for_zero(
    interaction: Interaction, key: Hashable, guess: FieldState, tolerance: float, free: FreeVariable
) -> FieldState:
    """Iterate to zero growth rate, with the history of the same step in the previous design."""
    histories = interaction.warm_start.histories
    # A copy, since the previous design owns the original. A failed iteration leaves no history.
    history = attrs.evolve(histories.pop(key, IterationHistory()))
    state = interaction.solve(guess, tolerance, free=free, history=history)
    histories[key] = history
    return state


def continue_to_finer(
    zero: GrowthZero,
    coarse: Interaction,
    fine: Interaction,
    variable: Variable,
    tolerance: float = FINAL_TOLERANCE,
) -> GrowthZero | None:
    """Return the same zero at a finer resolution, or None if it is not found there."""
    resampled = coarse.cavity.resample(zero.state, coarse.grid_level, fine.grid_level)
    key, guesses = (coarse.key, fine.key), [resampled]
    # In a sweep, the refinement changes each design's state by about as much as the last one's.
    if (correction := fine.warm_start.extrapolate(key)) is not None:
        corrected = as_state(as_vector(resampled) + correction, resampled)
        better = attrs.evolve(resampled, k=corrected.k, profile=corrected.profile)
        guesses.insert(0, better.with_value(variable, corrected.value_of(variable)))
    free = FreeVariable(variable, zero.slope)
    for guess in guesses:
        with contextlib.suppress(NotConverged):
            state = _solve_for_zero(fine, key, guess, tolerance, free)
            hardly_moved = _log_distance(state, resampled, variable) < _MAX_LOG_CHANGE_ON_REFINING
            if (zero.isolated and hardly_moved) or has_slope_of_sign(fine, state, free):
                fine.warm_start.results[key] = as_vector(state) - as_vector(resampled)
                return attrs.evolve(zero, state=state)
    return None


def store_for_next_design(scan: GrowthScan, zero: GrowthZero | None) -> None:
    """Make a full search's zero the reference for later designs, if they can rely on it.

    They can if the growth rate rose steadily to it, and the scan never backtracked.
    """
    interaction, warm_start = scan.interaction, scan.interaction.warm_start
    warm_start.references.pop(interaction.key, None)
    if zero is None:
        return
    warm_start.results[interaction.key] = as_vector(zero.state)
    rates = [state.growth_rate for state in scan.states]
    rose_steadily = all(
        after > before or before < _STRONGLY_DAMPED for before, after in itertools.pairwise(rates)
    )
    if rose_steadily and rates[-1] > 0 and scan.backtracks == 0:
        is_threshold = scan.variable == "current"
        max_change = _max_design_change(interaction, rates) if is_threshold else math.inf
        reference = ReferenceZero(zero.state, zero.slope, warm_start.design, max_change)
        warm_start.references[interaction.key] = reference


def _max_design_change(interaction: Interaction, growth_rates: list[float]) -> float:
    """Return how far the design may change before its start current needs a full search."""
    length = np.ptp(interaction.equations.grid.z)
    transit_angle = interaction.cavity.centre * length / interaction.inputs.beam.axial_velocity()
    dip = (np.maximum.accumulate(growth_rates) - growth_rates).max()
    without_dip = min(_MAX_DESIGN_CHANGE, _MAX_TRANSIT_ANGLE_CHANGE / transit_angle)
    return float(without_dip * (1 - dip / _MAX_DIP))


def continue_from_previous_design(
    interaction: Interaction, variable: Variable
) -> GrowthZero | None:
    """Return the zero that continues the previous design's, or None if a full search is needed."""
    warm_start, key = interaction.warm_start, interaction.key
    reference, predicted = warm_start.references.get(key), warm_start.extrapolate(key)
    if reference is None or predicted is None or not reference.applies_to(warm_start.design):
        return None
    guess = as_state(predicted, reference.state)
    if variable == "amplitude":
        guess = guess.with_value("current", interaction.inputs.beam.current)
    else:
        guess = guess.with_value("amplitude", interaction.cold.amplitude)
    with contextlib.suppress(NotConverged):
        if _is_near(interaction, guess, reference.state, variable):
            free = FreeVariable(variable, reference.slope)
            state = _solve_for_zero(interaction, key, guess, SEARCH_TOLERANCE, free)
            near = _is_near(interaction, state, reference.state, variable)
            if near and (variable == "current" or _is_clearly_stable(interaction, state)):
                warm_start.results[key] = as_vector(state)
                return GrowthZero(state, reference.slope, isolated=True)
    return None


def _is_clearly_stable(interaction: Interaction, state: FieldState) -> bool:
    """Return whether a slightly weaker field clearly grows back toward this steady state."""
    warm_start, key = interaction.warm_start, (interaction.key, "weaker")
    guess = state.with_value("amplitude", _WEAKER_AMPLITUDE * state.amplitude)
    if (difference := warm_start.extrapolate(key)) is not None:
        predicted = as_state(as_vector(state) + difference, state)
        guess = attrs.evolve(guess, k=predicted.k, profile=predicted.profile)
    weaker = interaction.solve(
        guess, _STABILITY_TOLERANCE, relative_tolerance=_STABILITY_RELATIVE_TOLERANCE
    )
    warm_start.results[key] = as_vector(weaker) - as_vector(state)
    return weaker.growth_rate > CLEAR_GROWTH_RATE


def _is_near(
    interaction: Interaction, state: FieldState, reference: FieldState, variable: Variable
) -> bool:
    max_k_shift = _MAX_K_SHIFT * interaction.field_solver.cold_decay_rate
    return (
        _log_distance(state, reference, variable) < _MAX_LOG_CHANGE[variable]
        and abs(state.k.real - reference.k.real) < max_k_shift
        and interaction.distance(state, reference) < _MAX_PROFILE_DISTANCE
    )
