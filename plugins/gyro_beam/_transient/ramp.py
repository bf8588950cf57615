"""The beam that enters the cavity while the voltage changes.

A typed beam keeps its current and its radius. A gun's beam is what that gun gives at each voltage.
"""

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

import gyro
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_electrons import PITCH_FACTOR, ElectronBeam
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE

# The depression is iterated to this many volts. Near the limiting current that takes many passes.
_DEPRESSION_TOLERANCE = 1e-6
_MAX_ITERATIONS = 2000
# A gun's beam is taken at voltages this share of its own apart, and is linear between them.
_GUN_VOLTAGE_STEP = 0.005
_MIN_PITCH_FACTOR, _MAX_PITCH_FACTOR = PITCH_FACTOR.at_least or 0.0, PITCH_FACTOR.at_most or np.inf


@attrs.frozen(kw_only=True, eq=False)
class EnteringBeam:
    """The nominal electron at the wall's first point, for each of an array of voltages."""

    voltage: Array
    gamma: Array
    p_perp: Array
    spread: Array
    current: Array

    @property
    def pz(self) -> Array:
        return np.sqrt(np.maximum(self.gamma**2 - 1 - self.p_perp**2, 0))

    @property
    def axial_velocity(self) -> Array:
        return self.pz / self.gamma


@attrs.frozen(kw_only=True)
class Gun:
    """How the beam follows the voltage, given the `beam` at its design voltage.

    `radius_ratio` is a/R, which sets the voltage depression; with None there is none.
    """

    beam: ElectronBeam
    pitch_ramp: str
    radius_ratio: float | None

    def at(self, voltages: ArrayLike) -> EnteringBeam:
        """Return the beam at these voltages, Eq. (T1), or refuse one at which it does not pass."""
        voltage = np.atleast_1d(np.asarray(voltages, dtype=float))
        depression, keys = np.zeros_like(voltage), self._keys_at(voltage)
        for _ in range(_MAX_ITERATIONS):
            entering = self._depressed(voltage, depression, keys)
            if self.radius_ratio is None:
                return entering
            scale = VACUUM_IMPEDANCE * entering.current * np.log(self.radius_ratio) / (2 * np.pi)
            previous, depression = depression, scale / entering.axial_velocity  # Eq. (S4)
            if np.abs(depression - previous).max() < _DEPRESSION_TOLERANCE:
                return self._depressed(voltage, depression, keys)
        raise self._refusal(voltage[np.abs(depression - previous).argmax()], by_charge=True)

    def _keys_at(self, voltage: Array) -> list[Array]:
        """Return the pitch factor, the spread and the current, which only a gun's beam changes."""
        count = math.ceil(np.ptp(voltage) / (_GUN_VOLTAGE_STEP * self.beam.voltage)) + 1
        taken = np.linspace(voltage.min(), voltage.max(), count if self.beam.follows_gun else 1)
        beams = map(self.beam.at_voltage, taken.tolist())
        keys = np.array([(b.pitch_factor, b.velocity_spread, b.current) for b in beams])
        return [np.interp(voltage, taken, values) for values in keys.T]

    def _depressed(self, voltage: Array, depression: Array, keys: list[Array]) -> EnteringBeam:
        beam, (pitch_factor, spread, current) = self.beam, keys
        gamma = 1 + np.maximum(voltage - depression, 0) / ELECTRON_REST_VOLTAGE
        if self.pitch_ramp == "diode":
            design = 0.0 if self.radius_ratio is None else beam.depression(self.radius_ratio)
            p_perp = beam.momenta(design)[0] * voltage / beam.voltage
        else:
            p_perp = np.sqrt(gamma**2 - 1) * pitch_factor / np.hypot(1, pitch_factor)
        entering = EnteringBeam(
            voltage=voltage,
            gamma=gamma,
            p_perp=p_perp,
            spread=spread,
            current=current,
        )
        is_stopped = entering.pz * _MAX_PITCH_FACTOR <= p_perp * (1 - 1e-9)  # 7 itself may pass
        if (stopped := np.flatnonzero(is_stopped)).size:
            raise self._refusal(voltage[stopped[0]], by_charge=bool(depression.any()))
        return entering

    def _refusal(self, voltage: float, by_charge: bool) -> gyro.InputError:
        at = f"at {format_quantity(voltage, 'V')}"
        message = (
            f"{at} the beam's own charge turns it back, since the current stays at "
            f"{format_quantity(self.beam.current, 'A')} all through the ramp. Keep the ramp "
            "nearer to the beam's voltage, or lower the current"
            if by_charge
            else f"{at} a diode gun leaves the electrons almost no axial velocity. End the ramp "
            "lower, or lower the pitch factor"
        )
        return gyro.InputError(message, "solver.voltage_ramp")

    def beam_at(self, voltage: float) -> ElectronBeam:
        """Return the beam at one voltage, with the pitch factor that it has after depression."""
        if self.beam.follows_gun:
            return self.beam.at_voltage(voltage)
        entering = self.at(voltage)
        pitch_factor = float(entering.p_perp[0] / entering.pz[0])
        pitch_factor = min(max(pitch_factor, _MIN_PITCH_FACTOR), _MAX_PITCH_FACTOR)
        return attrs.evolve(self.beam, voltage=voltage, pitch_factor=pitch_factor)

    def warnings(self, voltages: list[float]) -> list[str]:
        """Return a gun's alarms at the highest of some voltages at which it has any."""
        alarms = (self.beam.at_voltage(v).warnings() for v in sorted(voltages, reverse=True))
        return next(filter(None, alarms), [])
