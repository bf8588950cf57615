"""A hollow beam of gyrating electrons: its momenta, velocity spread, thickness and space charge.

Momenta are in units of m_e c and velocities in units of c; all else is in SI units. The equations
are in docs/theory/small-signal.md.
"""

import math

import attrs
import numpy as np

import gyro
from gyro.kinds import Number, Quantity, declared_keys
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE

VOLTAGE = Quantity("V", at_least=10, at_most=5e6)
PITCH_FACTOR = Number(at_least=0.05, at_most=7)

# An electron whose p⊥ is above this share of its momentum (a pitch factor of 7) hardly moves along
# the field, and counts as reflected.
_MAX_TRANSVERSE_SHARE = 0.99
# The share of the current that may be left out of the spread without a warning; a matter of choice.
_DROPPED_SHARE_TO_WARN = 0.005
# The spread is sampled to this many standard deviations, which leaves out 6e-5 of the current.
_MAX_DEVIATIONS = 4.0
# The depression is iterated to rounding, as a share of the voltage, so that a solver may take
# finite differences of it.
_DEPRESSION_TOLERANCE = 1e-13
_MAX_DEPRESSION_ITERATIONS = 10_000
# The rings of a thick beam give the mean of J²(κR) to this share of its peak: a tenth of the
# solvers' default tolerance. The most rings serve a beam six wavelengths thick.
_RING_ERROR, _MAX_RINGS = 1e-3, 32


def _ring_error(count: int, phase: float) -> float:
    """Return the bound on the error of Gauss's rule for the mean of cos²(κR) over κΔR = `phase`."""
    return (
        (2 * phase) ** (2 * count)
        * math.factorial(count) ** 4
        / (2 * (2 * count + 1) * math.factorial(2 * count) ** 3)
    )


@attrs.frozen(kw_only=True, eq=False)
class VelocityClasses:
    """A sample of the velocity spread: electrons of one Lorentz factor `gamma`, by rising p⊥.

    `transverse` is p⊥ and `axial` is pz. `weights` are shares of the current, and sum to 1. These
    arrays have the shape (classes,). `dropped` is the share of the Gaussian distribution that was
    left out, because it is reflected or has no positive p⊥.
    """

    gamma: float
    transverse: Array
    axial: Array
    weights: Array
    dropped: float

    def warnings(self) -> list[str]:
        """Return a warning if a notable share of the current was left out."""
        if self.dropped < _DROPPED_SHARE_TO_WARN:
            return []
        return [
            f"With this pitch factor and velocity spread, {self.dropped:.1%} of the current has "
            "almost no axial velocity, or no transverse velocity, and is left out. A real gun "
            "would reflect the slow electrons: lower the pitch factor or the spread."
        ]


