"""What a start-up comes to: the final state, the sequence of modes, and the warnings.

Means are over the last fifth of the run. A family's loss is its output, its leak toward the gun
and its wall loss. It leads while that is the largest, and above a small share of the beam's power.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, IntArray, parabola_peak
from gyro.units import format_quantity
from gyro_beam._steady import Cavity
from gyro_beam._transient.electron_kernel import LEFT_GAMMA_LOST, LEFT_STOPPED, LEFT_WEIGHT
from gyro_beam._transient.envelopes import Envelope
from gyro_beam._transient.field_kernel import (
    ENERGY,
    LEAK_POWER,
    OHMIC_POWER,
    OUTPUT_POWER,
    TURN_IM,
    TURN_RE,
    WORK,
)
from gyro_beam._transient.history import FINAL_SHARE, History
from gyro_beam._transient.tube import Tube, step_error
from gyro_waveguide import CircularModes
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE
from gyro_waveguide.resonance import resonances

NO_LEADER = -1
LEADING_SHARE = 0.005
# Leads are judged on means over this many decay times Q/ω, and count from this many such means.
_STRETCH_DECAY_TIMES = 2
_SHORTEST_LEAD = 3
# The limits past which a warning is given. They lie clear of the sample's own noise, which leaves
# about 1 % of ripple, and 1e-4 of the power in each rival.
_MODULATED = 0.05
_IMPURE = 0.01
_DRIFT = 0.03
_STILL_GROWING = 3.0
# Without a leader all powers are noise, which scatters by more.
_GROWING_FROM_NOISE = 30.0
_MOST_PULLING = 10  # cold linewidths f/Q; a generous bound
_STOPPED_SHARE = 1e-3
_UNBALANCED = 0.03
# A weak instability takes this many decay times to show, or this many round trips of an echo.
_SHORTEST_HOLD, _SHORTEST_HOLD_IN_ECHOES = 100, 10


def losses(records: Array) -> Array:
    """Return each envelope's loss, from records whose last two axes are row and envelope."""
    return records[..., [OUTPUT_POWER, LEAK_POWER, OHMIC_POWER], :].sum(axis=-2)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Outcome:
    """The first `listed` envelopes are each a family of the result. A later one joins the first
    family of its mode, rotation and harmonic."""

    tube: Tube
    history: History
    listed: int

    @functools.cached_property
    def members(self) -> list[list[int]]:
        """The envelopes of each family."""
        envelopes, members = self.history.envelopes, [[index] for index in range(self.listed)]
        for index in range(self.listed, len(envelopes)):
            same = [m for m in members if envelopes[m[0]].family == envelopes[index].family]
            if same:
                same[0].append(index)
            else:
                members.append([index])
        return members

    def by_family(self, values: Array) -> Array:
        """Sum the last axis, over envelopes, by family."""
        return np.stack([values[..., own].sum(axis=-1) for own in self.members], axis=-1)

    def family(self, index: int) -> Envelope:
        """Return a family's first envelope, which names it."""
        return self.history.envelopes[self.members[index][0]]

    @functools.cached_property
    def final(self) -> Array:
        """The mean record of the final state."""
        return self.history.records[self.history.final_rows].mean(axis=0)

    @functools.cached_property
    def final_voltage(self) -> float:
        return float(self.history.voltages[self.history.final_rows].mean())

    @functools.cached_property
    def beam_power(self) -> float:
        return self.final_voltage * float(self.tube.gun.at(self.final_voltage).current[0])

    def _leaders(self, records: Array, voltages: Array) -> IntArray:
        loss = self.by_family(losses(records))
        least = LEADING_SHARE * voltages * self.tube.inputs.beam.current
        return np.where(loss.max(axis=-1) > least, loss.argmax(axis=-1), NO_LEADER)

    @functools.cached_property
    def leader(self) -> int:
        """The family that leads in the final state."""
        return int(self._leaders(self.final, np.array(self.final_voltage)))

    def strongest_envelope(self, family: int) -> int:
        return max(self.members[family], key=lambda index: losses(self.final)[index])

    def envelope_frequency(self, index: int, record: Array) -> float:
        turn = complex(record[TURN_RE, index], record[TURN_IM, index])
        return self.tube.frequency_of(self.history.envelopes[index], turn, self.history.time_step)

    def frequency(self, family: int) -> float:
        """Return a family's final frequency."""
        return self.envelope_frequency(self.strongest_envelope(family), self.final)

    @functools.cached_property
    def stretches(self) -> tuple[Array, Array, Array]:
        """The times, voltages and records, averaged over a few decay times each."""
        history = self.history
        row_time = history.time_step * history.steps_per_row
        size = max(round(_STRETCH_DECAY_TIMES * self.tube.decay_time / row_time), 1)
        starts = np.arange(0, len(history.times), size)
        counts = np.diff(starts, append=len(history.times))
        times, voltages, records = (
            (np.add.reduceat(values, starts).T / counts).T
            for values in (history.times, history.voltages, history.records)
        )
        return times, voltages, records

    @functools.cached_property
    def leads(self) -> list[tuple[int, slice]]:
        """Each family that led for long enough, in order, with its stretches."""
        _, voltages, records = self.stretches
        leads: list[tuple[int, slice]] = []
        start = 0
        for family, run in itertools.groupby(self._leaders(records, voltages).tolist()):
            stop = start + len(list(run))
            if leads and leads[-1][0] == family and start - leads[-1][1].stop < _SHORTEST_LEAD:
                leads[-1] = family, slice(leads[-1][1].start, stop)
            elif family != NO_LEADER and stop - start >= _SHORTEST_LEAD:
                leads.append((family, slice(start, stop)))
            start = stop
        return leads

    @functools.cached_property
    def modulation(self) -> tuple[float, float] | None:
        """The output's standard deviation over its mean, and its strongest line's frequency."""
        output = self.history.output_power
        output = output[-math.ceil(FINAL_SHARE * len(output)) :]
        if self.leader == NO_LEADER or not output.mean() > 0:
            return None
        spectrum = np.abs(np.fft.rfft((output - output.mean()) * np.hanning(len(output))))
        top = 1 + int(spectrum[1:-1].argmax())
        line, _ = parabola_peak(
            (top - 1, top, top + 1), np.log(spectrum[top - 1 : top + 2] + 1e-300)
        )
        line = min(max(line, top - 1), top + 1)
        return float(output.std() / output.mean()), line / (len(output) * self.history.time_step)

    @functools.cached_property
    def mattering(self) -> list[int]:
        """The envelopes that stand clear of the noise in the final state."""
        loss = losses(self.final)
        return np.flatnonzero(loss > max(_IMPURE * loss.sum(), 1e-3 * self.beam_power)).tolist()

    @functools.cached_property
    def misplaced(self) -> list[Envelope]:
        """The added envelopes that end with a wave which is much nearer to another's carrier.

        A short step does not damp a wave far from the carrier, whose gain may come out too high
        there. It would then win on that envelope, against its own more exact copy.
        """
        envelopes, found = self.history.envelopes, []
        for index in (index for index in self.mattering if index >= self.listed):
            own, frequency = envelopes[index], self.envelope_frequency(index, self.final)
            nearest = min(abs(e.frequency - frequency) for e in envelopes if e.family == own.family)
            if nearest < abs(own.frequency - frequency) / 3:
                found.append(own)
        return found

    @functools.cached_property
    def error_estimate(self) -> float:
        """The largest error that the time step causes in an envelope that matters at the end."""
        step, final, errors = self.history.time_step, self.final, [0.0]
        depth, sideband = self.modulation or (0.0, 0.0)
        for index in self.mattering:
            carrier = self.history.envelopes[index].frequency
            offset = abs(self.envelope_frequency(index, final) - carrier)
            turn = 2 * math.pi * step * (offset + sideband * (depth > _MODULATED))
            errors.append(step_error(turn, step * losses(final)[index] / final[ENERGY, index]))
        return max(errors)

    @functools.cached_property
    def power_balance(self) -> float | None:
        """The field's losses and its last stored energy, over the beam's whole work, less 1."""
        records, row_time = (
            self.history.records,
            self.history.time_step * self.history.steps_per_row,
        )
        work = records[:, WORK].sum() * row_time
        accounted = losses(records).sum() * row_time + records[-1, ENERGY].sum()
        return float(accounted / work - 1) if self.leads and work > 0 else None

    def solution(self, warnings: list[str]) -> gyro.Solution:
        """Return the solver's result. Its wave is that of the leading mode alone."""
        metrics, wave = self._metrics(), None
        output = self.by_family(self.final[OUTPUT_POWER])
        if self.leader != NO_LEADER and output[self.leader] > 0:
            family, radius = self.family(self.leader).family, self.tube.cavity.wall.output_radius
            modes = CircularModes.from_amplitudes({family.mode: 1}, radius, family.rotation)
            wave = gyro.Wave(modes=modes, frequency=metrics["frequency"], power=output[self.leader])
        return gyro.Solution(
            metrics=metrics,
            verdict=self._verdict(),
            warnings=[*self._warnings(), *warnings],
            output=wave,
            power_sinks={
                "spent beam": self.beam_power - losses(self.final).sum(),
                "cavity wall": metrics["ohmic_power"],
                "leak toward the gun": metrics["leak_power"],
                "other modes": output.sum() - (output[self.leader] if wave else 0),
            },
            fields=self,
        )

    def _metrics(self) -> dict[str, Any]:
        history, leader = self.history, self.leader
        output = self.by_family(self.final[OUTPUT_POWER])
        left = history.left[history.final_rows].sum(axis=0)
        gamma_lost = left[LEFT_GAMMA_LOST] / left[LEFT_WEIGHT] if left[LEFT_WEIGHT] else 0.0
        times, voltages, records = self.stretches
        stretch_output = self.by_family(records[:, OUTPUT_POWER])
        winner = None if leader == NO_LEADER else self.family(leader).family
        depth, sideband = self.modulation or (None, None)
        return {
            "oscillates": winner is not None,
            "reached": leader == 0,
            "final_mode": winner and str(winner.mode),
            "frequency": winner and self.frequency(leader),
            "output_power": output.sum(),
            "efficiency": output.sum() / self.beam_power,
            "electronic_efficiency": gamma_lost * ELECTRON_REST_VOLTAGE / self.final_voltage,
            "ohmic_power": self.final[OHMIC_POWER].sum(),
            "leak_power": self.final[LEAK_POWER].sum(),
            "mode_purity": output[0] / output.sum() if winner and output.sum() > 0 else None,
            "modulation": depth,
            "modulation_frequency": sideband,
            "families": [
                self.family(index).columns()
                | {"output_power": power, "frequency": self.frequency(index)}
                for index, power in enumerate(output)
            ],
            "sequence": [
                self.family(family).columns()
                | {
                    "start_time": times[lead.start],
                    "start_voltage": voltages[lead.start],
                    "end_voltage": voltages[lead.stop - 1],
                    "peak_power": stretch_output[lead, family].max(),
                }
                for family, lead in self.leads
            ],
            "power_balance": self.power_balance,
            "rival_count": len(history.envelopes) - 1,
            "time_step": history.time_step,
            "error_estimate": self.error_estimate,
            "output_radius": self.tube.cavity.wall.output_radius,
        }

    def _verdict(self) -> str:
        """Return the outcome in one sentence."""
        working = self.tube.working.family
        if self.leader == NO_LEADER:
            last = self.leads and f"; {self.family(self.leads[-1][0]).family} ran on the way"
            return f"No mode oscillates at the end of the ramp{last or ''}."
        output, loss = self.final[OUTPUT_POWER].sum(), self.by_family(losses(self.final))
        state = (
            f"at {format_quantity(self.frequency(self.leader), 'Hz', digits=6)}, with "
            f"{format_quantity(output, 'W', digits=3)} of output and an efficiency of "
            f"{100 * output / self.beam_power:.1f} %"
        )
        if (leak := self.final[LEAK_POWER].sum()) > output:
            state += f", but it sends {format_quantity(leak, 'W', digits=3)} toward the gun"
        elif (others := 1 - loss[self.leader] / loss.sum()) > _IMPURE:
            state += f", but other modes take {100 * others:.2g} % of the power"
        elif self.modulation and self.modulation[0] > _MODULATED:
            state += f", but its power is modulated by {100 * self.modulation[0]:.0f} %"
        if self.leader == 0:
            return f"The tube reaches {working} {state}."
        return f"The tube misses {working}: it ends in {self.family(self.leader).family} {state}."

    @property
    def _has_left_its_resonance(self) -> bool:
        """Whether the working family ends nearer to another of its axial modes."""
        assert isinstance(self.tube.cavity, Cavity)  # a start-up aims at a cold resonance
        own, frequency = self.tube.cavity.resonance, self.frequency(0)
        found = resonances(self.tube.cavity.wall, own.mode)
        others = [r.frequency for r in itertools.islice(found, own.axial_index + 1)]
        del others[own.axial_index - 1 : own.axial_index]
        distance = abs(frequency - own.frequency)
        # A backward wave may have no cold resonance. No beam pulls a mode by many linewidths.
        is_far = distance > _MOST_PULLING * own.frequency / own.q_total
        return is_far or any(abs(frequency - other) < distance for other in others)

    def _warnings(self) -> Iterator[str]:
        if self.leader != 0:
            yield gyro.Alarm(f"The working mode, {self.tube.working.family}, is not reached.")
        elif self._has_left_its_resonance:
            yield gyro.Alarm(
                f"{self.tube.working.family} runs in another axial mode than the one asked for, "
                f"whose resonance is at {format_quantity(self.tube.working.frequency, 'Hz')}."
            )
        yield from self._settling_warnings()
        if self.error_estimate > self.tube.tolerance:
            yield gyro.Alarm(
                "A mode that matters lies so far from its carrier that the time step raises its "
                f"threshold by about {self.error_estimate:.1%}. Raise resolution, or give that "
                "rival the frequency that it has under `families`."
            )
        if abs(self.power_balance or 0.0) > _UNBALANCED:
            yield (
                f"The energy account misses by {self.power_balance:+.1%}, since the time step "
                "damps a field that changes fast. Raise resolution, or slow the ramp."
            )
        left = self.history.left[self.history.final_rows].sum(axis=0)
        if left[LEFT_STOPPED] > _STOPPED_SHARE * left[LEFT_WEIGHT]:
            yield (
                f"{left[LEFT_STOPPED] / left[LEFT_WEIGHT]:.1%} of the electrons come to a halt and "
                "would turn back, which is not modelled. Lower the pitch factor or the spread."
            )

    def _settling_warnings(self) -> Iterator[str]:
        history = self.history
        is_held = np.isclose(history.voltages, history.voltages[-1], rtol=1e-3)
        if not is_held[history.final_rows].all():
            yield (
                "The voltage still changes in the last fifth of the run, over which the result is "
                "averaged. End the ramp with a row that holds it."
            )
            return
        loss = losses(history.records[history.final_rows])
        early, late = (half.mean(axis=0) for half in np.array_split(loss, 2))
        # A deep modulation moves the mean of each half by itself.
        allowed = _DRIFT + (self.modulation[0] / 4 if self.modulation else math.inf)
        growth = _GROWING_FROM_NOISE if self.leader == NO_LEADER else _STILL_GROWING
        rising = np.flatnonzero((late > growth * early) & (late > 1e-3 * late.sum()))
        delay = max(envelope.delay for envelope in history.envelopes)
        needed = max(_SHORTEST_HOLD * self.tube.decay_time, _SHORTEST_HOLD_IN_ECHOES * delay)
        hold = history.times[-1] - history.times[len(is_held) - is_held[::-1].cumprod().sum()]
        if rising.size:
            yield gyro.Alarm(
                f"{history.envelopes[rising[late[rising].argmax()]].family} is still growing at "
                "the end, so this is not the final state. Hold the last voltage for longer."
            )
        elif abs(late.sum() - early.sum()) > allowed * late.sum():
            yield "The power still drifts at the end of the run. Hold the last voltage for longer."
        elif hold < needed:
            yield (
                "A weak instability may not have shown yet. Hold the last voltage for "
                f"{math.ceil(1.05 * needed * 1e9)} ns."
            )
