"""The march in time: the electrons in flight and the envelopes, advanced by turns.

In each step the electrons move through the field, which is extrapolated from the last two steps,
and the field is then solved for the source that they leave. See docs/theory/start-up.md.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gyro.numerics import Array, ComplexArray, run_in_threads, usable_threads
from gyro_beam._transient import electron_kernel, field_kernel
from gyro_beam._transient.electron_kernel import BLOCK, SERIES_TERMS, Batch, Path
from gyro_beam._transient.envelopes import Envelope, coupling_series, field_equations
from gyro_beam._transient.field_kernel import FieldState
from gyro_beam._transient.tube import Tube
from gyro_electrons import ElectronBeam
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, SPEED_OF_LIGHT

# A thread needs this many electrons times nodes in a step to repay its waking; about 0.1 ms.
_WORK_PER_THREAD = 12_000
# The batches of a thick beam repeat their radii after so many steps, which gives shares to 0.3 %.
_RADIUS_CYCLE = 360


def _in_turn(shares: Array) -> list[int]:
    """Return a cycle of indices, in which each comes up evenly, and as often as its share says.

    Each batch of a thick beam carries the whole current at one radius. The cavity averages over
    many batches, so that costs no more than a thin beam.
    """
    owed, order = np.zeros_like(shares), []
    for _ in range(_RADIUS_CYCLE if shares.size > 1 else 1):
        owed += shares
        order.append(int(owed.argmax()))
        owed[order[-1]] -= 1
    return order


class March:
    """The state of a march. It begins with no field and no electrons.

    `azimuth_factors[envelope, electron]` tells the electrons of a batch apart in u_f; their number
    is a multiple of BLOCK. `slowest` is the least nominal βz of any batch. The answers do not
    depend on `threads`.
    """

    def __init__(
        self,
        tube: Tube,
        envelopes: list[Envelope],
        azimuth_factors: ComplexArray,
        *,
        time_step: float,
        slowest: float,
        threads: int | None = None,
    ) -> None:
        wall, cells, count = tube.cavity.sampled_wall, tube.cells(envelopes), len(envelopes)
        self.z, self._wall = wall.grid(cells).z, wall
        self._envelopes, self._beam_size = envelopes, (math.nan, math.nan)
        self._contraction = np.sqrt(tube.inputs.magnet.compression(self.z, self.z[0]))
        beam = tube.inputs.beam
        radii, shares_of_current = beam.rings(max(envelope.k for envelope in envelopes))
        self._across_beam = (radii - beam.radius) / (beam.thickness or 1.0)
        self._radius_order = _in_turn(shares_of_current)
        blocks = azimuth_factors.shape[1] // BLOCK
        by_block = azimuth_factors.reshape(count, blocks, BLOCK).swapaxes(0, 1)
        self._path = Path(
            spacing=wall.length / cells,
            reference_k=tube.reference_k,
            cyclotron=tube.inputs.magnet.wavenumber(self.z),
            series=np.empty((radii.size, cells + 1, count, SERIES_TERMS)),
            carriers=np.array([envelope.k for envelope in envelopes]),
            harmonics=np.array([envelope.family.harmonic for envelope in envelopes], np.int64),
            azimuth_factors=np.ascontiguousarray(np.dstack([by_block.real, by_block.imag])),
        )
        self.place_beam(beam)
        self._equations = field_equations(envelopes, wall, cells, time_step, beam.current)
        self._field = FieldState(
            voltages=np.zeros((2, cells + 1, count), complex),
            last_source=np.zeros((cells + 1, count), complex),
            end_waves=np.zeros((2, 2, count), complex),
            end_corrections=np.zeros((2, 2, count), complex),
            outgoing=np.zeros((self._equations.echo_lags.max() + 1, count), complex),
            seen_by_electrons=np.zeros((cells + 1, count, 2), complex),
        )
        self._nodes_per_step_at_c = SPEED_OF_LIGHT * time_step / self._path.spacing
        self.steps_in_flight = math.ceil((cells + 1) / (slowest * self._nodes_per_step_at_c) + 0.5)
        self._electrons = np.zeros((blocks, self.steps_in_flight, electron_kernel.STATE_SIZE))
        self._phase_factors = np.zeros((blocks, self.steps_in_flight, count, 2 * BLOCK))
        self._flights = np.zeros((self.steps_in_flight, 3))
        self._currents = np.zeros((blocks, cells + 1, count), complex)
        self.step = 0
        worthwhile = max(blocks * BLOCK * cells // _WORK_PER_THREAD, 1)
        shares = min(threads or usable_threads(), blocks, worthwhile)
        self._shares = [(blocks * i // shares, blocks * (i + 1) // shares) for i in range(shares)]

    def place_beam(self, beam: ElectronBeam) -> None:
        """Couple the envelopes to guiding centres at this beam's radius, and over its thickness."""
        if self._beam_size == (beam.radius, beam.thickness):
            return
        self._beam_size, path = (beam.radius, beam.thickness), self._path
        radii = beam.radius + beam.thickness * self._across_beam
        for series, radius in zip(path.series, radii, strict=True):
            for f, envelope in enumerate(self._envelopes):
                centres = radius / self._contraction
                series[:, f] = coupling_series(envelope, self._wall, centres, path.cyclotron)

    @property
    def blocks(self) -> int:
        return len(self._electrons)

    @property
    def voltages(self) -> ComplexArray:
        """V as [node, envelope]. It is overwritten by the next step."""
        return self._field.voltages[0]

    @property
    def outgoing(self) -> ComplexArray:
        """V⁺ of each envelope at the output."""
        return self._field.outgoing[(self.step - 1) % len(self._field.outgoing)]

    def move_electrons(self, batch: Batch, velocity: float, left: Array) -> None:
        """Inject a batch of nominal βz `velocity`, and move all the electrons by one step.

        `left[block]` receives the sums over the electrons that leave the wall.
        """
        slot = self.step % self.steps_in_flight
        radius = self._radius_order[self.step % len(self._radius_order)]
        self._flights[slot] = velocity * self._nodes_per_step_at_c, batch.gamma, radius
        arguments = (
            *(self.step, batch, self._path, self._field.seen_by_electrons),
            *(self._electrons, self._phase_factors, self._flights, self._currents, left),
        )
        if len(self._shares) == 1:
            electron_kernel.advance_blocks(*self._shares[0], *arguments)
        else:
            run_in_threads(
                lambda share: electron_kernel.advance_blocks(*share, *arguments),
                self._shares,
                len(self._shares),
            )
        self.step += 1

    def solve_field(self, record: Array) -> None:
        """Advance the field to the step that the electrons have just made, and fill `record`."""
        step = self.step - 1
        speed = self._flights[step % self.steps_in_flight, 0]
        field_kernel.step_field(self._equations, self._field, self._currents, step, speed, record)

    def impose(self, voltages: ComplexArray) -> None:
        """Set the field to `voltages`, as if it had always been so."""
        field, equations = self._field, self._equations
        outgoing = (
            voltages[-1] * (1 - equations.echo_now) / (1 + equations.echo_weights.sum(axis=0))
        )
        field.voltages[:], field.outgoing[:] = voltages, outgoing
        field.end_waves[:] = voltages[0], 2 * outgoing - voltages[-1]
        seen = np.dstack([voltages, voltages * equations.per_k])
        field.seen_by_electrons[:] = seen / ELECTRON_REST_VOLTAGE

    def _arrays(self) -> dict[str, Any]:
        return self._field._asdict() | {
            "electrons": self._electrons,
            "phase_factors": self._phase_factors,
            "flights": self._flights,
            "currents": self._currents,
        }

    def saved(self) -> dict[str, Any]:
        """Return all that `restore` needs."""
        return self._arrays() | {"step": self.step}

    def restore(self, saved: Mapping[str, Any]) -> None:
        for name, array in self._arrays().items():
            array[...] = saved[name]
        self.step = int(saved["step"])
