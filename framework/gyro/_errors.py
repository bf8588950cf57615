"""The errors that a user may see. Each says what is wrong and what to do about it."""

import contextlib
import difflib
import os
import re
import shlex
from collections.abc import Iterable, Iterator

import attrs


class GyroError(Exception):
    """Base of every error that gyro raises on purpose."""


@attrs.frozen
class Fault:
    """One thing wrong with the input, and where it is."""

    message: str
    path: str = ""
    file: str = ""
    line: int | None = None

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, self.path, self.message) if part)


class InputError(GyroError, ValueError):
    """The input is refused (exit status 2). The message gives the cause and the cure.

    `path` names the key at fault, and gyro adds its file and line. While an object is being
    built the path is relative to that object (`lengths[1]`); in a solver's `check` or `solve`
    it starts at the design (`solver.frequency`, `geometry.radius`, `modes`).
    """

    def __init__(self, message: str, path: str = "") -> None:
        super().__init__(message, path)
        self.faults: tuple[Fault, ...] = (Fault(message, path),)

    @classmethod
    def of(cls, faults: Iterable[Fault]) -> "InputError":
        """Return one error that reports several faults."""
        error = cls("")
        error.faults = tuple(dict.fromkeys(faults))
        return error

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class SolverError(GyroError):
    """A solver found no answer for a valid design (exit status 3)."""


class PluginError(SolverError):
    """A plugin broke its contract. The message names the plugin."""


class WorkersLost(SolverError):
    """The workers of a study are gone. The run can be resumed."""


class OutputError(GyroError):
    """The results could not be written (exit status 4)."""


@contextlib.contextmanager
def writing_to(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"cannot write to {path}: {error.strerror or error}. Make room, or write elsewhere"
        ) from error


def shell_word(path: object) -> str:
    """Return a path as one word of a command that the user may paste."""
    word = f".{os.sep}{path}" if str(path).startswith("-") else str(path)
    return _windows_word(word) if os.name == "nt" else shlex.quote(word)


def _windows_word(word: str) -> str:
    """cmd.exe knows only double quotes. PowerShell knows both, but expands $ and ` in double."""
    if re.fullmatch(r"[\w.:\\/-]+", word):
        return word
    if re.search("[$`\u201c-\u201e]", word):
        return "'" + re.sub("(['\u2018-\u201b])", r"\1\1", word) + "'"
    return f'"{word}"'


def nearest_hint(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest valid name, or all of them."""
    names = {name.lower(): name for name in choices}
    close = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.6)
    if close:
        return f"Did you mean '{names[close[0]]}'?"
    return f"Choose from: {', '.join(names.values())}." if names else "Remove it."
