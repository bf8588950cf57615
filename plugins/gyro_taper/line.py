"""The geometry of an output line: walls and windows, joined into one component chain."""

import functools
import math
from collections.abc import Iterator
from typing import Any, ClassVar

import attrs

import gyro
from gyro.figures import Curve, Figure, Plot
from gyro.kinds import ListOf, Part, declared_keys
from gyro.numerics import Array, ComplexArray
from gyro.units import format_quantity
from gyro_taper._solver import JoinedWall, layer_outlines, self_reflection
from gyro_waveguide import Mode, Section, TwoPort, Wall
from gyro_waveguide.geometry import Component, PlacedTwoPort, shifted
from gyro_waveguide.io import polylines_dxf
from gyro_waveguide.unit_slips import step_warning


@attrs.frozen(kw_only=True)
class Line(gyro.Geometry):
    """Walls and windows in order, each starting where the one before ends.

    A window with no radius takes that of the part before it, or else of the part after it. Radii
    that differ at a joint make a step, with a warning. A line of walls alone is a wall.
    """

    type_name: ClassVar[str] = "line"

    parts: tuple[gyro.Geometry, ...] = gyro.key(
        ListOf(Part(gyro.Geometry), at_most=1000), "Walls, dielectric stacks or other lines."
    )

    def __attrs_post_init__(self) -> None:
        _ = self._elements  # refuses a part that is neither a wall nor a two-port

    @functools.cached_property
    def _elements(self) -> list[tuple[str, Wall | TwoPort]]:
        """Each wall and two-port with its path, those of inner lines included."""
        elements: list[tuple[str, Wall | TwoPort]] = []
        for index, part in enumerate(self.parts):
            path = f"parts[{index}]"
            if isinstance(part, Line):
                elements += [(f"{path}.{inner}", element) for inner, element in part._elements]
            elif (element := part.provide(Wall) or part.provide(TwoPort)) is not None:
                if isinstance(element, Wall) and element.insert is not None:
                    raise gyro.InputError(
                        "a line is solved as a hollow guide, so none of its walls can have an "
                        "insert. Give the coaxial cavity a stage of its own",
                        f"{path}.insert",
                    )
                elements.append((path, element))
            else:
                raise gyro.InputError(
                    f"a {part.type_name} cannot be part of a line; use walls and dielectric stacks",
                    path,
                )
        return elements

    @functools.cached_property
    def _chain_and_warnings(self) -> tuple[tuple[Component, ...], tuple[str, ...]]:
        """The elements placed end to end, with a step wherever their radii differ."""
        stated = (_input_radius(element) for _, element in self._elements)
        radius = next((radius for radius in stated if radius is not None), None)
        if radius is None:
            raise gyro.InputError(
                "no part of the line has a radius; give the stack one, or add a wall", "geometry"
            )
        first = self._elements[0][1]
        z = first.sections[0].start if isinstance(first, Wall) else 0.0
        chain: list[Component] = []
        warnings: list[str] = []
        for path, element in self._elements:
            entrance = _input_radius(element) or radius
            if not math.isclose(entrance, radius, rel_tol=5e-8):
                chain.append(Section(start=z, end=z, start_radius=radius, end_radius=entrance))
                warnings.append(_step_warning(path, radius, entrance))
            if isinstance(element, Wall):
                chain += [shifted(s, z - element.sections[0].start) for s in element.sections]
            else:
                chain.append(PlacedTwoPort(part=element, start=z, start_radius=entrance))
            warnings += getattr(element, "warnings", ())
            z, radius = chain[-1].end, chain[-1].end_radius
        return tuple(chain), tuple(dict.fromkeys(warnings))

    @property
    def chain(self) -> tuple[Component, ...]:
        """The wall sections and the two-ports, in order along z."""
        return self._chain_and_warnings[0]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of steps at the joints, and the parts' own."""
        return self._chain_and_warnings[1]

    @property
    def windows(self) -> dict[str, PlacedTwoPort]:
        """Each two-port in its place, by its path in the line."""
        paths = (path for path, element in self._elements if not isinstance(element, Wall))
        placed = (each for each in self.chain if isinstance(each, PlacedTwoPort))
        return dict(zip(paths, placed, strict=True))

    @property
    def input_radius(self) -> float:
        """The guide's radius at the line's first point."""
        return self.chain[0].start_radius

    def reflection(self, mode: Mode, frequencies: Array) -> ComplexArray:
        """Return the reflection of a mode into itself, as `gyro_waveguide.Reflector` defines it."""
        return self_reflection(self.chain, mode, frequencies)

    @functools.cached_property
    def _wall(self) -> JoinedWall:
        return JoinedWall(chain=self.chain, warnings=self.warnings)

    def provide(self, capability: type) -> Any:
        if capability is Wall and all(isinstance(element, Wall) for _, element in self._elements):
            return self._wall
        return super().provide(capability)

    def figures(self) -> Iterator[Figure]:
        layers = [Curve("window", p[:, 0], p[:, 1], "fill") for p in layer_outlines(self.chain)]
        for figure in self._wall.figures():
            if isinstance(figure, Plot):
                figure = attrs.evolve(figure, curves=[*figure.curves, *layers])
            yield figure
        for number, (path, element) in enumerate(self._elements):
            if isinstance(element, gyro.Geometry) and not isinstance(element, Wall):
                for figure in _with_radius(element, self.windows[path].start_radius).figures():
                    name, title = f"part_{number}_{figure.name}", f"{figure.title} ({path})"
                    yield attrs.evolve(figure, name=name, title=title)

    def exports(self) -> Iterator[gyro.Export]:
        yield from self._wall.exports()
        if layers := layer_outlines(self.chain):
            drawing = polylines_dxf({"wall": [self._wall.lines_and_arcs()], "windows": layers})
            yield gyro.Export("line.dxf", drawing, "The wall with its windows, in millimetres.")


def _with_radius(window: gyro.Geometry, radius: float) -> gyro.Geometry:
    """Return a window with its radius in the line, if that is a key which it left out."""
    is_left_out = "radius" in declared_keys(type(window)) and getattr(window, "radius", 0) is None
    return attrs.evolve(window, radius=radius) if is_left_out else window  # type: ignore[misc]


def _input_radius(element: Wall | TwoPort) -> float | None:
    return element.input_radius if isinstance(element, Wall) else element.radius


def _step_warning(path: str, before: float, after: float) -> str:
    old, new = (format_quantity(radius, "m", digits=8) for radius in (before, after))
    warning = (
        f"The line's radius jumps from {old} to {new} at the start of {path}. It is solved as an "
        "abrupt step; if none is meant, make the radii equal."
    )
    return step_warning(warning, before, after)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [Line]
