"""A thin hollow beam of gyrating electrons. Momenta are in units of m_e c."""

import math

import attrs
import numpy as np

import gyro
from gyro.kinds import Number, Quantity
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE

# An electron with more of its momentum across the field than this hardly moves along it.
MAX_TRANSVERSE_SHARE = 0.99
NOTABLE_DROPPED_SHARE = 0.005
_WIDEST_DEVIATION = 4.0
VOLTAGE = Quantity("V", at_least=10, at_most=5e6)
PITCH_FACTOR = Number(at_least=0.05, at_most=7)


@attrs.frozen(kw_only=True, eq=False)
class VelocityClasses:
    """Electrons of one energy, sorted by transverse momentum. Arrays have shape (classes,).

    `weights` are shares of the current and sum to 1. `dropped` is the share that was left out.
    """

    gamma: float
    transverse: Array
    axial: Array
    weights: Array
    dropped: float

    def warnings(self) -> list[str]:
        if self.dropped < NOTABLE_DROPPED_SHARE:
            return []
        return [
            f"With this pitch factor and velocity spread, {self.dropped:.1%} of the current has "
            "almost no axial velocity, or no transverse velocity, and is left out. A real gun "
            "would reflect the slow electrons: lower the pitch factor or the spread."
        ]


@attrs.frozen(kw_only=True)
class ElectronBeam:
    """The beam as it is at the wall's first point."""

    voltage: float = gyro.key(VOLTAGE, "Accelerating voltage, as a positive value.")
    current: float = gyro.key(Quantity("A", at_least=1e-9, at_most=1e5), "Beam current.")
    pitch_factor: float = gyro.key(
        PITCH_FACTOR, "Transverse over axial velocity, after any voltage depression."
    )
    radius: float = gyro.key(Quantity("m", at_least=0), "Radius of the guiding centres.")
    velocity_spread: float = gyro.key(
        Number(at_least=0, at_most=0.5),
        "RMS relative spread of the transverse velocity, at one energy.",
        default=0.0,
    )

    @property
    def power(self) -> float:
        return self.voltage * self.current

    def gamma(self, depression: float = 0.0) -> float:
        """Return the Lorentz factor of electrons that have lost `depression` volts."""
        return 1 + (self.voltage - depression) / ELECTRON_REST_VOLTAGE

    def momenta(self, depression: float = 0.0) -> tuple[float, float]:
        """Return the nominal transverse and axial momentum."""
        energy = (self.voltage - depression) / ELECTRON_REST_VOLTAGE
        axial = math.sqrt(energy * (energy + 2) / (1 + self.pitch_factor**2))
        return self.pitch_factor * axial, axial

    def axial_velocity(self, depression: float = 0.0) -> float:
        """Return the nominal axial velocity over that of light."""
        return self.momenta(depression)[1] / self.gamma(depression)

    def classes(
        self, count: int, depression: float = 0.0, compression: float = 1.0
    ) -> VelocityClasses:
        """Sample the spread evenly, up to the last electron that passes this rise of the field.

        Even points resolve a wide spread of transit phase with fewer classes than Gauss–Hermite
        points, and converge even where the cut removes a notable share. Without spread there is
        one class.
        """
        if count == 1 or not self.velocity_spread:
            transverse, along = np.array(self.momenta(depression))[:, None]
            return VelocityClasses(
                gamma=self.gamma(depression),
                transverse=transverse,
                axial=along,
                weights=np.ones(1),
                dropped=0.0,
            )
        nominal, axial = self.momenta(depression)
        whole, rms = math.hypot(nominal, axial), nominal * self.velocity_spread
        cut = (MAX_TRANSVERSE_SHARE * whole / math.sqrt(compression) - nominal) / rms
        edges = np.linspace(
            max(-_WIDEST_DEVIATION, -nominal / rms), min(_WIDEST_DEVIATION, cut), count + 1
        )
        nodes = (edges[1:] + edges[:-1]) / 2
        transverse, weights = nominal + rms * nodes, np.exp(-(nodes**2) / 2)
        return VelocityClasses(
            gamma=self.gamma(depression),
            transverse=transverse,
            axial=np.sqrt(whole**2 - transverse**2),
            weights=weights / weights.sum(),
            dropped=(math.erfc(cut / 2**0.5) + math.erfc(nominal / rms / 2**0.5)) / 2,
        )

    def limiting_current(self, radius_ratio: float) -> float:
        """Return the most current that passes a pipe `radius_ratio` times as wide as the beam."""
        slowing = (1 - (1 - self.axial_velocity() ** 2) ** (1 / 3)) ** 1.5
        scale = 2 * math.pi * ELECTRON_REST_VOLTAGE / VACUUM_IMPEDANCE
        return scale * self.gamma() * slowing / math.log(radius_ratio)

    def depression(self, radius_ratio: float, current: float | None = None) -> float:
        """Return the volts that the beam's own charge takes, at `current` or else its own.

        The charge per length depends on the depressed axial velocity. Above the limiting current
        there is no answer, and SolverError is raised.
        """
        current = self.current if current is None else current
        limit = self.limiting_current(radius_ratio)
        if current > limit:
            raise gyro.SolverError(
                f"the current of {format_quantity(current, 'A')} is above the limiting current "
                f"of {format_quantity(limit, 'A')}, so the beam's own charge turns it back. Lower "
                "the current or the pitch factor, or move the beam nearer to the wall"
            )
        at_light_speed = VACUUM_IMPEDANCE * current * math.log(radius_ratio) / (2 * math.pi)
        drop = 0.0
        # From zero the iteration rises steadily to the smaller root, which is the stable one.
        for _ in range(10_000):
            last, drop = drop, at_light_speed / self.axial_velocity(drop)
            if drop - last <= 1e-13 * self.voltage:
                break
        return drop

    def space_charge_warnings(self, radius_ratio: float) -> list[str]:
        """Warn if the current is above half the limiting current."""
        limit = self.limiting_current(radius_ratio)
        if self.current <= limit / 2:
            return []
        return [
            f"The current of {format_quantity(self.current, 'A')} "
            f"{'exceeds' if self.current > limit else 'is over half of'} the limiting current, "
            f"{format_quantity(limit, 'A', digits=3)}, at which the beam's own charge turns it "
            "back. Lower the current or the pitch factor, or move the beam nearer to the wall."
        ]
