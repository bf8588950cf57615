"""A first cavity for a wanted frequency, by the rules of Nowak and Dumbrajs (2021).

The rules (docs/theory/cavity.md) give a cavity near the target. The spec that is written round it
holds an optimizer, which finds the exact dimensions when the user runs it. Units are SI.
"""

import itertools
import math

import attrs

import gyro
from gyro.kinds import Number, Quantity
from gyro.units import format_quantity, parse_quantity
from gyro_cavity._diagnostics import working_mode
from gyro_cavity.tangent_wall import TangentWallCavity
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.resonance import Resonance, resonances

_FREQUENCY = Quantity("Hz", at_least=1e9, at_most=1e13)
_Q = Number(at_least=100, at_most=1e6)
# The proportions of the paper's cavity.
_INPUT_ANGLE, _OUTPUT_ANGLE = 2.3, 3.0  # degrees
_MIDSECTION, _SHORTEST_TAPER = 6.0, 2.4  # wavelengths
# The least lengths for a high-order mode, in units of the Airy length; empirical.
_MIDSECTION_AIRY_LENGTHS, _TAPER_AIRY_LENGTHS = 4, 4.5
# How close to the wanted Q the midsection is sized. The spec's optimizer does the rest.
_Q_TOLERANCE, _MAX_RESIZINGS = 0.02, 40

_TEMPLATE = """\
# A {mode} cavity for {frequency}, laid out by the rules of Nowak and Dumbrajs (2021).
# As drawn below, it resonates at {start_frequency} with a diffractive Q of {start_q:.0f}.
# `gyro run` then finds the dimensions that meet the target.
name: {mode} cavity for {frequency}
geometry:
  type: tangent-wall-cavity
  # The radius at which {mode} is cut off at {frequency}. The cavity resonates just above its
  # cutoff, so do not round this: 0.1 % of radius is 0.1 % of frequency.
  radius: {radius}
  # Input taper, midsection, output taper. The midsection is {wavelengths:.3g} wavelengths; Q grows
  # about as its length cubed. The field dies away within the input taper.
  lengths: [{lengths}]
  # Gentle slopes, up to about 6 deg, keep the wave in one mode.
  angles: [{input_angle} deg, 0 deg, {output_angle} deg]
  # Ideal copper. A hot, machined wall has a half to a quarter of this.
  conductivity: 5.8e7 S/m
modes: {mode}
solver:
  type: cold-cavity
# To solve the cavity just as it is drawn, delete all that follows.
objective:
  target:
{targets}
optimizer:
  type: simplex
  keep: 1
  vary:
{varied}
"""


def _mm(length: float, digits: int = 4) -> str:
    return format_quantity(length, "m", "mm", digits)


def _cavity_by_rules(mode: Mode, frequency: float) -> TangentWallCavity:
    wavelength = SPEED_OF_LIGHT / frequency
    radius = mode.root * wavelength / (2 * math.pi)
    # Near cutoff in a taper, the field is an Airy function of z over this length, Eq. (C15).
    angle = math.radians(_INPUT_ANGLE)
    airy_length = (radius * wavelength**2 / (8 * math.pi**2 * angle)) ** (1 / 3)
    midsection = max(_MIDSECTION * wavelength, _MIDSECTION_AIRY_LENGTHS * airy_length)
    taper = max(_SHORTEST_TAPER * wavelength, _TAPER_AIRY_LENGTHS * airy_length)
    return TangentWallCavity(
        radius=radius,
        lengths=(taper, midsection, taper),
        angles=(math.radians(_INPUT_ANGLE), 0.0, math.radians(_OUTPUT_ANGLE)),
    )


def _with_midsection(cavity: TangentWallCavity, length: float) -> TangentWallCavity:
    return attrs.evolve(cavity, lengths=(cavity.lengths[0], length, cavity.lengths[2]))


