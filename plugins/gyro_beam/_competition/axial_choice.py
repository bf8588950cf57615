"""Chooses the axial mode that the beam drives: by index, by frequency, or as the first to start.

A "hybrid" is a resonance of a neighbouring radial mode that holds much of the working mode too, as
in a wall of two sections. Units are SI.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import attrs

import gyro
from gyro.units import format_quantity
from gyro_beam._competition.axial_thresholds import lowest_axial_threshold, rough_axial_thresholds
from gyro_beam._competition.tube_thresholds import highest_cutoff
from gyro_beam._linear import LinearThreshold
from gyro_beam._steady import (
    BeamDrivenMode,
    Cavity,
    Circuit,
    LoadedCavity,
    Threshold,
    WarmStart,
    find_threshold,
)
from gyro_beam._tube import BeamSolver, Load, load_reflection
from gyro_waveguide import Mode, Wall
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.resonance import Resonance, missing_resonance, resonances
from gyro_waveguide.sections import hollow_equivalent

# The constants are empirical.
# `axial_index: auto` tries this many cold resonances.
_MAX_AUTO_INDEX = 12
# A hybrid has more than this share of its squared field in the working mode. It is sought within
# this share of the working resonance's frequency.
_HYBRID_SHARE = 0.1
_HYBRID_BAND = 0.01
# Two resonances within this share of a linewidth are one, found from two radial modes.
_SAME_RESONANCE = 0.05
# A threshold must be under this share of the chosen mode's to count as another, unless their
# frequencies are this many radians of transit phase apart.
_DISTINCTLY_LOWER = 0.9
_DISTINCT_PHASE = 1.5
# A resonance further than this share from the frequency that chose it deserves a warning.
_DISTANCE_TO_WARN = 0.02
# A load may lower a threshold by its standing wave ratio, which is taken up to this.
_MAX_LOAD_FACTOR = 10

# Returns a resonance as it is under the tube's load.
Loading = Callable[[Cavity], Cavity]


def _unloaded(cavity: Cavity) -> Cavity:
    return cavity


class AxialModes:
    """The cold resonances of one mode in one wall, each prepared once and on demand."""

    def __init__(self, wall: Wall, mode: Mode, *, coupled: bool, resolution: float = 1.0) -> None:
        self.wall, self.mode, self.coupled, self.resolution = wall, mode, coupled, resolution
        self._resonances: list[Resonance] = []
        self._all_found = False
        self._cavities: dict[int, Cavity] = {}
        self._hybrid_neighbours: dict[Cavity, list[Cavity]] = {}
        self._last_loading: tuple[Load, Cavity, Loading] | None = None

    def _lowest_resonances(self, count: int) -> list[Resonance]:
        """Return the first `count` single-mode resonances, or as many as there are."""
        if count > len(self._resonances) and not self._all_found:
            self._resonances = list(itertools.islice(resonances(self.wall, self.mode), count))
            self._all_found = len(self._resonances) < count
        if not self._resonances:
            raise missing_resonance(self.mode, [])
        return self._resonances[:count]

    @property
    def resonates(self) -> bool:
        """Whether the wall has any cold resonance of the mode."""
        with contextlib.suppress(gyro.SolverError):
            self._lowest_resonances(1)
        return bool(self._resonances)

    def circuit(self, output_end: str) -> Circuit:
        """Return the wall with no resonance chosen, at the cutoff of its narrowest point."""
        cutoff = highest_cutoff(self.wall, self.mode)
        return Circuit(
            self.wall,
            self.mode,
            cutoff,
            coupled=self.coupled,
            resolution=self.resolution,
            output_end=output_end,
        )

    def by_index(self, index: int) -> Cavity:
        """Return the resonance of this axial index, counted from 1."""
        if index not in self._cavities:
            found = self._lowest_resonances(index)
            if len(found) < index:
                raise missing_resonance(self.mode, found)
            self._cavities[index] = Cavity(
                self.wall, found[-1], coupled=self.coupled, resolution=self.resolution
            )
        return self._cavities[index]

    def nearest(self, frequency: float) -> Cavity:
        """Return the resonance nearest to a frequency, with its coupled modes if they count."""
        found = self._resonances_past(frequency)
        below = sum(resonance.frequency < frequency for resonance in found)
        either_side = found[max(below - 1, 0) : below + 1]
        distance = min(abs(resonance.frequency - frequency) for resonance in either_side)

        def may_be_nearest(resonance: Resonance) -> bool:
            # Coupling moves a resonance by less than its width, which may still change the order.
            shift = min(distance, resonance.frequency / resonance.q_total) if self.coupled else 0.0
            return abs(resonance.frequency - frequency) <= distance + shift

        indices = [resonance.axial_index for resonance in filter(may_be_nearest, either_side)]
        cavities = [*map(self.by_index, indices), *self._hybrids(frequency, distance)]
        return min(cavities, key=lambda cavity: abs(cavity.frequency - frequency))

    def _resonances_past(self, frequency: float) -> list[Resonance]:
        """Return the single-mode resonances, at least up to the first above a frequency."""
        if not self._all_found and not any(r.frequency >= frequency for r in self._resonances):
            self._resonances = []
            for resonance in resonances(self.wall, self.mode):
                self._resonances.append(resonance)
                if resonance.frequency >= frequency:
                    break
            else:
                self._all_found = True
        return self._lowest_resonances(max(len(self._resonances), 1))

    def _hybrids(self, frequency: float, distance: float) -> Iterator[Cavity]:
        """Yield the hybrids within `distance` of a frequency. Without coupling there are none."""
        if not self.coupled:
            return
        for n in (n for n in (self.mode.n - 1, self.mode.n + 1) if n >= 1):
            neighbour = attrs.evolve(self.mode, n=n)
            for resonance in resonances(self.wall, neighbour, frequency + distance):
                if resonance.frequency > frequency - distance:
                    cavity = Cavity(self.wall, resonance, coupled=True, resolution=self.resolution)
                    cavity.axial_index = None
                    if cavity.exists() and cavity.share_of(self.mode) > _HYBRID_SHARE:
                        yield cavity

    def hybrid_neighbours(self, cavity: Cavity) -> list[Cavity]:
        """Return the hybrids near a resonance; for a hybrid, also the working mode's resonances."""
        if cavity not in self._hybrid_neighbours:
            frequency = cavity.frequency
            near = list(self._hybrids(frequency, _HYBRID_BAND * frequency))
            if cavity.resonance.mode != self.mode:
                near += self._surviving()
            least_gap = _SAME_RESONANCE * frequency / cavity.q_total
            self._hybrid_neighbours[cavity] = [
                other
                for other in near
                if least_gap < abs(other.frequency - frequency) < _HYBRID_BAND * frequency
            ]
        return self._hybrid_neighbours[cavity]

    def _surviving(self) -> Iterator[Cavity]:
        """Yield the lowest resonances, except those that the coupling to other modes destroys."""
        indices = (resonance.axial_index for resonance in self._lowest_resonances(_MAX_AUTO_INDEX))
        return filter(Cavity.exists, map(self.by_index, indices))

    def lowest(self) -> Cavity:
        """Return the first resonance that survives the coupling to other modes."""
        return next(self._surviving(), None) or self.by_index(1)

    def loading(self, load: Load | None, working: Cavity) -> Loading:
        """Return what puts a resonance under a load, whose phase holds at the `working` one.

        The loaded resonances are kept until the load changes, so a sweep of the beam reuses them.
        """
        if load is None:
            return _unloaded
        if self._last_loading is None or self._last_loading[:2] != (load, working):
            frequency = working.extrapolated_frequency
            radius = hollow_equivalent(self.wall, self.mode).output_radius
            if frequency <= self.mode.cutoff_frequency(radius):
                raise gyro.InputError(
                    f"{self.mode} is cut off at the wall's last point, so no wave of it reaches "
                    "the load. Widen the output, or delete the load",
                    "solver.load",
                )
            reflection = load_reflection(load, self.mode, frequency, frequency)
            loading = functools.cache(lambda cavity: LoadedCavity(cavity, reflection))
            self._last_loading = load, working, loading
        return self._last_loading[2]

    def first_to_start(
        self,
        tube: BeamSolver,
        warm_start: WarmStart,
        loaded: Loading = _unloaded,
        up_to: float | None = None,
    ) -> Cavity | BeamDrivenMode:
        """Return the axial mode with the least start current; the first resonance, if none starts.

        Each cold resonance is followed to its threshold. If the linear theory finds another that is
        lower, and under `up_to` or else the tube's current, its field is returned in place of a
        resonance. That theory knows no load, so with one it only gives a guess.
        """
        up_to = up_to or tube.beam.current
        first = self.lowest()
        best = loaded(first)
        linear = lowest_axial_threshold(tube, first, up_to)
        # The likeliest resonance comes first, so that its threshold cuts the other searches short.
        likeliest = linear.threshold.frequency if linear else 0.0
        resonant = [*self._surviving(), *self.hybrid_neighbours(first)]
        candidates, least_current = list(filter(Cavity.exists, map(loaded, resonant))), math.inf
        best_frequency = 0.0
        for cavity in sorted(candidates, key=lambda cavity: abs(cavity.frequency - likeliest)):
            own = find_threshold(tube, cavity, None, least_current, warm_start)
            if own.current and own.frequency and own.current < least_current:
                best, least_current, best_frequency = cavity, own.current, own.frequency
        for cavity in candidates:
            if cavity is not best:
                cavity.forget_fine_grids()

        radian = HERTZ_PER_WAVENUMBER * tube.beam.axial_velocity() / first.sampled_wall.length

        def starts_earlier(other: Threshold | LinearThreshold) -> bool:
            is_apart = abs((other.frequency or 0) - best_frequency) > _DISTINCT_PHASE * radian
            share = 1 if is_apart else _DISTINCTLY_LOWER
            return (other.current or math.inf) < min(up_to, share * least_current)

        if linear is None or not starts_earlier(linear.threshold):
            return best
        lowest, driven = linear.threshold, BeamDrivenMode(loaded(first), *linear)
        if (followed := find_threshold(tube, driven, None)).current is None:
            if driven.reflection is not None:
                return best  # `earlier_start` then warns of that wave
            if lowest.current >= _DISTINCTLY_LOWER * least_current:
                return best  # the coupled modes may have moved it onto the resonance's
            raise gyro.SolverError(
                f"a wave at {format_quantity(lowest.frequency, 'Hz')} starts before any cold "
                f"resonance, at about {format_quantity(lowest.current, 'A', digits=3)}, but "
                "could not be followed. Give an axial_index, or raise the resolution"
            )
        return driven if starts_earlier(followed) else best


