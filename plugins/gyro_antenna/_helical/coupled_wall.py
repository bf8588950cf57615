"""The closed part of the wall by coupled modes: Eqs. (L16) and (L17) of docs/theory/launcher.md.

The field is a sum of the forward TE and TM modes of the local cone. The slope couples those of one
azimuthal index, and the relief, to first order, those of different ones. This shares nothing with
the bounces but the wall's shape, so each checks the other.
"""

import math
from collections import Counter
from collections.abc import Callable

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray, Converged, IntArray, converge
from gyro_antenna._helical.layout import Layout
from gyro_waveguide import Mode
from gyro_waveguide.constants import VACUUM_IMPEDANCE
from gyro_waveguide.coupled import Basis, count_propagating

# At each refinement: how far m may lie from the incident mode's, by what share β may differ from
# that mode's, and the radians that the fastest beat turns in a step. All are empirical.
_LEVELS = ((10, 0.65, 0.6), (13, 0.72, 0.42), (17, 0.8, 0.3), (22, 0.86, 0.2), (28, 0.9, 0.14))
# Limits on time and memory, for the second refinement: ka, and the steps along the wall.
_MAX_KA, _MAX_STEPS = 400, 10_000


@attrs.frozen(kw_only=True, eq=False)
class _ModeSet:
    """The modes that are followed. `m` is below 0 for one that turns against the incident mode."""

    modes: list[Mode]
    m: IntArray
    is_te: Array
    roots: Array
    w: Array
    u: Array
    coupling: Array

    @classmethod
    def around(cls, layout: Layout, reach: int, band: float) -> "_ModeSet":
        from scipy.linalg import block_diag

        rays, k = layout.incident, layout.incident.wavenumber
        beta, narrowest = rays.axial_wavenumber, min(rays.radius, layout.at_cut.radius)
        slowest = (1 - band) * min(beta, layout.at_cut.axial_wavenumber)
        highest_root = narrowest * math.sqrt(k**2 - slowest**2)
        lowest_root = rays.radius * math.sqrt(max(k**2 - ((1 + band) * beta) ** 2, 0))
        modes, orders, columns, blocks = [], [], [], []
        for m in range(rays.mode.m - reach, rays.mode.m + reach + 1):
            counts = [count_propagating(family, abs(m), highest_root) for family in ("TE", "TM")]
            basis = Basis.lowest(abs(m), counts[0] + 1, counts[1] + 1)
            (kept,) = np.nonzero((basis.roots > lowest_root) & (basis.roots < highest_root))
            # A TE mode's radial field changes sign with m.
            sign = np.where(basis.is_te & (m < 0), -1, 1)
            modes += [basis.modes[i] for i in kept]
            orders += [m] * len(kept)
            columns.append(np.array([basis.is_te, basis.roots, sign * basis.w, basis.u])[:, kept])
            blocks.append((np.outer(sign, sign) * basis.coupling)[np.ix_(kept, kept)])
        is_te, roots, w, u = np.hstack(columns)
        return cls(
            modes=modes,
            m=np.array(orders),
            is_te=is_te,
            roots=roots,
            w=w,
            u=u,
            coupling=block_diag(*blocks),
        )

    def beta(self, k: float, radius: Array) -> Array:
        return np.sqrt(k**2 - (self.roots / radius[:, None]) ** 2)

    def root_impedance(self, k: float, radius: Array) -> Array:
        """Return √Z, as (radius, modes)."""
        return (self.beta(k, radius) / k) ** (0.5 - self.is_te)


@attrs.frozen(kw_only=True, eq=False)
class ModesAlongWall:
    """The modes' `amplitudes` (z, modes) from the input to the cut's start, for one watt fed."""

    layout: Layout
    mode_set: _ModeSet
    z: Array
    amplitudes: ComplexArray

    def powers(self) -> dict[Mode, Array]:
        """Return each mode's share along the wall, with both of its rotations together."""
        powers = abs(self.amplitudes) ** 2
        powers /= powers.sum(axis=1, keepdims=True)
        by_mode: dict[Mode, Array] = {}
        for mode, power in zip(self.mode_set.modes, powers.T, strict=True):
            by_mode[mode] = by_mode.get(mode, 0) + power
        return by_mode

    def shares(self) -> dict[Mode, float]:
        """Return the shares at the cut's start, the largest first."""
        ends = {mode: float(power[-1]) for mode, power in self.powers().items()}
        return dict(sorted(ends.items(), key=lambda item: -item[1]))

    def difference(self, coarser: "ModesAlongWall") -> float:
        """Return the largest change in a share, or the integrator's error in the total power."""
        changes: Counter[Mode] = Counter(self.shares())
        changes.subtract(Counter(coarser.shares()))
        return max(
            *map(abs, changes.values()), abs(float((abs(self.amplitudes[-1]) ** 2).sum()) - 1)
        )

    def surface_field(self, phi: Array) -> ComplexArray:
        """Return H_z and H_φ on the wall in A/m, as (2, phi, z): Eq. (L18)."""
        modes, k = self.mode_set, self.layout.incident.wavenumber
        radius = self.layout.wall.cone(self.z)
        root_z = modes.root_impedance(k, radius)
        weights = np.array([-root_z * modes.u / (k * radius[:, None]), modes.w / root_z])
        field = np.exp(-1j * np.outer(phi, modes.m)) @ (weights * self.amplitudes).swapaxes(1, 2)
        return math.sqrt(2 / (math.pi * VACUUM_IMPEDANCE)) * field / radius


