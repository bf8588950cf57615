"""Converts nodes to values and plugin objects, according to the kinds that the keys declare.

Errors are collected, so that the user sees them all at once.
"""

import contextlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from gyro import _limits, kinds, units
from gyro._errors import Fault, InputError
from gyro._registry import blaming, registry
from gyro._spec import hints
from gyro._spec.formulas import Amount, is_formula
from gyro._spec.nodes import (
    Node,
    Shift,
    SiNumber,
    Steps,
    are_aliases,
    diameter_key,
    join_path,
    nearest_node,
)
from gyro._spec.references import References, StageOutput, Unreadable
from gyro.kinds import fold

# Returned in place of a value that has an error, or that needs an earlier stage's result.
UNREAD: Any = type("Unread", (), {})()


@attrs.frozen
class Place:
    """The position of a value in a spec.

    `path` has the keys as the plugin declares them, and `address` as the spec spells them. The
    value is `scale` times what is written: 0.5 where `diameter` gives a radius. `siblings` are
    the keys of the enclosing record, for error messages.
    """

    path: Steps = ()
    address: Steps = ()
    scale: float = 1.0
    siblings: tuple[str, ...] = ()

    def below(self, name: str | int, written: str | int | None = None, scale: float = 1) -> "Place":
        address = (*self.address, name if written is None else written)
        return Place((*self.path, name), address, self.scale * scale, self.siblings)


@attrs.frozen(eq=False)
class Slot:
    """A value that a path can name. `node` is None for an optional key that the spec omits."""

    place: Place
    kind: kinds.Kind
    node: Node | None
    value: Any


