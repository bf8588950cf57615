"""A rational fit to several functions with common poles.

This is the AAA algorithm (Nakatsukasa, Sète and Trefethen, 2018) with one set of weights for all
the functions, which scipy.interpolate.AAA does not offer.
"""

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray


@attrs.frozen(eq=False)
class Rational:
    """Σ w_j f_j/(x − x_j) over Σ w_j/(x − x_j), where each f_j is a row of `values`."""

    nodes: Array
    values: ComplexArray
    weights: ComplexArray

    def __call__(self, x: Array) -> ComplexArray:
        gaps = x[:, None] - self.nodes
        terms = self.weights / np.where(gaps == 0, 1e-100, gaps)
        return terms @ self.values / terms.sum(axis=1, keepdims=True)

    def poles(self) -> ComplexArray:
        return self._roots(self.weights)

    def zeros(self, column: int) -> ComplexArray:
        return self._roots(self.weights * self.values[:, column])

    def _roots(self, residues: ComplexArray) -> ComplexArray:
        from scipy import linalg

        pencil = np.diag(np.append(0j, self.nodes))
        pencil[0, 1:], pencil[1:, 0] = residues / (np.abs(residues).max() or 1.0), 1
        mass = np.diag(np.append(0.0, np.ones(len(self.nodes))))
        above, below = linalg.eigvals(pencil, mass, homogeneous_eigvals=True)
        finite = np.abs(above) < 1e6 * np.abs(below)
        return above[finite] / below[finite]


def fit_rational(x: Array, values: ComplexArray, tolerance: float) -> Rational | None:
    """Fit rows of values at distinct x, or return None if the samples are too few to be sure.

    A fit counts only if it meets more conditions than it has free weights.
    """
    left, sizes, _ = np.linalg.svd(values, full_matrices=False)
    essential = (left * sizes)[:, : max(int(np.sum(sizes > 0.01 * tolerance)), 1)]
    independent = int(np.clip(np.sum(sizes > 100 * tolerance), 1, 3))
    free = np.ones(len(x), bool)
    errors = np.linalg.norm(essential - essential.mean(axis=0), axis=1)
    for count in range(1, (len(x) - 3) * independent // (independent + 1) + 1):
        free[np.flatnonzero(free)[errors.argmax()]] = False
        gaps = x[free, None] - x[~free]
        loewner = (essential[free, :, None] - essential[~free].T) / gaps[:, None, :]
        triangle = np.linalg.qr(loewner.reshape(-1, count), mode="r")
        weights = np.linalg.svd(triangle)[2][-1].conj()
        with np.errstate(all="ignore"):
            fitted = Rational(x[~free], essential[~free], weights)(x[free])
            errors = np.nan_to_num(np.linalg.norm(fitted - essential[free], axis=1), nan=np.inf)
        if errors.max() <= tolerance:
            return Rational(x[~free], values[~free], weights)
    return None
