"""A wall's points from a table, as spreadsheets, CAD programs and Fortran codes save it."""

import pathlib
import re
import statistics
from collections.abc import Sequence

import attrs

import gyro
from gyro.units import parse_number
from gyro_waveguide.io.table_cells import (
    Line,
    heading_role,
    heading_unit,
    headings,
    length_scale,
    mentions_diameter,
    split_lines,
    split_value,
)

MAX_POINTS = 100_000
_GROUPED = r"[+−-]?[1-9]\d{0,2}%s\d{3}"
_STATED_UNIT = re.compile(r"(?:units?|dimensions?|lengths?)(?: are| in|\s*[:=;,])+\s*(\w+)", re.I)


class _TableError(Exception):
    """A fault in the table, at a line."""

    def __init__(self, line: Line | None, message: str) -> None:
        super().__init__(f":{line.number}: {message}" if line else f": {message}")


@attrs.frozen
class Point:
    """A row of the table, in metres."""

    z: float
    radius: float
    line: int


@attrs.frozen(kw_only=True)
class _Layout:
    """Where the rows start, which cells hold z and r, and what the header says of them."""

    first: int
    columns: tuple[int, int]
    width: int
    header: Line | None = None
    units: tuple[str, str] = ("", "")
    measure: str | None = None


def _numbers_in(line: Line) -> list[int]:
    return [i for i, cell in enumerate(line.cells) if split_value(cell)]


def _best(line: Line, names: Sequence[str], *roles: str) -> tuple[int, str] | None:
    """Return the column whose heading best fits one of these roles, and that role."""
    fits = sorted(
        (found[1], roles.index(found[0]), column)
        for column, name in enumerate(names)
        if (found := heading_role(name)) and found[0] in roles
    )
    if len(fits) > 1 and fits[0][:2] == fits[1][:2]:
        raise _TableError(
            line,
            f"both '{names[fits[0][2]]}' and '{names[fits[1][2]]}' could be the wall's "
            f"{roles[fits[0][1]]}; remove or rename one",
        )
    return (fits[0][2], roles[fits[0][1]]) if fits else None


def _units(rows: Sequence[Sequence[str]], columns: tuple[int, int]) -> tuple[str, str]:
    """Return each column's unit, from its heading or from a row under that."""
    z, r = (
        next((unit for row in rows if i < len(row) and (unit := heading_unit(row[i]))), "")
        for i in columns
    )
    # R_in may be the inner radius: it is in inches only if z is too.
    may_be_inner = any(re.search(r"[_ ]in$", cell, re.I) for row in rows[:1] for cell in row)
    return z, "" if may_be_inner and length_scale(r) == 0.0254 != length_scale(z) else r


def _header_layout(lines: Sequence[Line], index: int, row: Line) -> tuple[int, _Layout] | None:
    """Return how many of z and r a line names, and the layout if it is the header of `row`."""
    line, numeric, width = lines[index], _numbers_in(row), len(row.cells)
    names = headings(line, width)
    is_sentence = len(names) > width and names == tuple(line.text.split())
    if is_sentence or len(_numbers_in(line)) > 1 or max(map(len, names)) > 80:
        return None
    z, r = _best(line, names, "z"), _best(line, names, "radius", "diameter")
    known = z or r
    if z and r:
        columns = (z[0], r[0])
    elif known and known[0] in numeric and len(numeric) == 2 <= len(names):
        if _numbers_in(line):
            return None
        other = sum(numeric) - known[0]
        columns = (known[0], other) if z else (other, known[0])
    else:
        return None
    under = [
        headings(each, width) for each in lines[index + 1 : index + 2] if not _numbers_in(each)
    ]
    return bool(z) + bool(r), _Layout(
        first=index + 1 + any(_units(under, columns)),
        columns=columns,
        width=len(names),
        header=line,
        units=_units([names, *under], columns),
        measure=r[1] if r else None,
    )


def _named_layout(lines: Sequence[Line], row: Line) -> _Layout | None:
    """Return the layout by the header above `row` that says the most; of equals, the last."""
    above = range(min(next(i for i, line in enumerate(lines) if line is row), 2000))
    found = [each for index in above if (each := _header_layout(lines, index, row))]
    if not found:
        return None
    _, best = max(reversed(found), key=lambda each: (each[0], all(each[1].units)))
    # A printout may repeat its header on each page.
    return next(each for _, each in found if attrs.evolve(each, first=best.first) == best)


