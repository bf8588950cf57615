"""A whole tube, its stages and its requirements, as the text of a spec. Units are SI."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

import gyro
from gyro_electrons import ElectronBeam
from gyro_tube._design.layout import Layout
from gyro_tube._design.operating_point import OperatingPoint
from gyro_tube._parts import MAX_STRESS, Gun, Window
from gyro_tube._specs import Metrics, comment, rounded, shown, solve, solve_stages, spec_of
from gyro_tube._wish import (
    FIELD_TOLERANCE,
    MAX_CATHODE_FIELD,
    MAX_COLLECTOR_LOAD,
    MAX_WALL_LOAD,
    MAX_WINDOW_RISE,
    Limit,
    LimitError,
    Wish,
)
from gyro_waveguide import Mode
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE

Stages = Mapping[str, Metrics]
# The ramp starts at this share of the voltage, where the pitch factor is too low for the working
# mode. Its legs last these many Q/ω: the rise, which the field must follow; the overshoot, in which
# a rival has time to grow; the return; and the flat top, over whose end the result is averaged.
_RAMP_START, _RAMP_LEGS = 0.75, (130, 50, 5, 105)
_FREQUENCY_TOLERANCE = 0.003
_TOLERANCE_SAMPLES = 20
# The errors that precise turning leaves in the cavity's radius, and lapping in the window.
_RADIUS_SIGMA, _DISK_SIGMA = "2 um", "4 um"
_MAX_REFLECTED = 0.01


@attrs.frozen(kw_only=True)
class Tube:
    """`q` is the cavity's, which sets the time that the ramp needs."""

    point: OperatingPoint
    layout: Layout
    gun: Gun
    window: Window
    q: float

    @property
    def wish(self) -> Wish:
        return self.point.wish

    @property
    def beam(self) -> ElectronBeam:
        return self.point.beam

    def _interaction(self, solver: str) -> str:
        harmonic = f"\n      harmonic: {self.wish.harmonic}" if self.wish.harmonic > 1 else ""
        return f"""\
    geometry: ${{parameters.wall}}
    modes: {self.point.cavity.mode}
    solver:
      type: {solver}
      beam: ${{gun.beam}}
      magnetic_field: ${{parameters.magnet}}
      voltage_depression: true{harmonic}"""

    def _start_up_stage(self) -> str:
        voltage = self.beam.voltage
        # The cyclotron frequency goes as B/γ.
        overshoot = rounded(FIELD_TOLERANCE * (voltage + ELECTRON_REST_VOLTAGE), 2)
        voltages = [_RAMP_START * voltage, *[voltage + overshoot] * 2, *[voltage] * 2]
        times = np.cumsum([0, *_RAMP_LEGS]) * self.q / (2 * math.pi * self.wish.frequency)
        ramp = ", ".join(
            f"[{rounded(1e9 * time, 3):g} ns, {volts / 1e3:.6g} kV]"
            for time, volts in zip(times, voltages, strict=True)
        )
        why = comment(
            "The voltage rises, the gun follows it, and every mode that can start competes. It "
            f"overshoots by {shown(overshoot, 'V')}, which detunes the beam as "
            f"{FIELD_TOLERANCE:.1%} less field would, to show that the mode has that margin. This "
            "stage takes most of a run's time: leave it out, with its requirements, while you try "
            "changes, and put it back to confirm them."
        )
        return f"""\
{why}
  start_up:
{self._interaction("start-up")}
      rivals: auto
      voltage_ramp: [{ramp}]"""

    def _beam_stage(self) -> str:
        name = "the steady state, which the later stages take"
        why = comment(
            "One mode alone. It warns that rivals were not tested, and perhaps that the excitation "
            "is hard; the start-up above answers both."
        )
        return f"{why}\n  beam:\n    name: {name}\n{self._interaction('kedr')}"

    def tolerances(self, cavity_power: float) -> dict[str, str]:
        """Return some stages' own studies, by name. They spare the slow stages their samples."""
        beam = f"""\
    # How many copies still give the power, with errors in the cavity and the magnet?
    objective:
      require:
        output_power: {{min: {shown(cavity_power, "W", 6)}}}
        peak_wall_load: {{max: {shown(MAX_WALL_LOAD, "W/m^2")}}}
    tolerance:
      samples: {_TOLERANCE_SAMPLES}
      vary:
        geometry.radius: {{sigma: {_RADIUS_SIGMA}}}
        geometry.lengths[1]: {{plus_minus: 0.3 %}}
        solver.magnetic_field_scale: {{plus_minus: {100 * FIELD_TOLERANCE:g} %}}"""
        window = f"""\
    objective:
      require:
        reflected: {{max: {_MAX_REFLECTED}}}
    tolerance:
      samples: {_TOLERANCE_SAMPLES}
      vary:
        geometry.layers[0].thickness: {{sigma: {_DISK_SIGMA}}}
        geometry.layers[0].permittivity: {{plus_minus: 0.3 %}}"""
        return {"beam": beam, "window": window}

    def stages(self) -> dict[str, str]:
        """Return the text of each stage, in the spec's order."""
        layout, launcher = self.layout, self.layout.launcher
        return {
            "gun": self.gun.stage(self.beam),
            "cavity": self.point.cavity.stage(),
            "start_up": self._start_up_stage(),
            "beam": self._beam_stage(),
            "uptaper": layout.uptaper.stage(),
            **({"launcher": launcher.stage()} if launcher else {}),
            "window": self.window.stage(after="launcher" if launcher else "uptaper"),
            "collector": layout.collector.stage(layout.magnet),
        }

    def solve(self, *names: str) -> dict[str, Metrics]:
        """Return the metrics of the gun and of the named stages.

        An alarm, such as that the beam strikes a wall, raises LimitError. Those of the `beam` stage
        do not: they ask whether its state is reached, which the start-up answers.
        """
        texts = [text for name, text in self.stages().items() if name in ("gun", *names)]
        result = solve(spec_of(*texts, parameters=self.point.parameters))
        stages = {name: stage.metrics for name, stage in result.stages.items()}
        if (end := stages.get("start_up")) and not end["reached"]:
            raise LimitError(f"the ramp ends in {end['final_mode'] or 'no oscillation'}")
        for warning in result.warnings:
            if isinstance(warning, gyro.Alarm) and not warning.startswith("beam:"):
                raise LimitError(warning.removesuffix("."))
        return stages

    def among_sidebands(self) -> Metrics:
        """Return the steady state's metrics with its neighbours in m, at the margin's low field."""
        mode = self.point.cavity.mode
        rivals = ", ".join(f'"{Mode("TE", mode.m + step, mode.n)}"' for step in (-2, -1, 1, 2))
        keys = ("coupling: single-mode", "tolerance: 5 %", f"rivals: [{rivals}]")
        scale = f"magnetic_field_scale: {1 - FIELD_TOLERANCE}"
        beam = "\n      ".join([self._beam_stage(), *keys, scale])
        gun = self.gun.stage(self.beam)
        return solve_stages(gun, beam, parameters=self.point.parameters)["beam"]

    def limits(self, cavity_power: float) -> list[Limit]:
        """Return the requirements, given the power that the cavity must supply."""
        low, high = (self.wish.frequency * (1 + side * _FREQUENCY_TOLERANCE) for side in (-1, 1))
        limits = [
            Limit(
                "gun", "peak_cathode_field", "V/m", "the cathode's field", most=MAX_CATHODE_FIELD
            ),
            Limit("gun", "mirrored", "", "the mirrored share of the beam", most=0),
            Limit("gun", "intercepted", "", "the share of the beam that strikes the gun", most=0),
            Limit("start_up", "mode_purity", "", "the mode's share after the ramp", least=0.97),
            Limit("start_up", "output_power", "W", "the power after the ramp", least=cavity_power),
            Limit("beam", "output_power", "W", "the cavity's power", least=cavity_power),
            Limit("beam", "frequency", "Hz", "the frequency", least=low, most=high),
            Limit("beam", "peak_wall_load", "W/m^2", "the cavity's wall load", most=MAX_WALL_LOAD),
            Limit("uptaper", "mode_purity", "", "the purity after the uptaper", least=0.95),
            Limit("launcher", "conversion_efficiency", "", "the launcher's conversion", least=0.9),
            Limit("window", "reflected", "", "the window's reflection", most=_MAX_REFLECTED),
            Limit("window", "temperature_rise", "K", "the window's heating", most=MAX_WINDOW_RISE),
            Limit("window", "bending_stress", "Pa", "the window's stress", most=MAX_STRESS),
            Limit(
                "collector",
                "peak_wall_load",
                "W/m^2",
                "the collector's load",
                None,
                MAX_COLLECTOR_LOAD,
            ),
            Limit("collector", "body_current", "A", "the current to the body", most=0),
            Limit("collector", "escaped_current", "A", "the current past the collector", most=0),
        ]
        return [limit for limit in limits if limit.stage != "launcher" or self.layout.launcher]

    def check(self, stages: Stages, cavity_power: float = 0.0) -> None:
        """Raise LimitError if one of these solved stages misses a requirement."""
        for limit in self.limits(cavity_power):
            if limit.stage in stages:
                limit.check(stages)


def transmission(stages: Stages) -> float:
    """Return the share of the cavity's power that leaves the window as the wanted beam."""
    share = stages["uptaper"]["transmitted"] * stages["window"]["transmitted"]
    if launcher := stages.get("launcher"):
        share *= (1 - launcher["wall_loss"]) * launcher["conversion_efficiency"]
    return share
