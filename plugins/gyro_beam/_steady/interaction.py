"""A beam in a cavity, at one level of resolution."""

import cmath
import functools
import math
from collections.abc import Hashable

import attrs
import numpy as np

from gyro.numerics import ComplexArray
from gyro_beam._orbits import E_T, BeamPath, Electrons
from gyro_beam._steady.cavity import Cavity
from gyro_beam._steady.iteration import Held, Memory, NotConverged, State
from gyro_beam._steady.warm_start import WarmStart
from gyro_beam._tube import BeamSolver
from gyro_electrons import VelocityClasses
from gyro_waveguide.coupled import BoxScheme

# Electrons in the first sampling. Fewer make the growth rate of an overbunched beam rough.
ELECTRONS = 256
ELECTRONS_WITH_SPREAD = 512
CLASSES = (8, 15, 31, 63, 127)
_FEWEST_PHASES = 8
# The linear response holds no higher harmonic of the phase than the second.
_LINEAR_PHASES = 4
_LINEAR_KICK = 1e-6
_MAX_SLIP_PER_CELL = 0.3


def radius_ratio(tube: BeamSolver, cavity: Cavity) -> float:
    """Return the wall's radius over the beam's, where the cold field peaks."""
    return tube.radius_ratio(cavity.wall, *cavity.peak)


def depression(tube: BeamSolver, cavity: Cavity, current: float) -> float:
    """Return the volts that a beam of this current loses to its own charge, if that is modelled."""
    if not tube.voltage_depression:
        return 0.0
    return tube.beam.depression(radius_ratio(tube, cavity), current)


def first_level(tube: BeamSolver, cavity: Cavity) -> int:
    """Return the coarsest level whose cells resolve the electrons' slip against the wave."""
    z = cavity.resonator(0).equations.grid.z
    transverse, axial = tube.beam.momenta()
    pz = np.sqrt(axial**2 + transverse**2 * (1 - tube.magnet.compression(z, z[0])))
    slip = (
        np.abs(cavity.centre * tube.beam.gamma() / tube.harmonic - tube.magnet.wavenumber(z)) / pz
    )
    turn = slip.max() * cavity.step(0) * cavity.resolution
    return max(math.ceil(math.log2(turn / _MAX_SLIP_PER_CELL + 1e-9)), 0)


