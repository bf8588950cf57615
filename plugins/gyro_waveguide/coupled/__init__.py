"""The coupled modes of a guide whose radius varies: the telegraphist equations, solved."""

from gyro_waveguide.coupled.basis import Basis, count_propagating
from gyro_waveguide.coupled.box_grid import BoxGrid, cell_counts, steepest_slope, stretches
from gyro_waveguide.coupled.box_scheme import BoxFactors, BoxScheme, bytes_per_cell
from gyro_waveguide.coupled.chain_samples import STEP, Survey
from gyro_waveguide.coupled.eigenmode import Eigenmode, eigenmode_cost, find_eigenmode
from gyro_waveguide.coupled.load import Load, split_waves
from gyro_waveguide.coupled.magnus_grid import Layout
from gyro_waveguide.coupled.magnus_sweep import Sweep, sweep
from gyro_waveguide.coupled.segments import Insert, Link
from gyro_waveguide.coupled.telegraphist import wall_terms
from gyro_waveguide.coupled.truncation import BLEND_REACH, Ladder

__all__ = [
    "BLEND_REACH",
    "STEP",
    "Basis",
    "BoxFactors",
    "BoxGrid",
    "BoxScheme",
    "Eigenmode",
    "Insert",
    "Ladder",
    "Layout",
    "Link",
    "Load",
    "Survey",
    "Sweep",
    "bytes_per_cell",
    "cell_counts",
    "count_propagating",
    "eigenmode_cost",
    "find_eigenmode",
    "split_waves",
    "steepest_slope",
    "stretches",
    "sweep",
    "wall_terms",
]
