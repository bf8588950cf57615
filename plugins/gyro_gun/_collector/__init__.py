"""The spent beam in a collector with one depressed stage.

layout        the wall, its gap, the magnet and the beam's field line
reflection    which electrons a depression turns back, with the beam's charge
landing       the orbits of the rest, and the load on the wall
account       the metrics, the powers and the warnings
figures       the report's drawings, and the DXF file
"""

from gyro_gun._collector.account import NO_DEPRESSION_CURE, metrics_of, power_sinks, warnings_of
from gyro_gun._collector.figures import collector_drawing, collector_figures, collector_sketch
from gyro_gun._collector.landing import Landing, landings
from gyro_gun._collector.layout import Layout
from gyro_gun._collector.reflection import Reflection

__all__ = [
    "NO_DEPRESSION_CURE",
    "Landing",
    "Layout",
    "Reflection",
    "collector_drawing",
    "collector_figures",
    "collector_sketch",
    "landings",
    "metrics_of",
    "power_sinks",
    "warnings_of",
]
