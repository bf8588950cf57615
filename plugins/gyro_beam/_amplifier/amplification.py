"""A solved amplifier: the metrics that the `amplifier` solver reports, and its warnings.

Powers are in W, and gains in dB. The equations are those of docs/theory/amplifier.md.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

import attrs

import gyro
from gyro.units import format_quantity
from gyro_beam._amplifier.driven_circuit import DrivenCircuit, decibels
from gyro_beam._amplifier.small_signal import BAND_EDGE, GainCurve, SmallSignal
from gyro_beam._amplifier.transfer_curve import (
    DrivenState,
    Saturation,
    TransferCurve,
    driven_state,
    saturation,
)
from gyro_beam._field import NotConverged
from gyro_beam._operating_point import SteadyField, beam_warnings, spent_beam
from gyro_beam._steady import CircuitInteraction
from gyro_beam._tube import BeamSolver

# The work that a wave weaker than this share of the beam's power does on the electrons is lost in
# the rounding of γ. Such a wave is linear, so it is solved at this power and scaled down.
_WEAKEST_WAVE = 1e-8
# Two couplers of 10 dB return loss, a usual figure across a band, take this much from an echo.
_COUPLERS_RETURN_LOSS = 20.0


def field_over_synchronous(inputs: BeamSolver, k: float, z: float, cutoff: float) -> float | None:
    """Return the static field at z over that of Eq. (D9); None if k is under the `cutoff` there."""
    if (beta_squared := k**2 - cutoff**2) <= 0:
        return None
    cyclotron = inputs.harmonic * float(inputs.magnet.wavenumber(z)) / inputs.beam.gamma()
    return cyclotron / (k - inputs.beam.axial_velocity() * math.sqrt(beta_squared))


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Amplification:
    """What a tube does with a `drive`. Its figures were refined to `tolerance` dB.

    `transfer` is on the coarsest grid. `saturation_stalled` tells a failed search for the
    `saturation` from one that found none.
    """

    drive: float
    tolerance: float
    cold_loss: float
    small_signal: SmallSignal
    band: GainCurve | None
    transfer: TransferCurve
    saturation: Saturation | None
    saturation_stalled: bool
    state: DrivenState

    @classmethod
    def of(
        cls,
        coarsest: CircuitInteraction,
        drive: float,
        tolerance: float,
        cold_loss: float,
        band: GainCurve | None,
    ) -> "Amplification":
        """Find the small-signal gain, follow it up to saturation, and solve at the drive."""
        small_signal = SmallSignal.of(coarsest, tolerance)
        circuit, linear = DrivenCircuit(coarsest, coarsest.cavity.centre), small_signal.profile
        weakest = _WEAKEST_WAVE * coarsest.inputs.beam.power / max(circuit.power_gain(linear), 1)
        try:
            transfer = TransferCurve.from_linear(circuit, linear)
            try:
                saturated, stalled = saturation(transfer, tolerance), False
            except NotConverged:
                saturated, stalled = None, True
            state = driven_state(transfer, max(drive, weakest), tolerance)
        except NotConverged:
            raise gyro.SolverError(
                f"the iteration for a drive of {format_quantity(drive, 'W')} stalled. The tube is "
                "probably overdriven, or close to oscillating: lower the drive or the current, or "
                "add loss"
            ) from None
        return cls(
            drive=drive,
            tolerance=tolerance,
            cold_loss=cold_loss,
            small_signal=small_signal,
            band=band,
            transfer=transfer,
            saturation=saturated,
            saturation_stalled=stalled,
            state=state,
        )

    @functools.cached_property
    def field(self) -> SteadyField:
        return self.state.circuit.field(self.drive, self.state.profile)

    @functools.cached_property
    def metrics(self) -> dict[str, Any]:
        field, state, saturated = self.field, self.state, self.saturation
        beam_power, output = field.interaction.inputs.beam.power, field.output_power
        solved = state.circuit.field(state.drive, state.profile)
        electronic = solved.electronic_efficiency(solved.spent) * self.drive / state.drive
        leak = self.drive * state.circuit.returned_share(state.profile)
        gained = output + leak + field.ohmic_power - self.drive
        saturated_gain = decibels(saturated.output / saturated.drive) if saturated else None
        return {
            "output_power": output,
            "gain": decibels(output / self.drive),
            "small_signal_gain": self.small_signal.gain,
            "saturated_power": saturated.output if saturated else None,
            "saturated_gain": saturated_gain,
            "gain_band": self.band.edges if self.band else None,
            "gain_bandwidth": self.band.width if self.band else None,
            "efficiency": output / beam_power,
            "electronic_efficiency": electronic,
            "ohmic_power": field.ohmic_power,
            "leak_power": leak,
            "peak_wall_load": float(field.wall_load.max()),
            "output_modes": field.output_shares(),
            # Eq. (D5)
            "power_balance": gained / (electronic * beam_power) - 1 if electronic else None,
        }

    def solution(self) -> gyro.Solution:
        field, metrics = self.field, self.metrics
        beam_power = field.interaction.inputs.beam.power
        return gyro.Solution(
            metrics=metrics,
            warnings=[
                *self._gain_warnings(),
                *self._band_warnings(),
                *self._error_warnings(),
                *beam_warnings(field.interaction, field),
            ],
            output=field.output_wave(),
            outputs={"spent_beam": spent_beam(field.interaction, field, field.output_power)},
            power_sinks={
                "spent beam": beam_power * (1 - metrics["electronic_efficiency"]),
                "circuit wall": metrics["ohmic_power"],
                "back toward the driver": metrics["leak_power"],
            },
        )

    def _gain_warnings(self) -> Iterator[str]:
        gain, saturated = self.small_signal.gain, self.saturation
        if gain < 0:
            yield gyro.Alarm(f"The tube does not amplify at this frequency. {self._synchronism()}")
        if self.saturation_stalled:
            yield gyro.Alarm(
                "The iteration stalled on the way to saturation, so the saturated power is not "
                "known. The tube may oscillate under drive: lower the current, or add loss."
            )
        if saturated and decibels(self.drive / saturated.drive) > BAND_EDGE:
            yield (
                f"The tube is overdriven: it saturates at a drive of "
                f"{format_quantity(saturated.drive, 'W', digits=3)}. Its stability is tested only "
                "without drive."
            )
        round_trip = max(gain, self.band.gains.max() if self.band else gain) - self.cold_loss
        if round_trip > _COUPLERS_RETURN_LOSS:
            yield (
                f"The gain exceeds the cold loss by {round_trip:.0f} dB, and both ends of the wall "
                "are taken as matched. A real tube oscillates unless the return losses beyond its "
                "two ends sum to more than that. Add loss, or put what reflects into the wall."
            )

    def _synchronism(self) -> str:
        """Say how far the Doppler-shifted cyclotron harmonic lies from the drive."""
        inputs, circuit = self.field.interaction.inputs, self.field.interaction.cavity
        z, radius = circuit.peak
        mismatch = field_over_synchronous(inputs, circuit.centre, z, circuit.mode.root / radius)
        if mismatch is None:
            cutoff = format_quantity(circuit.mode.cutoff_frequency(radius), "Hz", digits=4)
            return f"Where the wall is narrowest, {circuit.mode} is cut off below {cutoff}."
        field = float(inputs.magnet.field(z))
        return (
            f"Where the wall is narrowest, the beam is in step with the wave at about "
            f"{format_quantity(field / mismatch, 'T', digits=4)}, and the field is "
            f"{format_quantity(field, 'T', digits=4)}. Check that, the rotation and the loss."
        )

    def _band_warnings(self) -> Iterator[str]:
        if self.band is None:
            return
        if None in self.band.edges:
            yield gyro.Note(
                f"The gain has not fallen by {BAND_EDGE:g} dB at an end of `bandwidth`, so "
                "gain_bandwidth counts only up to there. Widen it to find that edge."
            )
        if gaps := self.band.crossings[1:-1]:
            low, high = (format_quantity(gaps[i], "Hz", digits=4) for i in (0, -1))
            yield (
                f"Within gain_band, between {low} and {high}, the gain dips to more than "
                f"{BAND_EDGE:g} dB under its peak. gain_bandwidth leaves the dips out."
            )

    def _error_warnings(self) -> Iterator[str]:
        refined: dict[str, DrivenState | SmallSignal | Saturation | GainCurve | None] = {
            "gain": self.state,
            "small-signal gain": self.small_signal,
            "saturated power": self.saturation,
            "gain across the band": self.band,
        }
        for name, answer in refined.items():
            if answer and math.isinf(answer.error):
                yield gyro.Alarm(
                    f"The {name} could not be confirmed on a finer grid, so its error is unknown. "
                    "Shorten the wall, or lower the drive or the current."
                )
            elif answer and answer.error > self.tolerance:
                yield gyro.Alarm(
                    f"The {name} still moved by {answer.error:.2g} dB in the last refinement of "
                    "the grid and the electrons. Take that as its error, or raise the solver's "
                    "resolution."
                )
