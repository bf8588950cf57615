"""What `solymar`, `mode-matching` and `output-line` share: their keys, metrics and warnings."""

import abc
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

import gyro
from gyro import Metric
from gyro.figures import Figure, Setting, Sketch
from gyro.kinds import Number, Quantity
from gyro.numerics import ComplexArray
from gyro.units import SHARE
from gyro_taper._methods import Discretisation
from gyro_taper._scattering import (
    ScatteringProblem,
    ScatteringSolution,
    expected_solves,
    purity,
    s_matrix_export,
    solve_scattering,
    vtwr,
)
from gyro_taper._solver import limits
from gyro_taper._solver.drawing import chain_sketch
from gyro_taper._solver.plots import guide_figures
from gyro_waveguide import CircularModes, Mode, Wall
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import Component, ModesBehindWindows, PlacedTwoPort, impedance_warnings
from gyro_waveguide.modes import mode_name
from gyro_waveguide.unit_slips import step_warning

WALL_METRICS = {
    "transmitted": Metric(SHARE, "Share of the incident power that leaves by the output."),
    "reflected": Metric(SHARE, "Share that returns through the input, in any mode."),
    "wall_loss": Metric(SHARE, "Share lost in the metal."),
    "transmitted_modes": Metric(
        SHARE, "Share of each mode that leaves by the output.", shape="map", entry=mode_name
    ),
    "reflected_modes": Metric(
        SHARE, "Share of each mode that returns.", shape="map", entry=mode_name
    ),
    "mode_purity": Metric(SHARE, "The strongest incident mode's share of the transmitted power."),
    "mode_purity_min": Metric(SHARE, "Least mode_purity in the band.", needs="bandwidth"),
    "vtwr": Metric(
        "",
        "Voltage travelling-wave ratio, (A1 + A2)/(A1 − A2), from the amplitudes of the two "
        "strongest transmitted modes.",
    ),
    "output_radius": Metric("m", "Radius at the output."),
    "output_power": Metric("W", "Power that leaves by the output.", needs="power"),
    "error_estimate": Metric("", "Estimated numerical error of the shares and the purities."),
}


