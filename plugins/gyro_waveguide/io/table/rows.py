"""Which lines of a table are its rows, and which are titles, rules, footers or damage.

A damaged row among the others is refused when its numbers are read. The danger is at the two ends,
where it could pass for a title or a footer.
"""

import re
from collections.abc import Iterator, Sequence

from gyro_waveguide.io.table.columns import Layout
from gyro_waveguide.io.table.lines import (
    SPACES,
    SPREADSHEET_ERROR,
    Line,
    TableError,
    has_open_quote,
)

# What spreadsheets, Fortran, R, pandas and people write in place of a number.
_LOST_VALUE = re.compile(
    rf"(?:{SPREADSHEET_ERROR}).*|=\w.*|[#*?]+|[-–—]|\.\.\.?|"
    r"(?i:[+-]?(?:nan|inf|infinity)|<?n[/.]?a\.?>?|null|none|err(?:or|:\d+)?|missing|tbd)"
)
_STARTS_AS_A_NUMBER = re.compile(r"[+−-]?[.,]?\d")
# The label of a row that sums a spreadsheet's columns up.
_STATISTIC = re.compile(r"(?i)(?:totals?|sum|mean|average|avg|median|std|m(?:in|ax)(?:imum)?)\W*")
_MAX_COMMENT_ROWS = 3  # between the header and the first row, as Origin writes them


def _picked(line: Line, layout: Layout) -> list[str]:
    return [line.cell(column) for column in layout.columns]


def _is_wordless(line: Line) -> bool:
    return not re.search(r"[^\W_]", line.text)


def _has_lost_value(line: Line, layout: Layout) -> bool:
    has_mark = any(map(_LOST_VALUE.fullmatch, _picked(line, layout)))
    return has_mark and len(line.cells) <= layout.width


def _is_damaged(line: Line, layout: Layout) -> bool:
    """Return whether a line is surely a row that has lost its numbers, and not a word of text."""
    picked = _picked(line, layout)
    if any(re.match(rf"{SPREADSHEET_ERROR}|=\w|(?i:nan|inf)$", cell) for cell in picked):
        return len(line.cells) <= layout.width
    has_text = any(cell and not _LOST_VALUE.fullmatch(cell) for cell in picked)
    return _has_lost_value(line, layout) and not has_text and line.text != line.cells[0]


def _is_text(line: Line, layout: Layout) -> bool:
    has_number = any(map(_STARTS_AS_A_NUMBER.match, _picked(line, layout)))
    return not has_number and not _is_damaged(line, layout)


def _fills_the_columns(line: Line, layout: Layout) -> bool:
    return all(_picked(line, layout)) and len(line.cells) <= layout.width


def _is_mostly_numbers(line: Line) -> bool:
    return bool(re.search(r"\d", line.text)) and not re.search(r"[^\W\d_]{3}", line.text)


def _without_rules(
    body: Sequence[Line], titles: Sequence[Line], layout: Layout
) -> tuple[list[Line], list[Line]]:
    """Return the lines that are not drawn rules, and the rules that may be lost rows.

    Fortran fills a number that does not fit with stars, and pandas puts dots for rows left out.
    """
    kept: list[Line] = []
    doubtful: list[Line] = []
    for line in body:
        if not _is_wordless(line):
            kept.append(line)
        elif _is_damaged(line, layout):
            # Straight under the header, it may underline the headings.
            (doubtful if line == body[0] else kept).append(line)
        elif re.fullmatch(r"\*{4,}|\.\.\.", line.text) and line not in [*titles, body[0]]:
            doubtful.append(line)
    return kept, doubtful


def _count_of_comment_rows(body: Sequence[Line], layout: Layout) -> int:
    """Return how many lines of text stand between the header and the first row."""
    for count, line in enumerate(body[:_MAX_COMMENT_ROWS]):
        # Words in both columns are comments only in Origin's order: names, units, comments.
        may_be_a_row = _fills_the_columns(line, layout) and not (layout.has_unit_row and count == 0)
        if (
            may_be_a_row
            or _is_mostly_numbers(line)
            or _has_lost_value(line, layout)
            or not _is_text(line, layout)
        ):
            return count
    return min(len(body), _MAX_COMMENT_ROWS)


