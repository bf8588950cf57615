"""Slips of units, which would otherwise be taken for faults of the cavity's design."""

import gyro
from gyro.units import format_quantity
from gyro_waveguide import Mode, Wall
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.resonance import Resonance

# In Hz. Gyrotrons lie well within these, and a slip by a factor of 1000 takes most of them outside.
_LOWEST_FREQUENCY, _HIGHEST_FREQUENCY = 1e9, 5e12
_SHORTEST_WALL = 0.5  # in cutoff wavelengths: less than the shortest closed cavity that is usual
_FAR_FROM_CUTOFF = 1.8  # as a ratio of frequencies: a little under the 2 of a diameter or harmonic


def _hertz(frequency: float) -> str:
    return format_quantity(frequency, "Hz", digits=4)


def _cutoff_range(wall: Wall, mode: Mode) -> tuple[float, float]:
    radii = [wall.input_radius, *(section.end_radius for section in wall.sections)]
    return mode.cutoff_frequency(max(radii)), mode.cutoff_frequency(min(radii))


def check_units(wall: Wall, mode: Mode) -> None:
    """For a wall that has no resonance: say so if it is too short to hold one."""
    length = wall.sections[-1].end - wall.sections[0].start
    lowest_cutoff, _ = _cutoff_range(wall, mode)
    wavelength = SPEED_OF_LIGHT / lowest_cutoff
    if length < _SHORTEST_WALL * wavelength:
        raise gyro.SolverError(
            f"the wall has no resonance of {mode}: it is only {format_quantity(length, 'm')} long, "
            f"and the mode's cutoff wavelength in it is {format_quantity(wavelength, 'm')}. Check "
            "the units of its lengths and radii"
        )


def unit_warnings(wall: Wall, resonance: Resonance) -> list[str]:
    """Warn of a resonance so far from any gyrotron's that the wall may be in the wrong unit."""
    if _LOWEST_FREQUENCY < resonance.frequency < _HIGHEST_FREQUENCY:
        return []
    radius = format_quantity(float(wall.radius_at(resonance.peak_z)), "m")
    return [
        gyro.Alarm(
            f"The cavity's radius is {radius}, so {resonance.mode} resonates at "
            f"{_hertz(resonance.frequency)}, far from any gyrotron. Check the wall's units."
        )
    ]


def trial_frequency_warnings(wall: Wall, mode: Mode, frequency: float) -> list[str]:
    """Warn of a trial frequency far from the mode's cutoff everywhere along the wall."""
    lowest, highest = _cutoff_range(wall, mode)
    if lowest / _FAR_FROM_CUTOFF < frequency < highest * _FAR_FROM_CUTOFF:
        return []
    return [
        gyro.Alarm(
            f"The trial frequency is far from the cutoff of {mode}, which runs from "
            f"{_hertz(lowest)} to {_hertz(highest)} along the wall. Check the units of the "
            "frequency and of the wall, and that its radii are not diameters."
        )
    ]
