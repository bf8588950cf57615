"""What follows from a steady state: powers, the spent beam, warnings and plots.

- `steady_field`: the powers, the wall load and the output wave of a solved field.
- `spent_beam`: the electrons that leave, for a later stage.
- `model_range`: the warnings on the beam and the wall that hold for any steady field.
- `excitation`: the stable states, and whether the tube reaches the strongest by itself.
- `operating_point`: the metrics and the warnings of the `kedr` solver.
- `figures`: its plots.
"""

from gyro_beam._operating_point.figures import field_figures, figures_of
from gyro_beam._operating_point.model_range import beam_warnings, steepness_warnings
from gyro_beam._operating_point.operating_point import OperatingPoint
from gyro_beam._operating_point.spent_beam import spent_beam
from gyro_beam._operating_point.stability import with_stability
from gyro_beam._operating_point.steady_field import INPUT, OUTPUT, SteadyField

__all__ = [
    "INPUT",
    "OUTPUT",
    "OperatingPoint",
    "SteadyField",
    "beam_warnings",
    "field_figures",
    "figures_of",
    "spent_beam",
    "steepness_warnings",
    "with_stability",
]
