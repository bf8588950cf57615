"""A cavity's resonance with every mode of its azimuthal order, found from the single-mode one.

The wall is cut where the field peaks. The Magnus sweep gives each half's admittance matrix there,
and a resonance is a null vector of their sum. The secant method zeroes 1/V of the main mode under
a unit current in that mode, which, unlike a determinant, is blind to the other modes' roots.

k is complex, in rad/m. With exp(+jωt), a decaying field has Im k > 0. The equations are those of
docs/theory/guide.md.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray, converge
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled.basis import Basis, count_propagating
from gyro_waveguide.coupled.magnus_sweep import HalfCavity, SweptHalf, split_cavity
from gyro_waveguide.geometry import Wall, is_very_lossy
from gyro_waveguide.modes import Mode
from gyro_waveguide.resonance import Resonance

# The most that the last refinement may move the frequency and Q (relative), and any share.
_TOLERANCES = (2e-6, 1e-3, 1e-4)
# The first level has this many evanescent modes of each family. Each level multiplies the modes
# by the growth, and the first two refinements multiply the cells by it too.
_SPARE_MODES, _GROWTH, _MAX_LEVELS = 4, 1.5, 7
_MAX_MODES = 240
# The CPU seconds allowed for each of the two levels that an error estimate needs, and for a later
# one. Those are not worth minutes, since a warning gives the error.
_MAX_SECONDS, _MAX_EXTRA_SECONDS = 300.0, 15.0
_MAX_SECANT_STEPS = 30
# Below these overlaps with the single-mode profile there is a warning, and no answer (empirical).
_WARNING_OVERLAP, _MIN_OVERLAP = 0.9, 0.6
# A root that cannot be followed by steps of this share of the wall's loss is given up.
_LEAST_LOSS_STEP = 1e-4


@attrs.frozen(kw_only=True, eq=False)
class _DrivenCavity:
    """A cavity at one complex k, driven at the cut by a unit current in the `main` mode."""

    main: Mode
    halves: tuple[HalfCavity, HalfCavity]
    k: complex
    lossy: float = 0.0

    @property
    def basis(self) -> Basis:
        return self.halves[0].basis

    @functools.cached_property
    def _swept(self) -> list[SweptHalf]:
        return [SweptHalf(half, self.k, self.lossy) for half in self.halves]

    @functools.cached_property
    def _voltage_at_cut(self) -> ComplexArray:
        """V of Eq. (G24)."""
        admittance = self._swept[0].admittance + self._swept[1].admittance
        current = np.eye(self.basis.size)[self.basis.index(self.main)]
        try:
            voltage = np.linalg.solve(admittance, current)
        except np.linalg.LinAlgError:  # exactly on the root
            voltage = np.linalg.solve(admittance + 1e-14 * np.eye(len(current)), current)
        return np.asarray(voltage, dtype=complex)

    @property
    def residual(self) -> complex:
        """1/V of the main mode, which is zero at a resonance."""
        return complex(1 / self._voltage_at_cut[self.basis.index(self.main)])

    @functools.cached_property
    def leaving(self) -> list[dict[Mode, complex]]:
        waves = []
        for swept in self._swept:
            amplitudes = swept.leaving(self._voltage_at_cut * self.residual)
            indices = np.flatnonzero(self.basis.propagates(self.k, swept.half.end_radius))
            waves.append({self.basis.modes[i]: complex(amplitudes[i]) for i in indices})
        return waves

    @property
    def shares(self) -> list[dict[Mode, float]]:
        total = sum(abs(wave) ** 2 for end in self.leaving for wave in end.values()) or 1.0
        return [
            {mode: abs(wave) ** 2 / total for mode, wave in end.items()} for end in self.leaving
        ]

    @property
    def inverse_q(self) -> float:
        """1/Q by Eq. (G25); 0 if nothing can be lost, or if round-off hides it."""
        inverse_q = 2 * self.k.imag / self.k.real
        return inverse_q if inverse_q > 1e-12 and (self.lossy or any(self.leaving)) else 0.0

    def voltages(self) -> tuple[Array, ComplexArray]:
        (z_input, v_input, _), (z_output, v_output, _) = (
            swept.field(self._voltage_at_cut * self.residual) for swept in self._swept
        )
        # The input half is mirrored, and both halves hold the cut.
        z = np.concatenate([-z_input[::-1], z_output[1:]])
        return z, np.concatenate([v_input[::-1], v_output[1:]])


@attrs.frozen(kw_only=True, eq=False)
class Eigenmode:
    """A multi-mode resonance of the perfectly conducting cavity, and the Q that wall loss adds.

    `q_ohmic` is negative if a lossy section traps more power than it absorbs. `loss_shift` is how
    far, in Hz, an uneven or very high loss moves the frequency; it is 0 for any other wall.
    The fields are scaled so that the main mode's V is 1 where the single-mode field peaks.
    """

    _root: _DrivenCavity
    q_ohmic: float
    loss_shift: float
    warnings: list[str]

    @property
    def frequency(self) -> float:
        """In Hz."""
        return self._root.k.real * HERTZ_PER_WAVENUMBER

    @property
    def q_diffractive(self) -> float:
        """The Q that radiation through the two ends gives; infinite if nothing leaves."""
        return 1 / self._root.inverse_q if self._root.inverse_q else math.inf

    @property
    def modes(self) -> tuple[Mode, ...]:
        """The modes in which the field is expanded."""
        return self._root.basis.modes

    @property
    def leaving(self) -> list[dict[Mode, complex]]:
        """The amplitudes of the propagating waves that leave the input, and the output."""
        return self._root.leaving

    @property
    def shares(self) -> list[dict[Mode, float]]:
        """The shares of the radiated power that leave the input, and the output."""
        return self._root.shares

    def voltages(self) -> tuple[Array, ComplexArray]:
        """Return z along the wall, and the V of each of `modes` there as (z, modes)."""
        return self._root.voltages()


class _Level(NamedTuple):
    """One resolution: the modes kept of each family, the cells' refinement, and its CPU seconds."""

    mode_count: int
    refinement: float
    seconds: float


