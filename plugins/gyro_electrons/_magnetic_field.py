"""The static magnetic field on the axis, and how it guides the beam."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

import gyro
from gyro.kinds import Either, ListOf, Quantity, Row
from gyro.numerics import Array
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, SPEED_OF_LIGHT

FieldSpec = float | tuple[tuple[float, float], ...]

# b = eB/(m_e c), in 1/m per tesla. The Larmor radius is p⊥/b, the cyclotron frequency cb/γ.
CYCLOTRON_WAVENUMBER_PER_TESLA = SPEED_OF_LIGHT / ELECTRON_REST_VOLTAGE
FLUX_DENSITY = Quantity("T", at_least=1e-4, at_most=1000)
MAGNETIC_FIELD = Either(FLUX_DENSITY, ListOf(Row(Quantity("m"), FLUX_DENSITY), at_most=10_000))


@attrs.frozen(eq=False)
class Magnet:
    """A field in tesla that is linear between points, and constant beyond them."""

    points: Array
    values: Array

    @classmethod
    def of(cls, field: FieldSpec, scale: float = 1.0, shift: float = 0.0) -> "Magnet":
        """Build it from one value or rows of (z, B); a positive shift is toward the output."""
        points, values = np.array(field if isinstance(field, tuple) else [(0.0, field)]).T
        backward = np.flatnonzero(np.diff(points) <= 0)
        if backward.size:
            raise gyro.InputError(
                "z must rise from each row to the next; sort the rows, and give each z once",
                f"magnetic_field[{backward[0] + 1}]",
            )
        return cls(points + shift, values * scale)

    def field(self, z: ArrayLike) -> Array:
        """Return B, in T."""
        return np.interp(np.asarray(z, dtype=float), self.points, self.values)

    def wavenumber(self, z: ArrayLike) -> Array:
        """Return b = eB/(m_e c), in 1/m."""
        return CYCLOTRON_WAVENUMBER_PER_TESLA * self.field(z)

    def compression(self, z: ArrayLike, start: float) -> Array:
        """Return B(z)/B(start). As its root the beam's radius shrinks, and p⊥ grows."""
        return self.field(z) / self.field(start)
