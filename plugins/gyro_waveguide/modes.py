"""The TE and TM modes of a circular guide: their names, their cutoffs, and mixtures of them.

A mode's cutoff wavenumber in a guide of radius R is χ/R, where χ is a zero of the Bessel function
J'm (TE) or Jm (TM). Units are SI.
"""

import cmath
import functools
import math
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import attrs
import numpy as np

import gyro
from gyro.figures import Setting
from gyro.kinds import Either, Integer, MapOf, Number, Parsed, Quantity, Record
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_waveguide._mode_names import (
    MAX_INDEX,
    ROTATION_ADVICE,
    Family,
    read_name,
    without_doubtful_hyphen,
)
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER

__all__ = [
    "MAX_INDEX",
    "MODE",
    "CircularModes",
    "Family",
    "Mode",
    "axial_index_key",
    "bessel_roots",
    "mode_name",
]

_FIRST_ROOTS = 8  # how many zeros of each Bessel function are found without scipy
_NEWTON_STEPS = 6  # enough to reach round-off from half a unit away
_Key = TypeVar("_Key")


def _first_roots(family: Family, m: int) -> Array:
    """Find the first roots without scipy, whose import is a fifth of a window design's time.

    Jm(x) is the mean of cos(mτ − x sin τ) over τ from 0 to π. The midpoint rule gives that, and
    its derivatives, to rounding error once it has a little over (x + m)/2 points.
    """
    # The roots lie above m. The first few are more than 3 and less than `max_spacing` apart, so a
    # grid of unit steps brackets each of them alone.
    max_spacing = math.pi + 1.5 * m ** (1 / 3)
    grid = np.arange(m + 0.5, m + _FIRST_ROOTS * max_spacing + 2)
    points = int(grid[-1]) + 16
    angles = (np.arange(points) + 0.5) * (math.pi / points)
    sines = np.sin(angles)

    def bessel_derivative(order: int, x: Array) -> Array:
        phases = x[:, None] * sines - m * angles + order * math.pi / 2
        return (np.cos(phases) * sines**order).mean(axis=1)

    order = 1 if family == "TE" else 0
    values = bessel_derivative(order, grid)
    roots = grid[np.flatnonzero(values[1:] * values[:-1] < 0)[:_FIRST_ROOTS]] + 0.5
    for _ in range(_NEWTON_STEPS):
        roots -= bessel_derivative(order, roots) / bessel_derivative(order + 1, roots)
    return roots


@functools.lru_cache(maxsize=4096)
def _root_table(family: Family, m: int, count: int) -> Array:
    if count == _FIRST_ROOTS:
        roots = _first_roots(family, m)
    else:
        from scipy import special

        roots = (special.jnp_zeros if family == "TE" else special.jn_zeros)(m, count)
        # A root must have one value, to the last bit, whichever table it is read from.
        roots[:_FIRST_ROOTS] = _root_table(family, m, _FIRST_ROOTS)
    roots.flags.writeable = False
    return roots


def bessel_roots(family: Family, m: int, count: int) -> Array:
    """Return the first `count` zeros above 0 of J'm (TE) or Jm (TM)."""
    # Tables come in powers of two, so that few of them serve every count.
    table_size = 1 << (max(count, _FIRST_ROOTS) - 1).bit_length()
    return _root_table(family, m, table_size)[:count]


@functools.lru_cache(maxsize=4096)
def _bessel_root(family: Family, m: int, n: int) -> float:
    return float(bessel_roots(family, m, n)[-1])


