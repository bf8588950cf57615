"""Collects each part's account of how it read its input files."""

import functools
from collections.abc import Iterator
from typing import Any

from gyro import kinds
from gyro._solution import FileReading


def file_readings(*parts: Any) -> list[FileReading]:
    """Return the `file_reading` of these parts, and of the parts and records inside them."""
    return list(dict.fromkeys(reading for part in parts for reading in _readings_in(part)))


def _readings_in(value: Any) -> Iterator[FileReading]:
    if isinstance(value, tuple):
        for item in value:
            yield from _readings_in(item)
    elif not isinstance(value, float | str | None):
        if isinstance(reading := getattr(value, "file_reading", None), FileReading):
            yield reading
        cls: Any = type(value)
        for name in _keys_with_files(cls):
            yield from _readings_in(getattr(value, name))


@functools.lru_cache(maxsize=256)
def _keys_with_files(cls: Any) -> tuple[str, ...]:
    """Return the keys that can hold an object that reads a file, so that long lists are skipped."""
    keys = kinds.declared_keys(cls)
    return tuple(name for name, key in keys.items() if _may_read_a_file(key.kind))


def _may_read_a_file(kind: kinds.Kind) -> bool:
    match kind:
        case kinds.Record():
            return bool(_keys_with_files(kind.cls))
        case kinds.ListOf() | kinds.MapOf():
            return _may_read_a_file(kind.item)
        case kinds.Row():
            return any(map(_may_read_a_file, kind.items))
        case kinds.Either():
            return any(map(_may_read_a_file, kind.options))
    return isinstance(kind, kinds.File | kinds.Part)
