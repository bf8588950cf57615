"""The growth rate as a function of the amplitude or the current, and the search for its zero.

A scan solves for the field at a sequence of values, each from a guess extrapolated from the last
two, so that it stays on one branch of solutions. Where the growth rate changes sign, it closes the
bracket. See docs/theory/beam.md. The tuning constants here are empirical.
"""

import contextlib
import itertools
import math
from collections.abc import Iterable

import attrs

from gyro.numerics import parabola_peak
from gyro_beam._field import FieldState, FreeVariable, NotConverged, Variable
from gyro_beam._steady.interaction import Interaction

# Tolerances of the field iteration: enough to compare one grid's answer with the next, and enough
# for the answer that is reported.
SEARCH_TOLERANCE = 1e-3
FINAL_TOLERANCE = 1e-4
# Far from its zero, the growth rate is needed only to this share of itself.
SCAN_RELATIVE_TOLERANCE = 0.04
# A zero beside which the growth rate reaches this value is isolated.
CLEAR_GROWTH_RATE = 0.02

_CURRENT_RATIO = 1.4  # between the steps of a ramp of current
_NEGLIGIBLE_CURRENT_SHARE = 1e-6  # of a ramp's first step; stands for zero on a logarithmic scale
# A guess lies at most two intervals beyond either of the two states from which it is made.
_GUESS_RANGE = (-2.0, 3.0)
# A step whose profile ends further than this from its guess may have jumped to another mode.
_MAX_DISTANCE_FROM_GUESS = 0.3
_MAX_HALVINGS_PER_STEP = 3
_MAX_HALVINGS_PER_SCAN = 24
# A local maximum of the growth rate above this may reach zero between the steps. It is located by
# this many parabolas at most, to this precision in the variable's logarithm.
_LOWEST_PEAK_EXAMINED = -0.2
_MAX_PARABOLAS = 4
_PEAK_PRECISION = 2e-3
_MAX_BISECTIONS = 12
_BRACKET_MARGIN = 0.02  # a zero may lie outside its bracket by this share of the bracket
# The sign of the slope at a zero is tested this far from it in the variable's logarithm, with this
# relative tolerance.
_SLOPE_TEST_STEP = 0.01
_SLOPE_TEST_RELATIVE_TOLERANCE = 0.1


@attrs.frozen(eq=False)
class GrowthZero:
    """A state whose growth rate is zero. `slope` estimates d(growth rate)/d ln(variable) there.

    It is `isolated` if no other zero lies near enough to be mistaken for it on a finer grid.
    """

    state: FieldState
    slope: float
    isolated: bool


