"""The `launcher-synthesis` solver: the wall and mirrors for a beam (docs/theory/launcher.md)."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar

import attrs

import gyro
from gyro import Metric
from gyro.figures import Figure, Setting, Sketch
from gyro.kinds import Choice, Integer, Number, Quantity
from gyro.units import SHARE, format_quantity
from gyro_antenna._helical import (
    BEAM_METRICS,
    USUAL_RELIEF,
    Layout,
    SolvedLauncher,
    affordable_scales,
    estimated_seconds,
    finished_launcher,
    lay_out,
    surface_resistance,
)
from gyro_antenna._helical_report import (
    launched_beam_figures,
    launcher_drawings,
    launcher_exports,
    launcher_sketch,
)
from gyro_antenna._incident_modes import UNLAUNCHED_METRIC, launched_share
from gyro_antenna._radiation import SIZE, length_text
from gyro_antenna._synthesis import Goal, starting_layout, synthesise
from gyro_antenna.launcher import HelicalLauncher
from gyro_waveguide import CircularModes, FreeBeam

# A synthesis takes about as long as this many solves for each of its rounds. Empirical.
_SOLVES_PER_ROUND = 6
# A relief above this share of its limit has been held back by it.
_AT_LIMIT = 0.88
# Designs within the usual limits send more than this into the wanted beam.
_USUAL_EFFICIENCY = 0.95


@attrs.frozen(kw_only=True)
class LauncherSynthesis(gyro.Solver):
    """Shapes a helical launcher's wall and mirrors for the greatest `conversion_efficiency`.

    It starts from the geometry, or from two helices of its own if the wall is plain, and keeps the
    layout. The metrics are those of a fresh `physical-optics` run of the finished design, whose
    tables and spec it exports.
    """

    type_name: ClassVar[str] = "launcher-synthesis"
    takes_geometry: ClassVar[type] = HelicalLauncher
    takes_modes: ClassVar[type] = CircularModes
    gives_wave: ClassVar[bool] = True
    outputs: ClassVar[Mapping[str, gyro.Output]] = {
        "launcher": gyro.Output(HelicalLauncher, "The finished design, as a `geometry`.")
    }
    metrics: ClassVar[Mapping[str, Metric]] = {
        **BEAM_METRICS,
        "gaussian_content": Metric(SHARE, "Share of the window's field in its best Gaussian beam."),
        "polarization_purity": Metric(SHARE, "Share of that field that is polarised along y."),
        **UNLAUNCHED_METRIC,
        "error_estimate": Metric("", "The largest change in a share at the last refinement."),
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "conversion_efficiency": "Conversion efficiency",
        "stray_radiation": "Stray radiation",
        "gaussian_content": "Gaussian content",
        "peak_wall_load": "Peak wall load",
    }

    frequency: float = gyro.key(Quantity("Hz", above=0, at_most=1e14), "Frequency of the wave.")
    power: float | None = gyro.key(
        Quantity("W", above=0, at_most=1e15), "Power in the guide.", default=None
    )
    wall: str = gyro.key(
        Choice("free", "helices", "fixed"),
        "free takes any smooth relief, helices varies the perturbations alone, and fixed keeps "
        "the wall as it is given.",
        default="free",
    )
    mirrors: str = gyro.key(
        Choice("shaped", "quadric"),
        "shaped takes any smooth surface for mirrors 2 and 3, and quadric one of second degree "
        "along each side.",
        default="shaped",
    )
    max_relief: float | None = gyro.key(
        SIZE, "The most that the wall may depart from its cone. Left out, λ/10.", default=None
    )
    curvature_limit: float | None = gyro.key(
        SIZE, "The least radius of curvature that mirrors 2 and 3 may have.", default=None
    )
    max_wall_load: float | None = gyro.key(
        Quantity("W/m^2", above=0),
        "The most that `peak_wall_load` may be. It needs `power` and the wall's `conductivity`.",
        default=None,
    )
    rounds: int = gyro.key(
        Integer(at_least=0, at_most=100),
        "How often the mirrors and then the wall are corrected, after the helices have been.",
        default=4,
    )
    tolerance: float = gyro.key(
        Number(at_least=1e-4, at_most=0.05),
        "The finished design's sampling is refined until no share changes by more than this.",
        default=1e-3,
    )

    @classmethod
    def expected_modes(cls, modes: CircularModes) -> FreeBeam:
        return FreeBeam()

    @classmethod
    def check_expected_modes(cls, modes: CircularModes) -> None:
        HelicalLauncher.check_expected_modes(modes)

    def _plan(self, geometry: HelicalLauncher, modes: CircularModes) -> tuple[Layout, Goal]:
        start = starting_layout(geometry, modes, self.frequency, keep_wall=self.wall == "fixed")
        affordable_scales(start)  # for its refusal of a launcher that is too large to solve
        if self.wall == "helices" and not start.wall.helices:
            raise gyro.InputError(
                "the wall is a table, with no helices to vary; add `perturbations`, or choose free",
                "solver.wall",
            )
        return start, Goal(
            wall=self.wall,
            mirrors=self.mirrors,
            rounds=self.rounds,
            max_relief=self.max_relief or USUAL_RELIEF * start.incident.wavelength,
            curvature_limit=self.curvature_limit,
            max_intensity=self._max_intensity(start, launched_share(modes)),
        )

    def _max_intensity(self, start: Layout, launched: float) -> float | None:
        """Return the limit on the load as one on |H|² for one watt launched."""
        if self.max_wall_load is None:
            return None
        resistance = surface_resistance(start)
        if resistance is None or self.power is None:
            raise gyro.InputError(
                "a wall's load needs the solver's `power` and the geometry's `conductivity`",
                "solver.max_wall_load",
            )
        load_per_intensity = launched * self.power * resistance / 2
        at_input = load_per_intensity * start.incident.wall_intensity
        if self.max_wall_load <= at_input:
            load = format_quantity(at_input, "W/m^2", digits=3)
            raise gyro.InputError(
                f"the plain guide at the input already takes {load}, and bunching the field raises "
                "that several times. Raise the limit or the radius",
                "solver.max_wall_load",
            )
        return self.max_wall_load / load_per_intensity

    def check(self, geometry: HelicalLauncher, modes: CircularModes) -> None:
        self._plan(geometry, modes)

    def cost(self, geometry: HelicalLauncher, modes: CircularModes) -> float:
        start, _ = self._plan(geometry, modes)
        return _SOLVES_PER_ROUND * (self.rounds + 2) * estimated_seconds(start)

    def solve(self, geometry: HelicalLauncher, modes: CircularModes) -> gyro.Solution:
        start, goal = self._plan(geometry, modes)
        launcher = finished_launcher(synthesise(start, goal))
        layout = lay_out(launcher, modes, self.frequency)
        solved = SolvedLauncher.of(layout, modes, self.power, self.tolerance)
        warnings = list(self._limit_warnings(goal, solved.metrics, solved.launched))
        solution = solved.solution({"error_estimate": solved.error}, warnings)
        return attrs.evolve(solution, outputs={"launcher": launcher})

    def _limit_warnings(
        self, goal: Goal, metrics: Mapping[str, Any], launched: float
    ) -> Iterator[str]:
        depth, radius = metrics["relief_depth"], metrics["min_curvature_radius"]
        if depth > goal.max_relief:
            yield gyro.Alarm(
                f"The wall's relief, {length_text(depth)}, is over max_relief, "
                f"{length_text(goal.max_relief)}. Let the synthesis vary the wall."
            )
        elif depth > _AT_LIMIT * goal.max_relief and self.wall != "fixed":
            yield gyro.Note(
                f"The relief has reached max_relief, {length_text(goal.max_relief)}. A deeper or a "
                "longer wall may do better."
            )
        if self.curvature_limit and radius and radius < self.curvature_limit:
            yield gyro.Alarm(
                f"A mirror still bends with a radius of {length_text(radius)}, under "
                "curvature_limit. Lower the limit, or move the mirrors further apart."
            )
        if self.max_wall_load and metrics["peak_wall_load"] > self.max_wall_load:
            load = format_quantity(metrics["peak_wall_load"], "W/m^2", digits=3)
            yield gyro.Alarm(
                f"The wall's load still reaches {load}, over max_wall_load. Raise the limit or "
                "the radius."
            )
        if metrics["conversion_efficiency"] < _USUAL_EFFICIENCY * launched and self.wall != "fixed":
            yield (
                "The synthesis ends well short of the 99 % that large modes reach. Check the "
                "limits, and that the window's radius is at least 1.8 waists; a beam_angle of 60 "
                "to 72 deg suits the usual layout best."
            )

    def operating_point(
        self, geometry: HelicalLauncher, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Setting]:
        return [
            modes.setting(),
            Setting("Frequency", self.frequency, "Hz"),
            Setting("Incident power", self.power, "W"),
        ]

    def sketch(
        self, geometry: HelicalLauncher, modes: CircularModes, solution: gyro.Solution
    ) -> Sketch:
        return launcher_sketch(solution.fields.layout)

    def figures(
        self, geometry: HelicalLauncher, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Figure]:
        return [*launched_beam_figures(solution.fields), *launcher_drawings(solution.fields.layout)]

    def exports(
        self, geometry: HelicalLauncher, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[gyro.Export]:
        return launcher_exports(solution.fields.layout, self.power)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [LauncherSynthesis]
