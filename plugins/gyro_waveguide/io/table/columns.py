"""Which line of a table is its header, which two columns to read, and how sure that choice is."""

import contextlib
import math
import re
import statistics
from collections.abc import Iterator, Sequence

import attrs

from gyro_waveguide.io.table.headings import (
    WALL,
    Heading,
    Tabulated,
    heading_cells,
    heading_unit,
    read_heading,
    unit_size,
)
from gyro_waveguide.io.table.lines import SPACES, Line, TableError

# The header is sought in the first lines, and the columns are judged by the first rows.
_HEADER_LINES, _SAMPLED_ROWS = 2000, 1000
_LONGEST_HEADING = 80
_AGREEMENT = 1e-3  # between a radius and a diameter that were rounded apart


@attrs.frozen(kw_only=True)
class Layout:
    """Where a table's rows start, and which columns hold z and the value. All count from 0.

    `header` is the line that names at least one of the two. Without one, `names` are the cells of
    the line above the rows. `ambiguities` are clauses on why other columns could be the right ones.
    """

    first: int
    columns: tuple[int, int]
    width: int
    header: Line | None = None
    names: tuple[str, ...] = ()
    units: tuple[str, str] = ("", "")
    has_unit_row: bool = False
    headings: tuple[Heading | None, Heading | None] = (None, None)
    ambiguities: tuple[str, ...] = ()

    def label(self, column: int) -> str:
        """Return a column as the user sees it, such as: column 2 'r (mm)'."""
        name = self.names[column][:40] if column < len(self.names) else ""
        return f"column {column + 1} '{name}'" if name else f"column {column + 1}"


@attrs.frozen
class _Sample:
    """The first rows that hold the usual count of numbers."""

    rows: list[Line]

    @property
    def typical(self) -> Line:
        return self.rows[len(self.rows) // 2]

    def numbers(self, column: int) -> list[float]:
        """Return a column roughly, with no unit: only to compare it with another."""
        numbers = []
        for row in self.rows:
            with contextlib.suppress(ValueError):
                text = (row.value(column) or [""])[0].lower()
                numbers.append(float(text.translate(str.maketrans(",d−", ".e-", " '"))))
        return numbers

    def span(self, column: int) -> float:
        numbers = self.numbers(column)
        return max(numbers, default=0) - min(numbers, default=0)

    def counts_rows(self, column: int) -> bool:
        """Return whether a column runs 0, 1, 2, ... or 1, 2, 3, ..."""
        cells = [row.cell(column) for row in self.rows]
        return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))

    def proportional(self, column: int, other: int, ratio: float) -> bool:
        pairs = zip(self.numbers(column), self.numbers(other), strict=False)
        return all(math.isclose(ratio * a, b, rel_tol=_AGREEMENT) for a, b in pairs)


def _sample(lines: Sequence[Line], tabulated: Tabulated) -> _Sample:
    rows = [line for line in lines if not line.is_comment and len(line.numeric_columns) >= 2]
    if not rows:
        raise TableError(
            next((line for line in lines if any(c.startswith("=") for c in line.cells)), None),
            f"no line holds two numbers; give z and the {tabulated.roles[0]} on each line, under a "
            f"header such as '{tabulated.example_header}'. A formula counts only once a "
            "spreadsheet program has saved its value",
        )
    rows = rows[:_SAMPLED_ROWS]
    usual = statistics.mode(len(line.numeric_columns) for line in reversed(rows))
    return _Sample([line for line in rows if len(line.numeric_columns) == usual])


