"""Shows values in the units that the spec itself used."""

import collections
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from gyro import units
from gyro._errors import InputError
from gyro._output.text_table import TextTable
from gyro._spec.nodes import Node
from gyro._spec.spec import Spec
from gyro.figures import Table

NO_VALUE = "–"


def typeset(text: str) -> str:
    """Return a unit or a quantity as it is printed, not as it is typed."""
    return re.sub(r"\bu(?=[ms]\b)", "µ", text).replace("^2", "²").replace("^3", "³")


def typeset_quantities(text: str) -> str:
    """Typeset the units that follow numbers, and leave all other text as it is."""
    return re.sub(r"(?<=\d )[A-Za-z/]+(\^[23])?(?![\w^])", lambda unit: typeset(unit[0]), text)


def short_path(name: str) -> str:
    """Shorten a path for a table, by dropping prefixes such as `geometry.` and `solver.`."""
    return re.sub(r"(?:^|(?<=\.))(?:stages|geometry|solver|parameters)\.", "", name)


def _share_digits(share: float, digits: int) -> int:
    """Return enough digits to tell a share such as 99.9987 % from the whole."""
    rest = 1 - share
    return max(digits, 1 - math.floor(math.log10(rest))) if 1e-7 < rest < 0.01 else digits


@attrs.frozen
class ShownUnits:
    """The units in which to show values.

    `by_dimension` holds the spec's usual unit for each dimension, and `by_name` the unit written
    for a particular path or limit.
    """

    by_dimension: Mapping[units.Dimension, str] = attrs.field(factory=dict)
    by_name: Mapping[str, str] = attrs.field(factory=dict)

    @classmethod
    def of(cls, spec: Spec) -> "ShownUnits":
        by_name = {}
        for scope in spec.scopes.values():
            for limit in scope.criteria.limits:
                if limit.shown_in:
                    by_name[limit.measure.entry.name] = limit.shown_in
            for each in scope.varied:
                if each.shown_in:
                    by_name[each.variable.path] = each.shown_in
        return cls(_favourites(_design_nodes(spec)), by_name)

    def unit_for(self, unit: str, size: float, name: str = "") -> str:
        """Return the unit in which to show values of this SI unit, size and name."""
        dimension = units.parse_unit(unit).dimension
        for key in (name, name.partition("[")[0].rpartition(".")[2], name.partition(".")[0]):
            if key in self.by_name and units.parse_unit(self.by_name[key]).dimension == dimension:
                return self.by_name[key]
        return units.preferred_unit(unit, size, self.by_dimension)

    def text(self, value: Any, unit: str, name: str = "", digits: int | None = None) -> str:
        """Return any value of a metric or a parameter as text."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, Mapping):
            largest = sorted(value.items(), key=lambda item: -abs(item[1] or 0))
            shown = ", ".join(f"{k}: {self.text(v, unit, name, 4)}" for k, v in largest[:4])
            return shown + f", and {len(largest) - 4} more" * (len(largest) > 4) or NO_VALUE
        if isinstance(value, bool):
            return "yes" if value else "no"
        if value is None or isinstance(value, str):
            return value or NO_VALUE
        if isinstance(value, list) and value and isinstance(value[0], list):
            return "; ".join(self.text(row, unit, name, digits) for row in value)
        numbers = value if isinstance(value, list) else [value]
        size = max((abs(x) for x in numbers if x is not None and math.isfinite(x)), default=0)
        shown_in = self.unit_for(unit, size, name)
        # Frequencies get more digits, since two resonances may differ only in the sixth.
        digits = digits or (7 if unit == "Hz" else 4 if shown_in == "%" else 5)
        if shown_in == "%":
            digits = _share_digits(size, digits)
        texts = [
            units.format_quantity(x, unit, shown_in, digits)
            if x is not None and x == x
            else NO_VALUE
            for x in numbers
        ]
        if NO_VALUE in texts or not texts:
            return ", ".join(texts) or NO_VALUE
        return ", ".join([*(text.removesuffix(shown_in).strip() for text in texts[:-1]), texts[-1]])

    def table(self, table: Table, most_rows: int | None = None) -> TextTable:
        rows = [
            [self.text(cell, axis.unit) for cell, axis in zip(row, table.columns, strict=True)]
            for row in table.rows[:most_rows]
        ]
        more = f"The first {len(rows)} of {len(table.rows)} rows." * (len(rows) < len(table.rows))
        header = [axis.label for axis in table.columns]
        return TextTable(table.title, header, rows, f"{table.caption} {more}".strip())


def _design_nodes(spec: Spec) -> Iterable[Node]:
    for checked_cell in spec.graph.checked:
        sections = ("geometry", "modes", "solver", "parameters")
        yield from filter(None, map(checked_cell.cell.tree.get, sections))


def _favourites(nodes: Iterable[Node]) -> dict[units.Dimension, str]:
    counts: collections.Counter[units.Unit] = collections.Counter()
    for text in (text for node in nodes for text in node.scalars() if text[:1] in "+-.0123456789"):
        try:
            counts[units.split_quantity(text)[1]] += 1
        except InputError:
            continue
    ranked = reversed(counts.most_common())
    return {unit.dimension: unit.text for unit, _ in ranked if any(unit.dimension)}
