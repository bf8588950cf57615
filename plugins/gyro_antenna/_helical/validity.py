"""Where a launcher leaves the range of the models (docs/launcher.md#limits)."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

import gyro
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_antenna._helical.layout import Layout, MirrorLine
from gyro_antenna._radiation import length_text

NOT_MEASURED = gyro.Note(
    "No measured launcher has been reproduced with this model, and a built one falls short of "
    "such figures: Tax et al. measured a Gaussian content of 95.8 % for TE22,6."
)
# Against a full solution of Maxwell's equations, the bounces hold up to this beam angle, and for
# ripples whose wavenumber is under this share of the mode's radial one.
_MAX_BEAM_ANGLE, MAX_RIPPLE_WAVENUMBER = math.radians(75), 1 / 3
# Up to this slope the wall's field has been held to that of the coupled modes.
_MAX_SLOPE = 0.015
# A table's steeper ripples count once they shift a bounce's phase by this many radians, rms.
_STEEP_PHASE = 0.02
# The deepest relief, in wavelengths, that a synthesis makes unless it is told otherwise.
USUAL_RELIEF = 0.1
# A mirror bent more tightly than this, in wavelengths, is not locally flat for physical optics.
_MIN_MIRROR_RADIUS = 5


def layout_warnings(layout: Layout) -> Iterator[str]:
    """Warn of what every solver can see: rays too near cutoff, and parts in the beam."""
    if (angle := layout.incident.beam_angle) > _MAX_BEAM_ANGLE:
        radius = layout.wall.radius * math.sin(angle) / math.sin(_MAX_BEAM_ANGLE)
        yield gyro.Alarm(
            f"The beam angle at the input is {format_quantity(angle, 'rad', digits=3)}. Above 75 "
            "deg the mode is so near cutoff that the model is poor: at 80 deg the launcher's "
            f"Gaussian content is off by 0.04. Raise the radius to {length_text(radius)} or more."
        )
    for helix in layout.wall.helices:
        if helix.start >= layout.wall.tip or helix.start + helix.length <= 0:
            yield gyro.Alarm(
                f"The helix of order {helix.order} is not on the wall, which runs from z = 0 to "
                f"{length_text(layout.wall.tip)}. Check its start and length."
            )
    if layout.line:
        yield from _blockage_warnings(layout, layout.line)


def _blockage_warnings(layout: Layout, line: MirrorLine) -> Iterator[str]:
    tangent, length = math.tan(layout.at_cut.beam_angle), layout.wall.cut_length
    if 2 * line.quasi_parabola.focal_length / tangent < length:
        yield gyro.Alarm(
            "The beam from the first mirror returns onto the launcher's tip, and this blockage is "
            "not modelled. Raise the quasi-parabola's focal_length above "
            f"{length_text(length * tangent / 2)}, or shorten the cut."
        )
    if line.window.centre[0] < layout.design.radius:
        yield gyro.Alarm(
            "The window stands before the beam has crossed the guide's opening, so it is inside "
            "the tube. Raise its x."
        )
    ray, across = line.central_ray[:, [0, 2]], np.linspace(-1, 1, 65)
    for index, mirror in enumerate(line.mirrors):
        # The mirror's section in the central ray's plane, against each leg that does not end on it.
        section = mirror.patch(across, np.zeros(1))[0][:, 0, [0, 2]]
        for leg, (start, end) in enumerate(itertools.pairwise(ray)):
            if leg not in (index, index + 1) and _is_in_beam(
                section, start, end, line.beam_radii[leg : leg + 2]
            ):
                goal = [*(each.name for each in line.mirrors), "the window"][leg]
                yield gyro.Alarm(
                    f"On its way to {goal} the beam meets {mirror.name}, and this blockage is not "
                    "modelled. Shorten that mirror, or move the mirrors further apart."
                )
        if index and section[:, 0].min() < layout.design.radius > -section[:, 0].max():
            yield gyro.Alarm(
                f"{mirror.name.capitalize()} stands over the guide's opening, in the way of the "
                "spent electrons. Move it further from the axis."
            )


def _is_in_beam(points: Array, start: Array, end: Array, radii: Array) -> bool:
    """Return whether a point lies within the beam's radius of a leg of its central ray."""
    leg = end - start
    along = (points - start) @ leg / (leg @ leg)
    distance = np.linalg.norm(points - start - along[:, None] * leg, axis=1)
    return bool(((along > 0) & (along < 1) & (distance < np.interp(along, (0, 1), radii))).any())


def shape_warnings(layout: Layout) -> Iterator[str]:
    """Warn of a wall too steep or too deep for the bounces, and of mirrors too sharply bent."""
    wall, rays = layout.wall, layout.incident
    limit = MAX_RIPPLE_WAVENUMBER * rays.radial_wavenumber
    steep = [
        f"The helix of order {helix.order}"
        for helix in wall.helices
        if helix.amplitude and math.hypot(helix.order / wall.radius, helix.twist) > limit
    ]
    if wall.table and 2 * rays.radial_wavenumber * _steep_relief(layout, limit) > _STEEP_PHASE:
        steep.append("The table's relief")
    for part in steep:
        yield gyro.Alarm(
            f"{part} is too steep for physical optics, which leaves out the TM modes that it "
            f"excites: keep a ripple's period above {length_text(2 * math.pi / limit)}. Check the "
            "wall with coupled-modes."
        )
    if abs(wall.slope) > _MAX_SLOPE:
        yield gyro.Alarm(
            f"The slope is over {_MAX_SLOPE}, where the model of the wall is untested and may be "
            "unstable. Make it gentler, or check the wall with coupled-modes."
        )
    if wall.relief_depth > 1.5 * USUAL_RELIEF * rays.wavelength:
        yield (
            f"The relief, {length_text(wall.relief_depth)}, is well over a tenth of a wavelength, "
            "where the model of the wall is untested."
        )
    for mirror in layout.line.shaped if layout.line else ():
        if (radius := mirror.min_curvature_radius()) < _MIN_MIRROR_RADIUS * rays.wavelength:
            yield gyro.Alarm(
                f"{mirror.name.capitalize()} bends with a radius of {length_text(radius)}, too "
                "sharply for physical optics. Check its focal lengths, or its table for a spike."
            )


def _steep_relief(layout: Layout, limit: float) -> float:
    """Return the rms of that part of the wall's table whose wavenumber is above `limit`."""
    from scipy import fft

    table = layout.wall.table
    assert table
    spectrum = fft.fft(fft.dct(table.heights, norm="ortho"), axis=0, norm="ortho")
    azimuths, stations = spectrum.shape
    round_wall = fft.fftfreq(azimuths, layout.wall.radius / azimuths)
    along_z = math.pi * np.arange(stations) / np.ptp(table.second)
    is_steep = np.hypot(round_wall[:, None], along_z) > limit
    return math.sqrt((abs(spectrum) ** 2 * is_steep).mean())
