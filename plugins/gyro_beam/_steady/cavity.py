"""One cold resonance of a wall, on ever finer grids. Nothing here depends on the beam."""

import contextlib
import functools
import math

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro.units import format_quantity
from gyro_beam._linear import SampledWall
from gyro_beam._steady.iteration import NotConverged, Resonator, State
from gyro_waveguide import Mode, Wall
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import (
    Basis,
    BoxGrid,
    BoxScheme,
    bytes_per_cell,
    cell_counts,
    count_propagating,
    stretches,
)
from gyro_waveguide.resonance import Resonance

SPARE_MODES = 4
MAX_BYTES = 200e6  # for one grid
MAX_Q = 1e8
_COARSEST_KH = 1.0
_FEWEST_CELLS = 64


def coupled_basis(wall: Wall, mode: Mode, k: float) -> Basis:
    """Return all modes that propagate anywhere, and SPARE_MODES more of each family.

    More TM modes would not be better: they begin to resolve the space charge of a beam that has
    no thickness.
    """
    widest = max(
        section.radius(np.linspace(section.start, section.end, 33)).max()
        for section in stretches(wall)
    )
    te_count = max(mode.n, count_propagating("TE", mode.m, k * widest)) + SPARE_MODES
    highest = Mode("TE", mode.m, te_count).root
    return Basis.lowest(mode.m, te_count, count_propagating("TM", mode.m, highest))


