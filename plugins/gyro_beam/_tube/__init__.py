"""What all beam solvers share: their keys, the mode families, and closed-form estimates."""

from gyro_beam._tube import formulas
from gyro_beam._tube.beam_solver import HARMONIC, MAX_HARMONIC, ROTATION, BeamSolver
from gyro_beam._tube.spectrum import MAX_ROOT, Family, te_modes

__all__ = [
    "HARMONIC",
    "MAX_HARMONIC",
    "MAX_ROOT",
    "ROTATION",
    "BeamSolver",
    "Family",
    "formulas",
    "te_modes",
]
