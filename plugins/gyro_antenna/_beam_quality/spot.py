"""The beam's peak, widths, purity and Gaussian content in a plane (docs/theory/antenna.md).

The peak and the half-power points are bracketed by a scan, and then found by Brent's methods on
the field itself, so they do not depend on a grid. Purity and Gaussian content are Gauss-Legendre
integrals over the measuring window, a rectangle round the peak. Lengths are in metres.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, BoolArray, ComplexArray
from gyro_antenna._beam_quality.gaussian_fit import best_gaussian_overlap
from gyro_antenna._beam_quality.hand_over import free_beam
from gyro_antenna._beam_quality.measuring_plane import MeasuringPlane
from gyro_antenna._mirrors import CylindricalMirror, IlluminatedMirror
from gyro_antenna._radiation import (
    ELECTRIC,
    SymmetricCurrent,
    gauss_rule,
    intensity,
    positive_gauss_rule,
)
from gyro_waveguide import FreeBeam
from gyro_waveguide.constants import VACUUM_IMPEDANCE

# The measuring window extends this many half-power widths to each side of the peak. This is part
# of the definition of the purity and the Gaussian content.
_WINDOW_WIDTHS = 3
# A bound on the cost of one scan.
_MAX_SCAN_POINTS = 4096
# A scan's highest sample need not lie on the highest peak. So up to this many of its local maxima
# are refined, of those that reach this share of the highest sample. Empirical.
_CANDIDATE_PEAKS, _CANDIDATE_LEVEL = 4, 0.8
# The phase difference, in radians, that a wave along the plane would have between the two points
# from which a phase slope is taken: small enough never to wrap.
_PHASE_PROBE = 0.1
# Added to a variance, in squared half-power widths, so that a guess never has zero width.
_MIN_VARIANCE = 1e-3

# The intensity along a line, as a function of the distance along it.
Profile = Callable[[Array], Array]


@attrs.frozen(kw_only=True)
class Spot:
    """The beam in the measuring plane, for one watt launched. Its peak lies at (`peak_u`, 0).

    The widths are full widths at half power: `width_e` along y, and `width_h` along u.
    `window_power` is the watts that cross the measuring window.
    """

    peak_u: float
    peak_intensity: float
    width_e: float
    width_h: float
    purity: float
    gaussian_content: float
    fit_converged: bool
    window_power: float

    def handed_on(self, mirror: IlluminatedMirror, plane: MeasuringPlane) -> FreeBeam:
        """Return the beam in the measuring window, with the peak on the next part's axis."""
        half_widths = _WINDOW_WIDTHS * self.width_h, _WINDOW_WIDTHS * self.width_e
        current, centre = mirror.current, plane.at(self.peak_u)
        # The half y > 0 of the sources is as far from the window's corners as the whole is.
        return free_beam(current, current.points, centre, plane.u_axis, half_widths, is_round=False)

    def window_intersects(self, plane: MeasuringPlane, mirror: CylindricalMirror) -> bool:
        """Return whether the measuring window passes through a mirror."""
        half_width = _WINDOW_WIDTHS * self.width_h
        u_range = self.peak_u - half_width, self.peak_u + half_width
        return plane.intersects(mirror, u_range, _WINDOW_WIDTHS * self.width_e)


def scan_step(mirror: IlluminatedMirror, point: Array) -> float:
    """Return a quarter of the finest interference fringe that a mirror can make near a point."""
    distance = float(mirror.surface.distance(point[None])[0])
    return mirror.wavelength / 4 * max(1, distance / max(mirror.surface.extent))


def measure_spot(
    mirror: IlluminatedMirror, plane: MeasuringPlane, window_nodes: tuple[int, int]
) -> Spot:
    """Measure a mirror's beam in a plane, with this many nodes along u and y in the window."""
    current, step = mirror.current, scan_step(mirror, plane.centre)

    def along_u(u: Array) -> Array:
        return intensity(current.e_y_in_symmetry_plane(plane.at(u)))

    count = min(_MAX_SCAN_POINTS, math.ceil(2 * plane.beam_half_width / step) + 2)
    scan = np.linspace(-1, 1, count) * plane.beam_half_width
    # Close to the metal, a sum over discrete elements has a false peak at each of them.
    clear_of_metal = mirror.surface.distance(plane.at(scan)) > mirror.wavelength / 2
    if not clear_of_metal.any():
        raise gyro.SolverError("The measuring plane lies on the last mirror. Move it further on.")
    peak_u, peak = _highest_peak(along_u, scan, clear_of_metal)

    def along_y(y: Array) -> Array:
        return intensity(current.e_y(plane.at(peak_u, y)))

    width_h = _half_power_distance(lambda offset: along_u(peak_u + offset), peak, step)
    width_h += _half_power_distance(lambda offset: along_u(peak_u - offset), peak, step)
    width_e = 2 * _half_power_distance(along_y, peak, step)
    centred = attrs.evolve(plane, centre=plane.at(peak_u))
    purity, content, fit_converged, power = _window_integrals(
        current, centred, width_h, width_e, window_nodes
    )
    return Spot(
        peak_u=peak_u,
        peak_intensity=peak,
        width_e=width_e,
        width_h=width_h,
        purity=purity,
        gaussian_content=content,
        fit_converged=fit_converged,
        window_power=power,
    )


