"""An SVG picture under construction. All is in pixels, with y downward."""

import contextlib
import html
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array

# Okabe and Ito's colours, which colour-blind readers can tell apart, and a few more.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#332288", "#882255", "#999933", "#777777", "#44aa99", "#663300"),
)
INK, MUTED = "#1c2530", "#5a6673"
_FONT_SIZE = 12
_LETTER_WIDTH = 0.58 * _FONT_SIZE  # the mean of DejaVu Sans, the widest of the usual fonts
_LEGEND_LINE, _SWATCH = 18, 22

# SVG's presentation attributes, with underscores for hyphens.
Style = Mapping[str, Any]


def text_width(text: str) -> float:
    """Estimate the width of a text. Only the browser knows the font."""
    return _LETTER_WIDTH * len(text)


def _attributes(style: Style) -> str:
    return "".join(
        f' {name.replace("_", "-")}="{round(value, 2) if isinstance(value, float) else value}"'
        for name, value in style.items()
    )


def _visible_points(x: Array, y: Array) -> tuple[Array, Array]:
    """Thin a dense curve: of each run of points in one pixel column, keep the ends and extremes."""
    column = np.where(np.isnan(y), np.nan, np.floor(x))
    first = np.append(True, column[1:] != column[:-1])
    starts, run = np.flatnonzero(first), np.cumsum(first) - 1
    lowest, highest = (pick.reduceat(y, starts)[run] for pick in (np.minimum, np.maximum))
    extreme = ((y == lowest) | (y == highest)) & np.append(True, y[1:] != y[:-1])
    keep = first | np.append(first[1:], True) | extreme
    return x[keep], y[keep]


@attrs.define
class Canvas:
    """`name` makes the picture's ids unique within a page. A legend adds to the `height`."""

    name: str
    width: float
    height: float
    _elements: list[str] = attrs.field(factory=list)

    def add(self, tag: str, text: str = "", **style: Any) -> None:
        self._elements.append(f"<{tag}{_attributes(style)}>{html.escape(text)}</{tag}>")

    def text(self, x: float, y: float, text: str, anchor: str = "middle", **style: Any) -> None:
        """Write a line whose middle is at the height y."""
        self.add("text", text, x=x, y=y, dy=".35em", text_anchor=anchor, **style)

    def upright_text(self, x: float, y: float, text: str, anchor: str, **style: Any) -> None:
        self.text(x, y, text, anchor, transform=f"rotate(-90 {x:.1f} {y:.1f})", **style)

    def path(self, x: ArrayLike, y: ArrayLike, closed: bool = False, **style: Any) -> None:
        """Join the points, with a gap at each NaN. A point between two gaps becomes a dot."""
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        if not x.size:
            return
        x, y = _visible_points(x, y)
        known = np.flatnonzero(~np.isnan(x + y))
        lines = []
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            if len(run) > 1:
                points = np.column_stack([x[run], y[run]]).round(1).ravel().tolist()
                lines.append("M" + " ".join(map(str, points)) + "Z" * closed)
            else:
                self.dots(x[run], y[run], style.get("stroke", INK), 4)
        if lines:
            self.add("path", d="".join(lines), **({"fill": "none"} | style))

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, size: float = 6) -> None:
        points = np.column_stack([x, y]).round(1)
        points = np.unique(points[~np.isnan(points).any(axis=1)], axis=0).tolist()
        if marks := "".join(f"M{across} {down}h0" for across, down in points):
            self.add("path", d=marks, stroke=colour, stroke_width=size, stroke_linecap="round")

    @contextlib.contextmanager
    def clipped(self, left: float, top: float, right: float, bottom: float) -> Iterator[None]:
        name = f"clip-{self.name}-{len(self._elements)}"
        self._elements.append(f'<clipPath id="{name}">')
        self.add("rect", x=left, y=top, width=right - left, height=bottom - top)
        self._elements.append(f'</clipPath><g clip-path="url(#{name})">')
        yield
        self._elements.append("</g>")

    def legend(self, entries: Mapping[str, Style], backing: str | None = None) -> None:
        """Add rows of entries below the picture. A style with no `stroke_width` stands for dots."""
        rows: list[dict[str, float]] = [{}]
        for label in entries:
            width = _SWATCH + text_width(label) + 20
            if rows[-1] and sum(rows[-1].values()) + width > self.width:
                rows.append({})
            rows[-1][label] = width
        for row in rows:
            x, y = (self.width - sum(row.values())) / 2 + 7, self.height + _LEGEND_LINE / 2
            for label, width in row.items():
                if backing:
                    self.add("rect", x=x - 2, y=y - 7, width=_SWATCH + 4, height=14, fill=backing)
                self._swatch(x, y, entries[label])
                self.text(x + _SWATCH + 6, y, label, "start")
                x += width
            self.height += _LEGEND_LINE

    def _swatch(self, x: float, y: float, style: Style) -> None:
        if "fill" in style:
            self.add("rect", x=x, y=y - 5, width=_SWATCH, height=10, **style)
        elif "stroke_width" in style:
            self.path([x, x + _SWATCH], [y, y], **style)
        else:
            self.dots([x + _SWATCH / 2], [y], style["stroke"])

    def svg(self) -> str:
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {self.width:.0f} '
            f'{self.height + 2:.0f}" font-family="system-ui, sans-serif" font-size="{_FONT_SIZE}" '
            f'fill="{INK}" stroke-linejoin="round">\n' + "\n".join(self._elements) + "\n</svg>"
        )
