"""An electron in static fields, by the Lorentz force in Cartesian axes: a check on the r–z orbits.

It uses neither the energy nor the canonical angular momentum.
"""

import math

import numpy as np
from scipy.constants import c, e, m_e
from scipy.integrate import solve_ivp

from gyro_gun._fields import sample


def cartesian_orbit(tracer, potentials, start, stop, rtol=1e-7):
    """Return z, r, pz, pr and pθ at each step, until `stop(z, r)` changes sign."""

    def rates(_, state):  # by c t
        x, y, z, px, py, pz = state
        r, gamma = math.hypot(x, y), math.sqrt(1 + px * px + py * py + pz * pz)
        cos, sin = x / r, y / r
        sampled = sample(tracer.elements, potentials, np.array([[z, r]]))[:, 0].tolist()
        values, by_z, by_r = [[0.0] * 4] * 3 if math.isnan(sampled[0][0]) else sampled
        _, bz, br = (e / (m_e * c) * float(value) for value in tracer.table.field(z, r))
        bz, br, bt = bz + by_r[3] + values[3] / r, br - by_z[3], by_z[2] - by_r[1]
        bx, by = br * cos - bt * sin, br * sin + bt * cos
        vx, vy, vz = px / gamma, py / gamma, pz / gamma
        fx, fy = by_r[0] * cos - (vy * bz - vz * by), by_r[0] * sin - (vz * bx - vx * bz)
        return vx, vy, vz, fx, fy, by_z[0] - (vx * by - vy * bx)

    def event(_, state):
        return stop(state[2], math.hypot(*state[:2]))

    event.terminal = True
    z, r, pz, pr, p_theta = start
    first = r, 0, z, pr, p_theta, pz
    x, y, z, px, py, pz = solve_ivp(rates, (0, 100), first, events=event, rtol=rtol, atol=1e-9).y
    r = np.hypot(x, y)
    return z, r, pz, (x * px + y * py) / r, (x * py - y * px) / r
