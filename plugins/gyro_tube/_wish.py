"""What is asked of a tube, and the limits that every design keeps to. Units are SI."""

import math
from collections.abc import Mapping

import attrs

import gyro
from gyro_electrons import ElectronBeam
from gyro_tube._specs import Metrics, rounded, shown
from gyro_waveguide import Mode
from gyro_waveguide.constants import SPEED_OF_LIGHT

# A higher pitch factor is more efficient, but real guns then mirror their slowest electrons.
PITCH_FACTOR = 1.3
# Half of ideal copper's conductivity, for a hot and machined wall, as `mode-selection` takes it.
CONDUCTIVITY = "2.9e7 S/m"
# From this power on, a wave that left along the axis would need a collector too wide to guide it.
_LAUNCHER_POWER = 100e3
# A launcher needs a rotating mode, whose caustic lies between these shares of the wall's radius,
# and a guide of some wavelengths in radius.
_LAUNCHER_CAUSTICS, _LAUNCHER_LEAST_ROOT = (0.25, 0.75), 15


class LimitError(gyro.SolverError):
    """A design misses a limit. The message names it."""


@attrs.frozen
class Limit:
    """A requirement of the spec on one metric of one stage, whose SI unit is `unit`."""

    stage: str
    metric: str
    unit: str
    name: str
    least: float | None = None
    most: float | None = None

    def check(self, stages: Mapping[str, Metrics]) -> None:
        value = stages[self.stage][self.metric]
        value = max(value) if isinstance(value, list) else value
        if self.least is not None and value < self.least:
            side, bound = "under the least", self.least
        elif self.most is not None and value > self.most:
            side, bound = "over the limit", self.most
        else:
            return
        raise LimitError(
            f"{self.name} is {shown(value, self.unit, 4)}, {side} of {shown(bound, self.unit, 4)}"
        )

    def requirement(self) -> str:
        bounds = {"min": self.least, "max": self.most}
        text = [f"{key}: {shown(x, self.unit, 6)}" for key, x in bounds.items() if x is not None]
        return f"stages.{self.stage}.{self.metric}: {{{', '.join(text)}}}"


# The usual limits of tubes that run continuously, with water cooling.
MAX_WALL_LOAD = 2e7
MAX_CATHODE_FIELD = 7e6
MAX_COLLECTOR_LOAD = 5e6
MAX_WINDOW_RISE = 60.0
# The share by which the cavity's field may be off, and the tube still keep to its mode.
FIELD_TOLERANCE = 0.001


@attrs.frozen(kw_only=True)
class Wish:
    """`power` is that which leaves the window. Without a `mode`, one is chosen."""

    frequency: float
    power: float
    voltage: float
    mode: Mode | None
    harmonic: int

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @property
    def wavenumber(self) -> float:
        return 2 * math.pi / self.wavelength

    @property
    def electrons(self) -> ElectronBeam:
        """A beam of the right voltage and pitch factor, for its velocities."""
        return ElectronBeam(voltage=self.voltage, current=1, pitch_factor=PITCH_FACTOR, radius=0)

    @property
    def mu_per_length(self) -> float:
        """The normalised length μ = π (β⊥²/βz) L/λ of each metre of L."""
        return math.pi * PITCH_FACTOR**2 * self.electrons.axial_velocity() / self.wavelength

    @property
    def prefers_launcher(self) -> bool:
        return self.power >= _LAUNCHER_POWER

    def has_launcher(self, mode: Mode) -> bool:
        least, most = _LAUNCHER_CAUSTICS
        suits = least <= mode.m / mode.root <= most and mode.root >= _LAUNCHER_LEAST_ROOT
        return self.prefers_launcher and suits


def usual_voltage(power: float, harmonic: int) -> float:
    """Return 80 kV for a megawatt, and less as the fourth root of the power, as tubes are built.

    The current then goes as the cube of the voltage, so a small tube has little space charge.

    The coupling at harmonic s goes as β⊥^(2s). So a harmonic tube takes twice that voltage, up to
    100 kV: at the usual one, a mode at the first harmonic starts before it and wins.
    """
    voltage = 80e3 * (power / 1e6) ** 0.25
    return rounded(voltage if harmonic == 1 else min(2 * voltage, 100e3), 2)
