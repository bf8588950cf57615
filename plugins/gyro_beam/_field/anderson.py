"""Anderson mixing, which speeds up a fixed-point iteration x ← x + f(x).

It combines the last few steps so that the update f, taken as linear between them, is least. The
vectors are real, because the beam's source is not an analytic function of the complex field.
See docs/theory/beam.md.
"""

import math

import attrs
import numpy as np

from gyro.numerics import Array

_DEPTH = 20  # the most steps that are combined; empirical
# Added to the unit diagonal of the normal equations, since steps become nearly dependent.
_REGULARISATION = 1e-11


@attrs.frozen(eq=False)
class StepDifferences:
    """The differences between successive steps, oldest first.

    `updates` holds each Δf scaled to unit length, `results` each Δ(x + f) on the same scale, and
    `gram` the inner products of the `updates`. No array is ever altered, so iterations share them.
    """

    updates: tuple[Array, ...] = ()
    results: tuple[Array, ...] = ()
    gram: Array = attrs.Factory(lambda: np.empty((0, 0)))

    def latest(self, count: int) -> "StepDifferences":
        """Return the newest `count` of them."""
        return StepDifferences(
            self.updates[-count:], self.results[-count:], self.gram[-count:, -count:]
        )

    def appended(self, update: Array, result: Array) -> "StepDifferences":
        """Return these and one more."""
        scale = 1 / (math.sqrt(update @ update) + 1e-300)
        updates = (*self.updates, scale * update)
        gram = np.empty((len(updates), len(updates)))
        gram[:-1, :-1] = self.gram
        gram[-1] = gram[:, -1] = [earlier @ updates[-1] for earlier in updates]
        return StepDifferences(updates, (*self.results, scale * result), gram)


class AndersonMixer:
    """Mixes the steps of one iteration. It may begin with the `differences` of a similar one."""

    def __init__(self, differences: StepDifferences) -> None:
        self.differences = differences
        self._previous: tuple[Array, Array] | None = None

    def record(self, point: Array, update: Array) -> Array:
        """Add one step to the differences, and return its unmixed result x + f."""
        result = point + update
        if self._previous is not None:
            previous_update, previous_result = self._previous
            self.differences = self.differences.latest(_DEPTH - 1).appended(
                update - previous_update, result - previous_result
            )
        self._previous = update, result
        return result

    def next_point(self, point: Array, update: Array) -> Array:
        """Record one step, and return the mixed point of Eq. (B22)."""
        mixed = self.record(point, update).copy()
        differences = self.differences
        gram = differences.gram + _REGULARISATION * np.eye(len(differences.updates))
        coefficients = np.linalg.solve(gram, [earlier @ update for earlier in differences.updates])
        for coefficient, result in zip(coefficients, differences.results, strict=True):
            mixed -= coefficient * result
        return mixed
