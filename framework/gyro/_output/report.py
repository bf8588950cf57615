"""report.html: one page that needs no other file and runs no script."""

from collections.abc import Iterable
from typing import Any

import jinja2
from markupsafe import Markup

from gyro._output import summary
from gyro._output.drawing import draw_svg
from gyro._output.exhibits import Exhibit, Exhibits
from gyro._registry import describe_exception, plugin_label
from gyro._text import decode
from gyro._warnings import Alarm, Note
from gyro.figures import Table

_MOST_ROWS = 10
_MOST_TABLE_ROWS = 100


def _pictures(exhibits: Exhibits, stage: str | None) -> list[dict[str, Any]]:
    pictures = []
    for exhibit in exhibits.figures[stage]:
        try:
            pictures.append(_picture(exhibit, exhibits))
        except Exception as error:
            if exhibit.maker is None:
                raise
            exhibits.warn(
                f"The figure '{exhibit.name}' of {plugin_label(exhibit.maker)} cannot be drawn: "
                f"{describe_exception(error)}"
            )
    return pictures


def _picture(exhibit: Exhibit, exhibits: Exhibits) -> dict[str, Any]:
    figure = exhibit.figure
    if isinstance(figure, Table):
        return {"table": exhibits.shown.table(figure, _MOST_TABLE_ROWS)}
    # matplotlib escapes all the text that it writes.
    svg = Markup(draw_svg(figure, exhibits.shown, exhibit.name))
    return {"svg": svg, "title": figure.title, "caption": figure.caption}


def render_report(exhibits: Exhibits, files: Iterable[tuple[str, str]]) -> str:
    """Return the page. `files` lists the folder's other files, each with a description."""
    run = exhibits.run
    sections = [
        {
            "title": stage or ("The whole" if len(run.scopes) > 1 else ""),
            "name": scope.data["name"] if stage else None,
            "tables": summary.Summary(run, stage, exhibits.shown).tables(_MOST_ROWS),
            "pictures": _pictures(exhibits, stage),
        }
        for stage, scope in sorted(run.scopes.items(), key=lambda item: item[0] is not None)
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gyro._output", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    source, warnings = run.given.source, run.data["warnings"]
    return environment.get_template("report.html.jinja").render(
        title=summary.title(run),
        data=run.data,
        judged=any(scope.data["requirements"] for scope in run.scopes.values()),
        misses=summary.misses(run),
        alarms=[text for text in warnings if isinstance(text, Alarm)],
        warnings=[text for text in warnings if not isinstance(text, Alarm | Note)],
        notes=[text for text in warnings if isinstance(text, Note)],
        files_read=summary.files_read_tables(run),
        sections=[section for section in sections if section["tables"] or section["pictures"]],
        budget=summary.budget_tables(run, exhibits.shown),
        files=list(files),
        spec=decode(source.raw, "the spec"),
        changes=source.changes,
    )
