"""Text to lines of cells: comments, quoted line breaks, and the mark that parts the columns."""

import csv
import re
import unicodedata
from collections.abc import Container, Iterator, Sequence

import attrs

MAX_ROWS = 100_000
MAX_LINES = 3 * MAX_ROWS  # leaves room for blank lines and comments
SPACES = " "
_DELIMITERS = (";", "\t", "|", SPACES, ",")  # of equally good ones, the first wins
_SAMPLED_LINES = 200  # enough to tell the delimiter
_MAX_LINES_IN_A_CELL = 50

# Such as #N/A, #REF! and #DIV/0!, which a spreadsheet translates into its user's language.
SPREADSHEET_ERROR = r"#N/?[AVD]\b|#Н/Д|#[¡¿]?[A-ZÀ-ÞА-Я/0]+[!?]"
# Those errors, and the ### of a column that is too narrow, are lost values and no comments.
COMMENT = re.compile(
    rf"\s*(?!{SPREADSHEET_ERROR}|###+[;,\t] ?(?:-?\d|###))(?:#|%|!|//|\*(?=\s))+",
)
_DIGITS = r"[+−-]?(?:\d[\d.,'’]*(?<!,)(?: \d{3}(?:[.,]\d+)?)*|[.,]\d+)"
_CELL_START = r"(?<![^,;\t| ])"
_QUOTED_CELL = re.compile(_CELL_START + r'"(?:[^"]|"")*+"(?![^,;\t| ])')
_OPEN_QUOTE = re.compile(_CELL_START + r'"(?:[^"]|"")*+$')
_STARTS_AS_A_ROW = re.compile(r'\s*"?[+-]?[\d.]+"?[,;\t| ]+"?[+-]?[\d.]')


@attrs.frozen
class Line:
    """A line that is not blank. A comment's cells are those after its mark.

    `values` holds each cell's number and unit as text, or None if the cell is no number.
    """

    number: int = attrs.field(eq=False)
    text: str
    cells: tuple[str, ...]
    values: tuple[tuple[str, str] | None, ...]
    is_comment: bool = False
    delimiter: str = ""
    indent: int = attrs.field(default=0, eq=False)

    @property
    def numeric_columns(self) -> list[int]:
        return [column for column, value in enumerate(self.values) if value]

    @property
    def quoted(self) -> str:
        """The start of the line, for a message."""
        return f"'{' '.join(self.text[:60].split())}'"

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def value(self, column: int) -> tuple[str, str] | None:
        return self.values[column] if column < len(self.values) else None


class TableError(Exception):
    """A fault in a table. Its text follows the file's name."""

    def __init__(self, line: Line | None, message: str) -> None:
        super().__init__(f":{line.number}: {message}" if line else f": {message}")


def cell_values(cells: Sequence[str], units: str) -> tuple[tuple[str, str] | None, ...]:
    """Return each cell's number and unit. `units` is a pattern of those that a cell may hold."""
    pattern = re.compile(rf"'?({_DIGITS}(?:[ed][+−-]?\d+)?) ?({units})?", re.IGNORECASE)
    matches = (pattern.fullmatch(cell) if len(cell) < 80 else None for cell in cells)
    return tuple((match[1], match[2] or "") if match else None for match in matches)


def plain_text(text: str) -> str:
    """Return text without full-width letters, special spaces and the like."""
    return unicodedata.normalize("NFKC", text).replace("\u200b", "")


def tidy_cells(cells: Sequence[str]) -> tuple[str, ...]:
    """Return cells with single spaces, and without the empty ones at the end."""
    tidy = [" ".join(cell.split()) for cell in cells]
    while tidy and not tidy[-1]:
        tidy.pop()
    return tuple(tidy)


def _spaced_cells(text: str, units: str) -> tuple[str, ...]:
    """Cut a line at its spaces, but keep a unit with the heading or the number before it."""
    cells: list[str] = []
    for word in re.findall(r'"[^"]*"|\S+', text):
        is_unit = word[0] in "([/" or re.fullmatch(units, word)
        if (
            cells
            and is_unit
            and (word[0] == "/" or not re.fullmatch(units + r"|[(\[].*", cells[-1]))
        ):
            cells[-1] += f" {word}"
        else:
            cells.append(word[1:-1].strip() if word[0] == word[-1] == '"' else word)
    return tuple(cells)


def _cells(text: str, delimiter: str, units: str) -> tuple[str, ...]:
    if delimiter == SPACES:
        return _spaced_cells(text, units)
    try:
        return tidy_cells(next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)))
    except csv.Error:
        return tidy_cells([text])


def _score(rows: Sequence[str], delimiter: str, units: str) -> tuple[int, int]:
    """Return how many rows this delimiter cuts into two or more numbers, and into nothing else."""
    some = only = 0
    for row in rows:
        values = cell_values([cell for cell in _cells(row, delimiter, units) if cell], units)
        some += sum(map(bool, values)) >= 2
        only += len(values) >= 2 and all(values)
    return some, only


def has_open_quote(text: str) -> bool:
    """Return whether a quoted cell begins in this text and does not end."""
    return '"' in text and bool(_OPEN_QUOTE.search(_QUOTED_CELL.sub("", text)))


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line and its number. A quoted cell with line breaks makes its lines into one.

    A stray quote, such as a ditto mark, must not swallow rows: so no row is joined to another.
    """
    lines, index = text.split("\n"), 0
    while index < len(lines):
        record, count = lines[index], 1
        if has_open_quote(record) and not COMMENT.match(record):
            joined = record
            for extra, line in enumerate(lines[index + 1 : index + _MAX_LINES_IN_A_CELL], 1):
                if _STARTS_AS_A_ROW.match(line):
                    break
                joined += f" {line}"
                if not re.search(_CELL_START + '"', _QUOTED_CELL.sub("", joined)):
                    record, count = joined, 1 + extra
                    break
        yield index + 1, record
        index += count


def text_lines(text: str, units: str, skipped: Container[int]) -> list[Line]:
    """Return a table's lines, cut at the delimiter that makes the most rows of numbers."""
    if text.count("\n") > MAX_LINES:
        raise TableError(None, f"is over the limit of {MAX_ROWS} points; thin it out")
    bodies = []
    for number, raw in _records(plain_text(text)):
        mark = COMMENT.match(raw)
        body = raw[mark.end() :] if mark else re.split(r"\s(?:[#!] |//)", raw, maxsplit=1)[0]
        if body.strip() and number not in skipped:
            bodies.append((number, body, bool(mark)))
    data = [body for _, body, is_comment in bodies if not is_comment]
    sample = data[:: 1 + len(data) // _SAMPLED_LINES]
    delimiter = max(_DELIMITERS, key=lambda candidate: _score(sample, candidate, units))
    lines = []
    for number, body, is_comment in bodies:
        if cells := _cells(body, delimiter, units):
            values, indent = cell_values(cells, units), len(body) - len(body.lstrip())
            lines.append(Line(number, body.strip(), cells, values, is_comment, delimiter, indent))
    return lines
