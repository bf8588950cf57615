"""Integrates one TE mode and the linearised electrons along the wall, from input to output.

The equations and the symbols are those of docs/theory/small-signal.md. Units are SI, with momenta
in m_e c. Each velocity class has three complex amplitudes: `gamma_1` for its energy, `moment_1` for
its magnetic moment and `theta_1` for its phase. The mode has its voltage V and its current I.

The method is operator splitting, of second order. Across a cell the two do not interact: the mode
advances as in a straight guide, and each amplitude turns by the phase slip. At a node they act on
each other for the length of a cell, or half of that at either end of the wall.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyro.numerics import Array, ComplexArray, kernel
from gyro_beam._orbits import larmor_factor
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE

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
    ]
)
Coefficients = NDArray[np.void]

# Up to this many wavenumbers advance side by side, so that the compiler can vectorise over them.
# A work array is flat: a real quantity takes one row of _LANES numbers, and a complex one two rows,
# its real and then its imaginary parts. The names below are the offsets of those rows.
_LANES = 32
_REAL, _COMPLEX = _LANES, 2 * _LANES
# The mode's work array.
_K = 0
_INVERSE_K = _K + _REAL
_SQRT_K = _INVERSE_K + _REAL
_V = _SQRT_K + _REAL
_I = _V + _COMPLEX
_SOURCE = _I + _COMPLEX  # S Δz: the jump of I at a node, per ampere of the beam
_MEAN_I = _SOURCE + _COMPLEX  # I halfway through that jump
_MODE_SIZE = _MEAN_I + _COMPLEX
# Each velocity class's work array.
_GAMMA_1 = 0
_MOMENT_1 = _GAMMA_1 + _COMPLEX
_THETA_1 = _MOMENT_1 + _COMPLEX
_CLASS_SIZE = _THETA_1 + _COMPLEX

# The columns of a recorded profile.
PROFILE_V, PROFILE_I, PROFILE_LOG_SCALE, PROFILE_COLUMNS = range(4)
# A cut-off field grows by about e in a cell at most, so this many cells stay far from overflow.
_CELLS_BETWEEN_RESCALINGS = 64


@kernel(inline=True)
def _load(rows: Array, index: int) -> complex:
    return complex(rows[index], rows[index + _LANES])


@kernel(inline=True)
def _store(rows: Array, index: int, value: complex) -> None:
    rows[index], rows[index + _LANES] = value.real, value.imag


# numba turns a real operand into a complex one, and then computes with its zero imaginary part.
# The next three functions spare that work.
@kernel(inline=True)
def _times(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@kernel(inline=True)
def _plus(term: float, value: complex) -> complex:
    return complex(term + value.real, value.imag)


@kernel(inline=True)
def _times_j(value: complex) -> complex:
    return complex(-value.imag, value.real)


@kernel(inline=True)
def _cos_and_sinc(square: complex) -> tuple[complex, complex]:
    """Return cos φ and sin(φ)/φ from φ², by Taylor series: to 3e-7 for |φ| up to 1."""
    cosine = _plus(1 / 24, square * _plus(-1 / 720, _times(1 / 40320, square)))
    sinc = _plus(1 / 120, square * _plus(-1 / 5040, _times(1 / 362880, square)))
    return (
        _plus(1.0, square * _plus(-1 / 2, square * cosine)),
        _plus(1.0, square * _plus(-1 / 6, square * sinc)),
    )


@kernel(inline=True)
def _exp_j(angle: float) -> complex:
    """Return exp(j angle), by the Taylor series for a quarter of the angle, squared twice."""
    quarter = 0.25 * angle
    x = quarter * quarter
    phasor = complex(
        1 + x * (-1 / 2 + x * (1 / 24 + x * (-1 / 720 + x * (1 / 40320)))),
        quarter * (1 + x * (-1 / 6 + x * (1 / 120 + x * (-1 / 5040 + x * (1 / 362880))))),
    )
    phasor *= phasor
    return phasor * phasor


@kernel()
def electron_coefficients(
    cell_length: float,
    cyclotron_wavenumber: Array,
    cutoff: Array,
    coupling: Array,
    harmonic: int,
    gamma: float,
    entering_p_perp: Array,
    weights: Array,
) -> Coefficients:
    """Return the COEFFICIENTS of the unperturbed orbits, as (nodes, classes).

    `cyclotron_wavenumber`, `cutoff` and `coupling` are b, κ and c at the nodes. `entering_p_perp`
    is each class's p⊥ at the first node; the field must reflect no class.
    """
    nodes, s = cyclotron_wavenumber.size, harmonic
    table = np.empty((nodes, entering_p_perp.size), COEFFICIENTS)
    for each in range(entering_p_perp.size):
        previous_half_cell = previous_b = 0.0
        for node in range(nodes):
            b, c = cyclotron_wavenumber[node], coupling[node]
            p_perp = entering_p_perp[each] * math.sqrt(b / cyclotron_wavenumber[0])  # Eq. (S2)
            pz = math.sqrt(gamma * gamma - 1 - p_perp * p_perp)

            # The mode on the orbit, Eq. (S6). The derivative follows from Bessel's equation.
            xi = cutoff[node] * p_perp / b
            bessel, bessel_slope = larmor_factor(s, xi)
            r, t = c * s * bessel / xi, c * bessel_slope
            d_p_perp_t = c * bessel * (s * s / xi - xi)  # d(p⊥ t)/dp⊥

            dz_over_pz = (cell_length if 0 < node < nodes - 1 else cell_length / 2) / pz
            half_cell = cell_length / (2 * pz)  # the trapezoid rule's weight in ∫ dz/pz
            force_scale = dz_over_pz / ELECTRON_REST_VOLTAGE
            source_scale = VACUUM_IMPEDANCE * weights[each] * dz_over_pz

            orbit = table[node, each]
            orbit.transit_per_k = gamma * (half_cell + previous_half_cell)
            orbit.cyclotron_phase = s * (b * half_cell + previous_b * previous_half_cell)
            orbit.energy_per_volt = force_scale * p_perp * t
            orbit.gamma_over_b = gamma / b
            orbit.pz_over_b = pz / b
            orbit.dz_over_pz = dz_over_pz
            orbit.phase_by_radial_force = force_scale * s * r / p_perp
            orbit.phase_by_axial_field = force_scale * s * c * cutoff[node] * bessel
            orbit.source_per_phase = source_scale * p_perp * t
            orbit.source_per_moment = source_scale * d_p_perp_t * b / p_perp
            orbit.b = b
            orbit.pz = pz
            previous_half_cell, previous_b = half_cell, b
    return table


@kernel(inline=True)
def _cross_cell(
    mode: Array,
    lanes: int,
    length: float,
    cutoff_squared: float,
    series_loss: complex,
    shunt_loss: complex,
) -> None:
    """Advance V and I through one cell, without the beam.

    P and B are those of `gyro_waveguide.coupled` for one TE mode. They are put together here from
    their powers of k, since a table for every k and every cell would cost more than the
    integration itself.
    """
    for lane in range(lanes):
        k, inverse_k, sqrt_k = mode[_K + lane], mode[_INVERSE_K + lane], mode[_SQRT_K + lane]
        # P and B of Eq. (S13), times the cell's length.
        series = _times(length, _plus(k, _times(sqrt_k, series_loss)))
        shunt_loss_at_k = _times(sqrt_k * inverse_k * inverse_k, shunt_loss)
        shunt = _times(length, _plus(k - cutoff_squared * inverse_k, shunt_loss_at_k))
        # The cell's transfer matrix, Eq. (S16).
        cosine, sinc = _cos_and_sinc(series * shunt)
        voltage, current = _load(mode, _V + lane), _load(mode, _I + lane)
        _store(mode, _V + lane, cosine * voltage - _times_j(sinc * series * current))
        _store(mode, _I + lane, cosine * current - _times_j(sinc * shunt * voltage))


@kernel(inline=True)
def _interact(
    mode: Array, amplitudes: Array, lanes: int, orbit: Any, gamma: float, harmonic: int
) -> None:
    """Bring one velocity class to a node, let the mode act on it, and add its part of the source.

    Each amplitude takes half of its change, is used at that middle value, and takes the other half.
    """
    # Read before the loop, which the compiler could not vectorise if its stores might change them.
    transit_per_k, cyclotron_phase = orbit.transit_per_k, orbit.cyclotron_phase
    half_energy_per_volt = 0.5 * orbit.energy_per_volt
    gamma_over_b, pz_over_b, dz_over_pz = orbit.gamma_over_b, orbit.pz_over_b, orbit.dz_over_pz
    by_radial_force, by_axial_field = orbit.phase_by_radial_force, orbit.phase_by_axial_field
    source_per_phase, source_per_moment = orbit.source_per_phase, orbit.source_per_moment
    b, pz = orbit.b, orbit.pz
    inverse_pz_squared = 1 / (pz * pz)
    for lane in range(lanes):
        k, inverse_k = mode[_K + lane], mode[_INVERSE_K + lane]
        voltage, current = _load(mode, _V + lane), _load(mode, _MEAN_I + lane)
        # exp(−j ∫ δ dz) from the node before, Eq. (S7).
        slip = _exp_j(cyclotron_phase - transit_per_k * k)

        # The energy, Eq. (S8).
        half_d_gamma = _times(half_energy_per_volt, voltage)
        gamma_1 = slip * _load(amplitudes, _GAMMA_1 + lane) + half_d_gamma

        # The magnetic moment, Eq. (S9).
        by_magnetic_force = _times(half_energy_per_volt * pz_over_b, current)
        half_d_moment = _times(gamma_over_b, half_d_gamma) - by_magnetic_force
        moment_1 = slip * _load(amplitudes, _MOMENT_1 + lane) + half_d_moment

        # The relative change of pz, Eq. (S10).
        v_1 = _times(gamma * inverse_pz_squared, gamma_1) - _times(b * inverse_pz_squared, moment_1)

        # The phase, Eq. (S11): inertial bunching, and bunching by the radial force.
        slip_at_node = (k * gamma - harmonic * b) * dz_over_pz  # δ Δz
        inertial = _times(k * dz_over_pz, gamma_1) - _times(slip_at_node, v_1)
        phase_per_volt = by_radial_force * gamma - by_axial_field * inverse_k
        forced = _times(by_radial_force * pz, current) - _times(phase_per_volt, voltage)
        half_d_theta = _times(0.5, _times_j(inertial) + forced)
        theta_1 = slip * _load(amplitudes, _THETA_1 + lane) + half_d_theta

        # The source, Eq. (S12).
        source = _times(source_per_phase, theta_1 + v_1) - _times(source_per_moment, moment_1)
        _store(mode, _SOURCE + lane, _load(mode, _SOURCE + lane) + source)

        _store(amplitudes, _GAMMA_1 + lane, gamma_1 + half_d_gamma)
        _store(amplitudes, _MOMENT_1 + lane, moment_1 + half_d_moment)
        _store(amplitudes, _THETA_1 + lane, theta_1 + half_d_theta)


@kernel(inline=True)
def _rescale(mode: Array, amplitudes: Array, lanes: int, log_scale: Array) -> None:
    """Divide all unknowns by the field's size, which grows without bound where it is cut off."""
    for lane in range(lanes):
        size = abs(_load(mode, _V + lane)) + abs(_load(mode, _I + lane))
        log_scale[lane] += math.log(size)
        for index in range(_V + lane, _MODE_SIZE, _LANES):
            mode[index] /= size
        for each in range(amplitudes.shape[0]):
            for index in range(lane, _CLASS_SIZE, _LANES):
                amplitudes[each, index] /= size


