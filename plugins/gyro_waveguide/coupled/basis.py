"""The modes of one azimuthal order, in which the coupled-mode engine expands a field.

With exp(+jωt), E_t = Σ V_i e_i and η0 H_t = Σ I_i ẑ × e_i, so the power is Σ Re(V_i I_i*)/(2η0).
Each e_i has unit norm, and its normalising factor keeps the sign of Jm(χ) (TE) or J'm(χ) (TM).
"""

import functools

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.modes import Family, Mode, bessel_roots


@attrs.frozen(kw_only=True, eq=False)
class Basis:
    """Modes of order `m`. Build one with `lowest`, `by_cutoff` or `single`.

    `w` and `u` weigh each mode's azimuthal and axial magnetic field at the wall. `coupling` is
    C_ip = a ∫ e_p* · ∂e_i/∂a dS, which depends on neither radius nor frequency. The tails stand
    in for the modes left out, which follow the field quasi-statically.
    """

    m: int
    modes: tuple[Mode, ...]
    is_te: NDArray[np.bool_]
    roots: Array
    w: Array
    u: Array
    coupling: Array
    te_tail: float
    tm_tail: float

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def lowest(m: int, te_count: int, tm_count: int) -> "Basis":
        """Return the lowest TE modes, then TM. Where m is 0, one family may be left out."""
        x, y = bessel_roots("TE", m, te_count), bessel_roots("TM", m, tm_count)
        s = np.sqrt(x**2 - m**2)
        te_total = (m + 2) / (m * (m + 1)) if m else 0.5
        return Basis(
            m=m,
            modes=(
                *(Mode("TE", m, n + 1) for n in range(te_count)),
                *(Mode("TM", m, n + 1) for n in range(tm_count)),
            ),
            is_te=np.arange(te_count + tm_count) < te_count,
            roots=np.concatenate([x, y]),
            w=np.concatenate([m / s, np.ones_like(y)]),
            u=np.concatenate([x**2 / s, np.zeros_like(y)]),
            coupling=_coupling(m, x, y),
            te_tail=te_total - float(np.sum(4 / x**2)),
            tm_tail=1 / (m + 1) - float(np.sum(4 / y**2)),
        )

    @staticmethod
    @functools.lru_cache(maxsize=12)
    def by_cutoff(m: int, families: tuple[Family, ...], count: int) -> "Basis":
        """Return `count` modes of each family, in order of cutoff."""
        basis = Basis.lowest(m, count * ("TE" in families), count * ("TM" in families))
        return basis._select(np.argsort(basis.roots))

    @staticmethod
    def single(mode: Mode) -> "Basis":
        """Return one mode with no coupling and no tail, so that V'' + β²V = 0 for a TE mode."""
        is_te, root = mode.family == "TE", mode.root
        s = np.sqrt(root**2 - mode.m**2)
        return Basis(
            m=mode.m,
            modes=(mode,),
            is_te=np.array([is_te]),
            roots=np.array([root]),
            w=np.array([mode.m / s if is_te else 1.0]),
            u=np.array([root**2 / s if is_te else 0.0]),
            coupling=np.zeros((1, 1)),
            te_tail=0.0,
            tm_tail=0.0,
        )

    @property
    def size(self) -> int:
        return len(self.modes)

    @functools.cached_property
    def self_field(self) -> float:
        """Σ (u/χ)², which measures the field that a wall current makes at the wall itself."""
        return float(np.sum((self.u / self.roots) ** 2))

    def first(self, size: int) -> "Basis":
        """Return the basis of the first few modes."""
        shares = 4 / self.roots[size:] ** 2
        return attrs.evolve(
            self,
            modes=self.modes[:size],
            is_te=self.is_te[:size],
            roots=self.roots[:size],
            w=self.w[:size],
            u=self.u[:size],
            coupling=self.coupling[:size, :size],
            te_tail=self.te_tail + float(shares @ self.is_te[size:]),
            tm_tail=self.tm_tail + float(shares @ ~self.is_te[size:]),
        )

    def _select(self, order: NDArray[np.intp]) -> "Basis":
        return attrs.evolve(
            self,
            modes=tuple(self.modes[i] for i in order),
            is_te=self.is_te[order],
            roots=self.roots[order],
            w=self.w[order],
            u=self.u[order],
            coupling=self.coupling[np.ix_(order, order)],
        )

    def index(self, mode: Mode) -> int:
        """Return where a mode stands in the basis."""
        return self.modes.index(mode)

    def propagates(self, k: complex, radius: float) -> NDArray[np.bool_]:
        """Return which modes are above cutoff."""
        return (k * k).real > (self.roots / radius) ** 2

    def beta(self, k: complex, radius: ArrayLike) -> ComplexArray:
        """Return β of each mode, as (..., modes), on the branch that leaves or decays toward +z."""
        square = complex(k) ** 2 - (self.roots / np.asarray(radius)[..., None]) ** 2
        return np.where(square.real > 0, np.sqrt(square), -1j * np.sqrt(-square))

    def impedance(self, k: complex, radius: ArrayLike) -> ComplexArray:
        """Return Z = V/I of each forward wave: k/β for TE and β/k for TM."""
        ratio = self.beta(k, radius) / k
        # Exactly at cutoff, take the limit from below.
        ratio = np.where(ratio == 0, -1e-9j, ratio)
        return np.where(self.is_te, 1 / ratio, ratio)

    def end_condition(self, k: complex, radius: Array) -> tuple[ComplexArray, ComplexArray]:
        """Return (p, q), both finite at cutoff, for an end at which every mode leaves or decays.

        There p V − q I = 0 at the output, and p V + q I = 0 at the input.
        """
        beta = self.beta(k, radius)
        return np.where(self.is_te, beta, k), np.where(self.is_te, k, beta)


def count_propagating(family: Family, m: int, ka: float) -> int:
    """Return how many modes of one family and order propagate where k × radius is `ka`."""
    # Successive zeros lie about π or more apart, and the first is above m.
    at_most = max(int((ka - m) / np.pi), 0) + 2
    return int(np.searchsorted(bessel_roots(family, m, at_most), ka))


def _coupling(m: int, x: Array, y: Array) -> Array:
    s = np.sqrt(x**2 - m**2)
    te_te = 2 * x**2 * (s[:, None] / s) / (x**2 - x[:, None] ** 2 + np.eye(len(x)))
    tm_tm = 2 * y[:, None] ** 2 / (y**2 - y[:, None] ** 2 + np.eye(len(y)))
    np.fill_diagonal(te_te, -((m / s) ** 2))
    np.fill_diagonal(tm_tm, -1.0)
    tm_te = np.tile(-2 * m / s, (len(y), 1))
    return np.block([[te_te, np.zeros((len(x), len(y)))], [tm_te, tm_tm]])
