"""The links of a discretised guide, and how a load crosses each of them toward the input.

Each link recombines the load's columns so that evanescent modes cannot swamp them. This is
invariant imbedding, done on (V, I), where it is neither stiff nor singular at cutoff.
"""

import abc
import functools
import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from gyro.numerics import Array, IntArray
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.load import Load
from gyro_waveguide.coupled.telegraphist import loss_terms
from gyro_waveguide.coupled.truncation import Ladder
from gyro_waveguide.geometry import Scattering, Section, TwoPort, surface_impedance


def _frequency(k: complex) -> float:
    return k.real * SPEED_OF_LIGHT / (2 * math.pi)


@attrs.frozen(kw_only=True, eq=False)
class Link(abc.ABC):
    """A stretch of guide whose input end, at z = `start`, has this radius.

    It needs `size` modes at its output end.
    """

    start: float
    radius: float
    size: int

    @abc.abstractmethod
    def cross(self, load: Load, ladder: Ladder, k: complex, lossy: bool) -> Load:
        """Return the load at the input end, from that at the output end."""

    def split(self, spacing: float) -> Iterator["Link"]:
        """Return the same link in pieces, about `spacing` long where that shows more."""
        yield self


@attrs.frozen(kw_only=True, eq=False)
class Cells(Link):
    """Magnus steps along a sloping or lossy wall.

    `radii` and `slopes` are at each cell's two Gauss points. The columns of `counts` are the
    squarings of the exponential and the repeats of a level cell. `metals[metal[cell]]` is a
    section with the cell's conductivity.
    """

    lengths: Array
    radii: Array
    slopes: Array
    growths: Array
    sizes: IntArray
    counts: IntArray
    metal: IntArray
    metals: tuple[Section, ...]

    @functools.cached_property
    def _runs(self) -> list[tuple[int, slice]]:
        """Each number of modes in turn from the output, and the cells that have it."""
        edges = [len(self.sizes), *(np.flatnonzero(np.diff(self.sizes))[::-1] + 1).tolist(), 0]
        return [(int(self.sizes[low]), slice(low, high)) for high, low in itertools.pairwise(edges)]

    def cross(self, load: Load, ladder: Ladder, k: complex, lossy: bool) -> Load:
        from gyro_waveguide.coupled.magnus_kernel import cross_cells

        zetas = np.array([lossy * surface_impedance(metal, _frequency(k)) for metal in self.metals])
        has_loss, a = zetas.any(), self.radii
        k = complex(k) if has_loss or k.imag else float(k.real)
        terms = np.zeros((*a.shape, 5), type(k))
        terms[..., 0], terms[..., 1] = 1 / (k * a**2), self.slopes / a
        terms[..., 2] = self.slopes**2
        for size, cells in self._runs:
            rung = ladder.rung(size)
            if has_loss:
                wall = a[cells], self.slopes[cells], zetas[self.metal[cells], None]
                terms[cells, :, 3], terms[cells, :, 4] = loss_terms(k, *wall, rung.basis.self_field)
            field, transfer, _ = load.on_rung(ladder, size)
            steps = terms[cells], self.lengths[cells], self.growths[cells], self.counts[cells]
            field, transfer = cross_cells(field, transfer, *rung.tables, k, *steps)
            load = Load(field, transfer, size)
        return load

    def split(self, spacing: float) -> Iterator[Link]:
        # A repeated cell becomes several, with the repeats shared out among them.
        repeats = self.counts[:, 1]
        copies = np.ceil(repeats * self.lengths / np.maximum(spacing, self.lengths) - 1e-9)
        copies = np.maximum(copies, 1).astype(int)
        source = np.repeat(np.arange(len(copies)), copies)
        rank = np.arange(len(source)) - np.repeat(np.cumsum(copies) - copies, copies)
        counts = self.counts[source]
        counts[:, 1] = (repeats[source] + rank) // copies[source]
        spans = self.lengths[source] * counts[:, 1]
        offsets = np.cumsum(spans) - spans
        firsts = np.unique(np.floor(offsets / spacing), return_index=True)[1]
        for first, last in itertools.pairwise([*firsts, len(source)]):
            cells = source[first:last]
            near, far = self.radii[cells[0]]
            yield attrs.evolve(
                self,
                start=self.start + offsets[first],
                radius=near - (far - near) * (math.sqrt(3) - 1) / 2 if first else self.radius,
                size=int(self.sizes[cells[-1]]),
                lengths=self.lengths[cells],
                radii=self.radii[cells],
                slopes=self.slopes[cells],
                growths=self.growths[cells],
                sizes=self.sizes[cells],
                counts=counts[first:last],
                metal=self.metal[cells],
            )


