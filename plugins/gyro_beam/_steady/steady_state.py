"""The steady oscillation, soft or hard, with its error controlled.

`amplitude_search` finds the strongest state on the coarsest grid, and `weaker_states` the others.
Each is then continued onto finer grids, with more electrons, until its power converges. See
docs/theory/beam.md.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator

import attrs

import gyro
from gyro.numerics import converge
from gyro_beam._field import Cavity, FieldState, NotConverged
from gyro_beam._steady.amplitude_search import (
    AmplitudeSearch,
    ascend_from_threshold,
    repeat_near_peak,
    search_amplitudes,
)
from gyro_beam._steady.branch import Branch
from gyro_beam._steady.circuit_interaction import CircuitInteraction
from gyro_beam._steady.continuation import continue_to_finer
from gyro_beam._steady.error_control import (
    final_tolerance,
    refinements,
    relative_change,
    unconverged_warning,
)
from gyro_beam._steady.growth_scan import SEARCH_TOLERANCE, GrowthZero
from gyro_beam._steady.interaction import Interaction
from gyro_beam._steady.threshold import Threshold
from gyro_beam._steady.warm_start import WarmStart
from gyro_beam._steady.weaker_states import find_weaker_states
from gyro_beam._tube import BeamSolver

# A growth rate that peaks above this may cross zero on a finer grid. Empirical.
_MARGINAL_GROWTH_RATE = -0.03
# A weaker state lies where the growth rate is flat, so that its power converges slowly, and it
# matters less. It gets this many times the tolerance, and at most this many refinements.
_WEAKER_TOLERANCE_FACTOR = 5
_MAX_WEAKER_REFINEMENTS = 2
# Below the start current, a weak field that grows faster than this is another axial mode's. Chosen
# to lie well above the error of the coarsest grid.
_ANOTHER_MODES_GROWTH_RATE = 0.1
_SAME_POWER = 0.05  # two states within this share of each other are one, on different grids


@attrs.frozen(eq=False)
class StableState:
    """A steady state that is stable in amplitude, as the finest `interaction` found it.

    `error` is the relative change of the power in the last refinement.
    """

    interaction: CircuitInteraction
    state: FieldState
    error: float


@attrs.frozen(kw_only=True, eq=False)
class Oscillation:
    """All `stable_states`, from the strongest, and the finest `interaction` of the search for it.

    `from_noise` is the one into which a weak field grows. It is None if a weak field is damped, or
    could not be followed. Only a state that was followed from its threshold has a `branch`.
    """

    interaction: CircuitInteraction
    stable_states: tuple[StableState, ...] = ()
    from_noise: StableState | None = None
    branch: Branch | None = None
    warnings: tuple[str, ...]

    @property
    def state(self) -> FieldState | None:
        """The strongest steady state, or None if there is none."""
        return self.stable_states[0].state if self.stable_states else None


@attrs.frozen(eq=False, slots=False)
class _Answer:
    """The steady state at one resolution, if any, and the last search that led to it."""

    interaction: Interaction
    search: AmplitudeSearch
    zero: GrowthZero | None

    @functools.cached_property
    def power(self) -> float:
        """All the power that the field loses, which is what the beam gives it, in W."""
        if self.zero is None:
            return 0.0
        state = self.zero.state
        return self.interaction.equations.power_lost(state.k.real, state.amplitude * state.profile)

    @property
    def is_marginal(self) -> bool:
        """Whether a finer grid may show a steady state that this search narrowly missed."""
        return self.search.highest_peak > _MARGINAL_GROWTH_RATE


def find_oscillation(
    inputs: BeamSolver,
    cavity: Cavity,
    threshold: Threshold,
    tolerance: float,
    warm_start: WarmStart | None = None,
) -> Oscillation:
    """Search on the coarsest grid, then refine until the power moves by less than `tolerance`."""
    coarsest = Interaction.coarsest(inputs, cavity, warm_start)
    search = search_amplitudes(coarsest, threshold)
    first = _Answer(coarsest, search, search.zero)
    answer, error = first, 0.0
    # A field that is clearly damped at every amplitude needs no finer grid.
    if answer.zero or answer.is_marginal:
        result = converge(_ever_finer_answers(answer), _change_in_power, tolerance)
        answer, error = result.answer, result.error
    warnings = list(_warnings(answer, error, tolerance))
    if answer.zero is None:
        return Oscillation(interaction=answer.interaction, warnings=tuple(warnings))

    # The coarsest grid serves for the weaker states, unless a finer one changed the picture.
    starts = [first, answer] if answer.search is search and answer is not first else [answer]
    states = _StableStates(answer, error, _WEAKER_TOLERANCE_FACTOR * tolerance)
    weak_growth_rate = states.add_weaker(starts)
    if weak_growth_rate is None:
        warnings.append(
            "The iteration stalled at some amplitudes below this state's, so stable_states may "
            "lack a weaker one."
        )
    from_noise = states.reached_from_noise(weak_growth_rate)
    strongest, *other_powers = states.by_power
    powers = [strongest, *sorted(other_powers, reverse=True)]
    return Oscillation(
        interaction=answer.interaction,
        stable_states=tuple(states.by_power[power] for power in powers),
        from_noise=from_noise,
        warnings=tuple(warnings),
    )


class _StableStates:
    """Gathers the stable states, each refined to `tolerance`, beginning with the strongest."""

    def __init__(self, strongest: _Answer, error: float, tolerance: float) -> None:
        self.strongest, self.tolerance = strongest, tolerance
        self.by_power: dict[float, StableState] = {}
        self._add(strongest, error)

    def _add(self, answer: _Answer, error: float) -> StableState:
        """Keep an answer's state and return it; or return the same state, if that is known."""
        assert answer.zero is not None
        for power, known in self.by_power.items():
            if relative_change(answer.power, power) < _SAME_POWER:
                return known
        self.by_power[answer.power] = StableState(answer.interaction, answer.zero.state, error)
        return self.by_power[answer.power]

    def _refine(
        self, interaction: Interaction, zero: GrowthZero, number: int
    ) -> tuple[_Answer, float]:
        """Return a zero on finer grids, and its error, which is infinite if none has it.

        The weakest state has the `number` 1.
        """

        # An error in the growth rate moves the zero's logarithm by that error over the slope.
        iteration_tolerance = SEARCH_TOLERANCE * min(abs(zero.slope), 1)

        def ever_finer() -> Iterator[_Answer]:
            coarse = attrs.evolve(interaction, state_number=number)
            answer = _Answer(coarse, self.strongest.search, zero)
            yield answer
            for _, fine in itertools.islice(refinements(coarse), _MAX_WEAKER_REFINEMENTS):
                assert answer.zero is not None
                finer = continue_to_finer(
                    answer.zero, answer.interaction, fine, "amplitude", iteration_tolerance
                )
                if finer is None:
                    return
                yield (answer := _Answer(fine, answer.search, finer))

        result = converge(ever_finer(), _change_in_power, self.tolerance)
        return result.answer, result.error

    def add_weaker(self, starts: list[_Answer]) -> float | None:
        """Scan below each of these in turn until a scan is clear; return a weak field's growth."""
        for start in starts:
            assert start.zero is not None
            warm = start.search.is_continued
            weaker = find_weaker_states(start.interaction, start.zero.state, warm=warm)
            if weaker.is_marginal and start is not starts[-1]:
                continue
            refined = [
                self._refine(start.interaction, zero, number)
                for number, zero in enumerate(reversed(weaker.zeros), 1)
            ]
            if all(math.isfinite(error) for _, error in refined):
                break
        for answer, error in refined:
            self._add(answer, error)
        return weaker.weak_growth_rate

    def reached_from_noise(self, weak_growth_rate: float | None) -> StableState | None:
        """Return the state at which a weak field stops growing, and add it if it is a new one."""
        interaction, threshold = self.strongest.interaction, self.strongest.search.threshold
        is_above_threshold = interaction.inputs.beam.current > (threshold.current or math.inf)
        least_growth_rate = 0 if is_above_threshold else _ANOTHER_MODES_GROWTH_RATE
        if weak_growth_rate is not None and weak_growth_rate > least_growth_rate:
            return self.by_power[min(self.by_power)]
        with contextlib.suppress(NotConverged):
            if zero := ascend_from_threshold(interaction, threshold):
                return self._add(*self._refine(interaction, zero, number=1))
        return None


