"""The envelopes of a march, and their coefficients on a grid of nodes.

An envelope is the field of one TE mode near one carrier frequency. It holds all the axial modes
within about 1/(8π Δt) of that carrier. The equations are in docs/theory/start-up.md.
"""

import functools

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._linear import SampledWall
from gyro_beam._orbits import guiding_centre_factor, guiding_centre_order, larmor_series
from gyro_beam._transient.electron_kernel import SERIES_TERMS
from gyro_beam._transient.field_kernel import OUTPUT, FieldEquations
from gyro_beam._tube import ModeFamily
from gyro_waveguide import Mode, Wall
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER, SPEED_OF_LIGHT, VACUUM_IMPEDANCE
from gyro_waveguide.coupled import Basis
from gyro_waveguide.sections import CoaxialPoints, CrossSections, coaxial_mode, normalisation

# A cell's transfer matrix is the product of this many exact steps, each at its mean radius.
_SUBSTEPS = 8
# dY/dk is a central difference over this share of k.
_RELATIVE_STEP = 1e-6


@attrs.frozen(kw_only=True)
class Envelope:
    """One family's field on the carrier wavenumber `k`.

    The load returns its outgoing wave times `reflection`, after the round trip `delay`.
    """

    family: ModeFamily
    k: float
    reflection: complex = 0j
    delay: float = 0.0

    @property
    def frequency(self) -> float:
        return self.k * HERTZ_PER_WAVENUMBER

    @property
    def order(self) -> int:
        """The azimuthal index m, negative for a counter-rotating mode."""
        return self.family.mode.m * (1 if self.family.rotation == "co" else -1)

    def columns(self) -> dict[str, str | int]:
        """Return the columns that name its family in a table of the result."""
        mode, rotation, harmonic = self.family.mode, self.family.rotation, self.family.harmonic
        return {"mode": str(mode), "rotation": rotation, "harmonic": harmonic}


def end_cutoffs(wall: Wall, mode: Mode) -> tuple[float, float]:
    """Return a mode's κ in the guides beyond the input and the output."""
    first, last = coaxial_mode(wall, mode).roots[[0, -1]] if wall.insert else (mode.root,) * 2
    return first / wall.input_radius, last / wall.output_radius


@functools.lru_cache(maxsize=2)
def _coaxial_points(wall: SampledWall, cells: int) -> tuple[CoaxialPoints, CoaxialPoints]:
    """Return a coaxial wall at the nodes and at the middles of the substeps, for all modes."""
    z = wall.grid(cells * _SUBSTEPS).z
    middles = (z[1:] + z[:-1]) / 2
    return CoaxialPoints.of(wall.wall, z[::_SUBSTEPS]), CoaxialPoints.of(wall.wall, middles)


@functools.lru_cache(maxsize=8)
def _coaxial_nodes(wall: SampledWall, cells: int, mode: Mode) -> CrossSections:
    """Return a mode at the nodes. Its root varies slowly, so the substeps interpolate it."""
    nodes, _ = _coaxial_points(wall, cells)
    return coaxial_mode(wall.wall, mode).on(nodes)


def coupling_series(
    envelope: Envelope, wall: SampledWall, centres: Array, cyclotron: Array
) -> Array:
    """Return the coefficients of G(x), Eq. (T3), as [node, q].

    The last two arguments hold the radius of the guiding centres, and b, at each node.
    """
    mode, s, cells = envelope.family.mode, envelope.family.harmonic, centres.size - 1
    order = guiding_centre_order(mode.m, s, envelope.family.rotation)
    if wall.wall.insert is None:
        cutoff = mode.root / wall.grid(cells).radius
        at_beam = guiding_centre_factor(order, cutoff * centres)
        coupling = normalisation("TE", mode.m, mode.root) * cutoff * at_beam
    else:
        sections = _coaxial_nodes(wall, cells, mode)
        cutoff, coupling = sections.cutoff, sections.field(order, centres)  # Eq. (X9)
    series = larmor_series(coupling[:, None], cutoff[:, None], cyclotron, s, SERIES_TERMS)
    return series[:, :, 0] * (s + 2 * np.arange(SERIES_TERMS))


def _line_constants(
    envelope: Envelope, wall: SampledWall, cells: int, k: Array
) -> tuple[ComplexArray, ComplexArray]:
    """Return P and B in each substep, for a column of k near the carrier: V' = −jPI, I' = −jBV."""
    mode = envelope.family.mode
    if wall.wall.insert is not None:  # Eq. (X7), in which a metal's ζ grows as √k
        nodes, (_, middles) = _coaxial_nodes(wall, cells, mode), _coaxial_points(wall, cells)
        cutoff = np.interp(middles.z, nodes.points.z, nodes.root) / middles.wall_radius
        zeta_w, zeta_u = (each.sum(axis=0) for each in nodes.losses(envelope.frequency, middles))
        factor = -1j * np.sqrt(k / envelope.k)
        return k + factor * zeta_w, k - cutoff**2 / k + factor * zeta_u / k**2
    # Eq. (S13)
    grid, basis = wall.grid(cells * _SUBSTEPS), Basis.single(mode)
    series = k + basis.w[0] ** 2 * k**0.5 * grid.series_loss
    shunt = k - basis.roots[0] ** 2 * grid.inverse_radius_squared / k
    divisor = 1 + basis.self_field * grid.series_loss / k**0.5
    return series, shunt + basis.u[0] ** 2 * grid.shunt_loss / (divisor * k**1.5)


