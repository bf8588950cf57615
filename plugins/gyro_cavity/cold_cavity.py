"""The solver `cold-cavity`: the resonances of a cavity without a beam.

The one-mode resonances come from shooting (docs/theory/cavity.md). With multi-mode coupling, each
is then the initial guess for an eigenmode of the coupled equations (docs/theory/guide.md).
"""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import attrs

import gyro
from gyro.figures import Figure, Setting, Sketch
from gyro.kinds import Choice, Integer
from gyro.units import SHARE
from gyro_cavity._diagnostics import (
    axial_plots,
    check_smoothed,
    check_units,
    conversion_plots,
    end_warnings,
    loss_warnings,
    pattern_plots,
    second_cavity_warnings,
    steepness_warnings,
    unit_warnings,
    working_mode,
)
from gyro_waveguide import CircularModes, Mode, Wall, mode_name
from gyro_waveguide.coupled import Eigenmode, eigenmode_cost, find_eigenmode, single_mode_loss
from gyro_waveguide.modes import axial_index_key
from gyro_waveguide.resonance import (
    Resonance,
    check_cavity,
    conversion_warnings,
    missing_resonance,
    resonances,
)
from gyro_waveguide.sections import insert_warnings

_MAX_AXIAL_INDEX = 1000
# The columns of the metric `axial_modes`, and their units.
_COLUMNS = {
    "axial_index": "",
    "frequency": "Hz",
    "q_diffractive": "",
    "q_ohmic": "",
    "q_total": "",
    "peak_position": "m",
}


@attrs.frozen(eq=False)
class _Fields:
    """What the plots need: the reported axial modes, and the chosen one, also with coupling."""

    resonances: list[Resonance]
    chosen: Resonance
    coupled: Eigenmode | None


@attrs.frozen(kw_only=True)
class ColdCavity(gyro.Solver):
    """The frequency, Q and field of a TE resonance of any wall. It needs no starting guess.

    Axial modes are counted upward in frequency, leaving out the output taper's own resonances.
    """

    type_name: ClassVar[str] = "cold-cavity"
    takes_geometry: ClassVar[type] = Wall
    takes_modes: ClassVar[type] = CircularModes
    opts_in: ClassVar[tuple[str, ...]] = ("insert",)
    gives_wave: ClassVar[bool] = True
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "frequency": gyro.Metric("Hz", "The resonant frequency, with a perfect conductor."),
        "q_diffractive": gyro.Metric("", "The Q that radiation through the two ends gives."),
        "q_ohmic": gyro.Metric("", "The Q that wall loss gives; it needs a conductivity."),
        "q_total": gyro.Metric("", "Radiation and wall loss together."),
        "peak_position": gyro.Metric("m", "The z at which the single-mode field is largest."),
        "eigenvalue": gyro.Metric("", "The root χ there: cutoff wavenumber times wall radius."),
        "insert_loss_share": gyro.Metric(
            SHARE, "The insert's share of the loss of both conductors."
        ),
        "axial_modes": gyro.Metric(
            "", "The first axial modes.", shape="table", needs="list_axial_modes", columns=_COLUMNS
        ),
        "output_modes": gyro.Metric(
            SHARE,
            "With multi-mode coupling, each output mode's share of the radiated power.",
            shape="map",
            entry=mode_name,
        ),
        "gun_leak": gyro.Metric(
            SHARE,
            "With multi-mode coupling, the share of the radiated power that leaves the input.",
        ),
        "mode_purity": gyro.Metric(
            SHARE, "With multi-mode coupling, the main mode's share of what leaves the output."
        ),
        "output_radius": gyro.Metric("m", "The wall's radius at its output end."),
    }
    headline_metrics: ClassVar[Mapping[str, str]] = {
        "frequency": "Frequency",
        "q_diffractive": "Diffractive Q",
        "q_ohmic": "Ohmic Q",
        "q_total": "Total Q",
        "mode_purity": "Mode purity",
    }

    axial_index: int = axial_index_key(
        "Which axial mode; 1 is the lowest. A mode's name can give it instead, as in TE0,3,2.",
        at_most=_MAX_AXIAL_INDEX,
    )
    list_axial_modes: int | None = gyro.key(
        Integer(at_least=1, at_most=_MAX_AXIAL_INDEX),
        "Also list this many axial modes, from the lowest.",
        default=None,
    )
    coupling: str = gyro.key(
        Choice("single-mode", "multi-mode"),
        "multi-mode adds the modes into which the wall converts the main one.",
        default="single-mode",
    )

    @classmethod
    def expected_modes(cls, modes: CircularModes) -> CircularModes:
        # A round wall keeps the azimuthal index and the sense of rotation.
        return CircularModes(content=modes.main, rotation=modes.rotation)

    @classmethod
    def check_expected_modes(cls, modes: CircularModes) -> None:
        # At any other m, a wall on the way could turn a TM mode into a TE mode.
        if all(mode.family == "TM" and mode.m == 0 for mode in modes.amplitudes):
            check_cavity(modes.main)

    def check(self, geometry: Wall, modes: CircularModes) -> None:
        check_cavity(working_mode(modes), geometry)
        modes.axial_index_with(self.axial_index)
        if self.coupling == "single-mode":
            return
        if geometry.insert is not None:
            raise gyro.InputError(
                "a wall with an insert is solved with one mode; remove this key", "solver.coupling"
            )
        try:
            seconds = self.cost(geometry, modes)
        except gyro.InputError:
            check_smoothed(geometry)
            raise
        if seconds > 3600:
            check_smoothed(geometry)
            raise gyro.InputError(
                "so many multi-mode resonances would take over an hour; list fewer",
                "solver.list_axial_modes",
            )

    def cost(self, geometry: Wall, modes: CircularModes) -> float:
        listed = self.list_axial_modes or 1
        if self.coupling == "multi-mode":
            return listed * eigenmode_cost(geometry, modes.main)
        # Empirical, in CPU seconds.
        count = max(listed, modes.axial_index_with(self.axial_index))
        by_insert = 1 if geometry.insert is None else 15
        return (3e-4 + 2e-5 * len(geometry.sections)) * math.sqrt(count) * by_insert

    def solve(self, geometry: Wall, modes: CircularModes) -> gyro.Solution:
        mode, listed = working_mode(modes), self.list_axial_modes or 0
        index = modes.axial_index_with(self.axial_index)
        found = list(itertools.islice(resonances(geometry, mode), max(index, listed)))
        if not found:
            check_units(geometry, mode)
        if len(found) < index:
            raise missing_resonance(mode, found)
        chosen = found[index - 1]
        reported = found[:listed] + ([chosen] if index > listed else [])
        coupled: dict[int, Eigenmode] = {}
        if self.coupling == "multi-mode":
            coupled = {each.axial_index: find_eigenmode(geometry, each) for each in reported}
        losses = {
            each.axial_index: (mixed.q_ohmic, mixed.loss_shift)
            if (mixed := coupled.get(each.axial_index))
            else single_mode_loss(geometry, each)
            for each in reported
        }
        warnings = unit_warnings(geometry, chosen)
        warnings += end_warnings(geometry, chosen)
        warnings += loss_warnings(geometry, chosen, *losses[index])
        warnings += insert_warnings(geometry, mode, chosen.frequency)
        warnings += second_cavity_warnings(geometry, chosen)
        if len(found) < listed:
            warnings.append(
                f"Only {len(found)} of the {listed} axial modes asked for are distinct: higher "
                "ones leak so fast that they cannot be told from the output taper's own resonances."
            )
        if coupled:
            warnings += [warning for each in coupled.values() for warning in each.warnings]
        else:
            warnings += steepness_warnings(geometry, chosen) or conversion_warnings(chosen)
        chosen_coupled = coupled.get(index)
        metrics = _axial_mode_row(chosen, chosen_coupled, losses[index][0])
        del metrics["axial_index"]
        metrics |= _conversion_metrics(mode, chosen_coupled)
        metrics["axial_modes"] = (
            [
                _axial_mode_row(each, coupled.get(each.axial_index), losses[each.axial_index][0])
                for each in found[:listed]
            ]
            if listed
            else None
        )
        coaxial = chosen.coaxial
        metrics["eigenvalue"] = float(coaxial.at(chosen.peak_z).root[0]) if coaxial else mode.root
        metrics["insert_loss_share"] = chosen.insert_loss_share
        metrics["output_radius"] = geometry.output_radius
        return gyro.Solution(
            metrics=metrics,
            warnings=warnings,
            output=_output_wave(geometry, chosen, chosen_coupled, modes.rotation),
            fields=_Fields(reported, chosen, chosen_coupled),
        )

    def operating_point(
        self, geometry: Wall, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Setting]:
        return [Setting("Mode", str(modes.main))]

    def sketch(self, geometry: Wall, modes: CircularModes, solution: gyro.Solution) -> Sketch:
        return geometry.sketch("cavity")

    def figures(
        self, geometry: Wall, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Figure]:
        chosen, coupled = solution.fields.chosen, solution.fields.coupled
        yield from axial_plots(geometry, chosen, solution.fields.resonances)
        if coupled is not None:
            yield from conversion_plots(coupled)
        yield from pattern_plots(geometry, chosen)


