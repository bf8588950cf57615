"""A result as a piece of HTML, for a notebook."""

import html
import re
from collections.abc import Iterator, Mapping
from typing import Any

from gyro._output import summary
from gyro._output.columns import flat_metrics
from gyro._output.text_table import TextTable
from gyro._study.runner import Run
from gyro._warnings import Note
from gyro.units import format_quantity

# Without these classes, a notebook would typeset a user's text between dollar signs.
_PLAIN_TEXT = "tex2jax_ignore mathjax_ignore"
_ALARMING = "color: #d03b3b; font-weight: bold"  # legible on light and dark themes


def result_html(data: Mapping[str, Any], run: Run | None, stage: str | None) -> str:
    """Return what the terminal shows of a run, or else the metrics of a stored result."""
    if run is None:
        title, tables = data.get("name"), [_stored_metrics(data)]
    elif stage is None:
        title, tables = summary.title(run), summary.short_tables(run)
    else:
        own = [table for table in summary.short_tables(run) if table.title.startswith(f"{stage}: ")]
        title, tables = data["name"] or stage, own
    parts = [_element("h4", title or "Result"), *_verdict(data), *map(_table, tables)]
    parts += [
        _element("p", f"{'Note' if isinstance(text, Note) else 'Warning'}: {text}")
        for text in data["warnings"]
    ]
    return f'<div class="{_PLAIN_TEXT}">{"".join(parts)}</div>'


def _element(tag: str, text: object, style: str = "") -> str:
    # Some viewers ignore the classes, but none finds a formula that spans elements.
    content = re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(str(text)))
    return f'<{tag} style="text-align: left; {style}">{content}</{tag}>'


def _verdict(data: Mapping[str, Any]) -> Iterator[str]:
    scopes = [data, *data.get("stages", {}).values()]
    requirements = [entry for scope in scopes for entry in scope.get("requirements", ())]
    if not data["feasible"]:
        missed = dict.fromkeys(entry["metric"] for entry in requirements if not entry["met"])
        yield _element("p", f"Not met: {', '.join(missed)}", _ALARMING)
    elif requirements:
        yield _element("p", "Every requirement is met.")
    yield from (_element("p", sentence) for sentence in data.get("verdicts", ()))


def _table(table: TextTable) -> str:
    rows = ["".join(_element("th", cell) for cell in table.header)] if any(table.header) else []
    for position, row in enumerate(table.rows):
        style = _ALARMING if position in table.alarming else ""
        rows.append("".join(_element("td", cell, style) for cell in row))
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    note = _element("p", table.note) if table.note else ""
    return f"{_element('h5', table.title)}<table>{body}</table>{note}"


def _stored_metrics(data: Mapping[str, Any]) -> TextTable:
    def rows(metrics: Any, units: Any, name: str) -> Iterator[tuple[str, str]]:
        if isinstance(units, str):
            for label, (value,) in flat_metrics([metrics], units, name).items():
                is_number = isinstance(value, float)
                yield label, format_quantity(value, units) if is_number else str(value)
        elif isinstance(metrics, Mapping):
            for key, value in metrics.items():
                yield from rows(value, units[key], f"{name}.{key}" if name else key)

    return TextTable("Metrics", ("", ""), list(rows(data["metrics"], data["units"], "")))
