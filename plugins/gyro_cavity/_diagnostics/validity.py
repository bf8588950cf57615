"""What the one-mode cavity model refuses, and where a design leaves its range of validity."""

import itertools
import math

import numpy as np

import gyro
from gyro.units import format_quantity
from gyro_waveguide import CircularModes, Mode, Section, Wall
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import impedance_warnings, is_very_lossy
from gyro_waveguide.resonance import Resonance, check_cavity, resonances
from gyro_waveguide.sections import hollow_equivalent

# The thresholds of the warnings, all empirical.
_STEEPEST_ANGLE = math.radians(8)  # beyond it the wall converts too much for one mode
_FAINT_FIELD = 0.02  # of the peak: a weaker field does not feel the wall
_LEVEL_SLOPE = 0.005  # a stretch that slopes less can hold a resonance of its own
_SLIGHT_STEP = 1e-4  # of the radius: what rounding a dimension leaves at a joint
_LOSSY_STEP = 0.02  # of the radius: a higher step has a face whose loss may matter
_MANY_SECTIONS = 500  # more than a drawing has
_LEAST_OHMIC_Q = 200  # below it the wall is not a good conductor
_MOST_SLOT_LOSS = 0.5  # of the ohmic loss
_NOTABLE_SHIFT = 1e-4  # of the frequency; copper moves it by a tenth of this
# How far a second cavity's resonances are sought: up to this multiple of its cutoff, and this many.
_SEARCH_ABOVE_CUTOFF, _SEARCHED_MODES = 1.05, 20


def working_mode(modes: CircularModes) -> Mode:
    """Return the one TE mode that a cavity solver looks for."""
    if len(modes.amplitudes) > 1:
        raise gyro.InputError(
            f"a cavity resonates in one mode at a time; name one, such as {modes.main}, or sweep "
            "`modes` over several",
            "modes",
        )
    (mode,) = modes.amplitudes
    check_cavity(mode)
    return mode


def check_smoothed(wall: Wall) -> None:
    """For a wall that is too costly to couple: blame its sections, if it has very many."""
    if len(wall.sections) > _MANY_SECTIONS:
        raise gyro.InputError(
            f"coupling the modes along a wall of {len(wall.sections)} sections would take too "
            "long. Set the `smoothing` key of wall-profile, which also removes a scan's noise, or "
            "end the wall closer to the cavity",
            "geometry",
        ) from None


def _z_text(position: float) -> str:
    return f"z = {format_quantity(position, 'm', 'mm', digits=4)}"


def _cutoff_radius_text(resonance: Resonance, end: int) -> str:
    """Return the radius at which the input (0) or the output (−1) would be just at cutoff."""
    root = resonance.coaxial.roots[end] if resonance.coaxial else resonance.mode.root
    return format_quantity(root * HERTZ_PER_WAVENUMBER / resonance.frequency, "m")


def end_warnings(wall: Wall, resonance: Resonance) -> list[str]:
    """Warn of ends that do not close the cavity at the input, or do not let its wave out."""
    mode = resonance.mode
    warnings: list[str] = []
    leaks_at_input, leaks_at_output = resonance.leaks
    at_input = resonance.input_amplitude
    if leaks_at_input:
        warnings.append(
            gyro.Alarm(
                f"The input end is not cut off, so {mode} leaks toward the gun, and an axial mode "
                "just at that cutoff may be missed or counted twice. Narrow the input below a "
                f"radius of {_cutoff_radius_text(resonance, 0)}."
            )
        )
    elif at_input > _FAINT_FIELD:
        warnings.append(
            f"The field has not died away at the input end ({100 * at_input:.2g} % of its peak), "
            "so the result depends on what lies beyond. Lengthen or steepen the input taper."
        )
    if not leaks_at_output:
        warnings.append(
            gyro.Alarm(
                f"The output end is cut off, so no power leaves there in {mode}. Widen it from "
                f"{format_quantity(wall.output_radius, 'm')} to a radius above "
                f"{_cutoff_radius_text(resonance, -1)}."
            )
        )
    return warnings


def loss_warnings(wall: Wall, resonance: Resonance, q_ohmic: float, shift: float) -> list[str]:
    """Warn of a loss that is out of range, that moves the resonance by `shift`, or is left out."""
    if q_ohmic == math.inf:
        return []
    # A table is taken to mean what it says.
    if 0 < q_ohmic < _LEAST_OHMIC_Q and not isinstance(wall.conductivity, tuple):
        return [
            gyro.Alarm(
                f"The ohmic Q is only {q_ohmic:.3g}, so the wall is hardly a good conductor. "
                "Check the conductivity and its unit: copper has 5.8e7 S/m."
            )
        ]
    warnings = impedance_warnings(wall.sections, resonance.frequency)
    if wall.insert is not None and is_very_lossy(wall.sections, resonance.frequency):
        warnings.append(
            gyro.Alarm(
                "With an insert the ohmic Q is of first order in the loss, and this wall is too "
                "lossy for that. Take q_total from the kedr solver."
            )
        )
    share = resonance.insert_loss_share
    if share and share > _MOST_SLOT_LOSS and wall.insert and wall.insert.slots:
        warnings.append(
            f"The slotted insert takes {100 * share:.2g} % of the ohmic loss, so this mode depends "
            "strongly on the slots. The model overstates what real slots do, and both Qs may be "
            "far out. Make the slots a quarter wave deep, or the insert thinner."
        )
    if q_ohmic < 0:
        warnings.append(
            "The lossy wall reflects more of the outgoing wave than it absorbs in the cavity, so "
            "q_total is above q_diffractive, and there is no ohmic Q."
        )
    if abs(shift) > _NOTABLE_SHIFT * resonance.frequency:
        warnings.append(
            f"The wall's loss moves the resonance by {format_quantity(shift, 'Hz', digits=3)}. "
            "The frequency, q_diffractive and the field shown are those of a perfect conductor."
        )
    return warnings + _step_loss_warnings(wall, resonance)


