"""The static magnetic field on the axis, B0(z), and the adiabatic compression of a beam in it.

All is in SI units. The equations are in docs/theory/small-signal.md.
"""

import attrs
import numpy as np
from numpy.typing import ArrayLike

import gyro
from gyro.kinds import Either, ListOf, Quantity, Row
from gyro.numerics import Array
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, SPEED_OF_LIGHT

# What a key of the kind MAGNETIC_FIELD holds: one value in T, or rows of (z in m, B0 in T).
FieldSpec = float | tuple[tuple[float, float], ...]

# b = eB0/(m_e c), in 1/m per tesla. The Larmor radius is p⊥/b, the cyclotron frequency cb/γ.
CYCLOTRON_WAVENUMBER_PER_TESLA = SPEED_OF_LIGHT / ELECTRON_REST_VOLTAGE
FLUX_DENSITY = Quantity("T", at_least=1e-4, at_most=1000)
MAGNETIC_FIELD = Either(FLUX_DENSITY, ListOf(Row(Quantity("m"), FLUX_DENSITY), at_most=10_000))


@attrs.frozen(eq=False)
class Magnet:
    """A field that has `values`, in T, at the z of `points`: linear between, constant beyond."""

    points: Array
    values: Array

    @classmethod
    def of(cls, field: FieldSpec, scale: float = 1.0, shift: float = 0.0) -> "Magnet":
        """Return the field of a key, times `scale`, and moved toward larger z by `shift`."""
        points, values = np.array(field if isinstance(field, tuple) else [(0.0, field)]).T
        out_of_order = np.flatnonzero(np.diff(points) <= 0)
        if out_of_order.size:
            raise gyro.InputError(
                "z must rise from each row to the next; sort the rows, and give each z once",
                f"magnetic_field[{out_of_order[0] + 1}]",
            )
        return cls(points + shift, values * scale)

    def field(self, z: ArrayLike) -> Array:
        """Return B0, in T."""
        return np.interp(np.asarray(z, dtype=float), self.points, self.values)

    def wavenumber(self, z: ArrayLike) -> Array:
        """Return the cyclotron wavenumber b = eB0/(m_e c), in 1/m."""
        return CYCLOTRON_WAVENUMBER_PER_TESLA * self.field(z)

    def compression(self, z: ArrayLike, start: float) -> Array:
        """Return B0(z)/B0(start), by which p⊥² grows and the beam's area shrinks, Eq. (S2)."""
        return self.field(z) / self.field(start)