class EarlierStart(NamedTuple):
    """The rough threshold of an axial mode that starts before the chosen one."""

    current: float
    frequency: float


def earlier_start(
    tube: BeamSolver, cavity: Cavity, own: Threshold, hybrids: Iterable[Cavity]
) -> EarlierStart | None:
    """Return another axial mode that starts under this beam, and before the chosen one, `own`.

    The linear theory knows no load. With one, this is a mode that the load may start first.
    """
    to_beat = min(tube.beam.current, _DISTINCTLY_LOWER * (own.current or math.inf))
    of_hybrids = (find_threshold(tube, hybrid, None, to_beat) for hybrid in hybrids)
    linear_limit = to_beat
    if cavity.reflection is not None:
        linear_limit *= min(cavity.reflection.standing_wave_ratio, _MAX_LOAD_FACTOR)
        cavity = cavity.unloaded
        own = find_threshold(tube, cavity, None, 2 * linear_limit)
    # With one mode and a coarse grid, the linear theory may put the chosen threshold itself lower.
    # So any within half a linewidth of it is left out.
    linear = (
        found
        for found in rough_axial_thresholds(tube, cavity, linear_limit)
        if found.current < linear_limit
        and not (own.state and abs(found.k - own.state.k.real) < cavity.cold.k.imag)
    )
    others: Iterable[Threshold | LinearThreshold] = itertools.chain(linear, of_hybrids)
    for other in others:
        if other.current and other.frequency:
            return EarlierStart(other.current, other.frequency)
    return None


def distance_warnings(cavity: Cavity | BeamDrivenMode, frequency: float) -> list[str]:
    """Warn if the resonance that a frequency chose is nowhere near it."""
    if abs(cavity.frequency / frequency - 1) < _DISTANCE_TO_WARN:
        return []
    return [
        gyro.Alarm(
            f"The resonance of {cavity.mode} nearest to "
            f"{format_quantity(frequency, 'Hz')} lies at "
            f"{format_quantity(cavity.frequency, 'Hz')}. Check the mode and the wall's radius."
        )
    ]
