"""The spellings of a mode's name. One that has more than one reading is refused."""

import re
import unicodedata
from typing import Literal

import gyro

MAX_INDEX = 1000  # of any index in a mode's name
Family = Literal["TE", "TM"]
# H and E are the Russian and German names of TE and TM.
_FAMILIES: dict[str, Family] = {"TE": "TE", "H": "TE", "TM": "TM", "E": "TM"}

_SEPARATOR = r"(?:\s*[,._;]\s*|\s+-\s+|-\s*|\s+)"
# A family, then one to three runs of digits, in optional brackets.
_NAME = re.compile(
    r"(?P<family>TE|TM|H|E)(?P<gap>[\s_-]*)[{(]?\s*"
    rf"(?P<indices>\d{{1,9}}(?:{_SEPARATOR}\d{{1,9}}){{0,2}})\s*[}})]?",
    re.ASCII,
)
# Word processors turn a hyphen into these. The true minus sign is not among them.
_DASHES = re.compile("[\N{HYPHEN}\N{EN DASH}\N{EM DASH}]")
_SIGNS = re.compile("[-+\N{MINUS SIGN}\N{PLUS-MINUS SIGN}\N{MINUS-OR-PLUS SIGN}]")
# One or two indices, with no sign but the keyboard's hyphen.
_HYPHENATED = re.compile(r"(TE|TM|H|E)[\s_-]*[{(]?\s*\d+(\s*[,._;\s-]\s*\d+)?\s*[})]?", re.ASCII)
ROTATION_ADVICE = (
    "A solver with a beam takes `rotation: co` (with the electrons) or `rotation: counter`; walls "
    "and windows treat both senses alike"
)


def without_doubtful_hyphen(text: str) -> str | None:
    """Return a name such as TE-21 without the hyphen that may be a sign; None for other names."""
    name = unicodedata.normalize("NFKC", text).strip().upper()
    if "-" in name and _HYPHENATED.fullmatch(name):
        match = _NAME.fullmatch(name)
        if match is None or _may_start_with_a_sign(match["gap"], match["indices"]):
            return name.replace("-", " ")
    return None


def read_name(text: str) -> tuple[Family, int, int, int | None]:
    """Return the family, m, n and the axial index, if any, of a name such as TE22,6 or TE0,3,2."""
    name = _DASHES.sub("-", unicodedata.normalize("NFKC", text).strip().upper())
    match = _NAME.fullmatch(name)
    if match is None or _may_start_with_a_sign(match["gap"], match["indices"]):
        raise _unreadable(text[:60], name)
    family, runs = _FAMILIES[match["family"]], re.findall(r"\d+", match["indices"])
    if len(runs) == 1:
        if len(runs[0]) != 2:
            raise _run_together(text, family, runs[0])
        runs = list(runs[0])
    elif len(runs) == 2 and re.fullmatch("0[1-9],[1-9]", ",".join(runs)):
        raise gyro.InputError(
            f"'{text}' has two readings; write {family}{runs[0][1]},{runs[1]}, or "
            + _with_axial_index(f"{family}0,{runs[0][1]}", runs[1])
        )
    m, n, *axial = map(int, runs)
    if max(m, n, *axial) > MAX_INDEX:
        raise gyro.InputError(f"'{text}' is over the limit of {MAX_INDEX} for a mode index")
    if axial == [0]:
        raise gyro.InputError(f"'{text}' has the axial index 0, but the lowest is 1")
    return family, m, n, axial[0] if axial else None


def _may_start_with_a_sign(gap: str, indices: str) -> bool:
    """Return whether a hyphen between the family and the indices could be a minus sign.

    It cannot before m = 0, which does not rotate. Nor is it one where hyphens part all the indices
    (TE-22-6), or in the microwave engineer's TE-11 and TM-12.
    """
    if "-" not in gap or re.match(r"0(\d$|0*\D)", indices):
        return False
    return not (gap == "-" and re.fullmatch(r"1\d|\d+(-\d+)+", indices))


def _unreadable(text: str, name: str) -> gyro.InputError:
    if _SIGNS.search(name) and re.fullmatch(r"[\W_]*(TE|TM|H|E)[\W_]*\d[\W_\d]*", name):
        return gyro.InputError(
            f"'{text}' seems to mark its sense of rotation with a sign, and laboratories disagree "
            "on which sign is which. Write the mode without it, like TE6,2. " + ROTATION_ADVICE
        )
    return gyro.InputError(f"'{text}' is not a mode; write it like TE0,2 or TM22,6")


def _two_index_readings(family: Family, digits: str) -> list[str]:
    splits = [(digits[:i], digits[i:]) for i in range(len(digits) - 1, 0, -1)]
    return [f"{family}{int(m)},{int(n)}" for m, n in splits if int(n)]


def _with_axial_index(mode: str, index: str) -> str:
    return f"{mode},{index} for {mode} with axial index {index}"


def _run_together(text: str, family: Family, digits: str) -> gyro.InputError:
    readings = " or ".join(_two_index_readings(family, digits) or [f"{family}{digits},1"])
    if digits[-1] != "0":
        for mode in _two_index_readings(family, digits[:-1]):
            readings += f", or as {_with_axial_index(mode, digits[-1])}"
    return gyro.InputError(
        f"'{text}' does not show where its first index ends; write it with a comma, as {readings}"
    )
