"""Error control for a Gaussian beam: how many plane waves its spectrum needs.

The quadrature is refined until two successive levels agree on the reflected and transmitted shares,
at the centre and at both edges of the band (docs/theory/window.md). Each row of a batch stops at
its own level, which `gyro.numerics.converge`, with its single error, could not do.
"""

from collections.abc import Iterator

import numpy as np

from gyro.numerics import Array, IntArray
from gyro_window._designs import DesignBatch
from gyro_window._rf import (
    FIRST_LEGENDRE_LEVEL,
    ONE_ROW,
    QUADRATURE_NODES,
    BeamSpectrum,
    select_rows,
)

# Two levels must agree on each share of the incident power to within this.
_TOLERANCE = 1e-9
# With a waist of more wavelengths than this, every node of the Laguerre rules is within 22° of the
# axis. A narrower beam starts at the Legendre rules.
_MIN_LAGUERRE_WAIST = 2.5


def group_by_quadrature(
    batch: DesignBatch, rows: IntArray
) -> Iterator[tuple[DesignBatch, IntArray, Array]]:
    """Yield the batch at each level, the rows that stop there, and their error estimates.

    Rows that never converge stop at the last level. Guide modes need no quadrature, so they make
    one group with no error.
    """
    beam = batch.response.excitation
    if not isinstance(beam, BeamSpectrum):
        yield batch, rows, np.zeros(len(rows))
        return
    low, high = batch.band_edges(rows)
    waists = BeamSpectrum(select_rows(beam.waist, rows), beam.distance).waist_in_wavelengths(low)
    suits_laguerre = waists > _MIN_LAGUERRE_WAIST
    frequencies = (low, (low + high) / 2, high) if "bandwidth" in batch.values else (low,)
    previous_shares = np.full((2 * len(frequencies), len(rows)), np.inf)
    pending = np.ones(len(rows), bool)
    for level in range(len(QUADRATURE_NODES)):
        active = np.flatnonzero(pending & (suits_laguerre | (level >= FIRST_LEGENDRE_LEVEL)))
        if not active.size:
            continue
        at_level, shares = batch.with_quadrature(level), []
        for frequency in frequencies:
            found = at_level.response.power_shares(rows[active], frequency[active])
            reflected, _, transmitted = found
            shares += [reflected, transmitted]
        error = np.abs(np.array(shares) - previous_shares[:, active]).max(axis=0)
        previous_shares[:, active] = shares
        done = (error <= _TOLERANCE) | (level == len(QUADRATURE_NODES) - 1)
        pending[active[done]] = False
        if done.any():
            yield at_level, rows[active[done]], error[done]


def with_converged_quadrature(design: DesignBatch) -> DesignBatch:
    """Return a batch of one row at the level of quadrature that gave its metrics."""
    at_level, _, _ = next(group_by_quadrature(design, ONE_ROW))
    return at_level


def with_wide_band_quadrature(batch: DesignBatch) -> DesignBatch:
    """Return the batch with a quadrature that holds at any frequency.

    Far below the band, the nodes of a Laguerre rule would pass grazing incidence.
    """
    beam = batch.response.excitation
    if isinstance(beam, BeamSpectrum) and beam.level < FIRST_LEGENDRE_LEVEL:
        return batch.with_quadrature(FIRST_LEGENDRE_LEVEL)
    return batch
