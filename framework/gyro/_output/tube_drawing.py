"""Draws a whole tube in section, to scale. A point is z + ir in metres, or x + iy in pixels."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from gyro import units
from gyro._output.drawing import FULL_WIDTH
from gyro._output.shown_units import ShownUnits, typeset
from gyro._output.svg import INK, MUTED, Canvas, Frame, Scale, Style, text_width
from gyro._output.tube_layout import KINDS, PlacedShape, Tube
from gyro.numerics import ComplexArray

_MOST_HEIGHT, _SIDE, _LABEL_ROW, _LABEL_GAP = 400, 14, 30, 16  # pixels
_MARGIN = 0.015  # of the length, on every side
_CLOSE_UP = 1.8  # the least magnification that is worth a second view
_COPPER, _STEEL, _VACUUM = "#a8622d", "#8c97a3", "#f4f7fa"
_STYLES: dict[str, Style] = {
    "envelope": {"stroke": _STEEL, "stroke_width": 4, "stroke_dasharray": "7 4"},
    "wall": {"stroke": _COPPER, "stroke_width": 9},
    "wave": {"fill": "#f0442c", "fill_opacity": 0.3},
    "metal": {"fill": "#5d6873", "stroke": "#39424b", "stroke_width": 1},
    "beam": {"fill": "#1479c9", "fill_opacity": 0.55, "stroke": "#1479c9", "stroke_width": 1},
    "coil": {"fill": "#f2d38a", "stroke": "#b08a2e", "stroke_width": 1},
    "dielectric": {"fill": "#19b08a", "stroke": "#0b8f6d", "stroke_width": 2.5},
    "mirror": {"stroke": _COPPER, "stroke_width": 4.5, "stroke_linecap": "round"},
}
_LEGEND = {"beam": "electron beam", "wave": "wave", "coil": "coil", "dielectric": "dielectric"}


def tube_views(tube: Tube, shown: ShownUnits) -> list[str]:
    """Return the whole tube as SVG and, if the wave's path is a small part of it, that path."""
    whole = _frame("tube", tube.shapes)
    on_path = {each.stage for each in tube.shapes if each.shape.kind in ("wave", "dielectric")}
    path = [s for s in tube.shapes if s.stage in on_path and s.shape.kind != "coil"]
    views = [(whole, tube.shapes)]
    if path:
        close = _frame("tube-path", path, fill_width=True)
        if _magnification(close) > _CLOSE_UP * _magnification(whole):
            # The path's parts are named where there is room for that. Its ends are named twice.
            named = [each for each in path if each.shape.label]
            views = [(whole, [s for s in tube.shapes if s not in named[1:-1]]), (close, path)]
    canvases = [_draw(frame, tube.shapes, named, shown) for frame, named in views]
    kinds = {each.shape.kind for each in tube.shapes}
    canvases[-1].legend({label: _STYLES[kind] for kind, label in _LEGEND.items() if kind in kinds})
    return [canvas.svg() for canvas in canvases]


def _magnification(frame: Frame) -> float:
    return frame.width / (frame.x.high - frame.x.low)


def _frame(name: str, shapes: Sequence[PlacedShape], fill_width: bool = False) -> Frame:
    """Return a frame round the shapes, in metres, with one scale along both sides."""
    points = np.concatenate([line for each in shapes for line in each.lines()])
    margin = _MARGIN * max(np.ptp(points.real), np.ptp(points.imag), 1e-9)
    z, r = (Scale(v.min() - margin, v.max() + margin) for v in (points.real, points.imag))
    room = FULL_WIDTH - 2 * _SIDE
    per_metre = min(room / (z.high - z.low), _MOST_HEIGHT / (r.high - r.low))
    spare = (room - per_metre * (z.high - z.low)) / 2
    if fill_width:
        z, spare = Scale(z.low - spare / per_metre, z.high + spare / per_metre), 0
    return Frame(
        canvas=Canvas(name, FULL_WIDTH, 0),
        x=z,
        y=r,
        left=_SIDE + spare,
        right=FULL_WIDTH - _SIDE - spare,
        top=_LABEL_ROW,
        bottom=_LABEL_ROW + per_metre * (r.high - r.low),
    )


