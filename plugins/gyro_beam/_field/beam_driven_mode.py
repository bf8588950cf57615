"""A mode that exists only under a beam, such as a backward wave or an oscillation in a taper.

It has no cold resonance from which to start the nonlinear iteration. The field that the linear
theory finds at its threshold takes that place. See docs/theory/beam.md.
"""

import functools

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._field.cavity import Cavity
from gyro_beam._field.field_state import FieldState
from gyro_beam._field.iteration import FieldSolver
from gyro_beam._linear import LinearThreshold
from gyro_waveguide.constants import VACUUM_IMPEDANCE


class BeamDrivenMode(Cavity):
    """A `Cavity` whose cold mode is replaced by the field of a single-mode linear threshold.

    The wall, the load, the modes and the resolution are those of `cavity`. `field` holds the
    working mode's V and I at the points `z`.
    """

    def __init__(
        self, cavity: Cavity, threshold: LinearThreshold, z: Array, field: ComplexArray
    ) -> None:
        coupled = cavity.basis.size > 1
        super().__init__(
            cavity.wall, cavity.resonance, coupled=coupled, resolution=cavity.resolution
        )
        self.centre, self.axial_index = threshold.k, None
        self.reflection = cavity.reflection
        self.linear_start_current = threshold.current
        self._threshold_field = z, field

    @functools.cached_property
    def _coarsest(self) -> tuple[FieldSolver, FieldState]:
        equations = self._box_scheme(0, self.centre)
        grid, modes, working = equations.grid, self.basis.size, self.working_index
        profile: ComplexArray = np.zeros((grid.z.size, 2 * modes), complex)
        profile[:, [working, modes + working]] = grid.resample(*self._threshold_field)
        # Growth rates need a unit: the Im k at which this field's losses would drain its energy.
        voltage_integral = np.trapezoid(abs(profile[:, working]) ** 2, grid.z)
        power_lost = equations.power_lost(self.centre, profile)
        decay_rate = power_lost * VACUUM_IMPEDANCE / voltage_integral
        state = FieldState(k=complex(self.centre, decay_rate), profile=profile)
        solver = FieldSolver.near(equations, state)
        return solver, attrs.evolve(state, profile=profile * complex(1 / solver.amplitude(profile)))
