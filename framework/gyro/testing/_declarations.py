"""The rules that every plugin keeps, whatever its interface."""

import pickle
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from gyro import kinds
from gyro._errors import InputError
from gyro._interfaces import Objective, Optimizer
from gyro._registry import contract_breach
from gyro._spec.cells import InputFiles
from gyro._spec.python_values import node_from_python
from gyro._spec.reader import Place, Reader
from gyro._spec.references import References
from gyro._spec.studies import SearchSettings
from gyro._study.pools import pack
from gyro.testing._rules import Breach, require, require_si

NAME = re.compile(r"[a-z][a-z0-9_]*")
_CORE_KEYS: dict[type, set[str]] = {
    Optimizer: {"vary", *kinds.declared_keys(SearchSettings)},
    Objective: {"require"},
}


def copy_of(value: Any) -> Any:
    """Return a value as a worker process would receive it."""
    try:
        return pickle.loads(pack(value))
    except Exception as error:
        raise Breach(f"cannot be pickled for a worker process: {error}") from error


def _kinds_within(kind: kinds.Kind) -> Iterator[kinds.Kind]:
    yield kind
    match kind:
        case kinds.ListOf() | kinds.MapOf():
            yield from _kinds_within(kind.item)
        case kinds.Row() | kinds.Either():
            for inner in kind.items if isinstance(kind, kinds.Row) else kind.options:
                yield from _kinds_within(inner)


def _check_keys(cls: type) -> None:
    keys = kinds.declared_keys(cls)
    for field in attrs.fields(cls):
        require(
            field.name in keys or not field.init or field.default is not attrs.NOTHING,
            f"needs the field '{field.name}', which no spec can set; declare it with gyro.key",
        )
    for name, key in keys.items():
        require(NAME.fullmatch(name), f"has the key '{name}'; use lower case, digits and _")
        require(key.help.strip(), f"gives the key '{name}' no help")
        if not key.required and key.default is not None:
            try:
                key.kind.convert(key.default)
            except InputError as error:
                raise Breach(f"gives the key '{name}' a default that it refuses: {error}") from None
        for kind in _kinds_within(key.kind):
            if isinstance(kind, kinds.Quantity):
                require_si(kind.unit, f"the key '{name}'")
            elif isinstance(kind, kinds.Record):
                _check_keys(kind.cls)


def _is_frozen(plugin: Any) -> bool:
    try:
        plugin.type_name = plugin.type_name
    except AttributeError as error:
        return isinstance(error, attrs.exceptions.FrozenInstanceError)
    return False


def _check_value(plugin: Any) -> None:
    """Check that a plugin is an immutable value, since gyro shares, compares and caches designs."""
    require(_is_frozen(plugin), "is not frozen; use @attrs.frozen(kw_only=True)")
    try:
        hash(plugin)
    except TypeError as error:
        raise Breach(f"cannot be hashed ({error}); hold tuples, not lists or arrays") from None
    require(copy_of(plugin) == plugin, "differs from its own pickled copy")


def _check_written_form(plugin: Any, base: type) -> None:
    reader = Reader(References({}, {}, ()), InputFiles(Path.cwd()))
    read = reader.read_part(node_from_python(plugin), base, Place())
    faults = "".join(f"; {fault}" for fault in reader.faults)
    require(read == plugin, f"changes when it is written as a spec and read again{faults}")


def check_declarations(plugin: Any, base: type) -> None:
    """Check a plugin's name, docstring and keys, and that it is an immutable value."""
    require(isinstance(plugin, base), f"is not an instance of gyro.{base.__name__}")
    cls = type(plugin)
    if breach := contract_breach(cls):
        raise Breach(breach)
    require(
        re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", cls.type_name),
        "needs a type_name of lower-case letters, digits and hyphens",
    )
    require((cls.__doc__ or "").strip(), "has no docstring, which is its entry in `gyro plugins`")
    require(attrs.has(cls), "lacks the decorator @attrs.frozen(kw_only=True)")
    taken = kinds.declared_keys(cls).keys() & {"type", *_CORE_KEYS.get(base, ())}
    require(not taken, f"declares {', '.join(sorted(taken))}, which gyro itself reads")
    _check_keys(cls)
    _check_value(plugin)
    _check_written_form(plugin, base)
