"""What follows from a steady state: powers, the spent beam, warnings and plots.

- `steady_field`: the powers, the wall load and the output wave of a solved field.
- `spent_beam`: the electrons that leave, for a later stage.
- `excitation`: the stable states, and whether the tube reaches the strongest by itself.
- `operating_point`: the metrics and the warnings of the `kedr` solver.
- `figures`: its plots.
"""

from gyro_beam._operating_point.figures import figures_of
from gyro_beam._operating_point.operating_point import OperatingPoint
from gyro_beam._operating_point.stability import with_stability

__all__ = ["OperatingPoint", "figures_of", "with_stability"]
