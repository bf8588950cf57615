"""How far a trial frequency and Q are from a resonance: the measure of Nowak and Dumbrajs (2021).

One shot along the wall gives the incoming and the outgoing wave at its output end. The equations
are those of docs/theory/cavity.md.
"""

import math
from collections.abc import Iterator

import gyro
from gyro.numerics import converge
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import Wall
from gyro_waveguide.modes import Mode
from gyro_waveguide.resonance.cells import halve_cells, make_cells
from gyro_waveguide.resonance.constant_perturbation import (
    make_workspace,
    output_wavenumber,
    shoot,
)
from gyro_waveguide.resonance.finder import check_cavity
from gyro_waveguide.resonance.panels import Panels, panels_of
from gyro_waveguide.sections import hollow_equivalent

# The most that the last halving of the cells may change the arctangent of the mismatch. Unlike the
# mismatch, that stays finite where the outgoing wave vanishes.
_TOLERANCE = 1e-6
_MAX_SHOTS = 8


def boundary_mismatch(wall: Wall, mode: Mode, frequency: float, q_diffractive: float) -> float:
    """Return |incoming wave / outgoing wave| at the wall's last point, for a frequency in Hz.

    This is Eq. (C14). It is 0 at every resonance, and infinite if no wave goes out.
    """
    check_cavity(mode)
    panels = panels_of(hollow_equivalent(wall, mode).sections, keep_end_pipes=True)
    if panels is None:
        raise gyro.InputError("the wall has no length; give it one", "geometry")
    eigenvalue = (frequency / HERTZ_PER_WAVENUMBER) ** 2 * (1 + 1j / q_diffractive)
    result = converge(
        _output_waves(panels, mode.root, eigenvalue),
        lambda finer, coarser: abs(math.atan2(*finer) - math.atan2(*coarser)),
        _TOLERANCE,
    )
    if not result.error <= _TOLERANCE:
        raise gyro.SolverError(
            "the mismatch does not converge as the integration steps shrink; check that the "
            "wall's curve is smooth"
        )
    incoming, outgoing = result.answer
    return incoming / outgoing if outgoing else math.inf


def _output_waves(panels: Panels, chi: float, eigenvalue: complex) -> Iterator[tuple[float, float]]:
    """Yield the sizes of the incoming and the outgoing wave, on ever finer cells."""
    # k_c² of the two end guides
    at_input, at_output = (chi / panels.input_radius) ** 2, (chi / panels.output_radius) ** 2
    ends = (at_input, at_output, eigenvalue.real > at_input, eigenvalue.real > at_output)
    k_z = output_wavenumber(ends, eigenvalue)
    cells = make_cells(panels, chi, eigenvalue.real, abs(eigenvalue))
    for _ in range(_MAX_SHOTS):
        f, df_dz, _ = shoot(cells, make_workspace(cells), ends, eigenvalue)
        yield abs(df_dz + 1j * k_z * f), abs(df_dz - 1j * k_z * f)
        cells = halve_cells(cells, panels.table, chi)
