"""Reads the `objective` section: a goal and requirements, tied to the metrics of cells."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from gyro import kinds
from gyro._errors import InputError, nearest_hint
from gyro._interfaces import Objective
from gyro._registry import blaming
from gyro._solution import Metric
from gyro._spec.graph import CellGraph
from gyro._spec.metric_names import MetricEntry, find_entry
from gyro._spec.nodes import Node, join_path
from gyro._spec.reader import UNREAD, Place, Reader
from gyro.kinds import fold
from gyro.numerics import Array

_YIELD = MetricEntry("yield", Metric("", "Share of the samples that meet the requirements."), None)
_GOALS = ("minimize", "maximize", "target")
_SPELLINGS = {"minimise": "minimize", "maximise": "maximize"}


@attrs.frozen
class Measure:
    """A metric that an objective uses. `cells` has one cell for each operating point covered.

    `statistic` is `yield`, `worst`, `mean` or `std` where it is taken over a tolerance run.
    `labels` holds its column name in each of those cells.
    """

    name: str
    entry: MetricEntry
    cells: tuple[int, ...]
    labels: tuple[str, ...]
    statistic: str | None
    node: Node = attrs.field(eq=False)

    @property
    def unit(self) -> str:
        return self.entry.metric.unit

    def seen_from_outside(self, graph: CellGraph) -> "Measure":
        """Return a stage's measure, labelled as in the result of the whole spec."""
        nests = (graph.checked[index].cell.nest for index in self.cells)
        return attrs.evolve(self, labels=tuple(join_path((*n, str(self.entry))) for n in nests))


@attrs.frozen
class Limit:
    """One side of a requirement. `bound` is one number, or one per entry of a list (or None)."""

    measure: Measure
    side: str
    bound: float | tuple[float | None, ...]
    shown_in: str | None


@attrs.frozen
class Extreme(Objective):
    """Minimise `sign` times a metric."""

    name: str
    sign: int

    def uses(self) -> Iterable[str]:
        return [self.name]

    def score(self, metrics: Mapping[str, Array]) -> Array:
        return self.sign * metrics[self.name]


@attrs.frozen
class Target(Objective):
    """Bring a metric to `value`; an error of `within` scores 1."""

    name: str
    value: float
    within: float

    def uses(self) -> Iterable[str]:
        return [self.name]

    def score(self, metrics: Mapping[str, Array]) -> Array:
        return self.residuals(metrics)[:, 0] ** 2

    def residuals(self, metrics: Mapping[str, Array]) -> Array:
        return ((metrics[self.name] - self.value) / self.within)[:, None]


@attrs.frozen
class Term:
    """A part of the goal, whose score is the worst over the operating points. Terms add up."""

    objective: Objective
    measures: Mapping[str, Measure]


@attrs.frozen
class Criteria:
    """The goal terms and the requirements of an `objective` section."""

    terms: tuple[Term, ...] = ()
    limits: tuple[Limit, ...] = ()

    @property
    def measures(self) -> list[Measure]:
        in_goal = [measure for term in self.terms for measure in term.measures.values()]
        return in_goal + [limit.measure for limit in self.limits]

    @property
    def needs_samples(self) -> bool:
        return any(measure.statistic for measure in self.measures)

    def nominal(self) -> "Criteria":
        """Return the criteria that need no tolerance samples."""
        return Criteria(
            tuple(t for t in self.terms if not any(m.statistic for m in t.measures.values())),
            tuple(limit for limit in self.limits if not limit.measure.statistic),
        )

    def named_columns(self, columns: Iterable[str]) -> list[str]:
        """Return those of a result's column names that these criteria name, the goal's first."""
        labels = [
            label.removeprefix(f"tolerance.{measure.statistic}.")
            for measure in self.measures
            for label in measure.labels
        ]
        names = list(columns)
        found = (n for label in labels for n in names if label in (n, n.partition("[")[0]))
        return list(dict.fromkeys(found))