@attrs.frozen(kw_only=True)
class GuideSolver(gyro.Solver):
    """A solver for the waves that leave a guide which is fed at its input."""

    metrics: ClassVar[Mapping[str, Metric]] = WALL_METRICS
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "mode_purity": "Mode purity",
        "transmitted": "Transmitted",
        "reflected": "Reflected",
        "mode_purity_min": "Least purity in the band",
        "output_power": "Output power",
    }
    takes_geometry: ClassVar[type] = Wall
    takes_modes: ClassVar[type] = CircularModes
    gives_wave: ClassVar[bool] = True
    # Whether a band is searched for its largest reflection too, and not only its least purity.
    _searches_reflection: ClassVar[bool] = False

    frequency: float = gyro.key(Quantity("Hz", at_least=1, at_most=1e15), "Centre of the band.")
    bandwidth: float | None = gyro.key(
        Quantity("Hz", at_least=0), "Full width of the band.", default=None
    )
    power: float | None = gyro.key(
        Quantity("W", at_least=0, at_most=1e15), "Incident power.", default=None
    )
    tolerance: float = gyro.key(
        Number(at_least=1e-8, at_most=0.1),
        "The error allowed in each share. The solver picks its modes and steps to meet it.",
        default=1e-4,
    )

    @abc.abstractmethod
    def _method(self) -> type[Discretisation]:
        """Return the field method."""

    def _chain(self, geometry: Any) -> Sequence[Component]:
        """Return the components that the wave meets."""
        return geometry.sections

    def _problem(self, geometry: Any, modes: CircularModes) -> ScatteringProblem:
        k, half = (f / HERTZ_PER_WAVENUMBER for f in (self.frequency, (self.bandwidth or 0) / 2))
        return ScatteringProblem(
            method=self._method(),
            chain=self._chain(geometry),
            k=k,
            # A band too narrow for the arithmetic is its centre.
            band=(k - half, k + half) if half > 1e-11 * k else (k, k),
            incident=modes.amplitudes,
            main=modes.main,
            tolerance=self.tolerance,
        )

    @classmethod
    def expected_modes(cls, modes: CircularModes) -> CircularModes:
        return modes  # a body of revolution keeps their symmetry

    def check(self, geometry: Any, modes: CircularModes) -> None:
        chain, bandwidth = self._chain(geometry), self.bandwidth or 0.0
        try:
            limits.check_incident_modes(modes, chain[0].start_radius, self.frequency, bandwidth)
            limits.check_extent(chain, self.frequency + bandwidth / 2)
            limits.check_effort(self._problem(geometry, modes), self._searches_reflection)
        except gyro.InputError as error:
            raise limits.with_slip(error, chain, modes, self.frequency, bandwidth) from None

    def cost(self, geometry: Any, modes: CircularModes) -> float:
        problem = self._problem(geometry, modes)
        # The levels that are always solved, and the finer ones that are likely to be.
        first = problem.first_level
        costs = [problem.cost(level) for level in range(first + 1)]
        finer = map(problem.cost, range(first + 1, first + (4 if problem.has_sharp_edges else 2)))
        costs += [cost for cost in finer if cost < problem.reduced_budget]
        # The walls that a search tries are harder than its first, by an empirical factor.
        seconds = 1.7 * sum(cost for cost in costs if math.isfinite(cost))
        if problem.has_band:
            seconds *= expected_solves(problem, self._searches_reflection)
        return seconds + 2e-3

    def solve(self, geometry: Any, modes: CircularModes) -> gyro.Solution:
        problem = self._problem(geometry, modes)
        solved = solve_scattering(problem, self._searches_reflection)
        metrics = self._metrics(solved)
        warnings = [
            *getattr(geometry, "warnings", ()),
            *_joint_warnings(modes, problem),
            *_warnings(solved, metrics["wall_loss"]),
        ]
        return gyro.Solution(
            metrics=metrics,
            warnings=warnings,
            output=self._output(solved, metrics["output_power"], modes.rotation),
            power_sinks={} if self.power is None else self._power_sinks(solved, metrics),
            fields=solved,
        )

    def _metrics(self, solved: ScatteringSolution) -> dict[str, Any]:
        problem, waves, k = solved.problem, solved.centre.answer, solved.problem.k
        transmitted = _shares(problem.modes(k, problem.output_radius), waves.transmitted)
        reflected = _shares(problem.modes(k, problem.input_radius), waves.reflected)
        passed = min(math.fsum(transmitted.values()), 1.0)
        returned = min(math.fsum(reflected.values()) + problem.cut_off_share(k), 1.0)
        remainder = 1 - passed - returned - float(waves.absorbed.sum())
        centre_purity = float(purity(waves.transmitted, problem.main_output_index(k)))
        least_purity = min(centre_purity, solved.band.answer.purity if solved.band else 1.0)
        return {
            "transmitted": passed,
            "reflected": returned,
            "wall_loss": max(remainder, 0.0) if problem.samples.is_lossy.any() else 0.0,
            "transmitted_modes": transmitted,
            "reflected_modes": reflected,
            "mode_purity": centre_purity,
            "mode_purity_min": None if self.bandwidth is None else least_purity,
            "vtwr": vtwr(waves.transmitted),
            "output_radius": problem.output_radius,
            "output_power": None if self.power is None else self.power * passed,
            "error_estimate": solved.error,
        }

    def _output(
        self, solved: ScatteringSolution, power: float | None, rotation: str | None
    ) -> gyro.Wave | None:
        """Return the wave for a later stage, or None if nothing leaves by the output."""
        problem, amplitudes = solved.problem, solved.centre.answer.transmitted
        largest = np.abs(amplitudes).max(initial=0)
        if largest < 1e-300:
            return None
        names = problem.modes(problem.k, problem.output_radius)
        content = dict(zip(names, (amplitudes / largest).tolist(), strict=True))
        modes = CircularModes.from_amplitudes(content, problem.output_radius, rotation)
        modes = ModesBehindWindows.of(modes, _windows(problem))
        return gyro.Wave(modes=modes, frequency=self.frequency, power=power)

    def _power_sinks(
        self, solved: ScatteringSolution, metrics: Mapping[str, Any]
    ) -> dict[str, float]:
        shares = {"reflected": metrics["reflected"], "wall": metrics["wall_loss"]}
        layers = solved.centre.answer.absorbed.tolist()
        shares |= {f"window layer {number}": share for number, share in enumerate(layers)}
        return {place: (self.power or 0) * share for place, share in shares.items()}

    def operating_point(
        self, geometry: Any, modes: Any, solution: gyro.Solution
    ) -> Iterable[Setting]:
        return [
            modes.setting(),
            Setting("Frequency", self.frequency, "Hz"),
            Setting("Bandwidth", self.bandwidth, "Hz"),
            Setting("Incident power", self.power, "W"),
        ]

    def sketch(self, geometry: Any, modes: Any, solution: gyro.Solution) -> Sketch:
        return chain_sketch(self._chain(geometry))

    def figures(self, geometry: Any, modes: Any, solution: gyro.Solution) -> Iterable[Figure]:
        return guide_figures(solution.fields, self._searches_reflection)

    def exports(self, geometry: Any, modes: Any, solution: gyro.Solution) -> Iterable[gyro.Export]:
        return s_matrix_export(solution.fields.problem, solution.fields.centre.level)


