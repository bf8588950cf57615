"""The tables that sum up a run, for the terminal and for the report."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from gyro._output.overview import cards, metric_ranks, operating_points
from gyro._output.shown_units import NO_VALUE, ShownUnits, short_path
from gyro._output.text_table import TextTable
from gyro._spec.nodes import join_path
from gyro._study.rows import MetricLayout
from gyro._study.runner import Run
from gyro._study.tolerance import MARGIN
from gyro.figures import Axis, Table

_MOST_GRID_COLUMNS = 5
# Designs with more parameters than this are listed side by side, so that the table stays narrow.
_MOST_PARAMETERS_ACROSS = 3


def title(run: Run) -> str:
    source = run.given.source.path
    return run.data["name"] or (source.name if source else "gyro run")


def short_tables(run: Run) -> list[TextTable]:
    """Return what the terminal shows. A chain ends with its summary, which so stays in view."""
    shown = ShownUnits.of(run.given)
    tables = files_read_tables(run)
    for point, settings in operating_points(run, None, shown).items():
        heading = f"Operating point {point or ''}".strip()
        tables.append(TextTable(heading, ("", ""), list(settings.items())))
    for stage in run.scopes:
        if stage is None and "stages" in run.data:
            tables += budget_tables(run, shown) + _headline_tables(run, shown)
        own = Summary(run, stage, shown).tables(most_rows=5)
        tables += [attrs.evolve(t, title=f"{stage}: {t.title}") if stage else t for t in own]
    return tables


def _headline_tables(run: Run, shown: ShownUnits) -> list[TextTable]:
    rows = [
        ("" if position else card.title, *figure)
        for card in cards(run, shown)
        for position, figure in enumerate(card.figures)
    ]
    return [TextTable("In brief", ("", "", ""), rows)] if rows else []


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
        margin = "on the limit" if entry[side] else ""
    elif margin.endswith("%"):
        margin += " points"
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
    return ", ".join(
        dict.fromkeys(short_path(n).partition("[")[0] for n in point.get("misses", ()))
    )


def _spread_evenly(count: int, most: int) -> list[int]:
    """Return up to `most` of `count` positions, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _side_by_side(table: TextTable) -> TextTable:
    """Turn a listing of designs, so that each has a column."""
    rows = [row for row in zip(table.header, *table.rows, strict=True) if any(row[1:])]
    header = ["", *(str(rank) for rank in range(1, len(table.rows) + 1))]
    return TextTable(table.title, header, rows, table.note, listing=True)


