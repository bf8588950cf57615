"""The electron loop against the full Lorentz force, in the field of three locked modes.

The orbits are Cartesian, with no average over the gyration and no expansion about its centre.
"""

import numpy as np
from pytest import approx
from scipy import constants, special
from support.lorentz import REST_VOLTAGE
from support.start_ups import marched, quiet_march
from support.tubes import RISING_FIELD

from gyro_beam._transient.field_kernel import WORK
from gyro_beam._tube import ModeFamily
from gyro_waveguide import Mode

TUBE = marched(RISING_FIELD.with_keys(coupling="single-mode"))
MODES = [Mode("TE", m, 2) for m in (6, 5, 7)]
# With these carriers 2m = m' + m'' and 2ω = ω' + ω'', so the three waves keep their phases.
CARRIERS = TUBE.working.k * np.array([1, 0.985, 1.015])


def profiles(z, sideband_phase):
    """Return V[z, mode]: bells that are strong enough to bunch the beam fully."""
    bell = np.exp(-(((z[:, None] - 0.021) / 0.007) ** 2) - 1j * np.outer(z, [0, 60, -40]))
    return bell * [3e4, 1e4 * np.exp(1j * sideband_phase), 1e4]


def marched_work(sideband_phase):
    """Return the power that the beam gives to each wave, in the march."""
    families = [ModeFamily(mode=mode, rotation="co", harmonic=1) for mode in MODES]
    envelopes = [TUBE.envelope(*pair) for pair in zip(families, CARRIERS, strict=True)]
    field = lambda z: profiles(z, sideband_phase)  # noqa: E731
    _, records, _ = quiet_march(TUBE, envelopes, field, 120, TUBE.default_time_step, frozen=True)
    return records[20:, WORK].mean(axis=0)


def lorentz_work(sideband_phase, azimuths=12, phases=16, steps=2000):
    """Return the same by classical Runge–Kutta steps of the Lorentz force."""
    beam, wall = TUBE.inputs.beam, TUBE.cavity.wall
    z = np.linspace(wall.sections[0].start, wall.sections[-1].end, 2 * steps + 1)
    m, root = np.array([[[mode.m] for mode in MODES], [[mode.root] for mode in MODES]])
    k, norm = CARRIERS[:, None], 1 / (np.sqrt(np.pi * (root**2 - m**2)) * special.jv(m, root))
    voltage = profiles(z, sideband_phase)[:, :, None] / REST_VOLTAGE
    current = 1j * np.gradient(voltage, z, axis=0) / k  # Faraday's law
    b, radius = constants.c / REST_VOLTAGE * TUBE.inputs.magnet.field(z), wall.radius_at(z)
    b_slope, x = np.gradient(b, z), np.arange(0, root.max(), 2e-3)
    tables = np.array([special.jv(m, x), special.jvp(m, x)])

    def rates(state, n):
        position, p, ct, pz = *state[:2], *state[2:4].real
        r, kappa = abs(position), root / radius[n]
        place, share = np.divmod(kappa * r / 2e-3, 1)
        below, above = (tables[:, [[0], [1], [2]], place.astype(int) + i] for i in (0, 1))
        wave = norm * np.exp(1j * (k * ct - m * np.angle(position)))
        bessel, slope = wave * (below + share * (above - below))
        radial, azimuthal, outward = m * bessel / r, -1j * kappa * slope, position / r
        e = ((voltage[n] * radial).real + 1j * (voltage[n] * azimuthal).real) * outward
        h = 1j * ((current[n] * radial).real + 1j * (current[n] * azimuthal).real).sum(axis=0)
        h = (h - b_slope[n] * r / 2) * outward
        h_z = b[n] - (voltage[n] * kappa**2 * bessel / k).real.sum(axis=0)
        gamma = np.sqrt(1 + abs(p) ** 2 + pz**2)
        force = -(gamma * e.sum(axis=0) - 1j * p * h_z + 1j * pz * h)
        return np.vstack([p, force, gamma, -(p.conj() * h).imag, (p.conj() * e).real]) / pz

    centre = np.repeat(np.exp(2j * np.pi * np.arange(azimuths) / azimuths), phases)
    turns = (np.arange(phases) + np.arange(azimuths)[:, None] * 5 / azimuths).ravel() / phases
    p_perp, pz = beam.momenta()
    state = np.zeros((7, centre.size), complex)
    state[1], state[3] = p_perp * centre * np.exp(2j * np.pi * turns), pz
    state[0], h = beam.radius * centre - 1j * state[1] / b[0], z[2] - z[0]
    for n in range(0, 2 * steps, 2):
        first = rates(state, n)
        second = rates(state + h / 2 * first, n + 1)
        third = rates(state + h / 2 * second, n + 1)
        state = state + h / 6 * (first + 2 * (second + third) + rates(state + h * third, n + 2))
    return state[4:].real.mean(axis=1) * REST_VOLTAGE * beam.current


def test_each_of_three_locked_modes_gains_what_cartesian_orbits_give_it():
    expected = lorentz_work(0.0)
    assert marched_work(0.0) == approx(expected, abs=0.002 * abs(expected).max())
    # The lock matters: another phase of one sideband gives quite another answer.
    assert abs(marched_work(np.pi) - expected).max() > 0.05 * abs(expected).max()
