"""The segments of a discretised guide, and how the outgoing solutions cross each toward the input.

Each segment recombines the solutions so that evanescent modes cannot swamp them. This is
invariant imbedding, done on (V, I), where it is neither stiff nor singular at cutoff. Lengths are
in metres and k in rad/m. The equations are those of docs/theory/guide.md.
"""

import abc
import functools
import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from gyro.numerics import Array, IntArray
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import magnus_kernel
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.outgoing_solutions import OutgoingSolutions
from gyro_waveguide.coupled.telegraphist import line_constants, loss_weights
from gyro_waveguide.coupled.truncation import NestedBasis
from gyro_waveguide.geometry import PlacedTwoPort, metal_impedance

# Nearer than this to a zero, a Bessel function over the distance to it is taken as a derivative.
_NEAR_ZERO = 1e-5


@attrs.frozen(kw_only=True, eq=False)
class Segment(abc.ABC):
    """A part of a guide, whose input end lies at z = `start` and has this radius.

    It keeps `kept` modes at its output end.
    """

    start: float
    radius: float
    kept: int

    @abc.abstractmethod
    def cross(
        self, solutions: OutgoingSolutions, nested: NestedBasis, k: complex, lossy: float
    ) -> OutgoingSolutions:
        """Return the solutions at the input end, from those at the output end.

        `lossy` multiplies the surface impedance, so 0 leaves the wall loss out.
        """

    def split(self, spacing: float) -> Iterator["Segment"]:
        """Yield the same segment in parts about `spacing` long, to show the field inside it."""
        yield self


@attrs.frozen(kw_only=True, eq=False)
class MagnusCells(Segment):
    """Sloping or lossy walls, which are crossed by one Magnus step for each cell.

    The arrays have a row for each cell. `radii` and `slopes` are at its two Gauss points, and
    `growths` bounds the nepers by which a solution grows across it. Its exponential is squared
    `squarings` times. A straight cell stands for `repeats` equal ones. The
    `root_resistivities`, √(1/σ), are at the Gauss points too.
    """

    lengths: Array
    radii: Array
    slopes: Array
    growths: Array
    kept_in_cell: IntArray
    squarings: IntArray
    repeats: IntArray
    root_resistivities: Array
    roughnesses: Array

    @functools.cached_property
    def _runs(self) -> list[tuple[int, slice]]:
        """Each number of modes in turn from the output, and the cells that keep that many."""
        kept = self.kept_in_cell
        edges = [len(kept), *(np.flatnonzero(np.diff(kept))[::-1] + 1).tolist(), 0]
        return [(int(kept[low]), slice(low, high)) for high, low in itertools.pairwise(edges)]

    def cross(
        self, solutions: OutgoingSolutions, nested: NestedBasis, k: complex, lossy: float
    ) -> OutgoingSolutions:
        has_loss = lossy and self.root_resistivities.any()
        if has_loss:
            frequency = k.real * HERTZ_PER_WAVENUMBER
            zetas = metal_impedance(self.root_resistivities, self.roughnesses[:, None], frequency)
            zetas *= lossy
        # The type of k chooses real or complex arithmetic in the kernel.
        k = complex(k) if has_loss or k.imag else float(k.real)
        terms = magnus_kernel.lossless_terms(k, self.radii, self.slopes)
        for kept, cells in self._runs:
            truncation = nested.truncation(kept)
            if has_loss:
                wall = self.radii[cells], self.slopes[cells], zetas[cells]
                series, shunt = loss_weights(k, *wall, truncation.basis.self_field)
                terms[cells, :, magnus_kernel.SERIES_LOSS] = series
                terms[cells, :, magnus_kernel.SHUNT_LOSS] = shunt
            solutions = solutions.in_truncation(nested, kept)
            field, transfer = magnus_kernel.magnus_steps(
                solutions.field,
                solutions.transfer,
                *truncation.kernel_tables,
                k,
                terms[cells],
                self.lengths[cells],
                self.growths[cells],
                self.squarings[cells],
                self.repeats[cells],
            )
            solutions = OutgoingSolutions(field, transfer, kept)
        return solutions

    def split(self, spacing: float) -> Iterator[Segment]:
        # A repeated cell becomes several copies, with its repeats shared out among them.
        copies = np.ceil(self.repeats * self.lengths / np.maximum(spacing, self.lengths) - 1e-9)
        copies = np.maximum(copies, 1).astype(int)
        original = np.repeat(np.arange(len(copies)), copies)
        copy_number = np.arange(len(original)) - np.repeat(np.cumsum(copies) - copies, copies)
        repeats = (self.repeats[original] + copy_number) // copies[original]
        spans = self.lengths[original] * repeats
        offsets = np.cumsum(spans) - spans
        firsts = np.unique(np.floor(offsets / spacing), return_index=True)[1]
        for first, last in itertools.pairwise([*firsts, len(original)]):
            cells = original[first:last]
            # The radius at a cell's start is extrapolated from those at its Gauss points.
            near, far = self.radii[cells[0]]
            yield attrs.evolve(
                self,
                start=self.start + offsets[first],
                radius=near - (far - near) * (math.sqrt(3) - 1) / 2 if first else self.radius,
                kept=int(self.kept_in_cell[cells[-1]]),
                lengths=self.lengths[cells],
                radii=self.radii[cells],
                slopes=self.slopes[cells],
                growths=self.growths[cells],
                kept_in_cell=self.kept_in_cell[cells],
                squarings=self.squarings[cells],
                repeats=repeats[first:last],
                root_resistivities=self.root_resistivities[cells],
                roughnesses=self.roughnesses[cells],
            )


