"""What the solvers need to know of one another's parts, without importing them.

A `TwoPort` lies in a guide of constant radius and does not couple its modes, as a window does. A
`Reflector` ends a guide, as an output line does for a cavity. Units are SI.
"""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import attrs

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.modes import Mode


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
