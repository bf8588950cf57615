"""The coupled-mode equations on a grid, as a linear system M(k) y = source."""

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.constants import VACUUM_IMPEDANCE
from gyro_waveguide.coupled import box_kernel
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.box_grid import BoxGrid
from gyro_waveguide.coupled.telegraphist import system_terms

_RELATIVE_BAND = 0.02


def bytes_per_cell(modes: int) -> int:
    """Return the memory that one cell takes: its factors, and the iteration's history."""
    return 16 * (6 * modes**2 + 120 * modes + 100)


class BoxScheme:
    """M(k) for any complex k near the real `centre`. Fields are (nodes, 2n): V, then I."""

    def __init__(self, basis: Basis, grid: BoxGrid, centre: float) -> None:
        self.basis, self.grid, self.centre = basis, grid, centre
        # Apart from the small wall loss k G is quadratic in k, so three samples fix it.
        low, middle, high = (
            ratio * self._terms(ratio) for ratio in (1 - _RELATIVE_BAND, 1.0, 1 + _RELATIVE_BAND)
        )
        slope = (high - low) / (2 * _RELATIVE_BAND)
        curvature = (high + low - 2 * middle) / (2 * _RELATIVE_BAND**2)
        self._series = np.stack([middle, slope, curvature], axis=1)
        self._matrices = (np.ascontiguousarray(basis.coupling), basis.w, basis.u)

    def _terms(self, ratio: float) -> ComplexArray:
        grid, half = self.grid, self.grid.lengths[:, None] / 2
        terms = system_terms(
            self.basis, ratio * self.centre, grid.radius, grid.slope, grid.impedance * ratio**0.5
        )
        # The box scheme turns a wave by 2 atan(βh/2) a cell. This factor makes that βh.
        turn_squared = (self.centre**2 - (self.basis.roots / grid.radius[:, None]) ** 2) * half**2
        turn = np.sqrt(np.maximum(turn_squared, 1e-20))
        exact = np.tan(turn) / turn
        columns = [terms.series * exact, terms.shunt * exact, *terms[2:]]
        return (np.concatenate(columns, axis=1) * half).astype(complex, copy=False)

    def _powers(self, k: complex) -> ComplexArray:
        offset = k / self.centre - 1
        return np.array([1, offset, offset**2], dtype=complex) / (1 + offset)

    def terms(self, k: complex) -> ComplexArray:
        """Return each cell's terms, as the compiled loops take them."""
        return self._powers(k) @ self._series

    def end_conditions(self, k: complex) -> tuple[ComplexArray, ComplexArray]:
        """Return p and q as (2, n): p V + q I = 0 at the input, and p V − q I = 0 at the output."""
        return self.basis.end_condition(k, self.grid.end_radii)

    def _end_rows(self, k: complex, y: ComplexArray) -> ComplexArray:
        n = self.basis.size
        p, q = self.end_conditions(k)
        return np.concatenate(
            [p[0] * y[0, :n] + q[0] * y[0, n:], p[1] * y[-1, :n] - q[1] * y[-1, n:]]
        )

    def residual(self, k: complex, y: ComplexArray, source: ComplexArray) -> ComplexArray:
        """Return source − M(k) y, in the memory of `source`."""
        source[:-1] += y[:-1] - y[1:]
        box_kernel.apply_cells(self._series, self._powers(k), *self._matrices, y, source)
        source[-1] -= self._end_rows(k, y)
        return source

    def derivative(self, k: complex, y: ComplexArray) -> ComplexArray:
        """Return (∂M/∂k) y."""
        step = 1e-7 * self.centre
        out = np.zeros_like(y)
        powers = (self._powers(k) - self._powers(k + step)) / step
        box_kernel.apply_cells(self._series, powers, *self._matrices, y, out)
        out[-1] = (self._end_rows(k + step, y) - self._end_rows(k, y)) / step
        return out

    def factor(self, k: complex) -> "BoxFactors":
        """Return M(k) in a form that solves quickly."""
        n, cells = self.basis.size, self.grid.radius.size
        p, q = self.end_conditions(k)
        ends = np.array([p[0] - q[0], p[1] + q[1], (q[1] - p[1]) / (q[1] + p[1])])
        inverses = np.empty((cells, 2 * n, 2 * n), complex)
        responses = np.empty((cells, 2 * n, n), complex)
        box_kernel.factor_cells(
            self.terms(k), *self._matrices, np.diag(ends[2]), inverses, responses
        )
        at_input = np.diag(p[0] + q[0]) + ends[0][:, None] * responses[0, n:]
        return BoxFactors(inverses, responses, ends, np.linalg.inv(at_input))

    def flux(self, y: ComplexArray) -> Array:
        """Return the power, in W, that each mode carries toward the output, as (nodes, n)."""
        n = self.basis.size
        return (y[..., :n] * y[..., n:].conj()).real / (2 * VACUUM_IMPEDANCE)

    def wall_loss(self, k: float, y: ComplexArray) -> Array:
        """Return the power, in W, that the wall takes in each cell."""
        n, both = self.basis.size, y[1:] + y[:-1]
        terms = self._powers(k) @ self._series[:, :, 2 * n :]
        around, along = both[:, n:] @ self.basis.w, both[:, :n] @ self.basis.u
        loss = terms[:, 0].imag * np.abs(around) ** 2 + terms[:, 2].imag * np.abs(along) ** 2
        return np.abs(loss) / (4 * VACUUM_IMPEDANCE)

    def power_lost(self, k: float, y: ComplexArray) -> float:
        """Return all the power that a field loses, through both ends and to the wall."""
        leaving = self.flux(y[-1]).sum() - self.flux(y[0]).sum()
        return float(leaving + self.wall_loss(k, y).sum())


@attrs.frozen(eq=False)
class BoxFactors:
    """M at one k, eliminated cell by cell."""

    inverses: ComplexArray
    responses: ComplexArray
    ends: ComplexArray
    input_inverse: ComplexArray

    def solve(self, source: ComplexArray) -> ComplexArray:
        return box_kernel.solve_cells(
            self.inverses, self.responses, self.ends, self.input_inverse, source
        )
