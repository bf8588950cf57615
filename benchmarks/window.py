"""Windows, side by side with the `tmm` package: a sweep, a tolerance run and a whole design."""

import compileall
import json
import math
import subprocess
import sys
import time

import numpy as np
import tmm
from harness import GYRO, SPECS, best_time, claim, finish, run_process, show

INCH, SPEED_OF_LIGHT, POWER = 0.0254, 299_792_458.0, 200e3
PRINTED = np.array([0.073, 0.088, 0.0805, 0.088, 0.073]) * INCH
MATERIALS = [(3.8, 0.00158), (9.6, 0.00068), (1.75, 0.005), (9.6, 0.00068), (3.8, 0.00158)]
INDICES = [1, *(np.sqrt(real * (1 + 1j * loss)) for real, loss in MATERIALS), 1]
CUTOFF = 7.015586669815619 * SPEED_OF_LIGHT / (2 * math.pi * INCH)
SIGMA = 10e-6
LAYERS = [
    {"thickness": float(thickness), "permittivity": real, "loss_tangent": loss}
    for thickness, (real, loss) in zip(PRINTED, MATERIALS, strict=True)
]


def by_tmm(thicknesses, frequency):
    """Solve TE0,2 as the s-polarised plane wave that it is equal to."""
    angle, wavelength = math.asin(CUTOFF / frequency), SPEED_OF_LIGHT / frequency
    return tmm.coh_tmm("s", INDICES, [math.inf, *thicknesses, math.inf], angle, wavelength)


def vswr(wave):
    return (1 + abs(wave["r"])) / (1 - abs(wave["r"]))


def frequency_sweep():
    # Imported here, so that the baseline's process does not pay for gyro.
    from gyro_waveguide import CircularModes
    from gyro_window.stack import DielectricStack
    from gyro_window.transfer_matrix import TransferMatrix

    frequencies = np.linspace(50e9, 70e9, 10_000)
    solver = TransferMatrix(frequency=60e9, power=POWER)
    design = DielectricStack(radius=INCH, layers=LAYERS), CircularModes(content="TE0,2")

    def ours():
        return solver.solve_batch(*design, {"solver.frequency": frequencies}).metrics["reflected"]

    def theirs():
        return [by_tmm(PRINTED, frequency)["R"] for frequency in frequencies]

    fast, slow = best_time(ours, 20), best_time(theirs, 2)
    show("Five layers at 10,000 frequencies: tmm", slow, "s")
    show("  gyro, with the loss in each layer too", fast, "s")
    claim("  greatest difference in reflected share", abs(ours() - theirs()).max(), at_most=1e-11)
    claim("  speed-up", slow / fast, "x", at_least=200)


def tolerance_run(samples=100_000):
    import gyro

    layers = [layer | {"thickness": f"{layer['thickness']!r} m"} for layer in LAYERS]
    errors = {f"geometry.layers[{i}].thickness": {"sigma": f"{SIGMA} m"} for i in range(3)}
    spec = {
        "geometry": {
            "type": "dielectric-stack",
            "radius": "1 in",
            "layers": layers[:3],
            "symmetric": True,
        },
        "modes": "TE0,2",
        "solver": {"type": "transfer-matrix", "frequency": "60 GHz"},
        "objective": {"require": {"vswr_center": {"max": 1.1}}},
        "tolerance": {"samples": samples, "vary": errors},
    }
    fast = best_time(lambda: gyro.run(spec, workers=1))
    found = gyro.run(spec, workers=1).tolerance["yield"]
    start = time.perf_counter()
    copies = PRINTED + np.random.default_rng(0).normal(0, SIGMA, (samples, 5))
    expected = np.mean([vswr(by_tmm(copy, 60e9)) <= 1.1 for copy in copies])
    slow = time.perf_counter() - start
    show("100,000 tolerance samples at 60 GHz: a loop over tmm", slow, "s")
    show("  gyro.run on one core, from the spec to the statistics", fast, "s")
    scatter = math.sqrt(2 * expected * (1 - expected) / samples)
    claim("  difference in yield, in standard errors", abs(found - expected) / scatter, at_most=4)
    claim("  speed-up", slow / fast, "x", at_least=100)


def design_by_tmm():
    """Solve specs/window_60ghz.yaml with tmm on 13 frequencies, inside differential evolution."""
    from scipy.optimize import differential_evolution

    frequencies = np.linspace(58.5e9, 61.5e9, 13)

    def penalised(half):
        waves = [by_tmm([*half, half[1], half[0]], frequency) for frequency in frequencies]
        curve = np.array([vswr(wave) for wave in waves])
        slope = np.abs(np.diff(curve) / np.diff(frequencies)).max()
        losses = POWER * tmm.absorp_in_each_layer(waves[6])[1:-1]
        ratios = np.array([curve[6] / 1.1, slope / 0.4e-9, *(losses / [1e3, 1e3, 3e3, 1e3, 1e3])])
        return curve.max() + 10 * np.maximum(ratios - 1, 0).sum()

    bounds = [(0.03 * INCH, 0.1 * INCH)] * 3
    print(differential_evolution(penalised, bounds, tol=1e-3, seed=0).fun)


def main_job():
    # pip gives the baseline's libraries their bytecode, but an editable install may have none.
    for folder in ("cli", "framework", "plugins"):
        compileall.compile_dir(SPECS.parent / folder, quiet=1)
    ours, theirs = [*GYRO, "run", SPECS / "window_60ghz.yaml", "--json"], [sys.executable, __file__]
    result = json.loads(subprocess.check_output(ours))
    fast, memory = min(run_process(ours) for _ in range(5))
    start = time.perf_counter()
    best = float(subprocess.check_output([*theirs, "--baseline"]))
    slow = time.perf_counter() - start
    show("The 60 GHz design as a process: tmm in differential evolution", slow, "s")
    show("  its worst VSWR on 13 frequencies, with its penalty", best)
    show("  gyro run --json", fast, "s")
    claim("  its true worst VSWR", result["metrics"]["vswr_max"], at_most=1.048)
    claim("  its peak memory", memory, "MB", at_most=200)
    claim("  speed-up", slow / fast, "x", at_least=8)


if __name__ == "__main__":
    if "--baseline" in sys.argv:
        design_by_tmm()
    else:
        frequency_sweep()
        tolerance_run()
        main_job()
        finish()
