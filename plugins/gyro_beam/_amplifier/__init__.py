"""A travelling-wave amplifier: a beam in a wall that is driven at its input.

The equations and the method are in docs/theory/amplifier.md. From the bottom up:

- `driven_circuit`: the self-consistent field at one drive, on one grid.
- `small_signal`: the gain at vanishing drive, refined, and its curve over a band.
- `transfer_curve`: the output against the drive, up to saturation.
- `self_excitation`: the currents at which the tube oscillates without drive.
- `amplification`: the metrics and the warnings of the `amplifier` solver.
- `figures`: its plots.
"""

from gyro_beam._amplifier.amplification import Amplification, field_over_synchronous
from gyro_beam._amplifier.driven_circuit import decibels
from gyro_beam._amplifier.figures import figures_of
from gyro_beam._amplifier.self_excitation import SelfExcitation
from gyro_beam._amplifier.small_signal import GainCurve, cold_loss, gain_curve

__all__ = [
    "Amplification",
    "GainCurve",
    "SelfExcitation",
    "cold_loss",
    "decibels",
    "field_over_synchronous",
    "figures_of",
    "gain_curve",
]
