"""The gun and the collector: a converged answer, the orbits against solve_ivp, and the scaling.

Times are CPU seconds on one thread, unless a line says otherwise.
"""

import math
import os
import sys
import time

import attrs
import numpy as np
from harness import SPECS, best_time, claim, finish, run_process, show
from ruamel.yaml import YAML
from scipy.integrate import solve_ivp

from gyro.numerics import kernel
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA as KAPPA
from gyro_gun._fields import locate, reduced_flux, sample
from gyro_gun._gun import resolution
from gyro_gun._orbits import Rays
from gyro_gun._orbits.orbit_kernel import _interpolate
from gyro_gun.collector import Collector
from gyro_gun.gun_trajectories import GunTrajectories
from gyro_gun.magnetron_injection_gun import MagnetronInjectionGun
from gyro_waveguide.wall_profile import WallProfile


def load(name, geometry, solver):
    spec = YAML(typ="safe").load(SPECS / name)
    for section in ("geometry", "solver"):
        del spec[section]["type"]
    return geometry(**spec["geometry"]), solver(**spec["solver"])


def cpu_time(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


@kernel()
def rates(elements, table, potentials, constants, hint, state):
    """Eq. (E9) for solve_ivp. It is compiled, so that only the integrators are compared."""
    z, r, pz, pr = state[0], state[1], state[2], state[3]
    triangle, l1, l2 = locate(elements, hint[0], z, r)
    if elements.nodes[triangle, 0] < 0:  # a trial step has left the vacuum
        return np.array([pz, pr, 0.0, 0.0])
    hint[0] = triangle
    phi, phi_z, phi_r, a, a_z, a_r, b_theta = _interpolate(elements, potentials, triangle, l1, l2)
    g, g_z, g_r = reduced_flux(table, z, r)
    gamma, p_theta = constants[0] + phi, KAPPA * g * r + constants[1] / r + a
    fz = gamma * phi_z - p_theta * (KAPPA * g_z * r + a_z) - pr * b_theta
    fr = (
        gamma * phi_r - p_theta * (KAPPA * (g + g_r * r) - constants[1] / r**2 + a_r) + pz * b_theta
    )
    return np.array([pz, pr, fz, fr])


def by_solve_ivp(answer, start, method, rtol):
    """Return a ray's p⊥²/B, averaged as in Eq. (E13). No charge is deposited."""
    tracer, potentials = answer.tracer, answer.fields.potentials
    table, (z, r, _, _, p_theta) = tracer.table, start
    constants = np.array([math.hypot(1, p_theta), r * p_theta - KAPPA * table.field(z, r)[0]])
    fixed = tracer.elements, table, potentials, constants, np.zeros(1, np.int64)

    def arrives(_, state):
        return state[0] - tracer.exit_plane + 1e-3

    arrives.terminal = True
    path = solve_ivp(
        lambda _, state: rates.compiled(*fixed, state),
        (0, 100),
        start[:4],
        method,
        events=arrives,
        rtol=rtol,
        atol=rtol * 1e-2,
    )
    z, r, pz, pr = path.y
    flux, bz, br = table.field(z, r)
    field = np.hypot(bz, br)
    a_theta = sample(tracer.elements, potentials, np.column_stack([z, r]))[0, :, 3]
    p_theta = (KAPPA * flux + constants[1]) / r + a_theta
    moment = (pz**2 + pr**2 + p_theta**2 - ((pz * bz + pr * br) / field) ** 2) / field
    phase = np.append(0, np.cumsum(KAPPA * (field[1:] + field[:-1]) / 2 * np.diff(path.t)))
    window = np.sin(np.minimum(phase[-1] - phase, 8 * np.pi) / 8) ** 2
    return np.trapezoid(window * moment, phase) / np.trapezoid(window, phase)


def against_solve_ivp(answer):
    tracer, potentials = answer.tracer, answer.fields.potentials
    few = Rays(answer.rays.starts[4::16].copy(), answer.rays.currents[4::16].copy())
    finest = attrs.evolve(tracer, steps_per_turn=1024, steps_per_triangle=48)
    exact = finest.trace(few, potentials, threads=1).moments

    def error(moments):
        return float(np.sqrt(np.mean((np.sqrt(moments / exact) - 1) ** 2)))

    own_error = error(tracer.trace(few, potentials).moments)
    own = cpu_time(lambda: tracer.trace(answer.rays, potentials, deposit=True, threads=1))
    own /= len(answer.rays.starts)
    show("rms error of p⊥ from the steps", own_error)
    show("one ray with its charge", 1e3 * own, "ms")
    by_solve_ivp(answer, few.starts[0], "RK45", 1e-3)  # compiles
    times = []
    for method in ("RK45", "DOP853"):
        # The loosest tolerance, by factors of √10, that is as accurate.
        for rtol in 10 ** -np.arange(3, 8.1, 0.5):
            start = time.process_time()
            reached = error(np.array([by_solve_ivp(answer, s, method, rtol) for s in few.starts]))
            seconds = (time.process_time() - start) / len(few.starts)
            if reached <= own_error:
                break
        show(f"the same by {method} without its charge, error {reached:.1e}", 1e3 * seconds, "ms")
        times.append(seconds)
    claim("orbits and charge, against the faster of those", min(times) / own, "×", at_least=30)


def scaling(emission, answer):
    tracer, potentials = answer.tracer, answer.fields.potentials
    counts = np.array([64, 512])
    rays = [emission.rays(count) for count in counts]
    times = [
        cpu_time(lambda r=r: tracer.trace(r, potentials, deposit=True, threads=1)) for r in rays
    ]
    claim("cost against rays, exponent", exponent(counts, times), at_most=1.15)
    one, many = (
        best_time(lambda n=n: tracer.trace(rays[1], potentials, deposit=True, threads=n), 3)
        for n in (1, os.cpu_count())
    )
    show(f"512 rays on {os.cpu_count()} threads, speed-up by the clock", one / many, "×")

    unknowns, times = [], []
    for level in resolution.LEVELS:
        start = time.process_time()
        solved = resolution.solve_level(emission, attrs.evolve(level, rays=64, pass_tolerance=2e-3))
        times.append(time.process_time() - start)
        unknowns.append(len(solved.fields.poisson.nodes))
        show(f"64 rays and {unknowns[-1]} unknowns, from no charge", times[-1], "s")
    claim("cost against unknowns, exponent", exponent(unknowns, times), at_most=1.25)


def exponent(sizes, times):
    return np.polyfit(np.log(sizes), np.log(times), 1)[0]


def main() -> None:
    gun, solver = load("gun_110ghz.yaml", MagnetronInjectionGun, GunTrajectories)
    if sys.argv[1:] == ["finest"]:
        attrs.evolve(solver, tolerance=1e-4).solve(gun, None)
        return
    answer = solver.solve(gun, None).fields  # compiles
    seconds = cpu_time(lambda: solver.solve(gun, None))
    claim("110 GHz gun, with its error estimate (all threads)", seconds, "s", at_most=1)
    against_solve_ivp(answer)
    scaling(solver.emission(gun), answer)
    _, megabytes = run_process([sys.executable, __file__, "finest"])
    claim("memory for all four levels", megabytes, "MB", at_most=500)
    wall, collector = load("collector_110ghz.yaml", WallProfile, Collector)
    seconds = cpu_time(lambda: collector.solve(wall, None), 2)
    show("swept collector, with its error estimate (all threads)", seconds, "s")
    finish()


if __name__ == "__main__":
    main()
