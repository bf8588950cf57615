"""The field of a cavity that a given beam drives, at one amplitude. See docs/theory/beam.md.

- `field_state`: a field's profile, amplitude, complex wavenumber and growth rate.
- `anderson`, `iteration`: the self-consistent field at a fixed amplitude and current.
- `real_frequency`: the steady field at a real frequency, with the amplitude or the current free.
- `circuit`: a wall and its modes on a sequence of grids, with no resonance needed.
- `cavity`, `loaded_cavity`, `beam_driven_mode`: the mode from which the iteration starts.
"""

from gyro_beam._field.anderson import AndersonMixer
from gyro_beam._field.beam_driven_mode import BeamDrivenMode
from gyro_beam._field.cavity import Cavity
from gyro_beam._field.circuit import Circuit
from gyro_beam._field.field_state import FieldState, Variable
from gyro_beam._field.iteration import FieldSolver, FreeVariable, IterationHistory, NotConverged
from gyro_beam._field.loaded_cavity import LoadedCavity
from gyro_beam._field.real_frequency import solve_at_real_frequency

__all__ = [
    "AndersonMixer",
    "BeamDrivenMode",
    "Cavity",
    "Circuit",
    "FieldSolver",
    "FieldState",
    "FreeVariable",
    "IterationHistory",
    "LoadedCavity",
    "NotConverged",
    "Variable",
    "solve_at_real_frequency",
]
