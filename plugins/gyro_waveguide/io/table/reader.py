"""Reads a table by the spec's options, and gives an account of what was read and guessed."""

import contextlib
import pathlib
import re
from collections.abc import Container, Iterator, Sequence
from typing import Literal

import attrs

import gyro
from gyro.kinds import Either, Integer, ListOf, Parsed
from gyro.units import unit_scale
from gyro_waveguide.io.table.columns import Layout, find_layout
from gyro_waveguide.io.table.headings import FIELD, WALL, Tabulated, mentions_diameter, unit_size
from gyro_waveguide.io.table.lines import MAX_ROWS, Line, TableError, plain_text, text_lines
from gyro_waveguide.io.table.numbers import column_units, si_values
from gyro_waveguide.io.table.rows import find_rows
from gyro_waveguide.io.table.workbook import is_workbook, workbook_lines

_UNIT = Parsed(str, str, "a unit")
_LISTED_RANGES = 6  # of skipped lines, in the summary


@attrs.frozen(kw_only=True, slots=False)
class TableOptions:
    """The spec keys that settle how a table is read. A class with a `file` key inherits them."""

    columns: tuple[str, ...] | None = gyro.key(
        ListOf(Parsed(str, str, "a heading or a number from 1"), at_least=2, at_most=2),
        "The two columns of the file to read, z first.",
        default=None,
    )
    unit: str | tuple[str, ...] | None = gyro.key(
        Either(ListOf(_UNIT, at_least=2, at_most=2), _UNIT),
        "Of the file's columns, if it names none.",
        default=None,
    )
    sheet: str | None = gyro.key(
        Parsed(str, str, "a name or a number from 1"), "Of an .xlsx file.", default=None
    )
    skip_rows: int | tuple[int, ...] | None = gyro.key(
        Either(Integer(), ListOf(Integer(at_least=1))),
        "How many lines to leave out at the top of the file, or a list of their numbers.",
        default=None,
    )


@attrs.frozen(kw_only=True)
class Table:
    """The rows (z, value) of a file in its own order, in SI units, and how they were read."""

    name: str
    rows: tuple[tuple[float, float], ...]
    line_numbers: tuple[int, ...]
    summary: str
    guesses: tuple[str, ...]

    @property
    def reading(self) -> gyro.FileReading:
        guesses = (f"In {self.name}, {guess}" for guess in self.guesses)
        return gyro.FileReading(f"{self.name}: {self.summary}", guesses)

    def error_at(self, row: int, message: str) -> gyro.InputError:
        """Return an error for the key `file` that names the line of a row."""
        return gyro.InputError(f"{self.name}:{self.line_numbers[row]}: {message}", "file")


def _given_units(options: TableOptions, tabulated: Tabulated) -> list[str]:
    """Return the spec's unit for each column, or ''. A single unit goes to those that it fits."""
    si_units = ("m", tabulated.si_unit)
    if options.unit is None:
        return ["", ""]
    units = [options.unit] * 2 if isinstance(options.unit, str) else list(options.unit)
    fitting = [
        unit if unit_size(unit, si) else "" for unit, si in zip(units, si_units, strict=True)
    ]
    if not (any(fitting) if isinstance(options.unit, str) else all(fitting)):
        which = 1 if not fitting[1] else 0
        try:
            unit_scale(units[which], si_units[which])
        except gyro.InputError as error:
            raise gyro.InputError(str(error), "unit") from None
    return fitting


