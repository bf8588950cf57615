"""The solver `gun-trajectories`: a gun's orbits, with the beam's charge and its own field."""

import math
from collections.abc import Iterable, Mapping
from typing import ClassVar

import attrs

import gyro
from gyro.figures import Figure
from gyro.kinds import Number
from gyro.numerics import converge
from gyro.units import SHARE
from gyro_gun._electrodes import MagnetronInjectionGun
from gyro_gun._gun import (
    SHARED_METRICS,
    GunSolver,
    Trajectories,
    refinements,
    trajectory_figures,
    trajectory_warnings,
)
from gyro_gun._orbits import MIRRORED, STRUCK


@attrs.frozen(kw_only=True)
class GunTrajectories(GunSolver):
    """The beam of a magnetron injection gun: its pitch factor, spread and radius at the cavity.

    Relativistic orbits are solved together with the beam's charge and its own magnetic field. All
    is steady and axisymmetric, and the emission is limited by temperature.
    """

    type_name: ClassVar[str] = "gun-trajectories"
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        **SHARED_METRICS,
        "peak_cathode_field": gyro.Metric("V/m", "The highest electric field on the cathode."),
        "beam_current": gyro.Metric("A", "The current that reaches the cavity."),
        "mirrored": gyro.Metric(
            SHARE, "The share of the current that the rising field turns back."
        ),
        "intercepted": gyro.Metric(SHARE, "The share that lands on an electrode or on the tunnel."),
        "error_estimate": gyro.Metric(
            "",
            "The error of the pitch factor or of its rms spread, as a share of the pitch factor.",
        ),
    }

    tolerance: float = gyro.key(
        Number(at_least=1e-4, at_most=1),
        "The mesh, the rays and their steps are refined until `error_estimate` is within this.",
        default=0.01,
    )

    def cost(self, geometry: MagnetronInjectionGun, modes: None) -> float:
        return 1.0

    def solve(self, geometry: MagnetronInjectionGun, modes: None) -> gyro.Solution:
        levels = refinements(self.emission(geometry))
        result = converge(levels, Trajectories.error_from, self.tolerance)
        answer, beam = result.answer, result.answer.beam
        metrics = {
            **beam.metrics(),
            "cathode_electric_field": answer.emitter_field,
            "peak_cathode_field": float(answer.cathode_fields[1].max()),
            "beam_current": beam.current,
            "mirrored": beam.share(MIRRORED),
            "intercepted": beam.share(STRUCK),
            "error_estimate": result.error if math.isfinite(result.error) else None,
        }
        return self.solution(geometry, metrics, trajectory_warnings(result, self.tolerance), answer)

    def figures(
        self, geometry: MagnetronInjectionGun, modes: None, solution: gyro.Solution
    ) -> Iterable[Figure]:
        return trajectory_figures(solution.fields)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [GunTrajectories]
