"""The resonances of one TE mode in a wall, without mode conversion (docs/theory/cavity.md).

finder                  the axial modes in order of frequency
axial_mode              one of them: its frequency, Q and field
cavity_share            whether a root belongs to the cavity, or to the output taper
conversion              how far mode conversion, which is left out, would move one
mismatch                how far a trial frequency and Q are from a resonance
root_search             every complex root k² in a range, with no initial guess
root_kernel             compiled: the argument principle and the secant method
field_kernel            compiled: a resonance's field, its peak and its integrals
constant_perturbation   compiled: the integrator that shoots along the wall
cells                   compiled: the integrator's steps
panels                  the wall as piecewise polynomials
complex_math            compiled: faster forms of a few complex operations
"""

from gyro_waveguide.resonance.axial_mode import Resonance
from gyro_waveguide.resonance.conversion import conversion_warnings
from gyro_waveguide.resonance.finder import check_cavity, missing_resonance, resonances
from gyro_waveguide.resonance.mismatch import boundary_mismatch

__all__ = [
    "Resonance",
    "boundary_mismatch",
    "check_cavity",
    "conversion_warnings",
    "missing_resonance",
    "resonances",
]
