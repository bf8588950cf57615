"""The report's drawings of a helical launcher, which need no field."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from gyro.figures import Axis, Curve, Figure, Map, Plot, Shape, Sketch, Table
from gyro.numerics import Array
from gyro_antenna._helical import EDGE_AZIMUTH, Layout, MirrorLine

X_AXIS, Y_AXIS, Z_AXIS = (Axis(name, "m") for name in "xyz")
# The most points along a side of a map, and the rays that are drawn along the axis.
_MAP_POINTS, _RAYS = 200, 7
_EDGE_TO_EDGE = np.linspace(-1, 1, 81)


def wall_azimuths(count: int) -> Array:
    """Return the middles of even cells round the wall, from the cut's straight edge."""
    return EDGE_AZIMUTH + 2 * math.pi * (np.arange(count) + 0.5) / count


def wall_map(layout: Layout, phi: Array, z: Array, values: Array, **keys: object) -> Map:
    """Return a map of values (phi, z) on the unrolled metal, with the cut drawn in."""
    wall, sign = layout.wall, layout.y_sign
    values = np.where(z <= wall.edge(phi)[:, None], values, np.nan)
    (on_wall,) = np.nonzero((z >= 0) & (z <= wall.tip))
    columns = on_wall[:: 1 + len(on_wall) // _MAP_POINTS]
    rows = np.arange(len(phi))[:: sign * (1 + len(phi) // _MAP_POINTS)]
    cut_phi = sign * (EDGE_AZIMUTH + 2 * math.pi * np.array([0, 1, 1]))
    return Map(
        x=Z_AXIS,
        y=Axis("Azimuth from +x", "rad"),
        xs=z[columns],
        ys=sign * phi[rows],
        values=values[np.ix_(rows, columns)],
        curves=[Curve("Cut", [wall.cut_start, wall.tip, wall.cut_start], cut_phi)],
        **keys,  # type: ignore[arg-type]
    )


def _side_view(layout: Layout) -> Plot:
    wall, line = layout.wall, layout.line
    phi = EDGE_AZIMUTH + 2 * math.pi * np.linspace(0, 1 - 1e-9, 121)
    edge_z = wall.edge(phi)
    curves = [Curve("Cut", [*edge_z, wall.cut_start], [*(wall.cone(edge_z) * np.cos(phi)), 0])]
    # The wall's outline ends where the cut crosses the plane y = 0.
    ends = wall.edge(np.array([math.pi, 0]))
    z = np.array([ends[0], 0, 0, ends[1]])
    curves.append(Curve("Launcher", z, wall.cone(z) * [-1, -1, 1, 1]))
    caption = "The launcher, without its relief."
    if line:
        for mirror in line.mirrors:
            x, _, z = mirror.patch(_EDGE_TO_EDGE, np.zeros(1))[0][:, 0].T
            curves.append(Curve("Mirrors", z, x))
        (x, _, z), window = line.central_ray.T, line.window
        curves.append(Curve("Window", z[-1] + window.radius * np.array([-1, 1]), x[[-1, -1]]))
        curves.append(Curve("Central ray", z, x, "thin"))
        curves += [
            Curve("Beam's borders", border[:, 0], border[:, 1], "dashed")
            for border in _beam_borders(line)
        ]
        caption = (
            "The mirrors are cut in the central ray's plane. The beam's borders are those of the "
            "Gaussian beam for which the layout is made, where its field is 1/e."
        )
    return Plot(
        name="launcher_layout",
        title="The launcher and the beam's path, from the side",
        x=Z_AXIS,
        y=X_AXIS,
        curves=curves,
        to_scale=True,
        caption=caption,
    )


def _beam_borders(line: MirrorLine) -> Iterator[Array]:
    """Yield the corners (z, x) of the beam's two borders."""
    corners = line.central_ray[:, 2] + 1j * line.central_ray[:, 0]
    # At each corner the beam's border lies in the plane of the cut, the mirror or the window.
    planes = [1, 1, *(mirror.u_axis[2] + 1j * mirror.u_axis[0] for mirror in line.shaped), 1]
    legs = [(end - start) / abs(end - start) for start, end in itertools.pairwise(corners)]
    offsets = np.array(
        [
            radius * plane / abs((plane / leg).imag)
            for radius, plane, leg in zip(line.beam_radii, planes, [*legs, legs[-1]], strict=True)
        ]
    )
    for border in (corners + offsets, corners - offsets):
        yield np.column_stack([border.real, border.imag])


def launcher_sketch(layout: Layout) -> Sketch:
    """Return the section in y = 0, without the relief, for the drawing of the whole tube."""
    wall, line = layout.wall, layout.line
    ends = wall.edge(np.array([math.pi, 0]))  # where the cut crosses that plane, below and above
    pipe, lip = (np.column_stack([z, wall.cone(z)]) for z in (np.array([0, ends.min()]), ends))
    shapes = [
        Shape("wall", pipe, "launcher"),
        Shape("mirror", lip * (1, np.sign(ends[1] - ends[0])), "launcher", mirrored=False),
        Shape("wave", np.vstack([pipe, pipe[::-1] * (1, 0)])),
    ]
    if line is None:
        return Sketch(shapes, inlet=0.0)
    for mirror in line.mirrors:
        section = mirror.patch(_EDGE_TO_EDGE, np.zeros(1))[0][:, 0, [2, 0]]
        shapes.append(Shape("mirror", section, mirror.name, mirrored=False))
    for start, end in itertools.pairwise(np.stack(list(_beam_borders(line)), axis=1)):
        shapes.append(Shape("wave", np.vstack([start, end[::-1]]), mirrored=False))
    x, _, z = line.window.centre
    return Sketch(shapes, inlet=0.0, outlet=(z, x, math.pi / 2))


def _end_view(layout: Layout, line: MirrorLine) -> Plot:
    rays, first, sign = layout.design, line.quasi_parabola, layout.y_sign
    turn = np.exp(2j * math.pi * np.linspace(0, 1, 121))
    curves = [
        Curve(label, radius * turn.real, radius * turn.imag, style)  # type: ignore[arg-type]
        for label, radius, style in (
            ("Launcher", rays.radius, "line"),
            ("Caustic", rays.caustic_radius, "dashed"),
        )
    ]
    for mirror in line.mirrors:
        x, y, _ = mirror.patch(np.zeros(1), _EDGE_TO_EDGE)[0][0].T
        curves.append(Curve("Mirrors", x, sign * y))
    fan = np.linspace(-1, 1, _RAYS) * min(rays.half_bounce_angle, first.half_angle)
    hits = first.patch(np.zeros(1), -np.tan(fan / 2) / math.tan(first.half_angle / 2))[0][0]
    for t, (x, y, _) in zip(fan, hits, strict=True):
        xs = [-rays.caustic_radius * math.sin(t), x, line.shaped[0].centre[0]]
        ys = np.array([rays.caustic_radius * math.cos(t), y, y])
        curves.append(Curve("Rays", xs, sign * ys, "thin"))
    return Plot(
        name="launcher_end_view",
        title="The launcher and its mirrors, along the axis",
        x=X_AXIS,
        y=Y_AXIS,
        curves=curves,
        to_scale=True,
        caption="The rays run from the caustic to the second mirror.",
    )


def _sizes(layout: Layout) -> Table:
    wall, line = layout.wall, layout.line
    rows: list[list[str | float | None]] = [
        [
            "Cut, from its start",
            0.0,
            layout.y_sign * layout.at_cut.radius,
            wall.cut_start,
            wall.cut_length,
            None,
        ]
    ]
    if line:
        names = [*(mirror.name.capitalize() for mirror in line.mirrors), "Window"]
        sizes = [*(mirror.size for mirror in line.mirrors), (2 * line.window.radius,) * 2]
        centres = (line.central_ray[1:] * [1, layout.y_sign, 1]).tolist()
        rows += [
            [name, *centre, *size] for name, centre, size in zip(names, centres, sizes, strict=True)
        ]
    return Table(
        name="launcher_sizes",
        title=f"Places and sizes, for a {layout.rotation}-rotating {layout.design.mode}",
        columns=[Axis("Part"), X_AXIS, Y_AXIS, Z_AXIS, Axis("Length", "m"), Axis("Width", "m")],
        rows=rows,
        caption="A mirror's place is where the central ray meets it. Widths are along y.",
    )


def _shapes(layout: Layout) -> Iterator[Map]:
    wall = layout.wall
    if wall.relief_depth:
        phi, z = wall_azimuths(_MAP_POINTS - 1), np.linspace(0, wall.tip, _MAP_POINTS - 1)
        yield wall_map(
            layout,
            phi,
            z,
            wall.relief(phi, z),
            name="wall_relief",
            title="The relief of the unrolled wall",
            colour=Axis("Added to the cone's radius", "m"),
        )
    for mirror in layout.line.shaped if layout.line else ():
        u, v = (_EDGE_TO_EDGE * width / 2 for width in mirror.size)
        yield Map(
            name=f"{mirror.name.replace(' ', '_')}_shape",
            title=f"The shape of {mirror.name}",
            x=Axis("y, from the central ray", "m"),
            y=Axis("u, toward +z", "m"),
            colour=Axis("Height toward the beam", "m"),
            xs=v,
            ys=u,
            values=mirror.height(u, layout.y_sign * v, (0, 0)),
            to_scale=True,
        )


def launcher_drawings(layout: Layout) -> Iterator[Figure]:
    """Return the layout, the sizes and the shapes."""
    yield _side_view(layout)
    if layout.line:
        yield _end_view(layout, layout.line)
    yield _sizes(layout)
    yield from _shapes(layout)
