"""The range of the window model: the designs that it refuses, and those that it warns about.

The checks work on a whole batch, and yield the rows to which each error or warning applies. The
model's limits are explained in docs/theory/window.md.
"""

from collections.abc import Iterator

import numpy as np

import gyro
from gyro.numerics import Array, BoolArray, IntArray
from gyro.units import format_quantity
from gyro_window._designs import DesignBatch
from gyro_window._layers import ELECTRICAL_PROPERTIES, material_notes, thickness_alarm
from gyro_window._rf import (
    WAVENUMBER_PER_HERTZ,
    ArrivingBeam,
    BeamSpectrum,
    GuideModes,
    PlaneWaves,
    axial_index,
)
from gyro_window._thermal import (
    MAX_HEATING_MODES,
    MAX_SERIES_TERMS,
    MAX_THICKNESS_OVER_RADIUS,
    aspect_ratios,
    bending_stress,
    find_plates,
    heating_modes,
    series_terms,
)

# A limit on the work.
MAX_MODES = 2000
# Modes with no more than this share of the power may be cut off: at the centre frequency if an
# earlier stage made them, and inside the band without making `vswr_slope` infinite.
MAX_CUT_OFF_SHARE = 1e-3
# In wavelengths. At the first, the spectrum at grazing incidence still has 29 % of its power on the
# axis. At the second, the beam's half-angle of divergence is 9°.
_MIN_WAIST = 0.25
_MIN_PARAXIAL_WAIST = 2.0
# The share of a beam's power that may miss the aperture, which is then 1.86 beam radii.
_MAX_CLIPPED_SHARE = 1e-3
# With more of it clipped, the results are not those of the real window.
_ALARMING_CLIPPED_SHARE = 0.01
# An arriving beam's peak intensity over that of its mean round the axis: round figures above which
# the temperature draws a warning, and an alarm.
_UNEVEN_PEAK, _ALARMING_PEAK = 1.05, 1.25
# Round figures, in metres and hertz, beyond any gyrotron's window.
_MAX_RADIUS, _MAX_FREQUENCY = 1.0, 5e12
# In kelvin. A crystal's conductivity falls about as 1/T, so from room temperature it has lost a
# quarter at the first rise, where water boils too, and half at the second.
_WARM_RISE, _MAX_RISE = 100.0, 300.0
# At this attenuation in a layer, the heating falls by a fifth across each slice, in which it is
# taken to be even.
_MAX_HEATED_NEPERS = 2.0
# In pascals: a round figure above the bending strength of any window ceramic.
_MAX_STRESS = 1e9
# A layer has no Young's modulus, so the sag is bounded from below with diamond's, the highest.
_HIGHEST_YOUNG_MODULUS = 1.2e12
# A plate that sags by more than this share of its thickness also stretches, as a membrane does.
_MAX_SAG = 0.5

_ALL_ROWS = slice(None)


def check_heat_and_stress_inputs(batch: DesignBatch) -> None:
    """Refuse a design whose heat or stress lacks a value, a coolant or a bound on its work."""
    order = batch.response.layers.order
    needed_for = {"thermal_conductivity": "cooling"} if batch.cooling else {}
    if "pressure" in batch.values and batch.mounting != "clamped":
        needed_for["poisson_ratio"] = "the stress in a simply supported disk"
    for layer, disk in zip(order, batch.disks, strict=True):
        for key, purpose in needed_for.items():
            if disk.state == "solid" and getattr(disk, key) is None:
                or_material = "" if disk.material else " or a material"
                raise gyro.InputError(
                    f"{purpose} needs the {key} of every solid layer. Add it{or_material}, or "
                    "mark a coolant with 'state: liquid'",
                    f"geometry.layers[{layer}]",
                )
    for plate in find_plates(batch.disks) if batch.cooling == "face" else ():
        if not (plate.front_cooled or plate.back_cooled):
            raise gyro.InputError(
                "no coolant reaches this layer. Face cooling acts where a solid touches a liquid "
                "layer or, if there is none, on the last disk's outer face. Mark the coolant "
                "with 'state: liquid', or use 'cooling: edge'",
                f"geometry.layers[{order[plate.positions[0]]}]",
            )
    excitation = batch.response.excitation
    if isinstance(excitation, GuideModes) and batch.cooling:
        count = len(heating_modes(excitation))
        if count > MAX_HEATING_MODES:
            raise gyro.InputError(
                f"the temperature can be found for at most {MAX_HEATING_MODES} modes, and there "
                f"are {count}; leave out the weakest",
                "modes",
            )


