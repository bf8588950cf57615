"""Repeats a start-up until no mode that was left out of it would grow.

A megawatt tube has hundreds of modes above threshold, too many to march together, and their
thresholds do not tell which of them matter under a running mode. So the march begins with the
first to start at a few voltages of the ramp. At each of those voltages every other candidate is
then tested against the mode that runs there. Those that grow join the march, which starts again.

A spec's own list is marched as it stands, with the first of its modes to start. The candidates are
then the other axial modes of the listed families, which the time step hides, and those that would
grow are warned of. In both cases a growing axial mode near the working one shortens the time step,
since the two must share an envelope to beat with each other.
"""

import functools
import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

import gyro
from gyro.units import format_quantity
from gyro_beam._linear import LinearThreshold
from gyro_beam._transient import rivals
from gyro_beam._transient.envelopes import Envelope
from gyro_beam._transient.history import History, Ramp, march_ramp
from gyro_beam._transient.outcome import LEADING_SHARE, NO_LEADER, Outcome, losses
from gyro_beam._transient.stability import FULL, SCREENING, Growth, RunningMode, StabilityTest
from gyro_beam._transient.steady_stability import CURRENTS_SEARCHED, SIDEBANDS
from gyro_beam._transient.tube import Tube
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER

# Between two of the voltages the transit phase of the working mode changes by at most this.
_PHASE_BETWEEN_VOLTAGES = math.pi
_FEWEST_VOLTAGES, _MOST_VOLTAGES = 6, 24
# The first march has this many of the lowest thresholds at each voltage, and the working mode's
# neighbours up to this far in m.
_FIRST_TO_START = 2
_FIRST_SIDEBANDS = 2
# During the ramp a rival has little time to grow, so fewer are tested than at its end.
_CURRENTS_ON_THE_WAY = 1.0
# A screened rate within this many ω/Q of 0 is found again in full. Above the second figure a rival
# then joins the march: so close to growing, the beam's noise keeps it excited.
_DOUBTFUL, _JOINS = 0.25, -0.05
# The fastest so many of them are, at the last voltage and at those on the way to it.
_MOST_SECOND_LOOKS, _MOST_SECOND_LOOKS_ON_THE_WAY = 16, 4
# These bound the cost. What they leave out is warned of.
_MOST_ADDED, _MOST_ROUNDS = 16, 4
_MOST_HALVINGS = 2


