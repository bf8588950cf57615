"""The `helical-launcher` geometry: the keys of the wall, its cut, the mirrors and the window.

Lengths are in metres. docs/launcher.md has the coordinates, and the rules for what is left out.
"""

import math
import pathlib
from typing import ClassVar

import attrs

import gyro
from gyro.kinds import Choice, File, Integer, ListOf, Number, Quantity, Record, Row
from gyro_antenna._radiation import POSITION, SIZE
from gyro_antenna._shapes import HeightTable, read_table, table_reading
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.modes import MODE

_LENGTH = Quantity("m", at_least=0, at_most=1000)
_FOCAL_LENGTH = Quantity("m", at_least=-1e9, at_most=1e9)


@attrs.frozen(kw_only=True)
class Cut:
    """One turn of a helix, closed by a straight edge at x = 0."""

    start: float | None = gyro.key(
        _LENGTH,
        "The z at which the whole wall ends. Only `launcher-synthesis` can do without it, and "
        "takes three times `cut_length`.",
        default=None,
    )
    length: float | None = gyro.key(
        SIZE, "Of the straight edge. Left out, it is `cut_length`.", default=None
    )


@attrs.frozen(kw_only=True)
class Perturbation:
    """A helical ripple of the radius: amplitude × cos(order (φ − 90°) − twist z + phase)."""

    order: int = gyro.key(Integer(at_least=0, at_most=100), "Periods round the wall.")
    amplitude: float = gyro.key(POSITION, "What it adds to the radius between its ramps.")
    twist: float = gyro.key(
        Quantity("rad/m", at_least=-1e6, at_most=1e6),
        "The phase per length, as in `7.5 deg/mm`. Above 0 the helix is wound as the cut is.",
    )
    phase: float = gyro.key(Quantity("rad"), "At z = 0, on the straight edge's line.", default=0.0)
    start: float = gyro.key(POSITION, "The z at which it begins.", default=0.0)
    length: float = gyro.key(SIZE, "Along z, with both ramps.")
    ramp: float = gyro.key(
        _LENGTH, "The length over which it rises, and falls, as sin²; 0 is a step.", default=0.0
    )


@attrs.frozen(kw_only=True)
class QuasiParabola:
    """The first mirror: a cylinder along z that makes the rays parallel to the plane y = 0."""

    focal_length: float | None = gyro.key(
        SIZE, "The distance along x from the axis to where the central ray meets it.", default=None
    )
    half_angle: float | None = gyro.key(
        Quantity("rad", above=0, at_most=0.75 * math.pi),
        "Half the fan of rays that it catches, seen along z.",
        default=None,
    )
    z_range: tuple[float, float] | None = gyro.key(
        Row(POSITION, POSITION), "Where it starts and ends.", default=None
    )
    z: float | None = gyro.key(
        POSITION,
        "Where the central ray meets it, from which the later mirrors are placed. Left out, it "
        "follows the cut.",
        default=None,
    )

    def __attrs_post_init__(self) -> None:
        if self.z_range is not None and self.z_range[0] >= self.z_range[1]:
            raise gyro.InputError("write [start, end], the smaller z first", "z_range")


@attrs.frozen(kw_only=True)
class Mirror:
    """The second or the third mirror. Pairs are [H, E], where E is along y."""

    x: float | None = gyro.key(POSITION, "Where the central ray meets it.", default=None)
    focal_lengths: tuple[float, float] | None = gyro.key(
        Row(_FOCAL_LENGTH, _FOCAL_LENGTH),
        "Above 0 it is concave. Left out, they are `mirror_focal_lengths`.",
        default=None,
    )
    size: tuple[float, float] | None = gyro.key(Row(SIZE, SIZE), "Full widths.", default=None)
    shape: pathlib.Path | None = gyro.key(
        File(),
        "A table of its height, as a run exports it, in place of `focal_lengths` and `size`.",
        default=None,
    )
    # What `shape` holds, or else what a synthesis has found.
    table: HeightTable | None = None

    def __attrs_post_init__(self) -> None:
        if self.shape:
            object.__setattr__(self, "table", read_table(self.shape, "shape", is_wall=False))
        for name in ("focal_lengths", "size"):
            if self.table and getattr(self, name):
                raise gyro.InputError("the table in `shape` sets this; remove one of them", name)
        if self.focal_lengths and min(map(abs, self.focal_lengths)) < 1e-6:
            raise gyro.InputError(
                "a focal length cannot be 0; for a flat mirror write 1000 km", "focal_lengths"
            )

    @property
    def file_reading(self) -> gyro.FileReading | None:
        return table_reading(self.shape, self.table) if self.shape and self.table else None


