"""What a user is told about a cavity, besides its metrics.

validity   what the one-mode model refuses, and where it warns
units      slips of units
plots      the field along the wall and across the guide
"""

from gyro_cavity._diagnostics.plots import axial_plots, conversion_plots, pattern_plots
from gyro_cavity._diagnostics.units import check_units, trial_frequency_warnings, unit_warnings
from gyro_cavity._diagnostics.validity import (
    check_smoothed,
    end_warnings,
    loss_warnings,
    second_cavity_warnings,
    steepness_warnings,
    working_mode,
)

__all__ = [
    "axial_plots",
    "check_smoothed",
    "check_units",
    "conversion_plots",
    "end_warnings",
    "loss_warnings",
    "pattern_plots",
    "second_cavity_warnings",
    "steepness_warnings",
    "trial_frequency_warnings",
    "unit_warnings",
    "working_mode",
]
