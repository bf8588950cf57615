"""A load: every field that the guide beyond a plane allows."""

from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.truncation import Ladder


class Load(NamedTuple):
    """The fields are the combinations of the columns (V, I) of `field`, which is (2n, n).

    Their modes are the first `size` of a ladder, and then any blends. `transfer` is recombined
    whenever the columns are, and so keeps track of what each means at some plane further on.
    """

    field: ComplexArray
    transfer: ComplexArray
    size: int

    @classmethod
    def matched(cls, basis: Basis, size: int, k: complex, radius: float) -> "Load":
        """Return an endless guide, with a column for the unit wave of each mode."""
        root = np.sqrt(basis.impedance(k, radius))
        field = np.concatenate([np.diag(root), np.diag(1 / root)])
        return cls(field, np.eye(basis.size, dtype=complex), size)

    @property
    def width(self) -> int:
        return self.field.shape[1]

    def basis(self, ladder: Ladder) -> Basis:
        """Return the load's modes."""
        blended = self.width > self.size
        return ladder.rung(self.size).basis if blended else ladder.parent.first(self.size)

    def plain(self, size: int) -> "Load":
        """Return the load in the first `size` modes, with no blends."""
        return self._resized(min(size, self.size))._resized(size)._replace(size=size)

    def on_rung(self, ladder: Ladder, size: int) -> "Load":
        """Return the load in the modes of a rung. V is continuous, and no power is lost."""
        if not ladder.blended:
            return self.plain(size)
        if self.width == self.size:
            return self.plain(size)._resized(ladder.rung(size).basis.size)
        load, width = self._replace(size=size), size + self.width - self.size
        if size < self.size:
            return load._rotated(ladder.rotation(size, self.size).T)._resized(width)
        if size > self.size:
            return load._resized(width)._rotated(ladder.rotation(self.size, size))
        return self

    def _rotated(self, rotation: Array) -> "Load":
        halves = self.field.reshape(2, self.width, self.width).copy()
        halves[:, -len(rotation) :] = rotation @ halves[:, -len(rotation) :]
        return self._replace(field=halves.reshape(self.field.shape))

    def _resized(self, width: int) -> "Load":
        """Drop or add modes at the end. They are short-circuited at this plane."""
        n = self.width
        if width == n:
            return self
        if width < n:
            from gyro_waveguide.coupled.magnus_kernel import rebase

            field, transfer = rebase(self.field, self.transfer, width, 1 + 0j)
            return Load(field, transfer, self.size)
        field = np.zeros((2 * width, width), complex)
        field[:n, :n], field[width : width + n, :n] = self.field[:n], self.field[n:]
        field[width + n :, n:] = np.eye(width - n)
        transfer = np.zeros((len(self.transfer), width), complex)
        transfer[:, :n] = self.transfer
        return Load(field, transfer, self.size)

    def behind(
        self,
        root_impedance: ComplexArray | Array,
        s11: ComplexArray,
        s21: ComplexArray,
        s22: ComplexArray,
    ) -> "Load":
        """Return the load as seen through a two-port that does not couple the modes."""
        forward, backward = split_waves(self.field, root_impedance)
        columns = np.linalg.solve(forward - s22[:, None] * backward, np.diag(s21))
        reflection = np.diag(s11) + s21[:, None] * (backward @ columns)
        unit, root = np.eye(len(s11)), root_impedance[:, None]
        field = np.concatenate([(unit + reflection) * root, (unit - reflection) / root])
        return Load(field, self.transfer @ columns, self.size)


def split_waves(
    field: ComplexArray, root_impedance: ComplexArray | Array
) -> tuple[ComplexArray, ComplexArray]:
    """Return the forward and backward waves of the columns (V, I)."""
    n, root = len(root_impedance), root_impedance[:, None]
    voltage, current = field[:n] / root, field[n:] * root
    return (voltage + current) / 2, (voltage - current) / 2
