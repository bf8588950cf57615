"""Calls solvers, and checks their answers against their declarations."""

import contextlib
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from gyro._context import RunContext, running_in
from gyro._errors import GyroError, InputError, PluginError, SolverError
from gyro._interfaces import Solver
from gyro._registry import blaming, plugin_label
from gyro._solution import Metric, Solution
from gyro._spec.cells import Cell, Design, place_solver_faults
from gyro._spec.graph import CellGraph
from gyro._spec.nodes import Node
from gyro._warnings import Alarm, in_order


@attrs.frozen(eq=False)
class Solved:
    design: Design
    solution: Solution


Answers = dict[int, Solved | GyroError]


def _number(value: Any) -> float | None:
    if value is None:
        return None
    if not isinstance(value, float | numbers.Real):
        raise ValueError(f"a {type(value).__name__}, not a real number,")
    if math.isnan(value):
        raise ValueError("NaN")
    if isinstance(value, int | np.integer):
        return int(value)
    return float(value) if math.isfinite(value) else None


def _cell(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return value if isinstance(value, str) else _number(value)


def _plain(value: Any, metric: Metric) -> Any:
    """Return a metric's value as JSON can hold it."""
    if value is None:
        return None
    match metric.shape:
        case "list":
            return [_number(entry) for entry in value]
        case "matrix":
            return [[_number(entry) for entry in row] for row in value]
        case "map":
            return {str(name): _number(entry) for name, entry in value.items()}
        case "table":
            return [{str(name): _cell(entry) for name, entry in row.items()} for row in value]
        case "flag":
            return bool(value)
        case "text":
            return str(value)
    return _number(value)


def checked_solution(solver: Solver, solution: Any) -> Solution:
    """Return the solution with plain Python metrics, or raise an error that names the solver."""
    if not isinstance(solution, Solution):
        raise PluginError(f"{plugin_label(solver)} must return a gyro.Solution from solve()")
    if odd := solution.metrics.keys() ^ solver.metrics.keys():
        raise PluginError(
            f"{plugin_label(solver)} must return exactly the metrics that it declares; "
            f"these differ: {', '.join(sorted(odd))}"
        )
    metrics = {}
    for name, metric in solver.metrics.items():
        try:
            metrics[name] = _plain(solution.metrics[name], metric)
        except (ValueError, TypeError, AttributeError) as error:
            what = error if isinstance(error, ValueError) else f"no {metric.shape}"
            raise PluginError(f"{plugin_label(solver)} returned {what} for '{name}'") from None
    for name, value in solution.outputs.items():
        if name not in solver.outputs or not isinstance(value, solver.outputs[name].cls | None):
            raise PluginError(
                f"{plugin_label(solver)} returned a {type(value).__name__} as the output "
                f"'{name}', which is not what it declares in `outputs`"
            )
    output_power = solution.output.power if solution.output else None
    if not all(map(math.isfinite, [*solution.power_sinks.values(), output_power or 0])):
        raise PluginError(f"{plugin_label(solver)} returned a power that is NaN or infinite")
    notes = [solution.warnings] if isinstance(solution.warnings, str) else solution.warnings
    return attrs.evolve(solution, metrics=metrics, warnings=in_order(notes))


def solve_design(design: Design, neighbour: Solution | None = None) -> Solution:
    solver = design.solver
    with blaming(solver):
        notes: list[str] = [Alarm(text) for text in design.guesses()]
        try:
            if neighbour is None:
                solution = checked_solution(solver, solver.solve(*design.inputs))
            else:
                solution = checked_solution(solver, solver.solve_near(*design.inputs, neighbour))
        except SolverError as error:
            # A misread file may be the very reason why there is no answer.
            if notes:
                raise type(error)(" ".join([f"{error}.", *notes])) from error
            raise
    if design.given_geometry is not design.geometry:
        notes += getattr(design.given_geometry, "warnings", ())
    if design.companion is not None:
        with blaming(design.companion):
            met, leaving = design.companion.through(solution.as_built or design.geometry)
        notes += met
        if solution.output and solution.output.companion is None:
            solution = attrs.evolve(
                solution, output=attrs.evolve(solution.output, companion=leaving)
            )
    return attrs.evolve(solution, warnings=in_order([*notes, *solution.warnings]))


def _same(one: Design, other: Design) -> bool:
    """Return whether two designs are equal. An unhashable one may have changed, so never is."""
    with contextlib.suppress(TypeError, ValueError):
        return hash(one) == hash(other) and one == other
    return False


@attrs.define
class CellSolver:
    """Solves cells in order, and reuses a cell's last answer if its design has not changed."""

    chained: bool = False
    context_for: Callable[[Cell], RunContext | None] = lambda cell: None
    last: dict[int, Solved] = attrs.field(factory=dict)

    def remember(self, answers: Answers) -> None:
        self.last |= {i: answer for i, answer in answers.items() if isinstance(answer, Solved)}

    def solve(
        self,
        graph: CellGraph,
        cells: Sequence[int],
        trees: Mapping[int, Node] | None = None,
        known: Mapping[int, Solution | GyroError] | None = None,
    ) -> Answers:
        """Solve `cells` from modified spec trees; `known` holds the answers of the other cells."""
        upstream, answers = dict(known or {}), Answers()
        for index in cells:
            tree = (trees or {}).get(index, graph.checked[index].cell.tree)
            answer = answers[index] = self._answer(graph, index, tree, upstream)
            upstream[index] = answer.solution if isinstance(answer, Solved) else answer
        return answers

    def _answer(
        self, graph: CellGraph, index: int, tree: Node, upstream: dict
    ) -> Solved | GyroError:
        cell = graph.checked[index].cell
        for feeder in graph.feeders(index).values():
            if isinstance(upstream[feeder], GyroError):
                return upstream[feeder]
        try:
            design = cell.build(tree, graph.earlier(index, upstream))
        except GyroError as error:
            return error
        for feeder in graph.feeders(index).values():
            if (wave := upstream[feeder].output) and wave.modes is design.modes:
                design = attrs.evolve(design, companion=wave.companion)
        last = self.last.get(index)
        if last and _same(last.design, design):
            return last
        near = self.chained and last and type(last.design.solver) is type(design.solver)
        try:
            with running_in(self.context_for(cell)):
                solution = solve_design(design, last.solution if last and near else None)
        except InputError as error:
            reader = cell.reader(tree, {}, record=False)
            place_solver_faults(reader, tree, design.with_guesses(error))
            return cell.refusal(reader.faults)
        except SolverError as error:
            return type(error)(f"{cell.title}: {error}") if cell.title else error
        self.last[index] = Solved(design, solution)
        return self.last[index]


def reason(error: GyroError) -> str:
    """Return an error on one line and without its file, for one row of a study."""
    if isinstance(error, InputError):
        return "; ".join(str(attrs.evolve(fault, file="")) for fault in error.faults)
    return str(error)
