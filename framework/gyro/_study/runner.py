"""Runs a whole spec: its searches, then its design, then its sweeps and tolerance runs."""

from typing import Any

import attrs

from gyro._errors import GyroError
from gyro._registry import Owner, gyro_version, registry
from gyro._spec.spec import Spec
from gyro._study.budget import power_budget
from gyro._study.judge import Judge
from gyro._study.pools import use_one_blas_thread
from gyro._study.rows import MetricLayout, Rows, study_warnings
from gyro._study.scheduler import Scheduler
from gyro._study.search import Found, run_search
from gyro._study.solving import Answers, CellSolver, Solved, reason
from gyro._study.sweep import run_sweep
from gyro._study.table import Table, column_key
from gyro._study.tolerance import Sampled, run_tolerance

RESULT_FORMAT = 1
_SHORTLIST = 10


@attrs.frozen(eq=False)
class ScopeRun:
    """What was found for a stage or for the whole spec. `data` is its JSON."""

    stage: str | None
    data: dict[str, Any]
    sweep: Rows | None
    sampled: Sampled | None


@attrs.frozen(eq=False)
class Run:
    """A finished run. `spec` holds the winners; `starts` the answers from before each search."""

    given: Spec
    spec: Spec
    answers: Answers
    starts: Answers
    scopes: dict[str | None, ScopeRun]

    @property
    def data(self) -> dict[str, Any]:
        return self.scopes[None].data


def versions(spec: Spec) -> dict[str, str]:
    used = {cls.type_name: registry().owners.get(cls, Owner("", "local")) for cls in spec.classes}  # type: ignore[attr-defined]
    return {"gyro": gyro_version()} | {name: owner.version for name, owner in used.items()}


def design_table(spec: Spec, stage: str | None, answers: Answers) -> Table:
    """Return the spec's own design as a table of one row."""
    constants: dict[str, Any] = {}
    errors = {}
    for index in spec.graph.cells_of(stage):
        answer = answers[index]
        if isinstance(answer, Solved):
            constants |= {column_key(index, k): v for k, v in answer.solution.metrics.items()}
        else:
            errors[0] = reason(answer)
    return Table(1, errors=errors, constants=constants)


def run_spec(given: Spec, scheduler: Scheduler) -> Run:
    with use_one_blas_thread():
        return _run(given, scheduler)


def _run(given: Spec, scheduler: Scheduler) -> Run:
    spec, solver = given, CellSolver(context_for=scheduler.context_for)
    found: dict[str | None, Found] = {}
    starts: Answers = {}

    def solve(stage: str | None) -> Answers:
        scheduler.progress(f"Solving {stage or ''}".strip(), 0, None)
        answers = solver.solve(spec.graph, spec.graph.with_feeders(spec.graph.cells_of(stage)))
        Judge(spec.criteria(stage), design_table(spec, stage, answers)).require_entries()
        return answers

    for stage, scope in given.scopes.items():
        if scope.search:
            answers = solve(stage)
            starts |= {index: answers[index] for index in spec.graph.cells_of(stage)}
            own = design_table(spec, stage, answers)
            found[stage] = run_search(spec, stage, answers, own, scheduler)
            spec = spec.with_values(found[stage].winner)
    answers = solve(None)
    for index, answer in answers.items():
        swept = (spec.scopes[stage].sweep for stage in (None, spec.graph.checked[index].cell.stage))
        if isinstance(answer, GyroError) and not any(swept):
            raise answer
    scopes: dict[str | None, ScopeRun] = {}
    for stage in spec.scopes:
        scopes[stage] = _run_scope(spec, stage, answers, found.get(stage), scheduler)
    if stages := {stage: run.data for stage, run in scopes.items() if stage is not None}:
        _add_stages(scopes[None].data, stages)
    if budget := power_budget(spec.graph, answers):
        scopes[None].data["power_budget"] = budget
    return Run(given, spec, answers, starts, scopes)


def _add_stages(data: dict[str, Any], stages: dict[str, dict[str, Any]]) -> None:
    data["stages"] = stages
    data["feasible"] = data["feasible"] and all(stage["feasible"] for stage in stages.values())
    inner = [f"{name}: {note}" for name, stage in stages.items() for note in stage["warnings"]]
    data["warnings"] = inner + data["warnings"]


def _design_warnings(spec: Spec, stage: str | None, answers: Answers) -> list[str]:
    notes = []
    for index, answer in answers.items():
        cell = spec.graph.checked[index].cell
        if cell.stage != stage:
            continue
        if isinstance(answer, Solved):
            notes += [f"{cell.point}: {n}" if cell.point else n for n in answer.solution.warnings]
        else:
            notes.append(f"The spec's own design has no answer: {reason(answer)}")
    return notes


def _run_scope(
    spec: Spec, stage: str | None, answers: Answers, found: Found | None, scheduler: Scheduler
) -> ScopeRun:
    scope, layout = spec.scopes[stage], MetricLayout(spec.graph, stage)
    criteria, design = spec.criteria(stage), design_table(spec, stage, answers)
    warnings = _design_warnings(spec, stage, answers) + (found.warnings if found else [])
    sampled = run_tolerance(spec, stage, answers, design, scheduler) if scope.tolerance else None
    judge = Judge(criteria, design, sampled.table if sampled else None)
    requirements = judge.requirements()
    data: dict[str, Any] = {
        "format": RESULT_FORMAT,
        "versions": versions(spec),
        "name": scope.name,
        "metrics": layout.row(design, 0),
        "units": layout.nested(lambda _, metric: dict(metric.columns) or metric.unit),
        "feasible": all(requirement["met"] for requirement in requirements),
        "requirements": requirements,
        "warnings": warnings,
    }
    if scope.varied:
        data["parameter_units"] = {each.variable.path: each.variable.unit for each in scope.varied}
    if found:
        data |= {"designs": found.designs, "start": found.start, "evaluations": found.evaluations}
    sweep = run_sweep(spec, stage, answers, scheduler) if scope.sweep else None
    if sweep:
        warnings += study_warnings(sweep.table, "sweep points")
        if criteria.needs_samples:
            warnings.append(
                "The points of a sweep are judged without tolerances: tolerance.* metrics apply "
                "only to the spec's design, or to an optimizer's."
            )
        if criteria.nominal().terms and not found:
            ranked = Judge(criteria.nominal(), sweep.table).ranking()
            data["designs"] = [sweep[row] for row in ranked[:_SHORTLIST]]
        data["sweep"] = sweep
    if sampled:
        warnings += study_warnings(sampled.table, "tolerance samples")
        data["tolerance"] = sampled.summary
    data["warnings"] = list(dict.fromkeys(warnings))
    return ScopeRun(stage, data, sweep, sampled)
