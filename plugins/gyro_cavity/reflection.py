"""The trial-and-error method of Nowak and Dumbrajs (2021)."""

import math
from collections.abc import Mapping
from typing import ClassVar

import attrs

import gyro
from gyro.kinds import Number, Quantity
from gyro_cavity.validity import steepness_warnings, working_mode
from gyro_waveguide import CircularModes, Wall
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.resonance import Panels, panels_of

_TOLERANCE = 1e-6
_MAX_HALVINGS = 8


@attrs.frozen(kw_only=True)
class CavityReflection(gyro.Solver):
    """How far a trial frequency and Q are from a resonance: Eq. (4) of Nowak and Dumbrajs (2021).

    Sweep the two keys for a map, or let an optimizer seek its zero. `cold-cavity` finds the same
    zeros directly, and tells which axial mode each one is.
    """

    type_name: ClassVar[str] = "cavity-reflection"
    takes_geometry: ClassVar[type] = Wall
    takes_modes: ClassVar[type] = CircularModes
    metrics: ClassVar[Mapping[str, gyro.Metric]] = {
        "boundary_mismatch": gyro.Metric(
            "", "The incoming wave's amplitude over the outgoing one's, at the output end."
        ),
        "output_radius": gyro.Metric("m", "The wall's radius at its output end."),
    }

    frequency: float = gyro.key(Quantity("Hz", at_least=1e3, at_most=1e15), "The trial frequency.")
    q_diffractive: float = gyro.key(Number(at_least=1), "The trial Q.")

    def check(self, geometry: Wall, modes: CircularModes) -> None:
        working_mode(modes)
        _panels(geometry)

    def cost(self, geometry: Wall, modes: CircularModes) -> float:
        return 1e-4 + 3e-6 * len(geometry.sections)

    def solve(self, geometry: Wall, modes: CircularModes) -> gyro.Solution:
        mode, warnings = working_mode(modes), steepness_warnings(geometry)
        if self.frequency > mode.cutoff_frequency(geometry.input_radius):
            warnings.append(f"The input end is not cut off, so {mode} leaks toward the gun.")
        if self.frequency < mode.cutoff_frequency(geometry.output_radius):
            warnings.append(f"The output end is cut off, so no power leaves there in {mode}.")
        eigenvalue = (self.frequency / HERTZ_PER_WAVENUMBER) ** 2 * (1 + 1j / self.q_diffractive)
        mismatch = _mismatch(_panels(geometry), mode.root, eigenvalue)
        return gyro.Solution(
            metrics={"boundary_mismatch": mismatch, "output_radius": geometry.output_radius},
            warnings=warnings,
        )


def _panels(wall: Wall) -> Panels:
    panels = panels_of(wall.sections, trim=False)
    if panels is None:
        raise gyro.InputError("the wall has no length; give it one", "geometry")
    return panels


def _mismatch(panels: Panels, root: float, eigenvalue: complex) -> float | None:
    from gyro_waveguide.resonance import root_search, shooting

    at_input, at_output = (root / panels.input_radius) ** 2, (root / panels.output_radius) ** 2
    ends = (at_input, at_output, eigenvalue.real > at_input, eigenvalue.real > at_output)
    wavenumber = shooting.end_wavenumber(eigenvalue, at_output, ends[3])
    cells = root_search.cells_for(panels, root, eigenvalue.real, abs(eigenvalue))
    before = math.inf
    for _ in range(_MAX_HALVINGS):
        field, slope, _ = shooting.shoot(cells, shooting.lanes_of(cells), ends, eigenvalue)
        incoming, outgoing = (abs(slope + sign * wavenumber * field) for sign in (1j, -1j))
        # The angle stays finite where the ratio has a pole.
        angle = math.atan2(incoming, outgoing)
        if abs(angle - before) < _TOLERANCE:
            return incoming / outgoing if outgoing else None
        before, cells = angle, shooting.halve_cells(cells, panels.table, root)
    raise gyro.SolverError(
        "the mismatch does not settle as the integration steps shrink; check that the wall's "
        "curve is smooth"
    )


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [CavityReflection]
