"""A rational fit to several functions with common poles.

This is the AAA algorithm (Nakatsukasa, Sète and Trefethen, 2018) with one set of weights for all
the functions, which scipy.interpolate.AAA does not offer. See docs/theory/guide.md.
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
        # At a node, its own term outweighs all the others.
        terms = self.weights / np.where(gaps == 0, 1e-100, gaps)
        return terms @ self.values / terms.sum(axis=1, keepdims=True)

    def poles(self) -> ComplexArray:
        return self._roots(self.weights)

    def zeros(self, column: int) -> ComplexArray:
        """Return the zeros of one of the functions."""
        return self._roots(self.weights * self.values[:, column])

    def _roots(self, residues: ComplexArray) -> ComplexArray:
        """Return the zeros of Σ residues_j/(x − x_j): the finite eigenvalues of a matrix pencil."""
        from scipy import linalg

        arrowhead = np.diag(np.append(0j, self.nodes))
        arrowhead[0, 1:], arrowhead[1:, 0] = residues / (np.abs(residues).max() or 1.0), 1
        mass = np.diag(np.append(0.0, np.ones(len(self.nodes))))
        numerators, denominators = linalg.eigvals(arrowhead, mass, homogeneous_eigvals=True)
        is_finite = np.abs(numerators) < 1e6 * np.abs(denominators)
        return numerators[is_finite] / denominators[is_finite]


def fit_rational(x: Array, values: ComplexArray, tolerance: float) -> Rational | None:
    """Fit Eq. (G38) to rows of values at distinct x; None if the samples are too few to be sure.

    A fit counts only if it meets more conditions than it has free weights.
    """
    # Many modes vary alike, so only their principal components are fitted.
    left, singular_values, _ = np.linalg.svd(values, full_matrices=False)
    rank = max(int(np.sum(singular_values > 0.01 * tolerance)), 1)
    components = (left * singular_values)[:, :rank]
    # Each sample that is no node gives one condition for each clearly independent component, of
    # which three at most are counted. Three samples are left over as a check.
    conditions = int(np.clip(np.sum(singular_values > 100 * tolerance), 1, 3))
    max_nodes = (len(x) - 3) * conditions // (conditions + 1)
    is_node = np.zeros(len(x), bool)
    errors = np.linalg.norm(components - components.mean(axis=0), axis=1)
    for node_count in range(1, max_nodes + 1):
        is_node[np.flatnonzero(~is_node)[errors.argmax()]] = True
        nodes, at_nodes, elsewhere = x[is_node], components[is_node], components[~is_node]
        loewner = (elsewhere[:, :, None] - at_nodes.T) / (x[~is_node, None] - nodes)[:, None, :]
        # The weights are the Loewner matrix's least singular vector. QR first makes it small.
        triangle = np.linalg.qr(loewner.reshape(-1, node_count), mode="r")
        weights = np.linalg.svd(triangle)[2][-1].conj()
        with np.errstate(all="ignore"):
            fitted = Rational(nodes, at_nodes, weights)(x[~is_node])
            errors = np.nan_to_num(np.linalg.norm(fitted - elsewhere, axis=1), nan=np.inf)
        if errors.max() <= tolerance:
            return Rational(nodes, values[is_node], weights)
    return None
