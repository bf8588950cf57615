"""Solves variants of a spec's design: in batches where the solver can, else row by row."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from gyro import kinds, units
from gyro._errors import GyroError, InputError, PluginError
from gyro._interfaces import Solver
from gyro._registry import blaming, plugin_label
from gyro._solution import Batch, Solution
from gyro._spec.cells import Design
from gyro._spec.formulas import Amount, is_formula
from gyro._spec.graph import CellGraph
from gyro._spec.nodes import Node, Shift, join_path, node_at, replaced
from gyro._spec.reader import Slot
from gyro._spec.variables import Placement, Variable
from gyro._study.solving import Answers, CellSolver, Solved, reason
from gyro._study.table import MetricTable, column_key, make_column
from gyro._warnings import placed
from gyro.numerics import Array

_UNKNOWN_COST = 0.05
_ROW_OVERHEAD = 2e-4


@attrs.frozen(eq=False)
class Change:
    """What one column of values does to the design.

    It sets a variable or, if `error` is true, adds a manufacturing error to it.
    """

    variable: Variable
    error: bool = False
    relative: bool = False

    def applied(self, tree: Node, placement: Placement, value: Any) -> Node:
        """Return the spec's tree with this change made.

        `value` is one row's value, or a whole column when formulas are evaluated for a batch.
        """
        slot, address = placement.slot, placement.slot.place.address
        if isinstance(value, Node):
            return replaced(tree, address, value)
        dimension = units.parse_unit(self.variable.unit).dimension
        current = node_at(tree, address)
        if current is None or current.value is None:
            current = slot.node or tree.holding("")
        if isinstance(current.value, str) and not is_formula(current.value) and self.error:
            current = current.holding(Amount(slot.value / slot.place.scale, dimension))
        if not self.relative:
            value = value * placement.written_scale
        new = Shift(current, value, self.relative) if self.error else Amount(value, dimension)
        return replaced(tree, address, current.holding(new))


@attrs.frozen(eq=False)
class BatchPlan:
    """A checked design of a cell, and the quantities in it that differ by row."""

    design: Design
    slots: tuple[Slot, ...]


@attrs.frozen(eq=False)
class Evaluator:
    """A study's function from columns of values to a MetricTable. It is sent whole to each worker.

    `cells` are those that the changes reach. `fixed` holds the answers of the other cells, and
    `batched` the plan of each cell that may be solved in one call.
    """

    graph: CellGraph
    changes: tuple[Change, ...]
    cells: tuple[int, ...]
    fixed: Mapping[int, Solution | GyroError]
    batched: Mapping[int, BatchPlan]
    cost: float
    chain_length: int

    @classmethod
    def prepare(
        cls,
        graph: CellGraph,
        changes: Sequence[Change],
        stage: str | None,
        nominal: Answers,
        trials: Sequence[Sequence[Any]] = (),
        first_pair: Sequence[Sequence[Any]] = (),
    ) -> "Evaluator":
        """Plan to evaluate a stage's cells, or all, given the unchanged design's answers.

        Where that design has no answer, one of the rows in `trials` shows what a solve costs.
        For a sweep, `first_pair` holds its first two rows, to see what a warm start would gain.
        """
        wanted = graph.cells_of(stage)
        touched = {each.cell for change in changes for each in change.variable.placements}
        fed = set()
        for index in wanted:
            if touched & set(graph.feeders(index).values()):
                touched.add(index)
                fed |= {index, *graph.feeders(index).values()}
        fixed: dict[int, Solution | GyroError] = {}
        for index, answer in nominal.items():
            if index in touched:
                continue
            if not isinstance(answer, Solved) and index in wanted:
                raise answer
            fixed[index] = (
                attrs.evolve(answer.solution, fields=None) if isinstance(answer, Solved) else answer
            )
        cells = tuple(sorted(touched))
        typical = {i: _typical_design(graph, changes, i, nominal, trials) for i in cells}
        designs = {index: design for index, design in typical.items() if design}
        batched = {
            index: BatchPlan(design, slots)
            for index, design in designs.items()
            if index not in fed and type(design.solver).solve_batch is not Solver.solve_batch
            if (slots := _varied_slots(graph, changes, index)) and _reach_solver(slots, design)
        }
        costs = [_cost(designs[i], i in batched) if i in designs else _UNKNOWN_COST for i in cells]
        chain = max(_chain_length(graph, changes, index, nominal, first_pair) for index in cells)
        return cls(graph, tuple(changes), cells, fixed, batched, sum(costs), chain)

    @property
    def constants(self) -> dict[str, Any]:
        return {
            column_key(index, name): value
            for index, answer in self.fixed.items()
            if isinstance(answer, Solution)
            for name, value in answer.metrics.items()
        }

    def evaluate(self, columns: Sequence[np.ndarray]) -> MetricTable:
        """Return the answers for one column of values per change."""
        table = MetricTable(len(columns[0]))
        by_row = [
            index
            for index in self.cells
            if index not in self.batched or not self._solve_batch(index, columns, table)
        ]
        if by_row:
            self._solve_rows(by_row, columns, table)
        return table

    def _titled(self, index: int, text: str) -> str:
        return placed(self.graph.checked[index].cell.title, text)

    def _solve_rows(
        self, cells: list[int], columns: Sequence[np.ndarray], table: MetricTable
    ) -> None:
        solver = CellSolver(chained=self.chain_length > 1)
        metrics: dict[int, list[Mapping[str, Any]]] = {index: [] for index in cells}
        for row in range(table.size):
            values = [column[row] for column in columns]
            trees = {
                index: _changed_tree(self.graph, self.changes, index, values) for index in cells
            }
            for index, answer in solver.solve(self.graph, cells, trees, self.fixed).items():
                if isinstance(answer, Solved):
                    self._warn(table, index, row, answer.solution.warnings)
                else:
                    table.errors.setdefault(row, reason(answer))
                metrics[index].append(answer.solution.metrics if isinstance(answer, Solved) else {})
        for index, rows in metrics.items():
            for name, metric in self.graph.checked[index].solver.metrics.items():
                column = make_column([row.get(name) for row in rows], metric)
                table.columns[column_key(index, name)] = column

    def _warn(self, table: MetricTable, index: int, row: int, notes: Sequence[str]) -> None:
        if notes:
            table.warnings.setdefault(row, []).extend(self._titled(index, note) for note in notes)

    def _solve_batch(self, index: int, columns: Sequence[np.ndarray], table: MetricTable) -> bool:
        if any(
            column.dtype == object and any(p.cell == index for p in change.variable.placements)
            for change, column in zip(self.changes, columns, strict=True)
        ):
            return False
        plan, tree = self.batched[index], _changed_tree(self.graph, self.changes, index, columns)
        earlier = self.graph.earlier(index, dict(self.fixed))
        references = self.graph.checked[index].cell.reader(tree, earlier, record=False).references
        design, arrays = plan.design, {}
        errors: dict[int, str] = {}
        for slot in plan.slots:
            node = node_at(tree, slot.place.address)
            assert node is not None
            values = references.node_amount(node, "").value * slot.place.scale
            path = join_path(slot.place.path)
            arrays[path] = _within_range(slot, path, np.broadcast_to(values, table.size), errors)
        with blaming(design.solver):
            batch = design.solver.solve_batch(*design.inputs, arrays)
            if batch is None:
                return False
            errors = dict(batch.errors) | errors
            for key, column in _batch_columns(design.solver, batch, index, table.size).items():
                column[list(errors)] = np.nan
                table.columns[key] = column
        for row, text in errors.items():
            table.errors.setdefault(int(row), self._titled(index, text))
        for row, notes in batch.warnings.items():
            self._warn(table, index, int(row), notes)
        return True


def _changed_tree(
    graph: CellGraph, changes: Sequence[Change], index: int, values: Sequence[Any]
) -> Node:
    tree = graph.checked[index].cell.tree
    for change, value in zip(changes, values, strict=True):
        for placement in change.variable.placements:
            if placement.cell == index:
                tree = change.applied(tree, placement, value)
    return tree


def _typical_design(
    graph: CellGraph,
    changes: Sequence[Change],
    index: int,
    nominal: Answers,
    trials: Sequence[Sequence[Any]],
) -> Design | None:
    """Return a cell's nominal design, or else the first trial design that its solver accepts."""
    if isinstance(own := nominal[index], Solved):
        return own.design
    return next(_accepted_designs(graph, changes, index, nominal, trials), None)


