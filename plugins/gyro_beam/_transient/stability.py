"""The growth rate of a weak rival in the beam that a running mode has bunched.

The rival starts at 1e-9 of the running mode, so it must be shielded from that mode's source to
rounding error. Three azimuths do that: each has the same electrons as the running mode sees them,
while the rival's phase advances by a third of a turn from one to the next. The rival's partner,
which the running mode couples to it, turns the other way. See docs/theory/start-up.md.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray, run_in_threads
from gyro_beam._transient.electron_kernel import BLOCK, LEFT_SIZE, Batch
from gyro_beam._transient.envelopes import Envelope
from gyro_beam._transient.field_kernel import (
    LEAK_POWER,
    OUTPUT_POWER,
    RECORD_ROWS,
    TURN_IM,
    TURN_RE,
)
from gyro_beam._transient.march import March
from gyro_beam._transient.sampling import passing_electrons
from gyro_beam._transient.tube import Tube
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER, SPEED_OF_LIGHT

_AZIMUTHS = 3
_FIRST_AMPLITUDE = 1e-9
_CHUNK_STEPS = 16
_MAX_CLASSES = 15
_MAX_CARRIER_MOVES = 2
# Rounding errors feed a rival at about 1e-6 of its first amplitude, so no fit goes below this.
_LOWEST_AMPLITUDE = 1e-5
# A test lasts this many more round trips of a load's echo, which renews a decaying field.
_ECHOES = 6


class Effort(NamedTuple):
    """How hard to look: the gyration phases in a velocity class, and for how long.

    A test ends after so many Q/ω or steps, or once the rival's amplitude has changed by a factor
    of `amplitude_range` either way. Within 1e4 it stays linear, and clear of rounding.
    """

    phases: int
    decay_times: float
    max_steps: int
    amplitude_range: float = 1e4


# With three classes and three azimuths, these numbers of phases fill whole blocks.
SCREENING, FULL, FINE = Effort(21, 10, 150, 100), Effort(64, 20, 1000), Effort(128, 40, 2000)
# A weak instability of the running mode itself takes about 100 Q/ω to show.
_ALONE = Effort(64, 100, 4000)


@attrs.frozen(kw_only=True, eq=False)
class RunningMode:
    """An oscillation at one beam voltage: its field at `z`, on a carrier at its own frequency."""

    envelope: Envelope
    beam_voltage: float
    z: Array
    field: ComplexArray


@attrs.frozen(kw_only=True)
class Growth:
    """The rate, in 1/s, at which the amplitude of a rival or of a pair grows.

    `strongest` is the index of the stronger of a pair.
    """

    rivals: tuple[Envelope, ...]
    rate: float
    strongest: int
    frequencies: tuple[float, ...]
    effort: Effort


@attrs.frozen(kw_only=True, eq=False, slots=False)
class StabilityTest:
    """Marches without noise from a running mode. The same inputs always give the same rates."""

    tube: Tube
    running: RunningMode

    @functools.cached_property
    def time_step(self) -> float:
        return self.tube.default_time_step / self.tube.resolution

    def _velocity_classes(self, envelopes: Sequence[Envelope]) -> tuple[Array, Array]:
        """Return Gauss–Hermite classes of p⊥, enough for these waves' spread of transit phase."""
        beam = self.tube.gun.at(self.running.beam_voltage)
        spread, (_, radius) = float(beam.spread[0]), self.tube.cavity.peak
        squares = (e.k**2 - (self.tube.root(e.family.mode) / radius) ** 2 for e in envelopes)
        beta = math.sqrt(max(0, *squares))
        axial_spread = spread * float(beam.p_perp[0] / beam.pz[0]) ** 2
        phase_spread = axial_spread * beta * self.tube.cavity.sine_length
        count = max(5 if spread > 0.03 else 3, 3 + 2 * math.floor(phase_spread)) if spread else 1
        deviations, weights = np.polynomial.hermite_e.hermegauss(min(count, _MAX_CLASSES))
        p_perp = beam.p_perp * (1 + spread * deviations)
        passes, p_perp = passing_electrons(self.tube, p_perp, beam.gamma)
        return p_perp, passes * weights / (passes @ weights)

    def _steps(
        self, rivals: Sequence[Envelope], effort: Effort
    ) -> Iterator[tuple[March, ComplexArray, Array]]:
        """March, and yield the fields and the records of each few steps."""
        tube, envelopes = self.tube, [self.running.envelope, *rivals]
        beam, azimuths = tube.gun.at(self.running.beam_voltage), _AZIMUTHS if rivals else 1
        p_perp, class_weights = self._velocity_classes(envelopes)
        # If the harmonic divided their number, the phases would repeat each other.
        phases = effort.phases * tube.resolution
        while math.gcd(phases, envelopes[0].family.harmonic) > 1:
            phases -= 1
        count = azimuths * p_perp.size * phases
        azimuth, velocity_class, phase = np.unravel_index(
            np.arange(count + -count % BLOCK) % count, (azimuths, p_perp.size, phases)
        )
        ring = p_perp[velocity_class] * np.exp(2j * np.pi * phase / phases)
        weights = class_weights[velocity_class] / (azimuths * phases)
        weights *= beam.current / tube.inputs.beam.current
        weights[count:] = 0
        senses = np.array([0, 1, -1][: len(envelopes)])
        factors = np.exp(2j * np.pi * np.outer(senses, azimuth) / azimuths)  # Eq. (T16)
        velocity = float(tube.nominal_velocity(beam)[0])
        march = March(
            tube, envelopes, factors, time_step=self.time_step, slowest=velocity, threads=1
        )
        march.place_beam(tube.inputs.beam.at_voltage(self.running.beam_voltage))

        detunings = [e.k - e.family.harmonic * tube.reference_k for e in envelopes]
        turns = SPEED_OF_LIGHT * self.time_step * np.array(detunings)
        random, left = np.random.default_rng(0), np.empty((march.blocks, LEFT_SIZE))

        def move_electrons() -> None:
            # Regular shifts would alias in an overbunched beam.
            shifts = np.exp((2j * np.pi / phases) * random.random(p_perp.size))
            momenta, entry = ring * shifts[velocity_class], np.exp(1j * march.step * turns)
            march.move_electrons(Batch(beam.gamma[0], momenta, weights, entry), velocity, left)

        march.impose(self._first_fields(march.z, rivals))
        for _ in range(march.steps_in_flight):  # fill the wall with electrons
            move_electrons()
        wanted = effort.decay_times * tube.decay_time / self.time_step
        echoes = _ECHOES * max(envelope.delay for envelope in envelopes) / self.time_step
        steps = min(wanted, effort.max_steps * tube.resolution) + echoes
        for _ in range(math.ceil(steps / _CHUNK_STEPS)):
            fields = np.empty((_CHUNK_STEPS, *march.voltages.shape), complex)
            records = np.empty((_CHUNK_STEPS, RECORD_ROWS, len(envelopes)))
            for field, record in zip(fields, records, strict=True):
                move_electrons()
                march.solve_field(record)
                field[:] = march.voltages
            yield march, fields, records

    def _first_fields(self, z: Array, rivals: Sequence[Envelope]) -> ComplexArray:
        """Return the running mode, and as each rival a trace of it and of a backward wave."""
        running = np.interp(z, self.running.z, self.running.field)
        size, radius = np.abs(running), self.tube.cavity.wall.radius_at(z)
        fields = [running]
        for rival in rivals:
            cutoff = self.tube.root(rival.family.mode) / radius
            beta = np.sqrt(np.maximum(rival.k**2 - cutoff**2, 0))
            backward = np.exp(1j * np.cumsum(beta) * (z[1] - z[0]))
            fields.append(_FIRST_AMPLITUDE * (size + 0.3 * size.max() * backward))
        return np.column_stack(fields)

    def alone(self) -> tuple[RunningMode, Array]:
        """March the running mode alone. Return its last state, and its output at every step."""
        chunks = []
        for march, _, chunk in self._steps([], _ALONE):
            chunks.append(chunk)
            z, field = march.z, march.voltages[:, 0]
        records = np.concatenate(chunks)[:, :, 0]
        last = records[-len(records) // 5 :].sum(axis=0)
        envelope, turn = self.running.envelope, complex(last[TURN_RE], last[TURN_IM])
        k = self.tube.frequency_of(envelope, turn, self.time_step) / HERTZ_PER_WAVENUMBER
        envelope = self.tube.envelope(envelope.family, k)
        output = records[:, LEAK_POWER if self.tube.cavity.output_end == "gun" else OUTPUT_POWER]
        return attrs.evolve(self.running, envelope=envelope, z=z, field=field), output

    def growth(self, rivals: tuple[Envelope, ...], effort: Effort) -> Growth:
        """Return the growth of one rival, or of a rival and its partner.

        If it is too far from its carrier for the time step, the carrier is moved to it.
        """
        carried = rivals
        for _ in range(1 if effort == SCREENING else 1 + _MAX_CARRIER_MOVES):
            found = self._growth_on(carried, effort)
            wavenumbers = [frequency / HERTZ_PER_WAVENUMBER for frequency in found.frequencies]
            offset = abs(wavenumbers[found.strongest] - carried[found.strongest].k)
            if offset <= self.tube.reach(self.time_step):
                break
            moved = zip(rivals, wavenumbers, strict=True)
            carried = tuple(self.tube.envelope(rival.family, k) for rival, k in moved)
        return attrs.evolve(found, rivals=rivals)

    def _growth_on(self, rivals: tuple[Envelope, ...], effort: Effort) -> Growth:
        squares, turns = [], []
        for march, fields, _ in self._steps(rivals, effort):
            # Upstream of the running mode's peak the beam is not overbunched, and its sample quiet.
            peak = max(int(np.abs(fields[0, :, 0]).argmax()), len(march.z) // 8)
            upstream = fields[:, : peak + 1, 1:]
            squares.append((np.abs(upstream) ** 2).sum(axis=1))
            turns.append((upstream[1:] * upstream[:-1].conj()).sum(axis=(0, 1)) / squares[-1].sum())
            first = squares[0][0].sum()
            change = math.sqrt(squares[-1][-1].sum() / first)
            if len(squares) > 1 and max(change, 1 / change) > effort.amplitude_range:
                break
        history = np.concatenate(squares)
        is_clear = history.sum(axis=1) > _LOWEST_AMPLITUDE**2 * history[0].sum()
        stop = max(int(is_clear.cumprod().sum()), 3)
        late = history[stop // 3 : stop]
        times = self.time_step * np.arange(len(late))
        turn = np.sum(turns[stop // 3 // _CHUNK_STEPS : math.ceil(stop / _CHUNK_STEPS)], axis=0)
        strongest = int((late / late.sum(axis=1, keepdims=True)).sum(axis=0).argmax())
        own = self.tube.frequency_of(rivals[strongest], turn[strongest], self.time_step)
        # A pair is locked to frequencies that sum to twice the running mode's.
        other = 2 * self.running.envelope.frequency - own
        return Growth(
            rivals=rivals,
            rate=float(np.polyfit(times, np.log(late.sum(axis=1)) / 2, 1)[0]),  # Eq. (T17)
            strongest=strongest,
            frequencies=tuple(own if i == strongest else other for i in range(len(rivals))),
            effort=effort,
        )

    def growths(self, groups: Sequence[tuple[Envelope, ...]], effort: Effort) -> list[Growth]:
        """Return the growth of each rival or pair, on as many threads as there are."""
        found: dict[int, Growth] = {}

        def test(index: int) -> None:
            found[index] = self.growth(groups[index], effort)

        run_in_threads(test, range(len(groups)))
        return [found[index] for index in range(len(groups))]
