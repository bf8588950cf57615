"""The `kedr` solver: an electron beam and the field that it drives, in an irregular cavity."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np

import gyro
from gyro.figures import Figure
from gyro.kinds import Choice, Either, Integer, Number
from gyro.numerics import Array
from gyro_beam._tube import BeamSolver
from gyro_waveguide import CircularModes, Wall
from gyro_waveguide.coupled import cell_counts
from gyro_waveguide.modes import mode_name

if TYPE_CHECKING:
    from gyro_beam._competition import AxialModes
    from gyro_beam._steady import WarmStart

MAX_CELLS = 50_000
_KEYS_OF_A_KIND = ("coupling", "resolution", "harmonic", "rotation", "voltage_depression")


@attrs.frozen(kw_only=True)
class Kedr(BeamSolver):
    """The steady oscillation of a gyrotron: power, efficiency, frequency and start current.

    Relativistic electrons and the coupled TE and TM waves of any wall are solved together, after
    Kurayev et al. (2012), so the beam shapes the field that it drives. One frequency and one
    azimuthal order are modelled: neither competition in time nor travelling-wave tubes.
    """

    type_name: ClassVar[str] = "kedr"
    gives_wave: ClassVar[bool] = True
    chain_length: ClassVar[int] = 32
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "oscillates": gyro.Metric(
            "", "Whether a stable steady state exists, soft or hard.", shape="flag"
        ),
        "frequency": gyro.Metric("Hz", "Of the oscillation, with the beam's pull."),
        "output_power": gyro.Metric("W", "In all modes, at the wall's last point."),
        "efficiency": gyro.Metric("", "Output power over the beam's power."),
        "electronic_efficiency": gyro.Metric("", "The share of its power that the beam gives up."),
        "ohmic_power": gyro.Metric("W", "Lost in the wall."),
        "leak_power": gyro.Metric("W", "Radiated toward the gun."),
        "peak_wall_load": gyro.Metric("W/m^2", "The highest ohmic loss per area of wall."),
        "start_current": gyro.Metric("A", "The least current at which this axial mode starts."),
        "limiting_current": gyro.Metric("A", "At which the beam's own charge turns it back."),
        "output_modes": gyro.Metric(
            "", "Each mode's share of the output power.", shape="map", entry=mode_name
        ),
        "axial_index": gyro.Metric(
            "", "Of the cold resonance that was followed; null for a backward wave or a hybrid."
        ),
        "q_total": gyro.Metric("", "Of that resonance without the beam, wall loss included."),
        "power_balance": gyro.Metric(
            "", "The field's losses over the power that the beam gives up, less 1."
        ),
        "output_radius": gyro.Metric("m", "The wall's radius at its last point."),
    }

    axial_index: int | str | None = gyro.key(
        Either(Integer(at_least=1, at_most=100), Choice("auto")),
        "The cold resonance to drive, counted up in frequency; 1 unless `frequency` is given. "
        "`auto` takes the one with the least start current.",
        default=None,
    )
    tolerance: float = gyro.key(
        Number(at_least=1e-4, at_most=0.2),
        "The grid and the electrons are doubled until the power and the start current move by "
        "less than this share.",
        default=0.01,
    )
    resolution: int = gyro.key(
        Integer(at_least=1, at_most=8),
        "Multiplies the cells and the electrons from which the doubling starts.",
        default=1,
    )

    def check(self, geometry: Wall, modes: CircularModes) -> None:
        fed = modes.source_radius is not None
        super().check(geometry, CircularModes(content=modes.main) if fed else modes)
        if self.frequency is not None and self.axial_index is not None and not fed:
            raise gyro.InputError(
                "axial_index and frequency both choose the resonance; give one of them",
                "solver.frequency",
            )
        if (cells := self._cells(geometry, modes)) > MAX_CELLS:
            raise gyro.InputError(
                f"the wall needs {cells} cells along z, over the limit of {MAX_CELLS}. Check the "
                "units of its lengths, or end it where the beam stops interacting",
                "geometry",
            )

    def _cells(self, wall: Wall, modes: CircularModes) -> int:
        """Estimate the cells of the coarsest grid, from the cutoff at the wall's mean radius."""
        length = sum(section.length for section in wall.sections)
        area = sum(s.length * (s.start_radius + s.end_radius) / 2 for s in wall.sections)
        if not length:
            return 0
        return sum(cell_counts(wall, area / (length * modes.main.root * self.resolution)))

    def cost(self, geometry: Wall, modes: CircularModes) -> float:
        size = 1 if self.coupling == "single-mode" else 2 * modes.main.n + 7
        electrons = self.resolution * (448 if self.beam.velocity_spread else 128)
        per_cell = 1e-6 * (electrons + 2.5 * size**2 + 100)
        return (0.02 + self._cells(geometry, modes) * per_cell) * (
            3 if self.axial_index == "auto" else 1
        )

    def solve(self, geometry: Wall, modes: CircularModes) -> gyro.Solution:
        from gyro_beam._competition import AxialModes
        from gyro_beam._steady import WarmStart

        coupled = self.coupling == "multi-mode"
        axial_modes = AxialModes(geometry, modes.main, coupled=coupled, resolution=self.resolution)
        return self._solve(axial_modes, WarmStart(self._design(geometry)))

    def solve_near(
        self, geometry: Wall, modes: CircularModes, neighbour: gyro.Solution
    ) -> gyro.Solution:
        point = neighbour.fields
        known, before = point.axial_modes, point.interaction.tube
        same_kind = all(getattr(self, key) == getattr(before, key) for key in _KEYS_OF_A_KIND)
        if not (same_kind and geometry == known.wall and modes.main == known.mode):
            return self.solve(geometry, modes)
        return self._solve(known, point.interaction.hints.for_next(self._design(geometry)))

    def _design(self, wall: Wall) -> Array:
        """Return the inputs that a sweep may vary, as a vector with the current first."""
        beam, z = self.beam, np.linspace(wall.sections[0].start, wall.sections[-1].end, 5)
        sizes = [beam.current, beam.voltage, beam.pitch_factor, *self.magnet.field(z)]
        return np.append(np.log(sizes), [beam.radius / wall.input_radius, beam.velocity_spread])

    def _solve(self, axial_modes: "AxialModes", hints: "WarmStart") -> gyro.Solution:
        from gyro_beam._competition import distance_warnings, earlier_start_warnings
        from gyro_beam._operating_point import OperatingPoint
        from gyro_beam._steady import depression, find_oscillation, find_threshold

        warnings = []
        if self.axial_index == "auto":
            cavity = axial_modes.first_to_start(self, hints)
        elif self.axial_index is None and self.frequency is not None:
            cavity = axial_modes.nearest(self.frequency)
            warnings = distance_warnings(cavity, self.frequency)
        else:
            cavity = axial_modes.by_index(int(self.axial_index or 1))
        depression(self, cavity, self.beam.current)  # there is no answer above the limit
        threshold = find_threshold(self, cavity, self.tolerance, hints=hints)
        oscillation = find_oscillation(self, cavity, threshold, self.tolerance, hints)
        hard = oscillation.state is not None and self.beam.current < threshold.reached
        if self.axial_index != "auto" and not hard:  # that has a warning of its own
            partners = [] if oscillation.state else axial_modes.partners(cavity)
            warnings += earlier_start_warnings(self, cavity, threshold, partners)
        point = OperatingPoint(
            axial_modes=axial_modes, threshold=threshold, oscillation=oscillation
        )
        return point.solution(warnings)

    def figures(
        self, geometry: Wall, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Figure]:
        from gyro_beam._operating_point import figures_of

        return figures_of(solution.fields)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [Kedr]
