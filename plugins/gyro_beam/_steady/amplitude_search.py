"""The search for the strongest stable steady state, at one resolution.

It steps down in amplitude from the highest that the beam's power allows, to the first zero of the
growth rate. A search from below would miss hard excitation, in which weak fields are damped. See
docs/theory/beam.md. The tuning constants here are empirical.
"""

import contextlib
import math

import attrs
import numpy as np

import gyro
from gyro_beam._field import FieldState, NotConverged
from gyro_beam._steady.continuation import continue_from_previous_design, store_for_next_design
from gyro_beam._steady.growth_scan import (
    SCAN_RELATIVE_TOLERANCE,
    SEARCH_TOLERANCE,
    GrowthScan,
    GrowthZero,
    begin_current_ramp,
)
from gyro_beam._steady.interaction import Interaction
from gyro_beam._steady.threshold import Threshold

# The amplitudes of the descent, as shares of `max_amplitude`. Their squares are about the
# efficiency of a steady state there, so the last few cover the first watts.
RELATIVE_AMPLITUDES = np.concatenate([0.85 ** np.arange(18), [0.045, 0.03, 0.02, 0.01, 1e-3]])
_MAX_STALLS = 4  # amplitudes at which the iteration may fail before the descent is given up
# The ratio of successive steps upward, in amplitude or in current, and their number in amplitude.
_ASCENT_RATIO = 1.2
_MAX_ASCENT_STEPS = 59
# A state that overlaps the cold mode by less than this may belong to another axial mode.
_LEAST_COLD_OVERLAP = 0.8
# A finer grid repeats a failed search where the growth rate was above this, and a step either side.
_NEARLY_GROWING = -0.3
_REPEAT_MARGIN = 1.2


def max_amplitude(interaction: Interaction) -> float:
    """Return the amplitude at which the cold mode would lose all the beam's power, Eq. (B23)."""
    cold = interaction.cold
    loss_at_one_volt = interaction.equations.power_lost(cold.k.real, cold.profile)
    margin = interaction.cavity.amplitude_margin
    return margin * math.sqrt(interaction.inputs.beam.power / loss_at_one_volt)


@attrs.define(eq=False)
class AmplitudeSearch:
    """One search and its outcome: `zero` is the steady state, or None if there is none."""

    interaction: Interaction
    threshold: Threshold
    zero: GrowthZero | None = None
    # The nearest that the growth rate came to zero from below: at a local maximum, or at the end.
    highest_peak: float = -math.inf
    stalled_amplitudes: list[float] = attrs.Factory(list)
    states: list[FieldState] = attrs.Factory(list)  # of the descent, from the highest amplitude
    is_continued: bool = False  # whether the zero came from the last design's, with no descent

    def run(self) -> None:
        """Find the zero of Eq. (B18) that has the highest amplitude. May raise NotConverged."""
        interaction = self.interaction
        self.zero = continue_from_previous_design(interaction, "amplitude")
        if self.zero:
            self.is_continued = True
            return
        amplitudes = list(max_amplitude(interaction) * RELATIVE_AMPLITUDES)
        while amplitudes and not self.zero and len(self.stalled_amplitudes) <= _MAX_STALLS:
            amplitudes = self._descend(amplitudes)
        if self.zero is None:
            self.zero = ascend_from_threshold(interaction, self.threshold)

    def _descend(self, amplitudes: list[float]) -> list[float]:
        """Go down until the field grows. After a stall, return the amplitudes that are left."""
        highest, *lower = amplitudes
        try:
            first = _state_from_cold_mode(self.interaction, highest)
        except NotConverged:
            self.stalled_amplitudes.append(highest)
            return lower
        if self.stalled_amplitudes and first.growth_rate < 0:
            self._retry_last_stall(first)
        scan = GrowthScan(self.interaction, "amplitude", [first])
        try:
            self.zero = _ascend(scan) if first.growth_rate > 0 else scan.first_zero(lower)
        except NotConverged:
            # The descent may have jumped onto a growing mode, which has a zero of its own.
            if growing := [state for state in scan.states if state.growth_rate > 0]:
                with contextlib.suppress(NotConverged):
                    self.zero = _ascend(GrowthScan(self.interaction, "amplitude", growing[:1]))
                    return []
                self.stalled_amplitudes.append(growing[0].amplitude)
            return [amplitude for amplitude in lower if amplitude < scan.states[-1].amplitude]
        else:
            if self.zero is None:
                self.highest_peak = max(self.highest_peak, scan.states[-1].growth_rate)
        finally:
            self.highest_peak = max(self.highest_peak, scan.highest_peak)
            self.states += scan.states
            store_for_next_design(scan, None if self.stalled_amplitudes else self.zero)
        return []

    def _retry_last_stall(self, below: FieldState) -> None:
        """Approach the last amplitude that stalled from below, and clear it if it is damped."""
        scan = GrowthScan(self.interaction, "amplitude", [below])
        with contextlib.suppress(NotConverged):
            scan.advance(self.stalled_amplitudes[-1])
            if all(state.growth_rate < 0 for state in scan.states):
                self.stalled_amplitudes.pop()


