"""Slips in a tube's inputs: a wrong unit, harmonic or sense of rotation, or a diameter as a radius.

Such a design is valid key by key, and fails later in ways that point elsewhere. So it is set
against what every gyrotron obeys: the cyclotron resonance ω ≈ s eB0/(γ m_e), and the limiting
current. Where one plausible slip would restore these, it is named.

A slip here is a mistake in typing. It has nothing to do with the electrons' phase slip.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol, TypeVar, cast

import attrs

import gyro
from gyro.units import format_quantity
from gyro_electrons import ElectronBeam, Magnet
from gyro_waveguide import CircularModes, Mode, Wall
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import impedance_warnings
from gyro_waveguide.resonance import resonances
from gyro_waveguide.sections import hollow_equivalent, insert_warnings

MAX_HARMONIC = 5
# These are ranges of the cyclotron harmonic's frequency over the cold resonance's. A gyrotron runs
# at 0.9 to 1, and a backward wave a little above. A slip must lead back into the first range. One
# is sought outside the second, which is narrow enough to tell harmonic 4 from 5. Outside the third
# the field is wrong even if no slip explains it.
_IN_RESONANCE = (0.85, 1.12)
_PLAUSIBLE = (0.8, 1.2)
_POSSIBLE = (0.75, 1.25)
# A backward wave may be tuned up to this, which puts it about 40 % above its cutoff at 100 kV.
_BACKWARD_WAVES = (1.0, 1.8)
# What was meant over what was read, and the slip that does that.
_FIELD_SLIPS = {
    1e-4: "G written as T",
    1e-3: "mT written as T",
    0.1: "kG written as T",
    10.0: "T written as kG",
    1e3: "T written as mT",
    1e4: "T written as G",
}
_WALL_SLIPS = {
    0.5: "the wall's diameters were given as radii",
    2.0: "the wall's radii were given as diameters",
    10.0: "the wall's cm were written as mm",
    0.1: "the wall's mm were written as cm",
    25.4: "the wall's inches were written as mm",
    1 / 25.4: "the wall's mm were written as inches",
    1e3: "the wall's m were written as mm",
    1e-3: "the wall's mm were written as m",
}
_KILO = 1e3
# No design is meant to have this many times its limiting current; chosen to leave room for sweeps.
_ABSURD_CURRENT = 5
# Two depressions within this share of each other give pitch factors within about 1 %.
_SAME_DEPRESSION = 0.1


class Tube(Protocol):
    """The inputs of a beam solver that are examined here."""

    @property
    def beam(self) -> ElectronBeam: ...
    @property
    def magnet(self) -> Magnet: ...
    @property
    def harmonic(self) -> int: ...
    @property
    def rotation(self) -> str: ...
    @property
    def seeks_backward_wave(self) -> bool: ...
    def is_in_step_with_drive(self, wall: Wall, mode: Mode) -> bool: ...
    def radius_ratio(self, wall: Wall, z: float, wall_radius: float) -> float: ...


class Slip(NamedTuple):
    """Some sentences on what seems to be wrong, and the key most likely at fault."""

    text: str
    path: str


class _Resonance(NamedTuple):
    """A cold resonance's k, and the z at which it is strongest; or a cutoff in its place."""

    k: float
    z: float
    is_cutoff: bool = False


def _lowest_resonance(tube: Tube, wall: Wall, mode: Mode) -> _Resonance:
    """Return the first axial mode; if there is none, the cutoff that suits the field best."""
    with contextlib.suppress(gyro.GyroError):
        for found in resonances(wall, mode):
            return _Resonance(found.frequency / HERTZ_PER_WAVENUMBER, found.peak_z)
    z, radius = hollow_equivalent(wall, mode).polyline().T
    middle = float(z[0] + z[-1]) / 2
    in_step = tube.harmonic * float(tube.magnet.wavenumber(middle)) / tube.beam.gamma()
    cutoff = min(max(in_step, mode.root / radius.max()), mode.root / radius.min())
    return _Resonance(cutoff, middle, is_cutoff=True)


def _within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] < value < limits[1]


