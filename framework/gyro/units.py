"""Quantities as people write them, to SI and back.

A correct SI spelling always means what SI says: `mPa` is a millipascal. Any other letter case is
matched against the units in common use only, so `mhz` is MHz, while `mw` could be mW or MW.
"""

import contextlib
import contextvars
import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal

import attrs

from gyro._errors import InputError

__all__ = ["SHARE", "format_quantity", "parse_number", "parse_quantity", "unit_scale"]


class _Share(str):
    """The unit of a share of a whole. It equals "", so JSON and CSV hold a plain fraction."""


# The unit of an efficiency, a purity or any other share, which people see in per cent.
SHARE: str = _Share()

# Powers of m, kg, s, A, K, rad and dB. Angles and levels count as dimensions, so that a bare
# number is never taken for one.
Dimension = tuple[int, ...]


def _dimension(
    m: int = 0, kg: int = 0, s: int = 0, a: int = 0, k: int = 0, rad: int = 0, db: int = 0
) -> Dimension:
    return (m, kg, s, a, k, rad, db)


NO_DIMENSION = _dimension()
_LENGTH, _ANGLE, _TIME = _dimension(m=1), _dimension(rad=1), _dimension(s=1)
_PRESSURE, _FLUX_DENSITY = _dimension(-1, 1, -2), _dimension(0, 1, -2, -1)
_ELEMENTARY_CHARGE = 1.602176634e-19  # for a key in joules that is given in eV

# symbol: (power of ten, name)
_PREFIXES = {
    "q": (-30, "quecto"), "r": (-27, "ronto"), "y": (-24, "yocto"), "z": (-21, "zepto"),
    "a": (-18, "atto"), "f": (-15, "femto"), "p": (-12, "pico"), "n": (-9, "nano"),
    "u": (-6, "micro"), "m": (-3, "milli"), "c": (-2, "centi"), "d": (-1, "deci"), "": (0, ""),
    "da": (1, "deca"), "h": (2, "hecto"), "k": (3, "kilo"), "M": (6, "mega"), "G": (9, "giga"),
    "T": (12, "tera"), "P": (15, "peta"), "E": (18, "exa"), "Z": (21, "zetta"), "Y": (24, "yotta"),
    "R": (27, "ronna"), "Q": (30, "quetta"),
}  # fmt: skip
_TAKES_ANY_PREFIX = "m s Hz N J W V A S ohm T G K Pa bar Torr rad"
# In a table's heading these name a column, as Rm does a mean radius; they are refused as units.
_NOT_LENGTHS = {"qm", "rm", "ym", "zm", "am", "Em", "Zm", "Ym", "Rm", "Qm"}

# symbol: (size in SI, dimension, prefixes in common use, spelt-out names)
_SYMBOLS: dict[str, tuple[float, Dimension, str, str]] = {
    "m": (1, _LENGTH, "numck", "meter metre"),
    "in": (0.0254, _LENGTH, "", "inch inches"),
    "mil": (2.54e-5, _LENGTH, "", "mil thou"),
    "ft": (0.3048, _LENGTH, "", "foot feet"),
    "micron": (1e-6, _LENGTH, "", "micron"),
    "s": (1, _TIME, "pnum", "second sec"),
    "Hz": (1, _dimension(s=-1), "kMGT", "hertz"),
    "kg": (1, _dimension(kg=1), "", ""),
    "N": (1, _dimension(1, 1, -2), "k", "newton"),
    "J": (1, _dimension(2, 1, -2), "umkM", "joule"),
    "W": (1, _dimension(2, 1, -3), "umkMG", "watt"),
    "V": (1, _dimension(2, 1, -3, -1), "mkM", "volt"),
    "A": (1, _dimension(a=1), "umk", "amp ampere"),
    "S": (1, _dimension(-2, -1, 3, 2), "mkM", "siemens mho"),
    "ohm": (1, _dimension(2, 1, -3, -2), "umkM", "ohm"),
    "T": (1, _FLUX_DENSITY, "um", "tesla"),
    "G": (1e-4, _FLUX_DENSITY, "k", "gauss"),
    "K": (1, _dimension(k=1), "", "kelvin"),
    "Pa": (1, _PRESSURE, "hkMG", "pascal"),
    "bar": (1e5, _PRESSURE, "m", "bar"),
    "atm": (101325, _PRESSURE, "", ""),
    "psi": (6894.757293168362, _PRESSURE, "k", ""),
    "Torr": (101325 / 760, _PRESSURE, "m", ""),
    "rad": (1, _ANGLE, "um", "radian"),
    "deg": (math.pi / 180, _ANGLE, "", "degree"),
    "dB": (1, _dimension(db=1), "", ""),
    "%": (0.01, NO_DIMENSION, "", "percent"),
    "ppm": (1e-6, NO_DIMENSION, "", ""),
}
_LOOKALIKES = str.maketrans(
    {"μ": "u", "Ω": "ohm", "°": "deg", "º": "deg", "˚": "deg", '"': "in", "″": "in", "”": "in"}
    | {"“": "in", "−": "-", "–": "-", "·": "*", "⋅": "*", "\u200b": "", "\ufeff": ""}
)

