"""Start-ups of the tubes in `tubes`, and the parts of a march for tests below the solver."""

import attrs
import numpy as np

from gyro_beam._competition import AxialModes
from gyro_beam._transient import Tube
from gyro_beam._transient.electron_kernel import LEFT_SIZE
from gyro_beam._transient.field_kernel import RECORD_ROWS, WORK
from gyro_beam._transient.march import March
from gyro_beam._transient.sampling import Rings
from gyro_beam.start_up import StartUp
from gyro_waveguide.constants import VACUUM_IMPEDANCE

_SHARED_KEYS = ("beam", "magnetic_field", "harmonic", "rotation", "voltage_depression")


def start_up(tube, ramp, **keys):
    """Return a tube with `start-up` as its solver, and no rivals unless `keys` has some.

    `ramp` is rows of (ns, kV), or the ns for which the beam's own voltage is held.
    """
    if np.isscalar(ramp):
        ramp = [(time, tube.solver.beam.voltage / 1e3) for time in (0, ramp)]
    shared = {key: getattr(tube.solver, key) for key in _SHARED_KEYS}
    rows = [(1e-9 * time, 1e3 * voltage) for time, voltage in ramp]
    return attrs.evolve(tube, solver=StartUp(voltage_ramp=rows, **shared | {"rivals": []} | keys))


def marched(tube):
    """Return a tube in the form that a march takes."""
    cavity = AxialModes(tube.wall, tube.modes.main, coupled=False).by_index(1)
    return Tube(inputs=tube.solver, cavity=cavity)


def quiet_march(tube, envelopes, field, steps, time_step, frozen=False):
    """Return the records of a march without noise from `field(z)`, which may stay `frozen`."""
    rings = Rings(tube=tube, envelopes=envelopes, time_step=time_step, noise=0, seed=0)
    beam = tube.gun.at(np.full(steps, tube.inputs.beam.voltage))
    velocity = float(tube.nominal_velocity(beam)[0])
    march = March(tube, envelopes, rings.azimuth_factors, time_step=time_step, slowest=velocity)
    march.impose(field(march.z))
    records = np.zeros((steps, RECORD_ROWS, len(envelopes)))
    left = np.empty((steps, march.blocks, LEFT_SIZE))
    for step, batch in enumerate(rings.batches(0, beam)):
        march.move_electrons(batch, velocity, left[step])
        if frozen:
            source = march._equations.source_scale[:, None] * march._currents.sum(axis=0)
            work = (march.voltages.conj() * source).real.sum(axis=0) / (2 * VACUUM_IMPEDANCE)
            records[step, WORK] = work
        else:
            march.solve_field(records[step])
    return march, records, left.sum(axis=1)


def said(solution, words):
    """Return the warnings that hold these words."""
    return [warning for warning in solution.warnings if words in warning]
