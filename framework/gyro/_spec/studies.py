"""Reads the `optimizer`, `sweep` and `tolerance` sections."""

import contextlib
import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, TypeVar

import attrs
import numpy as np

from gyro import _limits, kinds, units
from gyro._errors import InputError
from gyro._interfaces import Optimizer
from gyro._spec.graph import CellGraph
from gyro._spec.hints import is_comma_ambiguous, with_commas_as_separators
from gyro._spec.nodes import Node, Steps, overlap, replaced
from gyro._spec.reader import UNREAD, Place, Reader
from gyro._spec.variables import Study, Variable, bind
from gyro._spec.yaml_writer import write_inline
from gyro.kinds import key
from gyro.numerics import Array

Entry = TypeVar("Entry")
_SEED = kinds.Integer(at_most=2**53)


@attrs.frozen(kw_only=True)
class SearchSettings:
    """The keys of `optimizer` that every optimizer has, besides `type` and `vary`."""

    keep: int = key(
        kinds.Integer(at_least=1, at_most=_limits.DESIGNS_KEPT),
        "How many distinct designs to report.",
        default=10,
    )
    seed: int = key(_SEED, "The same seed gives the same search.", default=0)


@attrs.frozen(kw_only=True)
class ToleranceSettings:
    """The keys of `tolerance`, besides `vary`."""

    samples: int = key(
        kinds.Integer(at_least=2, at_most=_limits.SAMPLES), "How many parts to draw.", default=1000
    )
    search_samples: int | None = key(
        kinds.Integer(at_least=2, at_most=_limits.SAMPLES),
        "How many parts an optimizer draws for each trial design.",
        default=None,
    )
    seed: int = key(_SEED, "The same seed gives the same samples.", default=0)


@attrs.frozen(eq=False)
class Range:
    """The values that an optimizer may give a variable: from `low` to `high`, or by `step`."""

    variable: Variable
    low: float
    high: float
    step: Decimal | None
    shown_in: str

    @property
    def multiples(self) -> range:
        """The multiples of the step that lie within the bounds."""
        step = float(self.step or 1)
        return range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)

    @property
    def levels(self) -> int:
        return len(self.multiples) if self.step else 0

    def values(self, position: Array) -> Array:
        """Map positions from 0 to 1 to values."""
        if self.step is None:
            return np.clip(self.low * (1 - position) + self.high * position, self.low, self.high)
        counts, where = np.unique(np.rint(position * (self.levels - 1)), return_inverse=True)
        first = self.multiples[0]
        return np.array([float((first + int(count)) * self.step) for count in counts])[where]

    def position(self, value: float) -> float:
        low, high = self.values(np.array([0.0, 1.0]))
        return float(np.clip((value - low) / (high - low), 0, 1)) if high > low else 0.0


@attrs.frozen(eq=False)
class Search:
    """The `optimizer` section."""

    optimizer: Optimizer
    ranges: tuple[Range, ...]
    settings: SearchSettings


@attrs.frozen(eq=False)
class SweepAxis:
    """A swept path. `values` holds floats in SI, or else nodes."""

    variable: Variable
    values: np.ndarray
    shown_in: str | None


@attrs.frozen(eq=False)
class Scatter:
    """A manufacturing error: a standard deviation, or the half width of an even spread."""

    variable: Variable
    size: float
    uniform: bool
    relative: bool


@attrs.frozen(eq=False)
class Tolerance:
    """The `tolerance` section. `graph` is unfolded, so mirrored parts get independent errors."""

    graph: CellGraph
    scatters: tuple[Scatter, ...]
    settings: ToleranceSettings