def _step_count(layout: Layout, band: float, turn: float) -> int:
    twist = max((abs(helix.twist) for helix in layout.wall.helices), default=0)
    beat = band * layout.incident.axial_wavenumber + twist
    return max(math.ceil(layout.wall.cut_start * beat / turn), 2)


def coupled_wall_seconds(layout: Layout) -> float:
    """Estimate a solve's CPU time, or refuse a wall that is too large. The rate is empirical."""
    steps = _step_count(layout, *_LEVELS[1][1:])
    if steps > _MAX_STEPS or layout.at_cut.wavenumber * layout.at_cut.radius > _MAX_KA:
        raise gyro.InputError(
            "the wall is too many wavelengths long or wide for coupled-modes, or a helix too "
            "tightly wound; check the units",
            "geometry",
        )
    return 6e-4 * steps


def _integrate(layout: Layout, reach: int, band: float, turn: float) -> ModesAlongWall:
    """Integrate by Runge-Kutta steps, with each mode's own phase taken out of its amplitude."""
    from scipy import sparse
    from scipy.integrate import cumulative_trapezoid

    wall, k = layout.wall, layout.incident.wavenumber
    # A helix of high order needs its own satellites, and theirs.
    reach += max(0, 2 * max((helix.order for helix in wall.helices), default=0) - _LEVELS[0][0])
    modes = _ModeSet.around(layout, reach, band)
    z = np.linspace(0, wall.cut_start, 2 * _step_count(layout, band, turn) + 1)
    radius, step = wall.cone(z), z[2]
    phases = cumulative_trapezoid(modes.beta(k, radius), z, axis=0, initial=0)
    root_impedances = modes.root_impedance(k, radius)
    azimuths = max(8 * reach, len(wall.table.first) if wall.table else 0)
    harmonics = np.fft.ifft(wall.relief(2 * math.pi * np.arange(azimuths) / azimuths, z), axis=0).T
    orders, group = np.unique(modes.m, return_inverse=True)
    differences, group_starts = np.subtract.outer(orders, orders), np.searchsorted(modes.m, orders)
    coupling, transposed = (sparse.csr_array(c + 0j) for c in (modes.coupling, modes.coupling.T))
    signs = np.array([[1], [-1], [1]])

    def derivative_at(node: int) -> Callable[[ComplexArray], ComplexArray]:
        a, root_z, phase = radius[node], root_impedances[node], np.exp(-1j * phases[node])
        # Eq. (L17): K is three products of a factor for each mode, times δ_q.
        factors = np.array([root_z * modes.u / (k * a), root_z * modes.w, modes.w / root_z])
        relief = -1j * k / a * harmonics[node][differences].T

        def derivative(slow: ComplexArray) -> ComplexArray:  # Eq. (L16)
            amplitudes = slow * phase
            by_order = np.add.reduceat(factors * amplitudes, group_starts, axis=1)
            change = (factors * (signs * by_order @ relief)[:, group]).sum(axis=0)
            if wall.slope:
                flare = coupling @ (root_z * amplitudes) / root_z
                flare -= root_z * (transposed @ (amplitudes / root_z))
                change += wall.slope / (2 * a) * flare
            return change / phase

        return derivative

    incident = layout.incident.mode
    slow = np.zeros((len(z) // 2 + 1, len(modes.modes)), complex)
    slow[0] = [
        (mode, m) == (incident, incident.m) for mode, m in zip(modes.modes, modes.m, strict=True)
    ]
    end = derivative_at(0)
    for i, now in enumerate(slow[:-1]):
        start, middle, end = end, derivative_at(2 * i + 1), derivative_at(2 * i + 2)
        k1 = start(now)
        k2 = middle(now + step / 2 * k1)
        k3 = middle(now + step / 2 * k2)
        slow[i + 1] = now + step / 6 * (k1 + 2 * k2 + 2 * k3 + end(now + step * k3))
        if not np.vdot(slow[i + 1], slow[i + 1]).real < 2:
            raise gyro.SolverError(
                "The relief couples the modes too strongly for a first-order theory. Make it "
                "shallower, or move away from cutoff."
            )
    amplitudes = slow * np.exp(-1j * phases[::2])
    return ModesAlongWall(layout=layout, mode_set=modes, z=z[::2], amplitudes=amplitudes)


def converged_modes(layout: Layout, tolerance: float) -> Converged[ModesAlongWall]:
    """Add modes and shorten the steps, until no share changes by more than `tolerance`."""
    answers = (_integrate(layout, *level) for level in _LEVELS)
    return converge(answers, ModesAlongWall.difference, tolerance)