def _best_sheet(
    sheets: dict[str, list[Line]], tabulated: Tabulated, wanted: Sequence[str]
) -> tuple[str, list[str]]:
    """Return the first of the sheets that look the most like the table, and the guess in that."""

    def likeness(name: str) -> int:
        if sum(len(line.numeric_columns) >= 2 for line in sheets[name]) < 2:
            return 0
        with contextlib.suppress(TableError):
            # A sheet is passed over only if its header shows it to be a table of something else.
            layout = find_layout(sheets[name], tabulated, wanted)
            names = " ".join(layout.names)
            is_other = not layout.headings[1] and re.search(r"[(\[]", names) and not layout.units[1]
            return 1 if is_other else 2
        return 2

    if not sheets:
        raise TableError(None, "has no visible sheet; name one in `sheet`")
    scores = {name: likeness(name) for name in sheets}
    best, *others = (name for name, score in scores.items() if score == max(scores.values()))
    if not others:
        return best, []
    return best, [
        f"this sheet was read, but '{others[0]}' holds a table too. Choose with `sheet: {best}`."
    ]


def _speaks_of_diameters(note: Line, *, beside_a_radius: bool) -> bool:
    """Return whether a title, a comment or a footer may mean that the column holds diameters.

    Against a heading that says radius, a note does not count if it states one size or names both.
    """
    is_harmless = beside_a_radius and re.search(r"\d|radi", note.text, re.I)
    return mentions_diameter(note.text) and not is_harmless


def _measure(lines: Sequence[Line], layout: Layout, given: str | None) -> tuple[str, list[str]]:
    """Return whether a wall's column holds a radius or a diameter, and the guess in that."""
    heading, label = layout.headings[1], layout.label(layout.columns[1])
    says_so = heading is not None and heading.is_clear and heading.rank == 0
    has_note_of_diameters = any(
        _speaks_of_diameters(line, beside_a_radius=says_so)
        for line in lines
        if line != layout.header and (line.is_comment or len(line.numeric_columns) < 2)
    )
    is_contradicted = heading and heading.role == "radius" and has_note_of_diameters
    if given:
        if heading and says_so and given != heading.role and not is_contradicted:
            raise TableError(
                layout.header,
                f"the header names a {heading.role}, but the spec says {given}; remove `measure`, "
                "or correct the header",
            )
        return given, []
    mention = next((line for line in lines[: layout.first] if mentions_diameter(line.text)), None)
    if heading is None and mention:
        raise TableError(
            mention,
            "this line speaks of a diameter, but no header says what the second column holds; "
            "add `measure: diameter` or `measure: radius` to the geometry",
        )
    measure = heading.role if heading else "radius"
    if heading and heading.is_clear and not is_contradicted:
        return measure, []
    return measure, [
        f"{label} was taken as the wall's {measure}, which the file does not clearly say. Add "
        "`measure: radius` or `measure: diameter`, or name another column in `columns`."
    ]


def _column_ambiguities(
    layout: Layout, rows: Sequence[tuple[float, float]], tabulated: Tabulated
) -> Iterator[str]:
    """Yield what the headings and the values leave open about the choice of columns."""
    z_heading, heading = layout.headings
    z, values = zip(*rows, strict=True)
    if layout.header and not (z_heading and z_heading.is_clear):
        yield "the heading does not clearly name z"
    elif (
        z_heading and re.match("(?i)l", layout.names[layout.columns[0]]) and 0 not in (z[0], z[-1])
    ):
        yield "these may be the lengths of sections, and not positions"
    if tabulated is FIELD:
        if layout.header and not (heading and heading.is_clear):
            yield "the heading does not clearly name the axial field"
        return
    if heading and heading.rank >= 2:
        yield "the heading seems to name something other than the inside of the wall"
    if not (heading and heading.rank == 0) and max(z) - min(z) < max(values) - min(values):
        yield "the wall then widens by more than its length, as if the two were swapped"


