"""Naming a slip of units, such as MHz for GHz, m for mm, or a diameter for a radius.

A slip shows first as a cutoff, or as too much work, and the cure for that points the wrong way.
These functions put the likely slip in front. They never refuse a design themselves. Units are SI.
"""

import math
from collections.abc import Iterator, Mapping

import gyro
from gyro.units import format_quantity

__all__ = ["blaming_slip", "step_warning"]

# Round figures that enclose every gyrotron's frequency, and the radius of any of its guides.
_FREQUENCIES = (1e9, 5e12)
_RADII = (1e-4, 1.0)
# Two radii are in the ratio of a slip if they are so to within this.
_RATIO_TOLERANCE = 0.01


def blaming_slip(
    error: gyro.InputError,
    *,
    frequency: float,
    bandwidth: float | None,
    radii: Mapping[str, float],
    too_long: Mapping[str, float],
    fed_radius: float | None = None,
) -> gyro.InputError:
    """Return a refusal that begins with the likely slip, or the same one if there is none.

    `radii` and `too_long` map spec paths to radii, and to lengths that the caller finds absurd.
    `fed_radius` is that of the stage before, which the first of `radii` should equal.
    """
    for path, slip in _slips(frequency, bandwidth or 0.0, radii, too_long, fed_radius):
        return gyro.InputError(f"{slip} As written, {error.faults[0].message}", path)
    return error


def step_warning(warning: str, before: float, after: float) -> str:
    """Return the warning of a step in radius, as an alarm if the two radii betray a slip."""
    slip = _slip_between(before, after)
    return gyro.Alarm(f"{warning} {slip}") if slip else warning


def _slips(
    frequency: float,
    bandwidth: float,
    radii: Mapping[str, float],
    too_long: Mapping[str, float],
    fed_radius: float | None,
) -> Iterator[tuple[str, str]]:
    """Yield the path and the description of each value that is a power of 1000 out."""
    if meant := _rescaled(frequency, *_FREQUENCIES):
        yield "solver.frequency", _did_you_mean(frequency, meant, "Hz")
    for path, radius in radii.items():
        if meant := _rescaled(radius, *_RADII):
            yield path, _did_you_mean(radius, meant, "m")
    for path, length in too_long.items():
        yield path, _did_you_mean(length, length / 1000, "m")
    if bandwidth > frequency > bandwidth / 1000:
        yield "solver.bandwidth", _did_you_mean(bandwidth, bandwidth / 1000, "Hz")
    for path, radius in list(radii.items())[:1]:
        if fed_radius and (slip := _slip_between(fed_radius, radius)):
            yield (
                path,
                f"the wave comes from a radius of {format_quantity(fed_radius, 'm')}. {slip}",
            )


def _rescaled(value: float, low: float, high: float) -> float | None:
    """Return a value outside a range, times the nearest power of 1000 that brings it inside."""
    if low <= value <= high:
        return None
    steps = math.ceil(math.log10(low / value if value < low else value / high) / 3)
    return value * 1000.0 ** (steps if value < low else -steps)


def _did_you_mean(written: float, meant: float, unit: str) -> str:
    return (
        f"{format_quantity(written, unit)} looks like a slip of units; did you mean "
        f"{format_quantity(meant, unit)}?"
    )


def _slip_between(one: float, other: float) -> str:
    ratio = max(one, other) / min(one, other)
    if math.isclose(ratio, 2, rel_tol=_RATIO_TOLERANCE):
        return "One radius is twice the other: is a diameter given as a radius, or the reverse?"
    if math.isclose(ratio, 1000, rel_tol=_RATIO_TOLERANCE):
        return "One radius is 1000 times the other: is m written for mm?"
    return ""
