"""The relativistic orbit of an electron in the (z, r) plane, and the sources that it leaves.

The independent variable is τ, with dτ = c dt/γ, and momenta are in units of m_e c. Energy gives γ
and canonical angular momentum gives pθ, Eq. (E8), so only z, r, pz and pr are integrated. The
four `potentials` at each node are Φ/U0, and c/U0 times the beam's own Az, Ar and Aθ.
"""

import math
from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, IntArray, kernel
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA as KAPPA
from gyro_gun._fields import Elements, FluxTable, locate, reduced_flux, shape_functions

# How a ray ends: on the exit plane, on any other part of the outline, turned back, or not at all.
ARRIVED, STRUCK, MIRRORED, UNFINISHED = range(4)
# The columns of a ray's history, which has one row for each step.
Z, R, PZ, PR, P_THETA, GAMMA, MOMENT, PHASE = range(8)

MAX_STEPS = 2**20  # over a hundred times what the examples need
_AVERAGED_PHASE = 4 * 2 * math.pi  # p⊥²/B is averaged over the last four turns
# Near the axis the centrifugal force changes quickly, so a step moves across by at most this
# share of r.
_STEP_PER_RADIUS = 0.1
_BISECTIONS = 30  # these find where a step leaves the vacuum to 1e-9 of its length


class Stepping(NamedTuple):
    """How finely rays are followed, and how far."""

    per_turn: float  # the least number of steps in one gyration
    per_triangle: float  # and across one triangle
    exit_plane: float  # the z at which a ray has arrived
    stop_if_mirrored: bool


@kernel(inline=True)
def _interpolate(
    elements: Elements, potentials: Array, triangle: int, l1: float, l2: float
) -> tuple[float, float, float, float, float, float, float]:
    """Return Φ/U0 and Aθ, each with its ∂/∂z and ∂/∂r, and bθ = ∂Ar/∂z − ∂Az/∂r."""
    shapes, by_l1, by_l2 = shape_functions(l1, l2)
    l1_z, l1_r = elements.gradients[triangle, 0], elements.gradients[triangle, 1]
    l2_z, l2_r = elements.gradients[triangle, 2], elements.gradients[triangle, 3]
    phi = phi_z = phi_r = a = a_z = a_r = b_theta = 0.0
    for k in range(6):
        node = np.uint64(elements.nodes[triangle, k])
        by_z, by_r = by_l1[k] * l1_z + by_l2[k] * l2_z, by_l1[k] * l1_r + by_l2[k] * l2_r
        phi += potentials[node, 0] * shapes[k]
        phi_z += potentials[node, 0] * by_z
        phi_r += potentials[node, 0] * by_r
        b_theta += potentials[node, 2] * by_z - potentials[node, 1] * by_r
        a += potentials[node, 3] * shapes[k]
        a_z += potentials[node, 3] * by_z
        a_r += potentials[node, 3] * by_r
    return phi, phi_z, phi_r, a, a_z, a_r, b_theta


@kernel()
def _leaving_point(
    elements: Elements, triangle: int, z: float, r: float, z_out: float, r_out: float
) -> tuple[float, float]:
    """Return where the line from a point in the vacuum to one outside it meets the outline."""
    for _ in range(_BISECTIONS):
        z_middle, r_middle = (z + z_out) / 2, (r + r_out) / 2
        if elements.nodes[locate(elements, triangle, z_middle, r_middle)[0], 0] < 0:
            z_out, r_out = z_middle, r_middle
        else:
            z, r = z_middle, r_middle
    return z_out, r_out


