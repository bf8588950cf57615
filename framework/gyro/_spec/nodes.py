"""The tree of nodes that holds a spec, and how paths find and replace values in it."""

import contextlib
import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from gyro import _limits
from gyro._errors import Fault, InputError, nearest_hint
from gyro._spec.formulas import is_formula, parse_formula
from gyro.kinds import fold

PathStep = str | int
Steps = tuple[PathStep, ...]

_ALIASES = {"radius": "diameter", "radii": "diameters"}


@attrs.define(eq=False)
class Node:
    """One value of a spec, with its file and line. Edits copy the tree and never change it.

    `value` is text, None, a list of nodes or a dict of nodes; a study also puts an Amount or a
    Shift here. The other fields are usually None:

    - `plugin`: for a `type` given from Python, the class and its fields that are not spec keys.
    - `comma_run`: for a list entry, the text such as `1,2` of which it is a part, if that text
      could also be one number.
    - `expanded_from`: the reference that `Parameters.expanded` replaced with this list or
      mapping, and the parameter's `entry_names` at that time.
    - `last_read`: the Reader's cache.
    """

    value: Any
    file: str = ""
    line: int | None = None
    plugin: tuple[type, dict[str, Any]] | None = None
    comma_run: str | None = None
    expanded_from: tuple[str, frozenset[PathStep]] | None = None
    last_read: Any = attrs.field(default=None, init=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self.value, self.file, self.line, self.plugin, self.comma_run, self.expanded_from
        return Node, fields

    def holding(self, value: Any) -> "Node":
        """Return a node at the same file and line with another value."""
        return Node(value, self.file, self.line)

    def with_entries(self, entries: Any) -> "Node":
        """Return this list or mapping with edited entries."""
        return Node(entries, self.file, self.line, expanded_from=self.expanded_from)

    def fault(self, message: str, path: str = "") -> Fault:
        return Fault(message, path, self.file, self.line)

    def refusal(self, message: str, path: str = "") -> InputError:
        return InputError.of([self.fault(message, path)])

    def key_for(self, name: str) -> str | None:
        """Return this mapping's own spelling of a key."""
        if not isinstance(self.value, dict):
            return None
        if name in self.value:
            return name
        return next((key for key in self.value if fold(key) == fold(name)), None)

    def get(self, name: str) -> "Node | None":
        """Return the value of a key in any spelling; None if it is absent or null."""
        key = self.key_for(name)
        return None if key is None or self.value[key].value is None else self.value[key]

    def children(self) -> Sequence["Node"]:
        if isinstance(self.value, dict):
            return list(self.value.values())
        return self.value if isinstance(self.value, list) else ()

    def entry_names(self) -> frozenset[PathStep]:
        """Return a list's indexes, or the keys of a mapping that have a value."""
        if isinstance(self.value, dict):
            return frozenset(fold(k) for k, node in self.value.items() if node.value is not None)
        return frozenset(range(len(self.children())))

    def scalars(self) -> Iterator[str]:
        """Yield all the text values in the tree."""
        if isinstance(self.value, str):
            yield self.value
        for child in self.children():
            yield from child.scalars()


class SiNumber(str):
    """The text of a number from Python, which is in the SI unit of whichever key takes it.

    The reader notes that `unit`, so that the spec can then be stored as a file would give it.
    """

    unit = ""


@attrs.frozen
class Shift:
    """A manufacturing error on a value: `amount` in SI, or as a share of the value."""

    nominal: Node
    amount: Any
    relative: bool

    def applied(self, value: Any) -> Any:
        return value * (1 + self.amount) if self.relative else value + self.amount


def diameter_key(name: str) -> str | None:
    """Return the key that gives twice this one: `diameter` for `radius`."""
    stem, separator, last = name.rpartition("_")
    return stem + separator + _ALIASES[last] if last in _ALIASES else None


def are_aliases(one: str, other: str) -> bool:
    one, other = fold(one), fold(other)
    return diameter_key(one) == other or diameter_key(other) == one


@functools.lru_cache(maxsize=4096)
def split_path(path: str) -> Steps:
    """Split `geometry.layers[0].thickness` into its steps."""
    steps: list[PathStep] = []
    for part in path.strip().split("."):
        match = re.fullmatch(r"([^\[\]]+?)\s*((?:\[\s*-?\d{1,9}\s*\])*)", part.strip(), re.ASCII)
        if not match:
            raise InputError(f"'{path}' is not a path; write it like geometry.layers[0].thickness")
        steps += [match[1], *map(int, re.findall(r"-?\d+", match[2]))]
    return tuple(steps)


def join_path(steps: Sequence[PathStep]) -> str:
    parts = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    return "".join(parts).removeprefix(".")


def list_index(entries: Sequence[Node], step: PathStep) -> int:
    """Return the index from 0 that a step names in a list."""
    index = int(step) if re.fullmatch(r"-?[0-9]{1,9}", str(step)) else len(entries)
    if not -len(entries) <= index < len(entries):
        raise InputError(f"this list has the entries [0] to [{len(entries) - 1}]")
    return index % len(entries)


def leading_key(node: Node, steps: Steps) -> tuple[str, Steps] | None:
    """Return the key of a mapping that the first steps name, and the remaining steps.

    A key may span several steps, since it may contain a dot, as `TE22.6` does.
    """
    for count in range(len(steps), 0, -1):
        if (key := node.key_for(join_path(steps[:count]))) is not None:
            return key, steps[count:]
    return None


def overlap(one: Steps, other: Steps) -> bool:
    """Return whether two paths are equal, or one lies inside the other."""
    return one[: len(other)] == other[: len(one)]


@attrs.frozen(slots=False)
class Parameters:
    """The `parameters` section, and the look-up of references such as `parameters.beam.voltage`."""

    by_name: Mapping[str, Node]

    @classmethod
    def of(cls, *trees: Node) -> "Parameters":
        """Return the parameters of a spec, or of a spec and a stage. The stage's own win."""
        by_name: dict[str, Node] = {}
        for tree in trees:
            if (section := tree.get("parameters")) and isinstance(section.value, dict):
                by_name = {k: v for k, v in by_name.items() if not section.key_for(k)}
                by_name |= section.value
        return cls(by_name)

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        """The names that a formula must take whole, though they may hold a space or a hyphen."""
        names, waiting = [*self.by_name], [*self.by_name.values()]
        while waiting:
            node = waiting.pop()
            waiting += node.children()
            if isinstance(node.value, dict):
                names += [key for key in node.value if key[:1].isalpha() and not key.isidentifier()]
        return tuple(dict.fromkeys(names))

    def reference_in(self, node: Node) -> str | None:
        """Return PATH if the node is `${parameters.PATH}` and nothing else."""
        with contextlib.suppress(InputError):
            if is_formula(node.value) and isinstance(
                reference := parse_formula(node.value, self.names), str
            ):
                head, _, path = reference.partition(".")
                return path if fold(head) == "parameters" else None
        return None

    def find(self, path: str) -> tuple[list[Steps], Node]:
        """Return the node at a path such as `beam.voltage`, and the addresses used to reach it.

        There are several addresses if the path passes through a reference to another parameter.
        The last is the node's own.
        """
        steps = split_path(path) if path else ("",)
        addresses: list[Steps] = []
        while len(addresses) <= _limits.PARAMETER_CHAIN:
            address, node, steps = self._descend(steps)
            if not steps:
                return [*addresses, address], node
            if (target := self.reference_in(node)) is None:
                raise InputError(f"parameters.{join_path(address)} is not a list or a mapping")
            steps, addresses = (*split_path(target), *steps), [*addresses, address]
        if (last := addresses[-1]) in addresses[:-1]:
            start = addresses.index(last)
            raise circle_error(addresses[start : addresses.index(last, start + 1) + 1])
        raise chain_error(addresses[0])

    def _descend(self, steps: Steps) -> tuple[Steps, Node, Steps]:
        """Follow steps as far as lists and mappings go. Return the address, node and rest."""
        node = Node(dict(self.by_name))
        address: Steps = ()
        while steps and isinstance(node.value, list | dict):
            key: Any
            if isinstance(node.value, list):
                key, steps = list_index(node.value, steps[0]), steps[1:]
            elif found := leading_key(node, steps):
                key, steps = found
            else:
                hint = nearest_hint(str(steps[0]), node.value) if node.value else "Add it."
                missing = join_path((*address, steps[0]))
                raise InputError(f"there is no parameter '{missing}'. {hint}")
            node, address = node.value[key], (*address, key)
        return address, node, steps

    def expanded(self, node: Node) -> Node:
        """Return a reference to a list or mapping as a list or mapping of references.

        `${parameters.beam}` becomes `{voltage: ${parameters.beam.voltage}, ...}`, in which one
        entry can be replaced while the others still follow the parameter. Any other node is
        returned as it is.
        """
        if (path := self.reference_in(node)) is None:
            return node
        target = node
        for _ in range(_limits.PARAMETER_CHAIN):
            if (inner := self.reference_in(target)) is not None:
                target = self.find(inner)[1]

        def entry(step: PathStep, child: Node) -> Node:
            if child.value is None or child.plugin:
                return child
            return child.holding(f"${{{join_path(('parameters', path, step))}}}")

        entries: Any
        if isinstance(target.value, dict):
            entries = {key: entry(key, child) for key, child in target.value.items()}
        elif isinstance(target.value, list):
            entries = [entry(index, child) for index, child in enumerate(target.value)]
        else:
            return node
        return Node(entries, node.file, node.line, expanded_from=(node.value, target.entry_names()))


def circle_error(addresses: Sequence[Steps]) -> InputError:
    """Return the refusal of parameters that define each other. The last address is the first."""
    names = [join_path(address) for address in addresses]
    cycle = " -> ".join(names if len(names) <= 8 else [*names[:4], "...", *names[-2:]])
    return InputError(
        f"parameters.{names[0]} is defined by itself, in the circle {cycle}; give it a value"
    )


def chain_error(address: Steps) -> InputError:
    return InputError(
        f"parameters.{join_path(address)} is in too long a chain of parameters, each defined by "
        f"the next (the limit is {_limits.PARAMETER_CHAIN}, or fewer with very long formulas); "
        "give one of them a value"
    )


def node_at(root: Node, address: Steps) -> Node | None:
    """Return the node at an address. The address may lead into a parameter's list or mapping."""
    node = root
    for step in address:
        if is_formula(node.value):
            node = Parameters.of(root).expanded(node)
        if not _has_entry(node, step):
            return None
        node = node.value[step]
    return node


def _has_entry(node: Node, step: PathStep) -> bool:
    return step in (node.value if isinstance(node.value, dict) else range(len(node.children())))


def replaced(root: Node, address: Steps, new: Node) -> Node:
    """Return a tree with `new` at an address. A parameter on the way is copied, not changed."""

    def edited(node: Node, steps: Steps) -> Node:
        if not steps:
            return new
        if is_formula(node.value):
            node = Parameters.of(root).expanded(node)
        step = steps[0]
        is_new_key = isinstance(node.value, dict) and isinstance(step, str) and not steps[1:]
        if not is_new_key and not _has_entry(node, step):
            raise new.refusal("another path of this study removes this value", join_path(address))
        entries = node.value.copy()
        entries[step] = edited(entries[step], steps[1:]) if steps[1:] else new
        return node.with_entries(entries)

    return edited(root, address)


def nearest_node(root: Node, path: str) -> Node:
    """Return the deepest node that exists along a path, whose line a message can cite."""
    try:
        steps = split_path(path) if path else ()
    except InputError:
        return root
    for step in steps:
        if isinstance(step, int):
            inside = isinstance(root.value, list) and 0 <= step < len(root.value)
            child = root.value[step] if inside else None
        else:
            child = root.get(step) or root.get(diameter_key(step) or step)
        if child is None:
            break
        root = child
    return root