def row_errors(
    batch: DesignBatch, from_earlier_stage: bool
) -> Iterator[tuple[int, gyro.InputError]]:
    """Yield each row that is outside the model's range, with its error.

    `from_earlier_stage` says that the incident modes are another stage's output. The user cannot
    remove its weak modes, so those may be cut off.
    """
    frequency, excitation = batch.values["frequency"], batch.response.excitation
    if "bandwidth" in batch.values:
        for row in _rows_where(batch, batch.values["bandwidth"] >= 2 * frequency):
            message = "the band reaches 0 Hz; give its full width, under twice the frequency"
            yield row, gyro.InputError(message, "solver.bandwidth")
    if isinstance(excitation, GuideModes):
        allowed = MAX_CUT_OFF_SHARE if from_earlier_stage else 0
        for row in _rows_where(batch, excitation.cut_off_share(_ALL_ROWS, frequency) > allowed):
            radius, centre = _in_row(batch.values["radius"], row), _in_row(frequency, row)
            highest = max(excitation.modes, key=lambda mode: mode.cutoff_frequency(radius))
            try:
                highest.require_propagating(radius, centre)
            except gyro.InputError as error:
                yield row, error
    elif not isinstance(excitation, ArrivingBeam):
        waist_in_wavelengths = excitation.waist_in_wavelengths(frequency)
        for row in _rows_where(batch, waist_in_wavelengths < _MIN_WAIST):
            wavelength = _in_row(excitation.waist / waist_in_wavelengths, row)
            message = (
                "this waist is too narrow for a propagating beam; make it at least a quarter of a "
                f"wavelength, {format_quantity(wavelength * _MIN_WAIST, 'm')}"
            )
            yield row, gyro.InputError(message, "modes.waist")
    if batch.cooling:
        for row in _rows_where(batch, series_terms(batch) > MAX_SERIES_TERMS):
            message = (
                "the pattern of the heating is too fine to resolve on a disk of this size; use a "
                "lower mode, a wider beam or a smaller radius, or leave out cooling"
            )
            yield row, gyro.InputError(message, "solver.cooling")


def too_many_ripples() -> gyro.InputError:
    """Return the error for a band that would need more samples than are allowed."""
    return gyro.InputError(
        "the VSWR has too many ripples and resonances in this band to resolve them all; check the "
        "thicknesses, narrow the band, or use fewer modes",
        "solver.bandwidth",
    )


def row_warnings(batch: DesignBatch) -> Iterator[tuple[int, str]]:
    """Yield each row that is near the edge of the model's range, with its warning."""
    excitation = batch.response.excitation
    if isinstance(excitation, GuideModes):
        yield from _cutoff_warnings(batch, excitation)
    else:
        yield from _beam_warnings(batch, excitation)
    yield from _size_warnings(batch)
    yield from load_warnings(batch)


def common_warnings(batch: DesignBatch) -> list[str]:
    """Return the warnings that hold for every row of a batch."""
    used = list(ELECTRICAL_PROPERTIES)
    if batch.cooling:
        used.append("thermal_conductivity")
    if "pressure" in batch.values and batch.mounting != "clamped":
        used.append("poisson_ratio")
    warnings = material_notes(batch.disks, used)
    if batch.cooling and "power" not in batch.values:
        warnings.append("The temperature rise needs the incident power: add solver.power.")
    return warnings


def temperature_warnings(rows: IntArray, rise: Array) -> Iterator[tuple[int, str]]:
    """Yield each of these rows that is too hot for the model. `rise` is (layers, rows)."""
    rise = np.nan_to_num(rise)
    for column in np.flatnonzero(rise.max(axis=0) > _WARM_RISE).tolist():
        layer, peak = int(rise[:, column].argmax()), rise[:, column].max()
        found = f"Layer {layer} heats by about {format_quantity(peak, 'K', 'K', digits=2)}"
        if peak > _MAX_RISE:
            warning: str = gyro.Alarm(
                f"{found}, far outside the heat model, whose properties do not change with "
                "temperature. The real disk would run away, crack or melt. Lower the power (for a "
                "pulsed tube give the average), or choose another material or cooling."
            )
        else:
            warning = (
                f"{found}. Loss grows and conductivity falls with temperature, and a liquid may "
                "boil, so the real disk is hotter. Give its values at that temperature."
            )
        yield int(rows[column]), warning