@attrs.define
class Reader:
    """Reads one tree. If `slots` is a dict, it records every value there by its path."""

    references: References
    find_file: Callable[[str], Path]
    prefix: Steps = ()
    slots: dict[Steps, Slot] | None = None
    faults: list[Fault] = attrs.field(factory=list)
    classes: dict[Steps, type] = attrs.field(factory=dict)
    mirrors: list[tuple[Place, Place]] = attrs.field(factory=list)
    _formulas_read: int = 0
    _open_parameters: list[Node] = attrs.field(factory=list)
    _values_in_parameters: int = 0

    def refuse(self, node: Node, place: Place, message: str) -> Any:
        """Record an error at a node, and return UNREAD."""
        if run := next((child.comma_run for child in node.children() if child.comma_run), None):
            message = f"{message}. Also, {hints.comma_message(run)}"
        self.faults.append(node.fault(message, join_path((*self.prefix, *place.address))))
        return UNREAD

    def read(self, node: Node, kind: kinds.Kind, place: Place) -> Any:
        """Return the value of a node, or UNREAD."""
        # A study rereads the tree for each point, so nodes without formulas cache their value.
        if self.slots is None and node.last_read and node.last_read[:2] == (kind, place.scale):
            return node.last_read[2]
        formulas_before = self._formulas_read
        self._values_in_parameters += bool(self._open_parameters)
        try:
            value, kind_used = self._read(node, kind, place)
        except InputError as error:
            message = hints.complex_message(self.references.resolved(node).value, place.siblings)
            value, kind_used = self.refuse(node, place, message or error.faults[0].message), kind
        except Unreadable:
            value, kind_used = UNREAD, kind
        if value is not UNREAD and self._formulas_read == formulas_before:
            node.last_read = (kind, place.scale, value)
        if self.slots is not None:
            self.slots[place.path] = Slot(place, kind_used, node, value)
        return value

    def written_unit(self, node: Node | None, unit: str) -> str | None:
        """Return the first unit written in a node for a value of this SI unit."""
        dimension = units.parse_unit(unit).dimension
        if node is None:
            return None
        node = self.references.resolved(node)
        for each in [node, *map(self.references.resolved, node.children())]:
            with contextlib.suppress(InputError):
                text = each.value if isinstance(each.value, str) else ""
                written = units.split_quantity(text, dimension)[1]
                if written.text and written.dimension == dimension:
                    return written.text
        return None

    def _read(self, node: Node, kind: kinds.Kind, place: Place) -> tuple[Any, kinds.Kind]:
        """Return the value of a node, and the kind (of an Either, the option) that it has."""
        value = node.value
        self.require_current_copy(node)
        if is_formula(value) and (value.startswith("${") or not isinstance(kind, kinds.Text)):
            self._formulas_read += 1
            value = self.references.value_of(value)
        if isinstance(value, Node):
            return self._read_parameter(value, kind, place)
        if isinstance(value, StageOutput):
            return _from_stage(value, kind)
        if value is None or value == "":
            raise InputError(f"there is no value; give {kind.describe()}")
        if isinstance(kind, kinds.Either):
            kind = _fitting_option(kind, node.holding(value))
        if node.comma_run and hints.is_comma_ambiguous(node.comma_run, kind):
            raise InputError(hints.comma_message(node.comma_run))
        if isinstance(value, Shift):
            written = self.read(value.nominal, _unbounded(kind), attrs.evolve(place, scale=1))
            return kind.convert(value.applied(written) * place.scale), kind
        if isinstance(value, Amount):
            return _from_amount(value, kind, place.scale), kind
        # A formula may use a parameter too, so a parameter must state its own unit.
        if (
            type(value) is SiNumber
            and isinstance(kind, kinds.Quantity)
            and not self._open_parameters
        ):
            value.unit = kind.unit
            return kind.convert(float(value) * place.scale), kind
        return self._read_written(node, kind, place), kind

    def require_current_copy(self, node: Node) -> None:
        """Refuse an edited copy of a parameter that has since gained or lost entries."""
        if node.expanded_from:
            self._formulas_read += 1
            reference, names = node.expanded_from
            if self.references.resolved(node.holding(reference)).entry_names() != names:
                raise InputError(
                    f"one path changes a part of this value, and another then gives {reference} "
                    "other entries; change both through the parameter"
                )

    def _read_parameter(self, node: Node, kind: kinds.Kind, place: Place) -> tuple[Any, kinds.Kind]:
        if node in self._open_parameters:
            raise InputError("this parameter contains itself; write the value out")
        if len(self._open_parameters) > _limits.NESTING:
            raise InputError(f"parameters are nested over the limit of {_limits.NESTING} levels")
        if self._values_in_parameters > _limits.VALUES:
            raise InputError(f"parameters expand to over the limit of {_limits.VALUES} values")
        self._open_parameters.append(node)
        try:
            return self._read(node, kind, place)
        finally:
            self._open_parameters.pop()

    def _read_written(self, node: Node, kind: kinds.Kind, place: Place) -> Any:
        wanted: Any = _written_as(kind)
        if not isinstance(node.value, wanted):
            raise InputError(f"expected {kind.describe()}, not {_shape_words(node)}")
        match kind:
            case kinds.ListOf() | kinds.Row():
                kind.check_length(len(node.value))
                each = kind.items if isinstance(kind, kinds.Row) else [kind.item] * len(node.value)
                # Where only one length is allowed, having that length settles what commas mean.
                fixed = isinstance(kind, kinds.Row) or kind.at_least == kind.at_most
                nodes = hints.with_commas_as_separators(node.value) if fixed else node.value
                places = [place.below(i) for i in range(len(nodes))]
                if place.scale != 1 and isinstance(kind, kinds.Row):  # in [z, diameter], not z
                    places[:-1] = [attrs.evolve(before, scale=1) for before in places[:-1]]
                items = [self.read(n, each[i], places[i]) for i, n in enumerate(nodes)]
                return UNREAD if any(item is UNREAD for item in items) else tuple(items)
            case kinds.MapOf():
                return self._read_map(node, kind, place)
            case kinds.Record():
                return self.read_record(node, kind.cls, place)
            case kinds.Part():
                return self.read_part(node, kind.base, place)
            case kinds.File():
                return kind.convert(self.find_file(node.value))
            case kinds.Quantity() if place.scale != 1:
                return kind.convert(units.parse_quantity(node.value, kind.unit) * place.scale)
        with blaming(getattr(kind, "result", kind)):
            return kind.convert(node.value)

    def _read_map(self, node: Node, kind: kinds.MapOf, place: Place) -> Any:
        pairs, faults_before = {}, len(self.faults)
        for written, child in node.value.items():
            try:
                name = kind.name.convert(written)
            except InputError as error:
                self.refuse(child, place, str(error))
                continue
            if name in pairs:
                self.refuse(child, place, f"{name} is given twice; keep one")
            pairs[name] = self.read(child, kind.item, place.below(str(name), written))
        unread = len(self.faults) > faults_before or any(v is UNREAD for v in pairs.values())
        return UNREAD if unread else tuple(pairs.items())

    def entries(
        self,
        node: Node,
        names: Iterable[str],
        place: Place,
        kinds_by_name: Mapping[str, kinds.Kind] | None = None,
    ) -> dict[str, str]:
        """Return the mapping's own spelling of each of `names` that it gives; refuse other keys."""
        if not isinstance(node.value, dict):
            keys = ", ".join(names)
            self.refuse(node, place, f"expected a mapping of {keys}, not {_shape_words(node)}")
            return {}
        valid, found = {fold(name): name for name in names}, {}
        for written, child in node.value.items():
            name = valid.get(fold(written))
            if name is None:
                free = {
                    each: (kinds_by_name or {}).get(each)
                    for each in valid.values()
                    if not node.key_for(each) and not any(are_aliases(each, k) for k in node.value)
                }
                hint = hints.key_hint(written, free, self.references.resolved(child))
                if ":" in written:
                    hint = "Put a space after the colon."
                self.refuse(child, place, f"the key '{written}' is not known here. {hint}")
            elif name in found:
                self.refuse(child, place, f"the key '{name}' is given twice; keep one")
            elif child.value is not None:
                found[name] = written
        return found

    def plugin_class(self, node: Node, base: type, place: Place) -> tuple[Any, dict[str, Any]]:
        """Return the class that a mapping's `type` names (or None), and its fields from Python."""
        written = node.key_for("type")
        if written is None:
            names = [c.type_name for c in registry().load_all()[0] if issubclass(c, base)]
            self.refuse(node, place, f"this needs a mapping with a 'type': {', '.join(names)}")
            return None, {}
        type_node, place = node.value[written], place.below("type", written)
        name = self.read(type_node, kinds.Text(), place)
        if type_node.plugin and issubclass(type_node.plugin[0], base):
            return type_node.plugin
        try:
            return (None if name is UNREAD else registry().find(name, base)), {}
        except InputError as error:
            self.refuse(type_node, place, str(error))
            return None, {}

    def read_part(
        self,
        node: Node,
        base: type,
        place: Place,
        others: Iterable[str] = (),
        fill: Mapping[str, Any] | None = None,
    ) -> Any:
        """Return the plugin that a mapping describes. `others` are keys that the core reads."""
        cls, extras = self.plugin_class(node, base, place)
        if cls is None:
            return UNREAD
        self.classes[place.path] = cls
        filled = {k: v for k, v in (fill or {}).items() if k in kinds.declared_keys(cls)}
        return self.read_record(node, cls, place, ("type", *others), extras | filled)

    def read_record(
        self,
        node: Node,
        cls: type,
        place: Place,
        others: Iterable[str] = (),
        fill: Mapping[str, Any] | None = None,
    ) -> Any:
        """Return an instance of `cls`. `fill` holds values for keys that the mapping omits."""
        keys, faults_before = kinds.declared_keys(cls), len(self.faults)
        doubles = {
            name: twice for name in keys if (twice := diameter_key(name)) not in (None, *keys)
        }
        by_name = {name: key.kind for name, key in keys.items()}
        by_name |= {str(twice): by_name[name] for name, twice in doubles.items()}
        given = self.entries(node, [*by_name, *others], place, by_name)
        if not isinstance(node.value, dict):
            return UNREAD
        misspelt = " ".join(fault.message for fault in self.faults[faults_before:])
        values, places = dict(fill or {}), {}
        place = Place(place.path, place.address, place.scale, tuple(keys))
        for name, key in keys.items():
            twice = given.get(doubles.get(name) or "")
            written = twice or given.get(name)
            here = places[name] = place.below(name, written, 0.5 if twice else 1)
            if twice and name in given:
                self.refuse(node.value[twice], place, f"give {name} or {doubles[name]}, not both")
            elif written:
                values[name] = self.read(node.value[written], key.kind, here)
            elif key.required and name not in values:
                if f"Did you mean '{name}'" not in misspelt:
                    need = f"{key.kind.describe()}. {key.help}"
                    self.refuse(node, place, f"the key '{name}' is missing; give {need}")
            elif self.slots is not None:
                self.slots[here.path] = Slot(here, key.kind, None, values.get(name, key.default))
        for name, key in keys.items():
            if key.mirrored_by and values.get(key.mirrored_by) is True:
                self.mirrors.append((places[name], places[key.mirrored_by]))
        if len(self.faults) > faults_before or any(value is UNREAD for value in values.values()):
            return UNREAD
        return self.build(node, cls, values, place)

    def build(self, node: Node, cls: type, values: Mapping[str, Any], place: Place) -> Any:
        try:
            with blaming(cls):
                return cls(**values)
        except InputError as error:
            self.place_faults(error, node, place)
            return UNREAD

    def place_faults(self, error: InputError, node: Node, place: Place) -> None:
        """Record the errors that a plugin raised, whose paths are relative to `node`."""
        for fault in error.faults:
            path = ".".join(filter(None, [join_path((*self.prefix, *place.address)), fault.path]))
            self.faults.append(nearest_node(node, fault.path).fault(fault.message, path))


