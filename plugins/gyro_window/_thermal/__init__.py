"""The thermal and mechanical loads on a window's disks.

- `conduction`: the steady heat equation in a layered round plate, by a Fourier-Bessel series.
- `heating`: the source of that equation, from the |E|² of the modes or of the beam.
- `temperature`: which layers conduct to each other and to the coolant, and their hottest points.
- `stress`: the bending stress under a difference in pressure.

The equations are in docs/theory/window.md.
"""

from gyro_window._thermal.heating import MAX_HEATING_MODES, heating_modes
from gyro_window._thermal.stress import MAX_THICKNESS_OVER_RADIUS, aspect_ratios, bending_stress
from gyro_window._thermal.temperature import (
    MAX_HEATING_ROOT,
    MAX_SERIES_TERMS,
    find_plates,
    peak_temperature_rise,
    series_terms,
    temperature_fields,
)

__all__ = [
    "MAX_HEATING_MODES",
    "MAX_HEATING_ROOT",
    "MAX_SERIES_TERMS",
    "MAX_THICKNESS_OVER_RADIUS",
    "aspect_ratios",
    "bending_stress",
    "find_plates",
    "heating_modes",
    "peak_temperature_rise",
    "series_terms",
    "temperature_fields",
]
