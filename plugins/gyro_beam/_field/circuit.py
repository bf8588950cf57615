"""The interaction circuit: a wall and the modes that are kept in it, on ever finer grids.

It needs no resonance, so it serves travelling waves as it stands. See docs/theory/beam.md.
"""

import functools

import attrs
import numpy as np

import gyro
from gyro.numerics import ComplexArray
from gyro_beam._field.field_state import FieldState
from gyro_beam._linear import SampledWall
from gyro_beam._tube import Reflection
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

_EVANESCENT_TE_MODES = 4  # kept beyond those that propagate; empirical
_MAX_BYTES = 200e6  # for one grid
# The coarsest grid has k h at most this, and at least this many cells. Both are empirical.
_COARSEST_KH = 1.0
_FEWEST_CELLS = 64
_RADIUS_SAMPLES = 33  # of each section, in the search for the wall's widest point
_SAME_RADIUS = 1e-9  # radii within this share of each other differ by rounding


def _coupled_basis(wall: Wall, mode: Mode, k: float) -> Basis:
    """Return the TE modes that propagate anywhere, a few more, and the TM modes up to their cutoff.

    More TM modes would not be better: they begin to resolve the space charge of a beam that has
    no thickness.
    """
    widest = max(
        section.radius(np.linspace(section.start, section.end, _RADIUS_SAMPLES)).max()
        for section in stretches(wall)
    )
    te_count = max(mode.n, count_propagating("TE", mode.m, k * widest)) + _EVANESCENT_TE_MODES
    highest_root = Mode("TE", mode.m, te_count).root
    return Basis.lowest(mode.m, te_count, count_propagating("TM", mode.m, highest_root))


class Circuit:
    """A wall and its working `mode` near the real wavenumber `centre`.

    Each level of grid has cells half as long as the last, and `resolution` multiplies their number
    on every level. `working_index` is the place of the working mode in `basis`. `output_end`, the
    "collector" or the "gun", is the end of the wall at which the useful power leaves.
    """

    def __init__(
        self,
        wall: Wall,
        mode: Mode,
        centre: float,
        *,
        coupled: bool,
        resolution: float = 1.0,
        output_end: str = "collector",
    ) -> None:
        self.wall, self.mode, self.centre, self.resolution = wall, mode, centre, resolution
        self.basis = _coupled_basis(wall, mode, centre) if coupled else Basis.single(mode)
        self.working_index = self.basis.index(mode)
        self.output_end = output_end
        self.axial_index: int | None = None  # only a cold resonance has one
        self.reflection: Reflection | None = None  # that of a load beyond the wall's last point
        length = wall.sections[-1].end - wall.sections[0].start
        self._coarsest_step = min(_COARSEST_KH / centre, length / _FEWEST_CELLS) / resolution
        self._box_schemes: dict[int, BoxScheme] = {}

    def step(self, level: int) -> float:
        """Return the length that no cell of this level exceeds."""
        return self._coarsest_step / 2**level

    def fits_in_memory(self, level: int) -> bool:
        """Return whether this level's grid is within the limit on memory."""
        cells = sum(cell_counts(self.wall, self.step(level)))
        return cells * bytes_per_cell(self.basis.size) <= _MAX_BYTES

    def equations(self, level: int) -> BoxScheme:
        """Return the field equations on this level's grid."""
        if level not in self._box_schemes:
            self._box_schemes[level] = self._box_scheme(level, self.centre)
        return self._box_schemes[level]

    def resample(self, state: FieldState, from_level: int, to_level: int) -> FieldState:
        """Return a state interpolated from one level's grid onto another's."""
        old, new = (self.equations(level).grid for level in (from_level, to_level))
        return attrs.evolve(state, profile=new.resample(old.z, state.profile))

    @functools.cached_property
    def peak(self) -> tuple[float, float]:
        """z and the wall's radius where the field is taken to be strongest.

        That is the middle of the wall's narrowest part, where a wave is nearest to its cutoff.
        """
        z, radius = self.sampled_wall.z, self.sampled_wall.radius
        narrowest = np.flatnonzero(radius <= radius.min() * (1 + _SAME_RADIUS))
        middle = narrowest[narrowest.size // 2]
        return float(z[middle]), float(radius[middle])

    @functools.cached_property
    def sampled_wall(self) -> SampledWall:
        """The wall in the form that the linear theory takes."""
        return SampledWall.of(self.wall, self.mode, self.centre)

    def _box_scheme(self, level: int, centre: float) -> BoxScheme:
        if not self.fits_in_memory(level):
            cells = sum(cell_counts(self.wall, self.step(level)))
            raise gyro.InputError(
                f"the wall needs {cells} cells of {self.basis.size} modes each, which is over the "
                f"limit of {_MAX_BYTES / 1e6:.0f} MB. End it where the beam stops interacting and "
                "give the rest to a solymar stage, or set smoothing if it is a measured table",
                "geometry",
            )
        grid = BoxGrid.on(self.wall, self.step(level), centre)
        reflection = None if self.reflection is None else self._output_reflection
        return BoxScheme(self.basis, grid, centre, reflection)

    def _output_reflection(self, k: complex) -> ComplexArray:
        """Return the reflections at Re k: exact in a steady state, and bounded for any delay."""
        return self._reflection_of_each_mode(k.real)

    def _reflection_of_each_mode(self, k: complex) -> ComplexArray:
        """Return each mode's Γ_L in Eq. (B31). All but the working mode are matched."""
        assert self.reflection is not None
        coefficients = np.zeros(self.basis.size, complex)
        working = self.basis.index(self.reflection.mode)
        coefficients[working] = self.reflection.at(k * HERTZ_PER_WAVENUMBER)
        return coefficients
