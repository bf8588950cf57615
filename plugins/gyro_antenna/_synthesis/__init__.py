"""The synthesis of a helical launcher's wall and mirrors (docs/theory/launcher.md).

- `start`: the cut and the two helices that ray optics and the selection rule give.
- `bases`: the splines from which corrections are built.
- `mirror_train`: the field from the cut, and the wanted beam sent back from the window.
- `mirror_step`: the change of one mirror that best matches the phases of those two.
- `wall_step`: the change of the wall that best matches its field to the beam sent back.
- `rounds`: the order of those steps, and how the limits are enforced.
"""

from gyro_antenna._synthesis.rounds import Goal, synthesise
from gyro_antenna._synthesis.start import starting_layout

__all__ = ["Goal", "starting_layout", "synthesise"]
