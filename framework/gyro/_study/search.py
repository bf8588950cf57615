"""Runs an optimizer on a spec, and ranks what it finds."""

from typing import Any

import attrs
import numpy as np

from gyro import units
from gyro._errors import GyroError, PluginError, SolverError
from gyro._interfaces import Problem, Scores
from gyro._registry import blaming, plugin_label
from gyro._spec.nodes import Node
from gyro._spec.spec import Spec
from gyro._spec.studies import Range
from gyro._spec.variables import bind
from gyro._study import tolerance
from gyro._study.evaluator import Change, Evaluator
from gyro._study.judge import Judge
from gyro._study.rows import MetricLayout, Rows
from gyro._study.scheduler import Scheduler, Task
from gyro._study.solving import Answers
from gyro._study.table import MetricTable
from gyro.numerics import Array

_SEARCH_SAMPLES = 200
_MOST_SAMPLE_ROWS = 200_000
_SAME_POINT = 1e-4
_ON_BOUND = 1e-4


@attrs.frozen(eq=False)
class Found:
    """The outcome of a search. `winner` holds the best values, by their place in the spec."""

    designs: list[dict[str, Any]]
    start: dict[str, Any]
    winner: dict[str, Node]
    evaluations: int
    warnings: list[str]


class SpecProblem(Problem):
    """The problem that an optimizer sees: a spec's variables, scaled to the unit cube."""

    def __init__(
        self, spec: Spec, stage: str | None, nominal: Answers, scheduler: Scheduler
    ) -> None:
        scope = spec.scopes[stage]
        assert scope.search is not None
        self.ranges = scope.search.ranges
        self.criteria = spec.criteria(stage)
        self.scheduler = scheduler
        self.warnings: list[str] = []
        self.first_error: str | None = None
        label = f"Searching {stage or ''}".strip()
        changes = [Change(each.variable) for each in self.ranges]
        self._trials = self.values(np.random.default_rng(0).random((32, len(changes))))
        trials = list(zip(*self._trials, strict=True))
        self.task = Task(
            label, Evaluator.prepare(spec.graph, changes, stage, nominal, trials), 0.02
        )
        self.given = [_given_value(each) for each in self.ranges]
        self.levels = np.array([each.levels for each in self.ranges], dtype=np.int64)
        self.start = np.array(
            [
                0.5 if x is None else r.position(x)
                for r, x in zip(self.ranges, self.given, strict=True)
            ]
        )
        self.keep = scope.search.settings.keep
        self.cost = self.task.evaluator.cost
        self.sampling: Task | None = None
        if self.criteria.needs_samples:
            self._prepare_sampling(spec, stage, nominal)

    def _prepare_sampling(self, spec: Spec, stage: str | None, nominal: Answers) -> None:
        plan = spec.scopes[stage].tolerance
        assert plan is not None
        settings, scatters = plan.settings, plan.scatters
        self.final_errors = tolerance.draw_errors(scatters, settings.samples, settings.seed)
        # An optimum may lie right on a limit of a tolerance statistic. Other random samples could
        # put it outside, so such a search uses the samples of the final tolerance run.
        limited = any(limit.measure.statistic for limit in self.criteria.limits)
        count = settings.search_samples or min(settings.samples, _SEARCH_SAMPLES)
        self.search_errors = tolerance.draw_errors(scatters, count, settings.seed, stream=1)
        if limited and not settings.search_samples:
            self.search_errors = self.final_errors
        copies = [bind(plan.graph, each.variable.path, stage, "optimizer") for each in self.ranges]
        self.copies = [len(group) for group in copies]
        changes = [Change(v) for group in copies for v in group] + tolerance.error_changes(scatters)
        answers = tolerance.unfolded_answers(spec, stage, nominal)
        trials = list(
            zip(*self._sample_columns(self._trials, np.zeros((len(scatters), 1))), strict=True)
        )
        evaluator = Evaluator.prepare(plan.graph, changes, stage, answers, trials)
        self.sampling = Task(f"{self.task.label} with tolerances", evaluator, 0.02)
        self.cost += len(self.search_errors[0]) * evaluator.cost

    def values(self, points: Array) -> list[Array]:
        return [each.values(column) for each, column in zip(self.ranges, points.T, strict=True)]

    def checked(self, points: Any) -> Array:
        points = np.asarray(points, dtype=float)
        if points.ndim != 2 or points.shape[1] != len(self.ranges):
            raise ValueError(
                f"points must have the shape (n, {len(self.ranges)}), not {points.shape}"
            )
        if not (abs(points - 0.5) <= 0.5 + 1e-12).all():
            raise ValueError("a point lies outside the unit cube, or is NaN")
        return np.clip(points, 0, 1)

    def judge(self, points: Array, final: bool = False) -> Judge:
        values = self.values(points)
        table = self.scheduler.evaluate(self.task, values)
        self.first_error = self.first_error or next(iter(table.errors.values()), None)
        if self.sampling is None:
            return Judge(self.criteria, table)
        errors = self.final_errors if final else self.search_errors
        columns = self._sample_columns(values, errors)
        return Judge(self.criteria, table, self.scheduler.evaluate(self.sampling, columns))

    def _sample_columns(self, values: list[Array], errors: Any) -> list[Array]:
        """Return columns that pair every design with every sample of errors.

        Both halves of a mirrored list take the same design value, but have separate errors.
        """
        designs = [
            np.repeat(column, len(errors[0]))
            for column, copies in zip(values, self.copies, strict=True)
            for _ in range(copies)
        ]
        return designs + [np.tile(error, len(values[0])) for error in errors]

    def evaluate(self, points: Array) -> Scores:
        points = self.checked(points)
        if not len(points):
            raise ValueError("there are no points to evaluate")
        most = (
            max(_MOST_SAMPLE_ROWS // len(self.search_errors[0]), 1)
            if self.sampling
            else len(points)
        )
        parts = [
            self.judge(points[at : at + most]).scores(smooth=True)
            for at in range(0, len(points), most)
        ]
        if len(parts) == 1:
            return parts[0]
        fields = zip(*(attrs.astuple(part, recurse=False) for part in parts), strict=True)
        value, excess, residuals = (None if f[0] is None else np.concatenate(f) for f in fields)
        return Scores(value=np.asarray(value), excess=np.asarray(excess), residuals=residuals)

    def expect(self, evaluations: int) -> None:
        self.task.expected = int(evaluations)
        if self.sampling:
            self.sampling.expected = int(evaluations) * len(self.search_errors[0])

    def warn(self, message: str) -> None:
        self.warnings.append(str(message))


def _given_value(bounds: Range) -> float | None:
    """Return the value that the spec itself gives a variable, if it is known."""
    placement = bounds.variable.placements[0]
    value = placement.slot.value
    return value / placement.scale if isinstance(value, float | int) else None


def _distinct(problem: SpecProblem, points: Array) -> list[int]:
    steps = np.maximum(problem.levels - 1, 1)
    cells = np.where(problem.levels > 0, np.rint(points * steps) * (problem.levels > 1), points)
    kept: list[int] = []
    for row, cell in enumerate(cells):
        if not kept or abs(cells[kept] - cell).max(axis=1).min() > _SAME_POINT:
            kept.append(row)
    return kept


def run_search(
    spec: Spec, stage: str | None, nominal: Answers, own: MetricTable, scheduler: Scheduler
) -> Found:
    """Run the optimizer, and rank its designs. `own` holds the spec's starting design."""
    search = spec.scopes[stage].search
    assert search is not None
    problem = SpecProblem(spec, stage, nominal, scheduler)
    random = np.random.default_rng(search.settings.seed)
    with blaming(search.optimizer):
        returned = search.optimizer.search(problem, random)
        points = problem.checked(returned if len(returned) else problem.start[None])
    evaluations = problem.task.done
    if problem.sampling:
        scores = problem.evaluate(points)
        points = points[np.lexsort((scores.value, np.maximum(scores.excess, 0).sum(axis=1)))]
        points = points[: problem.keep]
    judge = problem.judge(points, final=True)
    ranked = judge.ranking()
    if not ranked:
        raise _nothing_found(problem, search.optimizer, len(returned))
    ranked = [ranked[i] for i in _distinct(problem, points[ranked])][: problem.keep]
    variables = [each.variable for each in search.ranges]
    values = problem.values(points)
    layout = MetricLayout(spec.graph, stage)
    rows = Rows(layout, variables, values, judge.nominal, judge.feasible())
    designs = [rows[row] for row in ranked]
    for design, row in zip(designs, ranked, strict=True):
        if not design["feasible"]:
            design["misses"] = [e["metric"] for e in judge.requirements(row) if not e["met"]]
        if judge.samples:
            design["yield"] = float((judge.sample_excess()[row] <= 0).mean())
    start = {
        "parameters": [
            {"path": v.path, "value": x} for v, x in zip(variables, problem.given, strict=True)
        ],
        "metrics": layout.row(own, 0),
        "feasible": bool(Judge(problem.criteria.nominal(), own).feasible()[0]),
    }
    best = [float(column[ranked[0]]) for column in values]
    winner = {
        r.variable.source_path: _written(r, x) for r, x in zip(search.ranges, best, strict=True)
    }
    warnings = problem.warnings + _bound_warnings(search.ranges, best)
    return Found(designs, start, winner, evaluations, warnings)


def _nothing_found(problem: SpecProblem, optimizer: Any, returned: int) -> GyroError:
    if problem.first_error:
        return SolverError(
            f"no design within the bounds has an answer. The first: {problem.first_error}"
        )
    if not returned and not problem.task.done:
        return PluginError(f"{plugin_label(optimizer)} returned no design")
    names = ", ".join(
        measure.name for term in problem.criteria.terms for measure in term.measures.values()
    )
    return SolverError(
        f"no design within the bounds has a value for {names}; change the bounds or the goal"
    )


def _written(bounds: Range, value: float) -> Node:
    return Node(
        units.exact_text(value * bounds.variable.placements[0].written_scale, bounds.shown_in)
    )


def _bound_warnings(ranges: tuple[Range, ...], best: list[float]) -> list[str]:
    notes = []
    for bounds, value in zip(ranges, best, strict=True):
        position = bounds.position(value)
        reach = 0 if bounds.step else _ON_BOUND
        if bounds.levels != 1 and min(position, 1 - position) <= reach:
            shown = units.format_quantity(value, bounds.variable.unit, bounds.shown_in)
            notes.append(
                f"The best design lies on the {'lower' if position < 0.5 else 'upper'} bound of "
                f"{bounds.variable.path}, {shown}. A wider range may hold a better one."
            )
    return notes