def _pixels(frame: Frame, each: PlacedShape) -> list[ComplexArray]:
    return [frame.across(line.real) + 1j * frame.down(line.imag) for line in each.lines()]


def _draw(
    frame: Frame, shapes: Sequence[PlacedShape], named: Sequence[PlacedShape], shown: ShownUnits
) -> Canvas:
    canvas = frame.canvas
    with frame.clipped():
        for kind in KINDS:
            _draw_kind(canvas, kind, [_pixels(frame, s) for s in shapes if s.shape.kind == kind])
        axis: Style = {"stroke": MUTED, "stroke_width": 0.6, "stroke_dasharray": "14 3 2 3"}
        canvas.path([frame.left, frame.right], frame.down([0, 0]), **axis)
    _draw_labels(frame, named)
    unit = shown.unit_for("m", max(-frame.x.low, frame.x.high))
    size = units.unit_scale(unit, "m")
    ruler = Scale(frame.x.low / size, frame.x.high / size)
    attrs.evolve(frame, x=ruler, bottom=frame.bottom + 4).x_axis(f"z ({typeset(unit)})")
    canvas.height = frame.bottom + 48
    return canvas


def _draw_kind(canvas: Canvas, kind: str, shapes: list[list[ComplexArray]]) -> None:
    style = _STYLES[kind]
    for lines in shapes:
        for line in lines:
            canvas.path(line.real, line.imag, closed="fill" in style, **style)
            if kind == "coil":  # crossed, as on a drawing
                across = [line.real.min(), line.real.max()]
                for down in (
                    [line.imag.min(), line.imag.max()],
                    [line.imag.max(), line.imag.min()],
                ):
                    canvas.path(across, down, stroke=style["stroke"], stroke_width=0.6)
    # The vacuum hides the inner half of a wall's thick line, so that the surface is in its place.
    for first, *others in shapes if kind in ("wall", "envelope") else ():
        inside = np.concatenate([first, *(line[::-1] for line in others)])
        canvas.path(inside.real, inside.imag, closed=True, fill=_VACUUM)


def _anchors(frame: Frame, shapes: Sequence[PlacedShape]) -> Iterator[tuple[str, complex]]:
    """Yield each label once, with the middle of the upper line of its first shape."""
    labels = {"": None}
    for each in shapes:
        if each.shape.label not in labels and each.shape.kind not in ("beam", "wave", "coil"):
            labels[each.shape.label] = None
            line = min(_pixels(frame, each), key=lambda line: line.imag.mean())
            lengths = np.append(0, abs(np.diff(line)).cumsum())
            is_closed = "fill" in _STYLES[each.shape.kind]
            middle = complex(np.interp(lengths[-1] / 2, lengths, line))
            centre = (line.real.min() + line.real.max()) / 2 + 1j * line.imag.min()
            yield each.shape.label, centre if is_closed else middle


def _draw_labels(frame: Frame, shapes: Sequence[PlacedShape]) -> None:
    """Write the labels in a row above the tube, each as near its part as the others allow."""
    anchors = sorted(_anchors(frame, shapes), key=lambda item: item[1].real)
    if not anchors:
        return
    widths = np.array([1.1 * text_width(label) + _LABEL_GAP for label, _ in anchors])
    packed = widths.cumsum() - widths / 2  # the middles, if all stood side by side at the left
    shifts = np.array([point.real for _, point in anchors]) - packed
    # Shifts that never fall keep the labels apart. These lie midway between the two nearest such.
    shifts = (np.maximum.accumulate(shifts) + np.minimum.accumulate(shifts[::-1])[::-1]) / 2
    places = packed + shifts.clip(0, max(FULL_WIDTH - widths.sum(), 0))
    for (label, point), x in zip(anchors, places.tolist(), strict=True):
        frame.canvas.text(x, 9, label, font_size=13, font_weight=600)
        leader = [x, point.real, point.real], [18, frame.top, point.imag]
        frame.canvas.path(*leader, stroke=INK, stroke_width=0.6)
        frame.canvas.dots([point.real], [point.imag], INK, 4)
