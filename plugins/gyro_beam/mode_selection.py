"""The `mode-selection` solver: which mode a new tube should work in."""

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

import gyro
from gyro.figures import Axis, Curve, Figure, Mark, Plot
from gyro.kinds import Integer, ListOf, Number, Quantity
from gyro.units import format_quantity
from gyro_beam._design import BEST_SLIP, Requirements, Sizing, cathode_for
from gyro_beam._tube import HARMONIC, MAX_ROOT, ROTATION, formulas, te_modes
from gyro_electrons import PITCH_FACTOR, VOLTAGE, ElectronBeam
from gyro_waveguide import Mode
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.modes import MODE

BEST_NORMALIZED_LENGTH = 17.5
# In a shorter cavity the profile is no longer slow beside the wave or the gyration.
LEAST_WAVELENGTHS = 3
COUPLING_PEAKS = 3
# The beam needs room for its thickness, for misalignment, and for the cut-off neck.
LEAST_CLEARANCE = 0.15
USUAL_CATHODE_FIELD_LIMIT = 1e7

_COLUMNS = {
    "mode": gyro.Metric("", "The mode.", shape="text"),
    "cavity_radius": gyro.Metric("m", "The radius at which it is cut off at the frequency."),
    "beam_radius": gyro.Metric("m", "The guiding centres' radius, on a peak of the coupling."),
    "peak_wall_load": gyro.Metric("W/m^2", "The ohmic load where the field is strongest."),
    "current": gyro.Metric("A", "The beam current that gives the power and the wall's loss."),
    "start_current": gyro.Metric("A", "An estimate of the least start current over all fields."),
    "depression": gyro.Metric("V", "The voltage depression; null above the limiting current."),
    "limiting_current": gyro.Metric("A", "The current at which the beam's charge turns it back."),
    "competition": gyro.Metric(
        "", "The sum over rivals of (its least start current over the rival's)²."
    ),
    "strongest_rival": gyro.Metric("", "The rival that starts most easily.", shape="text"),
    "cathode_radius": gyro.Metric("m", "The emitter's mean radius."),
    "missed_limits": gyro.Metric("", "The limits that it misses; null if none.", shape="text"),
}


