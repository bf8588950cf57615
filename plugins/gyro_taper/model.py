"""What the two methods have in common: the question that they are asked, and their answer."""

import abc
import functools
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.coupled import Survey, count_propagating
from gyro_waveguide.modes import Family, Mode, bessel_roots

# A trace along z keeps at most this many planes, and this many bytes of matrices.
_MOST_STATIONS, _STATION_BYTES = 240, 6e7


@attrs.frozen(order=True)
class Order:
    """The modes that a round wall couples: one azimuthal index, and one family if that is 0."""

    m: int
    families: tuple[Family, ...]

    @classmethod
    def of(cls, mode: Mode) -> "Order":
        return cls(mode.m, ("TE", "TM") if mode.m else (mode.family,))

    def roots(self, count: int) -> Array:
        """Return the first Bessel roots of the family whose cutoffs are lower."""
        return bessel_roots(self.families[0], self.m, count)

    def propagating(self, ka: float) -> tuple[Mode, ...]:
        """Return the modes above cutoff where k × radius is `ka`, in order of cutoff."""
        count = sum(count_propagating(family, self.m, ka) for family in self.families)
        return self.lowest(count)

    def lowest(self, size: int) -> tuple[Mode, ...]:
        """Return the first modes in order of cutoff."""
        return _interlaced(self, size)


@functools.lru_cache(maxsize=1024)
def _interlaced(order: Order, size: int) -> tuple[Mode, ...]:
    # The zeros of J'm and Jm alternate.
    kinds = len(order.families)
    return tuple(Mode(order.families[i % kinds], order.m, i // kinds + 1) for i in range(size))


@attrs.frozen(eq=False)
class Waves:
    """The propagating waves that leave, and the power left in each layer of the windows.

    Each array has a column for each incident wave, or is a vector if there is one such wave.
    """

    reflected: ComplexArray
    transmitted: ComplexArray
    absorbed: Array


@attrs.frozen(eq=False)
class Station:
    """The propagating waves at one plane, in order of cutoff."""

    z: float
    radius: float
    forward: ComplexArray
    backward: ComplexArray


class Model(abc.ABC):
    """One order on one route, discretised at a level of detail for wavenumbers up to `k`.

    Building one is cheap, so that `cost` can be asked before any work is done. Level 0 is the
    coarsest, and an answer is trusted from `first_level` on. One answer may spend `budget`
    CPU seconds, as `cost` counts them.
    """

    name: ClassVar[str]
    first_level: ClassVar[int]
    last_level: ClassVar[int]
    budget: ClassVar[float]

    def __init__(self, survey: Survey, order: Order, k: float, level: int) -> None:
        self.survey, self.order, self.k, self.level = survey, order, k, level

    @property
    @abc.abstractmethod
    def cost(self) -> float:
        """An estimate of the CPU seconds of one frequency; infinite if the model is too large."""

    @abc.abstractmethod
    def respond(self, k: float, incident: ComplexArray) -> Waves:
        """Return the answer to columns of amplitudes of the modes that propagate at the input."""

    @abc.abstractmethod
    def trace(self, k: float, incident: ComplexArray) -> list[Station]:
        """Return the waves along the route for one vector of incident amplitudes."""

    @classmethod
    def weights(cls, survey: Survey, level: int) -> Sequence[float]:
        """Return the weights of the last levels' answers that best estimate the limit."""
        return (1.0,)

    @classmethod
    def caveats(cls, survey: Survey, wall_loss: float, tolerance: float) -> Sequence[str]:
        """Return warnings of errors that the change between levels does not show."""
        return ()

    def count(self, k: float, radius: float) -> int:
        """Return how many modes propagate at a radius."""
        return len(self.order.propagating(k * radius))

    def station_spacing(self, size: int) -> float:
        """Return a spacing along z at which matrices of this size can be kept."""
        stations = min(_MOST_STATIONS, max(_STATION_BYTES / (48 * size**2), 2))
        route = self.survey.route
        return (route[-1].end - route[0].start) / stations or 1.0


def absorbed_in_layers(absorption: ComplexArray, first: ComplexArray, second: ComplexArray) -> Any:
    """Return (layers, columns) of power, from the waves that enter a two-port by its two faces."""
    entering = np.stack([first, second], axis=1)
    return np.einsum("mic,lmij,mjc->lc", entering.conj(), absorption, entering).real
