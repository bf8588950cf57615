"""The stable steady state of largest amplitude, soft or hard, to a given tolerance."""

import contextlib
import math

import attrs
import numpy as np

import gyro
from gyro_beam._steady.cavity import Cavity
from gyro_beam._steady.continuation import follow, remember, resume
from gyro_beam._steady.growth_scan import EXACT, ROUGH, Crossing, GrowthScan
from gyro_beam._steady.interaction import Interaction, first_level
from gyro_beam._steady.iteration import NotConverged, State
from gyro_beam._steady.threshold import MAX_REFINEMENTS, Threshold, rising_currents, unconverged
from gyro_beam._steady.warm_start import WarmStart
from gyro_beam._tube import BeamSolver

# Amplitudes over that at which the cold mode would lose all the beam's power. Their squares are
# about the efficiency of a steady state there, so the last few cover the first watts.
_LADDER = np.concatenate([0.85 ** np.arange(18), [0.045, 0.03, 0.02, 0.01, 1e-3]])
# A growth rate that peaks this near to zero may cross it on a finer grid.
_MARGINAL = -0.03
_WORTH_A_SECOND_LOOK = -0.3
_MAX_GAPS = 4


@attrs.frozen(kw_only=True, eq=False)
class Oscillation:
    """The steady state, or None if there is none, as the last `interaction` found it.

    `error` is the relative change of the power in the last refinement.
    """

    interaction: Interaction
    state: State | None
    error: float
    warnings: tuple[str, ...]


@attrs.define(eq=False)
class _Search:
    """A search from above: one from below would miss hard excitation."""

    interaction: Interaction
    threshold: Threshold
    crossing: Crossing | None = None
    peak: float = -math.inf
    gaps: list[float] = attrs.Factory(list)  # the rungs at which the iteration stalled
    states: list[State] = attrs.Factory(list)  # all that were met, from the highest amplitude

    def run(self) -> "_Search":
        interaction = self.interaction
        self.crossing = resume(interaction, "amplitude")
        if self.crossing:
            return self
        top = _top_amplitude(interaction)
        rungs = [] if interaction.cavity.known_start else list(top * _LADDER)
        while rungs and self.crossing is None:
            rungs = self._descend(rungs, top)
            if len(self.gaps) > _MAX_GAPS:
                break
        start_current = self.threshold.current
        if (
            self.crossing is None
            and start_current
            and start_current < interaction.tube.beam.current
        ):
            self._climb_from_threshold(top)
        return self

    def _descend(self, rungs: list[float], top: float) -> list[float]:
        """Go down until the growth turns positive; after a stall, return the rungs left."""
        try:
            first = _entry(self.interaction, rungs[0])
        except NotConverged:
            self.gaps.append(rungs[0] / top)
            return rungs[1:]
        if self.gaps and first.growth < 0:
            self._fill_gap(first, top)
        scan = GrowthScan(self.interaction, "amplitude", [first])
        try:
            self.crossing = (
                self._climb(scan) if first.growth > 0 else scan.first_crossing(rungs[1:])
            )
        except NotConverged:
            # The descent may have jumped onto a growing mode, which has a crossing of its own.
            if growing := [state for state in scan.states if state.growth > 0]:
                with contextlib.suppress(NotConverged):
                    self.crossing = self._climb(
                        GrowthScan(self.interaction, "amplitude", growing[:1])
                    )
                    return []
                self.gaps.append(growing[0].amplitude / top)
            return [rung for rung in rungs[1:] if rung < scan.states[-1].amplitude]
        else:
            self.peak = max(self.peak, -math.inf if self.crossing else scan.states[-1].growth)
        finally:
            self.peak = max(self.peak, scan.peak)
            self.states += scan.states
            remember(scan, None if self.gaps else self.crossing)
        return []

    def _fill_gap(self, below: State, top: float) -> None:
        """Try the last rung that stalled from below."""
        scan = GrowthScan(self.interaction, "amplitude", [below])
        with contextlib.suppress(NotConverged):
            scan.advance(self.gaps[-1] * top)
            if all(state.growth < 0 for state in scan.states):
                self.gaps.pop()

    def _climb(self, scan: GrowthScan) -> Crossing:
        crossing = scan.first_crossing(scan.states[-1].amplitude * 1.2 ** np.arange(1, 60))
        if crossing is None:
            raise NotConverged
        return crossing

    def _climb_from_threshold(self, top: float) -> None:
        """The beam may have turned the weak field into one that the descent does not reach."""
        interaction, threshold = self.interaction, self.threshold
        assert threshold.state is not None
        weak = interaction.cavity.carry(threshold.state, threshold.level, interaction.level)
        ramp = GrowthScan(interaction, "current")
        ramp.begin(weak.holding("amplitude", top * _LADDER[-1] / 10))
        current = interaction.tube.beam.current
        steps = math.ceil(math.log(current / weak.current, 1.2))
        for step in np.geomspace(weak.current, current, steps + 1)[1:]:
            ramp.advance(step)
        if ramp.states[-1].growth > 0:
            self.crossing = self._climb(GrowthScan(interaction, "amplitude", ramp.states[-1:]))


def _top_amplitude(interaction: Interaction) -> float:
    """Return the amplitude at which the cold mode would lose all the beam's power."""
    cold = interaction.cold
    return math.sqrt(
        interaction.tube.beam.power / interaction.equations.power_lost(cold.k.real, cold.shape)
    )


