"""The report's drawings of the antenna, with rays, and its table of sizes, in metres."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from gyro.figures import Axis, Curve, Figure, Plot, Shape, Sketch, Table
from gyro.numerics import Array
from gyro_antenna._beam_quality import MeasuringPlane
from gyro_antenna._mirrors import EllipticMirror, FocusingMirror
from gyro_antenna._radiation import X, Y, Z
from gyro_antenna._stair_cut import CutGuide, Design

X_AXIS, Y_AXIS, Z_AXIS = (Axis(name, "m") for name in "xyz")


def side_curve(label: str, points: Array, style: str = "line") -> Curve:
    """Return a curve through points in space, as seen from the side."""
    return Curve(label, points[:, 2], points[:, 0], style)  # type: ignore[arg-type]


def visor_cross_section(guide: CutGuide) -> Array:
    """Return points along the visor's half circle."""
    azimuth = np.linspace(-math.pi / 2, math.pi / 2, 181)[:, None]
    return guide.radius * (np.cos(azimuth) * X + np.sin(azimuth) * Y)


def guide_outline(guide: CutGuide) -> Array:
    """Return the corners of the guide's end and its visor, as seen from the side."""
    radius, aperture = guide.radius, guide.aperture_z
    start = aperture - max(2 * radius, guide.optical_visor_length / 2)
    tip = aperture + guide.visor_length
    x = [-radius, -radius, 0, 0, radius, radius]
    z = [start, aperture, aperture, tip, tip, start]
    return np.column_stack([x, np.zeros(len(x)), z])


def _side_ray(design: Design, crossing_z: float, free_length: float) -> Array:
    """Return the corners of the ray in y = 0 that crosses the guide's axis at `crossing_z`.

    A ray that does not go on to the focus is drawn for `free_length` after its last reflection.
    """
    guide, mirror, parabola = design.guide, design.first_mirror, design.parabola
    reflected = guide.reflected_direction
    launched, sin_alpha = reflected * [-1, 1, 1], reflected[0]
    path = [crossing_z * Z - guide.radius / sin_alpha * launched]
    if not mirror:
        return np.array([*path, path[0] + free_length * launched])
    path.append(crossing_z * Z + mirror.vertex_distance / sin_alpha * launched)
    if not mirror.span[0] <= path[-1][2] <= mirror.span[1]:  # The ray misses the first mirror.
        return np.array([*path, path[-1] + mirror.vertex_distance * launched])
    # Where the ray meets the parabola's cross-section, whose edges are at t = ±1.
    t = -crossing_z * sin_alpha / (parabola.width / 2) if parabola else math.inf
    if not parabola or abs(t) > 1:
        return np.array([*path, path[-1] + free_length * reflected])
    (hit,), _ = parabola.cross_section(np.array([t]))
    past_focus = parabola.focus + 0.15 * (parabola.focus - hit)
    return np.array([*path, hit, past_focus])


def _free_length(design: Design) -> float:
    """Return how far to draw a ray that has no focus to go to."""
    guide, mirror = design.guide, design.first_mirror
    sin_alpha = math.sin(guide.beam_angle)
    if isinstance(mirror, EllipticMirror):
        return 1.1 * (mirror.vertex_distance + mirror.focal_separation) / sin_alpha
    if mirror:
        return 4 * mirror.vertex_distance / sin_alpha
    return 3 * guide.optical_visor_length + 4 * guide.radius


def antenna_sketch(design: Design, plane: MeasuringPlane | None = None) -> Sketch:
    """Return the section in y = 0, for the whole tube's drawing. The wave leaves by `plane`."""
    guide, mirror = design.guide, design.first_mirror
    visor = [(guide.aperture_z + length, guide.radius) for length in (0, guide.visor_length)]
    sections: dict[str, ArrayLike] = {"visor": visor}
    if mirror:
        sections[mirror.name] = [(z, -mirror.vertex_distance) for z in mirror.span]
    if design.parabola:
        sections["parabola"] = design.parabola.outline()[:, [2, 0]]
    shapes = [Shape("mirror", rows, name, mirrored=False) for name, rows in sections.items()]
    # Just inside the outermost rays, which graze the mirrors' edges.
    crossings = (-0.99 * guide.optical_visor_length, 0.99 * guide.optical_visor_length)
    borders = (_side_ray(design, z, _free_length(design))[:, [2, 0]] for z in crossings)
    for start, end in itertools.pairwise(zip(*borders, strict=False)):
        shapes.append(Shape("wave", [*start, *end[::-1]], mirrored=False))
    if plane is None:
        return Sketch(shapes, inlet=guide.aperture_z)
    (x, _, z), (u_x, _, u_z) = plane.centre, plane.u_axis
    sense = np.sign(design.output_ray.direction @ (u_z, 0, -u_x))  # of the plane's normal
    return Sketch(shapes, guide.aperture_z, outlet=(z, x, math.atan2(sense * u_z, -sense * u_x)))


