"""The solver `cavity-reflection`: the trial-and-error method of Nowak and Dumbrajs (2021).

It reports the boundary mismatch of docs/theory/cavity.md at one trial frequency and Q.
"""

import math
from collections.abc import Mapping
from typing import ClassVar

import attrs

import gyro
from gyro.kinds import Number, Quantity
from gyro_cavity._diagnostics import steepness_warnings, working_mode
from gyro_waveguide import CircularModes, Wall
from gyro_waveguide.resonance import boundary_mismatch


@attrs.frozen(kw_only=True)
class CavityReflection(gyro.Solver):
    """How far a trial frequency and Q are from a resonance: Eq. (4) of Nowak and Dumbrajs (2021).

    Sweep the two keys for a map, or let an optimizer seek its zero. `cold-cavity` finds the same
    zeros directly, and tells which axial mode each one is.
    """

    type_name: ClassVar[str] = "cavity-reflection"
    takes_geometry: ClassVar[type] = Wall
    takes_modes: ClassVar[type] = CircularModes
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "boundary_mismatch": gyro.Metric(
            "", "The incoming wave's amplitude over the outgoing one's, at the output end."
        ),
        "output_radius": gyro.Metric("m", "The wall's radius at its output end."),
    }

    frequency: float = gyro.key(Quantity("Hz", at_least=1e3, at_most=1e15), "The trial frequency.")
    q_diffractive: float = gyro.key(Number(at_least=1), "The trial Q.")

    def check(self, geometry: Wall, modes: CircularModes) -> None:
        working_mode(modes)
        if not any(section.length for section in geometry.sections):
            raise gyro.InputError("the wall has no length; give it one", "geometry")

    def cost(self, geometry: Wall, modes: CircularModes) -> float:
        return 1e-4 + 3e-6 * len(geometry.sections)  # empirical, in CPU seconds

    def solve(self, geometry: Wall, modes: CircularModes) -> gyro.Solution:
        mode, warnings = working_mode(modes), steepness_warnings(geometry)
        if self.frequency > mode.cutoff_frequency(geometry.input_radius):
            warnings.append(f"The input end is not cut off, so {mode} leaks toward the gun.")
        if self.frequency < mode.cutoff_frequency(geometry.output_radius):
            warnings.append(f"The output end is cut off, so no power leaves there in {mode}.")
        mismatch = boundary_mismatch(geometry, mode, self.frequency, self.q_diffractive)
        return gyro.Solution(
            metrics={
                "boundary_mismatch": None if mismatch == math.inf else mismatch,
                "output_radius": geometry.output_radius,
            },
            warnings=warnings,
        )


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [CavityReflection]
