"""The field in the launcher, bounce by bounce (docs/theory/launcher.md), for one watt fed.

Outgoing cylindrical waves meet the wall. Where there is metal they are reflected, cross the guide
and are outgoing again; elsewhere they leave. The wall acts on the field at its nodes, the crossing
on its spectrum, and FFTs join the two. Lengths are in metres.
"""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_antenna._helical.cylindrical_waves import CylindricalWaves
from gyro_antenna._helical.layout import Layout
from gyro_antenna._helical.wall import EDGE_AZIMUTH
from gyro_waveguide.constants import VACUUM_IMPEDANCE, VACUUM_PERMEABILITY

# The grid at a scale of 1: nodes round the wall over ka, the fewest of them, and nodes in each
# wavelength along it. That resolves every wave that propagates.
_AZIMUTHS_PER_KA, _MIN_AZIMUTHS, _NODES_PER_WAVELENGTH = 2.4, 48, 2
# In bounce lengths: where the grid starts, the middle of the source, and the grid past the tip.
# The source's Gaussian has died away at z = 0 and where the metal begins.
_GRID_START, _SOURCE_Z, _PAST_TIP = -6.5, -2.75, 3.0
# Waves with h under this share of β are damped. They would take hundreds of bounces to leave.
_SLOW_WAVES = 0.25
# The interpolation between radii is good to this error for waves whose radial wavenumber differs
# from the mode's by this share. Both are empirical.
_INTERPOLATION_ERROR, _RADIAL_SPREAD = 1e-3, 0.3
# For every other wave it must be good to this, or that wave may grow from bounce to bounce.
_WORST_INTERPOLATION_ERROR = 0.05
_MAX_RADII, _MAX_BOUNCES = 40, 400


def _to_wall(spectra: ComplexArray) -> ComplexArray:
    """F, for each of a stack of spectra, which it may overwrite."""
    from scipy import fft

    return fft.fft2(spectra, norm="ortho", overwrite_x=True)


def _to_spectrum(fields: ComplexArray) -> ComplexArray:
    """F⁻¹."""
    from scipy import fft

    return fft.ifft2(fields, norm="ortho", overwrite_x=True)


_Transform = Callable[[ComplexArray], ComplexArray]


def _through(
    after: ComplexArray, transform: _Transform, before: ComplexArray, values: ComplexArray
) -> ComplexArray:
    """Return Σ after_p transform[before_p values], over the reference radii p."""
    stack = transform(before * values)
    stack *= after
    return stack.sum(axis=0)


@attrs.frozen(eq=False)
class WallField:
    """The sum of all bounces, the number of them, and the watts that were still in the guide."""

    amplitudes: ComplexArray
    bounces: int
    remainder: float


def grid_shape(layout: Layout, scale: float) -> tuple[float, float, float]:
    """Return the least numbers of nodes round and along the wall, and the step along it."""
    wall, rays = layout.wall, layout.at_cut
    period = wall.tip + _PAST_TIP * rays.bounce_length - _GRID_START * layout.incident.bounce_length
    if layout.line:
        # The field repeats along z. Its next image must fall well outside the first mirror.
        mirror = layout.line.quasi_parabola
        distances = mirror.focal_length * np.array([1, 1 / math.cos(mirror.half_angle / 2) ** 2])
        beam_z = wall.tip - wall.cut_length / 2 + distances / math.tan(rays.beam_angle)
        period = max(period, 2 * abs(np.subtract.outer(beam_z, mirror.z_range)).max())
    step = rays.wavelength / (_NODES_PER_WAVELENGTH * scale)
    azimuths = max(_AZIMUTHS_PER_KA * rays.wavenumber * rays.radius, _MIN_AZIMUTHS) * scale
    return azimuths, period / step, step


def radius_count(layout: Layout, depth: float, scale: float) -> int:
    """Return how many reference radii interpolate over the cone and a relief of this depth."""
    rays = layout.at_cut
    rise = abs(layout.wall.slope) * (layout.wall.tip + _PAST_TIP * rays.bounce_length)
    phases = np.array([_RADIAL_SPREAD, 1]) * rays.radial_wavenumber * (rise / 2 + depth)
    allowed = _INTERPOLATION_ERROR / scale**3, _WORST_INTERPOLATION_ERROR
    count, errors = 1, phases  # Chebyshev's bound on the error is 2 (phase/2)ⁿ/n!.
    while (errors > allowed).any() and count < _MAX_RADII:
        count += 1
        errors = errors * phases / (2 * count)
    return count


