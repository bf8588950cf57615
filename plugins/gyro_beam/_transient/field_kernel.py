"""The compiled time step of the envelopes' field equation, and the powers that follow from it.

Each envelope V(z, t), in volts at the nodes, obeys Y V − (j/c) (dY/dk) ∂V/∂t = S, where Y is the
tridiagonal admittance matrix of the cold guide. The time derivative is that of the second-order
backward differentiation formula (BDF2). The equations are in docs/theory/start-up.md.
"""

from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, ComplexArray, IntArray, kernel
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, SPEED_OF_LIGHT, VACUUM_IMPEDANCE

INPUT, OUTPUT = 0, 1
# The rows of a step's record, each with one value per envelope. The first four are powers, in W.
# TURN is Σ V conj(V_old) over Σ |V|², times the stored energy: its angle gives the frequency.
OUTPUT_POWER, LEAK_POWER, OHMIC_POWER, WORK, ENERGY, TURN_RE, TURN_IM, RECORD_ROWS = range(8)


class FieldEquations(NamedTuple):
    """The matrices of Eq. (T10), each as [node, envelope], and the ends as [end, envelope].

    An off-diagonal entry at a node joins it to the next. An end through which a wave leaves is not
    in Y: it draws the current of Eq. (T11).
    """

    time_step: float
    per_k: Array  # 1/k_f of each envelope
    source_scale: ComplexArray  # at each node: 2j η0 I_b times the kick's length
    diagonal: ComplexArray  # of Y
    off_diagonal: ComplexArray
    diagonal_dk: ComplexArray  # of dY/dk
    off_diagonal_dk: ComplexArray
    # The LU factors of the whole system: the inverse pivots, and the off-diagonal times those.
    inverse_pivots: ComplexArray
    multipliers: ComplexArray
    end_admittance: Array  # β/k
    # The end's correction q is `end_gain` (3U − 4U_old + U_older) + `end_memory` (4q − q_old).
    end_gain: ComplexArray
    end_memory: Array
    # The load returns V⁻ = `echo_now` V + Σ_i `echo_weights[i]` V⁺(`echo_lags[i]` steps ago).
    echo_now: ComplexArray
    echo_weights: ComplexArray
    echo_lags: IntArray


class FieldState(NamedTuple):
    """The last two time steps of each quantity, the newest first."""

    voltages: ComplexArray  # [age, node, envelope]
    last_source: ComplexArray  # S as the electrons left it, a step ago
    end_waves: ComplexArray  # U = V − 2V⁻, as [age, end, envelope]
    end_corrections: ComplexArray  # q
    outgoing: ComplexArray  # V⁺ at the output, as [step modulo the length, envelope]
    # V/U0 and V/(k U0), extrapolated to the next batch's arrival, as [node, envelope, 2]
    seen_by_electrons: ComplexArray


@kernel()
def step_field(
    equations: FieldEquations,
    state: FieldState,
    currents: ComplexArray,
    step: int,
    nodes_per_step: float,
    record: Array,
) -> None:
    """Advance every envelope by one time step, Eq. (T10), and fill `record`.

    `currents[block]` is what each block of electrons adds to the average in Eq. (T8).
    `nodes_per_step` is the batches' nominal speed.
    """
    newest, older = state.voltages[0], state.voltages[1]
    nodes, envelopes = newest.shape
    source = np.zeros((nodes, envelopes), np.complex128)
    for block in range(currents.shape[0]):  # in a fixed order, whichever threads filled them
        for n in range(nodes):
            for f in range(envelopes):
                source[n, f] += equations.source_scale[n] * currents[block, n, f]
    # A batch reaches a node up to half a step before or after the step that takes it there. So S is
    # moved to the step's own time, and the field that the next batch sees to that of its arrival.
    arrival = np.arange(nodes) / nodes_per_step
    late = arrival - np.floor(arrival + 0.5)
    for n in range(nodes):
        for f in range(envelopes):
            change = source[n, f] - state.last_source[n, f]
            state.last_source[n, f] = source[n, f]
            source[n, f] -= late[n] * change

    # The right-hand side: S, and the part of −(j/c) (dY/dk) ∂V/∂t that the earlier steps give.
    per_step = -0.5j / (SPEED_OF_LIGHT * equations.time_step)
    v = source.copy()
    for n in range(nodes):
        for f in range(envelopes):
            past = per_step * (4 * newest[n, f] - older[n, f])
            v[n, f] += equations.diagonal_dk[n, f] * past
            if n > 0:
                v[n - 1, f] += equations.off_diagonal_dk[n - 1, f] * past
            if n < nodes - 1:
                v[n + 1, f] += equations.off_diagonal_dk[n, f] * past
    past_echo, past_correction = _earlier_steps_at_ends(equations, state, step)
    for f in range(envelopes):
        at_output = equations.end_admittance[OUTPUT, f] + 3 * equations.end_gain[OUTPUT, f]
        v[0, f] -= past_correction[INPUT, f]
        v[nodes - 1, f] += 2 * at_output * past_echo[f] - past_correction[OUTPUT, f]

    # The Thomas algorithm.
    for n in range(1, nodes):
        for f in range(envelopes):
            v[n, f] -= equations.multipliers[n - 1, f] * v[n - 1, f]
    for n in range(nodes - 1, -1, -1):
        for f in range(envelopes):
            v[n, f] *= equations.inverse_pivots[n, f]
            if n < nodes - 1:
                v[n, f] -= equations.multipliers[n, f] * v[n + 1, f]

    _record_inside(equations, v, newest, source, record)
    _close_ends(equations, state, v, past_echo, past_correction, step, record)
    for n in range(nodes):
        for f in range(envelopes):
            change, per_k = v[n, f] - newest[n, f], equations.per_k[f]
            ahead = v[n, f] + (1 + late[n]) * change
            over_k = per_k * (ahead - 2 * per_step * per_k * change)  # Eq. (T19)
            state.seen_by_electrons[n, f, 0] = ahead * (1 / ELECTRON_REST_VOLTAGE)
            state.seen_by_electrons[n, f, 1] = over_k * (1 / ELECTRON_REST_VOLTAGE)
            older[n, f], newest[n, f] = newest[n, f], v[n, f]