def _wall_admittance(
    envelope: Envelope, wall: SampledWall, cells: int
) -> tuple[ComplexArray, ComplexArray]:
    """Return the diagonal and the off-diagonal of Y without its ends, Eq. (T9).

    Each is [node, 2]: the entry at the carrier, and its derivative in k.
    """
    k = envelope.k * (1 + _RELATIVE_STEP * np.array([-1.0, 0.0, 1.0]))[:, None]
    series, shunt = _line_constants(envelope, wall, cells, k)
    length = wall.length / (cells * _SUBSTEPS)
    angle = np.sqrt(series * shunt) * length
    cos, sin_over_beta = np.cos(angle), length * np.sinc(angle / np.pi)
    steps = np.array([[cos, -1j * series * sin_over_beta], [-1j * shunt * sin_over_beta, cos]])
    while steps.shape[-1] > cells:  # multiply neighbours, the later one on the left
        steps = (steps[:, :, None, :, 1::2] * steps[None, ..., ::2]).sum(axis=1)
    (t11, t12), (_, t22) = steps
    entries = np.zeros((2, 3, cells + 1), complex)
    entries[0, :, :-1] -= t11 / t12
    entries[0, :, 1:] -= t22 / t12
    entries[1, :, :-1] = 1 / t12
    derivatives = (entries[:, 2] - entries[:, 0]) / (2 * _RELATIVE_STEP * envelope.k)
    diagonal, off_diagonal = np.stack([entries[:, 1], derivatives], axis=-1)
    return diagonal, off_diagonal


def field_equations(
    envelopes: list[Envelope], wall: SampledWall, cells: int, time_step: float, current: float
) -> FieldEquations:
    """Return the factored equations of all the envelopes, for a beam of this current."""
    matrices = np.array([_wall_admittance(envelope, wall, cells) for envelope in envelopes])
    (diagonal, off_diagonal), (diagonal_dk, off_diagonal_dk) = np.ascontiguousarray(
        matrices.T.swapaxes(1, 2)
    )
    k = np.array([envelope.k for envelope in envelopes])
    cutoff = np.array([end_cutoffs(wall.wall, e.family.mode) for e in envelopes]).T.copy()

    # An end's admittance is β/k. Where the wave is cut off it is a reactance, and part of Y.
    is_open = k > cutoff
    size = np.sqrt(np.maximum(np.abs(1 - (cutoff / k) ** 2), 1e-12))
    size_dk = cutoff**2 / (k**3 * size)
    diagonal[[0, -1]] += np.where(is_open, 0, -1j * size)
    diagonal_dk[[0, -1]] += np.where(is_open, 0, 1j * size_dk)
    # An open end follows the frequency through the filter of Eq. (T11), whose time constant keeps
    # it passive. A plain derivative would amplify whatever lies below the end's cutoff.
    lag = size_dk / (2 * SPEED_OF_LIGHT * size) / (2 * time_step)
    end_admittance = size * is_open
    end_gain = -1j * size_dk * is_open / (2 * SPEED_OF_LIGHT * time_step * (1 + 3 * lag))

    echo_now, echo_weights, echo_lags = _echo_terms(envelopes, time_step)
    new_step = -1.5j / (SPEED_OF_LIGHT * time_step)
    pivots = diagonal + new_step * diagonal_dk
    at_ends = end_admittance + 3 * end_gain
    at_ends[OUTPUT] *= 1 - 2 * echo_now
    pivots[[0, -1]] += at_ends
    # This is Y at a growing frequency, where a passive guide makes it definite: no pivoting needed.
    neighbours = off_diagonal + new_step * off_diagonal_dk
    for node in range(cells):
        pivots[node + 1] -= neighbours[node] ** 2 / pivots[node]

    kick_lengths = np.full(cells + 1, wall.length / cells)
    kick_lengths[[0, -1]] /= 2
    return FieldEquations(
        time_step=time_step,
        per_k=1 / k,
        source_scale=2j * VACUUM_IMPEDANCE * current * kick_lengths,
        diagonal=diagonal,
        off_diagonal=off_diagonal,
        diagonal_dk=diagonal_dk,
        off_diagonal_dk=off_diagonal_dk,
        inverse_pivots=1 / pivots,
        multipliers=neighbours / pivots,
        end_admittance=end_admittance,
        end_gain=end_gain,
        end_memory=lag / (1 + 3 * lag),
        echo_now=echo_now,
        echo_weights=echo_weights,
        echo_lags=echo_lags,
    )


def _echo_terms(
    envelopes: list[Envelope], time_step: float
) -> tuple[ComplexArray, ComplexArray, np.ndarray]:
    """Return the `echo_` fields of FieldEquations: Eq. (T12), linear between two time steps."""
    reflection = np.array([envelope.reflection for envelope in envelopes], complex)
    whole, fraction = np.divmod([envelope.delay / time_step for envelope in envelopes], 1)
    weights = reflection * np.array([1 - fraction, fraction])
    # With a delay under one step, V⁻ depends on the new V⁺ = V − V⁻ too. Solve for it.
    immediate = weights[0] * (whole == 0)
    weights[0] -= immediate
    lags = np.array([whole, whole + 1], np.int64)
    return immediate / (1 + immediate), weights / (1 + immediate), lags
