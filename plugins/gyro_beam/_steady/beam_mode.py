"""Oscillations that have no cold resonance to start from: backward waves, and those of a taper."""

import functools

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._linear import LinearThreshold
from gyro_beam._steady.cavity import Cavity, make_resonator
from gyro_beam._steady.iteration import Resonator, State
from gyro_waveguide.constants import VACUUM_IMPEDANCE


class BeamMode(Cavity):
    """A cavity in which a single-mode threshold's field, `profile` at `z`, is the cold mode."""

    def __init__(
        self, like: Cavity, threshold: LinearThreshold, z: Array, profile: ComplexArray
    ) -> None:
        coupled = like.basis.size > 1
        super().__init__(like.wall, like.resonance, coupled=coupled, resolution=like.resolution)
        self.centre, self.axial_index, self.known_start = threshold.k, None, threshold.current
        self._profile = z, profile

    @functools.cached_property
    def _cold(self) -> tuple[Resonator, State]:
        equations = self._equations(0, self.centre)
        grid, size = equations.grid, self.basis.size
        shape: ComplexArray = np.zeros((grid.z.size, 2 * size), complex)
        shape[:, [self.main, size + self.main]] = grid.resample(*self._profile)
        stored = np.trapezoid(abs(shape[:, self.main]) ** 2, grid.z)
        damping = equations.power_lost(self.centre, shape) * VACUUM_IMPEDANCE / stored
        state = State(k=complex(self.centre, damping), shape=shape)
        resonator = make_resonator(equations, state)
        return resonator, attrs.evolve(state, shape=shape * complex(1 / resonator.amplitude(shape)))
