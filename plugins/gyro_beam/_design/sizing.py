"""Sizes a tube for one candidate mode, with the fixed field profile exp(−(2z/L)²).

The mode is at cutoff at the working frequency, and the beam lies on a peak of its coupling. Units
are SI. The equations are in docs/theory/small-signal.md; "slip" is their x = δL/4.
"""

import functools
import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

import gyro
from gyro.numerics import Array
from gyro_beam._orbits import guiding_centre_order
from gyro_beam._tube import formulas
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA, ElectronBeam
from gyro_waveguide import Mode
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER, SPEED_OF_LIGHT, VACUUM_PERMEABILITY

# The classical optimum of efficiency at the fundamental has μ = 17.5 and the detuning Δ = 0.506.
# Its slip is μΔ/4.
_BEST_NORMALIZED_LENGTH = 17.5
_BEST_EFFICIENCY_SLIP = 2.21
# In a shorter cavity the profile is no longer slow beside the wave or the gyration.
_LEAST_WAVELENGTHS = 3
_LENGTH_STEP = 1.1  # of the search for the least length, which need not be exact
# The peaks of the coupling, counted outward, on which the beam is tried.
_COUPLING_PEAKS = 3


def _largest_slip(electrons: ElectronBeam, k: float, harmonic: int, length: float) -> float:
    """Return the slip of the best efficiency, or that of the least start current if it is more."""
    mu = formulas.normalized_length(electrons, k, length)
    return max(_BEST_EFFICIENCY_SLIP, float(formulas.easiest_slip(mu, harmonic)))


def least_length(electrons: ElectronBeam, frequency: float, harmonic: int) -> float:
    """Return three wavelengths; or more, until the detuning is at most half of the frequency."""
    k, length = frequency / HERTZ_PER_WAVENUMBER, _LEAST_WAVELENGTHS * (SPEED_OF_LIGHT / frequency)
    while True:
        slip = _largest_slip(electrons, k, harmonic, length)
        if 4 * slip * electrons.axial_velocity() / length <= k / 2:
            return length
        length *= _LENGTH_STEP


def best_length(electrons: ElectronBeam, frequency: float, harmonic: int) -> float:
    """Return the L of the classical optimum of efficiency, unless that is too short."""
    mu_per_metre = float(formulas.normalized_length(electrons, frequency / HERTZ_PER_WAVENUMBER, 1))
    return max(_BEST_NORMALIZED_LENGTH / mu_per_metre, least_length(electrons, frequency, harmonic))


def open_end_q(frequency: float, length: float) -> float:
    """Return the diffractive Q of a cavity whose output end hardly reflects, Eq. (S26)."""
    wavelength = SPEED_OF_LIGHT / frequency
    return 4 * math.pi * (length / wavelength) ** 2


@attrs.frozen(kw_only=True)
class Requirements:
    """What is asked or assumed of the tube, whichever mode it works in.

    `electrons` is the beam, but each sizing has its own current and radius.
    """

    frequency: float
    power: float
    electrons: ElectronBeam
    harmonic: int
    rotation: str
    electronic_efficiency: float
    conductivity: float
    length: float
    q_diffractive: float

    @property
    def wavenumber(self) -> float:
        return self.frequency / HERTZ_PER_WAVENUMBER

    @functools.cached_property
    def easiest_slip(self) -> float:
        """The slip at which the working mode has its least start current."""
        mu = formulas.normalized_length(self.electrons, self.wavenumber, self.length)
        return float(formulas.easiest_slip(mu, self.harmonic))

    @functools.cached_property
    def largest_slip(self) -> float:
        """The slip at the lowest magnetic field at which the tube is likely to be run."""
        return _largest_slip(self.electrons, self.wavenumber, self.harmonic, self.length)

    def b_over_gamma(self, slip: float) -> float:
        """Return the b/γ at which the working mode has this slip, by Eq. (S23)."""
        detuning = 4 * slip * self.electrons.axial_velocity() / self.length
        return (self.wavenumber - detuning) / self.harmonic

    def q_ohmic(self, m: ArrayLike, root: ArrayLike, cavity_radius: ArrayLike) -> Array:
        """Return the ohmic Q of modes at their cutoff in a cavity of this radius, Eq. (S26)."""
        root, radius = np.asarray(root), np.asarray(cavity_radius)
        angular_frequency = SPEED_OF_LIGHT * root / radius
        skin_depth = np.sqrt(2 / (angular_frequency * VACUUM_PERMEABILITY * self.conductivity))
        return radius / skin_depth * (1 - (np.asarray(m) / root) ** 2)

    def wall_load(self, m: ArrayLike, root: ArrayLike) -> Array:
        """Return the peak wall load, in W/m², if each of these were the working mode, Eq. (S27)."""
        radius = np.asarray(root) / self.wavenumber
        area = 2 * math.pi * radius * self.length * formulas.GAUSSIAN_SQUARE_INTEGRAL
        return self.power * self.q_diffractive / (self.q_ohmic(m, root, radius) * area)

    def sizings(self, mode: Mode) -> list["Sizing"]:
        """Return a design for each of a mode's first peaks at which the beam clears the wall."""
        order = guiding_centre_order(mode.m, self.harmonic, self.rotation)
        peaks = formulas.coupling_peaks(order, _COUPLING_PEAKS).tolist()
        inside = [Sizing(requirements=self, mode=mode, peak=x) for x in peaks if x < mode.root]
        return [sizing for sizing in inside if sizing.clearance > 0]


