"""The maximum of a sampled function, between its samples."""

from typing import Any


def parabola_peak(x: Any, y: Any) -> tuple[Any, Any]:
    """Return the position and the value of the maximum of the parabola through three points.

    `x` and `y` each hold three numbers, or three arrays that broadcast. The x need not be evenly
    spaced. Where the parabola has no maximum, the middle point is returned. The body is plain
    arithmetic, so a compiled loop can call `kernel()(parabola_peak)`.
    """
    left_slope = (y[1] - y[0]) / (x[1] - x[0])
    right_slope = (y[2] - y[1]) / (x[2] - x[1])
    # The parabola is y[1] + slope t + quadratic t², where t = x − x[1].
    quadratic = (right_slope - left_slope) / (x[2] - x[0])
    slope = left_slope + quadratic * (x[1] - x[0])
    has_maximum = quadratic < 0
    shift = -slope * has_maximum / (2 * quadratic * has_maximum + (1 - has_maximum))
    return x[1] + shift, y[1] + slope * shift / 2
