"""An electrode's profile: straight lines, joined by tangent arcs, whole or cut into chords."""

import math

import attrs
import numpy as np

import gyro
from gyro.numerics import Array
from gyro.units import format_quantity

_STRAIGHT = 1e-6  # rad; a corner that turns by less is no corner
_SAME_POINT = 1e-9  # m


def place(point: Array) -> str:
    """Return a point (z, r) for a message."""
    z, r = (format_quantity(x, "m", "mm", digits=4) for x in point)
    return f"z = {z}, r = {r}"


@attrs.frozen(eq=False)
class Profile:
    """Corners (z, r) in order, each rounded with its entry of `radii`; the two ends are not.

    `key` is the spec's key, for messages.
    """

    corners: Array
    radii: Array
    key: str

    def __attrs_post_init__(self) -> None:
        lengths = abs(self._sides)
        if lengths.min() < _SAME_POINT:
            raise gyro.InputError(
                f"two points in a row coincide, at {place(self.corners[lengths.argmin()])}; "
                "remove one",
                self.key,
            )
        if (abs(self.turns) > math.pi - _STRAIGHT).any():
            raise gyro.InputError(
                f"the outline doubles back at {place(self.corners[abs(self.turns).argmax()])}; "
                "give its points in order, from the rear",
                self.key,
            )
        excess = self._set_backs[:-1] + self._set_backs[1:] - lengths
        if excess.max() > _SAME_POINT:
            i = excess.argmax()
            raise gyro.InputError(
                f"the rounding does not fit between {place(self.corners[i])} and "
                f"{place(self.corners[i + 1])}: it needs "
                f"{format_quantity(excess[i], 'm', digits=3)} more. Lower the rounding, or "
                "lengthen that side",
                self.key,
            )

    @property
    def _sides(self) -> Array:
        return np.diff(self.corners[:, 0] + 1j * self.corners[:, 1])

    @property
    def turns(self) -> Array:
        """The angle through which the profile turns at each corner; positive to the left."""
        return np.pad(np.angle(self._sides[1:] / self._sides[:-1]), 1)

    @property
    def _set_backs(self) -> Array:
        """The distance from each corner to the ends of its arc."""
        return self.radii * np.tan(abs(self.turns) / 2)

    def straights(self) -> Array:
        """Return the two ends of what is left of each side, as an array (sides, 2, 2)."""
        sides = np.diff(self.corners, axis=0)
        directions = sides / np.hypot(*sides.T)[:, None]
        starts = self.corners[:-1] + self._set_backs[:-1, None] * directions
        return np.stack([starts, self.corners[1:] - self._set_backs[1:, None] * directions], axis=1)

    def pieces(self, chord_angle: float) -> list[Array]:
        """Return each corner as one point, or as an arc whose chords turn by this at most."""
        pieces = [self.corners[:1]]
        for i, (_, (z, r)) in enumerate(self.straights()[:-1], start=1):
            turn, radius = self.turns[i], self.radii[i]
            if not radius or abs(turn) < _STRAIGHT:
                pieces.append(self.corners[i : i + 1])
                continue
            to_centre = 1j * math.copysign(radius, turn) * self._sides[i - 1]
            angles = np.linspace(0, turn, math.ceil(abs(turn) / chord_angle - _STRAIGHT) + 1)
            arc = z + 1j * r + to_centre / abs(self._sides[i - 1]) * (1 - np.exp(1j * angles))
            pieces.append(np.column_stack([arc.real, arc.imag]))
        return [*pieces, self.corners[-1:]]

    def lines_and_arcs(self) -> Array:
        """Return rows of (z, r, turn), where `turn` is the angle of the arc to the next row."""
        turns = np.where((self.radii > 0) & (abs(self.turns) >= _STRAIGHT), self.turns, 0.0)
        # Each side starts a line, and ends where the next corner's arc starts.
        rows = np.column_stack(
            [self.straights().reshape(-1, 2), np.outer(turns[1:], [0, 1]).ravel()]
        )
        # A sharp corner has an arc of no length, and two arcs may use up a whole side.
        return rows[np.append(np.hypot(*np.diff(rows[:, :2], axis=0).T) > 2 * _SAME_POINT, True)]

    def line(self, chord_angle: float) -> Array:
        """Return the points of the whole profile."""
        points = np.vstack(self.pieces(chord_angle))
        # Two arcs that use up a whole side share a point.
        return points[np.append(True, np.hypot(*np.diff(points, axis=0).T) > 2 * _SAME_POINT)]
