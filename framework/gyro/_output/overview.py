"""What heads a report: the operating point and the headline figures, as solvers declare them."""

import contextlib

import attrs

from gyro._errors import GyroError
from gyro._output.shown_units import ShownUnits, short_path
from gyro._registry import blaming
from gyro._spec.nodes import join_path
from gyro._study.rows import MetricLayout
from gyro._study.runner import Run
from gyro._study.solving import Solved


def metric_ranks(layout: MetricLayout) -> dict[str, float]:
    """Return a key to sort by for each metric that is no check. Headlines come first."""
    ranks = {}
    for index in layout.graph.cells_of(layout.stage):
        checked = layout.graph.checked[index]
        headlines = list(checked.solver.headline_metrics)
        for name in checked.solver.metrics:
            if name not in ("error_estimate", *checked.solver.check_metrics):
                path = join_path((*checked.cell.nest_within(layout.stage), name))
                ranks[path] = headlines.index(name) if name in headlines else float("inf")
    return ranks


def metric_titles(layout: MetricLayout) -> dict[str, str]:
    """Return the label of each headline metric, after the names of its stage and point."""
    titles = {}
    for index in layout.graph.cells_of(layout.stage):
        checked = layout.graph.checked[index]
        nest = checked.cell.nest_within(layout.stage)
        for name, label in checked.solver.headline_metrics.items():
            titles[join_path((*nest, name))] = (
                f"{short_path(join_path(nest))}: {label}" if nest else label
            )
    return titles


def _text(value: object, unit: str, name: str, shown: ShownUnits) -> str:
    return shown.text(value, unit, name, digits=6 if unit == "Hz" else 4)


def _headline(value: object, unit: str, name: str, shown: ShownUnits) -> str:
    """Return a metric as text; of a list, such as the losses in layers, only the largest."""
    if isinstance(value, list) and (known := [each for each in value if each is not None]):
        return "up to " * (len(known) > 1) + _text(max(known), unit, name, shown)
    return _text(value, unit, name, shown)


@attrs.frozen
class Card:
    """The headline figures of one solve, each as a label and a value."""

    stage: str | None
    title: str
    figures: list[tuple[str, str]]


def cards(run: Run, shown: ShownUnits) -> list[Card]:
    """Return a card for each stage and operating point that has headline figures."""
    found = []
    for index, answer in run.answers.items():
        if isinstance(answer, Solved):
            cell, solver = run.spec.graph.checked[index].cell, answer.design.solver
            figures = [
                (label, _headline(value, solver.metrics[name].unit, name, shown))
                for name, label in solver.headline_metrics.items()
                if (value := answer.solution.metrics.get(name)) is not None
            ]
            found.append(Card(cell.stage, cell.title, figures))
    return [card for card in found if card.figures]


def operating_points(
    run: Run, stage: str | None, shown: ShownUnits
) -> dict[str | None, dict[str, str]]:
    """Return the settings of a stage, or of the whole spec, under each operating point's name.

    In a chain a setting is given by the first stage that names it, and is left out if a stage
    that does not follow from that one differs. Stages that only pass on the power of an earlier
    one are left out, since their conditions are results.
    """
    graph = run.spec.graph
    points: dict[str | None, dict[str, str]] = {}
    sources: dict[tuple[str | None, str], int] = {}
    for index in graph.cells_of(stage):
        answer, feeders = run.answers[index], map(run.answers.get, graph.feeders(index).values())
        waves = [each.solution.output for each in feeders if isinstance(each, Solved)]
        if not isinstance(answer, Solved) or (not stage and any(w and w.power for w in waves)):
            continue
        point = graph.checked[index].cell.point
        settings = points.setdefault(point, {})
        for label, text in _settings(answer, shown).items():
            source = sources.setdefault((point, label), index)
            if source == index:
                settings[label] = text
            elif settings.get(label) != text and source not in graph.with_feeders([index]):
                settings.pop(label, None)
    return {name: settings for name, settings in points.items() if settings}


def _settings(solved: Solved, shown: ShownUnits) -> dict[str, str]:
    design = solved.design
    # A fault here must not cost the user a result. The test kit shows it to the author.
    with contextlib.suppress(GyroError), blaming(design.solver):
        return {
            each.label: _text(each.value, each.unit, "", shown)
            for each in design.solver.operating_point(*design.inputs, solved.solution)
            if each.value is not None
        }
    return {}
