"""Tapers and windows, solved together."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs

import gyro
from gyro import Metric
from gyro.kinds import Choice
from gyro_taper._methods import CoupledModes, Discretisation, Staircase
from gyro_taper._scattering import ScatteringSolution, vswr
from gyro_taper._solver import WALL_METRICS, GuideSolver
from gyro_taper.line import Line
from gyro_waveguide import TwoPort, Wall
from gyro_waveguide.geometry import Component

_METHODS: dict[str, type[Discretisation]] = {each.name: each for each in (CoupledModes, Staircase)}


@attrs.frozen(kw_only=True)
class OutputLine(GuideSolver):
    """A line of walls and windows, with every reflection between them.

    A window meets the modes that really arrive, and those that it reflects may be trapped
    between it and their cutoff. The band's extrema include such resonances. A single wall, or
    a single stack with a radius, counts as a line.
    """

    type_name: ClassVar[str] = "output-line"
    takes_geometry: ClassVar[type] = gyro.Geometry
    metrics: ClassVar[Mapping[str, Metric]] = WALL_METRICS | {
        "vswr_center": Metric("", "VSWR at the input, from the power reflected in all modes."),
        "vswr_max": Metric("", "Greatest VSWR in the band.", needs="bandwidth"),
        "absorbed_power": Metric(
            "W", "Power lost in each layer, window after window.", shape="list", needs="power"
        ),
    }
    _searches_reflection: ClassVar[bool] = True

    method: str = gyro.key(Choice(*_METHODS), "How the walls are solved.", default="solymar")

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
        }


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [OutputLine]