@attrs.frozen(order=True)
class Mode:
    """A TE or TM mode with azimuthal index `m` and radial index `n`."""

    family: Family
    m: int
    n: int

    def __attrs_post_init__(self) -> None:
        if self.family not in ("TE", "TM") or self.m < 0 or self.n < 1:
            raise gyro.InputError(
                f"there is no mode {self}: it is TE or TM, the first index starts at 0 and the "
                "second at 1"
            )

    @classmethod
    def parse(cls, text: str) -> "Mode":
        """Read a name such as TE22,6, TE_{22,6}, TE22.6, TE02 or H02."""
        family, m, n, axial_index = read_name(text)
        if axial_index is not None:
            raise gyro.InputError(
                f"'{text}' has an axial index, which only a single mode under `modes` can have; "
                f"write {family}{m},{n} here"
            )
        return cls(family, m, n)

    def __str__(self) -> str:
        return f"{self.family}{self.m},{self.n}"

    @property
    def root(self) -> float:
        """The Bessel zero χ: in a guide of radius a the cutoff wavenumber is χ/a."""
        return _bessel_root(self.family, self.m, self.n)

    def cutoff_frequency(self, radius: float) -> float:
        """Return the cutoff frequency, in Hz, of an empty guide of this radius in metres."""
        return self.root / radius * HERTZ_PER_WAVENUMBER

    def require_propagating(self, radius: float, frequency: float) -> None:
        """Refuse this mode as an incident wave if it is cut off."""
        cutoff = self.cutoff_frequency(radius)
        if frequency <= cutoff:
            raise gyro.InputError(
                f"{self} is cut off at {format_quantity(frequency, 'Hz')} in a guide of radius "
                f"{format_quantity(radius, 'm')}. Raise the frequency above "
                f"{format_quantity(cutoff, 'Hz')}, or the radius above "
                f"{format_quantity(radius * cutoff / frequency, 'm')}",
                "solver.frequency",
            )


@attrs.frozen
class _CavityMode(Mode):
    """A mode that was named with its axial index, as in TE0,3,2. Only `content` holds one."""

    axial_index: int

    def __str__(self) -> str:
        return f"{self.family}{self.m},{self.n},{self.axial_index}"


@attrs.frozen
class _HyphenatedMode(Mode):
    """A mode whose name has a hyphen that may be a sign, as TE-21 has. Only `content` holds one."""

    written: str

    def __str__(self) -> str:
        return self.written


def _plain(mode: Mode) -> Mode:
    return mode if type(mode) is Mode else Mode(mode.family, mode.m, mode.n)


def _parse_with_hyphen(text: str) -> Mode:
    if (name := without_doubtful_hyphen(text)) is None:
        return Mode.parse(text)
    mode = Mode.parse(name)
    return _HyphenatedMode(mode.family, mode.m, mode.n, text)


def _parse_with_axial_index(text: str) -> Mode:
    if without_doubtful_hyphen(text):
        return _parse_with_hyphen(text)
    family, m, n, axial_index = read_name(text)
    mode = Mode(family, m, n)
    return mode if axial_index is None else _CavityMode(family, m, n, axial_index)


class _DefaultIndex(int):
    """The 1 that `axial_index` holds when it is left out. Unlike a written 1, it gives way."""


class _AxialIndex(Integer):
    def convert(self, value: Any) -> int:
        return value if isinstance(value, _DefaultIndex) else super().convert(value)


def axial_index_key(help: str, *, at_most: int) -> Any:
    """Declare a solver's key `axial_index`, which is 1 unless it or the mode's name says more."""
    return gyro.key(_AxialIndex(at_least=1, at_most=at_most), help, default=_DefaultIndex(1))


def mode_name(text: str) -> str:
    """Return a mode's name as gyro writes it. A metric keyed by mode gives this as its `entry`."""
    return str(Mode.parse(text))


# The kind of a spec key that holds one mode.
MODE = Parsed(Mode.parse, Mode, "a mode such as TE0,2")


@attrs.frozen(kw_only=True)
class Share:
    """One mode's part of a mixture."""

    power: float = gyro.key(Number(at_least=0), "Share of the incident power.")
    phase: float = gyro.key(Quantity("rad"), "Phase at the first point of the part.", default=0.0)


_ALL_THE_POWER = Share(power=1.0)


