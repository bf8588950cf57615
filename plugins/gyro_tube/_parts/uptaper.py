"""The uptaper, from the cavity's output cone to the launcher or to the collector. Units are SI.

A slope feeds the neighbouring radial mode, and what it feeds at different places cancels if the
slope changes slowly against the beat of the two modes. So the wall is laid out along the beat's
phase: it takes over the cone's slope, and eases it to zero by half a cosine. Any further widening
has a slope that goes as sin².
"""

import math

import attrs
import numpy as np

from gyro_tube._parts.cavity import OUTPUT_ANGLE, Cavity, beat_length
from gyro_tube._specs import comment, point_rows, rounded, solve_stages
from gyro_tube._wish import CONDUCTIVITY, Wish

# Half a cosine feeds nothing over 1.5 beats, and sin² nothing over 2. Strong coupling needs more.
_BEATS = (1.5, 2, 2.5, 3, 4, 6, 9)
_CONES_PER_BEAT = 6
_GOOD_PURITY_FOR_LAUNCHER, _GOOD_PURITY = 0.998, 0.98


@attrs.frozen(kw_only=True)
class Uptaper:
    """`points` are (z, r) from the cavity's end."""

    points: tuple[tuple[float, float], ...]
    beats: float

    @classmethod
    def shaped(cls, wish: Wish, cavity: Cavity, least_radius: float, beats: float) -> "Uptaper":
        mode, k, start = cavity.mode, wish.wavenumber, cavity.output_radius

        def length_of_beats(radius: np.ndarray) -> np.ndarray:
            return beats * beat_length(mode, k, radius)

        u = np.linspace(0, 1, round(_CONES_PER_BEAT * beats) + 1)
        easing = math.tan(OUTPUT_ANGLE) * float(length_of_beats(np.array(start))) / start / 2
        widening = max(math.log(least_radius / start) - easing, 0)
        radii = start * np.exp(
            easing * (u + np.sin(math.pi * u) / math.pi)
            + widening * (u - np.sin(2 * math.pi * u) / (2 * math.pi))
        )
        z = np.cumsum([0, *length_of_beats(np.sqrt(radii[1:] * radii[:-1])) * u[1]])
        points = tuple((rounded(x, 4), rounded(r, 6)) for x, r in zip(z, radii, strict=True))
        return cls(points=points, beats=beats)

    @classmethod
    def shortest(cls, wish: Wish, cavity: Cavity, least_radius: float) -> "Uptaper":
        """Return the shortest taper that keeps the cold cavity's wave pure, or else the purest."""
        good = _GOOD_PURITY_FOR_LAUNCHER if wish.has_launcher(cavity.mode) else _GOOD_PURITY
        purities = {}
        for beats in _BEATS:
            taper = cls.shaped(wish, cavity, least_radius, beats)
            stages = solve_stages(
                cavity.stage("multi-mode"),
                taper.stage(after="cavity"),
                parameters=f"parameters:\n{cavity.parameter()}",
            )
            purities[taper] = stages["uptaper"]["mode_purity"]
            if purities[taper] >= good:
                break
        return max(purities, key=purities.__getitem__)

    @property
    def length(self) -> float:
        return self.points[-1][0]

    @property
    def output_radius(self) -> float:
        return self.points[-1][1]

    def stage(self, after: str = "beam") -> str:
        why = comment(
            f"The wall takes over the cavity's slope, and levels off over {self.beats:g} beats of "
            "the working mode with its nearest radial neighbour, so that what it converts cancels."
        )
        return f"""\
{why}
  uptaper:
    geometry:
      type: wall-profile
      conductivity: {CONDUCTIVITY}
      points:
        - [0 mm, "${{{after}.metrics.output_radius}}"]
{point_rows(self.points[1:], indent=8, digits=6)}
    modes: ${{{after}.output}}
    solver: {{type: solymar}}"""
