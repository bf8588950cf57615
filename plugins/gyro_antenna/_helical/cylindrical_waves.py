"""A field as a spectrum of outgoing TE cylindrical waves (docs/theory/launcher.md).

A wave varies as H(κr) exp(−jlφ − jhz), with H the Hankel function of the second kind and order
|l|, and κ² = k² − h². The squared magnitude of its amplitude is its power in watts. The amplitudes
have the order of a two-dimensional FFT over an even grid of φ and z, from whose first node both
are counted. Lengths are in metres.
"""

import functools
import math

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray, ComplexArray, IntArray, kernel
from gyro_antenna._beam_quality import best_general_gaussian_overlap
from gyro_antenna._radiation import ELECTRIC, MAGNETIC
from gyro_waveguide.constants import VACUUM_IMPEDANCE

# Waves with a larger |h|/k run along the wall, and are left out.
_MAX_AXIAL_COSINE = 0.995
# The far field's fit spans this many standard deviations of cos θ to each side of the beam.
_FIT_DEVIATIONS = 5


def _first_hankel_functions(x: Array) -> tuple[ComplexArray, ComplexArray]:
    from scipy import special

    return special.j0(x) - 1j * special.y0(x), special.j1(x) - 1j * special.y1(x)


@kernel()
def _sum_over_orders(
    amplitudes: ComplexArray,
    sums: ComplexArray,
    x: Array,
    first: ComplexArray,
    turns: ComplexArray,
    top_orders: IntArray,
    transposed: bool,
) -> None:
    """Set `sums[:, line, h]` to Σ B exp(−jlφ) (H, H′, lH), with B = `amplitudes[h, L + l]`.

    If `transposed`, add the transpose of that map, applied to `sums`, to `amplitudes`. H comes
    from its orders 0 and 1 in `first` by the upward recurrence, which is stable for it.
    `turns[line, l]` is exp(−jlφ), for l from 0 to L.
    """
    middle = turns.shape[1] - 1
    for i in range(x.shape[1]):
        for line in range(x.shape[0]):
            hankel, following, inverse = first[0, line, i], first[1, line, i], 1 / x[line, i]
            value, slope, moment = sums[0, line, i], sums[1, line, i], sums[2, line, i]
            for order in range(top_orders[i] + 1):
                derivative = order * inverse * hankel - following
                # The orders l and −l are taken together, which counts l = 0 twice.
                turn = turns[line, order] if order else 0.5 + 0j
                if transposed:
                    even, odd = value * hankel + slope * derivative, order * moment * hankel
                    amplitudes[i, middle + order] += (even + odd) * turn
                    amplitudes[i, middle - order] += (even - odd) * turn.conjugate()
                else:
                    plus = amplitudes[i, middle + order] * turn
                    minus = amplitudes[i, middle - order] * turn.conjugate()
                    value += (plus + minus) * hankel
                    slope += (plus + minus) * derivative
                    moment += order * (plus - minus) * hankel
                hankel, following = following, 2 * (order + 1) * inverse * following - hankel
            sums[0, line, i], sums[1, line, i], sums[2, line, i] = value, slope, moment


