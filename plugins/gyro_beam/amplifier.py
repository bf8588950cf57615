"""The `amplifier` solver: the stability, gain, band and saturation of a gyro-TWT.

This module declares its keys and metrics, and calls the steps of a solve in turn. docs/amplifier.md
is its manual, and docs/theory/amplifier.md gives its equations.
"""

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, NamedTuple

import attrs
import numpy as np

import gyro
from gyro.figures import Figure
from gyro.kinds import Integer, Number, Quantity
from gyro.units import SHARE, format_quantity
from gyro_beam._amplifier import (
    Amplification,
    GainCurve,
    SelfExcitation,
    cold_loss,
    decibels,
    field_over_synchronous,
    figures_of,
    gain_curve,
)
from gyro_beam._competition import TubeThresholds
from gyro_beam._operating_point import beam_warnings, steepness_warnings
from gyro_beam._steady import Circuit, CircuitInteraction, depression
from gyro_beam._tube import HARMONIC, MAX_HARMONIC, BeamSolver, names_slips
from gyro_electrons import SpentBeam
from gyro_waveguide import CircularModes, Mode, Wall
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import cell_counts
from gyro_waveguide.modes import mode_name

_CURRENT_RANGE = 3  # the default of `max_current`, over the beam's current
_MAX_CELLS = 20_000  # 3,000 wavelengths, so a wall that needs more has a wrong unit
_MAX_OTHER_MODES = 0.01  # the share of an earlier stage's wave that may be off the working mode
_IN_STEP = 0.1  # a field within this share of the synchronous one is no slip of the pen
_RADIUS_SAMPLES = 101  # along the wall, for its median radius
_PLOTTED_BAND = 0.1  # of the frequency, where no `bandwidth` is given
_CUTOFF_MARGIN = 1.005  # such a plot begins no nearer than this to the cutoff at the wall's ends


class _Fields(NamedTuple):
    """What the figures and the next point of a sweep need."""

    excitation: SelfExcitation
    amplification: Amplification | None


def _end_cutoff(wall: Wall, mode: Mode) -> float:
    """Return the frequency above which a mode passes both ends of a wall."""
    return mode.cutoff_frequency(min(wall.input_radius, wall.output_radius))