def _ever_finer_answers(answer: _Answer) -> Iterator[_Answer]:
    """Yield the coarsest answer, then one for each refinement: by continuation if that is safe."""
    yield answer
    for _, fine in refinements(answer.interaction):
        search = answer.search
        zero = None if answer.is_marginal else _continue(answer, fine)
        if zero is None:
            if answer.zero:
                search = search_amplitudes(fine, search.threshold)
            else:
                search = repeat_near_peak(search, fine)
            # On its own grid, this brings the search's zero to the final tolerance.
            zero = _continue(_Answer(fine, search, search.zero), fine) or search.zero
        answer = _Answer(fine, search, zero)
        yield answer


def _continue(answer: _Answer, fine: Interaction) -> GrowthZero | None:
    """Return an answer's steady state at the resolution of `fine`, to the final tolerance."""
    if answer.zero is None:
        return None
    tolerance = final_tolerance(answer.power / fine.inputs.beam.power)
    return continue_to_finer(answer.zero, answer.interaction, fine, "amplitude", tolerance)


def _change_in_power(finer: _Answer, coarser: _Answer) -> float:
    """Return the power's relative change; without a power, 0 if its absence is confirmed."""
    if finer.power and coarser.power:
        return relative_change(finer.power, coarser.power)
    if finer.power or coarser.power:
        return math.inf
    # Confirmed if the peak of the growth rate would stay negative after a second such change.
    coarser_peak = max(coarser.search.highest_peak, _MARGINAL_GROWTH_RATE)
    return 0.0 if 2 * finer.search.highest_peak < coarser_peak else math.inf


def _warnings(answer: _Answer, error: float, tolerance: float) -> Iterator[str]:
    if error > tolerance:
        yield unconverged_warning("power" if answer.zero else "absence of oscillation", error)
    if answer.is_marginal:
        yield (
            f"The design is at the edge of {'a stronger state' if answer.zero else 'oscillation'}: "
            f"the beam makes up all but {-answer.search.highest_peak:.1%} of the losses. A little "
            "more current or field may cross it."
        )
    if answer.search.stalled_amplitudes:
        yield gyro.Alarm(
            "The iteration stalled at some amplitudes above this state's, so a stronger steady "
            "state may exist. Try a higher resolution."
        )
