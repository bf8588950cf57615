"""The helical launcher for rotating modes, from its spec to its beam (docs/theory/launcher.md).

Every solver uses:

- `rays`, `wall`, `layout`: the mode's rays, the wall with its cut, and the mirrors and window.
- `validity`: where a launcher leaves the range of the models.
- `finished_design`: the layout as a geometry with nothing left to the rules.

`ray_metrics` serves `ray-optics`, and `coupled_wall` serves `coupled-modes`. Physical optics is:

- `cylindrical_waves`: a spectrum of outgoing waves, with its near and far fields.
- `bounces`: those waves' reflections in the launcher, and what leaves through the cut.
- `propagation`: the chain from the cut to the window, refined until it converges.
- `solved_launcher`: the metrics, the warnings, the power balance and the beam that is handed on.
"""

from gyro_antenna._helical.bounces import Bounces, surface_resistance
from gyro_antenna._helical.coupled_wall import ModesAlongWall, converged_modes, coupled_wall_seconds
from gyro_antenna._helical.cylindrical_waves import CylindricalWaves
from gyro_antenna._helical.finished_design import (
    PAST_TIP,
    finished_launcher,
    mirror_table,
    wall_table,
)
from gyro_antenna._helical.layout import Layout, MirrorLine, design_rays, lay_out, oriented
from gyro_antenna._helical.propagation import (
    RESIDUAL,
    affordable_scales,
    estimated_seconds,
    launch,
    mirror_counts,
    window_counts,
)
from gyro_antenna._helical.ray_metrics import RAY_METRICS, ray_metrics
from gyro_antenna._helical.rays import Rays
from gyro_antenna._helical.solved_launcher import BEAM_METRICS, SolvedLauncher
from gyro_antenna._helical.validity import (
    MAX_RIPPLE_WAVENUMBER,
    NOT_MEASURED,
    USUAL_RELIEF,
    layout_warnings,
)
from gyro_antenna._helical.wall import EDGE_AZIMUTH, LauncherWall, helix_profile

__all__ = [
    "BEAM_METRICS",
    "EDGE_AZIMUTH",
    "MAX_RIPPLE_WAVENUMBER",
    "NOT_MEASURED",
    "PAST_TIP",
    "RAY_METRICS",
    "RESIDUAL",
    "USUAL_RELIEF",
    "Bounces",
    "CylindricalWaves",
    "LauncherWall",
    "Layout",
    "MirrorLine",
    "ModesAlongWall",
    "Rays",
    "SolvedLauncher",
    "affordable_scales",
    "converged_modes",
    "coupled_wall_seconds",
    "design_rays",
    "estimated_seconds",
    "finished_launcher",
    "helix_profile",
    "launch",
    "lay_out",
    "layout_warnings",
    "mirror_counts",
    "mirror_table",
    "oriented",
    "ray_metrics",
    "surface_resistance",
    "wall_table",
    "window_counts",
]
