"""`gyro plugins`, `gyro schema` and `gyro modes`."""

import contextlib
import json
import sys
from pathlib import Path
from typing import Any

from gyro import kinds
from gyro._errors import InputError, nearest_hint
from gyro._output.shown_units import ShownUnits
from gyro._output.text_table import TextTable
from gyro._reference import entries
from gyro._reference.schema import spec_schema
from gyro._registry import command_function, describe_exception, plugin_label, registry, role_of
from gyro_cli.exits import tell
from gyro_cli.starters import option_value
from gyro_cli.tables import print_tables


def _loaded(files: list[Path], name: str | None = None) -> tuple[list[Any], list[str]]:
    """Return the plugins that load (all, or the one named), and a message for each broken one."""
    # What a plugin prints as it is imported must not get into the output.
    with contextlib.redirect_stdout(sys.stderr):
        for file in files:
            registry().load_file(file)
        if name is None:
            classes, failures = registry().load_all()
        else:
            classes, failures = list(filter(None, [registry().load(name)])), []
    faults = {cls: _faulty_declaration(cls) for cls in classes}
    return [c for c in classes if not faults[c]], [*failures, *filter(None, faults.values())]


def _faulty_declaration(cls: type) -> str | None:
    try:
        entries.description(cls)
        entries.tables(cls)
        spec_schema([cls])
    except Exception as error:
        cause = error if isinstance(error, InputError) else describe_exception(error)
        return f"{plugin_label(cls)} has a faulty declaration: {cause}"
    return None


def _owner(cls: type) -> str:
    owner = registry().owners[cls]
    return owner.name if owner.name.endswith(".py") else f"{owner.name} {owner.version}"


def plugins(name: str | None, files: list[Path]) -> None:
    classes, failures = _loaded(files, name)
    if name is None:
        _list_all(classes, failures)
    elif failures:
        raise InputError(failures[0])
    elif not classes:
        hint = nearest_hint(name, registry().names())
        raise InputError(f"'{name}' is not an installed type. {hint}")
    else:
        _show_one(classes[0])


def _list_all(classes: list[Any], failures: list[str]) -> None:
    tables = [
        TextTable(
            section,
            ["Type", "From", "Description"],
            [[cls.type_name, _owner(cls), entries.paragraphs(cls)[0]] for cls in found],
        )
        for section, found in entries.by_section(classes).items()
        if found
    ]
    if failures:
        rows = [[message] for message in failures]
        tables.append(TextTable("broken", [""], rows, alarming=range(len(rows))))
    print_tables("Plugins, by spec section. `gyro plugins TYPE` shows keys and metrics.", tables)


def _show_one(cls: Any) -> None:
    about = TextTable("", [""], [[paragraph] for paragraph in entries.description(cls)])
    heading = f"{cls.type_name}: {role_of(cls)}, from {_owner(cls)}"
    print_tables(heading, [about, *entries.tables(cls)])


def schema(files: list[Path]) -> None:
    classes, failures = _loaded(files)
    for message in failures:
        tell(f"warning: the schema lacks a plugin: {message}")
    print(json.dumps(spec_schema(classes), indent=1, allow_nan=False))


def modes(
    frequency: str,
    radius: str | None,
    diameter: str | None,
    azimuthal_index: int | None,
    as_json: bool,
) -> None:
    if (radius is None) == (diameter is None):
        raise InputError("give one of --radius and --diameter, as in --diameter 2in")
    length = kinds.Quantity("m", above=0)
    if radius is not None:
        metres = option_value("--radius", length, radius)
    else:
        metres = option_value("--diameter", length, str(diameter)) / 2
    hertz = option_value("--frequency", kinds.Quantity("Hz", above=0), frequency)
    table = command_function("modes")(metres, hertz, azimuthal_index)
    if not as_json:
        shown = ShownUnits().table(table)
        print_tables(shown.title, [TextTable("", shown.header, shown.rows, shown.note)])
        return
    units = {kinds.fold(axis.label): axis.unit for axis in table.columns}
    rows = [dict(zip(units, row, strict=True)) for row in table.rows]
    listing = {"radius": metres, "frequency": hertz, "units": units, "modes": rows}
    print(json.dumps(listing, indent=2, allow_nan=False))
