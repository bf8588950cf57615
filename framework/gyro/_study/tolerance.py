"""Monte Carlo over manufacturing errors: yield, spread, and which dimension matters most."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from gyro._solution import Metric
from gyro._spec.spec import Spec
from gyro._spec.studies import Scatter
from gyro._study.evaluator import Change, Evaluator
from gyro._study.judge import Judge
from gyro._study.rows import MetricLayout
from gyro._study.scheduler import Scheduler, Task
from gyro._study.solving import Answers, CellSolver
from gyro._study.table import MetricTable, column_key
from gyro._warnings import Alarm
from gyro.numerics import Array

_Z_95 = 1.959963984540054
_FITTED_SAMPLES = 20_000
MARGIN = "margin"


@attrs.frozen(eq=False)
class Sampled:
    """A finished tolerance run. `errors` holds what was drawn for each dimension."""

    errors: list[Array]
    table: MetricTable
    feasible: np.ndarray
    summary: dict[str, Any]
    warnings: list[str]


def draw_errors(
    scatters: Sequence[Scatter], samples: int, seed: int, stream: int = 0
) -> list[Array]:
    """Return each dimension's random errors.

    Stream 0 is for the final tolerance run. A search draws from another, so that the reported yield
    is not that of the samples to which the design was fitted.
    """
    seeds = np.random.SeedSequence([seed, stream]).spawn(len(scatters))
    errors = []
    for scatter, own_seed in zip(scatters, seeds, strict=True):
        random = np.random.default_rng(own_seed)
        draws = (
            random.uniform(-1, 1, samples) if scatter.uniform else random.standard_normal(samples)
        )
        errors.append(scatter.size * draws)
    return errors


def error_changes(scatters: Sequence[Scatter]) -> list[Change]:
    return [Change(each.variable, error=True, relative=each.relative) for each in scatters]


def unfolded_answers(spec: Spec, stage: str | None, nominal: Answers) -> Answers:
    """Return the answers for the design with its mirrored lists written out."""
    tolerance = spec.scopes[stage].tolerance
    assert tolerance is not None
    solver = CellSolver()
    solver.remember(nominal)
    return solver.solve(tolerance.graph, list(nominal))


def run_tolerance(
    spec: Spec, stage: str | None, nominal: Answers, design: MetricTable, scheduler: Scheduler
) -> Sampled:
    """Run the Monte Carlo samples of a design. `design` has one row, with its nominal metrics."""
    tolerance = spec.scopes[stage].tolerance
    assert tolerance is not None
    count = tolerance.settings.samples
    errors = draw_errors(tolerance.scatters, count, tolerance.settings.seed)
    changes = error_changes(tolerance.scatters)
    evaluator = Evaluator.prepare(
        tolerance.graph, changes, stage, unfolded_answers(spec, stage, nominal)
    )
    task = Task(f"Sampling {stage or ''}".strip(), evaluator, 0.1, expected=count)
    table = scheduler.evaluate(task, errors)
    criteria = spec.criteria(stage)
    excess = Judge(criteria, design, table).sample_excess()[0]
    passed = int((excess <= 0).sum())
    layout = MetricLayout(spec.graph, stage)
    watched = _watched_columns(spec, stage, table, excess)
    paths = [scatter.variable.path for scatter in tolerance.scatters]
    summary = {
        "yield": passed / count,
        "yield_interval": wilson_interval(passed, count),
        "samples": count,
        "failed": len(table.errors),
        "misses": Judge(criteria.nominal(), table).miss_shares(),
        "metrics": layout.nested(lambda key, metric: _spread(table, key, metric)),
        "sensitivity": [
            {"metric": name, "shares": shares}
            for name, column in watched.items()
            if (shares := _variance_shares(paths, errors, column))
        ],
    }
    return Sampled(errors, table, excess <= 0, summary, _incomplete_spreads(layout, table))


def _incomplete_spreads(layout: MetricLayout, table: MetricTable) -> list[str]:
    """Warn of failed samples, since a spread that leaves them out looks better than it is."""
    if not table.errors:
        return []
    stages = dict.fromkeys(
        layout.graph.checked[index].cell.title
        for index in layout.graph.cells_of(layout.stage)
        if _lacks_failed_rows(table, index, layout.graph.checked[index].solver.metrics)
    )
    where = " and ".join(filter(None, stages))
    return [
        Alarm(
            f"The spread{f' of {where}' if where else ''} leaves out samples that have no answer "
            f"({len(table.errors)} of {table.size}), so it may look better than it is. The yield "
            "counts them as misses."
        )
    ]


def _lacks_failed_rows(table: MetricTable, cell: int, metrics: Mapping[str, Metric]) -> bool:
    keys = [(column_key(cell, name), metric) for name, metric in metrics.items()]
    return any(all(table.value(k, row, m) is None for k, m in keys) for row in table.errors)


def wilson_interval(passed: int, count: int) -> list[float]:
    """Return the 95 % confidence interval of a share, by Wilson's score method."""
    centre = passed + _Z_95**2 / 2
    reach = _Z_95 * math.sqrt(passed * (count - passed) / count + _Z_95**2 / 4)
    low, high = ((centre + side * reach) / (count + _Z_95**2) for side in (-1, 1))
    return [low if passed else 0.0, high if passed < count else 1.0]


