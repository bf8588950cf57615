"""The `ray-optics` solver: the design rules of either antenna, as metrics."""

from collections.abc import Iterable, Mapping
from types import UnionType
from typing import Any, ClassVar

import attrs
import numpy as np

import gyro
from gyro import Metric
from gyro.figures import Figure, Setting, Sketch
from gyro.kinds import Quantity
from gyro_antenna._helical import (
    RAY_METRICS,
    Layout,
    lay_out,
    layout_warnings,
    ray_metrics,
)
from gyro_antenna._helical_report import launcher_drawings, launcher_exports, launcher_sketch
from gyro_antenna._incident_modes import (
    OTHER_MODES,
    UNLAUNCHED_METRIC,
    in_watts,
    incident_warnings,
    launched_share,
)
from gyro_antenna._report import antenna_sketch, far_field_figures, layout_figures, mirror_exports
from gyro_antenna._stair_cut import (
    CLEARANCE_METRICS,
    Design,
    blockage_warnings,
    clearances,
    design_antenna,
)
from gyro_antenna.antenna import StairCutAntenna
from gyro_antenna.launcher import HelicalLauncher
from gyro_waveguide import CircularModes


@attrs.frozen(kw_only=True)
class RayOptics(gyro.Solver):
    """Sizes a stair-cut antenna, or lays out a helical launcher, by the rules of ray optics.

    The stair cut's rules are those of Wada and Nakajima (1992). The metrics of the other antenna
    are null. The sizes are those that the rules give, whatever the spec states; the clearances,
    drawings and exports are of the antenna as built. A `vlasov_mirror` is sized as an ellipse
    whose second focal line is at infinity. The spot widths are rough: `physical-optics` gives the
    real ones.
    """

    type_name: ClassVar[str] = "ray-optics"
    takes_geometry: ClassVar[type | UnionType] = StairCutAntenna | HelicalLauncher
    takes_modes: ClassVar[type] = CircularModes
    metrics: ClassVar[Mapping[str, Metric]] = {
        "beam_angle": Metric("rad", "Angle between the rays and the guide's axis."),
        "optical_visor_length": Metric("m", "Length of visor that reflects every ray."),
        "min_visor_length": Metric(
            "m", "Length that also reflects the diffracted half-power beam."
        ),
        "beam_width_h": Metric("m", "Width of the beam at the cut, in the plane of symmetry."),
        "divergence_h": Metric("rad", "Full half-power angle of the beam in that plane."),
        "beam_width_e": Metric("m", "Width of the beam along y as it leaves the first mirror."),
        "ellipse_z_range": Metric("m", "Where the first mirror starts and ends.", shape="list"),
        "ellipse_extra_height": Metric("m", "The x of the first mirror's straight edges."),
        "parabola_size": Metric("m", "The parabola's full widths, [H, E].", shape="list"),
        "focus": Metric("m", "Where the rays meet, [x, y, z].", shape="list"),
        "spot_width_e": Metric("m", "Estimated half-power width at the focus, along y."),
        "spot_width_h": Metric("m", "The same in the plane of symmetry; needs the parabola."),
        **CLEARANCE_METRICS,
        **RAY_METRICS,
        **UNLAUNCHED_METRIC,
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "beam_angle": "Beam angle",
        "cut_length": "Length of the cut",
        "optical_visor_length": "Length of the visor",
        "spot_width_e": "Spot width, E-plane",
        "spot_width_h": "Spot width, H-plane",
    }

    frequency: float = gyro.key(Quantity("Hz", above=0, at_most=1e14), "Frequency of the wave.")
    power: float | None = gyro.key(
        Quantity("W", above=0, at_most=1e15), "Power in the guide.", default=None
    )

    def check(self, geometry: StairCutAntenna | HelicalLauncher, modes: CircularModes) -> None:
        if isinstance(geometry, HelicalLauncher):
            lay_out(geometry, modes, self.frequency)
        else:
            design_antenna(geometry, modes, self.frequency)

    def cost(self, geometry: StairCutAntenna | HelicalLauncher, modes: CircularModes) -> float:
        return 3e-4

    def solve(
        self, geometry: StairCutAntenna | HelicalLauncher, modes: CircularModes
    ) -> gyro.Solution:
        solved: Design | Layout
        if isinstance(geometry, HelicalLauncher):
            solved = lay_out(geometry, modes, self.frequency)
            metrics, warnings = ray_metrics(solved), list(layout_warnings(solved))
        else:
            solved = design_antenna(geometry, modes, self.frequency)
            metrics, warnings = _stair_cut_metrics(solved), blockage_warnings(solved)
        launched = launched_share(modes)
        shares = {OTHER_MODES: 1 - launched, "beam launched, before spill-over": launched}
        return gyro.Solution(
            metrics=dict.fromkeys(self.metrics) | metrics | {"unlaunched_share": 1 - launched},
            warnings=incident_warnings(geometry.radius, modes) + warnings,
            power_sinks=in_watts(shares, self.power),
            fields=solved,
            as_built=solved,
        )

    def operating_point(
        self,
        geometry: StairCutAntenna | HelicalLauncher,
        modes: CircularModes,
        solution: gyro.Solution,
    ) -> Iterable[Setting]:
        return [
            modes.setting(),
            Setting("Frequency", self.frequency, "Hz"),
            Setting("Incident power", self.power, "W"),
        ]

    def sketch(
        self,
        geometry: StairCutAntenna | HelicalLauncher,
        modes: CircularModes,
        solution: gyro.Solution,
    ) -> Sketch:
        if isinstance(geometry, HelicalLauncher):
            return launcher_sketch(solution.fields)
        return antenna_sketch(solution.fields)

    def figures(
        self,
        geometry: StairCutAntenna | HelicalLauncher,
        modes: CircularModes,
        solution: gyro.Solution,
    ) -> Iterable[Figure]:
        if isinstance(geometry, HelicalLauncher):
            return launcher_drawings(solution.fields)
        return [*layout_figures(solution.fields), *far_field_figures(solution.fields.guide)]

    def exports(
        self,
        geometry: StairCutAntenna | HelicalLauncher,
        modes: CircularModes,
        solution: gyro.Solution,
    ) -> Iterable[gyro.Export]:
        if isinstance(geometry, HelicalLauncher):
            return launcher_exports(solution.fields, self.power)
        return mirror_exports(solution.fields)


def _stair_cut_metrics(design: Design) -> dict[str, Any]:
    guide, sizes = design.guide, attrs.asdict(design.rules, recurse=False)
    return {
        "beam_angle": guide.beam_angle,
        "optical_visor_length": guide.optical_visor_length,
        "min_visor_length": guide.min_visor_length,
        "beam_width_h": guide.beam_width_h,
        "divergence_h": guide.divergence_h,
        **{name: np.asarray(size).tolist() for name, size in sizes.items()},
        **clearances(design),
    }


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [RayOptics]