def load_warnings(batch: DesignBatch) -> Iterator[tuple[int, str]]:
    """Yield each row whose stress, or whose pattern of heating, is outside the model."""
    if "pressure" in batch.values:
        yield from _stress_warnings(batch)
    if batch.cooling:
        for row in _rows_where(batch, (_nepers_in_solids(batch) > _MAX_HEATED_NEPERS).any(axis=0)):
            yield (
                row,
                gyro.Alarm(
                    "A solid layer absorbs nearly all its power close to one face, so its "
                    "temperature is approximate. Split it into several layers, thinnest at that "
                    "face."
                ),
            )


def _stress_warnings(batch: DesignBatch) -> Iterator[tuple[int, str]]:
    aspect_ratio = aspect_ratios(batch)
    # Eq. (W30): the least sag over the thickness, which is that for ν = 0.5.
    factor = 9 / 64 if batch.mounting == "clamped" else 33 / 64
    sag = factor * batch.values["pressure"] * aspect_ratio**4 / _HIGHEST_YOUNG_MODULUS
    stress = bending_stress(batch)

    def in_a_whole_plate(is_over: BoolArray) -> BoolArray:
        """A coating is not asked to carry the pressure: a plate fails if all its layers do."""
        by_plate = [
            is_over[list(plate.positions)].all(axis=0) for plate in find_plates(batch.disks)
        ]
        return np.array(by_plate, bool)

    limits = {
        f"A disk is thicker than {MAX_THICKNESS_OVER_RADIUS} of its radius. The stress is that of "
        "a thin plate, and is only an estimate for such a disk.": (
            aspect_ratio < 1 / MAX_THICKNESS_OVER_RADIUS
        ),
        f"The bending stress is over {format_quantity(_MAX_STRESS, 'Pa')}, which would break any "
        "window material. Check the unit of the pressure, or make the disk thicker.": (
            in_a_whole_plate(stress > _MAX_STRESS)
        ),
        "A disk would sag by over half its thickness, even if it were diamond. The stress is that "
        "of a plate which bends only a little, and does not hold. Make the disk thicker.": (
            in_a_whole_plate(sag > _MAX_SAG)
        ),
    }
    for text, is_outside in limits.items():
        for row in _rows_where(batch, is_outside.any(axis=0)):
            yield row, gyro.Alarm(text)


def _nepers_in_solids(batch: DesignBatch) -> Array:
    """Return the attenuation at normal incidence, as (layers, rows); 0 if a layer is no solid."""
    layers, zero = batch.response.layers, np.zeros((1, 1))
    normal_wave = PlaneWaves(sine_squared=zero, is_tm=zero > 0, share=zero)
    _, extinction = axial_index(layers.permittivity, layers.loss_tangent, normal_wave)
    wavenumber = WAVENUMBER_PER_HERTZ * batch.values["frequency"]
    is_solid = np.array([[disk.state == "solid"] for disk in batch.disks])
    return (extinction * layers.thickness)[list(layers.order), 0] * wavenumber * is_solid


def _size_warnings(batch: DesignBatch) -> Iterator[tuple[int, str]]:
    """Yield the slips of units that leave a design solvable."""
    for layer, thickness in enumerate(batch.values["thickness"]):
        for row in _rows_where(batch, thickness > batch.disks[layer].plausible_thickness):
            yield row, thickness_alarm(layer, _in_row(thickness, row))
    for key, limit, unit in (("radius", _MAX_RADIUS, "m"), ("frequency", _MAX_FREQUENCY, "Hz")):
        for row in _rows_where(batch, batch.values[key] > limit) if key in batch.values else ():
            value = _in_row(batch.values[key], row)
            yield (
                row,
                gyro.Alarm(
                    f"A {key} of {format_quantity(value, unit)} looks like a slip of units; did "
                    f"you mean {format_quantity(value / 1000, unit)}?"
                ),
            )


