"""Estimates how strongly the neighbouring modes compete with a candidate working mode.

Every mode has the fixed Gaussian profile of the working one. The magnetic field may lie anywhere
from the working mode's cyclotron resonance down to its best efficiency, and each rival is taken at
the field in that range which suits it best. Units are SI. The equations are in
docs/theory/small-signal.md; "slip" is their x = δL/4.
"""

from typing import NamedTuple

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray, IntArray
from gyro_beam._design.sizing import Sizing
from gyro_beam._tube import ModeFamily, formulas, te_modes
from gyro_waveguide import Mode

# Beyond this slip the gain is under a thousandth of its peak.
_LAST_SLIP_WITH_GAIN = 2.2


@attrs.frozen(kw_only=True)
class RivalStrength:
    """The name of the rival that starts most easily, if any does, and the sum over all rivals."""

    strongest: str | None
    competition: float


class _Rivals(NamedTuple):
    """The rivals at one harmonic. `strength` is the working mode's start current over theirs."""

    harmonic: int
    m: IntArray
    n: IntArray
    counter_rotating: BoolArray
    strength: Array


def rival_strength(sizing: Sizing) -> RivalStrength:
    """Return the competition from both rotations, at each harmonic up to the working one."""
    harmonics = range(1, sizing.requirements.harmonic + 1)
    groups = [group for s in harmonics if (group := _rivals_at(sizing, s)).strength.size]
    if not groups:
        return RivalStrength(strongest=None, competition=0.0)
    group = max(groups, key=lambda group: group.strength.max())
    index = group.strength.argmax()
    strongest = ModeFamily(
        mode=Mode("TE", int(group.m[index]), int(group.n[index])),
        rotation="counter" if group.counter_rotating[index] else "co",
        harmonic=group.harmonic,
    )
    competition = sum((group.strength**2).sum() for group in groups)  # Eq. (S29)
    return RivalStrength(strongest=str(strongest), competition=float(competition))


def _rivals_at(sizing: Sizing, harmonic: int) -> _Rivals:
    """Return the modes, other than the working one, that the beam can drive at this harmonic."""
    asked, radius = sizing.requirements, sizing.cavity_radius
    slip_per_k = asked.length / (4 * asked.electrons.axial_velocity())
    # s b/γ at the two ends of the range of the magnetic field.
    highest = harmonic * asked.b_over_gamma(0.0)
    lowest = harmonic * asked.b_over_gamma(asked.largest_slip)
    band = te_modes(lowest * radius, (highest + _LAST_SLIP_WITH_GAIN / slip_per_k) * radius)

    # Each mode twice: co-rotating, then counter-rotating.
    m, n, root = np.tile(band.m, 2), np.tile(band.n, 2), np.tile(band.root, 2)
    counter = np.arange(m.size) >= band.m.size
    k = root / radius
    mu = formulas.normalized_length(asked.electrons, k, asked.length)
    least_slip, most_slip = (k - highest) * slip_per_k, (k - lowest) * slip_per_k
    slip = np.clip(formulas.easiest_slip(mu, harmonic), least_slip, most_slip)
    order = np.where(counter, m + harmonic, m - harmonic)
    inverse_current = sizing.inverse_start_current(m, root, order, harmonic, slip)

    same_rotation = (counter == (asked.rotation == "counter")) | (m == 0)
    same_mode = (m == sizing.mode.m) & (n == sizing.mode.n)
    is_working = same_mode & same_rotation & (harmonic == asked.harmonic)
    is_duplicate = counter & (m == 0)  # a symmetric mode has no sense of rotation
    kept = (inverse_current > 0) & ~is_working & ~is_duplicate
    strength = inverse_current[kept] * sizing.start_current
    return _Rivals(harmonic, m[kept], n[kept], counter[kept], strength)
