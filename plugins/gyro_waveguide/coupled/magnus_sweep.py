"""The stable sweep: from an end at which every wave leaves, back to any plane."""

import functools
from collections.abc import Callable, Sequence
from typing import Literal

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.chain_samples import Survey
from gyro_waveguide.coupled.load import Load
from gyro_waveguide.coupled.magnus_grid import Layout
from gyro_waveguide.coupled.segments import Cells, Link, Pipe
from gyro_waveguide.coupled.truncation import Ladder
from gyro_waveguide.geometry import Piece, Section, cut, mirrored

End = Literal["input", "output"]


@attrs.frozen(eq=False)
class Sweep:
    """The loads at some planes between links, from the input on; the last plane is the output.

    Plane i is the start of link `planes[i]`. Each load's transfer matrix turns the weights of its
    columns into those of the next load's. At the output the weights are the leaving waves.
    """

    planes: list[int]
    loads: list[Load]

    def weights(self, first: ComplexArray) -> list[ComplexArray]:
        """Return the weights at every plane, from those at the first."""
        weights = [first]
        for load in self.loads[:-1]:
            weights.append(load.transfer @ weights[-1])
        return weights


def sweep(
    ladder: Ladder,
    links: Sequence[Link],
    end_radius: float,
    k: complex,
    *,
    lossy: bool = True,
    keep: Callable[[int], bool] = lambda plane: False,
) -> Sweep:
    """Sweep from a matched output to the input. Store both ends, and the planes to `keep`."""
    size = links[-1].size if links else ladder.parent.size
    blended = ladder.blended and isinstance(links[-1], Cells | Pipe)
    basis = ladder.rung(size).basis if blended else ladder.parent.first(size)
    load = Load.matched(basis, size, k, end_radius)
    planes, loads = [len(links)], [load]
    for plane in reversed(range(len(links))):
        try:
            load = links[plane].cross(load, ladder, k, lossy)
        except np.linalg.LinAlgError:
            raise gyro.SolverError(
                "the field equations are singular at this frequency; change it slightly"
            ) from None
        if plane == 0 or keep(plane):
            planes.append(plane)
            loads.append(load)
            load = load._replace(transfer=np.eye(load.width, dtype=complex))
    return Sweep(planes[::-1], loads[::-1])


@attrs.frozen(eq=False)
class Branch:
    """The links from a plane to one end, which is at `end_z` with `end_radius`.

    The branch to the input is mirrored, so that its z is the wall's −z.
    """

    links: tuple[Link, ...]
    end_z: float
    end_radius: float


@attrs.frozen(kw_only=True, eq=False)
class Grid:
    """A wall cut at a plane, with cells that stay fixed while k is varied."""

    branches: dict[End, Branch]
    k: float


def make_grid(
    sections: Sequence[Section], k: float, basis: Basis, *, plane: float, refine: float = 1.0
) -> Grid:
    """Cut a wall at z = `plane` into cells that carry the whole basis, with k h ≤ 2/`refine`."""
    before, after = cut(sections, plane)

    def branch(route: Sequence[Piece], end_z: float, end_radius: float) -> Branch:
        if not route:
            return Branch((), end_z, end_radius)
        survey = Survey.of(route, k)
        sizes, roots = (np.full(len(survey.z), v) for v in (basis.size, basis.roots.max()))
        layout = Layout(
            survey=survey,
            k=k,
            sizes=sizes,
            top_roots=roots,
            max_turn=2 / refine,
            max_decay=3 / refine,
        )
        return Branch(tuple(layout.links(Ladder(basis))), end_z, end_radius)

    first, last = sections[0], sections[-1]
    return Grid(
        branches={
            "input": branch(mirrored(before), -first.start, first.start_radius),
            "output": branch(after, last.end, last.end_radius),
        },
        k=k,
    )


@attrs.frozen(kw_only=True, eq=False)
class Half:
    """The guide from a plane to one of its ends, at one complex k."""

    basis: Basis
    grid: Grid
    end: End
    k: complex
    lossy: bool

    @functools.cached_property
    def _swept(self) -> Sweep:
        branch = self.grid.branches[self.end]
        return sweep(Ladder(self.basis), branch.links, branch.end_radius, self.k, lossy=self.lossy)

    @functools.cached_property
    def admittance(self) -> ComplexArray:
        """I V⁻¹ at the plane, with I flowing toward the end."""
        voltage, current = np.split(self._swept.loads[0].field, 2)
        return np.asarray(np.linalg.solve(voltage.T, current.T).T)

    def _weights(self, swept: Sweep, voltage: ComplexArray) -> list[ComplexArray]:
        at_plane = swept.loads[0].field[: self.basis.size]
        return swept.weights(np.asarray(np.linalg.solve(at_plane, voltage)))

    def leaving(self, voltage: ComplexArray) -> ComplexArray:
        """Return the amplitudes of the waves that leave the end, given V at the plane."""
        return self._weights(self._swept, voltage)[-1]

    def field(self, voltage: ComplexArray) -> tuple[Array, ComplexArray, ComplexArray]:
        """Return rising z, and V and I there as (z, modes), given V at the plane."""
        branch = self.grid.branches[self.end]
        links = [piece for link in branch.links for piece in link.split(1 / self.grid.k)]
        swept = sweep(
            Ladder(self.basis),
            links,
            branch.end_radius,
            self.k,
            lossy=self.lossy,
            keep=lambda _: True,
        )
        weights = self._weights(swept, voltage)
        fields = np.array([load.field @ c for load, c in zip(swept.loads, weights, strict=True)])
        z = np.array([*(link.start for link in links), branch.end_z])
        voltages, currents = np.split(fields, 2, axis=1)
        if self.end == "output":
            return z, voltages, currents
        return -z[::-1], voltages[::-1], -currents[::-1]


def sweep_to_plane(basis: Basis, grid: Grid, k: complex, *, end: End, lossy: bool = True) -> Half:
    """Return the guide between the grid's plane and one end, where every wave leaves or decays."""
    return Half(basis=basis, grid=grid, end=end, k=k, lossy=lossy)
