"""A magnet of coaxial coils without iron, and its field on and off the axis.

All is in SI units. The equations are in docs/theory/gun.md.
"""

import functools
import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

import gyro
from gyro.figures import Shape
from gyro.kinds import Choice, ListOf, Number, Quantity, Record
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_waveguide.constants import VACUUM_PERMEABILITY

# These limits lie far outside any real magnet, and catch a wrong unit.
_SIZE = Quantity("m", at_least=1e-6, at_most=10)
_CURRENT = Quantity("A", at_least=-1e8, at_most=1e8)
# A winding is cut into 2 + this × size/distance loops each way, which gives its flux to about 1e-6.
_LOOPS_PER_DISTANCE = 3
# Nearer to a winding than this share of its larger side, the loops get no finer.
_NEAREST_SHARE = 0.01


@functools.cache
def _gauss_legendre(count: int) -> tuple[Array, Array]:
    """Return points between −1/2 and 1/2, and weights that sum to 1."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return points / 2, weights / 2


@attrs.frozen(kw_only=True)
class Coil:
    """A winding of rectangular section, over which the current is uniform."""

    z: float = gyro.key(Quantity("m", at_least=-100, at_most=100), "The position of its middle.")
    length: float = gyro.key(_SIZE, "Along the axis.")
    radii: tuple[float, float] = gyro.key(
        ListOf(_SIZE, at_least=2, at_most=2), "The inner and the outer radius."
    )
    turns: float = gyro.key(Number(above=0, at_most=1e8), "The number of turns.", default=1.0)
    current: float = gyro.key(_CURRENT, "In each turn, of either sign.")
    swing: float = gyro.key(
        _CURRENT,
        "The amplitude of a sinusoidal sweep about that current. Only a collector uses it.",
        default=0.0,
    )

    def __attrs_post_init__(self) -> None:
        if not self.radii[0] < self.radii[1]:
            raise gyro.InputError(
                "the outer radius must be above the inner one; give [inner, outer]", "radii"
            )

    @property
    def corners(self) -> Array:
        """The winding's section, as a closed line through five points (z, r)."""
        left, right = self.z - self.length / 2, self.z + self.length / 2
        inner, outer = self.radii
        return np.array(
            [[left, inner], [right, inner], [right, outer], [left, outer], [left, inner]]
        )

    def distance(self, z: Array, r: Array) -> Array:
        """Return how far points are from the winding; 0 inside it."""
        along = np.maximum(abs(z - self.z) - self.length / 2, 0)
        across = np.maximum(np.maximum(self.radii[0] - r, r - self.radii[1]), 0)
        return np.hypot(along, across)

    def in_vacuum(self, index: int) -> gyro.InputError:
        """Return the error for this coil, the magnet's `index`, if it reaches inside the tube."""
        return gyro.InputError(
            f"this coil, of inner radius {format_quantity(self.radii[0], 'm')} at z = "
            f"{format_quantity(self.z, 'm')}, reaches into the vacuum. Widen it or move it",
            f"solver.magnetic_field.coils[{index}]",
        )

    def axial_field_per_ampere(self, z: ArrayLike) -> Array:
        """Return B on the axis, in T/A, Eq. (E1)."""
        inner, outer = self.radii

        def from_face(x: Array) -> Array:
            return x * np.log((outer + np.hypot(outer, x)) / (inner + np.hypot(inner, x)))

        x = np.asarray(z, dtype=float) - self.z
        faces = from_face(x + self.length / 2) - from_face(x - self.length / 2)
        return VACUUM_PERMEABILITY * self.turns * faces / (2 * self.length * (outer - inner))

    def reduced_flux_per_ampere(self, z: Array, r: Array, clearance: float = 0.0) -> Array:
        """Return g = Aθ/r, in T/A, at points in two flat arrays: Eq. (E2), summed over loops.

        Points nearer to the winding than `clearance` are given less accurately, to save time.
        """
        from scipy.special import elliprd

        sides = np.array([self.length, self.radii[1] - self.radii[0]])
        distance = np.maximum(self.distance(z, r), max(clearance, _NEAREST_SHARE * sides.max()))
        counts = np.ceil(2 + _LOOPS_PER_DISTANCE * sides / distance[:, None]).astype(int)
        total = np.zeros(len(z))
        for count_along, count_across in set(map(tuple, counts.tolist())):
            points = (counts[:, 0] == count_along) & (counts[:, 1] == count_across)
            along, weights_along = _gauss_legendre(count_along)
            across, weights_across = _gauss_legendre(count_across)
            x = z[points, None, None] - (self.z + sides[0] * along[:, None])
            a, radius = sum(self.radii) / 2 + sides[1] * across, r[points, None, None]
            # On a loop itself the flux is infinite, so each is given a slight thickness.
            near = np.maximum(np.hypot(radius - a, x), 1e-3 * sides.min())
            far = np.hypot(radius + a, x)
            loops = a**2 * elliprd(0, 4 * near * far, (near + far) ** 2)
            total[points] = loops @ weights_across @ weights_along
        return 8 * VACUUM_PERMEABILITY * self.turns / (3 * math.pi) * total


@attrs.frozen(kw_only=True)
class Coils:
    """A magnet made of coils on one axis, with no iron."""

    type: str = gyro.key(Choice("coils"), "Says that the field is that of coils.", default="coils")
    coils: tuple[Coil, ...] = gyro.key(ListOf(Record(Coil), at_most=100), "The windings.")

    def shapes(self, shift: float = 0.0) -> list[Shape]:
        """Return the windings, moved along z by `shift`, for the drawing of the whole tube."""
        return [Shape("coil", np.add(coil.corners, (shift, 0)), "coils") for coil in self.coils]

    def axial_field(self, z: ArrayLike) -> Array:
        """Return Bz on the axis, in T, with its sign."""
        return np.sum([c.current * c.axial_field_per_ampere(z) for c in self.coils], axis=0)

    def flux(self, z: ArrayLike, r: ArrayLike) -> Array:
        """Return ψ = r Aθ, in T m²: the flux through a circle over 2π, constant on a field line."""
        z, r = np.broadcast_arrays(np.asarray(z, dtype=float), np.asarray(r, dtype=float))
        parts = [c.current * c.reduced_flux_per_ampere(z.ravel(), r.ravel()) for c in self.coils]
        return r**2 * np.sum(parts, axis=0).reshape(z.shape)