def _names_over_columns(line: Line, sample: _Sample) -> tuple[tuple[str, ...], list[str]]:
    """Return a line's headings, each at the index of its column, and any ambiguity in that.

    R and pandas begin each row with a label that has no heading.
    """
    row = sample.typical
    width = len(row.cells)
    names, fewer = heading_cells(line, width), heading_cells(line, width - 1)
    if len(fewer) == width - 1 >= 2 and len(row.numeric_columns) > 2:
        as_r_writes = re.match(r'"\d+"[\s,;][^"]', row.text) and line.text.startswith('"')
        is_printed = row.delimiter == SPACES and row.cells[0].isdigit() and not row.indent
        if as_r_writes or (is_printed and line.indent > len(row.cells[0]) and fewer[0]):
            if len(names) != width or as_r_writes:
                return ("", *fewer), []
        # Between commas, one number too many is more likely a decimal comma.
        elif (
            len(names) < width and row.values[-1] and row.delimiter != "," and sample.counts_rows(0)
        ):
            return ("", *fewer), ["column 1 has no heading, and seems to number the rows"]
    if line.delimiter == SPACES and 2 < width < len(names):
        return names, ["spaces do not show which heading is over which column"]
    return names, []


def _units(
    rows: Sequence[Sequence[str]], columns: tuple[int, int], tabulated: Tabulated
) -> tuple[str, str]:
    """Return each column's unit, from its heading or from a row under that."""
    z, value = (
        next((unit for row in rows if i < len(row) and (unit := heading_unit(row[i], si))), "")
        for i, si in zip(columns, ("m", tabulated.si_unit), strict=True)
    )
    # R_in may be the inner radius: it is in inches only if z is too.
    may_be_inner = any(re.search(r"[_ .]in$", cell, re.I) for row in rows for cell in row)
    if may_be_inner and unit_size(value, "m") == 0.0254 != unit_size(z, "m"):
        value = _units(rows[1:], columns, tabulated)[1]
    return z, value


def _best_column(
    line: Line, names: Sequence[str], roles: Sequence[str], tabulated: Tabulated
) -> int | None:
    """Return the column whose heading best fits one of these roles."""
    fits = sorted(
        ((heading.rank, roles.index(heading.role), not heading.is_clear), column)
        for column, name in enumerate(names)
        if (heading := read_heading(name, tabulated)) and heading.role in roles
    )
    if len(fits) > 1 and fits[0][0] == fits[1][0]:
        # Of "r" and "Rcav", the plain one is meant.
        plain = [c for fit, c in fits if fit == fits[0][0] and not re.match("(?i)r[ci]", names[c])]
        if len(plain) == 1:
            return plain[0]
        raise TableError(
            line,
            f"both '{names[fits[0][1]]}' and '{names[fits[1][1]]}' could be the column of "
            f"{'z' if 'z' in roles else 'the ' + roles[0]}; name the two to read in `columns`",
        )
    return fits[0][1] if fits else None


def _flat_sketch(names: Sequence[str], sample: _Sample) -> tuple[int, int] | None:
    """Return the columns of a CAD sketch that has X, Y and Z, and lies in the XY or XZ plane."""
    axes = {
        re.sub(r"(?i)^(?:position|point) |[\W_].*", "", n).lower(): i for i, n in enumerate(names)
    }
    if not {"x", "y", "z"} <= axes.keys() or not sample.span(axes["x"]):
        return None
    if not sample.span(axes["z"]):
        in_plane = axes["x"], axes["y"]
    elif not any(sample.numbers(axes["y"])):
        in_plane = axes["z"], axes["x"]
    else:
        return None
    along, across = sorted(in_plane, key=sample.span, reverse=True)
    return along, across


def _columns_by_heading(
    line: Line, names: Sequence[str], sample: _Sample, tabulated: Tabulated
) -> tuple[int, int] | None:
    """Return the two columns that a line names. Of only two, it need name just one."""
    z = _best_column(line, names, ["z"], tabulated)
    value = _best_column(line, names, tabulated.roles, tabulated)
    if z is not None and value is not None:
        return z, value
    numeric, known = sample.typical.numeric_columns, value if z is None else z
    if known is None or known not in numeric or line.numeric_columns:
        return None
    if not len(numeric) == 2 <= len(names):
        return None
    other = sum(numeric) - known
    return (other, known) if z is None else (known, other)


