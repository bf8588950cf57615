"""The report's maps of a helical launcher's fields, and its charts of where the power goes."""

import math
from collections.abc import Iterator

import numpy as np

from gyro.figures import Axis, Bars, Curve, Figure, Map, Plot
from gyro.numerics import Array
from gyro.units import SHARE
from gyro_antenna._helical import ModesAlongWall, SolvedLauncher
from gyro_antenna._helical_report.drawings import Z_AXIS, wall_azimuths, wall_map
from gyro_antenna._mirrors import midpoints
from gyro_antenna._radiation import ELECTRIC, Y, Z

# The mirrors' maps show this many decibels below the peak, so that spill-over can be seen.
_RANGE_DB = 40
# The phase is shown where the amplitude is above this share of its peak.
_PHASE_FLOOR = 0.03
_WINDOW_POINTS, _WALL_AZIMUTHS, _MODES_SHOWN = 81, 180, 9
_WALL_FIELD = {
    "name": "wall_field",
    "title": "The field on the unrolled wall",
    "colour": Axis("|H|², over that at the input"),
}


def _relative_to_input(z: Array, intensity: Array) -> Array:
    return intensity / intensity[:, np.searchsorted(z, 0)].mean()


def _mirror_maps(solved: SolvedLauncher) -> Iterator[Map]:
    for mirror in solved.beam.mirrors:
        name, density = (
            mirror.surface.name,
            mirror.powers / np.linalg.norm(mirror.vector_areas, axis=-1),
        )
        u, v = (
            midpoints(n) * width / 2
            for n, width in zip(density.shape, mirror.surface.size, strict=True)
        )
        decibels = 10 * np.log10(np.maximum(density / abs(density).max(), 10 ** (-_RANGE_DB / 10)))
        yield Map(
            name=f"{name.replace(' ', '_')}_field",
            title=f"The beam on {name}",
            x=Axis("Across the mirror, along y", "m"),
            y=Axis("Along the mirror, toward +z", "m"),
            colour=Axis("Incident power density, over its peak", "dB"),
            xs=v,
            ys=u,
            values=decibels[:, :: solved.layout.y_sign],
            contours=[-10, -20],
            to_scale=True,
            caption="Contours are at −10 and −20 dB. Both axes run from the mirror's middle.",
        )


def _window_maps(solved: SolvedLauncher) -> Iterator[Map]:
    layout = solved.layout
    assert layout.line
    window, current = (
        layout.line.window,
        solved.beam.mirrors[-1].current(layout.incident.wavenumber),
    )
    offsets = np.linspace(-window.radius, window.radius, _WINDOW_POINTS)
    points = window.centre + offsets[:, None, None] * Z + layout.y_sign * offsets[:, None] * Y
    field = current.fields(points)[..., ELECTRIC, 1]
    field[np.hypot(offsets[:, None], offsets) > window.radius] = 0
    amplitude, peak = abs(field) / abs(field).max(), field.flat[abs(field).argmax()]
    turn = window.waist * np.exp(2j * math.pi * np.linspace(0, 1, 91))
    wanted = [Curve("Wanted waist", turn.real, turn.imag, "dashed")]
    for name, colour, values, contours, caption in (
        (
            "amplitude",
            Axis("|Ey|, over its peak", limits=(0, 1)),
            np.where(amplitude > 0, amplitude, np.nan),
            [1 / math.e],
            "The contour is at 1/e of the peak.",
        ),
        (
            "phase",
            Axis("Phase of Ey, from that at its peak", "rad"),
            np.where(amplitude > _PHASE_FLOOR, np.angle(field / peak), np.nan),
            [],
            f"It is blank where the amplitude is under {100 * _PHASE_FLOOR:g} % of the peak.",
        ),
    ):
        yield Map(
            name=f"window_{name}",
            title=f"The beam's {name} in the window",
            colour=colour,
            xs=offsets,
            ys=offsets,
            values=values,
            contours=contours,
            curves=wanted,
            to_scale=True,
            caption=caption,
            x=Axis("y, from the centre", "m"),
            y=Axis("z, from the centre", "m"),
        )


def launched_beam_figures(solved: SolvedLauncher) -> Iterator[Figure]:
    """Return the field from the wall to the window, and the chart of the losses."""
    beam = solved.beam
    yield wall_map(
        solved.layout,
        beam.phi,
        beam.z,
        _relative_to_input(beam.z, beam.surface_intensity),
        caption="The ohmic load follows it. A weak field on the cut is little diffracted.",
        **_WALL_FIELD,
    )
    if beam.window:
        yield from _mirror_maps(solved)
        yield from _window_maps(solved)
    *losses, (name, delivered) = solved.power_shares().items()
    yield Bars(
        name="launcher_losses",
        title="Where power is lost",
        axis=Axis("Share of the incident power", SHARE),
        labels=[place for place, _ in losses],
        values=[share for _, share in losses],
        caption=f"The rest, {100 * delivered:.2f} %, is the {name}.",
    )


def mode_figures(modes: ModesAlongWall) -> Iterator[Figure]:
    """Return the strongest modes' shares along the wall, and the field that they make on it."""
    strongest = sorted(modes.powers().items(), key=lambda item: -item[1].max())[:_MODES_SHOWN]
    yield Plot(
        name="launcher_modes",
        title="The strongest modes along the wall",
        x=Z_AXIS,
        y=Axis("Share of the launched power", SHARE),
        curves=[Curve(str(mode), modes.z, power) for mode, power in strongest],
    )
    phi = wall_azimuths(_WALL_AZIMUTHS)
    yield wall_map(
        modes.layout,
        phi,
        modes.z,
        _relative_to_input(modes.z, (abs(modes.surface_field(phi)) ** 2).sum(axis=0)),
        caption="Coupled modes need a closed wall, so they end where the cut starts.",
        **_WALL_FIELD,
    )
