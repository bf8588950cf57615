"""The `stair-cut-antenna` geometry: the keys of the cut guide and its mirrors, in metres."""

from typing import ClassVar

import attrs

import gyro
from gyro.kinds import Record, Row
from gyro_antenna._radiation import POSITION, SIZE
from gyro_waveguide import CircularModes, Mode


@attrs.frozen(kw_only=True)
class FirstMirror:
    """The keys that the ellipse and the Vlasov mirror share; either can face the cut."""

    extra_height: float | None = gyro.key(
        POSITION,
        "The x of the mirror's straight edges. Left out, they lie where the field diffracted "
        "round the visor is 10 dB down.",
        default=None,
    )
    z_range: tuple[float, float] | None = gyro.key(
        Row(POSITION, POSITION),
        "Where the mirror starts and ends. Left out, it spans the half-power beam.",
        default=None,
    )

    def __attrs_post_init__(self) -> None:
        if self.z_range is not None and self.z_range[0] >= self.z_range[1]:
            raise gyro.InputError(
                "the mirror must end after it starts; write [start, end], the smaller z first",
                "z_range",
            )


@attrs.frozen(kw_only=True)
class Ellipse(FirstMirror):
    """An elliptic cylinder along z, with one focal line on the guide's axis."""

    focal_separation: float = gyro.key(SIZE, "Distance from the axis to the second focal line.")
    width: float = gyro.key(SIZE, "Full width along y, level with the axis (x = 0).")


@attrs.frozen(kw_only=True)
class VlasovMirror(FirstMirror):
    """A parabolic cylinder along z, with its focal line on the guide's axis."""

    focal_length: float = gyro.key(SIZE, "Distance from the axis to the mirror's vertex.")


@attrs.frozen(kw_only=True)
class Parabola:
    """A parabolic cylinder along y, which gathers the ellipse's line focus to a point."""

    focal_length: float = gyro.key(SIZE, "Focal length of the parabolic cross-section.")
    focus_x: float = gyro.key(POSITION, "The x of the focus; 0 is on the axis.", default=0.0)
    size: tuple[float, float] | None = gyro.key(
        Row(SIZE, SIZE),
        "Full widths [H, E] across the arriving beam, centred on its central ray. Left out, "
        "they span the half-power beam.",
        default=None,
    )


@attrs.frozen(kw_only=True)
class StairCutAntenna(gyro.Geometry):
    """A circular guide that ends in a half-pipe visor, with mirrors that shape its TE0,n beam.

    An `ellipse` and a `parabola` focus the beam to a point (Wada and Nakajima, 1992). A
    `vlasov_mirror` in their place makes a parallel beam. z runs along the guide and the visor is
    the half x > 0 of its wall; the whole pipe ends half an optical visor length before z = 0.
    """

    type_name: ClassVar[str] = "stair-cut-antenna"

    radius: float = gyro.key(SIZE, "Inner radius of the guide.")
    visor_length: float | None = gyro.key(
        SIZE, "Length of the half pipe. Left out, it is `min_visor_length`.", default=None
    )
    ellipse: Ellipse | None = gyro.key(
        Record(Ellipse), "The first mirror, which focuses along y.", default=None
    )
    parabola: Parabola | None = gyro.key(
        Record(Parabola), "The second mirror, which focuses in the plane y = 0.", default=None
    )
    vlasov_mirror: VlasovMirror | None = gyro.key(
        Record(VlasovMirror), "A parabolic first mirror, for a parallel beam.", default=None
    )

    def __attrs_post_init__(self) -> None:
        if self.ellipse and self.vlasov_mirror:
            raise gyro.InputError(
                "the ellipse and the vlasov_mirror would stand in the same place; keep one",
                "vlasov_mirror",
            )
        if self.parabola and not self.ellipse:
            raise gyro.InputError(
                "a parabola needs an ellipse before it. Add `ellipse`, or for one parabolic "
                "mirror and a parallel beam use `vlasov_mirror` in place of `parabola`",
                "parabola",
            )

    @classmethod
    def check_expected_modes(cls, modes: CircularModes) -> None:
        """Refuse a wave of the wrong symmetry. Round walls keep m, but may trade TE for TM."""
        require_symmetric(Mode("TE", modes.main.m, modes.main.n))


def require_symmetric(mode: Mode) -> None:
    """Refuse a mode that a stair cut cannot launch."""
    if mode.family != "TE" or mode.m:
        reason = "is a rotating mode, which needs the helical cut of a helical-launcher"
        reason = reason if mode.m else "is a TM mode"
        raise gyro.InputError(
            f"{mode} {reason}. A stair-cut antenna needs a symmetric TE0,n mode, such as TE0,2, "
            "as the strongest one",
            "modes",
        )


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [StairCutAntenna]