@kernel()
def _earlier_steps_at_ends(
    equations: FieldEquations, state: FieldState, step: int
) -> tuple[ComplexArray, ComplexArray]:
    """Return the parts of the returning wave V⁻, Eq. (T12), and of q that earlier steps give."""
    length, envelopes = state.outgoing.shape
    echo = np.zeros(envelopes, np.complex128)
    correction = np.empty((2, envelopes), np.complex128)
    waves, corrections = state.end_waves, state.end_corrections
    for f in range(envelopes):
        for i in range(2):
            sent = (step - equations.echo_lags[i, f]) % length
            echo[f] += equations.echo_weights[i, f] * state.outgoing[sent, f]
        for end in range(2):
            correction[end, f] = equations.end_gain[end, f] * (
                waves[1, end, f] - 4 * waves[0, end, f]
            ) + equations.end_memory[end, f] * (4 * corrections[0, end, f] - corrections[1, end, f])
    return echo, correction


@kernel()
def _close_ends(
    equations: FieldEquations,
    state: FieldState,
    v: ComplexArray,
    past_echo: ComplexArray,
    past_correction: ComplexArray,
    step: int,
    record: Array,
) -> None:
    """Store the waves at both ends, Eq. (T11), and record the power that leaves there."""
    waves, corrections = state.end_waves, state.end_corrections
    for f in range(v.shape[1]):
        returning = equations.echo_now[f] * v[-1, f] + past_echo[f]  # Eq. (T12)
        state.outgoing[step % state.outgoing.shape[0], f] = v[-1, f] - returning
        for end in range(2):
            voltage = v[0, f] if end == INPUT else v[-1, f]
            wave = voltage if end == INPUT else voltage - 2 * returning
            correction = 3 * equations.end_gain[end, f] * wave + past_correction[end, f]
            current = equations.end_admittance[end, f] * wave + correction
            row = LEAK_POWER if end == INPUT else OUTPUT_POWER
            record[row, f] = (voltage * current.conjugate()).real / (2 * VACUUM_IMPEDANCE)
            waves[1, end, f], waves[0, end, f] = waves[0, end, f], wave
            corrections[1, end, f], corrections[0, end, f] = corrections[0, end, f], correction


@kernel()
def _record_inside(
    equations: FieldEquations,
    v: ComplexArray,
    previous: ComplexArray,
    source: ComplexArray,
    record: Array,
) -> None:
    """Record the wall's loss, the beam's work and the stored energy, Eq. (T13), and the turn."""
    nodes, envelopes = v.shape
    for f in range(envelopes):
        loss = work = energy = norm = 0.0
        turn = 0j
        for n in range(nodes):
            conjugate = v[n, f].conjugate()
            square = (conjugate * v[n, f]).real
            product = 2 * (conjugate * v[n + 1, f]).real if n < nodes - 1 else 0.0
            loss += equations.diagonal[n, f].real * square
            loss += equations.off_diagonal[n, f].real * product
            energy += equations.diagonal_dk[n, f].imag * square
            energy += equations.off_diagonal_dk[n, f].imag * product
            work += (conjugate * source[n, f]).real
            norm += square
            turn += v[n, f] * previous[n, f].conjugate()
        record[OHMIC_POWER, f] = loss / (2 * VACUUM_IMPEDANCE)
        record[WORK, f] = work / (2 * VACUUM_IMPEDANCE)
        record[ENERGY, f] = energy / (4 * VACUUM_IMPEDANCE * SPEED_OF_LIGHT)
        scale = record[ENERGY, f] / norm if norm > 0 else 0.0
        record[TURN_RE, f], record[TURN_IM, f] = scale * turn.real, scale * turn.imag  # Eq. (T14)
