"""The failures and warnings of a study's many points, summed up in a few sentences."""

from collections.abc import Mapping, Sequence

import attrs

from gyro._study.table import MetricTable
from gyro._warnings import Alarm, Note, WarningList, level, reworded, without_figures

_MOST_KINDS = 6


@attrs.define
class _Kind:
    """Messages that differ only in their figures: the first one, and where they all came from."""

    example: str
    rows: set[int] = attrs.field(factory=set)
    places: dict[str, None] = attrs.field(factory=dict)


def _kinds(messages: Mapping[int, Sequence[str]], titles: Sequence[str]) -> list[_Kind]:
    """Group the messages of all rows. A message may begin with the title of its cell."""
    kinds: dict[str, _Kind] = {}
    seen: dict[str, _Kind] = {}  # in a long study most messages repeat to the letter
    for row in sorted(messages):
        for message in messages[row]:
            if message not in seen:
                place = next((title for title in titles if message.startswith(f"{title}: ")), "")
                text = reworded(message, message.removeprefix(f"{place}: "))
                seen[message] = kinds.setdefault(without_figures(text), _Kind(text))
                seen[message].places[place] = None
            seen[message].rows.add(row)
    return sorted(kinds.values(), key=lambda kind: (level(kind.example), -len(kind.rows)))


def add_study_warnings(
    warnings: WarningList, table: MetricTable, what: str, titles: Sequence[str]
) -> None:
    """Add a study's summary to a run's warnings. `what` names its rows, such as 'sweep points'."""
    failures = _kinds({row: [Alarm(text)] for row, text in table.errors.items()}, titles)
    warned = _kinds({r: w for r, w in table.warnings.items() if r not in table.errors}, titles)
    new = []
    for kind in warned:
        count = f"{len(kind.rows)} of {table.size} {what} have such a warning too."
        if not warnings.add_sentence(kind.example, "" if isinstance(kind.example, Note) else count):
            new.append(kind)
    for verb, kinds in (("failed", failures), ("gave a warning", new)):
        for kind in kinds[:_MOST_KINDS]:
            # The place of a lone cell goes without saying, or heads the whole warning.
            where = " and ".join(filter(None, kind.places)) if len(titles) > 1 else ""
            example = f"{where}: {kind.example}" if where else kind.example
            text = f"{len(kind.rows)} of {table.size} {what} {verb}, such as: {example}"
            warnings.add([reworded(kind.example, text)])
        if rows := set().union(*(kind.rows for kind in kinds[_MOST_KINDS:])):
            warnings.add([f"{len(rows)} of {table.size} {what} {verb} for yet other reasons."])
