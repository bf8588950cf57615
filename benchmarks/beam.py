"""The kedr solver: its electron loop, its sweeps, and how its cost grows."""

import functools
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["NUMBA_NUM_THREADS"] = "1"

import attrs
import numpy as np
from harness import GYRO, SPECS, best_time, claim, finish, run_process, show

from gyro_beam._orbits import BeamPath, Electrons
from gyro_beam._orbits.orbit_kernel import E_R, E_T, E_Z, H_R, H_T, H_Z, SERIES_TERMS
from gyro_beam.kedr import Kedr
from gyro_waveguide import CircularModes
from gyro_waveguide.coupled.box_grid import BoxGrid
from gyro_waveguide.linear_taper import LinearTaper

WALL = LinearTaper(
    radii=[19.367e-3, 19.367e-3, 19.808e-3, 19.808e-3, 20.365e-3, 20.964e-3],
    lengths=[9.976e-3, 9.976e-3, 19.953e-3, 19.953e-3, 19.953e-3],
    conductivity=5.8e7,
)
MODES = CircularModes(content="TE22,6")
BEAM = {"voltage": 96e3, "current": 40, "pitch_factor": 1.4, "radius": 10.224e-3}
SOLVER = Kedr(beam={**BEAM, "velocity_spread": 0.02}, magnetic_field=4.445)


def numpy_pass(fields, lengths, k, cyclotron, electrons):
    """The compiled loop's own arithmetic, on whole arrays of electrons; s = 1, uniform field."""
    weights = electrons.weights

    def rates(field, w, pz, gamma):
        # Eqs. (B6) to (B10), (B14) and (B15) of docs/theory/beam.md.
        p_perp_squared = w.real**2 + w.imag**2
        powers = np.vander(p_perp_squared, SERIES_TERMS, increasing=True).T
        on_orbit = (field.real @ powers) * w.real - (field.imag @ powers) * w.imag
        p_perp_f_r = gamma * on_orbit[E_R] + p_perp_squared * on_orbit[H_Z] - pz * on_orbit[H_T]
        p_perp_f_t = gamma * on_orbit[E_T] + pz * on_orbit[H_R]
        pz_dtheta_dz = k * gamma - cyclotron - p_perp_f_r / p_perp_squared
        current = weights * w.conj()
        return (
            w * (1j * pz_dtheta_dz - p_perp_f_t / p_perp_squared) / pz,
            (on_orbit[H_R] - gamma * on_orbit[E_Z]) / pz,
            -on_orbit[E_T] / pz - on_orbit[E_Z],
            np.array([powers @ (current / pz), powers @ current]),
        )

    state, moments = (electrons.transverse, electrons.axial, electrons.gamma), []
    for field, h in zip(fields, lengths, strict=True):
        stages = [rates(field, *state)]
        for dz in (h / 2, h / 2, h):
            trial = [x + dz * rate for x, rate in zip(state, stages[-1], strict=False)]
            stages.append(rates(field, *trial))
        *steps, current = (
            h / 6 * (a + 2 * (b + c) + d) for a, b, c, d in zip(*stages, strict=True)
        )
        state = [x + step for x, step in zip(state, steps, strict=True)]
        moments.append(current)
    return state[2], np.array(moments)


def path_on(grid, basis, threads=1):
    return BeamPath(basis, grid, SOLVER.magnet, BEAM["radius"], 1, "co", threads)


