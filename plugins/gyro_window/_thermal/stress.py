"""The bending stress, in pascals, of a thin round plate under an even pressure.

The formulas are those of Kirchhoff's plate theory (docs/theory/window.md).
"""

import numpy as np

from gyro.numerics import Array
from gyro_window._designs import DesignBatch

# In a thicker plate, shear adds more than a few per cent to the stress.
MAX_THICKNESS_OVER_RADIUS = 0.4


def aspect_ratios(batch: DesignBatch) -> Array:
    """Return radius over thickness as (layers, rows); NaN for a layer that is no solid."""
    layers = batch.response.layers
    one_if_solid = np.array([[1.0 if disk.state == "solid" else np.nan] for disk in batch.disks])
    return one_if_solid * batch.values["radius"] / layers.thickness[list(layers.order), 0]


def bending_stress(batch: DesignBatch) -> Array:
    """Return each disk's peak stress if it alone carries the pressure, as (layers, rows).

    The peak is at the rim of a clamped disk, and at the centre of a simply supported one.
    """
    poisson_ratio = batch.values["poisson_ratio"][list(batch.response.layers.order)]
    factor = 3 / 4 if batch.mounting == "clamped" else 3 * (3 + poisson_ratio) / 8
    aspect_ratio = aspect_ratios(batch)
    return factor * batch.values["pressure"] * (aspect_ratio * aspect_ratio)  # Eq. (W28)
