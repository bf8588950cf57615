"""What `ray-optics` reports of a helical launcher."""

from typing import Any

from gyro import Metric
from gyro_antenna._helical.layout import Layout

RAY_METRICS = {
    "caustic_radius": Metric("m", "Radius of the cylinder that a rotating mode's rays touch."),
    "bounce_angle": Metric("rad", "Azimuth from one of their reflections to the next."),
    "bounce_length": Metric("m", "Distance along z from one reflection to the next."),
    "cut_length": Metric("m", "Length of the helical cut that lets every ray out once."),
    "window_center": Metric(
        "m", "Where the central ray meets the window, [x, y, z].", shape="list"
    ),
    "mirror_focal_lengths": Metric(
        "m", "[H, E] of the second mirror and of the third, by Gaussian optics.", shape="matrix"
    ),
}


def ray_metrics(layout: Layout) -> dict[str, Any]:
    """Return the incident mode's rays at the cut's start, and the layout of the design."""
    rays, line = layout.at_cut, layout.line
    return {
        "beam_angle": rays.beam_angle,
        "caustic_radius": rays.caustic_radius,
        "bounce_angle": 2 * rays.half_bounce_angle,
        "bounce_length": rays.bounce_length,
        "cut_length": rays.cut_length,
        "window_center": (line.window.centre * [1, layout.y_sign, 1]).tolist() if line else None,
        "mirror_focal_lengths": line.rule_focal_lengths.tolist() if line else None,
    }
