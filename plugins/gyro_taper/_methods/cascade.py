"""The S-matrix cascade of mode matching, built up from the output toward the input.

The output is matched, so only two blocks of the S-matrix are needed. The waves are those of
Eq. (G6), evanescent ones included. The equations are those of docs/theory/guide.md.
"""

from typing import NamedTuple

import numpy as np

from gyro.numerics import ComplexArray


class Cascade(NamedTuple):
    """All the guide beyond a plane. Each method puts one more part in front of it.

    `reflection`, R, turns the plane's forward waves into its backward ones. `transmission` turns
    them into the forward waves at some plane nearer the output.
    """

    reflection: ComplexArray
    transmission: ComplexArray

    @classmethod
    def matched(cls, size: int) -> "Cascade":
        """Return an endless guide with this many modes."""
        return cls(np.zeros((size, size), complex), np.eye(size, dtype=complex))

    def with_guide(self, factors: ComplexArray) -> "Cascade":
        """Add a straight guide, which multiplies each wave by its factor exp(−jβh)."""
        return Cascade(factors[:, None] * self.reflection * factors, self.transmission * factors)

    def with_step_up(self, coupling: ComplexArray) -> "Cascade":
        """Add a step that widens toward the output. `coupling` is K of Eq. (G32)."""
        unit = np.eye(len(coupling))
        current = coupling.T @ (unit - self.reflection)
        forward = np.linalg.solve(unit + self.reflection + coupling @ current, 2 * coupling)
        reflection = np.eye(coupling.shape[1], dtype=complex) - current @ forward
        return Cascade(reflection, self.transmission @ forward)

    def with_step_down(self, coupling: ComplexArray) -> "Cascade":
        """Add a step that narrows toward the output. `coupling` is K of Eq. (G32)."""
        unit = np.eye(coupling.shape[1])
        voltage = coupling @ (unit + self.reflection)
        forward = np.linalg.solve(unit - self.reflection + coupling.T @ voltage, 2 * coupling.T)
        reflection = voltage @ forward - np.eye(len(coupling), dtype=complex)
        return Cascade(reflection, self.transmission @ forward)

    def with_lumped_element(
        self, immittance: complex, weights: ComplexArray, *, series: bool
    ) -> "Cascade":
        """Add a series impedance or a shunt admittance, `immittance` × weights weightsᵀ.

        Its matrix has rank one, so the Sherman–Morrison formula replaces a linear solve.
        """
        sign = 1 if series else -1
        strength = immittance / (2 + immittance * (weights @ weights))
        reflected = self.reflection @ weights
        excitation = weights - sign * (weights @ self.reflection)
        excitation *= strength / (1 - sign * strength * (weights @ reflected))
        return Cascade(
            self.reflection + np.outer(sign * weights - reflected, excitation),
            self.transmission - np.outer(self.transmission @ weights, excitation),
        )

    def with_two_port(self, s11: ComplexArray, s21: ComplexArray, s22: ComplexArray) -> "Cascade":
        """Add a reciprocal two-port, by Redheffer's star product, Eq. (G33)."""
        forward = np.linalg.solve(np.eye(len(s22)) - s22 @ self.reflection, s21)
        return Cascade(s11 + s21.T @ (self.reflection @ forward), self.transmission @ forward)
