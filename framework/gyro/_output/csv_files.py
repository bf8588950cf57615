"""Figures and studies as CSV, in SI units. Text stays text in a spreadsheet."""

import contextlib
import csv
import io
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from gyro._spec.nodes import join_path
from gyro._study.rows import Rows, parameter_value
from gyro.figures import Axis, Bars, Figure, Map, Plot

_WORDS = {"": None, "true": True, "false": False}


def _cell(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str):
        # A spreadsheet would run what starts like a formula.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None or not math.isfinite(value) else value


def uncell(cell: str, is_text: bool) -> Any:
    """Return the value that a cell of these files stands for."""
    if not is_text:
        if cell in _WORDS:
            return _WORDS[cell]
        with contextlib.suppress(ValueError):
            return float(cell)
    return cell[1:] if _cell(cell[1:]) == cell != "" else cell


def _lines(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    remaining = itertools.chain([header], rows)
    while block := list(itertools.islice(remaining, 1000)):
        text = io.StringIO()
        csv.writer(text).writerows(map(_cell, row) for row in block)
        yield text.getvalue()


def _heading(axis: Axis) -> str:
    return f"{axis.label} ({axis.unit})" if axis.unit else axis.label


def _floats(values: Any) -> list[float]:
    return np.asarray(values, dtype=float).ravel().tolist()


def figure_csv(figure: Figure) -> Iterator[str]:
    """Return a figure's data with one observation on each line."""
    return _lines(*figure_rows(figure))


def figure_rows(figure: Figure) -> tuple[list[str], Iterable[Iterable[Any]]]:
    """Return the headings of a figure's data, and a row for each observation."""
    if isinstance(figure, Plot):
        points = (
            (curve.label, x, y)
            for curve in figure.curves
            for x, y in zip(_floats(curve.x), _floats(curve.y), strict=True)
        )
        return ["curve", _heading(figure.x), _heading(figure.y)], points
    if isinstance(figure, Map):
        places = itertools.product(_floats(figure.ys), _floats(figure.xs))
        cells = ((x, y, v) for (y, x), v in zip(places, _floats(figure.values), strict=True))
        return [_heading(axis) for axis in (figure.x, figure.y, figure.colour)], cells
    if isinstance(figure, Bars):
        bars = zip(figure.labels, _floats(figure.values), strict=True)
        return ["label", _heading(figure.axis)], bars
    return [_heading(axis) for axis in figure.columns], figure.rows


def sweep_csv(sweep: Rows) -> Iterator[str]:
    """Return one line for each point: its parameters, its metrics and its verdict."""
    table = sweep.table
    numbers = list(sweep.layout.columns(table))
    texts = [
        (p, key, metric) for p, key, metric in sweep.layout.metrics() if metric.shape == "text"
    ]
    header = [_heading(Axis(variable.path, variable.unit)) for variable in sweep.variables]
    header += [_heading(Axis(name, metric.unit)) for name, metric, _ in numbers]
    header += [join_path(place) for place, _, _ in texts]

    def line(row: int) -> Iterator[Any]:
        for variable, values in zip(sweep.variables, sweep.values, strict=True):
            yield parameter_value(variable, values[row])
        for _, metric, column in numbers:
            value = float(column[row])
            yield bool(value) if metric.shape == "flag" and not math.isnan(value) else value
        yield from (table.value(key, row, metric) for _, key, metric in texts)
        yield bool(sweep.feasible[row])
        yield table.errors.get(row, "")
        yield "" if row in table.errors else " ".join(table.warnings.get(row, ()))

    return _lines([*header, "feasible", "error", "warnings"], map(line, range(table.size)))
