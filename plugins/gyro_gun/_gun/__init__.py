"""The beam that a magnetron injection gun makes.

gun_solver      the keys, metrics and checks that both solvers share
emission        the fields at the emitter, the design formulas, and the rays at birth
space_charge    orbits and field, repeated until they agree
resolution      the mesh and the rays of each level of refinement
exit_beam       adiabatic transport to the cavity, and the beam there
handed_beam     the beam for a later stage, which follows the gun in a voltage ramp
validity        the warnings
figures         the report's drawings
"""

from gyro_gun._gun.emission import Emission
from gyro_gun._gun.exit_beam import ExitBeam, adiabatic_beam
from gyro_gun._gun.figures import magnet_figure, trajectory_figures
from gyro_gun._gun.gun_solver import SHARED_METRICS, GunSolver
from gyro_gun._gun.resolution import Trajectories, refinements
from gyro_gun._gun.validity import formula_warnings, trajectory_warnings

__all__ = [
    "SHARED_METRICS",
    "Emission",
    "ExitBeam",
    "GunSolver",
    "Trajectories",
    "adiabatic_beam",
    "formula_warnings",
    "magnet_figure",
    "refinements",
    "trajectory_figures",
    "trajectory_warnings",
]
