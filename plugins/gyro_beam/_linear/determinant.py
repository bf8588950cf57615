"""The determinant D(k, I_b) of the self-consistent linear theory of one TE mode.

The mode and the linearised electrons are integrated from the input, where the wave meets the
radiation condition. D is the residual of the radiation condition at the output. A zero at real k
is a threshold: at that current a wave of that frequency neither grows nor decays.

One call takes any number of samples of any number of mode families, since Python would
otherwise cost more than the integration. D can overflow, so every method returns ln D. Units are
SI. The equations are in docs/theory/small-signal.md.

In a lossy tube, D changes by hundreds of dB across a band of gain. So for a family that is searched
over its whole band, D is divided by the growth of the cold wave, exp(j ∫ β dz).
"""

import functools
import itertools

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray, IntArray, run_in_threads
from gyro_beam._linear.coaxial_table import HOLLOW, SEARCH_INTERVALS
from gyro_beam._linear.coefficients import NODE, Records, bessel_table, gain_integrals
from gyro_beam._linear.guided_beam import GuidedBeam
from gyro_beam._linear.sampled_wall import SampledWall
from gyro_beam._linear.small_signal_kernel import (
    PROFILE_COLUMNS,
    PROFILE_I,
    PROFILE_LOG_SCALE,
    PROFILE_V,
    guide_phases,
    log_determinants,
)

_NO_PROFILE = np.empty((0, PROFILE_COLUMNS), complex)
# The step, in A, of the difference quotient for ∂D/∂I_b: far below any usual start current.
_PROBE_CURRENT = 1e-6
# The guide's phase is only taken out to ease the sampling, so a few cells are enough.
_GUIDE_PHASE_CELLS = 32
# The gain only decides how a family is searched, so a rough integral is enough.
_GAIN_CELLS = 16
# A thread takes this many samples at a time: a millisecond's work or more.
_SAMPLES_PER_TASK = 2048


@attrs.frozen(kw_only=True, eq=False)
class Determinant:
    """D of each of the `families`, on its own number of equal cells and of velocity classes.

    The methods take arrays with an entry for each sample: `index` into the families, k, and the
    beam's current. They are fastest if the samples are in the order of the families.
    """

    wall: SampledWall
    beam: GuidedBeam
    families: Records
    coaxial: Records
    bessels: Array

    @classmethod
    def of(cls, wall: SampledWall, beam: GuidedBeam, families: Records) -> "Determinant":
        """Tabulate the Bessel functions that these families need. Their sign cancels in D."""
        families, orders = families.copy(), abs(families["order"])
        tabulated = range(orders.min() - 1, orders.max() + 2)
        families["row"] = orders - tabulated.start
        families["coaxial_row"], coaxial = _coaxial_table(wall, families, SEARCH_INTERVALS)
        # A finer table may hold a root slightly above these.
        root = coaxial["root"].max() + 1 if coaxial.size else families["root"].max()
        bessels = bessel_table(tabulated, root * beam.most_of_radius(wall), with_y=coaxial.size > 0)
        return cls(wall=wall, beam=beam, families=families, coaxial=coaxial, bessels=bessels)

    def with_resolution(self, cells: int, classes: int) -> "Determinant":
        """Return the same with this many cells and velocity classes for every family."""
        families = self.families.copy()
        families["cells"], families["classes"] = cells, classes
        families["coaxial_row"], coaxial = _coaxial_table(self.wall, families, cells)
        return attrs.evolve(self, families=families, coaxial=coaxial)

    def log_cold(self, index: IntArray, k: Array) -> ComplexArray:
        """Return ln D without a beam."""
        return self._log_d(index, k, np.zeros(k.size), np.ones(k.size), most_classes=0)

    def log_hot(self, index: IntArray, k: Array, current: Array) -> ComplexArray:
        """Return ln D at these beam currents."""
        return self._log_d(index, k, current, self.beam.gamma(current))

    def beam_loading(
        self, index: IntArray, k: Array, log_cold: ComplexArray, current: Array, *, spread: bool
    ) -> Array:
        """Return |∂ ln D/∂I_b| at I_b = 0, in 1/A, for electrons depressed as by `current`.

        Near a resonance this is the modulus of the complex 1/(start current) of its cold profile.
        """
        probe, gamma = np.full(k.size, _PROBE_CURRENT), self.beam.gamma(current)
        change = self._log_d(index, k, probe, gamma, None if spread else 1) - log_cold
        return np.hypot(change.real, wrap(change.imag)) / _PROBE_CURRENT

    def loop_gain(self, index: IntArray, k: Array, current: float) -> Array:
        """Return |D/D_cold − 1| of Eq. (S34), without spread. At a threshold it is 1.

        With depression it is the larger of those with none and with all of this current's.
        """
        log_cold, currents = self.log_cold(index, k), np.full(k.size, current)
        largest = np.zeros(k.size)
        for gamma in set(self.beam.gamma(np.array([0.0, current])).tolist()):
            change = self._log_d(index, k, currents, np.full(k.size, gamma), 1) - log_cold
            with np.errstate(over="ignore", invalid="ignore"):
                largest = np.maximum(largest, abs(np.expm1(change)))
        return np.nan_to_num(largest, nan=np.inf)

    def guide_phase(self, index: IntArray, k: Array) -> Array:
        """Return ∫ Re β dz, which is most of the change of D's phase with k."""
        return guide_phases(self._cutoffs_squared, self.wall.length, index, k)

    @functools.cached_property
    def _cutoffs_squared(self) -> Array:
        """κ² of each family, in a few equal cells."""
        if not self.coaxial.size:
            cells = self.wall.grid(_GUIDE_PHASE_CELLS).inverse_radius_squared
            return np.outer(self.families["root"] ** 2, cells)
        roots = self.coaxial["root"][self.families["coaxial_row"]]
        cells = self.wall.grid(roots.shape[1] - 1).inverse_radius_squared
        return np.ascontiguousarray(roots[:, 1:] * roots[:, :-1] * cells)

    def gain_integrals(self, reach: float) -> Array:
        """Return each family's ∫ C dz at I_b/β = 1 A m, where κ is under `reach` times s."""
        nodes = _nodes(self.wall, self.beam, _GAIN_CELLS)
        classes = _classes(self.wall, self.beam, 1, self._highest_cutoff)
        gamma = self.beam.electrons.gamma()
        return gain_integrals(
            nodes, self.families, self.coaxial, self.bessels, classes, gamma, reach
        )

    def profile(self, k: float, current: float) -> tuple[Array, ComplexArray]:
        """Return the first family's z, and V and I there as (nodes, 2), with V = 1 at its peak."""
        z, currents = self.wall.grid(int(self.families["cells"][0])).z, np.array([current])
        recorded = np.empty((z.size, PROFILE_COLUMNS), complex)
        gamma = self.beam.gamma(currents)
        self._log_d(np.zeros(1, np.int64), np.array([k]), currents, gamma, profile=recorded)
        log_scale = recorded[:, PROFILE_LOG_SCALE].real
        field = recorded[:, [PROFILE_V, PROFILE_I]] * np.exp(log_scale - log_scale.max())[:, None]
        voltage = field[:, 0]
        return z, field / voltage[abs(voltage).argmax()]

    @functools.cached_property
    def _resolution_group(self) -> IntArray:
        """A number that neighbouring families share if their cells and classes are the same."""
        changes = np.diff(self.families["cells"]) | np.diff(self.families["classes"])
        return np.append(0, np.cumsum(changes != 0))

    @functools.cached_property
    def _highest_cutoff(self) -> float:
        """The largest χ/a, which sets the rings of a thick beam; 0 for a thin one."""
        if not self.beam.electrons.thickness:
            return 0.0
        return float(self.families["root"].max()) / self.wall.radius_range[0]

    def _log_d(
        self,
        index: IntArray,
        k: Array,
        current: Array,
        gamma: Array,
        most_classes: int | None = None,
        profile: ComplexArray = _NO_PROFILE,
    ) -> ComplexArray:
        log_d, group = np.empty(k.size, complex), self._resolution_group[index]
        new_groups = np.flatnonzero(group[1:] != group[:-1]) + 1
        edges = sorted({*new_groups.tolist(), *range(0, k.size, _SAMPLES_PER_TASK), k.size})
        tasks = []
        for part in itertools.starmap(slice, itertools.pairwise(edges)):
            family = self.families[index[part.start]]
            count = int(family["classes"]) if most_classes is None else most_classes
            nodes = _nodes(self.wall, self.beam, int(family["cells"]))
            classes = _classes(self.wall, self.beam, count, self._highest_cutoff)
            tables = nodes, self.families, self.coaxial, self.bessels, classes
            samples = index[part], k[part], current[part], gamma[part]
            tasks.append((*tables, *samples, log_d[part], profile))
        threads = None if k.size > _SAMPLES_PER_TASK else 1
        run_in_threads(lambda task: log_determinants(*task), tasks, threads)
        return log_d


