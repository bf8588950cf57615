"""Prints tables of text on the terminal."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence

import attrs
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gyro._output.text_table import TextTable
from gyro_cli.exits import printable

_GAP = 2
_KEPT_WHOLE = 22  # characters: a number stays on one line with its unit


@attrs.define
class _Column:
    """`width` starts as the least that breaks no word, and grows where there is room."""

    label: str
    cells: Sequence[str]
    width: int = 0

    def __attrs_post_init__(self) -> None:
        pieces = _pieces(self.label)
        for cell in self.cells:
            pieces += [cell] if len(cell) <= _KEPT_WHOLE else cell.split()
        self.width = max((len(piece.rstrip()) for piece in pieces), default=0)

    @property
    def heading(self) -> str:
        lines = [""]
        for piece in _pieces(self.label):
            if lines[-1] and len((lines[-1] + piece).rstrip()) > self.width:
                lines.append("")
            lines[-1] += piece
        return "\n".join(map(str.rstrip, lines))


def _pieces(label: str) -> list[str]:
    """Split a heading where a line may break: after a dot or a space."""
    return re.split(r"(?<=[. ])", label)


def _groups(columns: list[_Column], room: int) -> Iterator[list[_Column]]:
    """Split a wide table into groups of columns that fit. Each repeats the first column."""
    first, *others = columns
    group, free = [attrs.evolve(first)], room - first.width
    for column in others:
        if column.width + _GAP > free and group[1:]:
            yield _widened(group, free)
            group, free = [attrs.evolve(first)], room - first.width
        group.append(column)
        free -= column.width + _GAP
    yield _widened(group, free)


def _widened(columns: list[_Column], free: int) -> list[_Column]:
    """Widen the columns evenly into the free room, to unwrap first the cells, then headings."""
    for with_heading in (False, True):
        wanted = [max(map(len, [c.label * with_heading, *c.cells])) for c in columns]
        while free > 0 and (
            narrow := [c for c, most in zip(columns, wanted, strict=True) if c.width < most]
        ):
            min(narrow, key=lambda column: column.width).width += 1
            free -= 1
    return columns


def _drawn(table: TextTable, columns: list[_Column]) -> Table:
    drawn = Table(
        box=box.SIMPLE_HEAD,
        padding=(0, 1, 0, 0),
        pad_edge=False,
        show_edge=False,
        show_header=any(table.header),
    )
    for column in columns:
        drawn.add_column(Text(column.heading), overflow="fold", max_width=max(column.width, 1))
    for row in range(len(table.rows)):
        style = ("dim" if table.listing else "red") if row in table.alarming else None
        drawn.add_row(*(Text(column.cells[row]) for column in columns), style=style)
    return drawn


def print_tables(heading: str, tables: Iterable[TextTable]) -> None:
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 140)
    console.print(Text(printable(heading), style="bold"))
    for table in tables:
        console.print()
        if table.title:
            console.print(Text(printable(table.title), style="bold"))
        columns = [
            _Column(printable(label), [printable(row[position]) for row in table.rows])
            for position, label in enumerate(table.header)
        ]
        for position in sorted(table.spare, reverse=True):
            if sum(column.width + _GAP for column in columns) - _GAP > console.width:
                del columns[position]
        filled = [column for column in columns if column.label or any(column.cells)]
        for position, group in enumerate(_groups(filled, console.width) if filled else ()):
            if position:
                console.print()
            console.print(_drawn(table, group))
        if table.note:
            console.print(Text(printable(table.note)))
    console.print()
