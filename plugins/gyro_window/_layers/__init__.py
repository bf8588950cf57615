"""What a window is made of.

- `materials`: the table of nominal material values, each with its source.
- `layer`: a layer as a spec gives it (`Layer`), the same with every value filled in (`Disk`), and
  what the solver asks of a geometry (`Stack`).
- `drawing`: the section through a stack, and the table of its material values.
"""

from gyro_window._layers.drawing import face_positions, stack_figures, stack_sketch
from gyro_window._layers.layer import (
    ELECTRICAL_PROPERTIES,
    GAS_PERMITTIVITY,
    PROPERTIES,
    Disk,
    Layer,
    Stack,
    material_notes,
    thickness_alarm,
)

__all__ = [
    "ELECTRICAL_PROPERTIES",
    "GAS_PERMITTIVITY",
    "PROPERTIES",
    "Disk",
    "Layer",
    "Stack",
    "face_positions",
    "material_notes",
    "stack_figures",
    "stack_sketch",
    "thickness_alarm",
]
