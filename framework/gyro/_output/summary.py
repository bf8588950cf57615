"""The tables that sum up a run, for the terminal and for the report."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from gyro._output.shown_units import NO_VALUE, ShownUnits
from gyro._output.text_table import TextTable
from gyro._spec.nodes import join_path
from gyro._study.rows import MetricLayout
from gyro._study.runner import Run
from gyro._study.tolerance import MARGIN
from gyro.figures import Axis, Table


def title(run: Run) -> str:
    source = run.given.source.path
    return run.data["name"] or (source.name if source else "gyro run")


def short_tables(run: Run) -> list[TextTable]:
    """Return what the terminal shows."""
    shown = ShownUnits.of(run.given)
    tables = []
    for stage in run.scopes:
        own = Summary(run, stage, shown).tables(most_rows=5)
        tables += [attrs.evolve(t, title=f"{stage}: {t.title}") if stage else t for t in own]
    return files_read_tables(run) + tables + budget_tables(run, shown)


def files_read_tables(run: Run) -> list[TextTable]:
    """Return how each of the user's files was understood, if the spec names any."""
    rows = [[sentence] for sentence in run.data.get("files_read", ())]
    return [TextTable("Files read", [""], rows)] if rows else []


def misses(run: Run) -> list[str]:
    """Return a sentence for each requirement that is not met."""
    shown = ShownUnits.of(run.given)
    sentences = []
    for stage, scope in run.scopes.items():
        for entry in scope.data["requirements"]:
            if entry["met"] or (stage and not entry["metric"].startswith("tolerance.")):
                continue
            name, value, limit, margin = _requirement_texts(entry, shown)
            name = f"{stage}: {name}" if stage else name
            missed = f"is {value}, which misses its limit ({limit}) by {margin.lstrip('-')}"
            missed = missed if margin else f"is {value}, and must be {limit}"
            sentences.append(f"{name} {missed if value != NO_VALUE else 'has no value'}")
    return sentences


def _requirement_texts(entry: Mapping[str, Any], shown: ShownUnits) -> tuple[str, str, str, str]:
    name, unit, side = entry["metric"], entry["unit"], "max" if "max" in entry else "min"
    if entry.get("flag"):
        value = None if entry["value"] is None else bool(entry["value"])
        return name, shown.text(value, ""), shown.text(side == "min", ""), ""
    limit = f"{'at most' if side == 'max' else 'at least'} {shown.text(entry[side], unit, name)}"
    margin = shown.text(entry["margin"], unit, name, digits=3)
    if entry["met"] and entry["margin"] <= 1e-6 * abs(entry[side]):
        margin = "on the limit"
    elif entry["margin"] is not None and entry[side]:
        margin += f" ({100 * abs(entry['margin'] / entry[side]):.3g} %)"
    return name, shown.text(entry["value"], unit, name), limit, margin


def _at(nested: Any, place: Sequence[str]) -> Any:
    for step in place:
        nested = nested and nested[step]
    return nested


def _verdict(point: Mapping[str, Any]) -> str:
    if "error" in point:
        return "failed"
    return "" if point["feasible"] else "NOT MET"


def _missed(point: Mapping[str, Any]) -> str:
    return ", ".join(dict.fromkeys(_short(n).partition("[")[0] for n in point.get("misses", ())))


def _short(name: str) -> str:
    """Shorten a path for a table, by dropping prefixes such as `geometry.` and `solver.`."""
    return re.sub(r"(?:^|(?<=\.))(?:stages|geometry|solver|parameters)\.", "", name)


def _percent(share: float) -> str:
    return f"{100 * share:.4g} %"


