"""The stair-cut antenna for TE0,n modes, from its spec to its beam.

Both solvers use:

- `design_rules`: the ray-optics rules of Wada and Nakajima, which size and place every part.
- `blockage`: where a part stands in the beam.

`physical-optics` also uses:

- `launcher`: the currents on the cut guide, and their near and far fields.
- `plane_placement`: where the beam is measured.
- `sampling`: the numbers of quadrature nodes at each refinement, and the limits on cost.
- `propagation`: the chain from launcher to mirrors to measuring plane, refined until it converges.
- `solved_antenna`: the result, with its power balance, its warnings and its fields for the report.
"""

from gyro_antenna._stair_cut.blockage import CLEARANCE_METRICS, blockage_warnings, clearances
from gyro_antenna._stair_cut.design_rules import CutGuide, Design, design_antenna
from gyro_antenna._stair_cut.launcher import Launcher
from gyro_antenna._stair_cut.plane_placement import place_measuring_plane
from gyro_antenna._stair_cut.propagation import converged_beam, launcher_fields
from gyro_antenna._stair_cut.sampling import (
    MAX_KA,
    MAX_WAVELENGTHS,
    Sampling,
    full_sampling,
    refinement_sequence,
    require_affordable_field_planes,
)
from gyro_antenna._stair_cut.solved_antenna import SolvedAntenna

__all__ = [
    "CLEARANCE_METRICS",
    "MAX_KA",
    "MAX_WAVELENGTHS",
    "CutGuide",
    "Design",
    "Launcher",
    "Sampling",
    "SolvedAntenna",
    "blockage_warnings",
    "clearances",
    "converged_beam",
    "design_antenna",
    "full_sampling",
    "launcher_fields",
    "place_measuring_plane",
    "refinement_sequence",
    "require_affordable_field_planes",
]
