"""Physical optics from the launcher's wall to the window (docs/theory/launcher.md).

The waves that leave the cut illuminate the first mirror, and each mirror's current alone the next.
All is for one watt of the launched mode, and is repeated on ever finer samplings.
"""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, BoolArray, ComplexArray, Converged, converge
from gyro_antenna._beam_quality import WindowBeam
from gyro_antenna._helical.bounces import Bounces, grid_shape, radius_count
from gyro_antenna._helical.layout import Layout, MirrorLine
from gyro_antenna._mirrors import Surface, induced_current, midpoint_nodes
from gyro_antenna._radiation import CurrentElements

# Eq. (L25): a mirror's nodes per wavelength along p and along y, and the nodes added to each side.
# So few are enough because along the beam the phases of the current and of the path nearly cancel.
# With 0.7 along y, a false lobe falls on the next mirror.
_NODES_PER_WAVELENGTH, _EXTRA_NODES = (0.65, 1.3), 6
# The scales of the sampling, in the order in which they are tried.
_SCALES = (0.85, 1.1, 1.4, 1.8, 2.3, 3.0)
# The watts that may be left in the guide after the last bounce, at a scale of 1.
RESIDUAL = 1e-5
# Limits on the time and memory of one sampling: pairs of nodes in the mirror sums, nodes on one
# mirror, and the wall's nodes times its reference radii.
_MAX_PAIRS, _MAX_MIRROR_NODES, _MAX_WALL_VALUES = 2e10, 500_000, 4e6
# The estimate of a solve's time, which is empirical.
_PAIRS_PER_SECOND, _WALL_VALUES_PER_SECOND = 3e8, 2e6


@attrs.frozen(kw_only=True, eq=False)
class LitMirror:
    """A mirror's nodes (p, q, 3), and the moments that the wave induces and the watts at each."""

    surface: Surface
    points: Array
    vector_areas: Array
    moments: ComplexArray
    powers: Array

    def current(self, wavenumber: float) -> CurrentElements:
        return CurrentElements.pack(
            wavenumber, self.points.reshape(-1, 3), self.moments.reshape(-1, 3)
        )


@attrs.frozen(kw_only=True, eq=False)
class LaunchedBeam:
    """The field on the wall, on the mirrors and in the window, at one sampling.

    `surface_intensity` is |H|² on the wall's nodes `phi` and `z`, whose metal has the `areas`.
    `radiated` is the power that leaves the cut, and `remainder` that which never did.
    """

    phi: Array
    z: Array
    areas: Array
    is_metal: BoolArray
    surface_intensity: Array
    radiated: float
    remainder: float
    far_gaussian: float
    far_fit_converged: bool
    mirrors: Sequence[LitMirror]
    window: WindowBeam | None

    @property
    def peak_intensity(self) -> float:
        """The largest |H|² on the launcher."""
        return float(self.surface_intensity.max(where=self.is_metal, initial=0))

    @property
    def fluxes(self) -> list[float]:
        """The watts that leave the cut, fall on each mirror and cross the window, as computed."""
        on_mirrors = [float(mirror.powers.sum()) for mirror in self.mirrors]
        return [self.radiated, *on_mirrors, *([self.window.power] if self.window else [])]

    @property
    def shares(self) -> list[float]:
        """The fluxes, each held between 0 and the one before."""
        return np.minimum.accumulate(np.clip(self.fluxes, 0, 1)).tolist()

    @property
    def excess(self) -> float:
        """The most by which a flux exceeds the power that was sent toward it."""
        return float(np.subtract(self.fluxes, self.shares).max())

    def _figures(self) -> Array:
        figures = [self.far_gaussian, *self.fluxes[1:]]
        if beam := self.window:
            figures += [beam.vector_content, beam.scalar_content, beam.fitted_content, beam.purity]
        return np.array(figures)

    def difference(self, coarser: "LaunchedBeam") -> float:
        """Return the error estimate of Eq. (L26)."""
        return max(float(abs(self._figures() - coarser._figures()).max()), self.excess)


def mirror_counts(surface: Surface, wavelength: float, scale: float) -> tuple[int, int]:
    """Return the numbers of a mirror's nodes along p and q: Eq. (L25)."""
    along_p, along_q = (
        math.ceil(scale * (density * width / wavelength + _EXTRA_NODES))
        for density, width in zip(_NODES_PER_WAVELENGTH, surface.size, strict=True)
    )
    return along_p, along_q


