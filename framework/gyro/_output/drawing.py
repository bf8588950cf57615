"""Draws plots, maps and bars as SVG. Sizes are in pixels, as a report shows them."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from gyro import units
from gyro._output.shown_units import ShownUnits, short_path, typeset
from gyro._output.svg import (
    COLOURS,
    MUTED,
    Canvas,
    Frame,
    Scale,
    Style,
    colour_image,
    finite,
    nearest_cells,
    text_width,
)
from gyro.figures import Axis, Bars, Curve, Map, Mark, Plot
from gyro.numerics import Array

HALF_WIDTH, FULL_WIDTH = 570, 1170
_HEIGHT, _PROMINENT_HEIGHT, _LEAST_HEIGHT = 280, 440, 130
_ABOVE, _BELOW, _BESIDE = 10, 46, 20
_MARGIN = 0.04  # of a plot's range, at each end
_BAR_PITCH, _COLOUR_BAR = 22, 14
_MOST_IN_LEGEND = 16
_ON_MAP = ("#ffffff", "#ff7f50", "#ffb6e6", "#ffd700")
_LINES: dict[str, Style] = {
    "line": {"stroke_width": 2.2},
    "dashed": {"stroke_width": 1.6, "stroke_dasharray": "6 3"},
    "thin": {"stroke_width": 1},
    "fill": {"stroke_width": 1, "fill_opacity": 0.4},
    "points": {},
}
_MARK: Style = {"stroke": MUTED, "stroke_width": 1, "stroke_dasharray": "2 3"}
_HALO: dict[str, Any] = {"stroke": "#ffffff", "stroke_width": 3, "paint_order": "stroke"}


def draw_svg(figure: Plot | Map | Bars, shown: ShownUnits, salt: str) -> str:
    """Return an <svg> element. `salt` makes its ids unique within the page."""
    prominent = isinstance(figure, Plot) and figure.prominent
    canvas = Canvas(salt, FULL_WIDTH if prominent else HALF_WIDTH, 0)
    if isinstance(figure, Plot):
        _draw_plot(canvas, figure, shown)
    elif isinstance(figure, Map):
        _draw_map(canvas, figure, shown)
    else:
        _draw_bars(canvas, figure, shown)
    return canvas.svg()


@attrs.frozen
class _ShownAxis:
    """An axis in the unit in which it is shown. `size` is that unit in SI."""

    axis: Axis
    size: float
    label: str

    @classmethod
    def of(cls, axis: Axis, shown: ShownUnits, data: Sequence[Any]) -> "_ShownAxis":
        largest = max((np.nanmax(abs(finite(values)), initial=0) for values in data), default=0)
        unit = shown.unit_for(axis.unit, largest, axis.label)
        name = axis.label if " " in axis.label else short_path(axis.label).replace("_", " ")
        label = f"{name} ({typeset(unit)})" if unit else name
        return cls(axis, units.unit_scale(unit, axis.unit), label)

    def __call__(self, values: Any) -> Array:
        return finite(values) / self.size

    def scale(self, data: Sequence[Any], margin: float = 0) -> Scale:
        if not self.axis.limits:
            return Scale.covering(map(self, data), self.axis.log, margin)
        first, last = limits = self(self.axis.limits)
        scale = Scale.covering([limits], self.axis.log and limits.min() > 0)
        return Scale(*((scale.high, scale.low) if first > last else attrs.astuple(scale)[:3]))


def _shown_axes(
    figure: Plot | Map, xs: list[Any], ys: list[Any], shown: ShownUnits
) -> tuple[_ShownAxis, _ShownAxis]:
    if figure.to_scale and figure.x.unit == figure.y.unit:
        xs = ys = xs + ys
    return _ShownAxis.of(figure.x, shown, xs), _ShownAxis.of(figure.y, shown, ys)


def _frame(canvas: Canvas, x: Scale, y: Scale, height: float, room_right: float) -> Frame:
    left, right = Frame.room_beside(y), canvas.width - room_right
    return Frame(canvas=canvas, x=x, y=y, left=left, right=right, top=_ABOVE, bottom=height)


def _true_aspect(frame: Frame, x: _ShownAxis, y: _ShownAxis) -> float:
    """Return the height over the width at which both axes have one scale."""
    return abs((frame.y.high - frame.y.low) * y.size / ((frame.x.high - frame.x.low) * x.size))


def _stretched(scale: Scale, factor: float) -> Scale:
    middle, half = (scale.high + scale.low) / 2, factor * (scale.high - scale.low) / 2
    return Scale(middle - half, middle + half)


def _widened_to_scale(frame: Frame, aspect: float) -> Frame:
    """Return a frame that shows more of x or of y, so that both have one scale."""
    height = min(max(aspect * frame.width, _LEAST_HEIGHT), 1.3 * frame.height)
    excess = aspect * frame.width / height
    x, y = _stretched(frame.x, max(excess, 1)), _stretched(frame.y, max(1 / excess, 1))
    shift = max(Frame.room_beside(y) - frame.left, 0)
    left, right = frame.left + shift, frame.right + shift
    return attrs.evolve(frame, x=x, y=y, left=left, right=right, bottom=frame.top + height)


def _draw_plot(canvas: Canvas, plot: Plot, shown: ShownUnits) -> None:
    xs = [curve.x for curve in plot.curves] + [m.x for m in plot.marks if m.x is not None]
    ys = [curve.y for curve in plot.curves] + [m.y for m in plot.marks if m.y is not None]
    x, y = _shown_axes(plot, xs, ys, shown)
    height = _PROMINENT_HEIGHT if plot.prominent else _HEIGHT
    frame = _frame(canvas, x.scale(xs, _MARGIN), y.scale(ys, _MARGIN), height, _BESIDE)
    if plot.to_scale:
        frame = _widened_to_scale(frame, _true_aspect(frame, x, y))
    canvas.height = frame.bottom + _BELOW
    frame.x_axis(x.label, grid=True)
    frame.y_axis(y.label, grid=True)
    curves = [_in_pixels(curve, frame, x, y) for curve in plot.curves]
    styles = _draw_curves(frame, curves, COLOURS, 1.5 if plot.prominent else 1)
    for mark in plot.marks:
        _draw_mark(frame, mark, x, y)
    if plot.prominent and len(styles) > 1:
        _label_curves(frame, curves, styles)
    if len(styles) > 1:
        canvas.legend(styles)


def _in_pixels(curve: Curve, frame: Frame, x: _ShownAxis, y: _ShownAxis) -> Curve:
    across, down = frame.across(x(curve.x)).ravel(), frame.down(y(curve.y)).ravel()
    return attrs.evolve(curve, x=across, y=down)


def _draw_curves(
    frame: Frame, curves: Sequence[Curve], palette: Sequence[str], boldness: float = 1
) -> dict[str, Style]:
    """Draw curves that are in pixels, and return the style of each label, for a legend."""
    colours: dict[str, str] = {}
    styles: dict[str, Style] = {}
    with frame.clipped():
        for curve in curves:
            colour = colours.setdefault(curve.label, palette[len(colours) % len(palette)])
            style = {"stroke": colour, **_LINES[curve.style]}
            if curve.style == "points":
                frame.canvas.dots(curve.x, curve.y, colour)
            else:
                style |= {"fill": colour} if curve.style == "fill" else {}
                style["stroke_width"] *= boldness
                frame.canvas.path(curve.x, curve.y, closed=curve.style == "fill", **style)
            if curve.label and len(styles) < _MOST_IN_LEGEND:
                styles.setdefault(curve.label, style)
    return styles


def _draw_mark(frame: Frame, mark: Mark, x: _ShownAxis, y: _ShownAxis) -> None:
    canvas, look = frame.canvas, {"fill": MUTED, "font_size": 11, **_HALO}
    if mark.x is not None and frame.left <= (at := float(frame.across(x(mark.x)))) <= frame.right:
        canvas.path([at, at], [frame.top, frame.bottom], **_MARK)
        beside = at - 8 if at > frame.left + 16 else at + 8
        canvas.upright_text(beside, frame.top + 2, mark.label, "end", **look)
    if mark.y is not None and frame.top <= (at := float(frame.down(y(mark.y)))) <= frame.bottom:
        canvas.path([frame.left, frame.right], [at, at], **_MARK)
        canvas.text(frame.right - 2, at - 8, mark.label, "end", **look)


def _points_along(curve: Curve, frame: Frame) -> Array:
    """Return points x + iy along the visible part of a curve, between its own points too."""
    points = np.asarray(curve.x) + 1j * np.asarray(curve.y)
    if curve.style != "points" and points.size:
        places = np.linspace(0, points.size - 1, 200)
        points = np.append(np.interp(places, range(points.size), points), points)
    points = points[:: 1 + points.size // 400]
    return points[(points.imag > frame.top) & (points.imag < frame.bottom)]


def _label_curves(frame: Frame, curves: Sequence[Curve], styles: dict[str, Style]) -> None:
    """Write each line's label on it, where it is farthest from other curves and labels."""
    along = [(curve, _points_along(curve, frame)) for curve in curves]
    written: list[Array] = []
    for label, style in styles.items():
        own = np.concatenate([points for curve, points in along if curve.label == label])
        half = text_width(label) / 2
        own = own[abs(own.real - frame.left - frame.width / 2) < frame.width / 2]
        if "stroke_width" not in style or not own.size:
            continue
        own = own.real.clip(frame.left + half, frame.right - half) + 1j * own.imag
        others = [points for curve, points in along if curve.label != label]
        # A label is much wider than it is high, so a gap across counts for less.
        gaps = own[:, None] - np.concatenate([*others, *written, [0]])
        clearance = np.hypot(np.maximum(abs(gaps.real) - half, 0), gaps.imag).min(axis=1)
        best = own[clearance.argmax()]
        box: Style = {"x": best.real - half, "y": best.imag - 7, "width": 2 * half, "height": 14}
        frame.canvas.add("rect", fill="#ffffff", fill_opacity=0.85, **box)
        frame.canvas.text(best.real, best.imag, label, fill=style["stroke"], font_weight=600)
        written.append(np.add.outer(best + np.linspace(-half, half, 9), [-8j, 0, 8j]).ravel())


