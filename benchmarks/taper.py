"""solymar against the same equations integrated plainly, and its growth with length.

The baseline takes fourth-order Magnus steps with scipy.linalg.expm, a fixed basis and the rank-one
truncation correction. It is given the cheapest settings at which every share is within 1e-4. Each
solver is timed with its error control; the baseline's is one repeat with 1.5 times the modes and
half the step.
"""

import functools
import math
import sys

import numpy as np
from harness import GYRO, SPECS, best_time, claim, finish, run_process, show
from scipy.linalg import expm
from threadpoolctl import threadpool_limits

import gyro
from gyro_taper.mode_matching import ModeMatching
from gyro_taper.solymar import Solymar
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.coupled import Basis, count_propagating
from gyro_waveguide.coupled.telegraphist import system_matrix
from gyro_waveguide.linear_taper import LinearTaper

ERROR = 1e-4


def collector(stretch=1):
    lengths = [stretch * length for length in (0.35, 0.3, 0.15)]
    return LinearTaper(radii=[0.007, 0.03175, 0.03175, 0.0254], lengths=lengths)


CASES = {
    "collector": (collector(), "TE0,2", 60e9),
    "TE32,9 uptaper": (
        LinearTaper(radii=[0.0193, 0.0205, 0.0225], lengths=[0.02, 0.03]),
        "TE32,9",
        170e9,
    ),
}


def plain_steps(basis, section, k, cell_phase):
    """Yield the exponentials from a section's end to its start, and each one's growth."""
    n, narrowest = basis.size, min(section.start_radius, section.end_radius)
    decay = math.sqrt(max((basis.roots.max() / narrowest) ** 2 - k**2, 0))
    count = math.ceil(section.length * max(k, decay / 3) / cell_phase)
    h, step = -section.length / count, None
    # Real arithmetic, in the variables (V, −jI).
    units = np.repeat([1, 1j], n)
    for z in section.end + h * np.arange(count):
        if step is None or section.start_radius != section.end_radius:
            points = z + h * (0.5 + np.array([-1, 1]) / math.sqrt(12))
            g = system_matrix(basis, k, section.radius(points), section.slope(points))
            first, second = (g * units / units[:, None]).real
            commutator = second @ first - first @ second
            step = expm(h / 2 * (first + second) + h**2 / math.sqrt(48) * commutator)
        yield step, -h * decay


def plain(wall, name, frequency, modes, cell_phase):
    """Return the transmitted and the reflected shares, by name."""
    mode, k = Mode.parse(name), 2 * math.pi * frequency / SPEED_OF_LIGHT
    basis = Basis.lowest(mode.m, modes, modes if mode.m else 0)
    n, root = basis.size, np.sqrt(basis.impedance(k, wall.output_radius))
    y, transfer, grown = np.vstack([np.diag(root), np.diag(-1j / root)]), np.eye(n), 0.0
    for section in reversed(wall.sections):
        for step, growth in plain_steps(basis, section, k, cell_phase):
            y, grown = (step @ y.view(float)).view(complex), grown + growth
            if grown > 12 - growth:
                inverse = np.linalg.inv(y[:n] + 1j * y[n:])
                y, transfer, grown = y @ inverse, transfer @ inverse, 0.0
    root = np.sqrt(basis.impedance(k, wall.input_radius))[:, None]
    v, i = y[:n] / root, 1j * y[n:] * root
    weights = np.linalg.solve(v + i, np.eye(n)[basis.index(mode)])
    return {
        f"{key}_modes": dict(zip(map(str, basis.modes), np.abs(waves) ** 2, strict=True))
        for key, waves in (
            ("transmitted", 2 * transfer @ weights),
            ("reflected", (v - i) @ weights),
        )
    }


def solved(solver, wall, name, frequency, **keys):
    return solver(frequency=frequency, **keys).solve(wall, CircularModes(content=name)).metrics


def one_pass(wall, name, frequency):
    """Return the shares from solymar's coarsest level alone."""
    problem = Solymar(frequency=frequency)._problem(wall, CircularModes(content=name))
    waves = problem.waves(0, problem.k)
    return {
        key: dict(zip(map(str, problem.modes(problem.k, radius)), np.abs(a) ** 2, strict=True))
        for key, radius, a in (
            ("transmitted_modes", wall.output_radius, waves.transmitted),
            ("reflected_modes", wall.input_radius, waves.reflected),
        )
    }


def error(found, exact):
    keys = ("transmitted_modes", "reflected_modes")
    return max(abs(found[key][mode] - share) for key in keys for mode, share in exact[key].items())


def cheapest_plain(case, exact):
    wall, name, frequency = case
    ka = 2 * math.pi * frequency / SPEED_OF_LIGHT * max(wall.radii)
    least = count_propagating("TE", Mode.parse(name).m, ka)
    for modes in range(least + 1, least + 30):
        for cell_phase in (2.0, 1.0):
            if error(plain(*case, modes, cell_phase), exact) <= ERROR:
                return modes, cell_phase
    raise RuntimeError("the baseline did not converge")


def compare(label, case):
    exact = solved(Solymar, *case, tolerance=3e-6)
    modes, cell_phase = cheapest_plain(case, exact)
    once = best_time(lambda: plain(*case, modes, cell_phase), 3)
    repeat = best_time(lambda: plain(*case, math.ceil(1.5 * modes), cell_phase / 2), 3)
    ours = best_time(lambda: solved(Solymar, *case), 10)
    show(f"{label}: plain expm, {modes} modes a family, kh = {cell_phase:g}", 1e3 * once, "ms")
    show(f"{label}: plain expm with its error control", 1e3 * (once + repeat), "ms")
    show(f"{label}: solymar with its error control", 1e3 * ours, "ms")
    claim(f"{label}: solymar's error", error(solved(Solymar, *case), exact), at_most=ERROR)
    claim(f"{label}: speed-up, both with error control", (once + repeat) / ours, "x", at_least=3)
    show(f"{label}: speed-up, only solymar with error control", once / ours, "x")
    alone = best_time(lambda: one_pass(*case), 10)
    show(f"{label}: speed-up, neither with error control", once / alone, "x")
    show(f"{label}: error of that one pass of solymar", error(one_pass(*case), exact))
    matched = []
    seconds = best_time(lambda: matched.append(solved(ModeMatching, *case)), 1)
    show(f"{label}: mode-matching with its error control", 1e3 * seconds, "ms")
    show(f"{label}: mode-matching's error", error(matched[0], exact))


def growth_with_length():
    usual, long = (
        best_time(functools.partial(solved, Solymar, collector(n), "TE0,2", 60e9)) for n in (1, 10)
    )
    claim("ten times the collector's length: time over the usual", long / usual, "x", at_most=12)
    longer = "geometry.parts[0].lengths=[3.5 m, 3 m, 1.5 m]"
    settings = ["--set", longer, "--set", "solver.bandwidth=0 Hz"]
    _, peak = run_process([*GYRO, "run", SPECS / "line_60ghz.yaml", "--json", *settings])
    claim("the same wall in copper, with its window: memory", peak, "MB", at_most=500)


def synthesis():
    results = []
    seconds = best_time(lambda: results.append(gyro.run(SPECS / "taper_synthesis.yaml")), 1)
    claim("synthesis: purity", results[0].metrics["mode_purity"], at_least=0.99)
    claim("synthesis: time", seconds, "s", at_most=60)


if __name__ == "__main__":
    with threadpool_limits(1):
        for label, case in CASES.items():
            compare(label, case)
        growth_with_length()
    if "--no-synthesis" not in sys.argv:
        synthesis()
    finish()
