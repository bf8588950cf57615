"""Gathers the figures and the exported files of a run, from its plugins and its studies."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs

from gyro._errors import GyroError
from gyro._interfaces import Geometry
from gyro._output.shown_units import ShownUnits
from gyro._output.study_figures import file_name, sweep_figures, tolerance_figures
from gyro._output.tube_layout import Tube, checked_sketch
from gyro._registry import blaming, plugin_label
from gyro._solution import Export
from gyro._spec.cells import Cell, Design
from gyro._study.rows import MetricLayout
from gyro._study.runner import Run
from gyro._study.solving import Solved
from gyro._warnings import in_order
from gyro.figures import Axis, Bars, Curve, Figure, Map, Plot, Sketch, Table
from gyro.units import favouring

_START = "start"


@attrs.frozen(eq=False)
class Exhibit:
    """A figure, its file name, and the plugin that made it (None for a study's own)."""

    figure: Figure
    name: str
    maker: Any = None

    @property
    def has_own_data(self) -> bool:
        """Whether it needs its own CSV file. A sweep's figures do not: sweep.csv has their data."""
        return self.maker is not None or not self.figure.name.startswith("sweep_")


@attrs.define
class Exhibits:
    """A run's figures and exports, by stage. A plugin that fails to make one causes a warning."""

    run: Run
    shown: ShownUnits
    figures: dict[str | None, list[Exhibit]] = attrs.field(factory=dict)
    exports: dict[str, Export] = attrs.field(factory=dict)
    tube: Tube | None = None
    _names: set[str] = attrs.field(factory=set)

    @classmethod
    def of(cls, run: Run) -> "Exhibits":
        exhibits = cls(run, ShownUnits.of(run.given), {stage: [] for stage in run.scopes})
        drawn: list[Any] = []
        for index, answer in run.answers.items():
            if isinstance(answer, Solved):
                # One part at several operating points is drawn once.
                part = run.spec.graph.checked[index].cell.stage, answer.design.geometry
                exhibits._add_design(index, answer, with_part=part not in drawn)
                drawn.append(part)
        for stage in run.scopes:
            exhibits._add_studies(stage)
        exhibits.tube = Tube.of(run, exhibits._sketch)
        if exhibits.tube:
            name = exhibits._unique("exports", None, None, "tube", "dxf")
            exhibits.exports[f"exports/{name}.dxf"] = exhibits.tube.export()
        return exhibits

    def warn(self, message: str) -> None:
        self.run.data["warnings"] = list(in_order([*self.run.data["warnings"], message]))

    def _ask(self, plugin: Any, ask: Callable[[], Iterable[Any]], wanted: Any) -> list[Any]:
        try:
            with blaming(plugin), favouring(self.shown.by_dimension):
                items = list(ask())
        except GyroError as error:
            self.warn(f"The report lacks some figures or files: {error}")
            return []
        if not all(isinstance(item, wanted) for item in items):
            self.warn(f"{plugin_label(plugin)} gave a figure or an export of the wrong class")
        return [item for item in items if isinstance(item, wanted)]

    def _sketch(self, solved: Solved) -> Sketch | None:
        solver = solved.design.solver

        def ask() -> list[Sketch]:
            sketch = solver.sketch(*solved.design.inputs, solved.solution)
            return [checked_sketch(sketch)] if sketch else []

        return next(iter(self._ask(solver, ask, Sketch)), None)

    def _figures(self, solved: Solved, with_part: bool) -> Iterator[tuple[Figure, Any]]:
        geometry, solver = _shown_part(solved.design, "figures"), solved.design.solver
        if with_part and geometry is not None:
            yield from (
                (figure, geometry) for figure in self._ask(geometry, geometry.figures, Figure)
            )
        figures = self._ask(
            solver, lambda: solver.figures(*solved.design.inputs, solved.solution), Figure
        )
        yield from ((figure, solver) for figure in figures)

    def _add_design(self, index: int, solved: Solved, with_part: bool) -> None:
        cell = self.run.spec.graph.checked[index].cell
        start = self.run.starts.get(index)
        before = {}
        if isinstance(start, Solved) and start is not solved:
            before = {(f.name, type(maker)): f for f, maker in self._figures(start, with_part)}
        for figure, maker in self._figures(solved, with_part):
            is_part = maker is not solved.design.solver
            for each in _beside_start(figure, before.get((figure.name, type(maker))), is_part):
                point = "" if is_part and self._one_part(cell.stage) else cell.point
                titled = attrs.evolve(each, title=f"{point}: {each.title}") if point else each
                self._add_figure(cell.stage, titled, maker, point)
        geometry, solver = _shown_part(solved.design, "exports"), solved.design.solver
        exports = self._ask(geometry, geometry.exports, Export) if with_part and geometry else []
        exports += self._ask(
            solver, lambda: solver.exports(*solved.design.inputs, solved.solution), Export
        )
        names = [self._export_name(cell, export) for export in exports]
        renamed = {export.name: name for export, name in zip(exports, names, strict=True)}
        for export, name in zip(exports, names, strict=True):
            self.exports[f"exports/{name}"] = _with_names(export, renamed)

    def _export_name(self, cell: Cell, export: Export) -> str:
        stem, _, suffix = export.name.rpartition(".")
        stem = self._unique("exports", cell.stage, cell.point, stem or "export", suffix)
        return f"{stem}.{re.sub(r'[^A-Za-z0-9]', '', suffix)[:12]}"

    def _one_part(self, stage: str | None) -> bool:
        answers = [self.run.answers[index] for index in self.run.spec.graph.cells_of(stage)]
        parts = [answer.design.geometry for answer in answers if isinstance(answer, Solved)]
        return all(part == parts[0] for part in parts)

    def _unique(
        self, folder: str, stage: str | None, point: str | None, name: str, suffix: str = ""
    ) -> str:
        stem = unique = "_".join(file_name(part) for part in (stage, point, name) if part)
        count = 1
        while f"{folder}/{unique}.{suffix.lower()}" in self._names:
            count += 1
            unique = f"{stem}_{count}"
        self._names.add(f"{folder}/{unique}.{suffix.lower()}")
        return unique

    def _add_figure(
        self, stage: str | None, figure: Figure, maker: Any = None, point: str | None = None
    ) -> None:
        name = self._unique("curves", stage, point, figure.name or "figure")
        self.figures[stage].append(Exhibit(figure, name, maker))

    def _add_studies(self, stage: str | None) -> None:
        spec, scope = self.run.spec, self.run.scopes[stage]
        criteria = spec.criteria(stage)
        figures: list[Figure] = []
        if scope.sweep:
            figures += sweep_figures(scope.sweep, spec.scopes[stage].sweep, criteria, self.shown)
        if scope.sampled:
            figures += tolerance_figures(scope.sampled, MetricLayout(spec.graph, stage), criteria)
        for figure in figures:
            self._add_figure(stage, figure)

    def sweep_file(self, stage: str | None) -> str:
        return f"{self._unique('', stage, None, 'sweep')}.csv"


def _with_names(export: Export, renamed: dict[str, str]) -> Export:
    """Return an exported spec with the files that it reads under the names that they are given."""
    if not export.name.endswith(".yaml"):
        return export
    names = {old.encode(): new.encode() for old, new in renamed.items()}
    content = re.sub(rb"[\w.-]+", lambda word: names.get(word[0], word[0]), export.content)
    return attrs.evolve(export, content=content)


def _shown_part(design: Design, method: str) -> Any:
    """Return the geometry whose `method` to call: the spec's or the one that it provides.

    The provided one is used only if the spec's does not override the method.
    """
    lacking = getattr(type(design.geometry), method, None) is getattr(Geometry, method)
    provided = design.given_geometry
    return provided if lacking and isinstance(provided, Geometry) else design.geometry


def _beside_start(figure: Figure, start: Figure | None, is_part: bool) -> list[Figure]:
    """Return the best design's figure, with the starting design's overlaid or beside it."""
    if isinstance(figure, Plot) and isinstance(start, Plot) and figure.compare:
        own = [attrs.evolve(c, label=f"{c.label}, found".lstrip(", ")) for c in figure.curves]
        earlier = [
            Curve(
                f"{c.label}, {_START}".lstrip(", "),
                c.x,
                c.y,
                "points" if c.style == "points" else "dashed",
            )
            for c in start.curves
        ]
        y = figure.y
        if y.limits and start.y.limits:
            both = (*y.limits, *start.y.limits)
            y = Axis(y.label, y.unit, y.log, (min(both), max(both)))
        return [attrs.evolve(figure, curves=own + earlier, y=y)]
    if (
        start is not None
        and is_part
        and isinstance(start, Plot | Map | Bars)
        and not isinstance(figure, Table)
    ):
        return [
            attrs.evolve(figure, title=f"{figure.title}: found"),
            attrs.evolve(start, name=f"{start.name}_{_START}", title=f"{start.title}: {_START}"),
        ]
    return [figure]