@kernel()
def integrate_along_wall(
    k: Array,
    input_admittance: ComplexArray,
    cell_length: float,
    cutoff_squared: Array,
    series_loss: ComplexArray,
    shunt_loss: ComplexArray,
    coefficients: Coefficients,
    harmonic: int,
    gamma: float,
    beam_current: float,
    profile: ComplexArray,
) -> tuple[ComplexArray, ComplexArray, Array]:
    """Return V and I at the output for each real k, and the logarithm of their common scale.

    Each cell has its mean κ² and its wall loss: L_P is `series_loss` √k, and L_B is
    `shunt_loss`/k^1.5. Unless `profile` is empty, it records the field at each node, for a
    single k.
    """
    nodes, classes = coefficients.shape
    voltage, current = np.empty(k.size, np.complex128), np.empty(k.size, np.complex128)
    log_scale = np.zeros(k.size)
    for first in range(0, k.size, _LANES):
        lanes = min(_LANES, k.size - first)
        # An unmodulated beam enters, and the wave leaves toward the gun or decays, Eq. (S14).
        mode, amplitudes = np.zeros(_MODE_SIZE), np.zeros((classes, _CLASS_SIZE))
        for lane in range(lanes):
            mode[_K + lane] = k[first + lane]
            mode[_INVERSE_K + lane] = 1 / k[first + lane]
            mode[_SQRT_K + lane] = math.sqrt(k[first + lane])
            mode[_V + lane] = 1.0
            _store(mode, _I + lane, -input_admittance[first + lane])
        for node in range(nodes):
            if node:
                cell = node - 1
                losses = series_loss[cell], shunt_loss[cell]
                _cross_cell(mode, lanes, cell_length, cutoff_squared[cell], *losses)
            # The source makes I jump at a node, and the electrons see the middle of that jump.
            # The jump at the node before predicts it, to second order.
            for i in range(_COMPLEX):
                mode[_MEAN_I + i] = mode[_I + i] + 0.5 * beam_current * mode[_SOURCE + i]
                mode[_SOURCE + i] = 0.0
            for each in range(classes):
                _interact(mode, amplitudes[each], lanes, coefficients[node, each], gamma, harmonic)
            for i in range(_COMPLEX):
                mode[_I + i] += beam_current * mode[_SOURCE + i]  # the beam's term of Eq. (S13)
            if len(profile):
                profile[node, PROFILE_V] = _load(mode, _V)
                profile[node, PROFILE_I] = _load(mode, _MEAN_I)
                profile[node, PROFILE_LOG_SCALE] = log_scale[0]
            if (node + 1) % _CELLS_BETWEEN_RESCALINGS == 0:
                _rescale(mode, amplitudes, lanes, log_scale[first:])
        for lane in range(lanes):
            voltage[first + lane] = _load(mode, _V + lane)
            current[first + lane] = _load(mode, _I + lane)
    return voltage, current, log_scale
