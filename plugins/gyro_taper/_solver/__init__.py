"""What the three solvers share toward the user.

- `guide_solver`: their base class, with its keys, metrics and warnings.
- `limits`: what they refuse, before any work is done.
- `plots`: the report's figures.
- `drawing`: the metal and the windows of a chain.
- `reflection`: a line's reflection of one mode, for a cavity that it loads.
- `loads`: the heat and stress of a line's windows.
"""

from gyro_taper._solver.drawing import JoinedWall, layer_outlines
from gyro_taper._solver.guide_solver import WALL_METRICS, GuideSolver
from gyro_taper._solver.loads import window_loads
from gyro_taper._solver.reflection import self_reflection

__all__ = [
    "WALL_METRICS",
    "GuideSolver",
    "JoinedWall",
    "layer_outlines",
    "self_reflection",
    "window_loads",
]
