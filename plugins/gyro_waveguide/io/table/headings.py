"""What a column's heading says: a quantity, a unit, and how clearly.

One known word makes a heading a candidate. It is clear only if all its words are known, so a word
that is missing from these lists costs a warning, and never a wrong answer in silence.
"""

import contextlib
import functools
import re

import attrs

import gyro
from gyro.units import parse_quantity, unit_scale
from gyro_waveguide.io.table.lines import SPACES, Line

_LENGTH_UNITS = r"""[nuμcm]?m|in|inch|inches|mils?|thou|microns?|"|′′"""


@attrs.frozen
class Tabulated:
    """What a table gives along z.

    `roles` are the quantities that its column may hold, the preferred one first. `cell_units` is
    a pattern of the units that may stand beside a number.
    """

    roles: tuple[str, ...]
    si_unit: str
    cell_units: str
    example_header: str
    example_unit: str


WALL = Tabulated(("radius", "diameter"), "m", f"(?:{_LENGTH_UNITS})", "z (mm); r (mm)", "mm")
FIELD = Tabulated(
    ("field",), "T", f"(?:{_LENGTH_UNITS}|m?T|k?G|tesla|gauss)", "z (mm); Bz (T)", "[mm, T]"
)

# By role, the words that name a column: first those that say so, then those that suggest it.
_NAMES = {
    "diameter": (
        r"di[aá]m\w*|dia|durchmesser|диаметр|直径|2r|2a|[ø⌀∅φd]\d?|bore",
        r"id|d(?:w|wall|c|cav|i|in|inn|inner)",
    ),
    "radius": (
        r"r\d?|rw|rwall|rcav|radius|radii|radial|rayon|radio|raggio|радиус|半径",
        r"a|y|rho|rc|rin|rinn|rinner|wall",
    ),
    "field": (r"b_?0?z|bz0", r"b0?|normb|field|flux|induction"),
    "z": (r"z\d?|zpos|axial|axis", r"x|l|s|pos|position|length|distance|länge|longueur"),
}
# Words that leave a heading's meaning as it is.
_NEUTRAL = (
    r"in|of|the|on|along|at|z|inner|inside|internal|innen|wall|w|cav|cavity|resonator|guide|"
    r"waveguide|taper|bore|profile|pos|position|coord|coordinate|measured|nominal|value"
)
_NEUTRAL_FOR_FIELD = r"magnetic|mf|density|axial|axis|component|static|total"
# Words that make it the size of something else, and components across the axis.
_SOMETHING_ELSE = (
    r"outer|outside|external|out|ext|au(?:ß|ss)en\w*|beam|electron|guiding|larmor|caustic|fillet|"
    r"arc|corner|bend|curvature|rounding|coil|cathode|insert|rod|tol|tolerance|error|err|"
    r"deviation|delta|thickness|b[rxy]|bphi"
)
# Signs that are no words, but make another quantity of a known one: ∆r, r', R+R, r-a and z/L.
_ARITHMETIC = re.compile(r"[∆+]|^[^']*\w'[^']*$|′(?!′)")
_JOINED_SYMBOLS = re.compile(r"(?<![^\W_])[a-z] ?[-−/*] ?[a-wy](?![^\W_])", re.I)
_BRACKETED = r"[(\[{]([^()\[\]{}]*)[)\]}]"


@attrs.frozen
class Heading:
    """A heading that names z, a radius, a diameter or a field.

    `rank` is 0 if a word says so and 1 if one only suggests it; it is 2 more if another word
    points to something else, as in "beam radius".
    """

    role: str
    rank: int
    is_clear: bool


def heading_cells(line: Line, count: int) -> tuple[str, ...]:
    """Return a line's cells as headings, which may hold spaces where spaces part the columns."""
    if len(line.cells) != count and (line.delimiter == SPACES or len(line.cells) == 1):
        gaps, after_a_unit = [r"\s{2,}|\t"], r"(?<=[)\]])[\s,;]+"
        # With more than two columns, a looser cut could put a heading over the wrong one.
        if count == 2:
            gaps += [after_a_unit, r"\s*[,;]\s*", r"\s+"]
        elif line.text.endswith((")", "]")):
            gaps += [after_a_unit]
        for gap in gaps:
            if len(parts := re.split(gap, line.text)) == count:
                return tuple(parts)
    return line.cells


