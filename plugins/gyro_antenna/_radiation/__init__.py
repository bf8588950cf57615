"""The electromagnetic field that surface currents radiate in free space.

- `coordinates`: the unit vectors, and lengths in specs and messages.
- `quadrature`: the Gauss-Legendre rules that turn a surface integral into a sum over elements.
- `field_kernel`: the compiled sum of those elements' dipole fields.
- `currents`: the objects that hold the elements and call that sum.
- `axial_convolution`: the same sum by FFT, for a current on a cylinder along z.

Fields are peak amplitudes that vary as exp(+jωt). A field array has shape (..., 2, 3): E, then ηH,
both in V/m, where η is the impedance of free space. Index it with `ELECTRIC` and `MAGNETIC`.
"""

from gyro_antenna._radiation.axial_convolution import fields_by_axial_convolution
from gyro_antenna._radiation.coordinates import POSITION, SIZE, X, Y, Z, length_text
from gyro_antenna._radiation.currents import CurrentElements, SymmetricCurrent, intensity
from gyro_antenna._radiation.field_kernel import ELECTRIC, MAGNETIC
from gyro_antenna._radiation.quadrature import gauss_rule, positive_gauss_rule

__all__ = [
    "ELECTRIC",
    "MAGNETIC",
    "POSITION",
    "SIZE",
    "CurrentElements",
    "SymmetricCurrent",
    "X",
    "Y",
    "Z",
    "fields_by_axial_convolution",
    "gauss_rule",
    "intensity",
    "length_text",
    "positive_gauss_rule",
]
