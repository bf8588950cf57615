"""The start current: the least current at which a weak field of one axial mode grows.

The cold mode is followed, at a very small amplitude, as the current rises from zero. This uses the
nonlinear equations of docs/theory/beam.md, with all the coupled modes. `gyro_beam._linear` finds
the thresholds of all axial modes at once, but for one transverse mode at a time. A mode with no
cold resonance is solved for from the threshold that it finds.
"""

import contextlib
import math
from collections.abc import Iterator

import attrs
import numpy as np

from gyro.numerics import converge
from gyro.units import format_quantity
from gyro_beam._field import BeamDrivenMode, Cavity, FieldState, NotConverged
from gyro_beam._steady.branch import threshold_near
from gyro_beam._steady.circuit_interaction import CircuitInteraction, radius_ratio
from gyro_beam._steady.continuation import (
    continue_from_previous_design,
    continue_to_finer,
    store_for_next_design,
)
from gyro_beam._steady.error_control import (
    refinements,
    relative_change,
    resolutions,
    unconverged_warning,
)
from gyro_beam._steady.frequency_scan import lowest_loaded_threshold
from gyro_beam._steady.growth_scan import GrowthScan, GrowthZero, begin_current_ramp
from gyro_beam._steady.interaction import Interaction
from gyro_beam._steady.warm_start import WarmStart
from gyro_beam._tube import BeamSolver
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER

# The search ends at the higher of these multiples of the limiting current and the design's current,
# far above any of use. With voltage depression it ends just short of the undepressed beam's limit,
# or at the design's current if that is higher.
_LIMITING_CURRENTS_SEARCHED = 20
_DESIGN_CURRENTS_SEARCHED = 10
_SHARE_OF_LIMIT_IF_DEPRESSED = 0.999
# After a stall the current rises by these factors, and this many more may stall. Empirical.
_SHORT_STEPS = 1.05 ** np.arange(1, 12)
_MAX_STALLS = 3
# A threshold under this share of another is not the same one, found more roughly. Empirical.
_DISTINCTLY_LOWER = 0.99


@attrs.frozen(kw_only=True, eq=False)
class Threshold:
    """The `state` at the start current, on the grid of `grid_level`; None if none was found.

    The mode is damped at all currents below `damped_below`, where the search ended. `error` is the
    relative change in the last refinement. The warnings say why there is no answer, or a rough one.
    """

    state: FieldState | None
    grid_level: int
    damped_below: float
    error: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    def current(self) -> float | None:
        """The start current, in A."""
        return None if self.state is None else self.state.current

    @property
    def frequency(self) -> float | None:
        """The frequency at the start current, in Hz."""
        return None if self.state is None else self.state.k.real * HERTZ_PER_WAVENUMBER


def find_threshold(
    inputs: BeamSolver,
    cavity: Cavity | BeamDrivenMode,
    tolerance: float | None = 0.01,
    up_to: float = math.inf,
    warm_start: WarmStart | None = None,
) -> Threshold:
    """Return the threshold of the cavity's mode, if it lies below the current `up_to`.

    The grid is refined until the answer moves by less than `tolerance`. With None for that, the
    answer is the coarsest grid's.
    """
    if isinstance(cavity, BeamDrivenMode):
        thresholds = _beam_driven_thresholds(inputs, cavity, up_to)
    else:
        coarsest = Interaction.coarsest(inputs, cavity, warm_start, small_signal=True)
        thresholds = _ever_finer_thresholds(coarsest, min(up_to, _highest_current(inputs, cavity)))
    if tolerance is None:
        return next(thresholds)
    result = converge(thresholds, _change_in_current, tolerance)
    if result.answer.state is None:
        return result.answer
    converged = result.error <= tolerance
    warnings = () if converged else (unconverged_warning("start current", result.error),)
    return attrs.evolve(result.answer, error=result.error, warnings=warnings)


def _highest_current(inputs: BeamSolver, cavity: Cavity) -> float:
    """Return the current at which to give up."""
    limit = inputs.beam.limiting_current(radius_ratio(inputs, cavity))
    if inputs.voltage_depression:
        return max(_SHARE_OF_LIMIT_IF_DEPRESSED * limit, inputs.beam.current)
    return max(_LIMITING_CURRENTS_SEARCHED * limit, _DESIGN_CURRENTS_SEARCHED * inputs.beam.current)


