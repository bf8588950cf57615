"""Adds the test of a steady state against its rivals to the result of `kedr`."""

import attrs

import gyro
from gyro_beam._operating_point.operating_point import OperatingPoint
from gyro_beam._steady import BeamDrivenMode, Cavity
from gyro_beam._transient import STABILITY_METRICS, RivalsSpec, RunningMode, Stability, Tube
from gyro_beam._tube import Load

_NOT_TESTED = gyro.Note(
    "Rival modes were not tested, so the power and the efficiency are those of one mode. Add "
    "rivals: auto to see whether the tube keeps to it."
)
_LASTS_ABOVE_SECOND_THRESHOLD = (
    "A second wave of the working mode starts under the beam's current. This state lasts when it "
    "is marched in time, but a tube that starts from noise may end in another, and modulate itself."
)


def with_stability(
    solution: gyro.Solution, rivals: RivalsSpec | None, load: Load | None
) -> gyro.Solution:
    """Return a solution with the metrics, the verdict and the warnings of the stability test."""
    point: OperatingPoint = solution.fields
    metrics = {**solution.metrics, **dict.fromkeys(STABILITY_METRICS)}
    if point.field is None:
        return attrs.evolve(
            solution, metrics=metrics | {"stable": None if rivals is None else False}
        )
    second_wave = point.backward_waves.warnings() if point.backward_waves else []
    if rivals is None:
        warnings = [*second_wave, *solution.warnings, _NOT_TESTED]
        return attrs.evolve(solution, metrics=metrics, warnings=warnings)

    inputs, cavity = point.interaction.inputs, point.interaction.cavity
    # The march has one radial mode for each envelope, and adds the load itself.
    assert isinstance(cavity, Cavity | BeamDrivenMode)  # nothing else oscillates
    tube = Tube(
        inputs=inputs, cavity=cavity.single_mode(), load=load, resolution=round(cavity.resolution)
    )
    steady = RunningMode(
        envelope=tube.envelope(tube.working.family, point.field.k),
        beam_voltage=inputs.beam.voltage,
        z=point.interaction.equations.grid.z,
        field=point.field.y[:, cavity.working_index],
    )
    stability = Stability.of(tube, steady, solution.metrics["output_power"], rivals)
    # The march has answered that warning. If it found a modulation, the verdict says so.
    lasts = [_LASTS_ABOVE_SECOND_THRESHOLD] if second_wave and stability.is_stable else []
    return attrs.evolve(
        solution,
        metrics=metrics | stability.metrics(),
        verdict=stability.verdict(),
        warnings=[*stability.warnings(), *lasts, *solution.warnings],
        fields=attrs.evolve(point, stability=stability),
    )
