"""Ranks candidate modes for a new tube, and reports the ranking. SI units.

Modes that keep to every limit come first, by rising competition. The others follow, by the product
of the factors by which they miss their limits.
"""

import functools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

import gyro
from gyro.figures import Axis, Curve, Mark, Plot
from gyro.units import format_quantity
from gyro_beam._design.cathode import Cathode, cathode_for
from gyro_beam._design.rival_strength import RivalStrength, rival_strength
from gyro_beam._design.sizing import Requirements, Sizing
from gyro_beam._tube import MAX_ROOT, te_modes
from gyro_waveguide import Mode

# Rules of thumb. The beam needs room, as a share of the cavity's radius, for its thickness, for
# misalignment, and for the cut-off neck.
_LEAST_CLEARANCE = 0.15
_USUAL_MAX_CATHODE_FIELD = 1e7  # V/m
# A rule of thumb for hot copper with a machined surface, in S/m: 30 % of cold, ideal copper's.
_HOT_COPPER = 1.73e7
# The plot shows at least this many of the modes that miss a limit.
_MISSES_PLOTTED = 100

_CURES = {
    "wall load": "Shorten cavity_length, lower the power, or raise max_wall_load.",
    "depression": "Raise the voltage or max_depression, or lower the pitch factor.",
    "limiting current": "Raise the voltage, or lower the pitch factor.",
    "start current": "Raise cavity_length or q_diffractive, or assume a lower efficiency.",
    "beam radius": "Raise max_beam_radius.",
    "clearance": "Try modes with a higher radial index.",
}


@attrs.frozen(kw_only=True)
class Limits:
    """The most that a design may have. `depression` is a share of the voltage."""

    wall_load: float
    depression: float
    beam_radius: float | None

    def missed_by(self, sizing: Sizing) -> dict[str, float]:
        """Return the limits that a design misses, each with the factor by which it does."""
        voltage = sizing.requirements.electrons.voltage
        depression = voltage if sizing.depression is None else sizing.depression
        # The undepressed limit is the lower one, so this screen errs on the safe side.
        limiting_current = sizing.requirements.electrons.limiting_current(sizing.radius_ratio)
        ratios = {
            "wall load": sizing.wall_load / self.wall_load,
            "depression": depression / (self.depression * voltage),
            "limiting current": 2 * sizing.current / limiting_current,
            "start current": sizing.start_current / sizing.current,
            "beam radius": sizing.beam_radius / (self.beam_radius or math.inf),
            "clearance": _LEAST_CLEARANCE * sizing.cavity_radius / sizing.clearance,
        }
        return {name: ratio for name, ratio in ratios.items() if ratio > 1}


def candidate_modes(requirements: Requirements, limits: Limits) -> list[Mode]:
    """Return the modes from cavities a little too small for the wall load to far larger ones."""
    # The load of a symmetric mode falls as 1/χ², and that of any other is higher.
    least_root = math.sqrt(requirements.wall_load(0, 1.0) / limits.wall_load)
    # The added terms leave a choice of modes where the least root is very small or very large.
    highest = min(1.5 * least_root + 20, MAX_ROOT)
    return te_modes(min(0.8 * least_root, highest - 10), highest).modes()


@attrs.frozen(kw_only=True)
class _Design:
    """A sizing, and the limits that it misses."""

    sizing: Sizing
    missed: dict[str, float]

    @functools.cached_property
    def rivals(self) -> RivalStrength:
        return rival_strength(self.sizing)

    @functools.cached_property
    def rank(self) -> tuple[float, float]:
        """Lower is better. The rivals, which cost the most, count only if no limit is missed."""
        shortfall = sum(math.log(factor) for factor in self.missed.values())
        return shortfall, 0.0 if shortfall else self.rivals.competition