class _Root(NamedTuple):
    """The resonance at one level, d(residual)/dk there, and its `_profile_overlap`."""

    cavity: _DrivenCavity
    derivative: complex
    overlap: float


def find_eigenmode(wall: Wall, resonance: Resonance) -> Eigenmode:
    """Return the multi-mode resonance that a single-mode one of this wall turns into."""
    mode, single_mode_k = resonance.mode, resonance.complex_frequency / HERTZ_PER_WAVENUMBER
    kz_squared, max_step = _root_spacing(wall, resonance)
    roots: list[_Root] = []

    def refinements() -> Iterator[_DrivenCavity]:
        """Yield the root at each level, starting each search from the root before."""
        k, derivative, overlap = single_mode_k, None, 0.0
        for count, refinement, _ in _levels(wall, mode, single_mode_k.real):
            basis = Basis.lowest(mode.m, count, count if mode.m else 0)
            halves = split_cavity(
                wall.sections,
                basis,
                single_mode_k.real,
                plane=resonance.peak_z,
                refinement=refinement,
            )
            start = _DrivenCavity(main=mode, halves=halves, k=k)
            cavity, derivative = _secant_root(start, derivative, max_step, resonance)
            # A root that has hardly moved is still the same axial mode.
            if not roots or abs(cavity.k - k) > 0.2 * max_step:
                overlap = _profile_overlap(wall, resonance, cavity, kz_squared)
            if overlap < _MIN_OVERLAP:
                raise _not_identified(resonance)
            roots.append(_Root(cavity, derivative, overlap))
            k = cavity.k
            yield cavity

    finest = converge(refinements(), _change_over_tolerance, 1.0)
    # Wall loss converges sooner than radiation, and a lossy sweep costs more.
    for_loss = roots[min(finest.level, 2)].cavity
    if _loss_is_first_order(wall, resonance):
        q_ohmic, shift = _ohmic_q(for_loss, roots[-1].derivative, max_step, resonance), 0.0
    else:
        q_ohmic, shift = _follow_into_loss(for_loss, max_step, resonance)
    return Eigenmode(
        root=finest.answer,
        q_ohmic=q_ohmic,
        loss_shift=shift,
        warnings=list(_warnings(resonance, roots, converged=finest.error <= 1)),
    )


def single_mode_loss(wall: Wall, resonance: Resonance) -> tuple[float, float]:
    """Return `q_ohmic` and `loss_shift`, as an `Eigenmode` has them, for the one mode alone."""
    # The Magnus sweep knows only hollow guides.
    if wall.insert is not None or _loss_is_first_order(wall, resonance):
        return resonance.q_ohmic, 0.0
    mode, k = resonance.mode, resonance.complex_frequency / HERTZ_PER_WAVENUMBER
    halves = split_cavity(
        wall.sections, Basis.single(mode), k.real, plane=resonance.peak_z, refinement=_GROWTH**2
    )
    _, max_step = _root_spacing(wall, resonance)
    start = _DrivenCavity(main=mode, halves=halves, k=k)
    return _follow_into_loss(_secant_root(start, None, max_step, resonance)[0], max_step, resonance)


