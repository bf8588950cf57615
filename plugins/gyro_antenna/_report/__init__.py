"""The stair-cut antenna's figures and exported files.

- `layout`: the antenna from the side and along its axis, with rays, and its table of sizes.
- `field_maps`: the intensity of the beam, and where the power goes.
- `map_currents`: how finely a mirror is sampled for a map.
- `far_field`: the directivity of the launcher alone.
- `exports`: the mirrors as DXF and STL files.
"""

from gyro_antenna._report.exports import mirror_exports
from gyro_antenna._report.far_field import far_field_figures
from gyro_antenna._report.field_maps import beam_figures
from gyro_antenna._report.layout import antenna_sketch, layout_figures

__all__ = [
    "antenna_sketch",
    "beam_figures",
    "far_field_figures",
    "layout_figures",
    "mirror_exports",
]