@attrs.frozen(kw_only=True, eq=False)
class Ranking:
    """The best design of each mode, best first."""

    designs: list[_Design]
    limits: Limits
    compression_ratio: float

    @classmethod
    def of(
        cls,
        modes: Sequence[Mode],
        requirements: Requirements,
        limits: Limits,
        compression_ratio: float,
    ) -> "Ranking":
        by_rank, designs = operator.attrgetter("rank"), []
        for mode in modes:
            sizings = requirements.sizings(mode)
            if options := [_Design(sizing=s, missed=limits.missed_by(s)) for s in sizings]:
                designs.append(min(options, key=by_rank))
        if not designs:
            raise gyro.SolverError(
                "no candidate has a peak of its coupling at which the beam clears the wall; "
                "give modes with a higher radial index"
            )
        designs.sort(key=by_rank)
        return cls(designs=designs, limits=limits, compression_ratio=compression_ratio)

    def metrics(self, rows: int) -> dict[str, Any]:
        """Return the metrics of the best design, and a table of the first `rows`."""
        best = self.designs[0]
        cathode = self._cathode(best.sizing)
        return self._row(best) | {
            "magnetic_field": best.sizing.magnetic_field,
            "cavity_length": best.sizing.requirements.length,
            "q_diffractive": best.sizing.requirements.q_diffractive,
            "cathode_magnetic_field": cathode.magnetic_field,
            "cathode_electric_field": cathode.electric_field,
            "ranking": [self._row(design) for design in self.designs[:rows]],
        }

    def _cathode(self, sizing: Sizing) -> Cathode:
        beam = attrs.evolve(sizing.requirements.electrons, radius=sizing.beam_radius)
        return cathode_for(beam, sizing.magnetic_field, self.compression_ratio)

    def _row(self, design: _Design) -> dict[str, Any]:
        sizing = design.sizing
        return {
            "mode": str(sizing.mode),
            "cavity_radius": sizing.cavity_radius,
            "beam_radius": sizing.beam_radius,
            "peak_wall_load": sizing.wall_load,
            "current": sizing.current,
            "start_current": sizing.start_current,
            "depression": sizing.depression,
            "limiting_current": sizing.limiting_current,
            "competition": design.rivals.competition,
            "strongest_rival": design.rivals.strongest,
            "cathode_radius": self._cathode(sizing).radius,
            "missed_limits": ", ".join(design.missed) or None,
        }

    def warnings(self, named_modes: Sequence[Mode]) -> Iterator[str]:
        """Yield the warnings about the best design, and about named modes that have no design."""
        best, missed = self.designs[0].sizing, self.designs[0].missed
        if missed:
            factors = "; ".join(f"{name}, by a factor of {x:.3g}" for name, x in missed.items())
            cure = _CURES[max(missed, key=missed.__getitem__)]
            yield gyro.Alarm(
                f"No candidate keeps to every limit. {best.mode} is nearest ({factors}). {cure}"
            )
        else:
            yield from self._hot_wall_warnings()
        if (rivals := self.designs[0].rivals).strength > 1:
            yield (
                f"{rivals.strongest} is estimated to start more easily than {best.mode}, at "
                f"{1 / rivals.strength:.2g} times its least start current."
            )
        if left_out := set(named_modes) - {design.sizing.mode for design in self.designs}:
            yield (
                f"Not ranked, because the beam would touch the wall at every peak of the "
                f"coupling: {', '.join(map(str, sorted(left_out)))}."
            )
        if (field := self._cathode(best).electric_field) > _USUAL_MAX_CATHODE_FIELD:
            yield (
                f"The cathode needs {format_quantity(field, 'V/m', digits=3)}, and guns "
                f"are usually kept under {format_quantity(_USUAL_MAX_CATHODE_FIELD, 'V/m')}. "
                "Raise compression_ratio."
            )
        yield gyro.Note(
            "The rivals are estimated without a wall, to about a factor of 2 in strength: TE "
            f"modes in both rotations, up to harmonic {best.requirements.harmonic}, in their first "
            "and higher axial modes and as backward waves, at each one's best field from cyclotron "
            "resonance down to the best efficiency. Higher harmonics are left out, and at one "
            "given field a rival may well start first. Check the cavity with start-current."
        )

    def _hot_wall_warnings(self) -> Iterator[str]:
        """Warn if the first mode owes its place to a wall that conducts better than hot copper."""
        best = self.designs[0].sizing
        # The load goes as the surface resistance.
        factor = math.sqrt(best.requirements.conductivity / _HOT_COPPER)
        if factor * best.wall_load <= self.limits.wall_load:
            return
        cool = (
            f" The first here that would keep to it is {design.sizing.mode}."
            for design in self.designs
            if not design.missed and factor * design.sizing.wall_load <= self.limits.wall_load
        )
        yield (
            "Smaller cavities have fewer rivals, so the ranking hangs on the wall's conductivity, "
            "and a cool, smooth wall flatters them. In hot, rough copper of "
            f"{format_quantity(_HOT_COPPER, 'S/m')}, {best.mode} would have "
            f"{factor * best.wall_load / self.limits.wall_load:.3g} times max_wall_load."
            f"{next(cool, '')} Give the conductivity of the working wall."
        )

    def plot(self, rows: int) -> Plot:
        """Return the plot of competition against wall load, for a table of this many rows."""
        missing = [design for design in self.designs if design.missed]
        groups = {
            "Misses a limit": missing[: max(rows, _MISSES_PLOTTED)],
            "Keeps to the limits": [design for design in self.designs if not design.missed],
            f"Best: {self.designs[0].sizing.mode}": self.designs[:1],
        }
        return Plot(
            name="candidates",
            title="Competition against wall load",
            x=Axis("Peak wall load", "W/m^2"),
            y=Axis("Competition"),
            curves=[
                Curve(
                    label,
                    np.array([design.sizing.wall_load for design in group]),
                    np.array([design.rivals.competition for design in group]),
                    "points",
                )
                for label, group in groups.items()
                if group
            ],
            marks=[Mark("Limit", x=self.limits.wall_load)],
            caption="Each point is a mode. A larger cavity has a cooler wall, and more rivals.",
        )
