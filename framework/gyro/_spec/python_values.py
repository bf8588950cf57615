"""Python dicts and plugin objects to nodes, so that they are read exactly as a file is."""

import contextlib
import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import attrs
import numpy as np

from gyro import _limits, kinds, units
from gyro._errors import InputError
from gyro._plugin import Plugin
from gyro._registry import contract_breach
from gyro._spec.nodes import Node, SiNumber


def node_from_python(value: Any, depth: int = 0, in_si: bool = False) -> Node:
    """Return the tree of a value given from Python.

    Plain numbers are in SI units with `in_si`, and in any sweep. Elsewhere they have no unit, as in
    a file, since the mapping may have been read from one.
    """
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
        return Node(
            {
                str(key): node_from_python(item, depth + 1, in_si or str(key).lower() == "sweep")
                for key, item in value.items()
            }
        )
    if isinstance(value, Iterable):
        return Node([node_from_python(item, depth + 1, in_si) for item in value])
    if isinstance(value, bool):
        return Node(str(value).lower())
    if in_si and isinstance(value, numbers.Real):
        return Node(SiNumber(value if isinstance(value, int) else float(value)))
    return Node(str(value))


def write_units(node: Node) -> None:
    """Turn each `SiNumber` that has been read into text with its unit, in place."""
    if isinstance(node.value, SiNumber):
        node.value = _with_unit(node.value, node.value.unit)
    for child in node.children():
        write_units(child)


def take_units(new: Node, old: Node) -> None:
    """Give each `SiNumber` the kind of unit of the value that it replaces, in place.

    This is for parameters, which have no key to declare their unit.
    """
    if isinstance(new.value, SiNumber) and isinstance(old.value, str):
        with contextlib.suppress(InputError):
            dimension = units.split_quantity(old.value)[1].dimension
            new.value = _with_unit(new.value, units.si_unit(dimension))
    elif isinstance(new.value, dict):
        for key, child in new.value.items():
            take_units(child, old.get(key) or Node(None))
    elif isinstance(old.value, list) and old.value:
        for index, child in enumerate(new.children()):
            take_units(child, old.value[min(index, len(old.value) - 1)])


def _with_unit(number: str, unit: str) -> str:
    """Return an SI number in its usual unit, as text that reads back as the same float."""
    if not unit or not Decimal(number).is_finite():
        return f"{number} {unit}".strip()
    usual = units.usual_unit(unit, float(number))
    scale = Decimal(repr(units.parse_unit(usual).scale)).normalize()
    if scale.as_tuple().digits != (1,):
        return units.exact_text(float(number), usual)
    # A power of ten only moves the point, which is far quicker for a long array.
    moved = (Decimal(number) / scale).normalize()
    return f"{moved:{'f' if abs(moved.adjusted()) < 7 else 'e'}} {usual}"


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
