"""The method of `solymar`: the telegraphist equations, integrated by the shared Magnus sweep."""

import functools
from typing import ClassVar

from gyro.numerics import ComplexArray
from gyro_taper._methods.discretisation import Discretisation, WavesAlong
from gyro_waveguide.coupled import MagnusScattering, ScatteredWaves


class CoupledModes(Discretisation):
    """Coupled modes that follow the wall. They converge fast enough to need no extrapolation."""

    name: ClassVar[str] = "solymar"
    first_level: ClassVar[int] = 1
    last_level: ClassVar[int] = 9
    budget: ClassVar[float] = 30.0

    @functools.cached_property
    def _sweep(self) -> MagnusScattering:
        return MagnusScattering(self.samples, self.order, self.level)

    @property
    def cost(self) -> float:
        return self._sweep.cost

    def scatter(self, k: float, incident: ComplexArray) -> ScatteredWaves:
        return self._sweep.scatter(k, incident)

    def waves_along(self, k: float, incident: ComplexArray) -> WavesAlong:
        return self._sweep.waves_along(k, incident, self.plane_spacing(self._sweep.mode_count))
