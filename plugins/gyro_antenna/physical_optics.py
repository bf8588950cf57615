"""The `physical-optics` solver: either antenna's beam, with diffraction."""

from collections.abc import Iterable, Mapping
from types import UnionType
from typing import ClassVar

import attrs

import gyro
from gyro import Metric
from gyro.figures import Figure, Setting, Sketch
from gyro.kinds import ListOf, Number, Quantity, Record
from gyro.units import SHARE
from gyro_antenna._beam_quality import FieldPlane, MeasuringPlane
from gyro_antenna._helical import (
    BEAM_METRICS,
    Layout,
    SolvedLauncher,
    affordable_scales,
    estimated_seconds,
    lay_out,
)
from gyro_antenna._helical_report import (
    launched_beam_figures,
    launcher_drawings,
    launcher_exports,
    launcher_sketch,
)
from gyro_antenna._incident_modes import (
    UNLAUNCHED_METRIC,
    incident_warnings,
    launched_share,
)
from gyro_antenna._radiation import POSITION, SIZE
from gyro_antenna._report import (
    antenna_sketch,
    beam_figures,
    far_field_figures,
    layout_figures,
    mirror_exports,
)
from gyro_antenna._stair_cut import (
    CLEARANCE_METRICS,
    Design,
    Launcher,
    Sampling,
    SolvedAntenna,
    blockage_warnings,
    clearances,
    converged_beam,
    design_antenna,
    place_measuring_plane,
    refinement_sequence,
    require_affordable_field_planes,
)
from gyro_antenna.antenna import StairCutAntenna
from gyro_antenna.launcher import HelicalLauncher
from gyro_waveguide import CircularModes, FreeBeam

# The estimate of a solve's time, which is empirical: a fixed part, the field sums' rate in pairs of
# element and point, and the number of samplings that a solve usually takes.
_FIXED_SECONDS, _PAIRS_PER_SECOND, _USUAL_SAMPLINGS = 0.03, 3e8, 3


