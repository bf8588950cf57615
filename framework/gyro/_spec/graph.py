"""All the cells of a spec, and which of them use the results of which."""

from collections.abc import Iterable, Sequence

import attrs

from gyro._errors import Fault
from gyro._spec.cells import Cell, read_design
from gyro._spec.checked_cell import CheckedCell, check_cell
from gyro._spec.nodes import Node, Parameters, Steps, node_at, replaced
from gyro._spec.references import EarlierStage


@attrs.frozen(eq=False)
class CellGraph:
    """The checked cells. In an unfolded graph, `twins` pairs each mirrored entry with its copy."""

    checked: Sequence[CheckedCell]
    twins: Sequence[dict[Steps, Steps]] = ()

    @classmethod
    def of(cls, cells: Sequence[Cell], twins: Sequence[dict[Steps, Steps]] = ()) -> "CellGraph":
        checked: list[CheckedCell] = []
        for cell in cells:
            checked.append(check_cell(cell, _stages_before(cell, checked)))
        return cls(checked, twins)

    @property
    def faults(self) -> list[Fault]:
        return [fault for each in self.checked for fault in each.faults]

    def faults_with(self, index: int, tree: Node) -> list[Fault]:
        """Return the errors found by reading a changed copy of a cell's tree."""
        cell = self.checked[index].cell
        reader = cell.reader(tree, _stages_before(cell, self.checked[:index]), record=False)
        read_design(reader, tree)
        return reader.faults

    def feeders(self, index: int) -> dict[str, int]:
        """Return the cells, by stage, whose results a cell uses."""
        own = self.checked[index]
        if not own.used_stages:
            return {}
        return {
            str(other.cell.stage): position
            for position, other in enumerate(self.checked[:index])
            if other.cell.stage in own.used_stages and _comes_before(other.cell, own.cell)
        }

    def with_feeders(self, cells: Iterable[int]) -> list[int]:
        """Return these cells and all whose results they use, in the order of solving."""
        needed = set(cells)
        for index in reversed(range(len(self.checked))):
            if index in needed:
                needed |= set(self.feeders(index).values())
        return sorted(needed)

    def earlier(self, index: int, solutions: dict) -> dict[str, EarlierStage]:
        return {
            name: attrs.evolve(self.checked[position].as_earlier(), solution=solutions[position])
            for name, position in self.feeders(index).items()
        }

    def cells_of(self, stage: str | None) -> list[int]:
        """Return the cells of a stage, or all of them."""
        return [i for i, each in enumerate(self.checked) if stage in (None, each.cell.stage)]

    def unfolded(self) -> "CellGraph":
        """Return the graph with each mirrored list written out, so that its copies can differ."""
        cells, twins = [], []
        for each in self.checked:
            tree, pairs = each.cell.tree, {}
            for entries, flag in each.mirrors:
                node = node_at(tree, entries.address)
                node = node and Parameters.of(tree).expanded(node)
                if node is None or not isinstance(node.value, list):
                    continue
                half = node.value
                tree = replaced(tree, entries.address, node.holding(half + half[-2::-1]))
                tree = replaced(tree, flag.address, node.holding("false"))
                for i in range(len(half) - 1):
                    pairs[(*entries.path, i)] = (*entries.path, 2 * len(half) - 2 - i)
            cells.append(attrs.evolve(each.cell, tree=tree))
            twins.append(pairs)
        return CellGraph.of(cells, twins) if any(twins) else self


def _stages_before(cell: Cell, checked: Sequence[CheckedCell]) -> dict[str, EarlierStage]:
    return {str(s.cell.stage): s.as_earlier() for s in checked if _comes_before(s.cell, cell)}


def _comes_before(one: Cell, other: Cell) -> bool:
    same_point = one.point == other.point or one.has_own_point or other.has_own_point
    return one.stage != other.stage and same_point
