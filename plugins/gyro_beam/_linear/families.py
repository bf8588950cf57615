"""Lists the TE mode families that a beam can drive in a wall, and plans each one's search.

Units are SI. The method is described in docs/theory/small-signal.md. The constants below are
empirical.
"""

import functools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, IntArray
from gyro_beam._linear.coaxial_table import SEARCH_INTERVALS
from gyro_beam._linear.coefficients import FAMILY, Records
from gyro_beam._linear.determinant import Determinant
from gyro_beam._linear.sampled_wall import SampledWall
from gyro_beam._linear.synchronism import Synchronism
from gyro_beam._orbits import guiding_centre_factor, guiding_centre_order
from gyro_beam._tube import ModeFamily, te_modes
from gyro_waveguide import Mode
from gyro_waveguide.coupled import Basis
from gyro_waveguide.sections import normalisation, usual_name

# The search's coarse grid: the most that the wave's phase, or half the electrons' phase slip,
# advances in a cell, in rad. Counts of cells are rounded up so that families share their grids.
_MAX_CELL_PHASE = 0.9
LEAST_CELLS = 48
_CELL_MULTIPLE = 16
# The search's velocity classes: the least, the pairs added per radian of rms spread in the
# transit phase, and the most.
_LEAST_CLASSES = 7
_CLASS_PAIRS_PER_RADIAN = 0.6
_MAX_SEARCH_CLASSES = 47
_MAX_HIGH_GAIN_CLASSES = 95
# A family's gain is high from this ∫ C dz on. By Pierce's theory one pass then gains up to 20 dB.
_HIGH_GAIN = 4.0
# The loop gain is sampled at these steps of transit phase, in rad: about three to a lobe. Where it
# is under the second figure, no wave starts; the margin allows for the steps and for spread.
_LOOP_GAIN_PHASE_STEP = 1.5
_LEAST_LOOP_GAIN = 0.4
_DEVIATIONS_OF_MARGIN = 2.0
# A mode whose J²(κR) is under this all along the beam lies outside the beam, and is not driven.
_LEAST_BESSEL_SQUARED = 1e-5
# An insert lowers a root by less than the distance to the next.
_LOWERED_BY_INSERT = math.pi


def family_of(record: np.void) -> ModeFamily:
    m, n, harmonic, order = record.tolist()[:4]
    rotation = "counter" if order > m else "co"
    return ModeFamily(mode=Mode("TE", m, n), rotation=rotation, harmonic=harmonic)


def named_families(families: Iterable[ModeFamily], wall: SampledWall) -> Records:
    """Return the records of these families, not yet planned."""
    rows = [
        (f.mode.m, f.mode.n, f.harmonic, guiding_centre_order(f.mode.m, f.harmonic, f.rotation))
        for f in dict.fromkeys(families)
    ]
    return _records(wall, *np.array(rows, int).reshape(-1, 4).T)


def families_at_beam(
    wall: SampledWall, harmonic: int, highest_cutoff: float, beam_over_wall: float
) -> Records:
    """Return the families whose field reaches a beam at this R/a, and that propagate somewhere.

    `highest_cutoff` is the k at which they must propagate.
    """
    is_coaxial = wall.wall.insert is not None
    modes = te_modes(0, highest_cutoff * wall.radius_range[1] + is_coaxial * _LOWERED_BY_INSERT)
    # Each mode co-rotating, and then counter-rotating unless it is symmetric.
    mode = np.append(np.arange(modes.m.size), np.flatnonzero(modes.m))
    order = modes.m[mode] + np.where(np.arange(mode.size) < modes.m.size, -harmonic, harmonic)
    # J rises up to an argument equal to its order, and is never small for long beyond it.
    argument = np.minimum(modes.root[mode] * beam_over_wall, abs(order))
    reaches = guiding_centre_factor(order, argument) ** 2 > _LEAST_BESSEL_SQUARED
    mode, order = mode[reaches], order[reaches]
    if is_coaxial:  # slots can give one root two names
        named = modes.modes()
        is_usual = [usual_name(wall.wall, named[i]) == named[i] for i in mode.tolist()]
        mode, order = mode[is_usual], order[is_usual]
    return _records(wall, modes.m[mode], modes.n[mode], harmonic, order)


