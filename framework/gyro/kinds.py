"""The kinds of value that a spec key can hold.

A plugin declares each key once, as `gyro.key(kind, help)`. Reading, range checks, error
messages, the JSON Schema and the reference all follow from that declaration.
"""

import abc
import functools
import math
import numbers
import pathlib
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs

from gyro import units
from gyro._errors import InputError, nearest_hint

__all__ = [
    "Choice",
    "Either",
    "File",
    "Flag",
    "Integer",
    "ListOf",
    "MapOf",
    "Number",
    "Parsed",
    "Part",
    "Quantity",
    "Record",
    "Row",
    "Text",
]


@functools.lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """Return the form under which spellings of one name compare equal."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


class Kind(abc.ABC):
    """A kind of value."""

    @abc.abstractmethod
    def convert(self, value: Any) -> Any:
        """Return the checked, immutable value for spec text or a Python value."""

    @abc.abstractmethod
    def describe(self) -> str:
        """Return a few words for messages and the reference."""


def _convert_at(step: str, kind: Kind, value: Any) -> Any:
    try:
        return kind.convert(value)
    except InputError as error:
        fault = error.faults[0]
        raise InputError(fault.message, step + fault.path) from None


def _refuse(kind: Kind, value: Any) -> InputError:
    return InputError(f"expected {kind.describe()}, not {repr(value)[:60]}")


@attrs.frozen
class Quantity(Kind):
    """A finite number in the SI `unit`, such as 'm', 'Hz', 'rad' or 'W/m^2'."""

    unit: str
    above: float | None = attrs.field(default=None, kw_only=True)
    at_least: float | None = attrs.field(default=None, kw_only=True)
    below: float | None = attrs.field(default=None, kw_only=True)
    at_most: float | None = attrs.field(default=None, kw_only=True)

    def convert(self, value: Any) -> float:
        if isinstance(value, str | complex):
            return self._convert_text(str(value))
        if isinstance(value, bool) or not isinstance(value, float | numbers.Real):
            raise _refuse(self, value)
        if not self.holds(float(value)):
            raise InputError(self._out_of_range(float(value)))
        return float(value)

    def _convert_text(self, text: str) -> float:
        value = units.parse_quantity(text, self.unit)
        if not self.holds(value):
            slip = units.case_slip_note(text, self.unit, self.holds)
            raise InputError(self._out_of_range(value) + (f". {slip}" if slip else ""))
        return value

    def _out_of_range(self, value: float) -> str:
        shown = units.format_quantity(value, self.unit)
        sign = ". If the sign is only a polarity, leave it out" * (self.unit in ("V", "A", "T"))
        return (
            f"must be {self._range() or 'finite'}, not {shown}{sign if self.holds(-value) else ''}"
        )

    def holds(self, value: Any) -> Any:
        """Return whether a value is in range; for an array, whether each is."""
        inside = abs(value) < math.inf
        if self.above is not None:
            inside = inside & (value > self.above)
        if self.at_least is not None:
            inside = inside & (value >= self.at_least)
        if self.below is not None:
            inside = inside & (value < self.below)
        if self.at_most is not None:
            inside = inside & (value <= self.at_most)
        return inside

    def _range(self) -> str:
        limits = {
            "above": self.above,
            "at least": self.at_least,
            "below": self.below,
            "at most": self.at_most,
        }
        return " and ".join(
            f"{words} {units.format_quantity(limit, self.unit) if limit else 0}"
            for words, limit in limits.items()
            if limit is not None
        )

    def describe(self) -> str:
        words = units.describe_dimension(units.parse_unit(self.unit).dimension)
        if words.endswith("another kind"):
            words = f"a value in {self.unit}"
        return f"{words}, {self._range()}" if self._range() else words


@attrs.frozen
class Number(Quantity):
    """A finite number with no unit. `5 %` is read as 0.05."""

    unit: str = attrs.field(default="", init=False)


@attrs.frozen(kw_only=True)
class Integer(Kind):
    """A whole number."""

    at_least: int = 0
    at_most: int = 2**53

    def convert(self, value: Any) -> int:
        number = Number().convert(value)
        if number != round(number):
            raise _refuse(self, value)
        if number > self.at_most:
            raise InputError(f"{round(number)} is over the limit of {self.at_most}; use less")
        if number < self.at_least:
            raise InputError(f"must be at least {self.at_least}, not {round(number)}")
        return round(number)

    def describe(self) -> str:
        top = f" to {self.at_most}" if self.at_most < 2**53 else ""
        return f"a whole number from {self.at_least}{top}"


@attrs.frozen
class Flag(Kind):
    """True or false."""

    def convert(self, value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise _refuse(self, value)
        return word in ("true", "yes", "on", "1")

    def describe(self) -> str:
        return "true or false"


@attrs.frozen
class Text(Kind):
    """Free text."""

    def convert(self, value: Any) -> str:
        if not isinstance(value, str):
            raise _refuse(self, value)
        return value

    def describe(self) -> str:
        return "text"


@attrs.frozen(init=False)
class Choice(Kind):
    """One of a few words, in any letter case."""

    options: tuple[str, ...]

    def __init__(self, *options: str) -> None:
        self.__attrs_init__(options)

    def convert(self, value: Any) -> str:
        for option in self.options:
            if option == value or fold(option) == fold(str(value)):
                return option
        raise InputError(f"'{value}' is not known here. {nearest_hint(str(value), self.options)}")

    def describe(self) -> str:
        return " or ".join(self.options)


@attrs.frozen
class Parsed(Kind):
    """Text that `parse` turns into a `result`, and `str` turns back.

    `parse` raises InputError for text that it cannot read.
    """

    parse: Callable[[str], Any]
    result: type
    words: str

    def convert(self, value: Any) -> Any:
        return value if isinstance(value, self.result) else self.parse(str(value))

    def describe(self) -> str:
        return self.words


@attrs.frozen
class File(Kind):
    """The path of a file that exists. In a spec it is relative to the spec.

    A run copies the file into its results folder.
    """

    def convert(self, value: Any) -> pathlib.Path:
        try:
            path = pathlib.Path(value)
            if path.is_file():
                return path.absolute()
        except (TypeError, ValueError, OSError):
            raise _refuse(self, value) from None
        if not str(path).isprintable():
            raise InputError(
                f"there is no file {str(path)!r}: in double quotes a backslash starts an escape, "
                "such as \\n for a new line. Write the name with forward slashes"
            )
        raise InputError(f"there is no file {path}; a file name is relative to the spec")

    def describe(self) -> str:
        return "a file name"


def _as_items(kind: Kind, value: Any) -> list[Any]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise _refuse(kind, value)
    return list(value)


@attrs.frozen
class ListOf(Kind):
    """A list of one kind of value, held as a tuple."""

    item: Kind
    at_least: int = attrs.field(default=1, kw_only=True)
    at_most: int = attrs.field(default=100_000, kw_only=True)

    def check_length(self, length: int) -> None:
        """Refuse a list that is too short or too long."""
        if self.at_least == self.at_most != length:
            raise InputError(f"needs {self.at_least} entries, not {length}")
        if length < self.at_least:
            raise InputError(f"needs at least {self.at_least} entries, not {length}")
        if length > self.at_most:
            raise InputError(f"has {length} entries, over the limit of {self.at_most}")

    def convert(self, value: Any) -> tuple[Any, ...]:
        items = _as_items(self, value)
        self.check_length(len(items))
        return tuple(_convert_at(f"[{i}]", self.item, item) for i, item in enumerate(items))

    def describe(self) -> str:
        count = f" of {self.at_least}" if self.at_least == self.at_most else ""
        return f"a list{count}, each {self.item.describe()}"


@attrs.frozen(init=False)
class Row(Kind):
    """A fixed number of values, each of its own kind, such as `[z, B]`."""

    items: tuple[Kind, ...]

    def __init__(self, *items: Kind) -> None:
        self.__attrs_init__(items)

    def check_length(self, length: int) -> None:
        """Refuse a row of another length."""
        if length != len(self.items):
            raise InputError(f"needs {len(self.items)} entries, not {length}: {self.describe()}")

    def convert(self, value: Any) -> tuple[Any, ...]:
        items = _as_items(self, value)
        self.check_length(len(items))
        return tuple(_convert_at(f"[{i}]", kind, items[i]) for i, kind in enumerate(self.items))

    def describe(self) -> str:
        return f"[{'; '.join(item.describe() for item in self.items)}]"


@attrs.frozen
class MapOf(Kind):
    """A mapping with free keys, held as a tuple of (key, value) pairs so that it is hashable."""

    name: Kind
    item: Kind

    def convert(self, value: Any) -> tuple[tuple[Any, Any], ...]:
        entries = value.items() if isinstance(value, Mapping) else _as_items(self, value)
        pairs: dict[Any, Any] = {}
        for entry in entries:
            if not isinstance(entry, tuple) or len(entry) != 2:
                raise _refuse(self, value)
            name = self.name.convert(entry[0])
            if name in pairs:
                raise InputError(f"{name} is given twice; keep one")
            pairs[name] = _convert_at(f".{name}", self.item, entry[1])
        return tuple(pairs.items())

    def describe(self) -> str:
        return f"a mapping from {self.name.describe()} to {self.item.describe()}"


@attrs.frozen
class Record(Kind):
    """A mapping with the keys that the attrs class `cls` declares."""

    cls: type

    def convert(self, value: Any) -> Any:
        if isinstance(value, self.cls):
            return value
        if not isinstance(value, Mapping):
            raise _refuse(self, value)
        try:
            return self.cls(**value)
        except InputError as error:
            fault = error.faults[0]
            raise InputError(fault.message, fault.path and f".{fault.path}") from None
        except TypeError:
            raise _refuse(self, value) from None

    def describe(self) -> str:
        return f"{{{', '.join(declared_keys(self.cls))}}}"


@attrs.frozen
class Part(Kind):
    """Another plugin, chosen by its `type` key. `base` is its interface, such as Geometry."""

    base: type

    def convert(self, value: Any) -> Any:
        if not isinstance(value, self.base):
            raise _refuse(self, value)
        return value

    def describe(self) -> str:
        return f"a {self.base.__name__} with its type"


@attrs.frozen(init=False)
class Either(Kind):
    """The first of several kinds that fits."""

    options: tuple[Kind, ...]

    def __init__(self, *options: Kind) -> None:
        self.__attrs_init__(options)

    def convert(self, value: Any) -> Any:
        meant: Any = ListOf | Row | MapOf if isinstance(value, Iterable) else ()
        if isinstance(value, Mapping | str):
            meant = () if isinstance(value, str) else MapOf | Record
        errors = []
        for option in self.options:
            try:
                return option.convert(value)
            except InputError as error:
                errors.append((not isinstance(option, meant), error))
        raise min(errors, key=lambda pair: pair[0])[1]

    def describe(self) -> str:
        return ", or ".join(option.describe() for option in self.options)


@attrs.frozen
class Key:
    """What a class declares about one of its spec keys."""

    kind: Kind
    help: str
    default: Any
    mirrored_by: str | None

    @property
    def required(self) -> bool:
        return self.default is attrs.NOTHING


def key(
    kind: Kind, help: str, *, default: Any = attrs.NOTHING, mirrored_by: str | None = None
) -> Any:
    """Declare an attrs field that a spec can set. The field's name is the key.

    The field takes an SI number or spec text ('2 mm'), and is checked on construction.
    `default=None` makes it optional. A key named `radius` or `radii` also takes `diameter` or
    `diameters`. `mirrored_by` names a flag of the same class that mirrors this list about its
    last entry, so that a tolerance run can give each copy an error of its own.
    """

    def convert(value: Any, field: Any) -> Any:
        if value is None and default is None:
            return None
        return _convert_at(field.name, kind, value)

    return attrs.field(
        default=default,
        kw_only=True,
        converter=attrs.Converter(convert, takes_field=True),
        metadata={"gyro": Key(kind, help, default, mirrored_by)},
    )


def declared_keys(cls: type) -> Mapping[str, Key]:
    """Return the spec keys of a class, by name."""
    return _keys_of(cls)


@functools.lru_cache(maxsize=256)
def _keys_of(cls: Any) -> Mapping[str, Key]:
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    return {field.name: field.metadata["gyro"] for field in fields if "gyro" in field.metadata}
