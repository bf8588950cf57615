"""The solver `adiabatic-gun`: a first design of a gun, from the adiabatic formulas."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

import attrs
import numpy as np

import gyro
from gyro.figures import Figure
from gyro.units import SHARE
from gyro_gun._electrodes import MagnetronInjectionGun
from gyro_gun._gun import (
    SHARED_METRICS,
    GunSolver,
    adiabatic_beam,
    formula_warnings,
    magnet_figure,
)


@attrs.frozen(kw_only=True)
class AdiabaticGun(GunSolver):
    """A first design of a magnetron injection gun, from formulas for one electron.

    The gap is taken as coaxial, the beam's charge in it is left out, and p⊥²/B is kept from the
    emitter on. Check the design with `gun-trajectories`, which takes the same keys.
    """

    type_name: ClassVar[str] = "adiabatic-gun"
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        **SHARED_METRICS,
        "gap_factor": gyro.Metric("", "The gap over the Larmor radius at the cathode."),
        "langmuir_ratio": gyro.Metric(SHARE, "The current over the gap's space-charge limit."),
    }

    def solve(self, geometry: MagnetronInjectionGun, modes: None) -> gyro.Solution:
        emission = self.emission(geometry)
        middle, edges = adiabatic_beam(emission)
        metrics = middle.metrics() | {
            "velocity_spread": self.emitter_spread,
            "beam_thickness": float(np.ptp(edges.radii)),
            "cathode_electric_field": emission.electric_field,
            "gap_factor": geometry.gap / emission.larmor_radius,
            "langmuir_ratio": emission.langmuir_ratio,
        }
        return self.solution(geometry, metrics, formula_warnings(emission, middle, edges))

    def figures(
        self, geometry: MagnetronInjectionGun, modes: None, solution: gyro.Solution
    ) -> Iterable[Figure]:
        return [magnet_figure(self.emission(geometry), orbits=[])]


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [AdiabaticGun]
