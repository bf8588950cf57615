"""Waves cascaded from the output toward the input, for mode matching.

The state at a plane is the reflection matrix of all that lies beyond it, and the matrix that
takes the plane's forward waves to those at some later plane.
"""

from typing import NamedTuple

import numpy as np

from gyro.numerics import ComplexArray


class Beyond(NamedTuple):
    """What lies beyond a plane."""

    reflection: ComplexArray
    transmission: ComplexArray

    @classmethod
    def matched(cls, size: int) -> "Beyond":
        return cls(np.zeros((size, size), complex), np.eye(size, dtype=complex))

    def delayed(self, factors: ComplexArray) -> "Beyond":
        """Add a straight guide that multiplies each wave by a factor."""
        return Beyond(factors[:, None] * self.reflection * factors, self.transmission * factors)

    def after_widening(self, coupling: ComplexArray) -> "Beyond":
        """Add a step up, across which the voltage waves are `coupling` times the small guide's."""
        unit = np.eye(len(coupling))
        current = coupling.T @ (unit - self.reflection)
        forward = np.linalg.solve(unit + self.reflection + coupling @ current, 2 * coupling)
        returned = np.eye(coupling.shape[1], dtype=complex) - current @ forward
        return Beyond(returned, self.transmission @ forward)

    def after_narrowing(self, coupling: ComplexArray) -> "Beyond":
        """Add a step down; `coupling` is as for the step up that it mirrors."""
        unit = np.eye(coupling.shape[1])
        voltage = coupling @ (unit + self.reflection)
        forward = np.linalg.solve(unit - self.reflection + coupling.T @ voltage, 2 * coupling.T)
        returned = voltage @ forward - np.eye(len(coupling), dtype=complex)
        return Beyond(returned, self.transmission @ forward)

    def after_element(self, size: complex, weights: ComplexArray, sign: int) -> "Beyond":
        """Add one lumped element that all modes share: in series (sign 1) or in shunt (−1)."""
        strength = size / (2 + size * (weights @ weights))
        returned = self.reflection @ weights
        drive = weights - sign * (weights @ self.reflection)
        drive *= strength / (1 - sign * strength * (weights @ returned))
        return Beyond(
            self.reflection + np.outer(sign * weights - returned, drive),
            self.transmission - np.outer(self.transmission @ weights, drive),
        )

    def after_two_port(self, s11: ComplexArray, s21: ComplexArray, s22: ComplexArray) -> "Beyond":
        """Add a reciprocal two-port, by Redheffer's star product."""
        forward = np.linalg.solve(np.eye(len(s22)) - s22 @ self.reflection, s21)
        return Beyond(s11 + s21.T @ (self.reflection @ forward), self.transmission @ forward)
