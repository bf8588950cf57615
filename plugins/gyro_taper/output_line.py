"""Tapers and windows, solved together."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs

import gyro
from gyro import Metric
from gyro.kinds import Choice
from gyro.numerics import Array
from gyro_taper._methods import CoupledModes, Discretisation, Staircase
from gyro_taper._scattering import ScatteringSolution, vswr
from gyro_taper._solver import WALL_METRICS, GuideSolver, window_loads
from gyro_taper.line import Line
from gyro_waveguide import CircularModes, TwoPort, Wall
from gyro_waveguide.geometry import Component, PlacedTwoPort, WindowConditions, window_key

_METHODS: dict[str, type[Discretisation]] = {each.name: each for each in (CoupledModes, Staircase)}


@attrs.frozen(kw_only=True)
class OutputLine(GuideSolver):
    """A line of walls and windows, with every reflection between them.

    A window meets the modes that really arrive, and those that it reflects may be trapped
    between it and their cutoff. The band's extrema include such resonances. A single wall, or
    a single stack with a radius, counts as a line. The keys for heat and stress hold for every
    window, and lists have one entry for each layer, window after window.
    """

    type_name: ClassVar[str] = "output-line"
    takes_geometry: ClassVar[type] = gyro.Geometry
    metrics: ClassVar[Mapping[str, Metric]] = WALL_METRICS | {
        "vswr_center": Metric("", "VSWR at the input, from the power reflected in all modes."),
        "vswr_max": Metric("", "Greatest VSWR in the band.", needs="bandwidth"),
        "absorbed_power": Metric(
            "W", "Power lost in each layer, window after window.", shape="list", needs="power"
        ),
        "temperature_rise": Metric(
            "K",
            "Steady rise of each solid layer's hottest point, for the waves that meet it.",
            shape="list",
            needs="cooling",
        ),
        "bending_stress": Metric(
            "Pa",
            "Peak stress in each solid layer, if it alone carries the pressure.",
            shape="list",
            needs="pressure",
        ),
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "mode_purity": "Mode purity",
        "transmitted": "Transmitted",
        "vswr_center": "VSWR",
        "vswr_max": "Greatest VSWR in the band",
        "output_power": "Output power",
        "temperature_rise": "Temperature rise",
    }
    _searches_reflection: ClassVar[bool] = True

    method: str = gyro.key(Choice(*_METHODS), "How the walls are solved.", default="solymar")
    cooling: str | None = window_key("cooling")
    heat_transfer: float | None = window_key("heat_transfer")
    pressure: float | None = window_key("pressure")
    mounting: str = window_key("mounting")

    def __attrs_post_init__(self) -> None:
        WindowConditions.of(self)  # refuses keys that do not fit together

    @property
    def _asks_for_loads(self) -> bool:
        return self.cooling is not None or self.pressure is not None

    def check(self, geometry: gyro.Geometry, modes: CircularModes) -> None:
        super().check(geometry, modes)
        if self._asks_for_loads:
            window_loads(self._windows(geometry), WindowConditions.of(self))

    def cost(self, geometry: gyro.Geometry, modes: CircularModes) -> float:
        seconds = super().cost(geometry, modes)
        if self.cooling:
            # The centre is solved again, with a few conduction problems a layer (empirical).
            layers = sum(len(each.part.thicknesses) for each in self._windows(geometry).values())
            centre = attrs.evolve(self, bandwidth=None, cooling=None, heat_transfer=None)
            seconds += centre.cost(geometry, modes) + 5e-3 * layers
        return seconds

    def solve(self, geometry: gyro.Geometry, modes: CircularModes) -> gyro.Solution:
        solution = super().solve(geometry, modes)
        if not self._asks_for_loads:
            return solution
        conditions = WindowConditions.of(self)
        loads = window_loads(self._windows(geometry), conditions, solution.fields.problem)
        metrics = {
            "temperature_rise": _by_layer(loads.temperature_rise),
            "bending_stress": _by_layer(loads.bending_stress),
        }
        warnings = list(dict.fromkeys([*solution.warnings, *loads.warnings]))
        return attrs.evolve(solution, metrics={**solution.metrics, **metrics}, warnings=warnings)

    def _windows(self, geometry: gyro.Geometry) -> dict[str, PlacedTwoPort]:
        """Return the windows by their paths in the spec."""
        if isinstance(geometry, Line):
            return {f"geometry.{path}": window for path, window in geometry.windows.items()}
        alone = self._chain(geometry)[0]
        return {"geometry": alone} if isinstance(alone, PlacedTwoPort) else {}

    def _method(self) -> type[Discretisation]:
        return _METHODS[self.method]

    def _chain(self, geometry: gyro.Geometry) -> Sequence[Component]:
        if isinstance(geometry, Line):
            return geometry.chain
        if geometry.provide(Wall) is None and geometry.provide(TwoPort) is None:
            raise gyro.InputError(
                f"output-line cannot solve a {geometry.type_name}; give it a line of walls and "
                "dielectric stacks",
                "geometry.type",
            )
        return Line(parts=(geometry,)).chain

    def _metrics(self, solved: ScatteringSolution) -> dict[str, Any]:
        metrics, problem = super()._metrics(solved), solved.problem
        worst = metrics["reflected"]
        if solved.band:
            worst = max(
                worst, solved.band.answer.reflected + problem.cut_off_share(problem.band[0])
            )
        absorbed = solved.centre.answer.absorbed.clip(0)
        return metrics | {
            "vswr_center": vswr(metrics["reflected"]),
            "vswr_max": None if self.bandwidth is None else vswr(worst),
            "absorbed_power": None if self.power is None else (self.power * absorbed).tolist(),
            "temperature_rise": None,
            "bending_stress": None,
        }


def _by_layer(values: Array) -> list[float | None] | None:
    """Return a list with None for NaN; a list of nothing but None is None."""
    entries = [None if math.isnan(value) else value for value in values.tolist()]
    return entries if any(entry is not None for entry in entries) else None


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [OutputLine]
