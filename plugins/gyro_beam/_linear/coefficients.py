"""The tables that the small-signal kernel reads: mode families, nodes, and unperturbed orbits.

The equations and the symbols are those of docs/theory/small-signal.md. Units are SI, with momenta
in m_e c.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyro.numerics import Array, kernel
from gyro_beam._linear.coaxial_table import between_points
from gyro_beam._orbits import guiding_centre_factor, larmor_factor
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE

# An array of one of the three types below.
Records = NDArray[np.void]

# A mode family, and how it is searched.
FAMILY = np.dtype(
    [
        ("m", np.int64),
        ("n", np.int64),
        ("harmonic", np.int64),
        ("order", np.int64),  # m ∓ s
        ("place", np.int64),  # its index before the families were sorted for the search
        ("row", np.int64),  # that of J_{m∓s} in the table of Bessel functions
        ("coaxial_row", np.int64),  # that of its mode in the table of COAXIAL
        ("root", float),  # χ, in a hollow guide
        ("lowest_cutoff", float),  # the extremes of κ along the wall
        ("highest_cutoff", float),
        ("normalisation", float),  # 1/[√(π (χ² − m²)) J_m(χ)]
        ("series_weight", float),  # w², the mode's factor in L_P
        ("shunt_weight", float),  # u², the mode's factor in L_B
        ("k_low", float),
        ("k_high", float),
        ("cells", np.int64),
        ("classes", np.int64),
        ("whole_band", np.bool_),  # whether it is searched as a wave of high gain
        ("high_gain_current", float),  # if so, the current from which its gain is high
    ],
    align=True,
)
# The wall and the beam at a node. The last three are means over the cell before it, from WallGrid.
NODE = np.dtype(
    [
        ("z", float),
        ("radius", float),
        ("centre_radius", float),  # R
        ("b", float),
        ("inverse_radius_squared", float),
        ("series_loss", complex),
        ("shunt_loss", complex),
    ]
)
# What one velocity class needs at one node, whatever k is. Δz is the length that the node stands
# for, and w is the class's share of the current.
COEFFICIENTS = np.dtype(
    [
        ("transit_per_k", float),  # ∫ γ/pz dz from the node before
        ("cyclotron_phase", float),  # ∫ s b/pz dz from the node before
        ("energy_per_volt", float),  # Δz p⊥ t/(U0 pz)
        ("gamma_over_b", float),
        ("pz_over_b", float),
        ("dz_over_pz", float),
        ("phase_by_radial_force", float),  # Δz s r/(U0 p⊥ pz)
        ("phase_by_axial_field", float),  # Δz s k h/(U0 pz)
        ("source_per_phase", float),  # Δz η0 w p⊥ t/pz
        ("source_per_moment", float),  # Δz η0 w (b/p⊥) (d(p⊥ t)/dp⊥)/pz
        ("b", float),
        ("pz", float),
        ("inverse_pz_squared", float),
    ]
)
# The spacing of the table of J. Chosen so that cubic interpolation is good to 1e-6.
_BESSEL_STEP = 1 / 8
# Its rows have a multiple of this many points, so that similar designs share them.
_BESSEL_POINTS = 64
# Y is clipped to this, which it reaches only where its weight is nil.
_LARGEST_Y = 1e100


def bessel_table(orders: range, highest_argument: float, *, with_y: bool = False) -> Array:
    """Return J at evenly spaced arguments, in a row for each order; and then Y, if asked for."""
    points = _BESSEL_POINTS * math.ceil((highest_argument / _BESSEL_STEP + 3) / _BESSEL_POINTS)
    kinds = (_j_row, _y_row) if with_y else (_j_row,)
    return np.array([row(order, points) for row in kinds for order in orders])


@functools.lru_cache(maxsize=1024)
def _j_row(order: int, points: int) -> Array:
    return guiding_centre_factor(order, _BESSEL_STEP * np.arange(points))


@functools.lru_cache(maxsize=1024)
def _y_row(order: int, points: int) -> Array:
    from scipy import special

    row = np.nan_to_num(special.yn(order, _BESSEL_STEP * np.arange(points)), nan=-_LARGEST_Y)
    return np.asarray(np.clip(row, -_LARGEST_Y, _LARGEST_Y))


@kernel(inline=True)
def _interpolate_bessel(table: Array, row: int, x: float) -> float:
    """Return J or Y at x by cubic Hermite interpolation. The rows on either side give its slope."""
    left = min(int(x / _BESSEL_STEP), table.shape[1] - 2)
    t = x / _BESSEL_STEP - left
    rise = table[row, left + 1] - table[row, left]
    # 2 J'_n = J_{n−1} − J_{n+1}
    before = _BESSEL_STEP / 2 * (table[row - 1, left] - table[row + 1, left]) - rise
    after = _BESSEL_STEP / 2 * (table[row - 1, left + 1] - table[row + 1, left + 1]) - rise
    return table[row, left] + t * (rise + (1 - t) * ((1 - t) * before - t * after))


@kernel(inline=True)
def _mode_at(family: Any, coaxial: Records, share_of_wall: float) -> tuple[float, float, float]:
    """Return χ, and the weights of J and of Y in the mode's field."""
    if not len(coaxial):
        return family.root, family.normalisation, 0.0
    point, t = between_points(len(coaxial), share_of_wall)
    before, after = coaxial[point], coaxial[point + 1]
    return (
        before.root + t * (after.root - before.root),
        before.j_weight + t * (after.j_weight - before.j_weight),
        before.y_weight + t * (after.y_weight - before.y_weight),
    )


