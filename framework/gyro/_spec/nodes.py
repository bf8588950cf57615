"""A spec as a tree of text that remembers its lines, and paths into that tree."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs

from gyro._errors import Fault, InputError, nearest_hint
from gyro.kinds import fold

PathStep = str | int
Steps = tuple[PathStep, ...]

# Under these keys stand mappings whose own keys are paths or metrics, dots and all.
_PATH_MAPS = {"vary", "sweep", "require", "target"}
_ALIASES = {"radius": "diameter", "radii": "diameters"}


@attrs.define(eq=False)
class Node:
    """One value of a spec. A tree is never changed in place: edits copy the path to the root.

    `value` is text, None, a list of nodes or a dict of nodes. A study also puts an Amount
    or a Shift here. `plugin`, on a `type` given from Python, is the class and the
    values of its fields that are not spec keys.
    """

    value: Any
    file: str = ""
    line: int | None = None
    plugin: tuple[type, dict[str, Any]] | None = None
    last_read: Any = attrs.field(default=None, init=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Node, (self.value, self.file, self.line, self.plugin)

    def holding(self, value: Any) -> "Node":
        """Return a node at the same place with another value."""
        return Node(value, self.file, self.line)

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

    def scalars(self) -> Iterator[str]:
        """Yield all the text values in the tree."""
        if isinstance(self.value, str):
            yield self.value
        for child in self.children():
            yield from child.scalars()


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


def split_path(path: str) -> Steps:
    """Split `geometry.layers[0].thickness` into its steps."""
    steps: list[PathStep] = []
    for part in path.strip().split("."):
        match = re.fullmatch(r"([^\[\]]+?)\s*((?:\[\s*-?\d{1,9}\s*\])*)", part.strip(), re.ASCII)
        if not match:
            raise InputError(f"'{path}' is not a path; write it like geometry.layers[0].thickness")
        steps += [match[1], *map(int, re.findall(r"-?\d+", match[2]))]
    return tuple(steps)


def refuse_repeats(values: Iterable[tuple[str, Node]]) -> None:
    """Refuse two settings of one path in different spellings, of which the second would win."""
    seen: dict[tuple[str, ...], str] = {}
    for path, node in values:
        named = tuple(map(fold, re.findall(r"[^.\[\]]+", path)))
        if "parameters" not in named:
            named = tuple(diameter_key(step) or step for step in named)
        if node.value is None:
            continue
        if named in seen:
            raise node.refusal(f"this is given twice (first as {seen[named]}); keep one", path)
        seen[named] = path


def join_path(steps: Sequence[PathStep]) -> str:
    parts = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    return "".join(parts).removeprefix(".")


def node_at(root: Node, address: Steps) -> Node | None:
    """Return the node at an address, whose keys are spelt as in the tree."""
    node = root
    for step in address:
        items: Any = node.value
        if not (step in items if isinstance(items, dict) else isinstance(items, list)):
            return None
        node = items[step]
    return node


def replaced(root: Node, address: Steps, new: Node) -> Node:
    """Return a tree with `new` at an address, whose keys are spelt as in the tree."""
    if not address:
        return new
    items = root.value.copy()
    items[address[0]] = replaced(items[address[0]], address[1:], new) if address[1:] else new
    return root.holding(items)


def nearest_node(root: Node, path: str) -> Node:
    """Return the deepest node on the way to a path, to place a message."""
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


def with_value(root: Node, path: str, new: Node) -> Node:
    """Return a tree with a path set, as `--set` does. A null removes the key."""
    try:
        return _set(root, split_path(path), new, ())
    except InputError as error:
        raise new.refusal(error.faults[0].message, path) from None


def _set(node: Node, steps: Steps, new: Node, above: tuple[str, ...]) -> Node:
    if not steps:
        return new
    step = steps[0]
    if isinstance(node.value, list):
        index = int(step) if re.fullmatch(r"-?[0-9]{1,9}", str(step)) else len(node.value)
        if not -len(node.value) <= index < len(node.value):
            raise InputError(f"this list has the entries [0] to [{len(node.value) - 1}]")
        return replaced(node, (index,), _set(node.value[index], steps[1:], new, above))
    if isinstance(step, int) or not isinstance(node.value, dict):
        kind = "a list" if isinstance(step, int) else "a mapping"
        raise InputError(f"'{above[-1] if above else 'spec'}' is not {kind}; set it as a whole")
    items = dict(node.value)
    key, rest = _matching_key(node, steps, above)
    twin = next((other for other in items if are_aliases(other, key)), None)
    if key not in items and twin is not None:
        if rest:
            raise InputError(f"the spec gives '{twin}' here; use that name in the path")
        del items[twin]
    if new.value is None and not rest:
        if key not in items and twin is None:
            raise InputError(f"there is no such key to remove. {nearest_hint(key, items)}")
        items.pop(key, None)
        return node.holding(items)
    child = items[key] if key in items and items[key].value not in (None, "") else new.holding({})
    return node.holding(items | {key: _set(child, rest, new, (*above, fold(key)))})


def _matching_key(node: Node, steps: Steps, above: tuple[str, ...]) -> tuple[str, Steps]:
    """Return the key that the first steps name, and the steps left over."""
    for count in range(len(steps), 0, -1):
        if (key := node.key_for(join_path(steps[:count]))) is not None:
            return key, steps[count:]
    if (above and above[-1] in _PATH_MAPS) or above[-2:-1] == ("operating_points",):
        return join_path(steps), ()
    return str(steps[0]), steps[1:]
