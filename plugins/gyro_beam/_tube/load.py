"""What lies beyond the wall's last point, and returns a part of each outgoing wave to the cavity.

A load is described by its reflection coefficient Γ = V⁻/V⁺, the ratio of the returning and the
outgoing transverse electric field at that point. Fields vary as exp(jωt), and units are SI.
"""

import cmath
import math

import attrs

import gyro
from gyro.kinds import Number, Quantity, Record
from gyro_waveguide import Mode

_MAX_DELAY = 1e-6  # a mismatch 150 m away, beyond any transmission line


@attrs.frozen(kw_only=True)
class Mismatch:
    """One reflection, of the same size for every mode and frequency, at some distance."""

    reflected: float = gyro.key(Number(at_least=0, below=1), "The share of the power that returns.")
    phase: float = gyro.key(
        Quantity("rad"),
        "The phase of the returning electric field against the outgoing one, at the wall's last "
        "point and at the working mode's cold resonance without the load.",
        default=0.0,
    )
    delay: float = gyro.key(
        Quantity("s", at_least=0, at_most=_MAX_DELAY),
        "The time of the round trip to the reflection and back.",
        default=0.0,
    )


# The kind of a solver's key `load`, and what such a key holds.
LOAD = Record(Mismatch)
Load = Mismatch


@attrs.frozen(kw_only=True)
class Reflection:
    """A load's `coefficient` Γ for one mode at one `frequency`, and its round-trip `delay`."""

    coefficient: complex
    delay: float
    frequency: float

    def at(self, frequency: complex) -> complex:
        """Return Γ at a nearby frequency, which is complex for a field that grows or decays."""
        turns = (frequency - self.frequency) * self.delay
        return self.coefficient * cmath.exp(-2j * math.pi * turns)


def load_reflection(load: Load, mode: Mode, frequency: float, cold_frequency: float) -> Reflection:
    """Return how a load reflects a mode near a frequency.

    `cold_frequency` is ω_0/2π: the working mode's cold resonance without the load.
    """
    at_resonance = Reflection(
        coefficient=cmath.rect(math.sqrt(load.reflected), load.phase),
        delay=load.delay,
        frequency=cold_frequency,
    )
    return Reflection(coefficient=at_resonance.at(frequency), delay=load.delay, frequency=frequency)
