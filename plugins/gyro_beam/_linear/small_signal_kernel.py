"""The compiled march of one TE mode and the linearised electrons along the wall.

To first order an electron of unperturbed phase θ0 differs from its course by Re[x exp(jθ0)],
where x is j·energy for γ, j·moment for p⊥²/(2b), and phase for θ. Between nodes each x turns at
the rate of θ0, and the mode advances as in a straight guide. At the nodes they act on each other.
The scheme is of second order.
"""

import math

import numpy as np

from gyro.numerics import Array, ComplexArray, kernel
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE

# Wavenumbers advance side by side, in rows of fixed width, so that the compiler can vectorise.
_LANES = 32
_K, _INVERSE_K, _ROOT_K, _V, _I, _SOURCE, _MIDDLE_I = (_LANES * n for n in (0, 1, 2, 3, 5, 7, 9))
_FIELD_SIZE = 11 * _LANES
_ENERGY, _MOMENT, _PHASE, _CLASS_SIZE = (_LANES * n for n in (0, 2, 4, 6))
_RESCALE_EVERY = 64


@kernel(inline=True)
def _get(rows: Array, place: int) -> complex:
    return complex(rows[place], rows[place + _LANES])


@kernel(inline=True)
def _put(rows: Array, place: int, value: complex) -> None:
    rows[place], rows[place + _LANES] = value.real, value.imag


