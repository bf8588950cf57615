"""The gradients of a trial's outputs, by one-sided finite differences in the unit cube.

See docs/theory/optimizers.md.
"""

from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, BoolArray
from gyro_optimizers._trials import Search, Trial, UnitCube

# Chosen so that the product of two gradients cannot overflow.
_MAX_GRADIENT = 1e100


class Linearisation(NamedTuple):
    """A trial, and the gradients of its outputs as (outputs, variables)."""

    trial: Trial
    gradients: Array

    def at(self, point: Array) -> Array:
        """Return the outputs that the tangent planes predict at `point`."""
        return self.trial.outputs + self.gradients @ (point - self.trial.point)


def linearise(
    cube: UnitCube, free: BoolArray, points: Array, difference_step: float
) -> Search[list[Linearisation]]:
    """Return a linearisation at each point, or none at all if one of them is not finite.

    Each `free` variable moves forward by `difference_step`, or by its lattice step if that is
    larger. It moves backward where forward would leave the cube or go over a cliff.
    """
    points = cube.snap(points)
    origins = points[:, None]
    forward = np.diag(np.maximum(cube.lattice_step, difference_step))[free]
    moves = np.where(origins + forward > 1 + 1e-12, -forward, forward)
    point_count, free_count, _ = moves.shape
    evaluated = yield np.concatenate([points, *(origins + moves)])
    trials, probes = evaluated[:point_count], evaluated[point_count:]
    outputs = np.array([trial.outputs for trial in trials])[:, None]
    if not np.isfinite(outputs).all():
        return []
    over_cliff = [
        probe.is_over_cliff_from(trials[row // free_count]) for row, probe in enumerate(probes)
    ]
    if any(over_cliff):
        moves[np.reshape(over_cliff, (point_count, free_count))] *= -1
        probes = yield np.concatenate(origins + moves)
    probe_outputs = np.array([probe.outputs for probe in probes])
    differences = probe_outputs.reshape(point_count, free_count, -1) - outputs
    if not np.abs(differences).max() < _MAX_GRADIENT * difference_step:  # NaN fails this too
        return []
    signed_steps = moves.sum(axis=2, keepdims=True)
    gradients = np.zeros((point_count, outputs.shape[2], cube.dimension))
    gradients[:, :, free] = (differences / signed_steps).transpose(0, 2, 1)  # Eq. (O13)
    return list(map(Linearisation, trials, gradients))
