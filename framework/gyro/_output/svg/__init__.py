"""Writes SVG directly. A plotting library would take longer to import than most runs take to solve.

canvas  Paths, text and legends, in pixels, and the colours.
scales  From values to pixels, and the ticks of an axis.
frame   A pair of axes on a canvas.
raster  A colour map as an embedded PNG image.
"""

from gyro._output.svg.canvas import COLOURS, INK, MUTED, Canvas, Style, text_width
from gyro._output.svg.frame import Frame
from gyro._output.svg.raster import colour_image, nearest_cells
from gyro._output.svg.scales import Scale, finite

__all__ = [
    "COLOURS",
    "INK",
    "MUTED",
    "Canvas",
    "Frame",
    "Scale",
    "Style",
    "colour_image",
    "finite",
    "nearest_cells",
    "text_width",
]
