"""A cold cavity's figures: its field along the wall and across the guide."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gyro.figures import Axis, Bars, Curve, Figure, Map, Plot
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_waveguide import Wall
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import Eigenmode
from gyro_waveguide.resonance import Resonance
from gyro_waveguide.sections import hollow_equivalent, transverse_field

_Z_AXIS = Axis("z", "m")
_MOST_CURVES, _MOST_BARS = 6, 12
_FLOOR_DB = -70.0


def _plot_points(wall: Wall, resonance: Resonance, max_radius: float) -> Array:
    """Return points along the wall, close enough to follow the phase."""
    start, end = wall.sections[0].start, wall.sections[-1].end
    k, cutoff = resonance.frequency / HERTZ_PER_WAVENUMBER, resonance.mode.root / max_radius
    phase = math.sqrt(abs(k**2 - cutoff**2)) * (end - start)
    count = min(max(6 * phase, 400), 20_000)  # six points to a radian
    return np.linspace(start, end, round(count) + 1)


def axial_plots(wall: Wall, chosen: Resonance, reported: Sequence[Resonance]) -> Iterator[Figure]:
    """Yield the field's amplitude and phase, each under the wall's outline."""
    outline = wall.profile_curve()
    radii = np.asarray(outline.y)
    low, high = float(radii.min()), float(radii.max())
    shape = (radii - low) / ((high - low) or 1.0)  # from 0 to 1, to be drawn above the field
    caption = (
        f"The single-mode field. The dashed wall runs between radii of {format_quantity(low, 'm')} "
        f"and {format_quantity(high, 'm')}."
    )
    drawn = [chosen, *(each for each in reported if each is not chosen)][:_MOST_CURVES]
    widest = float(hollow_equivalent(wall, chosen.mode).radius_at(outline.x).max())
    z = _plot_points(wall, max(drawn, key=lambda each: each.frequency), widest)
    amplitudes = [
        Curve(f"axial mode {each.axial_index}", z, abs(each.field(z)), "thin" if i else "line")
        for i, each in enumerate(drawn)
    ]
    yield Plot(
        name="field_amplitude",
        title=f"Amplitude of {chosen.mode} along the wall",
        x=_Z_AXIS,
        y=Axis("Amplitude over its peak"),
        curves=[*amplitudes, Curve("wall", outline.x, 1.05 + 0.3 * shape, "dashed")],
        caption=caption,
    )
    phase = np.unwrap(np.angle(chosen.field(z)))
    # Unwrapping starts at the input; take off whole turns, so that the phase is 0 at the peak.
    phase -= 2 * np.pi * round(float(np.interp(chosen.peak_z, z, phase)) / (2 * np.pi))
    above = phase.max() + max(np.ptp(phase), 1.0) * (0.05 + 0.3 * shape)
    yield Plot(
        name="field_phase",
        title=f"Phase of {chosen.mode} along the wall",
        x=_Z_AXIS,
        y=Axis("Phase", "rad"),
        curves=[Curve(amplitudes[0].label, z, phase), Curve("wall", outline.x, above, "dashed")],
        caption="The phase is level where the wave stands, and falls where it travels to the "
        "output. The dashed line shows the wall's shape.",
    )


def _decibels(power: ArrayLike) -> Array:
    return 10 * np.log10(np.maximum(power, 1e-30))


def conversion_plots(eigenmode: Eigenmode) -> Iterator[Figure]:
    """Yield the strongest modes along the wall, and the shares that leave its ends."""
    z, voltages = eigenmode.voltages()
    levels = _decibels(abs(voltages) ** 2)
    strongest = np.argsort(-levels.max(axis=0))[:_MOST_CURVES]
    yield Plot(
        name="coupled_modes",
        title="The strongest coupled modes",
        x=_Z_AXIS,
        y=Axis("Amplitude over the main mode's peak", "dB", limits=(_FLOOR_DB, levels.max() + 5)),
        curves=[Curve(str(eigenmode.modes[i]), z, levels[:, i]) for i in strongest],
    )
    leaving = sorted(
        (
            (share, f"{mode} {place}")
            for place, shares in zip(("to gun", "out"), eigenmode.shares, strict=True)
            for mode, share in shares.items()
            if share > 10 ** (_FLOOR_DB / 10)
        ),
        reverse=True,
    )[:_MOST_BARS]
    if leaving:
        yield Bars(
            name="radiated_modes",
            title="Where the radiated power goes",
            axis=Axis("Share", "dB", limits=(_FLOOR_DB, 0.0)),
            labels=[label for _, label in leaving],
            values=_decibels([share for share, _ in leaving]),
        )


def pattern_plots(wall: Wall, resonance: Resonance) -> Iterator[Figure]:
    """Yield the electric field across the guide where it peaks, as a map and along a radius."""
    mode, z = resonance.mode, resonance.peak_z
    radius = float(wall.radius_at(z))
    inner = float(wall.insert.radius_at(z)) if wall.insert else 0.0
    r = np.linspace(inner, radius, min(201 + 8 * round(mode.root), 4001))
    if resonance.coaxial is None:
        radial, azimuthal = transverse_field(mode, radius, r)
    else:
        below, above = (resonance.coaxial.at(z).field(mode.m + side, r) for side in (-1, 1))
        radial, azimuthal = (below + above) / 2, (below - above) / 2
    peak = max(abs(radial).max(), abs(azimuthal).max())
    # A pattern too fine for the whole disk is drawn in a square at its rim, `span` radii wide.
    span = min(2.0, 200 / mode.root)
    count = 121 + round(1.2 * span * mode.root)
    xs = np.linspace(1 - span, 1, count) * radius
    ys = np.linspace(-span / 2, span / 2, count) * radius
    distance, angle = np.hypot(xs, ys[:, None]), mode.m * np.arctan2(ys[:, None], xs)
    # E_r and E_φ are a quarter period apart.
    strength = np.hypot(
        np.interp(distance, r, radial) * np.sin(angle),
        np.interp(distance, r, azimuthal) * np.cos(angle),
    )
    rim = np.linspace(-1, 1, 361) * (math.pi if span == 2 else math.asin(span / 2))
    outlines = [Curve("wall", radius * np.cos(rim), radius * np.sin(rim), "thin")]
    if inner and span == 2:
        outlines.append(Curve("insert", inner * np.cos(rim), inner * np.sin(rim), "thin"))
    yield Map(
        name="mode_pattern",
        title=f"{mode} across the guide",
        x=Axis("x", "m"),
        y=Axis("y", "m"),
        colour=Axis("|E| over its peak"),
        xs=xs,
        ys=ys,
        values=np.where((inner <= distance) & (distance <= radius), strength / peak, np.nan),
        curves=outlines,
        to_scale=True,
        caption="The electric field at one instant, in the plane where it peaks.",
    )
    yield Plot(
        name="mode_radial_field",
        title=f"{mode} along a radius",
        x=Axis("r", "m"),
        y=Axis("Field over its peak"),
        curves=[Curve("azimuthal E", r, azimuthal / peak), Curve("radial E", r, radial / peak)],
    )
