"""The `mode-selection` solver: which mode a new tube should work in.

Here are its keys and metrics. `gyro_beam._design` sizes and ranks the modes, by the formulas in
docs/theory/small-signal.md.
"""

from collections.abc import Iterable, Mapping
from typing import ClassVar

import attrs

import gyro
from gyro.figures import Figure, Setting
from gyro.kinds import Integer, ListOf, Number, Quantity
from gyro.units import format_quantity
from gyro_beam._design import (
    Limits,
    Ranking,
    Requirements,
    best_length,
    candidate_modes,
    least_length,
    open_end_q,
)
from gyro_beam._tube import HARMONIC, MAX_ROOT, ROTATION
from gyro_electrons import PITCH_FACTOR, VOLTAGE, ElectronBeam
from gyro_waveguide import Mode
from gyro_waveguide.modes import MODE

_COLUMNS = {
    "mode": gyro.Metric("", "The mode.", shape="text"),
    "cavity_radius": gyro.Metric("m", "The radius at which it is cut off at the frequency."),
    "beam_radius": gyro.Metric("m", "The guiding centres' radius, on a peak of the coupling."),
    "peak_wall_load": gyro.Metric("W/m^2", "The ohmic load where the field is strongest."),
    "current": gyro.Metric("A", "The beam current that gives the power and the wall's loss."),
    "start_current": gyro.Metric("A", "An estimate of the least start current over all fields."),
    "depression": gyro.Metric("V", "The voltage depression; null above the limiting current."),
    "limiting_current": gyro.Metric("A", "The current at which the beam's charge turns it back."),
    "competition": gyro.Metric(
        "", "The sum over rivals of (the mode's least start current over the rival's)²."
    ),
    "strongest_rival": gyro.Metric("", "The rival that starts most easily.", shape="text"),
    "cathode_radius": gyro.Metric("m", "The emitter's mean radius."),
    "missed_limits": gyro.Metric("", "The limits that it misses; null if none.", shape="text"),
}


