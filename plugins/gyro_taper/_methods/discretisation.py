"""The interface of a field method, through which one error control serves both methods."""

import abc
from collections.abc import Sequence
from typing import ClassVar, TypeAlias

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.coupled import AzimuthalOrder, ChainSamples, ScatteredWaves

# z, the radius there, and the forward and the backward waves as (z, modes). The modes are in
# order of cutoff, and a wave is 0 where its mode is cut off.
WavesAlong: TypeAlias = tuple[Array, Array, ComplexArray, ComplexArray]

# The waves along z are found at no more planes than this, and with this many bytes of matrices.
_MAX_PLANES, _MAX_BYTES = 240, 6e7


class Discretisation(abc.ABC):
    """One azimuthal order in a sampled chain, discretised by one method at a refinement level.

    Building one is cheap, so that `cost` can be asked before any work is done. Level 0 is the
    coarsest, and the error estimate is trusted from `first_level` on. One level may spend `budget`
    CPU seconds, as `cost` counts them. Wavenumbers are in rad/m, and |amplitude|² is a power.
    """

    name: ClassVar[str]
    first_level: ClassVar[int]
    last_level: ClassVar[int]
    budget: ClassVar[float]

    def __init__(self, samples: ChainSamples, order: AzimuthalOrder, level: int) -> None:
        self.samples, self.order, self.level = samples, order, level

    @property
    @abc.abstractmethod
    def cost(self) -> float:
        """An estimate of the CPU seconds of one frequency; infinite if it needs too many modes."""

    @abc.abstractmethod
    def scatter(self, k: float, incident: ComplexArray) -> ScatteredWaves:
        """Return the waves that leave, for columns of incident amplitudes in order of cutoff."""

    @abc.abstractmethod
    def waves_along(self, k: float, incident: ComplexArray) -> WavesAlong:
        """Return the waves along the chain, for one vector of incident amplitudes."""

    @classmethod
    def extrapolation_weights(cls, samples: ChainSamples, level: int) -> Sequence[float]:
        """Return the weights of the answers of the last levels that best estimate their limit."""
        return (1.0,)

    @classmethod
    def warnings(cls, samples: ChainSamples, wall_loss: float, tolerance: float) -> Sequence[str]:
        """Return warnings of errors that the change between levels does not show."""
        return ()

    def propagating_count(self, k: float, radius: float) -> int:
        """Return how many modes propagate at a radius."""
        return len(self.order.propagating(k * radius))

    def plane_spacing(self, mode_count: int) -> float:
        """Return a spacing along z at which three complex matrices of this size can be stored."""
        planes = min(_MAX_PLANES, max(_MAX_BYTES / (3 * 16 * mode_count**2), 2))
        chain = self.samples.chain
        return (chain[-1].end - chain[0].start) / planes or 1.0
