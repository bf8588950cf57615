"""The field's shape and complex frequency at a held amplitude and current.

Each step solves for the correction with one fixed factorisation of M, and takes out its resonant
part as a change of k. Anderson mixing speeds that up. The growth rate then says whether the
field would rise or fall, and where it is zero the equations of the steady state are exact.
"""

import math
from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.coupled import BoxFactors, BoxScheme

Held = Literal["amplitude", "current"]
# (Re k, field, amplitude, current) -> the beam's source for that field, over its amplitude.
Source = Callable[[float, ComplexArray, float, float], ComplexArray]

_DEPTH = 20
_SECANTS_KEPT = 8
_QUICK = 5  # steps; after more, what was remembered is out of date
_MAX_STEPS = 60
_PATIENCE = 14
_MAX_DETUNING = 0.15
_MAX_LOG_MOVE = 0.7


class NotConverged(Exception):
    """The iteration did not converge. This says nothing about whether a solution exists."""


@attrs.frozen(kw_only=True, eq=False)
class State:
    """The field `amplitude` × `shape`, in volts, under a beam of `current`.

    `growth` is its growth rate over the decay rate of the cold mode: −1 without a beam.
    """

    k: complex
    shape: ComplexArray
    amplitude: float = 1.0
    current: float = 0.0
    growth: float = -1.0

    def holding(self, held: Held, value: float) -> "State":
        if held == "amplitude":
            return attrs.evolve(self, amplitude=value)
        return attrs.evolve(self, current=value)


@attrs.frozen(eq=False)
class Secants:
    """Differences between steps, oldest first: of the change, scaled to 1, and of the result.

    `gram` holds the changes' products. No array is ever altered, so iterations share them.
    """

    changes: tuple[Array, ...] = ()
    targets: tuple[Array, ...] = ()
    gram: Array = attrs.Factory(lambda: np.empty((0, 0)))

    def latest(self, count: int) -> "Secants":
        return Secants(self.changes[-count:], self.targets[-count:], self.gram[-count:, -count:])

    def plus(self, change: Array, target: Array) -> "Secants":
        scale = 1 / (math.sqrt(change @ change) + 1e-300)
        changes = (*self.changes, scale * change)
        gram = np.empty((len(changes), len(changes)))
        gram[:-1, :-1] = self.gram
        gram[-1] = gram[:, -1] = [known @ changes[-1] for known in changes]
        return Secants(changes, (*self.targets, scale * target), gram)


@attrs.define(eq=False)
class Memory:
    """What an iteration has learnt of its map, which speeds up a like one.

    `tuning` is the field's response to a change of k.
    """

    secants: Secants = attrs.Factory(Secants)
    tuning: ComplexArray | None = None


@attrs.frozen(kw_only=True, eq=False)
class Resonator:
    """The field's equations, factored near one resonance whose Im k is `damping`.

    A field's amplitude is the root mean square of its V under the `weights` of the nodes.
    """

    equations: BoxScheme
    factors: BoxFactors
    damping: float
    weights: Array

    def probe(self, y: ComplexArray) -> ComplexArray:
        """Return p such that vdot(p, y) is the square of y's amplitude."""
        probe = y * self.weights[:, None]
        probe[:, self.equations.basis.size :] = 0
        return probe

    def amplitude(self, y: ComplexArray) -> float:
        voltages = y[:, : self.equations.basis.size].view(float)
        return math.sqrt(self.weights @ np.einsum("ij,ij->i", voltages, voltages))

    def distance(self, y: ComplexArray, other: ComplexArray) -> float:
        """Return the sine of the angle between two fields, whatever their sizes and phases."""
        cosine = abs(np.vdot(self.probe(y), other)) / (self.amplitude(y) * self.amplitude(other))
        return math.sqrt(max(1 - cosine**2, 0))

    def settle(
        self,
        source: Source | None,
        start: State,
        tolerance: float,
        *,
        slack: float = 0.0,
        release: tuple[Held, float] | None = None,
        memory: Memory | None = None,
    ) -> State:
        """Iterate from `start` to within `tolerance` + `slack` × |growth|, or raise NotConverged.

        `release` frees the amplitude or the current to seek zero growth. Its number estimates
        the growth's derivative in the logarithm of that quantity. `memory` is used and updated.
        """
        with np.errstate(all="ignore"):
            known = memory or Memory()
            step = _Step(self, source, start, release, known.tuning)
            point, mixer = step.origin, _Anderson(known.secants)
            least, least_at = math.inf, 0
            for count in range(_MAX_STEPS):
                change = step.change(point)
                error = math.sqrt(change @ change)
                if not math.isfinite(error) or count - least_at > _PATIENCE:
                    break
                if error < tolerance + slack * min(abs(point[-2] + change[-2]), 2):
                    if memory is not None:
                        mixer.record(point, change)
                        memory.secants = mixer.secants.latest(_SECANTS_KEPT)
                        memory.tuning = step.tuning if count < _QUICK else None
                    return step.state(point + change)
                if error < least:
                    least, least_at = error, count
                point = mixer.next(point, change)
        raise NotConverged