def _as_written(cavity: TangentWallCavity) -> TangentWallCavity:
    """Return the cavity with its dimensions rounded as the spec prints them."""
    lengths = tuple(parse_quantity(_mm(length), "m") for length in cavity.lengths)
    return attrs.evolve(cavity, radius=parse_quantity(_mm(cavity.radius, 6), "m"), lengths=lengths)


def _resonance(cavity: TangentWallCavity, modes: CircularModes) -> Resonance:
    index = modes.axial_index or 1
    found = next(itertools.islice(resonances(cavity, modes.main), index - 1, None), None)
    if found is None:
        raise gyro.InputError(
            f"a cavity of this form is too short to trap {modes.content} at so low a Q; ask for a "
            "higher one"
        )
    return found


def _sized_for_q(
    cavity: TangentWallCavity, modes: CircularModes, q_diffractive: float
) -> TangentWallCavity:
    """Return the cavity with a midsection that gives about this Q, which grows as its cube."""
    for _ in range(_MAX_RESIZINGS):
        ratio = q_diffractive / _resonance(cavity, modes).q_diffractive
        if abs(ratio - 1) < _Q_TOLERANCE:
            break
        cavity = _with_midsection(cavity, cavity.lengths[1] * ratio ** (1 / 3))
    return cavity


def _checked(name: str, kind: Quantity, value: float) -> float:
    try:
        return kind.convert(value)
    except gyro.InputError as error:
        raise gyro.InputError(f"the {name} {error}") from None


def starting_spec(frequency: float, mode: str, q_diffractive: float | None = None) -> str:
    """Return a commented spec that designs a cavity for a frequency in Hz, and a Q if given."""
    frequency = _checked("frequency", _FREQUENCY, frequency)
    try:
        modes = CircularModes(content=mode)  # type: ignore[arg-type]
    except gyro.InputError as error:  # without the name of the key, which the user did not write
        raise gyro.InputError(error.faults[0].message) from None
    if doubt := modes.file_reading:  # a new spec is not to start with an alarm
        raise gyro.InputError(doubt.guesses[0])
    cavity = _cavity_by_rules(working_mode(modes), frequency)
    # Each half-wave of a higher axial mode gets the length that the first has.
    cavity = _with_midsection(cavity, cavity.lengths[1] * (modes.axial_index or 1))
    shown_frequency = format_quantity(frequency, "Hz", digits=10)
    targets, midsection_range = [f"frequency: {shown_frequency}"], []
    if q_diffractive is not None:
        cavity = _sized_for_q(cavity, modes, _checked("Q", _Q, q_diffractive))
        targets.append(f"q_diffractive: {q_diffractive:.10g}")
        low, high = (_mm(factor * cavity.lengths[1], 3) for factor in (0.85, 1.15))
        midsection_range = [f"geometry.lengths[1]: [{low}, {high}]"]
    start = _resonance(cavity, modes)
    # The cavity resonates above the target, so it must widen. Allow three times the share needed.
    widest = cavity.radius * (1.001 + 3 * (start.frequency / frequency - 1))
    radius_range = f"geometry.radius: [{_mm(0.999 * cavity.radius, 6)}, {_mm(widest, 6)}]"
    start = _resonance(_as_written(cavity), modes)
    return _TEMPLATE.format(
        mode=modes.content,
        frequency=shown_frequency,
        start_frequency=format_quantity(start.frequency, "Hz"),
        start_q=start.q_diffractive,
        radius=_mm(cavity.radius, 6),
        wavelengths=cavity.lengths[1] * frequency / SPEED_OF_LIGHT,
        lengths=", ".join(_mm(length) for length in cavity.lengths),
        input_angle=f"{_INPUT_ANGLE:g}",
        output_angle=f"{_OUTPUT_ANGLE:g}",
        targets="\n".join(f"    {line}" for line in targets),
        varied="\n".join(f"    {line}" for line in (radius_range, *midsection_range)),
    )
