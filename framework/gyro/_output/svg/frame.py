"""A pair of axes: a box on a canvas, with a scale along each side."""

import contextlib

import attrs
from numpy.typing import ArrayLike

from gyro._output.svg.canvas import MUTED, Canvas, Style, text_width
from gyro._output.svg.scales import Scale
from gyro.numerics import Array

_GRID: Style = {"stroke": "#e6e9ec", "stroke_width": 1}
_SPINE: Style = {"stroke": MUTED, "stroke_width": 1}
_TICK = 4
# The least distance between ticks, in pixels.
_TICKS_ACROSS, _TICKS_UP = 56, 32


@attrs.frozen(kw_only=True)
class Frame:
    canvas: Canvas
    x: Scale
    y: Scale
    left: float
    right: float
    top: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def across(self, values: ArrayLike) -> Array:
        """Return the pixels of values of x."""
        return self.left + self.width * self.x.share(values)

    def down(self, values: ArrayLike) -> Array:
        """Return the pixels of values of y."""
        return self.bottom - self.height * self.y.share(values)

    def clipped(self) -> contextlib.AbstractContextManager[None]:
        return self.canvas.clipped(self.left - 1, self.top - 1, self.right + 1, self.bottom + 1)

    def x_axis(self, label: str, grid: bool = False) -> None:
        canvas, bottom = self.canvas, self.bottom
        ticks = self.x.ticks(max(int(self.width / _TICKS_ACROSS), 3))
        widest = max(map(text_width, ticks.values()), default=0)
        every = 1 + int((widest + 6) * (len(ticks) - 1) / self.width)
        for value, text in list(ticks.items())[::every]:
            x = float(self.across(value))
            if grid:
                canvas.path([x, x], [self.top, bottom], **_GRID)
            canvas.path([x, x], [bottom, bottom + _TICK], **_SPINE)
            canvas.text(x, bottom + 14, text, fill=MUTED)
        canvas.path([self.left, self.right], [bottom, bottom], **_SPINE)
        canvas.text((self.left + self.right) / 2, bottom + 32, label)

    def y_axis(self, label: str, grid: bool = False, on_right: bool = False) -> None:
        canvas = self.canvas
        edge, outward, anchor = (self.right, 1, "start") if on_right else (self.left, -1, "end")
        ticks = self.y.ticks(max(int(self.height / _TICKS_UP), 3))
        for value, text in ticks.items():
            y = float(self.down(value))
            if grid:
                canvas.path([self.left, self.right], [y, y], **_GRID)
            canvas.path([edge, edge + outward * _TICK], [y, y], **_SPINE)
            canvas.text(edge + outward * (_TICK + 3), y, text, anchor, fill=MUTED)
        canvas.path([edge, edge], [self.top, self.bottom], **_SPINE)
        beyond = edge + outward * (max(map(text_width, ticks.values()), default=0) + 20)
        canvas.upright_text(beyond, (self.top + self.bottom) / 2, label, "middle")

    @staticmethod
    def room_beside(y: Scale) -> float:
        """Return the width that the ticks and the label of an upright axis need."""
        return max(map(text_width, y.ticks(12).values()), default=0) + 32
