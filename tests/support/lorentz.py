"""Electrons moved by the full Lorentz force, in Cartesian coordinates, through a given wave.

Nothing is averaged over the gyration or expanded about the guiding centre, and the longitudinal
fields come from Maxwell's equations. Of gyro's beam model this shares only the meaning of V and I.
"""

import numpy as np
from scipy import constants, special

from gyro.numerics import kernel

REST_VOLTAGE = constants.m_e * constants.c**2 / constants.e
_TABLE_STEP = 2e-3


@kernel()
def _lorentz_derivatives(
    state, k, m, table, roots, norms, is_te, radius, voltage, current, b, b_slope
):
    """Return d/dz of x, y, ct and the momentum, for one electron."""
    x, y, ct, px, py, pz = state
    r = np.sqrt(x * x + y * y)
    er = ephi = ez = hr = hphi = hz = 0j
    for i in range(roots.size):
        kappa = roots[i] / radius
        place = kappa * r / _TABLE_STEP
        left = int(place)
        share = place - left
        bessel = norms[i] * ((1 - share) * table[0, left] + share * table[0, left + 1])
        slope = norms[i] * kappa * ((1 - share) * table[1, left] + share * table[1, left + 1])
        if is_te[i]:
            f, g = m * bessel / r, slope
            hz -= voltage[i] * kappa**2 * bessel / k
        else:
            f, g = slope, m * bessel / r
            ez += 1j * current[i] * kappa**2 * bessel / k
        er, ephi = er + voltage[i] * f, ephi - 1j * voltage[i] * g
        hr, hphi = hr + 1j * current[i] * g, hphi + current[i] * f
    wave = np.exp(1j * (k * ct - m * np.arctan2(y, x))) / REST_VOLTAGE
    outward = complex(x, y) / r
    e = complex((er * wave).real, (ephi * wave).real) * outward
    h = complex((hr * wave).real - b_slope * r / 2, (hphi * wave).real) * outward
    b_z, gamma = (hz * wave).real + b, np.sqrt(1 + px * px + py * py + pz * pz)
    return (
        px / pz,
        py / pz,
        gamma / pz,
        -(gamma * e.real + py * b_z - pz * h.imag) / pz,
        -(gamma * e.imag + pz * h.real - px * b_z) / pz,
        -(gamma * (ez * wave).real + px * h.imag - py * h.real) / pz,
    )


@kernel()
def _integrate(
    states, step, k, m, table, roots, norms, is_te, radii, voltages, currents, b, b_slope
):
    """Take classical Runge–Kutta steps; the arrays along z hold every half step."""
    trial, total = np.empty(6), np.empty(6)
    for state in states:
        for node in range(0, radii.size - 1, 2):
            trial[:], total[:] = state, state
            for ahead, weight, onward in (
                (0, 1.0, 0.5),
                (1, 2.0, 0.5),
                (1, 2.0, 1.0),
                (2, 1.0, 0.0),
            ):
                n = node + ahead
                here = (radii[n], voltages[n], currents[n], b[n], b_slope[n])
                rates = _lorentz_derivatives(trial, k, m, table, roots, norms, is_te, *here)
                for i in range(6):
                    total[i] += step * weight * rates[i] / 6
                    trial[i] = state[i] + step * onward * rates[i]
            state[:] = total


def lorentz_efficiency(wall, inputs, modes, k, z, y, electrons=96, steps_per_turn=48):
    """Return the share of its power that the beam gives to the wave y = (V, I) of these modes."""
    beam, m = inputs.beam, modes[0].m
    gamma = 1 + beam.voltage / REST_VOLTAGE
    pz = np.sqrt((gamma**2 - 1) / (1 + beam.pitch_factor**2))
    # The wave always turns anticlockwise. A reversed field turns the electrons against it.
    per_tesla = (1 if inputs.rotation == "co" else -1) * constants.c / REST_VOLTAGE
    b0 = per_tesla * float(inputs.magnet.field(z[0]))
    steps = int(steps_per_turn * abs(b0) * np.ptp(z) / (2 * np.pi * pz))
    points = np.linspace(z[0], z[-1], 2 * steps + 1)
    b = per_tesla * inputs.magnet.field(points)
    field = np.column_stack([np.interp(points, z, column) for column in y.T])

    roots, is_te = np.array([mode.root for mode in modes]), [mode.family == "TE" for mode in modes]
    at_wall = np.where(
        is_te, np.sqrt(roots**2 - m**2) * special.jv(m, roots), roots * special.jvp(m, roots)
    )
    x = np.arange(0, roots.max(), _TABLE_STEP)
    table = np.array([special.jv(m, x), special.jvp(m, x)])

    angles = 2 * np.pi * np.arange(electrons) / (electrons * inputs.harmonic)
    p_perp = beam.pitch_factor * pz * np.exp(1j * angles)
    position = beam.radius - 1j * p_perp / b0
    states = np.column_stack(
        [position.real, position.imag, 0 * angles, p_perp.real, p_perp.imag, pz + 0 * angles]
    )
    voltages, currents = (np.ascontiguousarray(half) for half in np.hsplit(field, 2))
    _integrate(
        states,
        np.ptp(z) / steps,
        k,
        m,
        table,
        roots,
        1 / (np.sqrt(np.pi) * at_wall),
        np.array(is_te),
        wall.radius_at(points),
        voltages,
        currents,
        b,
        np.gradient(b, points),
    )
    return (gamma - np.sqrt(1 + (states[:, 3:] ** 2).sum(axis=1)).mean()) / (gamma - 1)
