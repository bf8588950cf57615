"""Tapers and windows, solved together."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs

import gyro
from gyro import Metric
from gyro.kinds import Choice
from gyro_taper.coupled import CoupledModel
from gyro_taper.guide_solver import WALL_METRICS, GuideSolver, Outcome, blocked_share
from gyro_taper.line import Line
from gyro_taper.model import Model
from gyro_taper.problem import vswr
from gyro_taper.staircase import StaircaseModel
from gyro_waveguide import TwoPort, Wall
from gyro_waveguide.geometry import Piece

_METHODS: dict[str, type[Model]] = {model.name: model for model in (CoupledModel, StaircaseModel)}


@attrs.frozen(kw_only=True)
class OutputLine(GuideSolver):
    """A line of walls and windows, with every reflection between them.

    A window meets the modes that really arrive, and those that it reflects may be trapped
    between it and their cutoff. The band's extremes include such resonances. A single wall, or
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
    _band_has_reflection: ClassVar[bool] = True

    method: str = gyro.key(Choice(*_METHODS), "How the walls are solved.", default="solymar")

    def _method(self) -> type[Model]:
        return _METHODS[self.method]

    def _route(self, geometry: gyro.Geometry) -> Sequence[Piece]:
        if isinstance(geometry, Line):
            return geometry.route
        if geometry.provide(Wall) is None and geometry.provide(TwoPort) is None:
            raise gyro.InputError(
                f"output-line cannot solve a {geometry.type_name}; give it a line of walls and "
                "dielectric stacks",
                "geometry.type",
            )
        return Line(parts=(geometry,)).route

    def _metrics(self, outcome: Outcome) -> dict[str, Any]:
        metrics, problem = super()._metrics(outcome), outcome.problem
        worst = metrics["reflected"]
        if outcome.band:
            worst = max(
                worst, outcome.band.answer.reflected + blocked_share(problem, problem.band[0])
            )
        absorbed = outcome.centre.answer.absorbed.clip(0)
        return metrics | {
            "vswr_center": vswr(metrics["reflected"]),
            "vswr_max": None if self.bandwidth is None else vswr(worst),
            "absorbed_power": None if self.power is None else (self.power * absorbed).tolist(),
        }


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [OutputLine]
