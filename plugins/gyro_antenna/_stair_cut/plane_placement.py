"""Where the measuring plane lies, from the solver's keys `plane_x` and `plane_distance`."""

import math

import gyro
from gyro_antenna._beam_quality import MeasuringPlane
from gyro_antenna._radiation import X, Z, length_text
from gyro_antenna._stair_cut.design_rules import Design

# A beam at a smaller angle than this to a plane leaves a streak on it, and no spot.
_MIN_GRAZING_DEGREES = 2


def place_measuring_plane(
    design: Design, plane_x: float | None, distance: float | None
) -> MeasuringPlane:
    """Return the plane x = `plane_x`, or else one normal to the beam.

    That one lies `distance` metres from the last mirror, or by default passes through the focus.
    """
    ray, focus = design.output_ray, design.rules.focus
    u_axis, obliquity = ray.direction[2] * X - ray.direction[0] * Z, 1.0
    if plane_x is not None:
        u_axis, obliquity = Z, abs(float(ray.direction[0]))
        distance = _distance_to_plane_x(design, plane_x)
    elif distance is None:
        if focus is None:
            raise gyro.InputError(
                "a vlasov_mirror makes a parallel beam, with no focus to measure at. Say where to "
                "measure, with `plane_distance` or `plane_x`",
                "solver",
            )
        distance = math.dist(focus, ray.start)
    return MeasuringPlane(
        centre=ray.at(distance),
        u_axis=u_axis,
        beam_direction=ray.direction,
        beam_half_width=_beam_width_h(design, distance) / (2 * obliquity),
    )


def _beam_width_h(design: Design, distance: float) -> float:
    """Return an H width, by ray optics, that holds the beam this far from the last mirror."""
    start, focus = design.output_ray.start, design.rules.focus
    if design.rules.parabola_size:
        width = design.rules.parabola_size[0]
    else:
        past_mirror = distance if focus is None else math.dist(focus, start)
        width = design.guide.beam_width_h_after(math.hypot(*start) + past_mirror)
    if focus is not None:
        # Far past its focus the beam is wider than it was at the mirror.
        width *= max(1, distance / math.dist(focus, start) - 1)
    return width


def _distance_to_plane_x(design: Design, plane_x: float) -> float:
    """Return the central ray's path from the last mirror to the plane x = `plane_x`."""
    start_x, dx_ds = float(design.output_ray.start[0]), float(design.output_ray.direction[0])
    if abs(dx_ds) < math.sin(math.radians(_MIN_GRAZING_DEGREES)):
        raise gyro.InputError(
            f"the beam runs within {_MIN_GRAZING_DEGREES} deg of the planes of constant x, so it "
            "makes no spot on them. Use `plane_distance` in place of `plane_x`",
            "solver.plane_x",
        )
    if (plane_x - start_x) * dx_ds <= 0:
        raise gyro.InputError(
            f"the beam leaves the last mirror at x = {length_text(start_x)} and never meets this "
            f"plane. Give an x {'above' if dx_ds > 0 else 'below'} that",
            "solver.plane_x",
        )
    return (plane_x - start_x) / dx_ds
