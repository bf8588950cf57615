"""The rivals of a march: those that a spec lists, and the candidates from which `auto` chooses.

The candidates are the thresholds of the small-signal theory, each on a carrier at its own
frequency, and the working mode's neighbours in m, which it can excite even below their thresholds.
"""

import bisect
import math
from collections.abc import Iterable, Sequence

import attrs

import gyro
from gyro.kinds import Choice, Either, ListOf, Quantity, Record
from gyro.units import format_quantity
from gyro_beam._competition import Competition
from gyro_beam._linear import LinearThreshold
from gyro_beam._transient.envelopes import Envelope, end_cutoffs
from gyro_beam._transient.tube import Tube
from gyro_beam._tube import HARMONIC, ROTATION, ModeFamily
from gyro_electrons import ElectronBeam
from gyro_waveguide import Mode
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.modes import MODE
from gyro_waveguide.resonance import resonances
from gyro_waveguide.sections import usual_name

# A partner's carrier is within this share of the running mode's frequency ω of 2ω − ω_rival.
_PARTNER_BAND = 0.01
# For a low m, a neighbour lies beyond this share of ω, where the beam has no gain; a wide bound.
_GAIN_BAND = 0.15
# A threshold within this many times an envelope's reach of its carrier counts as held by it. At
# that edge the time step raises the threshold by five times the tolerance.
_HELD = 1.5
# A listed rival repeats an envelope that would hold it even at this many times the time step.
_SAME_WAVE = 3
# Candidates are sought with one ring for a beam whose thickness is under this many 1/k. A mode with
# a node on that ring has under a fifth of its peak coupling over the whole beam.
_THIN_BEAM = 1.5


@attrs.frozen(kw_only=True)
class Rival:
    """One mode that may compete with the working mode."""

    mode: Mode = gyro.key(MODE, "A TE mode.")
    rotation: str = gyro.key(ROTATION, "With the electrons or against.", default="co")
    harmonic: int = gyro.key(HARMONIC, "The cyclotron harmonic that drives it.", default=1)
    frequency: float | None = gyro.key(
        Quantity("Hz", above=0),
        "About where it oscillates; without it, at its first cold resonance. For a backward wave "
        "give the frequency that `start-current` finds.",
        default=None,
    )

    @property
    def family(self) -> ModeFamily:
        rotation = self.rotation if self.mode.m else "co"
        return ModeFamily(mode=self.mode, rotation=rotation, harmonic=self.harmonic)


RivalsSpec = str | tuple[Mode | Rival, ...]
RIVALS = Either(Choice("auto"), ListOf(Either(MODE, Record(Rival)), at_least=0, at_most=200))


def _as_rivals(listed: RivalsSpec | None) -> list[Rival]:
    entries = listed if isinstance(listed, tuple) else ()
    return [entry if isinstance(entry, Rival) else Rival(mode=entry) for entry in entries]


def check_rivals(listed: RivalsSpec | None, mode: Mode, rotation: str, harmonic: int) -> None:
    """Refuse a TM rival, and one that repeats another or the working mode."""
    seen: set[tuple[ModeFamily, float | None]]
    seen = {(Rival(mode=mode, rotation=rotation, harmonic=harmonic).family, None)}
    for index, rival in enumerate(_as_rivals(listed)):
        place = f"solver.rivals[{index}]"
        if rival.mode.family != "TE":
            raise gyro.InputError("only TE modes are modelled as rivals; remove this one", place)
        if (rival.family, rival.frequency) in seen:
            raise gyro.InputError(
                f"{rival.family} is the working mode or is listed already. Remove it, or give its "
                "other rotation, harmonic or frequency",
                place,
            )
        seen.add((rival.family, rival.frequency))


def _usually_named(tube: Tube, family: ModeFamily) -> ModeFamily:
    """Return a family under its usual name, so that no wave gets an envelope under each of two."""
    return attrs.evolve(family, mode=usual_name(tube.cavity.wall, family.mode))


def _on_first_resonance(tube: Tube, family: ModeFamily) -> Envelope | None:
    family = _usually_named(tube, family)
    resonance = next(resonances(tube.cavity.wall, family.mode), None)
    return tube.envelope(family, resonance.frequency / HERTZ_PER_WAVENUMBER) if resonance else None


def listed_envelopes(tube: Tube, listed: RivalsSpec) -> list[Envelope]:
    """Return an envelope for each rival of a spec's list."""
    envelopes: list[Envelope] = []
    for index, rival in enumerate(_as_rivals(listed)):
        place = f"solver.rivals[{index}]"
        cutoff = tube.lowest_cutoff(rival.mode) * HERTZ_PER_WAVENUMBER
        if rival.frequency is not None and rival.frequency < cutoff:
            raise gyro.InputError(
                f"{rival.mode} is cut off all along the wall below "
                f"{format_quantity(cutoff, 'Hz', digits=4)}. Give the frequency at which it "
                "starts, as `start-current` lists it, or leave the key out",
                f"{place}.frequency",
            )
        if rival.frequency is not None:
            family = _usually_named(tube, rival.family)
            envelopes.append(tube.envelope(family, rival.frequency / HERTZ_PER_WAVENUMBER))
        elif envelope := _on_first_resonance(tube, rival.family):
            envelopes.append(envelope)
        else:
            raise gyro.InputError(
                f"{rival.mode} has no cold resonance in this wall. Give the frequency at which it "
                "starts, as `start-current` lists it",
                place,
            )
        # Two envelopes of one wave would compete with each other.
        last, earlier = envelopes[-1], [tube.working, *envelopes[:-1]]
        if is_held(tube, last.family, last.k, earlier, _SAME_WAVE * tube.default_time_step):
            raise gyro.InputError(
                f"{last.family} near {format_quantity(last.frequency, 'Hz', digits=5)} is the "
                "working mode or is listed already, since each entry stands for all the axial "
                "modes near its frequency. Remove it",
                place,
            )
    return envelopes