def _root_spacing(wall: Wall, resonance: Resonance) -> tuple[float, float]:
    """Return |k_z²| at the field's peak, and the longest step in k that keeps to one axial mode.

    In k², the axial mode after the qth lies about (2q + 1)/q² times that k_z² away.
    """
    k = resonance.complex_frequency / HERTZ_PER_WAVENUMBER
    peak_cutoff = resonance.mode.root / float(wall.radius_at(resonance.peak_z))
    kz_squared = abs(k**2 - peak_cutoff**2)
    return kz_squared, kz_squared / (4 * k.real * resonance.axial_index)


def _loss_is_first_order(wall: Wall, resonance: Resonance) -> bool:
    """Return whether the wall is of one good conductor, as `Resonance.q_ohmic` assumes."""
    metals = {(each.conductivity, each.end_conductivity) for each in wall.sections if each.length}
    is_even = len(metals) == 1 and metals.pop()[1] is None
    return is_even and not is_very_lossy(wall.sections, resonance.frequency)


def _follow_into_loss(
    lossless: _DrivenCavity, max_step: float, resonance: Resonance
) -> tuple[float, float]:
    """Raise the wall's loss from 0 in steps, and return the ohmic Q and the shift of frequency."""
    root, slope, step = lossless, 0j, 1.0
    while root.lossy < 1:
        share = min(root.lossy + step, 1.0)
        guess = attrs.evolve(root, k=root.k + slope * (share - root.lossy), lossy=share)
        try:
            found, _ = _secant_root(guess, None, max_step, resonance)
        except gyro.SolverError:
            found = None
        # A root far from the guess may be a neighbour's.
        if found is not None and abs(found.k - guess.k) < max_step / 2:
            root, slope, step = found, (found.k - root.k) / (share - root.lossy), 2 * step
        elif (step := step / 4) < _LEAST_LOSS_STEP:
            raise gyro.SolverError(
                f"the wall's loss damps axial mode {resonance.axial_index} of {resonance.mode} so "
                "strongly that it cannot be told from its neighbours. Check the conductivity"
            )
    inverse_q = root.inverse_q - lossless.inverse_q
    shift = (root.k - lossless.k).real * HERTZ_PER_WAVENUMBER
    return 1 / inverse_q if abs(inverse_q) > 1e-12 else math.inf, shift


def eigenmode_cost(wall: Wall, mode: Mode) -> float:
    """Estimate the CPU seconds of `find_eigenmode`, or refuse a design that is too large."""
    points = wall.polyline(1e-3 * wall.input_radius)
    # A cavity resonates near the cutoff of its most nearly straight inner section.
    inner = points[1:-1] if len(points) > 3 else points
    lengths, rises = np.diff(inner, axis=0).T
    radii = inner[:, 1]
    radius = radii[np.argmax(lengths / (abs(rises) + 1e-3 * radii[0]))]
    return sum(level.seconds for level in _levels(wall, mode, mode.root / radius)[:2])


def _levels(wall: Wall, mode: Mode, k: float) -> list[_Level]:
    """Return the levels that are within the limits. Refuse if the error cannot be estimated."""
    z, radii = wall.polyline(1e-3 * wall.input_radius).T
    if k * radii.max() > mode.m + 4 * _MAX_MODES:
        raise _too_large(mode)
    first_count = max(count_propagating("TE", mode.m, k * radii.max()), mode.n) + _SPARE_MODES
    levels = []
    for index in range(_MAX_LEVELS):
        count, refinement = math.ceil(first_count * _GROWTH**index), _GROWTH ** min(index, 2)
        size, highest_root = count * (2 if mode.m else 1), mode.m + math.pi * count
        # The cost is empirical, and roughly follows the cells that `split_cavity` makes.
        cells_per_metre = np.maximum(k / 2, highest_root / (3 * (radii[1:] + radii[:-1])))
        cells = refinement * float(cells_per_metre @ np.diff(z)) + len(wall.sections)
        seconds = cells * (1e-4 + 3e-8 * size**3)
        if size > _MAX_MODES or seconds > (_MAX_SECONDS if index < 2 else _MAX_EXTRA_SECONDS):
            break
        levels.append(_Level(count, refinement, seconds))
    if len(levels) < 2:
        raise _too_large(mode)
    return levels


