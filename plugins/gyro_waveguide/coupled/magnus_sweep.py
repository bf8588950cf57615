"""The Magnus sweep: the outgoing solutions, carried from a matched end back to any plane.

Shooting from the input would fail, because evanescent modes grow exponentially. The sweep is
stable at any length. `magnus_scattering` sweeps a whole chain. `eigenmode` sweeps the two halves
of a cavity, which are set up here. See docs/theory/guide.md.
"""

import functools
from collections.abc import Callable, Sequence

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.chain_samples import ChainSamples
from gyro_waveguide.coupled.magnus_grid import MagnusGrid
from gyro_waveguide.coupled.outgoing_solutions import OutgoingSolutions
from gyro_waveguide.coupled.segments import MagnusCells, Segment, UniformGuide
from gyro_waveguide.coupled.truncation import NestedBasis
from gyro_waveguide.geometry import Component, Section, mirrored, split_at

# The radians of phase and the nepers of decay in one cell of a cavity's coarsest grid (empirical).
_CAVITY_CELL_PHASE, _CAVITY_CELL_DECAY = 2, 3


@attrs.frozen(eq=False)
class SweptPlanes:
    """The outgoing solutions at the planes that a sweep stored, from the input to the output.

    `solutions[i]` lies at the start of segment number `planes[i]`, and its transfer matrix leads
    to `solutions[i + 1]`.
    """

    planes: list[int]
    solutions: list[OutgoingSolutions]

    def weights(self, at_input: ComplexArray) -> list[ComplexArray]:
        """Return the weights of the solutions at every plane, from those at the first.

        At the output, the weights are the amplitudes of the waves that leave.
        """
        weights = [at_input]
        for solutions in self.solutions[:-1]:
            weights.append(solutions.transfer @ weights[-1])
        return weights


def magnus_sweep(
    nested: NestedBasis,
    segments: Sequence[Segment],
    end_radius: float,
    k: complex,
    *,
    lossy: float = 1.0,
    store: Callable[[int], bool] = lambda plane: False,
) -> SweptPlanes:
    """Sweep from a matched output to the input. Store both ends, and the planes that are chosen."""
    kept = segments[-1].kept if segments else nested.parent.size
    has_ritz = nested.has_ritz_vectors and isinstance(segments[-1], MagnusCells | UniformGuide)
    basis = nested.truncation(kept).basis if has_ritz else nested.parent.first(kept)
    solutions = OutgoingSolutions.matched(basis, kept, k, end_radius)
    planes, stored = [len(segments)], [solutions]
    for plane in reversed(range(len(segments))):
        try:
            solutions = segments[plane].cross(solutions, nested, k, lossy)
        except np.linalg.LinAlgError:
            raise gyro.SolverError(
                "the field equations are singular at this frequency; change it slightly"
            ) from None
        if plane == 0 or store(plane):
            planes.append(plane)
            stored.append(solutions)
            solutions = solutions._replace(transfer=np.eye(solutions.size, dtype=complex))
    return SweptPlanes(planes[::-1], stored[::-1])


@attrs.frozen(kw_only=True, eq=False)
class HalfCavity:
    """The segments from a plane inside a cavity to one of its ends, at `end_z` with `end_radius`.

    The input half is mirrored, so that its z is the wall's −z and it too leads to an "output".
    The cells suit wavenumbers near `grid_k`, and stay fixed while k is varied.
    """

    basis: Basis
    segments: tuple[Segment, ...]
    end_z: float
    end_radius: float
    grid_k: float


def split_cavity(
    sections: Sequence[Section], basis: Basis, k: float, *, plane: float, refinement: float = 1.0
) -> tuple[HalfCavity, HalfCavity]:
    """Return the input half and the output half of a wall that is cut at z = `plane`.

    Every cell carries the whole basis. `refinement` divides the cells' lengths.
    """

    def half(chain: Sequence[Component], end_z: float, end_radius: float) -> HalfCavity:
        segments: tuple[Segment, ...] = ()
        if chain:
            samples = ChainSamples.of(chain, k)
            grid = MagnusGrid(
                samples=samples,
                kept=np.full(len(samples.z), basis.size),
                highest_roots=np.full(len(samples.z), basis.roots.max()),
                max_phase=_CAVITY_CELL_PHASE / refinement,
                max_decay=_CAVITY_CELL_DECAY / refinement,
            )
            segments = tuple(grid.segments(NestedBasis(basis)))
        return HalfCavity(
            basis=basis, segments=segments, end_z=end_z, end_radius=end_radius, grid_k=k
        )

    (before, after), first, last = split_at(sections, plane), sections[0], sections[-1]
    return (
        half(mirrored(before), -first.start, first.start_radius),
        half(after, last.end, last.end_radius),
    )


@attrs.frozen(eq=False)
class SweptHalf:
    """Half a cavity, solved at one complex k. `lossy` multiplies the surface impedance."""

    half: HalfCavity
    k: complex
    lossy: float = 1.0

    def _sweep(self, segments: Sequence[Segment], store_all: bool) -> SweptPlanes:
        nested, radius = NestedBasis(self.half.basis), self.half.end_radius
        return magnus_sweep(
            nested, segments, radius, self.k, lossy=self.lossy, store=lambda _: store_all
        )

    @functools.cached_property
    def _ends(self) -> SweptPlanes:
        return self._sweep(self.half.segments, store_all=False)

    @functools.cached_property
    def admittance(self) -> ComplexArray:
        """The matrix I V⁻¹ at the cut, with I flowing toward the end."""
        voltage, current = np.split(self._ends.solutions[0].field, 2)
        return np.asarray(np.linalg.solve(voltage.T, current.T).T)

    def _weights(self, swept: SweptPlanes, voltage: ComplexArray) -> list[ComplexArray]:
        voltages_at_cut = swept.solutions[0].field[: self.half.basis.size]
        return swept.weights(np.asarray(np.linalg.solve(voltages_at_cut, voltage)))

    def leaving(self, voltage: ComplexArray) -> ComplexArray:
        """Return the amplitudes of the waves that leave the end, given V at the cut."""
        return self._weights(self._ends, voltage)[-1]

    def field(self, voltage: ComplexArray) -> tuple[Array, ComplexArray, ComplexArray]:
        """Return the half's own z from the cut on, and V and I as (z, modes), for V at the cut."""
        half = self.half
        segments = [part for whole in half.segments for part in whole.split(1 / half.grid_k)]
        swept = self._sweep(segments, store_all=True)
        pairs = zip(swept.solutions, self._weights(swept, voltage), strict=True)
        fields = np.array([solutions.field @ weights for solutions, weights in pairs])
        voltages, currents = np.split(fields, 2, axis=1)
        return np.array([*(part.start for part in segments), half.end_z]), voltages, currents
