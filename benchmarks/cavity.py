"""A cold resonance's speed, the cost of long sweeps, and the estimated error of one mode."""

import cmath
import math
import sys
import tempfile
import time
from pathlib import Path

import attrs
from harness import GYRO, best_time, claim, finish, run_process, show
from scipy.integrate import solve_ivp

from gyro_cavity.cold_cavity import ColdCavity
from gyro_cavity.tangent_wall import TangentWallCavity
from gyro_waveguide import CircularModes
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import find_eigenmode
from gyro_waveguide.resonance import conversion_warnings, resonances

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.cavities import random_cavity
from support.coaxial import SLOTTED_170_GHZ

CAVITIES = {
    "TE0,1": TangentWallCavity(
        radius="7.5 mm", lengths=["30 mm", "75 mm", "30 mm"], angles=["2.3 deg", 0, "3 deg"]
    ),
    "TE28,8": TangentWallCavity(
        radius="20.48 mm", lengths=["16 mm", "14.5 mm", "16 mm"], angles=["2.5 deg", 0, "3 deg"]
    ),
}
SWEEP = """\
geometry:
  type: tangent-wall-cavity
  radius: 7.5 mm
  lengths: [30 mm, 75 mm, 30 mm]
  angles: [2.3 deg, 0 deg, 3 deg]
modes: TE0,1
solver:
  type: cold-cavity
sweep:
  geometry.radius: {from: 7 mm, to: 8 mm, points: %d}
  geometry.lengths[1]: {from: 50 mm, to: 120 mm, points: 100}
"""


def mismatch(wall, root, k, method, tolerance):
    """Return f' + j k_z f at the output, integrating each straight section on its own."""
    state = [1 + 0j, cmath.sqrt((root / wall.input_radius) ** 2 - k * k)]
    for section in wall.sections:
        slope = (section.end_radius - section.start_radius) / section.length

        def rates(z, y, radius=section.start_radius, slope=slope):
            return y[1], ((root / (radius + slope * z)) ** 2 - k * k) * y[0]

        solved = solve_ivp(rates, (0, section.length), state, method, rtol=tolerance, atol=1e-12)
        state = solved.y[:, -1]
    return state[1] + 1j * cmath.sqrt(k * k - (root / wall.output_radius) ** 2) * state[0]


def shoot(wall, root, method, tolerance, root_tolerance=1e-8):
    """Return frequency and Q by a secant, from the middle of Nowak and Dumbrajs's search box."""
    length = (wall.lengths[1] + sum(wall.lengths)) / 2
    guess = math.hypot(root / wall.radius, math.pi / length)
    k = guess * (1 + 0.5j * math.pi / (guess * length) ** 2)
    before = k * (1 + 1e-5)
    last = mismatch(wall, root, before, method, tolerance)
    for _ in range(30):
        value = mismatch(wall, root, k, method, tolerance)
        before, k, last = k, k - value * (k - before) / (value - last), value
        if abs(k / before - 1) < root_tolerance:
            break
    return k.real * HERTZ_PER_WAVENUMBER, k.real / (2 * k.imag)


def errors(found, exact):
    return [abs(value / true - 1) for value, true in zip(found, exact, strict=True)]


def fastest_shooting(wall, root, exact):
    """Return the least seconds of any method and tolerances that reach the accuracy."""
    times = []
    for method in ("RK45", "DOP853"):
        for root_tolerance in (1e-6, 1e-7, 1e-8):
            for power in range(6, 21):
                settings = (wall, root, method, 10 ** (-power / 2), root_tolerance)
                frequency, q = errors(shoot(*settings), exact)
                if frequency <= 1e-8 and q <= 1e-4:
                    times.append(best_time(lambda settings=settings: shoot(*settings)))
                    break
    return min(times)


def compare(name, wall):
    modes, solver = CircularModes(content=name), ColdCavity()
    exact = shoot(wall, modes.main.root, "DOP853", 1e-12, 1e-12)
    metrics = solver.solve(wall, modes).metrics
    frequency, q = errors((metrics["frequency"], metrics["q_diffractive"]), exact)
    claim(f"{name}: error in frequency", frequency, at_most=1e-8)
    claim(f"{name}: error in Q", q, at_most=1e-4)
    # Each call gets a wall of its own, so that nothing is remembered from the call before.
    walls = [attrs.evolve(wall) for _ in range(300)]
    ours = best_time(lambda: solver.solve(walls.pop(), modes), repeats=300)
    theirs = fastest_shooting(wall, modes.main.root, exact)
    show(f"{name}: cold-cavity, with no guess", 1e3 * ours, "ms")
    show(f"{name}: solve_ivp and a secant, at their fastest settings", 1e3 * theirs, "ms")
    claim(f"{name}: speed-up", theirs / ours, "x", at_least=50)


def coaxial():
    """Time the slotted, tapered TE34,19 cavity, each time with a radius that it has not met."""
    modes, seconds = CircularModes(content="TE34,19"), []
    for step in range(20):
        start = time.process_time()
        wall = attrs.evolve(SLOTTED_170_GHZ, radius=SLOTTED_170_GHZ.radius + step * 1e-6)
        ColdCavity().solve(wall, modes)
        seconds.append(time.process_time() - start)
    claim("TE34,19 with a slotted insert: CPU of the first solve", seconds[0], "s", at_most=0.33)
    show("TE34,19 with a slotted insert: CPU of each later one", 1e3 * min(seconds), "ms")


def sweeps():
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder) / "sweep.yaml"
        for points in (200, 2_500, 10_000):
            spec.write_text(SWEEP % (points // 100))
            seconds[points], megabytes = run_process([*GYRO, "run", spec, "--json", "--workers", 1])
            show(f"sweep of {points} points, start-up included", seconds[points], "s")
    early, late = ((seconds[n] - seconds[200]) / (n - 200) for n in (2_500, 10_000))
    claim("time per point at 10,000 points over that at 2,500", late / early, at_most=1.3)
    claim("peak memory of the 10,000-point sweep", megabytes, "MB", at_most=400)


def conversion(walls=400):
    """Count the warnings of mode conversion on random walls, by the true error of their Q."""
    large, middling, small = [], [], []
    for mode, wall in map(random_cavity, range(walls)):
        alone = next(resonances(wall, mode))
        error = abs(alone.q_diffractive / find_eigenmode(wall, alone).q_diffractive - 1)
        group = large if error > 0.05 else middling if error > 0.03 else small
        group.append(bool(conversion_warnings(alone)))
    for name, group in (("over 5 %", large), ("3 to 5 %", middling), ("under 3 %", small)):
        show(f"of {len(group)} walls with an error in Q of {name}, warned of", sum(group), "")
    claim("share of the errors over 5 % that are warned of", sum(large) / len(large), at_least=0.95)
    claim("share of those under 3 % that are warned of", sum(small) / len(small), at_most=0.01)


if __name__ == "__main__":
    for name, wall in CAVITIES.items():
        compare(name, wall)
    coaxial()
    sweeps()
    conversion()
    finish()
