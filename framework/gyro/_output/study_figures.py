"""The figures of sweeps and tolerance runs, made for any solver from its metrics alone."""

import itertools
import re
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from gyro import kinds
from gyro._output.overview import metric_ranks, metric_titles
from gyro._output.shown_units import ShownUnits, short_path
from gyro._solution import Metric
from gyro._spec.objective import Criteria
from gyro._spec.studies import SweepAxis
from gyro._study.rows import MetricLayout, Rows, parameter_value
from gyro._study.table import MetricTable
from gyro._study.tolerance import MARGIN, Sampled
from gyro.figures import Axis, Bars, Curve, Figure, Map, Mark, Plot
from gyro.numerics import Array
from gyro.units import SHARE

_MOST_FIGURES = 8
_MOST_CURVES = 6
Column = tuple[str, Metric, Array]


def file_name(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:80] or "figure"


def _worth_showing(layout: MetricLayout, table: MetricTable, criteria: Criteria) -> list[Column]:
    """Return the metrics that the objective names, then the numbers that vary, headlines first."""
    columns = {name: (name, metric, values) for name, metric, values in layout.columns(table)}
    ranks = metric_ranks(layout)
    varying = [
        name
        for name, metric, values in columns.values()
        if metric.shape in ("number", "flag")
        and name in ranks
        and np.nanmax(values) - np.nanmin(values) > 1e-6 * np.nanmax(abs(values))
    ]
    varying.sort(key=ranks.__getitem__)
    names = dict.fromkeys([*criteria.named_columns(columns), *varying])
    return [columns[name] for name in list(names)[:_MOST_FIGURES]]


def _title(layout: MetricLayout, name: str) -> str:
    return metric_titles(layout).get(name) or short_path(name).replace("_", " ")


def _limit_marks(criteria: Criteria, name: str) -> list[tuple[str, float]]:
    marks = []
    for limit in criteria.nominal().limits:
        if Criteria(limits=(limit,)).named_columns([name]):
            bounds = limit.bound
            bound = (
                bounds[int(name.rpartition("[")[2][:-1])] if isinstance(bounds, tuple) else bounds
            )
            marks += [(f"{limit.side} allowed", bound)] if isinstance(bound, float) else []
    return marks


def _value_axis(name: str, metric: Metric, values: Array) -> Axis:
    low, quarter, high = np.nanquantile(values, [0, 0.25, 1])
    # Use a log axis if a few high values, as near a cutoff, would flatten all the rest.
    return Axis(name, metric.unit, log=bool(low > 0 and high > 20 * quarter))


def sweep_figures(
    sweep: Rows, axes: Sequence[SweepAxis], criteria: Criteria, shown: ShownUnits
) -> Iterator[Figure]:
    """Yield a map for a grid of two numbers, and otherwise curves along the longest axis."""
    shape = [len(axis.values) for axis in axes]
    numeric = [i for i, axis in enumerate(axes) if axis.values.dtype != object and shape[i] > 1]
    # A few whole numbers, such as the indices of modes, name separate curves.
    counted = [
        i
        for i in numeric
        if isinstance(axes[i].variable.kind, kinds.Integer) and shape[i] <= 2 * _MOST_CURVES
    ]
    numeric = sorted([i for i in numeric if i not in counted] or counted, key=lambda i: -shape[i])
    for name, metric, values in _worth_showing(sweep.layout, sweep.table, criteria):
        grid, axis = values.reshape(shape), _value_axis(name, metric, values)
        heading = {"name": f"sweep_{file_name(name)}", "title": _title(sweep.layout, name)}
        limits = _limit_marks(criteria, name)
        if not numeric:
            labels = [", ".join(str(p["value"]) for p in row["parameters"]) for row in sweep[:40]]
            yield Bars(
                name=heading["name"],
                title=heading["title"],
                axis=axis,
                labels=labels,
                values=values[:40],
                caption=f"The first 40 of {len(values)} points." * (len(values) > 40),
            )
        elif len(numeric) > 1 and shape[numeric[1]] > (3 if len(axes) == 2 else _MOST_CURVES):
            figure = _map(heading, axes, sorted(numeric[:2]), grid, axis, shown)
            yield _with_limits(figure, [bound for _, bound in limits])
        else:
            marks = [Mark(label, y=bound) for label, bound in limits]
            yield _curves(heading, axes, numeric[0], grid, axis, marks, shown)


