"""Mode conversion in a taper, by mode matching."""

from typing import ClassVar

import attrs

import gyro
from gyro_taper._methods import Discretisation, Staircase
from gyro_taper._solver import GuideSolver


@attrs.frozen(kw_only=True)
class ModeMatching(GuideSolver):
    """The modes that leave a wall, from a staircase of straight guides matched at each step.

    It takes the keys of `solymar` and shares no field code with it, so it checks that solver's
    answer. On a sloping wall it is the slower of the two.
    """

    type_name: ClassVar[str] = "mode-matching"

    def _method(self) -> type[Discretisation]:
        return Staircase


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [ModeMatching]