@attrs.frozen(kw_only=True)
class Amplifier(BeamSolver):
    """A gyrotron travelling-wave amplifier: its stability, gain, band and saturation.

    The electrons and the field are those of `kedr`, with the working mode fed in at the wall's
    first point. The thresholds of all TE modes are found first. If the working mode oscillates
    without drive there is no gain to report, and if a rival does, an alarm names it.
    """

    type_name: ClassVar[str] = "amplifier"
    gives_wave: ClassVar[bool] = True
    chain_length: ClassVar[int] = 16
    chain_needs_same_geometry: ClassVar[bool] = True
    outputs: ClassVar[Mapping[str, gyro.Output]] = {
        "spent_beam": gyro.Output(
            SpentBeam, "The electrons at the wall's last point.", sink="spent beam"
        )
    }
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "stable": gyro.Metric("", "Whether no mode starts without drive.", shape="flag"),
        "output_power": gyro.Metric("W", "The power of all modes at the wall's last point."),
        "gain": gyro.Metric("dB", "Output power over the drive."),
        "small_signal_gain": gyro.Metric("dB", "The gain at vanishing drive."),
        "saturated_power": gyro.Metric(
            "W",
            "The first maximum of the output against the drive; null if there is none below a "
            "drive of a tenth of the beam's power.",
        ),
        "saturated_gain": gyro.Metric("dB", "The gain at that maximum."),
        "gain_band": gyro.Metric(
            "Hz",
            "The lowest and the highest frequency at which the small-signal gain is 3 dB under its "
            "largest in `bandwidth`. An end beyond that is null.",
            shape="list",
            needs="bandwidth",
        ),
        "gain_bandwidth": gyro.Metric(
            "Hz",
            "How much of `bandwidth` has a small-signal gain within 3 dB of that largest one.",
            needs="bandwidth",
        ),
        "cold_loss": gyro.Metric("dB", "The loss from end to end without the beam."),
        "start_current": gyro.Metric(
            "A",
            "The least current at which the working mode oscillates without drive; null above "
            "`max_current`.",
        ),
        "rival_start_current": gyro.Metric(
            "A", "The same for all other TE modes, rotations and harmonics."
        ),
        "nearest_rival": gyro.Metric("", "The rival that starts most easily.", shape="text"),
        "stability_margin": gyro.Metric(
            "",
            "The lower of the two start currents, or else `max_current`, over the beam's current.",
        ),
        "efficiency": gyro.Metric(SHARE, "Output power over the beam's power."),
        "electronic_efficiency": gyro.Metric(
            SHARE, "The share of its power that the beam gives up."
        ),
        "ohmic_power": gyro.Metric("W", "The power lost in the wall."),
        "leak_power": gyro.Metric("W", "All the power that comes back out of the input."),
        "peak_wall_load": gyro.Metric("W/m^2", "The highest ohmic loss per area of wall."),
        "output_modes": gyro.Metric(
            SHARE, "Each mode's share of the output power.", shape="map", entry=mode_name
        ),
        "power_balance": gyro.Metric(
            "", "The power that the field gains over that which the beam gives up, less 1."
        ),
        "output_radius": gyro.Metric("m", "The wall's radius at its last point."),
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "stable": "Stable",
        "gain": "Gain",
        "output_power": "Output power",
        "saturated_power": "Saturated power",
        "gain_bandwidth": "3 dB bandwidth",
    }
    check_metrics: ClassVar[tuple[str, ...]] = ("power_balance",)

    frequency: float = gyro.key(Quantity("Hz", above=0), "The frequency of the drive.")
    power: float = gyro.key(
        Quantity("W", at_least=1e-30),
        "The drive: the power of the working mode that arrives at the wall's first point.",
    )
    bandwidth: float | None = gyro.key(
        Quantity("Hz", at_least=1e3),
        "The full width, round `frequency`, in which the band of gain is sought.",
        default=None,
    )
    max_harmonic: int | None = gyro.key(
        HARMONIC,
        "The highest harmonic of a rival. Without it, one above the working mode's.",
        default=None,
    )
    max_current: float | None = gyro.key(
        Quantity("A", at_least=1e-9, at_most=1e6),
        "The current up to which thresholds are sought. Without it, 3 times the beam's.",
        default=None,
    )
    tolerance: float = gyro.key(
        Number(at_least=1e-3, at_most=0.2),
        "The grid and the electrons are doubled until the powers move by less than this share. "
        "The default is 0.09 dB.",
        default=0.02,
    )
    resolution: int = gyro.key(
        Integer(at_least=1, at_most=8),
        "Multiplies the cells and the electrons from which the doubling starts.",
        default=1,
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if (self.max_harmonic or MAX_HARMONIC) < self.harmonic:
            raise gyro.InputError(
                f"must be at least the working harmonic, {self.harmonic}", "max_harmonic"
            )

    @property
    def input_power(self) -> float:
        """The drive and the beam's power, for which the output and the sinks account."""
        return self.power + self.beam.power

    def is_in_step_with_drive(self, wall: Wall, mode: Mode) -> bool:
        """Return whether it is so at the median radius: the narrowest may be a cut-off sever."""
        z = np.linspace(wall.sections[0].start, wall.sections[-1].end, _RADIUS_SAMPLES)
        k, cutoff = self.frequency / HERTZ_PER_WAVENUMBER, mode.root / np.median(wall.radius_at(z))
        mismatch = field_over_synchronous(self, k, z.mean(), float(cutoff))
        return mismatch is not None and abs(mismatch - 1) < _IN_STEP

    def check(self, geometry: Wall, modes: CircularModes) -> None:
        if modes.axial_index is not None:
            raise gyro.InputError(
                f"a travelling wave has no axial index; name the mode {modes.main}", "modes"
            )
        # An earlier stage hands on a mixture of modes, whose strongest is the working one.
        fed = modes.source_radius is not None
        super().check(geometry, CircularModes(content=modes.main) if fed else modes)
        self._check_frequencies(geometry, modes.main)
        if self.power > self.beam.power:
            raise gyro.InputError(
                f"the drive of {format_quantity(self.power, 'W')} is more than the beam's power, "
                f"{format_quantity(self.beam.power, 'W')}. Check its unit: mW is not MW",
                "solver.power",
            )
        if self.max_current is not None and self.max_current < self.beam.current:
            raise gyro.InputError(
                f"must be at least the beam's current, {format_quantity(self.beam.current, 'A')}, "
                "or the tube could oscillate unseen",
                "solver.max_current",
            )

    def _check_frequencies(self, wall: Wall, mode: Mode) -> None:
        cutoff = _end_cutoff(wall, mode)
        end = "first" if wall.input_radius <= wall.output_radius else "last"
        cut_off = (
            f"{mode} is cut off below {format_quantity(cutoff, 'Hz')} at the wall's {end} point"
        )
        if self.frequency <= cutoff:
            raise gyro.InputError(
                f"{cut_off}, so a drive of {format_quantity(self.frequency, 'Hz')} cannot pass. "
                "Raise the frequency, or widen that end",
                "solver.frequency",
            )
        if (self.bandwidth or 0) >= (widest := 2 * (self.frequency - cutoff)):
            raise gyro.InputError(
                f"{cut_off}, which is inside the band. Keep its full width under "
                f"{format_quantity(widest, 'Hz', digits=4)}, or widen that end",
                "solver.bandwidth",
            )
        if (cells := self._cell_count(wall)) > _MAX_CELLS:
            raise gyro.InputError(
                f"at {format_quantity(self.frequency, 'Hz')} the wall needs {cells} cells along z, "
                f"over the limit of {_MAX_CELLS}. Check the units of its lengths and of the "
                "frequency, or end it where the beam stops interacting",
                "geometry",
            )

    @classmethod
    def expected_modes(cls, modes: CircularModes) -> CircularModes:
        return CircularModes(content=modes.main)

    def _cell_count(self, wall: Wall) -> int:
        return sum(cell_counts(wall, HERTZ_PER_WAVENUMBER / (self.frequency * self.resolution)))

    def cost(self, geometry: Wall, modes: CircularModes) -> float:
        """Return a rough, empirical estimate of the seconds that one solve takes."""
        per_cell = 0.02 if self.beam.velocity_spread else 0.004
        coupled = 2 if self.is_coupled(geometry) else 1
        return self._cell_count(geometry) * per_cell * coupled * (1.5 if self.bandwidth else 1)

    @names_slips
    def solve(self, geometry: Wall, modes: CircularModes) -> gyro.Solution:
        return self._solve(geometry, modes, None)

    @names_slips
    def solve_near(
        self, geometry: Wall, modes: CircularModes, neighbour: gyro.Solution
    ) -> gyro.Solution:
        """Take the thresholds from a neighbour that differs only in its drive."""
        known: SelfExcitation = neighbour.fields.excitation
        search = known.search
        drive = {key: getattr(search.tube, key) for key in ("frequency", "power", "bandwidth")}
        same = (search.tube, search.wall, search.mode)
        same_tube = (attrs.evolve(self, **drive), geometry, modes.main) == same
        return self._solve(geometry, modes, known if same_tube else None)

    def _solve(
        self, wall: Wall, modes: CircularModes, excitation: SelfExcitation | None
    ) -> gyro.Solution:
        """Find the thresholds, and then, unless the working mode starts, the gains."""
        coarsest = self._coarsest(wall, modes.main, self.frequency)
        depression(self, coarsest.cavity, self.beam.current)  # raises above the limiting current
        excitation = excitation or SelfExcitation.find(
            TubeThresholds(tube=self, wall=wall, mode=modes.main),
            self.max_harmonic,
            self.max_current or _CURRENT_RANGE * self.beam.current,
        )
        loss, amplification = cold_loss(coarsest, self._tolerance_db), None
        if excitation.working_mode_starts:
            gains = gyro.Solution(metrics={}, warnings=list(beam_warnings(coarsest, None)))
        else:
            band = None
            if self.bandwidth:
                half = self.bandwidth / 2
                band = self._band(wall, modes.main, self.frequency - half, self.frequency + half)
            amplification = Amplification.of(coarsest, self.power, self._tolerance_db, loss, band)
            gains = amplification.solution()
        cross_check = "compare cold_loss with what the solymar solver transmits"
        return attrs.evolve(
            gains,
            metrics={
                **dict.fromkeys(self.metrics),
                **gains.metrics,
                **excitation.metrics(),
                "cold_loss": loss,
                "output_radius": wall.output_radius,
            },
            verdict=excitation.verdict(),
            warnings=[
                *excitation.warnings(),
                *_drive_warnings(wall, modes),
                *gains.warnings,
                *steepness_warnings(coarsest.cavity, cross_check),
            ],
            fields=_Fields(excitation, amplification),
        )

    @property
    def _tolerance_db(self) -> float:
        return decibels(1 + self.tolerance)

    def _coarsest(self, wall: Wall, mode: Mode, frequency: float) -> CircuitInteraction:
        k, coupled = frequency / HERTZ_PER_WAVENUMBER, self.is_coupled(wall)
        circuit = Circuit(wall, mode, k, coupled=coupled, resolution=self.resolution)
        return CircuitInteraction.coarsest(self, circuit)

    def _band(self, wall: Wall, mode: Mode, low: float, high: float) -> GainCurve:
        coarsest_at = functools.partial(self._coarsest, wall, mode)
        return gain_curve(coarsest_at, low, high, self._tolerance_db)

    def figures(
        self, geometry: Wall, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Figure]:
        excitation, amplification = solution.fields
        band = amplification.band if amplification else None
        if amplification and not band:
            half = _PLOTTED_BAND * self.frequency / 2
            lowest = min(_CUTOFF_MARGIN * _end_cutoff(geometry, modes.main), self.frequency)
            low = max(self.frequency - half, lowest)
            band = self._band(geometry, modes.main, low, self.frequency + half)
        return figures_of(excitation, amplification, band)


def _drive_warnings(wall: Wall, modes: CircularModes) -> Iterator[str]:
    """Warn of what is amiss between the stage before and this one."""
    yield from modes.joint_warnings(wall.input_radius)
    powers = {mode: abs(amplitude) ** 2 for mode, amplitude in modes.amplitudes.items()}
    if (others := 1 - powers[modes.main] / sum(powers.values())) > _MAX_OTHER_MODES:
        yield (
            f"{others:.0%} of the wave from the stage before is in other modes than {modes.main}, "
            "but all its power is taken to drive that mode. Set `power` to that mode's share."
        )


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [Amplifier]
