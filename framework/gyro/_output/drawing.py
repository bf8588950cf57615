"""Draws figures as SVG."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from gyro import units
from gyro._output.plotting_library import Canvas, LogNorm, Normalize, own_style
from gyro._output.shown_units import ShownUnits
from gyro.figures import Axis, Bars, Curve, Map, Plot

# Okabe and Ito's colours, which colour-blind readers can tell apart, and a few more.
_COLOURS = [
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#332288", "#882255", "#999933", "#777777", "#44aa99", "#663300"),
]
_STYLE: Any = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.fontsize": 8,
}
_LINES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.7},
    "dashed": {"linewidth": 1.3, "linestyle": "--"},
    "thin": {"linewidth": 0.7},
    "points": {"linestyle": "none", "marker": "o", "markersize": 4},
}
_MOST_IN_LEGEND = 16


def draw_svg(figure: Plot | Map | Bars, shown: ShownUnits, salt: str) -> str:
    """Return an <svg> element. `salt` makes its ids unique within the page."""
    with own_style(_STYLE | {"svg.hashsalt": salt}), warnings.catch_warnings():
        # The browser draws the text, so a glyph missing from matplotlib's font does no harm.
        warnings.simplefilter("ignore", UserWarning)
        canvas = Canvas(figsize=(6.4, 3.9), layout="constrained")
        axes = canvas.add_subplot()
        if isinstance(figure, Plot):
            _draw_plot(axes, figure, shown)
        elif isinstance(figure, Map):
            _draw_map(axes, figure, shown)
        else:
            _draw_bars(axes, figure, shown)
        svg = io.StringIO()
        no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        canvas.savefig(svg, format="svg", dpi=150, metadata=no_metadata, bbox_inches="tight")
    return svg.getvalue()[svg.getvalue().index("<svg") :]


def _array(values: Any) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array, np.nan)


def _scale(axis: Axis, shown: ShownUnits, data: Sequence[Any]) -> tuple[float, str]:
    """Return the size of the unit in which to show an axis, and its label."""
    size = max((np.nanmax(abs(_array(values)), initial=0) for values in data), default=0)
    unit = shown.unit_for(axis.unit, size, axis.label)
    label = f"{axis.label} ({unit})" if unit else axis.label
    return units.unit_scale(unit, axis.unit), label.replace("^2", "²")


def _log_ticks(ticks: Any) -> None:
    ticks.set_major_formatter(lambda value, _: f"{value:g}")
    low, high = sorted(map(float, ticks.get_view_interval()))
    ticks.set_minor_formatter(
        lambda value, _: (
            f"{value:g}" * (high < 3 * low or (high < 40 * low and f"{value:e}"[0] in "25"))
        )
    )


def _frame(
    axes: Any, figure: Plot | Map, xs: list[Any], ys: list[Any], shown: ShownUnits
) -> tuple[float, float]:
    if figure.to_scale and figure.x.unit == figure.y.unit:
        xs = ys = xs + ys
    (x_scale, x_label), (y_scale, y_label) = (
        _scale(figure.x, shown, xs),
        _scale(figure.y, shown, ys),
    )
    axes.set(xlabel=x_label, ylabel=y_label)
    if figure.to_scale:
        axes.set_aspect(
            y_scale / x_scale, adjustable="datalim" if isinstance(figure, Plot) else "box"
        )
    return x_scale, y_scale


def _set_range(axes: Any, name: str, axis: Axis, scale: float) -> None:
    if axis.log and getattr(axes.dataLim, f"{name}max") > 0:
        getattr(axes, f"set_{name}scale")("log")
    if axis.limits:
        getattr(axes, f"set_{name}lim")(*(limit / scale for limit in axis.limits))
    if getattr(axes, f"get_{name}scale")() == "log":
        _log_ticks(getattr(axes, f"{name}axis"))


def _draw_curves(
    axes: Any, curves: Sequence[Curve], scales: tuple[float, float], on_map: bool
) -> None:
    colours: dict[str, str] = {}
    legend: dict[str, Any] = {}
    palette = ["#ffffff", "#ff7f50", "#ffb6e6", "#ffd700"] if on_map else _COLOURS
    for curve in curves:
        colour = colours.setdefault(curve.label, palette[len(colours) % len(palette)])
        x, y = _array(curve.x) / scales[0], _array(curve.y) / scales[1]
        if curve.style == "fill":
            drawn = axes.fill(x, y, facecolor=colour + "66", edgecolor=colour, linewidth=0.8)
        else:
            style = _LINES[curve.style] | _lone_points(curve, y)
            drawn = axes.plot(x, y, color=colour, rasterized=x.size > 5000, **style)
        if curve.label and drawn:
            legend.setdefault(curve.label, drawn[0])
    if len(legend) > 1 or (legend and on_map):
        entries = list(legend.items())[:_MOST_IN_LEGEND]
        labels = [label for label, _ in entries]
        columns = max(1, min(len(labels), 6, 88 // (max(map(len, labels)) + 6)))
        look = {"frameon": True, "facecolor": "#555555", "labelcolor": "white"} if on_map else {}
        axes.figure.legend(
            [e for _, e in entries], labels, loc="outside lower center", ncols=columns, **look
        )


def _lone_points(curve: Curve, y: np.ndarray) -> dict[str, Any]:
    """Find the points that lie between two gaps: no line reaches them, so they need markers."""
    known = np.pad(~np.isnan(y.ravel()), 1)
    lone = known[1:-1] & ~known[:-2] & ~known[2:]
    return {"marker": ".", "markevery": lone} if curve.style != "points" and lone.any() else {}


def _draw_plot(axes: Any, plot: Plot, shown: ShownUnits) -> None:
    scales = _frame(axes, plot, [c.x for c in plot.curves], [c.y for c in plot.curves], shown)
    _draw_curves(axes, plot.curves, scales, on_map=False)
    axes.grid(color="#e6e6e6", linewidth=0.6)
    line = {"color": "#555555", "linewidth": 0.8, "linestyle": ":"}
    text = {"fontsize": 7.5, "color": "#555555", "textcoords": "offset points", "ha": "right"}
    for mark in plot.marks:
        if mark.x is not None:
            axes.axvline(mark.x / scales[0], **line)
            place = (mark.x / scales[0], 1), (-2, -2), ("data", "axes fraction")
            axes.annotate(mark.label, *place, va="top", rotation=90, **text)
        if mark.y is not None:
            axes.axhline(mark.y / scales[1], **line)
            place = (1, mark.y / scales[1]), (-2, 2), ("axes fraction", "data")  # type: ignore[assignment]
            axes.annotate(mark.label, *place, va="bottom", **text)
    _set_range(axes, "x", plot.x, scales[0])
    _set_range(axes, "y", plot.y, scales[1])


def _draw_map(axes: Any, figure: Map, shown: ShownUnits) -> None:
    scales = _frame(axes, figure, [figure.xs], [figure.ys], shown)
    scale, label = _scale(figure.colour, shown, [figure.values])
    xs, ys = _array(figure.xs) / scales[0], _array(figure.ys) / scales[1]
    values = np.ma.masked_invalid(_array(figure.values) / scale)
    limits: Any = [limit / scale for limit in figure.colour.limits or ()]
    log = figure.colour.log and bool(np.ma.filled(values > 0, False).any())
    norm = LogNorm(*limits) if log else Normalize(*limits)
    mesh = axes.pcolormesh(
        xs, ys, values, norm=norm, shading="nearest", cmap="viridis", rasterized=True
    )
    axes.figure.colorbar(mesh, cax=axes.inset_axes([1.03, 0, 0.04, 1]), label=label)
    if log:
        _log_ticks(mesh.colorbar.ax.yaxis)
    if len(figure.contours) and min(values.shape) > 1:
        levels = np.unique(_array(figure.contours)) / scale
        axes.contour(
            xs, ys, values, levels=levels, colors="white", linewidths=0.9, linestyles="solid"
        )
    axes.autoscale_view()
    axes.autoscale_view()
    axes.autoscale(False)
    _draw_curves(axes, figure.curves, scales, on_map=True)
    _set_range(axes, "x", figure.x, scales[0])
    _set_range(axes, "y", figure.y, scales[1])


def _draw_bars(axes: Any, bars: Bars, shown: ShownUnits) -> None:
    scale, label = _scale(bars.axis, shown, [bars.values])
    values = _array(bars.values) / scale
    floor = bars.axis.limits[0] / scale if bars.axis.limits else 0
    axes.figure.set_figheight(min(max(1.0 + 0.27 * len(values), 2.2), 12))
    widths = (
        np.nan_to_num(np.maximum(values, floor) if bars.axis.limits else values, nan=floor) - floor
    )
    drawn = axes.barh(range(len(values)), widths, left=floor, color=_COLOURS[0], height=0.65)
    axes.bar_label(
        drawn, ["" if np.isnan(v) else f"{v:.4g}" for v in values], padding=3, fontsize=8
    )
    axes.set_yticks(range(len(values)), bars.labels)
    axes.invert_yaxis()
    axes.set_xlabel(label)
    axes.margins(x=0.12)
    _set_range(axes, "x", bars.axis, scale)
