"""A field under a beam: what the self-consistent iteration takes as a guess, and returns."""

from typing import Literal

import attrs

from gyro.numerics import ComplexArray

# The two quantities on which the growth rate depends, and along which its zeros are sought.
Variable = Literal["amplitude", "current"]


@attrs.frozen(kw_only=True, eq=False)
class FieldState:
    """The field y = `amplitude` × `profile`, in volts, under a beam of `current` amperes.

    `profile` holds V and then I of every mode, as (nodes, 2 × modes). `k` is ω/c in 1/m, with
    Im k > 0 for a field that decays. `growth_rate` is −Im k over the cold mode's Im k, so it is −1
    without a beam and 0 in a steady state.
    """

    k: complex
    profile: ComplexArray
    amplitude: float = 1.0
    current: float = 0.0
    growth_rate: float = -1.0

    def value_of(self, variable: Variable) -> float:
        """Return the amplitude or the current."""
        return float(self.amplitude if variable == "amplitude" else self.current)

    def with_value(self, variable: Variable, value: float) -> "FieldState":
        """Return a copy with another amplitude or current, as a guess for the iteration."""
        if variable == "amplitude":
            return attrs.evolve(self, amplitude=value)
        return attrs.evolve(self, current=value)
