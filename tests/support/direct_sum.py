"""Physical optics as plain numpy sums, with no symmetry, FFT or compiled code.

The antenna's tests check the solver against it, and its benchmark takes it as the baseline.
Fields are (..., 2, 3), E then ηH, and a moment is ηJ dS or M dS.
"""

import math

import attrs
import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special

from gyro_waveguide.constants import VACUUM_IMPEDANCE as ETA


def gauss(count, low, high):
    nodes, weights = leggauss(math.ceil(count))
    return low + (high - low) * (nodes + 1) / 2, (high - low) * weights / 2


@attrs.frozen(eq=False)
class DirectCurrent:
    """Electric current elements, with the methods of gyro's `SymmetricCurrent`."""

    wavenumber: float
    points: np.ndarray
    moments: np.ndarray

    def fields(self, points):
        """Sum in blocks that stay in the cache, with matrix products where they serve."""
        k, flat = self.wavenumber, points.reshape(-1, 3)
        out = np.zeros((len(flat), 2, 3), complex)
        for first in range(0, len(self.points), 1024):
            sources, v = self.points[first : first + 1024], self.moments[first : first + 1024]
            rows = max(1, 8192 // len(sources))
            for start in range(0, len(flat), rows):
                part = slice(start, start + rows)
                offset = flat[part].T[:, :, None] - sources.T[:, None]
                distance = np.sqrt(np.einsum("ipn,ipn->pn", offset, offset))
                unit, q = offset / distance, 1 / (k * distance)
                green = np.exp(-1j * k * distance) * (k * q / (4 * np.pi))
                along = unit[0] * v[:, 0] + unit[1] * v[:, 1] + unit[2] * v[:, 2]
                near = 1j * q + q * q
                radial = np.einsum("pn,ipn->pi", green * (1 - 3 * near) * along, unit)
                out[part, 0] -= 1j * k * ((green * (1 - near)) @ v - radial)
                dyad = (k * (1j + q) * green * unit) @ v
                for axis, (i, j) in enumerate([(1, 2), (2, 0), (0, 1)]):
                    out[part, 1, axis] += dyad[j, :, i] - dyad[i, :, j]
        return out.reshape(*points.shape[:-1], 2, 3)

    def e_y(self, points):
        return self.fields(points)[..., 0, 1]

    e_y_in_symmetry_plane = e_y

    def far_field(self, directions):
        """Return r E and r ηH, less the phase exp(-jkr)."""
        k = self.wavenumber
        total = np.exp(1j * k * directions @ self.points.T) @ self.moments
        h = -1j * k / (4 * np.pi) * np.cross(directions, total)
        return np.stack([np.cross(h, directions), h], axis=1)


def dual(fields):
    """Turn the fields of an electric current into those of the same magnetic current."""
    return np.stack([-fields[..., 1, :], fields[..., 0, :]], axis=-2)


@attrs.frozen(eq=False)
class DirectLauncher:
    """The currents of a one-watt mode, before they are scaled to radiate one watt."""

    aperture_j: DirectCurrent
    aperture_m: DirectCurrent
    visor: DirectCurrent

    @classmethod
    def of(cls, guide, density):
        """`density` is in nodes per wavelength."""
        a, k, per_length = guide.radius, guide.wavenumber, density / guide.wavelength
        sin_alpha = guide.bessel_root / (k * a)
        cos_alpha, j0_at_wall = math.sqrt(1 - sin_alpha * sin_alpha), special.j0(guide.bessel_root)
        e0 = math.sqrt(2 * ETA / (math.pi * cos_alpha)) / (a * abs(j0_at_wall))
        aperture_z = -a * cos_alpha / sin_alpha

        rings = []
        for r, dr in zip(*gauss(per_length * a + 4, 0, a), strict=True):
            count = math.ceil(per_length * math.pi * r) + 6
            strength = e0 * special.j1(k * sin_alpha * r) * r * dr * 2 * math.pi / count
            rings += [(r, 2 * math.pi * i / count, strength) for i in range(count)]
        r, phi, strength = np.array(rings).T
        outward = np.stack([np.cos(phi), np.sin(phi), 0 * phi], axis=1)
        disc = r[:, None] * outward + [0, 0, aperture_z]
        m = strength[:, None] * outward + 0j

        length = min(guide.visor_length, -2 * aperture_z)
        phi, dphi = gauss(per_length * math.pi * a / 2 + 8, -math.pi / 2, math.pi / 2)
        z, dz = gauss(per_length * length + 4, 0, length)
        wave = np.exp(-1j * k * cos_alpha * z)
        strength = 1j * sin_alpha * e0 * j0_at_wall * a * np.outer(dphi, dz * wave).ravel()
        phi, z = (grid.ravel() for grid in np.meshgrid(phi, z, indexing="ij"))
        visor = np.stack([a * np.cos(phi), a * np.sin(phi), aperture_z + z], axis=1)
        around = np.stack([-np.sin(phi), np.cos(phi), 0 * phi], axis=1)
        return cls(
            DirectCurrent(k, disc, -cos_alpha * np.cross([0, 0, 1], m)),
            DirectCurrent(k, disc, m),
            DirectCurrent(k, visor, strength[:, None] * around),
        )

    def fields(self, points):
        electric = self.aperture_j.fields(points) + self.visor.fields(points)
        return electric + dual(self.aperture_m.fields(points))

    def aperture_far_field(self, directions):
        return self.aperture_j.far_field(directions) + dual(self.aperture_m.far_field(directions))

    def far_field(self, directions):
        return self.aperture_far_field(directions) + self.visor.far_field(directions)


def radiated_power(far_field, order):
    """Integrate a far field over the sphere, with `order` polar angles."""
    cosines, weights = leggauss(order)
    phi, total = np.pi * np.arange(2 * order) / order, 0.0
    for cosine, weight in zip(cosines, weights, strict=True):
        sine = math.sqrt(1 - cosine**2)
        ring = np.stack([sine * np.cos(phi), sine * np.sin(phi), cosine + 0 * phi], axis=1)
        total += weight * np.pi / order * np.sum(np.abs(far_field(ring)[:, 0]) ** 2)
    return total / (2 * ETA)


def direct_illuminate(mirror, counts, incident, wavenumber):
    """Return the current on the whole of a mirror, and the watts that fall on it."""
    (t, dt), (s, ds) = gauss(counts[0], -1, 1), gauss(counts[1], *mirror.span)
    section, normals = mirror.cross_section(t)
    points = (section[:, None] + s[:, None] * mirror.axis).reshape(-1, 3)
    areas = (normals[:, None] * np.outer(dt, ds)[..., None]).reshape(-1, 3)
    e, h = incident(points).swapaxes(0, 1)
    watts = -np.sum(np.cross(e, h.conj()).real * areas) / (2 * ETA)
    return DirectCurrent(wavenumber, points, 2 * np.cross(areas, h)), watts
