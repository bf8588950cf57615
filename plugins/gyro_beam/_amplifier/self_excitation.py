"""Whether an amplifier oscillates without drive, in its working mode or in a rival.

The thresholds are those of the linear theory, in docs/theory/small-signal.md. Units are SI.
"""

from collections.abc import Iterator
from typing import Any

import attrs

import gyro
from gyro.units import format_quantity
from gyro_beam._competition import TubeThresholds
from gyro_beam._linear import LinearThreshold

_MAX_RIVALS_NAMED = 10
# A threshold is too close if it is under this many times the current. The one-mode loss is good to
# some per cent, and a gun's pitch factor to no better.
_LEAST_SAFE_MARGIN = 1.1
_CURES = "Add loss, shorten the lossless section, or lower the current or the pitch factor."


def _amperes(current: float) -> str:
    return format_quantity(current, "A", digits=3)


@attrs.frozen(kw_only=True, eq=False)
class SelfExcitation:
    """The lowest threshold of the `working` family, and of the `rivals`, up to `max_current`.

    The rivals are those that start at the beam's current, or else the nearest.
    """

    search: TubeThresholds
    max_current: float
    working: LinearThreshold | None
    rivals: list[LinearThreshold]

    @classmethod
    def find(
        cls, search: TubeThresholds, max_harmonic: int | None, max_current: float
    ) -> "SelfExcitation":
        tube = search.tube
        max_current = min(max_current, search.guided_beam(tube).limiting_current)
        nearest = search.nearest_rival(max_harmonic, max_current)
        rivals = [nearest] if nearest else []
        if nearest and nearest.current <= tube.beam.current:
            others = search.candidates([tube], tube.beam.current, max_harmonic)
            others = attrs.evolve(others, without=search.working_family)
            starting = others.first_to_start(others.beams[0], _MAX_RIVALS_NAMED)
            rivals += [rival for rival in starting if rival.family != nearest.family]
        return cls(
            search=search,
            max_current=max_current,
            working=next(iter(search.working(max_current, 1)), None),
            rivals=rivals,
        )

    @property
    def _current(self) -> float:
        return self.search.tube.beam.current

    @property
    def thresholds(self) -> list[LinearThreshold]:
        """All of them, by rising current."""
        return sorted(filter(None, [self.working, *self.rivals]), key=lambda each: each.current)

    @property
    def _lowest(self) -> LinearThreshold | None:
        return next(iter(self.thresholds), None)

    @property
    def margin(self) -> float:
        """The lowest threshold over the beam's current."""
        return (self._lowest.current if self._lowest else self.max_current) / self._current

    @property
    def is_stable(self) -> bool:
        return self._lowest is None or self.margin > 1

    @property
    def working_mode_starts(self) -> bool:
        return self.working is not None and self.working.current <= self._current

    def metrics(self) -> dict[str, Any]:
        return {
            "stable": self.is_stable,
            "start_current": self.working.current if self.working else None,
            "rival_start_current": self.rivals[0].current if self.rivals else None,
            "nearest_rival": self.search.name(self.rivals[0]) if self.rivals else None,
            "stability_margin": self.margin,
        }

    def verdict(self) -> str:
        if (lowest := self._lowest) is None:
            return f"Stable: no mode starts up to {_amperes(self.max_current)}."
        state = "Stable" if self.is_stable else "Not stable"
        return f"{state} at {_amperes(self._current)}: the first to start is {_describe(lowest)}."

    def warnings(self) -> Iterator[str]:
        current = _amperes(self._current)
        if self.working and self.working_mode_starts:
            yield gyro.Alarm(
                f"The tube oscillates without drive at {current}, so it has no gain to report: "
                f"the working mode starts as {_describe(self.working)}. {_CURES}"
            )
        if starting := [rival for rival in self.rivals if rival.current <= self._current]:
            more = ", and perhaps more" if len(starting) >= _MAX_RIVALS_NAMED else ""
            gains = "" if self.working_mode_starts else " The gains hold only once that is cured."
            yield gyro.Alarm(
                f"At {current} the tube oscillates in another mode: "
                f"{'; '.join(map(_describe, starting))}{more}.{gains} {_CURES}"
            )
        for threshold in () if self.working_mode_starts else self.thresholds:
            if 1 < (margin := threshold.current / self._current) < _LEAST_SAFE_MARGIN:
                yield (
                    f"The tube is within {margin - 1:.1%} of oscillating, in "
                    f"{_describe(threshold)}. That is no more than the error of a one-mode "
                    f"threshold, so a real tube may start. {_CURES}"
                )
        yield from self.search.warnings(*self.thresholds)


def _describe(threshold: LinearThreshold) -> str:
    frequency = format_quantity(threshold.frequency, "Hz", digits=4)
    return f"{threshold.family} at {frequency}, from {_amperes(threshold.current)}"
