"""What the Magnus sweep carries: the solutions in which no wave enters through the output.

With n modes there are n independent ones. Their values at a plane say all that matters of the
guide beyond it, as its admittance matrix would, but they stay finite at cutoff and at a
resonance. The equations are those of docs/theory/guide.md.
"""

from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.magnus_kernel import renormalise
from gyro_waveguide.coupled.truncation import NestedBasis


class OutgoingSolutions(NamedTuple):
    """The solutions at one plane. Each is a column (V, I) of `field`, which is Y, shaped (2n, n).

    Their modes are the first `kept` of a nested basis, and then any Ritz vectors. `transfer`, T,
    turns the weights of these columns into those of the columns at a plane nearer the output. So
    it is recombined whenever the columns are.
    """

    field: ComplexArray
    transfer: ComplexArray
    kept: int

    @classmethod
    def matched(cls, basis: Basis, kept: int, k: complex, radius: float) -> "OutgoingSolutions":
        """Return the solutions in an endless guide: a unit forward wave of each mode."""
        sqrt_impedance = np.sqrt(basis.impedance(k, radius))
        field = np.concatenate([np.diag(sqrt_impedance), np.diag(1 / sqrt_impedance)])
        return cls(field, np.eye(basis.size, dtype=complex), kept)

    @property
    def size(self) -> int:
        """The number of modes and Ritz vectors, which is also that of the solutions."""
        return self.field.shape[1]

    def basis(self, nested: NestedBasis) -> Basis:
        """Return the basis in which the solutions are expanded."""
        if self.size > self.kept:
            return nested.truncation(self.kept).basis
        return nested.parent.first(self.kept)

    def in_modes(self, kept: int) -> "OutgoingSolutions":
        """Return the solutions in the first `kept` modes, with no Ritz vectors."""
        return self._resized(min(kept, self.kept))._resized(kept)._replace(kept=kept)

    def in_truncation(self, nested: NestedBasis, kept: int) -> "OutgoingSolutions":
        """Return the solutions in another truncation. V is continuous, and no power is lost."""
        if not nested.has_ritz_vectors:
            return self.in_modes(kept)
        if self.size == self.kept:
            return self.in_modes(kept)._resized(nested.truncation(kept).basis.size)
        relabelled, size = self._replace(kept=kept), kept + self.size - self.kept
        if kept < self.kept:
            return relabelled._rotated(nested.rotation(kept, self.kept).T)._resized(size)
        if kept > self.kept:
            return relabelled._resized(size)._rotated(nested.rotation(self.kept, kept))
        return self

    def _rotated(self, rotation: Array) -> "OutgoingSolutions":
        """Apply a rotation to the last entries of both V and I."""
        halves = self.field.reshape(2, self.size, self.size).copy()
        halves[:, -len(rotation) :] = rotation @ halves[:, -len(rotation) :]
        return self._replace(field=halves.reshape(self.field.shape))

    def _resized(self, size: int) -> "OutgoingSolutions":
        """Drop or add modes at the end of the basis. They are short-circuited at this plane."""
        n = self.size
        if size == n:
            return self
        if size < n:
            field, transfer = renormalise(self.field, self.transfer, size, 1 + 0j)
            return OutgoingSolutions(field, transfer, self.kept)
        # Each new solution has V = 0 and a unit current in one new mode, and ends at this plane.
        field = np.zeros((2 * size, size), complex)
        field[:n, :n], field[size : size + n, :n] = self.field[:n], self.field[n:]
        field[size + n :, n:] = np.eye(size - n)
        transfer = np.zeros((len(self.transfer), size), complex)
        transfer[:, :n] = self.transfer
        return OutgoingSolutions(field, transfer, self.kept)

    def through_two_port(
        self,
        sqrt_impedance: ComplexArray | Array,
        s11: ComplexArray,
        s21: ComplexArray,
        s22: ComplexArray,
    ) -> "OutgoingSolutions":
        """Return the solutions at the input of a two-port that does not couple the modes.

        This is Eq. (G19). Each new column is the answer to a unit forward wave of one mode.
        """
        forward, backward = split_waves(self.field, sqrt_impedance)
        weights = np.linalg.solve(forward - s22[:, None] * backward, np.diag(s21))
        reflection = np.diag(s11) + s21[:, None] * (backward @ weights)
        unit, sqrt_z = np.eye(len(s11)), sqrt_impedance[:, None]
        field = np.concatenate([(unit + reflection) * sqrt_z, (unit - reflection) / sqrt_z])
        return OutgoingSolutions(field, self.transfer @ weights, self.kept)


def split_waves(
    field: ComplexArray, sqrt_impedance: ComplexArray | Array
) -> tuple[ComplexArray, ComplexArray]:
    """Return the forward and backward waves of the columns (V, I), by Eq. (G6)."""
    n, sqrt_z = len(sqrt_impedance), sqrt_impedance[:, None]
    voltage, current = field[:n] / sqrt_z, field[n:] * sqrt_z
    return (voltage + current) / 2, (voltage - current) / 2
