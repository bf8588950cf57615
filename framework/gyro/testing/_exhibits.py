"""The rules for figures and exported files."""

import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from gyro._output.tube_layout import checked_rows
from gyro._solution import Export
from gyro.figures import Axis, Bars, Curve, Figure, Map, Plot, Setting, Sketch, Table
from gyro.testing._declarations import NAME
from gyro.testing._rules import Breach, require, require_si

_STYLES = ("line", "dashed", "thin", "points", "fill")


def _require_numbers(values: Any, shape: tuple[int, ...], what: str) -> None:
    array = np.asarray(values)
    require(array.dtype.kind in "biuf", f"gives {what} values that are not real numbers")
    require(array.shape == shape, f"gives {what} values of shape {array.shape}, not {shape}")


def _check_curves(curves: Iterable[Curve], owner: str) -> None:
    for curve in curves:
        what = f"the curve '{curve.label}' of {owner}"
        require(curve.style in _STYLES, f"gives {what} the unknown style '{curve.style}'")
        for values in (curve.x, curve.y):
            _require_numbers(values, (np.size(curve.x),), what)


def _check_rows(table: Table, owner: str) -> None:
    for row in table.rows:
        require(len(row) == len(table.columns), f"gives {owner} a row that misses its columns")
        plain = (str, numbers.Real, np.bool_, type(None))
        require(
            all(isinstance(cell, plain) for cell in row),
            f"gives {owner} a cell that is not a number, text, a flag or None",
        )


def _check_data(figure: Figure, owner: str) -> Iterable[Axis]:
    """Check that a figure's arrays fit each other, and return its axes."""
    match figure:
        case Plot():
            _check_curves(figure.curves, owner)
            drawn = any(np.isfinite(curve.y).any() for curve in figure.curves)
            require(drawn or figure.marks, f"has no finite point to draw in {owner}")
            return figure.x, figure.y
        case Map():
            _check_curves(figure.curves, owner)
            _require_numbers(figure.values, (np.size(figure.ys), np.size(figure.xs)), owner)
            return figure.x, figure.y, figure.colour
        case Bars():
            _require_numbers(figure.values, (len(figure.labels),), owner)
            return (figure.axis,)
    _check_rows(figure, owner)
    return figure.columns


def _require_distinct(names: list[str], what: str) -> None:
    for name in names:
        require(names.count(name) == 1, f"gives two {what} the name '{name}'")


def check_figures(figures: Iterable[Any]) -> None:
    figures = list(figures)
    for figure in figures:
        require(isinstance(figure, Figure), f"gives a {type(figure).__name__} as a figure")
        owner = f"the figure '{figure.name}'"
        require(NAME.fullmatch(figure.name), f"must name {owner} in lower case, digits and _")
        require(figure.title.strip(), f"gives {owner} no title")
        for axis in _check_data(figure, owner):
            require_si(axis.unit, f"an axis of {owner}")
    _require_distinct([figure.name for figure in figures], "figures")


def check_settings(settings: Iterable[Any]) -> None:
    for setting in settings:
        require(isinstance(setting, Setting), f"gives a {type(setting).__name__} as a setting")
        require_si(setting.unit, f"the setting '{setting.label}'")


def check_sketch(sketch: Any) -> None:
    require(isinstance(sketch, Sketch | None), f"gives a {type(sketch).__name__} as its sketch")
    for shape in sketch.shapes if sketch else ():
        try:
            checked_rows(shape)
        except ValueError as error:
            raise Breach(f"gives a faulty sketch: {error}") from None


def check_exports(exports: Iterable[Any]) -> None:
    exports = list(exports)
    for export in exports:
        require(isinstance(export, Export), f"gives a {type(export).__name__} as an export")
        owner = f"the export '{export.name}'"
        require(
            re.fullmatch(r"\w[\w.,-]*\.[A-Za-z0-9]+", export.name),
            f"must give {owner} a bare file name, with a suffix",
        )
        require(isinstance(export.content, bytes) and export.content, f"gives {owner} no bytes")
        require(export.description.strip(), f"gives {owner} no description")
    _require_distinct([export.name for export in exports], "exports")
