"""A solved tube: its field and spent beam, and the powers and warnings that follow from them."""

import functools
import math
from typing import Any

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_beam._competition import AxialModes
from gyro_beam._orbits import TERMS, Electrons
from gyro_beam._steady import Interaction, Oscillation, Threshold, depression, radius_ratio
from gyro_waveguide import CircularModes
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import steepest_slope, stretches

_NOTABLE_TURNED_SHARE = 1e-3
_NOTABLE_INPUT_FIELD = 0.1
_NOTABLE_SERIES_ERROR = 5e-3
_LEAST_LIKENESS = 0.7
_STEEPEST_COUPLED = 30  # degrees
_STEEPEST_SINGLE = 7.5


@attrs.frozen(eq=False, slots=False)
class SteadyField:
    """The field y = (V, I), in volts at the nodes of the interaction's grid, at wavenumber k."""

    interaction: Interaction
    k: float
    y: ComplexArray

    @property
    def entering(self) -> Electrons:
        return self.interaction.electrons(self.interaction.tube.beam.current)

    @functools.cached_property
    def spent(self) -> Electrons:
        return self.interaction.path.push(self.entering, self.k, self.y)[0]

    def electronic_efficiency(self, electrons: Electrons) -> float:
        """Return the share of the beam's power that these electrons have given up."""
        lost = electrons.weights @ (self.entering.gamma - electrons.gamma)
        return float(lost) * ELECTRON_REST_VOLTAGE / self.interaction.tube.beam.voltage

    @functools.cached_property
    def wall_load(self) -> Array:
        """The ohmic power per area of wall, in each cell."""
        equations = self.interaction.equations
        grid = equations.grid
        area = 2 * np.pi * grid.radius * grid.lengths * np.hypot(1, grid.slope)
        return equations.wall_loss(self.k, self.y) / area

    def leaving(self, end: int) -> Array:
        """Return the power of each mode that leaves by the input (0) or the output (-1)."""
        equations = self.interaction.equations
        propagates = equations.basis.propagates(self.k, equations.grid.end_radii[end])
        return np.abs(equations.flux(self.y[end])) * propagates

    def output(self) -> gyro.Wave | None:
        """Return the wave at the wall's last point, with the strongest mode's phase as zero."""
        equations, powers = self.interaction.equations, self.leaving(-1)
        if not powers.any():
            return None
        voltages = self.y[-1, : equations.basis.size]
        waves = np.sqrt(powers) * np.exp(
            1j * (np.angle(voltages) - np.angle(voltages[powers.argmax()]))
        )
        amplitudes = {
            mode: complex(wave)
            for mode, wave in zip(equations.basis.modes, waves, strict=True)
            if wave
        }
        return gyro.Wave(
            modes=CircularModes.from_amplitudes(amplitudes, float(equations.grid.end_radii[-1])),
            frequency=self.k * HERTZ_PER_WAVENUMBER,
            power=float(powers.sum()),
        )


