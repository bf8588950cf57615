"""Quadratic functions on triangles.

A point of a triangle has the barycentric coordinates λ0, λ1, λ2. Nodes 0 to 2 are the corners, and
node 3 + k is the middle of the side opposite corner k.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gyro.numerics import Array, kernel

Six = tuple[float, float, float, float, float, float]
# A point this far outside a triangle, in λ, is in it. Rounding then cannot make a walk go round.
_ON_EDGE = 1e-10


class Elements(NamedTuple):
    """What a kernel reads of a mesh. Each array has one row for each triangle."""

    origins: Array  # (z, r) of corner 0
    gradients: Array  # ∂λ1/∂z, ∂λ1/∂r, ∂λ2/∂z, ∂λ2/∂r
    sizes: Array  # √(2 × area)
    neighbours: NDArray[np.int32]  # opposite each corner
    nodes: NDArray[np.int32]  # the six nodes, or −1 for a triangle outside the vacuum


@kernel(inline=True)
def locate(elements: Elements, start: int, z: float, r: float) -> tuple[int, float, float]:
    """Walk from the triangle `start` to the one that holds a point; return it, λ1 and λ2."""
    triangle = start
    while True:
        dz, dr = z - elements.origins[triangle, 0], r - elements.origins[triangle, 1]
        l1 = elements.gradients[triangle, 0] * dz + elements.gradients[triangle, 1] * dr
        l2 = elements.gradients[triangle, 2] * dz + elements.gradients[triangle, 3] * dr
        l0 = 1 - l1 - l2
        least = min(l0, l1, l2)
        if not least < -_ON_EDGE:
            break
        following = elements.neighbours[triangle, 0 if least == l0 else 1 if least == l1 else 2]
        if following < 0:
            break
        triangle = following
    return triangle, l1, l2


@kernel(inline=True)
def shape_functions(l1: float, l2: float) -> tuple[Six, Six, Six]:
    """Return the six shape functions N, and their derivatives by λ1 and by λ2."""
    l0 = 1 - l1 - l2
    return (
        (l0 * (2 * l0 - 1), l1 * (2 * l1 - 1), l2 * (2 * l2 - 1),
         4 * l1 * l2, 4 * l2 * l0, 4 * l0 * l1),
        (1 - 4 * l0, 4 * l1 - 1, 0.0, 4 * l2, -4 * l2, 4 * (l0 - l1)),
        (1 - 4 * l0, 0.0, 4 * l2 - 1, 4 * l1, 4 * (l0 - l2), -4 * l1),
    )  # fmt: skip


def sample(elements: Elements, values: Array, points: Array) -> Array:
    """Return the functions whose nodal values are the columns of `values`, with ∂/∂z and ∂/∂r.

    The result has the shape (3, points, columns), and is NaN outside the vacuum. It is found
    quickest if each point is near the one before.
    """
    result = np.full((3, len(points), values.shape[1]), np.nan)
    _sample(elements, np.ascontiguousarray(values), np.ascontiguousarray(points), result)
    return result


@kernel()
def _sample(elements: Elements, values: Array, points: Array, result: Array) -> None:
    triangle, gradients = np.int64(0), elements.gradients
    for i in range(len(points)):
        triangle, l1, l2 = locate(elements, triangle, points[i, 0], points[i, 1])
        if elements.nodes[triangle, 0] < 0:
            continue
        shapes, by_l1, by_l2 = shape_functions(l1, l2)
        for column in range(values.shape[1]):
            value = slope1 = slope2 = 0.0
            for k in range(6):
                nodal = values[elements.nodes[triangle, k], column]
                value += nodal * shapes[k]
                slope1 += nodal * by_l1[k]
                slope2 += nodal * by_l2[k]
            result[0, i, column] = value
            result[1, i, column] = slope1 * gradients[triangle, 0] + slope2 * gradients[triangle, 2]
            result[2, i, column] = slope1 * gradients[triangle, 1] + slope2 * gradients[triangle, 3]