def _swept_axis(axis: SweepAxis) -> Axis:
    return Axis(axis.variable.path, axis.variable.unit)


def _setting(axis: SweepAxis, position: int, shown: ShownUnits) -> str:
    variable = axis.variable
    value = shown.text(
        parameter_value(variable, axis.values[position]), variable.unit, variable.path
    )
    return f"{variable.path.rpartition('.')[2]} = {value}"


def _map(
    heading: dict[str, str],
    axes: Sequence[SweepAxis],
    pair: list[int],
    grid: Array,
    colour: Axis,
    shown: ShownUnits,
) -> Map:
    x, y = (axes[i] for i in pair)
    plane = grid[tuple(slice(None) if i in pair else 0 for i in range(len(axes)))].T
    across, up = np.argsort(x.values), np.argsort(y.values)
    held = ", ".join(_setting(axis, 0, shown) for i, axis in enumerate(axes) if i not in pair)
    return Map(
        name=heading["name"],
        title=heading["title"],
        x=_swept_axis(x),
        y=_swept_axis(y),
        colour=colour,
        xs=x.values[across],
        ys=y.values[up],
        values=plane[np.ix_(up, across)],
        caption=held and f"At {held}.",
    )


def _with_limits(figure: Map, bounds: list[float]) -> Map:
    values = np.asarray(figure.values)
    crossed = [bound for bound in bounds if (values < bound).any() and (values > bound).any()]
    caption = f"{figure.caption} White lines mark the limit.".strip() if crossed else figure.caption
    return attrs.evolve(figure, contours=crossed, caption=caption)


def _curves(
    heading: dict[str, str],
    axes: Sequence[SweepAxis],
    along: int,
    grid: Array,
    y: Axis,
    marks: list[Mark],
    shown: ShownUnits,
) -> Plot:
    x, others = axes[along], [axis for i, axis in enumerate(axes) if i != along]
    order = np.argsort(x.values)
    lines = np.moveaxis(grid, along, -1).reshape(-1, len(order))
    settings = itertools.product(*(range(len(axis.values)) for axis in others))
    curves = []
    for positions, line in itertools.islice(zip(settings, lines, strict=True), 2 * _MOST_CURVES):
        label = ", ".join(_setting(a, p, shown) for a, p in zip(others, positions, strict=True))
        curves.append(Curve(label, x.values[order], line[order]))
        if len(order) <= 40:
            curves.append(Curve(label, x.values[order], line[order], "points"))
    caption = f"The first {2 * _MOST_CURVES} of {len(lines)} curves." * (
        len(lines) > 2 * _MOST_CURVES
    )
    return Plot(
        name=heading["name"],
        title=heading["title"],
        x=_swept_axis(x),
        y=y,
        curves=curves,
        marks=marks,
        caption=caption,
    )


def tolerance_figures(
    sampled: Sampled, layout: MetricLayout, criteria: Criteria
) -> Iterator[Figure]:
    for entry in sampled.summary["sensitivity"][:2]:
        what = "the margin to the nearest limit" if entry["metric"] == MARGIN else entry["metric"]
        yield Bars(
            name=f"sensitivity_{file_name(entry['metric'])}",
            title=f"What matters most for {what}",
            axis=Axis("share of the variance", SHARE),
            labels=[share["path"] for share in entry["shares"][:20]],
            values=[share["share"] for share in entry["shares"][:20]],
            caption="Each share is that of a parabola in one dimension. The rest is what parabolas "
            "miss: kinks, higher powers and, with several dimensions, their joint effects.",
        )
    for name, metric, values in _worth_showing(layout, sampled.table, criteria)[:4]:
        low, high = np.nanmin(values), np.nanmax(values)
        if high - low > 1e-12 * abs(high):
            counts, edges = np.histogram(values, min(max(len(values) // 25, 5), 60), (low, high))
            outline = Curve("", np.repeat(edges, 2), np.pad(np.repeat(counts, 2), 1), "fill")
            yield Plot(
                name=f"spread_{file_name(name)}",
                title=f"{_title(layout, name)}: its spread",
                x=Axis(name, metric.unit),
                y=Axis("samples"),
                curves=[outline],
                marks=[Mark(label, x=bound) for label, bound in _limit_marks(criteria, name)],
            )
