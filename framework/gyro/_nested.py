"""Finds the parts and records inside a part."""

import functools
from collections.abc import Iterator
from typing import Any

from gyro import kinds


def with_nested(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield a part, and those inside it that can hold a part or a file, each with its path."""
    if isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from with_nested(item, f"{path}[{index}]")
    elif not isinstance(value, float | str | None):
        yield path, value
        cls: Any = type(value)
        for name in _keys_with_parts(cls):
            yield from with_nested(getattr(value, name), f"{path}.{name}")


@functools.lru_cache(maxsize=256)
def _keys_with_parts(cls: Any) -> tuple[str, ...]:
    """Return the keys that can hold a part or a file, so that long lists are skipped."""
    keys = kinds.declared_keys(cls)
    return tuple(name for name, key in keys.items() if _may_hold_a_part(key.kind))


def _may_hold_a_part(kind: kinds.Kind) -> bool:
    match kind:
        case kinds.Record():
            return bool(_keys_with_parts(kind.cls))
        case kinds.ListOf() | kinds.MapOf():
            return _may_hold_a_part(kind.item)
        case kinds.Row():
            return any(map(_may_hold_a_part, kind.items))
        case kinds.Either():
            return any(map(_may_hold_a_part, kind.options))
    return isinstance(kind, kinds.File | kinds.Part)
