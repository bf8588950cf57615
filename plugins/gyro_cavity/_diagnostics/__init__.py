"""What a user is told about a cavity, besides its metrics.

validity   what the one-mode model refuses, and where it warns
plots      the field along the wall and across the guide
"""

from gyro_cavity._diagnostics.plots import axial_plots, conversion_plots, pattern_plots
from gyro_cavity._diagnostics.validity import (
    end_warnings,
    loss_warnings,
    second_cavity_warnings,
    steepness_warnings,
    working_mode,
)

__all__ = [
    "axial_plots",
    "conversion_plots",
    "end_warnings",
    "loss_warnings",
    "pattern_plots",
    "second_cavity_warnings",
    "steepness_warnings",
    "working_mode",
]
