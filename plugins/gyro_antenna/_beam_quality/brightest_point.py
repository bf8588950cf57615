"""The local maximum of the intensity in the plane of symmetry, y = 0, nearest to a focus.

Diffraction moves it away from the focus of the rays. It is found by Newton's method in x and z,
with derivatives by central differences. Points are in metres.
"""

import numpy as np

from gyro.numerics import Array
from gyro_antenna._beam_quality.newton import Derivatives, local_maximum
from gyro_antenna._beam_quality.spot import scan_step
from gyro_antenna._mirrors import IlluminatedMirror
from gyro_antenna._radiation import X, Z, intensity

# The 3 by 3 points of the central differences, and their spacing in units of the scan step.
_STENCIL = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)], float)
_SPACING = 0.01
# Each step is at most a quarter of a fringe, and a weak focus can be very many fringes long.
_MAX_NEWTON_STEPS = 3000


def find_brightest_point(
    mirror: IlluminatedMirror, focus: Array, warm_start: Array | None = None
) -> Array | None:
    """Return the maximum uphill of `focus`, or None if there is none clear of the mirror.

    `warm_start` is the result of this search in nearly the same field.
    """
    unit = scan_step(mirror, focus)
    axes = unit * np.array([X, Z])
    stencil = focus + _SPACING * _STENCIL @ axes

    def derivatives_at(offset: Array) -> Derivatives:
        samples = intensity(mirror.current.e_y_in_symmetry_plane(stencil + offset @ axes))
        # Three rows along z, at the lower, the middle and the higher x.
        low, middle, high = samples.reshape(3, 3).tolist()
        value = middle[1]
        gradient = np.array([high[1] - low[1], middle[2] - middle[0]]) / (2 * _SPACING)
        d_xx, d_zz = low[1] + high[1] - 2 * value, middle[0] + middle[2] - 2 * value
        d_xz = (high[2] + low[0] - low[2] - high[0]) / 4
        return value, gradient, np.array([[d_xx, d_xz], [d_xz, d_zz]]) / _SPACING**2

    start = np.zeros(2) if warm_start is None else (warm_start - focus)[[0, 2]] / unit
    maximum = local_maximum(derivatives_at, start, _MAX_NEWTON_STEPS)
    point = focus + maximum.point @ axes
    on_metal = mirror.surface.distance(point[None])[0] < mirror.wavelength / 2
    return point if maximum.converged and not on_metal else None
