"""The cosine and sine of a phase, in a form that a compiled loop can vectorise."""

import math

import numpy as np

from gyro.numerics._kernels import kernel

# √2 cos(πt) and √2 sin(πt)/t as polynomials in t², highest power first: the first seven terms of
# their Chebyshev series for |t| up to 1/2, which are good to 2e-12.
_HALF_ANGLE_COS = (
    0.0026021609401906585,
    -0.03645323347496797,
    0.332800428830925,
    -1.8883460761958193,
    5.739885708284094,
    -6.978864199222716,
    1.4142135623720344,
)
_HALF_ANGLE_SIN = (
    0.0006328536280291485,
    -0.010414279601910457,
    0.11617028359889633,
    -0.847487890036088,
    3.6064765658622457,
    -7.308249499907886,
    4.442882938158143,
)


@kernel(reorder=True, inline=True)
def cos_sin(phase: float) -> tuple[float, float]:
    """Return the cosine and sine of a phase, from polynomials for those of half the phase.

    A call to the maths library would keep the calling loop from being vectorised.
    """
    turns = phase * (0.5 / math.pi)
    turns -= np.rint(turns)
    turns_squared = turns * turns
    half_sin, half_cos = 0.0, 0.0
    for coefficient in _HALF_ANGLE_SIN:
        half_sin = half_sin * turns_squared + coefficient
    for coefficient in _HALF_ANGLE_COS:
        half_cos = half_cos * turns_squared + coefficient
    half_sin *= turns
    # The double-angle formulas; the polynomials' √2 supplies their factors of 2.
    return 1 - half_sin * half_sin, half_sin * half_cos
