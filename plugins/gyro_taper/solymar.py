"""Mode conversion in a taper, by Solymar's coupled modes."""

from typing import ClassVar

import attrs

import gyro
from gyro_taper._methods import CoupledModes, Discretisation
from gyro_taper._solver import GuideSolver


@attrs.frozen(kw_only=True)
class Solymar(GuideSolver):
    """The modes that leave a wall, from the coupled equations of its forward and backward waves.

    TE and TM modes couple through cutoff, over steps and with wall loss. The solver picks its
    own modes and steps to meet `tolerance`.
    """

    type_name: ClassVar[str] = "solymar"

    def _method(self) -> type[Discretisation]:
        return CoupledModes


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [Solymar]
