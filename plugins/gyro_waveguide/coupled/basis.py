"""The modes of one azimuthal order, in which the field of a guide is expanded.

With exp(+jωt), E_t = Σ V_i e_i and η0 H_t = Σ I_i ẑ × e_i, so the power is Σ Re(V_i I_i*)/(2η0).
Each e_i has unit norm, and its normalising factor keeps the sign of Jm(χ) (TE) or J'm(χ) (TM).
Wavenumbers are in rad/m and radii in metres. The equations are those of docs/theory/guide.md.
"""

import functools

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, BoolArray, ComplexArray, IntArray
from gyro_waveguide.modes import Family, Mode, bessel_roots


@attrs.frozen(order=True)
class AzimuthalOrder:
    """All the modes that a round wall couples to each other.

    They share the azimuthal index `m`. TE and TM modes couple too, unless m is 0.
    """

    m: int
    families: tuple[Family, ...]

    @classmethod
    def of(cls, mode: Mode) -> "AzimuthalOrder":
        """Return the order to which a mode belongs."""
        return cls(mode.m, ("TE", "TM") if mode.m else (mode.family,))

    def lowest(self, count: int) -> tuple[Mode, ...]:
        """Return the first `count` modes, in order of cutoff."""
        return _lowest_modes(self, count)

    def propagating(self, ka: float) -> tuple[Mode, ...]:
        """Return the modes above cutoff where k × radius is `ka`, in order of cutoff."""
        return self.lowest(sum(count_propagating(family, self.m, ka) for family in self.families))


