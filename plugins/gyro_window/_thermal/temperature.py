"""The steady temperature rise of each solid layer of a window over the coolant, in kelvin.

Solid layers that touch form one plate. For each plate, `heating` gives the source and `conduction`
solves the heat equation (docs/theory/window.md).
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from gyro.numerics import Array, IntArray, parabola_peak
from gyro_window._designs import DesignBatch
from gyro_window._layers import Disk
from gyro_window._rf import BeamSpectrum, GuideModes, chunks, select_rows
from gyro_window._thermal.conduction import bessel_basis, solve_conduction
from gyro_window._thermal.heating import SLICES_PER_LAYER, beam_heating, heating_modes, mode_heating

# The length of the Bessel series. The upper limit keeps a basis to about 30 MB. Lengths are
# rounded up to a multiple, so that similar designs share a basis.
_MIN_SERIES_TERMS = 64
MAX_SERIES_TERMS = 768
# A round figure just under the highest Bessel root of a mode that so many terms resolve.
MAX_HEATING_ROOT = 900
_SERIES_TERMS_MULTIPLE = 32


@attrs.frozen
class Plate:
    """Solid layers that touch, by their positions in the stack, and where face cooling acts."""

    positions: tuple[int, ...]
    front_cooled: bool
    back_cooled: bool


def find_plates(disks: Sequence[Disk]) -> list[Plate]:
    """Group the solid layers into plates.

    Face cooling acts where a plate touches a liquid. In a stack with no liquid, it acts on the
    back face of the last plate.
    """
    liquids = {position for position, disk in enumerate(disks) if disk.state == "liquid"}
    by_state = itertools.groupby(range(len(disks)), lambda index: disks[index].state == "solid")
    groups = [tuple(positions) for is_solid, positions in by_state if is_solid]
    return [
        Plate(
            group,
            front_cooled=group[0] - 1 in liquids,
            back_cooled=group[-1] + 1 in liquids if liquids else group == groups[-1],
        )
        for group in groups
    ]


def series_terms(batch: DesignBatch) -> IntArray:
    """Return how many terms each row needs to resolve its heating. The margins are empirical."""
    excitation = batch.response.excitation
    if isinstance(excitation, GuideModes):
        # |E|² of a mode with the root χ varies as fast as J0(2χρ), which is about term 2χ/π.
        highest_root = max(excitation.modes[index].root for index in heating_modes(excitation))
        needed = np.array([64 + 2.4 * highest_root / math.pi])
    else:
        # A beam's coefficients fall as exp(−(λ w/a)²/8), to exp(−20) by term 4a/w.
        beam_radius = excitation.radius_at_window(batch.values["frequency"])
        needed = 24 + 4 * batch.values["radius"] / beam_radius
    needed = np.clip(needed, _MIN_SERIES_TERMS, 1e9)  # the upper bound keeps it a valid integer
    rounded = _SERIES_TERMS_MULTIPLE * np.ceil(needed / _SERIES_TERMS_MULTIPLE).astype(np.intp)
    return np.broadcast_to(rounded, batch.row_count)


def temperature_fields(
    batch: DesignBatch, rows: IntArray, terms: int
) -> Iterator[tuple[int, Array]]:
    """Yield each solid layer's position, and its rise as (rows, depths, radii), evenly spaced."""
    layers, cooled_rim = batch.response.layers.for_rows(rows), batch.cooling == "edge"
    basis = bessel_basis(terms, cooled_rim)
    radial_wavenumber = basis.roots / batch.per_row("radius", rows)[:, None]
    film = np.zeros(1) if cooled_rim else batch.per_row("heat_transfer", rows)[:, None]
    conductivity = select_rows(batch.values["thermal_conductivity"], rows)
    for plate in find_plates(batch.disks):
        heat = [_heating(batch, rows, position, terms, cooled_rim) for position in plate.positions]
        plate_layers = [layers.order[position] for position in plate.positions]
        layer_of_slice = np.repeat(plate_layers, SLICES_PER_LAYER)
        rise = solve_conduction(
            heat=np.concatenate(heat),
            thickness=layers.thickness[layer_of_slice, 0, :, None] / SLICES_PER_LAYER,
            conductivity=conductivity[layer_of_slice, :, None],
            radial_wavenumber=radial_wavenumber,
            front_film=film * plate.front_cooled,
            back_film=film * plate.back_cooled,
        )
        for index, position in enumerate(plate.positions):
            in_layer = rise[index * SLICES_PER_LAYER : (index + 1) * SLICES_PER_LAYER + 1]
            yield position, np.ascontiguousarray(in_layer.swapaxes(0, 1)) @ basis.to_values


def peak_temperature_rise(batch: DesignBatch, rows: IntArray) -> Array:
    """Return the rise of each layer's hottest point, as (layers, rows); NaN if it is no solid."""
    rise = np.full((len(batch.disks), len(rows)), np.nan)
    row_terms, excitation = series_terms(batch)[rows], batch.response.excitation
    waves = excitation.wave_count
    pairs = waves * waves if isinstance(excitation, GuideModes) else waves
    for terms in sorted(set(row_terms.tolist())):
        group = np.flatnonzero(row_terms == terms)
        elements_per_row = max(SLICES_PER_LAYER * pairs, len(batch.disks) * waves, terms)
        for chunk in chunks(len(group), elements_per_row):
            for position, field in temperature_fields(batch, rows[group[chunk]], terms):
                at_each_depth = _interpolated_maximum(field)
                rise[position, group[chunk]] = _interpolated_maximum(at_each_depth)
    return rise


def _heating(
    batch: DesignBatch, rows: IntArray, position: int, terms: int, cooled_rim: bool
) -> Array:
    """Return the series of the W/m² absorbed in each slice of a layer, as (slices, rows, terms)."""
    layers, excitation = batch.response.layers.for_rows(rows), batch.response.excitation
    frequency, radius = batch.per_row("frequency", rows), batch.per_row("radius", rows)
    if isinstance(excitation, BeamSpectrum):
        per_watt = beam_heating(
            layers, excitation, rows, frequency, position, terms, cooled_rim, radius
        )
    else:
        per_watt = mode_heating(layers, excitation, rows, frequency, position, terms, cooled_rim)
    return per_watt * (batch.per_row("power", rows) / (radius * radius))[:, None]


def _interpolated_maximum(values: Array) -> Array:
    """Return the maximum along the last axis, which is evenly sampled, refined by a parabola."""
    offsets = (-1, 0, 1)
    middle = np.clip(values.argmax(axis=-1)[..., None], 1, values.shape[-1] - 2)
    nearest = [np.take_along_axis(values, middle + offset, -1)[..., 0] for offset in offsets]
    vertex, peak = parabola_peak(offsets, nearest)
    # If the greatest sample is at an end, the parabola's vertex may lie outside the layer.
    sampled = values.max(axis=-1)
    return np.where(np.abs(vertex) < 1, np.maximum(sampled, peak), sampled)
