"""The march in time: one step against NumPy and on two threads, its growth, and ten families."""

import functools
import itertools
import os
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from harness import GYRO, best_time, claim, finish, run_process, show
from ruamel.yaml import YAML

from gyro_beam._competition import AxialModes
from gyro_beam._transient import Ramp, Tube
from gyro_beam._transient.electron_kernel import LEFT_SIZE
from gyro_beam._transient.field_kernel import RECORD_ROWS
from gyro_beam._transient.history import march_ramp
from gyro_beam._transient.march import March
from gyro_beam._transient.rivals import listed_envelopes
from gyro_beam._transient.sampling import Rings
from gyro_beam.start_up import StartUp
from gyro_waveguide import Mode
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE
from gyro_waveguide.linear_taper import LinearTaper

WALL = {
    "radii": [f"{mm} mm" for mm in (19.367, 19.367, 19.808, 19.808, 20.365, 20.964)],
    "lengths": [f"{mm} mm" for mm in (9.976, 9.976, 19.953, 19.953, 19.953)],
    "conductivity": "5.8e7 S/m",
}
BEAM = {"voltage": "96 kV", "current": "40 A", "pitch_factor": 1.4, "radius": "10.224 mm"}
COUNTER = ["TE19,7", "TE20,7", "TE21,7", "TE22,6", "TE21,6"]
KEYS = {
    "beam": BEAM | {"velocity_spread": 0.02},
    "magnetic_field": "4.445 T",
    "voltage_ramp": [[f"{t} ns", f"{v} kV"] for t, v in ((0, 62), (30, 62), (330, 96), (580, 96))],
    "pitch_ramp": "diode",
    "rivals": ["TE21,6", "TE23,6", "TE20,6", "TE24,6"]
    + [{"mode": mode, "rotation": "counter"} for mode in COUNTER],
}
SOLVER = StartUp(**KEYS)
CAVITY = AxialModes(LinearTaper(**WALL), Mode("TE", 22, 6), coupled=False).by_index(1)
TUBE = Tube(inputs=SOLVER, cavity=CAVITY)
ENVELOPES = [TUBE.working, *listed_envelopes(TUBE, SOLVER.rivals)]


class Stepper:
    """A march at the beam's own voltage, with its wall full of electrons. All batches are alike."""

    def __init__(self, envelopes, threads=1):
        step, beam = TUBE.default_time_step, TUBE.gun.at(SOLVER.beam.voltage)
        rings = Rings(tube=TUBE, envelopes=envelopes, time_step=step, noise=1e6, seed=0)
        self.batch, self.factors = next(rings.batches(0, beam)), rings.azimuth_factors
        self.velocity = float(TUBE.nominal_velocity(beam)[0])
        self.march = March(
            TUBE, envelopes, self.factors, time_step=step, slowest=self.velocity, threads=threads
        )
        bell = np.exp(-(((self.march.z - 0.03) / 0.012) ** 2))
        self.march.impose(np.outer(bell, [2e5] + [2e4j] * (len(envelopes) - 1)))
        self.left = np.empty((self.march.blocks, LEFT_SIZE))
        self.record = np.empty((RECORD_ROWS, len(envelopes)))
        for _ in range(self.march.steps_in_flight):
            self.march.move_electrons(self.batch, self.velocity, self.left)

    def step(self):
        self.march.move_electrons(self.batch, self.velocity, self.left)
        self.march.solve_field(self.record)


def numpy_cross(path, field, nodes, p, gamma, weights, u, x_ahead, per_pz, ahead, flight):
    """Take each batch across one of `nodes`: the compiled loop's own arithmetic, for s = 1.

    The arrays are [batch, electron], and u is [batch, envelope, electron]. The static field is
    uniform, and no electron stops.
    """
    h, b, last = path.spacing, path.cyclotron[0], path.cyclotron.size - 1
    length = np.where((nodes == 0) | (nodes == last), h / 2, h)[:, None]
    u = u * np.exp(1j * (path.carriers - path.reference_k)[:, None] * flight[:, None])
    series = path.series[0, nodes].swapaxes(1, 2)  # [batch, q, envelope]
    # Matrix products sum the envelopes for each power of x, Eq. (T3).
    e0, e1, e2 = ((series * field[nodes, None]) @ u).swapaxes(0, 1)
    a0, a1, a2 = ((series * (field[nodes] / path.carriers)[:, None]) @ u).swapaxes(0, 1)
    e, a = e0 + x_ahead * (e1 + x_ahead * e2), a0 + x_ahead * (a1 + x_ahead * a2)
    da_dx, middle = a1 + 2 * x_ahead * a2, p
    for _ in range(2):  # Eq. (T5)
        middle = p - 0.5j * b * length * ahead * (a.conj() + 2 * middle * (da_dx * middle).real)
    current = weights * ahead * middle
    moments = np.stack([current, current * x_ahead, current * x_ahead**2], axis=1)
    source = (series * (moments @ u.swapaxes(1, 2))).sum(axis=1).conj()  # Eq. (T8)
    new_p, new_gamma = 2 * middle - p, gamma - length * ahead * (e * middle).imag  # Eq. (T4)
    x, new_x = p.real**2 + p.imag**2, new_p.real**2 + new_p.imag**2
    pz_squared = (gamma**2 + new_gamma**2 - x - new_x) / 2 - 1 - 2 * (a * middle).real  # Eq. (T6)
    new_per_pz = 1 / np.sqrt(pz_squared)
    ahead = 2 * new_per_pz - per_pz
    h_over_pz = h * (new_per_pz + ahead) / 2
    flight = new_gamma * h_over_pz
    new_p *= np.exp(1j * (path.reference_k * flight - b * h_over_pz))  # Eq. (T7)
    x_ahead = 1.5 * new_x - 0.5 * x
    return source, (new_p, new_gamma, weights, u, x_ahead, new_per_pz, ahead, flight)


