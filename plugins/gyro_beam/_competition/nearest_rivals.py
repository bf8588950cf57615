"""The rivals that start most easily in one tube, as `start-current` reports them. SI units."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

import gyro
from gyro.units import format_quantity
from gyro_beam._competition.competition import Competition
from gyro_beam._linear import CandidateModes, LinearThreshold, ThresholdFilter
from gyro_beam._steady import Cavity, depression, find_threshold, radius_ratio
from gyro_beam._tube import BeamSolver

# The error of leaving out the coupled modes that deserves a warning; a matter of choice.
_COUPLING_TO_WARN = 0.1
# A warning names this many rivals after the nearest.
_OTHERS_NAMED = 3


@attrs.frozen(kw_only=True, eq=False)
class NearestRivals:
    """The lowest threshold of each rival family, by rising current, up to `max_current`.

    With `any_axial_mode` the tube may run in any axial mode of its working family, so none of them
    is a rival.
    """

    competition: Competition
    thresholds: list[LinearThreshold]
    max_current: float
    any_axial_mode: bool

    @classmethod
    def find(
        cls, competition: Competition, count: int, max_current: float, *, any_axial_mode: bool
    ) -> "NearestRivals":
        """Search for the first `count` rivals, up to `max_current` or the limiting current."""
        tube, beam = competition.tube, competition.guided_beam(competition.tube)
        if beam.radius_ratio is not None:
            # As for the working mode: the undepressed beam's limit, unless the tube runs above it.
            limit = max(tube.beam.limiting_current(beam.radius_ratio), tube.beam.current)
            max_current = min(max_current, limit, beam.limiting_current)
        none_yet = cls(
            competition=competition,
            thresholds=[],
            max_current=max_current,
            any_axial_mode=any_axial_mode,
        )
        candidates = none_yet.candidates([tube])
        thresholds = candidates.first_to_start(
            candidates.beams[0],
            count,
            none_yet.working_mode_filter(tube),
            progress=lambda found: gyro.run_context().progress("Rivals", found, count),
        )
        return attrs.evolve(none_yet, thresholds=thresholds)

    def candidates(self, tubes: Sequence[BeamSolver]) -> CandidateModes:
        """Return the families that may hold a rival, in these variants of the tube."""
        candidates = self.competition.candidates(tubes, self.max_current)
        without = self.competition.working_family if self.any_axial_mode else None
        return attrs.evolve(candidates, without=without)

    def working_mode_filter(self, tube: BeamSolver) -> ThresholdFilter:
        """Return a test for the thresholds that are no rivals, in this variant of the tube."""
        if self.any_axial_mode:
            return lambda _: False  # the candidates leave the whole family out
        return self.competition.working_mode_filter(tube, self.max_current)

    def metrics(self, start_current: float | None) -> dict[str, Any]:
        """Return the metrics that concern rivals, given the working mode's start current."""
        rows = [self._row(rival) for rival in self.thresholds]
        nearest = self.thresholds[0].current if rows else None
        return {
            "margin": (nearest or self.max_current) / start_current if start_current else None,
            "nearest_rival": self.competition.name(self.thresholds[0]) if rows else None,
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
        yield from self._threat(start_current)
        voltage_drop = depression(tube, cavity, tube.beam.current)
        yield from tube.beam.space_charge_warnings(radius_ratio(tube, cavity), voltage_drop)
        z = cavity.sampled_wall.z
        compression = tube.magnet.compression(z, z[0]).max()
        # Any count of classes above 1 drops the same share.
        yield from tube.beam.classes(3, voltage_drop, compression).warnings()
        if not self.thresholds:
            yield gyro.Note(
                f"No rival starts below {_amperes(self.max_current)}, so the margin is only a "
                "lower bound."
            )
        if start_current is None and any(
            rival.family == competition.working_family for rival in self.thresholds
        ):
            yield gyro.Note(
                f"Another axial mode of {competition.mode} does start. If any will do, as in a "
                "tunable or a travelling-wave tube, give axial_index: auto."
            )
        yield from competition.warnings(*self.thresholds)
        single_mode = competition.single_mode_wave
        if start_current and single_mode and single_mode is not cavity:
            if isinstance(single_mode, Cavity):
                alone = find_threshold(tube, single_mode).current
            else:
                alone = single_mode.linear_start_current
            if not alone or abs(alone / start_current - 1) > _COUPLING_TO_WARN:
                yield gyro.Alarm(
                    "The wall couples modes strongly: with one mode, the working mode starts at "
                    f"{_amperes(alone) if alone else 'no current'}. Each rival is solved with one "
                    "mode, so its start current may be as far off."
                )

    def _threat(self, start_current: float | None) -> Iterator[gyro.Alarm]:
        """Name the rivals that start before the working mode, or under the beam's current."""
        current = self.competition.tube.beam.current
        working = math.inf if start_current is None else start_current
        threats = [rival for rival in self.thresholds if rival.current < max(current, working)]
        if not threats:
            return
        first, *others = threats
        text = f"{self.competition.name(first)} starts at "
        text += f"{_amperes(first.current)}, "
        if first.current >= working:
            text += f"after the working mode but under the beam's {_amperes(current)}."
        else:
            own = f" at {_amperes(start_current)}" if start_current else ""
            side = "and under" if first.current < current else "though above"
            text += f"before the working mode{own}, {side} the beam's {_amperes(current)}."
        if others:
            names = "; ".join(str(rival.family) for rival in others[:_OTHERS_NAMED])
            more = ", and more" if len(others) > _OTHERS_NAMED else ""
            text += f" Next come {names}{more}."
        yield gyro.Alarm(
            f"{text} The tube runs in the working mode only if that starts first as the voltage "
            "rises, and then suppresses its rivals: look for such a path with voltage_range."
        )


def _amperes(current: float) -> str:
    return format_quantity(current, "A", digits=3)