@attrs.define
class ObjectiveReader:
    """Reads the objective of one stage, or (with `stage` None) of the whole spec."""

    reader: Reader
    graph: CellGraph
    stage: str | None
    varied_keys: frozenset[str]

    def read(self, section: Node, place: Place) -> Criteria:
        if isinstance(section.value, dict):
            respelt = {_SPELLINGS.get(fold(k), k): v for k, v in section.value.items()}
            section = section.holding(respelt) if len(respelt) == len(section.value) else section
        if section.key_for("type"):
            terms = self._plugin_goal(section, place)
        else:
            given = self.reader.entries(section, [*_GOALS, "require", "type"], place)
            goals = [name for name in _GOALS if name in given]
            if len(goals) > 1:
                self.reader.refuse(section, place, f"give one goal, not {' and '.join(goals)}")
            terms = [
                term
                for name in goals
                for term in self._goal(name, section.value[given[name]], place.below(name))
            ]
        limits = []
        for name, node, here in self._by_metric(section.get("require"), place.below("require")):
            if measure := self._measure(name, node, here):
                limits += self._limits(measure, node, here)
        return Criteria(tuple(terms), tuple(limits))

    def _by_metric(self, node: Node | None, place: Place) -> list[tuple[str, Node, Place]]:
        if node is None:
            return []
        if not isinstance(node.value, dict) or not node.value:
            self.reader.refuse(node, place, "expected a mapping with one metric on each line")
            return []
        if len(set(map(fold, node.value))) < len(node.value):
            self.reader.refuse(node, place, "a metric is given twice; keep one")
        return [(name, child, place.below(name)) for name, child in node.value.items()]

    def _plugin_goal(self, section: Node, place: Place) -> list[Term]:
        objective = self.reader.read_part(section, Objective, place, others=["require"])
        if objective is UNREAD:
            return []
        with blaming(objective):
            names = list(objective.uses())
        found = {name: self._measure(name, section, place, single=True) for name in names}
        measures = {name: measure for name, measure in found.items() if measure}
        return [Term(objective, measures)] if len(measures) == len(found) else []

    def _goal(self, goal: str, node: Node, place: Place) -> list[Term]:
        if goal != "target":
            name = self.reader.read(node, kinds.Text(), place)
            measure = name is not UNREAD and self._measure(name, node, place, single=True)
            sign = 1 if goal == "minimize" else -1
            return [Term(Extreme(measure.name, sign), {measure.name: measure})] if measure else []
        terms = []
        for name, wanted, here in self._by_metric(node, place):
            measure = self._measure(name, wanted, here, single=True)
            if measure and (target := self._target(measure, wanted, here)):
                terms.append(Term(target, {measure.name: measure}))
        return terms

    def _target(self, measure: Measure, node: Node, place: Place) -> Target | None:
        node, within_node = self.reader.references.resolved(node), None
        if isinstance(node.value, dict):
            self.reader.entries(node, ["value", "within"], place)
            node, within_node = node.get("value") or node.holding(""), node.get("within")
        value = self.reader.read(node, kinds.Quantity(measure.unit), place)
        if value is UNREAD:
            return None
        within = abs(value)
        # For a fraction (at most 1), % means percentage points; otherwise, % of the value.
        is_share = not measure.unit and within <= 1
        if within_node and not is_share and self.reader.written_unit(within_node, ""):
            share = self.reader.read(within_node, kinds.Number(above=0), place.below("within"))
            within = share if share is UNREAD else share * within
        elif within_node:
            kind = kinds.Quantity(measure.unit, above=0)
            within = self.reader.read(within_node, kind, place.below("within"))
        if within == 0:
            message = "a target of 0 has no relative error; write {value: 0, within: ...}"
            within = self.reader.refuse(node, place, message)
        return None if within is UNREAD else Target(measure.name, value, within)

    def _limits(self, measure: Measure, node: Node, place: Place) -> list[Limit]:
        node = self.reader.references.resolved(node)
        if measure.entry.metric.shape == "flag" and isinstance(node.value, str):
            wanted = self.reader.read(node, kinds.Flag(), place)
            side = "min" if wanted else "max"
            return [] if wanted is UNREAD else [Limit(measure, side, float(wanted), None)]
        faults_before = len(self.reader.faults)
        given = self.reader.entries(node, ["min", "max"], place)
        if not given and len(self.reader.faults) == faults_before:
            self.reader.refuse(node, place, "give min, max or both")
        limits = []
        for side, written in given.items():
            bound = self._bound(measure, node.value[written], place.below(side))
            if bound is not UNREAD:
                shown_in = self.reader.written_unit(node.value[written], measure.unit)
                limits.append(Limit(measure, side, bound, shown_in))
        bounds = {limit.side: limit.bound for limit in limits if isinstance(limit.bound, float)}
        if len(bounds) == 2 and bounds["min"] > bounds["max"]:
            self.reader.refuse(node, place, "min is above max, so nothing can meet both; swap them")
        return limits

    def _bound(self, measure: Measure, node: Node, place: Place) -> Any:
        kind, node = kinds.Quantity(measure.unit), self.reader.references.resolved(node)
        if not (isinstance(node.value, list) and node.value and measure.entry.is_whole_list):
            return self.reader.read(node, kind, place)
        bounds = tuple(
            None if child.value is None else self.reader.read(child, kind, place.below(i))
            for i, child in enumerate(node.value)
        )
        return UNREAD if UNREAD in bounds else bounds

    def _measure(self, text: str, node: Node, place: Place, single: bool = False) -> Measure | None:
        try:
            measure = self._find_measure(text, node)
            if single:
                measure.entry.require_one_number()
        except InputError as error:
            self.reader.refuse(node, place, str(error))
            return None
        return measure

    def _find_measure(self, text: str, node: Node) -> Measure:
        if re.fullmatch(r"(tolerance\.)?yield", text.strip(), re.IGNORECASE):
            return Measure("tolerance.yield", _YIELD, (), ("tolerance.yield",), "yield", node)
        match = re.fullmatch(r"tolerance\.(worst|mean|std)\.(.*)", text.strip(), re.IGNORECASE)
        statistic, head = (
            (match[1].lower(), f"tolerance.{match[1].lower()}.") if match else (None, "")
        )
        words = [w for w in (match[2] if match else text).split(".") if fold(w) != "metrics"]
        nests = {i: self._nest(i) for i in self.graph.cells_of(self.stage)}
        cells, named = self._named_cells(words, nests)
        rest = ".".join(words[len(named) :])
        if words[len(named) + 1 :]:
            self._require_known_head(words[len(named)], cells)
        for index in cells:
            checked_cell = self.graph.checked[index]
            entry = find_entry(
                rest, checked_cell.solver.metrics, None if node.get("type") else node
            )
            entry.require_key(checked_cell.solver_keys | self.varied_keys)
        labels = tuple(head + join_path((*nests[i], str(entry))) for i in cells)
        return Measure(
            head + join_path((*named, str(entry))), entry, cells, labels, statistic, node
        )

    def _require_known_head(self, word: str, cells: tuple[int, ...]) -> None:
        """Refuse a word before a dot that is neither an operating point nor a metric."""
        checked = [self.graph.checked[index] for index in cells]
        points = [checked_cell.cell.point for checked_cell in checked if checked_cell.cell.point]
        metrics = [name for checked_cell in checked for name in checked_cell.solver.metrics]
        if points and fold(word) not in map(fold, metrics):
            hint = nearest_hint(word, [*points, *metrics])
            raise InputError(f"'{word}' is neither an operating point nor a metric here. {hint}")

    def _nest(self, index: int) -> tuple[str, ...]:
        return self.graph.checked[index].cell.nest_within(self.stage)

    def _named_cells(
        self, words: list[str], nests: dict[int, tuple[str, ...]]
    ) -> tuple[tuple[int, ...], tuple[str, ...]]:
        """Return the cells that the first words name, with or without an operating point."""
        folded = tuple(map(fold, words[:-1]))
        stage_only = {
            i: self.graph.checked[i].cell.prefix if self.stage is None else () for i in nests
        }
        for prefixes in (nests, stage_only):
            cells = tuple(
                i for i, p in prefixes.items() if tuple(fold(str(w)) for w in p) == folded[: len(p)]
            )
            if cells:
                return cells, tuple(map(str, prefixes[cells[0]]))
        valid = [
            join_path((*stage_only[i], name))
            for i in nests
            for name in self.graph.checked[i].solver.metrics
        ]
        text = ".".join(words)
        close = [name for name in valid if name.endswith(f".{text}")]
        hint = nearest_hint(close[0] if close else text, valid)
        raise InputError(f"in a spec with stages, a metric is named stages.NAME.METRIC. {hint}")
