"""Sets a value in a spec by its path: for `--set`, operating points and an optimizer's result."""

import re
from collections.abc import Iterable

from gyro._errors import InputError, nearest_hint
from gyro._spec.nodes import (
    Node,
    Parameters,
    Steps,
    are_aliases,
    diameter_key,
    join_path,
    leading_key,
    list_index,
    split_path,
)
from gyro._spec.python_values import take_units
from gyro.kinds import fold

# The keys of these sections are whole paths or metric names, which may contain dots.
_PATH_MAPS = {"vary", "sweep", "require", "target"}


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


def with_value(root: Node, path: str, new: Node) -> Node:
    """Return a tree with a path set, as `--set` does. A null removes the key."""
    try:
        return _set(root, split_path(path), new, (), (root,))
    except InputError as error:
        raise new.refusal(error.faults[0].message, path) from None


def _set(
    node: Node, steps: Steps, new: Node, above: tuple[str, ...], scopes: tuple[Node, ...]
) -> Node:
    """Set `steps` below `node`, to which the keys `above` lead.

    `scopes` are the spec and the stage, if any, whose parameters `node` may refer to.
    """
    if not steps:
        if _PATH_MAPS.isdisjoint(above) and "parameters" in (key.split(".")[0] for key in above):
            take_units(new, node)
        return new
    if len(above) == 2 and above[0] == "stages":
        scopes = (*scopes, node)
    step, node = steps[0], Parameters.of(*scopes).expanded(node)
    if isinstance(node.value, list):
        entries, index = list(node.value), list_index(node.value, step)
        entries[index] = _set(entries[index], steps[1:], new, above, scopes)
        return node.with_entries(entries)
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
        return node.with_entries(items)
    child = items[key] if key in items and items[key].value not in (None, "") else new.holding({})
    return node.with_entries(items | {key: _set(child, rest, new, (*above, fold(key)), scopes)})


def _matching_key(node: Node, steps: Steps, above: tuple[str, ...]) -> tuple[str, Steps]:
    """Return the existing or new key that the first steps name, and the remaining steps."""
    if found := leading_key(node, steps):
        return found
    if (above and above[-1] in _PATH_MAPS) or above[-2:-1] == ("operating_points",):
        return join_path(steps), ()
    return str(steps[0]), steps[1:]