def _doubtful_titles(titles: Sequence[Line], layout: Layout, row_count: int) -> Iterator[Line]:
    """Yield the lines above the table that may be rows of it."""
    if layout.header:
        yield from (line for line in titles if all(map(line.value, layout.columns)))
        return
    for line in titles:
        if _is_damaged(line, layout) and not (_is_wordless(line) and line is not titles[0]):
            raise TableError(
                line,
                f"{line.quoted} has lost a number; correct it, or {how_to_skip(line)}",
            )
    # The last two, since the very last may be a header that is not understood.
    for line in titles[-2:]:
        states_the_count = str(row_count) in line.cells
        has_number = _fills_the_columns(line, layout) and line.numeric_columns
        is_header = line.cells == layout.names and any(layout.units)
        is_lost = _has_lost_value(line, layout) and len(line.cells) > 1
        if (has_number or is_lost or _is_mostly_numbers(line)) and not (
            states_the_count or is_header
        ):
            yield line


def _check_widths(rows: Sequence[Line], layout: Layout) -> None:
    numbers = [line.numeric_columns for line in rows]
    most = max(map(len, numbers), default=0)
    for line, columns in zip(rows, numbers, strict=True):
        if line.delimiter == SPACES and 2 <= len(columns) < most <= layout.width:
            raise TableError(
                line, f"{line.quoted} lacks a number, and spaces do not show which; fill it in"
            )
        if columns and columns[-1] >= layout.width:
            raise TableError(
                line,
                f"{line.quoted} has more numbers than the table has columns; with decimal "
                "commas, part the columns by semicolons",
            )


def how_to_skip(line: Line) -> str:
    return f"leave it out with `skip_rows: [{line.number}]`"


def find_rows(lines: Sequence[Line], layout: Layout) -> tuple[list[Line], list[str]]:
    """Return the rows of a table, and the guesses that were made in telling them from the rest."""
    titles = [line for line in lines[: layout.first] if not line.is_comment]
    body = [line for line in lines[layout.first :] if not line.is_comment and line != layout.header]
    rows, doubtful = _without_rules(body, titles, layout)
    rows = rows[_count_of_comment_rows(rows, layout) :]
    while rows and _is_text(rows[-1], layout):
        footer = rows.pop()
        is_like_a_row = footer.numeric_columns and len(footer.cells) <= layout.width
        is_garbled = _has_lost_value(footer, layout) or _is_mostly_numbers(footer)
        if is_like_a_row or is_garbled or _fills_the_columns(footer, layout):
            doubtful.append(footer)
    _check_widths(rows, layout)
    doubtful += _doubtful_titles(titles, layout, len(rows))

    guesses = []
    if doubtful:
        doubtful.sort(key=lambda line: line.number)
        numbers = [line.number for line in doubtful]
        more = f", as were {len(numbers) - 1} more like it" if numbers[1:] else ""
        is_long_top = len(numbers) > 5 and rows and numbers[-1] < rows[0].number
        guesses.append(
            f"line {numbers[0]}, {doubtful[0].quoted}, was skipped{more}, but it may be a row of "
            "the table, or a damaged one. Correct it, or confirm with "
            f"`skip_rows: {numbers[-1] if is_long_top else numbers[:20]}`."
        )
    if rows and (label := next(filter(_STATISTIC.fullmatch, rows[-1].cells), None)):
        guesses.append(
            f"line {rows[-1].number} was read as a point, but its label '{label}' suggests a "
            f"figure about the rows above. Remove the label, or {how_to_skip(rows[-1])}."
        )
    if unclosed := next((line for line in rows[:-1] if has_open_quote(line.text)), None):
        guesses.append(
            f"line {unclosed.number} opens a quote, but the numbers under it were read as a row, "
            "and not as part of that text. Close the quote on its own line, or remove it."
        )
    return rows, guesses
