"""report.html: one page that needs no other file and runs no script."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import jinja2
from markupsafe import Markup

from gyro._output import overview, summary
from gyro._output.drawing import draw_svg
from gyro._output.exhibits import Exhibit, Exhibits
from gyro._output.shown_units import ShownUnits, typeset_quantities
from gyro._output.text_table import TextTable
from gyro._output.tube_drawing import tube_views
from gyro._registry import describe_exception, plugin_label
from gyro._study.runner import Run
from gyro._text import decode
from gyro._warnings import Alarm, Note
from gyro.figures import Plot, Table

_MOST_ROWS = 10
_MOST_TABLE_ROWS = 100
_LOW_YIELD = 0.9  # under this, a design that meets its requirements is not shown in green


@attrs.frozen
class _Picture:
    svg: Markup
    title: str
    caption: str
    prominent: bool


@attrs.frozen
class _Block:
    """One study, or the design itself. Its `listings` follow its pictures; `checks` are folded."""

    title: str
    tables: Sequence[TextTable] = ()
    pictures: Sequence[_Picture] = ()
    listings: Sequence[TextTable] = ()
    checks: TextTable | None = None


def _drawn(exhibits: Exhibits, chosen: list[Exhibit]) -> tuple[list[_Picture], list[TextTable]]:
    pictures, tables = [], []
    for exhibit in chosen:
        figure = exhibit.figure
        try:
            if isinstance(figure, Table):
                tables.append(exhibits.shown.table(figure, _MOST_TABLE_ROWS))
                continue
            svg = Markup(draw_svg(figure, exhibits.shown, exhibit.name))  # its text is escaped
            prominent = isinstance(figure, Plot) and figure.prominent
            pictures.append(_Picture(svg, figure.title, figure.caption, prominent))
        except Exception as error:
            if exhibit.maker is None:
                raise
            exhibits.warn(
                f"The figure '{exhibit.name}' of {plugin_label(exhibit.maker)} cannot be drawn: "
                f"{describe_exception(error)}"
            )
    return pictures, tables


def _blocks(exhibits: Exhibits, stage: str | None) -> Iterator[_Block]:
    """Yield the studies of a stage or of the whole spec, and then its design."""
    own, figures = summary.Summary(exhibits.run, stage, exhibits.shown), exhibits.figures[stage]
    yield _Block("Search", own.search(_MOST_ROWS))
    swept = [each for each in figures if not each.has_own_data]
    yield _Block("Sweep", (), _drawn(exhibits, swept)[0], own.sweep(_MOST_ROWS))
    sampled = [each for each in figures if each.maker is None and each.has_own_data]
    # The third table, of what matters most, is drawn as bars here.
    yield _Block("Tolerance", list(own.tolerance(_MOST_ROWS))[:2], _drawn(exhibits, sampled)[0])
    pictures, listings = _drawn(exhibits, [each for each in figures if each.maker is not None])
    tables = [own.requirements(), own.metrics(), *own.table_metrics(_MOST_ROWS)]
    if stage is None:
        tables += summary.budget_tables(exhibits.run, exhibits.shown)
    has_study = "sweep" in own.data or "tolerance" in own.data
    title = "Design found" if "start" in own.data else "Nominal design" if has_study else "Design"
    yield _Block(title, [table for table in tables if table.rows], pictures, listings, own.checks())


def _sections(exhibits: Exhibits) -> Iterator[dict[str, Any]]:
    """Yield a section for each stage of a chain, or else for each block."""
    run = exhibits.run
    for stage, scope in sorted(run.scopes.items(), key=lambda item: item[0] is not None):
        blocks = [b for b in _blocks(exhibits, stage) if b.tables or b.pictures or b.listings]
        if stage is not None:
            points = overview.operating_points(run, stage, exhibits.shown)
            yield {"title": stage, "name": scope.data["name"], "points": points, "blocks": blocks}
            continue
        for block in blocks:
            is_whole = "stages" in run.data and block.checks is not None
            title = "Whole chain" if is_whole else block.title
            yield {"title": title, "name": None, "points": {}, "blocks": [block]}


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gyro._output", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["typeset"] = typeset_quantities
    return environment


def _head(run: Run, shown: ShownUnits) -> dict[str, Any]:
    """Return what the top of a report says."""
    warnings = run.data["warnings"]
    yields = {
        stage: scope.data["tolerance"]["yield"]
        for stage, scope in run.scopes.items()
        if "tolerance" in scope.data and scope.data["requirements"]
    }
    return {
        "title": summary.title(run),
        "data": run.data,
        "judged": any(scope.data["requirements"] for scope in run.scopes.values()),
        "yields": yields,
        "low_yield": min(yields.values(), default=1) < _LOW_YIELD,
        "misses": summary.misses(run),
        "points": overview.operating_points(run, None, shown),
        "cards": overview.cards(run, shown),
        "alarms": [text for text in warnings if isinstance(text, Alarm)],
        "warnings": [text for text in warnings if not isinstance(text, Alarm | Note)],
        "notes": [text for text in warnings if isinstance(text, Note)],
    }


def render_report(exhibits: Exhibits, files: Iterable[tuple[str, str]]) -> str:
    """Return the page. `files` lists the folder's other files, each with a description."""
    run, tube = exhibits.run, exhibits.tube
    sections = list(_sections(exhibits))  # first, since drawing can add warnings
    return (
        _templates()
        .get_template("report.html.jinja")
        .render(
            **_head(run, exhibits.shown),
            tube=list(map(Markup, tube_views(tube, exhibits.shown))) if tube else [],
            files_read=summary.files_read_tables(run),
            sections=sections,
            files=list(files),
            spec=decode(run.given.source.raw, "the spec"),
            changes=run.given.source.changes,
        )
    )
