"""A beam in an interaction circuit, at one resolution of the grid and of the sample of electrons.

This joins the electrons of `_orbits`, which give the source, to the field equations of `_field`.
The equations are those of docs/theory/beam.md.
"""

import functools
import math
from typing import Self

import attrs
import numpy as np

import gyro
from gyro.numerics import ComplexArray
from gyro_beam._field import Circuit, FieldState, NotConverged
from gyro_beam._orbits import BeamPath, Electrons, ThickBeamPath
from gyro_beam._steady.warm_start import WarmStart
from gyro_beam._tube import BeamSolver
from gyro_electrons import VelocityClasses
from gyro_waveguide.coupled import BoxScheme

# Electrons in the coarsest sample. Fewer make the growth rate of an overbunched beam rough.
_ELECTRONS = 256
_ELECTRONS_WITH_SPREAD = 512
_VELOCITY_CLASSES = (8, 15, 31, 63, 127)  # for each doubling of the sample
_FEWEST_PHASES = 8  # in any one class; empirical
# The small-signal response holds no harmonic of θ above the second, so four phases sum it exactly.
_SMALL_SIGNAL_PHASES = 4
_MAX_SLIP_PER_CELL = 0.3  # radians of θ/s; empirical


def radius_ratio(inputs: BeamSolver, cavity: Circuit) -> float:
    """Return the wall's radius over the beam's, where the field peaks."""
    return inputs.radius_ratio(cavity.wall, *cavity.peak)


def depression(inputs: BeamSolver, cavity: Circuit, current: float) -> float:
    """Return the volts that a beam of this current loses to its own charge, if that is modelled."""
    if not inputs.voltage_depression:
        return 0.0
    return inputs.beam.depression(radius_ratio(inputs, cavity), current)


def _coarsest_grid_level(inputs: BeamSolver, cavity: Circuit) -> int:
    """Return the first level whose cells resolve the electrons' slip in phase, by Eq. (B28)."""
    z, magnet = cavity.equations(0).grid.z, inputs.magnet
    p_perp_in, pz_in = inputs.beam.momenta()
    pz = np.sqrt(pz_in**2 + p_perp_in**2 * (1 - magnet.compression(z, z[0])))
    slip = np.abs(cavity.centre * inputs.beam.gamma() / inputs.harmonic - magnet.wavenumber(z)) / pz
    # The cells are taken as at resolution 1, so that a higher resolution always refines the grid.
    slip_per_cell = slip.max() * cavity.step(0) * cavity.resolution
    return max(math.ceil(math.log2(slip_per_cell / _MAX_SLIP_PER_CELL + 1e-9)), 0)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class CircuitInteraction:
    """The beam and magnetic field of a solver's `inputs`, in a `cavity` that need not resonate.

    Each step up in `grid_level` doubles the cells, and in `electron_level` the electrons. A
    `small_signal` interaction takes only the few electrons that a very weak field needs. An
    `electron_share` under 1 thins out each velocity class, for a rough answer.
    """

    inputs: BeamSolver
    cavity: Circuit
    grid_level: int
    electron_level: int = 0
    small_signal: bool = False
    warm_start: WarmStart = attrs.Factory(WarmStart)
    electron_share: float = 1.0

    @classmethod
    def coarsest(
        cls,
        inputs: BeamSolver,
        cavity: Circuit,
        warm_start: WarmStart | None = None,
        *,
        small_signal: bool = False,
    ) -> Self:
        """Return the interaction at the resolution with which a search begins."""
        level = _coarsest_grid_level(inputs, cavity)
        return cls(
            inputs=inputs,
            cavity=cavity,
            grid_level=level,
            small_signal=small_signal,
            warm_start=warm_start or WarmStart(),
        )

    def refined(self) -> Self:
        """Return the interaction with twice the cells and twice the electrons."""
        return attrs.evolve(
            self, grid_level=self.grid_level + 1, electron_level=self.electron_level + 1
        )

    @property
    def equations(self) -> BoxScheme:
        return self.cavity.equations(self.grid_level)

    @functools.cached_property
    def path(self) -> BeamPath | ThickBeamPath:
        """The beam's path through this grid, shared by the design's other interactions on it."""
        inputs, paths = self.inputs, self.warm_start.beam_paths
        # The first rings are good to 0.1 %, so one more for every second doubling is plenty.
        extra_rings = (self.electron_level + round(math.log2(self.cavity.resolution))) // 2
        radii, shares = inputs.beam.rings(self.cavity.centre, max(extra_rings, 0))
        grid_key = (self.cavity, self.grid_level, len(radii))
        if grid_key not in paths:
            basis, grid = self.cavity.basis, self.equations.grid
            rings = [
                BeamPath(basis, grid, inputs.magnet, radius, inputs.harmonic, inputs.rotation)
                for radius in radii.tolist()
            ]
            paths[grid_key] = ThickBeamPath(rings, shares) if rings[1:] else rings[0]
        return paths[grid_key]

    def velocity_classes(self, current: float) -> VelocityClasses:
        """Return the classes that sample the velocity spread, depressed as by this current."""
        doublings = self.electron_level + round(math.log2(self.cavity.resolution))
        count = _VELOCITY_CLASSES[min(doublings, len(_VELOCITY_CLASSES) - 1)]
        z = self.equations.grid.z
        compression = float(self.inputs.magnet.compression(z, z[0]).max())
        voltage_drop = depression(self.inputs, self.cavity, current)
        return self.inputs.beam.classes(count, voltage_drop, compression)

    def electrons(self, current: float) -> Electrons:
        """Return the electrons at the input, under the voltage depression of this current."""
        if self.inputs.voltage_depression and current != self.inputs.beam.current:
            try:
                return self._sample_electrons(current)
            except gyro.SolverError:
                raise NotConverged from None  # a trial step has gone where no beam passes
        return self._electrons_at_design_current

    @functools.cached_property
    def _electrons_at_design_current(self) -> Electrons:
        return self._sample_electrons(self.inputs.beam.current)

    def _sample_electrons(self, current: float) -> Electrons:
        classes = self.velocity_classes(current)
        if self.small_signal:
            return Electrons.entering(classes, _SMALL_SIGNAL_PHASES, self.inputs.harmonic)
        coarsest = _ELECTRONS_WITH_SPREAD if self.inputs.beam.velocity_spread else _ELECTRONS
        total = round(coarsest * self.cavity.resolution) * 2**self.electron_level
        # An overbunched beam is noisy, and least so if each electron stands for as much current.
        shared_by_weight = max(
            self.electron_share * total - _FEWEST_PHASES * classes.weights.size, 0
        )
        phases = _FEWEST_PHASES + (shared_by_weight * classes.weights).astype(np.int64)
        return Electrons.entering(classes, phases, self.inputs.harmonic)

    def source(self, state: FieldState) -> ComplexArray:
        """Return I_b S/A: the beam's source in a state's field, over the field's amplitude."""
        scale = state.amplitude * self._phase_alignment(state.profile)
        electrons = self.electrons(state.current)
        _, source = self.path.push(electrons, state.k.real, scale * state.profile)
        source *= state.current / scale
        return source

    def _phase_alignment(self, profile: ComplexArray) -> complex:
        """Return the factor by which a profile is turned before the electrons cross it."""
        return 1.0
