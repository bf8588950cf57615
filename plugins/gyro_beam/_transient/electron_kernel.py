"""The compiled electron loop of the march in time: a kick at each node, and a drift between nodes.

An electron carries γ, its transverse momentum P = p⊥ exp(j(k_r c t − ψ)), and for each envelope f
the phase factor u_f of Eq. (T2). Momenta are in units of m_e c. One batch of electrons enters at
each time step and crosses a few nodes in each of the following steps, so the batches in flight
make up one whole pass along the wall. The equations are in docs/theory/start-up.md.

Electrons are stored in blocks, with one row for each quantity and complex numbers split into their
parts. Every loop runs along a row, which lets the compiler vectorise it.
"""

import math
from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, ComplexArray, IntArray, cos_sin, kernel

BLOCK = 64  # electrons; the work rows of a block then stay in the first-level cache
SERIES_TERMS = 3  # of G in Eq. (T3)

# The rows that an electron keeps from node to node, as offsets into a block. _X_AHEAD and
# _PER_PZ_AHEAD are x = |P|² and 1/pz, extrapolated to the middle of the next kick. _FLIGHT is c
# times the duration of the last drift, and _STOPPED is 1 once pz has met its floor.
_P_RE, _P_IM, _GAMMA, _WEIGHT, _X_AHEAD, _PER_PZ, _PER_PZ_AHEAD, _FLIGHT, _STOPPED, STATE_SIZE = (
    range(0, 10 * BLOCK, BLOCK)
)
# The work rows: P at the middle of the kick, P^(s−1), pz dP/dz over b, pz dγ/dz, and W.
_MID_RE, _MID_IM, _POWER_RE, _POWER_IM, _FORCE_RE, _FORCE_IM, _GAIN, _W, _WORK_SIZE = range(
    STATE_SIZE, STATE_SIZE + 9 * BLOCK, BLOCK
)
# The rows of each harmonic s. The sums over its envelopes: Σ a G, Σ a G/k and Σ a (dG/dx)/k. Then
# each electron's current, weight × conj(P^s)/pz.
_E_RE, _E_IM, _A_RE, _A_IM, _DA_RE, _DA_IM, _J_RE, _J_IM, _SUMS_SIZE = range(0, 9 * BLOCK, BLOCK)
# What a block reports of the electrons that leave the wall, each summed with their weights.
LEFT_WEIGHT, LEFT_GAMMA_LOST, LEFT_STOPPED, LEFT_SIZE = range(4)

# pz is kept above this share of the entering momentum, since an electron cannot turn back here.
_PZ_FLOOR = 0.1


class Path(NamedTuple):
    """The nodes, the static field, and the envelopes' coupling at each guiding-centre radius."""

    spacing: float  # h, between nodes
    reference_k: float  # k_r
    cyclotron: Array  # b at each node
    series: Array  # [radius, node, envelope, q]: the coefficient of x^q in G
    carriers: Array  # k_f
    harmonics: IntArray  # s of each envelope
    azimuth_factors: Array  # [block, envelope, 2 BLOCK]: u_f as it enters, but for a common phase


class Batch(NamedTuple):
    """The electrons that enter in one time step."""

    gamma: float
    momenta: ComplexArray  # P of each electron
    weights: Array  # shares of the current that the beam has at its own voltage
    phases: ComplexArray  # the factor of each u_f that all of them share


@kernel(reorder=True)
def _inject(state: Array, u: Array, block: int, batch: Batch, path: Path) -> None:
    for i in range(BLOCK):
        p = batch.momenta[block * BLOCK + i]
        x = p.real**2 + p.imag**2
        state[_P_RE + i], state[_P_IM + i], state[_X_AHEAD + i] = p.real, p.imag, x
        state[_GAMMA + i], state[_WEIGHT + i] = batch.gamma, batch.weights[block * BLOCK + i]
        state[_PER_PZ + i] = state[_PER_PZ_AHEAD + i] = 1 / math.sqrt(batch.gamma**2 - 1 - x)
        state[_FLIGHT + i] = state[_STOPPED + i] = 0.0
    factors = path.azimuth_factors
    for f in range(u.shape[0]):
        cos, sin = batch.phases[f].real, batch.phases[f].imag
        for i in range(BLOCK):
            re, im = factors[block, f, i], factors[block, f, BLOCK + i]
            u[f, i], u[f, BLOCK + i] = re * cos - im * sin, re * sin + im * cos


