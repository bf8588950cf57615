"""The `start-up` solver: which mode a tube ends in, after a ramp of voltage among its rivals.

This module declares its keys and metrics. docs/start-up.md is its manual, and
docs/theory/start-up.md gives its equations.
"""

from collections.abc import Iterable, Mapping
from typing import ClassVar

import attrs

import gyro
from gyro.figures import Figure
from gyro.kinds import Choice, Integer, ListOf, Number, Quantity, Row
from gyro.units import SHARE, format_quantity
from gyro_beam._competition import AxialModes, distance_warnings
from gyro_beam._steady import radius_ratio
from gyro_beam._transient import (
    RIVALS,
    Gun,
    Ramp,
    RivalSearch,
    RivalsSpec,
    Tube,
    check_rivals,
    start_up_figures,
)
from gyro_beam._tube import LOAD, BeamSolver, Load, check_load, load_warnings, names_slips
from gyro_waveguide import CircularModes, Wall
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER

# Slower electrons than those of this share of the beam's voltage would take too many steps to
# cross the wall. Nothing oscillates there.
_LOWEST_VOLTAGE_SHARE = 0.01
# The default noise leaves about 1 % of ripple. It would make a tube of 5 mA seem to oscillate under
# its threshold, so below this current it is lowered, but not under the shot noise. Both empirical.
_NOISE, _WEAK_CURRENT = 1e6, 1.0
_FAMILY_COLUMNS = {"mode": "", "rotation": "", "harmonic": ""}


