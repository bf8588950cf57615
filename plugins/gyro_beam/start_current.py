"""The `start-current` solver: the start currents of the working mode and of its rivals.

Here are its keys and metrics. The working mode's start current comes from `gyro_beam._steady`, and
the rivals' from the linear theory of docs/theory/small-signal.md, through `gyro_beam._competition`.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar

import attrs

import gyro
from gyro.figures import Figure
from gyro.kinds import Choice, Either, Integer, Quantity, Row
from gyro_beam._competition import (
    AxialModes,
    BackwardWaves,
    Competition,
    NearestRivals,
    PlotRange,
    distance_warnings,
    start_current_plot,
)
from gyro_beam._steady import (
    Cavity,
    Circuit,
    WarmStart,
    design_vector,
    find_threshold,
    radius_ratio,
)
from gyro_beam._tube import HARMONIC, MAX_HARMONIC, BeamSolver, names_slips
from gyro_electrons import FLUX_DENSITY, VOLTAGE
from gyro_waveguide import CircularModes, Wall

# The default of `max_current`, over the larger of the beam's current and the working mode's start
# current. Chosen so that a rival beyond it is no threat.
_CURRENT_RANGE = 5


class _LeftOut(int):
    """The 1 of an `axial_index` that is left out. Unlike a written 1, it gives way."""


class _AxialIndex(Either):
    def convert(self, value: Any) -> Any:
        return value if isinstance(value, _LeftOut) else super().convert(value)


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
    opts_in: ClassVar[tuple[str, ...]] = ("insert",)
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "start_current": gyro.Metric("A", "The working mode's start current."),
        "frequency": gyro.Metric("Hz", "The working mode's frequency at its threshold."),
        "axial_index": gyro.Metric(
            "",
            "The working mode's axial index; null for a backward wave, or for a resonance that "
            "two radial modes share.",
        ),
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
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "start_current": "Start current",
        "nearest_rival": "Nearest rival",
        "rival_start_current": "The rival's start current",
        "margin": "Margin",
        "frequency": "Frequency",
    }

    axial_index: int | str = gyro.key(
        _AxialIndex(Integer(at_least=1, at_most=100), Choice("auto")),
        "The working mode's axial index. `auto` takes the one that starts first, as in a tunable "
        "tube, and then the mode's other axial modes are no rivals. A wall without a cold "
        "resonance takes `auto` by default.",
        default=_LeftOut(1),
    )
    max_harmonic: int | None = gyro.key(
        HARMONIC,
        "The highest harmonic of a rival. Without it, one above the working mode's.",
        default=None,
    )
    max_axial_index: int | None = gyro.key(
        Integer(at_least=2, at_most=200),
        "The most half-waves along the working mode's length that a forward-wave rival has. "
        "Without it, 7 more than the working mode. Backward waves, and waves that the beam "
        "amplifies strongly, count at any number.",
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
        "in proportion to the voltage. A beam from a gun's stage follows that gun instead.",
        default="constant",
    )
    points: int = gyro.key(Integer(at_least=2, at_most=501), "Points in the plot.", default=41)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.field_range and self.voltage_range:
            raise gyro.InputError("give field_range or voltage_range, not both", "voltage_range")
        if self.pitch_ramp != "constant" and not self.voltage_range:
            raise gyro.InputError("acts only with voltage_range; add that", "pitch_ramp")
        if self.pitch_ramp != "constant" and self.beam.follows_gun:
            raise gyro.InputError("a gun's beam follows that gun; remove this key", "pitch_ramp")
        if (self.max_harmonic or MAX_HARMONIC) < self.harmonic:
            raise gyro.InputError(
                f"must be at least the working harmonic, {self.harmonic}", "max_harmonic"
            )
        for name in ("field_range", "voltage_range"):
            if (span := getattr(self, name)) and span[0] >= span[1]:
                raise gyro.InputError("must rise: write it as [low, high]", name)

    @property
    def seeks_backward_wave(self) -> bool:
        return self.axial_index == "auto"

    def check(self, geometry: Wall, modes: CircularModes) -> None:
        # An earlier stage hands on a frequency, and a mixture whose strongest mode is the working.
        fed = modes.source_radius is not None
        super().check(geometry, CircularModes(content=modes.main) if fed else modes)
        self._chosen_index(modes)  # refuses two indices that differ
        if self.frequency is not None and self.axial_index != 1 and not fed:
            raise gyro.InputError("give axial_index or frequency, not both", "solver.frequency")
        for voltage in self.voltage_range or ():
            self._plot_range.beam_at(self.beam, voltage)

    def cost(self, geometry: Wall, modes: CircularModes) -> float:
        by_insert = 1 if geometry.insert is None else 2
        return (0.2 + (modes.main.root / 30) ** 3) * (1 + self.voltage_depression) * by_insert

    @names_slips
    def solve(self, geometry: Wall, modes: CircularModes) -> gyro.Solution:
        competition = self._competition(geometry, modes)
        # A plot that would take too long is refused here, before any work is done.
        competition.candidates([self], self.beam.current).refuse_excess_work()
        _, plotted_tubes = self._plot_range.tubes(competition)
        competition.candidates(plotted_tubes, self.beam.current).refuse_excess_work()

        if wave := competition.wave:
            working = find_threshold(self, wave)
        else:
            working = BackwardWaves(self, competition.cavity).no_threshold()
        default_max_current = _CURRENT_RANGE * max(self.beam.current, working.current or 0)
        rivals = NearestRivals.find(
            competition,
            self.rows,
            self.max_current or default_max_current,
            any_axial_mode=self.axial_index == "auto" or not isinstance(wave, Cavity),
        )
        gun_alarms = [text for tube in plotted_tubes for text in tube.beam.warnings()]
        metrics = {
            "start_current": working.current,
            "frequency": working.frequency,
            "axial_index": competition.cavity.axial_index,
        }
        return gyro.Solution(
            metrics=metrics | rivals.metrics(working.current),
            warnings=[
                *self._choice_warnings(competition, modes),
                *working.warnings,
                *rivals.warnings(working.current),
                *gun_alarms[:1],
            ],
            fields=rivals,
        )

    def figures(
        self, geometry: Wall, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Figure]:
        yield start_current_plot(solution.fields, self._plot_range)

    def _chosen_index(self, modes: CircularModes) -> int | str | None:
        """Return the axial index or `auto`; None if `frequency` is to choose the resonance."""
        written = None if isinstance(self.axial_index, _LeftOut) else self.axial_index
        if written == 1 and self.frequency is not None and modes.source_radius is None:
            return None  # the default, written out, gives way to a written frequency
        return modes.axial_index_with(written)

    def _competition(self, wall: Wall, modes: CircularModes) -> Competition:
        """Find the working wave, and set the limits of the search for rivals."""
        wave = self._working_wave(
            AxialModes(wall, modes.main, coupled=self.is_coupled(wall)), modes
        )
        return Competition.of(self, wave, self.max_harmonic, self.max_axial_index)

    def _working_wave(self, axial_modes: AxialModes, modes: CircularModes) -> Circuit:
        """Return the chosen resonance or the first wave to start; without either, the bare wall."""
        index = self._chosen_index(modes)
        if index is None and self.frequency is not None:
            return axial_modes.nearest(self.frequency)
        if index in (None, "auto") and not axial_modes.resonates:
            circuit = axial_modes.circuit("collector")
            return BackwardWaves(self, circuit).first() or circuit
        if index != "auto":
            return axial_modes.by_index(int(index or 1))
        limit = self.beam.limiting_current(radius_ratio(self, axial_modes.lowest()))
        up_to = max(limit, self.beam.current * (1 if self.voltage_depression else _CURRENT_RANGE))
        warm_start = WarmStart(design_vector(self, axial_modes.wall))
        return axial_modes.first_to_start(self, warm_start, up_to=up_to)

    def _choice_warnings(self, competition: Competition, modes: CircularModes) -> Iterator[str]:
        if self._chosen_index(modes) is None:
            if not isinstance(wave := competition.wave, Cavity):
                yield gyro.Note(
                    f"The wall has no cold resonance of {modes.main}, so the working mode is "
                    "whichever of its waves starts first, as with axial_index: auto."
                )
            elif self.frequency is not None:
                yield from distance_warnings(wave, self.frequency)
        if (mode := competition.mode) != modes.main:
            yield gyro.Note(
                f"The working resonance is one of {mode}, with much of {modes.main} in it. So "
                f"{modes.main}'s own resonances are among the rivals."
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
