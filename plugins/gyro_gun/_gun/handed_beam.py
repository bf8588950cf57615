"""The beam that a gun hands to a later stage. It knows its gun, and so follows it in a ramp."""

import functools
import math
from collections.abc import Hashable
from typing import Any, Protocol

import attrs
import numpy as np

import gyro
from gyro.units import format_quantity
from gyro_electrons import ElectronBeam
from gyro_gun._electrodes import MagnetronInjectionGun

# The gun is solved at voltages this share of the design's apart. Empirical: a cubic through them
# gives the pitch factor about as well as one solve does.
_VOLTAGE_STEP = 0.05
# A cavity's field may differ from the gun's by this share, which moves p⊥ by half as much.
_FIELD_MISMATCH = 2e-3
_INTERPOLATED = ("current", "pitch_factor", "radius", "velocity_spread", "thickness")


class BeamSource(Hashable, Protocol):
    """A solver of a gun."""

    @property
    def cavity_radius(self) -> float | None: ...

    @property
    def voltage(self) -> float: ...

    def beam_at(self, gun: MagnetronInjectionGun, voltage: float) -> "GunBeam": ...


@attrs.frozen(kw_only=True)
class GunBeam(ElectronBeam):
    """The beam of `gun`, as `source` solves it, at z = 0, where the magnetic field is `field`.

    `alarms` are those of that solve.
    """

    source: BeamSource
    gun: MagnetronInjectionGun
    field: float
    alarms: tuple[str, ...] = ()

    @property
    def follows_gun(self) -> bool:
        return True

    @property
    def pipe_radius(self) -> float | None:
        return self.source.cavity_radius

    def warnings(self) -> list[str]:
        # At the design's voltage, the gun's own stage has given them.
        if self.voltage == self.source.voltage:
            return []
        voltage = format_quantity(self.voltage, "V", digits=3)
        return [gyro.Alarm(f"In the gun, near {voltage}: {text}") for text in self.alarms]

    def check_entry(self, field: float, depressed: bool) -> None:
        if abs(field / self.field - 1) > _FIELD_MISMATCH:
            raise gyro.InputError(
                f"the gun's beam is that in a field of {format_quantity(self.field, 'T')}, and the "
                f"field at this wall's first point is {format_quantity(field, 'T')}. Give both "
                "stages one magnet, start the wall at z = 0, and change the field through the "
                "coils' currents, so that the gun sees it too",
                "solver.magnetic_field",
            )
        if depressed != (self.source.cavity_radius is not None):
            raise gyro.InputError(
                "the pitch factor depends on the voltage depression, so both stages must model it "
                "or neither: give the gun a cavity_radius exactly when this is true",
                "solver.voltage_depression",
            )

    def at_voltage(self, voltage: float) -> ElectronBeam:
        """Return the gun's beam, from solves at the nearest of evenly spaced voltages."""
        if voltage == self.voltage:
            return self
        steps = (voltage / self.source.voltage - 1) / _VOLTAGE_STEP
        below = math.floor(steps + 1e-9)
        nodes = {below + k: self._node(below + k) for k in (0, 1)}
        if not all(isinstance(beam, GunBeam) for beam in nodes.values()):
            beam = _solved(self.source, self.gun, voltage)
            if isinstance(beam, str):
                raise gyro.SolverError(f"in the gun at {format_quantity(voltage, 'V')}, {beam}")
            return beam
        alarms = next((beam.alarms for beam in nodes.values() if beam.alarms), ())
        # Where electrons begin to be lost the curves have a kink, so a line is safer than a cubic.
        for k in () if alarms else (below - 1, below + 2):
            if isinstance(beam := self._node(k), GunBeam) and not beam.alarms:
                nodes[k] = beam
        weights = [math.prod((steps - j) / (k - j) for j in nodes if j != k) for k in nodes]
        values: dict[str, Any] = {
            name: max(np.dot(weights, [getattr(beam, name) for beam in nodes.values()]), 0.0)
            for name in _INTERPOLATED
        }
        return attrs.evolve(self, voltage=voltage, alarms=alarms, **values)

    def _node(self, steps: int) -> Any:
        """Return the beam this many steps from the design's voltage, or why there is none."""
        return _solved(self.source, self.gun, self.source.voltage * (1 + steps * _VOLTAGE_STEP))


@functools.lru_cache(maxsize=256)
def _solved(source: BeamSource, gun: MagnetronInjectionGun, voltage: float) -> GunBeam | str:
    try:
        return source.beam_at(gun, voltage)
    except (gyro.SolverError, gyro.InputError) as error:
        return str(error)
