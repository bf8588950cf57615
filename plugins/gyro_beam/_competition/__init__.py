"""Which mode starts first, from the linear and the nonlinear theory together.

- `tube_thresholds.py`: the thresholds of any tube, with or without a cold resonance.
- `competition.py`: sets the working mode beside the search for its rivals.
- `axial_thresholds.py`: the thresholds of the working mode's own axial modes.
- `axial_choice.py`: chooses the axial mode that a solver drives, and warns about that choice.
- `backward_waves.py`: the first two thresholds of an oscillator that has no cold resonance.
- `nearest_rivals.py`: the table of rivals that `start-current` reports, and its warnings.
- `start_current_plot.py`: its plot of the start currents against magnetic field or voltage.

The method is described in docs/theory/small-signal.md.
"""

from gyro_beam._competition.axial_choice import (
    AxialModes,
    EarlierStart,
    distance_warnings,
    earlier_start,
)
from gyro_beam._competition.backward_waves import BackwardWaves, starts_as_backward_wave
from gyro_beam._competition.competition import Competition
from gyro_beam._competition.nearest_rivals import NearestRivals
from gyro_beam._competition.start_current_plot import PlotRange, start_current_plot
from gyro_beam._competition.tube_thresholds import TubeThresholds

__all__ = [
    "AxialModes",
    "BackwardWaves",
    "Competition",
    "EarlierStart",
    "NearestRivals",
    "PlotRange",
    "TubeThresholds",
    "distance_warnings",
    "earlier_start",
    "start_current_plot",
    "starts_as_backward_wave",
]
