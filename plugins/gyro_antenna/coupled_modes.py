"""The `coupled-modes` solver: a helical launcher's closed wall, by docs/theory/launcher.md."""

from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar

import attrs

import gyro
from gyro import Metric
from gyro.figures import Figure, Setting, Sketch
from gyro.kinds import Number, Quantity
from gyro.units import SHARE
from gyro_antenna._helical import (
    NOT_MEASURED,
    Layout,
    converged_modes,
    coupled_wall_seconds,
    lay_out,
    layout_warnings,
)
from gyro_antenna._helical_report import (
    launcher_drawings,
    launcher_exports,
    launcher_sketch,
    mode_figures,
)
from gyro_antenna._incident_modes import UNLAUNCHED_METRIC, incident_warnings, launched_share
from gyro_antenna._radiation import length_text
from gyro_antenna.launcher import HelicalLauncher
from gyro_waveguide import CircularModes, mode_name

# The depth, in wavelengths, of one helix and of a whole relief up to which the shares keep within
# about 0.003 of a full solution's. They are off by 0.017 at three times that.
_MAX_HELIX, _MAX_RELIEF = 1 / 50, 2 / 50
# Modes with less of the power are not listed.
_LEAST_SHARE = 1e-7


@attrs.frozen(kw_only=True)
class CoupledModes(gyro.Solver):
    """Finds the modes into which a helical launcher's relief turns the wave, up to the cut.

    It follows the forward TE and TM modes to first order in the relief, with perfect metal. It is
    a check on `physical-optics`, and unlike that it holds for steep helices, if they are shallow.
    """

    type_name: ClassVar[str] = "coupled-modes"
    takes_geometry: ClassVar[type] = HelicalLauncher
    takes_modes: ClassVar[type] = CircularModes
    metrics: ClassVar[Mapping[str, Metric]] = {
        "transmitted_modes": Metric(
            SHARE,
            "Share of the incident power in each mode, where the cut starts.",
            shape="map",
            entry=mode_name,
        ),
        **UNLAUNCHED_METRIC,
        "error_estimate": Metric("", "The largest change in a share at the last refinement."),
    }

    frequency: float = gyro.key(Quantity("Hz", above=0, at_most=1e14), "Frequency of the wave.")
    tolerance: float = gyro.key(
        Number(at_least=1e-5, at_most=0.05),
        "Modes are added, and the steps shortened, until no share changes by more than this.",
        default=1e-3,
    )

    @classmethod
    def check_expected_modes(cls, modes: CircularModes) -> None:
        HelicalLauncher.check_expected_modes(modes)

    def check(self, geometry: HelicalLauncher, modes: CircularModes) -> None:
        self.cost(geometry, modes)

    def cost(self, geometry: HelicalLauncher, modes: CircularModes) -> float:
        return coupled_wall_seconds(lay_out(geometry, modes, self.frequency))

    def solve(self, geometry: HelicalLauncher, modes: CircularModes) -> gyro.Solution:
        layout, launched = lay_out(geometry, modes, self.frequency), launched_share(modes)
        converged = converged_modes(layout, self.tolerance)
        shares = converged.answer.shares().items()
        return gyro.Solution(
            metrics={
                "transmitted_modes": {
                    str(mode): launched * share for mode, share in shares if share > _LEAST_SHARE
                },
                "unlaunched_share": 1 - launched,
                "error_estimate": converged.error,
            },
            warnings=[
                *incident_warnings(geometry.radius, modes),
                *layout_warnings(layout),
                *self._warnings(layout, converged.error),
            ],
            fields=converged.answer,
            as_built=layout,
        )

    def _warnings(self, layout: Layout, error: float) -> Iterator[str]:
        wall, wavelength = layout.wall, layout.incident.wavelength
        deepest_helix = max((abs(helix.amplitude) for helix in wall.helices), default=0)
        if deepest_helix > _MAX_HELIX * wavelength or (
            wall.table and wall.relief_depth > _MAX_RELIEF * wavelength
        ):
            yield gyro.Alarm(
                "Coupled modes are of first order in the relief, and hold up to about "
                f"{length_text(_MAX_HELIX * wavelength)} for each helix. This wall is deeper, so "
                "its shares may be off by 0.01 or more; physical-optics has no such limit."
            )
        if error > self.tolerance:
            yield gyro.Alarm(
                f"The modes did not converge: a share still changed by {error:.2g} at the last "
                "refinement. Give each helix a ramp, or move away from cutoff."
            )
        yield NOT_MEASURED

    def operating_point(
        self, geometry: HelicalLauncher, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Setting]:
        return [modes.setting(), Setting("Frequency", self.frequency, "Hz")]

    def sketch(
        self, geometry: HelicalLauncher, modes: CircularModes, solution: gyro.Solution
    ) -> Sketch:
        return launcher_sketch(solution.fields.layout)

    def figures(
        self, geometry: HelicalLauncher, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Figure]:
        return [*mode_figures(solution.fields), *launcher_drawings(solution.fields.layout)]

    def exports(
        self, geometry: HelicalLauncher, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[gyro.Export]:
        return launcher_exports(solution.fields.layout, None)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [CoupledModes]
