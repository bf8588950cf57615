"""The branch of steady states that begins at the threshold of a mode with no cold resonance.

It is followed at a real frequency, in steps of amplitude or of current, whichever changes faster.
Neither would do alone: the current hardly moves near the threshold, and far above it the field of
a backward wave contracts toward the gun, so that its amplitude has a maximum. See
docs/theory/beam.md. The tuning constants here are empirical.
"""

import contextlib
import math

import attrs
import numpy as np

from gyro_beam._field import FieldState, NotConverged, Variable, solve_at_real_frequency
from gyro_beam._orbits import E_T
from gyro_beam._steady.circuit_interaction import CircuitInteraction
from gyro_beam._steady.growth_scan import FINAL_TOLERANCE, SEARCH_TOLERANCE
from gyro_beam._steady.warm_start import as_state, as_vector

# As shares of the amplitude of Eq. (B37): a field in which the electrons are still linear to a
# millionth, and the first two states of the branch.
_SMALL_SIGNAL = 1e-3
_FIRST_AMPLITUDES = (0.05, 0.1)
# The longest and the shortest step, in the logarithm of the amplitude or of the current.
_LONGEST_STEP = math.log(1.3)
_SHORTEST_STEP = _LONGEST_STEP / 32
_MAX_STEPS = 200
# A state whose profile is further than this share from its guess may be on another branch.
_MAX_DISTANCE_FROM_GUESS = 0.3
# A state lies at an end's cutoff while |β| L there is under this.
_AT_CUTOFF = 1.0
# A branch that is lost there is sought again with this β L, this share of the amplitude of
# Eq. (B37), and currents that rise by this factor. The next state has this many times the current.
_PHASE_AFTER_LEAP = 2.0
_AMPLITUDE_AFTER_LEAP = 0.4
_LEAP = 1.5
_STEP_AFTER_LEAP = 1.05


def solve_state(
    interaction: CircuitInteraction, guess: FieldState, free: Variable, tolerance: float
) -> FieldState:
    """Return the steady state near a guess, with the `free` variable adjusted."""
    equations, source = interaction.equations, interaction.source
    return solve_at_real_frequency(equations, source, guess, free, tolerance)


def _trapping_amplitude(interaction: CircuitInteraction, state: FieldState) -> float:
    """Return the amplitude at which this profile begins to trap the electrons, Eq. (B37)."""
    p_perp, pz = interaction.inputs.beam.momenta()
    k, length = state.k.real, np.ptp(interaction.equations.grid.z)
    leading_e_t = np.abs(interaction.path.orbit_fields(k, state.profile)[:, E_T, 0]).max()
    force = k * leading_e_t * p_perp**interaction.inputs.harmonic
    return float((math.tau * pz / length) ** 2 / force)


def threshold_near(interaction: CircuitInteraction, guess: FieldState) -> FieldState:
    """Return the state of a vanishing field, whose current is the start current."""
    weak = guess.with_value("amplitude", _SMALL_SIGNAL * _trapping_amplitude(interaction, guess))
    small_signal = attrs.evolve(interaction, small_signal=True)
    return solve_state(small_signal, weak, "current", FINAL_TOLERANCE)


