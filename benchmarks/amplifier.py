"""The amplifier: the Ka-band example's parts, its memory, and the cost against the length."""

import math
import tempfile
import time
from collections.abc import Callable

from harness import GYRO, SPECS, claim, finish, run_process, show

from gyro_beam._amplifier import Amplification, SelfExcitation
from gyro_beam._competition import TubeThresholds
from gyro_beam.amplifier import Amplifier
from gyro_waveguide import Mode
from gyro_waveguide.linear_taper import LinearTaper

MODE = Mode("TE", 1, 1)
TOLERANCE_DB = 0.086  # the solver's default


def solver(current: float, drive: float) -> Amplifier:
    beam = {"voltage": 100e3, "current": current, "pitch_factor": 0.85, "radius": 0.9e-3}
    return Amplifier(
        beam=beam | {"velocity_spread": 0.07},
        magnetic_field=1.27,
        frequency=34.5e9,
        power=drive,
        coupling="single-mode",
    )


def wall(lossy_length: float) -> LinearTaper:
    end = 0.0227 + lossy_length
    return LinearTaper(
        radii=[2.76e-3, 2.76e-3, 2.654e-3, 2.654e-3, 2.76e-3, 2.76e-3],
        lengths=[0.01, 0.0127, lossy_length + 0.06, 0.0127, 0.01],
        conductivity=[[0.0227, 5.814e7], [0.0227, 1615], [end, 1615], [end + 0.02, 5.814e7]],
    )


def cpu_seconds(work: Callable[[], object]) -> float:
    """Return the least processor time of two calls, summed over their threads."""
    times = []
    for _ in range(2):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def to_saturation(tube: Amplifier, circuit: LinearTaper, tolerance: float = TOLERANCE_DB) -> float:
    """Return the seconds for the small-signal gain, saturation and the drive, all refined."""

    def work() -> None:
        coarsest = tube._coarsest(circuit, MODE, tube.frequency)
        assert Amplification.of(coarsest, tube.power, tolerance, 0, None).saturation

    return cpu_seconds(work)


def main() -> None:
    tube, circuit = solver(3.5, 0.02), wall(0.18)
    first = to_saturation(tube, circuit)
    claim("Ka-band tube, one mode: gains and saturation, refined", first, "CPU s", at_most=2.3)
    search = TubeThresholds(tube=tube, wall=circuit, mode=MODE)
    seconds = cpu_seconds(lambda: SelfExcitation.find(search, None, 3 * tube.beam.current))
    claim("all its thresholds", seconds, "CPU s", at_most=4)
    show(
        "its band, over 3 GHz", cpu_seconds(lambda: tube._band(circuit, MODE, 33e9, 36e9)), "CPU s"
    )

    # The longer tube gets less current and drive, for about the same gain and saturation.
    longer = solver(1.0, 0.002), wall(0.18 + 0.2854)
    ratio = to_saturation(*longer, math.inf) / to_saturation(tube, circuit, math.inf)
    claim("twice the length, with one refinement each: ratio of times", ratio, at_most=2.5)
    show("the same to the tolerance, which takes it a second one", to_saturation(*longer) / first)

    with tempfile.TemporaryDirectory() as folder:
        spec = SPECS / "amplifier_ka_band.yaml"
        seconds, megabytes = run_process([*GYRO, "run", spec, "--out", f"{folder}/results"])
    show("the example with coupled modes and its report", seconds, "s")
    claim("its memory", megabytes, "MB", at_most=500)
    finish()


if __name__ == "__main__":
    main()
