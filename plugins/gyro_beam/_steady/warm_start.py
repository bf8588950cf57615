"""The warm start: what one point of a sweep keeps of the points before it, to save iterations.

This module stores and extrapolates. `continuation` decides when a warm start is safe. See
docs/theory/beam.md.
"""

import math
from collections.abc import Hashable

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_beam._field import FieldState, IterationHistory
from gyro_beam._orbits import BeamPath, ThickBeamPath
from gyro_beam._tube import BeamSolver
from gyro_waveguide import Wall

_FIELD_SAMPLES = 5  # points along the wall at which designs' magnetic fields are compared
# The extrapolation goes at most one of the sweep's steps back, and two ahead. Empirical.
_EXTRAPOLATION_RANGE = (-1, 2)


def design_vector(inputs: BeamSolver, wall: Wall) -> Array:
    """Return the inputs that a sweep over one wall may vary, without units, the current first."""
    beam = inputs.beam
    z = np.linspace(wall.sections[0].start, wall.sections[-1].end, _FIELD_SAMPLES)
    magnitudes = [beam.current, beam.voltage, beam.pitch_factor, *inputs.magnet.field(z)]
    sizes = [beam.radius / wall.input_radius, beam.thickness / wall.input_radius]
    return np.append(np.log(magnitudes), [*sizes, beam.velocity_spread])


def as_vector(state: FieldState) -> ComplexArray:
    """Return a state as one vector, which can be subtracted and extrapolated."""
    return np.append(state.profile, [state.k, math.log(state.amplitude), math.log(state.current)])


def as_state(vector: ComplexArray, like: FieldState) -> FieldState:
    """Undo `as_vector`, for a state on the same grid as `like`."""
    profile, (k, log_amplitude, log_current) = np.split(vector, [like.profile.size])
    return FieldState(
        k=complex(k),
        profile=profile.reshape(like.profile.shape),
        amplitude=math.exp(log_amplitude.real),
        current=math.exp(log_current.real),
    )


@attrs.frozen(eq=False)
class ReferenceZero:
    """A zero of the growth rate that a full search found, with no other near its path.

    Later points may skip the search while they stay close to it. `slope` is that of its
    `GrowthZero`, and `design` the `design_vector` for which it was found.
    """

    state: FieldState
    slope: float
    design: Array
    max_design_change: float

    def applies_to(self, design: Array) -> bool:
        """Return whether a design is close enough, in all its inputs but the current."""
        _current, *others = np.abs(design - self.design)
        return bool(max(others) <= self.max_design_change)


@attrs.frozen(eq=False)
class WarmStart:
    """What one design inherits from those before it in a sweep, and leaves to the next.

    The dictionaries are filled during the solve. Their keys name a step of it, such as an
    `Interaction.key`, and are the same from one design to the next.
    """

    design: Array = attrs.Factory(lambda: np.zeros(1))  # its `design_vector`
    references: dict[Hashable, ReferenceZero] = attrs.Factory(dict)
    histories: dict[Hashable, IterationHistory] = attrs.Factory(dict)
    # This design's states, or differences of states, in the form of `as_vector`.
    results: dict[Hashable, ComplexArray] = attrs.Factory(dict)
    earlier: tuple["WarmStart", ...] = ()  # the two designs before, the latest first
    # A cache for this design alone.
    beam_paths: dict[Hashable, BeamPath | ThickBeamPath] = attrs.Factory(dict)

    def for_next(self, design: Array) -> "WarmStart":
        """Return the warm start of the sweep's next design."""
        return WarmStart(
            design,
            references=dict(self.references),
            histories=dict(self.histories),
            earlier=(WarmStart(self.design, results=self.results), *self.earlier[:1]),
        )

    def extrapolate(self, key: Hashable) -> ComplexArray | None:
        """Predict a result by Eq. (B30), or return None if the previous design did not have it."""
        if not self.earlier or key not in self.earlier[0].results:
            return None
        previous, older = self.earlier[0], self.earlier[-1]
        sweep_step = previous.design - older.design
        if key not in older.results or not sweep_step.any():
            return previous.results[key]
        steps_ahead = (self.design - previous.design) @ sweep_step / (sweep_step @ sweep_step)
        change_per_step = previous.results[key] - older.results[key]
        return previous.results[key] + np.clip(steps_ahead, *_EXTRAPOLATION_RANGE) * change_per_step
