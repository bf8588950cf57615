"""The helical launcher's figures and exported files, all of the part as built.

- `drawings`: the layout with the beam's path, the table of sizes, and the shapes of the surfaces.
- `fields`: the field on the wall, on each mirror and in the window, and where the power goes.
- `exports`: the wall and the mirrors as tables and STL, and a spec that reads the tables back.
"""

from gyro_antenna._helical_report.drawings import launcher_drawings, launcher_sketch
from gyro_antenna._helical_report.exports import launcher_exports
from gyro_antenna._helical_report.fields import launched_beam_figures, mode_figures

__all__ = [
    "launched_beam_figures",
    "launcher_drawings",
    "launcher_exports",
    "launcher_sketch",
    "mode_figures",
]
