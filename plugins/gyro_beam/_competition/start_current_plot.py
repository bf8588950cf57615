"""Plots the start currents of the working mode and its rivals against field or voltage.

Each point of the plot is the same tube with its whole magnetic field scaled, or with another
voltage. Units are SI.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

import gyro
from gyro.figures import Axis, Curve, Mark, Plot
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_beam._competition.competition import Competition
from gyro_beam._competition.nearest_rivals import NearestRivals
from gyro_beam._linear import LinearThreshold
from gyro_beam._steady import Threshold, find_threshold
from gyro_beam._tube import BeamSolver
from gyro_electrons import ElectronBeam
from gyro_waveguide import CircularModes

# The constants are chosen for a plot that is easy to read.
_MAX_RIVAL_CURVES = 8
# The default range of field reaches this many half-waves of Doppler shift past the working mode's
# own, below and above cyclotron resonance, but no further than a share of the resonant field.
_HALF_WAVES_BELOW, _HALF_WAVES_ABOVE = 4, 2
_MAX_FIELD_SPAN = 0.3
# The design's own field lies at least this share inside that range.
_DESIGN_MARGIN = 0.002
_CAPTION_OF_ANY_AXIAL_MODE = (
    " The working mode's curve is the lowest of its axial modes too, each solved with one mode."
)


@attrs.frozen(kw_only=True)
class PlotRange:
    """The plot's horizontal axis, as the keys of `start-current` with these names give it."""

    field_range: tuple[float, float] | None
    voltage_range: tuple[float, float] | None
    pitch_ramp: str
    points: int

    def beam_at(self, design: ElectronBeam, voltage: float) -> ElectronBeam:
        """Return the beam at another voltage. In a diode gun, p⊥ is in proportion to it."""
        try:
            beam = design.at_voltage(voltage)
        except gyro.SolverError as error:
            raise gyro.InputError(f"narrow this range: {error}", "solver.voltage_range") from None
        if self.pitch_ramp == "constant":
            return beam
        p_perp = design.momenta()[0] * voltage / design.voltage
        # A reflected beam gets a huge pitch factor, which ElectronBeam refuses.
        pz = math.sqrt(max(beam.gamma() ** 2 - 1 - p_perp**2, 1e-30))
        try:
            return attrs.evolve(beam, pitch_factor=p_perp / pz)
        except gyro.InputError:
            raise gyro.InputError(
                f"at {format_quantity(voltage, 'V')} a diode gun's pitch factor leaves the range "
                "that can be solved; bring this end nearer to the beam's voltage",
                "solver.voltage_range",
            ) from None

    def tubes(self, competition: Competition) -> tuple[Array, list[BeamSolver]]:
        """Return the plot's voltages or fields, and the tube at each."""
        design = competition.tube
        changes: list[dict[str, Any]]
        if self.voltage_range:
            key, values = "voltage_range", np.linspace(*self.voltage_range, self.points)
            changes = [{"beam": self.beam_at(design.beam, voltage)} for voltage in values]
        else:
            field_range = self.field_range or _default_field_range(competition)
            key, values = "field_range", np.linspace(*field_range, self.points)
            scales = values * design.magnetic_field_scale / competition.field_at_peak
            held = design.beam.without_gun()
            changes = [{"magnetic_field_scale": scale, "beam": held} for scale in scales]
        try:
            tubes = [attrs.evolve(design, **change) for change in changes]
            if self.voltage_range or self.field_range:
                modes = CircularModes(content=competition.working_family.mode)
                for tube in (tubes[0], tubes[-1]):
                    BeamSolver.check(tube, competition.cavity.wall, modes)
        except gyro.InputError as error:
            raise gyro.InputError(
                f"narrow this range, since at one end of it: {error}", f"solver.{key}"
            ) from None
        return values, tubes


def _default_field_range(competition: Competition) -> tuple[float, float]:
    """Return fields that span the working mode's resonance, and the design's field if near it."""
    wave, resonant = competition.wave, competition.resonant_field
    length, half_waves = competition.mode_length, wave.half_waves if wave else 1
    # The Doppler shift of one half-wave along the mode, as a share of the frequency.
    shift = math.pi * competition.tube.beam.axial_velocity() / (competition.cavity.centre * length)
    below, above = (
        min((half_waves + extra) * shift, _MAX_FIELD_SPAN)
        for extra in (_HALF_WAVES_BELOW, _HALF_WAVES_ABOVE)
    )
    design = competition.field_at_peak if competition.is_near_cyclotron_resonance else resonant
    return (
        min(resonant * (1 - below), design * (1 - _DESIGN_MARGIN)),
        max(resonant * (1 + above), design * (1 + _DESIGN_MARGIN)),
    )


