"""The helical launcher and its mirrors. `launcher-synthesis` shapes them. Units are SI."""

import attrs

from gyro_tube._specs import comment, mm, rounded, solve
from gyro_tube._wish import CONDUCTIVITY, Wish
from gyro_waveguide import Mode

# Over the cavity's radius. The rays then run at 69° to the axis: the cut is short, and yet the
# wave is far enough from cutoff for the launcher's model.
_LEAST_WIDENING = 1.07
# k times the radius exceeds the Bessel zero by at least this: twice as much as that of the next
# mode in m does, which the dimples feed.
_ABOVE_ROOT = 2.4
_SLOPE = 0.002  # a slight flare, against oscillation in the launcher
# The synthesis puts three cut lengths of dimpled wall before the cut.
_CUT_LENGTHS_TO_TIP = 4
# The beam leaves the cut about as wide as the guide, so the mirrors need hardly change its size.
_WAIST_OVER_RADIUS = 0.95
# An opening of this many waists clips under 10⁻⁴ of a Gaussian beam.
_WINDOW_OVER_WAIST = 2.2
_RELIEF_WAVELENGTHS = 1 / 16  # deeper dimples gain little, and heat the wall
_CURVATURE_OVER_RADIUS = 4


def launcher_widening(mode: Mode) -> float:
    """Return the launcher's radius over the cavity's."""
    return max(_LEAST_WIDENING, 1 + _ABOVE_ROOT / mode.root)


@attrs.frozen(kw_only=True)
class Launcher:
    """`length` reaches to the cut's tip, and `mirror_box_length` to the window's far edge.

    `wall` is the synthesis's key of that name.
    """

    radius: float
    waist: float
    max_relief: float
    wall: str = "free"
    length: float = 0.0
    mirror_box_length: float = 0.0

    @classmethod
    def laid_out(cls, wish: Wish, mode: Mode, radius: float) -> "Launcher":
        launcher = cls(
            radius=radius,
            waist=rounded(_WAIST_OVER_RADIUS * radius, 2),
            max_relief=rounded(_RELIEF_WAVELENGTHS * wish.wavelength, 2),
        )
        rays = solve(f"""\
geometry:
  type: helical-launcher
  radius: {mm(radius, 6)}
  cut: {{start: 0 mm}}
  window: {{radius: {mm(launcher.window_radius)}, waist: {mm(launcher.waist)}}}
modes: {mode}
solver: {{type: ray-optics, frequency: {wish.frequency} Hz}}""").metrics
        cut_start = (_CUT_LENGTHS_TO_TIP - 1) * rays["cut_length"]
        return attrs.evolve(
            launcher,
            length=cut_start + rays["cut_length"],
            mirror_box_length=cut_start + rays["window_center"][2] + launcher.window_radius,
        )

    @property
    def window_radius(self) -> float:
        return rounded(_WINDOW_OVER_WAIST * self.waist, 3)

    def stage(self) -> str:
        why = comment(
            "Dimples bunch the wave into a beam, which leaves by a helical cut, and three mirrors "
            "take it sideways to the window. Each run shapes the wall and the mirrors anew, and "
            "exports them. To judge that hardware off tune, run the exported launcher.yaml."
        )
        wall = "" if self.wall == "free" else f"\n      wall: {self.wall}"
        return f"""\
{why}
  launcher:
    geometry:
      type: helical-launcher
      radius: ${{uptaper.metrics.output_radius}}
      slope: {_SLOPE}                   # a slight flare, against oscillation in the launcher
      conductivity: {CONDUCTIVITY}
      window: {{radius: {mm(self.window_radius)}, waist: {mm(self.waist)}}}
    modes: ${{uptaper.output}}
    solver:
      type: launcher-synthesis{wall}
      max_relief: {mm(self.max_relief)}
      curvature_limit: {mm(_CURVATURE_OVER_RADIUS * self.radius, 2)}"""
