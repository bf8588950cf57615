"""Drawings as DXF, for CAD programs."""

import cmath
import io
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gyro.numerics import Array

if TYPE_CHECKING:
    from ezdxf.layouts.layout import Modelspace

__all__ = ["polylines_dxf"]

_MILLIMETRES = 4  # DXF's code for the drawing unit


def polylines_dxf(layers: Mapping[str, Sequence[Array]]) -> bytes:
    """Return a DXF file in millimetres.

    `layers` maps each layer's name to its outlines, in metres. An outline with rows of (x, y, turn)
    is written as LINE and ARC entities. `turn` is the angle in radians of the arc that leads to the
    next row: positive to the left, and 0 for a line. Rows of (x, y) are written as one polyline,
    or as a LINE if there are only two.
    """
    import ezdxf
    from ezdxf import bbox, zoom

    # Without this, each file would carry the time and a random identifier.
    options = ezdxf.options
    previous_setting = options.write_fixed_meta_data_for_testing
    options.write_fixed_meta_data_for_testing = True
    try:
        drawing = ezdxf.new("R2010", units=_MILLIMETRES)
        space = drawing.modelspace()
        for name, outlines in layers.items():
            if name not in drawing.layers:
                drawing.layers.add(name)
            for outline in outlines:
                _add_outline(space, name, np.asarray(outline, dtype=float))
        extents = bbox.extents(space)
        if extents.has_data:
            zoom.center(space, extents.center, extents.size * 1.1)
            space.reset_extents(extents.extmin, extents.extmax)
            # ezdxf copies these to the header only if neither corner is the origin.
            drawing.header["$EXTMIN"], drawing.header["$EXTMAX"] = extents.extmin, extents.extmax
        # ezdxf would declare these in the order of a set, which differs from run to run.
        for entity_type in sorted(drawing.entitydb.dxf_types_in_use()):
            drawing.classes.add_class(entity_type)
        text = io.StringIO()
        drawing.write(text)
    finally:
        options.write_fixed_meta_data_for_testing = previous_setting
    return drawing.encode(text.getvalue())


def _add_outline(space: "Modelspace", layer: str, rows: Array) -> None:
    attributes = {"layer": layer}
    millimetres = (1e3 * rows[:, :2]).tolist()
    if rows.shape[1] == 2 and len(rows) > 2:
        space.add_lwpolyline(millimetres, format="xy", dxfattribs=attributes)
        return
    turns = rows[:-1, 2].tolist() if rows.shape[1] == 3 else [0.0]
    for (start, end), turn in zip(itertools.pairwise(millimetres), turns, strict=True):
        if not turn:
            space.add_line(start, end, dxfattribs=attributes)
            continue
        # DXF's arcs always run to the left.
        first, last = (complex(*point) for point in ((start, end) if turn > 0 else (end, start)))
        spoke = (last - first) / (cmath.exp(1j * abs(turn)) - 1)  # from the centre to `first`
        centre, angle = first - spoke, cmath.phase(spoke)
        low, high = (math.degrees(each) % 360 for each in (angle, angle + abs(turn)))
        space.add_arc((centre.real, centre.imag), abs(spoke), low, high, dxfattribs=attributes)
