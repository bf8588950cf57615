"""A solved tube: the metrics that `kedr` reports, and its warnings.

The warnings here say where the design leaves the range of the model in docs/theory/beam.md.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

import gyro
from gyro.numerics import ComplexArray
from gyro_beam._competition import AxialModes, BackwardWaves, EarlierStart
from gyro_beam._operating_point.excitation import Excitation
from gyro_beam._operating_point.model_range import beam_warnings, steepness_warnings
from gyro_beam._operating_point.spent_beam import spent_beam
from gyro_beam._operating_point.steady_field import INPUT, OUTPUT, SteadyField
from gyro_beam._steady import (
    Cavity,
    CircuitInteraction,
    Interaction,
    Oscillation,
    Threshold,
    depression,
    radius_ratio,
)
from gyro_beam._transient import Stability
from gyro_waveguide.resonance import conversion_warnings

# The limits past which a warning is given. All are empirical.
_MAX_INPUT_FIELD = 0.1  # of the field's peak
_MAX_LOAD_FEEDBACK = 0.7  # K of Eq. (B33), which allows several states from about 1
_MAX_REFLECTION_ERROR = 2e-3  # in a line's interpolated Γ_L
_MAX_CONVERTED_SHARE = 0.1  # of the output, in modes that a load does not reflect


@attrs.frozen(kw_only=True, eq=False, slots=False)
class OperatingPoint:
    """All that is known of one design; the `fields` of its Solution."""

    axial_modes: AxialModes
    threshold: Threshold
    oscillation: Oscillation
    earlier: EarlierStart | None = None
    backward_waves: BackwardWaves | None = None  # if the state is not that of a cold resonance
    stability: Stability | None = None

    @property
    def interaction(self) -> CircuitInteraction:
        """The beam and the cavity, at the finest resolution that was used."""
        return self.oscillation.interaction

    @functools.cached_property
    def field(self) -> SteadyField | None:
        """The steady field, or None if the tube does not oscillate."""
        states = self.oscillation.stable_states
        return SteadyField.of(states[0]) if states else None

    @property
    def profile(self) -> ComplexArray | None:
        """The steady field; without one, the cold mode or the threshold's field, if any."""
        interaction, threshold = self.interaction, self.threshold
        if self.field:
            return self.field.y
        if isinstance(interaction, Interaction):
            return interaction.cold.profile
        if threshold.state is None:
            return None
        levels = threshold.grid_level, interaction.grid_level
        return interaction.cavity.resample(threshold.state, *levels).profile

    @property
    def _space_charge(self) -> tuple[float, float]:
        """The wall's radius over the beam's, and the voltage depression that is modelled."""
        inputs, cavity = self.interaction.inputs, self.interaction.cavity
        return radius_ratio(inputs, cavity), depression(inputs, cavity, inputs.beam.current)

    def solution(self, warnings: list[str]) -> gyro.Solution:
        """Return the solver's result, with these warnings before its own."""
        inputs, cavity = self.interaction.inputs, self.interaction.cavity
        free = cavity.free_oscillation if isinstance(cavity, Cavity) else None
        second = self.backward_waves.second if self.backward_waves else None
        toward_gun = cavity.output_end == "gun"
        excitation = Excitation(self.threshold, self.oscillation, self.earlier)
        metrics = {
            **self._oscillation_metrics(),
            **excitation.metrics(),
            "start_current": self.threshold.current,
            "second_start_current": second.current if second else None,
            "axial_index": cavity.axial_index,
            "q_total": free.extrapolated_q_total if free else None,
            "limiting_current": inputs.beam.limiting_current(*self._space_charge),
            "output_radius": cavity.wall.input_radius if toward_gun else cavity.wall.output_radius,
        }
        return gyro.Solution(
            metrics=metrics,
            warnings=[
                *warnings,
                *excitation.warnings(),
                *self._backward_wave_warnings(),
                *beam_warnings(self.interaction, self.field),
                *self._wall_warnings(),
                *self._load_warnings(),
            ],
            output=self.field.output_wave() if self.field else None,
            outputs={
                "spent_beam": spent_beam(self.interaction, self.field, metrics["output_power"])
            },
            power_sinks={
                "spent beam": inputs.beam.power * (1 - metrics["electronic_efficiency"]),
                "cavity wall": metrics["ohmic_power"] - (metrics["insert_power"] or 0.0),
                **({"insert": metrics["insert_power"]} if cavity.wall.insert else {}),
                f"leak toward the {'collector' if toward_gun else 'gun'}": metrics["leak_power"],
            },
            fields=self,
        )

    def _oscillation_metrics(self) -> dict[str, Any]:
        if (field := self.field) is None:
            powers = ("output_power", "ohmic_power", "leak_power", "peak_wall_load")
            on_insert = 0.0 if self.interaction.cavity.wall.insert else None
            return {
                "oscillates": False,
                **dict.fromkeys((*powers, "efficiency", "electronic_efficiency"), 0.0),
                **dict.fromkeys(("insert_power", "peak_insert_load"), on_insert),
                **dict.fromkeys(("frequency", "output_modes", "power_balance")),
            }
        beam_power = self.interaction.inputs.beam.power
        output, leak, ohmic = field.output_power, field.leak_power, field.ohmic_power
        electronic = field.electronic_efficiency(field.spent)
        return {
            "oscillates": True,
            "frequency": field.frequency,
            "output_power": output,
            "efficiency": output / beam_power,
            "electronic_efficiency": electronic,
            **field.ohmic_metrics(),
            "leak_power": leak,
            "output_modes": field.output_shares(),
            "power_balance": (output + leak + ohmic) / (electronic * beam_power) - 1,  # Eq. (B27)
        }

    def _backward_wave_warnings(self) -> Iterator[str]:
        if not (self.backward_waves and (field := self.field)):
            return
        if not (field.output_power or field.leak_power):
            yield gyro.Alarm(
                "The oscillation lies under the cutoff frequency at both ends of the wall, so all "
                "its power goes into the wall. Raise the field, or widen the output's end."
            )
        if field.leak_power <= field.output_power:
            return
        if field.output_end == OUTPUT:
            yield (
                "Most of the power leaves toward the gun, and counts as leak_power. With "
                "output_end: gun it is the output."
            )
        else:
            yield gyro.Alarm(
                "Most of the power leaves toward the collector, and counts as leak_power. Widen "
                "the wall's gun end or raise the field, or else delete output_end."
            )

    def _load_warnings(self) -> Iterator[str]:
        cavity, field = self.interaction.cavity, self.field
        if (reflection := cavity.reflection) is None:
            return
        cold = cavity.unloaded if isinstance(cavity, Cavity) else self.axial_modes.lowest()
        q_diffractive, q_cold = cold.resonance.q_diffractive, cold.q_total
        frequency = field.frequency if field else self.threshold.frequency or cold.frequency
        size = max(abs(reflection.coefficient), abs(reflection.at(frequency)))
        feedback = size * math.tau * frequency * reflection.delay / q_diffractive  # Eq. (B33)
        if feedback > _MAX_LOAD_FEEDBACK:
            yield gyro.Alarm(
                f"The load is so strong and so far away that |Γ| ω delay/Q is {feedback:.2g}. Near "
                "1 and above, the tube can have several states at different frequencies, hop "
                "between them, or modulate itself, and this answer is only one of them. Follow it "
                "in time with the start-up solver."
            )
        # The argument of W in Eq. (B32) is over 1.
        if feedback and math.log(feedback) > -math.pi * frequency * reflection.delay / q_cold:
            yield gyro.Note(
                "The load's echo outlasts the cavity's own field, so q_total is that of a "
                f"resonance of the line. Without the load it is {q_cold:.0f}."
            )
        if (error := reflection.error_at(frequency)) > _MAX_REFLECTION_ERROR:
            yield gyro.Alarm(
                f"The load's reflection changes so quickly with frequency that the value used is "
                f"off by {error:.2g}, against a size of {size:.2g}. The line probably traps a "
                "mode: sweep it in frequency with the output-line solver."
            )
        if field:
            working = field.mode_powers(OUTPUT)[cavity.basis.index(reflection.mode)]
            if (converted := 1 - working / field.output_power) > _MAX_CONVERTED_SHARE:
                yield (
                    f"The load reflects only {reflection.mode}, but {converted:.0%} of the output "
                    "is in other modes, which are taken as matched."
                )

    def _wall_warnings(self) -> list[str]:
        cavity = self.interaction.cavity
        warnings = steepness_warnings(
            cavity, "compare q_total with that of a multi-mode cold-cavity"
        )
        if not warnings and cavity.basis.size == 1 and isinstance(cavity, Cavity):
            # A gentle wall can convert enough to move the cold Q, and the start current with it.
            warnings += conversion_warnings(cavity.resonance)
        if cavity.output_end == "gun" or (y := self.profile) is None:
            return warnings
        voltage = np.abs(y[:, cavity.working_index])
        at_input = voltage[INPUT] / voltage.max()
        if at_input > _MAX_INPUT_FIELD:
            warnings.append(
                f"At the wall's first point the field is still {at_input:.0%} "
                "of its peak, and the beam's way up to there is not modelled. Lengthen or narrow "
                "the input section."
            )
        return warnings
