"""A beam on a round window that faces +x (docs/theory/launcher.md). Lengths are in metres."""

import math

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_antenna._beam_quality.gaussian_fit import best_general_gaussian_overlap
from gyro_antenna._radiation import ELECTRIC, MAGNETIC, CurrentElements, Y, Z, gauss_rule
from gyro_waveguide.constants import VACUUM_IMPEDANCE


@attrs.frozen(kw_only=True)
class WindowBeam:
    """The measures of Eq. (L15). `power` is in watts, and the pairs are [along z, along y]."""

    power: float
    vector_content: float
    scalar_content: float
    fitted_content: float
    fit_converged: bool
    purity: float
    offset: tuple[float, float]
    radii: tuple[float, float]


@attrs.frozen(kw_only=True, eq=False)
class RoundWindow:
    """A disc normal to x, in which a Gaussian beam polarised along y should have its `waist`."""

    centre: Array
    radius: float
    waist: float

    def nodes(self, counts: tuple[int, int]) -> tuple[Array, Array]:
        """Return the points and areas of a rule with this many radii and azimuths."""
        r, dr = gauss_rule(counts[0], 0, self.radius)
        angles = 2 * math.pi * np.arange(counts[1])[:, None] / counts[1]
        points = self.centre + r[:, None, None] * (np.cos(angles) * Y + np.sin(angles) * Z)
        return points.reshape(-1, 3), np.repeat(2 * math.pi / counts[1] * r * dr, counts[1])

    def wanted_field(self, points: Array, areas: Array) -> Array:
        """Return the wanted Gaussian at the nodes, scaled so that its square integrates to 1."""
        field = np.exp(-((points - self.centre) ** 2).sum(axis=1) / self.waist**2)
        return field / math.sqrt(areas @ field**2)

    def measure(self, current: CurrentElements, counts: tuple[int, int]) -> WindowBeam:
        """Integrate a current's field over the disc."""
        points, areas = self.nodes(counts)
        fields = current.fields(points)
        e, coordinates = fields[:, ELECTRIC], (points - self.centre).T[[2, 1]]
        flow = np.cross(e, fields[:, MAGNETIC].conj()).real
        co_polar = areas * abs(e[:, 1]) ** 2
        total = float(co_polar.sum() + areas @ abs(e[:, 2]) ** 2)
        wanted = areas * self.wanted_field(points, areas)
        # The phase falls along the flow of power, by k in each metre.
        slopes = -current.wavenumber * flow.T[[2, 1]] / np.linalg.norm(flow, axis=1)
        overlap, converged = best_general_gaussian_overlap(
            e[:, 1], coordinates, areas, slopes, rotated=False
        )
        offset = coordinates @ co_polar / co_polar.sum()
        variance = (coordinates - offset[:, None]) ** 2 @ co_polar / co_polar.sum()
        return WindowBeam(  # Eq. (L15)
            power=float(areas @ flow[:, 0]) / (2 * VACUUM_IMPEDANCE),
            vector_content=float(abs(wanted @ e[:, 1])) ** 2 / total,
            scalar_content=float(wanted @ abs(e[:, 1])) ** 2 / total,
            fitted_content=overlap / total,
            fit_converged=converged,
            purity=float(co_polar.sum()) / total,
            offset=tuple(offset.tolist()),
            radii=tuple((2 * np.sqrt(variance)).tolist()),
        )
