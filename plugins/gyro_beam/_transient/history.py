"""Marches a tube through its voltage ramp, and keeps what the result needs of each step."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro.units import format_quantity
from gyro_beam._transient.electron_kernel import LEFT_SIZE
from gyro_beam._transient.envelopes import Envelope
from gyro_beam._transient.field_kernel import OUTPUT_POWER, RECORD_ROWS
from gyro_beam._transient.march import March
from gyro_beam._transient.sampling import Rings
from gyro_beam._transient.tube import Tube

# Steps are averaged in groups, so that a history has at most this many rows however long it is.
_MAX_ROWS = 4000
# The outgoing waves of this many last steps give the spectrum.
_SPECTRUM_STEPS = 4096
# Batches are drawn, and progress is shown, for about this many steps at a time.
_CHUNK_STEPS = 128
# The fewest steps last at most five decay times Q/ω. The most take some minutes for one family.
_FEWEST_STEPS, _MOST_STEPS = 50, 2_000_000
_SLOW_RAMP = 500  # decay times; as in the examples
# The means of the result are over this last share of the run.
FINAL_SHARE = 0.2


@attrs.frozen(kw_only=True)
class Ramp:
    """The voltage at rising `times` from 0, joined by straight lines, and the beam's noise."""

    times: tuple[float, ...]
    voltages: tuple[float, ...]
    noise: float
    seed: int

    def voltage(self, times: Array) -> Array:
        return np.interp(times, self.times, self.voltages)

    def steps(self, tube: Tube, longest_step: float) -> int:
        """Return the least number of time steps, or refuse a ramp with too few or too many."""
        steps = self.times[-1] / longest_step
        if _FEWEST_STEPS <= steps <= _MOST_STEPS:
            return math.ceil(steps)
        fault = (
            "ends before any mode can start. Lengthen it"
            if steps < _FEWEST_STEPS
            else f"takes {steps:.2g} time steps, over the limit of {_MOST_STEPS:.0e}. Shorten it"
        )
        raise gyro.InputError(
            f"a ramp of {format_quantity(self.times[-1], 's')} {fault}: the field follows a ramp "
            f"of about {format_quantity(_SLOW_RAMP * tube.decay_time, 's', digits=2)} here "
            f"({_SLOW_RAMP} Q/ω) as it does a slower one",
            "solver.voltage_ramp",
        )


@attrs.frozen(kw_only=True, eq=False)
class History:
    """What happened in a march. A row is the mean over `steps_per_row` time steps.

    `records[row]` is that of `field_kernel.step_field`, and `left[row]` holds the sums over the
    electrons that left the wall. `output_power` is the sum over all envelopes at every step, and
    `outgoing` their waves V⁺ at the last steps. `snapshots` holds V at `z` for the times that were
    asked for, each as [node, envelope].
    """

    envelopes: list[Envelope]
    time_step: float
    steps_per_row: int
    times: Array
    voltages: Array
    records: Array
    left: Array
    output_power: Array
    outgoing: ComplexArray
    z: Array
    snapshots: ComplexArray

    @property
    def final_rows(self) -> slice:
        return slice(-math.ceil(FINAL_SHARE * len(self.times)), None)


def march_ramp(
    tube: Tube,
    ramp: Ramp,
    envelopes: list[Envelope],
    longest_step: float,
    label: str,
    snapshot_times: Sequence[float] = (),
) -> History:
    """March from an empty tube to the ramp's end. `label` names the progress and the checkpoint."""
    duration = ramp.times[-1]
    least_steps = ramp.steps(tube, longest_step)
    per_row = math.ceil(least_steps / _MAX_ROWS)
    rows = math.ceil(least_steps / per_row)
    steps, chunk = rows * per_row, per_row * math.ceil(_CHUNK_STEPS / per_row)
    time_step = duration / steps
    rings = Rings(
        tube=tube, envelopes=envelopes, time_step=time_step, noise=ramp.noise, seed=ramp.seed
    )
    span = np.linspace(min(ramp.voltages), max(ramp.voltages), 257)
    slowest = 0.99 * float(tube.nominal_velocity(tube.gun.at(span)).min())
    march = March(tube, envelopes, rings.azimuth_factors, time_step=time_step, slowest=slowest)
    kept = {
        "records": np.zeros((rows, RECORD_ROWS, len(envelopes))),
        "left": np.zeros((rows, LEFT_SIZE)),
        "output_power": np.zeros(steps),
        "last_waves": np.zeros((min(_SPECTRUM_STEPS, steps // 5), len(envelopes)), complex),
        "snapshots": np.zeros((len(snapshot_times), *march.voltages.shape), complex),
    }
    # In a steep ramp several of the times fall in one step.
    snapshot_steps = [max(round(time / time_step), 1) for time in snapshot_times]

    context, has_checkpoint = gyro.run_context(), False
    if saved := context.load(label):
        march.restore(saved)
        kept = {name: saved[name] for name in kept}
    for first in range(march.step, steps, chunk):
        context.progress(label, first, steps)
        count = min(chunk, steps - first)
        beam = tube.gun.at(ramp.voltage(time_step * (first + 0.5 + np.arange(count))))
        march.place_beam(tube.inputs.beam.at_voltage(float(beam.voltage[count // 2])))
        records = np.empty((count, RECORD_ROWS, len(envelopes)))
        left = np.empty((count, march.blocks, LEFT_SIZE))
        batches = zip(rings.batches(first, beam), tube.nominal_velocity(beam).tolist(), strict=True)
        for i, (batch, velocity) in enumerate(batches):
            march.move_electrons(batch, velocity, left[i])
            march.solve_field(records[i])
            if (from_end := march.step - 1 - steps) >= -len(kept["last_waves"]):
                kept["last_waves"][from_end] = march.outgoing
            if march.step in snapshot_steps:
                kept["snapshots"][np.equal(snapshot_steps, march.step)] = march.voltages
        if not np.isfinite(records).all():
            raise gyro.SolverError(
                f"the march in time became unstable near {format_quantity(first * time_step, 's')}"
                ". Raise resolution, or lower the current or the noise"
            )
        own_rows = slice(first // per_row, (first + count) // per_row)
        kept["records"][own_rows] = records.reshape(-1, per_row, *records.shape[1:]).mean(axis=1)
        kept["left"][own_rows] = left.reshape(-1, per_row * march.blocks, LEFT_SIZE).sum(axis=1)
        kept["output_power"][first : first + count] = records[:, OUTPUT_POWER].sum(axis=1)
        if context.checkpoint_due or (has_checkpoint and march.step == steps):
            context.save(label, march.saved() | kept)
            has_checkpoint = True

    times = time_step * per_row * (np.arange(rows) + 0.5)
    return History(
        envelopes=envelopes,
        time_step=time_step,
        steps_per_row=per_row,
        times=times,
        voltages=ramp.voltage(times),
        records=kept["records"],
        left=kept["left"],
        output_power=kept["output_power"],
        outgoing=kept["last_waves"],
        z=march.z,
        snapshots=kept["snapshots"],
    )
