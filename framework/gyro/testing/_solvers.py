"""The check of a solver on one design."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gyro import kinds
from gyro._errors import InputError
from gyro._interfaces import Geometry, Solver
from gyro._opt_in import check_opt_in
from gyro._plugin import ModeSet
from gyro._registry import capability_name
from gyro._solution import Metric, Solution, Wave
from gyro._study.solving import checked_solution
from gyro.testing._batches import check_batches
from gyro.testing._declarations import NAME, check_declarations, copy_of
from gyro.testing._exhibits import check_exports, check_figures, check_settings, check_sketch
from gyro.testing._rules import checking, require, require_same, require_si

_SHAPES = ("number", "list", "matrix", "map", "flag", "text", "table")
_POWER_BALANCE = 1e-3  # the relative error allowed between the power put in and that accounted for
# A warm and a cold start may each stop anywhere within the solver's own tolerance.
_NEAR_RELATIVE, _NEAR_ABSOLUTE = 0.02, 1e-3


def check_solver(
    solver: Solver, geometry: Geometry | None = None, modes: ModeSet | None = None
) -> Solution:
    """Check a solver on one design, and return its solution, with plain Python metrics.

    A design that the solver refuses raises its InputError, and one with no answer its
    SolverError. Neither is a fault of the solver.
    """
    with checking(solver):
        check_declarations(solver, Solver)
        _check_metric_declarations(solver)
        inputs = _inputs(solver, geometry, modes)
        solver.check(*inputs)
        raw = solver.solve(*inputs)
        solution = checked_solution(solver, raw)
        _check_values(solver, raw)
        _check_wave(solver, solution)
        _check_power(solver, solution)
        _check_repeats((solver, geometry, modes), solver.cost(*inputs), solution)
        check_figures(solver.figures(*inputs, solution))
        check_settings(solver.operating_point(*inputs, solution))
        check_sketch(solver.sketch(*inputs, solution))
        check_exports(solver.exports(*inputs, solution))
        if type(solver).solve_near is not Solver.solve_near:
            _check_near(solver, inputs, solution)
        if type(solver).solve_batch is not Solver.solve_batch:
            check_batches(solver, geometry, modes)
    return solution


def _provided(solver: Solver, section: str, part: Any) -> Any:
    """Return the geometry or the modes, as `section` says, in the form that the solver takes."""
    capability = getattr(solver, f"takes_{section}")
    if capability is None:
        if part is not None:
            raise InputError(f"{solver.type_name} takes no {section}; leave it out")
        return None
    provided = None if part is None else part.provide(capability)
    if provided is None:
        raise InputError(
            f"{solver.type_name} needs a {capability_name(capability)} as its {section}"
        )
    return provided


def _inputs(solver: Solver, geometry: Any, modes: Any) -> tuple[Any, Any]:
    given = _provided(solver, "geometry", geometry)
    check_opt_in(type(solver), geometry, given)
    return given, _provided(solver, "modes", modes)


def _check_metric_declarations(solver: Solver) -> None:
    keys = kinds.declared_keys(type(solver))
    for name in (*solver.headline_metrics, *solver.check_metrics):
        require(
            name in solver.metrics, f"makes '{name}' a headline or a check, but has no such metric"
        )
    for name, metric in solver.metrics.items():
        owner = f"the metric '{name}'"
        require(NAME.fullmatch(name), f"must name {owner} in lower case, digits and _")
        require(metric.help.strip(), f"gives {owner} no help")
        require(metric.shape in _SHAPES, f"gives {owner} the unknown shape '{metric.shape}'")
        require(metric.needs in (None, *keys), f"says that {owner} needs a key that it lacks")
        for unit in (metric.unit, *metric.columns.values()):
            require_si(unit, owner)


def _check_value(value: Any, metric: Metric, owner: str) -> None:
    """Check a metric's type and names. A run would silently accept or convert wrong ones."""
    wanted: Any = {"flag": (bool, np.bool_), "text": str}.get(metric.shape, object)
    require(isinstance(value, wanted), f"returns a {type(value).__name__} for {owner}")
    if metric.shape == "map":
        for name in map(str, value):
            require(metric.entry(name) == name, f"spells '{name}' in {owner} unlike its `entry`")
    elif metric.shape == "table" and metric.columns:
        stray = {name for row in value for name in row} - set(metric.columns)
        require(not stray, f"returns the undeclared columns {sorted(stray)} in {owner}")


def _check_values(solver: Solver, raw: Solution) -> None:
    for name, metric in solver.metrics.items():
        if (value := raw.metrics[name]) is not None:
            _check_value(value, metric, f"the {metric.shape} metric '{name}'")
            require(
                metric.needs is None or getattr(solver, metric.needs) is not None,
                f"gives '{name}' a value without the key '{metric.needs}' that it claims to need",
            )
    require(
        not isinstance(raw.warnings, str) and all(isinstance(w, str) and w for w in raw.warnings),
        "must give its warnings as a list of sentences",
    )


def _check_wave(solver: Solver, solution: Solution) -> None:
    wave = solution.output
    if wave is None:
        require(
            not solver.gives_wave or solution.warnings,
            "sets gives_wave, but returns neither an output nor a warning that says why",
        )
        return
    require(solver.gives_wave, "returns an output that no stage can take; set gives_wave = True")
    require(
        isinstance(wave, Wave) and isinstance(wave.modes, ModeSet),
        "must return a gyro.Wave of a ModeSet as its output",
    )
    require(0 < wave.frequency < math.inf, f"returns a wave of frequency {wave.frequency}")
    require((wave.power or 0) >= 0, f"returns a wave of power {wave.power}")


def _check_power(solver: Solver, solution: Solution) -> None:
    """Check that the power sinks and the output wave sum to the power that the solver takes in."""
    incident = getattr(solver, "input_power", getattr(solver, "power", None))
    parts = list(solution.power_sinks.values())
    if solution.output and solution.output.power is not None:
        parts.append(solution.output.power)
    if parts and isinstance(incident, float):
        require(
            math.isclose(sum(parts), incident, rel_tol=_POWER_BALANCE),
            f"takes in {incident:g} W, but its power_sinks and output hold {sum(parts):g} W",
        )


def _check_repeats(design: tuple[Solver, Any, Any], cost: float, solution: Solution) -> None:
    """Check that a pickled copy gives the same answer, and that the answer can be pickled."""
    require(0 < cost < math.inf, f"estimates its cost as {cost} seconds")
    twin, *parts = copy_of(design)
    twin_inputs = _inputs(twin, *parts)
    require(twin.cost(*twin_inputs) == cost, "must work out its cost from the design alone")
    again = checked_solution(twin, twin.solve(*twin_inputs))
    require_same(solution.metrics, again.metrics, "gives two answers for one design")
    require(solution.warnings == again.warnings, "gives two sets of warnings for one design")
    copy_of(attrs.evolve(solution, fields=None))


def _check_near(solver: Solver, inputs: tuple[Any, Any], solution: Solution) -> None:
    """Check that `solve_near`, a warm start from the solution itself, agrees with `solve`."""
    near: Mapping[str, Any] = checked_solution(solver, solver.solve_near(*inputs, solution)).metrics
    for name, metric in solver.metrics.items():
        require_same(
            {name: near[name]},
            solution.metrics,
            "gives another answer from solve_near than from solve",
            _NEAR_RELATIVE,
            0 if metric.unit else _NEAR_ABSOLUTE,
        )
