"""The solver `cavity-reflection`: the trial-and-error method of Nowak and Dumbrajs (2021).

It reports the boundary mismatch of docs/theory/cavity.md at one trial frequency and Q.
"""

import contextlib
import math
from collections.abc import Mapping
from typing import ClassVar

import attrs

import gyro
from gyro.kinds import Number, Quantity
from gyro_cavity._diagnostics import steepness_warnings, trial_frequency_warnings, working_mode
from gyro_waveguide import CircularModes, Mode, Wall
from gyro_waveguide.geometry import is_very_lossy
from gyro_waveguide.resonance import Resonance, boundary_mismatch, conversion_warnings, resonances
from gyro_waveguide.sections import hollow_equivalent, insert_warnings

# Under this mismatch the trial values are taken for a resonance, and checked as one.
_NEARLY_RESONANT = 0.01


@attrs.frozen(kw_only=True)
class CavityReflection(gyro.Solver):
    """How far a trial frequency and Q are from a resonance: Eq. (4) of Nowak and Dumbrajs (2021).

    Sweep the two keys for a map, or let an optimizer seek its zero. `cold-cavity` finds the same
    zeros directly, and tells which axial mode each one is.
    """

    type_name: ClassVar[str] = "cavity-reflection"
    takes_geometry: ClassVar[type] = Wall
    takes_modes: ClassVar[type] = CircularModes
    opts_in: ClassVar[tuple[str, ...]] = ("insert",)
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "boundary_mismatch": gyro.Metric(
            "", "The incoming wave's amplitude over the outgoing one's, at the output end."
        ),
        "output_radius": gyro.Metric("m", "The wall's radius at its output end."),
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {"boundary_mismatch": "Mismatch at the output"}

    frequency: float = gyro.key(Quantity("Hz", at_least=1e3, at_most=1e15), "The trial frequency.")
    q_diffractive: float = gyro.key(Number(at_least=1), "The trial Q.")

    def check(self, geometry: Wall, modes: CircularModes) -> None:
        working_mode(modes)
        if not any(section.length for section in geometry.sections):
            raise gyro.InputError("the wall has no length; give it one", "geometry")

    def cost(self, geometry: Wall, modes: CircularModes) -> float:
        by_insert = 1 if geometry.insert is None else 20
        return (1e-4 + 3e-6 * len(geometry.sections)) * by_insert  # empirical, in CPU seconds

    def solve(self, geometry: Wall, modes: CircularModes) -> gyro.Solution:
        mode = working_mode(modes)
        mismatch = boundary_mismatch(geometry, mode, self.frequency, self.q_diffractive)
        hollow = hollow_equivalent(geometry, mode)
        warnings = trial_frequency_warnings(hollow, mode, self.frequency)
        warnings = warnings or self._end_warnings(hollow, mode)
        warnings += insert_warnings(geometry, mode, self.frequency)
        found = self._resonance_met(geometry, mode) if mismatch < _NEARLY_RESONANT else None
        warnings += steepness_warnings(geometry) or (conversion_warnings(found) if found else [])
        if is_very_lossy(geometry.sections, self.frequency):
            warnings.append(
                "The mismatch is that of a perfect conductor, but this wall is lossy enough to "
                "move its resonances. cold-cavity gives their Q and their shift with the loss."
            )
        if found and modes.axial_index not in (None, found.axial_index):
            warnings.append(
                gyro.Alarm(
                    f"The trial frequency is that of axial mode {found.axial_index}, not of "
                    f"{modes.content}: the mismatch vanishes at every resonance. cold-cavity "
                    "finds the one that you name."
                )
            )
        return gyro.Solution(
            metrics={
                "boundary_mismatch": None if mismatch == math.inf else mismatch,
                "output_radius": geometry.output_radius,
            },
            warnings=warnings,
        )

    def _end_warnings(self, wall: Wall, mode: Mode) -> list[str]:
        warnings = []
        if self.frequency > mode.cutoff_frequency(wall.input_radius):
            warnings.append(f"The input end is not cut off, so {mode} leaks toward the gun.")
        if self.frequency < mode.cutoff_frequency(wall.output_radius):
            warnings.append(f"The output end is cut off, so no power leaves there in {mode}.")
        return warnings

    def _resonance_met(self, wall: Wall, mode: Mode) -> Resonance | None:
        """Return the axial mode within a linewidth of the trial frequency, if there is one."""
        linewidth = self.frequency / self.q_diffractive
        # One shot can cross a wall that is too long to search; its mismatch stands all the same.
        with contextlib.suppress(gyro.GyroError):
            for found in resonances(wall, mode, below=self.frequency + linewidth):
                if found.frequency > self.frequency - linewidth:
                    return found
        return None


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [CavityReflection]
