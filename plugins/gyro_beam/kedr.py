"""The `kedr` solver: an electron beam and the field that it drives, in an irregular cavity.

This module declares its keys and metrics, and calls the steps of a solve in turn. docs/beam.md is
its manual, and docs/theory/beam.md gives its equations.
"""

import contextlib
import math
from collections.abc import Iterable, Mapping
from typing import ClassVar

import attrs

import gyro
from gyro.figures import Figure, Sketch
from gyro.kinds import Choice, Either, Integer, Number
from gyro.units import SHARE
from gyro_beam._competition import (
    AxialModes,
    BackwardWaves,
    distance_warnings,
    earlier_start,
    starts_as_backward_wave,
)
from gyro_beam._operating_point import OperatingPoint, figures_of, with_stability
from gyro_beam._steady import (
    BeamDrivenMode,
    Cavity,
    Circuit,
    WarmStart,
    depression,
    design_vector,
    find_oscillation,
    find_threshold,
    follow_from_threshold,
)
from gyro_beam._transient import RIVALS, STABILITY_METRICS, RivalsSpec, check_rivals
from gyro_beam._tube import LOAD, BeamSolver, Load, check_load, load_warnings, names_slips
from gyro_electrons import SpentBeam
from gyro_waveguide import CircularModes, Wall
from gyro_waveguide.coupled import cell_counts
from gyro_waveguide.modes import mode_name
from gyro_waveguide.resonance import missing_resonance

MAX_CELLS = 50_000  # far more than any cavity needs, so a wall that needs more has a wrong unit
# A neighbour's solution is a warm start only if it has the same values of these keys.
_KEYS_OF_THE_MODEL = ("coupling", "resolution", "harmonic", "rotation", "voltage_depression")