@attrs.frozen
class Summary:
    """The tables of one stage, or of the whole spec."""

    run: Run
    stage: str | None
    shown: ShownUnits

    @property
    def data(self) -> Mapping[str, Any]:
        return self.run.scopes[self.stage].data

    @property
    def layout(self) -> MetricLayout:
        return MetricLayout(self.run.spec.graph, self.stage)

    def tables(self, most_rows: int) -> list[TextTable]:
        tables = [
            self._design(),
            self._metrics(),
            *self._table_metrics(2 * most_rows),
            self._requirements(),
            self._designs(most_rows),
            self._sweep(3 * most_rows),
            *self._tolerance(most_rows),
        ]
        return [table for table in tables if table and table.rows]

    def _parameters(self, row: Mapping[str, Any]) -> list[str]:
        units = self.data["parameter_units"]
        return [self.shown.text(p["value"], units[p["path"]], p["path"]) for p in row["parameters"]]

    def _design(self) -> TextTable | None:
        if "start" not in self.data:
            return None
        best, start = self.data["designs"][0], self.data["start"]
        paths = [parameter["path"] for parameter in best["parameters"]]
        rows = list(zip(paths, self._parameters(best), self._parameters(start), strict=True))
        heading = "Best design" if best["feasible"] else "Closest design"
        return TextTable(
            heading, ("", "found", "start"), rows, f"After {self.data['evaluations']} trials."
        )

    def _metrics(self) -> TextTable | None:
        """Tabulate the metrics, with a column for each operating point. Stages have their own."""
        start = self.data.get("start", {}).get("metrics")
        if "stages" in self.data and not start:
            return None
        sources = {"found" if start else "": self.data["metrics"]} | (
            {"start": start} if start else {}
        )
        cells = [
            self.run.spec.graph.checked[i].cell for i in self.run.spec.graph.cells_of(self.stage)
        ]
        points = list(dict.fromkeys(cell.point for cell in cells))
        side_by_side = "stages" not in self.data
        named = self._named()
        rows: dict[str, list[str]] = {}
        for place, _, metric in self.layout.metrics():
            name = place[-1] if side_by_side else join_path(place)
            if metric.shape != "table" and (side_by_side or name in named):
                texts = [
                    self.shown.text(_at(m, place), metric.unit, name) for m in sources.values()
                ]
                rows.setdefault(name, []).extend(texts)
        heads = [
            f"{p or ''} {s}".strip() for p in (points if side_by_side else [None]) for s in sources
        ]
        full = [(name, *texts) for name, texts in rows.items() if set(texts) != {NO_VALUE}]
        return TextTable(
            "Metrics", ("", *heads), [row for row in full if len(row) == len(heads) + 1]
        )

    def _named(self) -> list[str]:
        """Return the metrics that the objective names."""
        measures = self.run.spec.criteria(self.stage).measures
        labels = (
            label.removeprefix(f"tolerance.{m.statistic}.").removesuffix(str(m.entry))
            + m.entry.name
            for m in measures
            for label in m.labels
        )
        return list(dict.fromkeys(labels))

    def _table_metrics(self, most_rows: int) -> Iterator[TextTable]:
        for place, _, metric in self.layout.metrics():
            rows = _at(self.data["metrics"], place)
            if metric.shape == "table" and rows and "stages" not in self.data:
                columns = [
                    Axis(name.replace("_", " "), metric.columns.get(name, "")) for name in rows[0]
                ]
                cells = [[row.get(name) for name in rows[0]] for row in rows]
                yield self.shown.table(
                    Table(name="", title=join_path(place), columns=columns, rows=cells), most_rows
                )

    def _requirements(self) -> TextTable:
        entries = self.data["requirements"]
        own = {label for m in self.run.spec.scopes[None].criteria.measures for label in m.labels}
        if "stages" in self.data:
            entries = [e for e in entries if {e["metric"], e["metric"].partition("[")[0]} & own]
        rows = [
            (*_requirement_texts(e, self.shown), "met" if e["met"] else "NOT MET") for e in entries
        ]
        alarming = [position for position, entry in enumerate(entries) if not entry["met"]]
        return TextTable(
            "Requirements", ("", "value", "limit", "margin", ""), rows, alarming=alarming
        )

    def _leading_metrics(
        self, points: Sequence[Mapping[str, Any]], most: int
    ) -> list[tuple[str, Any, list[Any]]]:
        """Return the metrics that the objective names, or else the first few that vary."""
        found = {}
        for place, _, metric in self.layout.metrics():
            values = [_at(point["metrics"], place) for point in points]
            if metric.shape not in ("table", "matrix") and any(
                value is not None for value in values
            ):
                found[join_path(place)] = metric, values
        named = [name for name in self._named() if name in found]
        varying = [
            name
            for name, (metric, values) in found.items()
            if metric.shape in ("number", "flag", "text")
            and len({self.shown.text(v, metric.unit) for v in values if v is not None}) > 1
        ]
        return [
            (name, *found[name]) for name in list(dict.fromkeys(named + varying) or found)[:most]
        ]

    def _points(
        self, heading: str, points: Sequence[Mapping[str, Any]], note: str, most: int
    ) -> TextTable:
        metrics = self._leading_metrics(points, most)
        header = [_short(p["path"]) for p in points[0]["parameters"]]
        header += [_short(name) for name, _, _ in metrics] + ["yield"] * ("yield" in points[0])
        rows = []
        for position, point in enumerate(points):
            row = self._parameters(point)
            row += [self.shown.text(values[position], m.unit, name) for name, m, values in metrics]
            row += [_percent(point["yield"])] if "yield" in point else []
            rows.append([*row, _verdict(point), _missed(point)])
        alarming = [position for position, point in enumerate(points) if not point["feasible"]]
        header += ["", "misses" * any(map(_missed, points))]
        first = len(points[0]["parameters"])
        spare = [*range(first + 1, first + len(metrics)), len(header) - 1]
        return TextTable(heading, header, rows, note, alarming, listing=True, spare=spare)

    def _designs(self, most_rows: int) -> TextTable | None:
        designs = self.data.get("designs", [])
        if len(designs) < (2 if "start" in self.data else 1):
            return None
        note = f"The first {most_rows} of {len(designs)}." * (len(designs) > most_rows)
        heading = (
            "Distinct designs, best first"
            if "start" in self.data
            else "Shortlist of the sweep, best first"
        )
        return self._points(heading, designs[:most_rows], note, 2 if most_rows <= 5 else 4)

    def _sweep(self, most_rows: int) -> TextTable | None:
        points = self.data.get("sweep")
        if not points:
            return None
        every = -(-len(points) // most_rows)
        note = f"One in {every} of {len(points)} points; sweep.csv has them all." * (every > 1)
        heading = "Sweep round the best design" if "start" in self.data else "Sweep"
        return self._points(heading, points[::every], note, 4)

    def _tolerance(self, most_rows: int) -> Iterator[TextTable]:
        result = self.data.get("tolerance")
        if not result:
            return
        low, high = map(_percent, result["yield_interval"])
        rows = [
            ("yield", f"{_percent(result['yield'])} (95 % confidence: {low} to {high})"),
            (
                "samples",
                f"{result['samples']}"
                + f", of which {result['failed']} failed" * bool(result["failed"]),
            ),
        ]
        for miss in result["misses"][:most_rows]:
            beyond = "over" if miss["side"] == "max" else "under"
            rows.append((_short(miss["metric"]), f"{_percent(miss['share'])} {beyond} its limit"))
        limited = self.run.spec.criteria(self.stage).nominal().limits
        note = (
            ""
            if limited
            else "With no requirement, the yield counts every sample that has an answer."
        )
        yield TextTable("Tolerance", ("", ""), rows, note)
        yield self._spread(result["metrics"], 2 * most_rows)
        for entry in result["sensitivity"][:1]:
            what = (
                "the margin to the nearest limit" if entry["metric"] == MARGIN else entry["metric"]
            )
            shares = [
                (s["path"], f"{100 * s['share']:.1f} %") for s in entry["shares"][: 2 * most_rows]
            ]
            yield TextTable(f"What matters most for {what}", ("", "share of its variance"), shares)

    def _spread(self, spreads: Mapping[str, Any], most_rows: int) -> TextTable:
        """Show the numbers that scatter visibly, those of the objective first."""
        named, rows = self._named(), []
        for place, _, metric in sorted(
            self.layout.metrics(), key=lambda found: join_path(found[0]) not in named
        ):
            name = join_path(place)
            values = [_at(spreads, place)[k] for k in ("mean", "min", "max", "std")]
            if metric.shape == "list" and values[0]:
                entries = {f"{name}[{i}]": v for i, v in enumerate(zip(*values, strict=True))}
            else:
                entries = {name: tuple(values)} if metric.shape == "number" else {}
            for label, (*levels, std) in entries.items():
                mean, least, most = (self.shown.text(x, metric.unit, name) for x in levels)
                if least != most:
                    deviation = self.shown.text(std, metric.unit, name, 3)
                    rows.append((_short(label), mean, least, most, deviation))
        note = f"The first {most_rows} of {len(rows)}; result.json has them all."
        header = ("", "mean", "least", "most", "standard deviation")
        return TextTable("Spread", header, rows[:most_rows], note * (len(rows) > most_rows))


def budget_tables(run: Run, shown: ShownUnits) -> list[TextTable]:
    tables = []
    chains = itertools.groupby(run.data.get("power_budget", ()), lambda entry: entry["chain"])
    for chain, group in chains:
        entries = list(group)
        total = sum(entry["power"] for entry in entries)
        if total > 0:
            unit, size = ("kW", 1e3) if total >= 1e3 else ("W", 1)
            entries.append({"stage": "total", "sink": "", "power": total})
            rows = [
                (
                    e["stage"],
                    e["sink"],
                    f"{e['power'] / size:.3f} {unit}",
                    f"{100 * e['power'] / total:.2f} %",
                )
                for e in entries
            ]
            tables.append(
                TextTable(
                    f"Where the power goes, up to {chain}",
                    ("stage", "place", "power", "share"),
                    rows,
                )
            )
    return tables
