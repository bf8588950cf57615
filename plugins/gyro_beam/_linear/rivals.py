"""The modes that a beam can start in a wall, and which of them start first."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np
from scipy import special

import gyro
from gyro.numerics import Array
from gyro_beam._linear.small_signal import Determinant, Drive, SampledWall
from gyro_beam._linear.threshold_search import SCAN_SLACK, Band, LinearThreshold, ThresholdSearch
from gyro_beam._tube import Family, formulas, te_modes

Skip = Callable[[LinearThreshold], bool]
# Families × cells × beams. A megawatt tube's plot takes a fortieth of this.
MAX_WORK = 2e9
MAX_RIVAL_ROOT = 450.0
# The most that a wave or an electron turns in one cell of the scan, in radians.
_CELL_PHASE = 0.9
_LEAST_CELLS = 48
_MOST_SCAN_CLASSES = 47
# A mode whose J² is under this all along the beam lies outside it, and is not driven.
_LEAST_BESSEL_SQUARED = 1e-5


def _backward_wave(cutoff: Array, resonance: float, speed: float) -> Array:
    """Return the k at which k + βz β meets `resonance`; the cutoff, if that is above it."""
    room = np.sqrt(np.maximum(resonance**2 - (1 - speed**2) * cutoff**2, 0))
    return np.where(cutoff < resonance, (resonance - speed * room) / (1 - speed**2), cutoff)


@attrs.frozen(kw_only=True)
class Synchronism:
    """The range, over the wall and the currents, of a beam's b/γ and of its axial velocity."""

    lowest: float
    highest: float
    slowest: float
    fastest: float

    @classmethod
    def of(cls, drive: Drive, z: Array, ceiling: float) -> "Synchronism":
        beam, compression = drive.beam, drive.magnet.compression(z, z[0])
        slowing = np.sqrt(np.maximum(1 - beam.pitch_factor**2 * (compression - 1), 0.01))
        return cls(
            lowest=float(drive.resonance(z, 1, 0).min()),
            highest=float(drive.resonance(z, 1, ceiling).max()),
            slowest=beam.axial_velocity(drive.depression(ceiling)) * float(slowing.min()),
            fastest=beam.axial_velocity() * float(slowing.max()),
        )