def growth_curve(interaction: Interaction) -> list[State]:
    """Return the states at all amplitudes, from the highest down, as far as they converge."""
    rungs = _top_amplitude(interaction) * _LADDER
    scan = GrowthScan(interaction, "amplitude")
    if interaction.cavity.known_start:
        return []
    with contextlib.suppress(NotConverged):
        scan.states.append(_entry(interaction, rungs[0]))
        for rung in rungs[1:]:
            scan.advance(rung)
    return scan.states


def _entry(interaction: Interaction, amplitude: float) -> State:
    """Return the state that the cold mode turns into at this amplitude and the full current."""
    current = interaction.tube.beam.current
    with contextlib.suppress(NotConverged):
        guess = attrs.evolve(interaction.cold, amplitude=amplitude, current=current)
        state = interaction.settle(guess, ROUGH, slack=0.04)
        if abs(interaction.overlap(state.shape)) > 0.8:
            return state
    ramp = GrowthScan(interaction, "current")
    for step in rising_currents(ramp, amplitude, current):
        ramp.advance(step)
    return ramp.states[-1]


def _power(interaction: Interaction, crossing: Crossing | None) -> float:
    if crossing is None:
        return 0.0
    state = crossing.state
    return interaction.equations.power_lost(state.k.real, state.amplitude * state.shape)


def _polish(crossing: Crossing, coarse: Interaction, fine: Interaction) -> Crossing | None:
    # At a low efficiency the beam's current is nearly all reactive, and its work needs more digits.
    efficiency = _power(coarse, crossing) / coarse.tube.beam.power
    return follow(crossing, coarse, fine, "amplitude", EXACT * min(max(5 * efficiency, 0.02), 1))


def _search(interaction: Interaction, threshold: Threshold) -> _Search:
    with contextlib.suppress(NotConverged):
        search = _Search(interaction, threshold).run()
        if search.crossing or not search.gaps:
            return search
    raise gyro.SolverError(
        "the iteration for the field stalled, so it is not known whether the tube oscillates. That "
        "happens where the current is far above the start current of this or another axial mode, "
        "or the Q is very low. Lower the current, or try axial_index: auto or a higher resolution"
    )


def _look_again(search: _Search, fine: Interaction) -> _Search:
    """Repeat a search that found nothing at a finer resolution, where it came near to growth."""
    close = [state.amplitude for state in search.states if state.growth > _WORTH_A_SECOND_LOOK]
    near = [s for s in search.states if close and close[-1] / 1.2 <= s.amplitude <= close[0] * 1.2]
    scan = GrowthScan(fine, "amplitude")
    with contextlib.suppress(NotConverged):
        if (
            near
            and scan.begin(fine.cavity.carry(near[0], search.interaction.level, fine.level)).growth
            < 0
        ):
            crossing = scan.first_crossing(state.amplitude for state in near[1:])
            peak = -math.inf if crossing else max(scan.peak, *(s.growth for s in scan.states))
            return _Search(fine, search.threshold, crossing, peak, states=scan.states)
    return _search(fine, search.threshold)


def find_oscillation(
    tube: BeamSolver,
    cavity: Cavity,
    threshold: Threshold,
    tolerance: float,
    hints: WarmStart | None = None,
) -> Oscillation:
    """Search on the coarsest grid, then refine until the power moves by less than `tolerance`."""
    interaction = Interaction(tube, cavity, first_level(tube, cavity), hints=hints or WarmStart())
    search = _search(interaction, threshold)
    crossing = search.crossing
    error = math.inf if crossing or search.peak > _MARGINAL else 0.0
    for _ in range(MAX_REFINEMENTS):
        if error < tolerance or not cavity.fits(interaction.level + 1):
            break
        coarse, interaction = interaction, interaction.refined()
        before, last_peak = _power(coarse, crossing), search.peak
        if crossing and search.peak < _MARGINAL:
            crossing = _polish(crossing, coarse, interaction)
        else:
            crossing = None
        if crossing is None:
            search = _search(interaction, threshold) if before else _look_again(search, interaction)
            if search.crossing:
                crossing = _polish(search.crossing, interaction, interaction) or search.crossing
        after = _power(interaction, crossing)
        if before and after:
            error = abs(after / before - 1)
        else:
            settled = not (before or after) and 2 * search.peak < max(last_peak, _MARGINAL)
            error = 0.0 if settled else math.inf
    warnings = _warnings(search, crossing is not None, error, tolerance)
    return Oscillation(
        interaction=interaction,
        state=crossing.state if crossing else None,
        error=error,
        warnings=warnings,
    )


def _warnings(search: _Search, oscillates: bool, error: float, tolerance: float) -> tuple[str, ...]:
    warnings = []
    if error >= tolerance:
        warnings.append(unconverged("power" if oscillates else "absence of oscillation", error))
    if search.peak > _MARGINAL:
        warnings.append(
            f"The design is at the edge of {'a stronger state' if oscillates else 'oscillation'}: "
            f"the beam makes up all but {-search.peak:.1%} of the losses. A little more current "
            "or field may cross it."
        )
    if search.gaps:
        warnings.append(
            "The iteration stalled at some amplitudes above this state's, so a stronger steady "
            "state may exist. Try a higher resolution."
        )
    return tuple(warnings)