@attrs.frozen(kw_only=True)
class StartUp(BeamSolver):
    """Which mode a tube really ends in: its start-up through a ramp of voltage, among its rivals.

    Many TE modes, each with its own self-consistent profile, act on the same electrons and are
    marched in time from noise. The result is the sequence of modes and the final state, with any
    hysteresis or self-modulation. Its means are over the last fifth of the run. The wall does not
    convert one mode into another here.
    """

    type_name: ClassVar[str] = "start-up"
    opts_in: ClassVar[tuple[str, ...]] = ("insert",)
    gives_wave: ClassVar[bool] = True
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "oscillates": gyro.Metric(
            "", "Whether some mode ends with over 0.5 % of the beam's power.", shape="flag"
        ),
        "reached": gyro.Metric("", "Whether the working mode is then the strongest.", shape="flag"),
        "final_mode": gyro.Metric("", "The strongest mode at the end.", shape="text"),
        "frequency": gyro.Metric("Hz", "The frequency of that mode."),
        "output_power": gyro.Metric("W", "The power of all modes at the wall's last point."),
        "efficiency": gyro.Metric(SHARE, "Output power over the beam's power."),
        "electronic_efficiency": gyro.Metric(
            SHARE, "The share of its power that the beam gives up."
        ),
        "mode_purity": gyro.Metric(SHARE, "The working mode's share of the output power."),
        "ohmic_power": gyro.Metric("W", "The power lost in the wall and any insert."),
        "leak_power": gyro.Metric("W", "The power radiated toward the gun."),
        "modulation": gyro.Metric(
            SHARE, "The output power's standard deviation over its mean. Noise gives about 1 %."
        ),
        "modulation_frequency": gyro.Metric("Hz", "The strongest line of that modulation."),
        "sequence": gyro.Metric(
            "",
            "The modes that were the strongest in turn, each with its highest output power.",
            shape="table",
            columns=_FAMILY_COLUMNS
            | {"start_time": "s", "start_voltage": "V", "end_voltage": "V", "peak_power": "W"},
        ),
        "families": gyro.Metric(
            "",
            "The final state of the working mode, and then of each rival in order.",
            shape="table",
            columns=_FAMILY_COLUMNS | {"output_power": "W", "frequency": "Hz"},
        ),
        "rival_count": gyro.Metric(
            "", "How many rivals were marched. A mode counts once for each carrier frequency."
        ),
        "time_step": gyro.Metric("s", "That of the last march."),
        "error_estimate": gyro.Metric(
            "",
            "By what share the time step raises the threshold of a mode that matters at the end.",
        ),
        "power_balance": gyro.Metric(
            "", "The field's losses and stored energy over the beam's work in the run, less 1."
        ),
        "output_radius": gyro.Metric("m", "The wall's radius at its last point."),
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "final_mode": "Final mode",
        "output_power": "Output power",
        "efficiency": "Efficiency",
        "frequency": "Frequency",
        "mode_purity": "Mode purity",
    }
    check_metrics: ClassVar[tuple[str, ...]] = ("power_balance", "time_step", "rival_count")

    voltage_ramp: tuple[tuple[float, float], ...] = gyro.key(
        ListOf(
            Row(Quantity("s", at_least=0), Quantity("V", at_least=0, at_most=5e6)),
            at_least=2,
            at_most=1000,
        ),
        "Rows of [time, beam voltage] from time 0, joined by straight lines; it may fall. The "
        "last row ends the run. The tube starts empty. A typed beam keeps its current.",
    )
    pitch_ramp: str = gyro.key(
        Choice("constant", "diode"),
        "How the pitch factor follows the voltage. In a diode gun the transverse momentum is in "
        "proportion to the voltage; `beam` holds at its own. A gun's beam follows that gun.",
        default="constant",
    )
    rivals: RivalsSpec = gyro.key(
        RIVALS,
        "The modes that compete with the working one. `auto` adds modes until none that is left "
        "out would grow. `[]` marches the working mode alone.",
        default="auto",
    )
    min_rivals: int = gyro.key(
        Integer(at_most=400),
        "Adds the least damped of the other modes, up to this `rival_count`. Twice the count that "
        "`auto` found shows whether its list is long enough.",
        default=0,
    )
    axial_index: int | None = gyro.key(
        Integer(at_least=1, at_most=100),
        "The working mode's cold resonance, counted up in frequency; 1 unless `frequency` is "
        "given, or the mode's name has a third index.",
        default=None,
    )
    load: Load | None = gyro.key(
        LOAD, "What reflects the waves beyond the wall's last point.", default=None
    )
    coupling: str = gyro.key(
        Choice("single-mode"),
        "Each mode obeys the one-mode equation; the wall converts none.",
        default="single-mode",
    )
    noise: float | None = gyro.key(
        Number(at_least=0, at_most=1e8),
        "The power of the beam's noise, over that of shot noise. The default is 1e6, which makes "
        "up for a ramp that is far faster than a real one. Under 1 A it falls as I².",
        default=None,
    )
    seed: int = gyro.key(Integer(), "Of the noise and of the sample of electrons.", default=0)
    tolerance: float = gyro.key(
        Number(at_least=1e-4, at_most=0.05),
        "The time step is halved, at most twice, while `error_estimate` is above this.",
        default=0.01,
    )
    resolution: int = gyro.key(
        Integer(at_least=1, at_most=8),
        "Divides the steps in time and in z, and multiplies the electrons. The last march then "
        "takes its cube times as long.",
        default=1,
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.pitch_ramp != "constant" and self.beam.follows_gun:
            raise gyro.InputError("a gun's beam follows that gun; remove this key", "pitch_ramp")
        least = _LOWEST_VOLTAGE_SHARE * self.beam.voltage
        for row, (time, voltage) in enumerate(self.voltage_ramp):
            if time <= self.voltage_ramp[row - 1][0] if row else time != 0:
                raise gyro.InputError(
                    "the times must begin at 0 s, and rise from each row to the next",
                    f"voltage_ramp[{row}]",
                )
            if voltage < least:
                raise gyro.InputError(
                    f"the full current cannot flow at {format_quantity(voltage, 'V')}. Keep the "
                    "ramp above the voltage at which modes begin to start, which is usually over "
                    f"half the beam's {format_quantity(self.beam.voltage, 'V')}",
                    f"voltage_ramp[{row}]",
                )

    def check(self, geometry: Wall, modes: CircularModes) -> None:
        # An earlier stage hands on a mixture of modes, whose strongest is the working one.
        fed = modes.source_radius is not None
        super().check(geometry, CircularModes(content=modes.main) if fed else modes)
        index = modes.axial_index_with(self.axial_index)
        if self.frequency is not None and index is not None and not fed:
            raise gyro.InputError(
                "axial_index and frequency both choose the resonance; give one of them",
                "solver.frequency",
            )
        check_rivals(self.rivals, modes.main, self.rotation, self.harmonic)
        check_load(self.load)
        gun = Gun(beam=self.beam, pitch_ramp=self.pitch_ramp, radius_ratio=None)
        highest = gun.beam_at(max(voltage for _, voltage in self.voltage_ramp))
        attrs.evolve(self, beam=highest)._check_beam_path(geometry)

    def cost(self, geometry: Wall, modes: CircularModes) -> float:
        """Return a rough estimate of the seconds, from the 110 GHz example."""
        families = 150 if self.rivals == "auto" else len(self.rivals) + 5
        radius = min(geometry.input_radius, geometry.output_radius)
        periods = self.voltage_ramp[-1][0] * HERTZ_PER_WAVENUMBER * modes.main.root / radius
        return 0.5 + 5e-6 * periods * families * self.resolution**3

    @names_slips
    def solve(self, geometry: Wall, modes: CircularModes) -> gyro.Solution:
        axial_modes, warnings = AxialModes(geometry, modes.main, coupled=False), []
        index = modes.axial_index_with(self.axial_index)
        if index is None and self.frequency is not None:
            cavity = axial_modes.nearest(self.frequency)
            warnings += distance_warnings(cavity, self.frequency)
        else:
            cavity = axial_modes.by_index(int(index or 1))
        tube = Tube(
            inputs=self,
            cavity=cavity,
            load=self.load,
            pitch_ramp=self.pitch_ramp,
            resolution=self.resolution,
            tolerance=self.tolerance,
        )
        times, voltages = zip(*self.voltage_ramp, strict=True)
        usual_noise = max(_NOISE * min(self.beam.current / _WEAK_CURRENT, 1) ** 2, 1)
        noise = usual_noise if self.noise is None else self.noise
        if noise > 10 * usual_noise:
            warnings.append(
                "Noise so strong adds ripple and power of its own, and may pass for an "
                f"oscillation. Compare with the default, which is {usual_noise:.2g} for this beam."
            )
        ramp = Ramp(times=times, voltages=voltages, noise=noise, seed=self.seed)
        search = RivalSearch(tube=tube, ramp=ramp, listed=self.rivals, min_rivals=self.min_rivals)
        outcome, rival_warnings = search.solve()
        warnings += load_warnings(self.load, geometry)
        final_beam = tube.gun.beam_at(voltages[-1])
        warnings += final_beam.space_charge_warnings(radius_ratio(self, cavity))
        warnings += final_beam.classes(3, compression=tube.compression.max()).warnings()
        return outcome.solution([*rival_warnings, *warnings])

    def figures(
        self, geometry: Wall, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Figure]:
        return start_up_figures(solution.fields)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [StartUp]