@attrs.frozen(kw_only=True, eq=False)
class CandidateModes:
    """Every family that some of `drives`, which differ in voltage or scale of field, can start.

    A backward wave feeds itself, so it counts at any axial wavenumber. A forward wave needs the
    reflections that it meets near cutoff: it counts while its axial wavenumber is under
    `half_waves` × π/`length` somewhere on the wall. `only` leaves out all other families.
    """

    wall: SampledWall
    drives: Sequence[Drive]
    max_harmonic: int
    length: float
    half_waves: int
    ceiling: float
    only: Family | None = None

    @functools.cached_property
    def _synchronisms(self) -> dict[Drive, Synchronism]:
        z = self.wall.grid(_LEAST_CELLS)[0]
        return {drive: Synchronism.of(drive, z, self.ceiling) for drive in self.drives}

    @functools.cached_property
    def _slowest(self) -> float:
        return min(beam.slowest for beam in self._synchronisms.values())

    def _top(self, beam: Synchronism, harmonic: int) -> float:
        return harmonic * beam.highest + beam.fastest * self.half_waves * math.pi / self.length

    def _highest_root(self, harmonic: int) -> float:
        top = max(self._top(beam, harmonic) for beam in self._synchronisms.values())
        return top * self.wall.radius_range[1]

    def _bands(self, drive: Drive, harmonic: int, roots: Array) -> Array:
        """Return, as (modes, 2), the range of k in which this beam can drive each mode."""
        beam, (narrowest, widest) = self._synchronisms[drive], self.wall.radius_range
        # Gain reaches this far from exact synchronism.
        width = beam.fastest * 4 * math.pi / self.length
        bottom = max(harmonic * beam.lowest - width, harmonic * beam.lowest / 4)
        low = _backward_wave(roots / widest, bottom, beam.fastest)
        backward = _backward_wave(roots / narrowest, harmonic * beam.highest + width, beam.slowest)
        forward = np.hypot(roots / narrowest, self.half_waves * math.pi / self.length)
        high = np.minimum(np.maximum(backward, forward), self._top(beam, harmonic))
        return np.column_stack([low, high])

    def _cells(self, wavenumber: float) -> int:
        return 16 * math.ceil(max(wavenumber * self.wall.length / _CELL_PHASE, _LEAST_CELLS) / 16)

    def refuse_excess_work(self) -> None:
        """Raise InputError if a search at every drive would take hours."""
        roots = [self._highest_root(harmonic + 1) for harmonic in range(self.max_harmonic)]
        cells = [self._cells(root / self.wall.radius_range[1]) for root in roots]
        work = np.dot(np.square(roots) / 4, cells) * len(self.drives)
        if work > MAX_WORK or roots[-1] > MAX_RIVAL_ROOT:
            raise gyro.InputError(
                f"the band holds about {np.square(roots).sum() / 4:.0f} modes, with Bessel zeros "
                f"up to {roots[-1]:.0f}, which is too many to search on a wall this long. Check "
                "that the magnetic field suits the mode; lower max_harmonic, max_axial_index or "
                "points; or end the wall where the beam stops interacting",
                "solver",
            )

    @functools.cached_property
    def _outermost(self) -> float:
        """The largest ratio of the beam's radius to the wall's."""
        (z, radius, _), drive = self.wall.grid(_LEAST_CELLS), self.drives[0]
        return (drive.beam.radius / np.sqrt(drive.magnet.compression(z, z[0])) / radius).max()

    @functools.cached_property
    def _searches(self) -> dict[Family, tuple[ThresholdSearch, Array]]:
        """Each family's scan, and its band at each drive."""
        if (family := self.only) is not None:
            roots = np.array([family.mode.root])
            own = np.vstack([self._bands(d, family.harmonic, roots) for d in self.drives])
            return {family: (self._scan(family, own), own)} if (own[:, 0] < own[:, 1]).any() else {}
        searches = {}
        for harmonic in range(1, self.max_harmonic + 1):
            modes = te_modes(0, self._highest_root(harmonic))
            bands = np.stack([self._bands(d, harmonic, modes.root) for d in self.drives], axis=1)
            for mode, root, own in zip(modes.modes(), modes.root.tolist(), bands, strict=True):
                for rotation in ("co", "counter") if mode.m else ("co",):
                    order = formulas.beam_order(mode.m, harmonic, rotation)
                    at_beam = special.jv(order, min(root * self._outermost, order))
                    if at_beam**2 > _LEAST_BESSEL_SQUARED and (own[:, 0] < own[:, 1]).any():
                        family = Family(mode=mode, rotation=rotation, harmonic=harmonic)
                        searches[family] = self._scan(family, own), own
        return searches

    def _scan(self, family: Family, bands: Array) -> ThresholdSearch:
        used = bands[:, 0] < bands[:, 1]
        low, high = float(bands[used].min()), float(bands[used].max())
        lowest, highest = (family.mode.root / radius for radius in self.wall.radius_range[::-1])
        wave = math.sqrt(max(high**2 - lowest**2, highest**2 - low**2))
        resonances = family.harmonic * self._resonances[used]
        slip = float(abs(bands[used] - resonances[:, ::-1]).max()) / self._slowest
        drive = self.drives[0]
        determinant = Determinant(
            wall=self.wall,
            family=family,
            beam_radius=drive.beam.radius,
            magnet=drive.magnet,
            cells=self._cells(max(wave, slip / 2)),
        )
        # With fewer classes, those of a Doppler-shifted wave would fall back into step.
        phase_spread = self._axial_spread * max(wave, slip / 2) * self.wall.length
        classes = min(7 + 2 * math.floor(0.6 * phase_spread), _MOST_SCAN_CLASSES)
        return ThresholdSearch(
            determinant=determinant, low=low, high=high, speed=self._slowest, classes=classes
        )

    @functools.cached_property
    def _resonances(self) -> Array:
        return np.array([(beam.lowest, beam.highest) for beam in self._synchronisms.values()])

    @functools.cached_property
    def _axial_spread(self) -> float:
        return max(drive.beam.velocity_spread * drive.beam.pitch_factor**2 for drive in self.drives)

    @property
    def families(self) -> list[Family]:
        return list(self._searches)

    def search(self, family: Family, drive: Drive) -> tuple[ThresholdSearch, Band]:
        """Return a family's scan, and the band in which this beam can drive it."""
        scan, bands = self._searches[family]
        low, high = bands[self.drives.index(drive)]
        return scan, (low, high)

    def _floor(self, family: Family, drive: Drive) -> float:
        scan, band = self.search(family, drive)
        return scan.floor(drive, band, 0.0, classes=1)

    def first_to_start(self, drive: Drive, count: int, skip: Skip) -> list[LinearThreshold]:
        """Return the lowest threshold of each of the `count` families that start first.

        Families are tried in the order of their cold-profile estimates, until these rule out the
        rest. Thresholds that `skip` marks do not count.
        """
        floors = {family: self._floor(family, drive) for family in self.families}
        return self._best(floors, drive, count, skip)

    def _best(
        self, floors: dict[Family, float], drive: Drive, count: int, skip: Skip
    ) -> list[LinearThreshold]:
        ceiling = min(self.ceiling, drive.most_current)
        found: list[LinearThreshold] = []
        for family in sorted(floors, key=floors.__getitem__):
            if floors[family] > ceiling:
                break
            if threshold := self.lowest(family, drive, skip, ceiling):
                found = sorted([*found, threshold], key=lambda t: t.current)[:count]
                ceiling = found[-1].current if len(found) == count else ceiling
        return found

    def leaders(self, skips: Sequence[Skip]) -> Iterator[LinearThreshold | None]:
        """Yield the threshold that is lowest at each drive, which must come in order.

        An estimate that was far above it at one drive is carried to the next, and lowered by as
        much as the retuning could have lowered it.
        """
        floors = dict.fromkeys(self.families, 0.0)
        retunings = abs(np.diff(self._resonances[:, 0], prepend=self._resonances[0, 0]))
        leader = None
        for drive, skip, retuning in zip(self.drives, skips, retunings.tolist(), strict=True):
            leader = leader and self.lowest(leader.family, drive, skip)
            ceiling = leader.current if leader else self.ceiling
            for family, floor in floors.items():
                floors[family] = floor * math.exp(-self._tuning_rate(family, drive) * retuning)
                if not ceiling < floors[family] < math.inf:
                    floors[family] = self._floor(family, drive)
            leader = next(iter(self._best(floors, drive, 1, skip)), None)
            yield leader

    def _tuning_rate(self, family: Family, drive: Drive) -> float:
        """Return a bound on how fast the logarithm of a threshold changes with b/γ."""
        scan, (low, _) = self.search(family, drive)
        cutoff = scan.determinant.root / self.wall.radius_range[0]
        # Far from cutoff there are no resonances, and the threshold goes as a low power of β.
        beta = math.sqrt(max(low**2 - cutoff**2, 0))
        return family.harmonic / self._slowest / max(1 / self.length, beta / 4)

    def lowest(
        self, family: Family, drive: Drive, skip: Skip, ceiling: float = math.inf
    ) -> LinearThreshold | None:
        """Return one family's lowest threshold under the ceiling."""
        ceiling, best = min(ceiling, self.ceiling, drive.most_current), None
        scan, band = self.search(family, drive)
        # Without spread the estimate is lower, and far cheaper.
        floor = scan.floor(drive, band, ceiling, classes=1)
        if floor <= ceiling and drive.beam.velocity_spread:
            floor = scan.floor(drive, band, ceiling, scan.classes)
        if floor > ceiling:
            return None
        for rough in scan.thresholds(drive, band, floor, SCAN_SLACK * ceiling):
            if rough.current > SCAN_SLACK * ceiling:
                break
            threshold = scan.converge(drive, rough)
            if threshold.current <= ceiling and not skip(threshold):
                best, ceiling = threshold, threshold.current
        return best