def start_current_plot(rivals: NearestRivals, plot_range: PlotRange) -> Plot:
    """Solve for the start currents over the range, and return their plot."""
    competition, beam = rivals.competition, rivals.competition.tube.beam
    if plot_range.voltage_range:
        axis, design = Axis("Voltage", "V"), beam.voltage
        gun_caption = " The beam at each voltage is the gun's."
    else:
        axis, design = Axis("Magnetic field", "T"), competition.field_at_peak
        gun_caption = " The beam is held as the gun gives it in the design's field."
    return Plot(
        name="start_currents",
        title="Start currents",
        x=axis,
        y=Axis("Start current", "A", log=True),
        curves=list(_curves(rivals, *plot_range.tubes(competition))),
        marks=[Mark("Beam current", y=beam.current), Mark("Design", x=design)],
        prominent=True,
        caption=(
            "A mode can start where its curve is under the beam's current. A rival's curve is "
            "the lowest of its axial modes. The points are the lowest of all rivals, drawn or "
            "not."
            + (_CAPTION_OF_ANY_AXIAL_MODE if rivals.any_axial_mode else "")
            + (gun_caption if beam.follows_gun else "")
        ),
    )


def _curves(rivals: NearestRivals, x: Array, tubes: list[BeamSolver]) -> Iterator[Curve]:
    """Yield the working mode's curve, those of the chief rivals, and the lowest of all rivals."""
    competition, max_current = rivals.competition, rivals.max_current
    working_family = competition.working_family
    candidates = rivals.candidates(tubes)
    filters = [rivals.working_mode_filter(tube) for tube in tubes]
    points = list(zip(tubes, candidates.beams, filters, strict=True))
    # Each point is visited twice: for all families, and then for those that are drawn.
    progress = functools.partial(gyro.run_context().progress, "Start currents", total=2 * len(x))
    working: list[LinearThreshold | Threshold | None] = []
    lowest, each_lowest = [], candidates.first_for_each_beam(filters)
    for done, (tube, beam, _) in enumerate(points):
        progress(done)
        if competition.wave and not rivals.any_axial_mode:
            working.append(find_threshold(tube, competition.wave, up_to=max_current))
        else:
            working += candidates.first_to_start(beam, 1, families=[working_family]) or [None]
        lowest.append(next(each_lowest))
    yield Curve(f"{working_family}, working", x, _currents(working))

    # In order of preference: the design's nearest rival, the working mode's other axial modes, the
    # families that are most often the lowest, and the design's other rivals.
    at_design = [threshold.family for threshold in rivals.thresholds]
    firsts = [threshold.family for threshold in lowest if threshold]
    most_often_first = sorted(dict.fromkeys(firsts), key=firsts.count, reverse=True)
    preferred = dict.fromkeys([*at_design[:1], working_family, *most_often_first, *at_design])
    if rivals.any_axial_mode:
        del preferred[working_family]
    drawn, of_drawn = list(preferred)[:_MAX_RIVAL_CURVES], []
    for done, (_, beam, is_working_mode) in enumerate(points, len(x)):
        progress(done)
        found = candidates.first_to_start(beam, len(drawn), is_working_mode, drawn)
        of_drawn.append({threshold.family: threshold for threshold in found})
    progress(2 * len(x))
    for family in drawn:
        currents = _currents([at_point.get(family) for at_point in of_drawn])
        if np.isfinite(currents).any():
            label = f"{family}, other axial modes" if family == working_family else str(family)
            yield Curve(label, x, currents, "dashed")
    yield Curve("Lowest rival", x, _currents(lowest), "points")


def _currents(thresholds: Sequence[LinearThreshold | Threshold | None]) -> Array:
    """Return the start currents, with NaN, a gap in the curve, where there is none."""
    return np.array([threshold and threshold.current for threshold in thresholds], dtype=float)
