"""Drawings as DXF, for CAD programs."""

import io
from collections.abc import Mapping, Sequence

import numpy as np

from gyro.numerics import Array

_MILLIMETRES = 4  # DXF's code for the drawing unit


def polylines_dxf(layers: Mapping[str, Sequence[Array]]) -> bytes:
    """Return a DXF file in millimetres.

    `layers` maps each layer's name to its polylines: arrays of shape (points, 2), in metres.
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
        for name, polylines in layers.items():
            if name not in drawing.layers:
                drawing.layers.add(name)
            for points in polylines:
                millimetres = (1e3 * np.asarray(points, dtype=float)).tolist()
                space.add_lwpolyline(millimetres, format="xy", dxfattribs={"layer": name})
        extents = bbox.extents(space, fast=True)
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
