"""The first two thresholds of the working mode, in a wall that need not resonate. Units are SI.

The first starts a backward-wave oscillator. Above the second, it may modulate itself.
"""

import functools

import attrs

import gyro
from gyro.units import format_quantity
from gyro_beam._competition.tube_thresholds import TubeThresholds
from gyro_beam._linear import LinearThreshold
from gyro_beam._steady import (
    BeamDrivenMode,
    Cavity,
    Circuit,
    Threshold,
    find_threshold,
    radius_ratio,
)
from gyro_beam._tube import BeamSolver

# The search ends at the limiting current, or at this many times the design's if that is higher.
_DESIGN_CURRENTS_SEARCHED = 3
# A field is a backward wave if the gun's end takes this share of all that it loses. Empirical.
_BACKWARD_SHARE = 0.5


def starts_as_backward_wave(tube: BeamSolver, cavity: Cavity) -> bool:
    """Return whether the tube's current starts a resonance whose power then goes to the gun."""
    if cavity.mode.cutoff_frequency(cavity.equations(0).end_radii[0]) > cavity.frequency:
        return False
    threshold = find_threshold(tube, cavity, None, tube.beam.current)
    if (state := threshold.state) is None:
        return False
    equations = cavity.equations(threshold.grid_level)
    toward_gun = -equations.flux(state.profile[0]).sum()
    return bool(toward_gun > _BACKWARD_SHARE * equations.power_lost(state.k.real, state.profile))


@attrs.frozen(eq=False, slots=False)
class BackwardWaves:
    """A tube's thresholds in a `circuit`, by the linear theory: with one mode, and no load."""

    tube: BeamSolver
    circuit: Circuit

    @functools.cached_property
    def _search(self) -> TubeThresholds:
        return TubeThresholds(tube=self.tube, wall=self.circuit.wall, mode=self.circuit.mode)

    @property
    def _max_current(self) -> float:
        limit = self.tube.beam.limiting_current(radius_ratio(self.tube, self.circuit))
        if self.tube.voltage_depression:
            return max(limit, self.tube.beam.current)
        return max(limit, _DESIGN_CURRENTS_SEARCHED * self.tube.beam.current)

    @functools.cached_property
    def _thresholds(self) -> list[LinearThreshold]:
        return self._search.working(self._max_current, count=2)

    def first(self) -> BeamDrivenMode | None:
        """Return the wave that starts first, or None if none does."""
        for lowest in self._thresholds:
            return BeamDrivenMode(self.circuit, lowest, *self._search.profile(lowest))
        return None

    @property
    def second(self) -> LinearThreshold | None:
        """The threshold after the first, if the search reached it."""
        return self._thresholds[1] if len(self._thresholds) > 1 else None

    def no_threshold(self) -> Threshold:
        """Return the outcome of a search that found no first wave."""
        warning = (
            f"No start current was found: no wave of {self.circuit.mode} starts below "
            f"{format_quantity(self._max_current, 'A', digits=3)}. A backward wave needs the "
            "cyclotron harmonic above the cutoff frequency: raise the field, or lengthen the wall."
        )
        return Threshold(
            state=None, grid_level=0, damped_below=self._max_current, warnings=(warning,)
        )

    def warnings(self) -> list[str]:
        """Warn if the tube's current is above the second threshold."""
        if (second := self.second) is None or second.current >= self.tube.beam.current:
            return []
        return [
            gyro.Alarm(
                f"A second wave of {self.circuit.mode} starts at "
                f"{format_quantity(second.current, 'A', digits=3)} and "
                f"{format_quantity(second.frequency, 'Hz', digits=4)}, under the beam's current, "
                "so the tube may modulate itself and not keep to this steady state. Lower the "
                "current or shorten the wall, or test the state with rivals: auto."
            )
        ]