@attrs.frozen(kw_only=True)
class Kedr(BeamSolver):
    """The steady oscillation of a gyrotron: power, efficiency, frequency and start current.

    Relativistic electrons and the coupled TE and TM waves of any wall are solved together, after
    Kurayev et al. (2012), so the beam shapes the field that it drives. One frequency and one
    azimuthal order are modelled: `rivals` tests whether the tube keeps to them.
    """

    type_name: ClassVar[str] = "kedr"
    opts_in: ClassVar[tuple[str, ...]] = ("insert",)
    gives_wave: ClassVar[bool] = True
    chain_length: ClassVar[int] = 32
    chain_needs_same_geometry: ClassVar[bool] = True
    outputs: ClassVar[Mapping[str, gyro.Output]] = {
        "spent_beam": gyro.Output(
            SpentBeam, "The electrons at the wall's last point.", sink="spent beam"
        )
    }
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "oscillates": gyro.Metric(
            "", "Whether a stable steady state exists, soft or hard.", shape="flag"
        ),
        "frequency": gyro.Metric("Hz", "The frequency of the oscillation, as the beam shifts it."),
        "output_power": gyro.Metric("W", "The net power of all modes at the `output_end`."),
        "efficiency": gyro.Metric(SHARE, "Output power over the beam's power."),
        "electronic_efficiency": gyro.Metric(
            SHARE, "The share of its power that the beam gives up."
        ),
        "ohmic_power": gyro.Metric("W", "The power lost in the wall and any insert."),
        "leak_power": gyro.Metric(
            "W", "The power that leaves by the other end, usually the gun's."
        ),
        "peak_wall_load": gyro.Metric("W/m^2", "The highest ohmic loss per area of wall."),
        "insert_power": gyro.Metric("W", "The part of `ohmic_power` that an insert takes."),
        "peak_insert_load": gyro.Metric(
            "W/m^2", "Its highest loss per area, taken over a smooth rod of the same radius."
        ),
        "start_current": gyro.Metric("A", "The least current at which this axial mode starts."),
        "second_start_current": gyro.Metric(
            "A",
            "For a backward wave, the next threshold of the same mode, above which the tube may "
            "modulate itself. It is null for a cold resonance, or if the search ends before it.",
        ),
        "stable_states": gyro.Metric(
            "",
            "Every steady state of this axial mode that is stable in amplitude. The first is the "
            "one of largest amplitude, which the other metrics describe.",
            shape="table",
            columns={
                "output_power": "W",
                "efficiency": SHARE,
                "frequency": "Hz",
                "error_estimate": "",
            },
        ),
        "power_from_noise": gyro.Metric(
            "W",
            "The output power of the state that grows from noise at this voltage and field. It is "
            "0 if no axial mode starts, and null if only another one does, or if it is not known.",
        ),
        "limiting_current": gyro.Metric(
            "A", "The current at which the beam's own charge reflects it."
        ),
        "output_modes": gyro.Metric(
            SHARE, "Each mode's share of the output power.", shape="map", entry=mode_name
        ),
        "axial_index": gyro.Metric(
            "",
            "The axial index of the cold resonance that is driven; null for a backward wave, or "
            "for a resonance that two radial modes share.",
        ),
        "q_total": gyro.Metric(
            "", "The Q of that resonance without the beam, with wall loss and load."
        ),
        "power_balance": gyro.Metric(
            "", "The field's losses over the power that the beam gives up, less 1."
        ),
        "output_radius": gyro.Metric("m", "The wall's radius at the `output_end`."),
        **STABILITY_METRICS,
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "output_power": "Output power",
        "efficiency": "Efficiency",
        "frequency": "Frequency",
        "peak_wall_load": "Peak wall load",
        "start_current": "Start current",
        "stable": "Stable",
    }
    check_metrics: ClassVar[tuple[str, ...]] = ("power_balance",)

    axial_index: int | str | None = gyro.key(
        Either(Integer(at_least=1, at_most=100), Choice("auto")),
        "The cold resonance to drive, counted up in frequency; 1 unless `frequency` is given, "
        "or the mode's name has a third index. `auto` takes the one with the least start current.",
        default=None,
    )
    output_end: str = gyro.key(
        Choice("collector", "gun"),
        "Where the useful power leaves: at the wall's last point, or at its first. `gun` makes a "
        "backward-wave oscillator, which needs no cold resonance.",
        default="collector",
    )
    load: Load | None = gyro.key(
        LOAD,
        "What returns a part of the working mode from beyond the wall's last point: one mismatch, "
        "or a `line` of tapers and windows. Without it the output is matched.",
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
    rivals: RivalsSpec | None = gyro.key(
        RIVALS,
        "Tests whether these modes grow under the steady state. `auto` takes every mode that can "
        "start at twice the beam's current, and the working mode's neighbours. Without this key "
        "there is no test.",
        default=None,
    )

    @property
    def seeks_backward_wave(self) -> bool:
        return self.output_end == "gun" or self.axial_index == "auto"

    def check(self, geometry: Wall, modes: CircularModes) -> None:
        # An earlier stage hands on a mixture of modes, whose strongest is the working one.
        fed = modes.source_radius is not None
        super().check(geometry, CircularModes(content=modes.main) if fed else modes)
        if self.output_end == "gun":
            self._check_backward_wave(modes)
        modes.axial_index_with(self.axial_index)  # refuses two indices that differ
        if self.frequency is not None and self.axial_index is not None and not fed:
            raise gyro.InputError(
                "axial_index and frequency both choose the resonance; give one of them",
                "solver.frequency",
            )
        check_rivals(self.rivals, modes.main, self.rotation, self.harmonic)
        check_load(self.load)
        if (cells := self._cell_count(geometry, modes)) > MAX_CELLS:
            raise gyro.InputError(
                f"the wall needs {cells} cells along z, over the limit of {MAX_CELLS}. Check the "
                "units of its lengths, or end it where the beam stops interacting",
                "geometry",
            )

    def _check_backward_wave(self, modes: CircularModes) -> None:
        why = "with output_end: gun the tube runs in the wave that starts first, not in a resonance"
        if modes.axial_index is not None:
            raise gyro.InputError(f"{why}; name the mode {modes.main}", "modes")
        if self.axial_index is not None:
            raise gyro.InputError(f"{why}; delete axial_index", "solver.axial_index")
        # An earlier stage hands on its frequency unasked.
        if self.frequency is not None and modes.source_radius is None:
            raise gyro.InputError(
                f"{why}; delete frequency, and tune it by magnetic_field", "solver.frequency"
            )
        if self.load is not None:
            raise gyro.InputError(
                "with output_end: gun both ends of the wall are matched, and a load is not "
                "modelled. Delete it, and make the taper or iris that reflects a part of the wall",
                "solver.load",
            )

    @classmethod
    def expected_modes(cls, modes: CircularModes) -> CircularModes:
        return CircularModes(content=modes.main)

    def _cell_count(self, wall: Wall, modes: CircularModes) -> int:
        """Estimate the cells of the coarsest grid, from the cutoff at the wall's mean radius."""
        length = sum(section.length for section in wall.sections)
        area = sum(s.length * (s.start_radius + s.end_radius) / 2 for s in wall.sections)
        if not length:
            return 0
        return sum(cell_counts(wall, area / (length * modes.main.root * self.resolution)))

    def cost(self, geometry: Wall, modes: CircularModes) -> float:
        """Return a rough, empirical estimate of the seconds that one solve takes."""
        mode_count = 2 * modes.main.n + 7 if self.is_coupled(geometry) else 1
        electrons = self.resolution * (448 if self.beam.velocity_spread else 128)
        per_cell = 1e-6 * (electrons + 2.5 * mode_count**2 + 100)
        one_resonance = 0.02 + self._cell_count(geometry, modes) * per_cell
        if self.load is not None:
            one_resonance *= 3  # its start current takes a scan of frequency
        tests = 0 if self.rivals is None else 40 if self.rivals == "auto" else 3 + len(self.rivals)
        return one_resonance * ((3 if self.axial_index == "auto" else 1) + tests)

    @names_slips
    def solve(self, geometry: Wall, modes: CircularModes) -> gyro.Solution:
        return self._solve_afresh(geometry, modes)

    @names_slips
    def solve_near(
        self, geometry: Wall, modes: CircularModes, neighbour: gyro.Solution
    ) -> gyro.Solution:
        """Solve with a warm start, if the neighbour has the same wall, mode and model."""
        previous: OperatingPoint = neighbour.fields
        axial_modes, interaction = previous.axial_modes, previous.interaction
        same_model = all(
            getattr(self, key) == getattr(interaction.inputs, key) for key in _KEYS_OF_THE_MODEL
        )
        if not (same_model and geometry == axial_modes.wall and modes.main == axial_modes.mode):
            return self._solve_afresh(geometry, modes)
        design = design_vector(self, geometry)
        # Another load leaves only the unloaded resonances to reuse.
        same_load = self.load == getattr(interaction.inputs, "load", None)
        warm_start = interaction.warm_start.for_next(design) if same_load else WarmStart(design)
        return self._solve(axial_modes, modes, warm_start)

    def _solve_afresh(self, wall: Wall, modes: CircularModes) -> gyro.Solution:
        coupled = self.is_coupled(wall)
        axial_modes = AxialModes(wall, modes.main, coupled=coupled, resolution=self.resolution)
        return self._solve(axial_modes, modes, WarmStart(design_vector(self, wall)))

    def _solve(
        self, axial_modes: AxialModes, modes: CircularModes, warm_start: WarmStart
    ) -> gyro.Solution:
        """Find the operating point, and test it against the rivals."""
        axial_index = modes.axial_index_with(self.axial_index)
        warnings = load_warnings(self.load, axial_modes.wall)
        needs_no_resonance = axial_index == "auto" and self.load is None
        if self.output_end == "gun" or (needs_no_resonance and not axial_modes.resonates):
            point = self._backward_wave(axial_modes, axial_modes.circuit(self.output_end))
        elif not axial_modes.resonates:
            raise gyro.SolverError(
                f"{missing_resonance(modes.main, [])}. A backward-wave oscillator needs no "
                "resonance: for one, set output_end: gun"
            )
        elif axial_index == "auto":
            point = self._first_to_start(axial_modes, warm_start)
        else:
            if axial_index is None and self.frequency is not None:
                working = axial_modes.nearest(self.frequency)
                warnings += distance_warnings(working, self.frequency)
            else:
                working = axial_modes.by_index(int(axial_index or 1))
            loaded = axial_modes.loading(self.load, working)
            point = self._resonance(axial_modes, cavity := loaded(working), warm_start)
            hybrids = [] if point.field else axial_modes.hybrid_neighbours(working)
            earlier = earlier_start(self, cavity, point.threshold, map(loaded, hybrids))
            point = attrs.evolve(point, earlier=earlier)
        return with_stability(point.solution(warnings), self.rivals, self.load)

    def _resonance(
        self, axial_modes: AxialModes, cavity: Cavity, warm_start: WarmStart
    ) -> OperatingPoint:
        """Find a cold resonance's start current, and then its steady states."""
        depression(self, cavity, self.beam.current)  # raises an error above the limiting current
        threshold = find_threshold(self, cavity, self.tolerance, warm_start=warm_start)
        oscillation = find_oscillation(self, cavity, threshold, self.tolerance, warm_start)
        return OperatingPoint(axial_modes=axial_modes, threshold=threshold, oscillation=oscillation)

    def _backward_wave(self, axial_modes: AxialModes, circuit: Circuit) -> OperatingPoint:
        """Follow the wave that starts first in a circuit, from its threshold up."""
        depression(self, circuit, self.beam.current)  # raises an error above the limiting current
        waves = BackwardWaves(self, circuit)
        if wave := circuit if isinstance(circuit, BeamDrivenMode) else waves.first():
            threshold = find_threshold(self, wave, self.tolerance)
        else:
            threshold = waves.no_threshold()
        return OperatingPoint(
            axial_modes=axial_modes,
            threshold=threshold,
            oscillation=follow_from_threshold(self, wave or circuit, threshold, self.tolerance),
            backward_waves=waves,
        )

    def _first_to_start(self, axial_modes: AxialModes, warm_start: WarmStart) -> OperatingPoint:
        """Solve for `axial_index: auto`.

        The search from above needs a field that is slower than the electrons' transit. So the state
        is followed from its threshold instead if it is a backward wave, or if that search fails.
        """
        loaded = axial_modes.loading(self.load, axial_modes.lowest())
        cavity = axial_modes.first_to_start(self, warm_start, loaded)
        if isinstance(cavity, BeamDrivenMode):
            return self._backward_wave(axial_modes, cavity)
        if self.load is not None:  # the backward waves were sought without the load
            point = self._resonance(axial_modes, cavity, warm_start)
            return attrs.evolve(point, earlier=earlier_start(self, cavity, point.threshold, []))
        if starts_as_backward_wave(self, cavity):
            return self._backward_wave(axial_modes, cavity)
        try:
            point = self._resonance(axial_modes, cavity, warm_start)
        except gyro.SolverError:
            if (point := self._backward_wave(axial_modes, cavity)).field:
                return point
            raise
        if point.field is None and self.beam.current > (point.threshold.current or math.inf):
            with contextlib.suppress(gyro.SolverError):
                return self._backward_wave(axial_modes, cavity)
        return point

    def sketch(self, geometry: Wall, modes: CircularModes, solution: gyro.Solution) -> Sketch:
        sketch = super().sketch(geometry, modes, solution)
        toward_gun = (geometry.sections[0].start, 0.0, math.pi)
        return attrs.evolve(sketch, outlet=toward_gun) if self.output_end == "gun" else sketch

    def figures(
        self, geometry: Wall, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Figure]:
        point: OperatingPoint = solution.fields
        return [*(point.stability.figures() if point.stability else ()), *figures_of(point)]


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [Kedr]
