"""The coupled modes of a circular guide whose radius varies. docs/theory/guide.md has the theory.

The equations:

- `basis`: the modes of one azimuthal order, and their coupling coefficients.
- `telegraphist`: the equations for the modes' voltages and currents, with wall loss.
- `truncation`: bases of any size, corrected for the modes that they leave out.

The Magnus sweep, a fourth-order integrator for a guide without sources:

- `chain_samples`, `magnus_grid`: sample a component chain, and cut it into segments and cells.
- `outgoing_solutions`, `segments`, `magnus_kernel`: what is swept, and how it crosses a segment.
- `magnus_sweep`: the sweep, from a matched end back to any plane.
- `magnus_scattering`: its use for the waves that a chain reflects and transmits.
- `eigenmode`: its use for a cavity's resonance.

The box scheme, a second-order integrator for a field that a current drives:

- `box_grid`, `box_scheme`, `box_kernel`: the cells, the linear system, and its compiled loops.
"""

from gyro_waveguide.coupled.basis import AzimuthalOrder, Basis, count_propagating
from gyro_waveguide.coupled.box_grid import BoxGrid, cell_counts, steepest_slope, stretches
from gyro_waveguide.coupled.box_scheme import BoxFactors, BoxScheme, bytes_per_cell
from gyro_waveguide.coupled.chain_samples import ChainSamples
from gyro_waveguide.coupled.eigenmode import (
    Eigenmode,
    eigenmode_cost,
    find_eigenmode,
    single_mode_loss,
)
from gyro_waveguide.coupled.magnus_scattering import MagnusScattering, ScatteredWaves
from gyro_waveguide.coupled.telegraphist import wall_terms

__all__ = [
    "AzimuthalOrder",
    "Basis",
    "BoxFactors",
    "BoxGrid",
    "BoxScheme",
    "ChainSamples",
    "Eigenmode",
    "MagnusScattering",
    "ScatteredWaves",
    "bytes_per_cell",
    "cell_counts",
    "count_propagating",
    "eigenmode_cost",
    "find_eigenmode",
    "single_mode_loss",
    "steepest_slope",
    "stretches",
    "wall_terms",
]
