"""Whether a tube reaches its strongest state by itself, and where else it may stop.

The cases are in the table of docs/theory/beam.md, under "Growth rate, soft and hard excitation".
"""

import math
from collections.abc import Iterator
from typing import Any

import attrs

import gyro
from gyro.units import format_quantity
from gyro_beam._competition import EarlierStart
from gyro_beam._operating_point.steady_field import SteadyField
from gyro_beam._steady import Interaction, Oscillation, StableState, Threshold

# A steady profile that overlaps the cold one by less than this draws a warning. Empirical.
_LEAST_COLD_OVERLAP = 0.7


def _row(stable: StableState) -> dict[str, float | None]:
    field = SteadyField.of(stable)
    return {
        "output_power": field.output_power,
        "efficiency": field.output_power / stable.interaction.inputs.beam.power,
        "frequency": field.frequency,
        "error_estimate": stable.error if math.isfinite(stable.error) else None,
    }


def _power(stable: StableState) -> str:
    return format_quantity(SteadyField.of(stable).output_power, "W", digits=3)


@attrs.frozen(eq=False)
class Excitation:
    """One axial mode's threshold and stable states, and another mode that starts `earlier`."""

    threshold: Threshold
    oscillation: Oscillation
    earlier: EarlierStart | None

    @property
    def _is_damped(self) -> bool:
        """Whether the current is known to be too low to start this axial mode."""
        return self.oscillation.interaction.inputs.beam.current <= self.threshold.damped_below

    def metrics(self) -> dict[str, Any]:
        """Return the table of stable states, and the power that grows from noise."""
        power = 0.0 if self._is_damped and not self.earlier else None
        if reached := self.oscillation.from_noise:
            power = SteadyField.of(reached).output_power
        return {
            "stable_states": [_row(stable) for stable in self.oscillation.stable_states],
            "power_from_noise": power,
        }

    def warnings(self) -> Iterator[str]:
        """Yield what a designer must know of how this tube starts."""
        oscillation = self.oscillation
        if oscillation.state:
            yield from self._how_the_state_is_reached()
        elif (
            isinstance(oscillation.interaction, Interaction)
            and self.threshold.current
            and not self._is_damped
        ):
            yield gyro.Alarm(
                "The current is above the start current, yet this axial mode has no steady state "
                "at it. The tube may run in another: try axial_index: auto, or a lower current."
            )
        yield from self._other_axial_modes()
        yield from oscillation.warnings
        yield from self.threshold.warnings

    def _how_the_state_is_reached(self) -> Iterator[str]:
        strongest, reached = self.oscillation.stable_states[0], self.oscillation.from_noise
        if reached is strongest:
            return
        if reached:
            is_weaker = reached.state.amplitude < strongest.state.amplitude
            which = "a weaker" if is_weaker else "another"
            yield gyro.Alarm(
                f"From noise the tube stops in {which} stable state, at {_power(reached)}. It "
                f"reaches the reported {_power(strongest)} only through a ramp of voltage or "
                "field, so the excitation is hard although a weak field grows. stable_states "
                "lists both."
            )
        elif self._is_damped:
            yield gyro.Alarm(
                "The excitation is hard: the current is below the start current, so the tube "
                "reaches this state only through a ramp of voltage or field. The start-current "
                "solver shows which modes start on the way."
            )
        else:
            yield gyro.Alarm(
                "A weak field could not be followed, so it is not known whether the tube reaches "
                "this state by itself: the excitation may be hard. Check with the start-current "
                "solver."
            )

    def _other_axial_modes(self) -> Iterator[str]:
        interaction, state = self.oscillation.interaction, self.oscillation.state
        mode, where = interaction.cavity.mode, ""
        # The other mode's threshold is the linear theory's, which leaves a load out.
        is_loaded = interaction.cavity.reflection is not None
        if earlier := self.earlier:
            current = format_quantity(float(f"{earlier.current:.2g}"), "A")
            frequency = format_quantity(earlier.frequency, "Hz", digits=6)
            where = f", at about {current} and {frequency}{' without the load' * is_loaded}"
        other = f"Another axial mode of {mode} starts first{where}"
        if self._is_damped and (reached := self.oscillation.from_noise):
            yield (
                f"{other}. It grows into the state of {_power(reached)}, so the tube starts by "
                "itself, though below the start current of the chosen resonance. "
                "axial_index: auto follows the mode that starts."
            )
            return
        if earlier and is_loaded:
            yield gyro.Alarm(
                f"Another axial mode of {mode} may start first{where}. The load moves that "
                "threshold, up or down: check with the start-up solver."
            )
        elif earlier:
            yield gyro.Alarm(f"{other}. axial_index: auto follows that one.")
        if not (state and isinstance(interaction, Interaction)):
            return
        if abs(interaction.cold_overlap(state.profile)) < _LEAST_COLD_OVERLAP:
            yield (
                "The field has little in common with the cold mode from which it was followed, so "
                "other axial modes probably compete with it. Check with the start-current solver."
            )