def _layout(lines: Sequence[Line]) -> _Layout:
    rows = [line for line in lines if not line.is_comment and len(_numbers_in(line)) >= 2]
    if not rows:
        raise _TableError(None, "no line holds two numbers; give z and r on each line, as 30; 7.5")
    usual = statistics.mode(len(_numbers_in(line)) for line in reversed(rows[:1000]))
    rows = [line for line in rows[:1000] if len(_numbers_in(line)) == usual]
    typical = rows[len(rows) // 2]
    if layout := _named_layout(lines, typical):
        return layout
    numeric = _numbers_in(typical)
    if len(numeric) > 2:
        raise _TableError(
            typical,
            f"this line has {len(numeric)} numbers, and no header says which are z and r. Add a "
            "header such as 'z (mm); r (mm)'; with decimal commas, part the columns by semicolons",
        )
    columns = (numeric[0], numeric[1])
    width = len(typical.cells)
    first = next(
        index
        for index, line in enumerate(lines)
        if not line.is_comment and _looks_like_row(line, columns, width)
    )
    above = [headings(line, width) for line in lines[max(first - 1, 0) : first]]
    return _Layout(first=first, columns=columns, width=width, units=_units(above, columns))


def _picked(line: Line, columns: tuple[int, int]) -> list[str]:
    return [line.cells[i] if i < len(line.cells) else "" for i in columns]


def _looks_like_row(line: Line, columns: tuple[int, int], width: int) -> bool:
    """Return whether a line is a row of points, even a damaged one, and not a title."""
    z, r = _picked(line, columns)
    if split_value(z) and split_value(r):
        return True
    damaged = split_value(z) or (split_value(r) and not re.search(r"[^\W\d]{4}", z))
    return bool(damaged) and 1 < len(line.cells) <= width


def _data_rows(lines: Sequence[Line], layout: _Layout) -> list[Line]:
    """Return the rows of points, without comments, rules, repeated headers and a footer."""
    rows = [
        line
        for line in lines[layout.first :]
        if not line.is_comment and re.search(r"\w", line.text) and line != layout.header
    ]
    while rows and not any(
        re.match(r"[+−-]?[.,]?\d|nan$|inf$", cell, re.I)
        for cell in _picked(rows[-1], layout.columns)
    ):
        rows.pop()
    numbers = [_numbers_in(line) for line in rows]
    most = max(map(len, numbers), default=0)
    for line, columns in zip(rows, numbers, strict=True):
        if line.is_spaced and 2 <= len(columns) < most <= layout.width:
            raise _TableError(
                line, f"'{line.text[:60]}' lacks a number, and spaces do not show which; fill it in"
            )
        if columns and columns[-1] >= layout.width:
            raise _TableError(
                line,
                f"'{line.text[:60]}' has more numbers than the table has columns; with decimal "
                "commas, part the columns by semicolons",
            )
    return rows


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


def _column_scales(lines: Sequence[Line], layout: _Layout, unit: str | None) -> list[float | None]:
    """Return the metres in each column's unit: the header's, or else the spec's or a title's."""
    scales = [length_scale(text) if text else None for text in layout.units]
    for text, scale in zip(layout.units, scales, strict=True):
        if text and scale is None:
            raise _TableError(layout.header, f"'{text}' is not a plain unit; use one such as mm")
    titles = (
        _STATED_UNIT.search(line.text) for line in lines[: layout.first] if line != layout.header
    )
    titled = next((title[1] for title in titles if title and length_scale(title[1])), "")
    stated = {text for text in layout.units if text} if all(scales) else {titled} - {""}
    if unit and stated and length_scale(unit) not in map(length_scale, stated):
        raise _TableError(
            layout.header,
            f"the file's unit is {' and '.join(sorted(stated))}, but the spec says {unit}; remove "
            "`unit`, or correct the file",
        )
    fallback = length_scale(unit or titled) if unit or titled else None
    return [scale or fallback for scale in scales]


def _length(line: Line, cell: str, scale: float | None, marks: set[str]) -> float:
    value = split_value(cell)
    if value is None:
        fault = f"'{cell[:40]}' is not a number" if cell else "a value is missing"
        raise _TableError(
            line, f"{fault} in '{line.text[:60]}'; correct it, or put # before a line to skip it"
        )
    scale = length_scale(value[1]) if value[1] else scale
    if scale is None:
        raise _TableError(
            line,
            f"'{cell}' has no unit; name it in a header such as 'z (mm); r (mm)', or add "
            "`unit: mm` to the geometry",
        )
    try:
        return _number(value[0], marks) * scale
    except gyro.InputError as error:
        raise _TableError(line, str(error)) from None


def _radius_share(lines: Sequence[Line], layout: _Layout, measure: str | None) -> float:
    """Return the part of the second value that is the radius: all of it, or half."""
    if measure and layout.measure and measure != layout.measure:
        raise _TableError(
            layout.header,
            f"the header names a {layout.measure}, but the spec says {measure}; remove `measure`, "
            "or correct the header",
        )
    if stated := measure or layout.measure:
        return 0.5 if stated == "diameter" else 1.0
    for line in lines[: layout.first]:
        if mentions_diameter(line.text):
            raise _TableError(
                line,
                "this line speaks of a diameter, but no header says what the second column holds; "
                "add `measure: diameter` or `measure: radius` to the geometry",
            )
    return 1.0


def _points(text: str, unit: str | None, measure: str | None) -> list[Point]:
    if text.count("\n") > 3 * MAX_POINTS:
        raise _TableError(None, f"is over the limit of {MAX_POINTS} points; thin it out")
    lines = split_lines(text)
    layout = _layout(lines)
    share = _radius_share(lines, layout, measure)
    rows = _data_rows(lines, layout)
    if not 2 <= len(rows) <= MAX_POINTS:
        raise _TableError(None, f"has {len(rows)} rows of points; give from 2 to {MAX_POINTS}")
    scales = _column_scales(lines, layout, unit)
    cells = [_picked(line, layout.columns) for line in rows]
    numbers = [value[0] for pair in cells for cell in pair if (value := split_value(cell))]
    marks = _decimal_marks(numbers)
    # Spreadsheets part columns by semicolons where the comma is decimal, and no wall measures
    # 6,350 as thousands of a unit as large as the millimetre.
    is_coarse = all(scale and scale >= 1e-3 for scale in scales)
    if is_coarse and ";" in rows[0].text and not any("." in number for number in numbers):
        marks.add(",")
    return [
        Point(
            _length(line, z, scales[0], marks),
            _length(line, r, scales[1], marks) * share,
            line.number,
        )
        for line, (z, r) in zip(rows, cells, strict=True)
    ]


def read_points(path: pathlib.Path, unit: str | None, measure: str | None) -> list[Point]:
    """Return a table's points in the file's order.

    `unit` and `measure` (radius or diameter) say what the header does not.
    """
    try:
        return _points(gyro.read_text(path), unit, measure)
    except _TableError as error:
        raise gyro.InputError(f"{path.name}{error}", "file") from None
    except gyro.InputError as error:
        raise gyro.InputError(str(error), "file") from None
