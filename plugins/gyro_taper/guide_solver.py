"""What `solymar`, `mode-matching` and `output-line` share: their keys, metrics and warnings."""

import abc
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

import gyro
from gyro import Metric
from gyro.figures import Figure
from gyro.kinds import Number, Quantity
from gyro.numerics import ComplexArray
from gyro_taper import limits
from gyro_taper.band import Extremes, converge_band, expected_solves
from gyro_taper.convergence import Converged, converge_centre
from gyro_taper.model import Model, Waves
from gyro_taper.problem import WAVENUMBER_PER_HZ, Problem, purity
from gyro_waveguide import CircularModes, Mode, Wall
from gyro_waveguide.constants import VACUUM_IMPEDANCE
from gyro_waveguide.geometry import Piece
from gyro_waveguide.modes import mode_name

WALL_METRICS = {
    "transmitted": Metric("", "Share of the incident power that leaves by the output."),
    "reflected": Metric("", "Share that returns through the input, in any mode."),
    "wall_loss": Metric("", "Share lost in the metal."),
    "transmitted_modes": Metric(
        "", "Share of each mode that leaves by the output.", shape="map", entry=mode_name
    ),
    "reflected_modes": Metric("", "Share of each mode that returns.", shape="map", entry=mode_name),
    "mode_purity": Metric("", "The strongest incident mode's share of the transmitted power."),
    "mode_purity_min": Metric("", "Least mode_purity in the band.", needs="bandwidth"),
    "vtwr": Metric(
        "",
        "Voltage travelling-wave ratio, (A1 + A2)/(A1 − A2), from the amplitudes of the two "
        "strongest transmitted modes.",
    ),
    "output_radius": Metric("m", "Radius at the output."),
    "output_power": Metric("W", "Power that leaves by the output.", needs="power"),
    "error_estimate": Metric("", "Estimated numerical error of the shares and the purities."),
}


@attrs.frozen(eq=False)
class Outcome:
    """A solved problem: the `fields` of a solution."""

    problem: Problem
    centre: Converged[Waves]
    band: Converged[Extremes] | None

    @property
    def error(self) -> float:
        return max(self.centre.error, self.band.error if self.band else 0.0)


def blocked_share(problem: Problem, k: float) -> float:
    """Return the share of the incident power in modes that are cut off at the input."""
    ka = k * problem.input_radius
    return sum(abs(a) ** 2 for mode, a in problem.incident.items() if mode.root >= ka)


