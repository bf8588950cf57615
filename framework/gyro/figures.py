"""Figures as data. A plugin describes them in SI units; gyro draws them and writes them as CSV.

Each figure's `name` is its file name: lower-case letters, digits and underscores.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import attrs
from numpy.typing import ArrayLike

__all__ = [
    "Axis",
    "Bars",
    "Curve",
    "Figure",
    "Map",
    "Mark",
    "Plot",
    "Setting",
    "Shape",
    "Sketch",
    "Table",
]


@attrs.frozen
class Axis:
    """What an axis or a column holds. gyro picks the unit to show from the SI `unit`."""

    label: str
    unit: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None


@attrs.frozen(eq=False)
class Curve:
    """A line through points; NaN makes a gap. `fill` closes it into a shaded polygon.

    Curves with the same label share a colour and one legend entry.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "thin", "points", "fill"] = "line"


@attrs.frozen
class Mark:
    """A labelled line across a plot, at a value of x or of y."""

    label: str
    x: float | None = None
    y: float | None = None


@attrs.frozen(kw_only=True, eq=False)
class Plot:
    """Curves on one pair of axes.

    `to_scale` gives both axes one scale, as in a drawing. With `compare`, the report of an
    optimisation draws the starting design's curves on the same axes. A `prominent` plot is its
    solver's chief result: it comes first, at the page's full width, with a label on each line.
    """

    name: str
    title: str
    x: Axis
    y: Axis
    curves: Sequence[Curve]
    marks: Sequence[Mark] = ()
    to_scale: bool = False
    compare: bool = False
    prominent: bool = False
    caption: str = ""


@attrs.frozen(kw_only=True, eq=False)
class Map:
    """A colour map of `values[row, column]` at `ys[row]`, `xs[column]`; NaN is left blank."""

    name: str
    title: str
    x: Axis
    y: Axis
    colour: Axis
    xs: ArrayLike
    ys: ArrayLike
    values: ArrayLike
    contours: Sequence[float] = ()
    curves: Sequence[Curve] = ()
    to_scale: bool = False
    caption: str = ""


@attrs.frozen(kw_only=True, eq=False)
class Bars:
    """One labelled bar for each value. Bars rise from the lower of `axis.limits`, or from 0."""

    name: str
    title: str
    axis: Axis
    labels: Sequence[str]
    values: ArrayLike
    caption: str = ""


@attrs.frozen(kw_only=True, eq=False)
class Table:
    """Rows of numbers or text."""

    name: str
    title: str
    columns: Sequence[Axis]
    rows: Sequence[Sequence[float | str | bool | None]]
    caption: str = ""


Figure: TypeAlias = Plot | Map | Bars | Table


@attrs.frozen
class Setting:
    """One entry of an operating point, such as Setting("Voltage", 80e3, "V"). None is left out."""

    label: str
    value: float | str | None
    unit: str = ""


@attrs.frozen(eq=False)
class Shape:
    """A line or an area in a section through the tube's axis.

    `points` are rows of (z, r) in metres, or of (z, r, turn), where `turn` is the angle of an arc
    to the next row, positive to the left. A `wall` or an `envelope`, which is drawn more lightly,
    has the vacuum between it and the axis. A `mirror` is a sheet of metal. The other kinds are
    closed areas. A `mirrored` shape belongs to a body of revolution, and is drawn on both sides.
    """

    kind: Literal["envelope", "wall", "metal", "mirror", "coil", "dielectric", "wave", "beam"]
    points: ArrayLike
    label: str = ""
    mirrored: bool = True


@attrs.frozen(eq=False)
class Sketch:
    """What one stage adds to the drawing of the whole tube.

    A part with an `inlet`, the z at which the wave enters it, is moved there to the `outlet` of
    the stage whose wave it takes. Any other part is in the tube's own z. The `outlet` is z, r and
    the angle from +z toward +r at which the wave leaves.
    """

    shapes: Sequence[Shape]
    inlet: float | None = None
    outlet: tuple[float, float, float] | None = None