def _ranges(numbers: Sequence[int]) -> str:
    """Return rising numbers as text, such as '1-3, 9'."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    texts = [str(low) if low == high else f"{low}-{high}" for low, high in runs]
    return ", ".join(texts[:_LISTED_RANGES]) + (" and more" if texts[_LISTED_RANGES:] else "")


def _summary(
    lines: Sequence[Line], layout: Layout, rows: Sequence[Line], units: Sequence[str], role: str
) -> str:
    columns = []
    for name, column, unit in zip(("z", f"the {role}"), layout.columns, units, strict=True):
        used = dict.fromkeys((value[1] or unit) for row in rows if (value := row.value(column)))
        columns.append(f"{name} from {layout.label(column)} in {' and '.join(used)}")
    read = {row.number for row in rows}
    if layout.header or layout.names:
        read |= {
            line.number for line in lines[layout.first - 1 - layout.has_unit_row : layout.first]
        }
    skipped = [line.number for line in lines if line.number not in read]
    extent = f"lines {rows[0].number}-{rows[-1].number}"
    return f"{len(rows)} rows ({extent}), with {' and '.join(columns)}." + (
        f" Lines skipped: {_ranges(skipped)}." if skipped else ""
    )


def _table(
    name: str,
    lines: Sequence[Line],
    options: TableOptions,
    tabulated: Tabulated,
    measure: str | None,
) -> Table:
    layout = find_layout(lines, tabulated, _wanted_columns(options))
    role, guesses = _measure(lines, layout, measure) if tabulated is WALL else ("field", [])
    rows, row_guesses = find_rows(lines, layout)
    if not 2 <= len(rows) <= MAX_ROWS:
        raise TableError(None, f"has {len(rows)} rows of points; give from 2 to {MAX_ROWS}")
    units = column_units(lines, layout, tabulated, _given_units(options, tabulated))
    share = 0.5 if role == "diameter" else 1.0
    values = [(z, share * value) for z, value in si_values(rows, layout, tabulated, units)]

    ambiguities = [
        *layout.ambiguities,
        *([] if options.columns else _column_ambiguities(layout, values, tabulated)),
    ]
    if ambiguities:
        z, value = layout.columns
        guesses.append(
            f"z was read from {layout.label(z)} and the {role} from {layout.label(value)}, but "
            f"{'; and '.join(ambiguities[:3])}. Confirm with `columns: [{z + 1}, {value + 1}]`, "
            "or name others there."
        )
    summary = _summary(lines, layout, rows, units, role)
    if skip := options.skip_rows:
        numbers = _ranges(sorted(set(skip))) if isinstance(skip, tuple) else f"the first {skip}"
        summary += f" Lines left out by `skip_rows`: {numbers}."
    return Table(
        name=name,
        rows=tuple(values),
        line_numbers=tuple(row.number for row in rows),
        summary=summary,
        guesses=(*guesses, *row_guesses),
    )


def _wanted_columns(options: TableOptions) -> list[str]:
    return [" ".join(plain_text(text).split()) for text in options.columns or ()]


def read_table(
    path: pathlib.Path,
    of: Literal["wall", "field"],
    options: TableOptions,
    measure: str | None = None,
) -> Table:
    """Return a wall's radius or a magnetic field along z, from a text table or an .xlsx file.

    `measure` says whether a wall's column holds a "radius" or a "diameter". Errors have the path
    of a key: `file`, `unit` or `sheet`.
    """
    tabulated, name, skip = WALL if of == "wall" else FIELD, path.name, options.skip_rows or 0
    skipped: Container[int] = set(skip) if isinstance(skip, tuple) else range(1, skip + 1)
    try:
        if not is_workbook(path):
            if options.sheet is not None:
                raise gyro.InputError("goes only with an .xlsx file; remove it", "sheet")
            lines = text_lines(gyro.read_text(path), tabulated.cell_units, skipped)
            return _table(name, lines, options, tabulated, measure)
        sheets = workbook_lines(path, options.sheet, tabulated.cell_units, skipped)
        sheet, guesses = _best_sheet(sheets, tabulated, _wanted_columns(options))
        name = f"{name}, sheet '{sheet}'"
        table = _table(name, sheets[sheet], options, tabulated, measure)
        return attrs.evolve(table, guesses=(*guesses, *table.guesses))
    except TableError as error:
        raise gyro.InputError(f"{name}{error}", "file") from None
    except gyro.InputError as error:
        raise gyro.InputError(error.faults[0].message, error.faults[0].path or "file") from None
