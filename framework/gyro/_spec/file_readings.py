"""Collects each part's account of how it read its input files."""

from typing import Any

from gyro._nested import with_nested
from gyro._solution import FileReading


def file_readings(*parts: Any) -> list[FileReading]:
    """Return the `file_reading` of these parts, and of the parts and records inside them."""
    found = (getattr(each, "file_reading", None) for _, each in with_nested(parts))
    return list(dict.fromkeys(each for each in found if isinstance(each, FileReading)))
