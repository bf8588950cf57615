"""What both solvers of a gun share: their keys, most metrics, and the checks of the magnet."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

import gyro
from gyro.figures import Setting, Sketch
from gyro.kinds import Number, Quantity, Record
from gyro.units import SHARE, format_quantity
from gyro_electrons import FLUX_DENSITY, VOLTAGE, Coils, ElectronBeam
from gyro_gun._electrodes import MagnetronInjectionGun
from gyro_gun._fields import winding_clearance
from gyro_gun._gun.emission import Emission
from gyro_gun._gun.figures import gun_sketch
from gyro_gun._gun.handed_beam import GunBeam

SHARED_METRICS: Mapping[str, gyro.Metric] = {
    "pitch_factor": gyro.Metric("", "Transverse over axial velocity at z = 0, for the mean p⊥."),
    "velocity_spread": gyro.Metric(SHARE, "The rms spread of p⊥ over its mean."),
    "beam_radius": gyro.Metric("m", "The mean radius of the guiding centres at z = 0."),
    "beam_thickness": gyro.Metric("m", "The full width of the guiding centres' radii."),
    "larmor_radius": gyro.Metric("m", "The mean radius of gyration at z = 0."),
    "depression": gyro.Metric("V", "The voltage depression; 0 without `cavity_radius`."),
    "cathode_magnetic_field": gyro.Metric("T", "The field at the emitter's middle."),
    "cavity_magnetic_field": gyro.Metric("T", "The field on the axis at z = 0."),
    "compression_ratio": gyro.Metric("", "The second of these over the first."),
    "injection_angle": gyro.Metric("rad", "The angle between the emitter and the field line."),
    "current_density": gyro.Metric("A/m^2", "The current per area of the emitter."),
    "cathode_electric_field": gyro.Metric("V/m", "The mean electric field on the emitter."),
}
_LOST = "in intercepted or mirrored electrons"
_AXIS_POINTS = 501  # at which the field's sign is checked


@attrs.frozen(kw_only=True)
class GunSolver(gyro.Solver):
    """A gun's voltages, current and magnet."""

    takes_geometry: ClassVar[type] = MagnetronInjectionGun
    takes_modes: ClassVar[None] = None
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "pitch_factor": "Pitch factor",
        "velocity_spread": "Velocity spread",
        "cathode_electric_field": "Field on the emitter",
        "beam_radius": "Beam radius",
        "current_density": "Current density",
    }
    outputs: ClassVar[Mapping[str, gyro.Output]] = {
        "beam": gyro.Output(
            ElectronBeam,
            "The beam at z = 0, for a cavity's solver. In a voltage ramp it follows this gun.",
            sink="beam",
        )
    }

    voltage: float = gyro.key(VOLTAGE, "Of the body over the cathode, as a positive value.")
    current: float = gyro.key(Quantity("A", at_least=1e-9, at_most=1e5), "The emitted current.")
    anode_voltage: float | None = gyro.key(
        VOLTAGE,
        "Of a triode's anode over the cathode. Without it the gun is a diode.",
        default=None,
    )
    magnetic_field: Coils = gyro.key(Record(Coils), "The magnet, as {type: coils, coils: [...]}.")
    emitter_spread: float = gyro.key(
        Number(at_least=0, at_most=0.5),
        "The rms spread of p⊥ at birth, from heat and roughness. The default is an assumption.",
        default=0.02,
    )
    cavity_radius: float | None = gyro.key(
        Quantity("m", at_least=1e-6, at_most=10),
        "The wall's radius for the voltage depression. Give it exactly when the cavity's solver "
        "has `voltage_depression`.",
        default=None,
    )

    def emission(self, gun: MagnetronInjectionGun) -> Emission:
        return Emission(
            gun=gun,
            magnet=self.magnetic_field,
            voltage=self.voltage,
            anode_voltage=self.voltage if self.anode_voltage is None else self.anode_voltage,
            current=self.current,
            emitter_spread=self.emitter_spread,
            cavity_radius=self.cavity_radius,
        )

    def solution(
        self,
        gun: MagnetronInjectionGun,
        metrics: Mapping[str, Any],
        warnings: list[str],
        fields: object = None,
    ) -> gyro.Solution:
        """Return the result with the beam that it hands on, and where the supply's power goes."""
        current = metrics.get("beam_current", self.current)
        lost = self.voltage * (self.current - current)
        outputs = {}
        try:
            outputs["beam"] = GunBeam(
                voltage=self.voltage,
                current=current,
                pitch_factor=metrics["pitch_factor"],
                radius=metrics["beam_radius"],
                velocity_spread=metrics["velocity_spread"],
                thickness=metrics["beam_thickness"],
                source=self,
                gun=gun,
                field=metrics["cavity_magnetic_field"],
                alarms=tuple(text for text in warnings if isinstance(text, gyro.Alarm)),
            )
        except gyro.InputError as error:
            warnings = [f"No cavity's solver can take this beam ({error}).", *warnings]
        return gyro.Solution(
            metrics=metrics,
            warnings=warnings,
            outputs=outputs,
            power_sinks={"beam": self.voltage * current} | ({_LOST: lost} if lost else {}),
            fields=fields,
        )

    def beam_at(self, gun: MagnetronInjectionGun, voltage: float) -> GunBeam:
        """Solve at another voltage, with the same emitted current and the anode's in proportion."""
        anode_voltage = self.anode_voltage and self.anode_voltage * voltage / self.voltage
        solution = attrs.evolve(self, voltage=voltage, anode_voltage=anode_voltage).solve(gun, None)
        if "beam" not in solution.outputs:
            raise gyro.SolverError("the beam's pitch factor or spread is out of any cavity's range")
        return attrs.evolve(solution.outputs["beam"], source=self)

    def operating_point(
        self, geometry: MagnetronInjectionGun, modes: None, solution: gyro.Solution
    ) -> Iterable[Setting]:
        return [
            Setting("Voltage", self.voltage, "V"),
            Setting("Anode voltage", self.anode_voltage, "V"),
            Setting("Current", self.current, "A"),
        ]

    def sketch(
        self, geometry: MagnetronInjectionGun, modes: None, solution: gyro.Solution
    ) -> Sketch:
        return gun_sketch(self.emission(geometry))

    def check(self, geometry: MagnetronInjectionGun, modes: None) -> None:
        winding_clearance(self.magnetic_field, geometry.vacuum)  # refuses a coil in the vacuum
        z = np.linspace(geometry.emitter.ends[0, 0], 0, _AXIS_POINTS)
        field = self.magnetic_field.axial_field(z)
        wrong = np.flatnonzero(~FLUX_DENSITY.holds(field * np.sign(field[-1])))
        if wrong.size:
            raise gyro.InputError(
                "between the emitter and the cavity the field on the axis must keep its sign, and "
                f"be {FLUX_DENSITY.describe()}. It vanishes, reverses or leaves that range at z = "
                f"{format_quantity(z[wrong[-1]], 'm', digits=3)}; check the coils' currents",
                "solver.magnetic_field",
            )
        if geometry.profiles[1].corners[-1].tolist() == list(geometry.tunnel[0]) and (
            self.anode_voltage not in (None, self.voltage)
        ):
            raise gyro.InputError(
                "the anode touches the tunnel, so it cannot have a voltage of its own. Leave a gap "
                "between them, or remove this",
                "solver.anode_voltage",
            )
