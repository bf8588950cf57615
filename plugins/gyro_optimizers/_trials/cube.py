"""The search space: each variable is scaled so that its range runs from 0 to 1.

All points, moves and tolerances in this package are in these units. See docs/theory/optimizers.md.
"""

import numpy as np

from gyro.numerics import Array, BoolArray, IntArray


class UnitCube:
    """The unit cube, in which some variables may take only evenly spaced values.

    `levels` is each variable's number of values: 0 if it is `continuous`, more than 1 if it is
    `stepped`, and 1 if it is fixed. All but the fixed ones are `free`. `lattice_step` is the
    spacing of a stepped variable's values, and 0 for the other variables.
    """

    def __init__(self, levels: IntArray) -> None:
        self.levels = np.asarray(levels)
        self.dimension = len(self.levels)
        self.stepped: BoolArray = self.levels > 1
        self.continuous: BoolArray = self.levels == 0
        self.free: BoolArray = self.levels != 1
        self.all_continuous = bool(self.continuous.all())
        self._intervals = np.maximum(self.levels - 1, 1).astype(float)
        self.lattice_step: Array = np.where(self.stepped, 1 / self._intervals, 0.0)
        self._upper_bound = self.free.astype(float)  # a fixed variable stays at 0

    def snap(self, points: Array) -> Array:
        """Clip the points to the cube, and round stepped variables to their nearest values."""
        points = np.minimum(np.maximum(points, 0.0), self._upper_bound)
        if self.all_continuous:
            return points
        rounded = np.rint(points * self._intervals) / self._intervals  # Eq. (O2)
        return np.where(self.stepped, rounded, points)

    def snap_uniform(self, uniform: Array) -> Array:
        """Snap uniform samples so that all values of a stepped variable are equally likely.

        Rounding to the nearest would give the two end values half as many samples as the others.
        """
        binned = np.floor(uniform * self.levels) / self._intervals
        return self.snap(np.where(self.stepped, binned, uniform))


def distance(first: Array, second: Array) -> float:
    """Return the distance in the maximum norm: the largest difference in any one variable."""
    return float(np.abs(first - second).max())
