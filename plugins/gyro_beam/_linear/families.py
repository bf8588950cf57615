"""Lists the TE mode families that a beam can drive in a wall, and plans each one's search.

Units are SI. The method is described in docs/theory/small-signal.md. The constants below are
empirical.
"""

import functools
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, IntArray
from gyro_beam._linear.coefficients import FAMILY, Records
from gyro_beam._linear.guided_beam import GuidedBeam
from gyro_beam._linear.sampled_wall import SampledWall
from gyro_beam._linear.synchronism import Synchronism
from gyro_beam._orbits import guiding_centre_factor, guiding_centre_order
from gyro_beam._tube import ModeFamily, te_modes
from gyro_waveguide import Mode
from gyro_waveguide.coupled import Basis
from gyro_waveguide.sections import normalisation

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
# A mode whose J²(κR) is under this all along the beam lies outside the beam, and is not driven.
_LEAST_BESSEL_SQUARED = 1e-5


def family_of(record: np.void) -> ModeFamily:
    m, n, harmonic, order = record.tolist()[:4]
    rotation = "counter" if order > m else "co"
    return ModeFamily(mode=Mode("TE", m, n), rotation=rotation, harmonic=harmonic)


def named_families(families: Iterable[ModeFamily]) -> Records:
    """Return the records of these families, not yet planned."""
    rows = [
        (f.mode.m, f.mode.n, f.harmonic, guiding_centre_order(f.mode.m, f.harmonic, f.rotation))
        for f in dict.fromkeys(families)
    ]
    return _records(*np.array(rows, int).reshape(-1, 4).T)


def families_at_beam(harmonic: int, highest_root: float, beam_over_wall: float) -> Records:
    """Return the families up to a Bessel zero whose field reaches a beam at this R/a."""
    modes = te_modes(0, highest_root)
    # Each mode co-rotating, and then counter-rotating unless it is symmetric.
    mode = np.append(np.arange(modes.m.size), np.flatnonzero(modes.m))
    order = modes.m[mode] + np.where(np.arange(mode.size) < modes.m.size, -harmonic, harmonic)
    # J rises up to an argument equal to its order, and is never small for long beyond it.
    argument = np.minimum(modes.root[mode] * beam_over_wall, abs(order))
    reaches = guiding_centre_factor(order, argument) ** 2 > _LEAST_BESSEL_SQUARED
    return _records(modes.m[mode[reaches]], modes.n[mode[reaches]], harmonic, order[reaches])


def _records(m: IntArray, n: IntArray, harmonic: ArrayLike, order: IntArray) -> Records:
    records = np.zeros(m.size, FAMILY)
    records["m"], records["n"], records["harmonic"], records["order"] = m, n, harmonic, order
    constants = list(map(_mode_constants, m.tolist(), n.tolist()))
    records[["root", "normalisation", "series_weight", "shunt_weight"]] = constants
    return records


@functools.cache
def _mode_constants(m: int, n: int) -> tuple[float, float, float, float]:
    mode = Mode("TE", m, n)
    basis = Basis.single(mode)
    return mode.root, float(normalisation("TE", m, mode.root)), basis.w[0] ** 2, basis.u[0] ** 2


def planned(
    families: Records, wall: SampledWall, beam: GuidedBeam, synchronism: Synchronism
) -> Records:
    """Return the families in step with the beam, with bands and the resolution that they need."""
    bands = synchronism.bands(families["harmonic"], families["root"], wall.radius_range)
    is_open = bands[:, 0] < bands[:, 1]
    families, (k_low, k_high) = families[is_open], bands[is_open].T
    families["place"] = np.flatnonzero(is_open)
    highest_cutoff, lowest_cutoff = (families["root"] / radius for radius in wall.radius_range)
    # The largest |β|, propagating or cut off, and the largest phase slip δ: that of either end of a
    # band against the opposite end of the cyclotron harmonic's range.
    max_beta = np.sqrt(np.maximum(k_high**2 - lowest_cutoff**2, highest_cutoff**2 - k_low**2))
    max_detuning = np.maximum(
        abs(k_low - families["harmonic"] * synchronism.highest_cyclotron),
        abs(k_high - families["harmonic"] * synchronism.lowest_cyclotron),
    )
    phase_rate = np.maximum(max_beta, max_detuning / synchronism.slowest / 2)
    # Too few classes would come back into step with each other, in a Doppler-shifted wave. At one
    # energy the relative spread of βz is α² times that of β⊥.
    axial_spread = beam.electrons.velocity_spread * beam.electrons.pitch_factor**2
    pairs = np.floor(_CLASS_PAIRS_PER_RADIAN * axial_spread * phase_rate * wall.length)
    families["k_low"], families["k_high"] = k_low, k_high
    families["cells"] = cells_for(phase_rate * wall.length)
    families["classes"] = np.minimum(_LEAST_CLASSES + 2 * pairs, _MAX_SEARCH_CLASSES)
    return families[np.lexsort((families["classes"], families["cells"]))]


def least_beta(families: Records, wall: SampledWall) -> Array:
    """Return the least β of each family, in its band and on the wall; zero where it is cut off."""
    highest_cutoff = families["root"] / wall.radius_range[0]
    return np.sqrt(np.maximum(families["k_low"] ** 2 - highest_cutoff**2, 0))


def cells_for(phase: ArrayLike) -> IntArray:
    """Return the number of cells that resolves a phase which advances so far along the wall."""
    cells = np.maximum(np.asarray(phase) / _MAX_CELL_PHASE, LEAST_CELLS)
    return _CELL_MULTIPLE * np.ceil(cells / _CELL_MULTIPLE).astype(int)
