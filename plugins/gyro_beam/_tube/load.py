"""What lies beyond the wall's last point, and returns a part of each outgoing wave to the cavity.

A load is described by its reflection coefficient Γ = V⁻/V⁺, the ratio of the returning and the
outgoing transverse electric field at that point. Fields vary as exp(jωt), and units are SI.
"""

import cmath
import contextlib
import math
from collections.abc import Iterator

import attrs
import numpy as np

import gyro
from gyro.kinds import Either, Number, Part, Quantity, Record
from gyro.numerics import Array, ComplexArray
from gyro.units import format_quantity
from gyro_waveguide import Mode, Reflector, Wall

_MAX_DELAY = 1e-6  # a mismatch 150 m away, beyond any transmission line
_SAME_RADIUS = 1e-4  # two radii within this share of each other are one
# A line's delay comes from its reflection at pairs of frequencies so far apart, which tell delays
# of up to 170 ns apart. Three pairs are summed, in case the line is matched at one of them.
_PAIR_SPACING = 3e6
_PAIR_OFFSETS = np.array([-50e6, 0, 50e6])
# A line's reflection is interpolated between samples, so many to each turn of its phase, and no
# nearer or further apart than these frequencies. Chosen for an error of about 1e-3 of it.
_SAMPLES_PER_TURN = 16
_SAMPLE_SPACINGS = (5e6, 50e6)
# It is sampled within this share of the cold frequency, and no nearer to the cutoff than this.
_SAMPLED_BAND = 0.01
_CUTOFF_MARGIN = 1e-3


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


# The kind of a solver's key `load`, and what such a key holds: a mismatch, or a line.
LOAD = Either(Record(Mismatch), Part(gyro.Geometry))
Load = Mismatch | gyro.Geometry


@attrs.frozen(kw_only=True, eq=False)
class Reflection:
    """A load's `coefficient` Γ for one mode at one `frequency`, and its round-trip `delay`."""

    mode: Mode
    coefficient: complex
    delay: float
    frequency: float

    @property
    def standing_wave_ratio(self) -> float:
        """About the largest factor by which the load changes a cavity's diffractive Q."""
        return (1 + abs(self.coefficient)) / (1 - abs(self.coefficient))

    def _delay_factor(self, frequency: complex) -> complex:
        return cmath.exp(-2j * math.pi * (frequency - self.frequency) * self.delay)

    def at(self, frequency: complex) -> complex:
        """Return Γ at a nearby frequency, which is complex for a field that grows or decays."""
        return self.coefficient * self._delay_factor(frequency)

    def error_at(self, frequency: float) -> float:
        """Return by how much `at` misses the load's own Γ."""
        return 0.0


@attrs.frozen(kw_only=True, eq=False)
class _LineReflection(Reflection):
    """A line's Γ, whose size varies too. It is sampled on demand, at evenly spaced frequencies.

    With the delay taken out, Γ varies slowly, and a cubic Hermite spline joins the samples.
    """

    line: Reflector
    _samples: dict[int, complex] = attrs.Factory(dict)

    @property
    def _spacing(self) -> float:
        closest, furthest = _SAMPLE_SPACINGS
        return max(1 / max(_SAMPLES_PER_TURN * self.delay, 1 / furthest), closest)

    def _sample(self, index: int) -> complex:
        """Return Γ without its delay. Beyond the band it is constant."""
        cutoff = self.mode.cutoff_frequency(self.line.input_radius)
        lowest = max((1 - _SAMPLED_BAND) * self.frequency, (1 + _CUTOFF_MARGIN) * cutoff)
        highest = (1 + _SAMPLED_BAND) * self.frequency
        first, last = (int((end - self.frequency) / self._spacing) for end in (lowest, highest))
        index = min(max(index, first), last)
        if index not in self._samples:
            frequency = self.frequency + index * self._spacing
            (exact,) = _reflections(self.line, self.mode, np.array([frequency]))
            self._samples[index] = exact / self._delay_factor(frequency)
        return self._samples[index]

    def at(self, frequency: complex) -> complex:
        position = (frequency - self.frequency) / self._spacing
        index, t = divmod(position.real, 1)
        before, start, end, after = (self._sample(int(index) + step) for step in range(-1, 3))
        linear = (end - before) / 2
        quadratic = before - 2.5 * start + 2 * end - after / 2
        cubic = (after - before) / 2 + 1.5 * (start - end)
        value = start + t * (linear + t * (quadratic + t * cubic))
        slope = linear + t * (2 * quadratic + 3 * t * cubic)
        # Off the real axis only the first order is kept: the higher ones would magnify the noise.
        return (value + 1j * position.imag * slope) * self._delay_factor(frequency)

    def error_at(self, frequency: float) -> float:
        (exact,) = _reflections(self.line, self.mode, np.array([frequency]))
        return float(abs(self.at(frequency) - exact))


@contextlib.contextmanager
def _blaming_the_load() -> Iterator[None]:
    """Move a line's refusals, which name the keys of a solver of its own, to the key `load`."""
    try:
        yield
    except gyro.InputError as error:
        raise gyro.InputError(error.faults[0].message, "solver.load") from None


def _line(load: gyro.Geometry) -> Reflector:
    with _blaming_the_load():
        line: Reflector | None = load.provide(Reflector)
        if line is None or not line.input_radius:
            raise gyro.InputError(
                f"a {load.type_name} is no load by itself. Write it as {{type: line, parts: "
                "[...]}, or give {reflected, phase, delay}"
            )
    return line


def _reflections(line: Reflector, mode: Mode, frequencies: Array) -> ComplexArray:
    with _blaming_the_load():
        return line.reflection(mode, frequencies)


def check_load(load: Load | None) -> None:
    """Refuse a geometry that cannot be a load. A solver calls this in its `check`."""
    if isinstance(load, gyro.Geometry):
        _line(load)


def load_warnings(load: Load | None, wall: Wall) -> list[str]:
    """Return a line's own warnings, and one if it does not begin at the wall's last radius."""
    if not isinstance(load, gyro.Geometry):
        return []
    line = _line(load)
    warnings = list(getattr(line, "warnings", ()))
    if not math.isclose(line.input_radius, wall.output_radius, rel_tol=_SAME_RADIUS):
        warnings.append(
            gyro.Alarm(
                f"The wall ends at a radius of {format_quantity(wall.output_radius, 'm')}, and the "
                f"load begins at {format_quantity(line.input_radius, 'm')}. The step between them "
                "is not modelled, so the reflection may be wrong: match the radii, or begin the "
                "load with a taper."
            )
        )
    return warnings


def load_reflection(load: Load, mode: Mode, frequency: float, cold_frequency: float) -> Reflection:
    """Return how a load reflects a mode near a frequency.

    `cold_frequency` is ω_0/2π: the working mode's cold resonance without the load.
    """
    if isinstance(load, Mismatch):
        phase = load.phase - 2 * math.pi * (frequency - cold_frequency) * load.delay
        coefficient = cmath.rect(math.sqrt(load.reflected), phase)
        return Reflection(mode=mode, coefficient=coefficient, delay=load.delay, frequency=frequency)
    line, lower = _line(load), frequency + _PAIR_OFFSETS
    below, above = _reflections(line, mode, np.array([lower, lower + _PAIR_SPACING]))
    delay = -cmath.phase(np.vdot(below, above)) / (2 * math.pi * _PAIR_SPACING)
    return _LineReflection(
        mode=mode,
        coefficient=complex(below[_PAIR_OFFSETS == 0][0]),
        delay=max(delay, 0.0),
        frequency=frequency,
        line=line,
    )
