"""Files from which the mirrors can be made, in millimetres and in the antenna's coordinates."""

from collections.abc import Iterator

import gyro
from gyro_antenna._mirrors import fine_outline, surface_stl
from gyro_antenna._report.layout import guide_outline, visor_cross_section
from gyro_antenna._stair_cut import Design
from gyro_waveguide.io import polylines_dxf

# The coordinates that a drawing shows: x and y along the axis, and z and x from the side.
_END_VIEW, _SIDE_VIEW = [0, 1], [2, 0]


def mirror_exports(design: Design) -> Iterator[gyro.Export]:
    """Return each mirror's cross-section as DXF, with the guide as a datum, and its face as STL."""
    guide = design.guide
    if not design.mirrors:
        content = polylines_dxf({"GUIDE": [guide_outline(guide)[:, _SIDE_VIEW]]})
        yield gyro.Export("launcher.dxf", content, "The cut guide from the side: z and x, in mm")
    for mirror in design.mirrors:
        if mirror is design.first_mirror:
            view, datum = _END_VIEW, visor_cross_section(guide)
        else:
            view, datum = _SIDE_VIEW, guide_outline(guide)
        stem = mirror.name.lower().replace(" ", "_")
        yield gyro.Export(
            f"{stem}.dxf",
            polylines_dxf({"MIRROR": [fine_outline(mirror)[:, view]], "GUIDE": [datum[:, view]]}),
            f"Section of the {mirror.name}: {' and '.join('xyz'[i] for i in view)}, in mm",
        )
        yield gyro.Export(f"{stem}.stl", surface_stl(mirror), f"Face of the {mirror.name}, in mm")
