"""What the solvers need to know of one another's parts, without importing them.

A `TwoPort` lies in a guide of constant radius and does not couple its modes, as a window does. A
`LoadedTwoPort` also knows its own heat and stress. A `Reflector` ends a guide, as an output line
does for a cavity. Units are SI.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import attrs

import gyro
from gyro.kinds import Choice, Quantity
from gyro.numerics import Array, ComplexArray
from gyro_waveguide.modes import CircularModes, Mode


@attrs.frozen(kw_only=True, eq=False)
class Scattering:
    """A reciprocal two-port for each mode, as arrays of shape (modes,).

    The waves are those of the empty guide at the part's two faces, evanescent ones included. A
    mode's voltage there is V = √Z (A⁺ + A⁻), for its wave impedance Z and the amplitudes A of its
    forward and backward waves. A propagating wave of amplitude 1 carries the power 1.

    `absorption` has shape (layers, modes, 2, 2). If the waves a = (from the input, from the output)
    of one mode enter the part, a layer whose matrix is M absorbs the power Re(aᴴ M a).
    """

    s11: ComplexArray
    s21: ComplexArray
    s22: ComplexArray
    absorption: ComplexArray


@runtime_checkable
class TwoPort(Protocol):
    """What an output line needs to know of a window."""

    @property
    def radius(self) -> float | None:
        """The guide's radius, or None to take the neighbouring part's."""

    @property
    def thicknesses(self) -> tuple[float, ...]:
        """The length of each layer, from the input."""

    def scatter(self, modes: Sequence[Mode], frequency: float, radius: float) -> Scattering:
        """Return the scattering of these modes at one frequency."""


class WindowConditions(NamedTuple):
    """The solver's keys that a window's heat and stress depend on."""

    frequency: float
    power: float | None
    cooling: str | None
    heat_transfer: float | None
    pressure: float | None
    mounting: str

    @classmethod
    def of(cls, solver: gyro.Solver) -> "WindowConditions":
        """Return a solver's keys of these names. Raise InputError if they do not fit together."""
        keys = cls(*(getattr(solver, name) for name in cls._fields))
        if keys.cooling == "face" and keys.heat_transfer is None:
            raise gyro.InputError(
                "face cooling needs the coolant's film coefficient; add one, as in "
                "'heat_transfer: 1 W/(cm^2 K)'",
                "cooling",
            )
        if keys.cooling != "face" and keys.heat_transfer is not None:
            raise gyro.InputError(
                "this applies only to a cooled face; add 'cooling: face', or remove it",
                "heat_transfer",
            )
        return keys


_WINDOW_KEYS = {
    "cooling": (
        Choice("edge", "face"),
        "edge holds every rim at the coolant's temperature. face cools the faces that touch a "
        "liquid layer or, if there is none, the outer face of the last disk.",
        None,
    ),
    "heat_transfer": (
        Quantity("W/(m^2 K)", at_least=1e-3, at_most=1e12),
        "Film coefficient of a cooled face.",
        None,
    ),
    "pressure": (
        Quantity("Pa", at_least=0, at_most=1e12),
        "Greatest difference in pressure across a disk.",
        None,
    ),
    "mounting": (
        Choice("simply-supported", "clamped"),
        "How the rims are held. A braze lies between the two; simply-supported gives the "
        "higher stress.",
        "simply-supported",
    ),
}


def window_key(name: str) -> Any:
    """Declare a key for a window's cooling or mounting, alike in every solver that has it."""
    kind, meaning, default = _WINDOW_KEYS[name]
    return gyro.key(kind, meaning, default=default)


class EnteringWaves(NamedTuple):
    """The amplitudes that enter a two-port by each face, as `Scattering` defines them.

    They are those for a power of 1 at the line's input, and include evanescent modes.
    """

    modes: Sequence[Mode]
    from_input: ComplexArray
    from_output: ComplexArray


class WindowLoads(NamedTuple):
    """Each layer's rise in K and stress in Pa, NaN where it has none, and the warnings."""

    temperature_rise: Array
    bending_stress: Array
    warnings: Sequence[str]


@runtime_checkable
class LoadedTwoPort(Protocol):
    """What a `TwoPort` may have besides, for an output line to report its heat and stress."""

    def loads(
        self, conditions: WindowConditions, radius: float, waves: EnteringWaves | None
    ) -> WindowLoads:
        """Return the loads in a guide of this radius; without `waves`, all but the temperature.

        Raise InputError for a value that they need and lack, with a path that starts `geometry`.
        """


# A window as a later stage can recognise it: its radius and then its thicknesses, in micrometres.
_WindowSize = tuple[int, ...]


@attrs.frozen(kw_only=True)
class ModesBehindWindows(CircularModes):
    """Modes that remember the windows of the stage that they left, so that none counts twice."""

    windows: frozenset[_WindowSize]

    @classmethod
    def of(
        cls, modes: CircularModes, windows: Iterable[tuple[float, Iterable[float]]]
    ) -> CircularModes:
        """Return modes that have passed these windows, each a radius and its thicknesses."""
        sizes = _window_sizes(windows)
        return cls(**attrs.asdict(modes, recurse=False), windows=sizes) if sizes else modes

    @classmethod
    def warnings_at(
        cls, modes: gyro.ModeSet, windows: Iterable[tuple[float, Iterable[float]]]
    ) -> list[str]:
        """Warn if the modes have just passed a window of the same size as one of these."""
        if not (isinstance(modes, cls) and modes.windows & _window_sizes(windows)):
            return []
        return [
            gyro.Alarm(
                "The wave has already passed a window of this radius and thickness in the stage "
                "before. If it is the same window, its loss and reflection are counted twice: "
                "keep it in one stage, and give that stage's solver the keys cooling and pressure, "
                "which output-line takes too. If there are two, make them parts of one line."
            )
        ]


def _window_sizes(windows: Iterable[tuple[float, Iterable[float]]]) -> frozenset[_WindowSize]:
    return frozenset(
        tuple(round(1e6 * size) for size in (radius, *thicknesses))
        for radius, thicknesses in windows
    )


@runtime_checkable
class Reflector(Protocol):
    """What a cavity needs to know of the line into which it radiates."""

    @property
    def input_radius(self) -> float:
        """The guide's radius at the first point, which is the reference plane."""

    def reflection(self, mode: Mode, frequencies: Array) -> ComplexArray:
        """Return the mode's reflection coefficient into itself, at each real frequency in Hz.

        It is that of the transverse electric field, for fields that vary as exp(jωt). Other modes
        that return leave by the input. Raise InputError if the mode is cut off at the input.
        """
