"""A first sizing of a tube for one candidate mode, with the field profile exp(−(2z/L)²)."""

import functools
import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array
from gyro_beam._tube import Family, formulas, te_modes
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA, ElectronBeam
from gyro_waveguide import Mode
from gyro_waveguide.constants import SPEED_OF_LIGHT, VACUUM_PERMEABILITY

# δL/4 at the classical optimum of efficiency, where μ = 17.5 and Δ = 0.506.
BEST_SLIP = 2.21
# Beyond this δL/4 the gain is under a thousandth of its peak.
_LAST_SLIP = 2.2


@attrs.frozen(kw_only=True)
class Requirements:
    """What is asked of the tube, whichever mode it works in.

    `electrons` gives the voltage and the pitch factor; each sizing has its own current and radius.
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
        return 2 * math.pi * self.frequency / SPEED_OF_LIGHT

    def q_ohmic(self, m: ArrayLike, root: ArrayLike, cavity_radius: ArrayLike) -> Array:
        """Return the ohmic Q of modes at their cutoff in a cavity of this radius."""
        root, radius = np.asarray(root), np.asarray(cavity_radius)
        angular_frequency = SPEED_OF_LIGHT * root / radius
        skin_depth = np.sqrt(2 / (angular_frequency * VACUUM_PERMEABILITY * self.conductivity))
        return radius / skin_depth * (1 - (np.asarray(m) / root) ** 2)

    def wall_load(self, m: ArrayLike, root: ArrayLike) -> Array:
        """Return the peak wall load, in W/m², if each of these were the working mode."""
        radius = np.asarray(root) / self.wavenumber
        area = 2 * math.pi * radius * self.length * math.sqrt(math.pi / 8)
        return self.power * self.q_diffractive / (self.q_ohmic(m, root, radius) * area)


@attrs.frozen(kw_only=True)
class Sizing:
    """One mode, with the beam on one peak of its coupling, at χR/a = `peak`."""

    duty: Requirements
    mode: Mode
    peak: float

    @functools.cached_property
    def cavity_radius(self) -> float:
        return self.mode.root / self.duty.wavenumber

    @functools.cached_property
    def q_ohmic(self) -> float:
        return float(self.duty.q_ohmic(self.mode.m, self.mode.root, self.cavity_radius))

    @functools.cached_property
    def wall_load(self) -> float:
        return float(self.duty.wall_load(self.mode.m, self.mode.root))

    @functools.cached_property
    def current(self) -> float:
        """The current that pays for the output and for the wall's loss."""
        duty = self.duty
        generated = duty.power * (1 + duty.q_diffractive / self.q_ohmic)
        return generated / (duty.electronic_efficiency * duty.electrons.voltage)

    @property
    def beam_radius(self) -> float:
        return self.peak / self.duty.wavenumber

    @property
    def radius_ratio(self) -> float:
        return self.mode.root / self.peak

    @functools.cached_property
    def limiting_current(self) -> float:
        return self.duty.electrons.limiting_current(self.radius_ratio)

    @functools.cached_property
    def depression(self) -> float | None:
        """The voltage depression, or None if the current cannot pass."""
        if self.current > self.limiting_current:
            return None
        return self.duty.electrons.depression(self.radius_ratio, self.current)

    @property
    def _easiest_slip(self) -> float:
        duty = self.duty
        mu = formulas.normalized_length(duty.electrons, duty.wavenumber, duty.length)
        return float(formulas.easiest_slip(mu, duty.harmonic))

    def _cyclotron_wavenumber(self, slip: float) -> float:
        """Return b/γ at which the working mode has this δL/4."""
        duty = self.duty
        lag = 4 * slip * duty.electrons.axial_velocity() / duty.length
        return (duty.wavenumber - lag) / duty.harmonic

    @functools.cached_property
    def magnetic_field(self) -> float:
        """The field at which the mode starts most easily, with the depressed beam."""
        gamma = self.duty.electrons.gamma(self.depression or 0.0)
        cyclotron = self._cyclotron_wavenumber(self._easiest_slip)
        return cyclotron * gamma / CYCLOTRON_WAVENUMBER_PER_TESLA

    @property
    def clearance(self) -> float:
        """The gap between the orbits and the wall."""
        wavenumber = self.magnetic_field * CYCLOTRON_WAVENUMBER_PER_TESLA
        return self.cavity_radius - self.beam_radius - self.duty.electrons.momenta()[0] / wavenumber

    @functools.cached_property
    def start_current(self) -> float:
        """The least start current over all fields."""
        duty, mode = self.duty, self.mode
        order = formulas.beam_order(mode.m, duty.harmonic, duty.rotation)
        return 1 / float(self._growth(mode.m, mode.root, order, duty.harmonic, self._easiest_slip))

    def _growth(
        self, m: ArrayLike, root: ArrayLike, order: ArrayLike, harmonic: int, slip: ArrayLike
    ) -> Array:
        duty, wavenumber = self.duty, np.asarray(root) / self.cavity_radius
        q_diffractive = duty.q_diffractive * (wavenumber / duty.wavenumber) ** 2
        return formulas.gaussian_growth(
            duty.electrons,
            slip,
            wavenumber=wavenumber,
            harmonic=harmonic,
            length=duty.length,
            q=1 / (1 / q_diffractive + 1 / duty.q_ohmic(m, root, self.cavity_radius)),
            mode_coupling=formulas.coupling(m, root, order, 1 / self.radius_ratio),
        )

    @functools.cached_property
    def rivals(self) -> "Rivals":
        """The modes that the beam drives between cyclotron resonance and the best efficiency."""
        names, strengths = [], []
        for harmonic in range(1, self.duty.harmonic + 1):
            m, n, counter, growth = self._rival_growth(harmonic)
            if growth.size:
                best = growth.argmax()
                rotation = "counter" if counter[best] else "co"
                mode = Mode("TE", int(m[best]), int(n[best]))
                names.append(str(Family(mode=mode, rotation=rotation, harmonic=harmonic)))
                strengths.append(growth * self.start_current)
        if not names:
            return Rivals(strongest=None, strength=0.0, competition=0.0)
        leader = int(np.argmax([strength.max() for strength in strengths]))
        return Rivals(
            strongest=names[leader],
            strength=float(strengths[leader].max()),
            competition=float(sum((strength**2).sum() for strength in strengths)),
        )

    def _rival_growth(self, harmonic: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, Array]:
        """Return m, n, whether it counter-rotates, and the best 1/(start current) of each rival."""
        duty, radius = self.duty, self.cavity_radius
        slip_per_wavenumber = duty.length / (4 * duty.electrons.axial_velocity())
        top = harmonic * self._cyclotron_wavenumber(0.0)
        bottom = harmonic * self._cyclotron_wavenumber(max(BEST_SLIP, self._easiest_slip))
        band = te_modes(bottom * radius, (top + _LAST_SLIP / slip_per_wavenumber) * radius)
        m, n, root = np.tile(band.m, 2), np.tile(band.n, 2), np.tile(band.root, 2)
        counter = np.arange(m.size) >= band.m.size
        wavenumber = root / radius
        mu = formulas.normalized_length(duty.electrons, wavenumber, duty.length)
        reach = [(wavenumber - cyclotron) * slip_per_wavenumber for cyclotron in (top, bottom)]
        slip = np.clip(formulas.easiest_slip(mu, harmonic), *reach)
        order = np.where(counter, m + harmonic, abs(m - harmonic))
        growth = self._growth(m, root, order, harmonic, slip)
        same_turn = (counter == (duty.rotation == "counter")) | (m == 0)
        itself = (m == self.mode.m) & (n == self.mode.n) & same_turn & (harmonic == duty.harmonic)
        kept = (growth > 0) & ~itself & ~(counter & (m == 0))
        return m[kept], n[kept], counter[kept], growth[kept]


@attrs.frozen(kw_only=True)
class Rivals:
    """A rival's strength is the working mode's least start current over its own.

    `competition` sums the squares, so it counts rivals as strong as the working mode.
    """

    strongest: str | None
    strength: float
    competition: float