def _filled(*tables: TextTable | None) -> list[TextTable]:
    return [table for table in tables if table and table.rows]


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
        """Return the studies' tables, and then the design's, with its checks as a note."""
        checks = self.checks()
        note = "; ".join(f"{name} {', '.join(texts)}" for name, *texts in checks.rows)
        return _filled(
            *self.search(most_rows),
            *self.sweep(most_rows),
            *self.tolerance(most_rows),
            attrs.evolve(self.metrics(), note=note and f"Checks: {note}."),
            *self.table_metrics(most_rows),
            self.requirements(),
        )

    def search(self, most_rows: int) -> list[TextTable]:
        return _filled(self._design(), self._designs(most_rows)) if "start" in self.data else []

    def sweep(self, most_rows: int) -> list[TextTable]:
        shortlist = None if "start" in self.data else self._designs(most_rows)
        return _filled(shortlist, self._sweep(3 * most_rows))

    def metrics(self) -> TextTable:
        is_swept = "sweep" in self.data and "start" not in self.data
        return self._metrics("Metrics" + " of the spec's own design" * is_swept, checks=False)

    def checks(self) -> TextTable:
        return self._metrics("", checks=True)

    def _parameters(self, row: Mapping[str, Any]) -> list[str]:
        units = self.data["parameter_units"]
        return [self.shown.text(p["value"], units[p["path"]], p["path"]) for p in row["parameters"]]

    def _design(self) -> TextTable:
        best, start = self.data["designs"][0], self.data["start"]
        paths = [parameter["path"] for parameter in best["parameters"]]
        rows = list(zip(paths, self._parameters(best), self._parameters(start), strict=True))
        heading = "Best design" if best["feasible"] else "Closest design"
        return TextTable(
            heading, ("", "found", "start"), rows, f"After {self.data['evaluations']} trials."
        )

    def _metrics(self, heading: str, checks: bool) -> TextTable:
        """Tabulate the metrics, with a column for each operating point. Stages have their own."""
        start = self.data.get("start", {}).get("metrics")
        if "stages" in self.data and not start:
            return TextTable(heading, (), ())
        sources = {"found" if start else "": self.data["metrics"]} | (
            {"start": start} if start else {}
        )
        cells = [
            self.run.spec.graph.checked[i].cell for i in self.run.spec.graph.cells_of(self.stage)
        ]
        points = list(dict.fromkeys(cell.point for cell in cells))
        side_by_side = "stages" not in self.data
        named, ranks = self._named(), metric_ranks(self.layout)
        rows: dict[str, list[str]] = {}
        meanings = {}
        for place, _, metric in self.layout.metrics():
            name = place[-1] if side_by_side else join_path(place)
            wanted = checks == (join_path(place) not in ranks) and (side_by_side or name in named)
            if wanted and metric.shape != "table":
                values = [_at(source, place) for source in sources.values()]
                texts = [self.shown.text(v, metric.unit, name, 2 * checks) for v in values]
                rows.setdefault(name, []).extend(texts)
                meanings[name] = metric.help.replace("`", "")
        heads = [
            f"{p or ''} {s}".strip() for p in (points if side_by_side else [None]) for s in sources
        ]
        full = [(name, *texts) for name, texts in rows.items() if set(texts) != {NO_VALUE}]
        full = [row for row in full if len(row) == len(heads) + 1]
        return TextTable(heading, ("", *heads), full, meanings=[meanings[row[0]] for row in full])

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

    def table_metrics(self, most_rows: int) -> Iterator[TextTable]:
        for place, _, metric in self.layout.metrics():
            rows = _at(self.data["metrics"], place)
            if metric.shape == "table" and rows and "stages" not in self.data:
                columns = [
                    Axis(name.replace("_", " "), metric.columns.get(name, "")) for name in rows[0]
                ]
                cells = [[row.get(name) for name in rows[0]] for row in rows]
                yield self.shown.table(
                    Table(name="", title=join_path(place), columns=columns, rows=cells),
                    2 * most_rows,
                )

    def requirements(self) -> TextTable:
        entries = self.data["requirements"]
        own = {label for m in self.run.spec.scopes[None].criteria.measures for label in m.labels}
        if "stages" in self.data:
            entries = [e for e in entries if {e["metric"], e["metric"].partition("[")[0]} & own]
            # A stage and the whole spec may ask for the same thing.
            entries = [e for position, e in enumerate(entries) if e not in entries[:position]]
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
        named, ranks = [name for name in self._named() if name in found], metric_ranks(self.layout)
        varying = [
            name
            for name, (metric, values) in found.items()
            if metric.shape in ("number", "flag", "text")
            and name in ranks
            and len({self.shown.text(v, metric.unit) for v in values if v is not None}) > 1
        ]
        varying.sort(key=ranks.__getitem__)
        return [
            (name, *found[name]) for name in list(dict.fromkeys(named + varying) or found)[:most]
        ]

    def _points(
        self, heading: str, points: Sequence[Mapping[str, Any]], note: str, most: int
    ) -> TextTable:
        metrics = self._leading_metrics(points, most)
        header = [short_path(p["path"]) for p in points[0]["parameters"]]
        header += [short_path(name) for name, _, _ in metrics] + ["yield"] * ("yield" in points[0])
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
        kept = [design for design in designs if design["feasible"]] or designs
        if len(kept) < 2 and "start" in self.data:
            return None
        is_wide = len(kept[0]["parameters"]) > _MOST_PARAMETERS_ACROSS
        most_rows = min(most_rows, 8) if is_wide else most_rows
        notes = [f"The first {most_rows} of {len(kept)}."] * (len(kept) > most_rows)
        if missing := len(designs) - len(kept):
            notes.append(f"result.json also has {missing} that failed a requirement.")
        heading = "Distinct designs" if "start" in self.data else "Shortlist of the sweep"
        most = 2 if most_rows <= 5 else 4
        table = self._points(f"{heading}, best first", kept[:most_rows], " ".join(notes), most)
        return _side_by_side(table) if is_wide else table

    def _sweep(self, most_rows: int) -> TextTable | None:
        """List the points. Of a long sweep, list a coarser one; of a large grid, one metric."""
        points = self.data.get("sweep")
        if not points:
            return None
        heading = "Sweep round the best design" if "start" in self.data else "Sweep"
        if len(points) <= most_rows:
            return self._points(heading, points[:], "", 4)
        shape = [len(axis.values) for axis in self.run.spec.scopes[self.stage].sweep]
        swept = sorted((i for i, count in enumerate(shape) if count > 1), key=lambda i: -shape[i])
        most = list(shape)
        if len(swept) == 2:
            most[swept[0]], most[swept[1]] = most_rows, _MOST_GRID_COLUMNS
        while len(swept) != 2 and math.prod(most) > most_rows:
            most[most.index(max(most))] = min(max(most) - 1, most_rows)
        coarser = np.arange(len(points)).reshape(shape)[np.ix_(*map(_spread_evenly, shape, most))]
        note = f"{coarser.size} of {len(points)} points; sweep.csv has them all."
        note *= coarser.size < len(points)
        if len(swept) != 2:
            return self._points(heading, [points[i] for i in coarser.ravel().tolist()], note, 4)
        rows = np.moveaxis(coarser, swept, (0, 1)).reshape(coarser.shape[swept[0]], -1).tolist()
        return self._grid(heading, [[points[i] for i in row] for row in rows], swept, note)

    def _grid(
        self, heading: str, rows: list[list[Mapping[str, Any]]], axes: list[int], note: str
    ) -> TextTable | None:
        """Tabulate the leading metric of a grid, with one of its `axes` down and one across."""
        points = [point for row in rows for point in row]
        if not (leading := self._leading_metrics(points, 1)):
            return self._points(heading, rows[0], "Every point that is shown failed.", 1)
        name, metric, values = leading[0]
        cells = (
            "failed"
            if "error" in point
            else self.shown.text(value, metric.unit, name) + " *" * (not point["feasible"])
            for point, value in zip(points, values, strict=True)
        )
        down, across = (short_path(points[0]["parameters"][axis]["path"]) for axis in axes)
        header = [down, *(self._parameters(point)[axes[1]] for point in rows[0])]
        lines = [[self._parameters(r[0])[axes[0]], *itertools.islice(cells, len(r))] for r in rows]
        if any(cell.endswith("*") for line in lines for cell in line):
            note = f"* misses a requirement. {note}".strip()
        heading = f"{heading}: {short_path(name)}, with a column for each {across}"
        return TextTable(heading, header, lines, note, listing=True)

    def tolerance(self, most_rows: int) -> Iterator[TextTable]:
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
            rows.append(
                (short_path(miss["metric"]), f"{_percent(miss['share'])} {beyond} its limit")
            )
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
        named, ranks, rows = self._named(), metric_ranks(self.layout), []
        found = {join_path(place): (place, metric) for place, _, metric in self.layout.metrics()}
        for name in sorted(ranks, key=lambda name: (name not in named, ranks[name])):
            place, metric = found[name]
            values = [_at(spreads, place)[k] for k in ("mean", "min", "max", "std")]
            if metric.shape == "list" and values[0]:
                entries = {f"{name}[{i}]": v for i, v in enumerate(zip(*values, strict=True))}
            else:
                entries = {name: tuple(values)} if metric.shape == "number" else {}
            for label, (*levels, std) in entries.items():
                mean, least, most = (self.shown.text(x, metric.unit, name) for x in levels)
                if least != most:
                    deviation = self.shown.text(std, metric.unit, name, 3)
                    rows.append((short_path(label), mean, least, most, deviation))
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
            decimals = max(4 - math.floor(math.log10(total / size)), 0)
            entries.append({"stage": "total", "sink": "", "power": total})
            rows = [
                (
                    e["stage"],
                    e["sink"],
                    f"{e['power'] / size:.{decimals}f} {unit}",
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
