"""Sets a tube's working mode beside the linear theory's search for its rivals.

The working mode's start current comes from the nonlinear solver, which follows its cold resonance.
The linear theory finds that threshold too, among all the others, so this module also recognises it
there. Units are SI. The method is described in docs/theory/small-signal.md.
"""

import functools
import math
from collections.abc import Sequence

import attrs

from gyro_beam._linear import CandidateModes, GuidedBeam, LinearThreshold, ThresholdFilter
from gyro_beam._steady import BeamDrivenMode, Cavity, find_threshold, radius_ratio
from gyro_beam._tube import BeamSolver, ModeFamily
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA
from gyro_waveguide.resonance import resonances

# The constants are empirical.
# By default a forward-wave rival has at most this many more half-waves than the working mode.
EXTRA_HALF_WAVES = 7
# The two theories have found the same threshold if its transit phase agrees to this many radians,
# and its current to this share. Two thresholds of one family differ by some radians.
_SAME_TRANSIT_PHASE = 0.2
_SAME_CURRENT = 0.3
# A rival takes the axial index of a cold resonance within this share of the resonances' spacing.
_NEAR_RESONANCE = 0.75
# A magnetic field that is further than this share from cyclotron resonance is probably a mistake.
_MAX_DETUNING = 0.25


@attrs.frozen(kw_only=True, eq=False)
class Competition:
    """A tube's working resonance, and the limits of the search for its rivals.

    `cavity` has the coupled modes that the tube asks for. `single_mode_cavity` is the same
    resonance with one mode, as the linear theory sees it.
    """

    tube: BeamSolver
    cavity: Cavity | BeamDrivenMode
    single_mode_cavity: Cavity | BeamDrivenMode
    max_harmonic: int
    half_waves: int

    @property
    def working_family(self) -> ModeFamily:
        mode = self.cavity.mode
        rotation = self.tube.rotation if mode.m else "co"
        return ModeFamily(mode=mode, rotation=rotation, harmonic=self.tube.harmonic)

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

    def guided_beam(self, tube: BeamSolver) -> GuidedBeam:
        ratio = radius_ratio(tube, self.cavity) if tube.voltage_depression else None
        return GuidedBeam(electrons=tube.beam, magnet=tube.magnet, radius_ratio=ratio)

    def candidates(self, tubes: Sequence[BeamSolver], max_current: float) -> CandidateModes:
        """Return the mode families that can start in these variants of the tube."""
        return CandidateModes(
            wall=self.cavity.sampled_wall,
            beams=[self.guided_beam(tube) for tube in tubes],
            max_harmonic=self.max_harmonic,
            mode_length=self.cavity.sine_length,
            half_waves=self.half_waves,
            max_current=max_current,
        )

    def working_mode_filter(self, tube: BeamSolver, max_current: float) -> ThresholdFilter:
        """Return a test for the one threshold of the linear theory that is the working mode's."""
        working_state = functools.cache(
            lambda: find_threshold(tube, self.single_mode_cavity, up_to=2 * max_current).state
        )
        wall_length = self.cavity.sampled_wall.length
        k_tolerance = _SAME_TRANSIT_PHASE * tube.beam.axial_velocity() / wall_length

        def is_working_mode(found: LinearThreshold) -> bool:
            if found.family != self.working_family or (state := working_state()) is None:
                return False
            same_current = math.isclose(found.current, state.current, rel_tol=_SAME_CURRENT)
            return same_current and abs(found.k - state.k.real) < k_tolerance

        return is_working_mode

    def axial_index(self, rival: LinearThreshold) -> int | None:
        """Return the axial index of the cold resonance near a rival's frequency, if any is."""
        wall, mode, cold = self.cavity.wall, rival.family.mode, []
        for resonance in resonances(wall, mode):
            cold.append(resonance)
            if resonance.frequency > rival.frequency:
                break
        if not cold:
            return None
        nearest = min(cold, key=lambda resonance: abs(resonance.frequency - rival.frequency))
        is_working_index = isinstance(self.cavity, Cavity) and (
            nearest.axial_index == self.cavity.resonance.axial_index
        )
        if rival.family == self.working_family and is_working_index:
            return None  # that index is the working mode's
        cutoff = mode.cutoff_frequency(float(wall.radius_at(nearest.peak_z)))
        # Above cutoff the frequency rises as the square of the index.
        spacing = abs(nearest.frequency - cutoff) * (2 / nearest.axial_index)
        linewidth = nearest.frequency / nearest.q_total
        far = abs(rival.frequency - nearest.frequency) > max(_NEAR_RESONANCE * spacing, linewidth)
        return None if far else nearest.axial_index