def against_numpy():
    stepper = Stepper(ENVELOPES)
    march, batch = stepper.march, stepper.batch
    path, field, x = march._path, march.voltages / ELECTRON_REST_VOLTAGE, abs(batch.momenta) ** 2
    per_pz, u = 1 / np.sqrt(batch.gamma**2 - 1 - x), stepper.factors * batch.phases[:, None]
    entering = (batch.momenta, batch.gamma + 0 * x, batch.weights, u, x, per_pz, per_pz, 0 * x)

    # One pass in the fixed field gives the batches in flight, as they stand before a step.
    per_step = round(stepper.velocity * march._nodes_per_step_at_c)
    states = [tuple(values[None] for values in entering)]
    for node in range(len(field) - 1):
        states.append(numpy_cross(path, field, np.array([node]), *states[-1])[1])
    starts = np.arange(0, len(field), per_step)
    in_flight = [np.concatenate(values) for values in zip(*states[::per_step], strict=True)]

    def numpy_step():
        """Move all the batches in flight together. The field's step is left out, in its favour."""
        sources, state = np.empty_like(field), in_flight
        for offset in range(per_step):
            nodes = starts[starts + offset < len(field)] + offset
            sources[nodes], state = numpy_cross(
                path, field, nodes, *(v[: nodes.size] for v in state)
            )
        return sources

    compiled = march._currents.sum(axis=0)
    difference = abs(numpy_step() - compiled).max() / abs(compiled).max()
    claim("The sources of the compiled loop and of NumPy differ by", difference, at_most=1e-8)
    seconds = best_time(stepper.step, 1000)
    show("One step of ten families", 1e3 * seconds, "ms")
    claim(
        "That step, against vectorised NumPy", best_time(numpy_step, 60) / seconds, "x", at_least=20
    )
    on_two = best_time(Stepper(ENVELOPES, threads=2).step, 1000)
    claim("That step, on two threads", seconds / on_two, "x", at_least=1.7)


def growth():
    seconds = {n: best_time(Stepper(ENVELOPES[:n]).step, 200) for n in (1, 2, 5, 10)}
    show("One step of one family", 1e3 * seconds[1], "ms")
    worst = max(seconds[b] / seconds[a] * a / b for a, b in itertools.pairwise(seconds))
    claim("The cost per family, from 1 to 2, 5 and 10 of them, changes by", worst, "x", at_most=1)

    def ramp(duration):
        held = Ramp(times=(0, duration), voltages=(80e3, 80e3), noise=1e6, seed=0)
        march = functools.partial(march_ramp, TUBE, held, ENVELOPES[:3], TUBE.default_time_step, "")
        return best_time(march, 3)

    claim("A ramp four times as long takes", ramp(120e-9) / ramp(30e-9), "x", at_most=4.4)


def ten_families():
    spec = {
        "geometry": {"type": "linear-taper", **WALL},
        "modes": "TE22,6",
        "solver": {"type": "start-up", **KEYS},
    }
    with tempfile.TemporaryDirectory() as folder:
        YAML(typ="safe").dump(spec, path := Path(folder) / "spec.yaml")
        seconds, megabytes = min(run_process([*GYRO, "run", path, "--json"]) for _ in range(2))
    claim("Ten families through 580 ns, as a whole command", seconds, "s", at_most=5)
    claim("Its memory", megabytes, "MB", at_most=500)


if __name__ == "__main__":
    against_numpy()
    growth()
    ten_families()
    finish()
