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

from gyro.numerics import Array, ComplexArray, IntArray, kernel
from gyro_beam._linear.coaxial_table import between_points
from gyro_beam._linear.coefficients import Records, electron_coefficients

# Up to this many wavenumbers advance side by side, so that the compiler can vectorise over them.
# A work array is flat: a real quantity takes one row of _LANES numbers, and a complex one two rows,
# its real and then its imaginary parts. The names below are the offsets of those rows.
_LANES = 64
_REAL, _COMPLEX = _LANES, 2 * _LANES
# The mode's work array.
_K = 0
_INVERSE_K = _K + _REAL
_SQRT_K = _INVERSE_K + _REAL
_BEAM_CURRENT = _SQRT_K + _REAL
_V = _BEAM_CURRENT + _REAL
_I = _V + _COMPLEX
_SOURCE = _I + _COMPLEX  # S Δz: the jump of I at a node, per ampere of the beam
_MEAN_I = _SOURCE + _COMPLEX  # I halfway through that jump
_GUIDE_PHASE = _MEAN_I + _COMPLEX  # ∫ β dz, with the wall's loss
_MODE_SIZE = _GUIDE_PHASE + _COMPLEX
# Each velocity class's work array.
_GAMMA_1 = 0
_MOMENT_1 = _GAMMA_1 + _COMPLEX
_THETA_1 = _MOMENT_1 + _COMPLEX
_CLASS_SIZE = _THETA_1 + _COMPLEX
# The widest vector instructions take this many numbers. Idle lanes fill the last vector, which is
# cheaper than to leave its few numbers to scalar instructions.
_VECTOR = 8

# The columns of a recorded profile.
PROFILE_V, PROFILE_I, PROFILE_LOG_SCALE, PROFILE_COLUMNS = range(4)
# A cut-off field grows by about e in a cell at most. So it stays far from overflow if it is looked
# at after every so many cells, and scaled down once it is this large.
_CELLS_BETWEEN_RESCALINGS = 64
_LARGE_FIELD = 1e50
# Stands in for a D of exactly zero, which has no logarithm.
_TINY = 1e-300


@kernel(inline=True)
def _load(rows: Array, index: int) -> complex:
    return complex(rows[index], rows[index + _LANES])


@kernel(inline=True)
def _store(rows: Array, index: int, value: complex) -> None:
    rows[index], rows[index + _LANES] = value.real, value.imag


@kernel(inline=True)
def _load_class(amplitudes: Array, each: int, index: int) -> complex:
    return complex(amplitudes[each, index], amplitudes[each, index + _LANES])


@kernel(inline=True)
def _store_class(amplitudes: Array, each: int, index: int, value: complex) -> None:
    amplitudes[each, index], amplitudes[each, index + _LANES] = value.real, value.imag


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


@kernel(inline=True)
def _line_constants(mode: Array, lane: int, length: float, guide: Any) -> tuple[complex, complex]:
    """Return P and B of Eq. (S13), times the cell's length.

    They are those of `gyro_waveguide.coupled` for one TE mode. They are put together here from
    their powers of k, since a table for every k and every cell would cost more than the
    integration itself. `guide` is as `_guide_in_cell` returns it.
    """
    cutoff_squared, series_loss, shunt_loss, self_field = guide
    k, inverse_k, sqrt_k = mode[_K + lane], mode[_INVERSE_K + lane], mode[_SQRT_K + lane]
    divisor = _plus(1.0, _times(sqrt_k * inverse_k, self_field))
    scale = sqrt_k * inverse_k * inverse_k / (divisor.real**2 + divisor.imag**2)
    shunt_loss_at_k = _times(scale, shunt_loss * divisor.conjugate())
    return (
        _times(length, _plus(k, _times(sqrt_k, series_loss))),
        _times(length, _plus(k - cutoff_squared * inverse_k, shunt_loss_at_k)),
    )


@kernel(inline=True)
def _guide_in_cell(
    cell: Any, family: Any, coaxial: Records, share_of_wall: float
) -> tuple[float, complex, complex, complex]:
    """Return κ²; then L_P, L_B without its divisor, and the divisor less 1, all at k = 1/m."""
    if len(coaxial):  # Eq. (X7)
        point, t = between_points(len(coaxial), share_of_wall)
        before, after = coaxial[point], coaxial[point + 1]
        return (
            (before.root + t * (after.root - before.root)) ** 2 * cell.inverse_radius_squared,
            before.series_loss + _times(t, after.series_loss - before.series_loss),
            before.shunt_loss + _times(t, after.shunt_loss - before.shunt_loss),
            0j,
        )
    return (
        family.root**2 * cell.inverse_radius_squared,
        _times(family.series_weight, cell.series_loss),
        _times(family.shunt_weight, cell.shunt_loss),
        _times(family.shunt_weight / family.root**2, cell.series_loss),
    )


