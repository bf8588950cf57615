"""Binds the paths of a study to the values that they name in each cell."""

import contextlib
import re
from collections.abc import Iterator
from typing import Literal

import attrs

from gyro import kinds
from gyro._errors import InputError, nearest_hint
from gyro._spec.cells import DESIGN_KEYS, Cell
from gyro._spec.checked_cell import CheckedCell
from gyro._spec.graph import CellGraph
from gyro._spec.hints import key_hint
from gyro._spec.nodes import Node, Steps, are_aliases, diameter_key, join_path, node_at, split_path
from gyro._spec.reader import Slot
from gyro.kinds import fold

Study = Literal["optimizer", "sweep", "tolerance"]
_SECTIONS: list[str | int] = [*DESIGN_KEYS, "parameters"]


@attrs.frozen(eq=False)
class Placement:
    """The slot that a variable changes in one cell. Its value is `scale` times the variable's."""

    cell: int
    slot: Slot
    scale: float

    @property
    def written_scale(self) -> float:
        return self.scale / self.slot.place.scale

    @property
    def parameter(self) -> str | None:
        """The name of the parameter, if the slot is one or lies inside one."""
        path = self.slot.place.path
        return str(path[1]) if path[0] == "parameters" else None


@attrs.frozen(eq=False)
class Variable:
    """A path of a study, bound to the values it changes. `source_path` is its place in the spec."""

    path: str
    source_path: str
    placements: tuple[Placement, ...]

    @property
    def kind(self) -> kinds.Kind:
        """The kind of its values. For an Either, this is its numeric option."""
        kind = self.placements[0].slot.kind
        if isinstance(kind, kinds.Either):
            numeric = [o for o in kind.options if isinstance(o, kinds.Quantity | kinds.Integer)]
            return numeric[0] if numeric else kind
        return kind

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.kind, kinds.Quantity | kinds.Integer)

    @property
    def unit(self) -> str:
        return getattr(self.kind, "unit", "")


@attrs.frozen
class _Reach:
    """The cells that a `stages.NAME.` or `operating_points.NAME.` prefix (`head`) selects."""

    cells: list[int]
    stage: str | None
    point: str | None = None
    head: str = ""


def bind(
    graph: CellGraph, path: str, stage: str | None, study: Study, values: Node | None = None
) -> list[Variable]:
    """Return the variable at a path of a stage or of the whole spec, then its mirror copy if any.

    A value that an operating point sets is not varied at that point, unless the path names the
    point or the study is a tolerance run. `values` is what the study gives for the path, and
    only serves to choose the hint for a misspelt path.
    """
    reach, steps = _reach(graph, split_path(path), stage)
    every_point = reach.point is not None or study == "tolerance"
    found = (_place(graph.checked[i], i, steps, every_point, values) for i in reach.cells)
    placements = [placement for placement in found if placement]
    if not placements:
        raise InputError(
            "every operating point or stage sets its own value here; name one of them, as in "
            f"operating_points.NAME.{join_path(steps)}"
        )
    first = placements[0]
    owner = reach.stage
    if (name := first.parameter) is not None:
        address = first.slot.place.path[1:]
        if not any(graph.checked[each.cell].uses_parameter(address) for each in placements):
            raise InputError("nothing uses this parameter, so varying it would change nothing")
        if owner is not None and name not in graph.checked[first.cell].cell.own_parameters:
            # A stage's sweep or tolerance run affects no later stage; its optimizer's result does.
            local = stage is not None and study != "optimizer"
            seen = graph.with_feeders(reach.cells) if local else graph.cells_of(None)
            _require_unshared(address, owner, [graph.checked[index] for index in seen])
            owner = None
    source = _source_head(graph.checked[first.cell].cell, owner, reach.point)
    copies = [twin for each in placements if (twin := _twin(graph, each))]
    return [_variable(source, reach.head, group) for group in (placements, copies) if group]


def _reach(graph: CellGraph, steps: Steps, stage: str | None) -> tuple[_Reach, Steps]:
    """Split a path into the cells that it selects and the steps inside them."""
    reach = _Reach(graph.cells_of(stage), stage)
    while (section := fold(str(steps[0]))) in ("stages", "operating_points") and steps[2:]:
        role = "stage" if section == "stages" else "point"
        names = {i: getattr(graph.checked[i].cell, role) for i in reach.cells}
        cells = [i for i, name in names.items() if name and fold(name) == fold(str(steps[1]))]
        if not cells:
            hint = nearest_hint(str(steps[1]), filter(None, names.values()))
            raise InputError(f"there is no {role} '{steps[1]}'. {hint}")
        name, steps = names[cells[0]], steps[2:]
        head = f"{reach.head}{section}.{name}."
        reach = attrs.evolve(reach, cells=cells, head=head, **{role: name})
    first_stage = graph.checked[0].cell.stage
    if reach.stage is not None or first_stage is None:
        return reach, steps
    if section != "parameters":
        example = f"stages.{first_stage}.{join_path(steps)}"
        raise InputError(f"in a spec with stages, a path names its stage, as in {example}")
    cells = [i for i in reach.cells if not graph.checked[i].cell.defines(str(steps[:2][-1]))]
    if not cells:
        example = f"stages.{first_stage}.{join_path(steps)}"
        raise InputError(f"each stage has its own parameter of this name; write {example}")
    return attrs.evolve(reach, cells=cells), steps