# SI unit: (what it measures, units to show it in, from small to large)
_USUAL: dict[str, tuple[str, tuple[str, ...]]] = {
    "": ("a plain number", ("",)),
    "m": ("a length", ("nm", "um", "mm", "m")),
    "Hz": ("a frequency", ("Hz", "kHz", "MHz", "GHz")),
    "s": ("a time", ("ps", "ns", "us", "ms", "s")),
    "1/s": ("a rate", ("/ns",)),
    "1/Hz": ("a slope per frequency", ("/GHz",)),
    "W": ("a power", ("W", "kW", "MW")),
    "V": ("a voltage", ("V", "kV")),
    "A": ("a current", ("mA", "A")),
    "T": ("a magnetic field", ("mT", "T")),
    "rad": ("an angle", ("deg",)),
    "S/m": ("a conductivity", ("S/m",)),
    "W/m^2": ("a power per area", ("W/cm^2", "kW/cm^2")),
    "A/m^2": ("a current density", ("A/cm^2",)),
    "V/m": ("an electric field", ("V/m", "kV/cm")),
    "Pa": ("a pressure", ("Pa", "kPa", "MPa")),
    "K": ("a temperature", ("K",)),
    "dB": ("a level in decibels", ("dB",)),
}

_FAVOURITES: contextvars.ContextVar[Mapping[Dimension, str]] = contextvars.ContextVar("favourites")

_NUMBER = re.compile(
    r"(?P<digits>[+-]?\s?(?:\d[\d.,'’_]*(?: \d{3}(?!\d)[\d.,]*)*|[.,]\d+))"
    r"(?:[eEdD](?P<exponent>[+-]?\d{1,4})|\s*[x×*]\s*10\^(?P<power>[+-]?\d{1,4}))?",
    re.ASCII,
)
_FRACTION = re.compile(r"(?:(\d{1,6})[ -])?(\d{1,6})/([1-9]\d{0,5})(?![\d.,])", re.ASCII)
_COMPLEX = re.compile(r"(?=.*\d(?:[\s*]*\(?[-+(]|[ij]))[-+*()\d\s.,eE]*[ijIJ][-+*()\d\s.,eE]*")
_FACTOR = re.compile(r"([A-Za-z%]+)(?:\^?([+-]?\d))?", re.ASCII)


@attrs.frozen
class Unit:
    """A unit: its size in SI, its dimension, and how to write it."""

    scale: float
    dimension: Dimension
    text: str


def _prefixed(prefix: str, symbol: str) -> dict[str, Unit]:
    """Return a prefixed unit under its symbol and its spelt-out names."""
    scale, dimension, _, words = _SYMBOLS[symbol]
    power, prefix_name = _PREFIXES[prefix]
    unit = Unit(float(Decimal(repr(scale)).scaleb(power)), dimension, prefix + symbol)
    heads = [prefix_name, prefix] if prefix in ("p", "T") else [prefix_name]  # psec
    spelt = (head + word + end for head in heads for word in words.split() for end in ("", "s"))
    return dict.fromkeys([unit.text, *spelt], unit)


@functools.cache
def _common_names() -> dict[str, Unit]:
    """Return the units in common use, which are also understood in the wrong letter case."""
    names: dict[str, Unit] = {}
    for symbol, (_, _, prefixes, _) in _SYMBOLS.items():
        for prefix in ("", *prefixes):
            names |= _prefixed(prefix, symbol)
    # gyro gives an electron's energy as the voltage that accelerates it, so 96 keV is 96 kV.
    return names | {f"{prefix}eV": names[f"{prefix}V"] for prefix in ("", "m", "k", "M")}