@functools.lru_cache(maxsize=1024)
def _lowest_modes(order: AzimuthalOrder, count: int) -> tuple[Mode, ...]:
    # The zeros of J'm and Jm alternate, and so do TE and TM modes.
    period = len(order.families)
    return tuple(Mode(order.families[i % period], order.m, i // period + 1) for i in range(count))


@attrs.frozen(kw_only=True, eq=False)
class Basis:
    """A finite set of modes of order `m`. Build one with `lowest`, `by_cutoff` or `single`.

    The arrays have an entry for each mode, and depend on neither radius nor frequency. `roots`
    holds the Bessel roots χ. `w` and `u` weigh the azimuthal and the axial magnetic field at the
    wall, and `coupling` is the matrix C. The two sums are σ_E and σ_M, Σ 4/χ² over the modes
    left out, which correct the equations for the truncation.
    """

    m: int
    modes: tuple[Mode, ...]
    is_te: BoolArray
    roots: Array
    w: Array
    u: Array
    coupling: Array
    omitted_te_sum: float
    omitted_tm_sum: float

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def lowest(m: int, te_count: int, tm_count: int) -> "Basis":
        """Return the lowest TE modes, then TM. Where m is 0, one family may be left out."""
        te_roots, tm_roots = bessel_roots("TE", m, te_count), bessel_roots("TM", m, tm_count)
        is_te = np.arange(te_count + tm_count) < te_count
        roots = np.concatenate([te_roots, tm_roots])
        w, u = _wall_weights(m, is_te, roots)
        # Σ 4/χ² over all the modes of a family is known in closed form: Eq. (G13).
        all_te_sum, all_tm_sum = (m + 2) / (m * (m + 1)) if m else 0.5, 1 / (m + 1)
        return Basis(
            m=m,
            modes=(
                *(Mode("TE", m, n + 1) for n in range(te_count)),
                *(Mode("TM", m, n + 1) for n in range(tm_count)),
            ),
            is_te=is_te,
            roots=roots,
            w=w,
            u=u,
            coupling=_coupling_matrix(m, te_roots, tm_roots),
            omitted_te_sum=all_te_sum - float(np.sum(4 / te_roots**2)),
            omitted_tm_sum=all_tm_sum - float(np.sum(4 / tm_roots**2)),
        )

    @staticmethod
    @functools.lru_cache(maxsize=12)
    def by_cutoff(order: AzimuthalOrder, count: int) -> "Basis":
        """Return `count` modes of each of an order's families, in order of cutoff."""
        te_count, tm_count = (count * (family in order.families) for family in ("TE", "TM"))
        basis = Basis.lowest(order.m, te_count, tm_count)
        return basis._reordered(np.argsort(basis.roots))

    @staticmethod
    def single(mode: Mode) -> "Basis":
        """Return one mode, with no coupling and no correction: V'' + β²V = 0 for a TE mode."""
        is_te, roots = np.array([mode.family == "TE"]), np.array([mode.root])
        w, u = _wall_weights(mode.m, is_te, roots)
        return Basis(
            m=mode.m,
            modes=(mode,),
            is_te=is_te,
            roots=roots,
            w=w,
            u=u,
            coupling=np.zeros((1, 1)),
            omitted_te_sum=0.0,
            omitted_tm_sum=0.0,
        )

    @property
    def size(self) -> int:
        return len(self.modes)

    @functools.cached_property
    def self_field(self) -> float:
        """Σ (u/χ)², which measures the field that a wall current makes at the wall itself.

        Where m is 0, the current also makes a uniform Hz, which no mode carries. It adds 1, as a
        mode with χ = 0 would. One mode alone is nearer the exact loss without it.
        """
        has_uniform_field = self.m == 0 and self.size > 1
        return float(np.sum((self.u / self.roots) ** 2)) + has_uniform_field

    def first(self, size: int) -> "Basis":
        """Return the basis of the first `size` modes."""
        dropped = 4 / self.roots[size:] ** 2
        return attrs.evolve(
            self,
            modes=self.modes[:size],
            is_te=self.is_te[:size],
            roots=self.roots[:size],
            w=self.w[:size],
            u=self.u[:size],
            coupling=self.coupling[:size, :size],
            omitted_te_sum=self.omitted_te_sum + float(dropped @ self.is_te[size:]),
            omitted_tm_sum=self.omitted_tm_sum + float(dropped @ ~self.is_te[size:]),
        )

    def _reordered(self, indices: IntArray) -> "Basis":
        return attrs.evolve(
            self,
            modes=tuple(self.modes[i] for i in indices),
            is_te=self.is_te[indices],
            roots=self.roots[indices],
            w=self.w[indices],
            u=self.u[indices],
            coupling=self.coupling[np.ix_(indices, indices)],
        )

    def index(self, mode: Mode) -> int:
        """Return where a mode stands in the basis."""
        return self.modes.index(mode)

    def propagates(self, k: complex, radius: float) -> BoolArray:
        """Return which modes are above cutoff."""
        return (k * k).real > (self.roots / radius) ** 2

    def beta(self, k: complex, radius: ArrayLike) -> ComplexArray:
        """Return β of each mode as (..., modes), for a wave that travels or decays toward +z."""
        beta_squared = complex(k) ** 2 - (self.roots / np.asarray(radius)[..., None]) ** 2
        # Eq. (G5). Below cutoff, the principal root may be the wave that grows.
        return np.where(beta_squared.real > 0, np.sqrt(beta_squared), -1j * np.sqrt(-beta_squared))

    def impedance(self, k: complex, radius: ArrayLike) -> ComplexArray:
        """Return Z = V/I of each forward wave: k/β for TE and β/k for TM."""
        beta_over_k = self.beta(k, radius) / k
        # Exactly at cutoff, take the limit from below.
        beta_over_k = np.where(beta_over_k == 0, -1e-9j, beta_over_k)
        return np.where(self.is_te, 1 / beta_over_k, beta_over_k)

    def end_condition(self, k: complex, radius: Array) -> tuple[ComplexArray, ComplexArray]:
        """Return (p, q) of the radiation condition, Eq. (G15). Unlike Z, they are always finite.

        Every mode leaves or decays if p V − q I = 0 at the output, and p V + q I = 0 at the input.
        """
        beta = self.beta(k, radius)
        return np.where(self.is_te, beta, k), np.where(self.is_te, k, beta)


def count_propagating(family: Family, m: int, ka: float) -> int:
    """Return how many modes of one family and order propagate where k × radius is `ka`."""
    # Successive zeros lie about π or more apart, and the first is above m.
    at_most = max(int((ka - m) / np.pi), 0) + 2
    return int(np.searchsorted(bessel_roots(family, m, at_most), ka))


def _wall_weights(m: int, is_te: BoolArray, roots: Array) -> tuple[Array, Array]:
    """Return w and u of Eq. (G7)."""
    s = np.sqrt(roots**2 - m**2)
    return np.where(is_te, m / s, 1.0), np.where(is_te, roots**2 / s, 0.0)


def _coupling_matrix(m: int, x: Array, y: Array) -> Array:
    """Return C of Eq. (G10), for TE modes with the roots x followed by TM modes with roots y."""
    s = np.sqrt(x**2 - m**2)
    # The unit matrices only avoid 0/0 on the diagonals, which are then filled in.
    te_te = 2 * x**2 * (s[:, None] / s) / (x**2 - x[:, None] ** 2 + np.eye(len(x)))
    tm_tm = 2 * y[:, None] ** 2 / (y**2 - y[:, None] ** 2 + np.eye(len(y)))
    np.fill_diagonal(te_te, -((m / s) ** 2))
    np.fill_diagonal(tm_tm, -1.0)
    tm_te = np.tile(-2 * m / s, (len(y), 1))
    return np.block([[te_te, np.zeros((len(x), len(y)))], [tm_te, tm_tm]])