@attrs.define(eq=False)
class Branch:
    """The `states` of one branch at one resolution. The first is its threshold.

    `gap` holds the two currents between which it could not be followed, at an end's cutoff.
    """

    interaction: CircuitInteraction
    states: list[FieldState]
    gap: tuple[float, float] | None = None

    def follow(self) -> FieldState:
        """Return the first state at the design's current. May raise NotConverged."""
        try:
            return self._from_threshold() or self._in_steps()
        except NotConverged:
            return self._from_above_cutoff() or self._in_steps()

    def _from_threshold(self) -> FieldState | None:
        """Add the first two states. Return that at the design's current, if it is among them."""
        threshold, current = self.states[0], self.interaction.inputs.beam.current
        trapping = _trapping_amplitude(self.interaction, threshold)
        for share in _FIRST_AMPLITUDES:
            weak = self._solve(self.states[-1].with_value("amplitude", share * trapping), "current")
            if weak.current >= current:
                # So near the threshold, the current's excess is in proportion to the power.
                excess = (current - threshold.current) / (weak.current - threshold.current)
                guess = attrs.evolve(
                    _on_line(threshold, weak, excess - 1),
                    amplitude=weak.amplitude * math.sqrt(excess),
                    current=current,
                )
                self.states.append(self._solve(guess, "amplitude"))
                return self.states[-1]
            self.states.append(weak)
        return None

    @property
    def cutoff_reached(self) -> float | None:
        """The cutoff wavenumber of an end of the wall, if the last state lies at it."""
        equations = self.interaction.equations
        for cutoff in self.interaction.cavity.mode.root / np.array(equations.end_radii):
            beta_squared = self.states[-1].k.real ** 2 - cutoff**2
            if abs(beta_squared) * np.ptp(equations.grid.z) ** 2 < _AT_CUTOFF**2:
                return float(cutoff)
        return None

    def _from_above_cutoff(self) -> FieldState | None:
        """Do the same for a branch that has run into the cutoff of an end, or raise NotConverged.

        There β = 0, the end condition has a branch point, and the states cannot be followed. They
        go on above it, where they are sought at ever higher currents.
        """
        if (cutoff := self.cutoff_reached) is None:
            raise NotConverged
        interaction, last = self.interaction, self.states[-1]
        current = interaction.inputs.beam.current
        guess = attrs.evolve(
            last,
            k=math.hypot(cutoff, _PHASE_AFTER_LEAP / np.ptp(interaction.equations.grid.z)),
            amplitude=_AMPLITUDE_AFTER_LEAP * _trapping_amplitude(interaction, last),
        )
        while guess.current < current:
            guess = guess.with_value("current", min(_LEAP * guess.current, current))
            with contextlib.suppress(NotConverged):
                first = solve_state(interaction, guess, "amplitude", SEARCH_TOLERANCE)
                near = first.with_value("current", min(_STEP_AFTER_LEAP * first.current, current))
                self.states += [first, self._solve(near, "amplitude")]
                self.gap = last.current, first.current
                return self.states[-1] if near.current == current else None
        raise NotConverged

    def _in_steps(self) -> FieldState:
        """Go on from the last two states to the design's current."""
        step, current = _LONGEST_STEP, self.interaction.inputs.beam.current
        for _ in range(_MAX_STEPS):
            try:
                self.states.append(state := self._next_state(step))
            except NotConverged:
                step /= 2
            else:
                if state.current == current:
                    return state
                step = min(step * math.sqrt(2), _LONGEST_STEP)
            # A branch may also return to zero amplitude, at another threshold.
            if step < _SHORTEST_STEP or self.states[-1].amplitude < self.states[1].amplitude:
                break
        raise NotConverged

    def _next_state(self, step: float) -> FieldState:
        """Go on along the line through the last two states, but not past the design's current."""
        before, last = self.states[-2:]
        current = self.interaction.inputs.beam.current
        amplitude_change = math.log(last.amplitude / before.amplitude)
        current_change = math.log(last.current / before.current)
        intervals = step / max(abs(amplitude_change), abs(current_change))
        free: Variable = "current" if abs(amplitude_change) > abs(current_change) else "amplitude"
        remaining = math.log(current / last.current)
        if intervals * current_change < remaining:
            state = self._solve(_on_line(before, last, intervals), free)
            if state.current < current:
                return state
            guess = _on_line(last, state, remaining / math.log(state.current / last.current) - 1)
        else:
            guess = _on_line(before, last, remaining / current_change)
        return self._solve(guess.with_value("current", current), "amplitude")

    def _solve(self, guess: FieldState, free: Variable) -> FieldState:
        state = solve_state(self.interaction, guess, free, SEARCH_TOLERANCE)
        unit, unit_guess = (each.profile / np.linalg.norm(each.profile) for each in (state, guess))
        if np.linalg.norm(unit - unit_guess) > _MAX_DISTANCE_FROM_GUESS:
            raise NotConverged
        return state


def _on_line(first: FieldState, second: FieldState, intervals: float) -> FieldState:
    """Return the guess that lies so many intervals beyond the second state."""
    start, end = as_vector(first), as_vector(second)
    return as_state(end + intervals * (end - start), second)
