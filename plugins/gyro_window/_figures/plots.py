"""The plots of a solved window: VSWR, loss by layer, field along the axis, and temperature.

`design` is always a batch of one row. Values are in SI units.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gyro.figures import Axis, Bars, Curve, Figure, Mark, Plot
from gyro.numerics import Array
from gyro.units import SHARE
from gyro_window._designs import DesignBatch
from gyro_window._evaluation import with_wide_band_quadrature
from gyro_window._layers import Stack, face_positions
from gyro_window._rf import (
    ONE_ROW,
    WAVENUMBER_PER_HERTZ,
    abs_squared,
    ordered_sum,
    solve_stack,
    vswr,
)
from gyro_window._thermal import series_terms, temperature_fields

# These only set how the curves look, and how large the files are.
_MAX_FREQUENCY_POINTS = 4001
_MAX_POINTS_PER_LAYER = 1000
_MAX_VSWR_ON_LINEAR_AXIS = 20


def solution_figures(
    stack: Stack, design: DesignBatch, metrics: Mapping[str, Any]
) -> Iterator[Figure]:
    """Yield the plots that apply to this solution."""
    yield _vswr_plot(design)
    if metrics["absorbed"] > 0:
        yield _loss_bars(design)
    yield _field_plot(stack, design)
    if metrics["temperature_rise"] is not None:
        yield _temperature_plot(design)


def frequency_grid(design: DesignBatch) -> Array:
    """Return a grid over twice the band, or ±5 % with no band, that shows every ripple."""
    centre = float(design.values["frequency"][0])
    bandwidth = float(design.values.get("bandwidth", [0.0])[0])
    # For a very wide band, stop halfway between its lower edge and 0 Hz.
    half_span = min(bandwidth or 0.05 * centre, (centre + bandwidth / 2) / 2)
    low, high = np.array([[centre - half_span], [centre + half_span]])
    radians = with_wide_band_quadrature(design).response.phase_change(ONE_ROW, low, high)[0]
    points = min(401 + 40 * math.ceil(radians / 2), _MAX_FREQUENCY_POINTS)
    return np.linspace(centre - half_span, centre + half_span, points)


def _vswr_plot(design: DesignBatch) -> Plot:
    frequency = frequency_grid(design)
    rows = np.zeros(len(frequency), np.intp)
    values = vswr(with_wide_band_quadrature(design).response.reflected(rows, frequency))
    (low,), (high,) = design.band_edges(ONE_ROW)
    marks = [Mark("centre", x=low)]
    if high > low:
        marks = [Mark("band", x=low), Mark("band", x=high)]
    if "passband_vswr" in design.values:
        marks.append(Mark("passband limit", y=float(design.values["passband_vswr"][0])))
    return Plot(
        name="vswr",
        title="VSWR over frequency",
        prominent=True,
        x=Axis("Frequency", "Hz"),
        y=Axis("VSWR", log=bool(np.any(values > _MAX_VSWR_ON_LINEAR_AXIS))),
        curves=[Curve("VSWR", frequency, values)],
        marks=marks,
        compare=True,
    )


def _loss_bars(design: DesignBatch) -> Bars:
    _, absorbed, _ = design.response.power_shares(ONE_ROW, design.values["frequency"])
    shares, power = absorbed[:, 0], design.values.get("power")
    return Bars(
        name="losses",
        title="Loss in each layer",
        axis=Axis("Share of the power", SHARE) if power is None else Axis("Absorbed power", "W"),
        labels=[f"{position}: {disk.label}" for position, disk in enumerate(design.disks)],
        values=shares if power is None else shares * power,
        caption="At the centre frequency, standing waves included.",
    )


def _field_profile(stack: Stack, design: DesignBatch) -> tuple[Array, Array]:
    """Return z, and the rms transverse electric field over the incident one, at the centre."""
    layers, frequency = design.response.layers, design.values["frequency"]
    waves = design.response.excitation.plane_waves(ONE_ROW, frequency)
    fields, faces = solve_stack(layers, waves, frequency), face_positions(stack)
    (voltage, _), (forward, backward) = fields.at_faces(), fields.travelling_waves()
    share, wavenumber = waves.share * (waves.sine_squared < 1), WAVENUMBER_PER_HERTZ * frequency[0]

    def rms_field(v_plus: Any, v_minus: Any, admittance: Any) -> Array:
        """Sum the waves in power. On the dual line of a TM wave, E is the current."""
        field = np.where(waves.is_tm, admittance * (v_plus - v_minus), v_plus + v_minus)
        return np.sqrt(ordered_sum(share * abs_squared(field)))

    # The standing wave over three quarters of a wavelength before the window.
    vacuum_index, incident = fields.vacuum_index, 1 / np.sqrt(fields.vacuum_index)
    margin = np.linspace(0, 1.5 * math.pi / wavenumber, 61)
    phase_factor = np.exp(1j * wavenumber * vacuum_index * margin[::-1])
    reflected = voltage[0] - incident
    z = [-margin[::-1]]
    values = [rms_field(incident * phase_factor, reflected / phase_factor, vacuum_index)]
    for position, layer in enumerate(layers.order):
        gamma = 1j * wavenumber * fields.index[layer]
        thickness = faces[position + 1] - faces[position]
        points = min(20 + 12 * math.ceil(np.abs(gamma).max() * thickness), _MAX_POINTS_PER_LAYER)
        depth = np.linspace(0, thickness, points)
        v_plus = forward[position] * np.exp(-gamma * depth)
        v_minus = backward[position] * np.exp(-gamma * (thickness - depth))
        z.append(faces[position] + depth)
        values.append(rms_field(v_plus, v_minus, fields.admittance[layer]))
    # Beyond the window the field's modulus is constant, so one more point draws it.
    z.append(faces[-1] + margin[-1:])
    values.append(rms_field(voltage[-1], 0, vacuum_index))
    return np.concatenate(z), np.concatenate(values) / rms_field(incident, 0, vacuum_index)


def _field_plot(stack: Stack, design: DesignBatch) -> Plot:
    z, field = _field_profile(stack, design)
    faces, top = face_positions(stack), 1.05 * field.max()
    shading = [
        Curve(disk.label, [front, back, back, front], [0, 0, top, top], "fill")
        for disk, front, back in zip(design.disks, faces[:-1], faces[1:], strict=True)
    ]
    return Plot(
        name="field",
        title="Electric field through the window",
        x=Axis("z", "m"),
        y=Axis("Field over the incident field"),
        curves=[*shading, Curve("field", z, field)],
        caption="The transverse field at the centre frequency, as its rms across the window.",
    )


def _temperature_plot(design: DesignBatch) -> Plot:
    fields = temperature_fields(design, ONE_ROW, int(series_terms(design)[0]))
    radius = design.values["radius"][0]
    return Plot(
        name="temperature",
        title="Temperature across each disk",
        x=Axis("r", "m"),
        y=Axis("Rise over the coolant", "K"),
        curves=[
            Curve(
                f"{position}: {design.disks[position].label}",
                np.linspace(0, radius, rise.shape[-1]),
                rise[0].max(axis=0),
            )
            for position, rise in fields
        ],
        caption=f"Steady, with {design.cooling} cooling, at the hottest depth for each radius.",
    )
