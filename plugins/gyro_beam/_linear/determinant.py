"""The determinant D(k, I_b) of the self-consistent linear theory of one TE mode.

The mode and the linearised electrons are integrated from the input, where the wave meets the
radiation condition. D is the residual of the radiation condition at the output. A zero at real k
is a threshold: at that current a wave of that frequency neither grows nor decays.

D can overflow, so every method returns ln D. Units are SI. The equations are in
docs/theory/small-signal.md.
"""

import functools

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._linear.guided_beam import GuidedBeam
from gyro_beam._linear.sampled_wall import SampledWall
from gyro_beam._linear.small_signal_kernel import (
    COEFFICIENTS,
    PROFILE_COLUMNS,
    PROFILE_I,
    PROFILE_LOG_SCALE,
    PROFILE_V,
    Coefficients,
    electron_coefficients,
    integrate_along_wall,
)
from gyro_beam._orbits import guiding_centre_factor, guiding_centre_order
from gyro_beam._tube import ModeFamily
from gyro_electrons import Magnet, VelocityClasses
from gyro_waveguide.coupled import Basis
from gyro_waveguide.sections import normalisation

_NO_PROFILE = np.empty((0, PROFILE_COLUMNS), complex)
# The step, in A, of the difference quotient for ∂D/∂I_b: far below any usual start current.
_PROBE_CURRENT = 1e-6
# Stands in for a D of exactly zero, which has no logarithm.
_TINY = 1e-300


@attrs.frozen(kw_only=True, eq=False)
class Determinant:
    """D of one mode family, on a grid of equal cells.

    `beam_radius`, at the first node, and `magnet` fix the path of the guiding centres. Neither the
    voltage nor the scale of the field moves that path, so the methods take any beam that differs
    only in those. Their `classes` is the number of velocity classes.
    """

    wall: SampledWall
    family: ModeFamily
    beam_radius: float
    magnet: Magnet
    cells: int

    def refined(self) -> "Determinant":
        """Return the same on cells half as long."""
        return attrs.evolve(self, cells=2 * self.cells)

    @functools.cached_property
    def root(self) -> float:
        """The mode's Bessel zero χ."""
        return self.family.mode.root

    @functools.cached_property
    def cutoff_and_coupling(self) -> tuple[Array, Array]:
        """κ and c at the nodes, Eq. (S6)."""
        grid, m = self.wall.grid(self.cells), self.family.mode.m
        cutoff = self.root / grid.radius
        centre_radius = self.beam_radius / np.sqrt(self.magnet.compression(grid.z, grid.z[0]))
        order = guiding_centre_order(m, self.family.harmonic, self.family.rotation)
        at_beam = guiding_centre_factor(order, cutoff * centre_radius)
        return cutoff, normalisation("TE", m, self.root) * cutoff * at_beam

    @functools.cached_property
    def _cell_terms(self) -> tuple[Array, ComplexArray, ComplexArray]:
        """Each cell's mean κ², L_P/√k and L_B k^1.5, for Eq. (S13)."""
        grid, basis = self.wall.grid(self.cells), Basis.single(self.family.mode)
        return (
            self.root**2 * grid.inverse_radius_squared,
            grid.series_loss * basis.w**2,
            grid.shunt_loss * basis.u**2,
        )

    def log_cold(self, k: Array) -> ComplexArray:
        """Return ln D without a beam."""
        no_classes = np.empty((self.cells + 1, 0), COEFFICIENTS)
        return self._log_residual(k, no_classes, gamma=1.0, current=0.0)

    def log_hot(self, k: Array, beam: GuidedBeam, current: float, classes: int) -> ComplexArray:
        """Return ln D at this beam current."""
        return self._log_residual(k, *self._orbits(beam, current, classes), current)

    def beam_loading(
        self, k: Array, log_cold: ComplexArray, beam: GuidedBeam, current: float, classes: int
    ) -> Array:
        """Return |∂ ln D/∂I_b| at I_b = 0, in 1/A, for electrons depressed as by `current`.

        Near a resonance this is the modulus of the complex 1/(start current) of its cold profile.
        """
        probed = self._log_residual(k, *self._orbits(beam, current, classes), _PROBE_CURRENT)
        return abs(np.expm1(probed - log_cold)) / _PROBE_CURRENT

    def profile(
        self, k: float, beam: GuidedBeam, current: float, classes: int
    ) -> tuple[Array, ComplexArray]:
        """Return the nodes' z, and V and I there as (nodes, 2), with V = 1 at its peak."""
        recorded = np.empty((self.cells + 1, PROFILE_COLUMNS), complex)
        self._log_residual(np.array([k]), *self._orbits(beam, current, classes), current, recorded)
        log_scale = recorded[:, PROFILE_LOG_SCALE].real
        field = recorded[:, [PROFILE_V, PROFILE_I]] * np.exp(log_scale - log_scale.max())[:, None]
        voltage = field[:, 0]
        return self.wall.grid(self.cells).z, field / voltage[abs(voltage).argmax()]

    def _orbits(self, beam: GuidedBeam, current: float, classes: int) -> tuple[Coefficients, float]:
        return _unperturbed_orbits(self, beam, classes, beam.depression(current))

    def _admittance(self, k: Array, radius: float) -> ComplexArray:
        """Return Y = β/k of the wave that leaves or decays, Eq. (S14)."""
        return np.sqrt((1 - (self.root / (radius * k)) ** 2).astype(complex)).conj()

    def _log_residual(
        self,
        k: Array,
        coefficients: Coefficients,
        gamma: float,
        current: float,
        profile: ComplexArray = _NO_PROFILE,
    ) -> ComplexArray:
        """Return ln D, for orbits with these coefficients and a beam of this current."""
        wall = self.wall.wall
        voltage, mode_current, log_scale = integrate_along_wall(
            k,
            self._admittance(k, wall.input_radius),
            self.wall.length / self.cells,
            *self._cell_terms,
            coefficients,
            self.family.harmonic,
            gamma,
            float(current),
            profile,
        )
        residual = self._admittance(k, wall.output_radius) * voltage - mode_current  # Eq. (S15)
        return np.log(np.where(residual == 0, _TINY, residual)) + log_scale


@functools.lru_cache(maxsize=256)
def _beam_on_grid(
    wall: SampledWall, cells: int, beam: GuidedBeam, classes: int, depression: float
) -> tuple[Array, VelocityClasses]:
    """Return b at the nodes, and the velocity classes. Most mode families share them."""
    b = beam.magnet.wavenumber(wall.grid(cells).z)
    return b, beam.electrons.classes(classes, depression, compression=b.max() / b[0])


@functools.lru_cache(maxsize=2)
def _unperturbed_orbits(
    determinant: Determinant, beam: GuidedBeam, classes: int, depression: float
) -> tuple[Coefficients, float]:
    """Return the electrons' coefficients and their γ. A search alternates between two currents."""
    wall, cells = determinant.wall, determinant.cells
    b, sample = _beam_on_grid(wall, cells, beam, classes, depression)
    coefficients = electron_coefficients(
        wall.length / cells,
        b,
        *determinant.cutoff_and_coupling,
        determinant.family.harmonic,
        sample.gamma,
        sample.transverse,
        sample.weights,
    )
    return coefficients, sample.gamma