def _family(order: int, n: int, harmonic: int) -> ModeFamily:
    rotation = "counter" if order < 0 else "co"
    return ModeFamily(mode=Mode("TE", abs(order), n), rotation=rotation, harmonic=harmonic)


def neighbours(tube: Tube, running: Envelope, distance: int) -> list[Envelope]:
    """Return the modes of the same n up to `distance` away in m: a running mode's sidebands."""
    family, found = running.family, []
    for step in (sign * size for size in range(1, distance + 1) for sign in (-1, 1)):
        neighbour = _family(running.order + step, family.mode.n, family.harmonic)
        found.append(_on_first_resonance(tube, neighbour))
    return [each for each in found if each and abs(each.k / running.k - 1) < _GAIN_BAND]


def are_partners(running: Envelope, one: Envelope, other: Envelope) -> bool:
    """Return whether a running mode couples two others: 2m = m' + m'', and 2ω ≈ ω' + ω''."""
    return (
        running.family.harmonic == one.family.harmonic == other.family.harmonic
        and 2 * running.order == one.order + other.order
        and one.order != other.order
        and abs(one.k + other.k - 2 * running.k) < _PARTNER_BAND * running.k
    )


def partner(tube: Tube, running: Envelope, rival: Envelope) -> Envelope | None:
    """Return the resonance that a running mode couples to a rival, if there is one."""
    order, (_, radius) = 2 * running.order - rival.order, tube.cavity.peak
    root, band = (2 * running.k - rival.k) * radius, 2 * _PARTNER_BAND * running.k * radius
    # The roots of one m lie above m, and about π or more apart.
    indices = range(1, math.ceil((root + band - abs(order)) / math.pi) + 2)
    low, high = (
        bisect.bisect_left(indices, limit, key=lambda n: tube.root(Mode("TE", abs(order), n)))
        for limit in (root - band, root + band)
    )
    for n in indices[low:high]:
        found = _on_first_resonance(tube, _family(order, n, running.family.harmonic))
        if found and are_partners(running, rival, found):
            return found
    return None


def with_partners(
    tube: Tube, running: Envelope, rivals: Iterable[Envelope]
) -> list[tuple[Envelope, ...]]:
    """Return each rival with its partner, or alone. A pair stands once."""
    groups: dict[frozenset[Envelope], tuple[Envelope, ...]] = {}
    for rival in rivals:
        other = partner(tube, running, rival)
        group = (rival, other) if other else (rival,)
        groups.setdefault(frozenset(group), group)
    return list(groups.values())


def _entering_beam(tube: Tube, voltage: float, may_be_thin: bool) -> ElectronBeam:
    """Return the beam at this voltage, with its own depression taken off the voltage.

    The rivals meet these electrons, and not those of a beam at each one's start current. A search
    at one energy also needs far fewer trial currents.
    """
    beam, ratio = tube.gun.beam_at(voltage).without_gun(), tube.gun.radius_ratio
    depression = 0.0 if ratio is None else beam.depression(ratio)
    is_thin = may_be_thin and tube.working.k * beam.thickness < _THIN_BEAM
    thickness = 0.0 if is_thin else beam.thickness
    return attrs.evolve(beam, voltage=voltage - depression, thickness=thickness)


def thresholds_at(
    tube: Tube,
    voltages: Sequence[float],
    max_current: float,
    families: Iterable[ModeFamily] | None = None,
) -> list[list[LinearThreshold]]:
    """Return the thresholds under `max_current` at each voltage, the lowest first."""
    competition = Competition.of(tube.inputs, tube.cavity)
    if families is not None:
        families = list(families)
        competition = attrs.evolve(competition, max_harmonic=max(f.harmonic for f in families))
    beams = [_entering_beam(tube, voltage, may_be_thin=families is None) for voltage in voltages]
    variants = [attrs.evolve(tube.inputs, beam=beam, voltage_depression=False) for beam in beams]
    candidates = competition.candidates(variants, max_current)
    if families is None:
        candidates.refuse_excess_work()
    return candidates.all_thresholds(families)


def is_held(tube: Tube, family: ModeFamily, k: float, by: Iterable[Envelope], step: float) -> bool:
    """Return whether one of some envelopes holds a wave, at this time step."""
    reach = _HELD * tube.reach(step)
    for envelope in (envelope for envelope in by if envelope.family == family):
        # Its end condition is expanded about its carrier, which fails near that end's cutoff.
        cutoffs = end_cutoffs(tube.cavity.wall, family.mode)
        to_cutoff = min(abs(envelope.k - cutoff) for cutoff in cutoffs)
        if abs(k - envelope.k) <= min(reach, max(to_cutoff / 2, reach / 4)):
            return True
    return False


def new_envelopes(
    tube: Tube, thresholds: Iterable[LinearThreshold], known: Sequence[Envelope], step: float
) -> list[Envelope]:
    """Return an envelope for each threshold that no known one and no earlier one holds."""
    added: list[Envelope] = []
    for threshold in thresholds:
        if not is_held(tube, threshold.family, threshold.k, [*known, *added], step):
            added.append(tube.envelope(threshold.family, threshold.k))
    return added