@attrs.frozen(kw_only=True)
class ModeSelection(gyro.Solver):
    """Ranks TE modes for a new tube, from its frequency, power and voltage.

    Each mode is sized with a Gaussian field profile, and with the beam on the best of the first
    three peaks of its coupling. It must keep to the limits on wall load, depression and size,
    start at its current, stay under half the limiting current, and leave 15 % of the cavity's
    radius between the orbits and the wall. Modes that do are ranked by their `competition`,
    least first; the others follow, by how far they miss. The metrics beside `ranking` are those
    of the first. All are estimates: go on with `start-current` and `kedr`.
    """

    type_name: ClassVar[str] = "mode-selection"
    takes_geometry: ClassVar[type | None] = None
    takes_modes: ClassVar[type | None] = None
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        **_COLUMNS,
        "magnetic_field": gyro.Metric(
            "T", "The field of the least start current. The best efficiency lies below it."
        ),
        "cavity_length": gyro.Metric("m", "The length of the field profile, given or assumed."),
        "q_diffractive": gyro.Metric("", "The diffractive Q, given or assumed."),
        "cathode_magnetic_field": gyro.Metric("T", "The magnetic field at the emitter."),
        "cathode_electric_field": gyro.Metric(
            "V/m", "The electric field at the emitter, across the magnetic field."
        ),
        "ranking": gyro.Metric(
            "",
            "The candidate modes, best first.",
            shape="table",
            columns={name: metric.unit for name, metric in _COLUMNS.items()},
        ),
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "mode": "Best mode",
        "cavity_radius": "Cavity radius",
        "current": "Current",
        "peak_wall_load": "Peak wall load",
        "magnetic_field": "Magnetic field",
    }

    frequency: float = gyro.key(Quantity("Hz", at_least=1e8, at_most=1e13), "The frequency.")
    power: float = gyro.key(Quantity("W", at_least=1e-3, at_most=1e10), "The output power.")
    voltage: float = gyro.key(VOLTAGE, "The accelerating voltage.")
    pitch_factor: float = gyro.key(PITCH_FACTOR, "Transverse over axial velocity.", default=1.3)
    velocity_spread: float = gyro.key(
        Number(at_least=0, at_most=0.5),
        "The relative rms spread of the transverse velocity. Here it only weakens the rivals' "
        "backward waves.",
        default=0.05,
    )
    harmonic: int = gyro.key(HARMONIC, "The cyclotron harmonic.", default=1)
    rotation: str = gyro.key(
        ROTATION, "Whether the mode rotates with the electrons or against.", default="co"
    )
    electronic_efficiency: float = gyro.key(
        Number(at_least=1e-4, at_most=1),
        "The share of the beam's power that is assumed to go to the wave.",
        default=0.35,
    )
    conductivity: float = gyro.key(
        Quantity("S/m", at_least=1e3, at_most=1e15),
        "The wall's conductivity. The default, half that of ideal copper, allows for heat and "
        "roughness.",
        default=2.9e7,
    )
    cavity_length: float | None = gyro.key(
        Quantity("m", above=0, at_most=100),
        "L of the field profile exp(−(2z/L)²). Without it, the length of the classical optimum "
        "of efficiency, μ = 17.5.",
        default=None,
    )
    q_diffractive: float | None = gyro.key(
        Number(at_least=10, at_most=1e8),
        "The diffractive Q. Without it, that of an open end: 4π (L/λ)².",
        default=None,
    )
    compression_ratio: float = gyro.key(
        Number(at_least=1, at_most=1000),
        "The magnetic field in the cavity over that at the cathode.",
        default=25.0,
    )
    max_wall_load: float = gyro.key(
        Quantity("W/m^2", at_least=1), "The limit on the peak wall load.", default=2e7
    )
    max_depression: float = gyro.key(
        Number(at_least=1e-6, at_most=1),
        "The limit on the depression, as a share of the voltage.",
        default=0.1,
    )
    max_beam_radius: float | None = gyro.key(
        Quantity("m", at_least=1e-6),
        "The limit on the beam's radius, which the gun and the magnet's bore set.",
        default=None,
    )
    candidates: tuple[Mode, ...] | None = gyro.key(
        ListOf(MODE, at_most=1000),
        "The modes to rank. Without it, all up to a Bessel zero well above that of the smallest "
        "cavity that keeps to the wall load.",
        default=None,
    )
    rows: int = gyro.key(
        Integer(at_least=1, at_most=1000),
        "How many modes the ranking lists, unless `candidates` names them.",
        default=20,
    )

    def __attrs_post_init__(self) -> None:
        for index, mode in enumerate(self.candidates or ()):
            if mode.family != "TE" or mode.root > MAX_ROOT:
                raise gyro.InputError(
                    f"{mode} cannot be ranked; give TE modes with Bessel zeros up to {MAX_ROOT:g}",
                    f"candidates[{index}]",
                )
        least = least_length(self._electrons, self.frequency, self.harmonic)
        if self.cavity_length is not None and self.cavity_length < least:
            raise gyro.InputError(
                f"is too short for a gyrotron's cavity; use at least {format_quantity(least, 'm')}",
                "cavity_length",
            )

    @property
    def _electrons(self) -> ElectronBeam:
        """The beam, but for its current and radius, which depend on the mode."""
        return ElectronBeam(
            voltage=self.voltage,
            pitch_factor=self.pitch_factor,
            velocity_spread=self.velocity_spread,
            current=1.0,
            radius=0.0,
        )

    def cost(self, geometry: None, modes: None) -> float:
        return 0.3

    def solve(self, geometry: None, modes: None) -> gyro.Solution:
        length = self.cavity_length or best_length(self._electrons, self.frequency, self.harmonic)
        requirements = Requirements(
            frequency=self.frequency,
            power=self.power,
            electrons=self._electrons,
            harmonic=self.harmonic,
            rotation=self.rotation,
            electronic_efficiency=self.electronic_efficiency,
            conductivity=self.conductivity,
            length=length,
            q_diffractive=self.q_diffractive or open_end_q(self.frequency, length),
        )
        limits = Limits(
            wall_load=self.max_wall_load,
            depression=self.max_depression,
            beam_radius=self.max_beam_radius,
        )
        named = list(dict.fromkeys(self.candidates or ()))
        candidates = named or candidate_modes(requirements, limits)
        ranking = Ranking.of(candidates, requirements, limits, self.compression_ratio)
        return gyro.Solution(
            metrics=ranking.metrics(rows=len(named) or self.rows),
            warnings=list(ranking.warnings(named)),
            fields=ranking,
        )

    def operating_point(
        self, geometry: None, modes: None, solution: gyro.Solution
    ) -> Iterable[Setting]:
        return [
            Setting("Frequency", self.frequency, "Hz"),
            Setting("Power", self.power, "W"),
            Setting("Voltage", self.voltage, "V"),
            Setting("Pitch factor", self.pitch_factor),
        ]

    def figures(self, geometry: None, modes: None, solution: gyro.Solution) -> Iterable[Figure]:
        yield solution.fields.plot(self.rows)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [ModeSelection]