@attrs.define(eq=False)
class GrowthScan:
    """Follows one branch of solutions as `variable` changes, and keeps the `states` on the way."""

    interaction: Interaction
    variable: Variable
    states: list[FieldState] = attrs.Factory(list)
    highest_peak: float = -math.inf  # of the local maxima of the growth rate that stayed negative
    backtracks: int = 0  # how many steps had to be taken again, shorter
    relative_tolerance: float = SCAN_RELATIVE_TOLERANCE

    def _value(self, state: FieldState) -> float:
        return state.value_of(self.variable)

    def _log_step(self, first: FieldState, second: FieldState) -> float:
        return math.log(self._value(second) / self._value(first))

    def _guess(self, first: FieldState, second: FieldState, value: float) -> FieldState:
        """Return a guess at `value`, on the line through two states."""
        share = (value - self._value(first)) / (self._value(second) - self._value(first))
        lowest, highest = _GUESS_RANGE
        share = min(max(share, lowest), highest)
        return attrs.evolve(
            first.with_value(self.variable, value),
            k=first.k + share * (second.k - first.k),
            profile=first.profile + share * (second.profile - first.profile),
        )

    def _solve(self, guess: FieldState) -> FieldState:
        return self.interaction.solve(
            guess, SEARCH_TOLERANCE, relative_tolerance=self.relative_tolerance
        )

    def solve_between(self, first: FieldState, second: FieldState, value: float) -> FieldState:
        """Return the state at a value between those of two others."""
        return self._solve(self._guess(first, second, value))

    def begin(self, guess: FieldState) -> FieldState:
        """Solve for the scan's first state, and return it."""
        self.states = [self._solve(guess)]
        return self.states[0]

    def advance(self, value: float, guess: FieldState | None = None, halvings: int = 0) -> None:
        """Append the state at `value`. If the step is too long, take it in halves."""
        last = self.states[-1]
        if guess is not None:
            guess = guess.with_value(self.variable, value)
        elif len(self.states) > 1:
            guess = self._guess(self.states[-2], last, value)
        else:
            guess = last.with_value(self.variable, value)
        state = None
        with contextlib.suppress(NotConverged):
            state = self._solve(guess)
        jumped = state is None or self.interaction.distance(state, guess) > _MAX_DISTANCE_FROM_GUESS
        may_halve = halvings < _MAX_HALVINGS_PER_STEP and self.backtracks < _MAX_HALVINGS_PER_SCAN
        if jumped and may_halve:
            self.backtracks += 1
            with contextlib.suppress(NotConverged):
                self.advance((value + self._value(last)) / 2, halvings=halvings + 1)
                self.advance(value, halvings=halvings + 1)
                return
        # Where the branch folds back, no shorter step gets through, so the jump is accepted.
        if state is None:
            raise NotConverged
        self.states.append(state)

    def first_zero(self, values: Iterable[float]) -> GrowthZero | None:
        """Go through the values until the growth rate changes sign. May raise NotConverged."""
        for value in values:
            first_new = len(self.states)
            self.advance(value)
            for index in range(first_new, len(self.states)):
                before, state = self.states[index - 1 : index + 1]
                if (before.growth_rate > 0) != (state.growth_rate > 0):
                    return self.close_bracket(before, state)
                if index > 1 and (
                    bracket := self._bracket_at_peak(*self.states[index - 2 : index + 1])
                ):
                    return self.close_bracket(*bracket)
        return None

    def _bracket_at_peak(
        self, first: FieldState, top: FieldState, last: FieldState
    ) -> tuple[FieldState, FieldState] | None:
        """Return a bracket if the growth rate has a maximum above zero between three damped states.

        Near the edge of hard excitation, the range in which the field grows is narrower than a
        step. The maximum is found by successive parabolic interpolation.
        """
        to_exceed = max(first.growth_rate, last.growth_rate, _LOWEST_PEAK_EXAMINED)
        if not to_exceed < top.growth_rate < 0:
            return None
        for _ in range(_MAX_PARABOLAS):
            offset, _ = parabola_peak(
                [self._log_step(top, state) for state in (first, top, last)],
                [state.growth_rate for state in (first, top, last)],
            )
            if abs(offset) < _PEAK_PRECISION:
                break
            ahead = offset * self._log_step(top, last) > 0
            guess = self._guess(top, last if ahead else first, self._value(top) * math.exp(offset))
            trial = self._solve(guess)
            if trial.growth_rate > 0:
                return (top if ahead else first), trial
            if trial.growth_rate > top.growth_rate:
                first, top, last = (top, trial, last) if ahead else (first, trial, top)
            else:
                first, last = (first, trial) if ahead else (trial, last)
        self.highest_peak = max(self.highest_peak, top.growth_rate)
        return None

    def close_bracket(self, first: FieldState, second: FieldState) -> GrowthZero:
        """Return the zero between two states whose growth rates differ in sign.

        The iteration seeks it directly, with the variable free, from the secant's estimate. If that
        fails or finds another zero, the bracket is bisected before the next try.
        """
        damped, growing = sorted((first, second), key=lambda state: state.growth_rate)
        isolated = growing.growth_rate > CLEAR_GROWTH_RATE
        # Unless the zero is isolated, another may lie just beyond the growing end.
        furthest = 1 + _BRACKET_MARGIN if isolated else 1
        for _ in range(_MAX_BISECTIONS):
            width, rise = self._log_step(damped, growing), growing.growth_rate - damped.growth_rate
            slope, share = rise / width, -damped.growth_rate / rise
            guess = self._guess(damped, growing, self._value(damped) * math.exp(share * width))
            with contextlib.suppress(NotConverged):
                free = FreeVariable(self.variable, slope)
                found = self.interaction.solve(guess, SEARCH_TOLERANCE, free=free)
                inside = -_BRACKET_MARGIN <= self._log_step(damped, found) / width <= furthest
                if inside and (isolated or has_slope_of_sign(self.interaction, found, free)):
                    return GrowthZero(found, slope, isolated)
            guess = self._guess(damped, growing, self._value(damped) * math.exp(width / 2))
            middle = self.interaction.solve(guess, FINAL_TOLERANCE)
            damped, growing = (damped, middle) if middle.growth_rate > 0 else (middle, growing)
        raise NotConverged


def has_slope_of_sign(interaction: Interaction, zero: FieldState, free: FreeVariable) -> bool:
    """Return whether the growth rate passes through this zero with the sign of `free.slope`.

    In amplitude, that tells the stable zero of Eq. (B18) from the unstable one beside it.
    """
    toward_damping = math.exp(-math.copysign(_SLOPE_TEST_STEP, free.slope))
    guess = zero.with_value(free.name, zero.value_of(free.name) * toward_damping)
    beside = interaction.solve(
        guess, FINAL_TOLERANCE, relative_tolerance=_SLOPE_TEST_RELATIVE_TOLERANCE
    )
    return beside.growth_rate < 0


def begin_current_ramp(scan: GrowthScan, amplitude: float, up_to: float) -> list[float]:
    """Start a scan in current at the cold mode, and return the steps that lead it to `up_to`."""
    first = scan.interaction.small_current(amplitude)
    negligible = _NEGLIGIBLE_CURRENT_SHARE * min(first, up_to)
    scan.states = [attrs.evolve(scan.interaction.cold, amplitude=amplitude, current=negligible)]
    # Whole powers of the ratio, so that neighbouring designs take the same steps.
    powers = itertools.count(math.floor(math.log(first, _CURRENT_RATIO)))
    currents = (_CURRENT_RATIO**power for power in powers)
    return [*itertools.takewhile(lambda current: current < up_to, currents), up_to]
