"""The `dielectric-stack` geometry: the layers of a window, and the radius of its guide."""

import functools
from collections.abc import Iterable, Sequence
from typing import ClassVar

import attrs

import gyro
from gyro.figures import Figure
from gyro.kinds import Flag, ListOf, Quantity, Record
from gyro_waveguide import Mode, Scattering
from gyro_waveguide.geometry import EnteringWaves, WindowConditions, WindowLoads
from gyro_window._layers import (
    ELECTRICAL_PROPERTIES,
    Disk,
    Layer,
    Stack,
    material_notes,
    stack_figures,
    thickness_alarm,
)
from gyro_window._rf import scatter_modes

__all__ = ["DielectricStack", "Disk", "Layer", "Stack"]

MAX_LAYERS = 200


@attrs.frozen(kw_only=True)
class DielectricStack(gyro.Geometry):
    """A window: flat dielectric layers that fill a circular guide, with vacuum on both sides.

    A layer may be a disk, a channel of coolant or a gap.
    """

    type_name: ClassVar[str] = "dielectric-stack"

    radius: float | None = gyro.key(
        Quantity("m", at_least=1e-6, at_most=100),
        "Of the guide, or of the aperture for a free beam. In a line it may be left out, to take "
        "the neighbouring part's.",
        default=None,
    )
    layers: tuple[Layer, ...] = gyro.key(
        ListOf(Record(Layer), at_most=MAX_LAYERS),
        "In order from the input.",
        mirrored_by="symmetric",
    )
    symmetric: bool = gyro.key(
        Flag(), "Mirror the layers about the last one: A, B, C gives A, B, C, B, A.", default=False
    )

    def __attrs_post_init__(self) -> None:
        if len(self.order) > MAX_LAYERS:
            raise gyro.InputError(
                f"mirrored, these are {len(self.order)} layers, over the limit of {MAX_LAYERS}",
                "layers",
            )

    @property
    def order(self) -> tuple[int, ...]:
        """For each layer of the whole stack, its index in `layers`."""
        given = tuple(range(len(self.layers)))
        return given + given[-2::-1] if self.symmetric else given

    @functools.cached_property
    def disks(self) -> tuple[Disk, ...]:
        """Every layer of the whole stack, with its material's values filled in."""
        given = [layer.resolve() for layer in self.layers]
        return tuple(given[index] for index in self.order)

    @property
    def thicknesses(self) -> tuple[float, ...]:
        """The thickness of every layer of the whole stack, in metres."""
        return tuple(disk.thickness for disk in self.disks)

    @property
    def warnings(self) -> list[str]:
        """The warnings for any result that uses `scatter`, such as an output line's."""
        alarms = [
            thickness_alarm(position, disk.thickness)
            for position, disk in enumerate(self.disks[: len(self.layers)])
            if disk.thickness > disk.plausible_thickness
        ]
        return alarms + material_notes(self.disks, ELECTRICAL_PROPERTIES)

    def scatter(self, modes: Sequence[Mode], frequency: float, radius: float) -> Scattering:
        """Return the scattering of these modes in a guide of this radius, at one frequency."""
        return scatter_modes(self.disks, modes, frequency, radius)

    def loads(
        self, conditions: WindowConditions, radius: float, waves: EnteringWaves | None
    ) -> WindowLoads:
        """Return the heat and stress in an output line, as `LoadedTwoPort` defines them."""
        from gyro_window._evaluation import line_loads  # only such a run needs it

        return line_loads(attrs.evolve(self, radius=radius), self.order, conditions, waves)

    def figures(self) -> Iterable[Figure]:
        return stack_figures(self)


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [DielectricStack]