@attrs.frozen(kw_only=True, eq=False)
class CylindricalWaves:
    """The waves that a grid resolves round the order `central_order` and the h `central_h`.

    Only those that propagate at `radius` are kept. Amplitudes have shape (phi, z).
    """

    wavenumber: float
    radius: float
    phi: Array
    z: Array
    central_order: int
    central_h: float

    @property
    def period(self) -> float:
        """The length along z after which the field repeats."""
        return float(len(self.z) * (self.z[1] - self.z[0]))

    @functools.cached_property
    def orders(self) -> IntArray:
        return _nearest_aliases(len(self.phi), self.central_order)

    @functools.cached_property
    def h(self) -> Array:
        step = 2 * math.pi / self.period
        return step * _nearest_aliases(len(self.z), round(self.central_h / step)).astype(float)

    @functools.cached_property
    def _radiates(self) -> BoolArray:
        return abs(self.h) < _MAX_AXIAL_COSINE * self.wavenumber

    @functools.cached_property
    def kappa(self) -> Array:
        """κ for each h; k where no wave is kept."""
        return np.sqrt(self.wavenumber**2 - self.h**2 * self._radiates)

    @functools.cached_property
    def kept(self) -> BoolArray:
        return (abs(self.orders)[:, None] < self.kappa * self.radius) & self._radiates

    @property
    def field_scale(self) -> float:
        """ηH_z over κ H(κr), for a wave of one watt."""
        return math.sqrt(VACUUM_IMPEDANCE / (2 * self.wavenumber * self.period))

    def hankel_slopes(self, radii: Array) -> ComplexArray:
        """Return H′(κr) as (radii, phi, z), with 1 for the waves that are not kept."""
        x = np.outer(radii, self.kappa)
        hankel, following = _first_hankel_functions(x)
        slopes = np.empty((len(radii), abs(self.orders).max() + 1, len(self.z)), complex)
        for order in range(slopes.shape[1]):
            slopes[:, order] = order / x * hankel - following
            # Past its last kept order, H would soon overflow.
            is_needed = order < self.kappa * self.radius
            hankel, following = following, (2 * (order + 1) / x * following - hankel) * is_needed
        return np.where(self.kept, slopes[:, abs(self.orders)], 1)

    def fields(self, amplitudes: ComplexArray, points: Array) -> ComplexArray:
        """Return E and ηH of Eq. (L12) at points (z, lines, 3) that lie on lines along z."""
        lines = _Lines(self, points)
        value, slope, moment = lines.sums(amplitudes)
        k, h, kappa = self.wavenumber, lines.h, lines.kappa
        fields = np.zeros((*points.shape[:2], 2, 3), complex)
        for kind, radial, azimuthal in (
            (ELECTRIC, -k * moment / lines.x, 1j * k * slope),
            (MAGNETIC, -1j * h * slope, -h * moment / lines.x),
        ):
            fields[..., kind, 0] = lines.along_z @ (radial * lines.cos - azimuthal * lines.sin).T
            fields[..., kind, 1] = lines.along_z @ (radial * lines.sin + azimuthal * lines.cos).T
        fields[..., MAGNETIC, 2] = lines.along_z @ (kappa * value).T
        return fields

    def response(self, weights: ComplexArray, points: Array) -> ComplexArray:
        """Return G, with which Σ G B is Σ `weights`·ηH over the points of `fields`, for any B."""
        lines = _Lines(self, points)
        x, y, z = weights.transpose(2, 1, 0) @ lines.along_z
        radial, azimuthal = x * lines.cos + y * lines.sin, y * lines.cos - x * lines.sin
        sums = [lines.kappa * z, -1j * lines.h * radial, -lines.h * azimuthal / lines.x]
        return lines.transposed_sums(np.array(sums))

    def far_gaussian_power(self, amplitudes: ComplexArray, source_z: float) -> tuple[float, bool]:
        """Return the watts in the far field's best Gaussian, Eq. (L14), and if its fit converged.

        The waves should come from near `source_z`, from which their phase is then counted.
        """
        by_h, cosine = (abs(amplitudes) ** 2).sum(axis=0), self.h / self.wavenumber
        offset = cosine - np.average(cosine, weights=by_h)
        reach = _FIT_DEVIATIONS * math.sqrt(np.average(offset**2, weights=by_h))
        (columns,) = np.nonzero((abs(offset) <= reach) & self._radiates)
        columns = columns[np.argsort(cosine[columns])]
        count = len(self.phi)
        phi = 2 * math.pi * (np.arange(count) + 0.5) / count
        shift = 1j ** abs(self.orders) * np.exp(-1j * self.orders * (phi[0] - self.phi[0]))
        far = np.fft.fft(amplitudes[:, columns] * shift[:, None], axis=0, norm="ortho")
        far *= np.exp(1j * self.central_order * phi)[:, None]
        far *= np.exp(-1j * self.h[columns] * (source_z - self.z[0]))
        coordinates = np.array(np.meshgrid(phi, cosine[columns], indexing="ij"))
        slopes = [
            np.angle(np.roll(far, -1, axis) * far.conj()) / np.diff(values[:2])
            for axis, values in enumerate((phi, cosine[columns]))
        ]
        return best_general_gaussian_overlap(
            far.ravel(),
            coordinates.reshape(2, -1),
            np.ones(far.size),
            np.reshape(slopes, (2, -1)),
            rotated=True,
        )


def _nearest_aliases(count: int, centre: int) -> IntArray:
    """Return the harmonic of each FFT bin that lies nearest to `centre`."""
    return centre + (np.arange(count) - centre + count // 2) % count - count // 2


class _Lines:
    """Lines along z, on which the waves are summed: first over l, and then over h."""

    def __init__(self, waves: CylindricalWaves, points: Array) -> None:
        (rows,), (columns,) = (np.nonzero(waves.kept.any(axis=axis)) for axis in (1, 0))
        self._kept, self._block = waves.kept, np.ix_(rows, columns)
        self.h, self.kappa = waves.h[columns], waves.kappa[columns]
        top_orders = (abs(waves.orders)[:, None] * waves.kept).max(axis=0)[columns]
        self._places = top_orders.max() + waves.orders[rows]
        self._by_order = np.zeros((len(columns), 2 * top_orders.max() + 1), complex)

        position = points[0, :, :1] + 1j * points[0, :, 1:2]
        self.x, phi = abs(position) * self.kappa, np.angle(position)
        self.cos, self.sin = np.cos(phi), np.sin(phi)
        z = points[:, 0, 2] - waves.z[0]
        self.along_z = waves.field_scale * np.exp(-1j * np.outer(z, self.h))
        turns = np.exp(-1j * (phi - waves.phi[0]) * np.arange(top_orders.max() + 1))
        self._tables = self.x, np.array(_first_hankel_functions(self.x)), turns, top_orders

    def sums(self, amplitudes: ComplexArray) -> ComplexArray:
        sums = np.zeros((3, *self.x.shape), complex)
        self._by_order[:, self._places] = amplitudes[self._block].T
        _sum_over_orders(self._by_order, sums, *self._tables, False)
        return sums

    def transposed_sums(self, sums: ComplexArray) -> ComplexArray:
        _sum_over_orders(self._by_order, np.ascontiguousarray(sums), *self._tables, True)
        amplitudes = np.zeros(self._kept.shape, complex)
        amplitudes[self._block] = self._by_order[:, self._places].T
        return amplitudes * self._kept