def _records(
    wall: SampledWall, m: IntArray, n: IntArray, harmonic: ArrayLike, order: IntArray
) -> Records:
    records = np.zeros(m.size, FAMILY)
    records["m"], records["n"], records["harmonic"], records["order"] = m, n, harmonic, order
    constants = list(map(_mode_constants, m.tolist(), n.tolist()))
    records[["root", "normalisation", "series_weight", "shunt_weight"]] = constants
    if wall.wall.insert is None or not m.size:
        cutoffs = records["root"][:, None] / np.array(wall.radius_range)
    else:
        roots = [wall.coaxial(*mode)["root"] for mode in zip(m.tolist(), n.tolist(), strict=True)]
        cutoffs = np.array(roots) / wall.grid(SEARCH_INTERVALS).radius
    records["lowest_cutoff"], records["highest_cutoff"] = cutoffs.min(axis=1), cutoffs.max(axis=1)
    return records


@functools.cache
def _mode_constants(m: int, n: int) -> tuple[float, float, float, float]:
    mode = Mode("TE", m, n)
    basis = Basis.single(mode)
    return mode.root, float(normalisation("TE", m, mode.root)), basis.w[0] ** 2, basis.u[0] ** 2


def planned(families: Records, wall: SampledWall, synchronism: Synchronism) -> Records:
    """Return the families in step with the beam, with bands and the resolution that they need."""
    families = families.copy()
    families["place"] = np.arange(len(families))
    lowered = _lowered_cutoff(families, wall, synchronism)
    families["k_low"], families["k_high"] = synchronism.bands(families, lowered).T
    return _resolved(families, wall, synchronism)


def planned_for_gain(
    families: Records,
    wall: SampledWall,
    synchronism: Synchronism,
    gain_integrals: Array,
    current: float,
    *,
    at_any_gain: bool,
) -> Records:
    """Return what `planned` does, with the whole band for each family of high gain at `current`.

    `gain_integrals` are those of `Determinant`. With `at_any_gain` every family gets that band.
    """
    families = families.copy()
    families["place"] = np.arange(len(families))
    lowered = _lowered_cutoff(families, wall, synchronism)
    low, high = synchronism.bands(families, lowered).T
    families["k_low"] = low
    # C falls as β rises, so this is the most that a wave outside the usual band can have.
    beta = np.maximum(least_beta(families), synchronism.highest_forward_beta)
    high_gain_current = beta * (_HIGH_GAIN / (gain_integrals + 1e-30)) ** 3  # Eq. (S33)
    gain = gain_integrals * np.cbrt(current / beta) / wall.length
    backward, forward = synchronism.whole_bands(families["harmonic"], lowered, gain).T
    whole_band = families["whole_band"] = at_any_gain | (high_gain_current <= current)
    families["high_gain_current"] = np.minimum(high_gain_current, current)
    families["k_low"] = np.where(whole_band, np.minimum(low, backward), low)
    families["k_high"] = np.where(whole_band, np.maximum(high, forward), high)
    return _resolved(families, wall, synchronism)


def narrowed_to_feedback(
    determinant: Determinant, synchronism: Synchronism, current: float
) -> Records:
    """Return a determinant's families, with whole bands cut to where the loop gain may reach 1.

    Far from cutoff an open cavity reflects so little that most of a band of high gain is idle. The
    usual band is always kept.
    """
    families, wall = determinant.families.copy(), determinant.wall
    wide = np.flatnonzero(families["whole_band"])
    low, high = families["k_low"][wide], families["k_high"][wide]
    step = _LOOP_GAIN_PHASE_STEP * synchronism.slowest / wall.length
    counts = np.ceil((high - low) / step).astype(int) + 1
    starts, index = np.cumsum(counts) - counts, wide.repeat(counts)
    k = np.concatenate(list(map(np.linspace, low, high, counts)))
    may_start = determinant.loop_gain(index, k, current) > _LEAST_LOOP_GAIN
    # Spread moves the gain, by its share of the Doppler shift.
    doppler_shift = abs(k - families["harmonic"][index] * synchronism.lowest_cyclotron)
    margin = 2 * step + _DEVIATIONS_OF_MARGIN * synchronism.axial_spread * doppler_shift
    first = np.minimum.reduceat(np.where(may_start, k - margin, np.inf), starts)
    last = np.maximum.reduceat(np.where(may_start, k + margin, 0), starts)
    lowered = _lowered_cutoff(families[wide], wall, synchronism)
    usual_low, usual_high = synchronism.bands(families[wide], lowered).T
    families["k_low"][wide] = np.minimum(usual_low, np.maximum(first, low))
    families["k_high"][wide] = np.maximum(usual_high, np.minimum(last, high))
    families["whole_band"][wide] = last > 0
    return _resolved(families, wall, synchronism)


