"""Whether a steady state survives: its own modulation, and the growth of its rivals."""

import itertools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

import gyro
from gyro.figures import Axis, Bars
from gyro.units import SHARE, format_quantity
from gyro_beam._transient import rivals
from gyro_beam._transient.envelopes import Envelope
from gyro_beam._transient.stability import FINE, FULL, SCREENING, Growth, RunningMode, StabilityTest
from gyro_beam._transient.tube import Tube

# A steady state counts as modulated above this standard deviation of its power, over the mean.
MAX_MODULATION = 0.03
# `auto` tests every threshold up to this many times the beam's current. A running mode raises
# nearly all thresholds; the exceptions are its neighbours in m, which are tested up to this far.
CURRENTS_SEARCHED = 2.0
SIDEBANDS = 3
# A rate is found again with more effort if it is within this many ω/Q of the fastest, up to so
# many times. The margins are about three times the scatter of the coarser effort.
_SECOND_LOOKS = ((FULL, 0.4, 8), (FINE, 0.08, 2))
_AUTO_ROWS = 20
# A rate within this many ω/Q of 0 has a doubtful sign: that is its scatter in a megawatt tube.
_DOUBTFUL_RATE = 0.03
# The marched working mode is still the steady state if it keeps half its amplitude, and its profile
# has this overlap. Two axial modes have far less. Their powers may differ by the second share,
# which is well above the error of either solver.
_SAME_PROFILE, _SAME_POWER = 0.7, 0.05

STABILITY_METRICS = {
    "stable": gyro.Metric(
        "",
        "Whether every rival decays and the working mode does not modulate itself.",
        shape="flag",
        needs="rivals",
    ),
    "rival_growth_rate": gyro.Metric(
        "1/s", "Of the amplitude of the fastest rival. Negative if all decay.", needs="rivals"
    ),
    "fastest_rival": gyro.Metric(
        "", "That rival's mode; of a pair, the stronger.", shape="text", needs="rivals"
    ),
    "modulation": gyro.Metric(
        SHARE,
        "The standard deviation over the mean of the output power, with the working mode marched "
        "alone. Above 3 % it is not stable.",
        needs="rivals",
    ),
    "rivals": gyro.Metric(
        "",
        f"The rivals as listed, or with `auto` the {_AUTO_ROWS} fastest. A pair has one rate.",
        shape="table",
        needs="rivals",
        columns={
            "mode": "",
            "rotation": "",
            "harmonic": "",
            "growth_rate": "1/s",
            "frequency": "Hz",
        },
    ),
}


def look_again_at_fastest(test: StabilityTest, growths: list[Growth]) -> list[Growth]:
    """Return the growths, of which the fastest are found again with more electrons."""
    growths = list(growths)
    for effort, margin, most in _SECOND_LOOKS:
        while most:
            floor = max(growth.rate for growth in growths) - margin / test.tube.decay_time
            by_rate = sorted(range(len(growths)), key=lambda index: -growths[index].rate)
            due = [i for i in by_rate if growths[i].rate >= floor and growths[i].effort < effort]
            if not (due := due[:most]):
                break
            repeated = test.growths([growths[index].rivals for index in due], effort)
            for index, growth in zip(due, repeated, strict=True):
                growths[index] = growth
            most -= len(due)
    return growths


def _listed_groups(running: Envelope, listed: Sequence[Envelope]) -> list[tuple[Envelope, ...]]:
    """Return every pair of partners in a list, and each other rival alone."""
    pairs = [p for p in itertools.combinations(listed, 2) if rivals.are_partners(running, *p)]
    paired = {rival for pair in pairs for rival in pair}
    return [*pairs, *((rival,) for rival in listed if rival not in paired)]


def _auto_groups(test: StabilityTest) -> list[tuple[Envelope, ...]]:
    tube, running = test.tube, test.running
    most = CURRENTS_SEARCHED * tube.inputs.beam.current
    (thresholds,) = rivals.thresholds_at(tube, [running.beam_voltage], most)
    known = [running.envelope, *rivals.neighbours(tube, running.envelope, SIDEBANDS)]
    found = known[1:] + rivals.new_envelopes(tube, thresholds, known, test.time_step)
    return rivals.with_partners(tube, running.envelope, found)


def _is_same_state(steady: RunningMode, marched: RunningMode) -> bool:
    before, after = np.interp(marched.z, steady.z, steady.field), marched.field
    norm_before, norm_after = np.linalg.norm(before), np.linalg.norm(after)
    has_same_profile = abs(np.vdot(before, after)) > _SAME_PROFILE * norm_before * norm_after
    return bool(has_same_profile and norm_after > norm_before / 2)