def window_counts(line: MirrorLine, wavenumber: float, scale: float) -> tuple[int, int]:
    """Return the numbers of the window's radii and azimuths. The coefficients are empirical."""
    window, last = line.window, line.shaped[-1]
    steepest = math.atan2(window.radius + max(last.size) / 2, math.dist(window.centre, last.centre))
    phase = wavenumber * window.radius * math.sin(steepest)  # from the middle to the rim
    radii = 6 + 0.35 * phase + 2 * window.radius / window.waist
    return math.ceil(scale * radii), math.ceil(scale * (16 + 1.2 * phase))


def _work(layout: Layout, scale: float) -> tuple[float, float, float]:
    """Return the three measures of a sampling's cost that have limits."""
    azimuths, stations, _ = grid_shape(layout, scale)
    wall_values = azimuths * stations * radius_count(layout, layout.wall.relief_depth, scale)
    if not layout.line:
        return 0, 0, wall_values
    rays = layout.incident
    nodes = [math.prod(mirror_counts(m, rays.wavelength, scale)) for m in layout.line.mirrors]
    observers = [*nodes[1:], math.prod(window_counts(layout.line, rays.wavenumber, scale))]
    return sum(a * b for a, b in zip(nodes, observers, strict=True)), max(nodes), wall_values


def affordable_scales(layout: Layout) -> list[float]:
    """Return two or more ever finer scales, or refuse a launcher that is too large."""
    limits = _MAX_PAIRS, _MAX_MIRROR_NODES, _MAX_WALL_VALUES
    scales = [s for s in _SCALES if np.less_equal(_work(layout, s), limits).all()]
    if len(scales) < 2:
        is_wall = _work(layout, _SCALES[1])[2] > _MAX_WALL_VALUES
        raise gyro.InputError(
            f"the {'wall is' if is_wall else 'mirrors and the window are'} too many wavelengths "
            "across for physical optics. Check the units and the slope, choose a radius that gives "
            "a beam_angle from 45 to 75 deg, or use ray-optics",
            "geometry",
        )
    return scales


def estimated_seconds(layout: Layout) -> float:
    """Estimate the CPU time of the samplings that a solve usually takes."""
    work = [_work(layout, scale) for scale in _SCALES[:2]]
    return sum(p / _PAIRS_PER_SECOND + w / _WALL_VALUES_PER_SECOND for p, _, w in work)


def light(surface: Surface, points: Array, vector_areas: Array, fields: ComplexArray) -> LitMirror:
    """Return a mirror with the current that these fields induce at its nodes."""
    moments, powers = induced_current(vector_areas, fields)
    return LitMirror(
        surface=surface, points=points, vector_areas=vector_areas, moments=moments, powers=powers
    )


def launch(layout: Layout, scale: float) -> LaunchedBeam:
    """Solve the wall, illuminate each mirror in turn, and measure the beam in the window."""
    wall, line, rays = layout.wall, layout.line, layout.incident
    bounces = Bounces(layout, scale, wall.relief_depth)
    # Past the metal a table may hold anything, and nothing is reflected there.
    factors = bounces.wall_factors(wall.relief(bounces.phi, bounces.z) * (bounces.metal > 0))
    inside = bounces.solve(factors, RESIDUAL / scale**4)
    leaving = bounces.leaving(inside.amplitudes).astype(complex)
    far_gaussian, converged = bounces.waves.far_gaussian_power(
        leaving, wall.tip - wall.cut_length / 2
    )
    mirrors: list[LitMirror] = []
    beam = None
    if line:
        for surface in line.mirrors:
            points, areas = midpoint_nodes(surface, mirror_counts(surface, rays.wavelength, scale))
            if mirrors:
                fields = mirrors[-1].current(rays.wavenumber).fields(points)
            else:
                fields = bounces.waves.fields(leaving, points)
            mirrors.append(light(surface, points, areas, fields))
        counts = window_counts(line, rays.wavenumber, scale)
        beam = line.window.measure(mirrors[-1].current(rays.wavenumber), counts)
    return LaunchedBeam(
        phi=bounces.phi,
        z=bounces.z,
        areas=bounces.areas,
        is_metal=(bounces.z >= 0) & (bounces.z < wall.edge(bounces.phi)[:, None]),
        surface_intensity=(abs(bounces.surface_field(factors, inside.amplitudes)) ** 2).sum(axis=0),
        radiated=float(np.vdot(leaving, leaving).real),
        remainder=inside.remainder,
        far_gaussian=far_gaussian,
        far_fit_converged=converged,
        mirrors=mirrors,
        window=beam,
    )


def converged_launch(layout: Layout, tolerance: float) -> Converged[LaunchedBeam]:
    """Launch on ever finer samplings, until two in a row agree to `tolerance`."""
    beams: Iterator[LaunchedBeam] = (launch(layout, scale) for scale in affordable_scales(layout))
    return converge(beams, LaunchedBeam.difference, tolerance)
