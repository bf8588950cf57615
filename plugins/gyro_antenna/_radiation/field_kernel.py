"""The compiled sum of the exact dipole fields of current elements (docs/theory/antenna.md).

Lengths here are in units of 1/k, so a distance R is also a phase. With q = 1/R, g = q exp(-jR) and
u the unit vector from the element to the observer, an element of moment V radiates

    E  = a V - b (V·u) u       a = -j g (1 - jq - q²),  b = -j g (1 - 3jq - 3q²)       Eq. (A19)
    ηH = c V × u               c = (j + q) g                                           Eq. (A20)

V includes the factor k²/4π. Complex numbers are split into `_re` and `_im` parts, so that the
compiler can vectorise the loop over elements.
"""

import math

import numpy as np

from gyro.numerics import Array, ComplexArray, cos_sin, kernel

# Indices of E and ηH, on the last axis but one of a field array.
ELECTRIC, MAGNETIC = 0, 1

# The rows of a block of elements, `block[row, element]`: the position, then the moment V.
BLOCK_ROWS = 9
_X, _Y, _Z, _VX_RE, _VX_IM, _VY_RE, _VY_IM, _VZ_RE, _VZ_IM = range(BLOCK_ROWS)
POSITION_ROWS, MOMENT_ROWS = slice(_X, _VX_RE), slice(_VX_RE, BLOCK_ROWS)

# The rows of the work array `paths[row, element]`: R, 1/R, cos R and sin R. Its first and last
# rows and its last columns are unused. They keep other arrays at a distance in memory, or the
# compiler's run-time test for overlapping arrays may choose the scalar version of the loop.
_DISTANCE, _INVERSE_DISTANCE, _COS, _SIN = 1, 2, 3, 4
_PATH_ROWS, _UNUSED_COLUMNS = 6, 40

# Added to R², so that the field stays finite at an observer that lies on an element.
_MIN_DISTANCE_SQUARED = 1e-24


@kernel(reorder=True, inline=True)
def _fill_paths(block: Array, x: float, y: float, z: float, paths: Array) -> None:
    """Store in `paths` the R, 1/R, cos R and sin R from each element to the point (x, y, z)."""
    # Two loops are faster than one, in which each element would wait for a square root, a division
    # and a polynomial in turn.
    for i in range(block.shape[1]):
        dx, dy, dz = x - block[_X, i], y - block[_Y, i], z - block[_Z, i]
        distance = math.sqrt(dx * dx + dy * dy + dz * dz + _MIN_DISTANCE_SQUARED)
        paths[_DISTANCE, i], paths[_INVERSE_DISTANCE, i] = distance, 1 / distance
    for i in range(block.shape[1]):
        paths[_COS, i], paths[_SIN, i] = cos_sin(paths[_DISTANCE, i])


@kernel(reorder=True, inline=True)
def _coefficients(
    q: float, cos: float, sin: float
) -> tuple[float, float, float, float, float, float]:
    """Return the real and imaginary parts of a, b and c, given 1/R, cos R and sin R."""
    g_re, g_im = q * cos, -q * sin
    c_re, c_im = q * g_re - g_im, g_re + q * g_im  # c = (j + q) g
    a_re, a_im = g_im - q * c_im, q * c_re - g_re  # a = -j (g - q c)
    b_re, b_im = g_im - 3 * q * c_im, 3 * q * c_re - g_re  # b = -j (g - 3 q c)
    return a_re, a_im, b_re, b_im, c_re, c_im


