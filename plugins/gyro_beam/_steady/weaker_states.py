"""The stable states below the strongest, at one resolution.

The growth rate can pass through zero several times as the amplitude falls. A field that grows from
noise stops at the weakest stable zero, which may have a hundredth of the strongest one's power. So
the scan goes on from the strongest state, down to a vanishing field. See docs/theory/beam.md. The
tuning constants here are empirical.
"""

import itertools
import math

import attrs

from gyro.numerics import parabola_peak
from gyro_beam._field import FieldState, NotConverged
from gyro_beam._steady.amplitude_search import RELATIVE_AMPLITUDES, max_amplitude
from gyro_beam._steady.growth_scan import CLEAR_GROWTH_RATE, GrowthScan, GrowthZero
from gyro_beam._steady.interaction import Interaction
from gyro_beam._steady.warm_start import as_state, as_vector

# Only the growth rate's sign and rough size count here.
_RELATIVE_TOLERANCE = 0.2
# Where the growth rate is this far from zero, every other amplitude is left out, and the next is
# tried with this share of the electrons. That answer stands if it is not near zero.
_FAR_FROM_ZERO = 0.3
_ROUGH_ELECTRON_SHARE = 0.25
_NEAR_ZERO = 0.2
# A guess from the last design is not built on the scan's own rough states, so it may be rougher.
_WARM_RELATIVE_TOLERANCE = 0.35
_FIRST_STEP = 0.95  # the scan's first amplitude is at most this share of the strongest state's
# An extremum between the steps is located if a parabola puts it under this share of the nearest
# step's distance from zero. So many are located at most.
_PROMISING_SHARE = 0.5
_MAX_EXTREMA = 6
_MAX_STALLS = 2  # amplitudes at which the iteration may fail before the scan is given up


@attrs.frozen(kw_only=True, eq=False)
class WeakerStates:
    """The stable `zeros` below the strongest, by falling amplitude.

    `weak_growth_rate` is that of a vanishing field on the same branch of solutions. It is None if
    the scan did not get there, so that zeros may be missing. The scan `is_marginal` if the growth
    rate turns or ends so near zero that a finer grid may count the zeros differently.
    """

    zeros: list[GrowthZero]
    weak_growth_rate: float | None
    is_marginal: bool


def find_weaker_states(
    interaction: Interaction, strongest: FieldState, *, warm: bool = False
) -> WeakerStates:
    """Find the zeros of Eq. (B18) below `strongest`. If `warm`, start from the last design's."""
    scan = GrowthScan(interaction, "amplitude")
    # Just below a stable state the field grows.
    scan.states = [attrs.evolve(strongest, growth_rate=math.ulp(0))]
    is_complete = _descend(scan, warm)
    zeros, scan.relative_tolerance = [], _RELATIVE_TOLERANCE
    try:
        _locate_extrema(scan)
        for upper, lower in itertools.pairwise(scan.states):
            if upper.growth_rate <= 0 < lower.growth_rate:
                zeros.append(scan.close_bracket(upper, lower))
    except NotConverged:
        is_complete = False
    rates = [state.growth_rate for state in scan.states]
    decisive = [rates[i] for i in _turning_points(rates)] + rates[-1:]
    return WeakerStates(
        zeros=zeros,
        weak_growth_rate=rates[-1] if is_complete else None,
        is_marginal=min(map(abs, decisive)) < CLEAR_GROWTH_RATE,
    )


def _descend(scan: GrowthScan, warm: bool) -> bool:
    """Add the states down to a vanishing field, and return whether the scan got there."""
    interaction, warm_start = scan.interaction, scan.interaction.warm_start
    rough = attrs.evolve(interaction, electron_share=_ROUGH_ELECTRON_SHARE)
    amplitudes = max_amplitude(interaction) * RELATIVE_AMPLITUDES
    highest, stalls = _FIRST_STEP * scan.states[0].amplitude, 0
    # Counted from the weakest, which is never left out.
    for number, amplitude in reversed(list(enumerate(amplitudes[::-1]))):
        last = scan.states[-1]
        is_far = abs(last.growth_rate) > _FAR_FROM_ZERO
        if number and ((is_far and number % 2) or amplitude > highest):
            continue
        amplitude, key, guess = min(amplitude, highest), (interaction.key, number), None
        if warm and (predicted := warm_start.extrapolate(key)) is not None:
            guess = attrs.evolve(as_state(predicted, last), current=last.current)
        scan.relative_tolerance = _WARM_RELATIVE_TOLERANCE if guess else _RELATIVE_TOLERANCE
        try:
            _advance(scan, amplitude, guess, rough if is_far else None)
        except NotConverged:
            stalls += 1
            if stalls > _MAX_STALLS or number == 0:
                return False
        else:
            warm_start.results[key] = as_vector(scan.states[-1])
    return True


def _advance(
    scan: GrowthScan, amplitude: float, guess: FieldState | None, rough: Interaction | None
) -> None:
    """Add one state to the scan: that of the `rough` interaction, if given and if it will do."""
    if rough is not None:
        full, scan.interaction = scan.interaction, rough
        try:
            scan.advance(amplitude, guess)
        finally:
            scan.interaction = full
        if abs(scan.states[-1].growth_rate) > _NEAR_ZERO:
            return
        guess = scan.states.pop()
    scan.advance(amplitude, guess)


def _turning_points(rates: list[float]) -> list[int]:
    """Return where the growth rate comes nearer to zero than on either side, without crossing."""
    return [
        i
        for i in range(1, len(rates) - 1)
        if all(rates[i] * (beside - rates[i]) > 0 for beside in (rates[i - 1], rates[i + 1]))
    ]


def _locate_extrema(scan: GrowthScan) -> None:
    """Add a state wherever the growth rate may reach zero and turn back between two steps."""
    for _ in range(_MAX_EXTREMA):
        for i in _turning_points([state.growth_rate for state in scan.states]):
            three = scan.states[i - 1 : i + 2]
            distances = [abs(state.growth_rate) for state in three]
            amplitude, peak = parabola_peak(
                [state.amplitude for state in three], [-distance for distance in distances]
            )
            if -peak < _PROMISING_SHARE * distances[1]:
                place = i if amplitude > three[1].amplitude else i + 1
                upper, lower = scan.states[place - 1 : place + 1]
                scan.states.insert(place, scan.solve_between(upper, lower, amplitude))
                break
        else:
            return