def _accepted_designs(
    graph: CellGraph,
    changes: Sequence[Change],
    index: int,
    nominal: Answers,
    rows: Sequence[Sequence[Any]],
) -> Iterator[Design]:
    """Yield a cell's design for each row that its solver accepts.

    Inputs from earlier stages are those of the nominal design.
    """
    solved = {i: answer.solution for i, answer in nominal.items() if isinstance(answer, Solved)}
    if set(graph.feeders(index).values()) <= solved.keys():
        cell, earlier = graph.checked[index].cell, graph.earlier(index, solved)
        for values in rows:
            with contextlib.suppress(GyroError):
                yield cell.build(_changed_tree(graph, changes, index, values), earlier)


def _chain_length(
    graph: CellGraph,
    changes: Sequence[Change],
    index: int,
    nominal: Answers,
    first_pair: Sequence[Sequence[Any]],
) -> int:
    """Return how many consecutive points to solve on one worker, each warm-started by the last."""
    solver = graph.checked[index].solver
    if len(first_pair) < 2 or solver.chain_length == 1:
        return 1
    if solver.chain_needs_same_geometry:
        pair = list(_accepted_designs(graph, changes, index, nominal, first_pair))
        if len(pair) == 2 and pair[0].inputs != pair[1].inputs:
            return 1
    return solver.chain_length


