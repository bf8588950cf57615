"""What the results folder shows of a solved window.

- `plots`: the VSWR over frequency, the loss in each layer, the field and the temperature.
- `s_matrix`: the Touchstone file.
"""

from gyro_window._figures.plots import solution_figures
from gyro_window._figures.s_matrix import s_matrix_file

__all__ = ["s_matrix_file", "solution_figures"]