def _current_slip(tube: Tube, wall: Wall, resonance: _Resonance) -> Slip | None:
    """Name the unit that would bring a current far above its limit back under it."""
    beam = tube.beam
    ratio = tube.radius_ratio(wall, resonance.z, float(wall.radius_at(resonance.z)))
    if ratio <= 1 or beam.current < _ABSURD_CURRENT * (limit := beam.limiting_current(ratio)):
        return None
    text = (
        f"At {format_quantity(beam.voltage, 'V')} the limiting current is only "
        f"{format_quantity(limit, 'A', digits=3)}, against the beam's "
        f"{format_quantity(beam.current, 'A')}. "
    )
    if beam.voltage < _KILO:
        meant = format_quantity(_KILO * beam.voltage, "V")
        return Slip(
            f"{text}Was a voltage of {meant} meant (kV written as V)?", "solver.beam.voltage"
        )
    if beam.current / _KILO < limit:
        meant = format_quantity(beam.current / _KILO, "A")
        return Slip(f"{text}Check its unit: was {meant} meant?", "solver.beam.current")
    return None


def _cures(tube: Tube, field: float, ratio: float) -> Iterator[Slip]:
    """Yield the slips that would explain `ratio`, s b/γ over the mode's k, the likeliest first."""
    for harmonic in range(1, MAX_HARMONIC + 1):
        if _within(ratio * harmonic / tube.harmonic, _IN_RESONANCE):
            yield Slip(f"harmonic: {harmonic} was meant", "solver.harmonic")
    for factor, slip in _FIELD_SLIPS.items():
        if _within(ratio * factor, _IN_RESONANCE):
            meant = format_quantity(factor * field, "T", digits=4)
            yield Slip(f"a field of {meant} was meant ({slip})", "solver.magnetic_field")
    lower_voltage = tube.beam.voltage / _KILO
    lower_gamma = 1 + lower_voltage / ELECTRON_REST_VOLTAGE
    if _within(ratio * tube.beam.gamma() / lower_gamma, _IN_RESONANCE):
        meant = format_quantity(lower_voltage, "V")
        yield Slip(f"a voltage of {meant} was meant", "solver.beam.voltage")
    for factor, slip in _WALL_SLIPS.items():
        if _within(ratio * factor, _IN_RESONANCE):
            yield Slip(slip, "geometry")


def _resonance_slip(tube: Tube, mode: Mode, resonance: _Resonance) -> Slip | None:
    """Say so if the electrons are far out of step with the mode, and name what would mend that."""
    field = float(tube.magnet.field(resonance.z))
    cyclotron = tube.harmonic * float(tube.magnet.wavenumber(resonance.z)) / tube.beam.gamma()
    ratio = cyclotron / resonance.k
    may_run_backward = tube.seeks_backward_wave or resonance.is_cutoff
    if _within(ratio, _PLAUSIBLE) or (may_run_backward and _within(ratio, _BACKWARD_WAVES)):
        return None
    cures = list(_cures(tube, field, ratio))
    if not cures and _within(ratio, _POSSIBLE):
        return None
    text = (
        f"The magnetic field of {format_quantity(field, 'T', digits=4)} is far from the cyclotron "
        f"resonance: at harmonic {tube.harmonic} the electrons drive "
        f"{format_quantity(cyclotron * HERTZ_PER_WAVENUMBER, 'Hz', digits=4)}, but {mode} "
        f"resonates at {format_quantity(resonance.k * HERTZ_PER_WAVENUMBER, 'Hz', digits=4)}, "
        f"which takes about {format_quantity(field / ratio, 'T', digits=3)}. "
    )
    if not cures:
        advice = "Check the field, the harmonic, the mode and the wall's radius."
        return Slip(text + advice, "solver.magnetic_field")
    return Slip(
        f"{text}They would agree if {', or if '.join(c.text for c in cures)}.", cures[0].path
    )


def _table_warnings(tube: Tube, wall: Wall) -> list[str]:
    """Return the warnings on how a table of the field fits the wall. Its alarms are slips."""
    return tube.magnet.check_along(wall.sections[0].start, wall.sections[-1].end)


