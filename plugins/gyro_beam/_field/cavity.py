"""One cold resonance of a wall, with wall loss and coupled modes, on ever finer grids.

The single-mode resonance is the first guess. The iteration that later solves for the field under a
beam turns it into the cold mode of the grid's own equations. Nothing here depends on the beam, so
a sweep over the beam or the magnetic field reuses it all. See docs/theory/beam.md.
"""

import contextlib
import functools
from typing import NamedTuple

import attrs
import numpy as np

import gyro
from gyro.numerics import ComplexArray
from gyro.units import format_quantity
from gyro_beam._field.circuit import Circuit
from gyro_beam._field.field_state import FieldState
from gyro_beam._field.iteration import FieldSolver, NotConverged
from gyro_waveguide import Mode, Wall
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import BoxGrid, BoxScheme, stretches
from gyro_waveguide.resonance import Resonance

_MAX_Q = 1e8  # a resonance with a higher Q counts as lossless
_PROFILE_CELLS = 512  # for the integral over the single-mode profile
# Tolerances on the cold mode, in units of its decay rate: on the coarsest grid, and elsewhere.
_COLD_TOLERANCE = 1e-6
_SECONDARY_TOLERANCE = 1e-5
# M is factored again if the cold Re k is further than its Im k, plus this share, from the guess.
_REFACTORING_SHIFT = 1e-4
# Inverse iteration gives up after this many steps, or this share away from the guess of k.
_MAX_INVERSE_STEPS = 25
_MAX_INVERSE_SHIFT = 0.1


class ColdMode(NamedTuple):
    """The cold mode on one grid, and its `FieldSolver.projector` there."""

    state: FieldState
    projector: ComplexArray


