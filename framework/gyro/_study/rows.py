"""A study's table as the JSON rows of a result."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, overload

import attrs
import numpy as np

from gyro import kinds
from gyro._solution import Metric
from gyro._spec.cells import short_form_kind
from gyro._spec.graph import CellGraph
from gyro._spec.nodes import Node, join_path
from gyro._spec.variables import Variable
from gyro._spec.yaml_writer import write_inline
from gyro._study.table import MetricTable, column_key


@attrs.frozen(eq=False)
class MetricLayout:
    """Where each metric stands in the result of a stage, or of the whole spec."""

    graph: CellGraph
    stage: str | None

    def metrics(self) -> Iterator[tuple[tuple[str, ...], str, Metric]]:
        """Yield each metric's place, column key and declaration."""
        for index in self.graph.cells_of(self.stage):
            checked_cell = self.graph.checked[index]
            for name, metric in checked_cell.solver.metrics.items():
                yield (
                    (*checked_cell.cell.nest_within(self.stage), name),
                    column_key(index, name),
                    metric,
                )

    def nested(self, value: Callable[[str, Metric], Any]) -> dict[str, Any]:
        """Return a mapping of the shape of `metrics`, holding `value` of each column."""
        whole: dict[str, Any] = {}
        for place, key, metric in self.metrics():
            inner = whole
            for step in place[:-1]:
                inner = inner.setdefault(step, {})
            inner[place[-1]] = value(key, metric)
        return whole

    def row(self, table: MetricTable, row: int) -> dict[str, Any] | None:
        if row in table.errors:
            return None
        return self.nested(lambda key, metric: table.value(key, row, metric))

    def columns(self, table: MetricTable) -> Iterator[tuple[str, Metric, np.ndarray]]:
        """Yield every number that has a value in some row: its name, its metric and its column."""
        for place, key, metric in self.metrics():
            name = join_path(place)
            if metric.shape == "map":
                entries = table.entry_names(key, metric)
                found = {f"{name}.{e}": table.solved_numbers(key, metric, e)[:, 0] for e in entries}
            elif metric.shape == "list":
                found = {
                    f"{name}[{i}]": c for i, c in enumerate(table.solved_numbers(key, metric).T)
                }
            elif metric.shape in ("number", "flag"):
                found = {name: table.solved_numbers(key, metric)[:, 0]}
            else:
                continue
            yield from ((label, metric, c) for label, c in found.items() if not np.isnan(c).all())


def parameter_value(variable: Variable, value: Any) -> Any:
    """Return a variable's value as JSON holds it: a number in SI, a flag, or text."""
    if not isinstance(value, Node):
        return int(value) if isinstance(variable.kind, kinds.Integer) else float(value)
    is_modes = variable.placements[0].slot.place.path == ("modes",)
    kind = short_form_kind() if is_modes else variable.kind
    options = kind.options if isinstance(kind, kinds.Either) else (kind,)
    if isinstance(value.value, str) and "${" not in value.value:
        if isinstance(kind, kinds.Flag | kinds.Choice):
            return kind.convert(value.value)
        for option in options:
            if isinstance(option, kinds.Parsed):
                return str(option.convert(value.value))
    return write_inline(value)


@attrs.frozen(eq=False, repr=False)
class Rows(Sequence[dict[str, Any]]):
    """A sequence of `{parameters, metrics, feasible}`, each built from the table on demand."""

    layout: MetricLayout
    variables: Sequence[Variable]
    values: Sequence[np.ndarray]
    table: MetricTable
    feasible: np.ndarray

    def __len__(self) -> int:
        return self.table.size

    def __repr__(self) -> str:
        return f"<{len(self)} points>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...

    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Any]]: ...

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        row = range(len(self))[index]
        entry: dict[str, Any] = {
            "parameters": [
                {"path": variable.path, "value": parameter_value(variable, values[row])}
                for variable, values in zip(self.variables, self.values, strict=True)
            ],
            "metrics": self.layout.row(self.table, row),
            "feasible": bool(self.feasible[row]),
        }
        if row in self.table.errors:
            entry["error"] = self.table.errors[row]
        elif row in self.table.warnings:
            entry["warnings"] = list(self.table.warnings[row])
        return entry
