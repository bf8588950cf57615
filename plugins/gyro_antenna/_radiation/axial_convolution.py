"""The field of a current on a cylinder along z, by FFT (docs/theory/antenna.md).

Where the current is one cross-section times a function of z, its field on a line parallel to z is
a convolution. The FFT needs sources and observers on uniform grids of one step, while accurate
integrals need Gauss nodes. Away from its source a field has no axial wavenumber above k, so
windowed-sinc interpolation converts between the two. Lengths are in metres.
"""

import math

import numpy as np

from gyro.numerics import Array, ComplexArray, IntArray
from gyro_antenna._radiation.coordinates import Z
from gyro_antenna._radiation.currents import SymmetricCurrent

# Grid samples on each side of an interpolated point. At three per wavelength the error is 1e-5.
_HALF_STENCIL = 10
# Observers in one batch of FFTs, which bounds the memory used.
_BATCH_POINTS = 100_000


def _interpolation(z: Array, step: float) -> tuple[float, IntArray, Array]:
    """Return the first z of a uniform grid, and each z's neighbours on it with their weights.

    The neighbours' indices and the weights both have shape (len(z), 2 * _HALF_STENCIL).
    """
    position = (z - z.min()) / step + (_HALF_STENCIL - 1)
    stencil = np.arange(1 - _HALF_STENCIL, _HALF_STENCIL + 1)
    neighbours = np.floor(position).astype(int)[:, None] + stencil
    offset = position[:, None] - neighbours
    semicircle = np.sqrt(np.abs(1 - (offset / _HALF_STENCIL) ** 2))
    weights = np.sinc(offset) * np.exp(math.pi * _HALF_STENCIL / 3 * (semicircle - 1))  # Eq. (A24)
    return z.min() - (_HALF_STENCIL - 1) * step, neighbours, weights


def _sources_on_grid(z: Array, amplitudes: ComplexArray, step: float) -> tuple[float, ComplexArray]:
    """Return the first z of a uniform grid, and the sources on it equivalent to those at `z`."""
    grid_start, neighbours, weights = _interpolation(z, step)
    on_grid = np.zeros(neighbours.max() + 1, complex)
    np.add.at(on_grid, neighbours.ravel(), (weights * amplitudes[:, None]).ravel())
    return grid_start, on_grid


def fields_by_axial_convolution(
    cross_section: SymmetricCurrent,
    source_z: Array,
    amplitudes: ComplexArray,
    lines: Array,
    z: Array,
    step: float,
) -> ComplexArray:
    """Return the fields of copies of `cross_section`, moved to `source_z`, times `amplitudes`.

    `cross_section` lies in z = 0. The observers lie at each `z` on lines parallel to the axis,
    given by their points [x, y, 0]; the result has shape (lines, z, 2, 3). `step`, that of the
    uniform grids, must be at most a third of a wavelength.
    """
    from scipy import fft, sparse

    source_start, sources = _sources_on_grid(source_z, amplitudes, step)
    observer_start, neighbours, weights = _interpolation(z, step)
    source_count, observer_count = len(sources), int(neighbours.max()) + 1
    row_starts = 2 * _HALF_STENCIL * np.arange(len(z) + 1)
    grid_to_z = sparse.csr_array(
        (weights.ravel(), neighbours.ravel(), row_starts), shape=(len(z), observer_count)
    )
    # Every axial distance from a source on its grid to an observer on its grid.
    separations = observer_start - source_start + step * np.arange(1 - source_count, observer_count)
    fft_size = fft.next_fast_len(len(separations), real=True)  # Factors of 7 and 11 are slower.
    source_spectrum = fft.fft(sources, fft_size)[:, None]
    fields = np.empty((len(lines), len(z), 2, 3), complex)
    lines_per_batch = max(1, _BATCH_POINTS // fft_size)
    for first_line in range(0, len(lines), lines_per_batch):
        batch = slice(first_line, first_line + lines_per_batch)
        # Eq. (A23): convolve the field of one cross-section with the sources.
        response = cross_section.fields(separations[:, None, None] * Z + lines[batch])
        spectrum = fft.fft(response.reshape(len(separations), -1), fft_size, axis=0)
        spectrum *= source_spectrum
        on_grid = fft.ifft(spectrum, axis=0, overwrite_x=True)[source_count - 1 : len(separations)]
        # The matrix is real, so it can take real and imaginary parts as separate columns.
        at_z = (grid_to_z @ on_grid.view(float)).view(complex)
        fields[batch] = at_z.reshape(len(z), -1, 2, 3).swapaxes(0, 1)
    return fields
