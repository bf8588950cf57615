"""Resolves the references in a `${...}` formula: parameters, and results of earlier stages."""

import contextlib
import graphlib
import re
from collections.abc import Mapping
from typing import Any

import attrs

from gyro import _limits, units
from gyro._errors import InputError, SolverError, nearest_hint
from gyro._plugin import ModeSet
from gyro._solution import Solution, Wave
from gyro._spec import formulas
from gyro._spec.formulas import Amount
from gyro._spec.hints import comma_message
from gyro._spec.metric_names import find_entry
from gyro._spec.nodes import Node, Parameters, Shift, Steps, chain_error, circle_error, join_path
from gyro.kinds import fold

# The solver keys that an earlier stage's wave supplies, with their units.
WAVE_KEYS = {"frequency": "Hz", "power": "W"}


@attrs.frozen(eq=False)
class EarlierStage:
    """What later stages know of a stage. `solver` is None if the stage's own spec has an error.

    Until it has a `solution`, `expected_modes` may tell what kind of wave it will give.
    """

    solver: Any
    solver_keys: frozenset[str]
    has_points: bool = False
    expected_modes: ModeSet | None = None
    solution: Solution | None = None


@attrs.frozen
class StageOutput:
    """The object that `${stage.name}` names, of class `cls`. `value` is None until it is solved."""

    stage: str
    name: str
    cls: type
    value: Any

    def misplaced(self) -> str:
        """Return the error message for a key that cannot take this object."""
        reference = f"${{{self.stage}.{self.name}}}"
        if self.cls is Wave:
            return f"{reference} is a wave; use it only as the value of 'modes'"
        return f"{reference} is of the type {self.cls.__name__}; give it to a key that takes one"


class Unreadable(Exception):
    """A reference to a stage whose own fault is already reported."""


