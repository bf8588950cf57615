"""What the taper solvers refuse, before any work is done, and the slips of units behind it."""

import math
from collections.abc import Iterator, Sequence

import gyro
from gyro.units import format_quantity
from gyro_taper._scattering import BAND_BUDGET_FACTOR, ScatteringProblem, expected_solves
from gyro_waveguide import CircularModes
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.geometry import Component
from gyro_waveguide.unit_slips import blaming_slip

# In wavelengths. A larger guide is most likely a mistake in the units.
_MAX_LENGTH, _MAX_RADIUS = 100_000, 200
# In metres: a round figure, several times the length of the longest taper in a gyrotron.
_MAX_TAPER_LENGTH = 5.0


def check_incident_modes(
    modes: CircularModes, radius: float, frequency: float, bandwidth: float
) -> None:
    """Refuse an incident mode that is cut off at the input, anywhere in the band.

    Of a wave that an earlier stage made, only the main mode must propagate.
    """
    lowest = frequency - bandwidth / 2
    for mode in modes.amplitudes if modes.source_radius is None else [modes.main]:
        mode.require_propagating(radius, frequency)
        if lowest <= (cutoff := mode.cutoff_frequency(radius)):
            raise gyro.InputError(
                f"{mode} is cut off at the input below {format_quantity(cutoff, 'Hz')}, which is "
                f"inside the band. Keep the bandwidth under "
                f"{format_quantity(2 * (frequency - cutoff), 'Hz')}, or widen the input",
                "solver.bandwidth",
            )


def check_extent(chain: Sequence[Component], frequency: float) -> None:
    """Refuse a guide that is absurdly many wavelengths long or wide."""
    wavelength = SPEED_OF_LIGHT / frequency
    radius = max(max(component.start_radius, component.end_radius) for component in chain)
    for what, size, limit in (
        ("length", chain[-1].end - chain[0].start, _MAX_LENGTH),
        ("radius", radius, _MAX_RADIUS),
    ):
        if size / wavelength > limit:
            raise gyro.InputError(
                f"the guide's {what} is {size / wavelength:.3g} wavelengths, over the limit of "
                f"{limit}. Check the units of the frequency and of the dimensions",
                "solver.frequency",
            )


def check_effort(problem: ScatteringProblem, with_reflection: bool) -> None:
    """Refuse a design whose first answer with an error estimate would take too long."""
    seconds, budget = problem.cost(problem.first_level), problem.method.budget
    if math.isinf(seconds):
        raise gyro.InputError(
            f"{problem.method.name} would need more modes than its limit of 1000 for this guide. "
            "Check the radii and the frequency; a step between very unequal radii needs the most",
            "geometry",
        )
    if seconds > 2 * budget:
        faster = ", or use solymar" * (problem.method.name != "solymar")
        raise gyro.InputError(
            f"{problem.method.name} would take about {seconds:.0f} s on this wall, over its limit "
            f"of {2 * budget:.0f} s. Use a shorter wall, with fewer points or steps{faster}",
            "geometry",
        )
    if problem.has_band:
        seconds *= expected_solves(problem, with_reflection)
        if seconds > BAND_BUDGET_FACTOR * budget:
            raise gyro.InputError(
                f"searching this band would take about {seconds:.0f} s, over the limit of "
                f"{BAND_BUDGET_FACTOR * budget:.0f} s. Narrow it, or sweep solver.frequency",
                "solver.bandwidth",
            )


def with_slip(
    error: gyro.InputError,
    chain: Sequence[Component],
    modes: CircularModes,
    frequency: float,
    bandwidth: float,
) -> gyro.InputError:
    """Return a refusal, led by the slip of units that is its likely cause."""
    # A chain's components do not know their keys, so a slip is placed at the whole geometry.
    longest = max(component.length for component in chain)
    widest = max(component.end_radius for component in chain)
    for radius, fed_radius in ((chain[0].start_radius, modes.source_radius), (widest, None)):
        blamed = blaming_slip(
            error,
            frequency=frequency,
            bandwidth=bandwidth,
            radii={"geometry": radius},
            too_long={"geometry": longest} if longest > _MAX_TAPER_LENGTH else {},
            fed_radius=fed_radius,
        )
        if blamed is not error:
            return blamed
    return error


def length_warnings(chain: Sequence[Component]) -> Iterator[str]:
    """Warn of a taper whose length is likely in metres for millimetres: it would seem perfect."""
    length = sum(each.length for each in chain if each.start_radius != each.end_radius)
    if length > _MAX_TAPER_LENGTH:
        yield gyro.Alarm(
            f"The radius changes over {format_quantity(length, 'm')} of the guide, which looks "
            "like a slip of units; is m written for mm?"
        )