@functools.lru_cache(maxsize=256)
def unit_size(text: str, si_unit: str) -> float | None:
    """Return a unit's size in `si_unit`, or None if the text is no unit of that kind."""
    # In a heading in capitals, MM and MT are millimetres and millitesla.
    text = re.sub("^M(?=[MmT]$)", "m", text.strip("()[]{} "))
    with contextlib.suppress(gyro.InputError):
        return unit_scale(text, si_unit)
    with contextlib.suppress(gyro.InputError):
        # As part of a quantity, a unit may be in the wrong letter case, as KG is.
        return parse_quantity(f"1 {text}", si_unit) if text.isalpha() else None
    return None


def heading_unit(heading: str, si_unit: str) -> str:
    """Return the unit in a heading such as `z (mm)`, `R/mm`, `r_in` or `radius in mm`, or ''.

    A bracketed text that holds a digit, such as `(0.1 mm)`, is returned whole, to be refused.
    """
    heading = re.sub(r"(?<![^\W_])([mMkK])[ _-]([TG])(?![^\W_])", r"\1\2", heading)  # "m T" is mT
    for inner in reversed(re.findall(_BRACKETED, heading)):
        inner = re.sub(r"^in (?=\S)", "", inner.strip())
        is_multiple = re.search(r"\d", inner) and heading_unit(f"z {inner}", si_unit)
        if unit_size(inner, si_unit) or is_multiple:
            return inner
    # R writes "z (mm)" as z..mm.
    last = re.split(r"[\s_/,:.-]+", heading.strip(" ."))[-1]
    return last if unit_size(last, si_unit) else ""


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    text = re.sub(r"(?<=\w)(?=radius|durchmesser)", " ", text)
    text = re.sub(
        r"(?<![^\W_])(?:2 ?[*×x·⋅]? ?(?:r|a|radius)|(?:r|radius) ?[*×x·⋅] ?2)(?![^\W_])", "2r", text
    )
    diameter = f"(?:{'|'.join(_NAMES['diameter'])})"
    text = re.sub(
        rf"(?<!\w)(?:{diameter} ?/ ?2|(?:half|semi)[ _-]?{diameter})(?![^\W_])", "r", text
    )
    return re.findall(r"[^\W_]+|[⌀∅]", text)


def _any_is(pattern: str, words: list[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _is_known(word: str, role: str, si_unit: str) -> bool:
    if re.fullmatch(r"[^\W\d]+[1-9]|diam(?:ond|ant)\w*", word):  # R2 is one of several, or R²
        return False
    known = [*_NAMES[role], _NEUTRAL, *([_NEUTRAL_FOR_FIELD, "0"] if role == "field" else [])]
    return _any_is("|".join(known), [word]) or unit_size(word, si_unit) is not None


@functools.lru_cache(maxsize=1024)
def read_heading(heading: str, tabulated: Tabulated) -> Heading | None:
    """Return what a heading names, or None if it names neither z nor what is tabulated."""
    name = _words(re.sub(r"[(\[{].*", "", heading))
    if "and" in name or name == ["n", "a"]:  # a title that names several columns, or n/a
        return None
    if _any_is(_NAMES["radius"][0], name):
        name = [word for word in name if word != "bore"]  # a bore alone is a diameter
    if tabulated is FIELD:
        # "Axial field" and "B_z" name the field, though they hold a word for z.
        order = [("field", 0), ("field", 1), ("z", 0), ("z", 1)]
    else:
        order = [(role, rank) for rank in (0, 1) for role in ("diameter", "radius", "z")]
    fits = [(role, rank) for role, rank in order if _any_is(_NAMES[role][rank], name)]
    if tabulated is FIELD and heading_unit(heading, "T") and not (fits and fits[0][0] == "field"):
        return Heading("field", 3, is_clear=False)
    if not fits:
        return None
    role, rank = fits[0]
    si_unit = "m" if role == "z" else tabulated.si_unit
    unit = heading_unit(heading, si_unit)
    bare = "".join(heading.rsplit(unit, 1)) if unit else heading
    words = _words(bare)
    is_angle = _any_is("deg|degrees|rad", words[1:]) or "°" in heading
    is_other = is_angle or _any_is(_SOMETHING_ELSE, words)
    # "Wall" alone leaves open whether it is a radius or a diameter.
    is_clear = all(_is_known(word, role, si_unit) for word in words) and not (
        role == "radius" and rank == 1 and not _any_is("a|y|r.+", name)
    )
    is_formula = _ARITHMETIC.search(bare) or _JOINED_SYMBOLS.search(bare)
    return Heading(role, rank + 2 * is_other, is_clear and not (is_other or is_formula))


def mentions_diameter(text: str) -> bool:
    """Return whether a title or a heading speaks of diameters."""
    return bool(
        re.search(r"\bdi[aá]m(?!ond|ant)|\bdia\b|durchmesser|диаметр|直径|[ø⌀∅]", text, re.I)
    )