def _unbounded(kind: kinds.Kind) -> kinds.Quantity:
    return kinds.Quantity(getattr(kind, "unit", ""))


def _from_amount(amount: Amount, kind: kinds.Kind, scale: float) -> Any:
    if not isinstance(kind, kinds.Quantity | kinds.Integer | kinds.Flag):
        raise InputError(f"expected {kind.describe()}, not a computed number")
    if amount.dimension != units.parse_unit(_unbounded(kind).unit).dimension:
        given = units.describe_dimension(amount.dimension)
        raise InputError(f"the formula gives {given}, but this key takes {kind.describe()}")
    if amount.value is None:
        return UNREAD
    value = float(amount.value) * scale
    return kind.convert(f"{value:g}" if isinstance(kind, kinds.Flag) else value)


def _from_stage(output: StageOutput, kind: kinds.Kind) -> tuple[Any, kinds.Kind]:
    """Return an earlier stage's object, whose class is checked before that stage is solved."""
    for option in kind.options if isinstance(kind, kinds.Either) else [kind]:
        if (isinstance(option, kinds.Record) and issubclass(output.cls, option.cls)) or (
            isinstance(option, kinds.Part) and issubclass(output.cls, option.base)
        ):
            return UNREAD if output.value is None else output.value, option
    raise InputError(f"{output.misplaced()}. This key takes {kind.describe()}")