@attrs.frozen(kw_only=True)
class PhysicalOptics(gyro.Solver):
    """Computes the beam that a stair-cut antenna or a helical launcher really makes.

    The cut illuminates the first mirror, and each mirror's current the next. The beam is the vector
    field of the last mirror's current. A helical launcher's is measured in its window. A stair
    cut's is measured across the beam at the focus, unless `plane_x` or `plane_distance` says where.
    The beam there is handed on. The metrics of the other antenna are null, and blockage is not
    modelled.
    """

    type_name: ClassVar[str] = "physical-optics"
    takes_geometry: ClassVar[type | UnionType] = StairCutAntenna | HelicalLauncher
    takes_modes: ClassVar[type] = CircularModes
    gives_wave: ClassVar[bool] = True
    metrics: ClassVar[Mapping[str, Metric]] = {
        "spot_width_e": Metric("m", "Half-power width along y, through the peak."),
        "spot_width_h": Metric("m", "Half-power width in the plane of symmetry, through the peak."),
        "brightest_point": Metric(
            "m", "The local maximum of the intensity in y = 0, uphill of the focus.", shape="list"
        ),
        "peak_intensity": Metric(
            "W/m^2", "The highest |Ey|²/2η on the measuring plane's line y = 0.", needs="power"
        ),
        "share_on_ellipse": Metric(
            SHARE, "Share of the incident power on the first mirror, elliptic or Vlasov's."
        ),
        "share_on_parabola": Metric(SHARE, "Share of the incident power on the second mirror."),
        "polarization_purity": Metric(
            SHARE,
            "Share of the field polarised along y, within three widths of the peak or in "
            "a helical launcher's window.",
        ),
        "gaussian_content": Metric(
            SHARE, "Share of the field in that window that the best astigmatic Gaussian beam holds."
        ),
        **CLEARANCE_METRICS,
        **BEAM_METRICS,
        **UNLAUNCHED_METRIC,
        "sampling_error": Metric("", "The largest change in a metric at the last refinement."),
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "conversion_efficiency": "Conversion efficiency",
        "stray_radiation": "Stray radiation",
        "gaussian_content": "Gaussian content",
        "spot_width_e": "Spot width, E-plane",
        "spot_width_h": "Spot width, H-plane",
        "peak_intensity": "Peak intensity",
        "peak_wall_load": "Peak wall load",
    }
    check_metrics: ClassVar[tuple[str, ...]] = ("sampling_error",)

    frequency: float = gyro.key(Quantity("Hz", above=0, at_most=1e14), "Frequency of the wave.")
    power: float | None = gyro.key(
        Quantity("W", above=0, at_most=1e15), "Power in the guide.", default=None
    )
    plane_x: float | None = gyro.key(
        POSITION, "Measure in the plane at this x, not at the focus.", default=None
    )
    plane_distance: float | None = gyro.key(
        SIZE, "Measure across the beam, this far along it from the last mirror.", default=None
    )
    field_planes: tuple[FieldPlane, ...] | None = gyro.key(
        ListOf(Record(FieldPlane), at_least=0, at_most=16),
        "Planes on which to draw the beam, and export its complex field.",
        default=None,
    )
    accuracy: float = gyro.key(
        Number(at_least=1e-4, at_most=0.05),
        "The sampling is refined until no metric changes by more than this.",
        default=1e-3,
    )

    def __attrs_post_init__(self) -> None:
        if self.plane_x is not None and self.plane_distance is not None:
            raise gyro.InputError(
                "plane_x and plane_distance each place the measuring plane; keep one",
                "plane_distance",
            )

    def _plan(
        self, geometry: StairCutAntenna, modes: CircularModes
    ) -> tuple[Design, MeasuringPlane, list[Sampling]]:
        """Lay out the antenna, its measuring plane and its samplings, or refuse the input."""
        design = design_antenna(geometry, modes, self.frequency)
        if not design.first_mirror:
            raise gyro.InputError(
                "physical-optics needs an `ellipse` (or a `vlasov_mirror`). Add one, or use "
                "ray-optics, whose report has the bare launcher's far field",
                "geometry",
            )
        plane = place_measuring_plane(design, self.plane_x, self.plane_distance)
        samplings = refinement_sequence(design, oblique_plane=self.plane_x is not None)
        if self.field_planes:
            point_count = sum(field_plane.points**2 for field_plane in self.field_planes)
            require_affordable_field_planes(design, point_count)
        return design, plane, samplings

    def _launcher_layout(self, geometry: HelicalLauncher, modes: CircularModes) -> Layout:
        """Lay out a helical launcher, or refuse the input."""
        for key in ("plane_x", "plane_distance", "field_planes"):
            if getattr(self, key) not in (None, ()):
                raise gyro.InputError(
                    "this is for a stair-cut antenna. A helical launcher's beam is measured and "
                    "drawn in its window, which `geometry.window.x` places",
                    f"solver.{key}",
                )
        layout = lay_out(geometry, modes, self.frequency)
        affordable_scales(layout)
        return layout

    @classmethod
    def expected_modes(cls, modes: CircularModes) -> FreeBeam:
        return FreeBeam()

    def check(self, geometry: StairCutAntenna | HelicalLauncher, modes: CircularModes) -> None:
        if isinstance(geometry, HelicalLauncher):
            self._launcher_layout(geometry, modes)
        else:
            self._plan(geometry, modes)

    def cost(self, geometry: StairCutAntenna | HelicalLauncher, modes: CircularModes) -> float:
        if isinstance(geometry, HelicalLauncher):
            return estimated_seconds(self._launcher_layout(geometry, modes))
        design, _, samplings = self._plan(geometry, modes)
        pairs = sum(sampling.pairs(design) for sampling in samplings[:_USUAL_SAMPLINGS])
        return _FIXED_SECONDS + pairs / _PAIRS_PER_SECOND

    def solve(
        self, geometry: StairCutAntenna | HelicalLauncher, modes: CircularModes
    ) -> gyro.Solution:
        if isinstance(geometry, StairCutAntenna):
            return self._solve_stair_cut(geometry, modes)
        layout = self._launcher_layout(geometry, modes)
        solved = SolvedLauncher.of(layout, modes, self.power, self.accuracy)
        return solved.solution(dict.fromkeys(self.metrics) | {"sampling_error": solved.error}, [])

    def _solve_stair_cut(self, geometry: StairCutAntenna, modes: CircularModes) -> gyro.Solution:
        design, plane, samplings = self._plan(geometry, modes)
        launcher, launched = Launcher(design.guide), launched_share(modes)
        converged = converged_beam(design, launcher, plane, samplings, self.accuracy)
        beam = converged.answer
        solved = SolvedAntenna(
            design=design,
            launcher=launcher,
            plane=plane,
            beam=beam,
            sampling_error=converged.error,
            launched_share=launched,
            guide_power=self.power or 1.0,
        )
        spot, brightest = beam.spot, beam.brightest_point
        peak_intensity = None if self.power is None else self.power * launched * spot.peak_intensity
        shares = solved.mirror_shares()
        metrics = {
            "spot_width_e": spot.width_e,
            "spot_width_h": spot.width_h,
            "brightest_point": None if brightest is None else brightest.tolist(),
            "peak_intensity": peak_intensity,
            "share_on_ellipse": shares[0],
            "share_on_parabola": shares[1] if design.parabola else None,
            "polarization_purity": spot.purity,
            "gaussian_content": spot.gaussian_content,
            **clearances(design),
            "unlaunched_share": 1 - launched,
            "sampling_error": solved.sampling_error,
        }
        warnings = incident_warnings(geometry.radius, modes) + blockage_warnings(design)
        wave, sinks = solved.wave_and_sinks(self.frequency, self.power)
        return gyro.Solution(
            metrics=dict.fromkeys(self.metrics) | metrics,
            warnings=warnings + list(solved.warnings(self.accuracy)),
            output=wave,
            power_sinks=sinks,
            fields=solved,
            as_built=design,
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
            return launcher_sketch(solution.fields.layout)
        return antenna_sketch(solution.fields.design, solution.fields.plane)

    def figures(
        self,
        geometry: StairCutAntenna | HelicalLauncher,
        modes: CircularModes,
        solution: gyro.Solution,
    ) -> Iterable[Figure]:
        if isinstance(geometry, HelicalLauncher):
            solved = solution.fields
            return [*launched_beam_figures(solved), *launcher_drawings(solved.layout)]
        design = solution.fields.design
        return [
            *layout_figures(design, solution.fields.plane),
            *beam_figures(solution.fields, self.field_planes or ()),
            *far_field_figures(design.guide),
        ]

    def exports(
        self,
        geometry: StairCutAntenna | HelicalLauncher,
        modes: CircularModes,
        solution: gyro.Solution,
    ) -> Iterable[gyro.Export]:
        solved = solution.fields
        if isinstance(geometry, HelicalLauncher):
            yield from launcher_exports(solved.layout, self.power)
            return
        yield from mirror_exports(solved.design)
        for number, field_plane in enumerate(self.field_planes or (), 1):
            yield field_plane.export(number, solved.field_on(field_plane), solved.guide_power)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [PhysicalOptics]
