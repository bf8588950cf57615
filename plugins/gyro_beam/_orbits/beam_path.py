"""One pass of the beam through a given field: the spent electrons, and the source that they make.

A field is y = (V, I) in volts, as (nodes, 2 × modes), and k = ω/c is in 1/m. The equations are
those of docs/theory/beam.md.
"""

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray, run_in_threads
from gyro_beam._orbits import bessel, orbit_field_kernel, orbit_kernel
from gyro_beam._orbits.electrons import Electrons
from gyro_beam._orbits.orbit_kernel import BLOCK_SIZE, SERIES_TERMS
from gyro_electrons import Magnet
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE
from gyro_waveguide.coupled import Basis, BoxGrid
from gyro_waveguide.sections import normalisation

# The electrons are split into groups for the threads. A group needs about this many electrons
# times cells to be worth handing to a thread. Both figures are empirical.
_ELECTRON_CELLS_PER_GROUP = 40_000
_MAX_GROUPS = 16


class BeamPath:
    """The guiding centres' path through a grid, and each mode's coupling to the orbits on it.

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
        # The columns are orbit_kernel's LENGTH, CYCLOTRON and MIRROR.
        self._cells = np.stack([grid.lengths, cyclotron, mirror], axis=1)

        # Eq. (B2)
        guiding_radius = radius / np.sqrt(magnet.compression(grid.middles, grid.z[0]))
        cutoff, coupling = _mode_coupling(basis, grid, guiding_radius, harmonic, rotation)
        self._coupling = orbit_field_kernel.OrbitCoupling(
            series=bessel.larmor_series(coupling, cutoff, cyclotron, harmonic, SERIES_TERMS),
            axial_factor=cutoff**2 / cyclotron[:, None],
            te_count=int(basis.is_te.sum()),
            harmonic=harmonic,
        )

    def orbit_fields(self, k: float, y: ComplexArray) -> ComplexArray:
        """Return the field on an orbit over U0, as (cells, components, powers of p⊥²)."""
        return orbit_field_kernel.field_on_orbits(self._coupling, k, y, 1 / ELECTRON_REST_VOLTAGE)

    def push(
        self, electrons: Electrons, k: float, y: ComplexArray
    ) -> tuple[Electrons, ComplexArray]:
        """Return the electrons at the output, and the source S of a beam of 1 A."""
        spent, moments = self._integrate(electrons, k, self.orbit_fields(k, y), self._cells)
        source = orbit_field_kernel.beam_source(self._coupling, k, moments, 2j * VACUUM_IMPEDANCE)
        return spent, source

    def trace(
        self, electrons: Electrons, k: float, y: ComplexArray, nodes: list[int]
    ) -> list[Electrons]:
        """Return the electrons at each of these nodes, which rise from node 0."""
        fields, at_nodes = self.orbit_fields(k, y), [electrons]
        for cells in map(slice, nodes, nodes[1:]):
            at_nodes.append(self._integrate(at_nodes[-1], k, fields[cells], self._cells[cells])[0])
        return at_nodes

    def _integrate(
        self, electrons: Electrons, k: float, fields: ComplexArray, cells: Array
    ) -> tuple[Electrons, ComplexArray]:
        """Return the electrons after these cells, and the moments of their current in each."""
        blocks, cell_count = electrons.blocks.copy(), len(cells)
        real_fields = fields.view(float).reshape(cell_count, -1)
        harmonic_as_length = (0,) * electrons.harmonic
        groups = _group_count(len(blocks), cell_count)
        moments = np.zeros((groups, cell_count, 2, SERIES_TERMS, 2))

        def push_group(group: int) -> None:
            own = blocks[len(blocks) * group // groups : len(blocks) * (group + 1) // groups]
            orbit_kernel.push_blocks(
                own, real_fields, cells, k, electrons.pz_floor, harmonic_as_length, moments[group]
            )

        run_in_threads(push_group, range(groups), self.threads)
        return attrs.evolve(electrons, blocks=blocks), moments.sum(axis=0).view(complex)[..., 0]


def _mode_coupling(
    basis: Basis, grid: BoxGrid, guiding_radius: Array, harmonic: int, rotation: str
) -> tuple[Array, Array]:
    """Return κ and c of Eq. (B3), or with an insert of Eq. (X9), as (cells, modes)."""
    order = bessel.guiding_centre_order(basis.m, harmonic, rotation)
    te_sign = 1 if rotation == "co" else -1
    if grid.coaxial_wall is not None:
        sections = grid.cross_sections(basis.modes[0])
        return sections.cutoff[:, None], te_sign * sections.field(order, guiding_radius)[:, None]
    cutoff, te_count = basis.roots / grid.radius[:, None], int(basis.is_te.sum())
    te_norm = normalisation("TE", basis.m, basis.roots[:te_count])
    tm_norm = normalisation("TM", basis.m, basis.roots[te_count:])
    at_centre = bessel.interpolated_guiding_centre_factor(order, cutoff * guiding_radius[:, None])
    return cutoff, np.concatenate([te_sign * te_norm, tm_norm]) * cutoff * at_centre


def _group_count(blocks: int, cells: int) -> int:
    """Return the number of groups into which to split the blocks.

    It depends on the work and not on the threads, and the groups are summed in order. So the
    rounding is the same on any number of threads.
    """
    worthwhile = blocks * BLOCK_SIZE * cells // _ELECTRON_CELLS_PER_GROUP
    power_of_two = 1 << max(worthwhile.bit_length() - 1, 0)
    return min(power_of_two, _MAX_GROUPS, blocks)
