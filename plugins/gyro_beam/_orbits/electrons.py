"""A sample of the beam's electrons, and their passage through a given field."""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from gyro.numerics import Array, ComplexArray, run_in_threads
from gyro_beam._orbits import bessel, orbit_field_kernel, orbit_kernel
from gyro_beam._orbits.orbit_kernel import (
    BLOCK,
    GAMMA,
    LEAST_PZ,
    PZ,
    ROWS,
    TERMS,
    W_IMAG,
    W_REAL,
    WEIGHT,
)
from gyro_electrons import Magnet, VelocityClasses
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE
from gyro_waveguide.coupled import Basis, BoxGrid
from gyro_waveguide.sections import normalisation

# An electron whose pz falls toward this share of its momentum is turning back, and drops out.
TURNING_SHARE = 0.04
_GOLDEN = (math.sqrt(5) - 1) / 2
_MAX_GROUPS = 16
_ELECTRON_CELLS_PER_GROUP = 40_000


@attrs.frozen(kw_only=True, eq=False)
class Electrons:
    """Electrons at one z, in blocks for the compiled loop. Those that fill a block weigh 0."""

    blocks: Array
    harmonic: int
    pz_floor: float

    @classmethod
    def entering(
        cls, classes: VelocityClasses, phases: int | NDArray[np.int64], harmonic: int
    ) -> "Electrons":
        """Return electrons evenly spaced in phase: `phases` of each class, or a count apiece."""
        counts = np.broadcast_to(phases, classes.weights.shape)
        owner = np.repeat(np.arange(counts.size), counts)
        place = np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]
        # Staggering the classes lets the errors of their sums over phase cancel.
        angles = 2 * np.pi * (place + _GOLDEN * owner % 1) / (counts[owner] * harmonic)
        count = owner.size
        rows = np.zeros((ROWS, -(-count // BLOCK) * BLOCK))
        rows[W_REAL, :count] = classes.transverse[owner] * np.cos(angles)
        rows[W_IMAG, :count] = classes.transverse[owner] * np.sin(angles)
        rows[[PZ, LEAST_PZ], :count] = classes.axial[owner]
        rows[GAMMA] = classes.gamma
        rows[:, count:] = rows[:, :1]
        rows[WEIGHT, :count] = (classes.weights / counts)[owner]
        blocks = rows.reshape(ROWS, -1, BLOCK).swapaxes(0, 1).reshape(-1, ROWS * BLOCK)
        floor = TURNING_SHARE * math.sqrt(classes.gamma**2 - 1)
        return cls(blocks=np.ascontiguousarray(blocks), harmonic=harmonic, pz_floor=floor)

    def _row(self, row: int) -> Array:
        return self.blocks[:, row * BLOCK : (row + 1) * BLOCK].ravel()

    @property
    def weights(self) -> Array:
        return self._row(WEIGHT)

    @property
    def gamma(self) -> Array:
        return self._row(GAMMA)

    @property
    def axial(self) -> Array:
        return self._row(PZ)

    @property
    def transverse(self) -> ComplexArray:
        """p⊥ exp(jθ/s), where θ is the phase against the wave."""
        return self._row(W_REAL) + 1j * self._row(W_IMAG)

    @property
    def turned_share(self) -> float:
        """The share of the current that has come to a halt along z."""
        return float(self.weights[self._row(LEAST_PZ) < 2 * self.pz_floor].sum())


class BeamPath:
    """The guiding centres' way through a grid, and how each mode acts on the orbits there.

    `radius` is that of the guiding centres at the first node. The answers do not depend on
    `threads`, which defaults to the environment's NUMBA_NUM_THREADS, or else to all cores.
    """

    def __init__(
        self,
        basis: Basis,
        grid: BoxGrid,
        magnet: Magnet,
        radius: float,
        harmonic: int,
        rotation: str,
        threads: int | None = None,
    ) -> None:
        self.threads = threads
        cyclotron = magnet.wavenumber(grid.middles)
        mirror = np.diff(np.log(magnet.field(grid.z))) / (2 * grid.lengths)
        self._cells = np.stack([grid.lengths, cyclotron, mirror], axis=1)

        te_count = int(basis.is_te.sum())
        te_norm = normalisation("TE", basis.m, basis.roots[:te_count])
        tm_norm = normalisation("TM", basis.m, basis.roots[te_count:])
        co = rotation == "co"
        cutoff = basis.roots / grid.radius[:, None]
        centres = radius / np.sqrt(magnet.compression(grid.middles, grid.z[0]))
        order = bessel.guiding_centre_order(basis.m, harmonic, rotation)
        shape = bessel.interpolated_guiding_centre_factor(order, cutoff * centres[:, None])
        strength = np.concatenate([te_norm if co else -te_norm, tm_norm]) * cutoff * shape
        series = bessel.larmor_series(strength, cutoff, cyclotron, harmonic, TERMS)
        self._link = (series, cutoff**2 / cyclotron[:, None], te_count, harmonic)

    def orbit_fields(self, k: float, y: ComplexArray) -> ComplexArray:
        """Return the field y, in volts, as the polynomials that the electrons see."""
        return orbit_field_kernel.field_on_orbits(self._link, k, y, 1 / ELECTRON_REST_VOLTAGE)

    def push(
        self, electrons: Electrons, k: float, y: ComplexArray
    ) -> tuple[Electrons, ComplexArray]:
        """Return the electrons at the output, and the source that 1 A of them makes."""
        spent, currents = self._cross(electrons, k, self.orbit_fields(k, y), self._cells)
        return spent, orbit_field_kernel.beam_source(self._link, k, currents, 2j * VACUUM_IMPEDANCE)

    def trace(
        self, electrons: Electrons, k: float, y: ComplexArray, nodes: list[int]
    ) -> list[Electrons]:
        """Return the electrons at each of these nodes, which rise from node 0."""
        fields, states = self.orbit_fields(k, y), [electrons]
        for cells in map(slice, nodes, nodes[1:]):
            states.append(self._cross(states[-1], k, fields[cells], self._cells[cells])[0])
        return states

    def _cross(
        self, electrons: Electrons, k: float, fields: ComplexArray, cells: Array
    ) -> tuple[Electrons, ComplexArray]:
        blocks, count = electrons.blocks.copy(), len(cells)
        flat = fields.view(float).reshape(count, -1)
        # The groups depend on the work alone and are summed in order, whoever computes them.
        wanted = len(blocks) * BLOCK * count // _ELECTRON_CELLS_PER_GROUP
        groups = min(1 << max(wanted.bit_length() - 1, 0), _MAX_GROUPS, len(blocks))
        currents = np.zeros((groups, count, 2, TERMS, 2))

        def push_group(group: int) -> None:
            own = blocks[len(blocks) * group // groups : len(blocks) * (group + 1) // groups]
            orbit_kernel.push_blocks(
                own, flat, cells, k, electrons.pz_floor, (0,) * electrons.harmonic, currents[group]
            )

        run_in_threads(push_group, range(groups), self.threads)
        return attrs.evolve(electrons, blocks=blocks), currents.sum(axis=0).view(complex)[..., 0]