@kernel(reorder=True, inline=True)
def _sum_envelopes(
    work: Array, u: Array, sums: Array, path: Path, series: Array, field: ComplexArray, node: int
) -> None:
    """Finish the drift of each u_f, Eq. (T7), and sum the envelopes that each electron sees."""
    for s in range(sums.shape[0]):
        for i in range(_J_RE):
            sums[s, i] = 0.0
    for f in range(u.shape[0]):
        s = path.harmonics[f] - 1
        detuning = path.carriers[f] - path.harmonics[f] * path.reference_k
        g0, g1, g2 = series[node, f, 0], series[node, f, 1], series[node, f, 2]
        v_re, v_im = field[node, f, 0].real, field[node, f, 0].imag
        over_k_re, over_k_im = field[node, f, 1].real, field[node, f, 1].imag
        for i in range(BLOCK):
            cos, sin = cos_sin(detuning * work[_FLIGHT + i])
            u_re = u[f, i] * cos - u[f, BLOCK + i] * sin
            u_im = u[f, i] * sin + u[f, BLOCK + i] * cos
            u[f, i], u[f, BLOCK + i] = u_re, u_im
            e_re, e_im = v_re * u_re - v_im * u_im, v_re * u_im + v_im * u_re
            a_re, a_im = over_k_re * u_re - over_k_im * u_im, over_k_re * u_im + over_k_im * u_re
            x = work[_X_AHEAD + i]
            g, dg_dx = g0 + x * (g1 + x * g2), g1 + 2 * g2 * x  # Eq. (T3)
            sums[s, _E_RE + i] += g * e_re
            sums[s, _E_IM + i] += g * e_im
            sums[s, _A_RE + i] += g * a_re
            sums[s, _A_IM + i] += g * a_im
            sums[s, _DA_RE + i] += dg_dx * a_re
            sums[s, _DA_IM + i] += dg_dx * a_im


@kernel(reorder=True, inline=True)
def _half_kick(work: Array, sums: Array, half_impulse: float) -> None:
    """Evaluate the force of Eq. (T5) at the rows _MID, and put P plus half its kick there.

    `half_impulse` is b times half the kick's length.
    """
    for i in range(BLOCK):
        work[_POWER_RE + i], work[_POWER_IM + i] = 1.0, 0.0
        work[_FORCE_RE + i] = work[_FORCE_IM + i] = 0.0
    for s in range(sums.shape[0]):
        for i in range(BLOCK):
            p = complex(work[_MID_RE + i], work[_MID_IM + i])
            lower_power = complex(work[_POWER_RE + i], work[_POWER_IM + i])
            power = lower_power * p
            linear = complex(sums[s, _A_RE + i], sums[s, _A_IM + i]) * lower_power
            from_slope = 2 * (sums[s, _DA_RE + i] * power.real - sums[s, _DA_IM + i] * power.imag)
            # −j [s conj(linear) + from_slope P], Eq. (T5)
            work[_FORCE_RE + i] += from_slope * p.imag - (s + 1) * linear.imag
            work[_FORCE_IM + i] -= from_slope * p.real + (s + 1) * linear.real
            work[_POWER_RE + i], work[_POWER_IM + i] = power.real, power.imag
    for i in range(BLOCK):
        scale = half_impulse * work[_PER_PZ_AHEAD + i]
        work[_MID_RE + i] = work[_P_RE + i] + scale * work[_FORCE_RE + i]
        work[_MID_IM + i] = work[_P_IM + i] + scale * work[_FORCE_IM + i]


