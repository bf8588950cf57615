"""The report's drawings of a gun: its magnet, its potential and orbits, and the beam's spread."""

import numpy as np

from gyro.figures import Axis, Curve, Figure, Map, Mark, Plot, Shape, Sketch
from gyro.numerics import Array
from gyro_gun._fields import R_AXIS, Z_AXIS, arc_lengths, coil_curves, cut_along_axis, on_grid
from gyro_gun._gun.emission import Emission
from gyro_gun._gun.resolution import Trajectories
from gyro_gun._orbits import ARRIVED, drawn_orbits
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE

_LINE_POINTS = 200
_MAP_POINTS = 240, 150
_EQUIPOTENTIALS = 12
_DRAWN_RAYS = 5
_BINS = 12


def _electrode_curves(emission: Emission) -> list[Curve]:
    return [Curve(name, *line.T) for name, line in emission.gun.lines().items()]


def _field_lines(emission: Emission, through: Array, start: float, end: float) -> list[Curve]:
    """Return the field lines through some points, where they lie within the gun's radius."""
    table, widest = emission.table, emission.gun.vacuum[:, 1].max()
    z = np.linspace(start, end, _LINE_POINTS)
    lines = table.field_line(table.field(*through.T)[0][:, None], z, widest)
    return [Curve("field lines", z, np.where(r < widest, r, np.nan), "dashed") for r in lines]


def magnet_figure(emission: Emission, orbits: list[Curve]) -> Figure:
    """Return the whole gun in its magnet."""
    gun = emission.gun
    rear = gun.vacuum[:, 0].min()
    return cut_along_axis(
        "gun_in_magnet",
        "The gun in its magnet",
        [
            *_electrode_curves(emission),
            *coil_curves(emission.magnet, 2 * rear, -rear / 4),
            *_field_lines(emission, gun.emitter.ends, rear, 0),
            *orbits,
        ],
        "The field lines pass through the emitter's edges. The cavity starts at z = 0.",
    )


def gun_sketch(emission: Emission) -> Sketch:
    """Return the electrodes, the coils, and the beam between the emitter's field lines."""
    gun, table = emission.gun, emission.table
    parts, ends = gun.lines_and_arcs(), gun.emitter.ends
    cathode = np.vstack([parts["cathode"], (parts["cathode"][0, 0], 0, 0)])
    edges = []
    for start, flux in zip(ends[:, 0], table.field(*ends.T)[0], strict=True):
        z = np.linspace(start, 0, _LINE_POINTS)
        edges.append(np.column_stack([z, table.field_line(flux, z, gun.vacuum[:, 1].max())]))
    return Sketch(
        [
            Shape("metal", cathode, "cathode"),
            Shape("wall", parts["anode"], "anode"),
            Shape("wall", parts["tunnel"], "beam tunnel"),
            Shape("beam", np.vstack([edges[0], edges[1][::-1]])),
            *emission.magnet.shapes(),
        ]
    )


def trajectory_figures(answer: Trajectories) -> list[Figure]:
    """Return all the figures of a solved gun."""
    chosen = np.linspace(0, len(answer.rays.starts) - 1, _DRAWN_RAYS).round().astype(int)
    orbits = drawn_orbits(answer.tracer, answer.rays.starts[chosen], answer.fields.potentials)
    return [
        _potential_map(answer, orbits),
        magnet_figure(answer.beam.emission, orbits),
        *_pitch_figures(answer),
        _cathode_field(answer),
    ]


def _potential_map(answer: Trajectories, orbits: list[Curve]) -> Figure:
    emission = answer.beam.emission
    gun = emission.gun
    start = max(gun.emitter.z - 2.5 * gun.gap, gun.vacuum[:, 0].min())
    end = min(gun.profiles[0].corners[:, 0].max() + 3 * gun.gap, answer.tracer.exit_plane)
    z = np.linspace(start, end, _MAP_POINTS[0])
    r = np.linspace(1e-6 * gun.gap, 1.03 * gun.profiles[1].corners[:, 1].max(), _MAP_POINTS[1])
    nodal = ELECTRON_REST_VOLTAGE * answer.fields.potentials[:, 0]
    potential = on_grid(answer.tracer.elements, nodal, z, r)
    across_gap = gun.emitter.middle + gun.gap * np.outer([-0.5, 0, 0.5], gun.emitter.normal)
    electrodes = [Curve("electrodes", *line.T) for line in gun.lines().values()]
    lines = _field_lines(emission, across_gap[across_gap[:, 1] > 0], start, end)
    return Map(
        name="gun_potential",
        title="Potential and orbits at the cathode",
        x=Z_AXIS,
        y=R_AXIS,
        colour=Axis("Potential over the cathode", "V"),
        xs=z,
        ys=r,
        values=potential,
        contours=np.linspace(0, np.nanmax(potential), _EQUIPOTENTIALS + 1)[1:-1].tolist(),
        curves=[Curve("equipotentials", [], [], "thin"), *orbits, *lines, *electrodes],
        to_scale=True,
        caption="The potential includes the beam's charge. The equipotentials are evenly spaced.",
    )


def _pitch_figures(answer: Trajectories) -> list[Figure]:
    beam = answer.beam
    arrived = beam.fates == ARRIVED
    pitch = beam.p_perp[arrived] / np.sqrt(beam.momentum**2 - beam.p_perp[arrived] ** 2)
    currents, edges = np.histogram(pitch, _BINS, weights=beam.currents[arrived])
    gun = beam.emission.gun
    along = (answer.rays.starts[arrived, :2] - gun.emitter.middle) @ gun.emitter.tangent
    return [
        Plot(
            name="pitch_spread",
            title="Spread of the pitch factor",
            x=Axis("Pitch factor"),
            y=Axis("Current", "A"),
            curves=[Curve("beam", np.repeat(edges, 2), np.pad(np.repeat(currents, 2), 1), "fill")],
            marks=[Mark("of the mean p⊥", x=beam.pitch_factor)],
            caption=f"The current in each bin at z = 0, from {arrived.sum()} rays.",
        ),
        Plot(
            name="pitch_along_emitter",
            title="Pitch factor by place of birth",
            x=Axis("Distance forward of the emitter's middle", "m"),
            y=Axis("Pitch factor"),
            curves=[Curve("rays", along, pitch, "points")],
            caption="A trend comes from the electrodes' shape, the scatter from emitter_spread.",
        ),
    ]


def _cathode_field(answer: Trajectories) -> Figure:
    points, fields = answer.cathode_fields
    distances = arc_lengths(points)
    emitter = np.hypot(*(points - answer.beam.emission.gun.emitter.middle).T).argmin()
    return Plot(
        name="cathode_field",
        title="Electric field on the cathode",
        x=Axis("Distance forward of the emitter, along the surface", "m"),
        y=Axis("Field", "V/m"),
        curves=[Curve("field", distances - distances[emitter], fields)],
        marks=[Mark("emitter", x=0.0)],
    )