@kernel(reorder=True)
def _follow(
    elements: Elements,
    table: FluxTable,
    potentials: Array,
    stepping: Stepping,
    start: Array,
    triangle: int,
    current: float,
    sources: Array,
    history: Array,
) -> tuple[int, int, float, float]:
    """Integrate Eq. (E9) by Eq. (E12); return the ray's fate, its steps, and its last z and r.

    It adds `current` times Eq. (E11) to `sources`. `history` is a ring, of a power of 2 rows.
    """
    z, r, pz, pr, p_theta = start[0], start[1], start[2], start[3], start[4]
    birth_gamma = angular_momentum = phase = dtau = 0.0
    for step in range(MAX_STEPS):
        z_stage, r_stage, pz_stage, pr_stage = z, r, pz, pr
        fz_first = fr_first = fz_middle = fr_middle = 0.0
        for stage in range(3):
            triangle, l1, l2 = locate(elements, triangle, z_stage, r_stage)
            if elements.nodes[triangle, 0] < 0:
                z, r = _leaving_point(elements, triangle, z, r, z_stage, r_stage)
                return ARRIVED if z >= stepping.exit_plane - 1e-9 else STRUCK, step, z, r
            phi, phi_z, phi_r, a, a_z, a_r, b_theta = _interpolate(
                elements, potentials, triangle, l1, l2
            )
            g, g_z, g_r = reduced_flux(table, z_stage, r_stage)
            if step == 0 and stage == 0:
                birth_gamma = math.sqrt(1 + pz * pz + pr * pr + p_theta * p_theta) - phi
                angular_momentum = r * (p_theta - a - KAPPA * g * r)
            gamma, per_radius = birth_gamma + phi, 1 / r_stage
            p_theta = KAPPA * g * r_stage + angular_momentum * per_radius + a
            p_theta_z = KAPPA * g_z * r_stage + a_z
            p_theta_r = KAPPA * (g + g_r * r_stage) - angular_momentum * per_radius**2 + a_r
            fz = gamma * phi_z - p_theta * p_theta_z - pr_stage * b_theta
            fr = gamma * phi_r - p_theta * p_theta_r + pz_stage * b_theta

            if stage == 0:
                bz, br = 2 * g + r * g_r, -r * g_z
                field = math.sqrt(bz * bz + br * br)
                p_along, p_squared = (pz * bz + pr * br) / field, pz * pz + pr * pr
                row = step & (len(history) - 1)
                history[row, Z], history[row, R] = z, r
                history[row, PZ], history[row, PR] = pz, pr
                history[row, P_THETA], history[row, GAMMA] = p_theta, gamma
                history[row, MOMENT] = (p_squared + p_theta**2 - p_along**2) / field
                history[row, PHASE] = phase
                # In its first turn an electron has hardly begun to move along the field.
                if stepping.stop_if_mirrored and p_along < 0 and phase > 2 * math.pi:
                    return MIRRORED, step, z, r
                reach = elements.sizes[triangle] / stepping.per_triangle
                # The second term is the mean speed over that distance from rest, squared.
                speed = math.sqrt(max(p_squared, reach * (abs(fz) + abs(fr)) / 2))
                dtau = 1 / max(
                    speed / reach,
                    KAPPA * field * stepping.per_turn / (2 * math.pi),
                    (abs(pr) + abs(p_theta)) * per_radius / _STEP_PER_RADIUS,
                )
                phase += KAPPA * field * dtau

            if current:
                weight = current * dtau * (4 / 6 if stage == 1 else 1 / 6)  # Simpson's rule
                shapes = shape_functions(l1, l2)[0]
                for k in range(6):
                    node, share = np.uint64(elements.nodes[triangle, k]), weight * shapes[k]
                    sources[node, 0] += share * gamma
                    sources[node, 1] += share * pz_stage
                    sources[node, 2] += share * pr_stage
                    sources[node, 3] += share * p_theta

            if stage == 0:
                fz_first, fr_first = fz, fr
                z_stage = z + dtau / 2 * (pz + dtau / 4 * fz)
                r_stage = r + dtau / 2 * (pr + dtau / 4 * fr)
                pz_stage, pr_stage = pz + dtau / 2 * fz, pr + dtau / 2 * fr
            elif stage == 1:
                fz_middle, fr_middle = fz, fr
                z_stage, r_stage = z + dtau * (pz + dtau / 2 * fz), r + dtau * (pr + dtau / 2 * fr)
                pz_stage, pr_stage = pz + dtau * fz, pr + dtau * fr
            else:
                z += dtau * (pz + dtau / 6 * (fz_first + 2 * fz_middle))
                r += dtau * (pr + dtau / 6 * (fr_first + 2 * fr_middle))
                pz += dtau / 6 * (fz_first + 4 * fz_middle + fz)
                pr += dtau / 6 * (fr_first + 4 * fr_middle + fr)
    return UNFINISHED, MAX_STEPS, z, r


@kernel()
def _mean_moment(history: Array, steps: int) -> float:
    """Return p⊥²/B averaged over the last turns with a sin² window, Eq. (E13)."""
    mask = len(history) - 1
    last_phase = history[(steps - 1) & mask, PHASE]
    span = min(_AVERAGED_PHASE, last_phase - history[max(steps - mask, 0) & mask, PHASE])
    total = weights = 0.0
    for step in range(steps - 2, max(steps - mask, 0), -1):
        age = last_phase - history[step & mask, PHASE]
        if age >= span:
            break
        width = history[(step + 1) & mask, PHASE] - history[(step - 1) & mask, PHASE]
        weight = width * math.sin(math.pi * age / span) ** 2
        total += weight * history[step & mask, MOMENT]
        weights += weight
    return total / weights if weights else history[0, MOMENT]


@kernel()
def follow_rays(
    elements: Elements,
    table: FluxTable,
    potentials: Array,
    stepping: Stepping,
    starts: Array,
    currents: Array,
    sources: Array,
    history: Array,
    fates: IntArray,
    ends: Array,
    moments: Array,
) -> np.int64:
    """Follow each ray in turn, and fill the last three arrays. Return the last ray's steps."""
    triangle, steps = np.int64(0), np.int64(0)
    for ray in range(len(starts)):
        start = starts[ray]
        triangle = locate(elements, triangle, start[0], start[1])[0]
        fates[ray], steps, ends[ray, 0], ends[ray, 1] = _follow(
            elements, table, potentials, stepping, start, triangle, currents[ray], sources, history
        )
        if fates[ray] == ARRIVED:
            moments[ray] = _mean_moment(history, steps)
    return steps