@attrs.frozen(kw_only=True)
class Sizing:
    """A tube that works in `mode`, with its beam on the peak of the coupling at χR/a = `peak`."""

    requirements: Requirements
    mode: Mode
    peak: float

    @functools.cached_property
    def cavity_radius(self) -> float:
        return self.mode.root / self.requirements.wavenumber

    @property
    def beam_radius(self) -> float:
        return self.peak / self.requirements.wavenumber

    @property
    def radius_ratio(self) -> float:
        """a/R."""
        return self.mode.root / self.peak

    @functools.cached_property
    def q_ohmic(self) -> float:
        return float(self.requirements.q_ohmic(self.mode.m, self.mode.root, self.cavity_radius))

    @functools.cached_property
    def wall_load(self) -> float:
        return float(self.requirements.wall_load(self.mode.m, self.mode.root))

    @functools.cached_property
    def current(self) -> float:
        """The beam current that supplies the output power and the wall's loss, Eq. (S28)."""
        asked = self.requirements
        generated = asked.power * (1 + asked.q_diffractive / self.q_ohmic)
        return generated / (asked.electronic_efficiency * asked.electrons.voltage)

    @functools.cached_property
    def limiting_current(self) -> float:
        """That of the depressed beam; or, if its current cannot pass, the most that can."""
        electrons = self.requirements.electrons
        if self.depression is None:
            return electrons.max_depressed_current(self.radius_ratio)
        return electrons.limiting_current(self.radius_ratio, self.depression)

    @functools.cached_property
    def depression(self) -> float | None:
        """The voltage depression, or None if the current cannot pass."""
        try:
            return self.requirements.electrons.depression(self.radius_ratio, self.current)
        except gyro.SolverError:
            return None

    @functools.cached_property
    def magnetic_field(self) -> float:
        """The field at which the mode starts most easily, with the depressed beam."""
        asked = self.requirements
        b = asked.b_over_gamma(asked.easiest_slip) * asked.electrons.gamma(self.depression or 0.0)
        return b / CYCLOTRON_WAVENUMBER_PER_TESLA

    @property
    def clearance(self) -> float:
        """The gap between the orbits and the wall."""
        b = self.magnetic_field * CYCLOTRON_WAVENUMBER_PER_TESLA
        larmor_radius = self.requirements.electrons.momenta()[0] / b
        return self.cavity_radius - self.beam_radius - larmor_radius

    @functools.cached_property
    def start_current(self) -> float:
        """The least start current over all magnetic fields."""
        asked, mode = self.requirements, self.mode
        order = guiding_centre_order(mode.m, asked.harmonic, asked.rotation)
        coupling = formulas.coupling(mode.m, mode.root, order, 1 / self.radius_ratio)
        slip = asked.easiest_slip
        return 1 / float(
            self.inverse_start_current(mode.m, mode.root, coupling, asked.harmonic, slip)
        )

    def inverse_start_current(
        self,
        m: ArrayLike,
        root: ArrayLike,
        coupling: ArrayLike,
        harmonic: int,
        slip: ArrayLike,
        axial_index: ArrayLike = 1,
    ) -> Array:
        """Return 1/(start current) of any modes in this cavity and beam; `coupling` is G.

        The profile is Gaussian. `axial_index` only lowers the diffractive Q.
        """
        asked, cutoff = self.requirements, np.asarray(root) / self.cavity_radius
        q_diffractive = asked.q_diffractive * (cutoff / asked.wavenumber / axial_index) ** 2
        return formulas.gaussian_growth(
            asked.electrons,
            slip,
            wavenumber=cutoff,
            harmonic=harmonic,
            length=asked.length,
            q=1 / (1 / q_diffractive + 1 / asked.q_ohmic(m, root, self.cavity_radius)),
            mode_coupling=coupling,
        )