@attrs.define
class StudyReader:
    """Reads the studies of one stage, or (with `stage` None) of the whole spec."""

    reader: Reader
    graph: CellGraph
    stage: str | None

    def search(self, section: Node, place: Place) -> Search | None:
        own = ["vary", *kinds.declared_keys(SearchSettings)]
        optimizer = self.reader.read_part(section, Optimizer, place, others=own)
        if not isinstance(section.value, dict):
            return None
        settings = self._settings(section, SearchSettings, place)
        ranges = self._by_path("optimizer", section, place, self._range)
        return None if UNREAD in (optimizer, settings) else Search(optimizer, ranges, settings)

    def sweep(self, section: Node, place: Place) -> tuple[SweepAxis, ...]:
        axes = self._by_path("sweep", section, place, self._axis)
        points = math.prod(len(axis.values) for axis in axes)
        if points > _limits.SWEEP_POINTS:
            limit = f"over the limit of {_limits.SWEEP_POINTS}; use fewer"
            self.reader.refuse(section, place, f"the grid has {points} points, {limit}")
        return axes

    def tolerance(self, section: Node, place: Place) -> Tolerance | None:
        settings = self.reader.read_record(section, ToleranceSettings, place, others=["vary"])
        if not isinstance(section.value, dict):
            return None
        whole = self.graph.unfolded()
        groups = self._by_path("tolerance", section, place, self._scatters, whole)
        # An error given for a mirror copy by its own path replaces the one that it would inherit.
        named = {group[0].variable.path for group in groups}
        copies = [s for group in groups for s in group[1:] if s.variable.path not in named]
        scatters = (*(group[0] for group in groups), *copies)
        return None if settings is UNREAD else Tolerance(whole, scatters, settings)

    def _settings(self, section: Node, cls: type, place: Place) -> Any:
        own = {k: v for k, v in section.value.items() if kinds.fold(k) in kinds.declared_keys(cls)}
        return self.reader.read_record(section.holding(own), cls, place)

    def _by_path(
        self,
        study: Study,
        section: Node,
        place: Place,
        read: Callable[[list[Variable], Node, Place], Entry | None],
        unfolded: CellGraph | None = None,
    ) -> tuple[Entry, ...]:
        """Bind each path of a study, and `read` its bounds, values or tolerance."""
        paths = section if study == "sweep" else section.get("vary")
        place = place if study == "sweep" else place.below("vary")
        if paths is None or not isinstance(paths.value, dict) or not paths.value:
            example = "with one path such as geometry.radius on each line"
            self.reader.refuse(paths or section, place, f"this needs a mapping, {example}")
            return ()
        if len(paths.value) > _limits.VARIABLES:
            self.reader.refuse(paths, place, f"this is over the limit of {_limits.VARIABLES} paths")
            return ()
        entries = []
        taken: list[Steps] = []
        for path, node in paths.value.items():
            try:
                variables = self._bind(path, study, unfolded, node)
                for each in variables[0].placements:
                    steps = (each.cell, *each.slot.place.path)
                    if any(overlap(steps, other) for other in taken):
                        raise InputError("another path here names the same value; keep one")
                    taken.append(steps)
                given = self.reader.references.resolved(node)
                if (entry := read(variables, given, place.below(path))) is not None:
                    entries.append(entry)
            except InputError as error:
                self.reader.refuse(node, place.below(path), str(error))
        return tuple(entries)

    def _bind(
        self, path: str, study: Study, unfolded: CellGraph | None, values: Node
    ) -> list[Variable]:
        if unfolded is not None:
            # [-1] is the last entry as written, as in every other study, and not a mirror copy.
            with contextlib.suppress(InputError):
                path = bind(self.graph, path, self.stage, study)[0].path
        return bind(unfolded or self.graph, path, self.stage, study, values)

    def _fields(self, node: Node, names: list[str], needed: int, place: Place) -> dict[str, Node]:
        """Return the nodes of a mapping by name. The first `needed` names are required."""
        faults_before = len(self.reader.faults)
        given = self.reader.entries(node, names, place)
        if len(self.reader.faults) > faults_before:
            return {}
        if missing := [name for name in names[:needed] if name not in given]:
            raise InputError(f"add {' and '.join(missing)}")
        return {name: node.value[written] for name, written in given.items()}

    def _value(self, variable: Variable, node: Node, place: Place) -> Any:
        """Read a bound or a swept value. It may be 0, or equal a limit that its key excludes."""
        kind, scale = variable.kind, variable.placements[0].scale
        if isinstance(kind, kinds.Quantity):
            with contextlib.suppress(InputError):
                if not node.comma_run and units.parse_quantity(str(node.value), kind.unit) == 0:
                    return 0.0
            low = kind.at_least if kind.above is None else kind.above
            high = kind.at_most if kind.below is None else kind.below
            kind = kinds.Quantity(kind.unit, at_least=low, at_most=high)
        siblings = variable.placements[0].slot.place.siblings
        value = self.reader.read(node, kind, attrs.evolve(place, scale=scale, siblings=siblings))
        return value if value is UNREAD else value / scale

    def _numeric(self, variable: Variable) -> Variable:
        if not variable.is_numeric:
            what = variable.kind.describe()
            raise InputError(f"this is {what}; name one number, with its index if it is in a list")
        return variable

    def _range(self, variables: list[Variable], node: Node, place: Place) -> Range | None:
        variable = self._numeric(variables[0])
        if isinstance(node.value, list) and len(node.value) == 2:
            fields = dict(zip(("min", "max"), with_commas_as_separators(node.value), strict=True))
        elif not isinstance(node.value, dict):
            raise InputError("write the bounds as [low, high] or {min: ..., max: ..., step: ...}")
        elif not (fields := self._fields(node, ["min", "max", "step"], 2, place)):
            return None
        low, high = (self._value(variable, fields[end], place) for end in ("min", "max"))
        whole = isinstance(variable.kind, kinds.Integer)
        step = 1 if whole else None
        if "step" in fields:
            kind = kinds.Integer(at_least=1) if whole else kinds.Quantity(variable.unit, above=0)
            step = self.reader.read(fields["step"], kind, place.below("step"))
        if UNREAD in (low, high, step):
            return None
        if low == 0:  # as small as the key allows
            least = [getattr(variable.kind, edge, None) or 0 for edge in ("above", "at_least")]
            low = max(low, max(least) / variable.placements[0].scale)
        if not low < high:
            raise InputError("the first bound must be below the second")
        usual = units.usual_unit(variable.unit, max(-low, high))
        shown_in = self.reader.written_unit(node, variable.unit) or usual
        if step is None:
            return Range(variable, low, high, None, shown_in)
        if max(-low, high) / step > 1e12:
            raise InputError("the step is too fine for these bounds; leave it out")
        step_unit = self.reader.written_unit(fields.get("step"), variable.unit) or shown_in
        size = Decimal(repr(units.parse_unit(step_unit).scale))
        stepped = Range(variable, low, high, Decimal(f"{step / float(size):.14g}") * size, shown_in)
        if not stepped.levels:
            raise InputError("no multiple of the step lies within the bounds; widen them")
        return stepped

    def _axis(self, variables: list[Variable], node: Node, place: Place) -> SweepAxis | None:
        variable = variables[0]
        if isinstance(node.value, dict):
            return self._even_axis(self._numeric(variable), node, place)
        if not isinstance(node.value, list) or not node.value:
            raise InputError("write a list of values, or {from: ..., to: ..., points: ...}")
        listed = [self.reader.references.resolved(child) for child in node.value]
        first = variable.placements[0]
        address = first.slot.place.path[1:]
        if first.parameter and self.graph.checked[first.cell].uses_as_integer(address):
            whole = kinds.Integer()
            runs = {child.comma_run for child in listed if child.comma_run}
            if not any(is_comma_ambiguous(run, whole) for run in runs):
                listed = with_commas_as_separators(listed)
        if variable.is_numeric and not any(child.children() for child in listed):
            values = [self._value(variable, child, place) for child in listed]
            shown_in = self.reader.written_unit(node, variable.unit)
            return None if UNREAD in values else SweepAxis(variable, np.array(values), shown_in)
        if any(each.written_scale != 1 for each in variable.placements):
            raise InputError(f"use the spec's own name for this: {variable.source_path}")
        if len(listed) > _limits.LISTED_VALUES:
            raise InputError(f"this is over the limit of {_limits.LISTED_VALUES} values; use fewer")
        distinct = {write_inline(child): child for child in listed}
        # Numbers from Python learn their unit by being read, so each must be.
        for child in distinct.values() if node.file else listed:
            self._try_value(variable, child)
        return SweepAxis(variable, np.array(listed, dtype=object), None)

    def _try_value(self, variable: Variable, node: Node) -> None:
        """Refuse a swept value, such as a mode's name, that cannot be read in its place."""
        for each in variable.placements:
            tree = replaced(self.graph.checked[each.cell].cell.tree, each.slot.place.address, node)
            self.reader.faults += self.graph.faults_with(each.cell, tree)

    def _even_axis(self, variable: Variable, node: Node, place: Place) -> SweepAxis | None:
        if not (fields := self._fields(node, ["from", "to", "points"], 3, place)):
            return None
        first, last = (self._value(variable, fields[end], place) for end in ("from", "to"))
        count = kinds.Integer(at_least=2, at_most=_limits.SWEEP_POINTS)
        points = self.reader.read(fields["points"], count, place.below("points"))
        if UNREAD in (first, last, points):
            return None
        values = np.linspace(first, last, points)
        if isinstance(variable.kind, kinds.Integer):
            if abs(values - np.rint(values)).max() > 1e-9:
                raise InputError("this key takes whole numbers; list them, or change the points")
            values = np.rint(values)
        return SweepAxis(variable, values, self.reader.written_unit(node, variable.unit))

    def _scatters(
        self, variables: list[Variable], node: Node, place: Place
    ) -> list[Scatter] | None:
        variable = self._numeric(variables[0])
        if isinstance(variable.kind, kinds.Integer):
            raise InputError("a whole number has no tolerance; sweep it instead")
        if any(each.slot.node is None and each.slot.value is None for each in variable.placements):
            raise InputError("the spec gives no value here to add an error to; give one")
        faults_before = len(self.reader.faults)
        fields = self._fields(node, ["sigma", "plus_minus"], 0, place)
        if len(self.reader.faults) > faults_before:
            return None
        if len(fields) != 1:
            raise InputError("give one of sigma (normal) and plus_minus (uniform)")
        ((shape, size_node),) = fields.items()
        if isinstance(size_node.value, str) and (
            sign := re.match(r"(±|\+/?-)\s*", size_node.value)
        ):
            size_node = size_node.holding(size_node.value[sign.end() :])
        relative = self.reader.written_unit(size_node, "") is not None
        nominal = variable.placements[0].slot
        if not relative and not variable.unit and self._uses_percentage(size_node):
            raise InputError("a computed percentage has two readings here; write it out")
        if relative and all(each.slot.value == 0 for each in variable.placements):
            raise InputError("a percentage of 0 is no error at all; give the error's own size")
        if relative and self.reader.written_unit(nominal.node, "") == "%":
            raise InputError(
                "a percentage of a percentage has two readings; write the error as a plain number"
            )
        kind = kinds.Quantity("" if relative else variable.unit, at_least=0)
        size = self.reader.read(size_node, kind, place.below(shape))
        if size is UNREAD:
            return None
        return [Scatter(each, size, shape == "plus_minus", relative) for each in variables]

    def _uses_percentage(self, node: Node) -> bool:
        references = self.reader.references
        nodes = [node, *references.dependencies(node).values()]
        return any("%" in text for each in nodes for text in each.scalars())
