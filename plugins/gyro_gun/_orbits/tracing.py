"""Many rays at once, on threads, with one answer for any number of threads."""

import math
from typing import NamedTuple

import attrs
import numpy as np

import gyro
from gyro.figures import Curve
from gyro.numerics import Array, IntArray, run_in_threads
from gyro_gun._fields import Elements, FluxTable
from gyro_gun._orbits.orbit_kernel import MAX_STEPS, UNFINISHED, Stepping, follow_rays
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, SPEED_OF_LIGHT

# Its multiples, modulo 1, fill the unit interval more evenly than those of any other number.
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
# The rays are dealt into this many groups, whatever the threads. Each group adds to sources of its
# own, and those are summed in order, so that even the rounding is the same.
_GROUPS = 8
_REMEMBERED_STEPS = 2**12  # many more than the last four turns take
_DRAWN_STEPS = 2000  # at most, for each orbit in a figure


@attrs.frozen(eq=False)
class Rays:
    """Rings of electrons. A row of `starts` is z, r, pz, pr and pθ; `currents` are in A."""

    starts: Array
    currents: Array


@attrs.frozen(kw_only=True, eq=False)
class Traced:
    """Each ray's fate, its last (z, r), and its p⊥²/B in 1/T, which is 0 unless it arrived.

    `sources` holds the four right-hand sides of Eq. (E11), in C, if they were asked for.
    """

    fates: IntArray
    ends: Array
    moments: Array
    sources: Array


class Orbit(NamedTuple):
    """One ray at each of its steps. `moment` is p⊥²/B, and `phase` the angle of gyration."""

    z: Array
    r: Array
    pz: Array
    pr: Array
    p_theta: Array
    gamma: Array
    moment: Array
    phase: Array


def electrostatic(potential: Array) -> Array:
    """Return the four potentials of a nodal potential in V, with no magnetic field of the beam."""
    return np.pad(potential[:, None] / ELECTRON_REST_VOLTAGE, ((0, 0), (0, 3)))


@attrs.frozen(kw_only=True, eq=False)
class Tracer:
    """The mesh and the magnet through which rays are followed. See `Stepping` for the rest."""

    elements: Elements
    table: FluxTable
    steps_per_turn: float
    steps_per_triangle: float = 1.5  # empirical: fewer would skip triangles, and their charge
    exit_plane: float
    stop_if_mirrored: bool

    def trace(
        self, rays: Rays, potentials: Array, *, deposit: bool = False, threads: int | None = None
    ) -> Traced:
        """Follow the rays through the four nodal `potentials`."""
        count = len(rays.starts)
        fates, ends, moments = np.zeros(count, np.int64), np.zeros((count, 2)), np.zeros(count)
        charges = rays.currents * (-1 / SPEED_OF_LIGHT if deposit else 0.0)  # per unit of τ
        sources = np.zeros((_GROUPS, len(potentials) if deposit else 0, 4))

        def follow(group: int) -> None:
            own = slice(count * group // _GROUPS, count * (group + 1) // _GROUPS)
            history = np.empty((_REMEMBERED_STEPS, len(Orbit._fields)))
            inputs = rays.starts[own], charges[own], sources[group], history
            self._follow(potentials, *inputs, fates[own], ends[own], moments[own])

        run_in_threads(follow, range(_GROUPS), threads)
        if (fates == UNFINISHED).any():
            raise gyro.SolverError(
                f"an electron is still under way after {MAX_STEPS} steps: it is trapped, or the "
                "magnetic field is far too strong. Check the coils' turns and currents"
            )
        return Traced(fates=fates, ends=ends, moments=moments, sources=sources.sum(axis=0))

    def orbit(self, start: Array, potentials: Array) -> Orbit:
        """Return the whole path of one ray."""
        history = np.empty((MAX_STEPS, len(Orbit._fields)))  # memory is taken only as it is used
        inputs = np.array([start]), np.zeros(1), np.zeros((0, 4)), history
        outputs = np.zeros(1, np.int64), np.zeros((1, 2)), np.zeros(1)
        return Orbit(*history[: self._follow(potentials, *inputs, *outputs)].T.copy())

    def _follow(self, potentials: Array, *arrays: Array | IntArray) -> int:
        stepping = Stepping(
            float(self.steps_per_turn),
            float(self.steps_per_triangle),
            float(self.exit_plane),
            self.stop_if_mirrored,
        )
        return follow_rays(self.elements, self.table, potentials, stepping, *arrays)


def drawn_orbits(tracer: Tracer, starts: Array, potentials: Array) -> list[Curve]:
    """Return the paths of a few rays in the (z, r) plane, for a figure."""
    curves = []
    for start in starts:
        orbit = tracer.orbit(start, potentials)
        stride = 1 + len(orbit.z) // _DRAWN_STEPS
        curves.append(Curve("orbits", orbit.z[::stride], orbit.r[::stride], "thin"))
    return curves