class Bounces:
    """The launcher's cone and cut on a grid, for any relief δ no deeper than `depth`.

    `scale` multiplies the numbers of nodes. Arrays on the wall, and spectra, have shape (phi, z).
    Single precision is far finer than the grid, and twice as fast.
    """

    def __init__(
        self, layout: Layout, scale: float, depth: float, precision: Any = np.complex64
    ) -> None:
        from scipy import fft

        wall, rays, self._precision = layout.wall, layout.incident, precision
        *least, dz = grid_shape(layout, scale)
        azimuths, stations = (fft.next_fast_len(math.ceil(count), real=True) for count in least)
        # The straight edge lies on the border between two cells.
        self.phi = EDGE_AZIMUTH + 2 * math.pi * (np.arange(azimuths) + 0.5) / azimuths
        self.z = _GRID_START * rays.bounce_length + dz * np.arange(stations)
        last_z = wall.tip + _PAST_TIP * layout.at_cut.bounce_length
        self.cone = wall.cone(np.minimum(self.z, last_z))
        self.metal = np.clip((wall.edge(self.phi)[:, None] - self.z) / dz + 0.5, 0, 1)
        # The launcher's own metal in each cell, from z = 0 on.
        self.areas = self.metal * np.clip(self.z / dz + 0.5, 0, 1) * self.cone * dz
        self.areas *= 2 * math.pi / azimuths
        self.metal *= _rise((self.z - self.z[0]) / rays.bounce_length)

        low, high, count = self.cone.min(), self.cone.max(), radius_count(layout, depth, scale)
        chebyshev = np.cos(math.pi * (np.arange(count) + 0.5) / count)
        self._radii = (low + high) / 2 + ((high - low) / 2 + depth) * chebyshev
        self._middle = float(low + high) / 2
        self._radial_wavenumber = rays.radial_wavenumber * rays.radius / self._middle
        beta = layout.at_cut.axial_wavenumber
        self.waves = CylindricalWaves(
            wavenumber=rays.wavenumber,
            radius=self._middle,
            phi=self.phi,
            z=self.z,
            central_order=rays.mode.m,
            central_h=beta,
        )
        slopes = self.waves.hankel_slopes(self._radii)
        self._slope_sizes = abs(slopes)
        self._phases = (slopes / self._slope_sizes * self.waves.kept).astype(precision)  # Eq. (L8)
        slowest = _SLOW_WAVES * min(beta, rays.axial_wavenumber)
        self._damped_phases = (-_rise(self.waves.h / slowest) * self._phases).astype(precision)
        self._cone_factors = self.wall_factors(np.zeros((1, stations)))
        self._opening = (1 - self.metal) * (1 - wall.slope * beta / self._radial_wavenumber)
        self._source = self._mode_source(layout)

    def _mode_source(self, layout: Layout) -> ComplexArray:
        """Return the waves whose bounces add up to the incident mode: Eq. (L10)."""
        from scipy import special

        rays, dz = layout.incident, self.z[1] - self.z[0]
        m, root, length = rays.mode.m, rays.mode.root, rays.bounce_length
        exact_length = 4 * (1 - (m / root) ** 2) * rays.radius / math.tan(rays.beam_angle)
        exact_length /= math.pi * root * special.yvp(m, root) ** 2
        along_z = np.exp(
            -((self.z / length - _SOURCE_Z) ** 2) - 1j * rays.axial_wavenumber * self.z
        )
        along_z *= math.sqrt(exact_length * dz / (math.pi * len(self.phi))) / length
        source = _to_spectrum(np.outer(np.exp(-1j * m * self.phi), along_z))
        return (source * self.waves.kept).astype(self._precision)

    def wall_factors(self, relief: Array, derivative: bool = False) -> ComplexArray:
        """Return w_p of Eq. (L8), or dw_p/dδ, as (radii, phi, z)."""
        real = np.finfo(self._precision).dtype
        offset = (self.cone - self._middle + relief).astype(real)
        nodes, k_r = (self._radii - self._middle).tolist(), self._radial_wavenumber
        delay = np.cos(k_r * offset) - 1j * np.sin(k_r * offset)
        factors = np.empty((len(nodes), *offset.shape), self._precision)
        for index, node in enumerate(nodes):
            lagrange, slope = np.ones_like(offset), np.zeros_like(offset)
            for other in nodes[:index] + nodes[index + 1 :]:
                ratio = (offset - other) / (node - other)
                if derivative:
                    slope = slope * ratio + lagrange / (node - other)
                lagrange *= ratio
            factors[index] = delay * (slope - 1j * k_r * lagrange if derivative else lagrange)
            factors[index] *= complex(np.exp(1j * k_r * node))
        return factors

    def _sum_bounces(
        self, bounce: _Transform, start: ComplexArray, residual: float, most: int
    ) -> WallField:
        waves = start.astype(self._precision)
        total, count, remainder = waves.copy(), 0, math.inf
        at_start = float(np.vdot(waves, waves).real)
        while count < most and remainder > residual:
            waves = bounce(waves)
            total += waves
            count, remainder = count + 1, float(np.vdot(waves, waves).real)
            if not remainder <= 2 * at_start:
                raise gyro.SolverError(
                    "The waves grow from bounce to bounce, so the wall's radius varies too much "
                    "for this model. Lower the slope or the relief."
                )
        return WallField(total, count, remainder)

    def solve(self, factors: ComplexArray, residual: float, most: int = _MAX_BOUNCES) -> WallField:
        """Bounce the incident mode until `residual` watts are left, or `most` times."""
        on_metal = (factors * self.metal).astype(self._precision)

        def bounce(waves: ComplexArray) -> ComplexArray:  # Eq. (L9)
            at_wall = _through(factors, _to_wall, self._phases, waves)
            return _through(self._damped_phases, _to_spectrum, on_metal, at_wall)

        return self._sum_bounces(bounce, self._source, residual, most)

    def leaving(self, amplitudes: ComplexArray) -> ComplexArray:
        """Return the waves B that leave through the cut: Eq. (L11)."""
        through = self._opening * _through(self._cone_factors, _to_wall, self._phases, amplitudes)
        return _through(self._phases.conj(), _to_spectrum, self._cone_factors.conj(), through)

    def leaving_transposed(self, weights: ComplexArray) -> ComplexArray:
        """Turn weights of the waves that leave into weights of the waves inside."""
        through = _through(self._cone_factors.conj(), _to_spectrum, self._phases.conj(), weights)
        return _through(self._phases, _to_wall, self._cone_factors, self._opening * through)

    def _surface_terms(self) -> ComplexArray:
        """Return the factors of each wave in H_z and H_φ of Eq. (L13), as (2, radii, phi, z)."""
        waves, radii = self.waves, self._radii[:, None, None]
        scale = waves.field_scale * math.sqrt(self.metal.size) / VACUUM_IMPEDANCE
        axial = 4j * scale * self._phases / (math.pi * radii * self._slope_sizes)
        azimuthal = -axial * waves.h * waves.orders[:, None] / (waves.kappa**2 * radii)
        return np.array([axial, azimuthal], self._precision)

    def surface_field(self, factors: ComplexArray, amplitudes: ComplexArray) -> ComplexArray:
        """Return H_z and H_φ on the wall in A/m, as (2, phi, z). They hold where there is metal."""
        return np.array([_through(factors, _to_wall, t, amplitudes) for t in self._surface_terms()])

    def surface_field_transposed(
        self, factors: ComplexArray, weights: ComplexArray
    ) -> ComplexArray:
        """Return the weights of the waves that stand for these weights of the surface field."""
        pairs = zip(self._surface_terms(), weights, strict=True)
        return np.sum([_through(t, _to_wall, factors, weight) for t, weight in pairs], axis=0)

    def relief_gradient(
        self, factors: ComplexArray, slopes: ComplexArray, field: WallField, weights: ComplexArray
    ) -> ComplexArray:
        """Return the derivative of Σ `weights` A by δ at every node: Eq. (L23).

        `slopes` are the derivatives of `factors`. The weights bounce backward as often as the
        field A bounced forward.
        """
        on_metal = (factors * self.metal).astype(self._precision)

        def bounce(waves: ComplexArray) -> ComplexArray:
            at_wall = _through(on_metal, _to_spectrum, self._damped_phases, waves)
            return _through(self._phases, _to_wall, factors, at_wall)

        adjoint = self._sum_bounces(bounce, weights, 0.0, field.bounces).amplitudes
        stacks = (
            _to_wall(self._phases * field.amplitudes),
            _to_spectrum(self._damped_phases * adjoint),
        )
        (u, du), (v, dv) = (
            [(w * stack).sum(axis=0) for w in (factors, slopes)] for stack in stacks
        )
        return self.metal * (du * v + u * dv)


def _rise(x: Array) -> Array:
    """Rise smoothly from 0 at x = 0 to 1 at x = 1."""
    return np.sin(math.pi / 2 * np.clip(x, 0, 1)) ** 2


def surface_resistance(layout: Layout) -> float | None:
    """Return R_s in ohms, or None for a wall with no conductivity stated."""
    if layout.conductivity is None:
        return None
    return math.sqrt(
        math.pi * layout.incident.frequency * VACUUM_PERMEABILITY / layout.conductivity
    )
