"""The telegraphist equations with a source, by the box scheme: a linear system M(k) y = source.

The box scheme is the implicit midpoint rule, applied to all cells at once. It is of second order
and conserves power. M is factored once, and each new source then costs O(n²) a cell for n modes,
which suits an iteration with an electron beam. V and I are in volts and k in rad/m. The equations
are those of docs/theory/guide.md.
"""

from collections.abc import Callable

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER, VACUUM_IMPEDANCE
from gyro_waveguide.coupled import box_kernel
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.box_grid import BoxGrid
from gyro_waveguide.coupled.telegraphist import system_terms
from gyro_waveguide.sections import hollow_equivalent

# The terms of G are interpolated in k between the centre and this fraction of it to each side.
_RELATIVE_BAND = 0.02


def bytes_per_cell(modes: int) -> int:
    """Estimate the memory that one cell takes: its factors, and an iteration's earlier fields."""
    return 16 * (6 * modes**2 + 120 * modes + 100)


class BoxScheme:
    """The matrix M(k), for any complex k near the real wavenumber `centre`.

    Fields are shaped (nodes, 2n): V, then I. A source has the same shape. Its row i is the
    integral of the source of (V', I') over cell i, and its last row holds the right-hand sides of
    the radiation conditions at the input and the output, which are 0 unless a wave is incident.

    `output_reflection` gives V⁻/V⁺ of each mode beyond the output, at any k. Without it, the
    output is matched.

    A wall with an insert takes one TE mode. `cutoff_radii` and `end_radii` are then those of the
    hollow guide with the same cutoffs, in the cells and beyond the ends.
    """

    def __init__(
        self,
        basis: Basis,
        grid: BoxGrid,
        centre: float,
        output_reflection: Callable[[complex], ComplexArray] | None = None,
    ) -> None:
        self.basis, self.grid, self.centre = basis, grid, centre
        self.output_reflection = output_reflection
        self.cutoff_radii, self.end_radii = grid.radius, grid.end_radii
        self._coaxial_losses: tuple[ComplexArray, ComplexArray] | None = None
        if grid.coaxial_wall is not None:
            (mode,) = basis.modes
            sections, hollow = grid.cross_sections(mode), hollow_equivalent(grid.coaxial_wall, mode)
            self.cutoff_radii = mode.root / sections.cutoff
            self.end_radii = np.array([hollow.input_radius, hollow.output_radius])
            self._coaxial_losses = sections.losses(centre * HERTZ_PER_WAVENUMBER)
        # Apart from the small wall loss k G is quadratic in k, so three samples fix it.
        low, middle, high = (
            ratio * self._sampled_terms(ratio)
            for ratio in (1 - _RELATIVE_BAND, 1.0, 1 + _RELATIVE_BAND)
        )
        slope = (high - low) / (2 * _RELATIVE_BAND)
        curvature = (high + low - 2 * middle) / (2 * _RELATIVE_BAND**2)
        self._polynomials = np.stack([middle, slope, curvature], axis=1)
        self._mode_arrays = (np.ascontiguousarray(basis.coupling), basis.w, basis.u)

    def _sampled_terms(self, ratio: float) -> ComplexArray:
        """Return each cell's terms at k = `ratio` × centre. A metal's ζ grows as √k."""
        grid, half_length = self.grid, self.grid.lengths[:, None] / 2
        k, coaxial = ratio * self.centre, self._coaxial_losses
        zeta = grid.impedance * ratio**0.5 if coaxial is None else 0.0
        terms = system_terms(self.basis, k, self.cutoff_radii, grid.slope, zeta)
        # The scheme advances a wave's phase by 2 atan(βh/2) a cell. Eq. (G28) makes that βh.
        beta_squared = self.centre**2 - (self.basis.roots / self.cutoff_radii[:, None]) ** 2
        half_phase = np.sqrt(np.maximum(beta_squared * half_length**2, 1e-20))
        factor = np.tan(half_phase) / half_phase
        series, shunt = terms.series * factor, terms.shunt * factor
        if coaxial is not None:  # Eq. (X7)
            zeta_w, zeta_u = (ratio**0.5 * each.sum(axis=0)[:, None] for each in coaxial)
            series, shunt = series - 1j * zeta_w, shunt - 1j * zeta_u / k**2
        terms = terms._replace(series=series, shunt=shunt)
        return (np.concatenate(terms, axis=1) * half_length).astype(complex, copy=False)

    def _powers(self, k: complex) -> ComplexArray:
        """Return the weights of the three coefficients in `_polynomials` that give G at k."""
        offset = k / self.centre - 1
        return np.array([1, offset, offset**2], dtype=complex) / (1 + offset)

    def terms(self, k: complex) -> ComplexArray:
        """Return each cell's terms, as the compiled loops take them."""
        return self._powers(k) @ self._polynomials

    def end_conditions(self, k: complex) -> tuple[ComplexArray, ComplexArray]:
        """Return p and q as (2, n): p V + q I = 0 at the input, and p V − q I = 0 at the output."""
        p, q = self.basis.end_condition(k, self.end_radii)
        if self.output_reflection is not None:
            # With a reflection Γ, V = V⁺ (1 + Γ) and Z I = V⁺ (1 − Γ).
            reflection = self.output_reflection(k)
            p[1] *= 1 - reflection
            q[1] *= 1 + reflection
        return p, q

    def _end_rows(self, k: complex, y: ComplexArray) -> ComplexArray:
        """Return the last row of M y: the left-hand sides of the two radiation conditions."""
        n = self.basis.size
        p, q = self.end_conditions(k)
        return np.concatenate(
            [p[0] * y[0, :n] + q[0] * y[0, n:], p[1] * y[-1, :n] - q[1] * y[-1, n:]]
        )

    def residual(self, k: complex, y: ComplexArray, source: ComplexArray) -> ComplexArray:
        """Return source − M(k) y, the residual of Eq. (G27). It overwrites `source`."""
        source[:-1] += y[:-1] - y[1:]
        box_kernel.apply_cells(self._polynomials, self._powers(k), *self._mode_arrays, y, source)
        source[-1] -= self._end_rows(k, y)
        return source

    def derivative(self, k: complex, y: ComplexArray) -> ComplexArray:
        """Return (∂M/∂k) y, by a forward difference.

        With a reflection the step is imaginary, so that one which depends on Re k alone is held.
        """
        step = (1e-7 if self.output_reflection is None else 1e-7j) * self.centre
        out = np.zeros_like(y)
        powers = (self._powers(k) - self._powers(k + step)) / step
        box_kernel.apply_cells(self._polynomials, powers, *self._mode_arrays, y, out)
        out[-1] = (self._end_rows(k + step, y) - self._end_rows(k, y)) / step
        return out

    def factor(self, k: complex) -> "BoxFactors":
        """Return M(k) in a form that solves quickly."""
        n, cells = self.basis.size, self.grid.radius.size
        p, q = self.end_conditions(k)
        # For V = a + b and I = a − b, the input has (p + q) a + (p − q) b = 0, and the output
        # has (p − q) a + (p + q) b = 0.
        input_factor, output_reflection = p[0] - q[0], (q[1] - p[1]) / (q[1] + p[1])
        ends = np.array([input_factor, p[1] + q[1], output_reflection])
        inverses = np.empty((cells, 2 * n, 2 * n), complex)
        responses = np.empty((cells, 2 * n, n), complex)
        box_kernel.factor_cells(
            self.terms(k), *self._mode_arrays, np.diag(output_reflection), inverses, responses
        )
        at_input = np.diag(p[0] + q[0]) + input_factor[:, None] * responses[0, n:]
        return BoxFactors(inverses, responses, ends, np.linalg.inv(at_input))

    def flux(self, y: ComplexArray) -> Array:
        """Return the power, in W, that each mode carries toward the output, by Eq. (G4)."""
        n = self.basis.size
        return (y[..., :n] * y[..., n:].conj()).real / (2 * VACUUM_IMPEDANCE)

    def wall_loss(self, k: float, y: ComplexArray) -> Array:
        """Return the power, in W, that the wall takes in each cell, by Eq. (G30).

        It includes an insert's.
        """
        if self._coaxial_losses is not None:
            return np.asarray(self.conductor_losses(k, y).sum(axis=0))
        n, y_sum = self.basis.size, y[1:] + y[:-1]
        terms = self._powers(k) @ self._polynomials[:, :, 2 * n :]
        # These are in proportion to the azimuthal and the axial magnetic field at the wall.
        azimuthal, axial = y_sum[:, n:] @ self.basis.w, y_sum[:, :n] @ self.basis.u
        series, shunt = terms[:, box_kernel.SERIES_W].imag, terms[:, box_kernel.SHUNT_U].imag
        loss = series * np.abs(azimuthal) ** 2 + shunt * np.abs(axial) ** 2
        return np.abs(loss) / (4 * VACUUM_IMPEDANCE)

    def conductor_losses(self, k: float, y: ComplexArray) -> Array:
        """Return `wall_loss` in a row for the outer wall and one for any insert, by Eq. (X7)."""
        if self._coaxial_losses is None:
            return self.wall_loss(k, y)[None]
        voltage, current = abs((y[1:] + y[:-1]).T / 2) ** 2
        zeta_w, zeta_u = self._coaxial_losses
        per_length = (k / self.centre) ** 0.5 * (zeta_w * current + zeta_u * voltage / k**2).real
        return np.asarray(per_length * self.grid.lengths / (2 * VACUUM_IMPEDANCE))

    def power_lost(self, k: float, y: ComplexArray) -> float:
        """Return all the power that a field loses, through both ends and to the wall."""
        leaving = self.flux(y[-1]).sum() - self.flux(y[0]).sum()
        return float(leaving + self.wall_loss(k, y).sum())


@attrs.frozen(eq=False)
class BoxFactors:
    """M at one k, eliminated cell by cell. `BoxScheme.factor` makes it."""

    inverses: ComplexArray
    responses: ComplexArray
    ends: ComplexArray
    input_inverse: ComplexArray

    def solve(self, source: ComplexArray) -> ComplexArray:
        """Return the field y for which M y = source."""
        return box_kernel.solve_cells(
            self.inverses, self.responses, self.ends, self.input_inverse, source
        )