def _cell_edges(centres: Array) -> list[float]:
    """Return where the first cell starts and the last one ends."""
    ordered = np.sort(centres)
    if ordered.size < 2:
        return ordered.tolist()
    return [1.5 * ordered[0] - 0.5 * ordered[1], 1.5 * ordered[-1] - 0.5 * ordered[-2]]


def _draw_map(canvas: Canvas, figure: Map, shown: ShownUnits) -> None:
    x, y = _shown_axes(figure, [figure.xs], [figure.ys], shown)
    colour = _ShownAxis.of(figure.colour, shown, [figure.values])
    xs, ys = x(figure.xs), y(figure.ys)
    values = colour(figure.values).reshape(len(ys), len(xs))
    x_scale, y_scale = (
        attrs.evolve(axis.scale([centres, _cell_edges(centres)]), whole=axis.scale([centres]).whole)
        for axis, centres in ((x, finite(figure.xs)), (y, finite(figure.ys)))
    )
    levels = colour.scale([figure.values])
    frame = _frame(canvas, x_scale, y_scale, _HEIGHT, Frame.room_beside(levels) + 2 * _COLOUR_BAR)
    if figure.to_scale:
        aspect = _true_aspect(frame, x, y)
        height = min(aspect * frame.width, 1.3 * frame.height)
        spare = (frame.width - height / aspect) / 2
        top = frame.top + max(frame.height - height, 0) / 2
        left, right = frame.left + spare, frame.right - spare
        frame = attrs.evolve(frame, left=left, right=right, top=top, bottom=top + height)
    columns = nearest_cells(xs, frame.x.even_values(max(round(frame.width), 1)))
    rows = nearest_cells(ys, frame.y.even_values(max(round(frame.height), 1)))
    shares = levels.share(np.where(values > 0, values, np.nan) if levels.log else values)
    edges = frame.across(_cell_edges(xs)), frame.down(_cell_edges(ys))
    _draw_image(frame, shares[np.ix_(rows[::-1], columns)], *edges)
    frame.x_axis(x.label)
    frame.y_axis(y.label)
    key = attrs.evolve(frame, left=frame.right + _COLOUR_BAR, right=frame.right + 2 * _COLOUR_BAR)
    key = attrs.evolve(key, y=levels, top=_ABOVE, bottom=max(frame.bottom, _HEIGHT))
    _draw_image(key, np.linspace(1, 0, 128)[:, None])
    key.y_axis(colour.label, on_right=True)
    canvas.height = max(frame.bottom + _BELOW, key.bottom + _ABOVE)
    _draw_contours(frame, xs, ys, values, colour(figure.contours))
    if styles := _draw_curves(frame, [_in_pixels(c, frame, x, y) for c in figure.curves], _ON_MAP):
        canvas.legend(styles, backing="#414487")


