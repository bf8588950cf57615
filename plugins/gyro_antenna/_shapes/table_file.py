"""A `HeightTable` as a text file: a header with units, then one line for each point of the grid.

The reader takes the file as a spreadsheet may save it again, with any delimiter, order of rows or
order of columns. It guesses nothing: a shape that is wrong by microns would still look right.
"""

import csv
import functools
import math
import pathlib
import re
import unicodedata

import numpy as np

import gyro
from gyro.numerics import Array
from gyro.units import format_quantity, unit_scale
from gyro_antenna._shapes.height_table import HeightTable

# The name and the written unit of each column, for a wall and for a mirror.
_COLUMNS = {
    True: (("phi", "deg"), ("z", "mm"), ("relief", "mm")),
    False: (("u", "mm"), ("v", "mm"), ("height", "mm")),
}
_SI_UNITS = {"deg": "rad", "mm": "m"}
_HEADING = re.compile(r"([a-z]+)[\s_]*[(\[/_ ]\s*([^\s()\[\]]+)\s*[)\]]?", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_DELIMITERS = (",", ";", "\t", "|", " ")
_MIN_POINTS = 4  # along each side, for a cubic spline
# How far, in steps, a rounded coordinate may lie from its place on an even grid.
_STEP_TOLERANCE = 0.01


def _header(is_wall: bool) -> str:
    return ",".join(f"{name} ({unit})" for name, unit in _COLUMNS[is_wall])


def _written_scales(table: HeightTable) -> list[float]:
    return [unit_scale(unit, _SI_UNITS[unit]) for _, unit in _COLUMNS[table.is_wall]]


def as_written(table: HeightTable) -> HeightTable:
    """Return the table rounded as its file is, so that the two give the same results."""
    columns = zip((table.first, table.second, table.heights), _written_scales(table), strict=True)
    first, second, heights = (np.round(values / scale, 6) * scale for values, scale in columns)
    return HeightTable(first=first, second=second, heights=heights, is_wall=table.is_wall)


def table_csv(table: HeightTable) -> bytes:
    """Return the table in millimetres and degrees, to a nanometre."""
    grids = *np.meshgrid(table.first, table.second, indexing="ij"), table.heights
    rows = np.round(np.stack(grids, axis=-1).reshape(-1, 3) / _written_scales(table), 6) + 0.0
    lines = (f"{first:.6f},{second:.6f},{height:.6f}" for first, second, height in rows.tolist())
    return "\n".join([_header(table.is_wall), *lines, ""]).encode()


def read_table(path: pathlib.Path, key: str, *, is_wall: bool) -> HeightTable:
    """Return the table in a file, or refuse the spec's `key` with the line that is at fault."""
    try:
        return _parse(gyro.read_text(path), is_wall)
    except gyro.InputError as error:
        raise gyro.InputError(f"{path.name}: {error}", key) from None


def table_reading(path: pathlib.Path, table: HeightTable) -> gyro.FileReading:
    """Say how a file was understood."""
    (first, _), (second, _), (height, _) = _COLUMNS[table.is_wall]
    low, high = (format_quantity(f(table.heights), "m", digits=4) for f in (np.min, np.max))
    return gyro.FileReading(
        f"Read {path.name} as {len(table.first)} values of {first} by {len(table.second)} of "
        f"{second}, with a {height} from {low} to {high}."
    )


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.findall(r"[^\s\"]+(?: [(\[][^)\]]*[)\]])?", line)
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
    except csv.Error:
        return []


def _find_header(lines: list[str], is_wall: bool) -> tuple[int, str, list[int], list[float]]:
    """Return the header's index and delimiter, and each column's place and scale to SI."""
    for index, line in enumerate(lines[:100]):
        for delimiter in _DELIMITERS:
            matches = map(_HEADING.fullmatch, _cells(line.lstrip("# "), delimiter))
            found = [(m[1].lower(), place, m[2]) for place, m in enumerate(matches) if m]
            columns = [[each for each in found if each[0] == name] for name, _ in _COLUMNS[is_wall]]
            if all(len(column) == 1 for column in columns):
                scales = [
                    unit_scale(unit.lower() if unit.isupper() else unit, _SI_UNITS[usual])
                    for ((_, _, unit),), (_, usual) in zip(columns, _COLUMNS[is_wall], strict=True)
                ]
                return index, delimiter, [place for ((_, place, _),) in columns], scales
    raise gyro.InputError(
        f"no line names each column once, with its unit; add a header such as '{_header(is_wall)}'"
    )


def _rows(text: str, is_wall: bool) -> Array:
    """Return the points as rows of three numbers in SI."""
    lines = unicodedata.normalize("NFKC", text).replace("−", "-").split("\n")
    header, delimiter, places, scales = _find_header(lines, is_wall)
    width = len(_cells(lines[header].lstrip("# "), delimiter))
    rows = []
    for number, line in enumerate(lines[header + 1 :], header + 2):
        if not re.search(r"\w", line) or line.startswith("# ") or line == lines[header]:
            continue
        cells = _cells(line, delimiter)
        # A comma that is left inside a cell is a decimal one: no coordinate reaches thousands.
        values = [cells[place].replace(",", ".") for place in places if place < len(cells)]
        if len(values) < 3 or any(cells[width:]) or not all(map(_NUMBER.fullmatch, values)):
            raise gyro.InputError(
                f"line {number}, '{line.strip()[:60]}', does not hold the header's three numbers; "
                "correct it, or put '# ' before a line to skip it"
            )
        rows.append([float(value) for value in values])
    points = np.array(rows).reshape(-1, 3)
    if not (abs(points) < 1e9).all():
        raise gyro.InputError("a number is too large to be a length or an angle; correct it")
    return points * scales


# A sweep or a tolerance run builds the same geometry many times.
@functools.lru_cache(maxsize=8)
def _parse(text: str, is_wall: bool) -> HeightTable:
    rows = _rows(text, is_wall)
    (first, i), (second, j) = (np.unique(rows[:, axis], return_inverse=True) for axis in (0, 1))
    if min(len(first), len(second)) < _MIN_POINTS:
        raise gyro.InputError(f"the grid needs at least {_MIN_POINTS} points along each side")
    for values, (name, unit) in zip((first, second), _COLUMNS[is_wall], strict=False):
        steps = np.diff(values)
        uneven = abs(steps / np.median(steps) - 1) > 2 * _STEP_TOLERANCE
        if uneven.any():
            where = values[uneven.argmax()] / unit_scale(unit, _SI_UNITS[unit])
            raise gyro.InputError(
                f"the steps in {name} are not even after {where:g} {unit}, so lines are missing "
                "or mistyped; give every point of an even grid"
            )
    places, counts = np.unique(i * len(second) + j, return_counts=True)
    if len(places) < len(first) * len(second) or counts.max() > 1:
        raise gyro.InputError(
            f"a grid of {len(first)} by {len(second)} needs each of its points once, but "
            f"{len(first) * len(second) - len(places)} are missing and {(counts > 1).sum()} are "
            "repeated; export the table again, or mend it"
        )
    heights = np.empty((len(first), len(second)))
    heights[i, j] = rows[:, 2]
    if is_wall:
        first, heights = _one_turn(first, heights)
    elif any(abs(v[0] + v[-1]) > _STEP_TOLERANCE * (v[1] - v[0]) for v in (first, second)):
        raise gyro.InputError(
            "u and v must each run as far below 0 as above it, since the central ray meets the "
            "mirror at its middle; check that the file is whole"
        )
    return HeightTable(first=first, second=second, heights=heights, is_wall=is_wall)


def _one_turn(azimuths: Array, heights: Array) -> tuple[Array, Array]:
    """Return the rows of one turn, without a last one that repeats the first."""
    step = (azimuths[-1] - azimuths[0]) / (len(azimuths) - 1)
    missing = 2 * math.pi / step - len(azimuths)
    if abs(missing + 1) < _STEP_TOLERANCE and np.array_equal(heights[0], heights[-1]):
        return azimuths[:-1], heights[:-1]
    if abs(missing) > _STEP_TOLERANCE:
        raise gyro.InputError(
            f"phi runs from {math.degrees(azimuths[0]):g} to {math.degrees(azimuths[-1]):g} deg; "
            "it must go once round the wall and join up. Check that the file is whole"
        )
    return azimuths, heights
