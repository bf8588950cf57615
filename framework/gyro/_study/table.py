"""The answers for many designs, held by column so that a million rows stay small."""

import base64
import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from gyro._solution import Metric
from gyro._warnings import LEVELS, level
from gyro.numerics import Array


def column_key(cell: int, metric: str) -> str:
    return f"{cell}:{metric}"


def make_column(values: Sequence[Any], metric: Metric) -> np.ndarray:
    """Return floats (NaN for None) for a number or a flag, and objects for other shapes."""
    if metric.shape in ("number", "flag"):
        return np.array([math.nan if value is None else value for value in values], dtype=float)
    return np.fromiter(values, dtype=object, count=len(values))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        entries = [None if math.isnan(entry) else entry for entry in value.tolist()]
        return entries if any(entry is not None for entry in entries) else None
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    return value


@attrs.define(eq=False)
class MetricTable:
    """The metrics, errors and warnings of a study, with a row for each design.

    `columns` has no entry for a metric that is None throughout. `constants` holds the metrics of
    cells that the study does not touch.
    """

    size: int
    columns: dict[str, np.ndarray] = attrs.field(factory=dict)
    errors: dict[int, str] = attrs.field(factory=dict)
    warnings: dict[int, list[str]] = attrs.field(factory=dict)
    constants: Mapping[str, Any] = attrs.field(factory=dict)

    @property
    def failed(self) -> np.ndarray:
        mask = np.zeros(self.size, dtype=bool)
        mask[list(self.errors)] = True
        return mask

    def value(self, key: str, row: int, metric: Metric) -> Any:
        """Return one value as JSON holds it."""
        if key not in self.columns:
            return self.constants.get(key)
        value = _plain(self.columns[key][row])
        return bool(value) if metric.shape == "flag" and value is not None else value

    def _column(self, key: str, metric: Metric) -> np.ndarray:
        if key in self.columns:
            return self.columns[key]
        return make_column([self.constants.get(key)], metric)

    def entry_names(self, key: str, metric: Metric) -> list[str]:
        """Return the names that a map has in any row."""
        rows = self._column(key, metric)
        return list(dict.fromkeys(name for row in rows if isinstance(row, dict) for name in row))

    def numbers(self, key: str, metric: Metric, index: int | str | None = None) -> Array:
        """Return a metric as (rows, entries), with NaN for None and where any cell failed."""
        values = self.solved_numbers(key, metric, index)
        return np.where(self.failed[:, None], np.nan, values) if self.errors else values

    def solved_numbers(self, key: str, metric: Metric, index: int | str | None = None) -> Array:
        """Return a metric as (rows, entries), with NaN for None and where its own cell failed.

        So a tube that gives no power counts as 0 W, although the stages after it have no answer.
        A list with no value in any row has no entries.
        """
        column = self._column(key, metric)
        if metric.shape == "map":
            shares = [row.get(index, 0.0) if isinstance(row, dict) else None for row in column]
            values = np.array(shares, dtype=float)[:, None]
        elif metric.shape == "list":
            from_end = isinstance(index, int) and index < 0
            values = column if column.ndim == 2 else _padded(column, from_end)
            if isinstance(index, int):
                inside = -values.shape[1] <= index < values.shape[1]
                values = values[:, [index]] if inside else np.full((len(values), 1), np.nan)
        else:
            values = column[:, None]
        if len(values) != self.size:
            values = np.broadcast_to(values, (self.size, values.shape[1]))
        return values

    @classmethod
    def joined(cls, parts: Sequence["MetricTable"]) -> "MetricTable":
        if len(parts) == 1:
            return parts[0]
        whole = cls(0)
        for part in parts:
            whole.errors |= {whole.size + row: text for row, text in part.errors.items()}
            whole.warnings |= {whole.size + row: notes for row, notes in part.warnings.items()}
            whole.size += part.size
        for key in dict.fromkeys(key for part in parts for key in part.columns):
            whole.columns[key] = _joined_column(key, parts)
        return whole

    def to_json(self) -> dict[str, Any]:
        columns = {
            key: column.tolist() if column.dtype == object else _packed(column)
            for key, column in self.columns.items()
        }
        return {
            "size": self.size,
            "columns": columns,
            "errors": self.errors,
            "warnings": {
                row: [(level(text), text) for text in texts] for row, texts in self.warnings.items()
            },
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "MetricTable":
        size = stored["size"]
        columns = {
            key: np.fromiter(data, object, size) if isinstance(data, list) else _unpacked(data)
            for key, data in stored["columns"].items()
        }
        errors = {int(row): text for row, text in stored["errors"].items()}
        warnings = {
            int(row): [_stored_warning(entry) for entry in entries]
            for row, entries in stored["warnings"].items()
        }
        return cls(size, columns, errors, warnings)


def _stored_warning(entry: Any) -> str:
    """Read [level, text], or the bare text that a run begun with gyro 0.1.0 may hold."""
    return entry if isinstance(entry, str) else LEVELS[entry[0]](entry[1])


def _packed(column: Array) -> dict[str, Any]:
    return {
        "shape": column.shape,
        "data": base64.b64encode(column.astype("<f8").tobytes()).decode(),
    }


def _unpacked(stored: Mapping[str, Any]) -> Array:
    return np.frombuffer(base64.b64decode(stored["data"]), "<f8").reshape(stored["shape"])


def _padded(lists: np.ndarray, from_end: bool) -> Array:
    """Return lists of unequal length as one array padded with NaN, aligned left or `from_end`."""
    values = np.full((len(lists), max(len(row or ()) for row in lists)), np.nan)
    for row, entries in zip(values, lists, strict=True):
        start = len(row) - len(entries or ()) if from_end else 0
        row[start : start + len(entries or ())] = np.array(entries or (), dtype=float)
    return values


def _joined_column(key: str, parts: Sequence[MetricTable]) -> np.ndarray:
    present = [part.columns[key] for part in parts if key in part.columns]
    if all(
        column.dtype != object and column.shape[1:] == present[0].shape[1:] for column in present
    ):
        shape = present[0].shape[1:]
        return np.concatenate(
            [
                p.columns[key] if key in p.columns else np.full((p.size, *shape), np.nan)
                for p in parts
            ]
        )
    values = (_plain(v) for part in parts for v in part.columns.get(key, [None] * part.size))
    return np.fromiter(values, dtype=object)
