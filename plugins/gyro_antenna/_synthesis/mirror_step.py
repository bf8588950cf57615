"""The correction of one mirror, after Katsenelenbaum and Semenov: Eq. (L22).

Raising the metal by Δg turns each node's part of γ by 2k Δg cos i. The correction is a smooth
function that is fitted to raise |γ|², so no phase is ever unwrapped. docs/theory/launcher.md has
the equations.
"""

import math
from typing import Any

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_antenna._helical import mirror_table
from gyro_antenna._mirrors import ShapedMirror, midpoints
from gyro_antenna._shapes import greatest_curvature
from gyro_antenna._synthesis.bases import quadratic_basis, spline_basis

# All are empirical. The spline's knots lie this many wavelengths apart, up to this many intervals.
_KNOT_SPACING, _MAX_INTERVALS = 8, 36
# The weight of a correction's mean squared curvature, in λ². The quadric's only holds its corners.
_SMOOTHING = {"quadric": 1.0, "spline": 100.0}
# Curvature is penalised from this share of its limit on. The weight rises until the limit holds.
_CURVATURE_MARGIN, _CURVATURE_WEIGHTS = 0.93, (0.1, 1, 10, 100, 1e3, 1e4)
_POINTS_PER_INTERVAL, _ITERATIONS, _RIDGE = 4, 150, 1e-7
_SECOND_DERIVATIVES, _MULTIPLICITY = ((2, 0), (1, 1), (0, 2)), (1, 2, 1)


class MirrorCorrection:
    """A correction g = B_u C B_vᵀ of one `kind`, quadric or spline, with its coefficients C."""

    def __init__(self, mirror: ShapedMirror, wavelength: float, kind: str) -> None:
        self._wavelength, self._smoothing = wavelength, _SMOOTHING[kind] * wavelength**2
        self._bases, self._grid = [], []
        for width in mirror.size:
            intervals = np.clip(round(width / (_KNOT_SPACING * wavelength)), 2, _MAX_INTERVALS)
            ends = -width / 2, width / 2
            is_spline = kind == "spline"
            self._bases.append(
                spline_basis(*ends, intervals) if is_spline else quadratic_basis(*ends)
            )
            self._grid.append(np.linspace(*ends, _POINTS_PER_INTERVAL * intervals + 1))
        self._bends = [self._matrices(self._grid, orders) for orders in _SECOND_DERIVATIVES]
        self.coefficients = np.zeros([matrix.shape[1] for matrix in self._bends[0]])
        # The mean of g_uu² + 2 g_uv² + g_vv² is this quadratic form in the coefficients.
        self._roughness: Any = sum(
            count * np.kron(u.T @ u / len(u), v.T @ v / len(v))
            for count, (u, v) in zip(_MULTIPLICITY, self._bends, strict=True)
        )

    def _matrices(self, grid: list[Array], orders: tuple[int, int] = (0, 0)) -> tuple[Array, Array]:
        return self._bases[0](grid[0], orders[0]), self._bases[1](grid[1], orders[1])

    def improve(
        self, mirror: ShapedMirror, terms: ComplexArray, curvature_limit: float | None
    ) -> ShapedMirror:
        """Return the mirror that makes the most of these parts of γ, within the limit if it can."""
        table = mirror_table(mirror, self._wavelength)
        u, v = self._matrices([table.first, table.second])
        for weight in _CURVATURE_WEIGHTS:
            change = self._best_change(mirror, terms, curvature_limit, weight)
            heights = table.heights + u @ change @ v.T
            improved = attrs.evolve(mirror, height=attrs.evolve(table, heights=heights))
            if not curvature_limit or improved.min_curvature_radius() >= curvature_limit:
                break
        self.coefficients = self.coefficients + change
        return improved

    def _best_change(
        self, mirror: ShapedMirror, terms: ComplexArray, limit: float | None, weight: float
    ) -> Array:
        from scipy import linalg, optimize

        u, v = self._matrices(
            [midpoints(n) * width / 2 for n, width in zip(terms.shape, mirror.size, strict=True)]
        )
        turn = 4 * math.pi * mirror.cos_incidence / self._wavelength
        bent = [
            mirror.height(self._grid[0], self._grid[1], orders) for orders in _SECOND_DERIVATIVES
        ]
        # Near its best, |γ|² falls as the mean squared phase. Scaled by that, the search is short.
        gram = np.einsum("pi,pk,pq,qj,ql->ijkl", u, u, abs(terms), v, v, optimize=True)
        hessian = turn**2 * gram.reshape(self._roughness.shape) + self._smoothing * self._roughness
        hessian += _RIDGE * hessian.diagonal().max() * np.eye(len(hessian))
        scaling = linalg.solve_triangular(linalg.cholesky(hessian), np.eye(len(hessian)))

        def merit(scaled: Array) -> tuple[float, Array]:
            change = (scaling @ scaled).reshape(self.coefficients.shape)
            turned = terms * np.exp(1j * turn * (u @ change @ v.T))  # Eq. (L22)
            overlap, total = turned.sum(), (self.coefficients + change).ravel()
            smoothing = self._smoothing * (self._roughness @ total)
            value = total @ smoothing - abs(overlap) ** 2
            gradient = 2 * turn * u.T @ (overlap.conjugate() * turned).imag @ v
            if limit:
                penalty, slopes = self._excess_curvature(bent, change, limit / _CURVATURE_MARGIN)
                value, gradient = value + weight * penalty, gradient + weight * slopes
            return value, (gradient.ravel() + 2 * smoothing) @ scaling

        options = {"maxiter": _ITERATIONS, "ftol": 1e-8}
        found = optimize.minimize(
            merit, np.zeros(len(hessian)), jac=True, method="L-BFGS-B", options=options
        )
        return (scaling @ found.x).reshape(self.coefficients.shape)

    def _excess_curvature(
        self, bent: list[Array], change: Array, radius: float
    ) -> tuple[float, Array]:
        """Return the mean of max(curvature × radius − 1, 0)², and its gradient by `change`."""
        uu, uv, vv = (g + u @ change @ v.T for g, (u, v) in zip(bent, self._bends, strict=True))
        excess = np.maximum(radius * greatest_curvature(uu, uv, vv) - 1, 0)
        mean, angle = np.sign(uu + vv) / 2, np.arctan2(uv, (uu - vv) / 2)
        slopes = mean + np.cos(angle) / 2, np.sin(angle), mean - np.cos(angle) / 2
        gradient: Any = sum(
            u.T @ (excess * slope) @ v for slope, (u, v) in zip(slopes, self._bends, strict=True)
        )
        return float((excess**2).mean()), 2 * radius / excess.size * gradient
