"""A plugin's declarations as text, which the terminal and the manual both show."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gyro import kinds, units
from gyro._interfaces import Geometry, Optimizer, Solver
from gyro._output.text_table import TextTable
from gyro._plugin import ModeSet
from gyro._registry import INTERFACES, capability_name, role_of
from gyro._solution import Metric
from gyro._spec.nodes import diameter_key
from gyro._spec.python_values import _typed_node
from gyro._spec.yaml_writer import write_inline

_SHAPES = {
    "number": "a number",
    "list": "a list",
    "matrix": "a list of lists",
    "map": "a map of names to numbers",
    "flag": "true or false",
    "text": "text",
}


def paragraphs(cls: type) -> list[str]:
    """Return a class's own docstring, with each paragraph on one line."""
    return [" ".join(text.split()) for text in inspect.cleandoc(cls.__doc__ or "").split("\n\n")]


def by_section(classes: Iterable[Any]) -> dict[str, list[Any]]:
    """Group plugins by the spec section in which they belong."""
    ordered = sorted(classes, key=lambda cls: cls.type_name)
    return {role: [c for c in ordered if role_of(c) == role] for role in INTERFACES.values()}


def doubled_keys(cls: type) -> dict[str, str]:
    """Return the `diameter` key that may stand for each `radius` key of a class."""
    keys = kinds.declared_keys(cls)
    return {name: twice for name in keys if (twice := diameter_key(name)) and twice not in keys}


def default_text(key: kinds.Key) -> str | None:
    """Return a key's default as a spec would write it, if it has one."""
    if key.required or key.default is None:
        return None
    if isinstance(key.kind, kinds.Quantity):
        return units.format_quantity(key.kind.convert(key.default), key.kind.unit, digits=6)
    return write_inline(_typed_node(key.kind.convert(key.default), key.kind))


def _inner_records(kind: kinds.Kind, path: str) -> Iterator[tuple[str, type]]:
    match kind:
        case kinds.Record():
            yield path, kind.cls
        case kinds.ListOf():
            yield from _inner_records(kind.item, f"{path}[i]")
        case kinds.MapOf():
            yield from _inner_records(kind.item, f"{path}.NAME")
        case kinds.Row():
            for position, item in enumerate(kind.items):
                yield from _inner_records(item, f"{path}[{position}]")
        case kinds.Either():
            for option in kind.options:
                yield from _inner_records(option, path)


def _key_rows(cls: type, above: str = "") -> Iterator[list[str]]:
    doubles = doubled_keys(cls)
    for name, key in sorted(kinds.declared_keys(cls).items(), key=lambda k: not k[1].required):
        default = "required" if key.required else default_text(key) or "optional"
        alias = f" Or give `{doubles[name]}`." if name in doubles else ""
        yield [above + name, key.kind.describe(), default, key.help + alias]
        for path, record in _inner_records(key.kind, above + name):
            yield from _key_rows(record, f"{path}.")


def key_table(*classes: type) -> TextTable:
    """Return the keys of classes, the required ones first; a record's keys follow its own."""
    rows = [row for cls in classes for row in _key_rows(cls)]
    return TextTable("Keys", ["Key", "Value", "Default", "Meaning"], rows)


def metric_meaning(metric: Metric) -> str:
    return metric.help + (f" Needs `{metric.needs}`." if metric.needs else "")


def _metric_table(metrics: Mapping[str, Metric]) -> TextTable:
    rows = []
    for name, metric in metrics.items():
        columns = ", ".join(f"{c} ({unit})" if unit else c for c, unit in metric.columns.items())
        shape = _SHAPES.get(metric.shape) or f"a table of {columns}".removesuffix(" of ")
        rows.append([name, shape, metric.unit, metric_meaning(metric)])
    return TextTable("Metrics", ["Metric", "Value", "Unit", "Meaning"], rows)


def tables(cls: type) -> list[TextTable]:
    """Return the tables of a plugin's keys and metrics."""
    found = [key_table(cls), *([_metric_table(cls.metrics)] if issubclass(cls, Solver) else [])]
    return [table for table in found if table.rows]


def _needed(section: str, capability: Any) -> str:
    if capability is None:
        return f"no `{section}`"
    if capability in (Geometry, ModeSet):
        return f"`{section}`"
    return f"a {capability_name(capability)} as its `{section}`"


def description(cls: type) -> list[str]:
    """Return the paragraphs that introduce a plugin: its docstring, and what it works with."""
    text = [paragraph for paragraph in paragraphs(cls) if paragraph]
    if issubclass(cls, Solver):
        needs = _needed("geometry", cls.takes_geometry), _needed("modes", cls.takes_modes)
        wave = " A later stage can take its wave as `${NAME.output}`." * cls.gives_wave
        text.append(f"It takes {' and '.join(needs)}.{wave}")
        text += [
            f"It hands on `${{NAME.{name}}}`, of the type {output.cls.__name__}. {output.help}"
            for name, output in cls.outputs.items()
        ]
    elif issubclass(cls, Optimizer):
        text.append("Like every optimizer, it also takes `vary`, `keep` and `seed`.")
    elif issubclass(cls, Geometry):
        bases = [base.__name__ for base in cls.__mro__[1:] if Geometry in base.__bases__]
        text += [f"It is a {name}." for name in bases]
    return text