@functools.cache
def _rare_names() -> dict[str, Unit]:
    """Return the other SI units, such as mPa, which are understood only if spelt correctly."""
    names: dict[str, Unit] = {}
    for symbol, prefix in itertools.product(_TAKES_ANY_PREFIX.split(), _PREFIXES):
        names |= _prefixed(prefix, symbol)
    return {n: u for n, u in names.items() if n not in _common_names() and n not in _NOT_LENGTHS}


def _exactly(name: str) -> Unit | None:
    return _common_names().get(name) or _rare_names().get(name)


@functools.lru_cache(maxsize=512)
def _in_any_case(name: str) -> frozenset[Unit]:
    return frozenset(u for known, u in _common_names().items() if known.lower() == name.lower())


def unit_names(dimension: Dimension) -> list[str]:
    """Return the common names and the SI symbols of the simple units of a dimension."""
    symbols = {unit.text: unit for unit in _rare_names().values()}
    return [n for n, unit in (_common_names() | symbols).items() if unit.dimension == dimension]


def _named(name: str) -> Unit:
    if unit := _exactly(name):
        return unit
    if name.lower() in ("degc", "degf", "c", "celsius"):
        raise InputError(
            "temperatures are in kelvin: write a rise of 20 °C as 20 K, and 20 °C as 293.15 K"
        )
    found = _in_any_case(name)
    if len(found) == 1:
        return next(iter(found))
    if found:
        raise _ambiguous(name, (unit.text for unit in found))
    raise InputError(f"'{name}' is not a unit that gyro knows")


def _ambiguous(written: str, readings: Iterable[str]) -> InputError:
    options = " or ".join(sorted(readings))
    return InputError(f"the unit '{written}' could be {options}; write it in the right letter case")


def _case_slips(text: str) -> Iterator[tuple[Unit, Unit, str]]:
    """Yield each unit in `text` that another case would rescale, the other unit, and that text."""
    plain = _plain(text)
    for word in re.finditer(r"(?<=[\d\s/*(])[A-Za-z]+(?![A-Za-z_.])", plain):
        if unit := _exactly(word[0]):
            for other in _in_any_case(word[0]) - {unit}:
                if other.dimension == unit.dimension:
                    yield unit, other, plain[: word.start()] + other.text + plain[word.end() :]


def _slip_note(unit: Unit, other: Unit, corrected: str) -> str:
    return f"{unit.text} is {unit.scale / other.scale:g} {other.text}: did you mean '{corrected}'?"


def rare_unit_note(text: str) -> str | None:
    """Return a query if `text` has a rare unit that is a common one in another case, like mHz."""
    notes = (_slip_note(*slip) for slip in _case_slips(text) if slip[0].text in _rare_names())
    return next(notes, None)


def case_slip_note(text: str, unit: str, in_range: Callable[[float], bool]) -> str | None:
    """Return a query if another letter case would bring the quantity `text` into range."""
    for slip in _case_slips(text):
        with contextlib.suppress(InputError):
            if in_range(parse_quantity(slip[2], unit)):
                return _slip_note(*slip)
    return None


def is_complex(text: str) -> bool:
    """Return whether `text` is a complex number, such as `9.8-0.01j` or `9.8 (1 - i 0.001)`."""
    return len(text) < 200 and bool(_COMPLEX.fullmatch(_plain(text)))


def _plain(text: str) -> str:
    raised = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text.translate(_LOOKALIKES))
    plain = unicodedata.normalize("NFKC", raised).translate(_LOOKALIKES)
    return " ".join(plain.replace("''", "in").replace("**", "^").split())


@functools.lru_cache(maxsize=512)
def parse_unit(text: str) -> Unit:
    """Read a unit such as `kW/cm^2`. All that follows a slash divides."""
    scale, dimension, sides = 1.0, NO_DIMENSION, []
    for side, part in enumerate(_plain(text).removesuffix(".").replace("per ", "/").split("/")):
        written = []
        for factor in re.findall(r"[^\s*()]+", part):
            if factor == "1" and side == 0 and "/" in text:
                continue
            match = _FACTOR.fullmatch(factor)
            if not match:
                raise InputError(f"'{text}' is not a unit that gyro knows")
            unit, power = _named(match[1]), int(match[2] or 1)
            written.append(unit.text + (f"^{power}" if power != 1 else ""))
            power = -power if side else power
            scale *= unit.scale**power
            dimension = tuple(a + power * b for a, b in zip(dimension, unit.dimension, strict=True))
        if side and not written:
            raise InputError(f"the unit '{text}' has nothing after its slash")
        sides.append(f"({' '.join(written)})" if side and len(written) > 1 else " ".join(written))
    if not 0 < scale < math.inf:
        raise InputError(f"'{text}' is not a unit that gyro knows")
    return Unit(scale, dimension, "/".join(sides))


