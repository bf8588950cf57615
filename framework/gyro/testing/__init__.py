"""Checks that a plugin keeps gyro's interfaces.

Each check raises AssertionError, with the plugin's name and the rule that it breaks.

strategies     Makes modes, walls and stacks for hypothesis.
_specs         `check_spec`, which checks every plugin that a spec uses.
_solvers       `check_solver`.
_batches       Compares `solve_batch` with `solve`.
_parts         `check_geometry` and `check_modes`.
_searches      `check_objective` and `check_optimizer`.
_declarations  The rules for every plugin: its name, its keys, and immutability.
_exhibits      The rules for figures and exported files.
_rules         Reports a broken rule, and compares two answers.
"""

from gyro.testing._parts import check_geometry, check_modes
from gyro.testing._searches import check_objective, check_optimizer
from gyro.testing._solvers import check_solver
from gyro.testing._specs import check_spec

__all__ = [
    "check_geometry",
    "check_modes",
    "check_objective",
    "check_optimizer",
    "check_solver",
    "check_spec",
]
