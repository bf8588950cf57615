"""The working mode's threshold beside those of its rivals, for one tube or a row of them."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._linear import CandidateModes, Drive, LinearThreshold, SampledWall
from gyro_beam._steady import Cavity, radius_ratio
from gyro_beam._steady import threshold as followed
from gyro_beam._tube import BeamSolver, Family
from gyro_waveguide.resonance import resonances

MOST_CURVES = 8
SPARE_HALF_WAVES = 7


@attrs.frozen(kw_only=True, eq=False)
class Curves:
    """Start currents along a row of tubes; NaN where there is none under the ceiling."""

    working: Array
    lowest_rival: Array
    rivals: dict[Family, Array]


@attrs.frozen(kw_only=True, eq=False)
class Competition:
    """A working resonance, in `cavity` as it is reported and in `single` with one mode."""

    tube: BeamSolver
    cavity: Cavity
    single: Cavity
    max_harmonic: int
    half_waves: int

    @property
    def family(self) -> Family:
        mode = self.cavity.resonance.mode
        rotation = self.tube.rotation if mode.m else "co"
        return Family(mode=mode, rotation=rotation, harmonic=self.tube.harmonic)

    @property
    def wall(self) -> SampledWall:
        return self.cavity.sampled_wall

    def drive(self, tube: BeamSolver) -> Drive:
        ratio = radius_ratio(tube, self.cavity) if tube.voltage_depression else None
        return Drive(beam=tube.beam, magnet=tube.magnet, radius_ratio=ratio)

    def census(self, tubes: Sequence[BeamSolver], ceiling: float) -> CandidateModes:
        return CandidateModes(
            wall=self.wall,
            drives=[self.drive(tube) for tube in tubes],
            max_harmonic=self.max_harmonic,
            length=self.cavity.sine_length,
            half_waves=self.half_waves,
            ceiling=ceiling,
        )

    def is_working(self, tube: BeamSolver, ceiling: float) -> Callable[[LinearThreshold], bool]:
        """Return a test for the one threshold of the scan that is the working mode's own."""
        own = functools.cache(
            lambda: followed.find_threshold(tube, self.single, up_to=2 * ceiling).state
        )
        # Two thresholds of one family differ by some radians in the electrons' slip.
        nearness = 0.2 * tube.beam.axial_velocity() / self.wall.length

        def test(found: LinearThreshold) -> bool:
            if found.family != self.family or (state := own()) is None:
                return False
            return abs(found.k - state.k.real) < nearness and math.isclose(
                found.current, state.current, rel_tol=0.3
            )

        return test

    def axial_index(self, found: LinearThreshold) -> int | None:
        """Return the index of the cold resonance that a rival is nearest to, if it is near one."""
        cold = []
        for resonance in resonances(self.cavity.wall, found.family.mode):
            cold.append(resonance)
            if resonance.frequency > found.frequency:
                break
        if not cold:
            return None
        nearest = min(cold, key=lambda resonance: abs(resonance.frequency - found.frequency))
        cutoff = found.family.mode.cutoff_frequency(float(self.wall.wall.radius_at(nearest.peak_z)))
        # Above cutoff the frequency rises as the square of the index.
        spacing = abs(nearest.frequency - cutoff) * (2 / nearest.axial_index)
        linewidth = nearest.frequency / nearest.q_total
        taken = found.family == self.family and (
            nearest.axial_index == self.cavity.resonance.axial_index
        )
        far = abs(found.frequency - nearest.frequency) > max(0.75 * spacing, linewidth)
        return None if taken or far else nearest.axial_index

    def curves(self, tubes: Sequence[BeamSolver], ceiling: float, also: list[Family]) -> Curves:
        """Return the thresholds of the families in `also`, and of those that most often lead."""
        census = self.census(tubes, ceiling)
        points = [
            (drive, self.is_working(tube, ceiling))
            for tube, drive in zip(tubes, census.drives, strict=True)
        ]
        leaders = list(census.leaders([skip for _, skip in points]))
        leading = [leader.family for leader in leaders if leader]
        by_count = sorted(dict.fromkeys(leading), key=leading.count, reverse=True)
        wanted = dict.fromkeys([*also[:1], self.family, *by_count, *also])
        shown = [family for family in wanted if family in census.families][:MOST_CURVES]
        working = [followed.find_threshold(tube, self.cavity, up_to=ceiling) for tube in tubes]
        return Curves(
            working=_currents(working),
            lowest_rival=_currents(leaders),
            rivals={
                family: _currents([census.lowest(family, drive, skip) for drive, skip in points])
                for family in shown
            },
        )


def _own_census(tube: BeamSolver, cavity: Cavity, ceiling: float) -> tuple[CandidateModes, Family]:
    half_waves = cavity.resonance.axial_index + SPARE_HALF_WAVES
    competition = Competition(
        tube=tube, cavity=cavity, single=cavity, max_harmonic=tube.harmonic, half_waves=half_waves
    )
    family = competition.family
    return attrs.evolve(competition.census([tube], ceiling), only=family), family


def rough_thresholds(tube: BeamSolver, cavity: Cavity, ceiling: float) -> Iterator[LinearThreshold]:
    """Yield the thresholds of every axial form of the cavity's mode, to some per cent."""
    census, family = _own_census(tube, cavity, ceiling)
    if census.families:
        drive = census.drives[0]
        scan, band = census.search(family, drive)
        floor = scan.floor(drive, band, ceiling, scan.classes)
        if floor < ceiling:
            yield from scan.thresholds(drive, band, floor, ceiling)


def lowest_of_working_mode(
    tube: BeamSolver, cavity: Cavity, ceiling: float
) -> tuple[LinearThreshold, Array, ComplexArray] | None:
    """Return the lowest threshold of any axial form of the cavity's mode, taken by itself.

    With it come the nodes' z, and V and I there. It need not stem from a cold resonance.
    """
    census, family = _own_census(tube, cavity, ceiling)
    drive = census.drives[0]
    if not census.families or (found := census.lowest(family, drive, lambda _: False)) is None:
        return None
    scan, _ = census.search(family, drive)
    fine = scan.determinant.refined().refined()
    return found, *fine.profile(found.k, drive, found.current, scan.classes)


def _currents(thresholds: Sequence[LinearThreshold | followed.Threshold | None]) -> Array:
    return np.array([found and found.current for found in thresholds], dtype=float)
