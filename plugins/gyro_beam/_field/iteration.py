"""The self-consistent field at a fixed amplitude and current: its profile and complex wavenumber.

Each step pushes the beam through the field, and corrects the field with one fixed factorisation of
M(k). The resonant part of that correction is taken as a change of k. Anderson mixing speeds the
steps up. Im k then says whether the field would grow or decay, and where it is zero the equations
of the steady state are met exactly. The equations are those of docs/theory/beam.md.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._field.anderson import AndersonMixer, StepDifferences
from gyro_beam._field.field_state import FieldState, Variable
from gyro_waveguide.coupled import BoxFactors, BoxScheme

# The beam's source in a state's field, divided by the state's amplitude.
Source = Callable[[FieldState], ComplexArray]

# All these limits are empirical. The iteration gives up after this many steps,
_MAX_STEPS = 60
# or after this many that did not lower the error,
_MAX_STEPS_WITHOUT_PROGRESS = 14
# or when k is this share away from where M was factored,
_MAX_DETUNING = 0.15
# or when the logarithm of the free variable has moved this far: a factor of 2.
_MAX_LOG_CHANGE = 0.7
# The relative tolerance applies to growth rates up to this size.
_LARGE_GROWTH_RATE = 2
# The next, similar iteration gets this many of the mixer's differences. It also gets the response
# to k, unless this one took so many steps that the response is probably out of date.
_DIFFERENCES_HANDED_ON = 8
_STEPS_THAT_OUTDATE = 5

# The iteration's unknowns form one real vector. The profile comes first. Then come Re k less its
# guess and Im k, both over the cold decay rate, and the free variable's logarithm less its guess.
_PROFILE = slice(None, -3)
_RE_K, _IM_K, _LOG_FREE = -3, -2, -1


class NotConverged(Exception):
    """The iteration did not converge: it stalled. A solution may or may not exist."""


class FreeVariable(NamedTuple):
    """The amplitude or the current, when the iteration is to adjust it to zero growth rate."""

    name: Variable
    slope: float  # an estimate of d(growth rate)/d ln(variable)


@attrs.define(eq=False)
class IterationHistory:
    """What a finished iteration can hand to a similar one, to save it steps.

    `k_response` is the profile's response to a change of k: d in Eq. (B20).
    """

    differences: StepDifferences = attrs.Factory(StepDifferences)
    k_response: ComplexArray | None = None


@attrs.frozen(kw_only=True, eq=False)
class FieldSolver:
    """The field equations on one grid, factored at a real k near one cold resonance.

    `cold_decay_rate` is that resonance's Im k. `node_weights` are the W of Eq. (B16), which define
    a field's amplitude.
    """

    equations: BoxScheme
    factors: BoxFactors
    cold_decay_rate: float
    node_weights: Array

    @classmethod
    def near(cls, equations: BoxScheme, cold: FieldState) -> "FieldSolver":
        """Factor the equations, and take the amplitude's weights from a cold mode on their grid."""
        return cls(
            equations=equations,
            factors=equations.factor(equations.centre),
            cold_decay_rate=cold.k.imag,
            node_weights=_node_weights(equations, cold),
        )

    def with_cold_mode(self, cold: FieldState) -> "FieldSolver":
        """Return a solver with the same factors, and the decay rate and weights of `cold`."""
        weights = _node_weights(self.equations, cold)
        return attrs.evolve(self, cold_decay_rate=cold.k.imag, node_weights=weights)

    def projector(self, y: ComplexArray) -> ComplexArray:
        """Return p such that vdot(p, x) is the inner product (y, x) of Eq. (B16)."""
        projector = y * self.node_weights[:, None]
        projector[:, self.equations.basis.size :] = 0
        return projector

    def amplitude(self, y: ComplexArray) -> float:
        """Return the weighted root mean square of a field's V, Eq. (B16)."""
        voltages = y[:, : self.equations.basis.size].view(float)
        return math.sqrt(self.node_weights @ np.einsum("ij,ij->i", voltages, voltages))

    def distance(self, y: ComplexArray, other: ComplexArray) -> float:
        """Return the sine of the angle between two fields, whatever their sizes and phases."""
        product = abs(np.vdot(self.projector(y), other))
        cosine = product / (self.amplitude(y) * self.amplitude(other))
        return math.sqrt(max(1 - cosine**2, 0))

    def k_response(self, k: complex, profile: ComplexArray) -> ComplexArray:
        """Return M0⁻¹ (∂M/∂k) × profile: d in Eq. (B20)."""
        return self.factors.solve(self.equations.derivative(k, profile))

    def solve(
        self,
        source: Source | None,
        guess: FieldState,
        tolerance: float,
        *,
        relative_tolerance: float = 0.0,
        free: FreeVariable | None = None,
        history: IterationHistory | None = None,
    ) -> FieldState:
        """Return the self-consistent state at the guess's amplitude and current.

        It stops when the update is under `tolerance` + `relative_tolerance` × |growth rate|, or
        else raises NotConverged. With no `source` the result is the cold mode. A `free` variable
        is adjusted until the growth rate is zero. `history` is used, and updated in place.
        """
        with np.errstate(all="ignore"):  # a diverging iteration is caught by its error below
            earlier = history or IterationHistory()
            mapping = _FixedPointMap(self, source, guess, free, earlier.k_response)
            point, mixer = mapping.first_point, AndersonMixer(earlier.differences)
            least_error, best_step = math.inf, 0
            for step in range(_MAX_STEPS):
                update = mapping.update(point)
                error = math.sqrt(update @ update)
                if not math.isfinite(error) or step - best_step > _MAX_STEPS_WITHOUT_PROGRESS:
                    break
                size_of_growth_rate = min(abs(point[_IM_K] + update[_IM_K]), _LARGE_GROWTH_RATE)
                if error < tolerance + relative_tolerance * size_of_growth_rate:
                    if history is not None:
                        mixer.record(point, update)
                        history.differences = mixer.differences.latest(_DIFFERENCES_HANDED_ON)
                        is_current = step < _STEPS_THAT_OUTDATE
                        history.k_response = mapping.k_response if is_current else None
                    return mapping.state(point + update)
                if error < least_error:
                    least_error, best_step = error, step
                point = mixer.next_point(point, update)
        raise NotConverged