class _Step:
    """The fixed-point map, on real vectors: the field, then k, then the released logarithm."""

    def __init__(
        self,
        resonator: Resonator,
        source: Source | None,
        start: State,
        release: tuple[Held, float] | None,
        tuning: ComplexArray | None,
    ) -> None:
        self.resonator, self.source, self.start, self.release = resonator, source, start, release
        shape = np.ascontiguousarray(start.shape / resonator.amplitude(start.shape))
        self.size = float(np.linalg.norm(shape))
        self.probe = resonator.probe(shape)
        if tuning is None:
            tuning = resonator.factors.solve(resonator.equations.derivative(start.k, shape))
        self.tuning = tuning
        self.tuning_rate = np.vdot(self.probe, self.tuning)
        self.origin = np.append(
            (shape / self.size).view(float), [0.0, start.k.imag / resonator.damping, 0.0]
        )

    def state(self, point: Array) -> State:
        """Return the state at a point, with its shape scaled to amplitude 1."""
        shape = point[:-3].view(complex).reshape(self.probe.shape)
        k = self.start.k.real + self.resonator.damping * complex(point[-3], point[-2])
        if not abs(k / self.resonator.equations.centre - 1) < _MAX_DETUNING:
            raise NotConverged
        shape = shape / self.resonator.amplitude(shape)
        state = attrs.evolve(self.start, k=k, shape=shape, growth=-float(point[-2]))
        if self.release is None:
            return state
        if not abs(point[-1]) < _MAX_LOG_MOVE:
            raise NotConverged
        held = self.release[0]
        return state.holding(held, getattr(state, held) * math.exp(point[-1]))

    def change(self, point: Array) -> Array:
        state, resonator = self.state(point), self.resonator
        if self.source is None:
            drive = np.zeros_like(state.shape)
        else:
            drive = self.source(state.k.real, state.shape, state.amplitude, state.current)
        error = resonator.factors.solve(resonator.equations.residual(state.k, state.shape, drive))
        shift = np.vdot(self.probe, error) / self.tuning_rate
        error -= shift * self.tuning
        # The point's own field differs from the state's by this factor.
        overlap = np.vdot(self.probe, state.shape).real
        shift /= overlap * resonator.damping
        change = np.empty_like(point)
        np.multiply(error.view(float).ravel(), 1 / (overlap * self.size), out=change[:-3])
        move = (point[-2] + shift.imag) / self.release[1] if self.release else 0.0
        change[-3:] = shift.real, shift.imag, move
        return change


class _Anderson:
    """Anderson mixing, in real arithmetic because the beam's source is not analytic."""

    def __init__(self, known: Secants) -> None:
        self.secants = known
        self._last: tuple[Array, Array] | None = None

    def record(self, point: Array, change: Array) -> Array:
        """Learn from one step, and return where it leads unmixed."""
        target = point + change
        last, self._last = self._last, (change, target)
        if last is not None:
            self.secants = self.secants.latest(_DEPTH - 1).plus(change - last[0], target - last[1])
        return target

    def next(self, point: Array, change: Array) -> Array:
        mixed = self.record(point, change).copy()
        secants = self.secants
        gram = secants.gram + 1e-11 * np.eye(len(secants.changes))
        shares = np.linalg.solve(gram, [known @ change for known in secants.changes])
        for share, target in zip(shares, secants.targets, strict=True):
            mixed -= share * target
        return mixed