@kernel(reorder=True)
def add_fields(blocks: Array, points: Array, fields: ComplexArray) -> None:
    """Add to `fields[point]` the E and ηH of the electric currents `blocks[block, row, element]`.

    Each point's terms are added in a fixed order, so its result is the same to the last bit
    whichever other points are computed with it.
    """
    elements = blocks.shape[2]
    paths = np.empty((_PATH_ROWS, elements + _UNUSED_COLUMNS))
    for block_index in range(blocks.shape[0]):
        block = blocks[block_index]
        for point in range(points.shape[0]):
            x, y, z = points[point, 0], points[point, 1], points[point, 2]
            _fill_paths(block, x, y, z, paths)
            ex_re = ex_im = ey_re = ey_im = ez_re = ez_im = 0.0
            hx_re = hx_im = hy_re = hy_im = hz_re = hz_im = 0.0
            for i in range(elements):
                q = paths[_INVERSE_DISTANCE, i]
                ux, uy, uz = (x - block[_X, i]) * q, (y - block[_Y, i]) * q, (z - block[_Z, i]) * q
                a_re, a_im, b_re, b_im, c_re, c_im = _coefficients(
                    q, paths[_COS, i], paths[_SIN, i]
                )
                vx_re, vx_im = block[_VX_RE, i], block[_VX_IM, i]
                vy_re, vy_im = block[_VY_RE, i], block[_VY_IM, i]
                vz_re, vz_im = block[_VZ_RE, i], block[_VZ_IM, i]

                # Eq. (A19): E = a V - radial u, with radial = b (V·u).
                v_dot_u_re = vx_re * ux + vy_re * uy + vz_re * uz
                v_dot_u_im = vx_im * ux + vy_im * uy + vz_im * uz
                radial_re = b_re * v_dot_u_re - b_im * v_dot_u_im
                radial_im = b_re * v_dot_u_im + b_im * v_dot_u_re
                ex_re += a_re * vx_re - a_im * vx_im - radial_re * ux
                ex_im += a_re * vx_im + a_im * vx_re - radial_im * ux
                ey_re += a_re * vy_re - a_im * vy_im - radial_re * uy
                ey_im += a_re * vy_im + a_im * vy_re - radial_im * uy
                ez_re += a_re * vz_re - a_im * vz_im - radial_re * uz
                ez_im += a_re * vz_im + a_im * vz_re - radial_im * uz

                # Eq. (A20): ηH = c V × u, with `cross` each component of V × u in turn.
                cross_re, cross_im = vy_re * uz - vz_re * uy, vy_im * uz - vz_im * uy
                hx_re += c_re * cross_re - c_im * cross_im
                hx_im += c_re * cross_im + c_im * cross_re
                cross_re, cross_im = vz_re * ux - vx_re * uz, vz_im * ux - vx_im * uz
                hy_re += c_re * cross_re - c_im * cross_im
                hy_im += c_re * cross_im + c_im * cross_re
                cross_re, cross_im = vx_re * uy - vy_re * ux, vx_im * uy - vy_im * ux
                hz_re += c_re * cross_re - c_im * cross_im
                hz_im += c_re * cross_im + c_im * cross_re
            fields[point, ELECTRIC, 0] += complex(ex_re, ex_im)
            fields[point, ELECTRIC, 1] += complex(ey_re, ey_im)
            fields[point, ELECTRIC, 2] += complex(ez_re, ez_im)
            fields[point, MAGNETIC, 0] += complex(hx_re, hx_im)
            fields[point, MAGNETIC, 1] += complex(hy_re, hy_im)
            fields[point, MAGNETIC, 2] += complex(hz_re, hz_im)


@kernel(reorder=True)
def add_aperture_fields(
    blocks: Array, points: Array, fields: ComplexArray, admittance: float
) -> None:
    """Add to `fields[point]` the three components E_y, ηH_x and ηH_z of an aperture normal to z.

    `blocks` holds the aperture's magnetic moments M, which are real and have no z component. Its
    electric moments J are `admittance` times M × z, so one pass over the elements serves both.
    """
    elements = blocks.shape[2]
    paths = np.empty((_PATH_ROWS, elements + _UNUSED_COLUMNS))
    for block_index in range(blocks.shape[0]):
        block = blocks[block_index]
        for point in range(points.shape[0]):
            x, y, z = points[point, 0], points[point, 1], points[point, 2]
            _fill_paths(block, x, y, z, paths)
            ey_re = ey_im = hx_re = hx_im = hz_re = hz_im = 0.0
            for i in range(elements):
                q = paths[_INVERSE_DISTANCE, i]
                ux, uy, uz = (x - block[_X, i]) * q, (y - block[_Y, i]) * q, (z - block[_Z, i]) * q
                a_re, a_im, b_re, b_im, c_re, c_im = _coefficients(
                    q, paths[_COS, i], paths[_SIN, i]
                )
                mx, my = block[_VX_RE, i], block[_VY_RE, i]
                jx, jy = admittance * my, -admittance * mx
                j_dot_u, m_dot_u = jx * ux + jy * uy, mx * ux + my * uy

                # Eq. (A21): the y component of E = a J - b (J·u) u - c M × u.
                radial, cross = j_dot_u * uy, mx * uz
                ey_re += a_re * jy - b_re * radial + c_re * cross
                ey_im += a_im * jy - b_im * radial + c_im * cross

                # Eq. (A21): the x and z components of ηH = a M - b (M·u) u + c J × u.
                radial, cross = m_dot_u * ux, jy * uz
                hx_re += a_re * mx - b_re * radial + c_re * cross
                hx_im += a_im * mx - b_im * radial + c_im * cross
                radial, cross = m_dot_u * uz, admittance * m_dot_u
                hz_re += c_re * cross - b_re * radial
                hz_im += c_im * cross - b_im * radial
            fields[point, 0] += complex(ey_re, ey_im)
            fields[point, 1] += complex(hx_re, hx_im)
            fields[point, 2] += complex(hz_re, hz_im)