class Cavity:
    """A wall and one of its resonances. Each level of grid has cells half as long as the last."""

    def __init__(
        self, wall: Wall, resonance: Resonance, *, coupled: bool, resolution: float = 1.0
    ) -> None:
        self.wall, self.resonance, self.resolution = wall, resonance, resolution
        self.centre = resonance.frequency / HERTZ_PER_WAVENUMBER
        mode = resonance.mode
        self.basis = coupled_basis(wall, mode, self.centre) if coupled else Basis.single(mode)
        self.axial_index: int | None = resonance.axial_index
        self.known_start: float | None = None  # for a mode that exists only under a beam
        self.main = self.basis.index(mode)
        length = wall.sections[-1].end - wall.sections[0].start
        self._step = min(_COARSEST_KH / self.centre, length / _FEWEST_CELLS) / resolution
        self._levels: dict[int, Resonator] = {}
        self._carried: dict[int, tuple[State, ComplexArray]] = {}

    def step(self, level: int) -> float:
        """Return the length that no cell of this level exceeds."""
        return self._step / 2**level

    def fits(self, level: int) -> bool:
        """Return whether this level's grid is within the limit on memory."""
        cells = sum(cell_counts(self.wall, self.step(level)))
        return cells * bytes_per_cell(self.basis.size) <= MAX_BYTES

    def resonator(self, level: int) -> Resonator:
        coarsest, cold = self._cold
        if level and level not in self._levels:
            equations = self._equations(level, coarsest.equations.centre)
            shape = equations.grid.resample(coarsest.equations.grid.z, cold.shape)
            self._levels[level] = make_resonator(equations, attrs.evolve(cold, shape=shape))
        return self._levels[level] if level else coarsest

    def forget_fine_grids(self) -> None:
        self._levels.clear()
        self._carried.clear()

    def exists(self) -> bool:
        """Return whether the single-mode resonance survives the coupling to other modes."""
        try:
            return self.q_total > 0
        except gyro.SolverError:
            return False

    def share_of(self, mode: Mode) -> float:
        """Return one mode's share of the square of the cold field's amplitude."""
        energies = self.resonator(0).weights @ np.abs(self.cold.shape[:, : self.basis.size]) ** 2
        return float(energies[self.basis.index(mode)])

    def carry(self, state: State, level: int, to_level: int) -> State:
        """Return a state interpolated from one level's grid onto another's."""
        old, new = (self.resonator(each).equations.grid for each in (level, to_level))
        return attrs.evolve(state, shape=new.resample(old.z, state.shape))

    def cold_on(self, level: int) -> tuple[State, ComplexArray]:
        """Return the cold mode carried onto a level's grid, and its probe there."""
        if level not in self._carried:
            cold = self.carry(self.cold, 0, level)
            self._carried[level] = cold, self.resonator(level).probe(cold.shape)
        return self._carried[level]

    @property
    def cold(self) -> State:
        """The resonance without a beam, with wall loss, on level 0."""
        return self._cold[1]

    @property
    def frequency(self) -> float:
        return self.cold.k.real * HERTZ_PER_WAVENUMBER

    @property
    def q_total(self) -> float:
        return self.cold.k.real / (2 * self.cold.k.imag)

    @functools.cached_property
    def refined_q_total(self) -> float:
        """Q without the grid's error, which falls as the square of the cells' length."""
        if self.fits(1):
            with contextlib.suppress(NotConverged):
                k = self.resonator(1).settle(None, self.cold_on(1)[0], 1e-5).k
                return (4 * k.real / (2 * k.imag) - self.q_total) / 3
        return self.q_total

    @functools.cached_property
    def peak(self) -> tuple[float, float]:
        """z and the wall's radius where the working mode is strongest."""
        z = self.resonance.peak_z
        section = min(stretches(self.wall), key=lambda s: max(s.start - z, z - s.end))
        return z, float(section.radius(np.array([z]))[0])

    @functools.cached_property
    def sampled_wall(self) -> SampledWall:
        return SampledWall.of(self.wall, self.resonance.mode, self.centre)

    @functools.cached_property
    def sine_length(self) -> float:
        """The length of the sine that is as wide as the mode, leaving out its outgoing wave."""
        z = self.sampled_wall.grid(512)[0]
        return 8 / 3 * float(np.trapezoid(abs(self.resonance.field(z)) ** 4, z))

    def _equations(self, level: int, centre: float) -> BoxScheme:
        if not self.fits(level):
            cells = sum(cell_counts(self.wall, self.step(level)))
            raise gyro.InputError(
                f"the wall needs {cells} cells of {self.basis.size} modes each, which is over the "
                f"limit of {MAX_BYTES / 1e6:.0f} MB. End it where the beam stops interacting and "
                "give the rest to a solymar stage, or use fewer points or coupling: single-mode",
                "geometry",
            )
        return BoxScheme(self.basis, BoxGrid.on(self.wall, self.step(level), centre), centre)

    @functools.cached_property
    def _cold(self) -> tuple[Resonator, State]:
        equations = self._equations(0, self.centre)
        guess = self._single_mode_state(equations.grid)
        resonator = make_resonator(equations, guess)
        try:
            cold = resonator.settle(None, guess, 1e-6)
        except NotConverged:
            cold = self._cold_by_inverse_iteration(resonator, guess)
        if not cold.k.imag > cold.k.real / (2 * MAX_Q):
            raise gyro.SolverError(
                f"the resonance of {self.resonance.mode} loses no power, so that no steady state "
                "exists. Open the output, or give the wall a conductivity"
            )
        if abs(cold.k.real - self.centre) > cold.k.imag + 1e-4 * self.centre:
            resonator = make_resonator(self._equations(0, cold.k.real), cold)
        else:
            resonator = attrs.evolve(
                resonator, damping=cold.k.imag, weights=_weights(equations, cold)
            )
        shape = cold.shape / resonator.amplitude(cold.shape)
        return resonator, State(k=cold.k, shape=shape)

    def _single_mode_state(self, grid: BoxGrid) -> State:
        damping = self.centre / (2 * min(self.resonance.q_total, MAX_Q))
        k = complex(self.centre, damping)
        profile, derivative = self.resonance.field_and_derivative(grid.z)
        shape = np.zeros((grid.z.size, 2 * self.basis.size), complex)
        shape[:, self.main], shape[:, self.basis.size + self.main] = profile, 1j * derivative / k
        return State(k=k, shape=shape)

    def _cold_by_inverse_iteration(self, resonator: Resonator, state: State) -> State:
        """Factor anew at each complex k: slower, but sure where resonances overlap."""
        equations, k, shape = resonator.equations, state.k, state.shape
        for _ in range(25):
            probe = resonator.probe(shape)
            response = equations.factor(k).solve(equations.derivative(k, shape))
            shift = complex(np.vdot(probe, shape) / np.vdot(probe, response))
            k, shape = k - shift, response / resonator.amplitude(response)
            if abs(shift) < 1e-5 * abs(k.imag) + 1e-13 * k.real:
                return State(k=k, shape=shape)
            if not abs(k / self.centre - 1) < 0.1:
                break
        raise gyro.SolverError(
            f"the resonance of {self.resonance.mode} near "
            f"{format_quantity(self.resonance.frequency, 'Hz')} could not be followed onto the "
            "coupled modes. Make the wall gentler, or choose another resonance by axial_index or "
            "frequency"
        )


def _weights(equations: BoxScheme, cold: State) -> Array:
    """Weigh each node by its length and by the cold field there."""
    energy = (np.abs(cold.shape[:, : equations.basis.size]) ** 2).sum(axis=1)
    weights = energy * np.gradient(equations.grid.z)
    return weights / math.fsum(weights)


def make_resonator(equations: BoxScheme, cold: State) -> Resonator:
    return Resonator(
        equations=equations,
        factors=equations.factor(equations.centre),
        damping=cold.k.imag,
        weights=_weights(equations, cold),
    )
