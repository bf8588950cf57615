"""Runs a whole spec: its searches, then its design, then its sweeps and tolerance runs."""

from collections.abc import Mapping
from typing import Any

import attrs

from gyro._errors import GyroError
from gyro._registry import Owner, gyro_version, registry
from gyro._spec.spec import Spec
from gyro._spec.yaml_writer import write_inline
from gyro._study.budget import power_budget
from gyro._study.judge import Judge
from gyro._study.pools import use_one_blas_thread
from gyro._study.rows import MetricLayout, Rows
from gyro._study.scheduler import Scheduler
from gyro._study.search import Found, run_search
from gyro._study.solving import Answers, CellSolver, Solved, reason
from gyro._study.sweep import run_sweep
from gyro._study.table import MetricTable, column_key
from gyro._study.tolerance import Sampled, run_tolerance
from gyro._study.warning_summary import add_study_warnings
from gyro._warnings import Alarm, WarningList, placed

RESULT_FORMAT = 1
_SHORTLIST = 10


@attrs.frozen(eq=False)
class ScopeRun:
    """What was found for a stage or for the whole spec. `data` is its JSON."""

    stage: str | None
    data: dict[str, Any]
    sweep: Rows | None
    sampled: Sampled | None
    warnings: WarningList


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


@attrs.define
class FinishedWork:
    """What a run has finished so far, which is kept if a later stage is refused or has no answer.

    `spec` holds the winners of the searches in `found`. Both mappings are by stage.
    """

    spec: Spec
    found: dict[str | None, Found] = attrs.field(factory=dict)
    scopes: dict[str | None, ScopeRun] = attrs.field(factory=dict)

    def winners(self) -> list[str]:
        """Return a sentence with the best design of each finished search."""
        return [
            f"The search{f' of the stage {stage!r}' if stage else ''} had finished, with "
            + ", ".join(f"{path} = {write_inline(node)}" for path, node in found.winner.items())
            + "."
            for stage, found in self.found.items()
        ]

    def studies(self) -> dict[str | None, dict[str, Any]]:
        """Return the JSON of each stage whose sweep or tolerance run has finished."""
        return {stage: run.data for stage, run in self.scopes.items() if run.sweep or run.sampled}


def versions(spec: Spec) -> dict[str, str]:
    used = {cls.type_name: registry().owners.get(cls, Owner("", "local")) for cls in spec.classes}  # type: ignore[attr-defined]
    return {"gyro": gyro_version()} | {name: owner.version for name, owner in used.items()}


def design_table(spec: Spec, stage: str | None, answers: Answers) -> MetricTable:
    """Return the spec's own design as a table of one row."""
    constants: dict[str, Any] = {}
    errors = {}
    for index in spec.graph.cells_of(stage):
        answer = answers[index]
        if isinstance(answer, Solved):
            constants |= {column_key(index, k): v for k, v in answer.solution.metrics.items()}
        else:
            errors[0] = reason(answer)
    return MetricTable(1, errors=errors, constants=constants)


def run_spec(work: FinishedWork, scheduler: Scheduler) -> Run:
    """Run `work.spec`, and note in `work` each study as it ends."""
    with use_one_blas_thread():
        return _run(work, scheduler)


def _run(work: FinishedWork, scheduler: Scheduler) -> Run:
    given = spec = work.spec
    found, scopes = work.found, work.scopes
    solver = CellSolver(context_for=scheduler.context_for)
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
            work.spec = spec = spec.with_values(found[stage].winner)
    answers = solve(None)
    for index, answer in answers.items():
        swept = (spec.scopes[stage].sweep for stage in (None, spec.graph.checked[index].cell.stage))
        if isinstance(answer, GyroError) and not any(swept):
            raise answer
    for stage in spec.scopes:
        scopes[stage] = _run_scope(spec, stage, answers, found.get(stage), scopes, scheduler)
    if stages := {stage: run.data for stage, run in scopes.items() if stage is not None}:
        _add_stages(scopes[None].data, stages)
    if budget := power_budget(spec.graph, answers):
        scopes[None].data["power_budget"] = budget
    return Run(given, spec, answers, starts, scopes)


def _add_stages(data: dict[str, Any], stages: dict[str, dict[str, Any]]) -> None:
    data["stages"] = stages
    data["feasible"] = data["feasible"] and all(stage["feasible"] for stage in stages.values())


def _design_warnings(
    spec: Spec, stage: str | None, answers: Answers, finished: Mapping[str | None, ScopeRun]
) -> WarningList:
    """Return the warnings of a stage's own design; for the whole spec, all of its stages' too."""
    warnings = WarningList()
    for name, inner in finished.items() if stage is None else ():
        warnings.include(inner.warnings, str(name))
    for index, answer in answers.items():
        cell = spec.graph.checked[index].cell
        if cell.stage != stage:
            continue
        if isinstance(answer, Solved):
            warnings.add(answer.solution.warnings, cell.point or "")
        else:
            warnings.add([Alarm(f"The spec's own design has no answer: {reason(answer)}")])
    return warnings


def _verdicts(spec: Spec, stage: str | None, answers: Answers) -> list[str]:
    return [
        placed(spec.graph.checked[index].cell.title, str(answer.solution.verdict))
        for index in spec.graph.cells_of(stage)
        if isinstance(answer := answers[index], Solved) and answer.solution.verdict
    ]


def _files_read(spec: Spec, stage: str | None, answers: Answers) -> list[str]:
    own = (answers[index] for index in spec.graph.cells_of(stage))
    designs = [answer.design for answer in own if isinstance(answer, Solved)]
    return list(dict.fromkeys(each.summary for d in designs for each in d.file_readings()))


def _run_scope(
    spec: Spec,
    stage: str | None,
    answers: Answers,
    found: Found | None,
    finished: Mapping[str | None, ScopeRun],
    scheduler: Scheduler,
) -> ScopeRun:
    scope, layout = spec.scopes[stage], MetricLayout(spec.graph, stage)
    criteria, design = spec.criteria(stage), design_table(spec, stage, answers)
    warnings = _design_warnings(spec, stage, answers, finished)
    warnings.add(map(Alarm, spec.warnings if stage is None else ()))
    warnings.add(found.warnings if found else [])
    titles = [spec.graph.checked[index].cell.title for index in spec.graph.cells_of(stage)]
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
        "warnings": [],
    }
    if verdicts := _verdicts(spec, stage, answers):
        data["verdicts"] = verdicts
    if files_read := _files_read(spec, stage, answers):
        data["files_read"] = files_read
    if scope.varied:
        data["parameter_units"] = {each.variable.path: each.variable.unit for each in scope.varied}
    if found:
        data |= {"designs": found.designs, "start": found.start, "evaluations": found.evaluations}
    sweep = run_sweep(spec, stage, answers, scheduler) if scope.sweep else None
    if sweep:
        add_study_warnings(warnings, sweep.table, "sweep points", titles)
        if criteria.needs_samples:
            warnings.add(
                [
                    "The points of a sweep are judged without tolerances: tolerance.* metrics "
                    "apply only to the spec's design, or to an optimizer's."
                ]
            )
        if criteria.nominal().terms and not found:
            ranked = Judge(criteria.nominal(), sweep.table).ranking()
            data["designs"] = [sweep[row] for row in ranked[:_SHORTLIST]]
        data["sweep"] = sweep
    if sampled:
        add_study_warnings(warnings, sampled.table, "tolerance samples", titles)
        warnings.add(sampled.warnings)
        data["tolerance"] = sampled.summary
    data["warnings"] = warnings.sentences()
    return ScopeRun(stage, data, sweep, sampled, warnings)
