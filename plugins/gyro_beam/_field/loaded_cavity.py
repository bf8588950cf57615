"""A cold resonance whose outgoing wave is partly returned by a load. See docs/theory/beam.md."""

import cmath
import functools
import math

import attrs

import gyro
from gyro.numerics import ComplexArray
from gyro_beam._field.cavity import Cavity
from gyro_beam._field.field_state import FieldState
from gyro_beam._field.iteration import FieldSolver
from gyro_beam._tube import Reflection
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import BoxGrid

# The search for a steady state begins at most this many times higher for a load's sake. Empirical.
_MAX_AMPLITUDE_MARGIN = 2.0


class LoadedCavity(Cavity):
    """The `unloaded` resonance with a `reflection` at its output, which is taken at Re k."""

    reflection: Reflection

    def __init__(self, unloaded: Cavity, reflection: Reflection) -> None:
        coupled, resolution = unloaded.basis.size > 1, unloaded.resolution
        super().__init__(unloaded.wall, unloaded.resonance, coupled=coupled, resolution=resolution)
        self.unloaded, self.reflection = unloaded, reflection
        self.axial_index = unloaded.axial_index

    def _first_guess(self, grid: BoxGrid) -> FieldState:
        return self.unloaded.cold

    def _cold_by_inverse_iteration(self, solver: FieldSolver, guess: FieldState) -> FieldState:
        try:
            return super()._cold_by_inverse_iteration(solver, guess)
        except gyro.SolverError:
            raise gyro.SolverError(
                f"the resonance of {self.resonance.mode} was lost when the load was added. One so "
                "strong or so distant allows many states: follow the tube in time with the "
                "start-up solver"
            ) from None

    @property
    def amplitude_margin(self) -> float:
        """With a delay, an oscillation may meet a phase of the load at which it loses less."""
        if not self.reflection.delay:
            return 1.0
        least_decay_rate = self.unloaded.cold.k.imag / self.reflection.standing_wave_ratio
        return min(math.sqrt(max(self.cold.k.imag / least_decay_rate, 1)), _MAX_AMPLITUDE_MARGIN)

    @functools.cached_property
    def free_oscillation(self) -> Cavity | None:
        """The same with the reflection at the complex k; None if that has no resonance nearby."""
        if not (self.reflection.delay and self.reflection.coefficient):
            return self
        free = _FreeOscillation(self)
        return free if free.exists() else None


class _FreeOscillation(LoadedCavity):
    """The least damped oscillation of a cavity and its load together, as it truly decays.

    What returns left a delay ago, when the field was stronger. So Γ_L is taken at the complex k.
    """

    def __init__(self, loaded: LoadedCavity) -> None:
        super().__init__(loaded.unloaded, loaded.reflection)
        self._loaded_cold = loaded.cold

    def _output_reflection(self, k: complex) -> ComplexArray:
        return self._reflection_of_each_mode(k)

    def _first_guess(self, grid: BoxGrid) -> FieldState:
        """Return the cold mode with the k of Eq. (B32), which is of first order in Γ_L."""
        from scipy.special import wrightomega  # W(exp(z)), which cannot overflow

        k_unloaded, k_loaded = self.unloaded.cold.k, self._loaded_cold.k
        if k_loaded == k_unloaded:
            return self._loaded_cold
        path = math.tau * self.reflection.delay * HERTZ_PER_WAVENUMBER  # cτ
        # The shift of k is C Γ_L(Re k_loaded), from which the delay leads to C Γ_L(k_unloaded).
        exponent = cmath.log(1j * path * (k_loaded - k_unloaded))
        exponent += 1j * path * (k_loaded.real - k_unloaded)
        principal = complex(exponent.real, math.remainder(exponent.imag, math.tau))
        k = k_unloaded + complex(wrightomega(principal)) / (1j * path)
        return attrs.evolve(self._loaded_cold, k=k)