@attrs.frozen(kw_only=True)
class ElectronBeam:
    """The beam at one plane. For the solvers of a cavity, that is the wall's first point."""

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
    thickness: float = gyro.key(
        Quantity("m", at_least=0),
        "The full width over which the guiding centres are evenly spread, about `radius`.",
        default=0.0,
    )

    def __attrs_post_init__(self) -> None:
        if self.thickness > 2 * self.radius:
            raise gyro.InputError(
                "the guiding centres would reach past the axis; keep the thickness under twice "
                "the radius",
                "thickness",
            )

    @property
    def follows_gun(self) -> bool:
        """Whether an earlier stage's gun made this beam, so that `at_voltage` follows that gun."""
        return False

    @property
    def pipe_radius(self) -> float | None:
        """The radius of the hollow pipe in which a gun found this beam's depression, if one did."""
        return None

    def at_voltage(self, voltage: float) -> "ElectronBeam":
        """Return the beam at another voltage. Unless it follows a gun, nothing else changes."""
        return attrs.evolve(self, voltage=voltage)

    def without_gun(self) -> "ElectronBeam":
        """Return the same beam as if it had been typed: free of its gun's magnet."""
        return ElectronBeam(**{name: getattr(self, name) for name in declared_keys(ElectronBeam)})

    def check_entry(self, field: float, depressed: bool) -> None:
        """Refuse a gun's beam that was found for another field, in T, or the other `depressed`."""

    def warnings(self) -> list[str]:
        """Return the gun's alarms, for a beam that `at_voltage` gave."""
        return []

    def rings(self, wavenumber: float, extra: int = 0) -> tuple[Array, Array]:
        """Return the radii of thin beams that stand for this one, and their shares of the current.

        They are as few as follow a mode of this transverse wavenumber, in 1/m, and `extra` more,
        Eq. (E23). A thin beam is one ring.
        """
        if not self.thickness:
            return np.array([self.radius]), np.ones(1)
        count = next(
            (
                n
                for n in range(1, _MAX_RINGS)
                if _ring_error(n, wavenumber * self.thickness) < _RING_ERROR
            ),
            _MAX_RINGS,
        )
        points, weights = np.polynomial.legendre.leggauss(count + extra)
        return self.radius + self.thickness / 2 * points, weights / 2

    @property
    def outer_radius(self) -> float:
        """The radius of the outermost guiding centres."""
        return self.radius + self.thickness / 2

    @property
    def power(self) -> float:
        """The voltage times the current, in W."""
        return self.voltage * self.current

    def gamma(self, depression: float = 0.0) -> float:
        """Return the Lorentz factor of electrons that have lost `depression` volts, Eq. (S1)."""
        return 1 + (self.voltage - depression) / ELECTRON_REST_VOLTAGE

    def momenta(self, depression: float = 0.0) -> tuple[float, float]:
        """Return the nominal p⊥ and pz, Eq. (S1)."""
        kinetic_energy = (self.voltage - depression) / ELECTRON_REST_VOLTAGE  # γ − 1
        pz = math.sqrt(kinetic_energy * (kinetic_energy + 2) / (1 + self.pitch_factor**2))
        return self.pitch_factor * pz, pz

    def axial_velocity(self, depression: float = 0.0) -> float:
        """Return the nominal βz = pz/γ."""
        return self.momenta(depression)[1] / self.gamma(depression)

    def max_compression(self) -> float:
        """Return the factor by which the magnetic field may rise before it reflects the beam."""
        p_perp, pz = self.momenta()
        return _MAX_TRANSVERSE_SHARE**2 * (1 + (pz / p_perp) ** 2)  # from Eq. (S2)

    def classes(
        self, count: int, depression: float = 0.0, compression: float = 1.0
    ) -> VelocityClasses:
        """Sample the Gaussian spread of p⊥ at `count` evenly spaced values, Eq. (S3).

        Electrons are left out if the field reflects them where it has risen by `compression`.
        Without spread, or with one that is lost in rounding, there is one class.

        Even points resolve a wide spread of transit phase with fewer classes than Gauss–Hermite
        points, and converge even where a notable share of the distribution is cut off.
        """
        nominal_p_perp, nominal_pz = self.momenta(depression)
        rms = nominal_p_perp * self.velocity_spread
        if count == 1 or nominal_p_perp + rms == nominal_p_perp:
            return VelocityClasses(
                gamma=self.gamma(depression),
                transverse=np.array([nominal_p_perp]),
                axial=np.array([nominal_pz]),
                weights=np.ones(1),
                dropped=0.0,
            )
        momentum = math.hypot(nominal_p_perp, nominal_pz)
        # In standard deviations from the nominal p⊥: where p⊥ is 0, and where reflection begins.
        lowest = -nominal_p_perp / rms
        highest = (_MAX_TRANSVERSE_SHARE * momentum / math.sqrt(compression) - nominal_p_perp) / rms
        edges = np.linspace(max(-_MAX_DEVIATIONS, lowest), min(_MAX_DEVIATIONS, highest), count + 1)
        deviations = (edges[1:] + edges[:-1]) / 2
        p_perp, weights = nominal_p_perp + rms * deviations, np.exp(-(deviations**2) / 2)
        return VelocityClasses(
            gamma=self.gamma(depression),
            transverse=p_perp,
            axial=np.sqrt(momentum**2 - p_perp**2),
            weights=weights / weights.sum(),
            dropped=(math.erfc(highest / 2**0.5) + math.erfc(-lowest / 2**0.5)) / 2,
        )

    def limiting_current(self, radius_ratio: float, depression: float = 0.0) -> float:
        """Return the most current, in A, that passes a pipe `radius_ratio` times the beam's radius.

        This is Eq. (S5), with γ and βz taken at the full voltage. The pitch factor holds after a
        `depression`, so that fixes p⊥, and the rest of the full momentum is axial.
        """
        if not radius_ratio > 1:
            raise gyro.InputError(
                f"the wall's radius is {radius_ratio:.4g} times the beam's, so the beam does not "
                "lie inside it. Lower the beam's radius, or widen the wall"
            )
        p_perp, _ = self.momenta(depression)
        beta_z_squared = 1 - (1 + p_perp**2) / self.gamma() ** 2
        velocity_factor = (1 - (1 - beta_z_squared) ** (1 / 3)) ** 1.5
        current_scale = 2 * math.pi * ELECTRON_REST_VOLTAGE / VACUUM_IMPEDANCE  # 8.5 kA
        return current_scale * self.gamma() * velocity_factor / math.log(radius_ratio)

    def max_depressed_current(self, radius_ratio: float) -> float:
        """Return the current, in A, that equals the limiting current under its own depression.

        At the limit γ³ = γ0 (1 + p⊥²), where γ is depressed and γ0 is not. With the pitch factor
        held, p⊥² is a fixed share of γ² − 1. The iteration falls steadily from γ0 to the root.
        """
        transverse_share = self.pitch_factor**2 / (1 + self.pitch_factor**2)
        depression = 0.0
        for _ in range(_MAX_DEPRESSION_ITERATIONS):
            p_perp_squared = transverse_share * (self.gamma(depression) ** 2 - 1)
            gamma = (self.gamma() * (1 + p_perp_squared)) ** (1 / 3)
            previous, depression = depression, (self.gamma() - gamma) * ELECTRON_REST_VOLTAGE
            if depression - previous <= _DEPRESSION_TOLERANCE * self.voltage:
                break
        return self.limiting_current(radius_ratio, depression)

    def depression(self, radius_ratio: float, current: float | None = None) -> float:
        """Return the voltage depression, in V, at `current` or else at the beam's own, Eq. (S4).

        The charge per length depends on the depressed axial velocity, so the equation is iterated.
        Above `max_depressed_current` there is no answer, and SolverError is raised.
        """
        current = self.current if current is None else current
        # The first limit is the lower one, and quicker to find.
        if current > self.limiting_current(radius_ratio) and current > (
            limit := self.max_depressed_current(radius_ratio)
        ):
            raise gyro.SolverError(
                f"the current of {format_quantity(current, 'A')} is above the limiting current "
                f"of {format_quantity(limit, 'A')}, so the beam's own charge turns it back. Lower "
                "the current or the pitch factor, or move the beam nearer to the wall"
            )
        at_light_speed = VACUUM_IMPEDANCE * current * math.log(radius_ratio) / (2 * math.pi)
        depression = 0.0
        # From zero the iteration rises steadily to the smaller root, which is the stable one.
        for _ in range(_MAX_DEPRESSION_ITERATIONS):
            previous, depression = depression, at_light_speed / self.axial_velocity(depression)
            if depression - previous <= _DEPRESSION_TOLERANCE * self.voltage:
                break
        return depression

    def space_charge_warnings(self, radius_ratio: float, depression: float = 0.0) -> list[str]:
        """Warn if the current is above half the limiting current, with an Alarm if above all."""
        limit = self.limiting_current(radius_ratio, depression)
        if self.current <= limit / 2:
            return []
        level, verb = (gyro.Alarm, "exceeds") if self.current > limit else (str, "is over half of")
        return [
            level(
                f"The current of {format_quantity(self.current, 'A')} {verb} the limiting current, "
                f"{format_quantity(limit, 'A', digits=3)}, at which the beam's own charge turns it "
                "back. Lower the current or the pitch factor, or move the beam nearer to the wall."
            )
        ]