@attrs.frozen(kw_only=True, eq=False, slots=False)
class OperatingPoint:
    """All that is known of one design; the `fields` of its Solution."""

    axial_modes: AxialModes
    threshold: Threshold
    oscillation: Oscillation

    @property
    def interaction(self) -> Interaction:
        return self.oscillation.interaction

    @functools.cached_property
    def field(self) -> SteadyField | None:
        if (state := self.oscillation.state) is None:
            return None
        return SteadyField(self.interaction, state.k.real, state.amplitude * state.shape)

    def solution(self, warnings: list[str]) -> gyro.Solution:
        tube, cavity = self.interaction.tube, self.interaction.cavity
        metrics = {
            **self._oscillation_metrics(),
            "start_current": self.threshold.current,
            "axial_index": cavity.axial_index,
            "q_total": None if cavity.known_start else cavity.refined_q_total,
            "limiting_current": tube.beam.limiting_current(radius_ratio(tube, cavity)),
            "output_radius": cavity.wall.output_radius,
        }
        return gyro.Solution(
            metrics=metrics,
            warnings=[*warnings, *self._excitation_warnings(), *self._model_warnings()],
            output=self.field.output() if self.field else None,
            power_sinks={
                "spent beam": tube.beam.power * (1 - metrics["electronic_efficiency"]),
                "cavity wall": metrics["ohmic_power"],
                "leak toward the gun": metrics["leak_power"],
            },
            fields=self,
        )

    def _oscillation_metrics(self) -> dict[str, Any]:
        if (field := self.field) is None:
            powers = ("output_power", "ohmic_power", "leak_power", "peak_wall_load")
            return {
                "oscillates": False,
                **dict.fromkeys((*powers, "efficiency", "electronic_efficiency"), 0.0),
                **dict.fromkeys(("frequency", "output_modes", "power_balance")),
            }
        equations, beam_power = self.interaction.equations, self.interaction.tube.beam.power
        by_mode = dict(zip(equations.basis.modes, field.leaving(-1).tolist(), strict=True))
        output, leak = sum(by_mode.values()), float(field.leaving(0).sum())
        ohmic = float(equations.wall_loss(field.k, field.y).sum())
        electronic = field.electronic_efficiency(field.spent)
        return {
            "oscillates": True,
            "frequency": field.k * HERTZ_PER_WAVENUMBER,
            "output_power": output,
            "efficiency": output / beam_power,
            "electronic_efficiency": electronic,
            "ohmic_power": ohmic,
            "leak_power": leak,
            "peak_wall_load": float(field.wall_load.max()),
            "output_modes": {str(mode): power / output for mode, power in by_mode.items() if power},
            "power_balance": (output + leak + ohmic) / (electronic * beam_power) - 1,
        }

    def _excitation_warnings(self) -> list[str]:
        warnings = [*self.oscillation.warnings, *self.threshold.warnings]
        current = self.interaction.tube.beam.current
        if self.field and current < self.threshold.reached:
            warnings.append(
                "The excitation is hard: the current is below the start current, so the tube "
                "reaches this state only through a ramp of voltage or field. The start-current "
                "solver shows which modes start on the way."
            )
        elif self.field and self.threshold.current is None:
            warnings.append(
                "Without a start current it is not known whether the tube reaches this state by "
                "itself: the excitation may be hard. Check with the start-current solver."
            )
        if (state := self.oscillation.state) and abs(
            self.interaction.overlap(state.shape)
        ) < _LEAST_LIKENESS:
            warnings.append(
                "The field has little in common with the cold mode from which it was followed, so "
                "other axial modes probably compete with it. Check with the start-current solver."
            )
        if not self.field and self.threshold.current and current > self.threshold.current:
            warnings.append(
                "The current is above the start current, yet this axial mode has no steady state "
                "at it. The tube may run in another: try axial_index: auto, or a lower current."
            )
        return warnings

    def _model_warnings(self) -> list[str]:
        tube, cavity = self.interaction.tube, self.interaction.cavity
        warnings = [
            *tube.beam.space_charge_warnings(radius_ratio(tube, cavity)),
            *self.interaction.classes(tube.beam.current).warnings(),
            *self._wall_warnings(),
        ]
        if self.field and (turned := self.field.spent.turned_share) > _NOTABLE_TURNED_SHARE:
            warnings.append(
                f"{turned:.1%} of the electrons come to a halt and would turn back, which is not "
                "modelled. Lower the pitch factor, the spread, or the rise of the field."
            )
        if self._series_error() > _NOTABLE_SERIES_ERROR:
            warnings.append(
                "The orbits are so wide against the wavelength that the force on them is off by "
                f"about {self._series_error():.1%}. Lower the harmonic or the voltage, or check "
                "that the field suits the frequency."
            )
        return warnings

    def _series_error(self) -> float:
        """Return the first term that the series of J_s' leaves out, over its leading term."""
        tube, cavity = self.interaction.tube, self.interaction.cavity
        transverse = tube.beam.momenta(depression(tube, cavity, tube.beam.current))[0]
        s, larmor = tube.harmonic, transverse / float(tube.magnet.wavenumber(cavity.peak[0]))
        term = (cavity.centre * larmor / 2) ** (2 * TERMS) * (s + 2 * TERMS) / s
        return term / (math.factorial(TERMS) * math.perm(s + TERMS, TERMS))

    def _wall_warnings(self) -> list[str]:
        cavity, warnings = self.interaction.cavity, []
        angle = math.degrees(math.atan(max(map(steepest_slope, stretches(cavity.wall)))))
        if cavity.basis.size == 1 and angle > _STEEPEST_SINGLE:
            warnings.append(
                f"The wall is as steep as {angle:.3g}°, which converts modes. Use coupling: "
                "multi-mode."
            )
        elif angle > _STEEPEST_COUPLED:
            warnings.append(
                f"The wall is as steep as {angle:.3g}°. Past {_STEEPEST_COUPLED}° the modes that "
                "are kept may be too few: compare q_total with that of a multi-mode cold-cavity."
            )
        profile = np.abs((self.field.y if self.field else cavity.cold.shape)[:, cavity.main])
        if profile[0] > _NOTABLE_INPUT_FIELD * profile.max():
            warnings.append(
                f"At the wall's first point the field is still {profile[0] / profile.max():.0%} "
                "of its peak, and the beam's way up to there is not modelled. Lengthen or narrow "
                "the input section."
            )
        return warnings
