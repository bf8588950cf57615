"""The self-consistent linear theory of one TE mode, as a determinant D(k, current).

D is what a field that leaves by the input end lacks of leaving by the output end too. A zero at
real k is a threshold: at that current the beam just holds a wave of that frequency.
"""

import functools
import math

import attrs
import numpy as np
from scipy import special

from gyro.numerics import Array, ComplexArray
from gyro_beam._linear.small_signal_kernel import electron_terms, march
from gyro_beam._tube import Family, formulas
from gyro_electrons import ElectronBeam, Magnet, VelocityClasses
from gyro_waveguide import Mode, Wall, surface_impedance
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.coupled import Basis, wall_terms

_WALL_SAMPLES = 4096
_NO_TRACE = np.empty((0, 3), complex)
# A mode trapped by a perfect wall starts at no current, on the edge of any search. This surface
# impedance, under a thousandth of copper's, moves it inside.
_LEAST_IMPEDANCE = 1e-8


@attrs.frozen(kw_only=True, eq=False)
class SampledWall:
    """A wall's integrals from its first point: of 1/a², and of its two loss terms at k = 1."""

    wall: Wall
    z: Array
    integrals: ComplexArray

    @classmethod
    def of(cls, wall: Wall, mode: Mode, k: float) -> "SampledWall":
        length = wall.sections[-1].end - wall.sections[0].start
        edges, parts = [np.array([wall.sections[0].start])], [np.zeros((3, 1))]
        for section in (section for section in wall.sections if section.length > 0):
            count = math.ceil(_WALL_SAMPLES * section.length / length)
            z = np.linspace(section.start, section.end, count + 1)
            middle = (z[1:] + z[:-1]) / 2
            radius = section.radius(middle)
            zeta = surface_impedance(section, k * SPEED_OF_LIGHT / (2 * math.pi))
            series, _, shunt = wall_terms(
                Basis.single(mode), k, radius, section.slope(middle), zeta or _LEAST_IMPEDANCE
            )
            edges.append(z[1:])
            parts.append(np.array([radius**-2, series * k**-0.5, shunt * k**1.5]) * np.diff(z))
        return cls(
            wall=wall,
            z=np.concatenate(edges),
            integrals=np.hstack(parts).cumsum(axis=1, dtype=np.complex128),
        )

    @property
    def length(self) -> float:
        return float(self.z[-1] - self.z[0])

    @functools.cached_property
    def radius_range(self) -> tuple[float, float]:
        radii = self.wall.radius_at(self.z)
        return float(radii.min()), float(radii.max())

    @functools.cached_property
    def _grids(self) -> dict[int, tuple[Array, Array, ComplexArray]]:
        return {}

    def grid(self, cells: int) -> tuple[Array, Array, ComplexArray]:
        """Return evenly spaced nodes, the radius at each, and each cell's mean integrands."""
        if cells not in self._grids:
            z = np.linspace(self.z[0], self.z[-1], cells + 1)
            totals = np.array([np.interp(z, self.z, row) for row in self.integrals], complex)
            self._grids[cells] = z, self.wall.radius_at(z), np.diff(totals / (z[1] - z[0]))
        return self._grids[cells]


@attrs.frozen(kw_only=True, eq=False)
class Drive:
    """A beam of any current in its field. With `radius_ratio`, a/R, its charge slows it."""

    beam: ElectronBeam
    magnet: Magnet
    radius_ratio: float | None

    @functools.cached_property
    def most_current(self) -> float:
        ratio = self.radius_ratio
        return math.inf if ratio is None else self.beam.limiting_current(ratio)

    def depression(self, current: float) -> float:
        if self.radius_ratio is None:
            return 0.0
        return self.beam.depression(self.radius_ratio, min(current, self.most_current))

    def resonance(self, z: Array, harmonic: int, current: float) -> Array:
        """Return s b/γ, the k of the cyclotron harmonic."""
        return harmonic * self.magnet.wavenumber(z) / self.beam.gamma(self.depression(current))


