"""A batch of window designs, as the arrays on which the physics works.

- `batch`: `DesignBatch`, built from a spec's parts and the values that a study varies.
"""

from gyro_window._designs.batch import DesignBatch, build_batch

__all__ = ["DesignBatch", "build_batch"]
