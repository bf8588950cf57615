"""A beam in a resonant cavity: the interaction, joined to the iteration at a complex frequency.

The equations are those of docs/theory/beam.md.
"""

import cmath
import functools
import math
from collections.abc import Hashable

import attrs
import numpy as np

from gyro.numerics import ComplexArray
from gyro_beam._field import (
    Cavity,
    FieldSolver,
    FieldState,
    FreeVariable,
    IterationHistory,
    NotConverged,
)
from gyro_beam._orbits import E_T, Electrons
from gyro_beam._steady.circuit_interaction import CircuitInteraction

# A small signal changes p⊥ by at most this share: far from saturation, and far above rounding.
_SMALL_SIGNAL_PERTURBATION = 1e-6
# A current is small if it moves k by less than this share of the cold decay rate, and changes the
# profile by less than this share of its amplitude. Both are empirical.
_SMALL_K_SHIFT = 0.5
_SMALL_PROFILE_CHANGE = 0.1


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Interaction(CircuitInteraction):
    """The beam in a cavity, with the cold resonance from which its field is followed."""

    cavity: Cavity
    state_number: int = 0  # tells a design's weaker states from its strongest, in a warm start

    @property
    def key(self) -> Hashable:
        """What identifies this interaction in a warm start, whatever the beam and the field."""
        return (
            self.cavity,
            self.grid_level,
            self.electron_level,
            self.small_signal,
            self.state_number,
        )

    @property
    def field_solver(self) -> FieldSolver:
        return self.cavity.field_solver(self.grid_level)

    @functools.cached_property
    def cold(self) -> FieldState:
        """The cold mode. For a small signal, it has an amplitude that hardly moves an electron."""
        cold = self.cavity.cold_mode_on(self.grid_level).state
        if not self.small_signal:
            return cold
        p_perp, pz = self.inputs.beam.momenta()
        leading_e_t = np.abs(self.path.orbit_fields(cold.k.real, cold.profile)[:, E_T, 0])
        integral = float(self.equations.grid.lengths @ leading_e_t)
        # About δp⊥/p⊥ for each volt of amplitude, for an electron that stays in phase.
        perturbation = integral * p_perp ** (self.inputs.harmonic - 2) / pz
        return cold.with_value("amplitude", _SMALL_SIGNAL_PERTURBATION / max(perturbation, 1e-100))

    def electrons(self, current: float) -> Electrons:
        """Return the electrons at the input.

        A start current is found under its own voltage depression. Everything else is found under
        that of the design's current.
        """
        return super().electrons(current if self.small_signal else self.inputs.beam.current)

    def _phase_alignment(self, profile: ComplexArray) -> complex:
        """Return the factor that puts a profile in phase with the cold mode.

        A finite sample of electrons feels the field's overall phase a little. With that fixed, the
        answer does not depend on the guess from which it was reached.
        """
        return cmath.rect(1, -cmath.phase(self.cold_overlap(profile)))

    def cold_overlap(self, profile: ComplexArray) -> complex:
        """Return a profile's inner product with the cold mode: 1 for the cold mode itself."""
        return complex(np.vdot(self.cavity.cold_mode_on(self.grid_level).projector, profile))

    def solve(
        self,
        guess: FieldState,
        tolerance: float,
        *,
        relative_tolerance: float = 0.0,
        free: FreeVariable | None = None,
        history: IterationHistory | None = None,
    ) -> FieldState:
        """Return the self-consistent state under this beam; see `FieldSolver.solve`."""
        state = self.field_solver.solve(
            self.source,
            guess,
            tolerance,
            relative_tolerance=relative_tolerance,
            free=free,
            history=history,
        )
        return attrs.evolve(state, profile=self._phase_alignment(state.profile) * state.profile)

    def distance(self, state: FieldState, other: FieldState) -> float:
        """Return how unlike two states' profiles are, from 0 to 1."""
        return self.field_solver.distance(state.profile, other.profile)

    def small_current(self, amplitude: float) -> float:
        """Return a current that changes the cold mode only a little: a safe first step from it.

        It comes from one step of Eq. (B20) at the cold mode, which is linear in the current.
        """
        solver, cold = self.field_solver, self.cold
        trial_current = 1e-9 * self.inputs.beam.current  # too small to depress the voltage
        trial = attrs.evolve(cold, amplitude=amplitude, current=trial_current)
        response = solver.factors.solve(self.source(trial) / trial_current)
        k_response = solver.k_response(cold.k, cold.profile)
        projector = solver.projector(cold.profile)
        # Both are for each ampere.
        k_shift = np.vdot(projector, response) / np.vdot(projector, k_response)
        profile_change = solver.amplitude(response - k_shift * k_response)
        if not math.isfinite(profile_change):
            raise NotConverged
        return 1 / max(
            abs(k_shift) / (_SMALL_K_SHIFT * solver.cold_decay_rate),
            profile_change / _SMALL_PROFILE_CHANGE,
            1e-100,
        )
