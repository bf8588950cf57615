"""The helical launcher: its speed against plain numpy sums, its growth with ka, and its syntheses.

With `--large` it runs the syntheses for TE28,8, TE32,9 and TE34,19 instead, which take minutes.
"""

import os
import resource
import sys
import time
from pathlib import Path

# Every figure is in CPU seconds of one core.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["NUMBA_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import numpy as np
from harness import claim, finish, show
from support.launchers import DIMPLED, direct_beam, huygens_currents, layout_of, small, solve

from gyro_antenna._helical import launch, mirror_counts, window_counts
from gyro_antenna._synthesis import starting_layout
from gyro_antenna.launcher import HelicalLauncher
from gyro_antenna.launcher_synthesis import LauncherSynthesis
from gyro_waveguide import CircularModes

# Each mode's frequency, and a radius that gives a beam angle of 65 to 69 deg.
TUBES = {
    "TE22,6": (110e9, 21.5e-3),
    "TE28,8": (140e9, 22e-3),
    "TE32,9": (170e9, 20.7e-3),
    "TE34,19": (170e9, 32.5e-3),
}
# The scale at which a solve of these launchers ends.
SCALE = 1.1


def cpu_time(work, repeats=1):
    """Return the least CPU seconds of several calls, and the last one's result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def bare(mode):
    window = {"radius": 0.044, "waist": 0.02}
    return HelicalLauncher(radius=TUBES[mode][1], slope=0.002, conductivity=5.8e7, window=window)


def figures(on_mirrors, window):
    return np.array([*on_mirrors, window.power, window.vector_content, window.fitted_content])


def against_direct_sums():
    launcher = HelicalLauncher(**DIMPLED)
    layout = layout_of(launcher, "TE22,6")
    rays, line, fine = layout.incident, layout.line, launch(layout, 2 * SCALE)
    exact = figures(fine.fluxes[1:-1], fine.window)
    seconds, beam = cpu_time(lambda: launch(layout, SCALE), 3)
    # The sums get the same few nodes on the mirrors, and are not charged for the wall.
    currents = huygens_currents(layout, SCALE, (2.2, 1.6))
    counts = [mirror_counts(mirror, rays.wavelength, SCALE) for mirror in line.mirrors]
    in_window = window_counts(line, rays.wavenumber, SCALE)
    baseline, direct = cpu_time(lambda: direct_beam(layout, currents, counts, in_window))
    show("TE22,6, wall to window, one sampling", seconds, "s")
    error = abs(figures(beam.fluxes[1:-1], beam.window) - exact).max()
    show("  its error", error)
    show("  numpy sums, cut to window", baseline, "s")
    claim("  their error", abs(figures(*direct) - exact).max(), at_least=error / 2)
    claim("  speed-up", baseline / seconds, "x", at_least=20)
    seconds, _ = cpu_time(lambda: solve(launcher, "TE22,6"), 3)
    claim("TE22,6, physical-optics with its error control", seconds, "s", at_most=0.5)


def growth():
    sizes, times = [], []
    for mode, (frequency, radius) in TUBES.items():
        layout = starting_layout(
            bare(mode), CircularModes(content=mode), frequency, keep_wall=False
        )
        sizes.append(layout.incident.wavenumber * radius)
        times.append(cpu_time(lambda layout=layout: launch(layout, SCALE))[0])
        show(f"{mode}, ka = {sizes[-1]:.0f}, wall to window, one sampling", times[-1], "s")
    show("  power of ka with which that grows", np.polyfit(np.log(sizes), np.log(times), 1)[0])


def synthesis(mode, most_seconds):
    frequency = TUBES[mode][0]
    seconds, solution = cpu_time(
        lambda: solve(
            bare(mode), mode, LauncherSynthesis, frequency, power=1e6, curvature_limit=0.1
        )
    )
    claim(f"{mode}, synthesis", seconds, "s", at_most=most_seconds)
    metrics = solution.metrics
    claim("  conversion efficiency", metrics["conversion_efficiency"], at_least=0.99)
    show("  stray radiation", metrics["stray_radiation"])
    show("  relief", 1e3 * metrics["relief_depth"], "mm")
    show("  least radius of a mirror", 1e3 * metrics["min_curvature_radius"], "mm")
    show("  peak wall load", metrics["peak_wall_load"] / 1e4, "W/cm^2")
    if mode != "TE34,19":
        doubled = launch(solution.fields.layout, 2 * SCALE)
        efficiency = doubled.window.power * doubled.window.vector_content
        claim("  conversion efficiency at doubled sampling", efficiency, at_least=0.99)


if __name__ == "__main__":
    # Imports and compilation are not timed.
    solve(small(), solver=LauncherSynthesis, wall="fixed", rounds=0)
    if "--large" in sys.argv:
        for mode in list(TUBES)[1:]:
            synthesis(mode, 300)
    else:
        against_direct_sums()
        growth()
        synthesis("TE22,6", 10)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    claim("Peak memory", peak / (1e6 if sys.platform == "darwin" else 1e3), "MB", at_most=1000)
    finish()
