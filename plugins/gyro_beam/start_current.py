"""The `start-current` solver: the thresholds of the working mode and of its rivals."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

import gyro
from gyro.figures import Axis, Curve, Figure, Mark, Plot
from gyro.kinds import Choice, Integer, Quantity, Row
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_beam._tube import HARMONIC, MAX_HARMONIC, BeamSolver
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA, FLUX_DENSITY, VOLTAGE, ElectronBeam
from gyro_waveguide import CircularModes, Wall

if TYPE_CHECKING:
    from gyro_beam._competition import Competition
    from gyro_beam._linear import LinearThreshold

CURRENTS_SEARCHED = 5
FAR_DETUNING = 0.25
NOTABLE_ERROR = 0.02
NOTABLE_COUPLING = 0.1


@attrs.frozen(kw_only=True, eq=False)
class _Found:
    competition: "Competition"
    rivals: list["LinearThreshold"]
    ceiling: float


@attrs.frozen(kw_only=True)
class StartCurrent(BeamSolver):
    """The currents at which the working mode and its rivals start to oscillate.

    It finds the rivals itself: TE modes of every order, both rotations, each harmonic up to
    `max_harmonic`, and every axial form, including backward waves and those of the output taper.
    All thresholds are self-consistent; the working mode's is that of `kedr`, and each rival's is
    that of one mode. The metrics hold at the spec's own field and voltage, and the report plots
    the thresholds against either. Each mode is alone in the beam: how a mode that has started
    holds down the others is not modelled.
    """

    type_name: ClassVar[str] = "start-current"
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "start_current": gyro.Metric("A", "The working mode's threshold."),
        "frequency": gyro.Metric("Hz", "The working mode's frequency at its threshold."),
        "margin": gyro.Metric(
            "",
            "The nearest rival's start current over the working mode's: above 1, the working "
            "mode starts first. If no rival starts, the largest current searched stands in for "
            "the rival's.",
        ),
        "nearest_rival": gyro.Metric("", "The rival that starts most easily.", shape="text"),
        "rival_start_current": gyro.Metric("A", "The nearest rival's threshold."),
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

    axial_index: int = gyro.key(
        Integer(at_least=1, at_most=100), "The working mode's axial index.", default=1
    )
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
        "current and the working mode's threshold.",
        default=None,
    )
    rows: int = gyro.key(Integer(at_least=1, at_most=1000), "How many rivals to list.", default=10)
    field_range: tuple[float, float] | None = gyro.key(
        Row(FLUX_DENSITY, FLUX_DENSITY),
        "The plot's range of field, where the working mode peaks; the whole field is scaled. "
        "Without either range, the plot spans the working mode's resonance.",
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
        for voltage in self.voltage_range or ():
            self._beam_at(voltage)

    def cost(self, geometry: Wall, modes: CircularModes) -> float:
        return (0.2 + (modes.main.root / 30) ** 3) * (1 + self.voltage_depression)

    def _competition(self, wall: Wall, modes: CircularModes) -> "Competition":
        from gyro_beam._competition import SPARE_HALF_WAVES, AxialModes, Competition

        coupled = self.coupling == "multi-mode"
        choices = AxialModes(wall, modes.main, coupled=coupled)
        if self.frequency is None:
            cavity = choices.by_index(self.axial_index)
        else:
            cavity = choices.nearest(self.frequency)
        index = cavity.resonance.axial_index
        return Competition(
            tube=self,
            cavity=cavity,
            single=AxialModes(wall, modes.main, coupled=False).by_index(index)
            if coupled
            else cavity,
            max_harmonic=self.max_harmonic or min(self.harmonic + 1, MAX_HARMONIC),
            half_waves=self.max_axial_index or index + SPARE_HALF_WAVES,
        )

    def solve(self, geometry: Wall, modes: CircularModes) -> gyro.Solution:
        from gyro_beam._steady import find_threshold

        competition = self._competition(geometry, modes)
        competition.census([self], self.beam.current).refuse_excess_work()
        competition.census(self._tubes(competition)[1], self.beam.current).refuse_excess_work()
        working = find_threshold(self, competition.cavity)
        ceiling = CURRENTS_SEARCHED * max(self.beam.current, working.current or 0)
        ceiling = min(self.max_current or ceiling, competition.drive(self).most_current)
        census = competition.census([self], ceiling)
        is_working = competition.is_working(self, ceiling)
        rivals = census.first_to_start(census.drives[0], self.rows, is_working)
        rows = [_row(competition, rival) for rival in rivals]
        nearest = rivals[0].current if rivals else None
        metrics = {
            "start_current": working.current,
            "frequency": working.frequency,
            "margin": (nearest or ceiling) / working.current if working.current else None,
            "nearest_rival": _name(rivals[0], rows[0]["axial_index"]) if rows else None,
            "rival_start_current": nearest,
            "rivals": rows,
        }
        found = _Found(competition=competition, rivals=rivals, ceiling=ceiling)
        warnings = [*working.warnings, *self._warnings(found, working.current)]
        return gyro.Solution(metrics=metrics, warnings=warnings, fields=found)

    def _warnings(self, found: _Found, start_current: float | None) -> Iterable[str]:
        from gyro_beam._competition import distance_warnings
        from gyro_beam._steady import find_threshold, radius_ratio

        competition = found.competition
        if self.frequency is not None:
            yield from distance_warnings(competition.cavity, self.frequency)
        yield from self.beam.space_charge_warnings(radius_ratio(self, competition.cavity))
        yield from self.beam.classes(3).warnings()
        if not self._is_tuned(competition):
            yield (
                f"The magnetic field is far from the working mode's cyclotron resonance, at "
                f"{format_quantity(self._resonant_field(competition), 'T', digits=4)}. Check the "
                "field and the harmonic."
            )
        if not found.rivals:
            yield (
                f"No rival starts below {format_quantity(found.ceiling, 'A', digits=3)}, so the "
                "margin is only a lower bound."
            )
        if rough := [str(r.family) for r in found.rivals if r.error > NOTABLE_ERROR]:
            yield (
                f"The start currents of {'; '.join(rough)} did not settle within "
                f"{NOTABLE_ERROR:.0%} as the grid and the velocity classes were refined. Take "
                "them as estimates."
            )
        if start_current and competition.cavity is not competition.single:
            alone = find_threshold(self, competition.single).current
            if not alone or abs(alone / start_current - 1) > NOTABLE_COUPLING:
                yield (
                    "The wall couples modes strongly: with one mode, the working mode starts at "
                    f"{format_quantity(alone, 'A', digits=3) if alone else 'no current'}. Each "
                    "rival is solved with one mode, so its start current may be as far off."
                )

    def _beam_at(self, voltage: float) -> ElectronBeam:
        beam = attrs.evolve(self.beam, voltage=voltage)
        if self.pitch_ramp == "constant":
            return beam
        transverse = self.beam.momenta()[0] * voltage / self.beam.voltage
        axial = math.sqrt(max(beam.gamma() ** 2 - 1 - transverse**2, 1e-30))
        try:
            return attrs.evolve(beam, pitch_factor=transverse / axial)
        except gyro.InputError:
            raise gyro.InputError(
                f"at {format_quantity(voltage, 'V')} a diode gun's pitch factor leaves the range "
                "that can be solved; bring this end nearer to the beam's voltage",
                "solver.voltage_range",
            ) from None

    def _field_at_peak(self, competition: "Competition") -> float:
        return float(self.magnet.field(competition.cavity.resonance.peak_z))

    def _resonant_field(self, competition: "Competition") -> float:
        cyclotron = competition.cavity.centre * self.beam.gamma() / self.harmonic
        return cyclotron / CYCLOTRON_WAVENUMBER_PER_TESLA

    def _is_tuned(self, competition: "Competition") -> bool:
        ratio = self._field_at_peak(competition) / self._resonant_field(competition)
        return abs(ratio - 1) < FAR_DETUNING

    def _tubes(self, competition: "Competition") -> tuple[Array, list["StartCurrent"]]:
        """Return the plot's voltages or fields, and the tube at each."""
        if self.voltage_range:
            name, values = "voltage_range", np.linspace(*self.voltage_range, self.points)
            changes: list[dict[str, Any]] = [{"beam": self._beam_at(value)} for value in values]
        else:
            span = self.field_range or self._field_span(competition)
            name, values = "field_range", np.linspace(*span, self.points)
            scales = values * self.magnetic_field_scale / self._field_at_peak(competition)
            changes = [{"magnetic_field_scale": scale} for scale in scales]
        try:
            tubes = [attrs.evolve(self, **change) for change in changes]
            if getattr(self, name):
                modes = CircularModes(content=competition.family.mode)
                for tube in (tubes[0], tubes[-1]):
                    BeamSolver.check(tube, competition.cavity.wall, modes)
        except gyro.InputError as error:
            raise gyro.InputError(
                f"narrow this range, since at one end of it: {error}", f"solver.{name}"
            ) from None
        return values, tubes

    def _field_span(self, competition: "Competition") -> tuple[float, float]:
        """Return fields that hold the working mode's resonance, and the spec's own if near."""
        k, half_waves = competition.cavity.centre, competition.cavity.resonance.axial_index
        resonant = self._resonant_field(competition)
        width = math.pi * self.beam.axial_velocity() / (k * competition.cavity.sine_length)
        below, above = (min((half_waves + spare) * width, 0.3) for spare in (4, 2))
        own = self._field_at_peak(competition) if self._is_tuned(competition) else resonant
        return min(resonant * (1 - below), own * 0.998), max(resonant * (1 + above), own * 1.002)

    def figures(
        self, geometry: Wall, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Figure]:
        found: _Found = solution.fields
        competition, own = found.competition, found.competition.family
        values, tubes = self._tubes(competition)
        curves = competition.curves(tubes, found.ceiling, [r.family for r in found.rivals])
        lines = [Curve(f"{own}, working", values, curves.working)]
        for family, currents in curves.rivals.items():
            label = str(family) + (", other axial modes" if family == own else "")
            if np.isfinite(currents).any():
                lines.append(Curve(label, values, currents, "thin"))
        lines.append(Curve("Lowest rival", values, curves.lowest_rival, "points"))
        if self.voltage_range:
            axis, design = Axis("Voltage", "V"), self.beam.voltage
        else:
            axis, design = Axis("Magnetic field", "T"), self._field_at_peak(competition)
        yield Plot(
            name="start_currents",
            title="Start currents",
            x=axis,
            y=Axis("Start current", "A", log=True),
            curves=lines,
            marks=[Mark("Beam current", y=self.beam.current), Mark("Design", x=design)],
            caption=(
                "A mode can start where its curve is under the beam's current. A rival's curve is "
                "the lowest of its axial modes. The points are the lowest of all rivals, drawn or "
                "not."
            ),
        )


def _name(rival: "LinearThreshold", axial_index: int | None) -> str:
    if axial_index is None:
        return f"{rival.family} at {format_quantity(rival.frequency, 'Hz')}"
    return f"{rival.family} q={axial_index}"


def _row(competition: "Competition", rival: "LinearThreshold") -> dict[str, Any]:
    return {
        "mode": str(rival.family.mode),
        "rotation": rival.family.rotation,
        "harmonic": rival.family.harmonic,
        "axial_index": competition.axial_index(rival),
        "frequency": rival.frequency,
        "start_current": rival.current,
    }


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [StartCurrent]