def _axial_mode_row(
    resonance: Resonance, coupled: Eigenmode | None, ohmic: float
) -> dict[str, Any]:
    """Return a row of `axial_modes`. An infinite or negative Q is reported as None."""
    source = coupled or resonance
    diffractive = source.q_diffractive
    inverse_q = 1 / diffractive + 1 / ohmic
    return {
        "axial_index": resonance.axial_index,
        "frequency": source.frequency,
        "q_diffractive": diffractive if diffractive < math.inf else None,
        "q_ohmic": ohmic if 0 < ohmic < math.inf else None,
        "q_total": 1 / inverse_q if inverse_q else None,
        "peak_position": resonance.peak_z,
    }


def _conversion_metrics(mode: Mode, coupled: Eigenmode | None) -> dict[str, Any]:
    if coupled is None or not any(coupled.leaving):
        return dict.fromkeys(("output_modes", "gun_leak", "mode_purity"))
    to_gun, to_output = coupled.shares
    output_share = sum(to_output.values())
    return {
        "output_modes": {str(each): share for each, share in to_output.items()},
        "gun_leak": float(sum(to_gun.values())),
        "mode_purity": to_output.get(mode, 0.0) / output_share if output_share else None,
    }


def _output_wave(
    wall: Wall, resonance: Resonance, coupled: Eigenmode | None, rotation: str | None
) -> gyro.Wave | None:
    """Return the wave that the next stage takes, or None if no power leaves the output."""
    if coupled is None:
        _, leaks_at_output = resonance.leaks
        if not leaks_at_output:
            return None
        modes = CircularModes(
            content=resonance.mode, source_radius=wall.output_radius, rotation=rotation
        )
        return gyro.Wave(modes=modes, frequency=resonance.frequency)
    _, amplitudes = coupled.leaving
    if not any(abs(amplitude) ** 2 for amplitude in amplitudes.values()):
        return None
    modes = CircularModes.from_amplitudes(amplitudes, wall.output_radius, rotation)
    return gyro.Wave(modes=modes, frequency=coupled.frequency)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [ColdCavity]
