"""Nominal values for window materials at room temperature, in SI units, each with its source.

The values do not depend on frequency or temperature. A run that uses any says so in a note.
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
    # What a user must know of the grade before trusting the values.
    caution: str = ""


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


def _published(number: float, source: str) -> NominalValue:
    return NominalValue(number, source, True)


def _from_goldsmith(number: float, frequency: str, note: str = "") -> NominalValue:
    return _published(
        number, f"at {frequency}{note}: Goldsmith, Quasioptical Systems, p. 81, second-hand"
    )


def _solid(
    permittivity: NominalValue,
    loss_tangent: NominalValue,
    conductivity: NominalValue | None = None,
    poisson_ratio: NominalValue | None = None,
    caution: str = "",
) -> Material:
    values = {
        "permittivity": permittivity,
        "loss_tangent": loss_tangent,
        "thermal_conductivity": conductivity,
        "poisson_ratio": poisson_ratio,
    }
    return Material({name: value for name, value in values.items() if value}, caution=caution)


_NEAR_140_GHZ = " near 140 GHz"
_DIAMOND_WINDOW_GRADE = (
    "MRS Proceedings (2011), Investigations of microwave and THz radiation losses in CVD diamond "
    "and chemically modified diamond (abstract)"
)
_YURCHENKO = "75–110 GHz: Yurchenko et al., PIER M 62, 89 (2017) (abstract)"
MATERIALS: Mapping[str, Material] = {
    "cvd-diamond": _solid(
        _published(5.686, "at 600 GHz: Dore et al., Appl. Opt. 37, 5731 (1998), second-hand"),
        _published(1e-5, f"the upper bound for window grade at 170 GHz: {_DIAMOND_WINDOW_GRADE}"),
        _published(2100, f"for window grade: {_DIAMOND_WINDOW_GRADE}"),
        _from_makeitfrom(0.1, "CVD Diamond"),
        caution="cvd-diamond is window grade, and others lose up to 8000 times as much.",
    ),
    "sapphire": _solid(
        _published(9.392, "ordinary ray, as used at 150 GHz: Afsar (1987), Fig. 3, second-hand"),
        _from_goldsmith(5.8e-4, "180 GHz", ", for a sample of permittivity 9.57"),
        _from_sapphire_data_sheet(27.21, "at 300 K"),
        _from_sapphire_data_sheet(0.25, "with no direction stated"),
        caution="sapphire is cut across its c axis, along which the permittivity is 11.6.",
    ),
    # Published values are of other grades, or state no frequency, so none replaces Krycuk's pair.
    "alumina": _solid(
        _from_krycuk(9.6),
        _from_krycuk(6.8e-4),
        _published(
            30.3, "Insaco (2006), as a thesis on alumina quotes it (yumpu.com, document 17806166)"
        ),
        _typical(0.22),
        caution="alumina's permittivity spans 9.3 to 10, which moves a resonance by 3.7 %.",
    ),
    "fused-silica": _solid(
        _published(
            3.8,
            "at 60 GHz: Boriskin et al., Aperture Antennas for Millimeter and Sub-Millimeter Wave "
            "Applications (2017), second-hand",
        ),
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
        _published(
            8.41, "a β ceramic at 0.14–1 THz: Ma et al., J. Eur. Ceram. Soc. (2019) (abstract)"
        ),
        _typical(3e-4, _NEAR_140_GHZ),
        _typical(59, " for a window grade; makeitfrom.com gives 12 to 31 for common ones"),
        _from_makeitfrom(0.27, "Silicon Nitride", ": the top of its range, from 0.24"),
        caution="silicon-nitride's permittivity of 8.41 is that of one β ceramic.",
    ),
    "fc-75": Material(
        {"permittivity": _from_krycuk(1.75), "loss_tangent": _from_krycuk(5e-3)}, "liquid"
    ),
    # These have electrical values only.
    "mgf2": _solid(
        _published(5.5, f"at {_YURCHENKO}"), _published(5e-5, f"the upper bound at {_YURCHENKO}")
    ),
    "silicon": _solid(_from_goldsmith(11.68, "90–450 GHz"), _from_goldsmith(6e-4, "90–450 GHz")),
    "crystal-quartz": _solid(_from_goldsmith(4.435, "60 GHz"), _from_goldsmith(6e-5, "60 GHz")),
    "ptfe": _solid(_from_goldsmith(2.069, "90–270 GHz"), _from_goldsmith(5.3e-4, "90–270 GHz")),
    "polyethylene": _solid(
        _from_goldsmith(2.307, "90–270 GHz"), _from_goldsmith(3.6e-4, "90–270 GHz")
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
    "magnesiumfluoride": "mgf2",
    "teflon": "ptfe",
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
        if _normalised(str(value)) == "quartz":
            raise gyro.InputError(
                "quartz may be the glass or the crystal; write fused-silica or crystal-quartz"
            )
        try:
            return known.get(_normalised(str(value))) or super().convert(value)
        except gyro.InputError as error:
            raise gyro.InputError(
                f"{error} For any other material, give its permittivity and loss_tangent."
            ) from None