@attrs.define(kw_only=True, eq=False, slots=False)
class RivalSearch:
    """Solves a start-up. `listed` is the spec's `rivals`, and `auto` has `min_rivals` or more."""

    tube: Tube
    ramp: Ramp
    listed: rivals.RivalsSpec
    min_rivals: int = 0
    # The growths that were found, by the voltage's index and the envelope that ran there.
    _tested: dict[tuple[int, Envelope], list[Growth]] = attrs.Factory(dict)
    _misplaced: set[Envelope] = attrs.Factory(set)
    _marches: int = 0

    @functools.cached_property
    def _coarse(self) -> Tube:
        """Rivals are chosen at a resolution of 1."""
        return attrs.evolve(self.tube, resolution=1)

    @functools.cached_property
    def _listed(self) -> list[Envelope]:
        own = [] if self.listed == "auto" else rivals.listed_envelopes(self.tube, self.listed)
        return [self.tube.working, *own]

    @functools.cached_property
    def _voltages(self) -> list[float]:
        """The voltages at which rivals are sought. The last is that at the end of the run."""
        tube, ends = self.tube, [min(self.ramp.voltages), max(self.ramp.voltages)]
        beam = tube.gun.at(ends)
        retuning = tube.working.k * (beam.gamma[1] / beam.gamma[0] - 1)
        phase = retuning * tube.cavity.sine_length / tube.nominal_velocity(beam).min()
        count = math.ceil(phase / _PHASE_BETWEEN_VOLTAGES) + 1
        spaced = np.linspace(ends[0], ends[1], min(max(count, _FEWEST_VOLTAGES), _MOST_VOLTAGES))
        final = self.ramp.voltages[-1]
        return [*(v for v in dict.fromkeys(spaced.tolist()) if v != final), final]

    @functools.cached_property
    def _thresholds(self) -> list[list[LinearThreshold]]:
        gyro.run_context().progress("Finding the start currents along the ramp")
        families = None if self.listed == "auto" else {e.family: None for e in self._listed}
        current, (*on_the_way, final) = self.tube.inputs.beam.current, self._voltages
        at_end = CURRENTS_SEARCHED if self.listed == "auto" else _CURRENTS_ON_THE_WAY
        searches = [(on_the_way, _CURRENTS_ON_THE_WAY), ([final], at_end)]
        return [
            found
            for voltages, factor in searches
            if voltages
            for found in rivals.thresholds_at(self.tube, voltages, factor * current, families)
        ]

    def _first_envelopes(self, step: float) -> list[Envelope]:
        envelopes, current = list(self._listed), self.tube.inputs.beam.current
        if self.listed == "auto":
            envelopes += rivals.neighbours(self.tube, self.tube.working, _FIRST_SIDEBANDS)
        for thresholds in reversed(self._thresholds):
            count = _FIRST_TO_START if self.listed == "auto" else 1
            lowest = [each for each in thresholds[:count] if each.current < current]
            envelopes += rivals.new_envelopes(self.tube, lowest, envelopes, step)
        return envelopes

    def _march(self, tube: Tube, envelopes: list[Envelope], step: float) -> History:
        self._marches += 1
        label = f"March {self._marches}, with {len(envelopes) - 1} rivals"
        times = [time for time, _ in self._passings]
        return march_ramp(tube, self.ramp, envelopes, step, label, times)

    @functools.cached_property
    def _passings(self) -> list[tuple[float, int]]:
        """The times of the tests, with their voltages' indices. A list has only the last."""
        ramp = self.ramp
        found = {ramp.times[-1]: len(self._voltages) - 1}
        legs = itertools.pairwise(ramp.voltages) if self.listed == "auto" else ()
        for i, (start, end) in enumerate(legs):
            for index, voltage in enumerate(self._voltages):
                if start != end and 0 <= (share := (voltage - start) / (end - start)) < 1:
                    found[ramp.times[i] + share * (ramp.times[i + 1] - ramp.times[i])] = index
        return sorted(found.items())

    def _test_left_out(self, outcome: Outcome) -> tuple[list[Growth], list[Growth]]:
        """Return the candidates' growth under the modes that ran on the way, and at the end."""
        history, tube = outcome.history, self._coarse
        on_the_way: list[Growth] = []
        at_end: list[Growth] = []
        for snapshot, (time, index) in enumerate(self._passings):
            record = history.records[int(np.abs(history.times - time).argmin())]
            leader, voltage = int(losses(record).argmax()), self._voltages[index]
            if losses(record)[leader] < LEADING_SHARE * voltage * tube.inputs.beam.current:
                continue
            envelope = history.envelopes[leader]
            if (index, envelope) not in self._tested:
                gyro.run_context().progress("Testing other modes", snapshot, len(self._passings))
                k = outcome.envelope_frequency(leader, record) / HERTZ_PER_WAVENUMBER
                running = RunningMode(
                    envelope=tube.envelope(envelope.family, k),
                    beam_voltage=voltage,
                    z=history.z,
                    field=history.snapshots[snapshot, :, leader],
                )
                test = StabilityTest(tube=tube, running=running)
                self._tested[index, envelope] = self._growths(test, index, history)
            (at_end if time == self.ramp.times[-1] else on_the_way).extend(
                self._tested[index, envelope]
            )
        return on_the_way, at_end

    def _growths(self, test: StabilityTest, index: int, history: History) -> list[Growth]:
        tube, running, step = test.tube, test.running.envelope, history.time_step
        known = [running, *history.envelopes]
        if self.listed == "auto":
            near = rivals.neighbours(tube, running, SIDEBANDS)
            near = [e for e in near if not rivals.is_held(tube, e.family, e.k, known, step)]
            others = rivals.new_envelopes(tube, self._thresholds[index], known + near, step)
            groups = rivals.with_partners(tube, running, near + others)
        else:
            hidden = rivals.new_envelopes(tube, self._thresholds[index], known, step)
            groups = [(envelope,) for envelope in hidden]
        screened = sorted(test.growths(groups, SCREENING), key=lambda growth: -growth.rate)
        doubtful = [g for g in screened if abs(g.rate) * tube.decay_time < _DOUBTFUL]
        # Under a list a growing mode is only warned of, which is not worth a second look.
        is_last = index == len(self._voltages) - 1
        most = _MOST_SECOND_LOOKS if is_last else _MOST_SECOND_LOOKS_ON_THE_WAY
        doubtful = doubtful[:most] if self.listed == "auto" else []
        return test.growths([g.rivals for g in doubtful], FULL) + [
            g for g in screened if g not in doubtful
        ]

    def _missing(
        self, growths: list[Growth], envelopes: list[Envelope], step: float
    ) -> list[Envelope]:
        """Return the envelopes of some growths that a march lacks, in the same order."""
        added: list[Envelope] = []
        for rival in (rival for growth in growths for rival in growth.rivals):
            if not rivals.is_held(self.tube, rival.family, rival.k, envelopes + added, step):
                added.append(rival)
        return added

    def _growing(self, growths: list[Growth]) -> list[Growth]:
        """Return those that grow or barely decay, the fastest first."""
        growing = [growth for growth in growths if growth.rate * self.tube.decay_time > _JOINS]
        return sorted(growing, key=lambda growth: -growth.rate)

    def _beating(self, outcome: Outcome, at_end: list[Growth], step: float) -> list[Envelope]:
        """Return the axial modes that beat with the working one, but need a shorter step to.

        They would grow under it, or they already run beside it on an envelope of their own.
        """
        envelopes, working = outcome.history.envelopes, self.tube.working
        if 0 not in outcome.mattering:
            return []
        beside = [envelopes[index] for index in outcome.mattering if index >= outcome.listed]
        shortest = self.tube.default_time_step / 2**_MOST_HALVINGS
        return [
            rival
            for rival in beside + self._missing(self._growing(at_end), envelopes, step)
            if rivals.is_held(self.tube, rival.family, rival.k, [working], shortest)
        ]

    def _without_repeats(self, envelopes: list[Envelope], step: float) -> list[Envelope]:
        """Drop each added envelope that an earlier one holds, as it may at a shorter step."""
        kept = list(self._listed)
        for envelope in envelopes[len(kept) :]:
            is_repeat = rivals.is_held(self.tube, envelope.family, envelope.k, kept, step)
            if not is_repeat and envelope not in self._misplaced:
                kept.append(envelope)
        return kept

    def _choose_rivals(self) -> tuple[Outcome, float]:
        """March until nothing joins. Return the last outcome, and the time step that it needs."""
        tube, step = self.tube, self.tube.default_time_step
        outcome = self._outcome(self._coarse, self._first_envelopes(step), step)
        for _ in range(_MOST_ROUNDS - 1):
            envelopes = outcome.history.envelopes
            on_the_way, at_end = self._test_left_out(outcome)
            beating = self._beating(outcome, at_end, step)
            growing = self._growing(on_the_way + at_end) if self.listed == "auto" else []
            if not (beating or set(self._missing(growing, envelopes, step)) - self._misplaced):
                break
            # This ends by the shortest step, at which `_beating` found them held.
            while not all(
                rivals.is_held(tube, e.family, e.k, [tube.working], step) for e in beating
            ):
                step /= 2
            joining = self._missing(growing, envelopes, step)[:_MOST_ADDED]
            outcome = self._outcome(self._coarse, envelopes + joining, step)
        return outcome, step

    def solve(self) -> tuple[Outcome, list[str]]:
        """Return the outcome of the last march, and warnings of the rivals that it lacks."""
        tube = self.tube
        self.ramp.steps(tube, tube.default_time_step / tube.resolution)  # refuses before the work
        chosen, step = self._choose_rivals()
        step /= tube.resolution
        outcome, envelopes = chosen, self._without_repeats(chosen.history.envelopes, step)
        spare = self._missing(self._all_growths(chosen), envelopes, step)
        spare = spare[: max(self.min_rivals + 1 - len(envelopes), 0)]
        if spare or tube.resolution > 1:
            outcome = self._outcome(tube, envelopes + spare, step)
        shortest = tube.default_time_step / (2**_MOST_HALVINGS * tube.resolution)
        while outcome.error_estimate > tube.tolerance and step > shortest:
            step /= 2
            outcome = self._outcome(tube, outcome.history.envelopes, step)
        # A finer march may have other leaders than those under which the rivals were chosen.
        newly_growing = set(self._left_out(outcome, step)) - set(self._left_out(chosen, step))
        if newly_growing - self._misplaced and self.listed == "auto":
            joining = self._left_out(outcome, step)[:_MOST_ADDED]
            outcome = self._outcome(tube, outcome.history.envelopes + joining, step)
        return outcome, list(self._warnings(outcome, self._left_out(outcome, step)))

    def _left_out(self, outcome: Outcome, step: float) -> list[Envelope]:
        growing = self._growing(self._all_growths(outcome))
        return self._missing(growing, outcome.history.envelopes, step)

    def _all_growths(self, outcome: Outcome) -> list[Growth]:
        growths = itertools.chain(*self._test_left_out(outcome))
        return sorted(growths, key=lambda growth: -growth.rate)

    def _outcome(self, tube: Tube, envelopes: list[Envelope], step: float) -> Outcome:
        """March these envelopes, and again without any that took over another's wave."""
        while True:  # each pass has fewer envelopes
            history = self._march(tube, self._without_repeats(envelopes, step), step)
            outcome = Outcome(tube=tube, history=history, listed=len(self._listed))
            if not outcome.misplaced:
                return outcome
            self._misplaced.update(outcome.misplaced)

    def _warnings(self, outcome: Outcome, left_out: list[Envelope]) -> Iterator[str]:
        if left_out:
            names = [
                f"{e.family} at {format_quantity(e.frequency, 'Hz', digits=5)}" for e in left_out
            ]
            yield gyro.Alarm(
                "The march lacks modes that may grow in it, so its answer may be too good: "
                f"{'; '.join(names[:4])}{f' and {len(names) - 4} more' * (len(names) > 4)}. "
                + (
                    "Raise min_rivals, or march them in a list with these frequencies."
                    if self.listed == "auto"
                    else "Add them to rivals with these frequencies."
                )
            )
        lowest = next(iter(self._thresholds[-1]), None)
        current = self.tube.gun.beam_at(self._voltages[-1]).current
        if outcome.leader == NO_LEADER and lowest and lowest.current < current:
            yield gyro.Alarm(
                f"At the last voltage {lowest.family} starts from "
                f"{format_quantity(lowest.current, 'A', digits=3)}"
                f"{' without the load' * (self.tube.load is not None)}, which the beam exceeds, "
                f"yet it has not reached {LEADING_SHARE:.1%} of the beam's power. It may need a "
                "longer hold, or more noise to grow from."
            )
        yield from self.tube.gun.warnings(self._voltages)
        if (count := len(outcome.history.envelopes) - 1) < self.min_rivals:
            yield gyro.Note(f"Only {count} rivals were found, which is fewer than min_rivals.")
        if self.listed != "auto":
            yield (
                "Only the listed rivals compete here, and a short list gives too good an answer. "
                "rivals: auto looks for all that matter."
            )
