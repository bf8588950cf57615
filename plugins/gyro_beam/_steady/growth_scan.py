"""The growth rate along the amplitude or the current, and the point at which it crosses zero."""

import contextlib
import math
from collections.abc import Iterable

import attrs
import numpy as np

from gyro_beam._steady.interaction import Interaction
from gyro_beam._steady.iteration import Held, NotConverged, State

ROUGH = 1e-3  # enough to compare one grid's answer with the next
EXACT = 1e-4
# Far from zero, the growth rate is needed only to this share of itself.
_SLACK = 0.04
# A step whose field ends farther than this from its guess may have jumped to another mode.
_MAX_SURPRISE = 0.3
_PEAK_WORTH_A_LOOK = -0.2
_MAX_HALVINGS = 3
_MAX_HALVINGS_IN_ALL = 24


@attrs.frozen(eq=False)
class Crossing:
    """A state of zero growth. `slope` is about the growth's derivative in the held logarithm.

    It is `firm` if no other crossing lies near enough to be mistaken for it on a finer grid.
    """

    state: State
    slope: float
    firm: bool


@attrs.define(eq=False)
class GrowthScan:
    """Follows one solution as the held quantity changes, and keeps the states on the way."""

    interaction: Interaction
    held: Held
    states: list[State] = attrs.Factory(list)
    peak: float = -math.inf  # the highest local maximum of a growth rate that stayed negative
    halvings: int = 0  # how many steps were too long

    def value(self, state: State) -> float:
        return float(getattr(state, self.held))

    def _span(self, first: State, second: State) -> float:
        return math.log(self.value(second) / self.value(first))

    def _between(self, first: State, second: State, value: float) -> State:
        """Return a guess at `value`, on the line through two states."""
        share = (value - self.value(first)) / (self.value(second) - self.value(first))
        share = min(max(share, -2.0), 3.0)
        return attrs.evolve(
            first.holding(self.held, value),
            k=first.k + share * (second.k - first.k),
            shape=first.shape + share * (second.shape - first.shape),
        )

    def _settle(self, guess: State) -> State:
        return self.interaction.settle(guess, ROUGH, slack=_SLACK)

    def begin(self, guess: State) -> State:
        self.states = [self._settle(guess)]
        return self.states[0]

    def advance(self, value: float, halvings: int = 0) -> None:
        """Append the state at `value`, and any that the way there needs."""
        last = self.states[-1]
        if len(self.states) > 1:
            guess = self._between(self.states[-2], last, value)
        else:
            guess = last.holding(self.held, value)
        state = None
        with contextlib.suppress(NotConverged):
            state = self._settle(guess)
        jumped = state is None or self.interaction.distance(state, guess) > _MAX_SURPRISE
        if jumped and halvings < _MAX_HALVINGS and self.halvings < _MAX_HALVINGS_IN_ALL:
            self.halvings += 1
            with contextlib.suppress(NotConverged):
                self.advance((value + self.value(last)) / 2, halvings + 1)
                self.advance(value, halvings + 1)
                return
        # Where the branch folds back, no smaller step gets through, and the jump is the way on.
        if state is None:
            raise NotConverged
        self.states.append(state)

    def first_crossing(self, values: Iterable[float]) -> Crossing | None:
        """Go through the values until the growth changes sign. May raise NotConverged."""
        for value in values:
            known = len(self.states)
            self.advance(value)
            for index in range(known, len(self.states)):
                before, state = self.states[index - 1 : index + 1]
                if (before.growth > 0) != (state.growth > 0):
                    return self.close(before, state)
                if index > 1 and (window := self._window(*self.states[index - 2 : index + 1])):
                    return self.close(*window)
        return None

    def _window(self, first: State, top: State, last: State) -> tuple[State, State] | None:
        """Look under a local maximum for growth that the steps have jumped over."""
        if not max(first.growth, last.growth, _PEAK_WORTH_A_LOOK) < top.growth < 0:
            return None
        for _ in range(4):
            trio = (first, top, last)
            spans = [self._span(top, state) for state in trio]
            curve, slope, _ = np.polyfit(spans, [state.growth for state in trio], 2)
            offset = -slope / (2 * curve)
            if abs(offset) < 2e-3:
                break
            ahead = offset * spans[2] > 0
            guess = self._between(top, last if ahead else first, self.value(top) * math.exp(offset))
            trial = self._settle(guess)
            if trial.growth > 0:
                return (top if ahead else first), trial
            if trial.growth > top.growth:
                first, top, last = (top, trial, last) if ahead else (first, trial, top)
            else:
                first, last = (first, trial) if ahead else (trial, last)
        self.peak = max(self.peak, top.growth)
        return None

    def close(self, first: State, second: State) -> Crossing:
        """Return the crossing between two states whose growth rates differ in sign."""
        damped, growing = sorted((first, second), key=lambda state: state.growth)
        firm = growing.growth > 0.02
        for _ in range(12):
            span, rise = self._span(damped, growing), growing.growth - damped.growth
            share = -damped.growth / rise
            guess = self._between(damped, growing, self.value(damped) * math.exp(share * span))
            try:
                found = self.interaction.settle(guess, ROUGH, release=(self.held, rise / span))
                if -0.02 <= self._span(damped, found) / span <= 1 + 0.02 * firm and (
                    firm or self.is_same_kind(found, rise / span)
                ):
                    return Crossing(found, rise / span, firm)
            except NotConverged:
                pass
            middle = self._between(damped, growing, self.value(damped) * math.exp(span / 2))
            middle = self.interaction.settle(middle, ROUGH / 10)
            damped, growing = (damped, middle) if middle.growth > 0 else (middle, growing)
        raise NotConverged

    def is_same_kind(self, state: State, slope: float) -> bool:
        """Return whether the growth, which is zero in this state, has a slope of this sign."""
        damped_side = self.value(state) * math.exp(-math.copysign(0.01, slope))
        guess = state.holding(self.held, damped_side)
        return self.interaction.settle(guess, EXACT, slack=0.1).growth < 0