def _step_loss_warnings(wall: Wall, resonance: Resonance) -> list[str]:
    wavenumber = resonance.frequency / HERTZ_PER_WAVENUMBER
    for step in wall.sections:
        if step.length == 0 and abs(step.end_radius / step.start_radius - 1) > _LOSSY_STEP:
            field, derivative = resonance.field_and_derivative(step.start)
            if abs(field) + abs(derivative) / wavenumber > _FAINT_FIELD:
                return [
                    f"The face of the step at {_z_text(step.start)} is taken as lossless, so the "
                    "ohmic Q may be too high."
                ]
    return []


def _steep_places(section: Section) -> list[tuple[float, float]]:
    """Return (angle, z) at the points of a section that are too steep."""
    rise = abs(section.end_radius - section.start_radius)
    length, limit = section.length, _STEEPEST_ANGLE + 1e-9
    if length == 0 and rise < _SLIGHT_STEP * section.start_radius:
        return []
    if section.curve is None or length == 0:
        angle = math.atan2(rise, length)
        return [(angle, section.start), (angle, section.end)] if angle > limit else []
    z = np.linspace(section.start, section.end, 17)
    places = zip(np.arctan(abs(section.slope(z))).tolist(), z.tolist(), strict=True)
    return [place for place in places if place[0] > limit]


def steepness_warnings(wall: Wall, resonance: Resonance | None = None) -> list[str]:
    """Warn of a wall steep enough to convert the mode.

    If a resonance is given, only the places that its field reaches count.
    """
    places = [place for section in wall.sections for place in _steep_places(section)]
    if places and resonance is not None:
        reached = abs(resonance.field([z for _, z in places])) > _FAINT_FIELD
        places = list(itertools.compress(places, reached))
    if not places:
        return []
    angle, z = max(places, key=lambda place: place[0])
    shape = (
        "has an abrupt step" if angle >= math.pi / 2 else f"slopes at {math.degrees(angle):.3g}°"
    )
    cure = "Check with cold-cavity and `coupling: multi-mode`."
    if wall.insert is not None:
        cure = "With an insert only one mode is solved, so make the wall gentler."
    elif len(wall.sections) > _MANY_SECTIONS:
        cure = (
            f"It has {len(wall.sections)} sections: if they come from a scan, the slope may be "
            "its noise, which the `smoothing` key of wall-profile removes. If the slope is real, "
            "check the smoothed wall with `coupling: multi-mode`."
        )
    return [
        gyro.Alarm(
            f"The wall {shape} at {_z_text(z)}, too steep for one mode (over "
            f"{math.degrees(_STEEPEST_ANGLE):g}°). {cure}"
        )
    ]


def second_cavity_warnings(wall: Wall, resonance: Resonance) -> list[str]:
    """Warn if a narrower level stretch, cut off at this frequency, has a resonance of higher Q."""
    mode = resonance.mode
    narrowest, hollow = math.inf, hollow_equivalent(wall, mode)
    for section in hollow.sections[1:-1]:
        if abs(section.end_radius - section.start_radius) < _LEVEL_SLOPE * section.length:
            narrowest = min(narrowest, max(section.start_radius, section.end_radius))
    cutoff = mode.cutoff_frequency(narrowest)
    if cutoff <= resonance.frequency:
        return []
    higher = resonances(wall, mode, below=_SEARCH_ABOVE_CUTOFF * cutoff)
    first = resonance.axial_index
    for other in itertools.islice(higher, first, first + _SEARCHED_MODES):
        cutoff_at_peak = mode.cutoff_frequency(float(hollow.radius_at(other.peak_z)))
        if cutoff_at_peak > resonance.frequency and other.q_diffractive > resonance.q_diffractive:
            return [
                gyro.Alarm(
                    f"The wall traps {mode} in more than one place. This resonance peaks at "
                    f"{_z_text(resonance.peak_z)}; axial_index {other.axial_index}, at "
                    f"{format_quantity(other.frequency, 'Hz', digits=7)}, peaks at "
                    f"{_z_text(other.peak_z)} and has a higher Q. Set axial_index to the one "
                    "that you mean."
                )
            ]
    return []
