"""What the taper solvers refuse, before any work is done."""

import math
from collections.abc import Sequence

import gyro
from gyro.units import format_quantity
from gyro_taper.band import BAND_BUDGETS, expected_solves
from gyro_taper.problem import WAVENUMBER_PER_HZ, Problem
from gyro_waveguide import CircularModes
from gyro_waveguide.geometry import Piece

MOST_WAVELENGTHS = 100_000
MOST_RADIUS_WAVELENGTHS = 200


def check_feed(modes: CircularModes, radius: float, frequency: float, bandwidth: float) -> None:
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


def check_extent(route: Sequence[Piece], frequency: float) -> None:
    """Refuse a guide that is absurdly many wavelengths long or wide."""
    per_metre = frequency * WAVENUMBER_PER_HZ / (2 * math.pi)
    radius = max(max(piece.start_radius, piece.end_radius) for piece in route)
    for what, size, limit in (
        ("length", route[-1].end - route[0].start, MOST_WAVELENGTHS),
        ("radius", radius, MOST_RADIUS_WAVELENGTHS),
    ):
        if size * per_metre > limit:
            raise gyro.InputError(
                f"the guide's {what} is {size * per_metre:.3g} wavelengths, over the limit of "
                f"{limit}. Check the units of the frequency and of the dimensions",
                "solver.frequency",
            )


def check_effort(problem: Problem, with_reflection: bool) -> None:
    """Refuse a design whose first trustworthy answer would take too long."""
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
    if problem.band[1] > problem.band[0]:
        seconds *= expected_solves(problem, with_reflection)
        if seconds > BAND_BUDGETS * budget:
            raise gyro.InputError(
                f"searching this band would take about {seconds:.0f} s, over the limit of "
                f"{BAND_BUDGETS * budget:.0f} s. Narrow it, or sweep solver.frequency",
                "solver.bandwidth",
            )
