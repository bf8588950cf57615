"""The cavity's wall: a cutoff cone, a straight midsection and an output cone. Units are SI."""

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array
from gyro_tube._specs import comment, degrees, mm, rounded, solve_stages
from gyro_tube._wish import CONDUCTIVITY, Wish
from gyro_waveguide import Mode

# Steep enough that the cone is short, since backward waves grow in a long one.
_INPUT_ANGLE = math.radians(4)
# The field falls by this many nepers along the input cone, so about 0.1 % leaks toward the gun.
_INPUT_DECAY = 3.2
# A shallow cone reflects and converts little. That keeps Q, and so the wall load, low.
OUTPUT_ANGLE = math.radians(1.5)
# At the cone's end the wave's axial wavenumber is this many times that in the midsection, π/L, so
# that it has left the cavity and is out of step with the electrons.
_END_WAVENUMBERS = 4
_MOST_ROUNDING = 0.45  # of the midsection's length
_TUNING_STEPS = 2  # the frequency goes very nearly as 1/radius


def beat_length(mode: Mode, wavenumber: float, radius: ArrayLike) -> Array:
    """Return the length in which a mode slips by a whole turn against its radial neighbour."""
    neighbour = Mode("TE", mode.m, mode.n - 1 if mode.n > 1 else 2)
    own, other = (
        np.sqrt(wavenumber**2 - (each.root / np.asarray(radius)) ** 2 + 0j)
        for each in (mode, neighbour)
    )
    return 2 * math.pi / abs(own - other)


@attrs.frozen(kw_only=True)
class Cavity:
    """A cavity for `mode`, whose midsection has this `radius` and `length`."""

    mode: Mode
    radius: float
    length: float

    @classmethod
    def tuned(cls, wish: Wish, mode: Mode, length: float) -> "Cavity":
        """Return the cavity of this length that resonates at the wished frequency."""
        cavity = cls(mode=mode, radius=mode.root / wish.wavenumber, length=rounded(length, 3))
        for _ in range(_TUNING_STEPS):
            cold = solve_stages(cavity.stage(), parameters=f"parameters:\n{cavity.parameter()}")
            radius = cavity.radius * cold["cavity"]["frequency"] / wish.frequency
            cavity = attrs.evolve(cavity, radius=rounded(radius, 6))
        return cavity

    @property
    def input_length(self) -> float:
        """The decay along a cone that starts at cutoff is (2/3) k √(2θ/a) z^1.5."""
        rate = 2 / 3 * self.mode.root / self.radius * math.sqrt(2 * _INPUT_ANGLE / self.radius)
        return rounded((_INPUT_DECAY / rate) ** (2 / 3), 3)

    @property
    def output_length(self) -> float:
        """Just above cutoff, the axial wavenumber is k √(2 Δa/a)."""
        axial_over_k = _END_WAVENUMBERS * math.pi * self.radius / (self.length * self.mode.root)
        rise = self.radius * axial_over_k**2 / 2
        return rounded(rise / OUTPUT_ANGLE, 3)

    @property
    def rounding(self) -> float:
        """A corner that is rounded over one beat feeds nothing into the neighbouring mode."""
        beat = float(beat_length(self.mode, self.mode.root / self.radius, self.radius))
        room = min(_MOST_ROUNDING * self.length, self.input_length, 1.5 * self.output_length)
        return rounded(min(beat, room), 3)

    @property
    def middle(self) -> float:
        return self.input_length + self.length / 2

    @property
    def end(self) -> float:
        return self.input_length + self.length + self.output_length

    @property
    def input_radius(self) -> float:
        return self.radius - self.input_length * math.tan(_INPUT_ANGLE)

    @property
    def output_radius(self) -> float:
        return self.radius + self.output_length * math.tan(OUTPUT_ANGLE)

    def parameter(self) -> str:
        lengths = ", ".join(map(mm, (self.input_length, self.length, self.output_length)))
        why = comment(
            "The midsection has the length of the best efficiency within the limit on wall load. "
            "The input cone is just long enough to cut the mode off, since backward waves would "
            "grow in a longer one. The corners are rounded so that they convert little. The "
            "conductivity is that of hot, machined copper."
        )
        return f"""\
  cavity_radius: {mm(self.radius, 6)}       # sets the frequency, so do not round it
{why}
  wall:
    type: tangent-wall-cavity
    radius: ${{parameters.cavity_radius}}
    lengths: [{lengths}]
    angles: [{degrees(_INPUT_ANGLE)}, 0 deg, {degrees(OUTPUT_ANGLE)}]
    rounding: [{mm(self.rounding)}, {mm(self.rounding)}]
    conductivity: {CONDUCTIVITY}"""

    def stage(self, coupling: str = "single-mode") -> str:
        return f"""\
  cavity:
    name: the resonance, without a beam
    geometry: ${{parameters.wall}}
    modes: {self.mode}
    solver: {{type: cold-cavity, coupling: {coupling}}}"""
