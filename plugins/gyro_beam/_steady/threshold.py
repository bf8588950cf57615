"""The start current: the least current at which a weak field of one axial mode grows."""

import itertools
import math

import attrs
import numpy as np

from gyro.units import format_quantity
from gyro_beam._steady.cavity import Cavity
from gyro_beam._steady.continuation import follow, remember, resume
from gyro_beam._steady.growth_scan import Crossing, GrowthScan
from gyro_beam._steady.interaction import Interaction, first_level, radius_ratio
from gyro_beam._steady.iteration import NotConverged, State
from gyro_beam._steady.warm_start import WarmStart
from gyro_beam._tube import BeamSolver
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER

MAX_REFINEMENTS = 3
_CURRENT_RATIO = 1.4
_MAX_STALLS = 3
_CAREFUL_STEPS = 1.05 ** np.arange(1, 12)
_LIMITING_CURRENTS_SEARCHED = 20


@attrs.frozen(kw_only=True, eq=False)
class Threshold:
    """The state at the start current, on the grid of `level`; None where there is none.

    `reached` is the current up to which the search went, and `error` the relative change in the
    last refinement. The warnings say why there is no answer, or why it is rough.
    """

    state: State | None
    level: int
    reached: float
    error: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    def current(self) -> float | None:
        return None if self.state is None else self.state.current

    @property
    def frequency(self) -> float | None:
        return None if self.state is None else self.state.k.real * HERTZ_PER_WAVENUMBER


def highest_current(tube: BeamSolver, cavity: Cavity) -> float:
    """Return the current at which to give up."""
    limit = tube.beam.limiting_current(radius_ratio(tube, cavity))
    if tube.voltage_depression:
        return 0.999 * limit
    return max(_LIMITING_CURRENTS_SEARCHED * limit, 10 * tube.beam.current)


def find_threshold(
    tube: BeamSolver,
    cavity: Cavity,
    tolerance: float | None = 0.01,
    up_to: float = math.inf,
    hints: WarmStart | None = None,
) -> Threshold:
    """Follow the cold mode as the current rises from zero, until it grows.

    The grid is refined until the answer moves by less than `tolerance`; None stays on the first.
    """
    interaction = Interaction(
        tube, cavity, first_level(tube, cavity), linear=True, hints=hints or WarmStart()
    )
    up_to = min(up_to, highest_current(tube, cavity))
    crossing = resume(interaction, "current")
    if crossing is None or crossing.state.current > up_to:
        crossing, failure = _search(interaction, up_to)
    error = math.inf
    for _ in range(0 if tolerance is None else MAX_REFINEMENTS):
        if crossing is None or not cavity.fits(interaction.level + 1):
            break
        coarse, interaction, last = interaction, interaction.refined(), crossing.state.current
        crossing = follow(crossing, coarse, interaction, "current")
        if crossing is None:
            crossing, failure = _search(interaction, up_to)
        if crossing and (error := abs(crossing.state.current / last - 1)) < (tolerance or 0):
            break
    if crossing is None:
        return failure
    warnings = []
    if tolerance is not None and error >= tolerance:
        warnings.append(unconverged("start current", error))
    state = crossing.state
    return Threshold(
        state=state,
        level=interaction.level,
        reached=state.current,
        error=error,
        warnings=(*warnings,),
    )


def unconverged(what: str, error: float) -> str:
    """Return the warning for an answer that the finest grid did not confirm."""
    if math.isinf(error):
        return (
            f"The {what} could not be confirmed on a finer grid, so its error is unknown. Shorten "
            "the wall, or move the design away from the edge of oscillation."
        )
    return (
        f"The {what} still moved by {error:.1%} in the last refinement of the grid and the "
        "electrons. Take that as its error, or raise the solver's resolution."
    )


def rising_currents(scan: GrowthScan, amplitude: float, up_to: float) -> list[float]:
    """Start a scan at the cold mode, and return the currents that lead it up to `up_to`."""
    first = scan.interaction.first_response(amplitude)
    scan.states = [
        attrs.evolve(scan.interaction.cold, amplitude=amplitude, current=1e-6 * min(first, up_to))
    ]
    # Whole powers of the ratio, so that neighbouring designs take the same steps.
    powers = itertools.count(math.floor(math.log(first, _CURRENT_RATIO)))
    currents = (_CURRENT_RATIO**power for power in powers)
    return [*itertools.takewhile(lambda current: current < up_to, currents), up_to]


def _past_a_meeting(scan: GrowthScan, currents: list[float]) -> Crossing | None:
    """Go on after a stall where two axial modes meet: back one step, then in short ones."""
    scan.halvings += 1  # no neighbour may rely on this way
    if len(scan.states) > 2:
        scan.states.pop()
    careful = [step for step in scan.states[-1].current * _CAREFUL_STEPS if step < currents[-1]]
    stalls = 0
    for current in [*careful, *(c for c in currents if c > max(careful, default=0))]:
        try:
            if crossing := scan.first_crossing([current]):
                return crossing
        except NotConverged:
            stalls += 1
            if stalls > _MAX_STALLS or current == currents[-1]:
                raise
    return None


def _search(interaction: Interaction, up_to: float) -> tuple[Crossing | None, Threshold]:
    """Return the first crossing, and the answer to give if there is none."""
    scan = GrowthScan(interaction, "current")
    crossing, beyond = None, ""
    try:
        if known := interaction.cavity.known_start:
            cold = interaction.cold
            scan.states = [attrs.evolve(cold, current=known)]
            below = scan.begin(attrs.evolve(cold, k=cold.k.real + 0j, current=known)).growth < 0
            currents = [known * 1.1 ** (step if below else -step) for step in range(1, 8)]
        else:
            scan.states = [interaction.cold]
            currents = rising_currents(scan, interaction.cold.amplitude, up_to)
        currents = [min(current, up_to) for current in currents]
        try:
            crossing = scan.first_crossing(currents)
        except NotConverged:
            if known:
                raise
            crossing = _past_a_meeting(scan, currents)
    except NotConverged:
        beyond = ", beyond which it could not be followed"
    remember(scan, crossing)
    reached = scan.states[-1].current
    warning = (
        f"No start current was found: this axial mode does not start below "
        f"{format_quantity(reached, 'A', digits=3)}{beyond}."
    )
    return crossing, Threshold(
        state=None, level=interaction.level, reached=reached, warnings=(warning,)
    )
