"""The report's drawings of a collector, and its DXF file."""

import numpy as np

import gyro
from gyro.figures import Axis, Curve, Figure, Map, Mark, Plot, Shape, Sketch
from gyro.numerics import Array
from gyro.units import SHARE
from gyro_gun._collector.landing import LOAD_WINDOW, Landing
from gyro_gun._collector.layout import Layout
from gyro_gun._fields import R_AXIS, Z_AXIS, coil_curves, cut_along_axis, on_grid
from gyro_gun._orbits import drawn_orbits
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE
from gyro_waveguide.io import polylines_dxf

_DRAWN_RAYS = 4  # at each end of the sweep
_CURVE_POINTS = 400
_MAP_POINTS = 200, 80
_EQUIPOTENTIALS = 10


def _parts(layout: Layout) -> dict[str, Array]:
    parts = layout.parts(layout.wall.sections[0].start)
    return dict(zip(("body", "gap", "collector"), parts, strict=True))


def _lines_and_arcs(layout: Layout) -> dict[str, Array]:
    spans = {
        "body": (-np.inf, layout.gap[0]),
        "gap": layout.gap,
        "collector": (layout.gap[1], np.inf),
    }
    return {name: layout.wall.lines_and_arcs(*span) for name, span in spans.items()}


def collector_sketch(layout: Layout) -> Sketch:
    """Return the wall, the coils, and as the beam all that its field line covers in the sweep."""
    parts, lines = _lines_and_arcs(layout), []
    for sweep in (-1.0, 1.0):
        z = layout.path(sweep)
        lines.append(np.column_stack([z, layout.field_line(z, sweep)[0]]))
    return Sketch(
        [
            Shape("envelope", parts["body"], "body"),
            Shape("envelope", parts["gap"], "gap"),
            Shape("wall", parts["collector"], "collector"),
            Shape("beam", np.vstack([lines[0], lines[1][::-1]])),
            *layout.magnet.shapes(),
        ]
    )


def collector_drawing(layout: Layout) -> gyro.Export:
    """Return the wall, split at the gap, and the coils as a DXF file."""
    layers = {name: [rows] for name, rows in _lines_and_arcs(layout).items()}
    layers["coils"] = [coil.corners for coil in layout.magnet.coils]
    layers["axis"] = [layout.contour[[1, -1]] * [1, 0]]
    description = "The body, the gap, the collector and the coils in millimetres, each on a layer."
    return gyro.Export("collector.dxf", polylines_dxf(layers), description)


def collector_figures(landing: Landing) -> list[Figure]:
    """Return all the figures of a solved collector."""
    orbits = []
    for tracer, starts in landing.launches[:: max(len(landing.launches) - 1, 1)]:
        chosen = ((np.arange(_DRAWN_RAYS) + 0.5) / _DRAWN_RAYS * len(starts)).astype(int)
        orbits += drawn_orbits(tracer, starts[chosen], landing.potentials)
    figures = [_layout(landing.layout, orbits), _load(landing), _depression_curve(landing)]
    return [*figures, _potential_map(landing, orbits)] if landing.depression else figures


def _layout(layout: Layout, orbits: list[Curve]) -> Figure:
    lines = []
    for sweep in (-1.0, 1.0) if layout.is_swept else (0.0,):
        z = layout.path(sweep)
        lines.append(Curve("field line", z, layout.field_line(z, sweep)[0], "dashed"))
    return cut_along_axis(
        "collector",
        "The collector in its magnet",
        [
            *(Curve(name, *line.T) for name, line in _parts(layout).items()),
            *coil_curves(layout.magnet, layout.contour[0, 0], layout.contour[-1, 0]),
            *orbits,
            *lines,
        ],
        "The orbits are drawn from where they are traced; with a sweep, at both its ends.",
    )


def _load(landing: Landing) -> Figure:
    points, load = landing.load
    stride = 1 + len(load) // (4 * _CURVE_POINTS)
    return Plot(
        name="collector_load",
        title="Load on the wall",
        x=Z_AXIS,
        y=Axis("Load", "W/m^2"),
        curves=[Curve("load", points[::stride, 0], load[::stride])],
        marks=[Mark("end of the gap", x=landing.layout.gap[1])],
        compare=True,
        caption=f"The mean over {1e3 * LOAD_WINDOW:g} mm of the contour, and over any sweep.",
    )


def _depression_curve(landing: Landing) -> Figure:
    beam, reflection = landing.layout.beam, landing.reflection
    highest = max(reflection.best_depression(0.2), 1.1 * landing.depression, 0.01 * beam.voltage)
    voltages = np.linspace(0, min(highest, 0.99 * beam.voltage), _CURVE_POINTS)
    reflected = np.array([reflection.reflected_share(voltage) for voltage in voltages])
    efficiency = beam.output_power / (beam.current * (beam.voltage - voltages * (1 - reflected)))
    return Plot(
        name="depression",
        title="Efficiency and reflection against the depression",
        x=Axis("Depression voltage", "V"),
        y=Axis("Share", SHARE),
        curves=[
            Curve("total efficiency", voltages, efficiency),
            Curve("reflected current", voltages, reflected),
        ],
        marks=[Mark("this design", x=landing.depression)],
        caption="Every electron that is not reflected is taken to land on the collector.",
    )


def _potential_map(landing: Landing, orbits: list[Curve]) -> Figure:
    layout = landing.layout
    reach = 2 * float(layout.wall.radius_at(layout.gap[1]))
    z = np.linspace(layout.gap[0] - reach, layout.gap[1] + reach, _MAP_POINTS[0])
    r = np.linspace(1e-6, 1, _MAP_POINTS[1]) * layout.wall.radius_at(z).max()
    retarding = -ELECTRON_REST_VOLTAGE * landing.potentials[:, 0]
    return Map(
        name="gap_potential",
        title="Retarding potential and orbits at the gap",
        x=Z_AXIS,
        y=R_AXIS,
        colour=Axis("Retarding potential", "V"),
        xs=z,
        ys=r,
        values=on_grid(landing.launches[0][0].elements, retarding, z, r),
        contours=np.linspace(0, landing.depression, _EQUIPOTENTIALS + 1)[1:-1].tolist(),
        curves=[Curve("equipotentials", [], [], "thin"), *orbits],
        to_scale=True,
        caption="The electrodes' potential, without the beam's charge.",
    )
