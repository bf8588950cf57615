"""The steady oscillation of a mode with no cold resonance, with its error controlled.

Its branch is followed from the threshold to the design's current on the coarsest grid. That state
is then continued onto finer grids, with more electrons, until its power converges. See
docs/theory/beam.md.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs

import gyro
from gyro.numerics import converge
from gyro.units import format_quantity
from gyro_beam._field import BeamDrivenMode, Circuit, FieldState, NotConverged
from gyro_beam._steady.branch import Branch, solve_state, threshold_near
from gyro_beam._steady.circuit_interaction import CircuitInteraction
from gyro_beam._steady.error_control import (
    final_tolerance,
    relative_change,
    resolutions,
    unconverged_warning,
)
from gyro_beam._steady.steady_state import Oscillation, StableState
from gyro_beam._steady.threshold import Threshold
from gyro_beam._tube import BeamSolver

# This share of the electrons is enough on the way to the design's current. Empirical.
_ELECTRONS_ON_THE_WAY = 0.25
# A branch that is lost on this many grids is given up. Each costs four times as much as the last.
_MAX_STALLS = 2
# Under this share of the linear theory's threshold a wave is damped, even if that threshold could
# not be confirmed. It leaves a wide margin for the other modes.
_SURELY_DAMPED = 0.5
_TURNS_BACK = (
    "Beyond that the tube probably hops to another frequency or modulates itself. Lower the "
    "current, or shorten the wall"
)
_AT_CUTOFF = (
    "There its frequency is the cutoff frequency of an end of the wall, so the answer depends on "
    "what lies beyond that end. Draw the wider or narrower guide that follows, or raise the field"
)
_SOFT_ONLY = gyro.Note(
    "The current is under the start current. A state of hard excitation, which only a ramp would "
    "reach, is not sought for a backward wave."
)


class _Answer(NamedTuple):
    """The state at one resolution, or None under its threshold, and the branch that led to it."""

    interaction: CircuitInteraction
    state: FieldState | None
    branch: Branch

    @property
    def power(self) -> float:
        """All the power that the field loses, in W."""
        return 0.0 if self.state is None else _power_lost(self.interaction, self.state)


def _power_lost(interaction: CircuitInteraction, state: FieldState) -> float:
    return interaction.equations.power_lost(state.k.real, state.amplitude * state.profile)


def _final_state(interaction: CircuitInteraction, guess: FieldState) -> FieldState:
    """Return the state near a guess at the design's current, closely enough to be reported."""
    efficiency = _power_lost(interaction, guess) / interaction.inputs.beam.power
    return solve_state(interaction, guess, "amplitude", final_tolerance(efficiency))


def follow_from_threshold(
    inputs: BeamSolver, circuit: Circuit, threshold: Threshold, tolerance: float
) -> Oscillation:
    """Return the state into which the threshold's field grows as the current rises."""
    coarsest = CircuitInteraction.coarsest(inputs, circuit)
    if inputs.beam.current <= threshold.damped_below:
        return Oscillation(interaction=coarsest, warnings=(_SOFT_ONLY,) if threshold.state else ())
    if threshold.state is None:
        assert isinstance(circuit, BeamDrivenMode)  # any other circuit has no wave to start
        if inputs.beam.current < _SURELY_DAMPED * circuit.linear_start_current:
            return Oscillation(interaction=coarsest, warnings=())
        coupling = ", or set coupling: single-mode" if circuit.basis.size > 1 else ""
        raise gyro.SolverError(
            "by the linear theory a wave starts at "
            f"{format_quantity(circuit.linear_start_current, 'A', digits=3)}, but it could not be "
            f"followed. Raise the field, to move the wave away from cutoff{coupling}"
        )
    result = converge(_ever_finer_answers(coarsest, threshold), _change_in_power, tolerance)
    interaction, state, branch = result.answer
    if state is None:
        at_threshold = (
            "The current is so near the start current that a finer grid puts it below. A little "
            "more current starts the tube."
        )
        return Oscillation(interaction=interaction, warnings=(at_threshold,))
    steady = StableState(interaction, state, result.error)
    warnings = [unconverged_warning("power", result.error)] if result.error > tolerance else []
    if branch.gap:
        lost, found = (format_quantity(current, "A", digits=3) for current in branch.gap)
        warnings.append(
            f"At {lost} the frequency is the cutoff frequency of an end of the wall, and the state "
            f"could not be followed through it. It was taken up again at {found}. Test that it "
            "lasts with rivals: auto."
        )
    return Oscillation(
        interaction=interaction,
        stable_states=(steady,),
        from_noise=steady,
        branch=branch,
        warnings=tuple(warnings),
    )


def _ever_finer_answers(coarsest: CircuitInteraction, threshold: Threshold) -> Iterator[_Answer]:
    """Yield an answer for each resolution: from the last one, or else from the threshold."""
    assert threshold.state is not None
    circuit, current = coarsest.cavity, coarsest.inputs.beam.current
    answer, reached, stalls, why = None, threshold.state.current, 0, _TURNS_BACK
    for interaction in resolutions(coarsest):
        if answer and (continued := _continued(answer, interaction)):
            yield (answer := continued)
            continue
        share = 1.0 if stalls else _ELECTRONS_ON_THE_WAY
        branch = Branch(attrs.evolve(interaction, electron_share=share), [])
        try:
            guess = circuit.resample(threshold.state, threshold.grid_level, interaction.grid_level)
            branch.states.append(start := threshold_near(interaction, guess))
            state = None
            if start.current < current:
                state = _final_state(interaction, branch.follow())
        except NotConverged:
            reached = max([reached, *(each.current for each in branch.states)])
            why = _AT_CUTOFF if branch.states and branch.cutoff_reached else why
            if (stalls := stalls + 1) == _MAX_STALLS:
                break
        else:
            yield (answer := _Answer(interaction, state, branch))
    if answer is None or (stalls and answer.state is None):
        raise gyro.SolverError(
            "the steady state that starts at "
            f"{format_quantity(threshold.state.current, 'A', digits=3)} could be followed only up "
            f"to {format_quantity(reached, 'A', digits=3)}. {why}"
        )


def _continued(answer: _Answer, fine: CircuitInteraction) -> _Answer | None:
    """Return an answer's state at a finer resolution, or None if it is not found there."""
    if answer.state is not None:
        guess = fine.cavity.resample(answer.state, answer.interaction.grid_level, fine.grid_level)
        with contextlib.suppress(NotConverged):
            return _Answer(fine, _final_state(fine, guess), answer.branch)
    return None


def _change_in_power(finer: _Answer, coarser: _Answer) -> float:
    if finer.power and coarser.power:
        return relative_change(finer.power, coarser.power)
    return math.inf
