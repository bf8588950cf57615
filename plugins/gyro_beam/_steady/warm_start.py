"""What the designs before it teach the next one, in a sweep."""

import math
from collections.abc import Hashable

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._orbits import BeamPath
from gyro_beam._steady.iteration import Memory, State


def as_vector(state: State) -> ComplexArray:
    """Return a state in a form that can be extrapolated."""
    return np.append(state.shape, [state.k, math.log(state.amplitude), math.log(state.current)])


def as_state(vector: ComplexArray, like: State) -> State:
    return State(
        k=complex(vector[-3]),
        shape=vector[:-3].reshape(like.shape.shape),
        amplitude=math.exp(vector[-2].real),
        current=math.exp(vector[-1].real),
    )


@attrs.frozen(eq=False)
class Anchor:
    """A crossing that a whole search found, with no other anywhere near on the way to it.

    It holds for designs that lie within `reach` of its own.
    """

    state: State
    slope: float
    design: Array
    reach: float


@attrs.frozen(eq=False)
class WarmStart:
    """Results by name: of this `design`, a vector of its inputs, and of the two before it."""

    design: Array = attrs.Factory(lambda: np.zeros(1))
    anchors: dict[Hashable, Anchor] = attrs.Factory(dict)
    memories: dict[Hashable, Memory] = attrs.Factory(dict)
    results: dict[Hashable, ComplexArray] = attrs.Factory(dict)
    earlier: tuple["WarmStart", ...] = ()
    paths: dict[Hashable, BeamPath] = attrs.Factory(dict)  # of this design alone

    def for_next(self, design: Array) -> "WarmStart":
        earlier = (WarmStart(self.design, results=self.results), *self.earlier[:1])
        return WarmStart(design, dict(self.anchors), dict(self.memories), {}, earlier)

    def predict(self, name: Hashable) -> ComplexArray | None:
        """Extrapolate a result from the designs before, if the last of them had it."""
        if not self.earlier or name not in self.earlier[0].results:
            return None
        last, older = self.earlier[0], self.earlier[-1]
        stride = last.design - older.design
        if name not in older.results or not stride.any():
            return last.results[name]
        strides = (self.design - last.design) @ stride / (stride @ stride)
        return last.results[name] + np.clip(strides, -1, 2) * (
            last.results[name] - older.results[name]
        )
