"""A resonance with every mode of its azimuthal order, found from the single-mode one.

The wall is cut where the field peaks. Each half has an admittance there, and a resonance is a null
vector of their sum. The search zeroes 1/V of the main mode under a unit drive of that mode, which,
unlike a determinant, is blind to the other modes' roots.
"""

import functools
import math

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled.basis import Basis, count_propagating
from gyro_waveguide.coupled.magnus_sweep import Grid, Half, make_grid, sweep_to_plane
from gyro_waveguide.geometry import Wall
from gyro_waveguide.modes import Mode
from gyro_waveguide.resonance import Resonance

# The most that the last refinement may move the frequency and Q (relative), and any share.
_TOLERANCES = (2e-6, 1e-3, 1e-4)
_MAX_MODES = 240
_MAX_SECONDS, _MAX_EXTRA_SECONDS = 300.0, 15.0
_REFINEMENTS = 7
_GROWTH = 1.5


@attrs.frozen(kw_only=True, eq=False)
class _Trial:
    """The two halves of the cavity at one complex wavenumber, under a drive of the main mode."""

    mode: Mode
    basis: Basis
    grid: Grid
    k: complex
    lossy: bool = False

    @functools.cached_property
    def _halves(self) -> tuple[Half, Half]:
        return (
            sweep_to_plane(self.basis, self.grid, self.k, end="input", lossy=self.lossy),
            sweep_to_plane(self.basis, self.grid, self.k, end="output", lossy=self.lossy),
        )

    @functools.cached_property
    def _response(self) -> ComplexArray:
        admittance = self._halves[0].admittance + self._halves[1].admittance
        drive = np.eye(self.basis.size)[self.basis.index(self.mode)]
        try:
            response = np.linalg.solve(admittance, drive)
        except np.linalg.LinAlgError:  # exactly on the root
            response = np.linalg.solve(admittance + 1e-14 * np.eye(len(drive)), drive)
        return np.asarray(response, dtype=complex)

    @property
    def residual(self) -> complex:
        """Zero at a resonance."""
        return complex(1 / self._response[self.basis.index(self.mode)])

    @functools.cached_property
    def leaving(self) -> list[dict[Mode, complex]]:
        """The amplitudes of the propagating waves that leave the input, and the output."""
        waves = []
        for half in self._halves:
            amplitudes = half.leaving(self._response * self.residual)
            radius = self.grid.branches[half.end].end_radius
            indices = np.flatnonzero(self.basis.propagates(self.k, radius))
            waves.append({self.basis.modes[i]: complex(amplitudes[i]) for i in indices})
        return waves

    @property
    def shares(self) -> list[dict[Mode, float]]:
        """The shares of the radiated power that leave the input, and the output."""
        total = sum(abs(wave) ** 2 for end in self.leaving for wave in end.values()) or 1.0
        return [
            {mode: abs(wave) ** 2 / total for mode, wave in end.items()} for end in self.leaving
        ]

    @property
    def damping(self) -> float:
        """1/Q; 0 where round-off hides it."""
        damping = 2 * self.k.imag / self.k.real
        return damping if damping > 1e-12 and (self.lossy or any(self.leaving)) else 0.0

    def voltages(self) -> tuple[Array, ComplexArray]:
        """Return z, and each mode's V there as (z, modes); the main mode's is 1 at the cut."""
        gun, out = (half.field(self._response * self.residual) for half in self._halves)
        return np.concatenate([gun[0], out[0][1:]]), np.concatenate([gun[1], out[1][1:]])


@attrs.frozen(kw_only=True, eq=False)
class Eigenmode:
    """A converged eigenmode of the perfect conductor, and the Q that wall loss adds."""

    _root: _Trial
    q_ohmic: float
    warnings: list[str]

    @property
    def frequency(self) -> float:
        return self._root.k.real * HERTZ_PER_WAVENUMBER

    @property
    def q_diffractive(self) -> float:
        return 1 / self._root.damping if self._root.damping else math.inf

    @property
    def modes(self) -> tuple[Mode, ...]:
        return self._root.basis.modes

    @property
    def leaving(self) -> list[dict[Mode, complex]]:
        return self._root.leaving

    @property
    def shares(self) -> list[dict[Mode, float]]:
        return self._root.shares

    def voltages(self) -> tuple[Array, ComplexArray]:
        return self._root.voltages()


