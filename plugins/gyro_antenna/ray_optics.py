"""The `ray-optics` solver: the design rules of docs/theory/antenna.md, as metrics."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

import attrs
import numpy as np

import gyro
from gyro import Metric
from gyro.figures import Figure
from gyro.kinds import Quantity
from gyro_antenna._report import far_field_figures, layout_figures, mirror_exports
from gyro_antenna._stair_cut import (
    CLEARANCE_METRICS,
    OTHER_MODES,
    blockage_warnings,
    clearances,
    design_antenna,
    in_watts,
    incident_warnings,
    launched_share,
    require_symmetric,
)
from gyro_antenna.antenna import StairCutAntenna
from gyro_waveguide import CircularModes, Mode


@attrs.frozen(kw_only=True)
class RayOptics(gyro.Solver):
    """Sizes a stair-cut antenna by the rules of Wada and Nakajima (1992).

    The sizes are those that the rules give, whatever the spec states; the clearances, drawings
    and exports are of the antenna as built. A `vlasov_mirror` is sized as an ellipse whose second
    focal line is at infinity. The spot widths are rough: `physical-optics` gives the real ones.
    """

    type_name: ClassVar[str] = "ray-optics"
    takes_geometry: ClassVar[type] = StairCutAntenna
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
    }

    frequency: float = gyro.key(Quantity("Hz", above=0, at_most=1e14), "Frequency of the wave.")
    power: float | None = gyro.key(
        Quantity("W", above=0, at_most=1e15), "Power in the guide.", default=None
    )

    @classmethod
    def check_expected_modes(cls, modes: CircularModes) -> None:
        # Round walls keep m, but they trade TE for TM and one n for another.
        require_symmetric(Mode("TE", modes.main.m, modes.main.n))

    def check(self, geometry: StairCutAntenna, modes: CircularModes) -> None:
        design_antenna(geometry, modes, self.frequency)

    def cost(self, geometry: StairCutAntenna, modes: CircularModes) -> float:
        return 3e-4

    def solve(self, geometry: StairCutAntenna, modes: CircularModes) -> gyro.Solution:
        design = design_antenna(geometry, modes, self.frequency)
        guide, launched = design.guide, launched_share(modes)
        sizes = attrs.asdict(design.rules, recurse=False)
        metrics = {
            "beam_angle": guide.beam_angle,
            "optical_visor_length": guide.optical_visor_length,
            "min_visor_length": guide.min_visor_length,
            "beam_width_h": guide.beam_width_h,
            "divergence_h": guide.divergence_h,
            **{name: np.asarray(size).tolist() for name, size in sizes.items()},
            **clearances(design),
        }
        shares = {OTHER_MODES: 1 - launched, "beam launched, before spill-over": launched}
        return gyro.Solution(
            metrics=metrics,
            warnings=incident_warnings(design, modes) + blockage_warnings(design),
            power_sinks=in_watts(shares, self.power),
            fields=design,
        )

    def figures(
        self, geometry: StairCutAntenna, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Figure]:
        return [*layout_figures(solution.fields), *far_field_figures(solution.fields.guide)]

    def exports(
        self, geometry: StairCutAntenna, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[gyro.Export]:
        return mirror_exports(solution.fields)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [RayOptics]
