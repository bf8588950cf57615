"""The sample of electrons that stands for the beam: its velocity classes, each at many phases.

Momenta are in units of m_e c. The symbols are those of docs/theory/beam.md.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray, IntArray
from gyro_beam._orbits.orbit_kernel import (
    BLOCK_SIZE,
    GAMMA,
    LEAST_PZ,
    PZ,
    ROWS,
    W_IMAG,
    W_REAL,
    WEIGHT,
)
from gyro_electrons import VelocityClasses

# The least pz, as a share of the whole momentum. An electron that falls to it is being reflected,
# and leaves the interaction. Empirical.
_PZ_FLOOR_SHARE = 0.04
_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2


@attrs.frozen(kw_only=True, eq=False)
class Electrons:
    """The electrons at one z, packed in the blocks that `orbit_kernel` advances.

    The last block is padded with electrons of weight 0, which the properties include.
    """

    blocks: Array
    harmonic: int
    pz_floor: float

    @classmethod
    def entering(
        cls, classes: VelocityClasses, phases: int | IntArray, harmonic: int
    ) -> "Electrons":
        """Return the unbunched beam at the input, evenly spaced in θ within each velocity class.

        `phases` is the number of electrons in a class: one number for all, or one for each.
        """
        per_class = np.broadcast_to(phases, classes.weights.shape)
        class_of = np.repeat(np.arange(per_class.size), per_class)
        count = class_of.size
        index_in_class = np.arange(count) - (np.cumsum(per_class) - per_class)[class_of]
        # Each class is offset in phase, so that the errors of their sums over phase cancel.
        offset = _GOLDEN_SECTION * class_of % 1
        theta_over_s = 2 * np.pi * (index_in_class + offset) / (per_class[class_of] * harmonic)

        rows = np.zeros((ROWS, math.ceil(count / BLOCK_SIZE) * BLOCK_SIZE))
        # Eq. (B1)
        rows[W_REAL, :count] = classes.transverse[class_of] * np.cos(theta_over_s)
        rows[W_IMAG, :count] = classes.transverse[class_of] * np.sin(theta_over_s)
        rows[[PZ, LEAST_PZ], :count] = classes.axial[class_of]
        rows[GAMMA] = classes.gamma
        rows[:, count:] = rows[:, :1]  # the padding copies the first electron, and gets no weight
        rows[WEIGHT, :count] = (classes.weights / per_class)[class_of]
        blocks = rows.reshape(ROWS, -1, BLOCK_SIZE).swapaxes(0, 1).reshape(-1, ROWS * BLOCK_SIZE)
        pz_floor = _PZ_FLOOR_SHARE * math.sqrt(classes.gamma**2 - 1)
        return cls(blocks=np.ascontiguousarray(blocks), harmonic=harmonic, pz_floor=pz_floor)

    @classmethod
    def joined(cls, samples: Sequence["Electrons"], shares: Array) -> "Electrons":
        """Return equal samples as one, in which each carries its share of the current."""
        blocks = np.array([sample.blocks for sample in samples])
        blocks[..., WEIGHT * BLOCK_SIZE : (WEIGHT + 1) * BLOCK_SIZE] *= shares[:, None, None]
        return attrs.evolve(samples[0], blocks=np.concatenate(blocks))

    def _row(self, row: int) -> Array:
        return self.blocks[:, row * BLOCK_SIZE : (row + 1) * BLOCK_SIZE].ravel()

    @property
    def weights(self) -> Array:
        """Each electron's share of the beam current."""
        return self._row(WEIGHT)

    @property
    def gamma(self) -> Array:
        """The Lorentz factor γ."""
        return self._row(GAMMA)

    @property
    def axial(self) -> Array:
        """The axial momentum pz."""
        return self._row(PZ)

    @property
    def transverse(self) -> ComplexArray:
        """The complex transverse momentum w = p⊥ exp(jθ/s)."""
        return self._row(W_REAL) + 1j * self._row(W_IMAG)

    @property
    def reflected_share(self) -> float:
        """The share of the current whose axial motion has all but stopped somewhere on the way."""
        return float(self.weights[self._row(LEAST_PZ) < 2 * self.pz_floor].sum())
