"""The steady oscillation, soft or hard, with its error controlled.

`amplitude_search` finds it on the coarsest grid. It is then continued onto finer grids, with more
electrons, until its power converges. See docs/theory/beam.md.
"""

import functools
import math
from collections.abc import Iterator

import attrs

from gyro.numerics import converge
from gyro_beam._steady.amplitude_search import AmplitudeSearch, repeat_near_peak, search_amplitudes
from gyro_beam._steady.cavity import Cavity
from gyro_beam._steady.continuation import continue_to_finer
from gyro_beam._steady.error_control import refinements, relative_change, unconverged_warning
from gyro_beam._steady.field_state import FieldState
from gyro_beam._steady.growth_scan import FINAL_TOLERANCE, GrowthZero
from gyro_beam._steady.interaction import Interaction
from gyro_beam._steady.threshold import Threshold
from gyro_beam._steady.warm_start import WarmStart
from gyro_beam._tube import BeamSolver

# A growth rate that peaks above this may cross zero on a finer grid. Empirical.
_MARGINAL_GROWTH_RATE = -0.03
# At a low efficiency the beam's current is nearly all reactive, so its work needs more digits.
# Below this efficiency the tolerance falls in proportion, down to this share. Both are empirical.
_LOW_EFFICIENCY = 0.2
_LEAST_TOLERANCE_SHARE = 0.02


@attrs.frozen(kw_only=True, eq=False)
class Oscillation:
    """The steady state, or None if there is none, as the finest `interaction` found it.

    `error` is the relative change of the power in the last refinement.
    """

    interaction: Interaction
    state: FieldState | None
    error: float
    warnings: tuple[str, ...]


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
    answer, error = _Answer(coarsest, search, search.zero), 0.0
    # A field that is clearly damped at every amplitude needs no finer grid.
    if answer.zero or answer.is_marginal:
        result = converge(_ever_finer_answers(answer), _change_in_power, tolerance)
        answer, error = result.answer, result.error
    return Oscillation(
        interaction=answer.interaction,
        state=answer.zero.state if answer.zero else None,
        error=error,
        warnings=tuple(_warnings(answer, error, tolerance)),
    )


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
    efficiency = answer.power / fine.inputs.beam.power
    share = min(max(efficiency / _LOW_EFFICIENCY, _LEAST_TOLERANCE_SHARE), 1)
    tolerance = FINAL_TOLERANCE * share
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
        yield (
            "The iteration stalled at some amplitudes above this state's, so a stronger steady "
            "state may exist. Try a higher resolution."
        )
