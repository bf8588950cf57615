"""From a batch of designs to its metrics, errors and warnings.

- `validity`: the range of the model: the designs that it refuses, and those that it warns about.
- `quadrature`: the error control of the sum over a Gaussian beam's plane waves.
- `metrics`: runs the checks and the physics, and collects the results row by row.
- `in_line`: the heat and stress of a window in an output line.
"""

from gyro_window._evaluation.in_line import line_loads
from gyro_window._evaluation.metrics import evaluate
from gyro_window._evaluation.quadrature import with_converged_quadrature, with_wide_band_quadrature
from gyro_window._evaluation.validity import (
    MAX_MODES,
    check_heat_and_stress_inputs,
    common_warnings,
    row_errors,
    too_many_ripples,
)

__all__ = [
    "MAX_MODES",
    "check_heat_and_stress_inputs",
    "common_warnings",
    "evaluate",
    "line_loads",
    "row_errors",
    "too_many_ripples",
    "with_converged_quadrature",
    "with_wide_band_quadrature",
]