@attrs.frozen(kw_only=True, eq=False)
class Stability:
    """The outcome of the test.

    `persists` is whether the working mode, marched alone, keeps its amplitude and its profile.
    `power_ratio` is its output power then, over that of the steady state.
    """

    tube: Tube
    listed: list[Envelope] | None
    growths: list[Growth]
    modulation: float
    persists: bool
    power_ratio: float

    @classmethod
    def of(
        cls, tube: Tube, steady: RunningMode, power: float, listed: rivals.RivalsSpec
    ) -> "Stability":
        """Test a steady state of this output power against a spec's `rivals`."""
        envelopes = None if listed == "auto" else rivals.listed_envelopes(tube, listed)
        context = gyro.run_context()
        context.progress("Marching the working mode")
        running, output = StabilityTest(tube=tube, running=steady).alone()
        late = output[-len(output) // 5 :]
        persists = _is_same_state(steady, running)
        test = StabilityTest(tube=tube, running=running if persists else steady)
        context.progress("Testing the rivals")
        if envelopes is None:
            growths = test.growths(_auto_groups(test), SCREENING)
        else:
            growths = test.growths(_listed_groups(test.running.envelope, envelopes), FULL)
        growths = look_again_at_fastest(test, growths) if growths else []
        return cls(
            tube=tube,
            listed=envelopes,
            growths=sorted(growths, key=lambda growth: -growth.rate),
            modulation=float(late.std() / late.mean()) if late.mean() > 0 else 0.0,
            persists=persists,
            power_ratio=float(late.mean() / power) if power > 0 else 1.0,
        )

    @property
    def is_stable(self) -> bool:
        rivals_decay = all(growth.rate < 0 for growth in self.growths)
        return rivals_decay and self.persists and self.modulation < MAX_MODULATION

    def _rows(self) -> list[tuple[Envelope, float, float]]:
        """Return the rivals to report, each with its fastest rate and its frequency there."""
        fastest: dict[Envelope, tuple[Envelope, float, float]] = {}
        for growth in self.growths:
            members = zip(growth.rivals, growth.frequencies, strict=True)
            for rival, frequency in sorted(members, key=lambda m: m[0] != _stronger(growth)):
                fastest.setdefault(rival, (rival, growth.rate, frequency))
        if self.listed is None:
            return list(fastest.values())[:_AUTO_ROWS]
        return [fastest[rival] for rival in self.listed]

    def metrics(self) -> dict[str, Any]:
        first = self.growths[0] if self.growths else None
        return {
            "stable": self.is_stable,
            "rival_growth_rate": first and first.rate,
            "fastest_rival": first and str(_stronger(first).family.mode),
            "modulation": self.modulation,
            "rivals": [
                rival.columns() | {"growth_rate": rate, "frequency": frequency}
                for rival, rate, frequency in self._rows()
            ],
        }

    def verdict(self) -> str:
        """Return the outcome in one sentence."""
        working = self.tube.working.family
        if not self.persists:
            return f"The steady state of {working} does not last when it is marched in time."
        if self.growths and (first := self.growths[0]).rate >= 0:
            frequency = format_quantity(first.frequencies[first.strongest], "Hz", digits=6)
            return (
                f"The steady state of {working} is not stable: {_stronger(first).family} grows "
                f"at {frequency}, by {first.rate * 1e-9:.2g} per ns."
            )
        if self.modulation >= MAX_MODULATION:
            return f"{working} modulates its own power by {self.modulation:.0%}."
        if self.listed is None:
            return f"The steady state of {working} is stable against every rival that was found."
        if not self.listed:
            return f"The steady state of {working} is stable by itself; no rival was listed."
        return f"The steady state of {working} is stable against the listed rivals."

    def warnings(self) -> list[str]:
        notes: list[str] = []
        if not self.is_stable:
            notes.append(
                gyro.Alarm(
                    "The power and the efficiency are those of a steady state that this tube will "
                    "not keep to. The start-up solver shows where it ends."
                )
            )
        is_steady = self.persists and self.modulation < MAX_MODULATION
        is_converted = self.tube.inputs.is_coupled(self.tube.cavity.wall) and not self.persists
        if is_converted or (is_steady and abs(self.power_ratio - 1) > _SAME_POWER):
            notes.append(
                gyro.Alarm(
                    "The rivals were tested under one radial mode, which gives "
                    f"{self.power_ratio:.0%} of this output power when it is marched. So the "
                    "test may not hold for this state: compare with coupling: single-mode."
                )
            )
        if self.growths and abs(self.growths[0].rate) < _DOUBTFUL_RATE / self.tube.decay_time:
            notes.append(
                f"The growth rate of {_stronger(self.growths[0]).family} is so near 0 that its "
                "sign is in doubt. Check with resolution: 2, and with the start-up solver."
            )
        if self.listed is not None and self.is_stable:
            notes.append("Only the listed rivals were tested; rivals: auto looks for all.")
        return notes

    def figures(self) -> list[Bars]:
        rows = sorted(self._rows(), key=lambda row: -row[1])[:12]
        labels = [f"{r.family}, {format_quantity(f, 'Hz', digits=4)}" for r, _, f in rows]
        bars = Bars(
            name="rival_growth",
            title="Growth of the rivals under the working mode",
            axis=Axis("Growth rate of the amplitude", "1/s"),
            labels=labels,
            values=[rate for _, rate, _ in rows],
            caption="The steady state is stable only if every rate is negative.",
        )
        return [bars] if rows else []


def _stronger(growth: Growth) -> Envelope:
    return growth.rivals[growth.strongest]