def _draw_image(frame: Frame, shares: Array, across: Any = (), down: Any = ()) -> None:
    """Fill the frame with colours, but only between the pixels `across` and `down`, if given."""
    left, right = sorted(across) if len(across) == 2 else (frame.left, frame.right)
    top, bottom = sorted(down) if len(down) == 2 else (frame.top, frame.bottom)
    box: Style = {"x": frame.left, "y": frame.top, "width": frame.width, "height": frame.height}
    with frame.canvas.clipped(left, top, right, bottom):
        frame.canvas.add("image", href=colour_image(shares), preserveAspectRatio="none", **box)


def _draw_contours(frame: Frame, xs: Array, ys: Array, values: Array, levels: Array) -> None:
    if not levels.size or min(values.shape) < 2:
        return
    import contourpy

    tracer = contourpy.contour_generator(xs, ys, values, line_type="ChunkCombinedNan")
    with frame.clipped():
        for level in levels.tolist():
            points: Any = tracer.lines(level)[0][0]
            if points is not None:
                pixels = frame.across(points[:, 0]), frame.down(points[:, 1])
                frame.canvas.path(*pixels, stroke="#ffffff", stroke_width=1)


def _draw_bars(canvas: Canvas, bars: Bars, shown: ShownUnits) -> None:
    axis = _ShownAxis.of(bars.axis, shown, [bars.values])
    values, scale = axis(bars.values), axis.scale([bars.values, 0])
    labels = [text if len(text) <= 48 else f"…{text[-47:]}" for text in map(str, bars.labels)]
    frame = Frame(
        canvas=canvas,
        x=attrs.evolve(scale, whole=False),
        y=Scale(len(values) + 0.1, 0),
        left=max(map(text_width, labels), default=0) + _BESIDE,
        right=canvas.width - text_width("  0.0001234"),
        top=_ABOVE,
        bottom=_ABOVE + _BAR_PITCH * (len(values) + 0.1),
    )
    canvas.height = frame.bottom + _BELOW
    frame.x_axis(axis.label, grid=True)
    floor = frame.left if bars.axis.limits or scale.log else float(frame.across(0))
    for row, (label, value) in enumerate(zip(labels, values.tolist(), strict=True)):
        middle = float(frame.down(row + 0.5))
        canvas.text(frame.left - 8, middle, label, "end")
        if not np.isnan(value):
            start, end = sorted([floor, float(frame.across(value).clip(frame.left, frame.right))])
            canvas.add("rect", x=start, y=middle - 7, width=end - start, height=14, fill=COLOURS[0])
            canvas.text(end + 5, middle, f"{value:.4g}", "start")
