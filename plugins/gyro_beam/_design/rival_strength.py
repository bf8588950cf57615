"""Estimates how strongly the neighbouring modes compete with a candidate working mode.

The magnetic field may lie anywhere from the working mode's cyclotron resonance down to its best
efficiency, and each rival is taken at the field in that range which suits it best. It starts in
the fixed Gaussian profile of the working mode, or else in a higher axial mode or as a backward
wave. Units are SI. The equations are in docs/theory/small-signal.md; "slip" is their x = δL/4.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray, IntArray
from gyro_beam._design.sizing import Sizing
from gyro_beam._tube import ModeFamily, formulas, te_modes
from gyro_waveguide import Mode

# Beyond this slip the gain is under a thousandth of its peak.
_LAST_SLIP_WITH_GAIN = 2.2
# Of the modes that are cut off below the cyclotron harmonic, this many of the nearest are counted.
# Empirical: the others are weak, by their large β and the velocity spread.
_MODES_BELOW = 100
# A higher axial mode has at least this many half-waves along the cavity.
_LEAST_HALF_WAVES = 2
# A backward wave stays in step into the tapers at both ends. They are taken to have a usual slope,
# of 3°, and at most this share of the cavity's length.
_TAPER_SLOPE = 0.052
_LONGEST_TAPER = 0.75


@attrs.frozen(kw_only=True)
class RivalStrength:
    """The rival that starts most easily, if any does, its strength, and the sum over all rivals."""

    strongest: str | None
    strength: float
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
        return RivalStrength(strongest=None, strength=0.0, competition=0.0)
    group = max(groups, key=lambda group: group.strength.max())
    index = group.strength.argmax()
    strongest = ModeFamily(
        mode=Mode("TE", int(group.m[index]), int(group.n[index])),
        rotation="counter" if group.counter_rotating[index] else "co",
        harmonic=group.harmonic,
    )
    competition = sum((group.strength**2).sum() for group in groups)  # Eq. (S29)
    return RivalStrength(
        strongest=str(strongest),
        strength=float(group.strength[index]),
        competition=float(competition),
    )


def _rivals_at(sizing: Sizing, harmonic: int) -> _Rivals:
    """Return the modes, other than the working one, that the beam can drive at this harmonic."""
    asked, radius = sizing.requirements, sizing.cavity_radius
    slip_per_k = asked.length / (4 * asked.electrons.axial_velocity())
    # s b/γ at the two ends of the range of the magnetic field.
    highest = harmonic * asked.b_over_gamma(0.0)
    lowest = harmonic * asked.b_over_gamma(asked.largest_slip)
    below = te_modes(0, lowest * radius).root[-_MODES_BELOW:]
    band = te_modes(
        below.min(initial=lowest * radius), (highest + _LAST_SLIP_WITH_GAIN / slip_per_k) * radius
    )

    # Each mode twice: co-rotating, then counter-rotating.
    m, n, root = np.tile(band.m, 2), np.tile(band.n, 2), np.tile(band.root, 2)
    counter = np.arange(m.size) >= band.m.size
    k = root / radius
    mu = formulas.normalized_length(asked.electrons, k, asked.length)
    least_slip, most_slip = (k - highest) * slip_per_k, (k - lowest) * slip_per_k
    slip = np.clip(formulas.easiest_slip(mu, harmonic), least_slip, most_slip)
    order = np.where(counter, m + harmonic, m - harmonic)
    coupling = formulas.coupling(m, root, order, 1 / sizing.radius_ratio)
    inverse_current = np.maximum(
        sizing.inverse_start_current(m, root, coupling, harmonic, slip),
        _higher_axial_growth(sizing, harmonic, m, root, coupling, (lowest, highest)),
    )

    same_rotation = (counter == (asked.rotation == "counter")) | (m == 0)
    same_mode = (m == sizing.mode.m) & (n == sizing.mode.n)
    is_working = same_mode & same_rotation & (harmonic == asked.harmonic)
    is_duplicate = counter & (m == 0)  # a symmetric mode has no sense of rotation
    kept = (inverse_current > 0) & ~is_working & ~is_duplicate
    strength = inverse_current[kept] * sizing.start_current
    return _Rivals(harmonic, m[kept], n[kept], counter[kept], strength)


def _higher_axial_growth(
    sizing: Sizing,
    harmonic: int,
    m: IntArray,
    root: Array,
    coupling: Array,
    harmonic_range: tuple[float, float],
) -> Array:
    """Return 1/(start current) of the higher axial modes, which go over into backward waves.

    The feedback by the ends' reflections adds to the wave's own. Both are strongest at the least β
    that is in step with an s b/γ in the range. Where there is no such β, the answer is zero.
    """
    asked, cutoff = sizing.requirements, root / sizing.cavity_radius
    speed = asked.electrons.axial_velocity()
    # The backward wave's β at either end of the range, by Eq. (S21). It starts most easily half a
    # wave ahead of the beam.
    shifted = np.array(harmonic_range)[:, None] + speed * math.pi / asked.length
    resonance = np.maximum(shifted, cutoff)
    radical = np.sqrt(resonance**2 - (1 - speed**2) * cutoff**2)
    least_beta, most_beta = (radical - speed * resonance) / (1 - speed**2)
    beta = np.maximum(least_beta, _LEAST_HALF_WAVES * math.pi / asked.length)
    half_waves = beta * asked.length / math.pi

    slip = formulas.easiest_slip(
        formulas.normalized_length(asked.electrons, cutoff, asked.length), harmonic
    )
    # Only half of a standing wave's energy travels in step with the beam, Eq. (S32).
    standing = sizing.inverse_start_current(m, root, coupling, harmonic, slip, half_waves) / 2
    # How far along a taper the change of β shifts the wave's phase by a radian.
    reach = np.sqrt(2 * sizing.cavity_radius * beta / _TAPER_SLOPE) / cutoff
    backward = formulas.backward_wave_growth(
        asked.electrons,
        cutoff=cutoff,
        axial_wavenumber=beta,
        harmonic=harmonic,
        length=asked.length + 2 * np.minimum(reach, _LONGEST_TAPER * asked.length),
        mode_coupling=coupling,
    )
    return np.where(beta <= most_beta, standing + backward, 0.0)
