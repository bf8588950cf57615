"""Kinks: where an output is the greatest of several smooth pieces, as a maximum over a band is.

The solver reports only the greatest piece, and a finite difference across the kink mixes the
pieces. So each piece's gradient is measured a little to its own side of the kink. See
docs/theory/optimizers.md.
"""

from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, BoolArray, IntArray

# Two planes belong to one smooth piece if their gradients differ by at most this share. Empirical.
_SAME_PIECE_TOLERANCE = 0.2


class Kink(NamedTuple):
    """The smooth pieces of one output that meet where a step ends.

    Attributes:
        output: The index of the output.
        planes: For each piece, the index of the local model's plane that stands for it.
        gradients: For each piece, the gradient of that plane.
        multipliers: For each piece, the sum of the Lagrange multipliers of its planes.
        side_moves: For each piece, a move that raises it above all the others by the same amount.
    """

    output: int
    planes: list[int]
    gradients: Array
    multipliers: Array
    side_moves: Array

    def nearest_pieces(self, gradients: Array) -> IntArray:
        """Return, for each row of `gradients`, the index of the piece with the nearest gradient."""
        return np.abs(gradients[:, None] - self.gradients).sum(axis=2).argmin(axis=1)


def find_kink(gradients: Array, multipliers: Array, movable: BoolArray) -> Kink | None:
    """Return the kink of the first output whose active planes differ in gradient, if any.

    `gradients` is (planes, outputs, variables), and `multipliers` is (planes, outputs). A plane is
    active if its multiplier is positive. Only the `movable` variables are compared.
    """
    active = multipliers > 0
    for output in np.flatnonzero(active.sum(axis=0) > 1).tolist():
        compared = gradients[:, output] * movable
        # A piece is known by the index of its first plane.
        pieces: dict[int, float] = {}
        for plane in np.flatnonzero(active[:, output]).tolist():
            matches = (known for known in pieces if _same_piece(compared[plane], compared[known]))
            piece = next(matches, plane)
            pieces[piece] = pieces.get(piece, 0.0) + multipliers[plane, output]
        if len(pieces) > 1:
            planes = list(pieces)
            return Kink(
                output=output,
                planes=planes,
                gradients=gradients[planes, output],
                multipliers=np.array(list(pieces.values())),
                side_moves=_side_moves(compared[planes]),
            )
    return None


def _same_piece(gradient: Array, other: Array) -> bool:
    return bool(np.abs(gradient - other).max() <= _SAME_PIECE_TOLERANCE * np.abs(gradient).max())


def _side_moves(gradients: Array) -> Array:
    """Return, for each piece, the shortest move that raises it by 1 above the others, Eq. (O22)."""
    centred = gradients - gradients.mean(axis=0)
    if len(gradients) == 2:  # the usual case, whose pseudo-inverse has a closed form
        return centred / (2 * centred[0] @ centred[0])
    return np.linalg.pinv(centred, rcond=1e-6).T