def _written_as(kind: kinds.Kind) -> type:
    if isinstance(kind, kinds.ListOf | kinds.Row):
        return list
    return dict if isinstance(kind, kinds.MapOf | kinds.Record | kinds.Part) else str


def _shape_words(node: Node) -> str:
    if isinstance(node.value, list | dict):
        return "a list" if isinstance(node.value, list) else "a mapping"
    return f"'{str(node.value)[:60]}'" if node.value else "nothing"


def _fitting_option(either: kinds.Either, node: Node) -> kinds.Kind:
    """Return the option that best matches the node, so that errors refer to that option."""
    shape = type(node.value) if isinstance(node.value, list | dict) else str
    options = [option for option in either.options if _written_as(option) is shape]
    if not options:
        raise InputError(f"expected {either.describe()}, not {_shape_words(node)}")
    return max(options, key=lambda option: _likeness(option, node)) if options[1:] else options[0]


def _likeness(kind: kinds.Kind, node: Node) -> float:
    match kind:
        case kinds.Record():
            return sum(node.key_for(name) is not None for name in kinds.declared_keys(kind.cls))
        case kinds.Part():
            return float("inf") if node.key_for("type") else 0
        case kinds.MapOf():
            return 0.5
        case kinds.Row():
            return len(kind.items) == len(node.value)
        case kinds.ListOf():
            return all(isinstance(child.value, _written_as(kind.item)) for child in node.value)
    if not isinstance(node.value, str):
        return isinstance(kind, kinds.Quantity | kinds.Integer)
    try:
        kind.convert(node.value)
    except InputError:
        return 0.5 * (isinstance(node.value, SiNumber) and isinstance(kind, kinds.Quantity))
    return 1
