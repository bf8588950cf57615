"""Poisson's equation in a body of revolution, by quadratic finite elements, Eq. (E10)."""

import functools
import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from gyro.numerics import Array, BoolArray, IntArray
from gyro_gun._fields.elements import Elements, shape_functions
from gyro_gun._fields.mesh import Mesh
from gyro_waveguide.constants import SPEED_OF_LIGHT, VACUUM_IMPEDANCE

_PERMITTIVITY = 1 / (VACUUM_IMPEDANCE * SPEED_OF_LIGHT)  # ε0


@attrs.frozen(kw_only=True, eq=False)
class Boundary:
    """A polygon round the vacuum, and the potential in V at each corner.

    Side i runs from corner i to the next. The potential is linear along it, unless it is `free`,
    as the axis is: no electric field then crosses it.
    """

    polygon: Array
    potentials: Array
    free: BoolArray


@functools.cache
def _element_integrals() -> Array:
    """Return the mean over a triangle of λc ∂Ni/∂λa ∂Nj/∂λb, as a matrix (a b c, i j)."""
    # Corners, middles of the sides and centroid: this rule is exact for cubics.
    points = np.vstack([np.eye(3), (1 - np.eye(3)) / 2, np.full((1, 3), 1 / 3)])
    weights = np.array([3, 3, 3, 8, 8, 8, 27]) / 60
    slopes = np.array([shape_functions.py_func(l1, l2)[1:] for _, l1, l2 in points])
    return np.einsum("q,qc,qai,qbj->abcij", weights, points, slopes, slopes).reshape(12, 36)


class Poisson:
    """The factored equations on one mesh.

    `nodes` holds the (z, r) of the unknowns. `applied` is the potential there, in V, without
    charge. `elements` is the mesh as the kernels read it.
    """

    def __init__(self, mesh: Mesh, boundary: Boundary) -> None:
        from scipy.sparse.linalg import splu

        self.mesh = mesh
        corners = mesh.points[mesh.triangles]
        (z1, r1), (z2, r2) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
        twice_area = z1 * r2 - z2 * r1
        gradients = np.column_stack([r2, -z2, -r1, z1]) / twice_area[:, None]

        # A node is a pair of points: the two ends of a side, or one corner twice.
        vacuum, count = mesh.triangles[mesh.inside], len(mesh.points)
        one, other = vacuum[:, [0, 1, 2, 1, 2, 0]], vacuum[:, [0, 1, 2, 2, 0, 1]]
        pairs, inverse = np.unique(
            np.minimum(one, other) * count + np.maximum(one, other), return_inverse=True
        )
        numbers = inverse.reshape(-1, 6).astype(np.int32)
        self.nodes = (mesh.points[pairs // count] + mesh.points[pairs % count]) / 2
        nodes = np.full((len(corners), 6), -1, dtype=np.int32)
        nodes[mesh.inside] = numbers
        self.elements = Elements(
            origins=corners[:, 0].copy(),
            gradients=gradients,
            sizes=np.sqrt(abs(twice_area)),
            neighbours=mesh.neighbours.astype(np.int32),
            nodes=nodes,
        )

        inside = mesh.inside
        stiffness = _stiffness(numbers, gradients[inside], corners[inside], twice_area[inside])
        self.applied = np.zeros(len(pairs))
        self._unknown = np.ones(len(pairs), dtype=bool)
        for start, end, potential in _fixed_nodes(mesh, boundary):
            fixed = np.searchsorted(pairs, np.minimum(start, end) * count + np.maximum(start, end))
            self.applied[fixed], self._unknown[fixed] = potential, False
        # The matrix is symmetric and positive definite, so it needs no pivoting.
        self._factors = splu(
            stiffness[self._unknown][:, self._unknown].T,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True},
        )
        self.applied += self.solve(-(stiffness @ self.applied))

    def solve(self, charges: Array) -> Array:
        """Return the potential, in V, of nodal charges in C, with 0 on the electrodes.

        `charges` has a row for each node, and may have several columns.
        """
        potentials = np.zeros_like(charges)
        potentials[self._unknown] = self._factors.solve(charges[self._unknown])
        return potentials

    def release_factors(self) -> None:
        """Free the factors, which take most of the memory, when nothing more is to be solved."""
        del self._factors


def _stiffness(
    nodes: NDArray[np.int32], gradients: Array, corners: Array, twice_area: Array
) -> Any:
    """Return the sparse matrix K, from the triangles of the vacuum."""
    from scipy.sparse import coo_array

    slopes = gradients.reshape(-1, 2, 2)
    products = (slopes[:, :, None] * slopes[:, None]).sum(axis=-1)  # ∇λa·∇λb
    radii = corners[..., 1] * abs(twice_area[:, None])
    factors = (products[..., None] * radii[:, None, None]).reshape(-1, 12)
    entries = math.pi * _PERMITTIVITY * np.einsum("tk,kn->tn", factors, _element_integrals())
    rows, columns = np.repeat(nodes, 6, axis=1).ravel(), np.tile(nodes, 6).ravel()
    return coo_array((entries.ravel(), (rows, columns))).tocsr()


def _fixed_nodes(mesh: Mesh, boundary: Boundary) -> list[tuple[IntArray, IntArray, Array]]:
    """Return the two points and the potential of the first, last and middle node of fixed edges."""
    closed = np.append(boundary.potentials, boundary.potentials[0])
    potentials = np.interp(mesh.places, np.arange(len(closed)), closed)
    start = np.flatnonzero(~boundary.free[mesh.places.astype(int)])
    end = (start + 1) % len(mesh.places)
    pairs = [(start, start), (end, end), (start, end)]
    return [(one, other, (potentials[one] + potentials[other]) / 2) for one, other in pairs]