@kernel(reorder=True, inline=True)
def _exchange_energy(work: Array, sums: Array) -> None:
    """Find pz dγ/dz, W and each electron's current, all from the mean P of the kick.

    With the same P and 1/pz in the first and the last, the field gains just what the beam loses.
    """
    for i in range(BLOCK):
        work[_POWER_RE + i], work[_POWER_IM + i] = 1.0, 0.0
        work[_GAIN + i] = work[_W + i] = 0.0
    for s in range(sums.shape[0]):
        for i in range(BLOCK):
            power = complex(work[_POWER_RE + i], work[_POWER_IM + i])
            power *= complex(work[_MID_RE + i], work[_MID_IM + i])
            re, im = power.real, power.imag
            work[_GAIN + i] -= sums[s, _E_RE + i] * im + sums[s, _E_IM + i] * re  # Eq. (T4)
            work[_W + i] += sums[s, _A_RE + i] * re - sums[s, _A_IM + i] * im  # Eq. (T6)
            density = work[_WEIGHT + i] * work[_PER_PZ_AHEAD + i]
            sums[s, _J_RE + i], sums[s, _J_IM + i] = density * re, -density * im
            work[_POWER_RE + i], work[_POWER_IM + i] = re, im


@kernel(reorder=True, inline=True)
def _project_current(
    work: Array, u: Array, sums: Array, path: Path, series: Array, currents: ComplexArray, node: int
) -> None:
    """Store ⟨G conj(u P^s)/pz⟩ of Eq. (T8) for each envelope."""
    for f in range(u.shape[0]):
        s = path.harmonics[f] - 1
        g0, g1, g2 = series[node, f, 0], series[node, f, 1], series[node, f, 2]
        total_re = total_im = 0.0
        for i in range(BLOCK):
            x, j_re, j_im = work[_X_AHEAD + i], sums[s, _J_RE + i], sums[s, _J_IM + i]
            g = g0 + x * (g1 + x * g2)
            total_re += g * (j_re * u[f, i] + j_im * u[f, BLOCK + i])
            total_im += g * (j_im * u[f, i] - j_re * u[f, BLOCK + i])
        currents[node, f] = complex(total_re, total_im)


@kernel(reorder=True, inline=True)
def _finish_kick(work: Array, length: float, compression: float, least_pz: float) -> None:
    """Complete γ and P, find pz at the node, and extrapolate x and 1/pz to the next one.

    `compression` is the static field at the next node over that at this one.
    """
    for i in range(BLOCK):
        old_re, old_im, old_gamma = work[_P_RE + i], work[_P_IM + i], work[_GAMMA + i]
        p_re, p_im = 2 * work[_MID_RE + i] - old_re, 2 * work[_MID_IM + i] - old_im
        gamma = old_gamma + length * work[_PER_PZ_AHEAD + i] * work[_GAIN + i]
        old_x, x = old_re**2 + old_im**2, p_re**2 + p_im**2
        pz_squared = (gamma**2 + old_gamma**2 - x - old_x) / 2 - 1 - 2 * work[_W + i]  # Eq. (T6)
        is_stopped = pz_squared < least_pz**2
        per_pz = 1 / math.sqrt(least_pz**2 if is_stopped else pz_squared)
        work[_STOPPED + i] = 1.0 if is_stopped else work[_STOPPED + i]
        ahead = 2 * per_pz - work[_PER_PZ + i]
        ahead = ahead if ahead > per_pz / 2 else per_pz / 2
        work[_PER_PZ_AHEAD + i] = ahead if ahead < 1 / least_pz else 1 / least_pz
        work[_PER_PZ + i], work[_X_AHEAD + i] = per_pz, compression * (1.5 * x - 0.5 * old_x)
        work[_P_RE + i], work[_P_IM + i], work[_GAMMA + i] = p_re, p_im, gamma


