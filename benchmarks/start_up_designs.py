"""Which of the example tubes survive their start-up, and whether `rivals: auto` lists enough.

This takes about a CPU hour. Arguments choose the rows whose names hold one of them.
"""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from harness import SPECS, claim, finish

import gyro

DESIGN = SPECS / "beam_110ghz_start_up.yaml"


def ramped(*rows, **others):
    """Return the changes that turn a `kedr` example into a start-up; rows are in ns and kV."""
    ramp = [[f"{time} ns", f"{voltage} kV"] for time, voltage in rows]
    solver = {"type": "start-up", "voltage_ramp": ramp, "pitch_ramp": "diode", **others}
    return {f"solver.{key}": value for key, value in solver.items()}


def tunable(scale):
    rows = (0, 12), (500, 15), (1200, 15)
    return ramped(*rows, axial_index=None, magnetic_field_scale=scale) | {"sweep": None}


PUBLISHED = ramped((0, 62), (30, 62), (330, 96), (580, 96), rivals="auto")
SMALL = ramped((0, 20), (1500, 25), (3000, 25)) | {"objective": None}
COAXIAL = ramped((0, 58), (150, 81), (550, 89), (570, 90), (730, 90)) | {"objective": None}
# The tube of docs/start-up.md.
TE03 = ramped((0, 48), (200, 65), (350, 65), voltage_depression=False, magnetic_field="5.405 T") | {
    "geometry.radius": "3.48 mm",
    "geometry.lengths": ["12 mm"] * 3,
    "geometry.angles": ["2 deg", "0 deg", "3 deg"],
    "modes": "TE0,3",
    "solver.beam": {"voltage": "65 kV", "current": "4 A", "pitch_factor": 1.5, "radius": "1.82 mm"},
    "objective": None,
}
WHOLE_TUBE = {
    **{
        f"stages.beam.{path}": value
        for path, value in ramped((0, 70), (300, 96), (550, 96)).items()
    },
    "stages.beam.solver.pitch_ramp": "constant",  # the beam follows the gun
    **dict.fromkeys(("objective", "stages.uptaper", "stages.window", "stages.collector")),
}
# Each row: the spec, its changes, and whether to march it again with twice the rivals.
ROWS = {
    "110 GHz design": (DESIGN, {}, True),
    "110 GHz design, another seed": (DESIGN, {"solver.seed": 1}, False),
    "110 GHz design, field -0.1 %": (DESIGN, {"solver.magnetic_field_scale": 0.999}, False),
    "110 GHz design, field +0.1 %": (DESIGN, {"solver.magnetic_field_scale": 1.001}, False),
    "110 GHz design, resolution 2": (DESIGN, {"solver.resolution": 2}, False),
    "110 GHz as published": (SPECS / "beam_110ghz.yaml", PUBLISHED, False),
    "110 GHz whole tube": (SPECS / "tube_110ghz.yaml", WHOLE_TUBE, False),
    "170 GHz coaxial": (SPECS / "coaxial_170ghz.yaml", COAXIAL, False),
    "140 GHz": (SPECS / "beam_24ghz.yaml", TE03, True),
    "24 GHz": (SPECS / "beam_24ghz.yaml", SMALL, False),
    "263 GHz, field x 0.996": (SPECS / "beam_263ghz_tunable.yaml", tunable(0.996), True),
    "263 GHz, field x 1.004": (SPECS / "beam_263ghz_tunable.yaml", tunable(1.004), False),
    "263 GHz, field x 1.012": (SPECS / "beam_263ghz_tunable.yaml", tunable(1.012), False),
}


def start_up(name, spec, changes):
    result = gyro.run(spec, set=changes)
    metrics = result.stages.get("beam", result).metrics
    print(f"{name}: {result.data['verdicts'][0]} {metrics['rival_count']} rivals.", flush=True)
    print(f"    efficiency {metrics['efficiency']:.4f}", *result.warnings, sep="\n    ")
    return metrics


def main():
    for name, (spec, changes, doubled) in ROWS.items():
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        first = start_up(name, spec, changes)
        if spec == DESIGN:
            claim(f"{name}: efficiency", first["efficiency"] * first["reached"], at_least=0.38)
        if doubled:
            more = {"solver.min_rivals": 2 * first["rival_count"]}
            second = start_up(f"{name}, twice the rivals", spec, changes | more)
            same_mode = second["final_mode"] == first["final_mode"]
            change = abs(second["efficiency"] / first["efficiency"] - 1) if same_mode else 1
            claim(f"{name}: change of efficiency with twice the rivals", change, at_most=0.01)
    finish()


if __name__ == "__main__":
    main()
