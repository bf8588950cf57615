"""The `start-current` solver: the start currents of the working mode and of its rivals.

Here are its keys and metrics. The working mode's start current comes from `gyro_beam._steady`, and
the rivals' from the linear theory of docs/theory/small-signal.md, through `gyro_beam._competition`.
"""

from collections.abc import Iterable, Mapping
from typing import ClassVar

import attrs

import gyro
from gyro.figures import Figure
from gyro.kinds import Choice, Integer, Quantity, Row
from gyro_beam._competition import (
    EXTRA_HALF_WAVES,
    AxialModes,
    Competition,
    NearestRivals,
    PlotRange,
    start_current_plot,
)
from gyro_beam._steady import find_threshold
from gyro_beam._tube import HARMONIC, MAX_HARMONIC, BeamSolver, names_slips
from gyro_electrons import FLUX_DENSITY, VOLTAGE
from gyro_waveguide import CircularModes, Wall
from gyro_waveguide.modes import axial_index_key

# The default of `max_current`, over the larger of the beam's current and the working mode's start
# current. Chosen so that a rival beyond it is no threat.
_CURRENT_RANGE = 5


@attrs.frozen(kw_only=True)
class StartCurrent(BeamSolver):
    """The currents at which the working mode and its rivals start to oscillate.

    It finds the rivals itself: TE modes of every order, both rotations, each harmonic up to
    `max_harmonic`, and every axial mode, including backward waves and those of the output taper.
    All thresholds are self-consistent; the working mode's is that of `kedr`, and each rival's is
    that of one mode. The metrics hold at the spec's own field and voltage, and the report plots
    the thresholds against either. Each mode is alone in the beam: how a mode that has started
    suppresses the others is not modelled.
    """

    type_name: ClassVar[str] = "start-current"
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "start_current": gyro.Metric("A", "The working mode's start current."),
        "frequency": gyro.Metric("Hz", "The working mode's frequency at its threshold."),
        "margin": gyro.Metric(
            "",
            "The nearest rival's start current over the working mode's: above 1, the working "
            "mode starts first. If no rival starts, the largest current searched stands in for "
            "the rival's.",
        ),
        "nearest_rival": gyro.Metric("", "The rival that starts most easily.", shape="text"),
        "rival_start_current": gyro.Metric("A", "The nearest rival's start current."),
        "rivals": gyro.Metric(
            "",
            "The rivals that start most easily: the lowest threshold of each mode, rotation and "
            "harmonic. The axial index is null where no cold resonance is near.",
            shape="table",
            columns={
                "mode": "",
                "rotation": "",
                "harmonic": "",
                "axial_index": "",
                "frequency": "Hz",
                "start_current": "A",
            },
        ),
    }

    axial_index: int = axial_index_key("The working mode's axial index.", at_most=100)
    max_harmonic: int | None = gyro.key(
        HARMONIC,
        "The highest harmonic of a rival. Without it, one above the working mode's.",
        default=None,
    )
    max_axial_index: int | None = gyro.key(
        Integer(at_least=2, at_most=200),
        "The most half-waves along the working mode's length that a forward-wave rival has. "
        "Without it, 7 more than the working mode. Backward waves count at any number.",
        default=None,
    )
    max_current: float | None = gyro.key(
        Quantity("A", at_least=1e-9, at_most=1e6),
        "The current up to which rivals are sought. Without it, 5 times the larger of the beam's "
        "current and the working mode's start current.",
        default=None,
    )
    rows: int = gyro.key(Integer(at_least=1, at_most=1000), "How many rivals to list.", default=10)
    field_range: tuple[float, float] | None = gyro.key(
        Row(FLUX_DENSITY, FLUX_DENSITY),
        "The plot's range of magnetic field, at the z where the working mode is strongest; the "
        "whole field is scaled. Without either range, the plot spans the working mode's resonance.",
        default=None,
    )
    voltage_range: tuple[float, float] | None = gyro.key(
        Row(VOLTAGE, VOLTAGE), "Plots against voltage over this range instead.", default=None
    )
    pitch_ramp: str = gyro.key(
        Choice("constant", "diode"),
        "How the pitch factor follows voltage_range. In a diode gun the transverse momentum is "
        "in proportion to the voltage.",
        default="constant",
    )
    points: int = gyro.key(Integer(at_least=2, at_most=501), "Points in the plot.", default=41)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.field_range and self.voltage_range:
            raise gyro.InputError("give field_range or voltage_range, not both", "voltage_range")
        if self.frequency is not None and self.axial_index != 1:
            raise gyro.InputError("give axial_index or frequency, not both", "frequency")
        if self.pitch_ramp != "constant" and not self.voltage_range:
            raise gyro.InputError("acts only with voltage_range; add that", "pitch_ramp")
        if (self.max_harmonic or MAX_HARMONIC) < self.harmonic:
            raise gyro.InputError(
                f"must be at least the working harmonic, {self.harmonic}", "max_harmonic"
            )
        for name in ("field_range", "voltage_range"):
            if (span := getattr(self, name)) and span[0] >= span[1]:
                raise gyro.InputError("must rise: write it as [low, high]", name)

    def check(self, geometry: Wall, modes: CircularModes) -> None:
        super().check(geometry, modes)
        modes.axial_index_with(self.axial_index)  # refuses two indices that differ
        for voltage in self.voltage_range or ():
            self._plot_range.beam_at(self.beam, voltage)

    def cost(self, geometry: Wall, modes: CircularModes) -> float:
        return (0.2 + (modes.main.root / 30) ** 3) * (1 + self.voltage_depression)

    @names_slips
    def solve(self, geometry: Wall, modes: CircularModes) -> gyro.Solution:
        competition = self._competition(geometry, modes)
        # A plot that would take too long is refused here, before any work is done.
        competition.candidates([self], self.beam.current).refuse_excess_work()
        _, plotted_tubes = self._plot_range.tubes(competition)
        competition.candidates(plotted_tubes, self.beam.current).refuse_excess_work()

        working = find_threshold(self, competition.cavity)
        default_max_current = _CURRENT_RANGE * max(self.beam.current, working.current or 0)
        rivals = NearestRivals.find(competition, self.rows, self.max_current or default_max_current)
        metrics = {"start_current": working.current, "frequency": working.frequency}
        return gyro.Solution(
            metrics=metrics | rivals.metrics(working.current),
            warnings=[*working.warnings, *rivals.warnings(working.current)],
            fields=rivals,
        )

    def figures(
        self, geometry: Wall, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Figure]:
        yield start_current_plot(solution.fields, self._plot_range)

    def _competition(self, wall: Wall, modes: CircularModes) -> Competition:
        """Find the working mode's cold resonance, and set the limits of the search for rivals."""
        coupled = self.coupling == "multi-mode"
        axial_modes = AxialModes(wall, modes.main, coupled=coupled)
        if self.frequency is None:
            cavity = axial_modes.by_index(modes.axial_index_with(self.axial_index))
        else:
            cavity = axial_modes.nearest(self.frequency)
        index = cavity.resonance.axial_index
        single = AxialModes(wall, modes.main, coupled=False).by_index(index) if coupled else cavity
        return Competition(
            tube=self,
            cavity=cavity,
            single_mode_cavity=single,
            max_harmonic=self.max_harmonic or min(self.harmonic + 1, MAX_HARMONIC),
            half_waves=self.max_axial_index or index + EXTRA_HALF_WAVES,
        )

    @property
    def _plot_range(self) -> PlotRange:
        return PlotRange(
            field_range=self.field_range,
            voltage_range=self.voltage_range,
            pitch_ramp=self.pitch_ramp,
            points=self.points,
        )


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [StartCurrent]