def _statistics(column: Array) -> dict[str, float | None]:
    known = column[~np.isnan(column)]
    if not len(known):
        return dict.fromkeys(("mean", "std", "min", "max"))
    # Subtracting the first value makes the deviation of a constant exactly 0.
    offsets = known - known[0]
    return {
        "mean": float(known[0] + offsets.mean()),
        "std": float(offsets.std(ddof=1)) if len(known) > 1 else None,
        "min": float(known.min()),
        "max": float(known.max()),
    }


def _spread(table: MetricTable, key: str, metric: Metric) -> dict[str, Any]:
    """Return the mean, std, min and max, each in the metric's own shape."""
    empty = _statistics(np.empty(0))
    if metric.shape in ("number", "flag"):
        return _statistics(table.solved_numbers(key, metric)[:, 0])
    if metric.shape == "list":
        entries = [_statistics(column) for column in table.solved_numbers(key, metric).T]
        return {name: [entry[name] for entry in entries] or None for name in empty}
    if metric.shape == "map":
        named = {
            n: _statistics(table.solved_numbers(key, metric, n)[:, 0])
            for n in table.entry_names(key, metric)
        }
        return {name: {n: entry[name] for n, entry in named.items()} or None for name in empty}
    return empty


def _watched_columns(
    spec: Spec, stage: str | None, table: MetricTable, excess: Array
) -> dict[str, Array]:
    """Return the margin to the nearest limit, and the metrics that the objective names, or all."""
    criteria = spec.criteria(stage)
    columns = {name: column for name, _, column in MetricLayout(spec.graph, stage).columns(table)}
    named = criteria.named_columns(columns)
    watched = {name: columns[name] for name in named} or columns
    if criteria.nominal().limits:
        return {MARGIN: np.where(abs(excess) < 1e6, excess, np.nan)} | watched
    return watched


def _variance_shares(paths: list[str], errors: list[Array], column: Array) -> list[dict[str, Any]]:
    """Return the share of a metric's variance that each dimension explains alone, largest first.

    Each dimension enters a least-squares fit by its error and the square of it, since at an
    optimum the slope is zero. What the shares leave over is the residual of that fit.
    """
    rows = np.flatnonzero(~np.isnan(column))[:_FITTED_SAMPLES]
    if len(rows) < 4 * len(paths) + 4:
        return []
    values = column[rows] - column[rows].mean()
    if values.std() <= 1e-12 * abs(column[rows]).max():
        return []
    scaled = np.array([error[rows] / (error[rows].std() or 1) for error in errors])
    basis = np.stack([scaled, scaled**2], axis=1)
    basis -= basis.mean(axis=2, keepdims=True)
    flat = basis.reshape(-1, len(rows))
    weights = np.linalg.lstsq(flat @ flat.T, flat @ values)[0].reshape(-1, 2, 1)
    shares = np.minimum((weights * basis).sum(axis=1).var(axis=1) / values.var(), 1)
    order = np.argsort(-shares, kind="stable")
    return [{"path": paths[i], "share": float(shares[i])} for i in order]
