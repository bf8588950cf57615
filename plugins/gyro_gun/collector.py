"""The solver `collector`: the depression, the efficiency and the wall load of a collector."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

import attrs
import numpy as np

import gyro
from gyro.figures import Figure, Setting, Sketch
from gyro.kinds import Flag, ListOf, Number, Quantity, Record
from gyro.numerics import converge
from gyro.units import SHARE, format_quantity
from gyro_electrons import FLUX_DENSITY, Coils, SpentBeam
from gyro_gun._collector import (
    NO_DEPRESSION_CURE,
    Landing,
    Layout,
    Reflection,
    collector_drawing,
    collector_figures,
    collector_sketch,
    landings,
    metrics_of,
    power_sinks,
    warnings_of,
)
from gyro_gun._fields import winding_clearance
from gyro_waveguide import Wall

_SHORTEST_PART = 1e-4  # m, of the gap and of the wall on either side
_ROUNDING = 1e-6


def _mm(length: float) -> str:
    return format_quantity(length, "m", "mm", digits=4)


@attrs.frozen(kw_only=True)
class Collector(gyro.Solver):
    """A collector with one depressed stage: its best voltage, its efficiency and its wall load.

    The wall is in the cavity's z. The efficiency is an upper bound, since interaction after the
    cavity, secondary electrons and misalignment are left out.
    """

    type_name: ClassVar[str] = "collector"
    takes_geometry: ClassVar[type] = Wall
    takes_modes: ClassVar[None] = None
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "total_efficiency": gyro.Metric(
            SHARE, "Output over the supplies' net power: an upper bound."
        ),
        "collector_efficiency": gyro.Metric(
            SHARE, "The share of the spent power that is recovered."
        ),
        "depression_voltage": gyro.Metric("V", "The depression for which the other metrics hold."),
        "best_depression_voltage": gyro.Metric(
            "V", "The highest that reflects no more than `max_reflected`."
        ),
        "spent_power": gyro.Metric("W", "The power of the beam that enters."),
        "recovered_power": gyro.Metric("W", "The power that the depression returns to the supply."),
        "wall_power": gyro.Metric("W", "The heat in the wall, the body's included."),
        "peak_wall_load": gyro.Metric(
            "W/m^2", "The highest mean over 20 mm of the wall's contour, and over any sweep."
        ),
        "strike_range": gyro.Metric(
            "m", "The two z before which 5 % and 95 % of that heat lands.", shape="list"
        ),
        "reflected_current": gyro.Metric("A", "The current that turns back toward the cavity."),
        "body_current": gyro.Metric("A", "The current that lands before the gap's end."),
        "escaped_current": gyro.Metric("A", "The current that passes the wall's end."),
        "error_estimate": gyro.Metric(
            "", "How far the last refinement moved the peak load or the strike, as a share."
        ),
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "total_efficiency": "Total efficiency",
        "depression_voltage": "Depression",
        "peak_wall_load": "Peak wall load",
        "wall_power": "Heat in the wall",
    }

    spent_beam: SpentBeam = gyro.key(
        Record(SpentBeam), "The beam after the cavity, such as ${STAGE.spent_beam} from `kedr`."
    )
    magnetic_field: Coils = gyro.key(Record(Coils), "The magnet, as {type: coils, coils: [...]}.")
    gap: tuple[float, float] = gyro.key(
        ListOf(Quantity("m"), at_least=2, at_most=2),
        "The two z between which the wall's potential falls from the body's to the collector's.",
    )
    depression_voltage: float | None = gyro.key(
        Quantity("V", at_least=0, at_most=5e6),
        "How far the collector is below the body. Without it, the best is taken.",
        default=None,
    )
    max_reflected: float = gyro.key(
        Number(at_least=0, at_most=0.5),
        "The share of the current that may turn back.",
        default=0.01,
    )
    space_charge: bool = gyro.key(
        Flag(), "Whether the beam's own charge helps to turn electrons back.", default=True
    )
    thickness: float | None = gyro.key(
        Quantity("m", at_least=0),
        "The full width of the guiding centres' radii, in place of the spent beam's own.",
        default=None,
    )
    tolerance: float = gyro.key(
        Number(at_least=1e-3, at_most=1),
        "The rays and the mesh are refined until the peak load and the strike move by less than "
        "this share.",
        default=0.1,
    )

    def _layout(self, wall: Wall) -> Layout:
        return Layout(
            wall=wall,
            gap=self.gap,
            magnet=self.magnetic_field,
            beam=self.spent_beam,
            thickness=self.spent_beam.thickness if self.thickness is None else self.thickness,
        )

    def check(self, geometry: Wall, modes: None) -> None:
        beam = self.spent_beam
        first, last = max(geometry.sections[0].start, beam.z), geometry.sections[-1].end
        if np.diff([first, *self.gap, last]).min() < _SHORTEST_PART:
            raise gyro.InputError(
                f"the gap must be two rising z between {_mm(first)} and {_mm(last)}: after the "
                "spent beam's plane, and within the wall. The wall is in the cavity's z, so give "
                "it as a wall-profile that starts where the cavity's wall ends",
                "solver.gap",
            )
        layout = self._layout(geometry)
        edge, wall = beam.radius + layout.thickness / 2, float(geometry.radius_at(beam.z))
        if edge >= wall:
            raise gyro.InputError(
                f"at z = {_mm(beam.z)} the spent beam reaches a radius of {_mm(edge)}, and the "
                f"wall's is {_mm(wall)}. Widen the wall, or check the beam's radius and thickness",
                "geometry",
            )
        winding_clearance(self.magnetic_field, layout.vacuum)
        field = abs(float(self.magnetic_field.axial_field(beam.z)))
        if not FLUX_DENSITY.holds(field):
            raise gyro.InputError(
                f"the field at the spent beam is {format_quantity(field, 'T')}, and must be "
                f"{FLUX_DENSITY.describe()}. Give the whole magnet, with the cavity's coils",
                "solver.magnetic_field",
            )
        supplied = beam.voltage * beam.current
        if beam.power > (1 + _ROUNDING) * supplied:
            raise gyro.InputError(
                f"the electrons carry {format_quantity(beam.power, 'W', digits=4)}, more than the "
                f"voltage times the current, {format_quantity(supplied, 'W')}. Correct their "
                "energies, or the voltage",
                "solver.spent_beam",
            )

    def cost(self, geometry: Wall, modes: None) -> float:
        return 1.0

    def solve(self, geometry: Wall, modes: None) -> gyro.Solution:
        layout = self._layout(geometry)
        reflection = Reflection.of(layout, self.space_charge)
        best = reflection.best_depression(self.max_reflected)
        depression = best if self.depression_voltage is None else self.depression_voltage
        if not reflection.shares[reflection.passes(depression)].any():
            cure = NO_DEPRESSION_CURE
            if best:
                cure = f"Lower depression_voltage to {format_quantity(best, 'V', digits=3)}"
            raise gyro.SolverError(f"every electron is reflected. {cure}")
        levels = landings(layout, reflection, depression)
        result = converge(levels, Landing.difference, self.tolerance)
        own = {"best_depression_voltage": best, "error_estimate": result.error}
        return gyro.Solution(
            metrics=metrics_of(result.answer) | own,
            warnings=warnings_of(result, self.max_reflected, self.tolerance),
            power_sinks={name: p for name, p in power_sinks(result.answer).items() if p},
            fields=result.answer,
        )

    def operating_point(
        self, geometry: Wall, modes: None, solution: gyro.Solution
    ) -> Iterable[Setting]:
        beam = self.spent_beam
        return [Setting("Voltage", beam.voltage, "V"), Setting("Current", beam.current, "A")]

    def sketch(self, geometry: Wall, modes: None, solution: gyro.Solution) -> Sketch:
        return collector_sketch(solution.fields.layout)

    def figures(self, geometry: Wall, modes: None, solution: gyro.Solution) -> Iterable[Figure]:
        return collector_figures(solution.fields)

    def exports(
        self, geometry: Wall, modes: None, solution: gyro.Solution
    ) -> Iterable[gyro.Export]:
        return [collector_drawing(self._layout(geometry))]


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [Collector]