@attrs.frozen
class _Level:
    """One refinement: the modes kept of each family, the cells' fineness, and its CPU seconds."""

    count: int
    refine: float
    seconds: float


def _levels(wall: Wall, mode: Mode, k: float) -> list[_Level]:
    """Return the refinements that are within the limits. Refuse if the error cannot be checked."""
    z, radii = wall.polyline(1e-3 * wall.input_radius).T
    if k * radii.max() > mode.m + 4 * _MAX_MODES:
        raise _too_large(mode)
    first = max(count_propagating("TE", mode.m, k * radii.max()), mode.n) + 4
    levels = []
    for index in range(_REFINEMENTS):
        count, refine = math.ceil(first * _GROWTH**index), _GROWTH ** min(index, 2)
        size, top_root = count * (2 if mode.m else 1), mode.m + math.pi * count
        per_metre = np.maximum(k / 2, top_root / (3 * (radii[1:] + radii[:-1])))
        cells = refine * float(per_metre @ np.diff(z)) + len(wall.sections)
        seconds = cells * (1e-4 + 3e-8 * size**3)
        # Two levels are a must. Later ones are not worth minutes: a warning gives the error.
        if size > _MAX_MODES or seconds > (_MAX_SECONDS if index < 2 else _MAX_EXTRA_SECONDS):
            break
        levels.append(_Level(count, refine, seconds))
    if len(levels) < 2:
        raise _too_large(mode)
    return levels


def eigenmode_cost(wall: Wall, mode: Mode) -> float:
    """Estimate the CPU seconds of one resonance, or refuse a design that is too large."""
    points = wall.polyline(1e-3 * wall.input_radius)
    # A cavity resonates near the cutoff of its most level inner stretch.
    inner = points[1:-1] if len(points) > 3 else points
    lengths, rises = np.diff(inner, axis=0).T
    radius = inner[np.argmax(lengths / (abs(rises) + 1e-3 * inner[0, 1])), 1]
    return sum(level.seconds for level in _levels(wall, mode, mode.root / radius)[:2])


def _too_large(mode: Mode) -> gyro.InputError:
    return gyro.InputError(
        f"coupling {mode} to its neighbours along this wall would take over {_MAX_MODES} modes or "
        f"{_MAX_SECONDS / 60:g} minutes. End the wall closer to the cavity, or use single-mode",
        "solver.coupling",
    )


def _lost(resonance: Resonance) -> gyro.SolverError:
    return gyro.SolverError(
        f"with mode coupling, axial_index {resonance.axial_index} of {resonance.mode} cannot be "
        "told from its neighbours: the wall converts the mode too strongly. Make its steps "
        "smaller and its slopes gentler"
    )


def _settle(
    start: _Trial, slope: complex | None, resonance: Resonance, reach: float
) -> tuple[_Trial, complex]:
    """Return the root near `start` by the secant method, and the residual's slope there."""
    point = start
    if slope is None:
        beside = attrs.evolve(start, k=start.k + 1e-3 * reach)
        slope = (beside.residual - start.residual) / (beside.k - start.k)
    for _ in range(30):
        move = -point.residual / slope
        if abs(move) <= 1e-5 * min(abs(point.k.imag), 1e-4 * abs(point.k)) + 1e-14 * abs(point.k):
            return point, slope
        move *= min(1.0, reach / abs(move))
        before, point = point, attrs.evolve(point, k=point.k + move)
        slope = (point.residual - before.residual) / move or slope
    raise _lost(resonance)