@attrs.frozen(kw_only=True, eq=False)
class Pipe(Link):
    """A straight, perfect guide of any length, which is crossed exactly."""

    length: float

    def cross(self, load: Load, ladder: Ladder, k: complex, lossy: bool) -> Load:
        load = load.on_rung(ladder, self.size)
        basis = load.basis(ladder)
        beta = basis.beta(k, self.radius)
        phase = -2j * beta * self.length
        # Against a unit impedance the line's S-parameters stay finite at cutoff.
        sinc = np.divide(np.expm1(phase), phase, out=np.ones_like(phase), where=phase != 0)
        series = 1j * self.length * sinc * np.where(basis.is_te, k, beta**2 / k)
        shunt = 1j * self.length * sinc * np.where(basis.is_te, beta**2 / k, k)
        divisor = 1 + np.exp(phase) + series + shunt
        s11, s21 = (series - shunt) / divisor, 2 * np.exp(phase / 2) / divisor
        return load.behind(np.ones(basis.size), s11, s21, s11)

    def split(self, spacing: float) -> Iterator[Link]:
        pieces = math.ceil(self.length / spacing)
        for piece in range(pieces):
            length = self.length / pieces
            yield attrs.evolve(self, start=self.start + piece * length, length=length)


@attrs.frozen(kw_only=True, eq=False)
class Step(Link):
    """An abrupt step, with `input_size` modes at its input side. Its face is lossless."""

    end_radius: float
    input_size: int

    def cross(self, load: Load, ladder: Ladder, k: complex, lossy: bool) -> Load:
        from gyro_waveguide.coupled.junction import junction_matrix

        load = load.plain(self.size)
        near, far = ladder.parent.first(self.input_size), load.basis(ladder)
        voltage, current = np.split(load.field, 2)
        # Solve for the columns that make V + I = 1 on the input side.
        if self.radius < self.end_radius:
            x = junction_matrix(near, far, self.radius / self.end_radius)
            columns = np.linalg.solve(voltage + x.T @ (x @ current), x.T)
            current = np.asarray(x @ (current @ columns), dtype=complex)
            voltage = np.eye(near.size) - current
        else:
            x = junction_matrix(far, near, self.end_radius / self.radius)
            columns = np.linalg.solve(current + x @ (x.T @ voltage), x)
            voltage = np.asarray(x.T @ (voltage @ columns), dtype=complex)
            current = np.eye(near.size) - voltage
        return Load(np.concatenate([voltage, current]), load.transfer @ columns, near.size)


@attrs.frozen(kw_only=True, eq=False)
class Insert(Link):
    """A two-port, such as a window."""

    part: TwoPort

    def scatter(self, basis: Basis, k: complex) -> Scattering:
        """Return the part's scattering of the modes of a basis."""
        return self.part.scatter(basis.modes, _frequency(k), self.radius)

    def cross(self, load: Load, ladder: Ladder, k: complex, lossy: bool) -> Load:
        load = load.plain(self.size)
        basis = load.basis(ladder)
        s = self.scatter(basis, k)
        return load.behind(np.sqrt(basis.impedance(k, self.radius)), s.s11, s.s21, s.s22)


@attrs.frozen(kw_only=True, eq=False)
class Face(Link):
    """The plane just after an insert, at which the load has the insert's modes."""

    def cross(self, load: Load, ladder: Ladder, k: complex, lossy: bool) -> Load:
        return load.plain(self.size)