def _slips(tube: Tube, wall: Wall, mode: Mode) -> list[Slip]:
    resonance = _lowest_resonance(tube, wall, mode)
    current = _current_slip(tube, wall, resonance)
    if current and current.path == "solver.beam.voltage":
        return [current]  # the cyclotron frequency depends on it
    alarms = [text for text in _table_warnings(tube, wall) if isinstance(text, gyro.Alarm)]
    table = [Slip(text, "solver.magnetic_field") for text in alarms]
    in_step = tube.is_in_step_with_drive(wall, mode)
    slips = (*table, None if in_step else _resonance_slip(tube, mode, resonance), current)
    return [slip for slip in slips if slip]


@contextlib.contextmanager
def slips_before_errors(tube: Tube, wall: Wall, mode: Mode) -> Iterator[None]:
    """Turn an error that follows a slip into a refusal that names the slip first."""
    try:
        yield
    except (gyro.InputError, gyro.SolverError) as error:
        if not (slips := _slips(tube, wall, mode)):
            raise
        consequence = error.faults[0].message if isinstance(error, gyro.InputError) else error
        text = " ".join(slip.text for slip in slips)
        raise gyro.InputError(f"{text} As it stands, {consequence}", slips[0].path) from None


def _rotation_warnings(tube: Tube, modes: CircularModes) -> list[str]:
    if modes.rotation in (None, tube.rotation) or modes.main.m == 0:
        return []
    return [
        gyro.Alarm(
            f"The wave from the stage before is {modes.rotation}-rotating, but this beam drives "
            f"the {tube.rotation}-rotating {modes.main}. To drive the same wave, set rotation: "
            f"{modes.rotation}."
        )
    ]


def _wall_warnings(tube: Tube, wall: Wall, mode: Mode) -> list[str]:
    """Warn of a metal or an insert that leaves the model's range, at the beam's own frequency."""
    middle = (wall.sections[0].start + wall.sections[-1].end) / 2
    k = tube.harmonic * float(tube.magnet.wavenumber(middle)) / tube.beam.gamma()
    frequency = k * HERTZ_PER_WAVENUMBER
    return [*impedance_warnings(wall.sections, frequency), *insert_warnings(wall, mode, frequency)]


def _gun_warnings(tube: Tube, wall: Wall, mode: Mode) -> list[str]:
    """Warn if a gun, which knows no insert, found the pitch factor under another depression."""
    if wall.insert is None or (pipe := tube.beam.pipe_radius) is None:
        return []
    z = _lowest_resonance(tube, wall, mode).z
    ratio, radius = tube.radius_ratio(wall, z, float(wall.radius_at(z))), tube.beam.radius
    if math.isclose(math.log(pipe / radius), math.log(ratio), rel_tol=_SAME_DEPRESSION):
        return []
    return [
        gyro.Alarm(
            "The gun found its pitch factor under the voltage depression of a hollow pipe, which "
            "is not that between this wall and its insert. They agree if the gun's cavity_radius "
            f"is {format_quantity(ratio * radius, 'm', 'mm', digits=4)}."
        )
    ]


_Solve = TypeVar("_Solve", bound=Callable[..., gyro.Solution])


def names_slips(solve: _Solve) -> _Solve:
    """Make a beam solver's `solve` or `solve_near` name a slip first, in its warnings or error."""

    @functools.wraps(solve)
    def wrapped(tube: Tube, geometry: Wall, modes: CircularModes, *args: Any, **keys: Any) -> Any:
        with slips_before_errors(tube, geometry, modes.main):
            solution = solve(tube, geometry, modes, *args, **keys)
        alarms = [gyro.Alarm(slip.text) for slip in _slips(tube, geometry, modes.main)]
        table = [text for text in _table_warnings(tube, geometry) if text not in alarms]
        warnings = [*alarms, *table, *_rotation_warnings(tube, modes)]
        warnings += _gun_warnings(tube, geometry, modes.main)
        warnings += [*_wall_warnings(tube, geometry, modes.main), *solution.warnings]
        return attrs.evolve(solution, warnings=warnings)

    return cast(_Solve, wrapped)