def _likeness(wall: Wall, resonance: Resonance, eigenmode: _Trial, floor: float) -> float:
    """Return the squared overlap of the two axial profiles, weighted to where they are trapped."""
    z, voltages = eigenmode.voltages()
    mode = resonance.mode
    detuning = abs(eigenmode.k**2 - (mode.root / wall.radius_at(z)) ** 2)
    weights = np.sqrt(np.gradient(z) / (detuning + floor))
    coupled = voltages[:, eigenmode.basis.index(mode)] * weights
    single = resonance.field(z) * weights
    return float(
        abs(np.vdot(single, coupled) / np.linalg.norm(single) / np.linalg.norm(coupled)) ** 2
    )


def _changes(before: _Trial, after: _Trial) -> tuple[float, float, float]:
    """Return how far a refinement moved the frequency, Q and the shares."""
    moves = (
        abs(new.get(mode, 0.0) - old.get(mode, 0.0))
        for old, new in zip(before.shares, after.shares, strict=True)
        for mode in old | new
    )
    return (
        abs(after.k.real / before.k.real - 1),
        abs(after.damping - before.damping) / max(after.damping, 1e-9),
        max(moves, default=0.0),
    )


def _ohmic_q(perfect: _Trial, slope: complex | None, resonance: Resonance, reach: float) -> float:
    """Return the Q that the wall's loss adds to a root."""
    estimate = resonance.q_ohmic
    # Past 1e8, the difference of two roots would be less exact than the first-order shift.
    if estimate > 1e8:
        return estimate
    guess = perfect.k * (1 + (1j - 1) / (2 * estimate))
    lossy, _ = _settle(attrs.evolve(perfect, k=guess, lossy=True), slope, resonance, reach)
    if lossy.damping <= perfect.damping:
        raise _lost(resonance)
    return 1 / (lossy.damping - perfect.damping)


def _doubts(resonance: Resonance, found: list[_Trial], settled: bool, likeness: float) -> list[str]:
    warnings = []
    if not settled:
        frequency, q, share = _changes(*found[-2:])
        warnings.append(
            f"Axial mode {resonance.axial_index} has not settled with {found[-1].basis.size} "
            f"coupled modes: the last refinement moved its frequency by {frequency:.1g} of itself, "
            f"its Q by {100 * q:.2g} % and a share by {share:.1g}. The error may be twice that: "
            "steps and steep cones converge slowly."
        )
    if likeness < 0.9:
        warnings.append(
            f"Mode coupling reshapes axial mode {resonance.axial_index}: its profile overlaps the "
            f"single-mode one by only {100 * likeness:.0f} %. Check in the report that it is the "
            "mode that you mean."
        )
    return warnings


def find_eigenmode(wall: Wall, resonance: Resonance) -> Eigenmode:
    """Return the multi-mode resonance that a single-mode one turns into."""
    mode, k = resonance.mode, resonance.complex_frequency / HERTZ_PER_WAVENUMBER
    # The next axial mode lies about (2q + 1)/q² times k_z² at the peak away, in k².
    trapped = abs(k**2 - (mode.root / float(wall.radius_at(resonance.peak_z))) ** 2)
    reach = trapped / (4 * k.real * resonance.axial_index)
    found: list[_Trial] = []
    slope: complex | None = None
    for level in _levels(wall, mode, k.real):
        basis = Basis.lowest(mode.m, level.count, level.count if mode.m else 0)
        grid = make_grid(wall.sections, k.real, basis, plane=resonance.peak_z, refine=level.refine)
        start = _Trial(mode=mode, basis=basis, grid=grid, k=found[-1].k if found else k)
        eigenmode, slope = _settle(start, slope, resonance, reach)
        if not found or abs(eigenmode.k - start.k) > 0.2 * reach:
            likeness = _likeness(wall, resonance, eigenmode, trapped)
        if likeness < 0.6:
            raise _lost(resonance)
        found.append(eigenmode)
        settled = len(found) > 1 and all(np.less_equal(_changes(*found[-2:]), _TOLERANCES))
        if settled:
            break
    return Eigenmode(
        root=found[-1],
        # Wall loss settles sooner than radiation, and a lossy sweep costs more.
        q_ohmic=_ohmic_q(found[:3][-1], slope, resonance, reach),
        warnings=_doubts(resonance, found, settled, likeness),
    )
