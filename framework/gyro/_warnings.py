"""Warnings by how much they matter, and lists of them in which each is said once."""

import re
from collections.abc import Iterable

import attrs


class Alarm(str):
    """A warning that the answer may be wrong, or that the part would not work as reported.

    Alarms come before the plain warnings.
    """


class Note(str):
    """A remark that leaves the answer in little doubt, such as where a value came from.

    Notes come after the plain warnings.
    """


LEVELS: tuple[type[str], ...] = (Alarm, str, Note)


def level(warning: str) -> int:
    """Return a warning's place in LEVELS; the most important come first."""
    return 0 if isinstance(warning, Alarm) else 2 if isinstance(warning, Note) else 1


def reworded(warning: str, text: str) -> str:
    """Return other text at the same level as a warning."""
    return LEVELS[level(warning)](text)


def placed(place: str, warning: str) -> str:
    """Return a warning that begins with the stage or operating point to which it belongs."""
    return reworded(warning, f"{place}: {warning}") if place else warning


def in_order(warnings: Iterable[object]) -> tuple[str, ...]:
    """Return warnings without repeats, the most important first."""
    texts = (each if isinstance(each, Alarm | Note) else str(each) for each in warnings)
    return tuple(dict.fromkeys(sorted(texts, key=level)))


def without_figures(warning: str) -> str:
    """Return what two warnings have in common if they differ only in their numbers."""
    return re.sub(r"[\d.e+-]*\d( [kMGmu]?\w+)?", "", warning)


@attrs.define
class WarningList:
    """The warnings of a run, each with the places (stages, operating points) that gave it."""

    places: dict[str, list[str]] = attrs.field(factory=dict)

    def add(self, warnings: Iterable[str], place: str = "") -> None:
        for warning in warnings:
            if place not in self.places.setdefault(warning, []):
                self.places[warning].append(place)

    def include(self, inner: "WarningList", stage: str) -> None:
        """Add the warnings of a stage."""
        for warning, places in inner.places.items():
            for place in places:
                self.add([warning], f"{stage}: {place}" if place else stage)

    def add_sentence(self, like: str, sentence: str) -> bool:
        """Append a sentence to a warning that differs from `like` only in figures, if there is one.

        Return whether there was.
        """
        pattern = without_figures(like)
        found = next((w for w in self.places if without_figures(w).startswith(pattern)), None)
        if found is not None:
            longer = reworded(found, f"{found} {sentence}".strip())
            self.places = {longer if w == found else w: at for w, at in self.places.items()}
        return found is not None

    def sentences(self) -> list[str]:
        """Return one line for each warning, the most important first."""
        lines = (placed(" and ".join(filter(None, at)), w) for w, at in self.places.items())
        return list(in_order(lines))
