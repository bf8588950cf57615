"""What all the beam's solvers share.

- `beam_solver.py`: their common keys and input checks.
- `slips.py`: names a wrong unit or harmonic, before the trouble that it causes.
- `load.py`: the reflection that returns to the cavity from beyond the wall.
- `spectrum.py`: the TE modes of a circular guide, by cutoff.
- `formulas.py`: closed-form estimates of the beam's coupling and of start currents.
"""

from gyro_beam._tube import formulas
from gyro_beam._tube.beam_solver import HARMONIC, ROTATION, BeamSolver
from gyro_beam._tube.load import LOAD, Load, Reflection, check_load, load_reflection, load_warnings
from gyro_beam._tube.slips import MAX_HARMONIC, names_slips
from gyro_beam._tube.spectrum import MAX_ROOT, ModeFamily, te_modes

__all__ = [
    "HARMONIC",
    "LOAD",
    "MAX_HARMONIC",
    "MAX_ROOT",
    "ROTATION",
    "BeamSolver",
    "Load",
    "ModeFamily",
    "Reflection",
    "check_load",
    "formulas",
    "load_reflection",
    "load_warnings",
    "names_slips",
    "te_modes",
]