def _varied_slots(graph: CellGraph, changes: Sequence[Change], index: int) -> tuple[Slot, ...]:
    """Return the slots of a cell that the changes affect, or none if it cannot be batched.

    A batch can vary only numeric quantities.
    """
    checked_cell = graph.checked[index]
    own = [p for change in changes for p in change.variable.placements if p.cell == index]
    slots = {p.slot.place.path: p.slot for p in own if p.parameter is None}
    if parameters := {p.parameter for p in own} - {None}:
        references = checked_cell.cell.reader(checked_cell.cell.tree, {}, record=False).references
        for path, slot in checked_cell.slots.items():
            formula = path[0] != "parameters" and slot.node and is_formula(slot.node.value)
            if slot.node and formula and references.parameters_in(slot.node) & parameters:
                slots[path] = slot
        # If the whole solver is a `${parameter}`, its keys have no nodes here to vary.
        if (solver := checked_cell.cell.tree.get("solver")) and is_formula(solver.value):
            return ()
    plain = all(isinstance(slot.kind, kinds.Quantity) for slot in slots.values())
    return tuple(slots.values()) if plain else ()


def _reach_solver(slots: Sequence[Slot], design: Design) -> bool:
    """Return whether the solver receives the very parts whose keys vary.

    If a part provides another object in its place, the solver cannot interpret that part's paths.
    """
    sections = {str(slot.place.path[0]) for slot in slots} - {"solver"}
    return all(getattr(design, name) is getattr(design, f"given_{name}") for name in sections)


def _cost(design: Design, batched: bool) -> float:
    with blaming(design.solver):
        return max(float(design.solver.cost(*design.inputs)), 1e-7 if batched else _ROW_OVERHEAD)


def _within_range(slot: Slot, path: str, values: Array, errors: dict[int, str]) -> Array:
    """Record an error for each value out of its key's range, and replace it by a valid one.

    The solver can then take the whole batch. Those rows are reported as failed.
    """
    kind: Any = slot.kind
    inside = kind.holds(values)
    if inside.all():
        return np.array(values)
    for row in np.flatnonzero(~inside):
        try:
            kind.convert(values[row])
        except InputError as error:
            errors.setdefault(int(row), f"{path}: {error}")
    edges = [
        edge for edge in (kind.above, kind.at_least, kind.below, kind.at_most) if edge is not None
    ]
    guesses = [
        slot.value,
        *values[inside][:1],
        np.mean(edges or [0]),
        *(e + 1 for e in edges),
        -1e9,
    ]
    return np.where(
        inside, values, next(g for g in guesses if isinstance(g, float) and kind.holds(g))
    )


def _batch_columns(solver: Solver, batch: Batch, index: int, size: int) -> dict[str, Array]:
    columns = {}
    for name, values in batch.metrics.items():
        values = np.asarray(values, dtype=float)
        shape = solver.metrics[name].shape if name in solver.metrics else "undeclared"
        if values.shape[:1] != (size,) or values.ndim != {"number": 1, "flag": 1, "list": 2}.get(
            shape
        ):
            raise PluginError(
                f"{plugin_label(solver)} returned the shape {values.shape} for the {shape} metric "
                f"'{name}' in a batch of {size} rows"
            )
        columns[column_key(index, name)] = np.where(np.isinf(values), np.nan, values)
    return columns