@attrs.frozen(kw_only=True)
class Window:
    """The round opening, normal to x, through which the beam leaves the tube."""

    x: float | None = gyro.key(POSITION, "Where it stands.", default=None)
    radius: float = gyro.key(SIZE, "Of the clear opening.")
    waist: float = gyro.key(SIZE, "The wanted beam's radius there, where its field is 1/e.")


@attrs.frozen(kw_only=True)
class HelicalLauncher(gyro.Geometry):
    """A guide that ends in a helical cut, with three mirrors that take its beam to a window.

    It launches a rotating TE mode. The wall is plain (Vlasov) or dimpled (Denisov). It starts at
    z = 0, and the beam leaves the window along +x, polarised along y. What is left out is laid
    out for the mode by ray optics.
    """

    type_name: ClassVar[str] = "helical-launcher"

    radius: float = gyro.key(SIZE, "Inner radius at z = 0.")
    slope: float = gyro.key(
        Number(at_least=-0.1, at_most=0.1), "The rise of the radius per length.", default=0.0
    )
    conductivity: float | None = gyro.key(
        Quantity("S/m", at_least=1), "Of the launcher's wall, for its loss and load.", default=None
    )
    cut: Cut | None = gyro.key(Record(Cut), "Where the wall ends.", default=None)
    perturbations: tuple[Perturbation, ...] | None = gyro.key(
        ListOf(Record(Perturbation), at_least=0, at_most=64),
        "Helical ripples, which bunch the field before the cut.",
        default=None,
    )
    relief: pathlib.Path | None = gyro.key(
        File(),
        "A table of what is added to the radius, as a run exports it. Perturbations add to it.",
        default=None,
    )
    quasi_parabola: QuasiParabola | None = gyro.key(
        Record(QuasiParabola), "The first mirror.", default=None
    )
    mirrors: tuple[Mirror, ...] | None = gyro.key(
        ListOf(Record(Mirror), at_least=2, at_most=2), "The second and the third.", default=None
    )
    window: Window | None = gyro.key(
        Record(Window), "Without it there are no mirrors, and no beam is handed on.", default=None
    )
    rotation: str | None = gyro.key(
        Choice("co", "counter"),
        "The wave that it is wound for: co turns toward +φ, with the electrons, and counter is "
        "the mirror image in y = 0. Left out, it is wound for the wave that it is fed.",
        default=None,
    )
    design_mode: Mode | None = gyro.key(
        MODE, "The mode that the layout is made for. Left out, the one that is fed.", default=None
    )
    design_frequency: float | None = gyro.key(
        Quantity("Hz", above=0, at_most=1e14),
        "The frequency that the layout is made for. Left out, the solver's.",
        default=None,
    )
    design_radius: float | None = gyro.key(
        SIZE,
        "The radius at the cut's start that the layout is made for. Left out, the wall's own.",
        default=None,
    )
    # What `relief` holds, or else what a synthesis has found.
    table: HeightTable | None = None

    def __attrs_post_init__(self) -> None:
        if self.relief:
            object.__setattr__(self, "table", read_table(self.relief, "relief", is_wall=True))
        for name in ("quasi_parabola", "mirrors"):
            if getattr(self, name) and not self.window:
                raise gyro.InputError(
                    "mirrors are laid out toward a window; add `window: {radius: ..., waist: ...}`",
                    name,
                )
        mirrors = self.mirrors or ()
        if len({bool(mirror.focal_lengths or mirror.table) for mirror in mirrors}) > 1:
            raise gyro.InputError(
                "the rule finds the two mirrors together, so give `focal_lengths` (or a `shape`) "
                "for both or for neither",
                "mirrors",
            )
        is_pinned = self.design_mode and self.design_frequency
        if any(mirror.table for mirror in mirrors) and not is_pinned:
            raise gyro.InputError(
                "a mirror's `shape` fits one layout only; add the `design_mode` and the "
                "`design_frequency` that it was made for",
                "mirrors",
            )
        if self.design_mode:
            require_rotating(self.design_mode, "design_mode")

    @property
    def file_reading(self) -> gyro.FileReading | None:
        return table_reading(self.relief, self.table) if self.relief and self.table else None

    @classmethod
    def check_expected_modes(cls, modes: CircularModes) -> None:
        """Refuse a wave of the wrong symmetry. Round walls keep m, but may trade TE for TM."""
        require_rotating(Mode("TE", modes.main.m, modes.main.n), "modes")


def require_rotating(mode: Mode, key: str) -> None:
    """Refuse a mode that a helical cut cannot launch."""
    if mode.family != "TE":
        raise gyro.InputError(
            f"{mode} is a TM mode. A helical launcher needs a rotating TE mode, such as TE22,6", key
        )
    if not mode.m:
        raise gyro.InputError(
            f"{mode} does not rotate, so it needs a stair cut: use the geometry stair-cut-antenna",
            key,
        )


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [HelicalLauncher]
