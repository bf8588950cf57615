"""The antenna's field sum and whole solve, against plain numpy sums; and its memory."""

import math
import os
import sys
import tempfile
from pathlib import Path

# Every figure but the one for two threads is of one core.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["NUMBA_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import numpy as np
from harness import GYRO, best_time, claim, finish, run_process, show
from support.direct_sum import DirectCurrent, DirectLauncher, direct_illuminate

from gyro_antenna._beam_quality import find_brightest_point, measure_spot
from gyro_antenna._mirrors import IlluminatedMirror
from gyro_antenna._radiation import CurrentElements
from gyro_antenna._stair_cut import refinement_sequence
from gyro_antenna._stair_cut.propagation import OutputBeam, compute_beam
from gyro_antenna._stair_cut.sampling import scaled_sampling
from gyro_antenna.antenna import StairCutAntenna
from gyro_antenna.physical_optics import PhysicalOptics
from gyro_waveguide import CircularModes

TE06 = """
geometry:
  type: stair-cut-antenna
  radius: 12 mm
  ellipse: {focal_separation: 240 mm, width: 220 mm}
  parabola: {focal_length: 75 mm}
modes: TE0,6
solver: {type: physical-optics, frequency: 170 GHz, power: 1 MW}
"""


def kernel():
    random = np.random.default_rng(0)
    elements = 3000.0, 0.1 * random.random((4000, 3)), random.normal(size=(4000, 6)).view(complex)
    points = 0.2 + 0.1 * random.random((50_000, 3))
    plain, compiled = DirectCurrent(*elements), CurrentElements.pack(*elements)
    few = points[:1000]
    expected = plain.fields(few)
    error = np.abs(compiled.fields(few) - expected).max() / np.abs(expected).max()
    claim("Kernel: difference from numpy", error, at_most=1e-8)
    baseline = 4000 * len(few) / best_time(lambda: plain.fields(few), 3)
    one, two = (
        4000 * len(points) / best_time(lambda n=n: compiled.fields(points, threads=n))
        for n in (1, 2)
    )
    show("Kernel, E and H: blocked numpy", baseline, "pairs/s")
    show("Kernel, E and H: compiled, one thread", one, "pairs/s")
    claim("Kernel: one thread over blocked numpy", one / baseline, "x", at_least=10)
    claim("Kernel: two threads over one", two / one, "x", at_least=1.7)


def direct_beam(solved, sampling):
    """The beam by numpy sums over whole surfaces. The searches and their points are gyro's."""
    design, k = solved.design, solved.design.guide.wavenumber
    source = DirectLauncher.of(design.guide, 3)
    scale = 1 / math.sqrt(solved.launcher.radiated_power)
    mirrors = []
    for mirror, counts in zip(design.mirrors, sampling.mirror_nodes, strict=True):
        incident = mirrors[-1].current.fields if mirrors else lambda p: scale * source.fields(p)
        current, power = direct_illuminate(mirror, counts, incident, k)
        mirrors.append(IlluminatedMirror(mirror, design.guide.wavelength, current, power))
    spot = measure_spot(mirrors[-1], solved.plane, sampling.window_nodes)
    brightest_point = find_brightest_point(mirrors[-1], design.rules.focus)
    return OutputBeam(
        sampling=sampling, mirrors=mirrors, spot=spot, brightest_point=brightest_point
    )


def whole_case():
    antenna = StairCutAntenna(
        radius=6.5e-3,
        ellipse={"focal_separation": 0.11, "width": 0.09},
        parabola={"focal_length": 35e-3, "focus_x": -0.01},
    )
    solver, modes = PhysicalOptics(frequency=140e9), CircularModes(content="TE0,3")
    solved = solver.solve(antenna, modes).fields
    design = solved.design
    # The baseline gets gyro's sparse mirror nodes: one sampling to check, and one to answer.
    coarse, fine = refinement_sequence(design, oblique_plane=False)[:2]
    # A machine's speed drifts over seconds, so the two sides take turns and each keeps its best.
    rounds = [
        (
            best_time(lambda: solver.solve(antenna, modes), 10),
            best_time(lambda: direct_beam(solved, coarse), 1),
            best_time(lambda: direct_beam(solved, fine), 1),
        )
        for _ in range(8)
    ]
    seconds, check, answer = np.min(rounds, axis=0)
    exact = compute_beam(
        design, solved.launcher, solved.plane, scaled_sampling(design, 5, oblique_plane=False)
    )
    show("140 GHz: gyro, with its error check", seconds, "s")
    show("140 GHz: gyro's error", exact.difference(solved.beam))
    error = exact.difference(direct_beam(solved, fine))
    show("140 GHz: direct numpy sum, with the same error check", check + answer, "s")
    show("140 GHz: the direct sum's error", error)
    claim(
        "140 GHz: gyro over the direct sum, one core each",
        (check + answer) / seconds,
        "x",
        at_least=40,
    )
    show("140 GHz: the same, were the direct sum spared its check", answer / seconds, "x")


def memory():
    del os.environ["NUMBA_NUM_THREADS"]
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "te06.yaml")
        spec.write_text(TE06)
        for what, flags in (("solve", ["--json"]), ("report", ["--out", Path(folder, "out")])):
            seconds, megabytes = run_process([*GYRO, "run", spec, *flags])
            show(f"170 GHz TE0,6, {what}: whole command", seconds, "s")
            claim(f"170 GHz TE0,6, {what}: peak memory", megabytes, "MB", at_most=500)


if __name__ == "__main__":
    kernel()
    whole_case()
    memory()
    finish()
