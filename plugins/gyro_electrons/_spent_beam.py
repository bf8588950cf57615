"""The beam that leaves a cavity, as a sample of electrons: what a collector has to take."""

from typing import Any

import attrs
import numpy as np

import gyro
from gyro.kinds import ListOf, Number, Quantity, Row
from gyro_electrons._beam import VOLTAGE

_ENERGY, _PITCH_FACTOR, _SHARE = Quantity("V", above=0), Number(at_least=0), Number(at_least=0)
_SHARES_TOLERANCE = 0.01  # on their sum, for figures that were rounded or read off a plot


@attrs.frozen
class _ElectronRows(ListOf):
    """Rows of numbers. A solver's array of them is checked by columns, which is far quicker."""

    def convert(self, value: Any) -> tuple[Any, ...]:
        kinds = (_ENERGY, _PITCH_FACTOR, _SHARE)
        is_table = isinstance(value, np.ndarray) and value.shape[1:] == (len(kinds),)
        if is_table and all(kind.holds(value[:, i]).all() for i, kind in enumerate(kinds)):
            self.check_length(len(value))
            return tuple(map(tuple, value.astype(float).tolist()))
        return super().convert(value)


@attrs.frozen(kw_only=True)
class SpentBeam:
    """The beam at one plane after the interaction."""

    voltage: float = gyro.key(VOLTAGE, "The accelerating voltage, as a positive value.")
    current: float = gyro.key(Quantity("A", at_least=1e-9, at_most=1e5), "Beam current.")
    output_power: float = gyro.key(Quantity("W", at_least=0), "The tube's microwave output.")
    z: float = gyro.key(Quantity("m"), "Where the plane lies, in the cavity's z.")
    radius: float = gyro.key(Quantity("m", at_least=0), "Radius of the guiding centres there.")
    thickness: float = gyro.key(
        Quantity("m", at_least=0), "The full width of their radii there.", default=0.0
    )
    magnetic_field: float | None = gyro.key(
        Quantity("T", above=0),
        "The field on the axis there. If it is given, a collector's coils are checked against it.",
        default=None,
    )
    electrons: tuple[tuple[float, float, float], ...] = gyro.key(
        _ElectronRows(Row(_ENERGY, _PITCH_FACTOR, _SHARE)),
        "Rows of [energy, pitch factor, share of the current]. The energy, in volts, and the pitch "
        "factor are those at the body's potential. The shares must sum to 1 within 1 %.",
    )

    def __attrs_post_init__(self) -> None:
        total = sum(share for _, _, share in self.electrons)
        if abs(total - 1) > _SHARES_TOLERANCE + 1e-12:
            raise gyro.InputError(
                f"the shares sum to {total:.4g}; make them sum to 1 (or 100 %), within 1 %",
                "electrons",
            )

    @property
    def power(self) -> float:
        """The power that the electrons carry, in W."""
        energy, _, share = np.array(self.electrons).T
        return self.current * float(np.average(energy, weights=share))
