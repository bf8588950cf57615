"""A stack's own figures: a section through its axis, and the table of its material values."""

import itertools
import math

from gyro.figures import Axis, Curve, Figure, Plot, Shape, Sketch, Table
from gyro.units import format_quantity
from gyro_window._layers.layer import PROPERTIES, Stack


def face_positions(stack: Stack) -> list[float]:
    """Return z of each face in metres, from 0 at the input."""
    return list(itertools.accumulate((disk.thickness for disk in stack.disks), initial=0.0))


def stack_figures(stack: Stack) -> list[Figure]:
    """Return the figures that need no solution."""
    return [_section(stack), _materials_table(stack)]


def stack_sketch(stack: Stack) -> Sketch | None:
    """Return the layers for the drawing of the whole tube, unless they have no radius."""
    if (radius := stack.radius) is None:
        return None
    z = face_positions(stack)
    shapes = [
        Shape("dielectric", [(front, 0), (back, 0), (back, radius), (front, radius)], "window")
        for front, back in itertools.pairwise(z)
    ]
    return Sketch(shapes, inlet=0.0, outlet=(z[-1], 0.0, 0.0))


def _section(stack: Stack) -> Plot:
    """Return a section through the axis. It is stretched along z, since disks are thin."""
    z = face_positions(stack)
    half_height = stack.radius or 1.0
    curves = [
        Curve(
            f"{format_quantity(disk.thickness, 'm')}, {disk.label}",
            [front, back, back, front],
            [-half_height, -half_height, half_height, half_height],
            "fill",
        )
        for disk, (front, back) in zip(stack.disks, itertools.pairwise(z), strict=True)
    ]
    start, end = -0.5 * z[-1], 1.5 * z[-1]
    if stack.radius is None:
        curves.append(Curve("axis", [start, end], [0, 0], "thin"))
    else:
        wall_z = [start, end, math.nan, start, end]
        curves.append(
            Curve("wall", wall_z, [half_height, half_height, math.nan, -half_height, -half_height])
        )
    return Plot(
        name="stack",
        title="The window in section",
        x=Axis("z", "m"),
        y=Axis("r", "m") if stack.radius else Axis("Across the beam, not to scale"),
        curves=curves,
        caption="The wave comes from the left. The two axes have different scales."
        + ("" if stack.radius else " The stack has no radius of its own."),
    )


def _materials_table(stack: Stack) -> Table:
    """Return each value of each distinct material, with where it came from."""
    layers_by_value: dict[tuple[str, str, float, str], list[str]] = {}
    for position, disk in enumerate(stack.disks):
        for name in PROPERTIES:
            if (value := getattr(disk, name)) is not None:
                origin = disk.nominal[name].origin if name in disk.nominal else "the spec"
                layers_by_value.setdefault((disk.material or "", name, value, origin), []).append(
                    str(position)
                )
    units = {"thermal_conductivity": " W/(m K)"}
    return Table(
        name="materials",
        title="Material values",
        columns=[Axis(label) for label in ("Layers", "Material", "Key", "Value", "Source")],
        rows=[
            [", ".join(layers), material, name, f"{value:.6g}{units.get(name, '')}", origin]
            for (material, name, value, origin), layers in layers_by_value.items()
        ],
        caption="Layers count from 0 at the input.",
    )
