"""The thresholds of a tube that need have no cold resonance, such as an amplifier or a plain pipe.

Absolute instability, backward waves and feedback by reflection are one thing to the linear theory:
a current at which its equations have a solution at a real frequency, with no drive. Units are SI.
The method is described in docs/theory/small-signal.md.
"""

import functools
from collections.abc import Sequence

import attrs

import gyro
from gyro.numerics import Array, ComplexArray
from gyro.units import format_quantity
from gyro_beam._linear import CandidateModes, GuidedBeam, LinearThreshold
from gyro_beam._steady import Circuit, radius_ratio
from gyro_beam._tube import MAX_HARMONIC, BeamSolver, ModeFamily
from gyro_waveguide import Mode, Wall
from gyro_waveguide.resonance import resonances
from gyro_waveguide.sections import hollow_equivalent

# The constants are empirical.
# By default a forward-wave rival has at most this many more half-waves than the working mode.
EXTRA_HALF_WAVES = 7
# Without a cold resonance to give a length, a wave may fill as little as this share of the wall.
_SHARE_OF_WALL = 0.25
# A rival takes the axial index of a cold resonance within this share of the resonances' spacing.
_NEAR_RESONANCE = 0.75
# The relative error of a start current that deserves a warning.
_ERROR_TO_WARN = 0.02


def highest_cutoff(wall: Wall, mode: Mode) -> float:
    """Return a mode's cutoff wavenumber where the wall is narrowest for it."""
    return mode.root / float(hollow_equivalent(wall, mode).polyline()[:, 1].min())


@attrs.frozen(kw_only=True, eq=False)
class TubeThresholds:
    """The thresholds of a tube's beam in a wall: those of the working `mode`, and of its rivals.

    A forward wave of low gain counts while it has at most `half_waves` along `mode_length`. Without
    `max_harmonic`, rivals reach one harmonic above the working one.
    """

    tube: BeamSolver
    wall: Wall
    mode: Mode
    half_waves: int = 1 + EXTRA_HALF_WAVES
    max_harmonic: int | None = None

    @property
    def working_family(self) -> ModeFamily:
        rotation = self.tube.rotation if self.mode.m else "co"
        return ModeFamily(mode=self.mode, rotation=rotation, harmonic=self.tube.harmonic)

    @functools.cached_property
    def circuit(self) -> Circuit:
        """The wall, at the working mode's cutoff in its narrowest part."""
        return Circuit(self.wall, self.mode, highest_cutoff(self.wall, self.mode), coupled=False)

    @property
    def mode_length(self) -> float:
        """The length along which a wave is taken to meet the beam."""
        return _SHARE_OF_WALL * self.circuit.sampled_wall.length

    def guided_beam(self, tube: BeamSolver) -> GuidedBeam:
        ratio = radius_ratio(tube, self.circuit) if tube.voltage_depression else None
        return GuidedBeam(electrons=tube.beam, magnet=tube.magnet, radius_ratio=ratio)

    def candidates(
        self, tubes: Sequence[BeamSolver], max_current: float, max_harmonic: int | None = None
    ) -> CandidateModes:
        """Return the mode families that can start in these variants of the tube."""
        default_harmonic = self.max_harmonic or min(self.tube.harmonic + 1, MAX_HARMONIC)
        return CandidateModes(
            wall=self.circuit.sampled_wall,
            beams=[self.guided_beam(tube) for tube in tubes],
            max_harmonic=max_harmonic or default_harmonic,
            mode_length=self.mode_length,
            half_waves=self.half_waves,
            max_current=max_current,
        )

    def working(self, max_current: float, count: int | None = None) -> list[LinearThreshold]:
        """Return the working family's lowest `count` thresholds, or all, up to `max_current`."""
        candidates = self.candidates([self.tube], max_current)
        return candidates.lowest_of_family(candidates.beams[0], self.working_family, count)

    def nearest_rival(self, max_harmonic: int | None, max_current: float) -> LinearThreshold | None:
        """Return the lowest threshold of all other families, if it is under `max_current`."""
        candidates = self.candidates([self.tube], max_current, max_harmonic)
        candidates = attrs.evolve(candidates, without=self.working_family)
        candidates.refuse_excess_work()
        return next(iter(candidates.first_to_start(candidates.beams[0], 1)), None)

    def profile(self, threshold: LinearThreshold) -> tuple[Array, ComplexArray]:
        """Return z, and a threshold's V and I there as (nodes, 2), with V = 1 at its peak."""
        candidates = self.candidates([self.tube], 2 * threshold.current)
        return candidates.profile(threshold, candidates.beams[0])

    def name(self, threshold: LinearThreshold) -> str:
        """Return a name such as 'TE2,3 q=1' or, far from any resonance, 'TE2,1 s=2 at 56 GHz'."""
        if (index := self.axial_index(threshold)) is None:
            return f"{threshold.family} at {format_quantity(threshold.frequency, 'Hz')}"
        return f"{threshold.family} q={index}"

    def axial_index(self, threshold: LinearThreshold) -> int | None:
        """Return the axial index of the cold resonance near a threshold's frequency, if any is."""
        mode, frequency, cold = threshold.family.mode, threshold.frequency, []
        for resonance in resonances(self.wall, mode):
            cold.append(resonance)
            if resonance.frequency > frequency:
                break
        if not cold:
            return None
        nearest = min(cold, key=lambda resonance: abs(resonance.frequency - frequency))
        radius = hollow_equivalent(self.wall, mode).radius_at(nearest.peak_z)
        cutoff = mode.cutoff_frequency(float(radius))
        # Above cutoff the frequency rises as the square of the index.
        spacing = abs(nearest.frequency - cutoff) * (2 / nearest.axial_index)
        linewidth = nearest.frequency / nearest.q_total
        far = abs(frequency - nearest.frequency) > max(_NEAR_RESONANCE * spacing, linewidth)
        return None if far else nearest.axial_index

    def warnings(self, *thresholds: LinearThreshold | None) -> list[str]:
        """Warn of those thresholds that did not converge; with an alarm, if the first did not."""
        found = [threshold for threshold in thresholds if threshold]
        if not (unconverged := [each for each in found if each.error > _ERROR_TO_WARN]):
            return []
        level = gyro.Alarm if unconverged[0] is found[0] else str
        return [
            level(
                f"The start currents of {'; '.join(str(each.family) for each in unconverged)} did "
                f"not converge to {_ERROR_TO_WARN:.0%} as the grid and the velocity classes were "
                "refined. Take them as estimates."
            )
        ]
