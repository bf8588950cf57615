"""The sheets of an .xlsx workbook, as lines of cells. No formula is ever evaluated."""

import contextlib
import itertools
import pathlib
import warnings
import zipfile
from collections.abc import Container, Iterator
from typing import Any

from gyro_waveguide.io.table.lines import (
    COMMENT,
    MAX_LINES,
    MAX_ROWS,
    Line,
    TableError,
    cell_values,
    plain_text,
    tidy_cells,
)

# A workbook is a zip archive, and a small one can unpack to any size. This leaves room for
# MAX_ROWS rows of several columns, at some 50 bytes a cell.
_MAX_UNPACKED_BYTES = 50_000_000
_MAX_COLUMNS = 256
_ROWS_IN_A_SHEET = 2**20  # the format's own limit
_ZIP_MARK, _OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: pathlib.Path) -> bool:
    """Return whether a file starts as a spreadsheet program's own formats do."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(4) in (_ZIP_MARK, _OLD_EXCEL_MARK)
    return False


def _cell_text(saved: Any, formula: Any) -> str:
    """Return a cell's saved value, or its formula if no program has yet computed that."""
    if saved.value is not None:
        return plain_text(str(saved.value))
    # A formula that came to an empty text is saved with the type "str".
    if formula.data_type == "f" and saved.data_type != "str":
        return formula.value if isinstance(formula.value, str) else "=..."
    return ""


def _sheet_lines(saved: Any, formulas: Any, units: str, skipped: Container[int]) -> Iterator[Line]:
    for sheet in (saved, formulas):
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    rows = zip(saved.iter_rows(), formulas.iter_rows(), strict=True)
    for number, (row, formula_row) in enumerate(itertools.islice(rows, _ROWS_IN_A_SHEET), 1):
        cells = tidy_cells(list(map(_cell_text, row[:_MAX_COLUMNS], formula_row)))
        if cells and number not in skipped:
            mark = None if cells[0] == "#" else COMMENT.match(cells[0])
            cells = (cells[0][mark.end() :].strip(), *cells[1:]) if mark else cells
            yield Line(number, " | ".join(cells), cells, cell_values(cells, units), bool(mark))


def _chosen_sheets(book: Any, wanted: str | None) -> list[str]:
    names = [sheet.title for sheet in book.worksheets]
    if wanted is None:
        return [name for name in names if book[name].sheet_state == "visible"]
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    by_name = {name.strip().casefold(): name for name in names}
    if name := (by_number | by_name).get(wanted.strip().casefold()):
        return [name]
    raise TableError(None, f"has no sheet '{wanted}'; set `sheet` to one of: {', '.join(names)}")


def workbook_lines(
    path: pathlib.Path, sheet: str | None, units: str, skipped: Container[int]
) -> dict[str, list[Line]]:
    """Return the lines of one sheet, or else of each visible one, by the sheet's name."""
    import openpyxl

    sheets = {}
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it does not keep
            with zipfile.ZipFile(file) as archive:
                # zipfile never unpacks more of a member than its stated size.
                if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                    raise TableError(
                        None,
                        f"unpacks to over the limit of {_MAX_UNPACKED_BYTES / 1e6:g} MB; save the "
                        "table alone, as CSV",
                    )
            saved, formulas = (
                openpyxl.load_workbook(file, read_only=True, data_only=flag, keep_links=False)
                for flag in (True, False)
            )
            for name in _chosen_sheets(saved, sheet):
                lines = _sheet_lines(saved[name], formulas[name], units, skipped)
                sheets[name] = list(itertools.islice(lines, MAX_LINES + 1))
                if len(sheets[name]) > MAX_LINES:
                    raise TableError(None, f"is over the limit of {MAX_ROWS} points; thin it out")
    except TableError:
        raise
    except Exception as error:  # a damaged archive can fail in zipfile, zlib, XML or openpyxl
        raise TableError(
            None,
            "is not a text file, nor an .xlsx workbook that can be opened; save it again as .xlsx "
            "or CSV, with no password",
        ) from error
    return sheets