@attrs.frozen(kw_only=True, eq=False)
class UniformGuide(Segment):
    """A straight, perfectly conducting guide of any length, which is crossed exactly."""

    length: float

    def cross(
        self, solutions: OutgoingSolutions, nested: NestedBasis, k: complex, lossy: float
    ) -> OutgoingSolutions:
        solutions = solutions.in_truncation(nested, self.kept)
        basis = solutions.basis(nested)
        beta = basis.beta(k, self.radius)
        # Eq. (G18): against a unit impedance, the S-parameters stay finite at cutoff.
        phi = -2j * beta * self.length
        expm1_over_phi = np.divide(np.expm1(phi), phi, out=np.ones_like(phi), where=phi != 0)
        series, shunt = (
            1j * self.length * expm1_over_phi * constant
            for constant in line_constants(basis.is_te, k, beta**2 / k)
        )
        divisor = 1 + np.exp(phi) + series + shunt
        s11, s21 = (series - shunt) / divisor, 2 * np.exp(phi / 2) / divisor
        return solutions.through_two_port(np.ones(basis.size), s11, s21, s11)

    def split(self, spacing: float) -> Iterator[Segment]:
        count = math.ceil(self.length / spacing)
        for part in range(count):
            length = self.length / count
            yield attrs.evolve(self, start=self.start + part * length, length=length)


@attrs.frozen(kw_only=True, eq=False)
class AbruptStep(Segment):
    """A step in radius, across which the modes are matched. Its face is lossless."""

    end_radius: float
    kept_at_input: int

    def cross(
        self, solutions: OutgoingSolutions, nested: NestedBasis, k: complex, lossy: float
    ) -> OutgoingSolutions:
        solutions = solutions.in_modes(self.kept)
        input_side, output_side = nested.parent.first(self.kept_at_input), solutions.basis(nested)
        voltage, current = np.split(solutions.field, 2)
        # Eq. (G21), solved for the weights of the columns that make V + I = 1 on the input side.
        if self.radius < self.end_radius:
            x = step_overlaps(input_side, output_side, self.radius / self.end_radius)
            weights = np.linalg.solve(voltage + x.T @ (x @ current), x.T)
            current = np.asarray(x @ (current @ weights), dtype=complex)
            voltage = np.eye(input_side.size) - current
        else:
            x = step_overlaps(output_side, input_side, self.end_radius / self.radius)
            weights = np.linalg.solve(current + x @ (x.T @ voltage), x)
            voltage = np.asarray(x.T @ (voltage @ weights), dtype=complex)
            current = np.eye(input_side.size) - voltage
        field = np.concatenate([voltage, current])
        return OutgoingSolutions(field, solutions.transfer @ weights, input_side.size)


def step_overlaps(small: Basis, large: Basis, ratio: float) -> Array:
    """Return X_ip = ∫ e_i(small)* · e_p(large) dS of Eq. (G20), for small radius over large."""
    from scipy import special

    m, t = small.m, large.roots * ratio
    chi, small_is_te = small.roots[:, None], small.is_te[:, None]
    s = np.sqrt(chi**2 - m**2)
    large_norm = np.where(
        large.is_te,
        np.sqrt(large.roots**2 - m**2) * special.jv(m, large.roots),
        large.roots * special.jvp(m, large.roots),
    )
    bessel = special.jv(m, t)
    # J'm(t)/(t − χ) for TE and Jm(t)/(t − χ) for TM, which is 0/0 where two cutoffs coincide.
    coincide = np.abs(t - chi) < _NEAR_ZERO
    quotient = np.where(small_is_te, special.jvp(m, t), bessel) / np.where(coincide, 1.0, t - chi)
    rows, columns = np.nonzero(coincide)
    middle = (small.roots[rows] + t[columns]) / 2
    quotient[rows, columns] = np.where(
        small.is_te[rows], special.jvp(m, middle, 2), special.jvp(m, middle)
    )
    same_family = np.where(small_is_te, -(chi**2) * t / s, t**2) * quotient / (t + chi)
    other_family = np.where(small_is_te, m * bessel / s, 0.0)
    return 2 * np.where(small_is_te == large.is_te, same_family, other_family) / large_norm


@attrs.frozen(kw_only=True, eq=False)
class TwoPortSegment(Segment):
    """A two-port, such as a window, which scatters each mode on its own."""

    two_port: PlacedTwoPort

    def cross(
        self, solutions: OutgoingSolutions, nested: NestedBasis, k: complex, lossy: float
    ) -> OutgoingSolutions:
        solutions = solutions.in_modes(self.kept)
        basis = solutions.basis(nested)
        s = self.two_port.scatter(basis.modes, k.real)
        sqrt_impedance = np.sqrt(basis.impedance(k, self.radius))
        return solutions.through_two_port(sqrt_impedance, s.s11, s.s21, s.s22)


@attrs.frozen(kw_only=True, eq=False)
class TwoPortExit(Segment):
    """The output face of a two-port, which has no length.

    It only changes to the two-port's modes, so that the sweep can store the waves that enter there.
    """

    def cross(
        self, solutions: OutgoingSolutions, nested: NestedBasis, k: complex, lossy: float
    ) -> OutgoingSolutions:
        return solutions.in_modes(self.kept)