def _secant_root(
    start: _DrivenCavity, derivative: complex | None, max_step: float, resonance: Resonance
) -> tuple[_DrivenCavity, complex]:
    """Return the root near `start` by the secant method, and d(residual)/dk there."""
    point = start
    if derivative is None:
        beside = attrs.evolve(start, k=start.k + 1e-3 * max_step)
        derivative = (beside.residual - start.residual) / (beside.k - start.k)
    for _ in range(_MAX_SECANT_STEPS):
        step = -point.residual / derivative
        # Im k, and so Q, to five digits and k to nine, as far as round-off allows.
        if abs(step) <= 1e-5 * min(abs(point.k.imag), 1e-4 * abs(point.k)) + 1e-14 * abs(point.k):
            return point, derivative
        step *= min(1.0, max_step / abs(step))
        previous, point = point, attrs.evolve(point, k=point.k + step)
        derivative = (point.residual - previous.residual) / step or derivative
    raise _not_identified(resonance)


def _profile_overlap(
    wall: Wall, resonance: Resonance, cavity: _DrivenCavity, peak_kz_squared: float
) -> float:
    """Return the overlap of the coupled and the single-mode axial profile, Eq. (G26)."""
    z, voltages = cavity.voltages()
    mode = resonance.mode
    # The weight favours the trapped field over the outgoing wave, which all axial modes share.
    kz_squared = abs(cavity.k**2 - (mode.root / wall.radius_at(z)) ** 2)
    weights = np.sqrt(np.gradient(z) / (kz_squared + peak_kz_squared))
    coupled = voltages[:, cavity.basis.index(mode)] * weights
    single = resonance.field(z) * weights
    return float(
        abs(np.vdot(single, coupled) / np.linalg.norm(single) / np.linalg.norm(coupled)) ** 2
    )


def _changes(finer: _DrivenCavity, coarser: _DrivenCavity) -> tuple[float, float, float]:
    """Return how far a refinement moved the frequency and Q (relative), and the shares."""
    share_changes = (
        abs(new.get(mode, 0.0) - old.get(mode, 0.0))
        for old, new in zip(coarser.shares, finer.shares, strict=True)
        for mode in old | new
    )
    return (
        abs(finer.k.real / coarser.k.real - 1),
        abs(finer.inverse_q - coarser.inverse_q) / max(finer.inverse_q, 1e-9),
        max(share_changes, default=0.0),
    )


def _change_over_tolerance(finer: _DrivenCavity, coarser: _DrivenCavity) -> float:
    return float(np.divide(_changes(finer, coarser), _TOLERANCES).max())


def _ohmic_q(
    lossless: _DrivenCavity, derivative: complex, max_step: float, resonance: Resonance
) -> float:
    """Return the Q that wall loss adds, from a second root with the loss in the equations."""
    estimate = resonance.q_ohmic
    # Past 1e8, the difference of two roots would be less exact than the first-order shift.
    if estimate > 1e8:
        return estimate
    # The wall's reactance equals its resistance, so Re k falls as much as Im k rises.
    start = attrs.evolve(lossless, k=lossless.k * (1 + (1j - 1) / (2 * estimate)), lossy=1.0)
    lossy, _ = _secant_root(start, derivative, max_step, resonance)
    if lossy.inverse_q <= lossless.inverse_q:
        raise _not_identified(resonance)
    return 1 / (lossy.inverse_q - lossless.inverse_q)


def _warnings(resonance: Resonance, roots: list[_Root], converged: bool) -> Iterator[str]:
    finest, _, overlap = roots[-1]
    if not converged:
        frequency, q, share = _changes(finest, roots[-2].cavity)
        yield (
            f"Axial mode {resonance.axial_index} has not converged with {finest.basis.size} "
            f"coupled modes: the last refinement moved its frequency by {frequency:.1g} of itself, "
            f"its Q by {100 * q:.2g} % and a share by {share:.1g}. The error may be twice that: "
            "steps and steep cones converge slowly."
        )
    if overlap < _WARNING_OVERLAP:
        yield (
            f"Mode coupling reshapes axial mode {resonance.axial_index}: its profile overlaps the "
            f"single-mode one by only {100 * overlap:.0f} %. Check in the report that it is the "
            "mode that you mean."
        )


def _too_large(mode: Mode) -> gyro.InputError:
    return gyro.InputError(
        f"coupling {mode} to its neighbours along this wall would take over {_MAX_MODES} modes or "
        f"{_MAX_SECONDS / 60:g} minutes. End the wall closer to the cavity, or use single-mode",
        "solver.coupling",
    )


def _not_identified(resonance: Resonance) -> gyro.SolverError:
    return gyro.SolverError(
        f"with mode coupling, axial_index {resonance.axial_index} of {resonance.mode} cannot be "
        "told from its neighbours: the wall converts the mode too strongly. Make its steps "
        "smaller and its slopes gentler"
    )