def _side_view(design: Design, plane: MeasuringPlane | None) -> Plot:
    guide, mirror, focus = design.guide, design.first_mirror, design.rules.focus
    free_length = _free_length(design)
    crossings = np.linspace(-1, 1, 7) * guide.optical_visor_length
    curves = [side_curve("Rays", _side_ray(design, z, free_length), "thin") for z in crossings]
    curves.append(side_curve("Guide and visor", guide_outline(guide)))
    if mirror:
        (start, end), low, high = mirror.span, -mirror.vertex_distance, mirror.edge_x
        corners_z, corners_x = [start, end, end, start], [low, low, high, high]
        curves.append(Curve(_capitalised(mirror.name), corners_z, corners_x, "fill"))
    if design.parabola:
        curves.append(side_curve("Parabola", design.parabola.outline()))
    if focus is not None:
        curves.append(side_curve("Focus", focus[None], "points"))
    if plane and math.hypot(*plane.centre) < 3 * free_length:
        ends = plane.at(np.array([-plane.beam_half_width, plane.beam_half_width]) / 2)
        curves.append(side_curve("Measuring plane", ends, "dashed"))
    return Plot(
        name="antenna_side",
        title="The antenna from the side",
        x=Z_AXIS,
        y=X_AXIS,
        curves=curves,
        to_scale=True,
        caption="The rays are those in the plane of symmetry, y = 0.",
    )


def _capitalised(name: str) -> str:
    return name[0].upper() + name[1:]


def _end_view(design: Design) -> Plot:
    mirror, visor = design.first_mirror, visor_cross_section(design.guide)
    assert mirror
    curves = []
    for hit in mirror.outline(25)[1::2]:
        if hit[0] <= 0:  # The rest of the mirror is in the visor's shadow.
            ray_end = hit[1] * Y + 2 * mirror.vertex_distance * X
            if isinstance(mirror, EllipticMirror):
                ray_end = mirror.focal_separation * X
            curves.append(Curve("Rays", [0, hit[1], ray_end[1]], [0, hit[0], ray_end[0]], "thin"))
    section = mirror.outline()
    curves += [
        Curve("Guide and visor", visor[:, 1], visor[:, 0]),
        Curve("Guide and visor", visor[:, 1], -visor[:, 0], "dashed"),
        Curve(_capitalised(mirror.name), section[:, 1], section[:, 0]),
    ]
    if design.parabola:
        x, (left, right) = design.parabola.outline()[:, 0], design.parabola.span
        xs = [x.min(), x.min(), x.max(), x.max()]
        curves.append(Curve("Parabola", [left, right, right, left], xs, "fill"))
    return Plot(
        name="antenna_end",
        title="The antenna along its axis",
        x=Y_AXIS,
        y=X_AXIS,
        curves=curves,
        to_scale=True,
        caption="The rays are drawn as the first mirror alone would send them.",
    )


def _parabola_sizes(mirror: FocusingMirror) -> Iterator[tuple[str, float]]:
    yield "Parabola: width across the beam (H)", mirror.width
    yield "Parabola: width along y (E)", mirror.extent[1]
    for name, point in zip(("first edge", "middle", "last edge"), mirror.outline(3), strict=True):
        yield f"Parabola: x of its {name}", point[0]
        yield f"Parabola: z of its {name}", point[2]


def _sizes(design: Design) -> Iterator[tuple[str, float]]:
    yield "Guide: radius", design.guide.radius
    yield "Guide: z at which the whole pipe ends", design.guide.aperture_z
    yield "Visor: length", design.guide.visor_length
    if mirror := design.first_mirror:
        name = _capitalised(mirror.name)
        yield f"{name}: x of its vertex", -mirror.vertex_distance
        yield f"{name}: x of its straight edges", mirror.edge_x
        yield f"{name}: width between those edges", 2 * mirror.outline(2)[1, 1]
        yield f"{name}: z at which it starts", mirror.span[0]
        yield f"{name}: z at which it ends", mirror.span[1]
    if design.parabola:
        yield from _parabola_sizes(design.parabola)


def layout_figures(design: Design, plane: MeasuringPlane | None = None) -> Iterator[Figure]:
    """Return the drawings of the antenna, and its sizes."""
    yield _side_view(design, plane)
    if design.first_mirror:
        yield _end_view(design)
    yield Table(
        name="antenna_sizes",
        title="Sizes as built",
        columns=[Axis("Dimension"), Axis("Value", "m")],
        rows=[(name, float(size)) for name, size in _sizes(design)],
        caption="Sizes that the spec leaves out come from the design rules.",
    )