def _change_in_current(finer: Threshold, coarser: Threshold) -> float:
    if finer.current is None or coarser.current is None:
        return math.inf
    return relative_change(finer.current, coarser.current)


def _ever_finer_thresholds(coarsest: Interaction, up_to: float) -> Iterator[Threshold]:
    """Yield the threshold at each resolution, and stop after one at which there is none."""
    continued = continue_from_previous_design(coarsest, "current")
    in_range = continued is not None and continued.state.current <= up_to
    zero, threshold = _accept_or_search(continued if in_range else None, coarsest, up_to)
    yield threshold
    for coarse, fine in refinements(coarsest):
        if zero is None:
            return
        continued = continue_to_finer(zero, coarse, fine, "current")
        zero, threshold = _accept_or_search(continued, fine, up_to)
        yield threshold


def _accept_or_search(
    zero: GrowthZero | None, interaction: Interaction, up_to: float
) -> tuple[GrowthZero | None, Threshold]:
    """Return the zero and its threshold, after a full search if no zero is given."""
    level = interaction.grid_level
    scan, stalled = GrowthScan(interaction, "current"), False
    if zero is None:
        try:
            zero = _search(scan, up_to)
        except NotConverged:
            stalled = True
        reflection = interaction.cavity.reflection
        has_echo = reflection is not None and reflection.delay > 0
        if reflection and (has_echo or stalled):
            to_beat = _DISTINCTLY_LOWER * zero.state.current if zero else up_to
            zero = lowest_loaded_threshold(interaction, to_beat) or zero
        # With an echo, which threshold is the lowest can change from one design to the next.
        store_for_next_design(scan, None if has_echo or stalled else zero)
    if zero is not None:
        state = zero.state
        return zero, Threshold(
            state=state, grid_level=level, damped_below=state.current, error=math.inf
        )
    last_current = scan.states[-1].current
    warning = (
        "No start current was found: this axial mode does not start below "
        f"{format_quantity(last_current, 'A', digits=3)}"
        f"{', beyond which it could not be followed' if stalled else ''}."
    )
    return None, Threshold(
        state=None, grid_level=level, damped_below=last_current, warnings=(warning,)
    )


def _search(scan: GrowthScan, up_to: float) -> GrowthZero | None:
    """Raise the current from zero until the weak field grows: Eq. (B19)."""
    cold = scan.interaction.cold
    scan.states = [cold]  # so that a stall at once is reported at zero current
    currents = begin_current_ramp(scan, cold.amplitude, up_to)
    try:
        return scan.first_zero(currents)
    except NotConverged:
        return _resume_after_stall(scan, currents)


def _beam_driven_thresholds(
    inputs: BeamSolver, mode: BeamDrivenMode, up_to: float
) -> Iterator[Threshold]:
    """Yield the threshold at each resolution, beginning from the single-mode linear theory's."""
    last = None
    for interaction in resolutions(CircuitInteraction.coarsest(inputs, mode)):
        level = interaction.grid_level
        guess = mode.resample(*last, level) if last else mode.linear_state(level)
        with contextlib.suppress(NotConverged):
            state = threshold_near(interaction, guess)
            if state.current > up_to:
                yield Threshold(state=None, grid_level=level, damped_below=up_to)
                return
            yield Threshold(
                state=state, grid_level=level, damped_below=state.current, error=math.inf
            )
            last = state, level
    if last is None:
        warning = (
            f"With one mode and no load, a wave at {format_quantity(mode.frequency, 'Hz')} starts "
            f"at about {format_quantity(mode.linear_start_current, 'A', digits=3)}, but it could "
            "not be followed."
        )
        yield Threshold(state=None, grid_level=0, damped_below=0.0, warnings=(warning,))


def _resume_after_stall(scan: GrowthScan, currents: list[float]) -> GrowthZero | None:
    """Get past a current at which two axial modes meet: go back one step, then on in short ones."""
    scan.backtracks += 1
    if len(scan.states) > 2:
        scan.states.pop()
    highest = currents[-1]
    short = [current for current in scan.states[-1].current * _SHORT_STEPS if current < highest]
    remaining = [current for current in currents if current > max(short, default=0)]
    stalls = 0
    for current in [*short, *remaining]:
        try:
            if zero := scan.first_zero([current]):
                return zero
        except NotConverged:
            stalls += 1
            if stalls > _MAX_STALLS or current == highest:
                raise
    return None