@kernel(inline=True)
def _times(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@kernel(inline=True)
def _turned(value: complex) -> complex:
    """Return j times the value."""
    return complex(-value.imag, value.real)


@kernel(inline=True)
def _bessel(order: int, x: float) -> tuple[float, float]:
    """Return J and J' by the power series, for x not much above the order."""
    term = 1.0
    for i in range(order):
        term *= x / (2 * i + 2)
    value = slope = 0.0
    for i in range(7):
        value += term
        slope += term * (order + 2 * i)
        term *= -x * x / (4 * (i + 1) * (i + 1 + order))
    return value, slope / x


@kernel()
def electron_terms(
    step: float,
    cyclotron: Array,
    cutoff: Array,
    strength: Array,
    harmonic: int,
    gamma: float,
    transverse: Array,
    weights: Array,
) -> Array:
    """Return the coefficients of `march`, as (nodes, classes, 12).

    At each node `cyclotron` is b, `cutoff` is κ and `strength` is N κ J(κR). `transverse` is each
    class's p⊥ at the first node, and no class may turn back.
    """
    nodes, s = cyclotron.size, harmonic
    terms = np.empty((nodes, transverse.size, 12))
    for c in range(transverse.size):
        last_transit = last_b = 0.0
        for n in range(nodes):
            b, row = cyclotron[n], terms[n, c]
            p = transverse[c] * math.sqrt(b / cyclotron[0])
            pz = math.sqrt(gamma * gamma - 1 - p * p)
            xi = cutoff[n] * p / b
            bessel, bessel_slope = _bessel(s, xi)
            radial, along = strength[n] * s * bessel / xi, strength[n] * bessel_slope
            # d(p t)/dp, by Bessel's equation.
            along_slope = strength[n] * bessel * (s * s / xi - xi)
            transit = (step if 0 < n < nodes - 1 else step / 2) / pz
            half = step / (2 * pz)
            push = transit / ELECTRON_REST_VOLTAGE
            share = VACUUM_IMPEDANCE * weights[c] * transit
            row[0] = gamma * (half + last_transit)
            row[1] = s * (b * half + last_b * last_transit)
            row[2] = push * p * along
            row[3], row[4] = gamma / b, pz / b
            row[5] = transit
            row[6] = push * s * radial / p
            row[7] = push * s * strength[n] * cutoff[n] * bessel
            row[8] = share * p * along
            row[9] = share * along_slope * b / p
            row[10], row[11] = b, pz
            last_transit, last_b = half, b
    return terms


@kernel(inline=True)
def _cross_cell(
    field: Array, lanes: int, step: float, cutoff_squared: float, series: complex, shunt: complex
) -> None:
    for i in range(lanes):
        k, inverse, root = field[_K + i], field[_INVERSE_K + i], field[_ROOT_K + i]
        p = _times(step, k + _times(root, series))
        b = _times(step, k - cutoff_squared * inverse + _times(root * inverse * inverse, shunt))
        x = p * b
        cosine = 1 + x * (-1 / 2 + x * (1 / 24 + x * (-1 / 720 + _times(1 / 40320, x))))
        sinc = 1 + x * (-1 / 6 + x * (1 / 120 + x * (-1 / 5040 + _times(1 / 362880, x))))
        voltage, current = _get(field, _V + i), _get(field, _I + i)
        _put(field, _V + i, cosine * voltage - _turned(sinc * p * current))
        _put(field, _I + i, cosine * current - _turned(sinc * b * voltage))


@kernel(inline=True)
def _meet(field: Array, state: Array, lanes: int, row: Array, gamma: float, harmonic: int) -> None:
    """Bring one class to a node, let the field act on it, and add its part of the source."""
    turn_k, turn_0, work, by_voltage, by_current = row[0], row[1], row[2], row[3], row[4]
    transit, radial, axial, along, by_moment = row[5], row[6], row[7], row[8], row[9]
    b, pz = row[10], row[11]
    inverse_square = 1 / (pz * pz)
    for i in range(lanes):
        k = field[_K + i]
        quarter = 0.25 * (turn_0 - turn_k * k)
        x = quarter * quarter
        rotation = complex(
            1 + x * (-1 / 2 + x * (1 / 24 + x * (-1 / 720 + x * (1 / 40320)))),
            quarter * (1 + x * (-1 / 6 + x * (1 / 120 + x * (-1 / 5040 + x * (1 / 362880))))),
        )
        rotation *= rotation
        rotation *= rotation
        voltage, current = _get(field, _V + i), _get(field, _MIDDLE_I + i)
        to_energy = _times(0.5 * work, voltage)
        to_moment = _times(by_voltage, to_energy) - _times(0.5 * work * by_current, current)
        energy = rotation * _get(state, _ENERGY + i) + to_energy
        moment = rotation * _get(state, _MOMENT + i) + to_moment
        # δpz/pz, over j.
        speeding = _times(gamma * inverse_square, energy) - _times(b * inverse_square, moment)
        inertial = _times(k * transit, energy) - _times(
            (k * gamma - harmonic * b) * transit, speeding
        )
        direct = _times(radial * pz, current) - _times(
            radial * gamma - axial * field[_INVERSE_K + i], voltage
        )
        to_phase = _times(0.5, _turned(inertial) + direct)
        phase = rotation * _get(state, _PHASE + i) + to_phase
        source = _times(along, phase + speeding) - _times(by_moment, moment)
        _put(field, _SOURCE + i, _get(field, _SOURCE + i) + source)
        _put(state, _ENERGY + i, energy + to_energy)
        _put(state, _MOMENT + i, moment + to_moment)
        _put(state, _PHASE + i, phase + to_phase)


@kernel(inline=True)
def _rescale(field: Array, states: Array, lanes: int, log_scale: Array) -> None:
    """Keep a field that grows through a long cut-off stretch from overflowing."""
    for i in range(lanes):
        size = abs(_get(field, _V + i)) + abs(_get(field, _I + i))
        log_scale[i] += math.log(size)
        for place in range(_V + i, _FIELD_SIZE, _LANES):
            field[place] /= size
        for c in range(states.shape[0]):
            for place in range(i, _CLASS_SIZE, _LANES):
                states[c, place] /= size


@kernel()
def march(
    k: Array,
    input_admittance: ComplexArray,
    step: float,
    cutoff_squared: Array,
    series_loss: ComplexArray,
    shunt_loss: ComplexArray,
    terms: Array,
    harmonic: int,
    gamma: float,
    beam_current: float,
    trace: ComplexArray,
) -> tuple[ComplexArray, ComplexArray, Array]:
    """Return V and I at the output for each real k, and the logarithm of their common scale.

    They start as V = 1, I = −`input_admittance`. Each cell has its mean κ², and its wall loss:
    `series_loss` √k is added to P, and `shunt_loss` √k/k² to B. If `trace` has a row for each
    node, it takes V, I and the logarithm of their scale there, for a single k.
    """
    voltage, current = np.empty(k.size, np.complex128), np.empty(k.size, np.complex128)
    log_scale = np.zeros(k.size)
    for first in range(0, k.size, _LANES):
        lanes = min(_LANES, k.size - first)
        field, states = np.zeros(_FIELD_SIZE), np.zeros((terms.shape[1], _CLASS_SIZE))
        for i in range(lanes):
            field[_K + i], field[_V + i] = k[first + i], 1.0
            field[_INVERSE_K + i], field[_ROOT_K + i] = 1 / k[first + i], math.sqrt(k[first + i])
            _put(field, _I + i, -input_admittance[first + i])
        for n in range(terms.shape[0]):
            if n:
                cell = n - 1
                _cross_cell(
                    field, lanes, step, cutoff_squared[cell], series_loss[cell], shunt_loss[cell]
                )
            # I jumps at a node. The last node's jump gives its middle value to second order.
            for i in range(2 * _LANES):
                field[_MIDDLE_I + i] = field[_I + i] + 0.5 * beam_current * field[_SOURCE + i]
                field[_SOURCE + i] = 0.0
            for c in range(terms.shape[1]):
                _meet(field, states[c], lanes, terms[n, c], gamma, harmonic)
            for i in range(2 * _LANES):
                field[_I + i] += beam_current * field[_SOURCE + i]
            if len(trace):
                trace[n, 0], trace[n, 1] = _get(field, _V), _get(field, _MIDDLE_I)
                trace[n, 2] = log_scale[0]
            if n % _RESCALE_EVERY == _RESCALE_EVERY - 1:
                _rescale(field, states, lanes, log_scale[first:])
        for i in range(lanes):
            voltage[first + i], current[first + i] = _get(field, _V + i), _get(field, _I + i)
    return voltage, current, log_scale