def _highest_peak(profile: Profile, scan: Array, allowed: BoolArray) -> tuple[float, float]:
    """Return the position and value of the profile's highest peak near an allowed scan point."""
    from scipy import optimize

    values, step = profile(scan) * allowed, scan[1] - scan[0]
    padded = np.concatenate([[0], values, [0]])
    maxima = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    highest = maxima[np.argsort(-values[maxima])][:_CANDIDATE_PEAKS]
    refined = [
        optimize.minimize_scalar(
            lambda position: -float(profile(position)),
            bounds=(scan[max(i - 1, 0)], scan[min(i + 1, len(scan) - 1)]),
            options={"xatol": 1e-4 * step},
        )
        for i in highest
        if values[i] >= _CANDIDATE_LEVEL * values.max()
    ]
    best = min(refined, key=lambda result: result.fun)
    return float(best.x), -float(best.fun)


def _half_power_distance(profile: Profile, peak: float, step: float) -> float:
    """Return the least distance from 0 at which the profile falls to half of `peak`: Eq. (A34)."""
    from scipy import optimize

    # Scan outward in batches of doubling size, since the point is usually near.
    scanned, batch = 0, 16
    while scanned < _MAX_SCAN_POINTS:
        distances = step * np.arange(1.0, batch + 1) + step * scanned
        below_half = np.flatnonzero(profile(distances) < peak / 2)
        if below_half.size:
            last_above = scanned + below_half[0]
            return optimize.brentq(
                lambda distance: float(profile(distance)) - peak / 2,
                step * last_above,
                step * (last_above + 1),
                xtol=1e-6 * step,
            )
        scanned, batch = scanned + batch, 2 * batch
    raise gyro.SolverError(
        "The beam never falls to half power in the measuring plane, so it has no width there. "
        "Measure nearer to the focus, or across the beam with `plane_distance`."
    )


def _window_integrals(
    current: SymmetricCurrent,
    plane: MeasuringPlane,
    width_h: float,
    width_e: float,
    node_counts: tuple[int, int],
) -> tuple[float, float, bool, float]:
    """Return the purity, the Gaussian content, whether its fit converged, and the power.

    The window lies round the plane's centre, and u and y are in half-power widths. The integrands
    are even in y, so the half y > 0 is enough.
    """
    u, du = gauss_rule(node_counts[0], -_WINDOW_WIDTHS, _WINDOW_WIDTHS)
    y, dy = positive_gauss_rule(node_counts[1], _WINDOW_WIDTHS)
    areas = np.outer(du, dy)
    fields = current.fields(plane.at(width_h * u[:, None], width_e * y))
    field = fields[..., ELECTRIC, :]
    (e_u, h_u), (e_y, h_y) = (
        np.moveaxis(fields @ plane.u_axis, -1, 0),
        fields[..., 1].transpose(2, 0, 1),
    )
    flux = abs(float((areas * (e_u * h_y.conj() - e_y * h_u.conj()).real).sum()))
    direction = plane.beam_direction
    co_polar = field[..., 1]
    cross_polar = field[..., 0] * direction[2] - field[..., 2] * direction[0]
    co_polar_power = float((areas * abs(co_polar) ** 2).sum())
    power = co_polar_power + float((areas * abs(cross_polar) ** 2).sum())
    guesses = _gaussian_guesses(current, plane, width_h, width_e, u, y)
    purity = co_polar_power / power  # Eq. (A35)
    overlap, converged = best_gaussian_overlap(co_polar, u, y, areas, guesses)
    watts = flux * width_h * width_e / VACUUM_IMPEDANCE
    content = overlap / power  # Eq. (A36)
    return purity, content, converged, watts


def _gaussian_guesses(
    current: SymmetricCurrent,
    plane: MeasuringPlane,
    width_h: float,
    width_e: float,
    u: Array,
    y: Array,
) -> list[ComplexArray]:
    """Return two initial p for the Gaussian fit: one for the main lobe, one for the whole beam.

    Both come from the field on the lines y = 0 and u = 0. The phase can turn many times between
    nodes, so its slope at each node is taken from a second point close by.
    """
    probe = np.array([[0.0], [_PHASE_PROBE / current.wavenumber]])
    along_u = current.e_y_in_symmetry_plane(plane.at(width_h * u + probe))
    along_y = current.e_y(plane.at(0.0, width_e * y + probe))
    phase_slope_u, phase_slope_y = (
        np.angle(beside_nodes * at_nodes.conj()) * width / probe[1]
        for (at_nodes, beside_nodes), width in ((along_u, width_h), (along_y, width_e))
    )
    guesses = []
    for main_lobe_only in (True, False):
        weight_u, weight_y = abs(along_u[0]) ** 2, abs(along_y[0]) ** 2
        if main_lobe_only:
            weight_u, weight_y = weight_u * np.exp(-2 * u**2), weight_y * np.exp(-2 * y**2)
        weight_u, weight_y = weight_u / weight_u.sum(), weight_y / weight_y.sum()
        centroid = (weight_u * u).sum()
        variance_u = (weight_u * (u - centroid) ** 2).sum() + _MIN_VARIANCE
        variance_y = (weight_y * y**2).sum() + _MIN_VARIANCE
        # A weighted least-squares line through the phase slopes: tilt + curvature × coordinate.
        curvature_u = (weight_u * (u - centroid) * phase_slope_u).sum() / variance_u
        curvature_y = (weight_y * y * phase_slope_y).sum() / variance_y
        tilt = (weight_u * phase_slope_u).sum() - curvature_u * centroid
        if main_lobe_only:  # The amplitude has the measured half-power widths,
            amplitude = np.array([0, 1, 1]) * 2 * math.log(2)
        else:  # or else the beam's centroid and variances.
            amplitude = np.array([-2 * centroid / variance_u, 1 / variance_u, 1 / variance_y]) / 4
        guesses.append(amplitude + 1j * np.array([tilt, curvature_u / 2, curvature_y / 2]))
    return guesses