def _columns_by_spec(wanted: Sequence[str], names: Sequence[str]) -> tuple[int, int] | None:
    """Return the columns that the spec gives by number, or by heading with or without its unit."""

    def spellings(name: str) -> list[str]:
        unit = heading_unit(name, "m") or heading_unit(name, "T")
        bare = re.sub(rf"(?: in)?[\W_]*{re.escape(unit)}\W*$", "", name) if unit else name
        return [name, bare, "".join(name.casefold().split()), "".join(bare.casefold().split())]

    def column(text: str) -> int | None:
        if re.fullmatch(r"[1-9]\d{0,5}", text):
            return int(text) - 1
        loose = "".join(text.casefold().split())
        for level, spelling in enumerate((text, text, loose, loose)):
            if found := [i for i, name in enumerate(names) if spellings(name)[level] == spelling]:
                return found[0] if len(found) == 1 else None
        return None

    z, value = map(column, wanted)
    return None if z is None or value is None else (z, value)


def _alternative_columns(layout: Layout, sample: _Sample, tabulated: Tabulated) -> Iterator[str]:
    """Yield a clause for each other column of numbers that could as well be z or the value."""
    value = layout.headings[1]
    if value and value.rank and sample.counts_rows(layout.columns[1]):  # as "ID" may
        yield f"{layout.label(layout.columns[1])} seems to number the rows"
    for other in sample.typical.numeric_columns:
        name = layout.names[other] if other < len(layout.names) else ""
        rival = read_heading(name, tabulated)
        if other in layout.columns or sample.counts_rows(other) or not any(sample.numbers(other)):
            continue
        for column, chosen in zip(layout.columns, layout.headings, strict=True):
            if chosen is None:
                continue
            if rival and (rival.role == "z") == (chosen.role == "z"):
                ratio = 1 if rival.role == chosen.role else 2 if rival.role == "diameter" else 0.5
                # A bare R is as often the beam's radius, beside a wall that is called a, Rc or ID.
                is_bare = re.match(r"(?i)r\d?\s*(?:[(\[/]|$)", layout.names[column])
                is_as_likely = rival.rank <= max(chosen.rank, 1 if is_bare else 0)
                competes = is_as_likely and not sample.proportional(column, other, ratio)
            else:
                # Beside a mere "y" or "a", any length that is not known to be something else.
                is_weak = chosen.role == "radius" and chosen.rank > 0
                is_length = heading_unit(name, "m") or not re.search(r"[(\[]", name)
                competes = is_weak and bool(is_length)
            if competes:
                yield f"{layout.label(other)} could be meant too"


def _layout_under(
    lines: Sequence[Line], index: int, sample: _Sample, tabulated: Tabulated, wanted: Sequence[str]
) -> Layout | None:
    """Return the layout that a line gives, if it can be the header."""
    line, width = lines[index], len(sample.typical.cells)
    names, ambiguities = _names_over_columns(line, sample)
    is_sentence = len(names) > width and names == tuple(line.text.split())
    if is_sentence or len(line.numeric_columns) > 1 or max(map(len, names)) > _LONGEST_HEADING:
        return None
    sketch = _flat_sketch(names, sample) if tabulated is WALL else None
    if wanted:
        columns = _columns_by_spec(wanted, names)
    else:
        columns = _columns_by_heading(line, names, sample, tabulated)
        # A column of true radii or diameters counts for more than the sketch's coordinates.
        named = columns and read_heading(names[columns[1]], tabulated)
        columns = sketch if sketch and not (named and named.rank == 0) else columns
    if columns is None or max(columns) >= len(names):
        return None
    z, value = (read_heading(names[column], tabulated) for column in columns)
    z = z if z and z.role == "z" else None
    value = value if value and value.role != "z" else None
    if columns == sketch:
        z, value = Heading("z", 1, is_clear=True), Heading("radius", 1, is_clear=True)
    if not (z or value) and all(text.isdigit() for text in wanted):
        return None
    under = [
        _names_over_columns(each, sample)[0]
        for each in lines[index + 1 : index + 2]
        if not each.numeric_columns
    ]
    has_unit_row = any(_units(under, columns, tabulated))
    return Layout(
        first=index + 1 + has_unit_row,
        columns=columns,
        width=len(names),
        header=line,
        names=names,
        units=_units([names, *under], columns, tabulated),
        has_unit_row=has_unit_row,
        headings=(z, value),
        ambiguities=tuple(ambiguities),
    )