def _cutoff_warnings(batch: DesignBatch, mixture: GuideModes) -> Iterator[tuple[int, str]]:
    centre = batch.values["frequency"]
    low = centre - batch.values.get("bandwidth", 0.0) / 2
    cut_off_at_centre = mixture.cut_off_share(_ALL_ROWS, centre)
    cut_off_at_edge = mixture.cut_off_share(_ALL_ROWS, low)
    for row in _rows_where(batch, cut_off_at_centre > 0):
        yield (
            row,
            gyro.Note(
                f"Modes with {_in_row(cut_off_at_centre, row):.2g} of the power are cut off "
                "at the window. They count as reflected."
            ),
        )
    for row in _rows_where(batch, cut_off_at_edge > cut_off_at_centre):
        cutoffs = [_in_row(by_row, row) for by_row in mixture.cutoff_frequency]
        nearest_cutoff, nearest_mode = max(
            (cutoff, mode)
            for cutoff, mode in zip(cutoffs, mixture.modes, strict=True)
            if cutoff < _in_row(centre, row)
        )
        level: type[str] = gyro.Alarm
        if min(cutoffs) >= _in_row(low, row):
            effect = "vswr_max and vswr_slope are infinite"
        elif _in_row(cut_off_at_edge - cut_off_at_centre, row) > MAX_CUT_OFF_SHARE:
            effect = "vswr_slope is infinite"
        else:
            level, effect = str, "its share is small, so vswr_slope leaves it out"
        yield (
            row,
            level(
                f"The band reaches the cutoff of {nearest_mode}, "
                f"{format_quantity(nearest_cutoff, 'Hz')}, below which it is all reflected: "
                f"{effect}. Narrow the band, or widen the guide."
            ),
        )


def _beam_warnings(batch: DesignBatch, beam: BeamSpectrum) -> Iterator[tuple[int, str]]:
    frequency = batch.values["frequency"]
    waist = beam.waist_in_wavelengths(frequency)
    if isinstance(beam, ArrivingBeam):
        yield from _pattern_warnings(batch, beam)
    for row in _rows_where(batch, (waist < _MIN_PARAXIAL_WAIST) & (type(beam) is BeamSpectrum)):
        yield (
            row,
            (gyro.Alarm if batch.cooling else str)(
                f"The beam is not paraxial: its waist is {_in_row(waist, row):.2g} wavelengths. "
                "Reflection and loss hold for a field that is Gaussian at the waist, without its "
                "evanescent part; the beam's width at the window, and so the heat, is approximate."
            ),
        )
    if "radius" in batch.values:
        clipped = beam.clipped_share(frequency, batch.values["radius"])
        for row in _rows_where(batch, clipped > _MAX_CLIPPED_SHARE):
            share = _in_row(clipped, row)
            yield (
                row,
                (gyro.Alarm if share > _ALARMING_CLIPPED_SHARE else str)(
                    f"The aperture clips the beam: {100 * share:.2g} % of its power falls outside "
                    "the radius. The results take the disks to be wide enough. Make the radius at "
                    "least 1.9 times the beam's."
                ),
            )


def _pattern_warnings(batch: DesignBatch, beam: ArrivingBeam) -> Iterator[tuple[int, str]]:
    """The heat is that of the intensity averaged round the axis, and the same at every depth."""
    if not batch.cooling:
        return
    _, _, peak = beam.pattern.rings
    for row in _rows_where(batch, np.bool_(peak > _UNEVEN_PEAK)):
        yield (
            row,
            (gyro.Alarm if peak > _ALARMING_PEAK else str)(
                f"The beam is off the axis or lobed: its peak intensity is {peak:.3g} times that "
                "of its mean round the axis, from which the temperature is found. The hottest "
                "point may rise by about that factor more."
            ),
        )
    waist = beam.waist_in_wavelengths(batch.values["frequency"])
    for row in _rows_where(batch, waist < _MIN_PARAXIAL_WAIST):
        yield (
            row,
            "The beam spreads too fast to keep its pattern through the window, so the "
            "temperature is approximate. Reflection and loss hold.",
        )


def _rows_where(batch: DesignBatch, condition: BoolArray | np.bool_) -> list[int]:
    """Return the rows in which a condition holds. A single flag stands for every row."""
    if not condition.any():
        return []
    return np.flatnonzero(np.broadcast_to(condition, batch.row_count)).tolist()


def _in_row(values: Array, row: int) -> float:
    """Return one row's value. A single value stands for every row."""
    return float(values[row if len(values) > 1 else 0])
