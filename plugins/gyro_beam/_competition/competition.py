"""Sets a tube's working mode beside the linear theory's search for its rivals.

The working mode's start current comes from the nonlinear solver, which follows its cold resonance.
The linear theory finds that threshold too, among all the others, so this module also recognises it
there. Units are SI. The method is described in docs/theory/small-signal.md.
"""

import functools
import math

import attrs

from gyro_beam._competition.tube_thresholds import EXTRA_HALF_WAVES, TubeThresholds
from gyro_beam._linear import LinearThreshold, ThresholdFilter
from gyro_beam._steady import BeamDrivenMode, Cavity, Circuit, find_threshold
from gyro_beam._tube import BeamSolver
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA

# The constants are empirical.
# The two theories have found the same threshold if its transit phase agrees to this many radians,
# and its current to this share. Two thresholds of one family differ by some radians.
_SAME_TRANSIT_PHASE = 0.2
_SAME_CURRENT = 0.3
# A magnetic field that is further than this share from cyclotron resonance is probably a mistake.
_MAX_DETUNING = 0.25


@attrs.frozen(kw_only=True, eq=False)
class Competition(TubeThresholds):
    """The thresholds of a tube whose working wave is known, and sets the scale of the search.

    `cavity` is that wave, with the coupled modes that the tube asks for. It is a bare `Circuit` if
    the wall has no resonance and no wave of the working mode starts.
    """

    cavity: Circuit

    @classmethod
    def of(
        cls,
        tube: BeamSolver,
        cavity: Circuit,
        max_harmonic: int | None = None,
        half_waves: int | None = None,
    ) -> "Competition":
        """Without `half_waves`, a forward-wave rival has a few more than the working wave."""
        own = cavity.half_waves if isinstance(cavity, Cavity | BeamDrivenMode) else 1
        return cls(
            tube=tube,
            wall=cavity.wall,
            mode=cavity.mode,
            cavity=cavity,
            max_harmonic=max_harmonic,
            half_waves=half_waves or own + EXTRA_HALF_WAVES,
        )

    @property
    def circuit(self) -> Circuit:
        return self.cavity

    @property
    def wave(self) -> Cavity | BeamDrivenMode | None:
        """The working wave, if there is one."""
        return self.cavity if isinstance(self.cavity, Cavity | BeamDrivenMode) else None

    @functools.cached_property
    def single_mode_wave(self) -> Cavity | BeamDrivenMode | None:
        """The same with one mode, as the linear theory sees it."""
        return self.wave.single_mode() if self.wave and self.wave.basis.size > 1 else self.wave

    @property
    def mode_length(self) -> float:
        return self.wave.sine_length if self.wave else super().mode_length

    @property
    def field_at_peak(self) -> float:
        """The static magnetic field where the working mode is strongest."""
        return float(self.tube.magnet.field(self.cavity.peak[0]))

    @property
    def resonant_field(self) -> float:
        """The static field at which the cyclotron harmonic has the cold resonance's frequency."""
        b = self.cavity.centre * self.tube.beam.gamma() / self.tube.harmonic
        return b / CYCLOTRON_WAVENUMBER_PER_TESLA

    @property
    def is_near_cyclotron_resonance(self) -> bool:
        return abs(self.field_at_peak / self.resonant_field - 1) < _MAX_DETUNING

    def working_mode_filter(self, tube: BeamSolver, max_current: float) -> ThresholdFilter:
        """Return a test for the one threshold of the linear theory that is the working mode's."""
        wave = self.single_mode_wave
        working_state = functools.cache(
            lambda: find_threshold(tube, wave, up_to=2 * max_current).state if wave else None
        )
        wall_length = self.cavity.sampled_wall.length
        k_tolerance = _SAME_TRANSIT_PHASE * tube.beam.axial_velocity() / wall_length

        def is_working_mode(found: LinearThreshold) -> bool:
            if found.family != self.working_family or (state := working_state()) is None:
                return False
            same_current = math.isclose(found.current, state.current, rel_tol=_SAME_CURRENT)
            return same_current and abs(found.k - state.k.real) < k_tolerance

        return is_working_mode

    def axial_index(self, threshold: LinearThreshold) -> int | None:
        """Return a rival's axial index, unless it would be that of the working mode itself."""
        index = super().axial_index(threshold)
        if threshold.family == self.working_family and isinstance(self.cavity, Cavity):
            return None if index == self.cavity.resonance.axial_index else index
        return index
