"""A beam in free space, which an antenna hands to a window as the modes of its wave."""

import functools
from collections.abc import Callable
from typing import ClassVar

import attrs

import gyro
from gyro.numerics import ComplexArray

__all__ = ["FreeBeam"]


@attrs.frozen(kw_only=True, eq=False)
class FreeBeam(gyro.ModeSet):
    """The field with which a beam crosses a plane, in which the next part stands.

    `sample` returns the step of a square grid in metres, and the two tangential components of E
    on it, with shape (rows, columns, 2) and at any scale. The first component is along the rising
    row index. The grid's middle lies on the next part's axis, and the field is 0 outside the grid.
    It is called only if a later stage takes the beam, and it must be picklable. `wavenumber` is
    that of the wave in vacuum, in rad/m.

    `FreeBeam()`, with no field, is what a solver's `expected_modes` returns.
    """

    type_name: ClassVar[str] = "free-beam"

    sample: Callable[[], tuple[float, ComplexArray]] | None = attrs.field(default=None, repr=False)
    wavenumber: float = 0.0

    @functools.cached_property
    def samples(self) -> tuple[float, ComplexArray]:
        """The step and the field."""
        if self.sample is None:
            raise gyro.InputError("a free beam comes from an antenna, as ${NAME.output}", "modes")
        return self.sample()