@attrs.frozen(kw_only=True)
class ModeSelection(gyro.Solver):
    """Ranks TE modes for a new tube, from its frequency, power and voltage.

    Each mode is sized with a Gaussian field profile, and with the beam on the best of the first
    three peaks of its coupling. It must keep to the limits on wall load, depression and size,
    start at its current, stay under half the limiting current, and leave 15 % of the cavity's
    radius between the orbits and the wall. Modes that do are ranked by their `competition`,
    least first; the others follow, by how far they miss. The metrics beside `ranking` are those
    of the first. All are estimates: go on with `start-current` and `kedr`.
    """

    type_name: ClassVar[str] = "mode-selection"
    takes_geometry: ClassVar[type | None] = None
    takes_modes: ClassVar[type | None] = None
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        **_COLUMNS,
        "magnetic_field": gyro.Metric(
            "T", "The field of the least start current. The best efficiency lies below it."
        ),
        "cavity_length": gyro.Metric("m", "The length of the field profile, given or assumed."),
        "q_diffractive": gyro.Metric("", "The diffractive Q, given or assumed."),
        "cathode_magnetic_field": gyro.Metric("T", "The magnetic field at the emitter."),
        "cathode_electric_field": gyro.Metric(
            "V/m", "The electric field at the emitter, across the magnetic field."
        ),
        "ranking": gyro.Metric(
            "",
            "The candidate modes, best first.",
            shape="table",
            columns={name: metric.unit for name, metric in _COLUMNS.items()},
        ),
    }

    frequency: float = gyro.key(Quantity("Hz", at_least=1e8, at_most=1e13), "The frequency.")
    power: float = gyro.key(Quantity("W", at_least=1e-3, at_most=1e10), "The output power.")
    voltage: float = gyro.key(VOLTAGE, "The accelerating voltage.")
    pitch_factor: float = gyro.key(PITCH_FACTOR, "Transverse over axial velocity.", default=1.3)
    harmonic: int = gyro.key(HARMONIC, "The cyclotron harmonic.", default=1)
    rotation: str = gyro.key(
        ROTATION, "Whether the mode turns with the electrons or against.", default="co"
    )
    electronic_efficiency: float = gyro.key(
        Number(at_least=1e-4, at_most=1),
        "The share of the beam's power that is assumed to go to the wave.",
        default=0.35,
    )
    conductivity: float = gyro.key(
        Quantity("S/m", at_least=1e3, at_most=1e15),
        "Of the wall. The default, half that of ideal copper, allows for heat and roughness.",
        default=2.9e7,
    )
    cavity_length: float | None = gyro.key(
        Quantity("m", above=0, at_most=100),
        "L of the field profile exp(−(2z/L)²). Without it, the length of the classical optimum "
        "of efficiency, μ = 17.5.",
        default=None,
    )
    q_diffractive: float | None = gyro.key(
        Number(at_least=10, at_most=1e8),
        "Without it, that of an open end: 4π (L/λ)².",
        default=None,
    )
    compression_ratio: float = gyro.key(
        Number(at_least=1, at_most=1000),
        "The magnetic field in the cavity over that at the cathode.",
        default=25.0,
    )
    max_wall_load: float = gyro.key(
        Quantity("W/m^2", at_least=1), "The limit on the peak wall load.", default=2e7
    )
    max_depression: float = gyro.key(
        Number(at_least=1e-6, at_most=1),
        "The limit on the depression, as a share of the voltage.",
        default=0.1,
    )
    max_beam_radius: float | None = gyro.key(
        Quantity("m", at_least=1e-6),
        "The limit on the beam's radius, which the gun and the magnet's bore set.",
        default=None,
    )
    candidates: tuple[Mode, ...] | None = gyro.key(
        ListOf(MODE, at_most=1000),
        "The modes to rank. Without it, all up to a Bessel zero well above that of the smallest "
        "cavity that keeps to the wall load.",
        default=None,
    )
    rows: int = gyro.key(
        Integer(at_least=1, at_most=1000),
        "How many modes the ranking lists, unless `candidates` names them.",
        default=20,
    )

    def __attrs_post_init__(self) -> None:
        for index, mode in enumerate(self.candidates or ()):
            if mode.family != "TE" or mode.root > MAX_ROOT:
                raise gyro.InputError(
                    f"{mode} cannot be ranked; give TE modes with Bessel zeros up to {MAX_ROOT:g}",
                    f"candidates[{index}]",
                )
        least = self._least_length
        if self.cavity_length is not None and self.cavity_length < least:
            raise gyro.InputError(
                f"is too short for a gyrotron's cavity; use at least {format_quantity(least, 'm')}",
                "cavity_length",
            )

    @property
    def _electrons(self) -> ElectronBeam:
        return ElectronBeam(
            voltage=self.voltage, pitch_factor=self.pitch_factor, current=1.0, radius=0.0
        )

    @property
    def _least_length(self) -> float:
        """Three wavelengths; or more, if the gain band would be over half the frequency."""
        wavelength = SPEED_OF_LIGHT / self.frequency
        beam = self._electrons
        length = LEAST_WAVELENGTHS * wavelength
        while True:
            mu = formulas.normalized_length(beam, 2 * math.pi / wavelength, length)
            slip = max(BEST_SLIP, float(formulas.easiest_slip(mu, self.harmonic)))
            if 4 * slip * beam.axial_velocity() / length <= math.pi / wavelength:
                return length
            length *= 1.1

    @functools.cached_property
    def _duty(self) -> Requirements:
        wavelength = SPEED_OF_LIGHT / self.frequency
        mu_per_metre = formulas.normalized_length(self._electrons, 2 * math.pi / wavelength, 1.0)
        best_length = max(BEST_NORMALIZED_LENGTH / float(mu_per_metre), self._least_length)
        length = self.cavity_length or best_length
        return Requirements(
            frequency=self.frequency,
            power=self.power,
            electrons=self._electrons,
            harmonic=self.harmonic,
            rotation=self.rotation,
            electronic_efficiency=self.electronic_efficiency,
            conductivity=self.conductivity,
            length=length,
            q_diffractive=self.q_diffractive or 4 * math.pi * (length / wavelength) ** 2,
        )

    def cost(self, geometry: None, modes: None) -> float:
        return 0.3

    def solve(self, geometry: None, modes: None) -> gyro.Solution:
        options = [self._sizings(mode) for mode in self._candidates()]
        options = [sizings for sizings in options if sizings]
        if not options:
            raise gyro.SolverError(
                "no candidate has a peak of its coupling at which the beam clears the wall; "
                "give modes with a higher radial index"
            )
        ranked = self._rank(options)
        shown = ranked if self.candidates else ranked[: self.rows]
        best = ranked[0]
        beam = attrs.evolve(self._electrons, radius=best.beam_radius)
        cathode = cathode_for(beam, best.magnetic_field, self.compression_ratio)
        metrics = self._row(best) | {
            "magnetic_field": best.magnetic_field,
            "cavity_length": self._duty.length,
            "q_diffractive": self._duty.q_diffractive,
            "cathode_magnetic_field": cathode.magnetic_field,
            "cathode_electric_field": cathode.electric_field,
            "ranking": [self._row(sizing) for sizing in shown],
        }
        warnings = list(self._warnings(ranked, cathode.electric_field))
        return gyro.Solution(metrics=metrics, warnings=warnings, fields=ranked)

    def _candidates(self) -> list[Mode]:
        if self.candidates:
            return list(dict.fromkeys(self.candidates))
        # The load of a symmetric mode falls as 1/χ², and that of any other is higher.
        least_root = math.sqrt(self._duty.wall_load(0, 1.0) / self.max_wall_load)
        top = min(1.5 * least_root + 20, MAX_ROOT)
        return te_modes(min(0.8 * least_root, top - 10), top).modes()

    def _sizings(self, mode: Mode) -> list[Sizing]:
        order = formulas.beam_order(mode.m, self.harmonic, self.rotation)
        peaks = formulas.coupling_peaks(order, COUPLING_PEAKS).tolist()
        inside = [Sizing(duty=self._duty, mode=mode, peak=x) for x in peaks if x < mode.root]
        return [sizing for sizing in inside if sizing.clearance > 0]

    def _rank(self, options: list[list[Sizing]]) -> list[Sizing]:
        """Return the best sizing of each mode, best first."""

        def standing(sizing: Sizing) -> tuple[float, float]:
            excess = sum(math.log(ratio) for ratio in self._misses(sizing).values())
            return excess, 0.0 if excess else sizing.rivals.competition

        bests = [min(((standing(s), s) for s in group), key=lambda x: x[0]) for group in options]
        return [sizing for _, sizing in sorted(bests, key=lambda pair: pair[0])]

    def _misses(self, sizing: Sizing) -> dict[str, float]:
        """Return the factor by which each missed limit is missed."""
        depression = self.voltage if sizing.depression is None else sizing.depression
        ratios = {
            "wall load": sizing.wall_load / self.max_wall_load,
            "depression": depression / (self.max_depression * self.voltage),
            "limiting current": 2 * sizing.current / sizing.limiting_current,
            "start current": sizing.start_current / sizing.current,
            "beam radius": sizing.beam_radius / (self.max_beam_radius or math.inf),
            "clearance": LEAST_CLEARANCE * sizing.cavity_radius / sizing.clearance,
        }
        return {name: ratio for name, ratio in ratios.items() if ratio > 1}

    def _row(self, sizing: Sizing) -> dict[str, Any]:
        beam = attrs.evolve(self._electrons, radius=sizing.beam_radius)
        return {
            "mode": str(sizing.mode),
            "cavity_radius": sizing.cavity_radius,
            "beam_radius": sizing.beam_radius,
            "peak_wall_load": sizing.wall_load,
            "current": sizing.current,
            "start_current": sizing.start_current,
            "depression": sizing.depression,
            "limiting_current": sizing.limiting_current,
            "competition": sizing.rivals.competition,
            "strongest_rival": sizing.rivals.strongest,
            "cathode_radius": cathode_for(
                beam, sizing.magnetic_field, self.compression_ratio
            ).radius,
            "missed_limits": ", ".join(self._misses(sizing)) or None,
        }

    def _warnings(self, ranked: list[Sizing], cathode_field: float) -> Iterable[str]:
        best = ranked[0]
        if misses := self._misses(best):
            missed = "; ".join(f"{name}, by a factor of {x:.3g}" for name, x in misses.items())
            cure = _CURES[max(misses, key=misses.__getitem__)]
            yield f"No candidate keeps to every limit. {best.mode} is nearest ({missed}). {cure}"
        if left_out := set(self.candidates or ()) - {sizing.mode for sizing in ranked}:
            yield (
                f"Not ranked, because the beam would touch the wall at every peak of the "
                f"coupling: {', '.join(map(str, sorted(left_out)))}."
            )
        if cathode_field > USUAL_CATHODE_FIELD_LIMIT:
            yield (
                f"The cathode needs {format_quantity(cathode_field, 'V/m', digits=3)}, and guns "
                f"are usually kept under {format_quantity(USUAL_CATHODE_FIELD_LIMIT, 'V/m')}. "
                "Raise compression_ratio."
            )

    def figures(self, geometry: None, modes: None, solution: gyro.Solution) -> Iterable[Figure]:
        ranked: list[Sizing] = solution.fields
        kept = [sizing for sizing in ranked if not self._misses(sizing)]
        missing = [sizing for sizing in ranked if self._misses(sizing)][: max(self.rows, 100)]
        groups = {"Misses a limit": missing, "Keeps to the limits": kept}
        groups[f"Best: {ranked[0].mode}"] = ranked[:1]
        yield Plot(
            name="candidates",
            title="Competition against wall load",
            x=Axis("Peak wall load", "W/m^2"),
            y=Axis("Competition"),
            curves=[
                Curve(
                    label,
                    np.array([sizing.wall_load for sizing in group]),
                    np.array([sizing.rivals.competition for sizing in group]),
                    "points",
                )
                for label, group in groups.items()
                if group
            ],
            marks=[Mark("Limit", x=self.max_wall_load)],
            caption="Each point is a mode. A larger cavity has a cooler wall, and more rivals.",
        )


_CURES = {
    "wall load": "Shorten cavity_length, lower the power, or raise max_wall_load.",
    "depression": "Raise the voltage or max_depression, or lower the pitch factor.",
    "limiting current": "Raise the voltage, or lower the pitch factor.",
    "start current": "Raise cavity_length or q_diffractive, or assume a lower efficiency.",
    "beam radius": "Raise max_beam_radius.",
    "clearance": "Try modes with a higher radial index.",
}


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [ModeSelection]
