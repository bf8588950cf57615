"""The figures of a solved window, and its Touchstone file."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import gyro
from gyro.figures import Axis, Bars, Curve, Figure, Mark, Plot
from gyro_waveguide.io import touchstone
from gyro_window import heat
from gyro_window.drawing import faces
from gyro_window.evaluation import wide_rule
from gyro_window.feeds import ModeFeed
from gyro_window.layers import Stack
from gyro_window.propagation import (
    ONE_ROW,
    WAVENUMBER_PER_HZ,
    Array,
    chunks,
    cross,
    squared,
    total,
    travelling_waves,
)
from gyro_window.response import vswr
from gyro_window.scattering import scatter_waves
from gyro_window.variants import Variants

_MAX_POINTS = 4001
_MAX_PORT_MODES = 8


def figures(stack: Stack, variants: Variants, metrics: Mapping[str, Any]) -> Iterator[Figure]:
    yield _vswr_plot(variants)
    if metrics["absorbed"] > 0:
        yield _loss_bars(variants)
    yield _field_plot(stack, variants)
    if metrics["temperature_rise"] is not None:
        yield _temperature_plot(variants)


def _frequencies(variants: Variants) -> Array:
    """Return a grid over twice the band, or ±5 % with no band, that shows every ripple."""
    centre = float(variants.values["frequency"][0])
    bandwidth = float(variants.values.get("bandwidth", [0.0])[0])
    half = min(bandwidth or 0.05 * centre, (centre + bandwidth / 2) / 2)
    low, high = np.array([[centre - half], [centre + half]])
    turning = wide_rule(variants).window.turning(ONE_ROW, low, high)[0]
    points = min(401 + 40 * math.ceil(turning / 2), _MAX_POINTS)
    return np.linspace(centre - half, centre + half, points)


def _vswr_plot(variants: Variants) -> Plot:
    frequency = _frequencies(variants)
    rows = np.zeros(len(frequency), np.intp)
    values = vswr(wide_rule(variants).window.reflected(rows, frequency))
    (low,), (high,) = variants.band(ONE_ROW)
    marks = [Mark("centre", x=low)]
    if high > low:
        marks = [Mark("band", x=low), Mark("band", x=high)]
    if "passband_vswr" in variants.values:
        marks.append(Mark("passband limit", y=float(variants.values["passband_vswr"][0])))
    return Plot(
        name="vswr",
        title="VSWR over frequency",
        x=Axis("Frequency", "Hz"),
        y=Axis("VSWR", log=bool(np.any(values > 20))),
        curves=[Curve("VSWR", frequency, values)],
        marks=marks,
        compare=True,
    )


def _loss_bars(variants: Variants) -> Bars:
    shares = variants.window.shares(ONE_ROW, variants.values["frequency"])[1][:, 0]
    power = variants.values.get("power")
    return Bars(
        name="losses",
        title="Loss in each layer",
        axis=Axis("Share of the power") if power is None else Axis("Absorbed power", "W"),
        labels=[f"{place}: {disk.label}" for place, disk in enumerate(variants.disks)],
        values=shares if power is None else shares * power,
        caption="At the centre frequency, standing waves included.",
    )


def field_profile(stack: Stack, variants: Variants) -> tuple[Array, Array]:
    """Return z, and the rms transverse electric field over the incident one, at the centre."""
    layers, frequency = variants.window.layers, variants.values["frequency"]
    waves = variants.window.feed.waves(ONE_ROW, frequency)
    passage, z = cross(layers, waves, frequency), faces(stack)
    (u, _), (forward, backward) = passage.fields(), travelling_waves(passage)
    share, wavenumber = waves.share * (waves.sine_squared < 1), WAVENUMBER_PER_HZ * frequency[0]

    def strength(onward: Any, back: Any, admittance: Any) -> Array:
        field = np.where(waves.is_tm, admittance * (onward - back), onward + back)
        return np.sqrt(total(share * squared(field)))

    vacuum, incident = passage.vacuum, 1 / np.sqrt(passage.vacuum)
    margin = np.linspace(0, 1.5 * math.pi / wavenumber, 61)
    turn = np.exp(1j * wavenumber * vacuum * margin[::-1])
    places = [-margin[::-1]]
    values = [strength(incident * turn, (u[0] - incident) / turn, vacuum)]
    for place, layer in enumerate(layers.order):
        rate, thickness = 1j * wavenumber * passage.index[layer], z[place + 1] - z[place]
        points = min(20 + 12 * math.ceil(np.abs(rate).max() * thickness), _MAX_POINTS // 4)
        depth = np.linspace(0, thickness, points)
        onward = forward[place] * np.exp(-rate * depth)
        back = backward[place] * np.exp(-rate * (thickness - depth))
        places.append(z[place] + depth)
        values.append(strength(onward, back, passage.admittance[layer]))
    places.append(z[-1] + margin[-1:])
    values.append(strength(u[-1], 0, vacuum))
    return np.concatenate(places), np.concatenate(values) / strength(incident, 0, vacuum)


def _field_plot(stack: Stack, variants: Variants) -> Plot:
    z, field = field_profile(stack, variants)
    edges, top = faces(stack), 1.05 * field.max()
    shading = [
        Curve(disk.label, [front, back, back, front], [0, 0, top, top], "fill")
        for disk, front, back in zip(variants.disks, edges[:-1], edges[1:], strict=True)
    ]
    return Plot(
        name="field",
        title="Electric field through the window",
        x=Axis("z", "m"),
        y=Axis("Field over the incident field"),
        curves=[*shading, Curve("field", z, field)],
        caption="The transverse field at the centre frequency, as its rms across the window.",
    )


def _temperature_plot(variants: Variants) -> Plot:
    fields = heat.temperatures(variants, ONE_ROW, int(heat.series_terms(variants)[0]))
    radius = variants.values["radius"][0]
    return Plot(
        name="temperature",
        title="Temperature across each disk",
        x=Axis("r", "m"),
        y=Axis("Rise over the coolant", "K"),
        curves=[
            Curve(
                f"{place}: {variants.disks[place].label}",
                np.linspace(0, radius, rise.shape[-1]),
                rise[0].max(axis=0),
            )
            for place, rise in fields
        ],
        caption=f"Steady, with {variants.cooling} cooling, at the hottest depth for each radius.",
    )


def s_matrix_file(variants: Variants) -> gyro.Export:
    """Return the S-matrix between the two outer faces, for the strongest modes or for the beam."""
    feed, frequency = wide_rule(variants).window.feed, _frequencies(variants)
    names = ["Gaussian beam"]
    if isinstance(feed, ModeFeed):
        shares = feed.share[:, 0] * (feed.cutoff[:, 0] < variants.values["frequency"])
        count = min(_MAX_PORT_MODES, int(np.count_nonzero(shares)))
        feed = feed.only(np.argsort(-shares, kind="stable")[:count].tolist())
        frequency = frequency[frequency > feed.cutoff.max()]
        names = [str(mode) for mode in feed.modes]
    matrices = np.zeros((len(frequency), 2, len(names), 2, len(names)), complex)
    each = np.arange(len(names))
    for part in chunks(len(frequency), len(variants.disks) * feed.count):
        waves = feed.waves(ONE_ROW, frequency[part])
        found = scatter_waves(variants.disks, waves, frequency[part])
        entries = {(0, 0): found.s11, (0, 1): found.s21, (1, 0): found.s21, (1, 1): found.s22}
        for (leaving, entering), values in entries.items():
            values = values.reshape(feed.count, -1)
            if not isinstance(feed, ModeFeed):
                # Each port is the beam itself, so an entry is an overlap over its spectrum.
                values = (waves.share * values).sum(axis=0, keepdims=True)
            matrices[part, leaving, each, entering, each] = values.T
    ports = [f"{name} at the {side}" for side in ("input", "output") for name in names]
    return touchstone("window", frequency, matrices, ports, "S-matrix of the window, face to face")
