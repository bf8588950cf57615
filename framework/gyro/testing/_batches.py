"""Checks that `solve_batch` agrees with `solve`, on variants of one design."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gyro import kinds, units
from gyro._errors import GyroError, PluginError
from gyro._interfaces import Solver
from gyro._solution import Batch
from gyro._spec.cells import Cell, Design
from gyro._spec.formulas import Amount
from gyro._spec.nodes import Node, join_path, replaced
from gyro._spec.reader import Slot
from gyro._spec.spec import load_spec
from gyro._study.solving import solve_design
from gyro.numerics import Array
from gyro.testing._rules import require, require_same

# Each quantity is scaled by these factors. The last is meant to give a design that `check`
# refuses, such as one below cutoff.
_FACTORS = np.array([1.0, 1.02, 0.9, 0.1])
_MOST_PATHS = 16
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12
Metrics = dict[str, Any] | None


@attrs.frozen
class _Variants:
    """A design, and its quantities by path."""

    cell: Cell
    design: Design
    slots: Mapping[str, Slot]

    def batch(self, varied: Mapping[str, Array]) -> list[Metrics] | None:
        """Return each row's metrics from `solve_batch`, None standing for an error."""
        solver, size = self.design.solver, len(next(iter(varied.values())))
        batch = solver.solve_batch(*self.design.inputs, {p: v.copy() for p, v in varied.items()})
        if batch is None:
            return None
        _check_shapes(solver, batch, size)
        return [None if row in batch.errors else _row(solver, batch, row) for row in range(size)]

    def single(self, values: Mapping[str, float]) -> Metrics:
        """Return the metrics of one variant from `solve`, or None if it has no answer."""
        tree = self.cell.tree
        for path, value in values.items():
            slot = self.slots[path]
            dimension = units.parse_unit(getattr(slot.kind, "unit", "")).dimension
            tree = replaced(tree, slot.place.address, Node(Amount(value, dimension)))
        try:
            return dict(solve_design(self.cell.build(tree, {})).metrics)
        except PluginError:
            raise
        except GyroError:
            return None

    def agree(self, varied: Mapping[str, Array]) -> bool:
        """Compare the two forms; return False if the solver declines the batch."""
        rows = self.batch(varied)
        for row, batched in enumerate(rows or ()):
            values = {path: float(column[row]) for path, column in varied.items()}
            alone = self.batch({path: column[row : row + 1] for path, column in varied.items()})
            _compare(batched, self.single(values), f"differs in solve_batch from solve at {values}")
            if alone:
                _compare(
                    batched, alone[0], f"lets other rows of a batch change the one at {values}"
                )
        return rows is not None


def _compare(one: Metrics, other: Metrics, breach: str) -> None:
    require((one is None) == (other is None), f"{breach}: only one of the two gives an error")
    require_same(one or {}, other or {}, breach, _RELATIVE, _ABSOLUTE)


def _check_shapes(solver: Solver, batch: Batch, size: int) -> None:
    require(isinstance(batch, Batch), "must return a gyro.Batch or None from solve_batch")
    for name, values in batch.metrics.items():
        shape = solver.metrics[name].shape if name in solver.metrics else "undeclared"
        require(
            np.shape(values)[:1] == (size,)
            and np.ndim(values) == {"number": 1, "flag": 1, "list": 2}.get(shape),
            f"returns the shape {np.shape(values)} for the {shape} metric '{name}' in a batch "
            f"of {size} rows",
        )
    rows = {*batch.errors, *batch.warnings}
    require(rows <= set(range(size)), "reports on a row that is not in the batch")


def _row(solver: Solver, batch: Batch, row: int) -> dict[str, Any]:
    metrics: dict[str, Any] = dict.fromkeys(solver.metrics)
    for name, column in batch.metrics.items():
        entries = [x if math.isfinite(x) else None for x in map(float, np.ravel(column[row]))]
        if any(entry is not None for entry in entries):
            metrics[name] = entries if np.ndim(column) == 2 else entries[0]
    return metrics


def _column(slot: Slot) -> Array:
    kind: Any = slot.kind
    values = slot.value * _FACTORS
    return np.where(kind.holds(values), values, slot.value)


def check_batches(solver: Solver, geometry: Any, modes: Any) -> None:
    """Vary each quantity of a design in turn, and then all those that the solver takes."""
    spec = load_spec({"solver": solver, "geometry": geometry, "modes": modes}, {})
    (checked_cell,) = spec.graph.checked
    design = checked_cell.cell.build(checked_cell.cell.tree, {})
    # A part that provides another object is never batched: its paths mean nothing to the solver.
    hidden = [
        n for n in ("geometry", "modes") if getattr(design, n) is not getattr(design, f"given_{n}")
    ]
    found = [
        slot
        for path, slot in checked_cell.slots.items()
        if isinstance(slot.kind, kinds.Quantity) and slot.value and path[0] not in hidden
    ]
    chosen = found[:: math.ceil(len(found) / _MOST_PATHS) or 1]
    slots = {join_path(slot.place.path): slot for slot in chosen}
    variants = _Variants(checked_cell.cell, design, slots)
    require(
        solver.solve_batch(*variants.design.inputs, {"geometry.unheard_of": np.ones(2)}) is None,
        "must return None from solve_batch for a path that it does not know",
    )
    columns = {path: _column(slot) for path, slot in slots.items()}
    taken = {path: column for path, column in columns.items() if variants.agree({path: column})}
    if len(taken) > 1:
        variants.agree(taken)
