"""A table's cells as SI values: their units, and whether a comma marks decimals or thousands."""

import re
from collections.abc import Sequence

import gyro
from gyro.units import parse_number
from gyro_waveguide.io.table.columns import Layout
from gyro_waveguide.io.table.headings import Tabulated, unit_size
from gyro_waveguide.io.table.lines import Line, TableError
from gyro_waveguide.io.table.rows import how_to_skip

_GROUPED = r"[+−-]?[1-9]\d{0,2}%s\d{3}"
_STATED_UNIT = re.compile(r"(?:units?|dimensions?|lengths?)(?: are| in|\s*[:=;,|])+\s*(\w+)", re.I)
# No wall measures thousands of a unit as large as this, nor any field.
_COARSE_UNIT = {"m": 1e-3, "T": 0.1}


def column_units(
    lines: Sequence[Line], layout: Layout, tabulated: Tabulated, given: Sequence[str]
) -> list[str]:
    """Return each column's unit: the header's, or else the spec's or a title's, or else ''.

    `given` holds the spec's unit for each column, or ''.
    """
    si_units = ("m", tabulated.si_unit)
    for text, si_unit in zip(layout.units, si_units, strict=True):
        if text and not unit_size(text, si_unit):
            raise TableError(
                layout.header, f"'{text}' is not a plain unit; use one such as mm or T"
            )
    titles = [line.text for line in lines[: layout.first] if line != layout.header]
    stated = [match[1] for match in map(_STATED_UNIT.search, titles) if match]
    titled = [next((text for text in stated if unit_size(text, si)), "") for si in si_units]
    in_file = [head or title for head, title in zip(layout.units, titled, strict=True)]
    conflicts = [
        (own, spec)
        for own, spec, si in zip(in_file, given, si_units, strict=True)
        if own and spec and unit_size(own, si) != unit_size(spec, si)
    ]
    # One unit for both columns need only fit one of them: the other's heading overrules it.
    if conflicts and (len(conflicts) == 2 or given[0] != given[1] or conflicts[0][0] in titled):
        raise TableError(
            layout.header,
            f"the file's unit is {conflicts[0][0]}, but the spec says {conflicts[0][1]}; remove "
            "`unit`, or correct the file",
        )
    return [own or spec for own, spec in zip(in_file, given, strict=True)]


def _decimal_marks(numbers: Sequence[str]) -> set[str]:
    """Return the marks that some number shows to be decimal, by having no other reading."""
    marks = set()
    for number in numbers:
        mark = max(".,", key=number.rfind)
        if number.count(mark) == 1 and not re.fullmatch(_GROUPED % re.escape(mark), number):
            marks.add(mark)
    return marks


def _number(text: str, marks: set[str]) -> float:
    if re.fullmatch(_GROUPED % ",", text) and marks == {","}:
        text = text.replace(",", ".")
    elif re.fullmatch(_GROUPED % r"\.", text) and marks == {","}:
        raise gyro.InputError(
            f"the table has decimal commas, so the point in '{text}' could mark thousands or "
            f"decimals; write {text.replace('.', '')} or {text.replace('.', ',')}"
        )
    elif "e" in text.lower() or "d" in text.lower():
        text = re.sub(r"^([^.,]*),([^.,]*)$", r"\1.\2", text)  # a mantissa is never grouped
    return parse_number(text)


def _not_a_number(line: Line, cell: str) -> TableError:
    if cell.startswith("="):
        return TableError(
            line,
            f"the formula '{cell[:40]}' has no saved value; open the file in a spreadsheet "
            "program, and save it again",
        )
    fault = f"'{cell[:40]}' is not a number" if cell else "a value is missing"
    return TableError(line, f"{fault} in {line.quoted}; correct it, or {how_to_skip(line)}")


def si_values(
    rows: Sequence[Line], layout: Layout, tabulated: Tabulated, units: Sequence[str]
) -> list[tuple[float, float]]:
    """Return z and the value of each row. A unit beside a number overrules its column's."""
    si_units = ("m", tabulated.si_unit)
    numbers = [value[0] for row in rows for value in map(row.value, layout.columns) if value]
    marks = _decimal_marks(numbers)
    # Spreadsheets part columns by semicolons where the comma is decimal.
    is_coarse = all(
        (unit_size(unit, si) or 0) >= _COARSE_UNIT[si]
        for unit, si in zip(units, si_units, strict=True)
    )
    if is_coarse and ";" in rows[0].text and not any("." in number for number in numbers):
        marks.add(",")

    def si_value(row: Line, which: int) -> float:
        cell, value = row.cell(layout.columns[which]), row.value(layout.columns[which])
        if value is None:
            raise _not_a_number(row, cell)
        size = unit_size(value[1] or units[which], si_units[which])
        if size is None:
            fault = "has a unit of the wrong kind" if value[1] else "has no unit"
            raise TableError(
                row,
                f"'{cell}' {fault}; name it in a header such as '{tabulated.example_header}', or "
                f"add `unit: {tabulated.example_unit}` beside `file`",
            )
        try:
            return _number(value[0], marks) * size
        except gyro.InputError as error:
            raise TableError(row, str(error)) from None

    return [(si_value(row, 0), si_value(row, 1)) for row in rows]