def _shares(modes: Sequence[Mode], amplitudes: ComplexArray) -> dict[str, float]:
    shares = np.minimum(np.abs(amplitudes) ** 2, 1).tolist()
    return {str(mode): share for mode, share in sorted(zip(modes, shares, strict=True))}


def _windows(problem: ScatteringProblem) -> list[tuple[float, tuple[float, ...]]]:
    """Return the radius and the thicknesses of each window."""
    placed = (each for each in problem.chain if isinstance(each, PlacedTwoPort))
    return [(each.start_radius, each.part.thicknesses) for each in placed]


def _joint_warnings(modes: CircularModes, problem: ScatteringProblem) -> Iterator[str]:
    """Warn of what is amiss between the stage before and this one."""
    if modes.source_radius is not None:
        for warning in modes.joint_warnings(problem.input_radius):
            yield step_warning(warning, modes.source_radius, problem.input_radius)
        yield from ModesBehindWindows.warnings_at(modes, _windows(problem))


def _warnings(solved: ScatteringSolution, wall_loss: float) -> Iterator[str]:
    problem = solved.problem
    if solved.error > problem.tolerance:
        other = "mode-matching" if problem.method.name == "solymar" else "solymar"
        yield gyro.Alarm(
            f"The solver reached its limit of modes or time with an estimated error of "
            f"{solved.error:.1e}, above the tolerance of {problem.tolerance:g}. Steps, steep "
            f"walls and sharp resonances converge slowly. Compare the answer with {other}; a "
            "smaller tolerance also allows more time."
        )
    if solved.band and not solved.band.answer.is_complete:
        yield gyro.Alarm(
            "The band holds more resonances than the search could resolve, so its worst values "
            "may be worse than those reported. Narrow the band."
        )
    if (cut_off := problem.cut_off_share(problem.band[0])) > problem.tolerance:
        yield (
            f"{100 * cut_off:.2g} % of the power that arrives is in modes that are cut off at the "
            "input, at some or all of the frequencies. It is counted as reflected."
        )
    yield from problem.method.warnings(problem.samples, wall_loss, problem.tolerance)
    yield from impedance_warnings(problem.chain, problem.k * HERTZ_PER_WAVENUMBER)
    yield from limits.length_warnings(problem.chain)
