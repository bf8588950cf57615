"""Checks a cell before any solving, and records its errors and the values that paths can name."""

import contextlib
import functools
from collections.abc import Mapping
from typing import Any

import attrs

from gyro import kinds, units
from gyro._errors import Fault, InputError
from gyro._plugin import ModeSet
from gyro._registry import blaming
from gyro._solution import FileReading, Wave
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
from gyro._spec.nodes import Node, Steps, join_path, overlap
from gyro._spec.reader import UNREAD, Place, Reader, Slot
from gyro._spec.references import WAVE_KEYS, EarlierStage, References, Unreadable


@attrs.frozen(eq=False)
class CheckedCell:
    """The result of reading a cell once, before any solving.

    `faults` are errors in the spec's text, `refusals` those raised by the solver's `check`, and
    `wave_refusals` those about the wave that an earlier stage is expected to give. `mirrors`
    pairs each mirrored list with the flag that mirrors it. `used_parameters` are addresses in the
    `parameters` section.
    """

    cell: Cell
    references: References
    solver: Any
    classes: tuple[type, ...]
    slots: dict[Steps, Slot]
    mirrors: list[tuple[Place, Place]]
    used_parameters: frozenset[Steps]
    used_stages: frozenset[str]
    faults: list[Fault]
    refusals: list[Fault]
    expected_modes: ModeSet | None = None
    wave_refusals: list[Fault] = attrs.Factory(list)
    readings: list[FileReading] = attrs.Factory(list)

    @functools.cached_property
    def _children(self) -> dict[Steps, list[str | int]]:
        found: dict[Steps, list[str | int]] = {}
        for path in self.slots:
            found.setdefault(path[:-1], []).append(path[-1])
        return found

    def steps_below(self, path: Steps) -> list[str | int]:
        """Return the keys or indexes that may follow a path."""
        if path[0] != "parameters":
            return self._children.get(path, [])
        value = self.references.resolved(self._parameter_node(path)).value
        if isinstance(value, list):
            return [*range(len(value))]
        return [*value] if isinstance(value, dict) else []

    def slot(self, path: Steps) -> Slot | None:
        """Return the slot at a path. A parameter declares no kind, so its value decides it."""
        if path[0] != "parameters" or not path[1:]:
            return self.slots.get(path)
        place = Place(path, (self.cell.tree.key_for("parameters") or "", *path[1:]))
        node = self._parameter_node(path)
        try:
            amount = self.references.node_amount(node.holding(node.value), "")
        except (InputError, Unreadable):
            return Slot(place, kinds.Text(), node, None)
        return Slot(place, kinds.Quantity(units.si_unit(amount.dimension)), node, amount.value)

    def _parameter_node(self, path: Steps) -> Node:
        parameters = self.references.parameters
        return parameters.find(join_path(path[1:]))[1] if path[1:] else Node(parameters.by_name)

    def uses_parameter(self, address: Steps) -> bool:
        """Return whether the design depends on the value at an address in `parameters`."""
        return any(overlap(address, used) for used in self.used_parameters)

    def uses_as_integer(self, address: Steps) -> bool:
        """Return whether a key that takes a whole number refers to this parameter."""
        return any(
            isinstance(slot.kind, kinds.Integer)
            and slot.node is not None
            and self.references.resolved(slot.node)
            is self._parameter_node(("parameters", *address))
            for slot in self.slots.values()
        )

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
    if (modes := cell.tree.get("modes")) and ("modes",) not in slots:
        place = Place(("modes",), (cell.tree.key_for("modes") or "",))
        slots[place.path] = Slot(place, kinds.Part(ModeSet), modes, UNREAD)
        if is_formula(modes.value) and not faults:
            slots |= _fed_slots(references, modes, slots)
    solver, classes = reader.classes.get(("solver",)), tuple(reader.classes.values())
    found = CheckedCell(
        cell, references, solver, classes, slots, reader.mirrors, *used, faults, reader.faults
    )
    if design is not None:
        found = attrs.evolve(found, readings=design.file_readings())
    if faults or not (solver and modes and cell.stage):
        return found
    geometry = reader.classes.get(("geometry",))
    reader = cell.reader(cell.tree, earlier, record=False)
    expected = _follow_expected_modes(reader, cell.tree, modes, solver, geometry)
    return attrs.evolve(found, expected_modes=expected, wave_refusals=reader.faults)


def _follow_expected_modes(
    reader: Reader, tree: Node, node: Node, solver: Any, geometry: Any
) -> ModeSet | None:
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
                # Where a solver takes several geometries, each may need its own symmetry.
                if hasattr(geometry, "check_expected_modes"):
                    geometry.check_expected_modes(given)
            return solver.expected_modes(given)
    except InputError as error:
        place_solver_faults(reader, tree, error)
        return None


def _fed_slots(references: References, modes: Node, slots: dict[Steps, Slot]) -> dict[Steps, Slot]:
    """Return slots with formulas for the solver keys that a wave fills, for tolerances to use."""
    with contextlib.suppress(Unreadable):
        output = stage_output(references, modes)
        if output and output.cls is Wave:
            return {
                path: attrs.evolve(slot, node=modes.holding(f"${{{output.stage}.output.{name}}}"))
                for name in WAVE_KEYS
                if (slot := slots.get(path := ("solver", name))) and slot.node is None
            }
    return {}