@attrs.frozen(kw_only=True, eq=False)
class Determinant:
    """D of one family on a grid of equal cells.

    `beam_path` gives the guiding centres' radius along z, which neither the voltage nor the scale
    of the field moves. So one determinant serves a whole curve.
    """

    wall: SampledWall
    family: Family
    beam_radius: float
    magnet: Magnet
    cells: int

    def refined(self) -> "Determinant":
        return attrs.evolve(self, cells=2 * self.cells)

    @functools.cached_property
    def root(self) -> float:
        return self.family.mode.root

    @functools.cached_property
    def nodes(self) -> tuple[Array, Array]:
        """κ and N κ J(κR) at the nodes."""
        z, radius, _ = self.wall.grid(self.cells)
        m, cutoff = self.family.mode.m, self.root / radius
        centres = self.beam_radius / np.sqrt(self.magnet.compression(z, z[0]))
        order = formulas.beam_order(m, self.family.harmonic, self.family.rotation)
        norm = math.sqrt(math.pi * (self.root**2 - m**2)) * special.jv(m, self.root)
        return cutoff, cutoff * special.jv(order, cutoff * centres) / norm

    @functools.cached_property
    def _cells(self) -> tuple[Array, ComplexArray, ComplexArray]:
        inverse_square, series, shunt = self.wall.grid(self.cells)[2]
        basis = Basis.single(self.family.mode)
        return self.root**2 * inverse_square.real, series * basis.w**2, shunt * basis.u**2

    def _admittance(self, k: Array, radius: float) -> ComplexArray:
        """Return β/k of the wave that leaves or decays."""
        return np.sqrt((1 - (self.root / (radius * k)) ** 2).astype(complex)).conj()

    def cold(self, k: Array) -> ComplexArray:
        """Return ln D without a beam."""
        return self._log(k, np.empty((self.cells + 1, 0, 12)), 1.0, 0.0)

    def hot(self, k: Array, drive: Drive, current: float, classes: int) -> ComplexArray:
        """Return ln D at this current."""
        return self._log(k, *self._electrons(drive, current, classes), current)

    def response(
        self, k: Array, cold: ComplexArray, drive: Drive, current: float, classes: int
    ) -> Array:
        """Return |∂ ln D/∂I| at I = 0, for electrons depressed as by `current`; `cold` is ln D.

        Near a resonance this is the modulus of the complex 1/(start current) of its cold profile.
        """
        probe = 1e-6
        probed = self._log(k, *self._electrons(drive, current, classes), probe)
        return abs(np.expm1(probed - cold)) / probe

    def profile(
        self, k: float, drive: Drive, current: float, classes: int
    ) -> tuple[Array, ComplexArray]:
        """Return the nodes' z, and V and I there as (nodes, 2), with V about 1 at its peak."""
        trace = np.empty((self.cells + 1, 3), complex)
        self._log(np.array([k]), *self._electrons(drive, current, classes), current, trace)
        field = trace[:, :2] * np.exp(trace[:, 2:].real - trace[:, 2].real.max())
        return self.wall.grid(self.cells)[0], field / field[abs(field[:, 0]).argmax(), 0]

    def _electrons(self, drive: Drive, current: float, count: int) -> tuple[Array, float]:
        return _electrons(self, drive, count, drive.depression(current))

    def _log(
        self, k: Array, terms: Array, gamma: float, current: float, trace: ComplexArray = _NO_TRACE
    ) -> ComplexArray:
        wall = self.wall.wall
        voltage, wave_current, log_scale = march(
            k,
            self._admittance(k, wall.input_radius),
            self.wall.length / self.cells,
            *self._cells,
            terms,
            self.family.harmonic,
            gamma,
            float(current),
            trace,
        )
        mismatch = self._admittance(k, wall.output_radius) * voltage - wave_current
        return np.log(np.where(mismatch == 0, 1e-300, mismatch)) + log_scale


@functools.lru_cache(maxsize=256)
def _beam_on_grid(
    wall: SampledWall, cells: int, drive: Drive, count: int, depression: float
) -> tuple[Array, VelocityClasses]:
    """Return b at the nodes, and the velocity classes. Most families share them."""
    cyclotron = drive.magnet.wavenumber(wall.grid(cells)[0])
    return cyclotron, drive.beam.classes(count, depression, cyclotron.max() / cyclotron[0])


@functools.lru_cache(maxsize=2)
def _electrons(
    determinant: Determinant, drive: Drive, count: int, depression: float
) -> tuple[Array, float]:
    """Return the electrons' terms in the march, and their γ."""
    wall, cells = determinant.wall, determinant.cells
    cyclotron, classes = _beam_on_grid(wall, cells, drive, count, depression)
    terms = electron_terms(
        wall.length / cells,
        cyclotron,
        *determinant.nodes,
        determinant.family.harmonic,
        classes.gamma,
        classes.transverse,
        classes.weights,
    )
    return terms, classes.gamma
