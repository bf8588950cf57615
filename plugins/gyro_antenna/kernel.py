"""The compiled sum over current elements."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from gyro.numerics import kernel
from gyro_antenna.mirrors import Array, Field


def _series(odd: int) -> tuple[float, ...]:
    """Return √2 cos(πt), or √2 sin(πt)/t, as a polynomial in t², highest power first.

    Seven Chebyshev terms of the Taylor series are good to 2e-12 for |t| up to 1/2.
    """
    taylor = [(-1) ** n * math.pi ** (2 * n + odd) / math.factorial(2 * n + odd) for n in range(12)]
    short = Polynomial(taylor).convert(domain=[0, 0.25], kind=Chebyshev).truncate(7)
    return tuple(math.sqrt(2) * float(term) for term in short.convert(kind=Polynomial).coef[::-1])


_COSINE, _SINE = _series(0), _series(1)


@kernel(reorder=True, inline=True)
def _cos_sin(phase: float) -> tuple[float, float]:
    """A call to the maths library would keep the loop round it from vectorising."""
    turns = phase * (0.5 / math.pi)
    turns -= np.rint(turns)
    square = turns * turns
    sine, cosine = 0.0, 0.0
    for coefficient in _SINE:
        sine = sine * square + coefficient
    for coefficient in _COSINE:
        cosine = cosine * square + coefficient
    sine *= turns
    return 1 - sine * sine, sine * cosine


@kernel(reorder=True, inline=True)
def _fill_paths(block: Array, x: float, y: float, z: float, paths: Array) -> None:
    """Set rows 1 to 4 of `paths` to R, 1/R, cos R and sin R, from each element to a point."""
    # In one loop, each element would wait on a long chain of root, quotient and series.
    for i in range(block.shape[1]):
        dx, dy, dz = x - block[0, i], y - block[1, i], z - block[2, i]
        # The tiny term keeps a point that lies on an element finite.
        distance = math.sqrt(dx * dx + dy * dy + dz * dz + 1e-24)
        paths[1, i], paths[2, i] = distance, 1 / distance
    for i in range(block.shape[1]):
        paths[3, i], paths[4, i] = _cos_sin(paths[1, i])


@kernel(reorder=True, inline=True)
def _factors(q: float, cos: float, sin: float) -> tuple[float, float, float, float, float, float]:
    """Return the parts of a, b and c in the two fields a V - b (V·u) u and c (V × u)."""
    gr, gi = q * cos, -q * sin
    # c = (j + q) g, a = -j (g - q c) and b = -j (g - 3 q c).
    cr, ci = q * gr - gi, gr + q * gi
    return gi - q * ci, q * cr - gr, gi - 3 * q * ci, 3 * q * cr - gr, cr, ci


@kernel(reorder=True)
def add_fields(blocks: Array, points: Array, out: Field) -> None:
    """Add to out[point, 0] and out[point, 1] the two dipole fields of every element.

    `blocks[block, row, element]` holds x, y, z, then the real and imaginary parts of each
    component of a moment V. Lengths are in units of 1/k. With q = 1/R, g = q exp(-jR) and u the
    unit vector toward the point, the fields are

        -j g [(1 - jq - q²) V - (1 - 3jq - 3q²) (V·u) u]    and    (j + q) g (V × u).

    A point's terms are added in one order, so its bits do not depend on the other points.
    """
    width = blocks.shape[2]
    # Spare rows keep other arrays away, lest the compiler's overlap test pick a scalar loop.
    paths = np.empty((6, width + 40))
    for b in range(blocks.shape[0]):
        block = blocks[b]
        for p in range(points.shape[0]):
            x, y, z = points[p, 0], points[p, 1], points[p, 2]
            _fill_paths(block, x, y, z, paths)
            dxr = dxi = dyr = dyi = dzr = dzi = cxr = cxi = cyr = cyi = czr = czi = 0.0
            for i in range(width):
                q = paths[2, i]
                ux, uy, uz = (x - block[0, i]) * q, (y - block[1, i]) * q, (z - block[2, i]) * q
                ar, ai, br, bi, cr, ci = _factors(q, paths[3, i], paths[4, i])
                xr, xi, yr, yi = block[3, i], block[4, i], block[5, i], block[6, i]
                zr, zi = block[7, i], block[8, i]
                along_r, along_i = xr * ux + yr * uy + zr * uz, xi * ux + yi * uy + zi * uz
                radial_r, radial_i = br * along_r - bi * along_i, br * along_i + bi * along_r
                dxr += ar * xr - ai * xi - radial_r * ux
                dxi += ar * xi + ai * xr - radial_i * ux
                dyr += ar * yr - ai * yi - radial_r * uy
                dyi += ar * yi + ai * yr - radial_i * uy
                dzr += ar * zr - ai * zi - radial_r * uz
                dzi += ar * zi + ai * zr - radial_i * uz
                wr, wi = yr * uz - zr * uy, yi * uz - zi * uy
                cxr += cr * wr - ci * wi
                cxi += cr * wi + ci * wr
                wr, wi = zr * ux - xr * uz, zi * ux - xi * uz
                cyr += cr * wr - ci * wi
                cyi += cr * wi + ci * wr
                wr, wi = xr * uy - yr * ux, xi * uy - yi * ux
                czr += cr * wr - ci * wi
                czi += cr * wi + ci * wr
            out[p, 0, 0] += complex(dxr, dxi)
            out[p, 0, 1] += complex(dyr, dyi)
            out[p, 0, 2] += complex(dzr, dzi)
            out[p, 1, 0] += complex(cxr, cxi)
            out[p, 1, 1] += complex(cyr, cyi)
            out[p, 1, 2] += complex(czr, czi)


@kernel(reorder=True)
def add_aperture_fields(blocks: Array, points: Array, out: Field, admittance: float) -> None:
    """Add to out[point] the E_y, ηH_x and ηH_z of an aperture across z.

    `blocks` holds its magnetic moments M, which are real and have no z part. Its electric moments
    are `admittance` times M × z, and one pass over the paths serves both.
    """
    width = blocks.shape[2]
    paths = np.empty((6, width + 40))
    for b in range(blocks.shape[0]):
        block = blocks[b]
        for p in range(points.shape[0]):
            x, y, z = points[p, 0], points[p, 1], points[p, 2]
            _fill_paths(block, x, y, z, paths)
            eyr = eyi = hxr = hxi = hzr = hzi = 0.0
            for i in range(width):
                q = paths[2, i]
                ux, uy, uz = (x - block[0, i]) * q, (y - block[1, i]) * q, (z - block[2, i]) * q
                ar, ai, br, bi, cr, ci = _factors(q, paths[3, i], paths[4, i])
                mx, my = block[3, i], block[5, i]
                jx, jy = admittance * my, -admittance * mx
                j_along, m_along = jx * ux + jy * uy, mx * ux + my * uy
                radial, turned = j_along * uy, mx * uz
                eyr += ar * jy - br * radial + cr * turned
                eyi += ai * jy - bi * radial + ci * turned
                radial, turned = m_along * ux, jy * uz
                hxr += ar * mx - br * radial + cr * turned
                hxi += ai * mx - bi * radial + ci * turned
                radial, turned = m_along * uz, admittance * m_along
                hzr += cr * turned - br * radial
                hzi += ci * turned - bi * radial
            out[p, 0] += complex(eyr, eyi)
            out[p, 1] += complex(hxr, hxi)
            out[p, 2] += complex(hzr, hzi)