class Cavity(Circuit):
    """A wall and one of its resonances. `centre` is the single-mode resonance's real k."""

    def __init__(
        self, wall: Wall, resonance: Resonance, *, coupled: bool, resolution: float = 1.0
    ) -> None:
        centre = resonance.frequency / HERTZ_PER_WAVENUMBER
        super().__init__(wall, resonance.mode, centre, coupled=coupled, resolution=resolution)
        self.resonance = resonance
        self.axial_index = resonance.axial_index
        self.unloaded = self  # with a load, the same resonance without it
        self._fine_solvers: dict[int, FieldSolver] = {}
        self._cold_modes: dict[int, ColdMode] = {}

    def equations(self, level: int) -> BoxScheme:
        return self.field_solver(level).equations

    def field_solver(self, level: int) -> FieldSolver:
        """Return the factored field equations on this level's grid."""
        coarsest, cold = self._coarsest
        if level and level not in self._fine_solvers:
            equations = self._box_scheme(level, coarsest.equations.centre)
            profile = equations.grid.resample(coarsest.equations.grid.z, cold.profile)
            resampled = attrs.evolve(cold, profile=profile)
            self._fine_solvers[level] = FieldSolver.near(equations, resampled)
        return self._fine_solvers[level] if level else coarsest

    def single_mode(self) -> "Cavity":
        """Return the same resonance with the working mode alone, and no load."""
        return Cavity(self.wall, self.resonance, coupled=False)

    def forget_fine_grids(self) -> None:
        """Free the memory of all levels but the coarsest."""
        self._fine_solvers.clear()
        self._cold_modes.clear()

    def exists(self) -> bool:
        """Return whether the single-mode resonance survives the coupling to other modes."""
        try:
            return self.q_total > 0
        except gyro.SolverError:
            return False

    def share_of(self, mode: Mode) -> float:
        """Return one mode's share of the square of the cold field's amplitude."""
        voltages = self.cold.profile[:, : self.basis.size]
        shares = self.field_solver(0).node_weights @ np.abs(voltages) ** 2
        return float(shares[self.basis.index(mode)])

    def cold_mode_on(self, level: int) -> ColdMode:
        """Return the cold mode, interpolated onto this level's grid."""
        if level not in self._cold_modes:
            cold = self.resample(self.cold, 0, level)
            projector = self.field_solver(level).projector(cold.profile)
            self._cold_modes[level] = ColdMode(cold, projector)
        return self._cold_modes[level]

    @property
    def cold(self) -> FieldState:
        """The resonance without a beam, with wall loss, on level 0."""
        _, cold = self._coarsest
        return cold

    @property
    def frequency(self) -> float:
        """The cold frequency on level 0, in Hz."""
        return self.cold.k.real * HERTZ_PER_WAVENUMBER

    @property
    def q_total(self) -> float:
        """The cold Q on level 0, from diffraction and wall loss together."""
        return self.cold.k.real / (2 * self.cold.k.imag)

    @functools.cached_property
    def _finer_cold_k(self) -> complex:
        """The cold k on level 1, or on level 0 if that cannot be had."""
        if self.fits_in_memory(1):
            with contextlib.suppress(NotConverged):
                guess = self.cold_mode_on(1).state
                return self.field_solver(1).solve(None, guess, _SECONDARY_TOLERANCE).k
        return self.cold.k

    @property
    def extrapolated_q_total(self) -> float:
        """The cold Q by Richardson extrapolation from levels 0 and 1, whose error goes as h²."""
        k = self._finer_cold_k
        return (4 * k.real / (2 * k.imag) - self.q_total) / 3

    @property
    def extrapolated_frequency(self) -> float:
        """The cold frequency, extrapolated likewise."""
        return (4 * self._finer_cold_k.real * HERTZ_PER_WAVENUMBER - self.frequency) / 3

    @functools.cached_property
    def free_oscillation(self) -> "Cavity | None":
        """The resonance as it decays without a beam. Only a load with a delay makes it another."""
        return self

    @property
    def amplitude_margin(self) -> float:
        """How much stronger than the cold mode an oscillation may be, for the same losses."""
        return 1.0

    @functools.cached_property
    def peak(self) -> tuple[float, float]:
        """z and the wall's radius where the working mode is strongest."""
        z = self.resonance.peak_z
        section = min(stretches(self.wall), key=lambda s: max(s.start - z, z - s.end))
        return z, float(section.radius(np.array([z]))[0])

    @property
    def half_waves(self) -> int:
        """How many half-wavelengths the single-mode resonance has along the cavity."""
        return self.resonance.axial_index

    @functools.cached_property
    def sine_length(self) -> float:
        """The length L of the sine profile that has the same ∫|V|⁴ dz as the mode, 3L/8.

        The fourth power all but leaves out the weak outgoing wave.
        """
        z = np.linspace(self.wall.sections[0].start, self.wall.sections[-1].end, _PROFILE_CELLS + 1)
        return 8 / 3 * float(np.trapezoid(abs(self.resonance.field(z)) ** 4, z))

    @functools.cached_property
    def _coarsest(self) -> tuple[FieldSolver, FieldState]:
        """The solver of level 0, and the cold mode there, with a profile of amplitude 1."""
        equations = self._box_scheme(0, self.centre)
        guess = self._first_guess(equations.grid)
        solver = FieldSolver.near(equations, guess)
        try:
            cold = solver.solve(None, guess, _COLD_TOLERANCE)
        except NotConverged:
            cold = self._cold_by_inverse_iteration(solver, guess)
        if not cold.k.imag > cold.k.real / (2 * _MAX_Q):
            raise gyro.SolverError(
                f"the resonance of {self.resonance.mode} loses no power, so that no steady state "
                "exists. Open the output, or give the wall a conductivity"
            )
        if abs(cold.k.real - self.centre) > cold.k.imag + _REFACTORING_SHIFT * self.centre:
            solver = FieldSolver.near(self._box_scheme(0, cold.k.real), cold)
        else:
            solver = solver.with_cold_mode(cold)
        return solver, FieldState(k=cold.k, profile=cold.profile / solver.amplitude(cold.profile))

    def _first_guess(self, grid: BoxGrid) -> FieldState:
        """Return the single-mode resonance on a grid, with I = jV'/k and no other mode."""
        k = complex(self.centre, self.centre / (2 * min(self.resonance.q_total, _MAX_Q)))
        voltage, dvoltage_dz = self.resonance.field_and_derivative(grid.z)
        profile = np.zeros((grid.z.size, 2 * self.basis.size), complex)
        profile[:, self.working_index] = voltage
        profile[:, self.basis.size + self.working_index] = 1j * dvoltage_dz / k
        return FieldState(k=k, profile=profile)

    def _cold_by_inverse_iteration(self, solver: FieldSolver, guess: FieldState) -> FieldState:
        """Factor M anew at each complex k: slower, but reliable where resonances overlap."""
        equations, k, profile = solver.equations, guess.k, guess.profile
        for _ in range(_MAX_INVERSE_STEPS):
            projector = solver.projector(profile)
            response = equations.factor(k).solve(equations.derivative(k, profile))
            shift = complex(np.vdot(projector, profile) / np.vdot(projector, response))
            k, profile = k - shift, response / solver.amplitude(response)
            rounding = 1e-13 * k.real
            if abs(shift) < _SECONDARY_TOLERANCE * abs(k.imag) + rounding:
                return FieldState(k=k, profile=profile)
            if not abs(k / self.centre - 1) < _MAX_INVERSE_SHIFT:
                break
        raise gyro.SolverError(
            f"the resonance of {self.resonance.mode} near "
            f"{format_quantity(self.resonance.frequency, 'Hz')} was lost when the other modes were "
            "coupled to it. Make the wall gentler, or choose another resonance by axial_index or "
            "frequency"
        )