@kernel(inline=True)
def _add_guide_phase(mode: Array, lanes: int, length: float, guide: Any) -> None:
    """Add one cell to ∫ β dz, with Re β ≥ 0 and Im β ≤ 0."""
    for lane in range(lanes):
        series, shunt = _line_constants(mode, lane, length, guide)
        square = series * shunt
        modulus = math.sqrt(square.real**2 + square.imag**2)
        mode[_GUIDE_PHASE + lane] += math.sqrt(0.5 * abs(modulus + square.real))
        mode[_GUIDE_PHASE + _LANES + lane] -= math.sqrt(0.5 * abs(modulus - square.real))


@kernel(inline=True)
def _cross_cell(mode: Array, lanes: int, length: float, guide: Any) -> None:
    """Advance V and I through one cell, without the beam."""
    for lane in range(lanes):
        series, shunt = _line_constants(mode, lane, length, guide)
        # The cell's transfer matrix, Eq. (S16).
        cosine, sinc = _cos_and_sinc(series * shunt)
        voltage, current = _load(mode, _V + lane), _load(mode, _I + lane)
        _store(mode, _V + lane, cosine * voltage - _times_j(sinc * series * current))
        _store(mode, _I + lane, cosine * current - _times_j(sinc * shunt * voltage))


@kernel(inline=True)
def _interact(
    mode: Array, amplitudes: Array, each: int, lanes: int, orbit: Any, gamma: float, harmonic: int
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
    b, pz, inverse_pz_squared = orbit.b, orbit.pz, orbit.inverse_pz_squared
    for lane in range(lanes):
        k, inverse_k = mode[_K + lane], mode[_INVERSE_K + lane]
        voltage, current = _load(mode, _V + lane), _load(mode, _MEAN_I + lane)
        # exp(−j ∫ δ dz) from the node before, Eq. (S7).
        slip = _exp_j(cyclotron_phase - transit_per_k * k)

        # The energy, Eq. (S8).
        half_d_gamma = _times(half_energy_per_volt, voltage)
        gamma_1 = slip * _load_class(amplitudes, each, _GAMMA_1 + lane) + half_d_gamma

        # The magnetic moment, Eq. (S9).
        by_magnetic_force = _times(half_energy_per_volt * pz_over_b, current)
        half_d_moment = _times(gamma_over_b, half_d_gamma) - by_magnetic_force
        moment_1 = slip * _load_class(amplitudes, each, _MOMENT_1 + lane) + half_d_moment

        # The relative change of pz, Eq. (S10).
        v_1 = _times(gamma * inverse_pz_squared, gamma_1) - _times(b * inverse_pz_squared, moment_1)

        # The phase, Eq. (S11): inertial bunching, and bunching by the radial force.
        slip_at_node = (k * gamma - harmonic * b) * dz_over_pz  # δ Δz
        inertial = _times(k * dz_over_pz, gamma_1) - _times(slip_at_node, v_1)
        phase_per_volt = by_radial_force * gamma - by_axial_field * inverse_k
        forced = _times(by_radial_force * pz, current) - _times(phase_per_volt, voltage)
        half_d_theta = _times(0.5, _times_j(inertial) + forced)
        theta_1 = slip * _load_class(amplitudes, each, _THETA_1 + lane) + half_d_theta

        # The source, Eq. (S12).
        source = _times(source_per_phase, theta_1 + v_1) - _times(source_per_moment, moment_1)
        _store(mode, _SOURCE + lane, _load(mode, _SOURCE + lane) + source)

        _store_class(amplitudes, each, _GAMMA_1 + lane, gamma_1 + half_d_gamma)
        _store_class(amplitudes, each, _MOMENT_1 + lane, moment_1 + half_d_moment)
        _store_class(amplitudes, each, _THETA_1 + lane, theta_1 + half_d_theta)


@kernel(inline=True)
def _rescale(mode: Array, amplitudes: Array, lanes: int, log_scale: Array) -> None:
    """Scale all unknowns down where the field is large: cut off, it grows without bound."""
    for lane in range(lanes):
        if abs(mode[_V + lane]) + abs(mode[_V + _LANES + lane]) > _LARGE_FIELD:
            log_scale[lane] += math.log(_LARGE_FIELD)
            for index in range(_V + lane, _GUIDE_PHASE, _LANES):
                mode[index] /= _LARGE_FIELD
            for each in range(len(amplitudes)):
                for index in range(lane, _CLASS_SIZE, _LANES):
                    amplitudes[each, index] /= _LARGE_FIELD


@kernel(inline=True)
def _admittance(k: float, cutoff: float) -> complex:
    """Return Y = β/k of the wave that leaves or decays, Eq. (S14)."""
    square = 1 - (cutoff / k) ** 2
    return complex(math.sqrt(max(square, 0.0)), -math.sqrt(max(-square, 0.0)))


@kernel(inline=True)
def _integrate_along_wall(
    mode: Array,
    lanes: int,
    nodes: Records,
    family: Any,
    coaxial: Records,
    orbits: Records,
    gamma: float,
    profile: ComplexArray,
) -> Array:
    """Carry `mode` from the input to the output, and return the logarithm of each lane's scale."""
    cell_length, classes = nodes[1].z - nodes[0].z, orbits.shape[1]
    # An unmodulated beam enters.
    amplitudes, log_scale = np.zeros((classes, _CLASS_SIZE)), np.zeros(_LANES)
    for node in range(len(nodes)):
        if node:
            guide = _guide_in_cell(nodes[node], family, coaxial, (node - 0.5) / (len(nodes) - 1))
            _cross_cell(mode, lanes, cell_length, guide)
            if family.whole_band:
                _add_guide_phase(mode, lanes, cell_length, guide)
        if classes:
            # The source makes I jump at a node, and the electrons see the middle of that jump.
            # The jump at the node before predicts it, to second order.
            for lane in range(lanes):
                half_jump = _times(0.5 * mode[_BEAM_CURRENT + lane], _load(mode, _SOURCE + lane))
                _store(mode, _MEAN_I + lane, _load(mode, _I + lane) + half_jump)
                _store(mode, _SOURCE + lane, 0j)
            for each in range(classes):
                _interact(mode, amplitudes, each, lanes, orbits[node, each], gamma, family.harmonic)
            for lane in range(lanes):  # the beam's term of Eq. (S13)
                jump = _times(mode[_BEAM_CURRENT + lane], _load(mode, _SOURCE + lane))
                _store(mode, _I + lane, _load(mode, _I + lane) + jump)
        if len(profile):
            profile[node, PROFILE_V] = _load(mode, _V)
            profile[node, PROFILE_I] = _load(mode, _MEAN_I)
            profile[node, PROFILE_LOG_SCALE] = log_scale[0]
        if (node + 1) % _CELLS_BETWEEN_RESCALINGS == 0:
            _rescale(mode, amplitudes, lanes, log_scale)
    return log_scale


@kernel()
def log_determinants(
    nodes: Records,
    families: Records,
    coaxial: Records,
    bessels: Array,
    classes: Array,
    index: IntArray,
    k: Array,
    beam_current: Array,
    gamma: Array,
    log_d: ComplexArray,
    profile: ComplexArray,
) -> None:
    """Write ln D into `log_d`, for samples that each have a family's `index`, a k, an I_b and a γ.

    Neighbouring samples of one family and one γ share their orbits, and advance side by side.
    `bessels` and `classes` are as for `electron_coefficients`. Unless `profile` is empty, it
    records the field at each node, for a single sample. For a family that is searched over its
    whole band, D is divided by exp(j ∫ β dz).
    """
    start = 0
    while start < k.size:
        end = start + 1
        while end < k.size and index[end] == index[start] and gamma[end] == gamma[start]:
            end += 1
        family = families[index[start]]
        own = coaxial[family.coaxial_row]
        orbits = electron_coefficients(nodes, family, own, bessels, classes, gamma[start])
        input_cutoff = (own[0].root if len(own) else family.root) / nodes[0].radius
        output_cutoff = (own[-1].root if len(own) else family.root) / nodes[-1].radius
        for first in range(start, end, _LANES):
            count = min(_LANES, end - first)
            lanes = (count + _VECTOR - 1) // _VECTOR * _VECTOR
            mode = np.zeros(_MODE_SIZE)
            for lane in range(lanes):
                sample = first + min(lane, count - 1)
                mode[_K + lane] = k[sample]
                mode[_INVERSE_K + lane] = 1 / k[sample]
                mode[_SQRT_K + lane] = math.sqrt(k[sample])
                mode[_BEAM_CURRENT + lane] = beam_current[sample]
                # The wave leaves toward the gun, or decays, Eq. (S14).
                mode[_V + lane] = 1.0
                _store(mode, _I + lane, -_admittance(k[sample], input_cutoff))
            log_scale = _integrate_along_wall(
                mode, lanes, nodes, family, own, orbits, gamma[start], profile
            )
            for lane in range(count):
                leaving = _admittance(k[first + lane], output_cutoff) * _load(mode, _V + lane)
                residual = leaving - _load(mode, _I + lane)  # Eq. (S15)
                log_d[first + lane] = complex(
                    0.5 * math.log(residual.real**2 + residual.imag**2 + _TINY) + log_scale[lane],
                    math.atan2(residual.imag, residual.real),
                ) - _times_j(_load(mode, _GUIDE_PHASE + lane))
        start = end


@kernel(reorder=True)
def guide_phases(cutoffs_squared: Array, length: float, index: IntArray, k: Array) -> Array:
    """Return ∫ Re β dz for each pair of a family's index and a k, from κ² as (families, cells)."""
    phases, cells = np.empty(k.size), cutoffs_squared.shape[1]
    for sample in range(k.size):
        total, family = 0.0, index[sample]
        for cell in range(cells):
            beta_squared = k[sample] ** 2 - cutoffs_squared[family, cell]
            total += math.sqrt(0.5 * (beta_squared + abs(beta_squared)))
        phases[sample] = total * length / cells
    return phases
