"""The two field methods. Each scatters the modes of one azimuthal order at one resolution.

- `discretisation`: the interface that they share.
- `coupled_modes`: the telegraphist equations, which `gyro_waveguide.coupled` integrates.
- `staircase`: mode matching, with the mode `overlaps` at each step and the S-matrix `cascade`.
"""

from gyro_taper._methods.coupled_modes import CoupledModes
from gyro_taper._methods.discretisation import Discretisation
from gyro_taper._methods.staircase import Staircase

__all__ = ["CoupledModes", "Discretisation", "Staircase"]