@attrs.frozen(kw_only=True)
class GuideSolver(gyro.Solver):
    """A solver for the waves that leave a guide which is fed at its input."""

    metrics: ClassVar[Mapping[str, Metric]] = WALL_METRICS
    takes_geometry: ClassVar[type] = Wall
    takes_modes: ClassVar[type] = CircularModes
    gives_wave: ClassVar[bool] = True
    _band_has_reflection: ClassVar[bool] = False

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
    def _method(self) -> type[Model]:
        """Return the field model."""

    def _route(self, geometry: Any) -> Sequence[Piece]:
        return geometry.sections

    def _problem(self, geometry: Any, modes: CircularModes) -> Problem:
        k, half = (f * WAVENUMBER_PER_HZ for f in (self.frequency, (self.bandwidth or 0) / 2))
        return Problem(
            method=self._method(),
            route=self._route(geometry),
            k=k,
            # A band too narrow for the arithmetic is its centre.
            band=(k - half, k + half) if half > 1e-11 * k else (k, k),
            incident=modes.amplitudes,
            main=modes.main,
            tolerance=self.tolerance,
        )

    def check(self, geometry: Any, modes: CircularModes) -> None:
        route, bandwidth = self._route(geometry), self.bandwidth or 0.0
        limits.check_feed(modes, route[0].start_radius, self.frequency, bandwidth)
        limits.check_extent(route, self.frequency + bandwidth / 2)
        limits.check_effort(self._problem(geometry, modes), self._band_has_reflection)

    def cost(self, geometry: Any, modes: CircularModes) -> float:
        problem = self._problem(geometry, modes)
        # The walls that a search tries are harder than its first: allow for that.
        first = problem.first_level
        finer = map(problem.cost, range(first + 1, first + (4 if problem.is_rough else 2)))
        costs = [*map(problem.cost, range(first + 1)), *(c for c in finer if c < problem.patience)]
        seconds = 1.7 * sum(cost for cost in costs if math.isfinite(cost))
        if problem.band[1] > problem.band[0]:
            seconds *= expected_solves(problem, self._band_has_reflection)
        return seconds + 2e-3

    def solve(self, geometry: Any, modes: CircularModes) -> gyro.Solution:
        problem = self._problem(geometry, modes)
        band = None
        if problem.band[1] > problem.band[0]:
            ka = problem.band[0] * problem.input_radius
            passing = {mode: a for mode, a in problem.incident.items() if mode.root < ka}
            fed = (
                problem if passing == problem.incident else attrs.evolve(problem, incident=passing)
            )
            band = converge_band(fed, self._band_has_reflection)
        outcome = Outcome(problem, converge_centre(problem), band)
        metrics = self._metrics(outcome)
        warnings = [
            *getattr(geometry, "warnings", ()),
            *modes.joint_warnings(problem.input_radius),
            *_warnings(outcome, metrics["wall_loss"]),
        ]
        return gyro.Solution(
            metrics=metrics,
            warnings=warnings,
            output=self._output(outcome, metrics["output_power"]),
            power_sinks={} if self.power is None else self._power_sinks(outcome, metrics),
            fields=outcome,
        )

    def _metrics(self, outcome: Outcome) -> dict[str, Any]:
        problem, waves, k = outcome.problem, outcome.centre.answer, outcome.problem.k
        transmitted = _shares(problem.modes(k, problem.output_radius), waves.transmitted)
        reflected = _shares(problem.modes(k, problem.input_radius), waves.reflected)
        passed = min(math.fsum(transmitted.values()), 1.0)
        returned = min(math.fsum(reflected.values()) + blocked_share(problem, k), 1.0)
        remainder = 1 - passed - returned - float(waves.absorbed.sum())
        centre_purity = float(purity(waves.transmitted, problem.main_output(k)))
        least_purity = min(centre_purity, outcome.band.answer.purity if outcome.band else 1.0)
        return {
            "transmitted": passed,
            "reflected": returned,
            "wall_loss": max(remainder, 0.0) if problem.is_lossy else 0.0,
            "transmitted_modes": transmitted,
            "reflected_modes": reflected,
            "mode_purity": centre_purity,
            "mode_purity_min": None if self.bandwidth is None else least_purity,
            "vtwr": _vtwr(waves.transmitted),
            "output_radius": problem.output_radius,
            "output_power": None if self.power is None else self.power * passed,
            "error_estimate": outcome.error,
        }

    def _output(self, outcome: Outcome, power: float | None) -> gyro.Wave | None:
        problem, amplitudes = outcome.problem, outcome.centre.answer.transmitted
        largest = np.abs(amplitudes).max(initial=0)
        if largest < 1e-300:
            return None
        names = problem.modes(problem.k, problem.output_radius)
        content = dict(zip(names, (amplitudes / largest).tolist(), strict=True))
        modes = CircularModes.from_amplitudes(content, problem.output_radius)
        return gyro.Wave(modes=modes, frequency=self.frequency, power=power)

    def _power_sinks(self, outcome: Outcome, metrics: Mapping[str, Any]) -> dict[str, float]:
        shares = {"reflected": metrics["reflected"], "wall": metrics["wall_loss"]}
        layers = outcome.centre.answer.absorbed.tolist()
        shares |= {f"window layer {number}": share for number, share in enumerate(layers)}
        return {place: (self.power or 0) * share for place, share in shares.items()}

    def figures(self, geometry: Any, modes: Any, solution: gyro.Solution) -> Iterable[Figure]:
        from gyro_taper.plots import guide_figures

        return guide_figures(solution.fields, self._band_has_reflection)

    def exports(self, geometry: Any, modes: Any, solution: gyro.Solution) -> Iterable[gyro.Export]:
        from gyro_taper.s_matrix import s_matrix_export

        return s_matrix_export(solution.fields.problem, solution.fields.centre.level)


def _shares(modes: Sequence[Mode], amplitudes: ComplexArray) -> dict[str, float]:
    shares = np.minimum(np.abs(amplitudes) ** 2, 1).tolist()
    return {str(mode): share for mode, share in sorted(zip(modes, shares, strict=True))}


def _vtwr(amplitudes: ComplexArray) -> float | None:
    second, first = np.sort(np.append([0, 0], np.abs(amplitudes)))[-2:].tolist()
    return (first + second) / (first - second) if first - second > 1e-9 * first else None


def _warnings(outcome: Outcome, wall_loss: float) -> Iterator[str]:
    problem = outcome.problem
    if outcome.error > problem.tolerance:
        other = "mode-matching" if problem.method.name == "solymar" else "solymar"
        yield (
            f"The solver reached its limit of modes or time with an estimated error of "
            f"{outcome.error:.1e}, above the tolerance of {problem.tolerance:g}. Steps, steep "
            f"walls and sharp resonances converge slowly. Compare the answer with {other}; a "
            "smaller tolerance also allows more time."
        )
    if outcome.band and not outcome.band.answer.complete:
        yield (
            "The band holds more resonances than the search could resolve, so its worst values "
            "may be worse than those reported. Narrow the band."
        )
    if (blocked := blocked_share(problem, problem.band[0])) > problem.tolerance:
        yield (
            f"{100 * blocked:.2g} % of the power that arrives is in modes that are cut off at the "
            "input, at some or all of the frequencies. It is counted as reflected."
        )
    yield from problem.method.caveats(problem.survey, wall_loss, problem.tolerance)
    yield from _metal_warnings(problem)


def _metal_warnings(problem: Problem) -> Iterator[str]:
    poorest = problem.survey.conductivities.min()
    # |ζ|² = ω ε0/σ. A surface impedance describes a wall only while it is small.
    if problem.k / (VACUUM_IMPEDANCE * poorest) > 0.03**2:
        yield (
            f"A conductivity of {poorest:g} S/m is too low for the wall-loss model, which assumes "
            "a good conductor. Check it; copper has 5.8e7 S/m."
        )
