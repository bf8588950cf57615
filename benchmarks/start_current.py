"""The search for rivals: the 110 GHz example, and a 140 GHz TE28,8 tube with depression."""

import tempfile
import time
from collections.abc import Callable

from harness import SPECS, best_time, claim, finish, show

import gyro
from gyro_beam.start_current import StartCurrent
from gyro_cavity.tangent_wall import TangentWallCavity
from gyro_waveguide import CircularModes

SPEC = SPECS / "beam_110ghz_start_currents.yaml"
FUNDAMENTAL = {"solver.max_harmonic": 1, "solver.rows": 1}
WALL = TangentWallCavity(
    radius="20.48 mm",
    lengths=["16 mm", "14.5 mm", "16 mm"],
    angles=["2.5 deg", "0 deg", "3 deg"],
    rounding=["4 mm", "6 mm"],
    conductivity="1.73e7 S/m",
)
MODES = CircularModes(content="TE28,8")
SOLVER = StartCurrent(
    beam={
        "voltage": "80 kV",
        "current": "40 A",
        "pitch_factor": 1.3,
        "radius": "10.1 mm",
        "velocity_spread": "5 %",
    },
    magnetic_field="5.56 T",
    voltage_depression=True,
    voltage_range=["55 kV", "85 kV"],
    pitch_ramp="diode",
    points=16,
)


def cpu_seconds(work: Callable[[], object]) -> float:
    """Return the processor time of one call, summed over its threads."""
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    gyro.run(SPEC, set=FUNDAMENTAL)  # compiles
    show(
        "110 GHz tube: the margin and the ten nearest rivals",
        best_time(lambda: gyro.run(SPEC), 1),
        "s",
    )
    with tempfile.TemporaryDirectory() as folder:
        seconds = best_time(lambda: gyro.run(SPEC, out=f"{folder}/results", workers=1), 1)
    claim("the same with its plot over 31 fields", seconds, "s", at_most=60)

    solutions = []
    seconds = cpu_seconds(lambda: solutions.append(SOLVER.solve(WALL, MODES)))
    claim("TE28,8 tube: the margin and the ten nearest rivals", seconds, "CPU s", at_most=3.8)
    seconds = cpu_seconds(lambda: list(SOLVER.figures(WALL, MODES, solutions[0])))
    claim("its plot over 16 voltages", seconds, "CPU s", at_most=28)
    finish()


if __name__ == "__main__":
    main()
