"""The orbits and the beam's own fields, repeated until they agree."""

import attrs
import numpy as np

import gyro
from gyro.numerics import Array
from gyro_gun._fields import Poisson, sample
from gyro_gun._orbits import ARRIVED, Rays, Traced, Tracer, electrostatic
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE

MAX_PASSES = 30  # the examples need up to 6, and ten times their current 12


@attrs.frozen(kw_only=True, eq=False)
class SelfConsistent:
    """The last pass: the four nodal `potentials`, and the rays that were traced through them.

    `emitter_fields` is the electric field, in V/m, that draws each ray from the emitter. `change`
    is how far that pass moved the answer.
    """

    poisson: Poisson
    potentials: Array
    traced: Traced
    emitter_fields: Array
    change: float
    passes: int

    def beam_potentials_at(self, points: Array) -> Array:
        """Return the beam's share of the four potentials at other points; 0 outside the vacuum."""
        own = self.potentials - electrostatic(self.poisson.applied)
        order = np.argsort(points[:, 0])
        values = np.empty((len(points), 4))
        values[order] = sample(self.poisson.elements, own, points[order])[0]
        return np.nan_to_num(values)


def solve_space_charge(
    poisson: Poisson,
    tracer: Tracer,
    rays: Rays,
    normal: Array,
    tolerance: float,
    first_guess: Array | float = 0.0,
) -> SelfConsistent:
    """Trace the rays and solve for their fields in turn, until a pass is within `tolerance`.

    `normal` is the emitter's. `first_guess` is the beam's share of the potentials.
    """
    applied = electrostatic(poisson.applied)
    potentials, previous = applied + first_guess, None
    for passes in range(1, MAX_PASSES + 1):
        gradient = sample(poisson.elements, potentials[:, :1], rays.starts[:, :2])[1:, :, 0]
        emitter_fields = ELECTRON_REST_VOLTAGE * (normal @ gradient)
        if not emitter_fields.min() > 0:
            raise gyro.SolverError(
                "the current is above the space-charge limit: the beam's own charge reverses the "
                "electric field on the emitter. Lower the current, raise the anode's voltage, or "
                "widen the emitter"
            )
        traced = tracer.trace(rays, potentials, deposit=True)
        latest = SelfConsistent(
            poisson=poisson,
            potentials=potentials,
            traced=traced,
            emitter_fields=emitter_fields,
            change=_change(traced, emitter_fields, previous),
            passes=passes,
        )
        if latest.change <= tolerance:
            break
        previous = latest
        potentials = applied + poisson.solve(traced.sources) / ELECTRON_REST_VOLTAGE
    return latest


def _change(traced: Traced, emitter_fields: Array, previous: SelfConsistent | None) -> float:
    """Return the rms relative change of the rays' √(p⊥²/B), or of their field at birth if more."""
    if previous is None:
        return np.inf
    ratios = [emitter_fields / previous.emitter_fields]
    both = (traced.fates == ARRIVED) & (previous.traced.fates == ARRIVED)
    if both.any():
        ratios.append(np.sqrt(traced.moments[both] / previous.traced.moments[both]))
    return max(float(np.sqrt(np.mean((ratio - 1) ** 2))) for ratio in ratios)