@attrs.define
class References:
    """Evaluates formulas, and records which parameters and stages they use.

    A parameter, or a value inside one, is identified by its address in the `parameters` section.
    `in_design` is false for objectives and studies, which cannot use a stage's results.
    """

    parameters: Parameters = attrs.field(converter=Parameters)
    earlier: Mapping[str, EarlierStage]
    stage_names: tuple[str, ...]
    in_design: bool = True
    used_parameters: set[Steps] = attrs.field(factory=set)
    used_stages: set[str] = attrs.field(factory=set)
    _evaluating: list[Steps] = attrs.field(factory=list)
    _amounts: dict[Steps, Amount] = attrs.field(factory=dict)

    def value_of(self, text: str) -> Amount | Node | StageOutput:
        """Return a formula's value. A lone reference to a parameter gives its node, unread."""
        followed: list[Steps] = []
        while True:
            tree = self._parse(text)
            if not isinstance(tree, str):
                return formulas.evaluate(tree, self._amount)
            head, _, rest = tree.partition(".")
            if fold(head) != "parameters":
                return self._stage_value(head, rest)
            address, node = self._parameter(rest)
            if address in followed or len(followed) >= _limits.PARAMETER_CHAIN:
                raise self._endless(followed[0], node)
            if not isinstance(node.value, str | list | dict | None):
                return self._parameter_amount(address, node)
            if not formulas.is_formula(node.value):
                return node
            followed.append(address)
            text = str(node.value)

    def resolved(self, node: Node) -> Node:
        """Return the parameter that a lone reference names, or else the node itself."""
        try:
            value = self.value_of(node.value) if formulas.is_formula(node.value) else None
        except (InputError, Unreadable):
            return node
        return value if isinstance(value, Node) else node

    def parameters_in(self, node: Node) -> set[str]:
        """Return the names of the parameters on which a node depends, directly or not."""
        return {str(address[0]) for address in self.dependencies(node)}

    def dependencies(self, node: Node) -> dict[Steps, Node]:
        """Return the parameter values on which a node depends, directly or not, by address."""
        found: dict[Steps, Node] = {}
        waiting = [node]
        while waiting:
            new = {k: v for k, v in self._named_in(waiting.pop()).items() if k not in found}
            found |= new
            waiting += new.values()
        return found

    def _named_in(self, node: Node) -> dict[Steps, Node]:
        """Return the parameter values that the formulas in a node name directly."""
        found: dict[Steps, Node] = {}
        for text in filter(formulas.is_formula, node.scalars()):
            with contextlib.suppress(InputError):
                for reference in formulas.references_in(self._parse(text)):
                    head, _, rest = reference.partition(".")
                    if fold(head) == "parameters":
                        addresses, target = self.parameters.find(rest)
                        self.used_parameters.update(addresses)
                        found |= dict.fromkeys(addresses, target)
        return found

    def _endless(self, start: Steps, node: Node) -> InputError:
        """Return the error for a definition that does not end: a circle, or too long a chain."""
        needs = {address: self._named_in(each) for address, each in self.dependencies(node).items()}
        try:
            graphlib.TopologicalSorter(needs).prepare()
        except graphlib.CycleError as error:
            return circle_error(error.args[1][::-1])
        return chain_error(start)

    def amount_of(self, text: str) -> Amount:
        """Return the value of a formula that must be a quantity."""
        return formulas.evaluate(self._parse(text), self._amount)

    def _parameter_amount(self, address: Steps, node: Node) -> Amount:
        if address in self._evaluating or len(self._evaluating) >= _limits.PARAMETER_CHAIN:
            raise self._endless(self._evaluating[0], node)
        if address not in self._amounts:
            self._evaluating.append(address)
            try:
                self._amounts[address] = self.node_amount(node, join_path(address))
            except RecursionError:
                raise chain_error(self._evaluating[0]) from None
            finally:
                self._evaluating.pop()
        return self._amounts[address]

    def _parse(self, text: str) -> Any:
        return formulas.parse_formula(text, (*self.parameters.names, *self.stage_names))

    def node_amount(self, node: Node, name: str) -> Amount:
        """Return the quantity in a node. `name` is the parameter's, for messages."""
        value = node.value
        if node.comma_run:
            raise InputError(f"in parameters.{name}, {comma_message(node.comma_run)}")
        if isinstance(value, Amount):
            return value
        if isinstance(value, Shift):
            nominal = self.node_amount(value.nominal, name)
            return Amount(value.applied(nominal.value), nominal.dimension)
        if formulas.is_formula(value):
            return self.amount_of(value)
        if not isinstance(value, str):
            raise InputError(
                f"parameters.{name} is not one quantity, so it cannot be used in a sum"
            )
        number, unit = units.split_quantity(value)
        return Amount(number, unit.dimension)

    def _parameter(self, path: str) -> tuple[Steps, Node]:
        addresses, node = self.parameters.find(path)
        self.used_parameters.update(addresses)
        return addresses[-1], node

    def _amount(self, reference: str) -> Amount:
        head, _, rest = reference.partition(".")
        if fold(head) == "parameters":
            return self._parameter_amount(*self._parameter(rest))
        value = self._stage_value(head, rest)
        if isinstance(value, StageOutput):
            raise InputError(value.misplaced())
        return value

    def _stage(self, written: str) -> str:
        name = next((name for name in self.stage_names if fold(name) == fold(written)), None)
        if name is None:
            valid = [*(f"parameters.{name}" for name in self.parameters.by_name), *self.earlier]
            hint = nearest_hint(written, valid) if valid else "Define it under 'parameters'."
            raise InputError(f"'{written}' is neither a stage nor parameters.NAME. {hint}")
        if not self.in_design:
            raise InputError("an objective or a study cannot use a stage's result; give a quantity")
        if name not in self.earlier:
            raise InputError(f"the stage '{name}' has not run yet; refer only to stages above")
        if self.earlier[name].solver is None:
            raise Unreadable
        if self.earlier[name].has_points:
            raise InputError(
                f"the stage '{name}' has one result for each of its operating points; "
                "move operating_points to the top level of the spec"
            )
        self.used_stages.add(name)
        return name

    def _stage_value(self, head: str, rest: str) -> Amount | StageOutput:
        if fold(head) == "stages":
            head, _, rest = rest.partition(".")
        name = self._stage(head)
        stage = self.earlier[name]
        if fold(rest) == "output":
            return _output_of(name, stage)
        if (key := fold(rest).removeprefix("output.")) != fold(rest) and key in WAVE_KEYS:
            return _of_wave(name, stage, key)
        for output in stage.solver.outputs:
            if fold(rest) == fold(output):
                return _declared_output(name, stage, output)
        match = re.fullmatch(r"metrics\.(.+)", rest, re.IGNORECASE)
        if not match:
            known = ["metrics.METRIC", *["output"] * stage.solver.gives_wave, *stage.solver.outputs]
            raise InputError("write " + " or ".join(f"${{{name}.{each}}}" for each in known))
        entry = find_entry(match[1], stage.solver.metrics)
        entry.require_one_number()
        entry.require_key(stage.solver_keys)
        dimension = units.parse_unit(entry.metric.unit).dimension
        if stage.solution is None:
            return Amount(None, dimension)
        value = stage.solution.metrics[entry.name]
        if isinstance(entry.index, str) and value is not None:
            value = value.get(entry.index, 0.0)
        elif isinstance(entry.index, int) and value is not None:
            if not -len(value) <= entry.index < len(value):
                raise InputError(f"{name}.metrics.{entry.name} has only {len(value)} entries")
            value = value[entry.index]
        if value is None:
            raise _nothing_from(name, stage.solution, f"value for {entry}")
        return Amount(float(value), dimension)


def _output_of(name: str, stage: EarlierStage) -> StageOutput:
    if not stage.solver.gives_wave:
        raise InputError(
            f"no wave leaves the stage '{name}', whose solver is {stage.solver.type_name}; "
            "name the modes instead"
        )
    if stage.solution is not None and stage.solution.output is None:
        raise _nothing_from(name, stage.solution, "wave")
    return StageOutput(name, "output", Wave, stage.solution.output if stage.solution else None)


def _declared_output(name: str, stage: EarlierStage, output: str) -> StageOutput:
    value = stage.solution.outputs.get(output) if stage.solution else None
    if value is None and stage.solution is not None:
        raise _nothing_from(name, stage.solution, output)
    return StageOutput(name, output, stage.solver.outputs[output].cls, value)


def _of_wave(name: str, stage: EarlierStage, key: str) -> Amount:
    value = getattr(_output_of(name, stage).value, key, None)
    if value is None and stage.solution is not None:
        raise _nothing_from(name, stage.solution, key)
    return Amount(value, units.parse_unit(WAVE_KEYS[key]).dimension)


def _nothing_from(name: str, solution: Solution, what: str) -> SolverError:
    return SolverError(
        " ".join([f"the stage '{name}' gave no {what} to go on with.", *solution.warnings])
    )