def ascend_from_threshold(interaction: Interaction, threshold: Threshold) -> GrowthZero | None:
    """Return the state into which the threshold's field grows, or None if it is damped.

    The current rises from the threshold to the design's, and then the amplitude. The beam may have
    turned the weak field into one that a descent does not reach. May raise NotConverged.
    """
    start, current = threshold.state, interaction.inputs.beam.current
    if start is None or start.current >= current:
        return None
    weak = interaction.cavity.resample(start, threshold.grid_level, interaction.grid_level)
    below_the_descent = max_amplitude(interaction) * RELATIVE_AMPLITUDES[-1] / 10
    ramp = GrowthScan(interaction, "current")
    ramp.begin(weak.with_value("amplitude", below_the_descent))
    steps = math.ceil(math.log(current / weak.current, _ASCENT_RATIO))
    for next_current in np.geomspace(weak.current, current, steps + 1)[1:]:
        ramp.advance(next_current)
    if ramp.states[-1].growth_rate <= 0:
        return None
    return _ascend(GrowthScan(interaction, "amplitude", ramp.states[-1:]))


def _ascend(scan: GrowthScan) -> GrowthZero:
    """Raise the amplitude of a growing field until it saturates."""
    factors = _ASCENT_RATIO ** np.arange(1, _MAX_ASCENT_STEPS + 1)
    zero = scan.first_zero(scan.states[-1].amplitude * factors)
    if zero is None:
        raise NotConverged
    return zero


def _state_from_cold_mode(interaction: Interaction, amplitude: float) -> FieldState:
    """Return the state that the cold mode turns into at this amplitude and the full current.

    If one step does not get there, the current is ramped up from zero.
    """
    current = interaction.inputs.beam.current
    with contextlib.suppress(NotConverged):
        guess = attrs.evolve(interaction.cold, amplitude=amplitude, current=current)
        state = interaction.solve(
            guess, SEARCH_TOLERANCE, relative_tolerance=SCAN_RELATIVE_TOLERANCE
        )
        if abs(interaction.cold_overlap(state.profile)) > _LEAST_COLD_OVERLAP:
            return state
    ramp = GrowthScan(interaction, "current")
    for next_current in begin_current_ramp(ramp, amplitude, current):
        ramp.advance(next_current)
    return ramp.states[-1]


def search_amplitudes(interaction: Interaction, threshold: Threshold) -> AmplitudeSearch:
    """Return a finished search. A stall is an error, lest it be taken for no oscillation."""
    search = AmplitudeSearch(interaction, threshold)
    with contextlib.suppress(NotConverged):
        search.run()
        if search.zero or not search.stalled_amplitudes:
            return search
    if interaction.cavity.reflection is not None:
        raise gyro.SolverError(
            "the iteration for the field stalled, so it is not known whether the tube oscillates. "
            "A strong or distant load can allow several states, or no steady one: follow the tube "
            "in time with the start-up solver"
        )
    raise gyro.SolverError(
        "the iteration for the field stalled, so it is not known whether the tube oscillates. That "
        "happens where the current is far above the start current of this or another axial mode, "
        "or the Q is very low. Lower the current, or try axial_index: auto or a higher "
        "resolution. For a backward-wave oscillator, set output_end: gun"
    )


def repeat_near_peak(coarse: AmplitudeSearch, fine: Interaction) -> AmplitudeSearch:
    """Repeat a search that found nothing at a finer resolution, where the field nearly grew."""
    amplitudes = [state.amplitude for state in coarse.states if state.growth_rate > _NEARLY_GROWING]
    near = []
    if amplitudes:
        lowest, highest = amplitudes[-1] / _REPEAT_MARGIN, amplitudes[0] * _REPEAT_MARGIN
        near = [state for state in coarse.states if lowest <= state.amplitude <= highest]
    if near:
        scan = GrowthScan(fine, "amplitude")
        guess = fine.cavity.resample(near[0], coarse.interaction.grid_level, fine.grid_level)
        with contextlib.suppress(NotConverged):
            if scan.begin(guess).growth_rate < 0:
                zero = scan.first_zero(state.amplitude for state in near[1:])
                rates = [state.growth_rate for state in scan.states]
                peak = -math.inf if zero else max(scan.highest_peak, *rates)
                return AmplitudeSearch(fine, coarse.threshold, zero, peak, states=scan.states)
    return search_amplitudes(fine, coarse.threshold)


def growth_curve(interaction: Interaction) -> list[FieldState]:
    """Return the states at all amplitudes, from the highest down, as far as they converge."""
    highest, *lower = max_amplitude(interaction) * RELATIVE_AMPLITUDES
    scan = GrowthScan(interaction, "amplitude")
    with contextlib.suppress(NotConverged):
        scan.states.append(_state_from_cold_mode(interaction, highest))
        for amplitude in lower:
            scan.advance(amplitude)
    return scan.states
