"""Which of a wall's cold resonances the beam is to drive."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import attrs

import gyro
from gyro.units import format_quantity
from gyro_beam._steady import Cavity, Threshold, WarmStart, find_threshold
from gyro_beam._tube import BeamSolver
from gyro_waveguide import Mode, Wall
from gyro_waveguide.resonance import Resonance, missing_resonance, resonances

if TYPE_CHECKING:
    from gyro_beam._linear import LinearThreshold

MAX_AUTO_INDEX = 12
_HYBRID_SHARE = 0.1
_HYBRID_BAND = 0.01  # of the frequency
# A threshold must be under this share of the best resonance's to count as another.
_DISTINCTLY_LOWER = 0.9
_NEAR_ENOUGH = 0.02


class AxialModes:
    """The cold resonances of one mode in one wall, each prepared once and on demand."""

    def __init__(self, wall: Wall, mode: Mode, *, coupled: bool, resolution: float = 1.0) -> None:
        self.wall, self.mode, self.coupled, self.resolution = wall, mode, coupled, resolution
        self._resonances: list[Resonance] = []
        self._all_found = False
        self._cavities: dict[int, Cavity] = {}
        self._partners: dict[Cavity, list[Cavity]] = {}

    def _first(self, count: int) -> list[Resonance]:
        if count > len(self._resonances) and not self._all_found:
            self._resonances = list(itertools.islice(resonances(self.wall, self.mode), count))
            self._all_found = len(self._resonances) < count
        if not self._resonances:
            raise missing_resonance(self.wall, self.mode, [])
        return self._resonances[:count]

    def by_index(self, index: int) -> Cavity:
        if index not in self._cavities:
            found = self._first(index)
            if len(found) < index:
                raise missing_resonance(self.wall, self.mode, found)
            self._cavities[index] = Cavity(
                self.wall, found[-1], coupled=self.coupled, resolution=self.resolution
            )
        return self._cavities[index]

    def nearest(self, frequency: float) -> Cavity:
        """Return the resonance nearest to a frequency, with its coupled modes if they count."""
        if not self._all_found and not any(r.frequency >= frequency for r in self._resonances):
            self._resonances = []
            for resonance in resonances(self.wall, self.mode):
                self._resonances.append(resonance)
                if resonance.frequency >= frequency:
                    break
            else:
                self._all_found = True
        found = self._first(max(len(self._resonances), 1))
        below = [resonance for resonance in found if resonance.frequency < frequency]
        either_side = found[max(len(below) - 1, 0) : len(below) + 1]
        least = min(abs(resonance.frequency - frequency) for resonance in either_side)
        # Coupling moves a resonance by less than its width, which may still change the order.
        close = [
            resonance.axial_index
            for resonance in either_side
            if abs(resonance.frequency - frequency)
            <= least + self.coupled * min(least, resonance.frequency / resonance.q_total)
        ]
        cavities = [*map(self.by_index, close), *self._hybrids(frequency, least)]
        return min(cavities, key=lambda cavity: abs(cavity.frequency - frequency))

    def _hybrids(self, frequency: float, reach: float) -> Iterator[Cavity]:
        """Yield resonances of the next radial modes that hold much of the working one.

        In a wall of two sections the working mode shares its resonances with them.
        """
        for n in (self.mode.n - 1, self.mode.n + 1) if self.coupled else ():
            others = (
                resonances(self.wall, attrs.evolve(self.mode, n=n), frequency + reach) if n else ()
            )
            for resonance in others:
                if resonance.frequency > frequency - reach:
                    cavity = Cavity(self.wall, resonance, coupled=True, resolution=self.resolution)
                    cavity.axial_index = None
                    if cavity.exists() and cavity.share_of(self.mode) > _HYBRID_SHARE:
                        yield cavity

    def partners(self, cavity: Cavity) -> list[Cavity]:
        """Return the other resonances near this one that two radial modes share."""
        if cavity not in self._partners:
            frequency = cavity.frequency
            near = list(self._hybrids(frequency, _HYBRID_BAND * frequency))
            if cavity.resonance.mode != self.mode:
                near += self._existing()
            width = frequency / cavity.q_total
            self._partners[cavity] = [
                other
                for other in near
                if width / 20 < abs(other.frequency - frequency) < _HYBRID_BAND * frequency
            ]
        return self._partners[cavity]

    def _existing(self) -> Iterator[Cavity]:
        """Yield the first resonances, but for those that the coupling to other modes destroys."""
        indices = (resonance.axial_index for resonance in self._first(MAX_AUTO_INDEX))
        return filter(Cavity.exists, map(self.by_index, indices))

    def first_to_start(self, tube: BeamSolver, hints: WarmStart) -> Cavity:
        """Return the mode with the least start current; the first resonance, if none starts."""
        from gyro_beam._competition.competition import lowest_of_working_mode
        from gyro_beam._steady import BeamMode

        best = first = next(self._existing(), None) or self.by_index(1)
        scanned = lowest_of_working_mode(tube, first, tube.beam.current)
        least = math.inf
        # The likeliest comes first, so that its threshold cuts the other searches short.
        likeliest = scanned[0].frequency if scanned else 0.0
        candidates = [*self._existing(), *self.partners(first)]
        for cavity in sorted(candidates, key=lambda cavity: abs(cavity.frequency - likeliest)):
            current = find_threshold(tube, cavity, None, least, hints).current
            if current is not None and current < least:
                best, least = cavity, current
        for cavity in candidates:
            if cavity is not best:
                cavity.forget_fine_grids()
        below = min(tube.beam.current, _DISTINCTLY_LOWER * least)
        if scanned is None or scanned[0].current >= below:
            return best
        lowest, beam_mode = scanned[0], BeamMode(first, *scanned)
        if (current := find_threshold(tube, beam_mode, None).current) is None:
            raise gyro.SolverError(
                f"a wave at {format_quantity(lowest.frequency, 'Hz')} starts before any cold "
                f"resonance, at about {format_quantity(lowest.current, 'A', digits=3)}, but "
                "could not be followed. Give an axial_index, or raise the resolution"
            )
        return beam_mode if current < below else best


def earlier_start_warnings(
    tube: BeamSolver, cavity: Cavity, own: Threshold, partners: Iterable[Cavity]
) -> list[str]:
    """Warn if another axial form of the mode starts under this beam, and before the chosen one."""
    from gyro_beam._competition.competition import rough_thresholds

    below = min(tube.beam.current, _DISTINCTLY_LOWER * (own.current or math.inf))
    # The scan has one mode and a coarse grid, so it may put the chosen threshold itself lower.
    others = (
        found
        for found in rough_thresholds(tube, cavity, below)
        if found.current < below
        and not (own.state and abs(found.k - own.state.k.real) < cavity.cold.k.imag)
    )
    shared = (find_threshold(tube, partner, None, below) for partner in partners)
    rivals: Iterable[Threshold | LinearThreshold] = itertools.chain(others, shared)
    for other in rivals:
        if other.current and other.frequency:
            return [
                f"Another axial mode of {cavity.resonance.mode} starts first, at about "
                f"{format_quantity(float(f'{other.current:.2g}'), 'A')} and "
                f"{format_quantity(other.frequency, 'Hz', digits=4)}. axial_index: auto follows "
                "that one."
            ]
    return []


def distance_warnings(cavity: Cavity, frequency: float) -> list[str]:
    """Warn if the resonance that a frequency chose is nowhere near it."""
    if abs(cavity.frequency / frequency - 1) < _NEAR_ENOUGH:
        return []
    return [
        f"The resonance of {cavity.resonance.mode} nearest to {format_quantity(frequency, 'Hz')} "
        f"lies at {format_quantity(cavity.frequency, 'Hz')}. Check the mode and the wall's radius."
    ]
