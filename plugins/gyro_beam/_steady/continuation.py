"""Carrying a known crossing over to a finer grid, or to the next design of a sweep."""

import contextlib
import itertools
import math
from collections.abc import Hashable

import attrs
import numpy as np

from gyro_beam._steady.growth_scan import EXACT, ROUGH, Crossing, GrowthScan
from gyro_beam._steady.interaction import Interaction
from gyro_beam._steady.iteration import Held, Memory, NotConverged, State
from gyro_beam._steady.warm_start import Anchor, as_state, as_vector

# How far a crossing may move from the last whole search before another is due: in its shape,
# and in the logarithm of what is held.
_MAX_RESHAPING = 0.2
_MAX_DRIFT = {"amplitude": 0.1, "current": 0.5}
_MAX_PULL = 1.0  # in Re k, over the cold mode's Im k
_SAFELY_DAMPED = -0.5
# Where two axial modes meet on the way up in current they swap thresholds, and nothing shows at
# the threshold itself. Well before that, the growth rate sags on the way. So a start current is
# carried on only over a small change of the design, in its logarithms and in the radians that
# this adds to the electrons' transit; and the deeper the sag, the smaller.
_MAX_SAG = 0.25
_MAX_REDESIGN = 0.003
_MAX_TRANSIT_CHANGE = 2.0


def _log_ratio(state: State, other: State, held: Held) -> float:
    return abs(math.log(getattr(state, held) / getattr(other, held)))


def _seek_zero(
    interaction: Interaction,
    name: Hashable,
    guess: State,
    tolerance: float,
    release: tuple[Held, float],
) -> State:
    """Iterate to zero growth, with what the same step of the design before learnt."""
    memory = attrs.evolve(interaction.hints.memories.pop(name, Memory()))
    state = interaction.settle(guess, tolerance, release=release, memory=memory)
    interaction.hints.memories[name] = memory
    return state


def follow(
    crossing: Crossing, coarse: Interaction, fine: Interaction, held: Held, tolerance: float = EXACT
) -> Crossing | None:
    """Return the same crossing at a finer resolution, or None if it is not found there."""
    carried = coarse.cavity.carry(crossing.state, coarse.level, fine.level)
    name, guesses = (coarse.name, fine.name), [carried]
    if (correction := fine.hints.predict(name)) is not None:
        better = as_state(as_vector(carried) + correction, carried)
        guesses.insert(
            0,
            attrs.evolve(carried, k=better.k, shape=better.shape).holding(
                held, getattr(better, held)
            ),
        )
    for guess in guesses:
        with contextlib.suppress(NotConverged):
            state = _seek_zero(fine, name, guess, tolerance, (held, crossing.slope))
            near = crossing.firm and _log_ratio(state, carried, held) < 0.03
            if near or GrowthScan(fine, held).is_same_kind(state, crossing.slope):
                fine.hints.results[name] = as_vector(state) - as_vector(carried)
                return attrs.evolve(crossing, state=state)
    return None


def remember(scan: GrowthScan, crossing: Crossing | None) -> None:
    """Offer a search's crossing to the next design, unless the way to it was eventful."""
    interaction = scan.interaction
    interaction.hints.anchors.pop(interaction.name, None)
    if crossing is None:
        return
    interaction.hints.results[interaction.name] = as_vector(crossing.state)
    growths = [state.growth for state in scan.states]
    steady_rise = all(
        after > before or before < _SAFELY_DAMPED for before, after in itertools.pairwise(growths)
    )
    if steady_rise and growths[-1] > 0 and scan.halvings == 0:
        reach = _threshold_reach(interaction, growths) if scan.held == "current" else math.inf
        anchor = Anchor(crossing.state, crossing.slope, interaction.hints.design, reach)
        interaction.hints.anchors[interaction.name] = anchor


def _threshold_reach(interaction: Interaction, growths: list[float]) -> float:
    length = np.ptp(interaction.equations.grid.z)
    transit = interaction.cavity.centre * length / interaction.tube.beam.axial_velocity()
    sag = (np.maximum.accumulate(growths) - growths).max()
    return float(min(_MAX_REDESIGN, _MAX_TRANSIT_CHANGE / transit) * (1 - sag / _MAX_SAG))


def resume(interaction: Interaction, held: Held) -> Crossing | None:
    """Return the crossing that continues the last design's, if a search would find no other."""
    anchor = interaction.hints.anchors.get(interaction.name)
    predicted = interaction.hints.predict(interaction.name)
    if anchor is None or predicted is None:
        return None
    if np.abs(interaction.hints.design - anchor.design)[1:].max() > anchor.reach:  # bar the current
        return None
    guess = as_state(predicted, anchor.state)
    if held == "amplitude":
        guess = guess.holding("current", interaction.tube.beam.current)
    else:
        guess = guess.holding("amplitude", interaction.cold.amplitude)
    with contextlib.suppress(NotConverged):
        if _is_near(interaction, guess, anchor.state, held):
            state = _seek_zero(interaction, interaction.name, guess, ROUGH, (held, anchor.slope))
            near = _is_near(interaction, state, anchor.state, held)
            if near and (held == "current" or _is_firm(interaction, state)):
                interaction.hints.results[interaction.name] = as_vector(state)
                return Crossing(state, anchor.slope, firm=True)
    return None


def _is_firm(interaction: Interaction, state: State) -> bool:
    """Return whether a slightly weaker field clearly grows, so that the state is a stable one."""
    name, weaker = (interaction.name, "weaker"), state.holding("amplitude", 0.92 * state.amplitude)
    if (change := interaction.hints.predict(name)) is not None:
        better = as_state(as_vector(state) + change, state)
        weaker = attrs.evolve(weaker, k=better.k, shape=better.shape)
    weaker = interaction.settle(weaker, 0.01, slack=0.3)
    interaction.hints.results[name] = as_vector(weaker) - as_vector(state)
    return weaker.growth > 0.02


def _is_near(interaction: Interaction, state: State, anchor: State, held: Held) -> bool:
    resonator = interaction.cavity.resonator(interaction.level)
    return (
        _log_ratio(state, anchor, held) < _MAX_DRIFT[held]
        and abs(state.k.real - anchor.k.real) < _MAX_PULL * resonator.damping
        and interaction.distance(state, anchor) < _MAX_RESHAPING
    )