def _node_weights(equations: BoxScheme, cold: FieldState) -> Array:
    """Weigh each node by its share of the length and by the cold mode's Σ|V|² there."""
    energy = (np.abs(cold.profile[:, : equations.basis.size]) ** 2).sum(axis=1)
    weights = energy * np.gradient(equations.grid.z)
    return weights / math.fsum(weights)


class _FixedPointMap:
    """One step of the iteration, on the real vector of unknowns, all scaled to about 1."""

    def __init__(
        self,
        solver: FieldSolver,
        source: Source | None,
        guess: FieldState,
        free: FreeVariable | None,
        k_response: ComplexArray | None,
    ) -> None:
        self.solver, self.source, self.guess, self.free = solver, source, guess, free
        profile = np.ascontiguousarray(guess.profile / solver.amplitude(guess.profile))
        self.profile_norm = float(np.linalg.norm(profile))
        self.projector = solver.projector(profile)
        self.k_response = solver.k_response(guess.k, profile) if k_response is None else k_response
        self.projected_k_response = np.vdot(self.projector, self.k_response)
        self.first_point = np.append(
            (profile / self.profile_norm).view(float),
            [0.0, guess.k.imag / solver.cold_decay_rate, 0.0],
        )

    def state(self, point: Array) -> FieldState:
        """Return the state at a point, with its profile scaled to amplitude 1."""
        solver = self.solver
        k = self.guess.k.real + solver.cold_decay_rate * complex(point[_RE_K], point[_IM_K])
        if not abs(k / solver.equations.centre - 1) < _MAX_DETUNING:
            raise NotConverged
        profile = point[_PROFILE].view(complex).reshape(self.projector.shape)
        state = attrs.evolve(
            self.guess,
            k=k,
            profile=profile / solver.amplitude(profile),
            growth_rate=-float(point[_IM_K]),  # Eq. (B17)
        )
        if self.free is None:
            return state
        if not abs(point[_LOG_FREE]) < _MAX_LOG_CHANGE:
            raise NotConverged
        name = self.free.name
        return state.with_value(name, state.value_of(name) * math.exp(point[_LOG_FREE]))

    def update(self, point: Array) -> Array:
        """Return the change of the unknowns that one pass of the beam asks for."""
        state, solver = self.state(point), self.solver
        source = np.zeros_like(state.profile) if self.source is None else self.source(state)
        residual = solver.equations.residual(state.k, state.profile, source)  # of Eq. (B12)
        # Eq. (B20)
        delta_profile = solver.factors.solve(residual)
        delta_k = np.vdot(self.projector, delta_profile) / self.projected_k_response
        delta_profile -= delta_k * self.k_response

        # The state's profile has amplitude 1, while the point's has a fixed projection on the
        # guess. They differ by this factor.
        overlap = np.vdot(self.projector, state.profile).real
        delta_k /= overlap * solver.cold_decay_rate
        update = np.empty_like(point)
        scale = 1 / (overlap * self.profile_norm)
        np.multiply(delta_profile.view(float).ravel(), scale, out=update[_PROFILE])
        update[_RE_K], update[_IM_K] = delta_k.real, delta_k.imag
        growth_rate = -(point[_IM_K] + delta_k.imag)
        update[_LOG_FREE] = -growth_rate / self.free.slope if self.free else 0.0  # Eq. (B21)
        return update
