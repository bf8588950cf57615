"""One of a solver's `field_planes`: its keys, its grid of points, and its field as CSV."""

import io

import attrs
import numpy as np

import gyro
from gyro.figures import Axis
from gyro.kinds import Integer, Number, Row
from gyro.numerics import Array, ComplexArray
from gyro.units import format_quantity
from gyro_antenna._radiation import POSITION, SIZE, X, Y


@attrs.frozen(kw_only=True)
class FieldPlane:
    """A rectangle in space. Its second axis is as near to y as it can be; in y = 0 it is x."""

    center: tuple[float, float, float] = gyro.key(
        Row(POSITION, POSITION, POSITION), "The rectangle's middle, [x, y, z]."
    )
    normal: tuple[float, float, float] = gyro.key(
        Row(Number(), Number(), Number()), "A direction normal to it, of any length."
    )
    size: tuple[float, float] = gyro.key(Row(SIZE, SIZE), "Its full widths along its two axes.")
    points: int = gyro.key(Integer(at_least=2, at_most=401), "Points along each side.", default=81)

    def __attrs_post_init__(self) -> None:
        if not any(self.normal):
            raise gyro.InputError("needs a direction, such as [0, 0, 1]", "normal")

    def _directions(self) -> tuple[Array, Array]:
        """Return the unit vectors of the two axes, each with its largest component positive."""
        normal = np.divide(self.normal, max(map(abs, self.normal)))
        first = np.cross(Y, normal)
        if np.linalg.norm(first) < 1e-9:  # The plane is normal to y.
            first = np.cross(X, Y)
        second = np.cross(normal, first)
        first, second = (
            axis / np.linalg.norm(axis) * np.sign(axis[np.argmax(abs(axis))])
            for axis in (first, second)
        )
        return first, second

    def _offsets(self) -> list[Array]:
        return [np.linspace(-width / 2, width / 2, self.points) for width in self.size]

    def grid(self) -> Array:
        """Return the points as (second axis, first axis, 3)."""
        (first, second), (u, v) = self._directions(), self._offsets()
        return np.array(self.center) + u[:, None] * first + v[:, None, None] * second

    def axes(self) -> list[tuple[Axis, Array]]:
        """Return each axis of a map, with its values.

        These are x, y or z if the axis runs along one, or else distances from the middle.
        """
        axes = []
        for direction, offsets in zip(self._directions(), self._offsets(), strict=True):
            nearest = int(np.argmax(direction))
            if direction[nearest] > 1 - 1e-12:
                axes.append((Axis("xyz"[nearest], "m"), self.center[nearest] + offsets))
            else:
                components = ", ".join(f"{value + 0:.3g}" for value in direction)
                axes.append((Axis(f"Along ({components})", "m"), offsets))
        return axes

    def export(self, number: int, field: ComplexArray, guide_power: float) -> gyro.Export:
        """Return the electric field on the grid as CSV, without the points where it is unknown."""
        rows = np.hstack([self.grid().reshape(-1, 3), field.reshape(-1, 3).copy().view(float)])
        names = [f"{axis} (m)" for axis in "xyz"]
        names += [f"{part} E{axis} (V/m)" for axis in "xyz" for part in ("Re", "Im")]
        text = io.BytesIO()
        known = rows[np.isfinite(rows).all(axis=1)]
        np.savetxt(text, known, "%.7g", ",", header=",".join(names), comments="")
        return gyro.Export(
            f"plane_{number}_field.csv",
            text.getvalue(),
            f"Peak electric field on plane {number}, varying as exp(+jωt), for "
            f"{format_quantity(guide_power, 'W')} in the guide",
        )