def _layout_by_header(
    lines: Sequence[Line], sample: _Sample, tabulated: Tabulated, wanted: Sequence[str]
) -> Layout | None:
    """Return the layout by the header that says the most; of equals, the last."""
    above = min(next(i for i, line in enumerate(lines) if line is sample.typical), _HEADER_LINES)
    layouts = (_layout_under(lines, index, sample, tabulated, wanted) for index in range(above))
    found = [layout for layout in layouts if layout]
    if not found:
        return None
    best = max(reversed(found), key=lambda each: (sum(map(bool, each.headings)), all(each.units)))
    # A printout may repeat its header on each page.
    return next(each for each in found if attrs.evolve(each, first=best.first) == best)


def _looks_like_row(line: Line, columns: tuple[int, int], width: int) -> bool:
    """Return whether a line is a row of points, even a damaged one, and not a title."""
    z, value = map(line.value, columns)
    if z and value:
        return True
    has_word = re.search(r"[^\W\d]{4}", line.cell(columns[0]))
    return bool(z or (value and not has_word)) and 1 < len(line.cells) <= width


def _layout_by_position(
    lines: Sequence[Line], sample: _Sample, tabulated: Tabulated, wanted: Sequence[str]
) -> Layout:
    """Return the layout of a table in which no heading is known."""
    numeric, width = sample.typical.numeric_columns, len(sample.typical.cells)
    columns = _columns_by_spec(wanted, ()) if wanted else (numeric[0], numeric[1])
    if columns is None or not set(columns) <= set(numeric):
        start = next(i for i, line in enumerate(lines) if line is sample.rows[0])
        header = f" under {lines[start - 1].quoted}" if start else ""
        raise TableError(
            None,
            f"`columns` asks for '{wanted[0]}' and '{wanted[1]}', which are not two of the columns"
            f"{header}. Give each one's heading, or its number: "
            f"{', '.join(str(column + 1) for column in numeric[:20])}",
        )
    if len(numeric) > 2 and not wanted:
        raise TableError(
            sample.typical,
            f"this line has {len(numeric)} numbers, and no header says which are z and the "
            f"{tabulated.roles[0]}. Add a header such as '{tabulated.example_header}', or their "
            "numbers as `columns: [1, 2]`; with decimal commas, part the columns by semicolons",
        )
    first = next(
        (
            index
            for index, line in enumerate(lines)
            if not line.is_comment and _looks_like_row(line, columns, width)
        ),
    )
    above = [heading_cells(line, width) for line in lines[max(first - 1, 0) : first]]
    return Layout(
        first=first,
        columns=columns,
        width=width,
        names=above[0] if above and len(above[0]) == width else (),
        units=_units(above, columns, tabulated),
    )


def find_layout(lines: Sequence[Line], tabulated: Tabulated, wanted: Sequence[str]) -> Layout:
    """Return a table's layout. `wanted` holds the spec's two columns, or nothing."""
    sample = _sample(lines, tabulated)
    layout = _layout_by_header(lines, sample, tabulated, wanted)
    layout = layout or _layout_by_position(lines, sample, tabulated, wanted)
    if layout.columns[0] == layout.columns[1]:
        raise TableError(layout.header, "`columns` names one column twice; give z, then the other")
    if wanted:
        # Numbers settle which columns are read. Headings that may be out of line do not.
        by_number = all(text.isdigit() for text in wanted)
        return attrs.evolve(layout, ambiguities=() if by_number else layout.ambiguities)
    return attrs.evolve(
        layout, ambiguities=(*layout.ambiguities, *_alternative_columns(layout, sample, tabulated))
    )
