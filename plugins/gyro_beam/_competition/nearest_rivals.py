"""The rivals that start most easily in one tube, as `start-current` reports them. SI units."""

from collections.abc import Iterator
from typing import Any

import attrs

from gyro.units import format_quantity
from gyro_beam._competition.axial_choice import distance_warnings
from gyro_beam._competition.competition import Competition
from gyro_beam._linear import LinearThreshold
from gyro_beam._steady import depression, find_threshold, radius_ratio

# The relative errors of a start current that deserve a warning; a matter of choice. The first is
# that of the refinement, and the second that of leaving out the coupled modes.
_ERROR_TO_WARN = 0.02
_COUPLING_TO_WARN = 0.1


@attrs.frozen(kw_only=True, eq=False)
class NearestRivals:
    """The lowest threshold of each rival family, by rising current, up to `max_current`."""

    competition: Competition
    thresholds: list[LinearThreshold]
    max_current: float

    @classmethod
    def find(cls, competition: Competition, count: int, max_current: float) -> "NearestRivals":
        """Search for the first `count` rivals, up to `max_current` or the limiting current."""
        tube = competition.tube
        max_current = min(max_current, competition.guided_beam(tube).limiting_current)
        candidates = competition.candidates([tube], max_current)
        is_working_mode = competition.working_mode_filter(tube, max_current)
        thresholds = candidates.first_to_start(candidates.beams[0], count, is_working_mode)
        return cls(competition=competition, thresholds=thresholds, max_current=max_current)

    def metrics(self, start_current: float | None) -> dict[str, Any]:
        """Return the metrics that concern rivals, given the working mode's start current."""
        rows = [self._row(rival) for rival in self.thresholds]
        nearest = self.thresholds[0].current if rows else None
        return {
            "margin": (nearest or self.max_current) / start_current if start_current else None,
            "nearest_rival": _name(self.thresholds[0], rows[0]["axial_index"]) if rows else None,
            "rival_start_current": nearest,
            "rivals": rows,
        }

    def _row(self, rival: LinearThreshold) -> dict[str, Any]:
        return {
            "mode": str(rival.family.mode),
            "rotation": rival.family.rotation,
            "harmonic": rival.family.harmonic,
            "axial_index": self.competition.axial_index(rival),
            "frequency": rival.frequency,
            "start_current": rival.current,
        }

    def warnings(self, start_current: float | None) -> Iterator[str]:
        """Yield the warnings about the design and the search, given that start current."""
        competition = self.competition
        tube, cavity = competition.tube, competition.cavity
        if tube.frequency is not None:
            yield from distance_warnings(cavity, tube.frequency)
        voltage_drop = depression(tube, cavity, tube.beam.current)
        yield from tube.beam.space_charge_warnings(radius_ratio(tube, cavity), voltage_drop)
        yield from tube.beam.classes(3).warnings()  # any count above 1 drops the same share
        if not self.thresholds:
            yield (
                f"No rival starts below {format_quantity(self.max_current, 'A', digits=3)}, so the "
                "margin is only a lower bound."
            )
        if unconverged := [str(r.family) for r in self.thresholds if r.error > _ERROR_TO_WARN]:
            yield (
                f"The start currents of {'; '.join(unconverged)} did not converge to "
                f"{_ERROR_TO_WARN:.0%} as the grid and the velocity classes were refined. Take "
                "them as estimates."
            )
        if start_current and cavity is not competition.single_mode_cavity:
            alone = find_threshold(tube, competition.single_mode_cavity).current
            if not alone or abs(alone / start_current - 1) > _COUPLING_TO_WARN:
                yield (
                    "The wall couples modes strongly: with one mode, the working mode starts at "
                    f"{format_quantity(alone, 'A', digits=3) if alone else 'no current'}. Each "
                    "rival is solved with one mode, so its start current may be as far off."
                )


def _name(rival: LinearThreshold, axial_index: int | None) -> str:
    if axial_index is None:
        return f"{rival.family} at {format_quantity(rival.frequency, 'Hz')}"
    return f"{rival.family} q={axial_index}"
