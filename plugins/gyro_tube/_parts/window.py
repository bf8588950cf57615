"""The window: one edge-cooled disk, a whole number of half wavelengths thick. Units are SI."""

import math

import attrs

from gyro_tube._parts.launcher import Launcher
from gyro_tube._specs import comment, mm, solve
from gyro_tube._wish import MAX_WINDOW_RISE, LimitError, Wish
from gyro_waveguide import Mode

MAX_STRESS = 100e6  # Pa: half or less of what these materials break at
# Each with its permittivity, the cheapest first.
_MATERIALS = {"sapphire": 9.392, "beo": 6.7, "cvd-diamond": 5.686}
_LARGEST_DIAMOND = 0.075  # m, in radius; wider disks are not grown
_PRESSURE = 2e5  # Pa: the atmosphere, and as much again for a bake-out or a pressurised line
# The peak stress in a simply supported disk is at most this times pressure × (radius/thickness)².
_STRESS_FACTOR = 1.25
# The tube gives somewhat more than is wished, and its wave is not quite pure.
_HEAT_RESERVE = 0.75


@attrs.frozen(kw_only=True)
class Window:
    material: str
    radius: float
    thickness: float
    half_waves: int

    @classmethod
    def cheapest(cls, wish: Wish, mode: Mode, radius: float, launcher: Launcher | None) -> "Window":
        """Return the thinnest disk that bears the pressure, in a material that stays cool.

        It stands in the launcher's beam, or else in the guide of this radius.
        """
        wave, cutoff = str(mode), mode.root / radius
        if launcher:
            wave, cutoff = f"{{type: gaussian-beam, waist: {mm(launcher.waist)}}}", 0.0
            radius = launcher.window_radius
        least_thickness = radius * math.sqrt(_STRESS_FACTOR * _PRESSURE / MAX_STRESS)
        for material, permittivity in _MATERIALS.items():
            half_wave = math.pi / math.sqrt(permittivity * wish.wavenumber**2 - cutoff**2)
            count = math.ceil(least_thickness / half_wave)
            window = cls(
                material=material, radius=radius, thickness=count * half_wave, half_waves=count
            )
            stated = f", frequency: {wish.frequency} Hz, power: {wish.power} W"
            trial = solve(f"stages:\n{window._stage(wave, stated)}").stages["window"]
            if trial.metrics["temperature_rise"][0] <= _HEAT_RESERVE * MAX_WINDOW_RISE:
                return window
        if radius > _LARGEST_DIAMOND:
            raise LimitError(
                f"the window must be of diamond, and its radius of {mm(radius)} is over the limit "
                f"of {mm(_LARGEST_DIAMOND)}"
            )
        return window

    def _stage(self, wave: str, further_keys: str = "") -> str:
        material = f"material: {self.material}, permittivity: {_MATERIALS[self.material]}"
        pressure = f"{_PRESSURE / 1e5:g} bar"
        return f"""\
  window:
    geometry:
      type: dielectric-stack
      radius: {mm(self.radius, 6)}
      layers:
        - {{thickness: {mm(self.thickness)}, {material}}}
    modes: {wave}
    solver: {{type: transfer-matrix, cooling: edge, pressure: {pressure}{further_keys}}}"""

    def stage(self, after: str) -> str:
        why = comment(
            "A disk reflects nothing if it is a whole number of half wavelengths thick, and "
            f"{self.half_waves} is the least that bears the pressure. Of {', '.join(_MATERIALS)}, "
            "this is the first that stays cool. Put in your supplier's permittivity and "
            "loss_tangent."
        )
        return f"{why}\n{self._stage(f'${{{after}.output}}')}"
