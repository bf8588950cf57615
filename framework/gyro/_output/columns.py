"""A result's studies and figures as flat tables: a mapping from headings to arrays of one length.

Numbers are in SI units, and NaN where there is none.
"""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gyro._output.csv_files import figure_rows, uncell
from gyro._output.exhibits import Exhibits
from gyro._spec.nodes import join_path
from gyro._study.rows import MetricLayout, Rows, parameter_value
from gyro._study.runner import Run
from gyro._study.table import MetricTable

Columns: TypeAlias = dict[str, np.ndarray]


def _column(values: Sequence[Any]) -> np.ndarray:
    if any(isinstance(value, str) for value in values):
        return np.array(values, dtype=object)
    return np.array([math.nan if value is None else value for value in values])


def sweep_columns(sweep: Rows) -> Columns:
    """Return a sweep that is still in memory."""
    parameters = {
        variable.path: _column([parameter_value(variable, value) for value in values])
        for variable, values in zip(sweep.variables, sweep.values, strict=True)
    }
    return parameters | _answers(sweep.layout, sweep.table, sweep.feasible)


def sample_columns(run: Run, stage: str | None) -> Columns:
    """Return the samples of a tolerance run: each dimension as made, and its deviation."""
    tolerance, sampled = run.spec.scopes[stage].tolerance, run.scopes[stage].sampled
    assert tolerance is not None and sampled is not None
    made, deviations = {}, {}
    for scatter, errors in zip(tolerance.scatters, sampled.errors, strict=True):
        variable = scatter.variable
        deviations[f"deviation.{variable.path}"] = errors.copy()
        # Operating points may differ in it, and an earlier stage may give it.
        values = {each.slot.value for each in variable.placements}
        if len(values) == 1 and isinstance(value := values.pop(), float):
            nominal = value / variable.placements[0].scale
            made[variable.path] = nominal + errors * (nominal if scatter.relative else 1)
    layout = MetricLayout(run.spec.graph, stage)
    return made | deviations | _answers(layout, sampled.table, sampled.feasible)


def _answers(layout: MetricLayout, table: MetricTable, feasible: np.ndarray) -> Columns:
    columns = {
        name: column.astype(bool if metric.shape == "flag" and np.isfinite(column).all() else float)
        for name, metric, column in layout.columns(table)
    }
    rows = range(table.size)
    for place, key, metric in layout.metrics():
        if metric.shape == "text" and any(texts := [table.value(key, r, metric) for r in rows]):
            columns[join_path(place)] = _column(texts)
    errors = [table.errors.get(row, "") for row in rows]
    warnings = ["" if errors[row] else " ".join(table.warnings.get(row, ())) for row in rows]
    return columns | {
        "feasible": feasible.copy(),
        "error": _column(errors),
        "warnings": _column(warnings),
    }


def point_columns(points: Sequence[Mapping[str, Any]], units: Mapping[str, Any]) -> Columns:
    """Return the JSON of designs, or of a stored sweep."""
    columns = {
        parameter["path"]: _column([point["parameters"][i]["value"] for point in points])
        for i, parameter in enumerate(points[0]["parameters"])
    }
    columns |= flat_metrics([point["metrics"] for point in points], units)
    if "yield" in points[0]:
        columns["yield"] = _column([point["yield"] for point in points])
    return columns | {
        "feasible": _column([point["feasible"] for point in points]),
        "error": _column([point.get("error", "") for point in points]),
        "warnings": _column([" ".join(point.get("warnings", ())) for point in points]),
    }


def flat_metrics(rows: Sequence[Any], units: Any, name: str = "") -> Columns:
    """Return a column for each number, flag and text in the same metric of several designs.

    `units` is nested as the metrics are. Matrices and tables are left out.
    """
    given = [row for row in rows if row is not None]
    if not given:
        return {}
    inner: Iterable[tuple[str, list[Any], Any]]
    if isinstance(given[0], Mapping):
        is_map = isinstance(units, str)  # in which an absent name counts as 0
        inner = (
            (
                f"{name}.{key}" if name else key,
                [None if row is None else row.get(key, 0.0 if is_map else None) for row in rows],
                units if is_map else units[key],
            )
            for key in dict.fromkeys(key for row in given for key in row)
        )
    elif isinstance(given[0], list | tuple):
        if any(isinstance(entry, list | tuple | Mapping) for row in given for entry in row):
            return {}
        inner = (
            (f"{name}[{i}]", [row[i] if i < len(row or ()) else None for row in rows], units)
            for i in range(max(map(len, given)))
        )
    else:
        return {name: _column(rows)}
    return {
        heading: column
        for label, values, unit in inner
        for heading, column in flat_metrics(values, unit, label).items()
    }


def _by_heading(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Columns:
    cells = list(zip(*rows, strict=True)) or [()] * len(header)
    columns: Columns = {}
    for heading, values in zip(header, cells, strict=True):
        while heading in columns:
            heading += "'"
        columns[heading] = _column(values)
    return columns


def figure_columns(run: Run) -> Iterator[tuple[str, Columns]]:
    """Yield what a results folder's curves/ would hold, by the names of its files."""
    for exhibits in Exhibits.of(run).figures.values():
        for exhibit in exhibits:
            if exhibit.has_own_data:
                yield exhibit.name, _by_heading(*figure_rows(exhibit.figure))


def stored_figure_columns(folder: Path) -> Iterator[tuple[str, Columns]]:
    """Yield the same from a results folder."""
    for path in sorted(folder.glob("curves/*.csv")):
        with path.open(encoding="utf-8", newline="") as file:
            header, *rows = csv.reader(file)
        # A label stays text, even if it reads like a number.
        labels = [heading in ("curve", "label") for heading in header]
        cells = (map(uncell, row, labels) for row in rows)
        yield path.stem, _by_heading([uncell(heading, True) for heading in header], cells)