def _lowered_cutoff(families: Records, wall: SampledWall, synchronism: Synchronism) -> Array:
    """Return the k down to which a wave can exist: the wall's reactance and the beam lower it.

    At cutoff the gain parameter is (C³β)^(1/4), and the beam holds a wave that decays about that
    fast. This takes the largest C of a family whose gain is not high.
    """
    held = ((_HIGH_GAIN / wall.length) ** 3 * synchronism.highest_forward_beta) ** (1 / 4)
    cutoff, shift = families["lowest_cutoff"], held**2 + _loss_in_beta_squared(families, wall)
    return np.asarray(np.sqrt(np.maximum(cutoff**2 - shift, cutoff**2 / 4)))


def _resolved(families: Records, wall: SampledWall, synchronism: Synchronism) -> Records:
    """Return the families whose band is not empty, with their cells and velocity classes."""
    families = families[families["k_low"] < families["k_high"]]
    k_low, k_high = families["k_low"], families["k_high"]
    highest_cutoff, lowest_cutoff = families["highest_cutoff"], families["lowest_cutoff"]
    # The largest |β|, propagating or cut off, and the largest phase slip δ: that of either end of a
    # band against the opposite end of the cyclotron harmonic's range.
    lossless = np.maximum(k_high**2 - lowest_cutoff**2, highest_cutoff**2 - k_low**2)
    max_beta = np.sqrt(lossless + _loss_in_beta_squared(families, wall))
    max_detuning = np.maximum(
        abs(k_low - families["harmonic"] * synchronism.highest_cyclotron),
        abs(k_high - families["harmonic"] * synchronism.lowest_cyclotron),
    )
    phase = wall.length * np.maximum(max_beta, max_detuning / synchronism.slowest / 2)
    # Too few classes would come back into step with each other, in a Doppler-shifted wave.
    pairs = np.floor(_CLASS_PAIRS_PER_RADIAN * synchronism.axial_spread * phase)
    most_classes = np.where(families["whole_band"], _MAX_HIGH_GAIN_CLASSES, _MAX_SEARCH_CLASSES)
    families["cells"] = cells_for(phase)
    families["classes"] = np.minimum(_LEAST_CLASSES + 2 * pairs, most_classes)
    return families[np.lexsort((families["classes"], families["cells"]))]


def _loss_in_beta_squared(families: Records, wall: SampledWall) -> Array:
    """Return the most by which the wall's impedance moves β² near cutoff: |k L_B| of Eq. (S13)."""
    cutoff = families["lowest_cutoff"]
    return families["shunt_weight"] * abs(wall.grid(LEAST_CELLS).shunt_loss).max() / np.sqrt(cutoff)


def least_beta(families: Records) -> Array:
    """Return the least β of each family, in its band and on the wall; zero where it is cut off."""
    return np.sqrt(np.maximum(families["k_low"] ** 2 - families["highest_cutoff"] ** 2, 0))


def cells_for(phase: ArrayLike) -> IntArray:
    """Return the number of cells that resolves a phase which advances so far along the wall."""
    cells = np.maximum(np.asarray(phase) / _MAX_CELL_PHASE, LEAST_CELLS)
    return _CELL_MULTIPLE * np.ceil(cells / _CELL_MULTIPLE).astype(int)
