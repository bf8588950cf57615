"""Python dicts and plugin objects to nodes, so that they are read exactly as a file is."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from gyro import _limits, kinds
from gyro._errors import InputError
from gyro._plugin import Plugin
from gyro._registry import contract_breach
from gyro._spec.nodes import Node


def node_from_python(value: Any, depth: int = 0) -> Node:
    """Return the tree of a value given from Python."""
    if depth > _limits.NESTING:
        raise InputError(f"the nesting is over the limit of {_limits.NESTING} levels")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str):
        return Node(value and str(value))
    if isinstance(value, type):
        return _type_node(value, {})
    if isinstance(value, Plugin) or kinds.declared_keys(type(value)):
        return _object_node(value)
    if isinstance(value, Mapping):
        return Node({str(key): node_from_python(item, depth + 1) for key, item in value.items()})
    if isinstance(value, Iterable):
        return Node([node_from_python(item, depth + 1) for item in value])
    return Node(str(value).lower() if isinstance(value, bool) else str(value))


def _type_node(cls: Any, extras: dict[str, Any]) -> Node:
    if breach := contract_breach(cls):
        raise InputError(f"the class {cls.__name__} {breach}")
    return Node(cls.type_name, plugin=(cls, extras))


def _object_node(instance: Any) -> Node:
    cls = type(instance)
    keys = kinds.declared_keys(cls)
    items = {
        name: _typed_node(getattr(instance, name), key.kind)
        for name, key in keys.items()
        if key.required or getattr(instance, name) != key.default
    }
    if not isinstance(instance, Plugin):
        return Node(items)
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    extras = {f.alias: getattr(instance, f.name) for f in fields if f.init and f.name not in keys}
    return Node({"type": _type_node(cls, extras)} | items)


def _typed_node(value: Any, kind: kinds.Kind) -> Node:
    match kind:
        case kinds.Quantity():
            return Node(f"{value!r} {kind.unit}".strip())
        case kinds.ListOf():
            return Node([_typed_node(item, kind.item) for item in value])
        case kinds.Row():
            return Node([_typed_node(*pair) for pair in zip(value, kind.items, strict=True)])
        case kinds.MapOf():
            return Node({str(name): _typed_node(item, kind.item) for name, item in value})
        case kinds.Parsed():
            return Node(str(value))
        case kinds.Either():
            return _typed_node(value, next(o for o in kind.options if _fits(value, o)))
    return node_from_python(value)


def _fits(value: Any, kind: kinds.Kind) -> bool:
    try:
        return bool(kind.convert(value) == value)
    except InputError:
        return False
