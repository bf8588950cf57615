"""The check of a cell before any solving: its faults, and the paths that a study may vary."""

import contextlib
import functools
from collections.abc import Mapping
from typing import Any

import attrs

from gyro import kinds, units
from gyro._errors import Fault, InputError
from gyro._plugin import ModeSet
from gyro._registry import blaming
from gyro._solution import Wave
from gyro._spec.cells import (
    Cell,
    check_design,
    place_solver_faults,
    provided,
    read_design,
    read_modes,
    stage_output,
)
from gyro._spec.formulas import is_formula
from gyro._spec.nodes import Node, Steps
from gyro._spec.reader import UNREAD, Place, Reader, Slot
from gyro._spec.references import WAVE_KEYS, EarlierStage, References, Unreadable


@attrs.frozen(eq=False)
class CheckedCell:
    """What reading a cell once, before any solving, finds out about it.

    `faults` are mistakes of writing, `refusals` the solver's objections to the design, and
    `wave_refusals` its objections to the wave that an earlier stage is expected to give.
    """

    cell: Cell
    solver: Any
    classes: tuple[type, ...]
    slots: dict[Steps, Slot]
    mirrors: list[tuple[Place, Place]]
    used_parameters: frozenset[str]
    used_stages: frozenset[str]
    faults: list[Fault]
    refusals: list[Fault]
    expected_modes: ModeSet | None = None
    wave_refusals: list[Fault] = attrs.Factory(list)

    @functools.cached_property
    def children(self) -> dict[Steps, list[str | int]]:
        """The steps that may follow each path."""
        found: dict[Steps, list[str | int]] = {}
        for path in self.slots:
            found.setdefault(path[:-1], []).append(path[-1])
        return found

    @functools.cached_property
    def solver_keys(self) -> frozenset[str]:
        """The solver's keys that have a value."""
        return frozenset(
            str(path[1])
            for path, slot in self.slots.items()
            if len(path) == 2 and path[0] == "solver" and slot.value is not None
        )

    def as_earlier(self) -> EarlierStage:
        return EarlierStage(
            self.solver, self.solver_keys, self.cell.has_own_point, self.expected_modes
        )


def check_cell(cell: Cell, earlier: Mapping[str, EarlierStage]) -> CheckedCell:
    """Read a cell, and check all that can be checked before any stage is solved."""
    reader = cell.reader(cell.tree, earlier, record=True)
    design = read_design(reader, cell.tree)
    faults, reader.faults = reader.faults, []
    if design is not None and not faults:
        check_design(reader, cell.tree, design)
    references, slots = reader.references, reader.slots or {}
    used = frozenset(references.used_parameters), frozenset(references.used_stages)
    for name, node in references.parameters.items():
        place = Place(("parameters", name), (cell.tree.key_for("parameters") or "", name))
        slots[place.path] = _parameter_slot(references, place, node)
    if (modes := cell.tree.get("modes")) and ("modes",) not in slots:
        place = Place(("modes",), (cell.tree.key_for("modes") or "",))
        slots[place.path] = Slot(place, kinds.Part(ModeSet), modes, UNREAD)
        if is_formula(modes.value) and not faults:
            slots |= _fed_slots(references, modes, slots)
    solver, classes = reader.classes.get(("solver",)), tuple(reader.classes.values())
    found = CheckedCell(cell, solver, classes, slots, reader.mirrors, *used, faults, reader.faults)
    if faults or not (solver and modes and cell.stage):
        return found
    reader = cell.reader(cell.tree, earlier, record=False)
    expected = _follow_expected_modes(reader, cell.tree, modes, solver)
    return attrs.evolve(found, expected_modes=expected, wave_refusals=reader.faults)


def _follow_expected_modes(reader: Reader, tree: Node, node: Node, solver: Any) -> ModeSet | None:
    """Check the wave that a stage is expected to get, and return what it is expected to give."""
    modes = read_modes(reader, node, Place(("modes",), ("modes",)))[0]
    is_fed = modes is UNREAD
    with contextlib.suppress(Unreadable):
        if (output := stage_output(reader.references, node)) and output.cls is Wave:
            modes = reader.references.earlier[output.stage].expected_modes or UNREAD
    given = provided(reader, tree, solver, "modes", modes)
    if given is UNREAD:
        return None
    try:
        with blaming(solver):
            if is_fed:
                solver.check_expected_modes(given)
            return solver.expected_modes(given)
    except InputError as error:
        place_solver_faults(reader, tree, error)
        return None


def _fed_slots(references: References, modes: Node, slots: dict[Steps, Slot]) -> dict[Steps, Slot]:
    """Give the solver keys that a wave fills their formulas, so that errors can be added."""
    with contextlib.suppress(Unreadable):
        output = stage_output(references, modes)
        if output and output.cls is Wave:
            return {
                path: attrs.evolve(slot, node=modes.holding(f"${{{output.stage}.output.{name}}}"))
                for name in WAVE_KEYS
                if (slot := slots.get(path := ("solver", name))) and slot.node is None
            }
    return {}


def _parameter_slot(references: References, place: Place, node: Node) -> Slot:
    try:
        amount = references.parameter_amount(str(place.path[1]))
    except (InputError, Unreadable):
        return Slot(place, kinds.Text(), node, None)
    return Slot(place, kinds.Quantity(units.si_unit(amount.dimension)), node, amount.value)
