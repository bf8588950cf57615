"""The layers of a window, in SI units.

A `Layer` is what a spec gives: it may name a material and leave values out. Resolving it gives a
`Disk`, which has every value, and may be a solid, a channel of coolant or a gap. The solver takes
any geometry that has the members of `Stack`.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Protocol, cast, runtime_checkable

import attrs

import gyro
from gyro.kinds import Choice, Number, Quantity
from gyro.units import format_quantity
from gyro_window._layers.materials import MATERIALS, MaterialName, NominalValue, State

PROPERTIES = ("permittivity", "loss_tangent", "thermal_conductivity", "poisson_ratio")
ELECTRICAL_PROPERTIES = ("permittivity", "loss_tangent")
# No solid or liquid has so low a permittivity, so such a layer is a gap.
GAS_PERMITTIVITY = 1.01
# In metres. No disk or coolant channel is so thick, though a gap may be, or an absorber: a layer
# with at least this loss tangent. Both are round figures.
_MAX_THICKNESS, _ABSORBER_LOSS_TANGENT = 0.2, 0.02


@attrs.frozen(kw_only=True)
class Disk:
    """One layer with all its values filled in, in SI units."""

    thickness: float
    permittivity: float
    loss_tangent: float = 0.0
    thermal_conductivity: float | None = None
    poisson_ratio: float | None = None
    state: State = "solid"
    material: str | None = None
    # The values that came from the table of materials and not from the spec.
    nominal: Mapping[str, NominalValue] = attrs.field(factory=dict, eq=False)

    def __attrs_post_init__(self) -> None:
        if not (self.thickness > 0 and self.permittivity >= 1 and self.loss_tangent >= 0):
            raise gyro.InputError(
                "a disk needs a thickness above 0, a permittivity of at least 1 and a loss tangent "
                f"of at least 0, not {self.thickness:g} m, {self.permittivity:g} and "
                f"{self.loss_tangent:g}"
            )

    @property
    def label(self) -> str:
        return self.material or f"permittivity {self.permittivity:g}"

    @property
    def plausible_thickness(self) -> float:
        """The thickness beyond which metres were most likely written for millimetres."""
        may_be_long = self.state == "gas" or self.loss_tangent >= _ABSORBER_LOSS_TANGENT
        return math.inf if may_be_long else _MAX_THICKNESS


@runtime_checkable
class Stack(Protocol):
    """Flat dielectric layers with vacuum on both sides."""

    @property
    def radius(self) -> float | None:
        """The radius of the guide or the aperture, if there is one."""

    @property
    def disks(self) -> tuple[Disk, ...]:
        """Every layer, from the input."""


@attrs.frozen(kw_only=True)
class Layer:
    """A disk, a coolant channel or a gap. A value given here overrides its material's."""

    thickness: float = gyro.key(Quantity("m", at_least=1e-10, at_most=100), "Along the axis.")
    material: str | None = gyro.key(
        MaterialName(), "Supplies nominal values for the keys left out.", default=None
    )
    permittivity: float | None = gyro.key(
        Number(at_least=1, at_most=1e4), "Real part of the relative permittivity.", default=None
    )
    loss_tangent: float | None = gyro.key(
        Number(at_least=0, at_most=1e4), "tan δ; 0 if there is no material.", default=None
    )
    thermal_conductivity: float | None = gyro.key(
        Quantity("W/(m K)", at_least=1e-3, at_most=1e6),
        "Needed for the temperature rise.",
        default=None,
    )
    poisson_ratio: float | None = gyro.key(
        Number(at_least=0, at_most=0.5),
        "Needed for the stress in a simply supported disk.",
        default=None,
    )
    state: str | None = gyro.key(
        Choice("solid", "liquid", "gas"),
        "Only a solid has a temperature and a stress. Without a material, a layer is solid "
        f"unless its permittivity is under {GAS_PERMITTIVITY}.",
        default=None,
    )

    def __attrs_post_init__(self) -> None:
        if self.permittivity is None and self.material is None:
            raise gyro.InputError("a layer needs a permittivity or a material; add one")

    def resolve(self) -> Disk:
        """Return the disk, with the material's values wherever the layer gives none."""
        given = {name: value for name in PROPERTIES if (value := getattr(self, name)) is not None}
        if self.material is None:
            nominal = {}
            state = "gas" if given["permittivity"] < GAS_PERMITTIVITY else "solid"
        else:
            material = MATERIALS[self.material]
            nominal = {name: value for name, value in material.values.items() if name not in given}
            state = material.state
        return Disk(
            thickness=self.thickness,
            state=cast(State, self.state or state),
            material=self.material,
            nominal=nominal,
            **given,
            **{name: float(value.number) for name, value in nominal.items()},
        )


def material_notes(disks: Sequence[Disk], used: Collection[str]) -> list[str]:
    """Return a note if any of the properties `used` comes from the table of materials.

    Its text does not depend on `used`, so that every solver and stage gives the same one.
    """
    if not any(name in used for disk in disks for name in disk.nominal):
        return []
    # For each material, its unchecked properties. The inner dict serves as an ordered set.
    unchecked: dict[str, dict[str, None]] = {}
    cautions: dict[str, None] = {}
    for disk in disks:
        for name, value in disk.nominal.items():
            if not value.checked:
                unchecked.setdefault(disk.label, {})[name] = None
            if name in ELECTRICAL_PROPERTIES and MATERIALS[disk.label].caution:
                cautions[MATERIALS[disk.label].caution] = None
    listed = "; ".join(f"{label}: {', '.join(names)}" for label, names in unchecked.items())
    mark = f", and some are unchecked ({listed})" if unchecked else ""
    opening = f"Material values are nominal, for room temperature and one frequency{mark}."
    closing = "Before you order a part, give each layer its supplier's values."
    return [gyro.Note(" ".join([opening, *cautions, closing]))]


def thickness_alarm(position: int, thickness: float) -> str:
    """Return the alarm for a layer that is over its `plausible_thickness`."""
    return gyro.Alarm(
        f"Layer {position} is {format_quantity(thickness, 'm')} thick, which looks like a slip of "
        f"units; did you mean {format_quantity(thickness / 1000, 'm')}?"
    )