@attrs.frozen(eq=False, slots=False)
class Interaction:
    """`level` sets the grid and `sampling` the electrons: each step up doubles the count.

    A `linear` interaction takes only the few electrons that a very weak field needs.
    """

    tube: BeamSolver
    cavity: Cavity
    level: int
    sampling: int = 0
    linear: bool = False
    hints: WarmStart = attrs.Factory(WarmStart)

    def refined(self) -> "Interaction":
        return attrs.evolve(self, level=self.level + 1, sampling=self.sampling + 1)

    @property
    def equations(self) -> BoxScheme:
        return self.cavity.resonator(self.level).equations

    @functools.cached_property
    def path(self) -> BeamPath:
        tube, paths, place = self.tube, self.hints.paths, (self.cavity, self.level)
        if place not in paths:
            paths[place] = BeamPath(
                self.cavity.basis,
                self.equations.grid,
                tube.magnet,
                tube.beam.radius,
                tube.harmonic,
                tube.rotation,
            )
        return paths[place]

    @functools.cached_property
    def cold(self) -> State:
        """The cold mode; in a linear interaction, at an amplitude that hardly moves an electron."""
        cold = self.cavity.cold_on(self.level)[0]
        if not self.linear:
            return cold
        transverse, axial = self.tube.beam.momenta()
        lengths = self.equations.grid.lengths
        force = np.abs(self.path.orbit_fields(cold.k.real, cold.shape)[:, E_T, 0])
        kick = float(lengths @ force) * transverse ** (self.tube.harmonic - 2) / axial
        return cold.holding("amplitude", _LINEAR_KICK / max(kick, 1e-100))

    def classes(self, current: float) -> VelocityClasses:
        fineness = self.sampling + round(math.log2(self.cavity.resolution))
        count = CLASSES[min(fineness, len(CLASSES) - 1)]
        z = self.equations.grid.z
        compression = float(self.tube.magnet.compression(z, z[0]).max())
        drop = depression(self.tube, self.cavity, current)
        return self.tube.beam.classes(count, drop, compression)

    def electrons(self, current: float) -> Electrons:
        if self.tube.voltage_depression and self.linear:
            if current > self.tube.beam.limiting_current(radius_ratio(self.tube, self.cavity)):
                raise NotConverged  # a trial step has gone where no beam passes
            return self._sample(current)
        return self._usual_electrons

    @functools.cached_property
    def _usual_electrons(self) -> Electrons:
        return self._sample(self.tube.beam.current)

    def _sample(self, current: float) -> Electrons:
        classes = self.classes(current)
        if self.linear:
            return Electrons.entering(classes, _LINEAR_PHASES, self.tube.harmonic)
        base = ELECTRONS_WITH_SPREAD if self.tube.beam.velocity_spread else ELECTRONS
        spare = (
            round(base * self.cavity.resolution) << self.sampling
        ) - _FEWEST_PHASES * classes.weights.size
        # An overbunched beam is noisy, and least so if each electron stands for as much current.
        phases = _FEWEST_PHASES + (spare * classes.weights).astype(np.int64)
        return Electrons.entering(classes, phases, self.tube.harmonic)

    def source(self, k: float, y: ComplexArray, amplitude: float, current: float) -> ComplexArray:
        """Return the beam's source in the field `amplitude` × y, over that amplitude."""
        scale = amplitude * self.phasing(y)
        source = self.path.push(self.electrons(current), k, scale * y)[1]
        source *= current / scale
        return source

    def phasing(self, y: ComplexArray) -> complex:
        """Return the factor that puts a field in phase with the cold mode.

        A finite sample of electrons feels the field's phase a little. With that fixed, the answer
        does not depend on the way by which it was reached.
        """
        return cmath.rect(1, -cmath.phase(self.overlap(y)))

    def overlap(self, y: ComplexArray) -> complex:
        """Return the part of a field's amplitude that lies in the cold mode."""
        return complex(np.vdot(self.cavity.cold_on(self.level)[1], y))

    def settle(
        self,
        start: State,
        tolerance: float,
        *,
        slack: float = 0.0,
        release: tuple[Held, float] | None = None,
        memory: Memory | None = None,
    ) -> State:
        """Solve for the shape and k under this beam; see `Resonator.settle`."""
        resonator = self.cavity.resonator(self.level)
        state = resonator.settle(
            self.source, start, tolerance, slack=slack, release=release, memory=memory
        )
        return attrs.evolve(state, shape=self.phasing(state.shape) * state.shape)

    def distance(self, state: State, other: State) -> float:
        """Return how unlike two fields are, from 0 to 1."""
        return self.cavity.resonator(self.level).distance(state.shape, other.shape)

    @property
    def name(self) -> Hashable:
        """What the same interaction of a neighbouring design has in common with this one."""
        return self.cavity, self.level, self.sampling, self.linear

    def first_response(self, amplitude: float) -> float:
        """Return a current that moves the cold mode a little: a safe first step away from it."""
        resonator, cold = self.cavity.resonator(self.level), self.cold
        small = 1e-9 * self.tube.beam.current
        source = self.source(cold.k.real, cold.shape, amplitude, small) / small
        response = resonator.factors.solve(source)
        tuning = resonator.factors.solve(resonator.equations.derivative(cold.k, cold.shape))
        probe = resonator.probe(cold.shape)
        shift = np.vdot(probe, response) / np.vdot(probe, tuning)
        reshaping = resonator.amplitude(response - shift * tuning)
        if not math.isfinite(reshaping):
            raise NotConverged
        return 1 / max(abs(shift) / (0.5 * resonator.damping), reshaping / 0.1, 1e-100)
