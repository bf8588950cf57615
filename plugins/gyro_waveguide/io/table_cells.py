"""Text to cells: which mark parts a table's columns, and what its headings say."""

import csv
import re
import unicodedata
from collections.abc import Sequence

import attrs

import gyro
from gyro.units import unit_scale

_SPACES = " "
_DELIMITERS = (";", "\t", "|", _SPACES, ",")  # of equally good ones, the first wins
# A spreadsheet's #N/A and Fortran's row of stars stand for lost values; they are no comments.
_COMMENT = re.compile(r"\s*(?!#N/?[AV]\b|#[A-Z/0]+[!?]|#{3,}[;,\t] ?-?\d)(?:#|%|!|//|\*(?=\s))+")
_LENGTH_UNIT = r"""(?:[nuμcm]?m|in|inch|inches|mils?|thou|microns?|"|′′)"""
_DIGITS = r"[+−-]?(?:\d[\d.,'’]*(?<!,)(?: \d{3}(?:[.,]\d+)?)*|[.,]\d+)"
_VALUE = re.compile(rf"'?({_DIGITS}(?:[ed][+−-]?\d+)?) ?({_LENGTH_UNIT})?", re.IGNORECASE)
# By role, the words that name a column, best first.
_NAMES = {
    "z": (r"z\d?|zpos|axial|axis", r"x|l|s|pos|position|length|distance|länge|longueur"),
    "radius": (
        r"r\d?|rw|rwall|\w*radius|radii|radial|rayon|radio|raggio|радиус|半径",
        r"a|y|rho|wall",
    ),
    "diameter": (
        r"di[aá]m\w*|dia|\w*durchmesser|диаметр|直径|2r|2a|[ø⌀∅φd]\d?|bore",
        r"id|d(?:w|wall|c|cav|i|inn|inner)",
    ),
}
_OUTSIDE = r"outer|outside|external|au(?:ß|ss)en\w*"


@attrs.frozen
class Line:
    """A line that is not blank. A comment's cells are those after its mark."""

    number: int = attrs.field(eq=False)
    text: str
    cells: tuple[str, ...]
    is_comment: bool
    is_spaced: bool


def split_value(cell: str) -> tuple[str, str] | None:
    """Return a cell's number and its unit, or None if it does not look like a length."""
    match = _VALUE.fullmatch(cell) if len(cell) < 80 else None
    return (match[1], match[2] or "") if match else None


def _cells(text: str, delimiter: str) -> tuple[str, ...]:
    if delimiter == _SPACES:
        cells: list[str] = []
        for word in re.findall(r'"[^"]*"|\S+', text):
            if (
                cells
                and (word[0] in "([/" or re.fullmatch(_LENGTH_UNIT, word))
                and (not re.fullmatch(_LENGTH_UNIT + r"|[(\[].*", cells[-1]) or word[0] == "/")
            ):
                cells[-1] += f" {word}"
            else:
                cells.append(word[1:-1].strip() if word[0] == word[-1] == '"' else word)
        return tuple(cells)
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [text]
    cells = [" ".join(cell.split()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def _score(rows: Sequence[str], delimiter: str) -> tuple[int, int]:
    """Return how many rows this delimiter cuts into two or more numbers, and into nothing else."""
    some = only = 0
    for row in rows:
        numeric = [split_value(cell) is not None for cell in _cells(row, delimiter) if cell]
        some += sum(numeric) >= 2
        only += len(numeric) >= 2 and all(numeric)
    return some, only


def split_lines(text: str) -> list[Line]:
    """Return a table's lines, cut at the delimiter that makes the most rows of numbers."""
    rows = []
    for number, raw in enumerate(unicodedata.normalize("NFKC", text).split("\n"), 1):
        mark = _COMMENT.match(raw)
        body = raw[mark.end() :] if mark else re.split(r"\s(?:[#!] |//)", raw, maxsplit=1)[0]
        rows.append((number, body.replace("\u200b", ""), bool(mark)))
    data = [body for _, body, is_comment in rows if body.strip() and not is_comment]
    sample = data[:: 1 + len(data) // 200]
    delimiter = max(_DELIMITERS, key=lambda candidate: _score(sample, candidate))
    lines = (
        Line(number, body.strip(), _cells(body, delimiter), is_comment, delimiter == _SPACES)
        for number, body, is_comment in rows
    )
    return [line for line in lines if line.cells]


def headings(line: Line, columns: int) -> tuple[str, ...]:
    """Return a line's cells as headings, which may hold spaces where spaces part the columns."""
    if len(line.cells) != columns and (line.is_spaced or len(line.cells) == 1):
        # With more than two columns, a looser cut could put a heading over the wrong one.
        looser = (r"(?<=[)\]])[\s,;]+", r"\s*[,;]\s*", r"\s+") if columns == 2 else ()
        for gap in (r"\s{2,}|\t", *looser):
            if len(parts := re.split(gap, line.text)) == columns:
                return tuple(parts)
    return line.cells


def length_scale(text: str) -> float | None:
    """Return the metres in a unit, or None if the text is no unit of length."""
    try:
        return unit_scale(text.strip("()[]{} "), "m")
    except gyro.InputError:
        return None


def heading_unit(heading: str) -> str:
    """Return the unit in a heading such as `z (mm)`, `R/mm`, `r_in` or `radius in mm`, or ''.

    A bracketed text that holds a digit, such as `(0.1 mm)`, is returned whole, to be refused.
    """
    for inner in reversed(re.findall(r"[(\[{]([^()\[\]{}]*)[)\]}]", heading)):
        inner = re.sub(r"^in (?=\S)", "", inner.strip())
        if length_scale(inner) or (re.search(r"\d", inner) and heading_unit(f"z {inner}")):
            return inner
    last = re.split(r"[\s_/,:-]+", heading.strip(" ."))[-1]
    return last if length_scale(last) else ""


def heading_role(heading: str) -> tuple[str, int] | None:
    """Return whether a heading names z, a radius or a diameter, and its rank: 0 is surest."""
    name = re.sub(r"[(\[{].*", "", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)).lower()
    words = re.findall(r"[^\W_]+|[⌀∅]", re.sub(r"\w+ ?/ ?2\b", "r", name).replace("2*", "2"))
    if "and" in words:  # a title that names several columns
        return None
    for rank in (0, 1):
        for role in ("diameter", "radius", "z"):
            if any(re.fullmatch(_NAMES[role][rank], word) for word in words):
                # The outside of the metal is the wall only if no column gives the inside.
                return role, rank + 2 * any(re.fullmatch(_OUTSIDE, word) for word in words)
    return None


def mentions_diameter(text: str) -> bool:
    """Return whether a title or a heading speaks of diameters."""
    return bool(
        re.search(r"\bdi[aá]m(?!ond|ant)|\bdia\b|durchmesser|диаметр|直径|[ø⌀∅]", text, re.I)
    )
