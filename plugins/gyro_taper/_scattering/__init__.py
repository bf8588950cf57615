"""From a field method at one resolution to an answer with an error estimate.

- `problem`: a design, as both methods see it, and the time that it may take.
- `power_ratios`: purity, VSWR and VTWR.
- `convergence`: the refinement of the resolution, and the answer at the centre frequency.
- `band`, `rational`: the worst values over a band, found through a rational fit.
- `solution`: the centre's and the band's answers together.
- `s_matrix`: the S-matrix of all the propagating modes, and its Touchstone file.
"""

from gyro_taper._scattering.band import BAND_BUDGET_FACTOR, expected_solves
from gyro_taper._scattering.convergence import refine
from gyro_taper._scattering.power_ratios import purity, vswr, vtwr
from gyro_taper._scattering.problem import ScatteringProblem
from gyro_taper._scattering.s_matrix import s_matrix_export
from gyro_taper._scattering.solution import ScatteringSolution, solve_scattering

__all__ = [
    "BAND_BUDGET_FACTOR",
    "ScatteringProblem",
    "ScatteringSolution",
    "expected_solves",
    "purity",
    "refine",
    "s_matrix_export",
    "solve_scattering",
    "vswr",
    "vtwr",
]
