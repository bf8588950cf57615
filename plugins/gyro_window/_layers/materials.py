"""Nominal values for window materials at room temperature, in SI units, each with its source.

The values do not depend on frequency or temperature. A run warns of each unchecked one it uses.
"""

from collections.abc import Mapping
from typing import Literal

import attrs

import gyro
from gyro.kinds import Choice

State = Literal["solid", "liquid", "gas"]


@attrs.frozen
class NominalValue:
    """A number in SI units, and where it came from. `checked` says that a source confirms it."""

    number: float
    origin: str
    checked: bool = False


@attrs.frozen
class Material:
    """A material's values, under the names of the layer keys that override them."""

    values: Mapping[str, NominalValue]
    state: State = "solid"


def _typical(number: float, note: str = "") -> NominalValue:
    return NominalValue(number, f"unchecked: a typical value{note}")


def _from_krycuk(number: float) -> NominalValue:
    return NominalValue(number, "unchecked: Krycuk (1986, Fig. 13) uses it, but names no material")


def _from_sapphire_data_sheet(number: float, note: str) -> NominalValue:
    return NominalValue(
        number, f"data sheet at idealphotonics.com/goods/goodsdetail/864, {note}", True
    )


def _from_makeitfrom(number: float, material: str, note: str = "") -> NominalValue:
    return NominalValue(number, f"makeitfrom.com, under {material}{note}", True)


def _solid(
    permittivity: NominalValue,
    loss_tangent: NominalValue,
    conductivity: NominalValue,
    poisson_ratio: NominalValue,
) -> Material:
    return Material(
        {
            "permittivity": permittivity,
            "loss_tangent": loss_tangent,
            "thermal_conductivity": conductivity,
            "poisson_ratio": poisson_ratio,
        }
    )


_NEAR_140_GHZ = " near 140 GHz"
MATERIALS: Mapping[str, Material] = {
    "cvd-diamond": _solid(
        _typical(5.67, "; Element Six gives 5.68 ± 0.15 at 35 GHz"),
        _typical(2e-5, _NEAR_140_GHZ),
        _from_makeitfrom(1900, "CVD Diamond"),
        _from_makeitfrom(0.1, "CVD Diamond"),
    ),
    "sapphire": _solid(
        _from_sapphire_data_sheet(9.4, "at 1 MHz, for a field across the c axis"),
        _typical(2e-4, _NEAR_140_GHZ),
        _from_sapphire_data_sheet(27.21, "at 300 K"),
        _from_sapphire_data_sheet(0.25, "with no direction stated"),
    ),
    "alumina": _solid(
        _from_krycuk(9.6),
        _from_krycuk(6.8e-4),
        NominalValue(
            30.3,
            "Insaco (2006), as a thesis on alumina quotes it (yumpu.com, document 17806166)",
            True,
        ),
        _typical(0.22),
    ),
    "fused-silica": _solid(
        _from_makeitfrom(3.8, "Fused Silica", ", at 1 MHz"),
        _from_krycuk(1.58e-3),
        _from_makeitfrom(1.4, "Fused Silica"),
        _from_makeitfrom(0.17, "Fused Silica"),
    ),
    "beo": _solid(_typical(6.7), _typical(7e-4, _NEAR_140_GHZ), _typical(260), _typical(0.3)),
    "bn": _solid(
        _typical(4.7),
        _typical(1.15e-3, _NEAR_140_GHZ),
        _typical(55, " along the layers of pyrolytic BN; across them it is far lower"),
        _typical(0.25),
    ),
    "silicon-nitride": _solid(
        _typical(7.84),
        _typical(3e-4, _NEAR_140_GHZ),
        _typical(59, " for a window grade; makeitfrom.com gives 12 to 31 for common ones"),
        _from_makeitfrom(0.27, "Silicon Nitride", ": the top of its range, from 0.24"),
    ),
    "fc-75": Material(
        {"permittivity": _from_krycuk(1.75), "loss_tangent": _from_krycuk(5e-3)}, "liquid"
    ),
}
_SYNONYMS = {
    "diamond": "cvd-diamond",
    "al2o3": "alumina",
    "silica": "fused-silica",
    "fusedquartz": "fused-silica",
    "beryllia": "beo",
    "berylliumoxide": "beo",
    "boronnitride": "bn",
    "si3n4": "silicon-nitride",
}


def _normalised(text: str) -> str:
    """Return a name in lower case, without its spaces and punctuation."""
    return "".join(filter(str.isalnum, text.lower()))


class MaterialName(Choice):
    """The kind of the key `material`: a name in the table, or a synonym or formula for it."""

    def __init__(self) -> None:
        super().__init__(*MATERIALS)

    def convert(self, value: object) -> str:
        known = {_normalised(name): name for name in MATERIALS} | _SYNONYMS
        try:
            return known.get(_normalised(str(value))) or super().convert(value)
        except gyro.InputError as error:
            raise gyro.InputError(
                f"{error} For any other material, give its permittivity and loss_tangent."
            ) from None