@kernel(reorder=True)
def electron_coefficients(
    nodes: Records, family: Any, coaxial: Records, bessels: Array, classes: Array, gamma: float
) -> Records:
    """Return the COEFFICIENTS of the unperturbed orbits, as (nodes, classes).

    `classes` has a row for each: its p⊥/p at the first node, its share of the current, and the
    radius of its ring over the beam's. The field must reflect no class. `coaxial` is the mode's
    table, which is empty for a hollow wall.
    """
    s, momentum = family.harmonic, math.sqrt(gamma * gamma - 1)
    cell_length = nodes[1].z - nodes[0].z
    table = np.empty((len(nodes), len(classes)), COEFFICIENTS)
    previous_half_cells, previous_b = np.zeros(len(classes)), 0.0
    for node in range(len(nodes)):
        root, j_weight, y_weight = _mode_at(family, coaxial, node / (len(nodes) - 1))
        b, cutoff = nodes[node].b, root / nodes[node].radius
        ring, c = -1.0, 0.0
        p_perp_per_share = momentum * math.sqrt(b / nodes[0].b)  # Eq. (S2)
        dz = cell_length if 0 < node < len(nodes) - 1 else cell_length / 2
        for each in range(len(classes)):
            if classes[each, 2] != ring:
                ring = classes[each, 2]
                argument = cutoff * nodes[node].centre_radius * ring
                at_beam = j_weight * _interpolate_bessel(bessels, family.row, argument)
                if y_weight:
                    y_row = family.row + len(bessels) // 2
                    at_beam += y_weight * _interpolate_bessel(bessels, y_row, argument)
                c = cutoff * at_beam  # Eq. (S6), or Eq. (X9)
            p_perp, weight = classes[each, 0] * p_perp_per_share, classes[each, 1]
            pz = math.sqrt(gamma * gamma - 1 - p_perp * p_perp)

            # The mode on the orbit, Eq. (S6). The derivative follows from Bessel's equation.
            xi = cutoff * p_perp / b
            bessel, bessel_slope = larmor_factor(s, xi)
            r, t = c * s * bessel / xi, c * bessel_slope
            d_p_perp_t = c * bessel * (s * s / xi - xi)  # d(p⊥ t)/dp⊥

            dz_over_pz = dz / pz
            half_cell = cell_length / (2 * pz)  # the trapezoid rule's weight in ∫ dz/pz
            force_scale = dz_over_pz / ELECTRON_REST_VOLTAGE
            source_scale = VACUUM_IMPEDANCE * weight * dz_over_pz

            orbit, previous_half_cell = table[node, each], previous_half_cells[each]
            orbit.transit_per_k = gamma * (half_cell + previous_half_cell)
            orbit.cyclotron_phase = s * (b * half_cell + previous_b * previous_half_cell)
            orbit.energy_per_volt = force_scale * p_perp * t
            orbit.gamma_over_b = gamma / b
            orbit.pz_over_b = pz / b
            orbit.dz_over_pz = dz_over_pz
            orbit.phase_by_radial_force = force_scale * s * r / p_perp
            orbit.phase_by_axial_field = force_scale * s * c * cutoff * bessel
            orbit.source_per_phase = source_scale * p_perp * t
            orbit.source_per_moment = source_scale * d_p_perp_t * b / p_perp
            orbit.b = b
            orbit.pz = pz
            orbit.inverse_pz_squared = 1 / (pz * pz)
            previous_half_cells[each] = half_cell
        previous_b = b
    return table


@kernel()
def gain_integrals(
    nodes: Records,
    families: Records,
    coaxial: Records,
    bessels: Array,
    classes: Array,
    gamma: float,
    reach: float,
) -> Array:
    """Return ∫ C dz of Eq. (S31) for each family, at I_b/β = 1 A m and for one class of electrons.

    The wall counts only where the cutoff is under `reach` times the harmonic.
    """
    integrals, cell_length = np.zeros(len(families)), nodes[1].z - nodes[0].z
    for index in range(len(families)):
        family = families[index]
        own = coaxial[family.coaxial_row]
        orbits = electron_coefficients(nodes, family, own, bessels, classes, gamma)
        for node in range(len(nodes)):
            root, _, _ = _mode_at(family, own, node / (len(nodes) - 1))
            cutoff, coupling = root / nodes[node].radius, 0.0
            if cutoff < reach * family.harmonic:
                for orbit in orbits[node]:  # the rings of a thick beam
                    coupling += orbit.source_per_phase * orbit.energy_per_volt / orbit.pz
                integrals[index] += (cutoff**2 * coupling * cell_length / 2) ** (1 / 3)
    return integrals