def _require_unshared(address: Steps, stage: str, checked: list[CheckedCell]) -> None:
    """Refuse to vary a parameter for one stage only, if another stage uses it too."""
    for other in checked:
        cell = other.cell
        if (
            cell.stage != stage
            and other.uses_parameter(address)
            and not cell.defines(str(address[0]))
        ):
            raise InputError(
                f"the stage '{cell.stage}' uses this parameter too, and would not follow; vary "
                f"parameters.{join_path(address)} in a study at the top level of the spec"
            )


def _source_head(cell: Cell, stage: str | None, point: str | None) -> str:
    in_stage = f"stages.{stage}." if stage else ""
    at_point = f"operating_points.{point}." if point else ""
    if cell.has_own_point and point:
        return f"stages.{cell.stage}.{at_point}"
    return at_point + in_stage


def _place(
    checked_cell: CheckedCell, index: int, steps: Steps, every_point: bool, values: Node | None
) -> Placement | None:
    """Return the slot that a path names in a cell; None if its operating point sets that value."""
    overridden = set() if every_point else overridden_paths(checked_cell)
    for path, scale in _walk(checked_cell, steps, values):  # noqa: B007
        if path in overridden:
            return None
    if inner := sorted(join_path(own) for own in overridden if own[: len(path)] == path):
        raise InputError(
            f"the operating point '{checked_cell.cell.point}' sets {inner[0]}, which this would "
            "undo; vary single values instead"
        )
    if (slot := checked_cell.slot(path)) is None:
        raise InputError(f"name one value in one path, as in {join_path(path)}.NAME")
    if node_at(checked_cell.cell.tree, slot.place.address[:-1]) is None:
        raise InputError(f"the spec does not give {join_path(path[:-1])}; write it out")
    return Placement(index, slot, scale)


def overridden_paths(checked_cell: CheckedCell) -> set[Steps]:
    """Return the declared paths that a cell's operating point sets, however it spells them."""
    cell, found = checked_cell.cell, set()
    for steps in map(split_path, cell.overridden):
        if fold(str(steps[0])) == "stages":
            steps = steps[2:] if fold(str(steps[1])) == fold(str(cell.stage)) else ()
        elif fold(str(steps[0])) == "parameters" and steps[1:] and cell.defines(str(steps[1])):
            steps = ()
        path: Steps = ()
        # A path that goes deeper than the slots do stands for the last slot on its way.
        with contextlib.suppress(InputError):
            for path, _ in _walk(checked_cell, steps):  # noqa: B007
                pass
        if path and (len(path) == len(steps) or not checked_cell.steps_below(path)):
            found.add(path)
    return found


def _walk(
    checked_cell: CheckedCell, steps: Steps, values: Node | None = None
) -> Iterator[tuple[Steps, float]]:
    """Yield the declared path after each step, with a scale: 0.5 if `diameter` names a radius."""
    path: Steps = ()
    scale = 1.0
    while steps:
        below = checked_cell.steps_below(path) if path else _SECTIONS
        # A key may contain a dot, as the mode TE22.6 does.
        dotted = steps[1:] and join_path(steps[:2]) in below
        step, steps = (join_path(steps[:2]), steps[2:]) if dotted else (steps[0], steps[1:])
        if below[:1] == [0] and re.fullmatch(r"-?[0-9]{1,9}", str(step)):
            step = int(step) + len(below) * (int(step) < 0)
        same = [key for key in below if key == step or _same_name(key, step)]
        halves = [key for key in below if isinstance(key, str) and are_aliases(key, str(step))]
        if not same and (not halves or path[:1] == ("parameters",)):
            raise InputError(
                _no_such_step(checked_cell, path, step, below, None if steps else values)
            )
        scale *= 1 if same else 0.5
        row = checked_cell.slots.get(path)
        if row and isinstance(row.kind, kinds.Row) and step != below[-1]:
            scale = 1.0  # in [z, diameter], z is not halved
        path = (*path, (same or halves)[0])
        yield path, scale


def _same_name(one: str | int, other: str | int) -> bool:
    return isinstance(one, str) and isinstance(other, str) and fold(one) == fold(other)


def _no_such_step(
    checked_cell: CheckedCell,
    path: Steps,
    step: str | int,
    below: list[str | int],
    values: Node | None,
) -> str:
    above = join_path(path) or "the spec"
    if not below:
        return f"{above} has no parts that a path can name; name it as a whole"
    if below[0] == 0:
        return f"{above} has the entries [0] to [{len(below) - 1}]; choose one of them"
    deeper = (
        own for own in checked_cell.slots if own[: len(path)] == path and _same_name(own[-1], step)
    )
    found = next(deeper, None)
    slots = {str(key): checked_cell.slot((*path, key)) for key in below}
    hint = key_hint(
        str(step), {key: slot.kind if slot else None for key, slot in slots.items()}, values
    )
    return f"{above} has no '{step}'. " + (f"Did you mean '{join_path(found)}'?" if found else hint)


def _twin(graph: CellGraph, placement: Placement) -> Placement | None:
    """Return the placement in the mirror copy of a list entry, if it has one."""
    path = placement.slot.place.path
    for entry, copy in (graph.twins[placement.cell] if graph.twins else {}).items():
        if path[: len(entry)] == entry:
            slot = graph.checked[placement.cell].slots[(*copy, *path[len(entry) :])]
            return attrs.evolve(placement, slot=slot)
    return None


def _variable(source: str, shown: str, placements: list[Placement]) -> Variable:
    first = placements[0]
    steps = list(first.slot.place.path)
    if first.scale != 1:
        at = max(i for i, step in enumerate(steps) if diameter_key(str(step)))
        steps[at] = str(diameter_key(str(steps[at])))
    source_path = source + join_path(first.slot.place.address)
    return Variable(shown + join_path(steps), source_path, tuple(placements))