@kernel(reorder=True, inline=True)
def _drift(work: Array, path: Path, cyclotron: float, compression: float) -> None:
    """Carry P to the next node, Eq. (T7). `cyclotron` is the mean b on the way."""
    growth = math.sqrt(compression)
    for i in range(BLOCK):
        h_over_pz = path.spacing * (work[_PER_PZ + i] + work[_PER_PZ_AHEAD + i]) / 2
        work[_FLIGHT + i] = work[_GAMMA + i] * h_over_pz
        cos, sin = cos_sin(path.reference_k * work[_FLIGHT + i] - cyclotron * h_over_pz)
        p_re, p_im = growth * work[_P_RE + i], growth * work[_P_IM + i]
        work[_P_RE + i], work[_P_IM + i] = p_re * cos - p_im * sin, p_re * sin + p_im * cos


@kernel(reorder=True)
def _cross_nodes(
    work: Array,
    u: Array,
    sums: Array,
    path: Path,
    series: Array,
    field: ComplexArray,
    currents: ComplexArray,
    nodes: tuple[int, int],
    least_pz: float,
) -> None:
    """Take one block of one batch across the nodes from `nodes[0]` up to `nodes[1]`."""
    last = path.cyclotron.size - 1
    for node in range(nodes[0], nodes[1]):
        length = path.spacing if 0 < node < last else path.spacing / 2
        b, next_b = path.cyclotron[node], path.cyclotron[min(node + 1, last)]
        _sum_envelopes(work, u, sums, path, series, field, node)
        for i in range(BLOCK):
            work[_MID_RE + i], work[_MID_IM + i] = work[_P_RE + i], work[_P_IM + i]
        # The midpoint rule. After the second pass _MID is the mean of P before and after the kick.
        for _ in range(2):
            _half_kick(work, sums, b * length / 2)
        _exchange_energy(work, sums)
        _project_current(work, u, sums, path, series, currents, node)
        _finish_kick(work, length, next_b / b, least_pz)
        _drift(work, path, (b + next_b) / 2, next_b / b)


@kernel()
def advance_blocks(
    first_block: int,
    stop_block: int,
    step: int,
    batch: Batch,
    path: Path,
    field: ComplexArray,
    states: Array,
    phase_factors: Array,
    flights: Array,
    currents: ComplexArray,
    left: Array,
) -> None:
    """Inject a batch, and move every batch in flight by one time step, for a range of blocks.

    `field[node, envelope]` holds V/U0 and the vector potential V/(k U0). `states[block, slot]` and
    `phase_factors[block, slot]` hold the batch that entered at a step equal to `slot`, modulo their
    number. `flights[slot]` is that batch's nominal nodes per step, its entering γ and the index of
    its guiding centres' radius. `currents[block]` is overwritten at the nodes that a batch crosses,
    and `left[block]` is set for the electrons that leave the wall.
    """
    slots, node_count = flights.shape[0], path.cyclotron.size
    work = np.empty(_WORK_SIZE)
    sums = np.empty((path.harmonics.max(), _SUMS_SIZE))
    for block in range(first_block, stop_block):
        _inject(states[block, step % slots], phase_factors[block, step % slots], block, batch, path)
        left[block] = 0.0
        for age in range(min(step, slots - 1), -1, -1):
            slot = (step - age) % slots
            nodes_per_step, entering_gamma = flights[slot, 0], flights[slot, 1]
            # A node is crossed in the step nearest to the batch's nominal time of arrival there.
            first = max(math.ceil((age - 0.5) * nodes_per_step), 0)
            stop = min(math.ceil((age + 0.5) * nodes_per_step), node_count)
            if first >= stop:
                continue
            for i in range(STATE_SIZE):
                work[i] = states[block, slot, i]
            least_pz = _PZ_FLOOR * math.sqrt(entering_gamma**2 - 1)
            u, series = phase_factors[block, slot], path.series[int(flights[slot, 2])]
            nodes = (first, stop)
            _cross_nodes(work, u, sums, path, series, field, currents[block], nodes, least_pz)
            for i in range(STATE_SIZE):
                states[block, slot, i] = work[i]
            for i in range(BLOCK if stop == node_count else 0):
                weight = work[_WEIGHT + i]
                left[block, LEFT_WEIGHT] += weight
                left[block, LEFT_GAMMA_LOST] += weight * (entering_gamma - work[_GAMMA + i])
                left[block, LEFT_STOPPED] += weight * work[_STOPPED + i]