def wrap(angle: Array) -> Array:
    """Return the equal angle between −π and π."""
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


def _coaxial_table(
    wall: SampledWall, families: Records, intervals: int
) -> tuple[IntArray, Records]:
    """Return each family's row in a table of COAXIAL, and that table as (modes, points)."""
    if wall.wall.insert is None:
        return np.zeros(len(families), int), HOLLOW
    modes, rows = np.unique(families[["m", "n"]], return_inverse=True)
    table = np.empty((len(modes), intervals + 1), HOLLOW.dtype)
    for row, (m, n) in enumerate(modes.tolist()):
        table[row] = wall.coaxial(m, n, intervals)
    return rows, table


@functools.lru_cache(maxsize=64)
def _nodes(wall: SampledWall, beam: GuidedBeam, cells: int) -> Records:
    grid, nodes = wall.grid(cells), np.zeros(cells + 1, NODE)
    nodes["z"], nodes["radius"] = grid.z, grid.radius
    nodes["radius"][[0, -1]] = wall.wall.input_radius, wall.wall.output_radius
    nodes["centre_radius"], nodes["b"] = beam.centre_radius(grid.z), beam.magnet.wavenumber(grid.z)
    for name in ("inverse_radius_squared", "series_loss", "shunt_loss"):
        nodes[name][1:] = getattr(grid, name)
    return nodes


@functools.lru_cache(maxsize=64)
def _classes(wall: SampledWall, beam: GuidedBeam, count: int, cutoff: float) -> Array:
    """Return p⊥/p, the share of the current, and R over the mean R, for each class of each ring.

    The depression changes none of them.
    """
    if not count:
        return np.empty((0, 3))
    compression = beam.magnet.compression(wall.z, wall.z[0]).max()
    sample = beam.electrons.classes(count, compression=compression)
    radii, shares = beam.electrons.rings(cutoff)
    relative_radii = radii / beam.electrons.radius if radii.size > 1 else np.ones(1)
    return np.column_stack(
        [
            np.tile(sample.transverse / np.sqrt(sample.gamma**2 - 1), radii.size),
            np.outer(shares, sample.weights).ravel(),
            np.repeat(relative_radii, sample.weights.size),
        ]
    )