def _decimal(digits: str) -> str:
    """Return digits with a decimal point and no grouping, where they have one reading."""
    sign = "-" if digits.startswith("-") else ""
    body = digits.lstrip("+- ")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", body):
        raise InputError(
            f"the comma in '{digits}' could mark thousands or decimals; write "
            f"{sign}{body.replace(',', '')} or {sign}{body.replace(',', '.')}"
        )
    if re.fullmatch(r"\d*[.,]?\d*", body):
        return sign + body.replace(",", ".")
    grouped = re.fullmatch(r"([1-9]\d{0,2}([.,'’_ ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", body)
    if not grouped:
        raise InputError(f"'{digits}' is not a number; write it like 1234.5")
    return f"{sign}{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"


@functools.lru_cache(maxsize=512)
def _respelt(text: str, wanted: Dimension) -> str:
    """Return a unit in the one letter case that gives it the wanted dimension, if there is one."""
    with contextlib.suppress(InputError):
        if parse_unit(text).dimension == wanted:
            return text
    pieces = re.split("([A-Za-z]+)", text)
    if len(pieces) > 9:
        return text
    spellings = [_case_variants(piece) for piece in pieces]
    fitting = []
    for spelling in map("".join, itertools.product(*spellings)):
        with contextlib.suppress(InputError):
            fitting += [spelling] * (parse_unit(spelling).dimension == wanted)
    if len(fitting) > 1:
        raise _ambiguous(text, fitting)
    return fitting[0] if fitting else text


def _case_variants(name: str) -> set[str]:
    """Return what a unit's name may stand for. A correct prefix stays: mPa never becomes MPa."""
    if exact := _exactly(name):
        return {name, *(u.text for u in _in_any_case(name) if u.dimension != exact.dimension)}
    return {unit.text for unit in _in_any_case(name)} or {name}


def split_quantity(text: str, wanted: Dimension | None = None) -> tuple[float, Unit]:
    """Return the SI value of `text`, and the unit it was written in.

    The `wanted` dimension settles a unit's letter case, as in `42.8 kg` for a magnetic field.
    """
    plain = _plain(text) if len(text) < 200 else ""
    if match := _FRACTION.match(plain):
        number = Decimal(match[1] or 0) + Decimal(match[2]) / Decimal(match[3])
    elif match := _NUMBER.match(plain):
        exponent = match["exponent"] or match["power"] or 0
        number = Decimal(f"{_decimal(match['digits'])}e{exponent}")
    else:
        raise InputError(f"'{text[:60]}' is not a number")
    rest = plain[match.end() :].strip()
    if re.match(r"[\d.,]", rest) and not rest.startswith("1/"):
        raise InputError(f"'{text}' is not one number; write it like 1234.5")
    unit = parse_unit(rest if wanted is None else _respelt(rest, wanted))
    if wanted == _SYMBOLS["J"][1] and rest.lower().endswith("ev") and rest.isalpha():
        unit = Unit(unit.scale * _ELEMENTARY_CHARGE, wanted, "")
    # Decimal arithmetic gives 73 mil and 1.8542 mm the same float.
    value = float(number * Decimal(repr(unit.scale)))
    if not math.isfinite(value):
        raise InputError(f"'{text}' is too large a number")
    return value, unit


def usual_unit(unit: str, size: float = math.inf) -> str:
    """Return the unit in which an engineer would write a value of this size and SI unit."""
    choices = _USUAL.get(unit, ("", (unit,)))[1]
    if not size:
        return unit if unit in choices else choices[-1]
    fitting = [choice for choice in choices if parse_unit(choice).scale <= abs(size)]
    return fitting[-1] if fitting else choices[0]


