"""The `transfer-matrix` solver: its keys, its metrics, and the methods that the framework calls.

The work is done by `_evaluation.evaluate`. The equations are in docs/theory/window.md.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

import gyro
from gyro import Metric
from gyro.figures import Figure, Setting, Sketch
from gyro.kinds import Number, Quantity
from gyro.numerics import Array
from gyro.units import SHARE
from gyro_waveguide import CircularModes, FreeBeam
from gyro_waveguide.geometry import ModesBehindWindows, WindowConditions, window_key
from gyro_window._designs import DesignBatch, build_batch
from gyro_window._evaluation import (
    MAX_MODES,
    check_heat_and_stress_inputs,
    common_warnings,
    evaluate,
    row_errors,
    too_many_ripples,
    with_converged_quadrature,
)
from gyro_window._figures import s_matrix_file, solution_figures
from gyro_window._layers import Stack, stack_figures, stack_sketch
from gyro_window._rf import (
    ONE_ROW,
    PHASE_STEP,
    GuideModes,
    max_phase_change,
    transmitted_amplitudes,
)
from gyro_window._thermal import series_terms
from gyro_window.gaussian_beam import MAX_DISTANCE, GaussianBeam
from gyro_window.stack import DielectricStack

__all__ = ["TransferMatrix"]

_Incident = CircularModes | GaussianBeam | FreeBeam


@attrs.frozen(kw_only=True)
class TransferMatrix(gyro.Solver):
    """Reflection, loss, heat and stress of a window, for guide modes or a free beam.

    Flat layers do not couple modes, so the fields are exact. The reflected share R of a mixture
    is the sum over its modes, and VSWR = (1 + √R)/(1 − √R). The maxima over the band are
    searched for, not read from a fixed grid. Lists have one entry for each layer of the whole
    stack, from the input.
    """

    type_name: ClassVar[str] = "transfer-matrix"
    takes_geometry: ClassVar[type] = Stack
    gives_wave: ClassVar[bool] = True
    metrics: ClassVar[Mapping[str, Metric]] = {
        "vswr_center": Metric("", "VSWR at the centre frequency."),
        "vswr_max": Metric("", "Greatest VSWR in the band.", needs="bandwidth"),
        "vswr_slope": Metric("1/Hz", "Greatest |dVSWR/df| in the band.", needs="bandwidth"),
        "passband": Metric(
            "Hz",
            "Edges of the unbroken range round the centre with VSWR under passband_vswr.",
            shape="list",
            needs="passband_vswr",
        ),
        "reflected": Metric(SHARE, "Share of the power reflected, at the centre."),
        "transmitted": Metric(SHARE, "Share of the power transmitted, at the centre."),
        "absorbed": Metric(SHARE, "Share of the power lost in all the layers, at the centre."),
        "absorbed_power": Metric(
            "W", "Power lost in each layer, at the centre.", shape="list", needs="power"
        ),
        "temperature_rise": Metric(
            "K",
            "Steady rise of each solid layer's hottest point over the coolant.",
            shape="list",
            needs="cooling",
        ),
        "bending_stress": Metric(
            "Pa",
            "Peak stress in each solid layer, if it alone carries the pressure.",
            shape="list",
            needs="pressure",
        ),
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "vswr_center": "VSWR",
        "absorbed_power": "Absorbed power",
        "temperature_rise": "Temperature rise",
        "vswr_max": "Greatest VSWR in the band",
        "transmitted": "Transmitted",
        "bending_stress": "Bending stress",
    }

    frequency: float = gyro.key(Quantity("Hz", at_least=1, at_most=1e15), "Centre of the band.")
    bandwidth: float | None = gyro.key(
        Quantity("Hz", at_least=0), "Full width of the band.", default=None
    )
    power: float | None = gyro.key(
        Quantity("W", at_least=0, at_most=1e15),
        "Incident power. For the heat of a pulsed tube, give the average.",
        default=None,
    )
    passband_vswr: float | None = gyro.key(
        Number(above=1, at_most=1e6), "The VSWR at the edges of the passband.", default=None
    )
    cooling: str | None = window_key("cooling")
    heat_transfer: float | None = window_key("heat_transfer")
    pressure: float | None = window_key("pressure")
    mounting: str = window_key("mounting")

    def __attrs_post_init__(self) -> None:
        WindowConditions.of(self)  # refuses keys that do not fit together

    @classmethod
    def expected_modes(cls, modes: gyro.ModeSet) -> gyro.ModeSet:
        return _incident_wave(modes)

    def check(self, geometry: Stack, modes: gyro.ModeSet) -> None:
        incident = _incident_wave(modes)
        if not geometry.disks:
            raise gyro.InputError("the stack has no layer; add one", "geometry")
        if geometry.radius is None and (
            isinstance(incident, CircularModes) or self.cooling or self.pressure is not None
        ):
            raise gyro.InputError(
                "guide modes, heat and stress need the window's radius; add radius or diameter",
                "geometry",
            )
        design = self._single_design(geometry, incident)
        check_heat_and_stress_inputs(design)
        for _, error in row_errors(design, _is_from_earlier_stage(incident)):
            raise self._blaming_slip(error, geometry, incident)
        if _phase_change_across_band(design) > max_phase_change(design.response):
            raise self._blaming_slip(too_many_ripples(), geometry, incident)

    def solve(self, geometry: Stack, modes: gyro.ModeSet) -> gyro.Solution:
        incident = _incident_wave(modes)
        design = self._single_design(geometry, incident)
        results = evaluate(design, _is_from_earlier_stage(incident))
        if results.errors:
            raise results.errors[0]
        metrics = {name: _only_row(results.metrics.get(name)) for name in self.metrics}
        return gyro.Solution(
            metrics=metrics,
            warnings=_common_warnings(design, incident) + results.warnings.get(0, []),
            output=self._transmitted_wave(geometry, incident, metrics["transmitted"]),
            power_sinks=self._power_sinks(geometry, metrics),
            fields=design,
        )

    def solve_batch(
        self, geometry: Stack, modes: gyro.ModeSet, varied: Mapping[str, Array]
    ) -> gyro.Batch | None:
        incident = _incident_wave(modes)
        # If `modes` only provides the wave, its keys need not be the wave's keys of the same name.
        if incident is not modes and any(path.startswith("modes") for path in varied):
            return None
        batch = build_batch(self, geometry, _layer_order(geometry), incident, varied)
        # The warning of a step in radius from the earlier stage would differ from row to row.
        if batch is None or (_is_from_earlier_stage(incident) and "geometry.radius" in varied):
            return None
        results = evaluate(batch, _is_from_earlier_stage(incident))
        warnings: Mapping[int, list[str]] = results.warnings
        if common := _common_warnings(batch, incident):
            combined = {row: common + messages for row, messages in warnings.items()}
            warnings = dict.fromkeys(range(batch.row_count), common) | combined
        errors = {row: str(error) for row, error in results.errors.items()}
        return gyro.Batch(metrics=results.metrics, errors=errors, warnings=warnings)

    def cost(self, geometry: Stack, modes: gyro.ModeSet) -> float:
        """Estimate the seconds for one design. Every coefficient here is empirical."""
        design = self._single_design(geometry, _incident_wave(modes))
        excitation, layers = design.response.excitation, len(geometry.disks)
        waves = excitation.wave_count if isinstance(excitation, GuideModes) else 12
        frequencies = 2.0
        if self.bandwidth is not None:
            frequencies += 70 + 6 * _phase_change_across_band(design) / PHASE_STEP
        if self.passband_vswr is not None:
            frequencies += 400 if isinstance(excitation, GuideModes) else 1600
        seconds = 3e-8 * (layers + 2) * waves * frequencies
        if self.cooling:
            terms = int(series_terms(design)[0])
            seconds += layers * (1e-6 * terms + 3e-9 * terms**2 + 1e-6 * waves**2)
        return seconds

    def operating_point(
        self, geometry: Stack, modes: gyro.ModeSet, solution: gyro.Solution
    ) -> Iterable[Setting]:
        incident = _incident_wave(modes)
        if isinstance(incident, CircularModes):
            yield incident.setting()
        elif isinstance(incident, GaussianBeam):
            yield Setting("Beam waist", incident.waist, "m")
        yield Setting("Frequency", self.frequency, "Hz")
        yield Setting("Bandwidth", self.bandwidth, "Hz")
        yield Setting("Incident power", self.power, "W")

    def sketch(
        self, geometry: Stack, modes: gyro.ModeSet, solution: gyro.Solution
    ) -> Sketch | None:
        return stack_sketch(geometry)

    def figures(
        self, geometry: Stack, modes: gyro.ModeSet, solution: gyro.Solution
    ) -> Iterable[Figure]:
        # The report shows a geometry's own drawings; a stack that has none gets the usual ones.
        if not (isinstance(geometry, gyro.Geometry) and list(geometry.figures())):
            yield from stack_figures(geometry)
        design = with_converged_quadrature(solution.fields)
        yield from solution_figures(geometry, design, solution.metrics)

    def exports(
        self, geometry: Stack, modes: gyro.ModeSet, solution: gyro.Solution
    ) -> Iterable[gyro.Export]:
        return [s_matrix_file(with_converged_quadrature(solution.fields))]

    def _single_design(self, geometry: Stack, incident: _Incident) -> DesignBatch:
        design = build_batch(self, geometry, _layer_order(geometry), incident, varied={})
        assert design is not None
        return design

    def _blaming_slip(
        self, error: gyro.InputError, geometry: Stack, incident: _Incident
    ) -> gyro.InputError:
        """Return a refusal, led by the slip of units that is its likely cause."""
        from gyro_waveguide.unit_slips import blaming_slip

        radii = {} if geometry.radius is None else {"geometry.radius": geometry.radius}
        if isinstance(incident, GaussianBeam):
            radii["modes.waist"] = incident.waist
        too_long = {
            f"geometry.layers[{position}].thickness": disk.thickness
            for position, disk in enumerate(geometry.disks)
            if disk.thickness > disk.plausible_thickness
        }
        return blaming_slip(
            error,
            frequency=self.frequency,
            bandwidth=self.bandwidth,
            radii=radii,
            too_long=too_long,
            fed_radius=incident.source_radius if isinstance(incident, CircularModes) else None,
        )

    def _transmitted_wave(
        self, geometry: Stack, incident: _Incident, transmitted: float
    ) -> gyro.Wave | None:
        """Return the wave that the next stage receives."""
        power = None if self.power is None else self.power * transmitted
        disks = geometry.disks
        leaving: gyro.ModeSet
        if isinstance(incident, GaussianBeam):
            # Eq. (W16): a paraxial beam spreads in a layer as it does over t/√ε′ of vacuum.
            path = sum(disk.thickness / math.sqrt(disk.permittivity) for disk in disks)
            leaving = attrs.evolve(incident, distance=min(incident.distance + path, MAX_DISTANCE))
        elif isinstance(incident, FreeBeam):
            leaving = incident  # A window is thin beside the distance in which a beam changes.
        else:
            assert geometry.radius is not None
            amplitudes = transmitted_amplitudes(disks, incident, self.frequency, geometry.radius)
            leaving = ModesBehindWindows.of(
                CircularModes.from_amplitudes(amplitudes, geometry.radius, incident.rotation),
                [(geometry.radius, [disk.thickness for disk in disks])],
            )
        return gyro.Wave(modes=leaving, frequency=self.frequency, power=power)

    def _power_sinks(self, geometry: Stack, metrics: Mapping[str, Any]) -> dict[str, float]:
        """Return the watts that are not transmitted, by where they go."""
        if self.power is None:
            return {}
        losses = zip(geometry.disks, metrics["absorbed_power"], strict=True)
        return {"reflected": self.power * metrics["reflected"]} | {
            f"layer {position} ({disk.label})": watts
            for position, (disk, watts) in enumerate(losses)
        }


def _incident_wave(modes: gyro.ModeSet) -> _Incident:
    """Return the guide modes or the beam that a mode set provides."""
    incident = (
        modes.provide(CircularModes) or modes.provide(GaussianBeam) or modes.provide(FreeBeam)
    )
    if incident is None:
        raise gyro.InputError(
            f"transfer-matrix takes circular modes or a gaussian-beam, or an antenna's output, not "
            f"{modes.type_name}",
            "modes",
        )
    if isinstance(incident, CircularModes) and len(incident.amplitudes) > MAX_MODES:
        raise gyro.InputError(
            f"{len(incident.amplitudes)} modes are over the limit of {MAX_MODES}; leave out "
            "the weakest",
            "modes",
        )
    return incident


def _layer_order(geometry: Stack) -> tuple[int, ...] | None:
    return geometry.order if isinstance(geometry, DielectricStack) else None


def _common_warnings(batch: DesignBatch, incident: _Incident) -> list[str]:
    """Return the warnings that hold for every row of a batch, the stage's joint included."""
    warnings = common_warnings(batch)
    if isinstance(incident, CircularModes) and incident.source_radius is not None:
        from gyro_waveguide.unit_slips import step_warning

        radius = float(batch.values["radius"][0])
        steps = incident.joint_warnings(radius)
        warnings += [step_warning(step, incident.source_radius, radius) for step in steps]
        window = (radius, [disk.thickness for disk in batch.disks])
        warnings += ModesBehindWindows.warnings_at(incident, [window])
    return warnings


def _is_from_earlier_stage(incident: _Incident) -> bool:
    return isinstance(incident, CircularModes) and incident.source_radius is not None


def _phase_change_across_band(design: DesignBatch) -> float:
    if "bandwidth" not in design.values:
        return 0.0
    return float(design.response.phase_change(ONE_ROW, *design.band_edges(ONE_ROW))[0])


def _only_row(metric: Array | None) -> Any:
    """Return the only row of a metric as Python values; a list of nothing but None is None."""
    if metric is None or np.isnan(metric[0]).all():
        return None
    if metric.ndim == 1:
        return float(metric[0])
    return [None if math.isnan(value) else value for value in metric[0].tolist()]


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [TransferMatrix]