@attrs.frozen(kw_only=True)
class CircularModes(gyro.ModeSet):
    """One mode of a circular guide, or a mixture of them.

    `modes: TE0,2` and `modes: {TE0,2: 95 %, TE0,3: 5 %}` are its short forms. One mode may be
    named with its axial index, as in `modes: TE0,3,2`.
    """

    type_name: ClassVar[str] = "circular"

    content: Mode | tuple[tuple[Mode, float | Share], ...] = gyro.key(
        Either(
            Parsed(_parse_with_axial_index, Mode, MODE.words),
            MapOf(
                Parsed(_parse_with_hyphen, Mode, MODE.words),
                Either(Number(at_least=0), Record(Share)),
            ),
        ),
        "One mode, or modes with their shares of the power, which must sum to 1 within 1 %.",
    )
    # The radius of the guide that these modes left, when an earlier stage made them.
    source_radius: float | None = None
    # The wave's sense of rotation, if an earlier stage knows it. "co" is with the electrons: toward
    # +φ about +z, as exp(−jmφ).
    rotation: str | None = None

    def __attrs_post_init__(self) -> None:
        if self.rotation not in ("co", "counter", None):
            raise gyro.InputError(f"the rotation is 'co', 'counter' or None, not {self.rotation!r}")
        if isinstance(self.content, Mode):
            return
        total = sum(share.power for share in self._shares().values())
        if abs(total - 1) > 0.01 + 1e-12:
            raise gyro.InputError(
                f"the shares sum to {total:.4g}; make them sum to 1 (or 100 %), within 1 %"
            )

    def _shares(self) -> dict[Mode, Share]:
        if isinstance(self.content, Mode):
            return {_plain(self.content): _ALL_THE_POWER}
        return {
            _plain(mode): share if isinstance(share, Share) else Share(power=share)
            for mode, share in self.content
        }

    @property
    def file_reading(self) -> gyro.FileReading | None:
        """The guess that a hyphen in a name, as the spec has it, is no sign of rotation."""
        named = [self.content] if isinstance(self.content, Mode) else dict(self.content)
        for mode in named:
            if isinstance(mode, _HyphenatedMode):
                summary = f"The mode '{mode}' was read as {_plain(mode)}."
                guess = (
                    f"{summary} If its hyphen marks the sense of rotation, that was not used: "
                    f"laboratories disagree on the sign. Write {_plain(mode)}. {ROTATION_ADVICE}."
                )
                return gyro.FileReading(summary, [guess])
        return None

    @classmethod
    def from_amplitudes(
        cls, amplitudes: Mapping[Mode, complex], radius: float, rotation: str | None = None
    ) -> "CircularModes":
        """Return the mixture that leaves a guide of this radius, from amplitudes at any scale."""
        total = sum(abs(amplitude) ** 2 for amplitude in amplitudes.values())
        content = tuple(
            (mode, Share(power=abs(amplitude) ** 2 / total, phase=cmath.phase(amplitude)))
            for mode, amplitude in amplitudes.items()
        )
        return cls(content=content, source_radius=radius, rotation=rotation)

    @functools.cached_property
    def amplitudes(self) -> dict[Mode, complex]:
        """The complex amplitude of each mode that carries power, with Σ |amplitude|² = 1."""
        shares = self._shares()
        total = sum(share.power for share in shares.values())
        return {
            mode: cmath.rect(math.sqrt(share.power / total), share.phase)
            for mode, share in shares.items()
            if share.power > 0
        }

    @property
    def main(self) -> Mode:
        """The strongest mode; of equals, the first."""
        return max(self.amplitudes, key=lambda mode: round(abs(self.amplitudes[mode]), 12))

    @property
    def axial_index(self) -> int | None:
        """The third index of a name such as TE0,3,2."""
        return self.content.axial_index if isinstance(self.content, _CavityMode) else None

    def axial_index_with(self, key: _Key) -> _Key | int:
        """Join the axial index in the mode's name with a solver's key; refuse two that differ.

        A key that was left out is None, or the default of `axial_index_key`.
        """
        if self.axial_index is None:
            return key
        if key is not None and not isinstance(key, _DefaultIndex) and key != self.axial_index:
            raise gyro.InputError(
                f"is {key}, but the mode {self.content} has the axial index {self.axial_index}; "
                f"delete this key, or name the mode {self.main}",
                "solver.axial_index",
            )
        return self.axial_index

    def setting(self) -> Setting:
        """Return the mode as an entry of an operating point."""
        return Setting(
            "Mode", f"mostly {self.main}" if len(self.amplitudes) > 1 else str(self.main)
        )

    def joint_warnings(self, radius: float) -> list[str]:
        """Warn if these modes left a guide of another radius than the one that they now enter."""
        if self.source_radius is None or math.isclose(self.source_radius, radius, rel_tol=1e-4):
            return []
        return [
            f"The wave leaves the stage before at a radius of "
            f"{format_quantity(self.source_radius, 'm')} and enters this one at "
            f"{format_quantity(radius, 'm')}. The step between them is not modelled: match the "
            "radii, or add a taper."
        ]


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [CircularModes]