def preferred_unit(unit: str, size: float, favourites: Mapping[Dimension, str]) -> str:
    """Return the favourite unit for this SI unit if it suits the size, or else the usual one."""
    if isinstance(unit, _Share):
        return "%"
    dimension = parse_unit(unit).dimension
    favourite = favourites.get(dimension)
    # A rate of growth is never written in hertz, nor a stress in the unit of a gas's pressure.
    if not favourite or unit == "1/s" or favourite.endswith(("bar", "atm", "Torr")):
        return usual_unit(unit, size)
    # A drawing keeps to one unit for all its lengths. Other quantities change their prefix.
    low, high = (1e-3, 1e5) if dimension == _LENGTH else (0.1, 1e3)
    suits = not size or low <= abs(size) / unit_scale(favourite, unit) < high
    return favourite if suits else usual_unit(unit, size)


@contextlib.contextmanager
def favouring(favourites: Mapping[Dimension, str]) -> Iterator[None]:
    """Have `format_quantity` use a spec's own units, as in the labels of its report."""
    token = _FAVOURITES.set(favourites)
    try:
        yield
    finally:
        _FAVOURITES.reset(token)


def describe_dimension(dimension: Dimension) -> str:
    """Return words for a dimension, such as 'a length'."""
    return _USUAL.get(si_unit(dimension), ("a quantity of another kind",))[0]


def si_unit(dimension: Dimension) -> str:
    """Return the SI unit of a dimension."""
    for unit in _USUAL:
        if parse_unit(unit).dimension == dimension:
            return unit
    powers = zip(("m", "kg", "s", "A", "K", "rad", "dB"), dimension, strict=True)
    return " ".join(f"{base}^{power}" for base, power in powers if power)


def exact_text(value: float, shown_in: str) -> str:
    """Write an SI value in a unit, with the fewest digits that read back as the same float."""
    number = Decimal(float(value)) / Decimal(repr(parse_unit(shown_in).scale))
    for digits in range(1, 21):
        rounded = Decimal(f"{number:.{digits}g}").normalize()
        text = f"{rounded:{'f' if -7 < rounded.adjusted() < 7 else 'e'}} {shown_in}".strip()
        if split_quantity(text)[0] == value:
            break
    return text


def parse_quantity(text: str, unit: str) -> float:
    """Return `text`, such as '73 mil', as a number of `unit`, such as 'm'."""
    wanted, example = parse_unit(unit), usual_unit(unit)
    try:
        value, written = split_quantity(text, wanted.dimension)
    except InputError as error:
        if is_complex(text):
            raise InputError(f"'{text}' is a complex number; give only its real part") from None
        if unit and str(error).endswith(("knows", "not a number")):
            raise InputError(f"{error}; write a number and a unit, such as 2 {example}") from None
        raise
    if written.dimension == wanted.dimension or (value == 0 and not written.text):
        return value / wanted.scale
    if not written.text:
        raise InputError(f"{text} has no unit; add one, such as {_suggestions(unit)}")
    need = f"{_USUAL.get(unit, ('a value',))[0]} in a unit such as {example}"
    raise InputError(
        f"'{text}' is {describe_dimension(written.dimension)}; "
        f"write {need if unit else 'a plain number, with no unit'}"
    )


def _suggestions(unit: str) -> str:
    *others, last = _USUAL.get(unit, ("", (unit,)))[1]
    return f"{', '.join(others)} or {last}" if others else last


def parse_number(text: str) -> float:
    """Return a plain number. A decimal comma, a Fortran exponent and `%` are understood."""
    return parse_quantity(text, "")


def unit_scale(text: str, unit: str) -> float:
    """Return how many of `unit` make one of `text`: 0.0254 for ('in', 'm')."""
    written, wanted = parse_unit(text), parse_unit(unit)
    if written.dimension != wanted.dimension:
        raise InputError(
            f"'{text}' is not a unit for {describe_dimension(wanted.dimension)}; "
            f"use one such as {usual_unit(unit)}"
        )
    return written.scale / wanted.scale


def format_quantity(value: float, unit: str, shown_in: str | None = None, digits: int = 5) -> str:
    """Write a value of the SI `unit` for people: (0.0018542, 'm') gives '1.8542 mm'."""
    if shown_in is None:
        shown_in = preferred_unit(unit, value, _FAVOURITES.get({}))
    number = value / unit_scale(shown_in, unit)
    if 10**digits <= abs(number) < 1e7:
        number, digits = float(f"{number:.{digits}g}"), 7  # in full, not as 1.2e+05
    return f"{number:.{digits}g} {shown_in}".strip()
