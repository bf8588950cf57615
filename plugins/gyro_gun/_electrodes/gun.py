"""The geometry `magnetron-injection-gun`: its checks, its vacuum and its drawings."""

import functools
import math
from collections.abc import Iterable
from typing import ClassVar

import attrs
import numpy as np

import gyro
from gyro.figures import Curve, Figure
from gyro.kinds import Either, ListOf, Record, Row
from gyro.numerics import Array
from gyro_gun._electrodes.rounding import Profile, place
from gyro_gun._electrodes.shape import (
    POSITION,
    SIZE,
    AnodeDimensions,
    CathodeDimensions,
    Emitter,
    Outline,
    profiles_from_dimensions,
)
from gyro_gun._fields import Boundary, cut_along_axis, first_crossing, line_up_to
from gyro_waveguide.io import polylines_dxf

_CHECKED_CHORD = math.radians(4)
_DRAWN_CHORD = math.radians(0.5)  # such a chord strays 1e-5 of the radius from its arc
_OFF_CATHODE = 0.01  # how far the emitter may lie from the cathode, as a share of its width


@attrs.frozen(kw_only=True)
class MagnetronInjectionGun(gyro.Geometry):
    """The electrodes of a gyrotron's gun, diode or triode, and the tunnel up to the cavity.

    The gun lies at z < 0, and the cavity's wall starts at z = 0. Give the cathode and the anode
    either both by their dimensions, or both point by point.
    """

    type_name: ClassVar[str] = "magnetron-injection-gun"

    emitter: Emitter = gyro.key(Record(Emitter), "The emitting ring.")
    cathode: CathodeDimensions | Outline = gyro.key(
        Either(Record(CathodeDimensions), Record(Outline)), "The electrode that carries it."
    )
    anode: AnodeDimensions | Outline = gyro.key(
        Either(Record(AnodeDimensions), Record(Outline)), "The electrode that faces it."
    )
    tunnel: tuple[tuple[float, float], ...] = gyro.key(
        ListOf(Row(POSITION, SIZE), at_least=2, at_most=1000),
        "Rows of [z, r] of the body's wall, from beyond the anode up to z = 0.",
    )

    def __attrs_post_init__(self) -> None:
        self._check_tunnel()
        cathode, anode = self.profiles
        if cathode.corners[-1, 1] != 0 or cathode.corners[:-1, 1].min() <= 0:
            raise gyro.InputError(
                "the cathode must reach the axis at its last point, and only there", "cathode"
            )
        if anode.corners[:, 1].min() <= 0:
            raise gyro.InputError("the anode reaches the axis; shorten or widen it", "anode")
        if max(cathode.corners[:, 0].max(), anode.corners[:, 0].max()) >= 0:
            raise gyro.InputError("the electrodes reach z = 0; move the gun back", "emitter.z")
        if (crossing := first_crossing(self.vacuum)) is not None:
            raise gyro.InputError(
                f"the outline crosses itself at {place(crossing)}. Straight lines join the rear "
                "ends of the electrodes, and the anode's last point to the tunnel's first; keep "
                "them and the electrodes apart",
                "anode",
            )
        _ = self.emitting_strip, self.gap  # the first reading checks them

    def _check_tunnel(self) -> None:
        steps = np.diff(np.array(self.tunnel), axis=0)
        wrong = np.flatnonzero((steps[:, 0] < 0) | ~steps.any(axis=1))
        if wrong.size:
            raise gyro.InputError(
                "z must not fall along the tunnel, nor a point be repeated; sort the rows",
                f"tunnel[{wrong[0] + 1}]",
            )
        if self.tunnel[-1][0] != 0 or self.tunnel[0][0] == 0:
            raise gyro.InputError(
                "the tunnel must start at z < 0 and end at z = 0, where the cavity's wall starts",
                f"tunnel[{len(self.tunnel) - 1}]",
            )

    @functools.cached_property
    def profiles(self) -> tuple[Profile, Profile]:
        """The cathode and the anode."""
        cathode, anode = self.cathode, self.anode
        if isinstance(cathode, Outline) and isinstance(anode, Outline):
            return cathode.profile("cathode.points"), anode.profile("anode.points")
        if isinstance(cathode, Outline) or isinstance(anode, Outline):
            raise gyro.InputError(
                "give both the cathode and the anode as points, or both by dimensions", "anode"
            )
        return profiles_from_dimensions(self.emitter, cathode, anode)

    @functools.cached_property
    def emitting_strip(self) -> Array:
        """The emitter's two edges, moved exactly onto the straight piece on which they lie."""
        for start, end in self.profiles[0].straights():
            side, ends = end - start, self.emitter.ends
            if side @ self.emitter.tangent > 0:
                on_side = start + np.outer(
                    np.clip((ends - start) @ side / (side @ side), 0, 1), side
                )
                if np.hypot(*(on_side - ends).T).max() <= _OFF_CATHODE * self.emitter.width:
                    return on_side
        rear, front = map(place, self.emitter.ends)
        raise gyro.InputError(
            f"the emitter, from {rear} to {front}, does not lie on a straight piece of the "
            "cathode. Move it or correct its angle, or lower the rounding so that the arcs end "
            "short of it",
            "emitter",
        )

    @functools.cached_property
    def gap(self) -> float:
        """The distance from the emitter's middle to the anode, along the emitter's normal."""
        if isinstance(self.anode, AnodeDimensions):
            return self.anode.gap
        offsets = self.profiles[1].line(_DRAWN_CHORD) - self.emitter.middle
        along, height = offsets @ self.emitter.tangent, offsets @ self.emitter.normal
        i = np.flatnonzero((along[:-1] > 0) != (along[1:] > 0))
        heights = height[i] + (height[i + 1] - height[i]) * along[i] / (along[i] - along[i + 1])
        if not (heights > 0).any():
            raise gyro.InputError(
                "the anode does not face the emitter: the emitter's normal misses it. Lengthen it",
                "anode.points",
            )
        return float(heights[heights > 0].min())

    @functools.cached_property
    def vacuum(self) -> Array:
        """A polygon round the whole vacuum."""
        return self.boundary(0.0, 0.0, 0.0, _CHECKED_CHORD).polygon

    def boundary(
        self, voltage: float, anode_voltage: float, end: float, chord_angle: float
    ) -> Boundary:
        """Return the vacuum up to the plane z = `end`, with the cathode at 0 V.

        The polygon starts with the cathode. The axis and the end plane are free.
        """
        cathode, anode = (profile.line(chord_angle) for profile in self.profiles)
        tunnel = line_up_to(np.array(self.tunnel), end)
        if (anode[-1] == tunnel[0]).all():  # a diode's anode may run into its tunnel
            tunnel = tunnel[1:]
        parts = [cathode, np.array([(end, 0.0)]), tunnel[::-1], anode[::-1]]
        potentials = np.repeat([0.0, 0.0, voltage, anode_voltage], [len(part) for part in parts])
        free = np.isin(np.arange(len(potentials)), [len(cathode) - 1, len(cathode)])
        return Boundary(polygon=np.vstack(parts), potentials=potentials, free=free)

    def lines(self) -> dict[str, Array]:
        """Return the points (z, r) of each part, for a drawing."""
        cathode, anode = (profile.line(_DRAWN_CHORD) for profile in self.profiles)
        tunnel = np.array(self.tunnel)
        return {
            "cathode": cathode,
            "emitter": self.emitting_strip,
            "anode": anode,
            "tunnel": tunnel,
        }

    def lines_and_arcs(self) -> dict[str, Array]:
        """Return each part as rows of (z, r, turn), as `Wall.lines_and_arcs` does."""
        cathode, anode = (profile.lines_and_arcs() for profile in self.profiles)
        emitter, tunnel = (
            np.pad(np.array(points), [(0, 0), (0, 1)])
            for points in (self.emitting_strip, self.tunnel)
        )
        return {"cathode": cathode, "emitter": emitter, "anode": anode, "tunnel": tunnel}

    def figures(self) -> Iterable[Figure]:
        curves = [Curve(name, *line.T) for name, line in self.lines().items()]
        return [attrs.evolve(cut_along_axis("electrodes", "Electrodes", curves), compare=True)]

    def exports(self) -> Iterable[gyro.Export]:
        layers = {name: [rows] for name, rows in self.lines_and_arcs().items()}
        layers["axis"] = [np.array([[self.vacuum[:, 0].min(), 0.0], [0.0, 0.0]])]
        description = "The electrodes in millimetres, each on a layer, to revolve in a CAD program."
        return [gyro.Export("gun.dxf", polylines_dxf(layers), description)]