def electron_loop(field):
    grid, basis = field.interaction.equations.grid, field.interaction.equations.basis
    path, classes = path_on(grid, basis), SOLVER.beam.classes(7)
    electrons = Electrons.entering(classes, 128, 1)
    cyclotron = float(SOLVER.magnet.wavenumber(0))

    def with_numpy():
        fields = path.orbit_fields(field.k, field.y)
        return numpy_pass(fields, grid.lengths, field.k, cyclotron, electrons)

    spent = path.push(electrons, field.k, field.y)[0]
    claim("The two passes differ in γ by", abs(with_numpy()[0] - spent.gamma).max(), at_most=1e-8)
    compiled = best_time(lambda: path.push(electrons, field.k, field.y), 20)
    baseline = best_time(with_numpy)
    show(f"One pass, 896 electrons, {grid.radius.size} cells: NumPy", 1e3 * baseline, "ms")
    show("  compiled, one thread", 1e3 * compiled, "ms")
    claim("  speed-up", baseline / compiled, "x", at_least=20)

    many = Electrons.entering(classes, 128 * 16, 1)
    one_thread = best_time(lambda: path.push(many, field.k, field.y))
    claim("Cost per electron, with 16 times as many", one_thread / 16 / compiled, "x", at_most=1.3)
    threaded = path_on(grid, basis, os.cpu_count())
    all_threads = best_time(lambda: threaded.push(many, field.k, field.y))
    show(f"  speed-up with {os.cpu_count()} threads", one_thread / all_threads, "x")


def length(field):
    """Time one whole step of the iteration, on the wall and with 7 times its length added."""
    basis, electrons = field.interaction.equations.basis, field.entering
    longer = attrs.evolve(
        WALL, radii=[*WALL.radii, WALL.radii[-1]], lengths=[*WALL.lengths, 7 * sum(WALL.lengths)]
    )
    times = []
    for wall in (WALL, longer):
        grid = BoxGrid.on(wall, 0.5 / field.k, field.k)
        equations = type(field.interaction.equations)(basis, grid, field.k)
        y = grid.resample(field.interaction.equations.grid.z, field.y) / 10
        path, factors = path_on(grid, basis), equations.factor(field.k)

        def step(path=path, factors=factors, equations=equations, y=y):
            factors.solve(equations.residual(field.k, y, path.push(electrons, field.k, y)[1]))

        times.append(best_time(step))
    claim("Cost per length, with 8 times the length", times[1] / 8 / times[0], "x", at_most=1.3)


def sweep():
    """Time each point of specs/beam_110ghz_field_sweep.yaml alone, and from its neighbour."""
    rows, neighbour = [], None
    for field in np.linspace(4.42, 4.48, 25):
        solver = attrs.evolve(SOLVER, magnetic_field=field)
        alone = functools.partial(solver.solve, WALL, MODES)
        near = functools.partial(solver.solve_near, WALL, MODES, neighbour) if neighbour else alone
        times = best_time(alone, 2), best_time(near, 2)
        neighbour = near()
        rows.append([*times, alone().metrics["output_power"], neighbour.metrics["output_power"]])
    cold, warm, power, warm_power = np.transpose(rows)
    show("Sweep over 25 fields, each point by itself", cold.sum(), "s")
    show("  each from its neighbour", warm.sum(), "s")
    claim("  ratio", warm.sum() / cold.sum(), "x", at_most=0.5)
    # To show that a point does not oscillate takes a whole search, whatever its neighbour did.
    oscillating = warm[power > 0].sum() / cold[power > 0].sum()
    show(f"  ratio, without the {sum(power == 0)} that do not oscillate", oscillating, "x")
    claim(
        "  largest difference in power", abs(warm_power - power).max() / power.max(), at_most=1e-3
    )


def main():
    field = SOLVER.solve(WALL, MODES).fields.field
    seconds = best_time(lambda: SOLVER.solve(WALL, MODES))
    claim("110 GHz tube, 19 modes, spread, start current, error control", seconds, "s", at_most=1)
    electron_loop(field)
    length(field)
    sweep()
    command = [*GYRO, "run", SPECS / "beam_110ghz.yaml", "--json"]
    seconds, megabytes = run_process(command)
    show("The same tube as a command", seconds, "s")
    claim("  peak memory", megabytes, "MB", at_most=500)
    megabytes = run_process([*command, "--set", "solver.resolution=4"])[1]
    claim("  with 4 times the cells and the electrons", megabytes, "MB", at_most=500)
    finish()


if __name__ == "__main__":
    main()
